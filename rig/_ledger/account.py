"""One commanded channel's page of the ledger."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from rig._ledger.placing import pair_off
from rig._ledger.tally import Tally
from rig._programme.spec import PLACEABLE_GATES
from synth._arrays import Floats
from synth._cycles import Cycles

CLASSES = 100
_SPARE_ROWS = 1500  # measured cycles kept waiting for a target cycle; the largest stay
_TALLIES = ("felt", "judged", "nominal", "expected", "stage", "stage_nominal")
_LISTS = ("_open", "_spare", "_felt_classes", "_stage_classes")


def columns(cycles: Cycles) -> Floats:
    """From, to and count, as they are stored."""
    return np.array([cycles.start, cycles.end, cycles.count])


@dataclass(frozen=True)
class Rules:
    """How one channel is counted and judged, in its own unit."""

    limits: tuple[float, float]
    idle: float
    gate: float
    level: float
    slope: float

    def placeable(self, cycles: Cycles) -> Cycles:
        return cycles[cycles.ranges >= PLACEABLE_GATES * self.gate * (1 - 1e-9)]

    def classed(self, cycles: Cycles) -> Cycles:
        """On class centres, for display. No figure of the verdict comes from classes."""
        low, high = self.limits
        width = (high - low) / CLASSES
        start, end = (
            low + width * (np.clip(np.floor((levels - low) / width + 1e-9), 0, CLASSES - 1) + 0.5)
            for levels in (cycles.start, cycles.end)
        )
        return Cycles(start, end, cycles.count).merged()


class Account:
    """Several counts run side by side.

    `felt` is the whole measured signal. `judged` leaves out the trips to idle of stages that close on
    counts. `nominal` is the programme as far as it has been played, and `expected` the same with the trip
    from idle that no run can avoid. `stage` and `stage_nominal` count the present stage's programme alone.
    """

    def __init__(self, rules: Rules, *, from_idle: bool) -> None:
        self.rules = rules
        self.felt = Tally(rules.gate, rules.slope)
        self.judged = Tally(rules.gate, rules.slope)
        self.nominal = Tally(0.0, rules.slope)
        self.expected = Tally(0.0, rules.slope)
        self.enter_stage()
        if from_idle:
            self.expected.feed(np.array([rules.idle]))
        self.reached = [rules.idle, rules.idle]  # lowest and highest, once the idle drive is found
        self.stage_reached: list[float] = []
        self._due = 0.0  # closed target cycles that can be placed
        self._open = Cycles()  # those of them that are not
        self._spare = Cycles()
        self._felt_classes = Cycles()
        self._stage_classes = Cycles()
        self._unbooked: list[tuple[Cycles, Cycles]] = []
        self._owed: tuple[Cycles, float] | None = None

    def enter_stage(self) -> None:
        self.stage = Tally(self.rules.gate, self.rules.slope)
        self.stage_nominal = Tally(0.0, self.rules.slope)

    def measure(self, samples: Floats, judged: Floats, *, exempt: bool) -> None:
        """`judged` is the part of `samples` that is. `exempt` samples are counted, but are no overshoot."""
        felt = self.felt.feed(samples)
        counted = self.judged.feed(judged)
        if len(felt) or len(counted):
            self._unbooked.append((felt, counted))
        if not exempt:
            low, high = float(samples.min()), float(samples.max())
            self.reached = [min(self.reached[0], low), max(self.reached[1], high)]
            self.stage_reached = [min([low, *self.stage_reached]), max([high, *self.stage_reached])]

    def fall_due(self, points: Floats) -> None:
        """These turning points of the programme have had their turn."""
        self.expected.feed(points)
        self.stage_nominal.feed(points)
        due = self.rules.placeable(self.nominal.feed(points))
        self._due += due.total
        self._book()
        self._open, spare = pair_off((self._open + due).merged(), self._spare, self.rules.level)
        self._spare = spare[np.sort(np.argsort(-spare.ranges)[:_SPARE_ROWS])]
        self._owed = None

    def _book(self) -> None:
        if not self._unbooked:
            return
        felt, judged = (sum(column, Cycles()) for column in zip(*self._unbooked, strict=True))
        self._unbooked.clear()
        self._spare += judged
        self._felt_classes = self.rules.classed(self._felt_classes + felt)
        self._stage_classes = self.rules.classed(self._stage_classes + felt)

    def owed(self, *, afresh: bool = False) -> tuple[Cycles, float]:
        """The target cycles so far that have no measured one, and how many there are in all.

        A pair, once made, is never undone, so a recount of the whole run can only place more.
        """
        if self._owed is None or afresh:
            self._book()
            unclosed = self.rules.placeable(self.nominal.unclosed)
            left, _ = pair_off(self._open + unclosed, self._spare + self.judged.unclosed, self.rules.level)
            self._owed = left, self._due + unclosed.total
        return self._owed

    def felt_classes(self) -> Cycles:
        self._book()
        return self.rules.classed(self._felt_classes + self.felt.unclosed)

    def close_stage(self) -> tuple[Cycles, list[float]]:
        """The cycles that closed since the last call, in classes, and the extremes of that time."""
        self._book()
        stage = self._stage_classes, self.stage_reached
        self._stage_classes, self.stage_reached = Cycles(), []
        return stage

    def state(self) -> dict[str, Any]:
        self._book()
        return {
            **{name: getattr(self, name).state() for name in _TALLIES},
            **{name.lstrip("_"): columns(getattr(self, name)) for name in _LISTS},
            "reached": self.reached,
            "stage_reached": self.stage_reached,
            "due": self._due,
        }

    def restore(self, state: dict[str, Any]) -> None:
        for name in _TALLIES:
            getattr(self, name).restore(state[name])
        for name in _LISTS:
            setattr(self, name, Cycles(*state[name.lstrip("_")]))
        self.reached, self.stage_reached, self._due = state["reached"], state["stage_reached"], state["due"]
