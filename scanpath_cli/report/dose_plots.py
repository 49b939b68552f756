"""Draws each order of a beam where it does worst: fluence (the paper's figure 8), dose, gamma (figure 9), interplay."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm, Colormap, ListedColormap, Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Rectangle

from scanpath_cli.delivery.compare import CUBE_MM, HISTOGRAM_STEP
from scanpath_cli.delivery.grid import Axis, Image
from scanpath_cli.evaluation.beam_run import BeamEvaluation
from scanpath_cli.evaluation.outcome import Outcome
from scanpath_cli.evaluation.worst_places import WorstPlaces, worst_places
from scanpath_cli.options import EvaluateOptions
from scanpath_cli.report.documents.verdict_words import pass_rate, setting_name
from scanpath_cli.report.dose_rate_plots import draw_dose_rates
from scanpath_cli.report.pictures import GREY, ORDER_COLOURS, ORDER_LINE_STYLES, beam_title, layer_title

_ORDER_INCHES, _SIDE_INCHES = 3.3, 2.8
_MAPS_INCHES, _CURVES_INCHES, _TITLE_INCHES = 3.4, 2.4, 0.4
_BAR = (1.04, 0.0, 0.05, 1.0)  # beside a map, in its own coordinates
_LEAST_SCALE_PERCENT = 0.01


class _Scene(NamedTuple):
    beam: BeamEvaluation
    worst: WorstPlaces
    options: EvaluateOptions

    def title(self, outcome: Outcome, result: str, place: str) -> str:
        """Names the setting only where there are several."""
        if len(self.beam.model.settings) > 1:
            place += f"\nat {setting_name(outcome.setting)}"
        return f"{outcome.order.label}: {result}\n{place}"


class _Row(NamedTuple):
    draw: Callable[[SubFigure, _Scene], None]
    inches: float


class _Map(NamedTuple):
    title: str
    image: Image
    across: Axis
    up: Axis
    outlined: Image  # its half-maximum line shows where the field is


def evaluation_figure(beams: Sequence[BeamEvaluation], options: EvaluateOptions) -> Figure:
    """For each beam, a column an order."""
    heights = [_TITLE_INCHES + sum(row.inches for row in _rows(beam)) for beam in beams]
    figure = Figure(figsize=(_ORDER_INCHES * len(beams[0].orders) + _SIDE_INCHES, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(beams), 1, squeeze=False, height_ratios=heights)
    for part, beam in zip(parts[:, 0], beams, strict=True):
        part.suptitle(_title(beam), weight="bold")
        rows, scene = _rows(beam), _Scene(beam, worst_places(beam, options), options)
        strips = part.subfigures(len(rows), 1, squeeze=False, height_ratios=[row.inches for row in rows])
        for strip, row in zip(strips[:, 0], rows, strict=True):
            row.draw(strip, scene)
    return figure


def _rows(beam: BeamEvaluation) -> list[_Row]:
    rows = []
    if beam.views.dose_rate:
        rows.append(_Row(_draw_dose_rates, _MAPS_INCHES))
    if beam.outcomes[0].interplay:
        rows.append(_Row(_draw_interplay, _MAPS_INCHES))
    # With the beam off between spots, every order gives the same still dose.
    if rows and not beam.model.machine.beam_on_between_spots:
        return rows
    if beam.views.volume:
        rows += [_Row(_draw_dose, _MAPS_INCHES), _Row(_draw_profiles, _CURVES_INCHES), _Row(_draw_gamma, _MAPS_INCHES)]
    return [*rows, _Row(_draw_fluence, _MAPS_INCHES)]


def _title(beam: BeamEvaluation) -> str:
    name = beam.part.label if beam.part.direction_number else beam_title(beam.beam)
    settings = beam.model.settings
    return f"{name}, intensity {setting_name(settings[0])}" if len(settings) == 1 else name


def _draw_dose_rates(figure: SubFigure, scene: _Scene) -> None:
    draw_dose_rates(figure, scene.beam)


def _draw_fluence(figure: SubFigure, scene: _Scene) -> None:
    beam = scene.beam
    is_chosen = scene.options.layer in beam.layer_numbers
    figure.suptitle(f"Fluence error in {'the chosen' if is_chosen else 'the worst'} layer")
    maps = []
    for worst in scene.worst.layers.values():
        percent = worst.outcome.layers[worst.index].max_fluence_difference_percent
        place = layer_title(beam.layer_numbers[worst.index], beam.beam.layers[worst.index])
        title = scene.title(worst.outcome, f"up to {percent:.2f}%", place)
        maps.append(_Map(title, worst.difference_percent, worst.pixels.x, worst.pixels.y, worst.reference_percent))
    _draw_differences(figure.subplots(1, len(maps)), maps, "y (mm)", "% of the layer's plateau")


def _draw_dose(figure: SubFigure, scene: _Scene) -> None:
    volume, plateau_gy = scene.beam.views.volume, scene.beam.plateau_gy
    assert volume and plateau_gy
    figure.suptitle("Dose error in water, through the worst 1 cm cube (square)")
    maps = []
    for cube in scene.worst.cubes.values():
        assert cube.outcome.comparison
        result = f"{cube.outcome.comparison.max_local_difference_percent:.2f}% over 1 cm"
        title = scene.title(cube.outcome, result, f"y = {cube.centre_mm[1]:.0f} mm")
        percent = (cube.dose_gy - cube.reference_gy) * np.float32(100 / plateau_gy)
        maps.append(_Map(title, percent, volume.plane.x, volume.z, cube.reference_gy))
    panels = figure.subplots(1, len(maps))
    _draw_differences(panels, maps, "depth (mm)", "% of the high dose, by voxel")
    for panel, cube in zip(panels, scene.worst.cubes.values(), strict=True):
        x_mm, _, depth_mm = cube.centre_mm
        panel.add_patch(Rectangle((x_mm - CUBE_MM / 2, depth_mm - CUBE_MM / 2), CUBE_MM, CUBE_MM, fill=False, lw=1.4))
        panel.invert_yaxis()


def _draw_profiles(figure: SubFigure, scene: _Scene) -> None:
    volume, cubes = scene.beam.views.volume, scene.worst.cubes
    assert volume
    figure.suptitle("Dose along x through that cube (shaded)")
    panels = figure.subplots(1, len(cubes), sharey=True)
    x_mm = volume.plane.x.centres_mm
    handles = {}
    for panel, (order, cube) in zip(panels, cubes.items(), strict=True):
        centre_mm, y_mm, depth_mm = cube.centre_mm
        panel.axvspan(centre_mm - CUBE_MM / 2, centre_mm + CUBE_MM / 2, color="0.92")
        (handles["no transit"],) = panel.plot(x_mm, cube.reference_gy[cube.depth_index], color=GREY, lw=3.2, alpha=0.7)
        (handles[order.label],) = panel.plot(
            x_mm, cube.dose_gy[cube.depth_index], color=ORDER_COLOURS[order], ls=ORDER_LINE_STYLES[order], lw=1.6
        )
        panel.set_title(f"{order.label}: y = {y_mm:.0f} mm, {depth_mm:.0f} mm deep", fontsize="medium")
        panel.set_xlabel("x (mm)")
    panels[0].set(ylabel="Gy", ylim=(0, None))
    panels[-1].legend(handles.values(), handles, loc="upper left", bbox_to_anchor=(1.01, 1), frameon=False)


def _draw_gamma(figure: SubFigure, scene: _Scene) -> None:
    volume, options = scene.beam.views.volume, scene.options
    assert volume
    criteria = f"{options.gamma_dose_percent:g}% / {options.gamma_distance_mm:g} mm"
    figure.suptitle(f"Gamma ({criteria}) through its highest value; red fails")
    maps = []
    for worst in scene.worst.gammas.values():
        assert worst.outcome.comparison
        result = f"{pass_rate(worst.outcome.comparison.gamma_pass_percent)}% pass"
        title = scene.title(worst.outcome, result, f"y = {worst.y_mm:.0f} mm")
        maps.append(_Map(title, worst.gamma, volume.plane.x, volume.z, np.isfinite(worst.gamma).astype(np.float32)))
    *panels, histogram = figure.subplots(1, len(maps) + 1)
    _draw_maps(panels, maps, "depth (mm)", "gamma", _gamma_colours(), Normalize(0, 2))
    for panel in panels:
        panel.invert_yaxis()
    _draw_histogram(histogram, scene)


def _gamma_colours() -> Colormap:
    """Blues below 1 and reds from there on, with a step between, so that a failing voxel is plain."""
    passing, failing = colormaps["Blues"](np.linspace(0.08, 0.7, 128)), colormaps["Reds"](np.linspace(0.5, 1, 128))
    return ListedColormap(np.vstack([passing, failing]))


def _draw_histogram(axes: Axes, scene: _Scene) -> None:
    for order, worst in scene.worst.gammas.items():
        compared = worst.outcome.comparison
        assert compared
        counts = compared.gamma_histogram
        edges = HISTOGRAM_STEP * np.arange(len(counts) + 1)
        label = f"{order.label}: mean {compared.gamma_mean:.3f}"
        axes.stairs(counts, edges, color=ORDER_COLOURS[order], ls=ORDER_LINE_STYLES[order], lw=1.6, label=label)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(yscale="log", xlabel="gamma (last bin: 2 or more)", ylabel="voxels", xlim=(0, None), ylim=(0.7, None))
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False, borderaxespad=0.2, labelspacing=0.2)


def _draw_interplay(figure: SubFigure, scene: _Scene) -> None:
    beam = scene.beam
    assert beam.views.volume and beam.plateau_gy
    plane = beam.views.volume.plane
    maps = []
    for order in beam.orders:
        outcome = max((each for each in beam.outcomes if each.order is order), key=_interplay_percent)
        found = outcome.interplay
        assert found
        place = f"worst phase {found.worst_phase_rms_percent:.2f}% RMS"
        title = scene.title(outcome, f"{found.rms_percent:.2f}% RMS", place)
        percent = (found.worst_phase_gy - found.mean_gy) * np.float32(100 / beam.plateau_gy)
        maps.append(_Map(title, percent, plane.x, plane.y, found.mean_gy))
        figure.suptitle(f"Interplay at a depth of {found.depth_mm:g} mm: the worst starting phase less the mean of all")
    _draw_differences(figure.subplots(1, len(maps)), maps, "y (mm)", "% of the high dose")


def _interplay_percent(outcome: Outcome) -> float:
    return outcome.interplay.rms_percent if outcome.interplay else 0.0


def _draw_differences(panels: Sequence[Axes], maps: Sequence[_Map], up_label: str, unit: str) -> None:
    # One scale for all orders, so that a paler map is a better one.
    limit = max(_LEAST_SCALE_PERCENT, *(float(np.abs(each.image).max()) for each in maps))
    _draw_maps(panels, maps, up_label, unit, colormaps["RdBu_r"], CenteredNorm(0, limit))


def _draw_maps(
    panels: Sequence[Axes], maps: Sequence[_Map], up_label: str, unit: str, colours: Colormap, scale: Normalize
) -> None:
    for panel, each in zip(panels, maps, strict=True):
        across, up = each.across, each.up
        extent = across.edges_mm[0], across.edges_mm[-1], up.edges_mm[0], up.edges_mm[-1]
        drawn = panel.imshow(each.image, colours, scale, origin="lower", extent=extent, interpolation="nearest")
        half = each.outlined.max() / 2
        if each.outlined.min() < half and min(each.outlined.shape) > 1:
            panel.contour(across.centres_mm, up.centres_mm, each.outlined, [half], colors="0.35", linewidths=0.6)
        panel.set_title(each.title, fontsize="medium")
        panel.set_xlabel("x (mm)")
    panels[0].set_ylabel(up_label)
    panels[-1].figure.colorbar(drawn, cax=panels[-1].inset_axes(_BAR), label=unit)
