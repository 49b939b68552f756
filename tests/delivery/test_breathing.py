"""Patterns of breathing: those that are drawn, and those that are read from a recording and mended."""

from pathlib import Path

import numpy as np
import pytest
from builders import SHARED, needs_shared

from scanpath_cli import OptionError
from scanpath_cli.delivery.breathing import irregular_traces
from scanpath_cli.delivery.motion import Motion
from scanpath_cli.delivery.recordings import Recording

TIMES_S = np.arange(400) / 10


def breath(times_s, period_s=4.0):
    """Of depth 1, about its mean."""
    return np.cos(np.pi * times_s / period_s) ** 4 - 3 / 8


def table(header, *columns, separator=",", decimal="."):
    rows = [separator.join(f"{cell:.4f}".replace(".", decimal) for cell in row) for row in zip(*columns, strict=True)]
    return [header, *rows]


def read(lines):
    Path("trace.csv").write_text("\n".join(lines))
    return Recording.read(Path("trace.csv"))


def assert_is_breath(trace, period_s=4.0, within=0.03):
    """For three times its length, so also where it starts again."""
    times_s = np.arange(0, 3 * trace.duration_s, 0.07)
    assert trace.at(times_s) == pytest.approx(breath(times_s, period_s), abs=within)
    assert trace.period_s == pytest.approx(period_s, rel=0.02)


def test_irregular_breaths_rest_at_exhale_and_vary_in_length_and_depth():
    (trace,) = irregular_traces(5.0, seed=0, count=1, duration_s=3000)
    values = trace.values
    peaks = np.flatnonzero((values > np.roll(values, 1)) & (values > np.roll(values, -1)))
    lengths_s, depths = np.diff(peaks) * trace.step_s, values[peaks] - values.min()
    assert (values.mean(), values.min(), depths.mean()) == pytest.approx((0, -3 / 8, 1), abs=0.01)
    assert lengths_s.mean() == pytest.approx(trace.period_s, rel=0.01) and trace.duration_s >= 3000
    assert depths.std() == pytest.approx(0.12, abs=0.015)
    # From peak to peak is the mean of two breaths.
    assert lengths_s.std() / lengths_s.mean() == pytest.approx(0.12 / np.sqrt(2), abs=0.015)
    assert np.abs(values - np.roll(values, 1)).max() < 0.12


@pytest.mark.parametrize(("period_s", "shortest_s", "longest_s"), [(None, 3, 6), (2.0, 1.8, 2.2)])
def test_irregular_periods_are_spread_over_their_range(period_s, shortest_s, longest_s):
    periods_s = [trace.period_s for trace in irregular_traces(period_s, seed=3, count=16, duration_s=20)]
    assert np.histogram(periods_s, 16, (shortest_s, longest_s))[0].tolist() == [1] * 16


def test_a_seed_decides_the_patterns():
    first, again, other = (irregular_traces(None, seed, 2, 20)[0].values[:200] for seed in (1, 1, 2))
    assert np.array_equal(first, again) and not np.allclose(first, other, atol=0.1)


@pytest.mark.parametrize(
    "lines",
    [
        table("time_s,amplitude_mm", TIMES_S, 7 * breath(TIMES_S) + 50),
        table("Amplitude (cm);Time (ms)", breath(TIMES_S), 1000 * TIMES_S + 9e6, separator=";", decimal=","),
        table('"Frame"\t"Timestamp"\t"signal"', np.arange(400), 1000 * TIMES_S, breath(TIMES_S), separator="\t"),
        table("Breathing, room 2\nt,belt\nms,V", 1000 * TIMES_S, breath(TIMES_S)),
        table("# no header", TIMES_S, breath(TIMES_S), separator=" "),
        table("time,depth,phase,valid", TIMES_S, breath(TIMES_S), TIMES_S % 4, np.ones(400)),
        table("time,depth", TIMES_S[:40], breath(TIMES_S[:40])),
        table("time,depth", TIMES_S[:333], breath(TIMES_S[:333])),
        table("time,depth", np.arange(8000) / 500, breath(np.arange(8000) / 500)),
    ],
    ids=["plain", "commas", "frames", "row of units", "bare", "flags", "one breath", "ends mid-breath", "500 Hz"],
)
def test_a_table_in_any_form_gives_the_same_breathing(lines):
    (trace,) = read(lines).traces
    assert_is_breath(trace)


def test_each_displacement_is_a_trace_and_may_end_early():
    lines = table("time_s,first_mm,second_mm", TIMES_S, breath(TIMES_S), 3 * breath(TIMES_S, 5))
    first, second = read(lines[:300] + [line.rpartition(",")[0] + "," for line in lines[300:]]).traces
    assert_is_breath(first)
    assert_is_breath(second, 5)


def test_one_column_keeps_its_sign():
    (trace,) = read(table("time_s,depth", TIMES_S, -breath(TIMES_S))).traces
    assert trace.values[0] == pytest.approx(-5 / 8, abs=0.02)


@pytest.mark.parametrize("axis", [(1, 2, 9), (1, 2, -9), (-5, 0, 0)])
def test_a_marker_gives_its_main_axis_with_exhale_where_it_rests(axis):
    positions = np.outer(breath(TIMES_S), axis) + np.array([-480, 3, 66])
    recording = read(table("time_s,x,y,z", TIMES_S, *positions.T))
    (trace,) = recording.traces
    assert_is_breath(trace)
    assert "x, y, z as one marker" in " ".join(recording.notes)


def test_two_markers_are_two_traces():
    columns = [size * breath(TIMES_S, period_s) for period_s in (4, 5) for size in (1, 3)]
    first, second = read(table("t,x1_mm,y1_mm,x2_mm,y2_mm", TIMES_S, *columns)).traces
    assert_is_breath(first)
    assert_is_breath(second, 5)


@pytest.mark.parametrize(
    ("row", "fault", "said"),
    [
        (400, "0,0", "out of order in 1 row"),
        (100, "0.3,50", "out of order in 1 row"),
        (100, "9999,50", "out of order in 1 row"),
        (100, ",50", "out of order in 1 row"),
        (100, "9.9,0", "wild one for depth in 1 row"),
        (100, "9.9,NaN", "wild one for depth in 1 row"),
        (100, "9.9,9999", "wild one for depth in 1 row"),
        (400, "86400,56", "1 gap"),
    ],
)
def test_a_faulty_row_is_dropped_and_named(row, fault, said):
    lines = table("time_s,depth", TIMES_S, 10 * breath(TIMES_S) + 50)
    lines[row] = fault
    recording = read(lines)
    assert_is_breath(recording.traces[0])
    assert said in " ".join(recording.notes)


def test_zeros_at_exhale_are_real():
    recording = read(table("time_s,depth", TIMES_S, np.round(breath(TIMES_S) + 3 / 8, 2)))
    assert_is_breath(recording.traces[0])
    assert len(recording.notes) == 1


def test_a_drift_is_taken_out_and_named():
    recording = read(table("time_s,depth", TIMES_S, breath(TIMES_S) + TIMES_S / 80))
    assert_is_breath(recording.traces[0])
    assert "drifts by 50%" in " ".join(recording.notes)


def test_noise_makes_no_breaths():
    noise = np.random.default_rng(0).normal(0, 0.03, 400)
    (trace,) = read(table("time_s,depth", TIMES_S, breath(TIMES_S) + noise)).traces
    assert trace.period_s == pytest.approx(4, rel=0.02)


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ([], "no header row names a time column"),
        (["time_s,depth"], "no rows"),
        (["time_s,depth", "sec,mm", "0,1", "1,2"], "one unit in its heading and another"),
        (["time_s,depth", "0,1", "1,2"], "only 2 rows"),
        (["time_s,depth", "about 0,1", "1,2"], "line 2: column 1 is text"),
        (table("time_s,frame", TIMES_S, np.arange(400)), "no column holds a displacement"),
        (table("time (h),depth", TIMES_S, breath(TIMES_S)), "must be s or ms"),
        (table("time_s,depth", TIMES_S, np.ones(400)), "no column rises and falls"),
        (table("time_s,depth", TIMES_S, TIMES_S), "no column rises and falls"),
        (table("time_s,depth", TIMES_S[::-1], breath(TIMES_S)), "rises in only 1 of 400 rows"),
        (table("time_s,depth", 1000 * TIMES_S, breath(TIMES_S)), "Check the unit of its time"),
        (table("time_s,depth", TIMES_S, np.arange(400) % 2 + 5), "is noise"),
    ],
)
def test_a_table_that_is_no_breathing_is_refused(lines, said):
    with pytest.raises(OptionError, match=f"trace.csv: .*{said}"):
        read(lines)


def test_one_regular_recording_meets_the_beam_in_every_phase():
    """Its 16 breaths would give 16 equal patterns, if they started at even steps."""
    times_s = np.arange(640) / 10
    patterns = Motion((1, 0), recordings=read(table("t,depth", times_s, breath(times_s))).traces).patterns
    starts_s = np.array([pattern.start_s for pattern in patterns])
    assert np.sort(starts_s % 4) == pytest.approx(np.arange(16) / 4, abs=0.11) and starts_s.max() > 50


@needs_shared
@pytest.mark.parametrize(("name", "period_s", "dropped"), [("regular", 5.6, 2), ("irregular", 6.1, 6)])
def test_real_recordings(name, period_s, dropped):
    recording = Recording.read(SHARED / f"motion/marker_{name}.csv")
    (trace,) = recording.traces
    assert trace.period_s == pytest.approx(period_s, abs=0.1) and -0.5 < trace.values.min() < trace.values.max() < 1.1
    assert f"out of order in {dropped} rows" in " ".join(recording.notes)
