"""Draws an evaluation: fluence maps (the paper's figure 8), dose slices, interplay and gamma (figure 9)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from scanpath_cli.delivery.compare import HISTOGRAM_STEP, plateau
from scanpath_cli.delivery.grid import Axis, Image
from scanpath_cli.evaluation.outcome import OrderName, Outcome
from scanpath_cli.evaluation.results import BeamEvaluation
from scanpath_cli.report import evaluate_wording, wording
from scanpath_cli.report.dose_rate_plots import draw_dose_rates
from scanpath_cli.report.pictures import ORDER_COLOURS, ORDER_LINE_STYLES, beam_title, layer_title

_PANEL_INCHES = 3.0
_MAPS_INCHES, _HISTOGRAM_INCHES, _TITLE_INCHES = 3.5, 2.3, 0.4
_BAR = (1.04, 0.0, 0.05, 1.0)  # beside a map, in its own coordinates


class _Row(NamedTuple):
    draw: Callable[[SubFigure, BeamEvaluation], None]
    inches: float


class _Map(NamedTuple):
    title: str
    image: Image


def evaluation_figure(beams: Sequence[BeamEvaluation]) -> Figure:
    """For each beam at its first setting: the reference, then each order's difference from it."""
    heights = [_TITLE_INCHES + sum(row.inches for row in _rows(beam)) for beam in beams]
    figure = Figure(figsize=(_PANEL_INCHES * (1 + len(beams[0].orders)) + 1.6, sum(heights)), layout="constrained")
    parts = figure.subfigures(len(beams), 1, squeeze=False, height_ratios=heights)
    for part, beam in zip(parts[:, 0], beams, strict=True):
        part.suptitle(_title(beam), weight="bold")
        rows = _rows(beam)
        strips = part.subfigures(len(rows), 1, squeeze=False, height_ratios=[row.inches for row in rows])
        for strip, row in zip(strips[:, 0], rows, strict=True):
            row.draw(strip, beam)
    return figure


def _rows(beam: BeamEvaluation) -> list[_Row]:
    rows = [_Row(_draw_fluence, _MAPS_INCHES)]
    if beam.views.volume:
        rows += [_Row(_draw_dose, _MAPS_INCHES), _Row(_draw_histogram, _HISTOGRAM_INCHES)]
    if beam.outcomes[0].interplay:
        rows.append(_Row(_draw_interplay, _MAPS_INCHES))
    if beam.views.dose_rate:
        rows.insert(0, _Row(draw_dose_rates, _MAPS_INCHES))
    return rows


def _title(beam: BeamEvaluation) -> str:
    setting = beam.outcomes[0].setting
    name = beam.part.label if beam.part.direction_number else beam_title(beam.beam)
    title = f"{name}, intensity {evaluate_wording.intensity(setting.intensity_per_s, setting.mu_per_s)}"
    if setting.repaint:
        title += f", {wording.count(setting.repaint, 'painting')}"
    return title


def _at_first_setting(beam: BeamEvaluation) -> list[Outcome]:
    return beam.outcomes[: len(beam.orders)]


def _draw_fluence(figure: SubFigure, beam: BeamEvaluation) -> None:
    views, index = beam.views, beam.views.layer - 1
    figure.suptitle(f"Fluence of {layer_title(beam.layer_numbers[index], beam.beam.layers[index])}")
    reference = views.fluence[OrderName.REFERENCE]
    differences = _differences(views.fluence, plateau(reference) or 1.0)
    _draw_maps(figure, _Map("no transit", reference), "particles a pixel", differences, views.pixels.x, views.pixels.y)


def _draw_dose(figure: SubFigure, beam: BeamEvaluation) -> None:
    views = beam.views
    assert views.volume and beam.plateau_gy
    figure.suptitle(f"Physical dose in water at y = {views.slice_y_mm:g} mm")
    reference = _Map("no transit", views.dose_slice_gy[OrderName.REFERENCE])
    differences = _differences(views.dose_slice_gy, beam.plateau_gy)
    first = _draw_maps(figure, reference, "Gy", differences, views.volume.plane.x, views.volume.z)
    first.set_ylabel("depth (mm)")
    first.invert_yaxis()


def _draw_interplay(figure: SubFigure, beam: BeamEvaluation) -> None:
    assert beam.views.volume and beam.plateau_gy
    interplays = {outcome.order: outcome.interplay for outcome in _at_first_setting(beam) if outcome.interplay}
    given, plane = interplays[OrderName.GIVEN], beam.views.volume.plane
    figure.suptitle(f"Interplay at a depth of {given.depth_mm:g} mm: the worst starting phase less the mean of all")
    errors = [
        _Map(
            f"{order.label}: {each.worst_phase_rms_percent:.2f}% RMS",
            100 * (each.worst_phase_gy - each.mean_gy) / beam.plateau_gy,
        )
        for order, each in interplays.items()
    ]
    _draw_maps(figure, _Map("given: mean of phases", given.mean_gy), "Gy", errors, plane.x, plane.y)


def _differences(images: dict[OrderName, Image], level: float) -> list[_Map]:
    """From the reference, in percent of `level`."""
    maps = []
    for order, image in images.items():
        if order != OrderName.REFERENCE:
            percent = 100 * (image - images[OrderName.REFERENCE]) / level
            maps.append(_Map(f"{order.label}: up to {np.abs(percent).max():.2f}%", percent))
    return maps


def _draw_maps(figure: SubFigure, base: _Map, unit: str, differences: Sequence[_Map], x: Axis, y: Axis) -> Axes:
    """Returns the first panel, whose axes the others share."""
    panels: list[Axes] = list(figure.subplots(1, 1 + len(differences), sharex=True, sharey=True))
    extent = x.edges_mm[0], x.edges_mm[-1], y.edges_mm[0], y.edges_mm[-1]
    drawn = panels[0].imshow(base.image, "cividis", origin="lower", extent=extent, interpolation="nearest")
    figure.colorbar(drawn, cax=panels[0].inset_axes(_BAR), label=unit)
    panels[0].set(title=base.title, xlabel="x (mm)", ylabel="y (mm)")
    # One scale for all orders, so that a paler map is a better one.
    limit = max(0.01, *(float(np.abs(each.image).max()) for each in differences))
    for panel, each in zip(panels[1:], differences, strict=True):
        drawn = panel.imshow(
            each.image, "RdBu_r", vmin=-limit, vmax=limit, origin="lower", extent=extent, interpolation="nearest"
        )
        panel.set(title=each.title, xlabel="x (mm)")
    figure.colorbar(drawn, cax=panels[-1].inset_axes(_BAR), label="difference (% of plateau)")
    return panels[0]


def _draw_histogram(figure: SubFigure, beam: BeamEvaluation) -> None:
    axes = figure.subplots()
    for outcome in _at_first_setting(beam):
        order, compared = outcome.order, outcome.comparison
        assert compared
        counts = compared.gamma_histogram
        rate = wording.pass_rate(compared.gamma_pass_percent)
        label = f"{order.label}: mean {compared.gamma_mean:.3f}, pass rate {rate}%"
        edges = HISTOGRAM_STEP * np.arange(len(counts) + 1)
        axes.stairs(counts, edges, color=ORDER_COLOURS[order], linestyle=ORDER_LINE_STYLES[order], lw=1.8, label=label)
    axes.axvline(1, color="black", linewidth=0.8)
    axes.set(
        yscale="log",
        xlabel="gamma (the last bin holds all higher values)",
        ylabel="voxels",
        xlim=(0, None),
        ylim=(0.7, None),
    )
    axes.legend(frameon=False, loc="upper right")
