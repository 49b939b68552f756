"""The layout that the pictures of an evaluation share: a row with a panel for each order, and one at its side."""

from collections.abc import Mapping

from scanpath_cli.evaluation.outcome import OrderName
from scanpath_cli.report.pictures.drawing import BLUE, GREEN, ORANGE, Box, Drawing, Lettering
from scanpath_cli.report.pictures.panel import LINE_PT, Pen, legend

ORDER_PENS = {
    OrderName.GIVEN: Pen(ORANGE, 1.5, dash_pt=5),
    OrderName.OPTIMIZED: Pen(BLUE, 1.5),
    OrderName.ZIGZAG: Pen(GREEN, 1.5, dash_pt=1),
}
# ColorBrewer's RdBu.
RED_TO_BLUE = (
    "#67001f", "#b2182b", "#d6604d", "#f4a582", "#fddbc7", "#f7f7f7", "#d1e5f0", "#92c5de", "#4393c3", "#2166ac",
    "#053061",
)  # fmt: skip
_PANEL_PT = 165.0
_LEFT_PT, _PITCH_PT, _SIDE_PT = 48.0, 205.0, 225.0


def new_row(title: str, orders: int, title_lines: int, height: float = _PANEL_PT) -> tuple[Drawing, list[Box]]:
    """Also gives the room for each order's panel, which has `title_lines` above it."""
    top = 28 + title_lines * LINE_PT
    drawing = Drawing(_LEFT_PT + orders * _PITCH_PT + _SIDE_PT, top + height + 32, title)
    drawing.add(Lettering(8, 16, title, "start", 10, is_bold=True))
    return drawing, [Box(_LEFT_PT + index * _PITCH_PT, top, _PANEL_PT, height) for index in range(orders)]


def side_room(drawing: Drawing, top: float, pens: Mapping[str, Pen]) -> Box:
    """For a panel beyond the colour bar, with its legend above it, where it hides no curve."""
    left, legend_pt = drawing.width - _SIDE_PT + 68, len(pens) * LINE_PT + 4
    legend(drawing, left, top, pens)
    return Box(left, top + legend_pt, drawing.width - left - 12, _PANEL_PT - legend_pt)
