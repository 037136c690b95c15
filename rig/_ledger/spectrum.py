"""Counting a load that has no steps: its rainflow cycles, set against the target's."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from rig._ledger.account import Rules
from rig._ledger.placing import Placing
from rig._ledger.tally import Tally
from rig._programme import OMISSION_SHARE
from synth._arrays import Floats
from synth._cycles import Cycles

_BINS = 2000  # of ranges, over the span. They round against the run
_TRIMMED = 0.7  # of `level`: what trimming and scatter may take off a range that is still to be played


class SpectrumCount:
    """Ranges are kept as cumulative counts, in constant memory."""

    def __init__(self, rules: Rules, target: Cycles, placed: float) -> None:
        self.target = rules.placeable(target)
        self.left_out = self.made_up = 0
        self._rules = rules
        self._placed = placed
        self._wanted = self._asking(target)
        self._tally = Tally(rules.gate, rules.slope, collects=True)
        self._placing = Placing(rules)
        self._measured, self._due = np.zeros((2, _BINS + 1))
        self._turns = self._side = 0
        self._owed: tuple[Cycles, float] | None = None  # as of the last piece that fell due

    def _cumulative(self, bins: Floats, counts: Floats) -> Floats:
        each = np.bincount(np.minimum(np.maximum(bins, 0), _BINS).astype(np.int64), counts, _BINS + 1)
        return each[::-1].cumsum(dtype=np.float64)[::-1]

    def _bin_asked(self, ranges: Floats) -> Floats:
        return np.ceil((ranges - self._rules.level) / self._rules.span * _BINS)

    def _asking(self, cycles: Cycles) -> Floats:
        """By range: the target cycles that need a measured one of at least that."""
        cycles = self._rules.placeable(cycles)
        return self._cumulative(self._bin_asked(cycles.ranges), cycles.count)

    def _giving(self, cycles: Cycles, less: float = 0.0) -> Floats:
        return self._cumulative(np.floor((cycles.ranges - less) / self._rules.span * _BINS), cycles.count)

    def measure(self, samples: Floats) -> None:
        self._tally.feed(samples)

    def played(self, marks: Iterable[int]) -> None:
        """Cycles are applied as their turning points are played, so noise and unloading add none."""
        for side in marks:
            if side and side != self._side:
                self._turns, self._side = self._turns + 1, side

    @property
    def applied(self) -> int:
        return self._turns // 2

    def _book(self) -> None:
        if len(closed := self._tally.take_closed()):
            self._placing.measured(closed)
            self._measured = self._measured + self._giving(closed)

    def fall_due(self, cycles: Cycles) -> None:
        self._book()
        self._placing.fall_due(cycles)
        self._owed = None
        self._due = self._due + self._asking(cycles)

    def owed(self, unclosed: Cycles) -> tuple[Cycles, float]:
        """The target cycles so far that have no measured one, and how many there are in all."""
        if self._owed is None:
            self._book()
            self._owed = self._placing.owed(unclosed, self._tally.unclosed)
        return self._owed

    def _given(self) -> Floats:
        self._book()
        return self._measured + self._giving(self._tally.unclosed)

    def covered(self, unclosed: Cycles | None = None) -> float | None:
        """Of the whole target; or, with its `unclosed` cycles, of as much as has had its turn."""
        asked = self._wanted if unclosed is None else self._due + self._asking(unclosed)
        some = asked > 0
        return min(1.0, float((self._given()[some] / asked[some]).min())) if some.any() else None

    def uncovered(self) -> Cycles:
        """The fewest target cycles with which `covered` would be met."""
        target = self.target[np.argsort(-self.target.ranges)]
        bins = np.clip(self._bin_asked(target.ranges), 0, _BINS).astype(np.int64)
        lacking = np.ceil(self._placed * self._wanted[bins] - 1e-9) - self._given()[bins]
        counts = np.diff(np.maximum.accumulate(np.maximum(lacking, 0)), prepend=0)
        return Cycles(target.start, target.end, counts)[counts > 0]

    def shortfall(self, coming_due: Cycles, to_come: Floats) -> Callable[[Floats], float]:
        """By how many cycles the cumulative spectrum would lack more than it may, after given points."""
        self._book()
        spare = np.floor(OMISSION_SHARE * (1 - self._placed) * self._wanted)
        # A missing peak or valley shows only with the next one, so the top follows, both ways round.
        low, high = (self.target.low.min(), self.target.high.max()) if len(self.target) else (0.0, 0.0)
        top = Cycles(np.array([low]), np.array([high]), np.ones(1))
        needed = self._due + self._asking(coming_due + top) - spare - self._measured

        def lacking(points: Floats) -> float:
            ways = (np.concatenate([to_come, points, ends]) for ends in ([low, high], [high, low]))
            given = (self._giving(self._tally.closing(way), _TRIMMED * self._rules.level) for way in ways)
            return sum(float(np.maximum(needed - own, 0).sum()) for own in given)

        return lacking

    def state(self) -> dict[str, Any]:
        self._book()
        each = -np.diff([self._measured, self._due], append=0)
        bins = np.flatnonzero(each.any(axis=0))
        return {
            "tally": self._tally.state(),
            "placing": self._placing.state(),
            "ranges": np.vstack([bins, each[:, bins]]),
            "counts": [self.left_out, self.made_up, self._turns, self._side],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._tally.restore(state["tally"])
        self._placing.restore(state["placing"])
        bins, *counts = state["ranges"]
        self._measured, self._due = (self._cumulative(bins, each) for each in counts)
        self.left_out, self.made_up, self._turns, self._side = state["counts"]
