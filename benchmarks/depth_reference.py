"""The reference depth doses, and how a curve is measured against them. The fit, its check and the tests share this."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from inputs import find_input, scratch_path
from synthetic import write_csv

from scanpath_cli import EvaluateOptions, load_machine, read_plan
from scanpath_cli.delivery.depth import DepthCurve, builtin_curve
from scanpath_cli.delivery.modelling import beam_models
from scanpath_cli.delivery.simulation import Simulation
from scanpath_cli.formats.depth import read_depth_data
from scanpath_cli.formats.depth.data import SampledCurve
from scanpath_cli.particles import CARBON, OXYGEN, PROTON, Particle
from scanpath_cli.plan import Floats

OFFSET_MM = {CARBON: 2.5}  # water before the phantom, as stated for that table
SHORTEST_RANGE_MM = 50.0
ENTRANCE_END, PLATEAU_END = 0.1, 0.8  # as shares of the range
# The tail starts where no primaries are left: beyond the range by the larger of these.
TAIL_GAP_MM, TAIL_GAP_RANGES = 5.0, 0.03
# The proton table's energies are labels. These are the mean energies that were simulated for its deepest curves,
# from energySpectrum.mean in pyRadPlan's protons_Generic.mat.
SIMULATED_PROTON_MEV = {208.48: 208.77, 215.95: 216.42, 223.22: 223.89, 230.32: 231.18, 236.11: 237.13}
# The Monte Carlo set-ups, from the README of APTG/2022_DCPT_LET. Neither plan states where its surface is.
ISOCENTRE_DEPTH_MM = {"mono_160mev": 22.5, "full_grid": 102.5}
WATER_MM_PER_PHANTOM_MM = 1.02
_GY_PER_MEV_PER_G = 1.602176634e-10


@dataclass(frozen=True)
class Reference:
    """One curve of a reference table."""

    table: SampledCurve
    range_mm: float  # its distal 80%

    @property
    def energy_mev(self) -> float:
        return round(self.table.energy_mev, 2)

    def dose_at(self, depth_mm: Floats) -> Floats:
        return np.interp(depth_mm, self.table.depth_mm, self.table.dose_mev_cm2_per_g)

    def entrance_depths_mm(self) -> Floats:
        return self.range_mm * np.linspace(0, ENTRANCE_END, 21)

    def plateau_depths_mm(self, start: float = ENTRANCE_END) -> Floats:
        return self.range_mm * np.linspace(start, PLATEAU_END, 71)

    def peak_depths_mm(self) -> Floats:
        depth_mm = self.table.depth_mm
        return depth_mm[(depth_mm > PLATEAU_END * self.range_mm) & (depth_mm <= self.range_mm)]

    def tail_depths_mm(self) -> Floats:
        depth_mm = self.table.depth_mm
        return depth_mm[depth_mm >= self.range_mm + max(TAIL_GAP_MM, TAIL_GAP_RANGES * self.range_mm)]


class Errors(NamedTuple):
    """The model less the reference. Doses are in percent of the local dose, at the worst depth of each region."""

    distal_80_mm: float
    entrance_percent: float
    plateau_percent: float
    peak_height_percent: float
    tail_percent: float | None


class FieldErrors(NamedTuple):
    """The model less Monte Carlo. Doses are in percent of the local dose, down to the distal 80%."""

    distal_80_mm: float
    rms_percent: float
    surface_percent: float


def distal_80_mm(depth_mm: Floats, dose: Floats) -> float:
    last = np.flatnonzero(dose >= 0.8 * dose.max())[-1]
    return float(np.interp(0.8 * dose.max(), dose[[last + 1, last]], depth_mm[[last + 1, last]]))


def depth_dose(curve: DepthCurve) -> tuple[Floats, Floats]:
    """Depths in mm, and doses in MeV cm2/g."""
    return (curve.depth_mm[1:] + curve.depth_mm[:-1]) / 2, 10 * np.diff(curve.deposited_mev) / np.diff(curve.depth_mm)


def dose_at(curve: DepthCurve, depth_mm: Floats) -> Floats:
    return np.interp(depth_mm, *depth_dose(curve))


def curve_distal_80_mm(curve: DepthCurve) -> float:
    return distal_80_mm(*depth_dose(curve))


def reference_curves(folder: Path | None, particle: Particle, fitted: bool) -> list[Reference]:
    """Of the curves with a range over 5 cm: every other one, which the fit uses, or those that it leaves out.

    There are none if the table is missing.
    """
    path = find_input(f"depth_table_{particle}.csv", folder)
    if not path:
        return []
    tables = read_depth_data(path).curves
    if path.suffix == ".mat":  # a whole machine, of which the CSV table has these energies
        tables = [*tables[: -1 : 8 if particle == OXYGEN else 6], tables[-1]]
    references = [Reference(table, distal_80_mm(table.depth_mm, table.dose_mev_cm2_per_g)) for table in tables]
    deep = [reference for reference in references if reference.range_mm > SHORTEST_RANGE_MM]
    return deep[1::2] if fitted else deep[::2]


def table_errors(particle: Particle, reference: Reference, energy_mev: float | None = None) -> Errors:
    """Of the built-in curve with its defaults, at the table's energy unless another is given."""
    curve, offset_mm = builtin_curve(particle, energy_mev or reference.energy_mev), OFFSET_MM.get(particle, 0.0)

    def worst_percent(depth_mm: Floats) -> float:
        return worst(100 * (dose_at(curve, depth_mm + offset_mm) / reference.dose_at(depth_mm) - 1))

    return Errors(
        curve_distal_80_mm(curve) - offset_mm - reference.range_mm,
        worst_percent(reference.entrance_depths_mm()),
        worst_percent(reference.plateau_depths_mm()),
        100 * (depth_dose(curve)[1].max() / reference.table.dose_mev_cm2_per_g.max() - 1),
        None if particle == PROTON else worst_percent(reference.tail_depths_mm()),
    )


def calibration_table(path: Path) -> Path:
    """The beam model as it is published has its headings in a comment. Its first four columns are the calibration."""
    lines = [line for line in path.read_text("utf-8").splitlines() if line[:1].isdigit()]
    table = scratch_path("calibration.csv")
    write_csv(table, "nominal_mev,mean_mev,sigma_mev,protons_per_mu", np.loadtxt(lines, delimiter=",")[:, :4])
    return table


def monte_carlo_curve(path: Path, name: str) -> tuple[Floats, Floats]:
    """Depths in the phantom in mm, and doses in MeV/g for one proton."""
    if path.suffix == ".csv":
        return np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    from_isocentre_cm, dose = np.loadtxt(path, usecols=(0, 1), unpack=True)
    return 10 * from_isocentre_cm + ISOCENTRE_DEPTH_MM[name], dose


def field_errors(folder: Path | None, name: str, isocentre_depth_mm: float | None) -> FieldErrors | None:
    """Of a whole plan's dose for one proton, over the central 2 x 2 cm. No scale is fitted. None without its files."""
    needed = (f"eclipse_{name}.dcm", "beam_calibration.csv", f"depth_dose_{name}.csv")
    plan, calibration, curve = (find_input(each, folder) for each in needed)
    if not (plan and calibration and curve):
        return None
    options = EvaluateOptions(calibration=calibration_table(calibration), isocentre_depth_mm=isocentre_depth_mm)
    (model,) = beam_models(read_plan(plan).beams[0], options, load_machine("cnao"))
    simulation = Simulation(model, voxel_mm=1)
    y, x = (np.abs(axis.centres_mm) <= 10 for axis in (simulation.volume.plane.y, simulation.volume.plane.x))
    own_mm = simulation.volume.z.centres_mm
    own = simulation.reference_gy[:, y][:, :, x].mean(axis=(1, 2)) / sum(model.layer_particles) / _GY_PER_MEV_PER_G

    phantom_mm, theirs = monte_carlo_curve(curve, name)
    depth_mm = WATER_MM_PER_PHANTOM_MM * phantom_mm
    distal_mm = distal_80_mm(depth_mm, theirs)
    inside = depth_mm <= distal_mm
    percent = 100 * (np.interp(depth_mm[inside], own_mm, own) / theirs[inside] - 1)
    return FieldErrors(distal_80_mm(own_mm, own) - distal_mm, float(np.sqrt(np.mean(percent**2))), float(percent[0]))


def worst(errors: Floats | tuple[float, ...]) -> float:
    return float(max(errors, key=abs))
