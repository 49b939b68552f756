"""A machine's particles per MU and, where known, its true energy and energy spread."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from scanpath_cli.errors import OptionError
from scanpath_cli.formats.tables import read_columns
from scanpath_cli.plan import Floats


@dataclass(frozen=True)
class Calibration:
    name: str
    columns: dict[str, Floats]  # by rising nominal energy

    @classmethod
    def read(cls, path: Path) -> "Calibration":
        optional = ["protons_per_mu", "particles_per_mu", "mean_mev", "sigma_mev"]
        columns = read_columns(path, ["nominal_mev"], optional)
        if "protons_per_mu" in columns:
            columns["particles_per_mu"] = columns.pop("protons_per_mu")
        if "particles_per_mu" not in columns or not all(columns[name].all() for name in columns if name != "sigma_mev"):
            raise OptionError(f"{path}: needs protons_per_mu or particles_per_mu, and values above 0. Correct it.")
        energies, rising = np.unique(columns["nominal_mev"], return_index=True)
        if len(energies) < len(columns["nominal_mev"]):
            raise OptionError(f"{path}: a nominal energy comes twice. Keep one row for each.")
        return cls(path.name, {name: values[rising] for name, values in columns.items()})

    def at(self, name: str, nominal_mev: float) -> float | None:
        """Interpolated linearly; None for a column that the file lacks."""
        energies = self.columns["nominal_mev"]
        if not energies[0] <= nominal_mev <= energies[-1]:
            raise OptionError(
                f"{self.name}: covers {energies[0]:g} to {energies[-1]:g} MeV, but the plan has "
                f"{nominal_mev:g} MeV. Extend the table."
            )
        return float(np.interp(nominal_mev, energies, self.columns[name])) if name in self.columns else None
