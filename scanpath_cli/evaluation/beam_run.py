"""Evaluates one beam in each order at each setting."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from scanpath_cli.delivery.beam_model import BeamModel
from scanpath_cli.delivery.compare import compare, max_local_difference_percent, plateau
from scanpath_cli.delivery.dose import doses
from scanpath_cli.delivery.grid import Image
from scanpath_cli.delivery.setting import Setting, times, tracks
from scanpath_cli.delivery.tolerance import highest_intensity
from scanpath_cli.delivery.track import Track
from scanpath_cli.evaluation.results import (
    BeamEvaluation,
    DoseSink,
    IntensityLimit,
    LayerOutcome,
    Outcome,
    Views,
)
from scanpath_cli.machine import PRESETS, Machine
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.plan import Layer


@dataclass
class BeamRun:
    index: int
    model: BeamModel
    orders: dict[str, list[Layer]]
    options: EvaluateOptions
    machine: Machine
    on_dose: DoseSink | None

    def __post_init__(self) -> None:
        self._particles = self.model.layer_particles
        self._reference_tracks = self.model.reference_tracks()
        self._slice_row = 0

    def run(self) -> BeamEvaluation:
        model, options = self.model, self.options
        rates: list[tuple[float | None, float | None]] = [(intensity, None) for intensity in options.intensities_per_s]
        rates = rates or [self._machine_rate()]
        repaints: tuple[int | None, ...] = options.repaints or (None,)
        settings = [Setting(*rate, repaint) for repaint, rate in dict.fromkeys(product(repaints, rates))]
        views = self._empty_views()
        self._keep(views, "reference", None, self._reference_tracks, model.reference_gy)
        outcomes = []
        for setting in settings:
            delivered = [tracks(model, layers, self.machine, setting) for layers in self.orders.values()]
            dose_gy: list[Image | None] = [None] * len(delivered)
            if model.volume and model.reference_gy is not None:
                moving = self.machine.beam_on_between_spots
                dose_gy[:] = (
                    doses(model.volume, model.pencils, delivered) if moving else [model.reference_gy] * len(delivered)
                )
            for order, order_tracks, dose in zip(self.orders, delivered, dose_gy, strict=True):
                outcomes.append(self._outcome(order, setting, order_tracks, dose))
                self._keep(views, order, setting, order_tracks, dose)
        limits = []
        if options.tolerance_percent and self.machine.beam_on_between_spots:
            limits = [self._limit(order, repaint) for repaint in dict.fromkeys(repaints) for order in self.orders]
            if model.volume is None:
                model.assumptions.append("With no 3D dose, the tolerance applies to the largest fluence difference.")
        plateau_gy = None if model.reference_gy is None else plateau(model.reference_gy)
        return BeamEvaluation(
            model.beam,
            self.orders,
            model.particle,
            sum(self._particles),
            plateau_gy,
            model.assumptions,
            outcomes,
            limits,
            views,
        )

    def _machine_rate(self) -> tuple[float | None, float | None]:
        model, machine = self.model, self.machine
        key = "protons_per_s" if model.particle == "proton" else "ions_per_s"
        if rate := getattr(machine, key):
            model.assumptions.append(f"The intensity is the machine's, {rate:g} particles a second (--intensity).")
            return rate, None
        if machine.mu_per_s and model.beam.unit == "MU" and model.beam.meterset_per_weight:
            model.assumptions.append(f"The intensity is the machine's, {machine.mu_per_s:g} MU a second.")
            return None, machine.mu_per_s
        rate = getattr(PRESETS["cnao"], key)
        model.assumptions.append(
            f"{machine.name} has no intensity that fits this beam's unit, so cnao's {rate:g} particles a second "
            "is assumed (--intensity)."
        )
        return rate, None

    def _fluence_differences_percent(self, order_tracks: list[Track]) -> list[float]:
        differences = []
        for canvas, reference, track in zip(self.model.canvases, self._reference_tracks, order_tracks, strict=True):
            planned, given = canvas.fluence(reference), canvas.fluence(track)
            differences.append(100 * float(np.abs(given - planned).max()) / plateau(planned) if planned.any() else 0.0)
        return differences

    def _outcome(self, order: str, setting: Setting, order_tracks: list[Track], dose_gy: Image | None) -> Outcome:
        parts = zip(order_tracks, self._particles, self._fluence_differences_percent(order_tracks), strict=True)
        layers = [
            LayerOutcome(100 * track.in_transit / (particles or 1), track.spots_never_reached, difference)
            for track, particles, difference in parts
        ]
        reference_gy = self.model.reference_gy
        return Outcome(
            order,
            setting,
            100 * sum(track.in_transit for track in order_tracks) / sum(self._particles),
            times(self.model, self.orders[order], self.machine, setting),
            layers,
            None if reference_gy is None or dose_gy is None else compare(reference_gy, dose_gy, self.options),
        )

    def _limit(self, order: str, repaint: int | None) -> IntensityLimit:
        model, layers = self.model, self.orders[order]

        def difference_at(intensity_per_s: float) -> float:
            order_tracks = tracks(model, layers, self.machine, Setting(intensity_per_s, None, repaint))
            if model.volume is None or model.reference_gy is None:
                return max(self._fluence_differences_percent(order_tracks))
            (dose_gy,) = doses(model.volume, model.pencils, [order_tracks])
            return max_local_difference_percent(model.reference_gy, dose_gy, self.options.voxel_mm)

        assert self.options.tolerance_percent
        # From where the beam is on for ten seconds: low enough to be in the proportional range.
        highest = highest_intensity(difference_at, self.options.tolerance_percent, sum(self._particles) / 10)
        time_s = highest and times(model, layers, self.machine, Setting(highest, None, repaint)).delivery_time_s
        return IntensityLimit(order, repaint, highest, time_s)

    def _empty_views(self) -> Views:
        layers = self.model.beam.layers
        number = self.options.layer
        if number is None or number > len(layers):
            if number:
                self.model.assumptions.append(f"It has no layer {number}; its largest is drawn instead.")
            number = 1 + max(range(len(layers)), key=lambda index: len(layers[index]))
        return Views(number, self.model.canvases[number - 1].pixels, self.model.volume)

    def _keep(
        self, views: Views, name: str, setting: Setting | None, layer_tracks: list[Track], dose_gy: Image | None
    ) -> None:
        volume, reference_gy = self.model.volume, self.model.reference_gy
        if name not in views.fluence:
            views.fluence[name] = self.model.canvases[views.layer - 1].fluence(layer_tracks[views.layer - 1])
        if volume is None or reference_gy is None or dose_gy is None:
            return
        if name == "input" and not views.dose_slice_gy:
            # Through the given order's largest difference or, with none, through the most dose.
            difference_gy = np.abs(dose_gy - reference_gy)
            self._slice_row = int((difference_gy if difference_gy.any() else reference_gy).max(axis=(0, 2)).argmax())
            views.slice_y_mm = float(volume.plane.y.centres_mm[self._slice_row])
            views.dose_slice_gy["reference"] = reference_gy[:, self._slice_row].copy()
        if name != "reference":
            views.dose_slice_gy.setdefault(name, dose_gy[:, self._slice_row].copy())
        if self.on_dose:
            self.on_dose(self.index, name, setting, volume, dose_gy)
