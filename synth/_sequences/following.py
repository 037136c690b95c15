"""A recording, made fit for a stand: slowed down where that cannot follow, and there only.

No part of a half cycle may pass quicker than it does in the half cosine of least time. That
bounds the rate, keeps turning points apart and rounds the corners. It is measured in steps of two
gates, so that ripple below the gate slows nothing.

A long recording is worked through in windows that overlap. Each is given the turning points before and
after it, so that it times its half cycles as the whole recording would, and the windows meet without a step.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from synth._arrays import Flags, Floats, Integers
from synth._counting import turning_points
from synth._sequences.passages import Line
from synth._sequences.shaping import Pace, half_cosine
from synth._sequences.smoothing import rounded
from synth._sequences.traces import LoadTrace

WINDOW = 100_000  # samples, about
_OVERLAP = 10  # shortest half cycles, on each side of a window
_FINE = 20  # samples in the shortest half cycle, to which a coarse recording is filled up
_NEIGHBOURS = 3  # samples on each side that shape the filling
_NOTICEABLE = 1.01  # slowness


class TooLong(Exception):
    """The replay would take at least this many seconds, more than can be held."""


class _Channel:
    """Some time of a trace, with its turning points and the marks that it is timed by."""

    def __init__(self, times: Floats, values: Floats, pace: Pace, gate: float) -> None:
        self.times, self.values, self.pace, self._gate = times, values, pace, gate
        self.turns = np.union1d(turning_points(self.values, gate), [len(self.values) - 1])
        self.points = self.values[self.turns]
        ranges = np.diff(self.points)
        self.seconds = pace.least(np.abs(ranges))
        steps = np.maximum(1, np.abs(ranges) // (2 * gate)).astype(np.int64)
        self._half = np.repeat(np.arange(len(steps)), steps)
        done = (np.arange(steps.sum()) - (np.cumsum(steps) - steps)[self._half] + 1) / steps[self._half]
        self._phase = np.diff(self._half + np.arccos(1 - 2 * done) / np.pi, prepend=0)
        self.marks = np.append(times[0], self._first_passages(ranges, self._half + done))
        self.marks[np.cumsum(steps)] = self.times[self.turns[1:]]

    def _first_passages(self, ranges: Floats, goals: Floats) -> Floats:
        """When the signal first gets so far, counted in half cycles."""
        half = np.repeat(np.arange(len(ranges)), np.diff(self.turns))
        risen = (self.values[1:] - self.points[half]) / np.where(ranges == 0, np.inf, ranges)[half]
        progress = np.append(0.0, half + np.clip(risen, 0, 1))
        progress[self.turns] = np.arange(len(self.turns))
        after = np.searchsorted(np.maximum.accumulate(progress), goals)
        share = (goals - progress[after - 1]) / (progress[after] - progress[after - 1])
        return np.asarray(self.times[after - 1] + share * (self.times[after] - self.times[after - 1]))

    def slowness(self, knots: Floats) -> Floats:
        """By how much each part between `knots`, which hold all its marks, must be drawn out."""
        needed = self._phase * self.seconds[self._half] / np.maximum(np.diff(self.marks), 1e-12)
        return np.asarray(needed[np.searchsorted(self.marks, knots[:-1], side="right") - 1])

    def played(self, knots: Floats, samples: Floats, source: Floats, rate: float) -> tuple[Floats, Integers]:
        """Smoothed, with each turning point back at its level. `knots` fall on `samples`."""
        turns = np.floor(np.interp(self.times[self.turns], knots, samples) + 0.500001).astype(np.int64)
        turns[-1] = len(source) - 1
        signal = np.interp(source, self.times, self.values)
        return rounded(signal, turns, self.points, self.pace.shortest * rate, self._gate), turns

    def ease(self, signal: Floats, turns: Integers, rate: float) -> bool:
        """Gives more time to the half cycles that came out too steep. False if there are none."""
        slopes = np.abs(np.diff(signal, append=signal[-1]))
        steepest = np.maximum.reduceat(slopes, turns[:-1]) * rate / self.pace.fastest
        self.seconds = self.seconds * np.where(steepest > 1, steepest * 1.05, 1.0)
        return bool((steepest > 1).any())


def _filling(interval: float, pace: Pace) -> int:
    return int(min(np.ceil(_FINE * interval / pace.shortest - 1e-6), 100))


def _filled(times: Floats, values: Floats, pace: Pace) -> tuple[Floats, Floats]:
    """With samples between the recorded ones, on a curve that adds no extremes."""
    factor = _filling(float(np.median(np.diff(times))), pace)
    if factor <= 1:
        return times, values
    from scipy.interpolate import PchipInterpolator

    fine = np.interp(np.arange(factor * (len(times) - 1) + 1) / factor, np.arange(len(times)), times)
    filled = np.clip(PchipInterpolator(times, values)(fine), values.min(), values.max())
    filled[::factor] = values
    return fine, filled


class _Loop:
    """A trace that returns to its first value at `end`."""

    def __init__(self, trace: LoadTrace, pace: Pace, gate: float, end: float) -> None:
        self.trace, self.pace, self._gate, self._end = trace, pace, gate, end
        times, points = trace.turns(gate)
        times, points = np.append(times, end), np.append(points, points[0])
        turns = np.union1d(turning_points(points, gate), [len(points) - 1])
        self.turn_times, self.points = times[turns], points[turns]
        self.least = np.append(0.0, np.cumsum(pace.least(np.abs(np.diff(self.points)))))
        self.extremes = float(self.points.min()), float(self.points.max())

    def window(self, start: float, stop: float, lead: float) -> _Channel:
        """The turning points before `start` and after `stop` are put `lead` seconds outside it."""
        first, last = self.trace.rows(start, stop)
        rows = slice(max(0, first - _NEIGHBOURS), last + _NEIGHBOURS)
        times, values = self.trace.times[rows], self.trace.values[rows]
        if rows.stop > len(self.trace.times):
            times, values = np.append(times, self._end), np.append(values, self.points[0])
        times, values = _filled(times, values, self.pace)
        inside, ends = (times > start) & (times < stop), np.interp([start, stop], times, values)
        before, after = int(start > 0), int(stop < self._end)
        earlier = self.points[np.searchsorted(self.turn_times, start) - 1 :][:before]
        later = self.points[np.searchsorted(self.turn_times, stop, side="right") :][:after]
        return _Channel(
            np.concatenate([[start - lead] * before, [start], times[inside], [stop], [stop + lead] * after]),
            np.concatenate([earlier, ends[:1], values[inside], ends[1:], later]),
            self.pace,
            self._gate,
        )


@dataclass(frozen=True, eq=False)
class _Played:
    """A window as samples."""

    source: Floats  # the recording's time at each
    signal: Floats  # channels by samples
    turns: list[Integers]
    turn_times: list[Floats]
    slowed: Flags
    first: int  # the sample on which it meets the window before


def _play(channels: Sequence[_Channel], rate: float, meeting: float, most: int) -> _Played:
    """The recording's time `meeting` falls on a sample."""
    knots = np.unique(np.concatenate([channel.marks for channel in channels]))
    while True:  # each round gives steep half cycles more time, so it ends, at the latest as too long
        slowness = np.maximum(1.0, np.max([channel.slowness(knots) for channel in channels], axis=0))
        samples = np.append(0.0, np.cumsum(np.diff(knots) * slowness)) * rate
        if samples[-1] > most:
            raise TooLong(samples[-1] / rate)
        met = float(np.interp(meeting, knots, samples))
        samples[1:] += math.ceil(met) - met
        clock = np.arange(max(2, int(samples[-1] + 0.500001) + 1))
        source = np.interp(clock, samples, knots)
        played = [channel.played(knots, samples, source, rate) for channel in channels]
        if not sum(channel.ease(*own, rate) for channel, own in zip(channels, played, strict=True)):
            break
    return _Played(
        source,
        np.array([signal for signal, _ in played]),
        [turns for _, turns in played],
        [channel.times[channel.turns] for channel in channels],
        slowness[np.searchsorted(samples[1:-1], clock)] > _NOTICEABLE,
        math.ceil(met),
    )


def _windows(
    loops: Sequence[_Loop], end: float, rate: float, size: float
) -> Iterator[tuple[float, float, float]]:
    """When each starts, hands over to the next, and stops. None has many more samples than `size`."""
    grid = np.unique(np.concatenate([loop.turn_times for loop in loops]))
    # No less than the time that playing takes, and at most so many times that as there are terms.
    played = grid + sum(np.interp(grid, loop.turn_times, loop.least) for loop in loops)
    overlap = _OVERLAP * (len(loops) + 1) * max(loop.pace.shortest for loop in loops)
    density = max(
        rate, *(max(1, _filling(loop.trace.interval, loop.pace)) / loop.trace.interval for loop in loops)
    )
    samples = played * rate + grid * (density - rate)
    count = max(1, math.ceil(samples[-1] / max(size, 4 * overlap * density)))
    edges = np.interp(np.linspace(0, samples[-1], count + 1), samples, played)
    for before, after in pairwise(edges):
        start, handover, stop = np.interp([before - overlap, after, after + overlap], played, grid).tolist()
        yield (start, handover, stop) if after < edges[-1] else (start, end, end)


def followable(
    traces: Sequence[LoadTrace],
    rows: Sequence[int],
    paces: Sequence[Pace],
    gates: Sequence[float],
    rate: float,
    most: int,
    window: float = WINDOW,
) -> Iterator[Line]:
    """One pass of at most `most` samples, in parts. It starts and ends at rest, on the same levels.

    Each part starts with the last sample of the one before, and its turns are only those after that.
    """
    end = max(trace.end + trace.interval for trace in traces)
    if end * rate > most:
        raise TooLong(end)
    loops = [_Loop(*own, end) for own in zip(traces, paces, gates, strict=True)]
    if (least := max(loop.least[-1] for loop in loops)) * rate > most:
        raise TooLong(least)
    lead = 2 * max(loop.pace.shortest + loop.pace.least(np.diff(loop.extremes))[0] for loop in loops)
    meeting, done = 0.0, 0
    levels, turned = np.array([loop.points[0] for loop in loops]), [-1.0] * len(loops)
    for start, handover, stop in _windows(loops, end, rate, window):
        own = _play([loop.window(start, stop, lead) for loop in loops], rate, meeting, most)
        last = len(own.source) - 1 if handover == end else int(np.searchsorted(own.source, handover))
        signal, turns = own.signal[:, own.first : last + 1], []
        for row, loop in enumerate(loops):
            places, times = own.turns[row] - own.first, own.turn_times[row]
            taken = (times > turned[row]) & (places >= -1) & (places < signal.shape[1])
            points = own.signal[row, own.turns[row][taken]]
            turns.append(np.maximum(places[taken], 1) if done else places[taken])
            turned[row] = times[taken].max(initial=turned[row])
            if done:
                _join(signal[row], levels[row], turns[-1], loop, rate)
                signal[row, turns[-1]] = points
        meeting, levels, done = own.source[last], signal[:, -1], done + last - own.first
        if done > most:
            raise TooLong(done / rate)
        slowed = own.slowed[own.first : last + 1]
        yield Line(tuple(rows), signal, tuple(turns), np.zeros_like(slowed), slowed)


def _join(signal: Floats, level: float, turns: Integers, loop: _Loop, rate: float) -> None:
    """Makes `signal` start on `level`. Smoothing differs a little where a half cycle leaves a window."""
    length = int(turns[:1].min(initial=min(len(signal) - 1, _OVERLAP * loop.pace.shortest * rate))) or 1
    fading = (level - signal[0]) * (1 - half_cosine(np.arange(length) / length))
    signal[:length] = np.clip(signal[:length] + fading, *loop.extremes)
