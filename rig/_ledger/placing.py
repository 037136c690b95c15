"""Giving each target cycle a measured cycle of its own."""

from typing import Any

import numpy as np

from rig._ledger._pairing import pair
from rig._ledger.account import Rules, columns, joined
from synth._arrays import Integers
from synth._cycles import Cycles

_SPARE_ROWS = 1500  # measured cycles kept waiting for a target cycle; the largest stay


def pair_off(target: Cycles, measured: Cycles, level: float) -> tuple[Cycles, Cycles]:
    """What is left of both once as many as possible are paired, with both turning points within `level`.

    Counts are whole numbers. No cycle takes the only partner of another while it could have had a
    different one.
    """
    if not len(target) or not len(measured):
        return target, measured
    counts, left = (np.rint(cycles.count).astype(np.int64) for cycles in (measured, target))
    ends = np.array([measured.low, measured.high])
    order = np.argsort(ends[1])
    rows = order.repeat(counts[order])
    owners = pair(np.array([target.low, target.high]), left, ends[:, rows], level)
    spare = np.bincount(rows[owners < 0], minlength=len(measured))
    return _some(target, left), _some(measured, spare)


def _some(cycles: Cycles, counts: Integers) -> Cycles:
    rows = counts.nonzero()[0]
    return Cycles(cycles.start[rows], cycles.end[rows], counts[rows].astype(np.float64))


class Placing:
    """Pairs cycles as they come. A pair is never undone, so a recount of the whole can only place more."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._due = 0.0  # closed target cycles that can be placed
        self._open = Cycles()  # those of them that are not
        self._spare = [Cycles()]

    def measured(self, cycles: Cycles) -> None:
        if len(cycles):
            self._spare.append(cycles)

    def fall_due(self, cycles: Cycles) -> None:
        due = self._rules.placeable(cycles)
        self._due += due.total
        self._open, spare = pair_off((self._open + due).merged(), joined(self._spare), self._rules.level)
        if len(spare) > _SPARE_ROWS:
            spare = spare[np.sort(np.argsort(-spare.ranges)[:_SPARE_ROWS])]
        self._spare = [spare]

    def owed(self, target: Cycles, measured: Cycles) -> tuple[Cycles, float]:
        """The target cycles so far without a measured one, and how many there are in all.

        `target` and `measured` are the cycles that are still open on each side.
        """
        target = self._rules.placeable(target)
        left, _ = pair_off(self._open + target, joined([*self._spare, measured]), self._rules.level)
        return left, self._due + target.total

    def state(self) -> dict[str, Any]:
        return {"due": self._due, "open": columns(self._open), "spare": columns(joined(self._spare))}

    def restore(self, state: dict[str, Any]) -> None:
        self._due, self._open, self._spare = state["due"], Cycles(*state["open"]), [Cycles(*state["spare"])]
