"""Makes traces of recorded breathing: drops what is faulty, takes out drift, and scales the mean breath to 1."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np
from numpy.typing import NDArray

from scanpath_cli.delivery.breathing import Trace
from scanpath_cli.delivery.compare import median
from scanpath_cli.errors import PlanError
from scanpath_cli.files import errors_about
from scanpath_cli.formats.traces import Signal, TraceTable, read_trace_table
from scanpath_cli.plan import Floats
from scanpath_cli.text import plural

_MOST_TRACES = 256
_LEAST_SAMPLES = 8
_LEAST_SAMPLES_PER_BREATH = 4
_FINEST_STEP_S = 0.02
_LONGEST_GAP_S = 1.0  # that is bridged by a straight line
_LIKELY_PERIODS_S = (0.5, 30.0)
_SPIKE_RANGES = 3  # how far a value may lie outside the usual range
_NOTABLE_DRIFT = 0.05  # of a breath's depth

Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class Recording:
    traces: tuple[Trace, ...]
    notes: tuple[str, ...]  # sentences on what was read, assumed and dropped

    @classmethod
    def read(cls, path: Path) -> Self:
        """Raises OptionError for a file that cannot be used."""
        with errors_about(path):
            table = read_trace_table(path)
            if len(table.signals) > _MOST_TRACES:
                raise PlanError(
                    f"it has {len(table.signals)} traces, and {_MOST_TRACES} are the most. Keep fewer columns."
                )
            notes = list(table.notes)
            in_time = _in_time(table.times_s, notes)
            traces = []
            for signal in table.signals:
                if trace := _trace(table, signal, in_time, notes):
                    traces.append(trace)
            if not traces:
                raise PlanError("no column rises and falls as breathing does. Give at least one whole breath.")
        return cls(tuple(traces), tuple(f"{path.name} {note}" for note in (_summary(traces), *notes)))


def _summary(traces: list[Trace]) -> str:
    def span(values: list[float], form: str) -> str:
        return " to ".join(dict.fromkeys(format(value, form) for value in (min(values), max(values))))

    return (
        f"gives {plural(len(traces), 'trace')} of {span([trace.duration_s for trace in traces], '.0f')} s, with a "
        f"breath every {span([trace.period_s for trace in traces], '.1f')} s."
    )


def _in_time(times_s: Floats, notes: list[str]) -> Mask:
    """The most rows whose times rise, so that one wild stamp costs one row."""
    ends_s: list[float] = []  # the earliest end of a rising run of each length
    lengths = np.zeros(len(times_s), np.intp)
    for row in np.flatnonzero(~np.isnan(times_s)).tolist():
        place = bisect_left(ends_s, times_s[row])
        ends_s[place : place + 1] = [times_s[row]]
        lengths[row] = place + 1
    kept, wanted = np.zeros(len(times_s), np.bool_), len(ends_s)
    for row in reversed(range(len(times_s))):
        if wanted and lengths[row] == wanted:
            kept[row], wanted = True, wanted - 1
    if len(times_s) < _LEAST_SAMPLES:
        raise PlanError(f"it has only {plural(len(times_s), 'row')}. Give at least one whole breath.")
    if 2 * len(ends_s) <= len(times_s):
        raise PlanError(
            f"its time rises in only {len(ends_s)} of {len(times_s)} rows. Give one recording a file, in order of time."
        )
    if not kept.all():
        notes.append(f"has a time that is missing or out of order in {plural(int((~kept).sum()), 'row')}: dropped.")
    return kept


def _trace(table: TraceTable, signal: Signal, in_time: Mask, notes: list[str]) -> Trace | None:
    """None for a signal that is no breathing."""
    name = ", ".join(signal.headings)
    times_s, positions = table.times_s[in_time], signal.values[in_time]
    sound = _sound_rows(positions)
    if not sound.all():
        notes.append(f"has zeros, no value or a wild one for {name} in {plural(int((~sound).sum()), 'row')}: dropped.")
    times_s, positions = times_s[sound], positions[sound]
    if len(times_s) < _LEAST_SAMPLES:
        notes.append(f"has too few values for {name}, which is left out.")
        return None

    step_s, evenly, gaps = _evenly_sampled(times_s, positions)
    values = _along_main_axis(evenly)
    breaths = _breaths(values)
    if not breaths:
        notes.append(f"has no whole breath in {name}, which is left out.")
        return None
    period_s = step_s * sum(breath.stop - breath.start for breath in breaths) / len(breaths)
    _require_breathing(name, period_s, step_s, table.is_time_unit_stated)
    if len(signal.headings) > 1:
        notes.append(f"has {name} as one marker. Its main axis is used, with exhale at the end where it rests longer.")
    if gaps:
        notes.append(f"has {plural(gaps, 'gap')} of over {_LONGEST_GAP_S:g} s in {name}: cut out.")

    drift = _drift(values, breaths)
    values = values - drift
    depth = np.mean([np.ptp(values[breath]) for breath in breaths])
    if np.ptp(drift) > _NOTABLE_DRIFT * depth:
        notes.append(f"drifts by {np.ptp(drift) / depth:.0%} of a breath's depth in {name}: taken out.")
    values = values[: _seamless_end(values, period_s / step_s)]
    return Trace(step_s, (values - values.mean()) / depth, period_s)


def _sound_rows(positions: Floats) -> Mask:
    """A tracker writes zeros where it loses its marker. They are real only if the other values come near 0."""
    sound = np.asarray(~np.isnan(positions).any(axis=1))
    is_zero = ~positions.any(axis=1)
    others = positions[sound & ~is_zero]
    if len(others) < _LEAST_SAMPLES:
        return sound
    low, high = _usual_range(others)
    width = (high - low).max()
    if (low > width / 4).any() or (high < -width / 4).any():
        sound &= ~is_zero
    if width:
        sound &= ((positions >= low - _SPIKE_RANGES * width) & (positions <= high + _SPIKE_RANGES * width)).all(axis=1)
    return sound


def _usual_range(values: Floats) -> tuple[Floats, Floats]:
    """The 5th and 95th percentile along the first axis."""
    rising, outside = np.sort(values, axis=0), len(values) // 20
    return rising[outside], rising[-1 - outside]


def _evenly_sampled(times_s: Floats, positions: Floats) -> tuple[float, Floats, int]:
    """The step, the positions at each, and the number of gaps that were cut out."""
    steps_s = np.diff(times_s)
    usual_s = median(steps_s)
    is_gap = steps_s > max(_LONGEST_GAP_S, 2 * usual_s)
    steps_s[is_gap] = usual_s
    elapsed_s = np.append(0, steps_s.cumsum())
    step_s = max(usual_s, min(_FINEST_STEP_S, elapsed_s[-1] / _LEAST_SAMPLES))
    even_s = step_s * np.arange(round(elapsed_s[-1] / step_s) + 1)
    return step_s, np.column_stack([np.interp(even_s, elapsed_s, axis) for axis in positions.T]), int(is_gap.sum())


def _along_main_axis(positions: Floats) -> Floats:
    """One column keeps its sign. A marker's axis has none, so it points away from where the marker rests."""
    centred = positions - positions.mean(axis=0)
    if positions.shape[1] == 1:
        return np.asarray(centred[:, 0])
    # A drift is no part of the breathing, and must not turn its axis.
    time = np.linspace(-1, 1, len(centred))
    level = centred - np.outer(time, time @ centred / (time @ time))
    axis = np.linalg.eigh(level.T @ level)[1][:, -1]
    along: Floats = centred @ axis
    return along if np.sum((level @ axis) ** 3) >= 0 else -along


def _breaths(values: Floats) -> list[slice]:
    """From one rise through the middle of the range to the next. A trace that rises and falls once is one breath."""
    time = np.linspace(-1, 1, len(values))
    level = values - time * (time @ values) / (time @ time)
    if np.ptp(level) <= 0.01 * np.ptp(values) or not np.ptp(values):
        return []
    rises = list(_rises(level))
    if len(rises) > 1:
        return [slice(start, stop) for start, stop in pairwise(rises)]
    comes_back = abs(values[-1] - values[0]) < np.ptp(values) / 2
    return [slice(0, len(values))] if comes_back else []


def _rises(values: Floats) -> Iterator[int]:
    """Each must follow a clear fall, so that noise makes no breath."""
    low, high = _usual_range(values)
    below, above = low + 0.35 * (high - low), low + 0.55 * (high - low)
    has_fallen = False
    for index, value in enumerate(values.tolist()):
        if value < below:
            has_fallen = True
        elif value > above and has_fallen:
            has_fallen = False
            yield index


def _require_breathing(name: str, period_s: float, step_s: float, is_time_unit_stated: bool) -> None:
    if period_s < _LEAST_SAMPLES_PER_BREATH * step_s:
        raise PlanError(
            f"{name} is noise, or has too few samples a breath. Delete the column, or record it more often."
        )
    shortest_s, longest_s = _LIKELY_PERIODS_S
    if not shortest_s <= period_s <= longest_s:
        remedy = "Check the unit of its time" if is_time_unit_stated else "Name the time column time_s or time_ms"
        raise PlanError(
            f"{name} repeats every {period_s:.3g} s, which is no breathing. {remedy}, or delete the column."
        )


def _drift(values: Floats, breaths: list[slice]) -> Floats:
    """The straight line through the breaths' means. One through all samples would tilt even a steady trace."""
    if len(breaths) < 3:
        return np.zeros(len(values))
    middles = [(breath.start + breath.stop) / 2 for breath in breaths]
    slope = np.polyfit(middles, [values[breath].mean() for breath in breaths], 1)[0]
    return np.asarray(slope * np.arange(len(values)))


def _seamless_end(values: Floats, samples_per_breath: float) -> int:
    """Where, within its last breaths, the trace is most as it began, so that it can start again with no jump."""
    compared = max(round(samples_per_breath / 4), 1)
    last = len(values) - compared
    if last < samples_per_breath:
        return len(values)
    ends = np.arange(round(max(last - 1.5 * samples_per_breath, 0.75 * samples_per_breath)), last + 1)
    mismatches = np.abs(values[ends[:, None] + np.arange(compared)] - values[:compared])
    return int(ends[(mismatches[:, 0] + mismatches.mean(axis=1)).argmin()])
