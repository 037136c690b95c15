"""A part of one channel, or of several that keep their phase: before and after it is given its time."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from synth._arrays import Flags, Floats, Integers
from synth._sequences.shaping import Pace, render


@dataclass(frozen=True, eq=False)
class Line:
    """A passage as samples. Sample 0 is the level that it starts from."""

    rows: tuple[int, ...]  # which channels these are
    signal: Floats  # channels by samples
    turns: tuple[Integers, ...]  # the sample of each point
    rests: Flags  # where all its channels stand still, so that it may wait
    slowed: Flags  # where a recording has lost its own timing

    @property
    def samples(self) -> int:
        return len(self.rests) - 1

    def waited(self, waits: Integers) -> Line:
        """Staying on each sample for `waits` more."""
        times = waits + 1
        first = np.cumsum(times) - times
        signal, turns = np.repeat(self.signal, times, axis=1), tuple(first[turns] for turns in self.turns)
        return Line(self.rows, signal, turns, np.repeat(self.rests, times), np.repeat(self.slowed, times))

    def padded(self, samples: int) -> Line:
        """Waiting at its end, to be `samples` long."""
        if samples == self.samples:
            return self
        return self.waited(np.append(np.zeros(self.samples, dtype=np.int64), samples - self.samples))

    def beside(self, other: Line) -> Line:
        """Two lines of one length as one."""
        signal, turns = np.vstack([self.signal, other.signal]), self.turns + other.turns
        return Line(
            self.rows + other.rows, signal, turns, self.rests & other.rests, self.slowed | other.slowed
        )


def _apportioned(lengths: Floats) -> Integers:
    """Rounded so that the errors do not add up."""
    return np.diff(np.round(np.cumsum(lengths)), prepend=0).astype(np.int64)


@dataclass(frozen=True, eq=False)
class Steps:
    """Ramps from level to level. Times are seconds, one for each ramp."""

    rows: tuple[int, ...]
    points: Floats  # channels by levels
    least: Floats
    pace: Pace | None = None  # given if nothing but the levels decides the timing
    stated: Floats | None = None  # what a frequency asks for; without it, ramps stretch to fill the time
    dwell: Floats | None = None  # after each ramp
    corner: float | None = None  # ramps are straight, and their corners take this long
    lags: tuple[float, ...] = ()  # of each channel, as a share of a ramp
    labels: Integers | None = None  # of each point, where its track gives them

    @classmethod
    def free(cls, row: int, pace: Pace, points: Floats) -> Steps:
        points = np.asarray(points, dtype=np.float64)
        return cls((row,), points[None], pace.least(np.abs(np.diff(points))), pace)

    @property
    def labelled(self) -> Integers:
        return np.zeros(self.points.shape[1], dtype=np.int64) if self.labels is None else self.labels

    def times(self) -> Floats:
        """When each point is left, at the earliest."""
        ramps = self.least if self.stated is None else np.maximum(self.least, self.stated)
        return np.concatenate([[0.0], np.cumsum(ramps if self.dwell is None else ramps + self.dwell)])

    def part(self, first: int, last: int) -> Steps:
        """From one point to another."""
        stated, dwell = (None if each is None else each[first:last] for each in (self.stated, self.dwell))
        points, least = self.points[:, first : last + 1], self.least[first:last]
        labels = None if self.labels is None else self.labels[first : last + 1]
        return replace(self, points=points, least=least, stated=stated, dwell=dwell, labels=labels)

    def samples(self, rate: float) -> int:
        """The fewest that it takes."""
        return self._total(*self._ticks(rate, 0))

    def _total(self, ramps: Integers, dwell: Integers) -> int:
        return int(ramps.sum() + dwell.sum() + np.ceil(max(self.lags, default=0) * ramps[-1:].sum()))

    def _ticks(self, rate: float, fill: int) -> tuple[Integers, Integers]:
        ramps = np.ceil(self.least * rate - 1e-6).astype(np.int64)
        dwell = np.zeros_like(ramps) if self.dwell is None else _apportioned(self.dwell * rate)
        if self.stated is not None:
            return np.maximum(ramps, _apportioned(self.stated * rate)), dwell
        spare = fill - self._total(ramps, dwell) - 2 * any(self.lags)
        if spare > 0 and ramps.any():
            ramps += _apportioned(ramps.astype(np.float64) * spare / self._total(ramps, 0 * dwell))
        return ramps, dwell

    def line(self, rate: float, fill: int, grain: int = 1) -> Line:
        """Stretched to `fill` samples if it may be, with each ramp a multiple of `grain`."""
        ramps, dwell = self._ticks(rate / grain, fill // grain)
        samples = grain * self._total(ramps, dwell)
        ramps, dwell = grain * ramps, grain * dwell
        edges = np.concatenate([[0], np.cumsum(ramps + dwell)])
        corner = None if self.corner is None else self.corner * rate
        signals, turns = [], []
        for levels, lag in zip(self.points, self.lags or [0.0] * len(self.rows), strict=True):
            own = edges + np.ceil(lag * np.append(ramps, ramps[-1:].sum())).astype(np.int64)
            lengths = np.diff(own) - dwell
            signals.append(render(levels, own[:-1], lengths, samples, corner))
            turns.append(np.append(0, own[:-1] + lengths))
        rests = np.zeros(samples + 1, dtype=np.bool_)
        rests[[0, samples] if any(self.lags) else edges] = True
        return Line(self.rows, np.array(signals), tuple(turns), rests, np.zeros_like(rests))


@dataclass(frozen=True, eq=False)
class Excerpt:
    """A part of a recording, which keeps its timing."""

    recorded: Line
    rate: float
    pace = None

    @property
    def rows(self) -> tuple[int, ...]:
        return self.recorded.rows

    @property
    def points(self) -> tuple[Floats, ...]:
        return tuple(s[turns] for s, turns in zip(self.recorded.signal, self.recorded.turns, strict=True))

    def samples(self, rate: float) -> int:
        return max(1, round(self.recorded.samples * rate / self.rate))

    def line(self, rate: float, fill: int, grain: int = 1) -> Line:
        line, samples = self.recorded, self.samples(rate)
        if samples != line.samples:
            at = np.linspace(0, line.samples, samples + 1)
            signal = np.array([np.interp(at, np.arange(line.samples + 1), row) for row in line.signal])
            turns = tuple(np.round(own * samples / line.samples).astype(np.int64) for own in line.turns)
            for row, own, points in zip(signal, turns, self.points, strict=True):
                row[own] = points
            signal[:, 0] = line.signal[:, 0]
            nearest = np.round(at).astype(np.int64)
            line = Line(line.rows, signal, turns, line.rests[nearest], line.slowed[nearest])
        return line.padded(samples + -samples % grain)


Passage = Steps | Excerpt
