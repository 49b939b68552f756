"""Text and tables fit a terminal."""

from operator import itemgetter

from scanpath_cli.report.blocks import Bullets, Column, Table
from scanpath_cli.report.renderers.terminal import laid_out


def text_table(headings, rows):
    return Table([Column(name, itemgetter(index), is_text=not index) for index, name in enumerate(headings)], rows)


def shown(block, width):
    return ["".join(span.text for span in row).rstrip() for row in laid_out(block, width) if row]


def test_columns_line_up_under_their_headings_with_wide_characters_too():
    table = text_table(["Beam", "Longest jump"], [["頭部", "7"], ["a", "1,200"]])
    assert shown(table, 80) == ["      Longest", "Beam     jump", "─────────────", "頭部        7", "a       1,200"]


def test_a_table_that_is_too_wide_folds_its_widest_column_and_loses_nothing():
    lines = shown(text_table(["Name", "Spots"], [["x" * 100, "12,345"]]), 40)
    assert max(map(len, lines)) == 40 and "".join(lines).count("x") == 100 and lines[2].endswith("12,345")


def test_a_number_is_never_folded():
    assert shown(text_table(["Name", "a", "b"], [["x", "1,234,567.89", "100.0"]]), 12)[2].split() == [
        "x",
        "1,234,567.89",
        "100.0",
    ]


def test_a_bullet_hangs_and_a_flag_is_never_broken():
    bullets = Bullets("Assumed", ["See the flag --isocentre-depth."])
    assert shown(bullets, 30) == ["Assumed", " - See the flag", "   --isocentre-depth."]
