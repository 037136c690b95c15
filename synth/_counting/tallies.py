"""The counts that a rainflow matrix cannot give. Each is fed in pieces and may be read at any time."""

import math

import numpy as np

from synth._arrays import Floats, Integers
from synth._counting.classes import Classes
from synth._counting.stream import CycleCounter, turning_points


class _Reversals:
    """Turning points in their order, each handed out once no later sample can change it.

    A first or last point that lies within the gate of its neighbour ends no flank, and is left out.
    """

    def __init__(self, gate: float) -> None:
        self._gate = gate
        self._tail = np.empty(0)  # the few samples that the search goes on from

    def feed(self, values: Floats) -> Floats:
        signal = np.concatenate([self._tail, values])
        at = turning_points(signal, self._gate)
        if len(at) > 3:
            self._tail = signal[at[-3:]]
            first = int(abs(signal[at[1]] - signal[0]) <= self._gate)
            return signal[at[first:-3]]
        if len(at):  # perhaps still inside the gate, where either extreme may yet become a reversal
            self._tail = signal[np.unique([*at, signal.argmin(), signal.argmax(), len(signal) - 1])]
        return np.empty(0)

    def rest(self) -> Floats:
        """Those that are left if the signal ends now."""
        points = self._tail[turning_points(self._tail, self._gate)]
        flank = np.abs(np.diff(points)) > self._gate
        return points[np.append(flank, False) | np.append(False, flank)] if flank.any() else points[:0]


class Transitions:
    """The flanks between neighbouring turning points, from class by to class.

    A reversal that stays inside one class does not interrupt its flank.
    """

    def __init__(self, classes: Classes, gate: float) -> None:
        self._classes = classes
        self._reversals = _Reversals(gate)
        self._open = np.empty(0, np.int64)  # the classes of the last flank, which may still grow
        self._matrix = np.zeros((classes.count, classes.count))

    def feed(self, values: Floats) -> None:
        path = self._path(self._reversals.feed(values))
        np.add.at(self._matrix, (path[:-2], path[1:-1]), 1.0)
        self._open = path[-2:]

    def counts(self) -> Floats:
        path, matrix = self._path(self._reversals.rest()), self._matrix.copy()
        np.add.at(matrix, (path[:-1], path[1:]), 1.0)
        return matrix

    def _path(self, points: Floats) -> Integers:
        classes = np.concatenate([self._open, self._classes.of(points)])
        return classes[turning_points(classes)]


class MeanCrossingPeaks:
    """By class, the one extreme between each crossing of the base and the next."""

    def __init__(self, classes: Classes, gate: float, base: float) -> None:
        self._classes, self._first_above = classes, classes.first_above(base)
        self._reversals = _Reversals(gate)
        self._open = np.empty(0, np.int64)  # the last two excursions' extremes: one done with, one not
        self._counts = np.zeros(classes.count)

    def feed(self, values: Floats) -> None:
        extremes = self._extremes(self._reversals.feed(values))
        self._counts += self._finished(extremes)
        self._open = extremes[-2:]

    def counts(self) -> Floats:
        return self._counts + self._finished(self._extremes(self._reversals.rest()))

    def _extremes(self, points: Floats) -> Integers:
        levels = np.concatenate([self._open, self._classes.of(points)])
        above = levels >= self._first_above
        starts = np.flatnonzero(np.diff(above, prepend=~above[:1]))
        highest, lowest = np.maximum.reduceat(levels, starts), np.minimum.reduceat(levels, starts)
        return np.where(above[starts], highest, lowest)

    def _finished(self, extremes: Integers) -> Integers:
        return np.bincount(extremes[1:-1], minlength=self._classes.count)


class LevelCrossings:
    """Crossings of each boundary between two classes, with the gate tied to the boundaries.

    A boundary counts again only once the signal has gone back past it by the gate. Each closed
    cycle that spans both levels is one such crossing, and the others are in the residue.
    """

    def __init__(self, classes: Classes, gate: float, *, falling: bool = False) -> None:
        self._classes, self._gate, self._falling = classes, gate, falling
        self._counter = CycleCounter(gate)
        self._steps = np.zeros(classes.count)  # the change in the count from each boundary to the next

    def feed(self, values: Floats) -> None:
        cycles = self._counter.feed(values)
        low = self._classes.of(cycles.low + (0 if self._falling else self._gate))
        high = self._classes.of(cycles.high - (self._gate if self._falling else 0))
        np.add.at(self._steps, low, 1.0)
        np.add.at(self._steps, np.maximum(low, high), -1.0)

    def counts(self) -> Floats:
        counts, residue = np.cumsum(self._steps)[:-1], self._counter.residue
        boundaries = np.arange(1, self._classes.count)
        levels = self._classes.of(residue)
        backs = self._classes.of(residue + (-self._gate if self._falling else self._gate))
        armed = np.zeros(len(boundaries), bool)
        for index, (level, back) in enumerate(zip(levels, backs, strict=True)):
            past = (level >= boundaries) != self._falling
            counts += armed & past
            armed = ~past & (armed | ((back < boundaries) != self._falling) | (index == 0))
        return counts


class Dwell:
    """Samples by class, in one dimension or two. Each sample stands for the time until the next."""

    def __init__(self, *classes: Classes) -> None:
        self._classes = classes
        self._counts = np.zeros([each.count for each in classes])

    def feed(self, *values: Floats, weights: Floats) -> None:
        at = [classes.of(each) for classes, each in zip(self._classes, values, strict=True)]
        cells = np.ravel_multi_index(at, self._counts.shape)
        self._counts += np.bincount(cells, weights, self._counts.size).reshape(self._counts.shape)

    def counts(self) -> Floats:
        return self._counts.copy()


class Strobe:
    """Fires at the start and after every whole turn, be that of a shaft or of a clock."""

    _SLACK = 1e-6  # of a turn, so that ten steps of 0.1 make exactly one

    def __init__(self) -> None:
        self._phase = 0.0

    def firings(self, turns: Floats) -> Floats:
        """How often it fires during each sample, given the turns that each sample lasts."""
        phase = np.cumsum(np.append(self._phase, turns))
        self._phase = phase[-1] - math.floor(phase[-1])
        return np.asarray(np.diff(np.ceil(phase - self._SLACK)))
