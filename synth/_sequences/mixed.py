"""A matrix as a well-mixed sequence whose rainflow count is that matrix again."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from synth._arrays import Floats, Integers
from synth._cycles import Cycles
from synth._sequences.digest import Digest
from synth._sequences.insertion import Loops, largest_first, next_seed
from synth._sequences.passages import Steps
from synth._sequences.rounding import joining_cycle, played_by
from synth._sequences.shaping import Pace
from synth._sequences.tracks import Place, Track, cut_at


class Mixture:
    """Whole `cycles` and their joining cycle, spread evenly over `passes`.

    Each pass is a closed loop if there is an enclosing cycle for each. If that is rarer, a loop
    takes several passes. `pace` says how to weigh cycles by time when a loop is cut.
    """

    def __init__(self, cycles: Cycles, passes: int, seed: int, pace: Pace, *, from_low: bool = True) -> None:
        self.join = joining_cycle(cycles.merged())
        self.cycles = largest_first(cycles + self.join)
        self.passes = passes
        self._totals = self.cycles.count.astype(np.int64)
        self.loops = min(passes, int(self._totals[0]))
        self._seed = seed
        self._pace = pace
        self._sign = 1.0 if from_low else -1.0
        self._maker = Loops(self.cycles, pace.least(self.cycles.ranges), from_low=from_low)
        self.frame = np.array([self.cycles.low[0], self.cycles.high[0]])[[0, 1, 0] if from_low else [1, 0, 1]]

    def _first_pass(self, loop: int) -> int:
        return loop * self.passes // self.loops

    def _before(self, loop: int) -> Integers:
        counts = played_by(self._totals, self._first_pass(loop), self.passes)
        counts[0] = int(self._totals[0]) * loop // self.loops
        return counts

    def _locate(self, place: Place) -> tuple[int, float, int]:
        """The loop, the share of it, and its passes."""
        loop = ((place[0] + 1) * self.loops - 1) // self.passes
        first = self._first_pass(loop)
        passes = self._first_pass(loop + 1) - first
        return loop, (place[0] - first + place[1]) / passes, passes

    def _leaves(
        self, loop: int, start: float = 0.0, stop: float = 1.0
    ) -> Iterator[tuple[Floats, float, float]]:
        counts = self._before(loop + 1) - self._before(loop)
        return self._maker.leaves(counts, next_seed(self._seed, loop), start, stop)

    def stream(self) -> Iterator[Floats]:
        """All turning points, in short arrays."""
        yield self.frame[:1]
        for loop in range(self.loops):
            for points, _, _ in self._leaves(loop):
                yield points[1:]

    def between(self, start: Place, stop: Place, reach: float = 0.0) -> Floats:
        (first, opening, first_passes), (last, closing, last_passes) = self._locate(start), self._locate(stop)
        parts: list[Floats] = []
        for loop in range(first, last + (closing > 0)):
            passes = first_passes if loop == first else last_passes
            shares = opening if loop == first else 0.0, closing if loop == last else 1.0
            parts.append(self._part(loop, *shares, reach / passes)[len(parts) > 0 :])
        return np.concatenate(parts)

    def _part(self, loop: int, start: float, stop: float, reach: float) -> Floats:
        leaves = list(self._leaves(loop, start - reach, stop + reach))
        points = np.concatenate([leaves[0][0][:1], *(own[1:] for own, _, _ in leaves)])
        if (start, stop) == (0, 1):
            return points
        clock = [np.array([leaves[0][1]])]
        for own, opens, closes in leaves:
            elapsed = np.cumsum(self._pace.least(np.abs(np.diff(own))))
            clock.append(closes - (closes - opens) * (1 - elapsed / elapsed[-1]))
        times, away = np.concatenate(clock), self._sign * points
        first = cut_at(times, away, start, reach) if start > 0 else 0
        last = cut_at(times, away, stop, reach) if stop < 1 else len(points) - 1
        return points[first : last + 1]

    def digest(self, passes: int, reach: float = 0.0) -> Digest:
        loop, _, _ = self._locate((passes, 0.0))
        counts = self._before(loop).astype(np.float64)
        counts[0] = max(0.0, counts[0] - 1)
        whole = Digest(Cycles(self.cycles.start, self.cycles.end, counts), self.frame[: 3 if loop else 1])
        begun = range(self._first_pass(loop), passes)
        rest = (Digest(Cycles(), self.between((n, 0.0), (n + 1, 0.0), reach)) for n in begun)
        return Digest.joined(chain([whole], rest))


class MixedTrack(Track):
    periodic = False

    def __init__(self, row: int, pace: Pace, mixture: Mixture, *, from_low: bool) -> None:
        self.rows = (row,)
        self._pace = pace
        self._mixture = mixture
        self._near = mixture.cycles.low if from_low else mixture.cycles.high
        seconds = 2 * pace.least(mixture.cycles.ranges)
        self.seconds = float((seconds * mixture.cycles.count).sum()) / mixture.passes
        self.longest = float(seconds[0])

    def window(self, start: Place, stop: Place, reach: float = 0.0) -> Steps:
        return Steps.free(self.rows[0], self._pace, self._mixture.between(start, stop, reach))

    def digest(self, member: int, passes: int, reach: float = 0.0) -> Digest:
        return self._mixture.digest(passes, reach)

    def ends(self, member: int, *, whole_passes: bool) -> Floats:
        return self._near[:1] if whole_passes and self._mixture.loops == self._mixture.passes else self._near
