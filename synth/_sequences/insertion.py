"""Rainflow counting in reverse: a cycle that is hung into a slope enclosing it changes no other cycle."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from synth import _insertion
from synth._arrays import Floats, Integers
from synth._cycles import Cycles

_LEAF_CYCLES = (16, 2048)  # a slope with fewer is filled at random; more are first dealt out evenly


def largest_first(cycles: Cycles) -> Cycles:
    """Merged, without cycles of no range, and no row before one that encloses it."""
    cycles = cycles.merged()
    cycles = cycles[cycles.ranges > 0]
    return cycles[np.lexsort((-cycles.high, cycles.low, -cycles.ranges))]


def next_seed(seed: int, branch: int) -> int:
    mixed = (seed + branch + 1) * 0xD1342543DE82EF95 % 2**64
    return mixed ^ mixed >> 29


def _ranked(cycles: Cycles, frame: Floats) -> tuple[_insertion.Cells, Floats, list[Integers]]:
    levels, ranks = np.unique(np.concatenate([cycles.low, cycles.high, frame]), return_inverse=True)
    parts = np.split(ranks.astype(np.int64), [len(cycles), 2 * len(cycles)])
    return _insertion.Cells(parts[0], parts[1], len(levels)), levels, parts


def insert_cycles(points: Floats, cycles: Cycles, rng: np.random.Generator) -> tuple[Floats, Cycles]:
    """`points` with `cycles` hung into random slopes, and what is left: fractions, and what fits no slope."""
    cycles = largest_first(cycles)
    if len(points) < 2 or not len(cycles):
        return points, cycles
    cells, levels, (_, _, frame) = _ranked(cycles, points)
    whole = np.maximum(cycles.count, 0).astype(np.int64)
    ranks, unhung = cells.hang(frame, np.arange(len(cycles)), whole, int(rng.integers(2**63)))
    left = cycles.count - whole + unhung
    return levels[ranks], Cycles(cycles.start, cycles.end, left)[left > 0]


class LoopPart(NamedTuple):
    """A part of a loop. It starts on the point at which the one before it ends."""

    points: Floats
    start: float  # as shares of the loop's time
    stop: float


class _Slope(NamedTuple):
    ends: tuple[int, int]
    rows: Integers
    counts: Integers
    start: float
    stop: float
    seed: int


class Loops:
    """Closed sequences of `cycles`, which come largest first, with a first row that encloses all others.

    Hanging the largest cycle into a slope makes three slopes, each a smaller task of the same kind.
    So any part of a loop can be made without the rest. `seconds` is what each row's cycle takes.
    """

    def __init__(self, cycles: Cycles, seconds: Floats, *, from_low: bool) -> None:
        self._cells, self._levels, (self._low, self._high, _) = _ranked(cycles, np.empty(0))
        self._ticks = 2 + (1e4 * seconds / seconds.max()).astype(np.int64)
        self._from_low = from_low

    def leaves(
        self, counts: Integers, seed: int, start: float = 0.0, stop: float = 1.0
    ) -> Iterator[LoopPart]:
        """The loop that holds each row `counts` times, as far as it touches the shares `start` to `stop`."""
        few = int(np.clip(counts.sum() // 64, *_LEAF_CYCLES))
        rows = np.flatnonzero(counts)
        ends = int(self._low[0]), int(self._high[0])
        loop = _Slope(ends if self._from_low else (ends[1], ends[0]), rows, counts[rows], 0.0, 1.0, seed)
        waiting = self._parts(loop, closed=True)
        while waiting:
            slope = waiting.pop()
            if slope.stop < start or slope.start > stop:
                continue
            if slope.counts.sum() > few:
                waiting += self._parts(slope, closed=False)
            else:
                ranks, _ = self._cells.hang(np.array(slope.ends), slope.rows, slope.counts, slope.seed)
                yield LoopPart(self._levels[ranks], slope.start, slope.stop)

    def _parts(self, slope: _Slope, *, closed: bool) -> list[_Slope]:
        """Last first."""
        (first, last), largest = slope.ends, slope.rows[0]
        low, high = int(self._low[largest]), int(self._high[largest])
        corners = (first, high, low, last) if first < last else (first, low, high, last)
        shares = self._cells.deal(slope.rows, slope.counts, first < last, closed, slope.seed)[: 3 - closed]
        # Whole numbers add up alike on every processor.
        weights = shares @ self._ticks[slope.rows] + self._ticks[largest] // 2
        edges = [slope.start, *(slope.start + (slope.stop - slope.start) * weights.cumsum() / weights.sum())]
        edges[-1] = slope.stop
        parts = []
        for part, counts in enumerate(shares):
            held, ends = counts > 0, (corners[part], corners[part + 1])
            seed = next_seed(slope.seed, part)
            parts.append(_Slope(ends, slope.rows[held], counts[held], edges[part], edges[part + 1], seed))
        return parts[::-1]
