"""Text and tables fit a terminal."""

from scanpath_cli.report.terminal import bullets, text_table
from scanpath_cli.report.terminal.layout import laid_out


def shown(block, width):
    return ["".join(span.text for span in row).rstrip() for row in laid_out(block, width)]


def test_columns_line_up_under_their_headings_with_wide_characters_too():
    table = text_table(["Beam", "Path\nmm"], [["頭部", "7"], ["a", "1,200"]])
    assert shown(table, 80) == ["       Path", "Beam     mm", "───────────", "頭部      7", "a     1,200"]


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
    _, entry = bullets("Assumed", ["See the flag --isocentre-depth."])
    assert shown(entry, 30) == [" - See the flag", "   --isocentre-depth."]
