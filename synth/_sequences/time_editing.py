"""Cutting the quiet stretches out of a recording, on all its channels together."""

from collections.abc import Sequence

import numpy as np

from synth._arrays import Floats
from synth._counting.stream import count_cycles, turning_points
from synth._sequences.replay import Trace

_KEPT_AROUND = 0.25  # seconds on each side of a turning point that matters
_JOINT = 0.1  # seconds that stand for a cut; slowing down makes it longer if the levels lie far apart
_SHORTEST_CUT = 1.0  # seconds


def _damaging_times(trace: Trace, share: float, slope: float) -> Floats:
    """When the largest cycles turn, as many as hold `share` of the damage."""
    cycles = count_cycles(trace.values)
    if not len(cycles):
        return np.empty(0)
    ranges = np.sort(cycles.ranges)[::-1]
    damage = np.cumsum((ranges / ranges[0]) ** slope)
    smallest = ranges[np.searchsorted(damage, share * damage[-1])]
    return trace.times[turning_points(trace.values, smallest * (1 - 1e-9))]


def without_quiet(traces: Sequence[Trace], share: float, slope: float) -> list[Trace]:
    """Each channel keeps at least `share` of its damage, because it keeps the cycles that hold it."""
    end = min(trace.times[-1] for trace in traces)
    needed = np.concatenate([[0.0, end], *(_damaging_times(trace, share, slope) for trace in traces)])
    needed = np.unique(needed[needed <= end])
    quiet = np.flatnonzero(np.diff(needed) > _SHORTEST_CUT + 2 * _KEPT_AROUND)
    starts, stops = needed[quiet] + _KEPT_AROUND, needed[quiet + 1] - _KEPT_AROUND
    edges = np.column_stack([starts, stops]).ravel()
    saved = np.append(0.0, np.cumsum(stops - starts - _JOINT))
    edited = []
    for trace in traces:
        kept = np.searchsorted(edges, trace.times) % 2 == 0
        times = np.union1d(trace.times[kept], edges)
        shifted = times - saved[np.searchsorted(stops, times, side="right")]
        distinct = np.diff(shifted, prepend=-1.0) > 1e-9
        edited.append(Trace(shifted[distinct], np.interp(times, trace.times, trace.values)[distinct]))
    return edited
