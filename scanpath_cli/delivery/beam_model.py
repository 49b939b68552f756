"""Settles what a plan leaves open about one beam (spot size, particle, particle numbers), and says how."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from scanpath_cli.delivery.calibration import Calibration
from scanpath_cli.delivery.compare import plateau
from scanpath_cli.delivery.depth import (
    ENERGY_SPREAD,
    HIGHEST_PROTON_MEV,
    DepthCurve,
    DepthTable,
    proton_curve,
)
from scanpath_cli.delivery.dose import Pencil, dose_volume, doses
from scanpath_cli.delivery.grid import Image, Volume
from scanpath_cli.delivery.track import SIGMA_PER_FWHM, Canvas, Track
from scanpath_cli.errors import OptionError
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Beam, Layer
from scanpath_cli.search._kdtree import KdTree
from scanpath_cli.search.costs import LENGTH

_LONE_SPOT_FWHM_MM = 10.0


@dataclass(frozen=True)
class Tables:
    depth: DepthTable | None
    calibration: Calibration | None

    @classmethod
    def read(cls, options: EvaluateOptions) -> "Tables":
        return cls(
            DepthTable.read(options.depth_table) if options.depth_table else None,
            Calibration.read(options.calibration) if options.calibration else None,
        )


class BeamModel:
    """Without depth data for the particle, `volume` and `reference_gy` are None."""

    def __init__(self, beam: Beam, options: EvaluateOptions, tables: Tables) -> None:
        self.beam = beam
        self.assumptions: list[str] = []
        self._options, self._tables = options, tables
        if not any(layer.weights.any() for layer in beam.layers):
            raise OptionError("all its weights are 0, so it gives no dose. Check the weight column.")
        self.particle = self._particle()
        self.canvases = self._canvases()
        self.pencils = self._pencils()
        self.volume: Volume | None = None
        self.reference_gy: Image | None = None
        if self.pencils:
            spots_mm = np.concatenate([layer.xy_mm for layer in beam.layers])
            self.volume = dose_volume(self.pencils, spots_mm, options.voxel_mm)

        known = self._known_particles_per_weight()
        self.particles_per_weight = known or [1e6 / self._mean_weight()] * len(beam.layers)
        if self.volume:
            (self.reference_gy,) = doses(self.volume, self.pencils, [self.reference_tracks()])
            if not self.reference_gy.max() > 1e-20:
                raise OptionError("it gives no dose in water. Check its weights, energies and range shifter.")
        if not known:
            self._scale_to_dose()
        if any(layer.keep_reason and "along the moves" in layer.keep_reason for layer in beam.layers):
            self.assumptions.append("Line scanning is modelled as if its points were spots.")

    @property
    def layer_particles(self) -> list[float]:
        parts = zip(self.beam.layers, self.particles_per_weight, strict=True)
        return [float(layer.weights.sum()) * scale for layer, scale in parts]

    def reference_tracks(self) -> list[Track]:
        parts = zip(self.canvases, self.beam.layers, self.particles_per_weight, strict=True)
        return [canvas.track(layer.xy_mm, layer.weights * scale) for canvas, layer, scale in parts]

    def _particle(self) -> str:
        stated, given = self.beam.particle, self._options.particle
        if given:
            self.assumptions.append(f"The particle is {given.lower()}, as given.")
        elif not stated:
            self.assumptions.append("The plan names no particle; protons are assumed (--particle).")
        return (given or stated or "proton").lower().removesuffix("s")

    def _canvases(self) -> list[Canvas]:
        layers, fwhm_mm = self.beam.layers, self._options.spot_fwhm_mm
        if fwhm_mm:
            self.assumptions.append(f"Spots are {fwhm_mm:g} mm FWHM in air, as given.")
        elif all(layer.spot_fwhm_mm for layer in layers):
            self.assumptions.append("Spot sizes in air are the plan's.")
        else:
            spacing_mm = _spot_spacing_mm(layers)
            fwhm_mm = 3 * spacing_mm if spacing_mm else _LONE_SPOT_FWHM_MM
            basis = ", three times the spacing" if spacing_mm else ""
            self.assumptions.append(
                f"Where the plan has no spot size, {fwhm_mm:.3g} mm FWHM is used{basis} (--spot-fwhm)."
            )
        canvases = []
        for layer in layers:
            own_mm = None if self._options.spot_fwhm_mm else layer.spot_fwhm_mm
            x_mm, y_mm = own_mm or (fwhm_mm or _LONE_SPOT_FWHM_MM,) * 2
            canvases.append(Canvas(layer.xy_mm, (x_mm * SIGMA_PER_FWHM, y_mm * SIGMA_PER_FWHM)))
        return canvases

    def _pencils(self) -> list[Pencil]:
        layers, table = self.beam.layers, self._tables.depth
        energies_mev = [layer.energy_mev for layer in layers if layer.energy_mev]
        if len(energies_mev) < len(layers):
            self.assumptions.append("No 3D dose or gamma: the plan lacks energies.")
            return []
        if table:
            self.assumptions.append(f"Depth dose and scatter are from {table.name}.")
            curves = [table.curve(energy_mev) for energy_mev in energies_mev]
        elif self.particle == "proton":
            curves = self._proton_curves(energies_mev)
        else:
            self.assumptions.append(
                f"No 3D dose or gamma: a depth-dose table for {self.particle} is missing (--depth-table)."
            )
            return []
        shifters_mm = [layer.range_shifter_mm for layer in layers]
        if None in shifters_mm:
            self.assumptions.append("A range shifter of unstated thickness is left out.")
        if thickest_mm := max(value or 0 for value in shifters_mm):
            self.assumptions.append(f"The range shifter (up to {thickest_mm:.3g} mm) is water on the surface.")
        parts = zip(self.canvases, curves, shifters_mm, strict=True)
        return [Pencil(canvas, curve, max(shifter_mm or 0.0, 0.0)) for canvas, curve, shifter_mm in parts]

    def _proton_curves(self, energies_mev: list[float]) -> list[DepthCurve]:
        if not 1 <= min(energies_mev) <= max(energies_mev) <= HIGHEST_PROTON_MEV:
            raise OptionError(
                f"the built-in proton model covers 1 to {HIGHEST_PROTON_MEV:g} MeV, and the plan goes beyond. "
                "Check the energy unit and --particle, or give --depth-table."
            )
        calibration = self._tables.calibration
        curves = []
        for nominal_mev in energies_mev:
            mean_mev, spread_mev = (
                calibration.at(n, nominal_mev) if calibration else None for n in ("mean_mev", "sigma_mev")
            )
            curves.append(
                proton_curve(mean_mev or nominal_mev, ENERGY_SPREAD * nominal_mev if spread_mev is None else spread_mev)
            )
        energy = "nominal energies" if mean_mev is None else "calibrated energies"
        spread = f"an energy spread of {ENERGY_SPREAD:.1%}" if spread_mev is None else "the calibrated spread"
        self.assumptions.append(f"Depth dose is Bortfeld's curve with PSTAR ranges, {energy} and {spread}.")
        return curves

    def _mean_weight(self) -> float:
        weights = np.concatenate([layer.weights for layer in self.beam.layers])
        return float(weights[weights > 0].mean())

    def _known_particles_per_weight(self) -> list[float] | None:
        beam, options, calibration = self.beam, self._options, self._tables.calibration
        scale = beam.meterset_per_weight
        if options.particles_per_spot:
            self.assumptions.append(
                f"Weights are scaled to {options.particles_per_spot:g} particles for the mean spot."
            )
            return [options.particles_per_spot / self._mean_weight()] * len(beam.layers)
        if beam.unit == "NP" and scale:
            self.assumptions.append("Particle numbers are the plan's own (NP).")
            return [scale] * len(beam.layers)
        if not (calibration or options.particles_per_mu):
            return None
        if beam.unit is None:
            self.assumptions.append("The weights have no unit and are taken as MU.")
        elif scale is None:
            self.assumptions.append("The plan has no BeamMeterset, so the calibration cannot be used.")
            return None
        source = calibration.name if calibration else f"{options.particles_per_mu:g} a MU"
        self.assumptions.append(f"Particle numbers come from the plan's MU and {source}.")
        per_mu = [
            calibration.at("particles_per_mu", layer.energy_mev or 0) if calibration else options.particles_per_mu
            for layer in beam.layers
        ]
        return [(scale or 1.0) * (value or 0.0) for value in per_mu]

    def _scale_to_dose(self) -> None:
        if self.reference_gy is None:
            self.assumptions.append(
                "Particle numbers are unknown: 1e6 is assumed for the mean spot (--particles-per-spot)."
            )
            return
        factor = self._options.dose_gy / plateau(self.reference_gy)
        self.reference_gy *= np.float32(factor)
        self.particles_per_weight = [factor * scale for scale in self.particles_per_weight]
        self.assumptions.append(
            f"Particle numbers are unknown, so the beam is scaled to {self._options.dose_gy:g} Gy in its "
            "high-dose region (--dose, --calibration)."
        )


def _spot_spacing_mm(layers: Sequence[Layer]) -> float | None:
    """The median distance from a spot to its nearest neighbour."""
    distances_mm = []
    for layer in layers:
        points = np.ascontiguousarray(np.unique(layer.xy_mm, axis=0))
        if len(points) > 1:
            pairs = KdTree(points, LENGTH).near_edges(np.zeros(len(points)), 1)
            distances_mm.append(LENGTH.costs(points[pairs[:, 0]] - points[pairs[:, 1]]))
    return float(np.median(np.concatenate(distances_mm))) or None if distances_mm else None
