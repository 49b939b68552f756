"""A machine's particles per MU and, where known, its true energy and energy spread."""

from pathlib import Path

import numpy as np

from scanpath_cli.errors import OptionError
from scanpath_cli.frozen import frozen
from scanpath_cli.plan import Floats


@frozen()
class Calibration:
    name: str
    columns: dict[str, Floats]  # by rising nominal energy
    notes: tuple[str, ...] = ()  # on how its headings were read
    counts_protons: bool = False  # its heading says so

    @classmethod
    def read(cls, path: Path) -> "Calibration":
        """Raises OptionError for a table that cannot be used."""
        from scanpath_cli.formats.tables import read_columns

        table = read_columns(path, ["nominal_mev"], ["protons_per_mu", "particles_per_mu", "mean_mev", "sigma_mev"])
        columns = dict(table)
        if "protons_per_mu" in columns:
            columns["particles_per_mu"] = columns.pop("protons_per_mu")
        if "particles_per_mu" not in columns or not all(columns[name].all() for name in columns if name != "sigma_mev"):
            raise OptionError(f"{path}: needs protons_per_mu or particles_per_mu, and values above 0. Correct it.")
        energies_mev, rising = np.unique(columns["nominal_mev"], return_index=True)
        if len(energies_mev) < len(columns["nominal_mev"]):
            raise OptionError(f"{path}: a nominal energy comes twice. Keep one row for each.")
        columns = {name: values[rising] for name, values in columns.items()}
        counts_protons = any("proton" in heading.lower() for heading in table.headings)
        return cls(path.name, columns, tuple(table.notes), counts_protons)

    def particles_per_mu(self, nominal_mev: float | None) -> float:
        if nominal_mev is None:
            raise OptionError(f"{self.name}: goes by energy, but the plan has none. Give --particles-per-mu instead.")
        return self._at("particles_per_mu", nominal_mev)

    def mean_mev(self, nominal_mev: float) -> float | None:
        return self._at("mean_mev", nominal_mev) if "mean_mev" in self.columns else None

    def spread_mev(self, nominal_mev: float) -> float | None:
        return self._at("sigma_mev", nominal_mev) if "sigma_mev" in self.columns else None

    def _at(self, column: str, nominal_mev: float) -> float:
        """Interpolated linearly."""
        energies_mev = self.columns["nominal_mev"]
        if not energies_mev[0] <= nominal_mev <= energies_mev[-1]:
            raise OptionError(
                f"{self.name}: covers {energies_mev[0]:g} to {energies_mev[-1]:g} MeV, but the plan has "
                f"{nominal_mev:g} MeV. Extend the table."
            )
        return float(np.interp(nominal_mev, energies_mev, self.columns[column]))
