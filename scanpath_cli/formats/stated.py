"""What the text formats share in judging what a file states besides its spots."""

import math
import re
from collections.abc import Iterable, Sequence

from scanpath_cli.errors import PlanError
from scanpath_cli.options import ReadOptions
from scanpath_cli.plan import Direction

CUT_SHORT = "The file may be cut short: export it again."
FWHM_PER_SIGMA = math.sqrt(8 * math.log(2))
_OFF_WORDS = ("", "-", "out", "off", "no", "none", "false", "n", "na", "n/a", "null")
_MOVEMENT = re.compile(r"\barc|rotat|dynamic|motion|moving|track|gating|rescan|repaint|continuous", re.IGNORECASE)
_MOST_TOTALS_NAMED = 3


def no_screen(head: bytes, options: ReadOptions) -> bool:
    """`Reader.screen` for a format whose files are all plans, and do not state who wrote them."""
    return False


def is_off(setting: str) -> bool:
    """Whether a device's setting says that it is not in the beam."""
    return setting.lower() in _OFF_WORDS or re.fullmatch(r"[-+]?0+([.,]0*)?", setting) is not None


def direction_of(
    gantry_deg: float | None, couch_deg: float | None = None, other: Iterable[tuple[str, str]] = ()
) -> Direction:
    """Angles run from 0 to 360, as in DICOM, so that -90 and 270 are one direction."""
    gantry_deg, couch_deg = (None if angle is None else angle % 360 for angle in (gantry_deg, couch_deg))
    return Direction(gantry_deg, couch_deg, tuple(other))


def round_spot_mm(fwhm_mm: float) -> tuple[float, float] | None:
    """A focus as a layer's spot size. Zero stands for none."""
    return (fwhm_mm, fwhm_mm) if 0 < fwhm_mm < math.inf else None


def miscounted(statement: str, stated: float, found: int) -> PlanError:
    """For a count that the rows do not bear out. `statement` gives its place and what it says."""
    advice = CUT_SHORT if found < stated else "Rows may have been added or repeated: export the file again."
    return PlanError(f"{statement}, but {found} follow. {advice}")


def adds_up(stated: float, total: float) -> bool:
    """Equal but for the rounding of numbers written with a few digits."""
    return math.isclose(stated, total, rel_tol=1e-3)


def listing(names: Sequence[str], most: int = 6) -> str:
    """As in "a, b and c"."""
    if len(names) > most:
        names = [*names[:most], f"{len(names) - most} more"]
    if len(names) == 1:
        return names[0]
    return f"{', '.join(names[:-1])} and {names[-1]}"


class Findings:
    """Collects a reader's warnings, so that a fault on every layer does not fill the screen."""

    def __init__(self) -> None:
        self._wrong_totals: list[str] = []
        self._unknown_lines: list[str] = []

    def check_total(self, line_number: int, what: str, stated: float | None, total: float) -> bool:
        """Whether a stated total, if there is one, is that of its rows."""
        if stated is None or adds_up(stated, total):
            return True
        self._wrong_totals.append(
            f"At line {line_number} {what} states a total of {stated:g}, but its rows sum to {total:g}. "
            "Both stay as they are: check the file."
        )
        return False

    def unknown_header(self, line_number: int, entry: str) -> str | None:
        """Notes an unknown entry of a file's header. Returns a reason to keep the order if it speaks of movement.

        The entry is never quoted, since it may name a patient.
        """
        if _MOVEMENT.search(entry.replace("_", " ")):
            return f"line {line_number} of the header is not known, and speaks of movement or rescanning"
        self._unknown_lines.append(str(line_number))
        return None

    @property
    def warnings(self) -> list[str]:
        warnings = self._wrong_totals[:_MOST_TOTALS_NAMED]
        if len(self._wrong_totals) > len(warnings):
            warnings.append(f"{len(self._wrong_totals) - len(warnings)} more totals differ from their rows.")
        if self._unknown_lines:
            warnings.append(
                f"The header has an unknown entry at line {listing(self._unknown_lines)}. It is kept, but not used."
            )
        return warnings
