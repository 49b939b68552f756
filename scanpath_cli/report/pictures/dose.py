"""Draws each order of a beam where it does worst: fluence (the paper's figure 8), dose, gamma (figure 9), interplay."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from contourpy import contour_generator

from scanpath_cli.delivery.compare import CUBE_MM, HISTOGRAM_STEP
from scanpath_cli.delivery.grid import Axis, Image
from scanpath_cli.delivery.interplay import VOLUMES_PERCENT
from scanpath_cli.evaluation.beam_run import BeamEvaluation
from scanpath_cli.evaluation.outcome import Outcome
from scanpath_cli.evaluation.worst_places import WorstPlaces
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.report.content.wording import layer_title
from scanpath_cli.report.documents.verdict_words import pass_rate, setting_name
from scanpath_cli.report.pictures.dose_rate import dose_rate_row
from scanpath_cli.report.pictures.drawing import Box, Drawing, Strokes
from scanpath_cli.report.pictures.panel import ColourScale, Panel, Pen, legend
from scanpath_cli.report.pictures.rows import ORDER_PENS, RED_TO_BLUE, new_row, side_room

_LEAST_SCALE_PERCENT = 0.01
_PROFILE_PT, _HISTOGRAM_PT = 100.0, 130.0
_BAND_PEN = Pen("#cdd3d9", 7)
_REFERENCE_PEN, _SHADE = Pen("#adb4bb", 3.2), "#ebebeb"
# Blues below 1 and reds from there on, with a step between, so that a failing voxel is plain.
_BLUES = ColourScale(("#e7f1fa", "#a6cee4", "#2e7ebc"), (0, 1), "")
_REDS = ColourScale(("#fb694a", "#ca181d", "#67000d"), (0, 1), "")
_GAMMA_SCALE = ColourScale(
    ["#" + rgb.tobytes().hex() for half in (_BLUES, _REDS) for rgb in half.rgb(np.linspace(0, 1, 256))], (0, 2), "gamma"
)


class _Map(NamedTuple):
    title: str
    image: Image
    across: Axis
    up: Axis
    outlined: Image  # its half-maximum line shows where the field is


def dose_rows(beam: BeamEvaluation, worst: WorstPlaces, options: EvaluateOptions) -> Iterator[Drawing]:
    if beam.views.dose_rate:
        yield dose_rate_row(beam.views.dose_rate, beam.orders, beam.model.machine)
    if worst.interplays:
        yield _interplay(beam, worst)
        yield from _dose_volume_bands(worst)
    # With the beam off between spots, every order gives the same still dose.
    if (beam.views.dose_rate or worst.interplays) and not beam.model.machine.beam_on_between_spots:
        return
    if beam.views.volume:
        yield from (_dose(beam, worst), _profiles(beam, worst), _gamma(beam, worst, options))
    yield _fluence(beam, worst, is_chosen=options.layer in beam.layer_numbers)


def _title(outcome: Outcome, result: str, place: str) -> str:
    return f"{outcome.order.label}: {result}\n{place}\nintensity {setting_name(outcome.setting)}"


def _fluence(beam: BeamEvaluation, worst: WorstPlaces, is_chosen: bool) -> Drawing:
    maps = []
    for layer in worst.layers.values():
        percent = layer.outcome.layers[layer.index].max_fluence_difference_percent
        place = layer_title(beam.layer_numbers[layer.index], beam.beam.layers[layer.index].energy_mev)
        title = _title(layer.outcome, f"up to {percent:.2f}%", place)
        maps.append(_Map(title, layer.difference_percent, layer.pixels.x, layer.pixels.y, layer.reference_percent))
    title = f"Fluence difference in the {'chosen' if is_chosen else 'worst'} layer"
    return _map_row(title, maps, _difference_scale(maps, "% of the layer's plateau"))[0].drawing


def _dose(beam: BeamEvaluation, worst: WorstPlaces) -> Drawing:
    volume = beam.views.volume
    assert volume and beam.plateau_gy
    maps = []
    for cube in worst.cubes.values():
        assert cube.outcome.comparison
        result = f"transit error {cube.outcome.comparison.max_local_difference_percent:.2f}%"
        title = _title(cube.outcome, result, f"y = {cube.centre_mm[1]:z.0f} mm")
        percent = (cube.dose_gy - cube.reference_gy) * np.float32(100 / beam.plateau_gy)
        maps.append(_Map(title, percent, volume.plane.x, volume.z, cube.reference_gy))
    scale = _difference_scale(maps, "% of the high dose, by voxel")
    panels = _map_row("Dose error in water, through the worst 1 cm cube (square)", maps, scale, is_in_depth=True)
    for panel, cube in zip(panels, worst.cubes.values(), strict=True):
        x_mm, _, depth_mm = cube.centre_mm
        panel.path(Box(x_mm - CUBE_MM / 2, depth_mm - CUBE_MM / 2, CUBE_MM, CUBE_MM).outline, Pen(width=1.3))
    return panels[0].drawing


def _profiles(beam: BeamEvaluation, worst: WorstPlaces) -> Drawing:
    assert beam.views.volume
    x = beam.views.volume.plane.x
    drawing, rooms = new_row("Dose along x through that cube (shaded)", len(worst.cubes), 2, _PROFILE_PT)
    lines_gy = [(cube.reference_gy[cube.depth_index], cube.dose_gy[cube.depth_index]) for cube in worst.cubes.values()]
    top_gy = 1.05 * float(np.max(lines_gy)) or 1.0
    for room, (order, cube), (reference_gy, dose_gy) in zip(rooms, worst.cubes.items(), lines_gy, strict=True):
        panel = Panel(drawing, room, (x.edges_mm[0], x.edges_mm[-1]), (0, top_gy))
        x_mm, y_mm, depth_mm = cube.centre_mm
        drawing.add(Strokes([panel.points(Box(x_mm - CUBE_MM / 2, 0, CUBE_MM, top_gy).outline)], _SHADE, fill=_SHADE))
        panel.curve(x.centres_mm, reference_gy, _REFERENCE_PEN)
        panel.curve(x.centres_mm, dose_gy, ORDER_PENS[order])
        title = f"{order.label}\ny = {y_mm:z.0f} mm, {depth_mm:.0f} mm deep"
        panel.frame(title, "x (mm)", "Gy" if room is rooms[0] else "")
    pens = {"no transit": _REFERENCE_PEN} | {order.label: ORDER_PENS[order] for order in worst.cubes}
    legend(drawing, rooms[-1].right + 12, rooms[-1].top, pens)
    return drawing


def _gamma(beam: BeamEvaluation, worst: WorstPlaces, options: EvaluateOptions) -> Drawing:
    volume = beam.views.volume
    assert volume
    maps, histograms, pens = [], [], {}
    for order, each in worst.gammas.items():
        compared = each.outcome.comparison
        assert compared
        result = f"gamma pass rate {pass_rate(compared.gamma_pass_percent)}%"
        title = _title(each.outcome, result, f"y = {each.y_mm:z.0f} mm")
        maps.append(_Map(title, each.gamma, volume.plane.x, volume.z, np.isfinite(each.gamma).astype(np.float32)))
        histograms.append(compared.gamma_histogram)
        pens[f"{order.label}: mean {compared.gamma_mean:.3f}"] = ORDER_PENS[order]
    criteria = f"{options.gamma_dose_percent:g}% / {options.gamma_distance_mm:g} mm"
    heading = f"Gamma ({criteria}) through its highest value; red fails"
    last = _map_row(heading, maps, _GAMMA_SCALE, is_in_depth=True)[-1]

    decades = np.log10(np.maximum(histograms, 0.1))
    edges = HISTOGRAM_STEP * np.arange(decades.shape[1] + 1)
    room = side_room(last.drawing, last.box.top, pens)
    panel = Panel(last.drawing, room, (0, edges[-1]), (-0.15, max(decades.max(), 0) + 0.3))
    for heights, pen in zip(decades, pens.values(), strict=True):
        panel.curve(edges.repeat(2)[1:-1], heights.repeat(2), pen)
    panel.curve((1, 1), panel.y_range, Pen())
    ticks = {float(power): f"1e{power}" if power else "1" for power in range(math.floor(panel.y_range[1]) + 1)}
    panel.frame("", "gamma (last bin: 2 or more)", "voxels", ticks)
    return last.drawing


def _interplay(beam: BeamEvaluation, worst: WorstPlaces) -> Drawing:
    assert beam.views.volume and beam.plateau_gy
    plane = beam.views.volume.plane
    maps = []
    for outcome in worst.interplays.values():
        found = outcome.interplay
        assert found
        pattern = "pattern" if found.worst_phase_deg is None else "starting phase"
        place = f"worst {pattern.split()[-1]} {found.worst_phase_rms_percent:.2f}% RMS"
        percent = (found.worst_phase_gy - found.mean_gy) * np.float32(100 / beam.plateau_gy)
        title = _title(outcome, f"interplay {found.rms_percent:.2f}%", place)
        maps.append(_Map(title, percent, plane.x, plane.y, found.mean_gy))
        heading = f"Interplay at a depth of {found.depth_mm:g} mm: the worst {pattern} less the mean of all"
    return _map_row(heading, maps, _difference_scale(maps, "% of the high dose"))[0].drawing


def _dose_volume_bands(worst: WorstPlaces) -> Iterator[Drawing]:
    """Nothing where the motion leaves no inner target."""
    interplays = [(outcome, outcome.interplay) for outcome in worst.interplays.values()]
    found = [(outcome, each.dose_volumes) for outcome, each in interplays if each and each.dose_volumes]
    if not found:
        return
    heading = "Dose-volume histograms of the inner target: the band holds all patterns of breathing"
    drawing, rooms = new_row(heading, len(found), 3, _HISTOGRAM_PT)
    # One scale for all orders, so that a narrower band is a better one.
    doses_percent = np.vstack([np.vstack([each.still_percent, each.moving_percent]) for _, each in found])
    dose_range = float(doses_percent.min()) - 1, float(doses_percent.max()) + 1
    for room, (outcome, each) in zip(rooms, found, strict=True):
        panel = Panel(drawing, room, dose_range, (0, 104))
        edges = (each.moving_percent.min(axis=0), each.moving_percent.max(axis=0)[::-1])
        band = np.column_stack([np.concatenate(edges), np.append(VOLUMES_PERCENT, VOLUMES_PERCENT[::-1])])
        drawing.add(Strokes([panel.points(band)], _BAND_PEN.colour, fill=_BAND_PEN.colour))
        panel.curve(dose_range, (95, 95), Pen(width=0.4, dash_pt=2))
        panel.curve(each.still_percent, VOLUMES_PERCENT, Pen())
        panel.curve(each.moving_percent.mean(axis=0), VOLUMES_PERCENT, ORDER_PENS[outcome.order])
        title = _title(outcome, f"mean D95 {each.d95.mean_percent:.1f}%", f"worst D95 {each.d95.worst_percent:.1f}%")
        panel.frame(title, "% of the high dose", "volume at or above it (%)" if room is rooms[0] else "")
    pens = {f"{outcome.order.label}: mean": ORDER_PENS[outcome.order] for outcome, _ in found}
    legend(drawing, rooms[-1].right + 12, rooms[-1].top, pens | {"all patterns": _BAND_PEN, "still target": Pen()})
    yield drawing


def _difference_scale(maps: Sequence[_Map], unit: str) -> ColourScale:
    # One scale for all orders, so that a paler map is a better one.
    limit = max(_LEAST_SCALE_PERCENT, *(float(np.abs(each.image).max()) for each in maps))
    return ColourScale(RED_TO_BLUE[::-1], (-limit, limit), unit)


def _map_row(title: str, maps: Sequence[_Map], scale: ColourScale, is_in_depth: bool = False) -> list[Panel]:
    drawing, rooms = new_row(title, len(maps), title_lines=3)
    panels: list[Panel] = []
    for room, each in zip(rooms, maps, strict=True):
        (left, right), (low, high) = each.across.edges_mm[[0, -1]], each.up.edges_mm[[0, -1]]
        panel = Panel.to_scale(drawing, room, (left, right), (high, low) if is_in_depth else (low, high))
        panel.image(each.image, scale)
        half = each.outlined.max() / 2
        if each.outlined.min() < half and min(each.outlined.shape) > 1:
            lines = contour_generator(each.across.centres_mm, each.up.centres_mm, each.outlined).lines(half)
            drawing.add(Strokes([panel.points(np.asarray(line)) for line in lines], "#595959", 0.6))
        up_label = "depth (mm)" if is_in_depth else "y (mm)"
        panel.frame(each.title, "x (mm)", "" if panels else up_label)
        panels.append(panel)
    panels[-1].colour_bar(scale)
    return panels
