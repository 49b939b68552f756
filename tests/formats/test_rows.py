"""The writer of all text formats, and the comparison that checks it."""

from dataclasses import replace

import numpy as np
import pytest
from text_plans import parsed

from scanpath_cli import PlanError, ReadOptions
from scanpath_cli.formats import parse_plan
from scanpath_cli.formats.rows import RowSource, check_rows, row_differences
from scanpath_cli.plan import Difference
from scanpath_cli.text import Decoded

HEAD = "beam,energy_mev,x_mm,y_mm,mu,keep_order\n"
A, B, C, D = "3,100,0,0,1,0\n", "3,100,1,0,1,0\n", "3,90,0,0,1,1\n", "3,90,1,0,1,1\n"
PLAN = HEAD + A + B + "# note\n" + C + D


def rewritten(letters, spot_rows, orders, closing_rows=None):
    """One letter a row."""
    closing = {layer: np.array(rows) for layer, rows in (closing_rows or {}).items()}
    source = RowSource(
        Decoded("", "ascii", b""), list(letters), [""] * len(letters), list(map(np.array, spot_rows)), closing
    )
    return source.rewrite(list(map(np.array, orders))).data.decode()


def differences(text, original=PLAN):
    return list(row_differences(parsed(original), parsed(text)))


def test_an_order_names_the_spot_that_comes_at_each_place():
    assert rewritten("#abc#de", [[[1], [2], [3]], [[5], [6]]], [[2, 0, 1], [1, 0]]) == "#cab#ed"


def test_the_rows_of_one_spot_move_as_one_and_past_a_comment():
    assert rewritten("aA#bBcC", [[[0, 1], [3, 4], [5, 6]]], [[1, 2, 0]]) == "bB#cCaA"


def test_a_closing_list_takes_the_order_of_its_own_layer():
    spot_rows = [[[0], [1]], [[2], [3], [4]], [[9], [10]]]
    orders = [[0, 1], [2, 0, 1], [1, 0]]
    assert rewritten("xyabc#ABCuv", spot_rows, orders, {1: [[6], [7], [8]]}) == "xycab#CABvu"


def test_scattered_rows_are_gathered_by_layer():
    assert rewritten("axby", [[[0], [2]], [[1], [3]]], [[1, 0], [0, 1]]) == "baxy"


def test_a_file_with_no_layers_is_unchanged():
    assert rewritten("abc", [], []) == "abc"


@pytest.mark.parametrize("orders", [[], [[0], [0]]])
def test_there_must_be_one_order_for_each_layer(orders):
    with pytest.raises(ValueError, match="zip"):
        rewritten("a", [[[0]]], orders)


def test_line_ends_stay_in_place_and_the_encoding_is_kept():
    source = RowSource(Decoded("", "utf-16-be", b"\xfe\xff"), ["é", "b", "c"], ["\r\n", "\n", ""], [np.c_[0:3]])
    result = source.rewrite([np.array([2, 0, 1])])
    assert (result.data, result.removed) == (b"\xfe\xff" + "c\r\né\nb".encode("utf-16-be"), ())


def test_a_bad_spot_is_named_by_its_line():
    with pytest.raises(PlanError, match=r"^line 12: the weight is negative\. Correct that row\.$"):
        check_rows(np.zeros((3, 2)), np.array([1, -1, 1]), [10, 12, 14])


def test_an_allowed_order_is_no_difference_in_either_direction():
    swapped = PLAN.replace(A + B, B + A)
    assert differences(swapped) == differences(PLAN, swapped) == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (PLAN + "\n", Difference("rows", "7 became 8")),
        (PLAN.replace("\n", "\r\n", 1), Difference("line ends", "differ")),
        (PLAN.replace("note", "nose"), Difference("row 4", "differs, though it holds no spot")),
        (PLAN.replace(B, "3,100,1.0,0,1,0\n"), Difference("rows", "their text differs", 3, 1)),
        (PLAN.replace(C + D, D + C), Difference("rows", "their text differs", 3, 2)),
        ("\ufeff" + PLAN, Difference("encoding", "differs")),
    ],
    ids=["row added", "line end", "comment", "spelling of a spot", "order that must stay", "byte-order mark"],
)
def test_each_other_change_is_one_difference(text, expected):
    assert differences(text) == [expected]


def test_another_encoding_with_no_mark_is_a_difference():
    other = parse_plan(PLAN.encode("utf-16-le"), "plan", ReadOptions())
    assert list(row_differences(parsed(PLAN), other)) == [Difference("encoding", "differs")]


def test_layers_that_do_not_pair_up_are_left_to_the_check_of_the_spots():
    assert differences(PLAN.replace(B, B.replace("100", "95"))) == []


def test_a_closing_row_belongs_to_its_spot():
    def with_closing(first, second):
        plan = parsed(HEAD + A + B + f"# {first}\n# {second}\n")
        return replace(plan, source=replace(plan.source, closing_rows={0: np.array([[3], [4]])}))

    found = list(row_differences(with_closing("a", "b"), with_closing("b", "a")))
    assert found == [Difference("rows", "their text differs", 3, 1)]
