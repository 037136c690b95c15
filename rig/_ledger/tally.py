"""A running count of one signal, in constant memory."""

from typing import Any

import numpy as np

from synth._arrays import Floats
from synth._counting import CycleCounter, close_residue
from synth._cycles import Cycles

_AT_ONCE = 10_000  # samples that wait until a figure is asked for: a call costs more than counting them
_NONE = Cycles()


class Tally:
    """Its figures are those of the signal so far, with the residue closed by repetition."""

    def __init__(self, gate: float, slope: float, *, collects: bool = False) -> None:
        """One that `collects` keeps its closed cycles for `take_closed`."""
        self._gate = gate
        self._slope = slope
        self._collects = collects
        self._counter = CycleCounter(gate)
        self._damage = 0.0
        self._cycles = 0.0
        self._waiting: list[Floats] = []
        self._waiting_samples = 0
        self._closed = _NONE
        self._unclosed: Cycles | None = None

    def feed(self, samples: Floats) -> None:
        """The samples must not be changed afterwards."""
        self._waiting.append(samples)
        self._waiting_samples += len(samples)
        if self._waiting_samples >= _AT_ONCE:
            self._count()

    def _count(self) -> None:
        if waiting := self._waiting:
            self._waiting, self._waiting_samples, self._unclosed = [], 0, None
            closed = self._counter.feed(np.concatenate(waiting) if len(waiting) > 1 else waiting[0])
            self._damage += closed.pseudo_damage(self._slope)
            self._cycles += len(closed)
            if self._collects:
                self._closed = self._closed + closed if len(self._closed) else closed

    def take_closed(self) -> Cycles:
        """Those since the last call."""
        self._count()
        closed, self._closed = self._closed, _NONE
        return closed

    @property
    def residue(self) -> Floats:
        self._count()
        return self._counter.residue

    @property
    def unclosed(self) -> Cycles:
        self._count()
        if self._unclosed is None:
            self._unclosed = close_residue(self._counter.residue, self._gate)
        return self._unclosed

    @property
    def damage(self) -> float:
        unclosed = self.unclosed
        return self._damage + unclosed.pseudo_damage(self._slope)

    @property
    def cycles(self) -> float:
        unclosed = self.unclosed
        return self._cycles + len(unclosed)

    def damage_after(self, samples: Floats) -> float:
        """What it would be if `samples` followed."""
        if not len(samples):
            return self.damage
        closing = self._closing(samples)
        return self._damage + sum(cycles.pseudo_damage(self._slope) for cycles in closing)

    def closing(self, samples: Floats) -> Cycles:
        """The cycles that are still open, together with those of `samples` if they followed."""
        closed, unclosed = self._closing(samples)
        return closed + unclosed

    def _closing(self, samples: Floats) -> tuple[Cycles, Cycles]:
        self._count()
        counter = self._counter.copy()
        return counter.feed(samples), close_residue(counter.residue, self._gate)

    def state(self) -> dict[str, Any]:
        self._count()
        return {"counter": self._counter.state(), "damage": self._damage, "cycles": self._cycles}

    def restore(self, state: dict[str, Any]) -> None:
        self._counter = CycleCounter.restore(state["counter"])
        self._damage, self._cycles = state["damage"], state["cycles"]
        self._waiting, self._waiting_samples, self._unclosed = [], 0, None
