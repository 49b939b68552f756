"""Decodes text files so that they can be encoded again to the very same bytes."""

import codecs
import math
import re

from scanpath_cli import limits
from scanpath_cli.errors import OptionError, PlanError
from scanpath_cli.frozen import frozen

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Numbers and separators are the same in every legacy code page, and all other bytes are carried through.
FALLBACK_ENCODING = "cp1252"
_LINE_END = re.compile(r"(\r\r\n|\r\n|\n|\r)")
_NUMBER = re.compile(r"[+-]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")


@frozen()
class Decoded:
    text: str
    encoding: str
    mark: bytes

    def encode(self, text: str) -> bytes:
        return self.mark + text.encode(self.encoding, "surrogateescape")

    def lines(self) -> tuple[list[str], list[str]]:
        """The lines, and the end of each. The last end is empty."""
        if max(self.text.count("\n"), self.text.count("\r")) > limits.MAX_TEXT_LINES:
            raise PlanError(f"more than the limit of {limits.MAX_TEXT_LINES:,} lines. Split the plan.")
        parts = _LINE_END.split(self.text)
        lines = parts[::2]
        longest = max(lines, key=len)
        if len(longest) > limits.MAX_LINE_CHARACTERS:
            raise PlanError(
                f"line {lines.index(longest) + 1}: longer than the limit of "
                f"{limits.MAX_LINE_CHARACTERS:,} characters. Check that the file has one spot a line."
            )
        if "\0" in self.text:
            # A crash or a failed copy leaves zeros in place of lost rows.
            line_number = next(number for number, line in enumerate(lines, 1) if "\0" in line)
            raise PlanError(f"line {line_number}: a NUL byte, so the file may be damaged. Export or copy it again.")
        return lines, [*parts[1::2], ""]


def _marked_encoding(data: bytes) -> tuple[bytes, str | None]:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return mark, encoding
    # With no mark, the zero bytes of ASCII characters show how wide the characters are, and their byte order.
    start = data[:400]
    if re.match(rb"([^\0]\0\0\0){8}", start):
        return b"", "utf-32-le"
    if re.match(rb"(\0\0\0[^\0]){8}", start):
        return b"", "utf-32-be"
    even_zeros, odd_zeros = start[::2].count(0), start[1::2].count(0)
    if abs(even_zeros - odd_zeros) > len(start) / 4:
        return b"", "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    return b"", None


def decode(data: bytes, encoding: str | None) -> Decoded:
    """A byte-order mark wins over `encoding`. With neither: UTF-8 if it is valid, else a code page."""
    mark, marked = _marked_encoding(data)
    body = data[len(mark) :]
    chosen = marked or encoding or "utf-8"
    try:
        decoded = Decoded(body.decode(chosen), chosen, mark)
        if encoding and decoded.encode(decoded.text) != data:
            raise PlanError(f"would not be saved unchanged as {chosen}. Leave out --encoding.")
    except LookupError:
        raise OptionError(f"--encoding {encoding} is not known. Try utf-8, cp1252 or shift_jis.") from None
    except UnicodeError as error:
        if marked or encoding:
            place = len(mark) + getattr(error, "start", 0)
            raise PlanError(f"byte {place}: not valid {chosen}. Save the file again as UTF-8.") from None
        return Decoded(body.decode(FALLBACK_ENCODING, "surrogateescape"), FALLBACK_ENCODING, b"")
    return decoded


def head_lines(head: bytes) -> list[str]:
    """The first lines of a file, well enough to tell its format; none if it is not text."""
    mark, encoding = _marked_encoding(head)
    text = head[len(mark) :].decode(encoding or "utf-8", "replace")
    # NUL bytes after a clean line are damage to report, where a batch would skip a binary file unremarked.
    before, nul, _ = text.partition("\0")
    lines = _LINE_END.split(before)[::2]
    if nul and (len(lines) < 2 or re.search(r"[\x01-\x08\x0e-\x1f]", before)):
        return []
    return lines


def is_number(text: str) -> bool:
    return _NUMBER.fullmatch(text) is not None


def finite_number(text: str) -> float | None:
    """For a value that a file need not state."""
    if is_number(text) and math.isfinite(float(text)):
        return float(text)
    return None


def not_a_number(text: str, line_number: int, what: str) -> PlanError:
    # Words are not quoted: a stray row may hold a patient's name or ID.
    numeric = re.fullmatch(r"[-+0-9.,eE ']{1,24}|[+-]?(nan|inf|infinity)|#[A-Z/0]+[!?]?", text, re.IGNORECASE)
    if not text:
        found = "empty"
    elif numeric:
        found = f"{text!r}, not a finite number"
    else:
        found = "text, not a number"
    return PlanError(f"line {line_number}: {what} is {found}. Correct that row.")


def number(text: str, line_number: int, what: str) -> float:
    text = text.strip()
    if not is_number(text):
        raise not_a_number(text, line_number, what)
    return float(text)


def count(text: str, line_number: int, what: str) -> int:
    value = number(text, line_number, what)
    if not (value.is_integer() and value >= 0):
        raise PlanError(f"line {line_number}: {what} must be a whole number. Correct that row.")
    return int(value)


def plural(number: int, noun: str) -> str:
    """Such as "1 spot" or "1,200 switches", for messages."""
    return f"{number:,} {noun}{'' if number == 1 else 'es' if noun.endswith('ch') else 's'}"
