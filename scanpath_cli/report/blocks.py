"""The parts that a report is made of, in no particular format. All their text is plain, and may come from a plan."""

import textwrap
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from enum import Enum, StrEnum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

if TYPE_CHECKING:
    from scanpath_cli.report.pictures.drawing import Drawing

_NARROWEST_HEADING = 7


class Tone(StrEnum):
    NEUTRAL = "neutral"
    GOOD = "good"
    CAUTION = "caution"
    BAD = "bad"


# Ink and background, on a page and in a PDF.
TONE_COLOURS = {
    Tone.NEUTRAL: ("#1c2530", "#eef1f4"),
    Tone.GOOD: ("#00694c", "#e3f4ee"),
    Tone.CAUTION: ("#7a5200", "#fdf3d8"),
    Tone.BAD: ("#a62b00", "#fde8df"),
}


class Emphasis(StrEnum):
    HEADLINE = "headline"
    STRONG = "strong"
    PLAIN = "plain"
    MUTED = "muted"


class Heading(NamedTuple):
    text: str


class Paragraph(NamedTuple):
    text: str
    emphasis: Emphasis = Emphasis.PLAIN
    tone: Tone = Tone.NEUTRAL


class Banner(NamedTuple):
    paragraphs: Sequence[Paragraph]
    tone: Tone


class Bullets(NamedTuple):
    """With no entries, nothing is shown."""

    title: str
    entries: Sequence[str]
    tone: Tone = Tone.NEUTRAL


class Facts(NamedTuple):
    entries: Sequence[tuple[str, str]]  # each a name and its value


class Blanks(NamedTuple):
    """Lines to write on."""

    titles: Sequence[str]


class Cell(NamedTuple):
    """Only a page uses what follows `tone`."""

    text: str
    tone: Tone = Tone.NEUTRAL
    sort_value: float | None = None
    link: str | None = None
    notes: Sequence[str] = ()


class Column(NamedTuple):
    name: str
    cell: Callable[[Any], str | Cell]  # of a row
    unit: str = ""
    is_text: bool = False  # text is set flush left and may be folded; a number never is
    is_detail: bool = False  # left out of the terminal, which has 80 columns
    group: str = ""  # a heading over neighbouring columns, on a page

    @property
    def heading_lines(self) -> list[str]:
        words = f"{self.name} {self.unit}"
        width = max([_NARROWEST_HEADING, *map(len, words.split())])
        return textwrap.wrap(words, width, break_on_hyphens=False) or [""]

    def of(self, row: object) -> Cell:
        cell = self.cell(row)
        return Cell(cell) if isinstance(cell, str) else cell


class TableRole(Enum):
    PLAIN = auto()
    WITH_TOTAL = auto()  # in its last row
    LAYERS = auto()  # on a page, each row opens its layer in the browser
    PLANS = auto()  # on a page, it can be sorted


class Table(NamedTuple):
    columns: Sequence[Column]
    rows: Iterable[Any]  # read once, so that a batch's need not be in memory
    title: str = ""  # not in the terminal
    legend: str = ""
    role: TableRole = TableRole.PLAIN


class Picture(NamedTuple):
    description: str
    drawing: "Drawing"


class LayerBrowser(NamedTuple):
    """Only a page has one."""

    layers: Sequence[Mapping[str, object]]
    opens_on: int


Block = Heading | Paragraph | Banner | Bullets | Facts | Blanks | Table | Picture | LayerBrowser
Blocks = Iterator[Block]


class Report(NamedTuple):
    """What a page or a PDF shows."""

    title: str
    subtitle: str
    blocks: Iterable[Block]
    footer: Sequence[str]
