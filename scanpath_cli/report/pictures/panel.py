"""A pair of axes on a drawing, and the colour scales and legends that go beside it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from scanpath_cli.plan import Floats
from scanpath_cli.report.pictures.drawing import FONT_PT, INK, Box, Drawing, Lettering, Raster, Strokes

Range = tuple[float, float]
Ticks = Mapping[float, str]
LINE_PT = 1.25 * FONT_PT
_SHORTEST_BAR_PT = 125.0  # as long as its label
_TICK_PT, _TICK_SPACING_PT, _TICK_FONT_PT = 3.0, 30.0, 8.0


class Pen(NamedTuple):
    colour: str = INK
    width: float = 0.7
    dash_pt: float = 0.0  # 0 for a solid line

    def strokes(self, path: Floats) -> Strokes:
        if not self.dash_pt:
            return Strokes([path], self.colour, self.width)
        along = np.append(0, np.hypot(*np.diff(path, axis=0).T).cumsum())
        starts = np.arange(0, along[-1], self.dash_pt + 2 * self.width)
        places = starts[:, None] + np.linspace(0, self.dash_pt, 4)
        dashes = np.stack([np.interp(places, along, path[:, axis]) for axis in (0, 1)], axis=-1)
        return Strokes(list(dashes), self.colour, self.width)


class ColourScale(NamedTuple):
    """`colours` are spread evenly from the lowest value to the highest."""

    colours: Sequence[str]
    values: Range
    unit: str
    ticks: Ticks | None = None
    of_nan: str = "#ffffff"

    def rgb(self, image: ArrayLike) -> NDArray[np.uint8]:
        anchors = np.array([list(bytes.fromhex(colour[1:])) for colour in self.colours])
        places, values = np.linspace(*self.values, len(anchors)), np.asarray(image, float)
        channels = np.stack([np.interp(values, places, channel) for channel in anchors.T], axis=-1)
        channels[np.isnan(values)] = list(bytes.fromhex(self.of_nan[1:]))
        return channels.round().astype(np.uint8)


@dataclass(frozen=True)
class Panel:
    """`x_range` runs from left to right, and `y_range` from bottom to top."""

    drawing: Drawing
    box: Box
    x_range: Range
    y_range: Range

    @classmethod
    def to_scale(cls, drawing: Drawing, room: Box, x_range: Range, y_range: Range) -> "Panel":
        """As large as `room` allows, with one scale for both axes."""
        across, up = abs(x_range[1] - x_range[0]), abs(y_range[1] - y_range[0])
        scale = min(room.width / across, room.height / up)
        box = Box(room.left + (room.width - scale * across) / 2, room.top, scale * across, scale * up)
        return cls(drawing, box, x_range, y_range)

    def points(self, xy: ArrayLike) -> Floats:
        """Where values lie on the drawing. Those beyond a range stop at its edge."""
        low, high = np.transpose([self.x_range, self.y_range])
        shares = np.clip((np.asarray(xy, float) - low) / (high - low), 0, 1)
        points: Floats = (self.box.left, self.box.bottom) + shares * (self.box.width, -self.box.height)
        return points

    def curve(self, x: ArrayLike, y: ArrayLike, pen: Pen) -> None:
        self.path(np.column_stack([x, y]), pen)

    def path(self, xy: Floats, pen: Pen) -> None:
        self.drawing.add(pen.strokes(self.points(xy)))

    def image(self, values: ArrayLike, scale: ColourScale) -> None:
        """It fills the panel, with its first row at the lower value of y."""
        rgb = scale.rgb(values)
        self.drawing.add(Raster(self.box, rgb[::-1] if self.y_range[0] < self.y_range[1] else rgb))

    def frame(self, title: str, x_label: str, y_label: str = "", y_ticks: Ticks | None = None) -> None:
        """Goes on top of what the panel shows. The title may have several lines."""
        box, add = self.box, self.drawing.add
        middle = box.left + box.width / 2
        marks = [box.outline]
        for value, text in _round_ticks(self.x_range, box.width).items():
            x, y = self.points((value, self.y_range[0]))
            marks.append(np.array([(x, y), (x, y + _TICK_PT)]))
            add(Lettering(x, y + 12, text, size=_TICK_FONT_PT))
        for value, text in (_round_ticks(self.y_range, box.height) if y_ticks is None else y_ticks).items():
            x, y = self.points((self.x_range[0], value))
            marks.append(np.array([(x, y), (x - _TICK_PT, y)]))
            add(Lettering(x - 5, y + 3, text, "end", _TICK_FONT_PT))
        add(Strokes(marks), Lettering(middle, box.bottom + 24, x_label))
        if y_label:
            add(Lettering(box.left - 31, box.top + box.height / 2, y_label, reads_upwards=True))
        for above, line in enumerate(reversed(title.splitlines())):
            add(Lettering(middle, box.top - 5 - above * LINE_PT, line))

    def colour_bar(self, scale: ColourScale) -> None:
        height = max(self.box.height, _SHORTEST_BAR_PT)
        bar = Panel(self.drawing, Box(self.box.right + 8, self.box.top, 8, height), (0, 1), scale.values)
        bar.image(np.linspace(*scale.values, 128)[:, None], scale)
        self.drawing.add(Strokes([bar.box.outline]))
        ticks = scale.ticks or _round_ticks(scale.values, height)
        for value, text in ticks.items():
            x, y = bar.points((1, value))
            mark = Strokes([np.array([(x, y), (x + _TICK_PT, y)])])
            self.drawing.add(mark, Lettering(x + 5, y + 3, text, "start", _TICK_FONT_PT))
        x = bar.box.right + 16 + 5 * max(map(len, ticks.values()))
        self.drawing.add(Lettering(x, bar.box.top + height / 2, scale.unit, reads_upwards=True))


def legend(drawing: Drawing, left: float, top: float, pens: Mapping[str, Pen]) -> None:
    for index, (text, pen) in enumerate(pens.items()):
        y = top + (index + 0.5) * LINE_PT
        drawing.add(pen.strokes(np.array([(left, y), (left + 20, y)])), Lettering(left + 25, y + 3, text, "start"))


def _round_ticks(values: Range, length_pt: float) -> Ticks:
    low, high = sorted(values)
    least_step = (high - low) / max(length_pt / _TICK_SPACING_PT, 1.5)
    decade = 10 ** math.floor(math.log10(least_step))
    step = next(decade * factor for factor in (1, 2, 2.5, 5, 10) if decade * factor >= least_step)
    counts = range(math.ceil(low / step - 1e-9), math.floor(high / step + 1e-9) + 1)
    return {count * step: f"{count * step:g}" for count in counts}
