"""A recording, made fit for a stand: slowed down where that cannot follow, and there only.

No stretch of a half cycle may pass quicker than it does in the half cosine of least time. That
bounds the rate, keeps turning points apart and rounds the corners. It is measured in steps of two
gates, so that ripple below the gate slows nothing.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from synth._arrays import Floats, Integers
from synth._counting.stream import turning_points
from synth._sequences.digest import Digest
from synth._sequences.passages import Excerpt, Line
from synth._sequences.shaping import Pace
from synth._sequences.smoothing import rounded
from synth._sequences.tracks import Place, Track

_FINE = 20  # samples in the shortest half cycle, to which a coarse recording is filled up
_NOTICEABLE = 1.01  # slowness
_CUT_REACH = 0.15  # of a piece


class TooLong(Exception):
    """The replay would take this many seconds, more than can be held."""


@dataclass(frozen=True, eq=False)
class Trace:
    """One channel of a recording. Times rise from 0."""

    times: Floats
    values: Floats

    @property
    def interval(self) -> float:
        return float(self.times[-1]) / (len(self.times) - 1)

    def between(self, start: float, stop: float) -> "Trace":
        times = np.concatenate([[start], self.times[(self.times > start) & (self.times < stop)], [stop]])
        return Trace(times - start, np.interp(times, self.times, self.values))

    def low_passed(self, hertz: float) -> "Trace":
        """Forwards and backwards, so without a shift in phase. `hertz` is where half the power is left."""
        from scipy import signal

        times = np.linspace(0, self.times[-1], len(self.times))
        corner = min(2 * hertz * self.interval / (2**0.5 - 1) ** (1 / 8), 0.999)
        even = np.interp(times, self.times, self.values)
        padding = min(len(even) - 1, round(6 / corner))
        return Trace(times, signal.sosfiltfilt(signal.butter(4, corner, output="sos"), even, padlen=padding))


class _Channel:
    """A trace that ends on its first value, with its turning points and the marks that it is timed by."""

    def __init__(self, trace: Trace, pace: Pace, gate: float, end: float) -> None:
        self.pace = pace
        self._gate = gate
        self.times, self.values = _filled(
            np.append(trace.times, end), np.append(trace.values, trace.values[0]), pace
        )
        self.turns = np.union1d(turning_points(self.values, gate), [len(self.values) - 1])
        self.points = self.values[self.turns]
        ranges = np.diff(self.points)
        self.seconds = pace.least(np.abs(ranges))
        steps = np.maximum(1, np.abs(ranges) // (2 * gate)).astype(np.int64)
        self._half = np.repeat(np.arange(len(steps)), steps)
        done = (np.arange(steps.sum()) - (np.cumsum(steps) - steps)[self._half] + 1) / steps[self._half]
        self._phase = np.diff(self._half + np.arccos(1 - 2 * done) / np.pi, prepend=0)
        self.marks = np.append(0.0, self._first_passages(ranges, self._half + done))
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
        """By how much each stretch between `knots`, which hold all its marks, must be drawn out."""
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


def _filled(times: Floats, values: Floats, pace: Pace) -> tuple[Floats, Floats]:
    """With samples between the recorded ones, on a curve that adds no extremes."""
    factor = int(min(np.ceil(_FINE * np.median(np.diff(times)) / pace.shortest - 1e-6), 100))
    if factor <= 1:
        return times, values
    from scipy.interpolate import PchipInterpolator

    fine = np.interp(np.arange(factor * (len(times) - 1) + 1) / factor, np.arange(len(times)), times)
    filled = np.clip(PchipInterpolator(times, values)(fine), values.min(), values.max())
    filled[::factor] = values
    return fine, filled


def followable(
    traces: Sequence[Trace],
    rows: Sequence[int],
    paces: Sequence[Pace],
    gates: Sequence[float],
    rate: float,
    most: int,
) -> Line:
    """One pass of at most `most` samples. It starts and ends at rest, on the same levels."""
    end = max(trace.times[-1] + trace.interval for trace in traces)
    if end * rate > most:
        raise TooLong(end)
    channels = [_Channel(*own, end) for own in zip(traces, paces, gates, strict=True)]
    knots = np.unique(np.concatenate([channel.marks for channel in channels]))
    while True:  # each round gives steep half cycles more time, so it ends, at the latest as too long
        slowness = np.maximum(1.0, np.max([channel.slowness(knots) for channel in channels], axis=0))
        samples = np.append(0.0, np.cumsum(np.diff(knots) * slowness)) * rate
        if samples[-1] > most:
            raise TooLong(samples[-1] / rate)
        clock = np.arange(max(2, int(samples[-1] + 0.500001) + 1))
        source = np.interp(clock, samples, knots)
        played = [channel.played(knots, samples, source, rate) for channel in channels]
        if not sum(channel.ease(*own, rate) for channel, own in zip(channels, played, strict=True)):
            break
    slowed = slowness[np.searchsorted(samples[1:-1], clock)] > _NOTICEABLE
    rests = np.isin(clock, clock[[0, -1]])
    return Line(
        tuple(rows), np.array([own for own, _ in played]), tuple(own for _, own in played), rests, slowed
    )


class ReplayTrack(Track):
    """A followable recording. Its windows run between `edges`, which lie where it is calmest."""

    def __init__(self, line: Line, paces: Sequence[Pace], rate: float, parts: int) -> None:
        self.rows = line.rows
        self.seconds = line.samples / rate
        self._rate = rate
        cuts, reach = [0], int(_CUT_REACH * line.samples / parts)
        fastest = np.array([[pace.fastest] for pace in paces])
        for part in range(1, parts):
            first = part * line.samples // parts - reach
            speeds = np.abs(np.gradient(line.signal[:, first : first + 2 * reach + 2], axis=1)) / fastest
            cuts.append(first + int(np.argmin(speeds.max(axis=0))))
        self.edges = np.array(cuts) / line.samples
        rests = line.rests.copy()
        rests[cuts] = True
        turns = tuple(np.union1d(own, cuts) for own in line.turns)
        self._line = Line(line.rows, line.signal, turns, rests, line.slowed)

    def window(self, start: Place, stop: Place, reach: float = 0.0) -> Excerpt:
        line, length = self._line, self._line.samples
        passes = stop[0] - start[0]
        first, last = round(start[1] * length), passes * length + round(stop[1] * length)
        at = np.arange(first, last + 1) % length
        turns = []
        for own in line.turns:
            every = (own[:-1] + length * np.arange(passes + 1)[:, None]).ravel()
            turns.append(every[(every >= first) & (every <= last)] - first)
        return Excerpt(
            Line(line.rows, line.signal[:, at], tuple(turns), line.rests[at], line.slowed[at]), self._rate
        )

    def digest(self, member: int, passes: int, reach: float = 0.0) -> Digest:
        return Digest.of(self._line.signal[member, self._line.turns[member]]).repeated(passes)

    def ends(self, member: int, *, whole_passes: bool) -> Floats:
        return np.asarray(self._line.signal[member, self._line.rests])
