"""How the target moves as one beam sees it: rigidly, along a line across the beam."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scanpath_cli.delivery.assumptions import Assumed, Assumption
from scanpath_cli.delivery.breathing import IRREGULAR_PERIODS_S, Trace, irregular_traces, sine_trace
from scanpath_cli.delivery.patient_axes import in_beam_axes
from scanpath_cli.delivery.tables import Tables
from scanpath_cli.frozen import frozen
from scanpath_cli.options.evaluate import DEFAULT_PERIOD_S, PATTERNS, Breathing, EvaluateOptions
from scanpath_cli.plan import Beam

# A search must draw its patterns with another, so that it is judged on breathing that it has not seen.
EVALUATION_SEED = 61217
_BREATHS_BEFORE_REPEAT = 100
_NEXT_TO_NOTHING = 0.1  # across the beam, as a share of the motion along it


class Pattern(NamedTuple):
    """One way in which the breathing may meet the delivery: at time t, it is at `start_s` + t in its trace."""

    trace: Trace
    start_s: float


@frozen()
class Motion:
    """The target is displaced by `peak_to_peak_mm` times a pattern's value. It is plain data, and names no file."""

    peak_to_peak_mm: tuple[float, float]  # along x and y, from exhale to inhale
    period_s: float | None = None  # as stated
    phases: int = 8  # of a sine
    breathing: Breathing = Breathing.SINE  # where there are no recordings
    recordings: tuple[Trace, ...] = ()
    along_beam_mm: float = 0.0  # which is left out

    @property
    def is_sine(self) -> bool:
        return self.breathing is Breathing.SINE and not self.recordings

    @property
    def patterns(self) -> list[Pattern]:
        """Those on which an order is judged."""
        if self.recordings:
            starts = math.ceil(PATTERNS / len(self.recordings))
            return [Pattern(trace, start_s) for trace in self.recordings for start_s in _starts_s(trace, starts)]
        if self.breathing is Breathing.IRREGULAR:
            return [Pattern(trace, 0.0) for trace in _evaluation_traces(self.period_s)]
        sine = sine_trace(self.period_s or DEFAULT_PERIOD_S)
        return [Pattern(sine, sine.period_s * index / self.phases) for index in range(self.phases)]

    @property
    def extremes(self) -> tuple[float, float]:
        """The lowest and the highest value of any pattern."""
        traces = {pattern.trace for pattern in self.patterns}
        return float(min(each.values.min() for each in traces)), float(max(each.values.max() for each in traces))

    @property
    def reach_mm(self) -> float:
        """The farthest that the target gets from its mean place, along x or y."""
        return max(map(abs, self.extremes)) * max(map(abs, self.peak_to_peak_mm))


def beam_motion(beam: Beam, options: EvaluateOptions, tables: Tables, notes: list[Assumption]) -> Motion | None:
    """For a beam whose layers share one direction. None for a still target."""
    if not options.has_motion:
        return None
    notes += [Assumed.TABLE_NOTE.worded(note=note) for recording in tables.recordings for note in recording.notes]
    x_mm, y_mm, along_mm = options.motion_x_mm or 0.0, options.motion_y_mm or 0.0, 0.0
    if options.has_patient_motion:
        x_mm, y_mm, along_mm = _projected_mm(beam, options, notes)
    return Motion(
        peak_to_peak_mm=(x_mm, y_mm),
        period_s=options.given_period_s,
        phases=options.phases,
        breathing=options.breathing or Breathing.SINE,
        recordings=tuple(trace for recording in tables.recordings for trace in recording.traces),
        along_beam_mm=along_mm,
    )


def _projected_mm(beam: Beam, options: EvaluateOptions, notes: list[Assumption]) -> tuple[float, float, float]:
    """The motion along x and y, and its size along the beam."""
    stated_mm = np.array([size or 0.0 for size in (options.motion_lr_mm, options.motion_si_mm, options.motion_ap_mm)])
    x_mm, y_mm, to_source_mm = in_beam_axes(stated_mm, beam, notes).tolist()
    across_mm, along_mm = math.hypot(x_mm, y_mm), abs(to_source_mm)
    kind = Assumed.MOTION_PROJECTED
    if across_mm < _NEXT_TO_NOTHING * along_mm:
        kind = Assumed.MOTION_ALONG_BEAM
    elif across_mm < along_mm:
        kind = Assumed.MOTION_MOSTLY_ALONG_BEAM
    notes.append(kind.worded(across_mm=across_mm, along_mm=along_mm))
    return x_mm, y_mm, along_mm


@lru_cache(maxsize=4)
def _evaluation_traces(period_s: float | None) -> list[Trace]:
    duration_s = _BREATHS_BEFORE_REPEAT * (period_s or max(IRREGULAR_PERIODS_S))
    return irregular_traces(period_s, EVALUATION_SEED, PATTERNS, duration_s)


def _starts_s(trace: Trace, count: int) -> list[float]:
    """Spread over the whole trace and over the phases of a breath, which even steps of a regular trace might not be."""
    breaths = max(round(trace.duration_s / trace.period_s), 1)
    return [(index * breaths // count + index / count) * trace.duration_s / breaths for index in range(count)]
