"""The four shapes that every picture is made of. Lengths are in points, from the top left corner."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.plan import Floats

# Okabe and Ito's palette, which readers with any common colour blindness can tell apart.
BLUE, VERMILLION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
INK, GREY, WHITE = "#1c2530", "#8A949E", "#ffffff"
FONT_PT = 9.0
_EMPTY_WIDTH_PT = 400.0


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    @property
    def right(self) -> float:
        return self.left + self.width

    @property
    def bottom(self) -> float:
        return self.top + self.height

    @property
    def outline(self) -> Floats:
        xs, ys = (self.left, self.right), (self.top, self.bottom)
        return np.array([(xs[x], ys[y]) for x, y in ((0, 0), (1, 0), (1, 1), (0, 1), (0, 0))])


class Strokes(NamedTuple):
    paths: Sequence[Floats]  # each [point, xy]
    colour: str = INK
    width: float = 0.7
    fill: str | None = None


class Discs(NamedTuple):
    centres: Floats
    radii: Floats
    colour: str


class Lettering(NamedTuple):
    """`y` is the baseline."""

    x: float
    y: float
    text: str
    anchor: Literal["start", "middle", "end"] = "middle"  # as in SVG
    size: float = FONT_PT
    is_bold: bool = False
    reads_upwards: bool = False


class Raster(NamedTuple):
    box: Box
    rgb: NDArray[np.uint8]  # [row from the top, column, colour]


Shape = Strokes | Discs | Lettering | Raster


@dataclass
class Drawing:
    width: float
    height: float
    title: str = ""
    shapes: list[Shape] = field(default_factory=list)

    def add(self, *shapes: Shape) -> None:
        self.shapes += shapes


def stacked(parts: Sequence[Drawing], title: str = "") -> Drawing:
    """One below the other."""
    whole = Drawing(max((part.width for part in parts), default=_EMPTY_WIDTH_PT), 0, title)
    if title:
        whole.add(Lettering(8, 20, title[:80], "start", 12, is_bold=True))
        whole.height = 26
    for part in parts:
        whole.add(*_lowered(part.shapes, whole.height))
        whole.height += part.height
    return whole


def _lowered(shapes: list[Shape], by: float) -> Iterator[Shape]:
    shift = np.array([0, by])
    for shape in shapes:
        match shape:
            case Strokes():
                yield shape._replace(paths=[path + shift for path in shape.paths])
            case Discs():
                yield shape._replace(centres=shape.centres + shift)
            case Lettering():
                yield shape._replace(y=shape.y + by)
            case Raster():
                yield shape._replace(box=shape.box._replace(top=shape.box.top + by))
