import threading

import pytest

from scanpath_cli.threads import in_relay, side_by_side, using_threads


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_items_are_drawn_at_the_same_moments_with_any_number_of_threads(threads):
    results = []

    def items():
        for _ in range(6):
            yield len(results)

    with using_threads(threads):
        for result in side_by_side(str, items(), at_once=3):
            results.append(result)
    assert results == ["0", "0", "0", "1", "2", "3"]


def test_two_calls_run_at_the_same_time_and_no_thread_is_left():
    before = threading.active_count()
    meeting = threading.Barrier(2, timeout=30)
    with using_threads(2):
        assert sorted(side_by_side(lambda _: meeting.wait(), range(2))) == [0, 1]
    assert threading.active_count() == before


def test_a_task_that_shares_its_own_work_does_it_alone():
    def task(_):
        return set(side_by_side(lambda _: threading.get_ident(), range(4))) == {threading.get_ident()}

    with using_threads(2):
        assert all(side_by_side(task, range(4)))


def test_a_block_of_one_thread_leaves_the_threads_around_it_alone():
    """A worker that is forked within the outer block has none of them, and would wait for ever."""
    with using_threads(2), using_threads(1):
        assert set(side_by_side(lambda _: threading.get_ident(), range(4))) == {threading.get_ident()}


def test_an_error_in_a_thread_reaches_the_caller():
    with using_threads(2), pytest.raises(ZeroDivisionError):
        list(side_by_side(lambda number: 1 / number, [1, 0, 2]))


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("count", [0, 1, 2, 7])
def test_a_relay_draws_each_item_after_the_result_two_before_it(threads, count):
    results = []
    with using_threads(threads):
        in_relay(str, (len(results) for _ in range(count)), results.append)
    assert results == [str(max(index - 1, 0)) for index in range(count)]


@pytest.mark.parametrize("numbers", [[0, 1, 1, 1], [1, 0, 1, 1], [1, 1, 1, 0]])
def test_an_error_in_either_thread_of_a_relay_ends_both(numbers):
    with using_threads(2), pytest.raises(ZeroDivisionError):
        in_relay(lambda number: 1 / number, iter(numbers), [].append)
