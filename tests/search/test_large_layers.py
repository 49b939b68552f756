import os
import signal
import threading

import numpy as np
import pytest
from builders import length
from geometry import crossings, islands

from scanpath_cli import Options
from scanpath_cli.search import anneal, windows
from scanpath_cli.search.layer import LayerTask, solve_layer, solve_points


@pytest.fixture
def small_counts_as_large(monkeypatch):
    monkeypatch.setattr(anneal, "THREADED_SPOTS", 100)
    monkeypatch.setattr(anneal, "_LARGE_SPOTS", 100)


def use_windows(monkeypatch):
    monkeypatch.setattr(windows, "WHOLE_SPOTS", 100)
    monkeypatch.setattr(windows, "WINDOW_SPOTS", 150)


@pytest.mark.parametrize("pin", ["none", "first", "both"])
@pytest.mark.parametrize("paintings", [1, 2])
def test_windows_come_close_to_solving_the_layer_whole(monkeypatch, pin, paintings):
    xy = islands(500, 3)
    task = LayerTask(xy, paintings, Options(effort="fast", pin=pin))
    whole = length(xy[solve_layer(task).order], paintings > 1)
    use_windows(monkeypatch)
    order = solve_layer(task).order
    assert sorted(order) == list(range(500))
    assert crossings(xy[order]) == 0
    assert length(xy[order], paintings > 1) < 1.02 * whole
    assert pin == "none" or order[0] == 0
    assert pin != "both" or order[-1] == 499


@pytest.mark.parametrize("in_windows", [False, True])
def test_the_number_of_threads_never_changes_the_order(monkeypatch, small_counts_as_large, in_windows):
    if in_windows:
        use_windows(monkeypatch)
    xy = islands(400, 5)
    alone, *shared = (solve_layer(LayerTask(xy, 1, Options(), threads)).order for threads in (1, 2, 5))
    assert all(np.array_equal(alone, order) for order in shared)


def test_a_large_layer_is_searched_on_the_threads_asked_for(monkeypatch, small_counts_as_large):
    short_run = anneal._Search.short_run
    threads_seen = set()

    def noting_the_thread(*arguments):
        threads_seen.add(threading.current_thread())
        return short_run(*arguments)

    monkeypatch.setattr(anneal._Search, "short_run", noting_the_thread)
    solve_points(islands(400, 5), Options(), threads=2)
    assert len(threads_seen - {threading.main_thread()}) == 2


@pytest.mark.skipif(os.name == "nt", reason="a process cannot send itself Ctrl-C on Windows")
@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_ends_runs_that_would_go_on_for_hours(monkeypatch, small_counts_as_large, threads):
    short_run = anneal._Search.short_run
    interrupt = threading.Timer(0.05, os.kill, [os.getpid(), signal.SIGINT])

    def interrupted(search, run, seed):
        if run == 0:
            interrupt.start()
        return short_run(search, run, seed)

    monkeypatch.setattr(anneal._Search, "short_run", interrupted)
    monkeypatch.setitem(anneal.BUDGETS, "fast", anneal.BUDGETS["fast"]._replace(run_work_per_spot=1e9))
    threads_before = set(threading.enumerate())
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            solve_points(islands(400, 5), Options(effort="fast"), threads)
    finally:
        signal.signal(signal.SIGINT, handler)
    interrupt.join()
    assert set(threading.enumerate()) <= threads_before


def test_a_shuffled_grid_of_over_a_thousand_spots_gets_a_perfect_loop():
    xy = np.random.default_rng(0).permutation(np.indices((34, 34)).reshape(2, -1).T * 2.0)
    order = solve_layer(LayerTask(xy, 2, Options())).order
    assert length(xy[order], True) == pytest.approx(34 * 34 * 2)
