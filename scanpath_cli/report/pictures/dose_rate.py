"""Draws each order's dose-rate map with its path, and the dose-rate volume histogram."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from scanpath_cli.delivery.grid import Axis
from scanpath_cli.delivery.timeline import with_corners
from scanpath_cli.evaluation.dose_rate import DoseRateViews
from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.machine import Machine
from scanpath_cli.options.dose_rate import Circle, Rectangle
from scanpath_cli.plan import Floats, Layer
from scanpath_cli.report.documents.verdict_words import pass_rate
from scanpath_cli.report.pictures.drawing import INK, Box, Discs, Drawing
from scanpath_cli.report.pictures.panel import ColourScale, Panel, Pen
from scanpath_cli.report.pictures.rows import ORDER_PENS, RED_TO_BLUE, new_row, side_room

_MOST_SPOTS_DRAWN = 600
_BORDER_MM = 4.0
_REGION_PEN = Pen("#ffd700", 2)


def dose_rate_row(views: DoseRateViews, orders: Mapping[OrderName, Sequence[Layer]], machine: Machine) -> Drawing:
    """A map for each order, then the histogram. Some voxel must count in the given order."""
    threshold = views.options.rate_threshold_gy_per_s
    title = (
        f"Dose rate in water above {views.options.dose_threshold_gy:g} Gy. The maps are at a depth of "
        f"{views.depth_mm:g} mm; blue reaches {threshold:g} Gy/s"
    )
    drawing, rooms = new_row(title, len(orders), title_lines=1)
    # The colours run from half the threshold to twice it. The darkest are left out, since they would hide the path.
    ticks = {float(power): f"{threshold * 2**power:g}" for power in (-1, 0, 1)}
    scale = ColourScale(RED_TO_BLUE[2:-2], (-1, 1), "Gy/s", ticks, of_nan="#d9d9d9")

    x, y, given = views.plane.x, views.plane.y, orders[OrderName.GIVEN]
    shows_path = len(given) == 1 and len(given[0]) <= _MOST_SPOTS_DRAWN
    counted_rows, counted_columns = np.nonzero(~np.isnan(views.maps_gy_per_s[OrderName.GIVEN]))
    in_view_mm = np.column_stack([x.centres_mm[counted_columns], y.centres_mm[counted_rows]])
    if shows_path:
        in_view_mm = np.concatenate([in_view_mm, given[0].xy_mm])
    columns, rows = _cells_around(x, in_view_mm[:, 0]), _cells_around(y, in_view_mm[:, 1])
    x_range = x.edges_mm[columns.start], x.edges_mm[columns.stop]
    y_range = y.edges_mm[rows.start], y.edges_mm[rows.stop]
    for room, (order, layers) in zip(rooms, orders.items(), strict=True):
        panel = Panel.to_scale(drawing, room, x_range, y_range)
        panel.image(np.log2(np.maximum(views.maps_gy_per_s[order][rows, columns] / threshold, 0.5)), scale)
        if shows_path:
            panel.path(with_corners(layers[0].xy_mm, machine), Pen(width=0.6))
            drawing.add(Discs(panel.points(layers[0].xy_mm), np.full(len(layers[0]), 1.0), INK))
        if views.options.shape:
            panel.path(_outline_mm(views.options.shape), _REGION_PEN)
        panel.frame(order.label, "x (mm)", "y (mm)" if room is rooms[0] else "")
    panel.colour_bar(scale)
    _histogram(drawing, rooms[0].top, views)
    return drawing


def _cells_around(axis: Axis, places_mm: Floats) -> slice:
    first, last = axis.edges_mm.searchsorted([places_mm.min() - _BORDER_MM, places_mm.max() + _BORDER_MM])
    return slice(max(first - 1, 0), min(last, axis.size))


def _outline_mm(shape: Rectangle | Circle) -> Floats:
    if isinstance(shape, Circle):
        angles = np.linspace(0, 2 * math.pi, 90)
        x_mm, y_mm, radius_mm = shape.x_mm, shape.y_mm, shape.radius_mm
        return np.column_stack([x_mm + radius_mm * np.cos(angles), y_mm + radius_mm * np.sin(angles)])
    size_mm = shape.high_x_mm - shape.low_x_mm, shape.high_y_mm - shape.low_y_mm
    return Box(shape.low_x_mm, shape.low_y_mm, *size_mm).outline


def _histogram(drawing: Drawing, top: float, views: DoseRateViews) -> None:
    threshold = views.options.rate_threshold_gy_per_s
    curves = {order: curve for order, curve in views.histograms.items() if len(curve[0])}
    pens = {
        f"{order.label}: {pass_rate(views.summaries[order].coverage_percent)}%": ORDER_PENS[order] for order in curves
    }
    widest = 1.15 * max(1.5 * threshold, *(rates[math.floor(0.98 * len(rates))] for rates, _ in curves.values()))
    panel = Panel(drawing, side_room(drawing, top, pens), (0, widest), (0, 104))
    for order, (rates_gy_per_s, percents) in curves.items():
        shown = rates_gy_per_s <= widest
        panel.curve(np.append(0, rates_gy_per_s[shown]), np.append(100, percents[shown]), ORDER_PENS[order])
    panel.curve((threshold, threshold), panel.y_range, Pen())
    panel.frame("", "dose rate (Gy/s)", "volume at or above it (%)")
