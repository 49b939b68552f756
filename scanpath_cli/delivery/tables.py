"""The user's tables, read once for all beams, and the species that a depth table is for."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from scanpath_cli.delivery.calibration import Calibration
from scanpath_cli.delivery.depth import DepthTable, builtin_curve
from scanpath_cli.errors import OptionError
from scanpath_cli.frozen import frozen
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.particles import CARBON, HELIUM, OXYGEN, PROTON, Particle

if TYPE_CHECKING:
    from scanpath_cli.delivery.recordings import Recording

# Oxygen and carbon, the nearest pair, differ by a quarter in range and in energy.
_LIKE_IN_RANGE, _LIKE_IN_ENERGY = 0.08, 0.2


@frozen()
class Tables:
    depth: DepthTable | None
    calibration: Calibration | None
    recordings: "tuple[Recording, ...]" = ()

    @classmethod
    def read(cls, options: EvaluateOptions) -> Self:
        """Raises OptionError for a file that cannot be used."""
        calibration = Calibration.read(options.calibration) if options.calibration else None
        recordings = tuple(map(_recording, options.motion_trace))
        if not options.depth_table:
            return cls(None, calibration, recordings)
        table, named = DepthTable.read(options.depth_table), options.depth_table_particle
        if named and table.particle and named != table.particle:
            raise OptionError(
                f"{table.name}: it states {table.particle}, but --depth-table-particle says {named}. Correct one."
            )
        particle = table.particle or named or options.particle or _recognized_particle(table)
        return cls(replace(table, particle=particle), calibration, recordings)

    def require_tied(self, species: Iterable[Particle]) -> None:
        """A depth table of no known species serves only where there is just one."""
        distinct = sorted(set(species))
        if self.depth and not self.depth.particle and len(distinct) > 1:
            raise OptionError(
                f"{self.depth.name} does not say which particle it is for, and there are {' and '.join(distinct)}. "
                "Give --depth-table-particle."
            )


def _recording(path: Path) -> "Recording":
    from scanpath_cli.delivery.recordings import Recording  # late, since it brings the whole CSV reader

    return Recording.read(path)


def _recognized_particle(table: DepthTable) -> Particle | None:
    """The built-in species with this range and this much energy, judged at the table's middle energy."""
    middle = len(table.curves) // 2
    curve = table.curves[middle]
    for particle in (PROTON, HELIUM, CARBON, OXYGEN):
        try:
            own = builtin_curve(particle, float(table.energies_mev[middle]))
        except OptionError:  # beyond this species' energies
            continue
        same_range = abs(curve.peak_mm / own.peak_mm - 1) < _LIKE_IN_RANGE
        same_energy = abs(curve.deposited_mev[-1] / own.deposited_mev[-1] - 1) < _LIKE_IN_ENERGY
        if same_range and same_energy:
            return particle
    return None
