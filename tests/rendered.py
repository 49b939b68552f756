"""Reads tables back from the terminal, a page and a PDF, without the package's code."""

import html
import re
import shutil
import subprocess
from collections import defaultdict
from typing import NamedTuple

import pytest

needs_poppler = pytest.mark.skipif(not shutil.which("pdftotext"), reason="needs pdftotext")

NUMBER = r"[-+]?\d[\d,]*(?:\.\d+)?(?:e[-+]?\d+)?"
_CELL = re.compile(rf"(?:^| )({NUMBER}(?: → {NUMBER})?(?:%| s| pt| /s)?(?:, {NUMBER}%)?)$")


class Word(NamedTuple):
    text: str
    right: float


def pdf_text(path, *flags):
    return " ".join(subprocess.check_output(["pdftotext", "-layout", *flags, path, "-"], encoding="utf-8").split())


def terminal_lines(text):
    lines = [line for line in text.splitlines() if not line.startswith("─")]
    return [[Word(word[0], word.end()) for word in re.finditer(r"\S+", line)] for line in lines]


def pdf_lines(path):
    boxes = subprocess.check_output(["pdftotext", "-bbox", path, "-"], encoding="utf-8")
    lines = defaultdict(list)
    for sheet, content in enumerate(boxes.split("<page ")):
        for right, bottom, text in re.findall(r'xMax="([\d.]+)" yMax="([\d.]+)">([^<]*)', content):
            lines[sheet, round(float(bottom))].append(Word(html.unescape(text), float(right)))
    return [sorted(lines[place], key=lambda word: word.right) for place in sorted(lines)]


def cells_under(lines, heading):
    """The numbers under a heading that is set flush right on one line or several, wherever it stands."""
    cells = []
    for index, line in enumerate(lines):
        for right in (word.right for word in line if _is_heading(lines[: index + 1], word.right, heading)):
            for below in lines[index + 1 :]:
                if not (cell := _CELL.search(_text_up_to(below, right))):
                    break
                cells.append(cell[1])
    return cells


def _text_up_to(line, right):
    """Empty unless a word ends just there."""
    words = [word for word in line if word.right < right + 0.5]
    return " ".join(word.text for word in words) if words and words[-1].right > right - 0.5 else ""


def _is_heading(lines, right, heading):
    """Whether the last of these lines end with it, read from the bottom up."""
    words = heading.split()
    for line in reversed(lines):
        found, wanted = _text_up_to(line, right).split(), len(words)
        while words and found and words[-1] == found.pop():
            words.pop()
        if len(words) in (0, wanted):
            break
    return not words


def page_columns(page):
    """The cells of all tables, by their heading. A heading over several columns comes first in each of theirs."""

    def plain(markup):
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())

    columns = defaultdict(list)
    for head, body in re.findall(r"<thead>(.*?)</thead>(.*?)</table>", page, re.S):
        *above, own = head.split("</tr>")[:-1]
        headings = [plain(heading) for heading in re.findall(r"<th\b[^>]*>(.*?)</th>", own, re.S)]
        if above:
            spans = re.findall(r'colspan="(\d+)">(.*?)</th>', above[0])
            groups = [group for span, group in spans for _ in range(int(span))]
            headings = [f"{group} {heading}".strip() for group, heading in zip(groups, headings, strict=True)]
        for row in body.split("</tr>")[:-1]:
            for heading, cell in zip(headings, re.findall(r"<td\b[^>]*>(.*?)</td>", row, re.S), strict=True):
                columns[heading].append(plain(cell))
    return columns
