"""All that one commanded channel has felt, whatever was ordered."""

import functools
import operator
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rig._ledger.results import Extremes
from rig._ledger.tally import Tally
from rig._programme import PLACEABLE_GATES
from synth._arrays import Floats
from synth._cycles import Cycles

CLASSES = 100


def columns(cycles: Cycles) -> Floats:
    """From, to and count, as they are stored."""
    return np.array([cycles.start, cycles.end, cycles.count])


def joined(parts: Sequence[Cycles]) -> Cycles:
    return functools.reduce(operator.add, parts) if parts else Cycles()


def ratio(part: float, whole: float) -> float | None:
    return part / whole if whole > 0 else None


@dataclass(frozen=True)
class Rules:
    """How one channel is counted and judged, in its own unit."""

    limits: tuple[float, float]
    idle: float
    gate: float
    level: float
    slope: float

    @property
    def span(self) -> float:
        return self.limits[1] - self.limits[0]

    def placeable(self, cycles: Cycles) -> Cycles:
        return cycles[cycles.ranges >= PLACEABLE_GATES * self.gate * (1 - 1e-9)]

    def classed(self, cycles: Cycles) -> Cycles:
        """On class centres, for display. No figure of the verdict comes from classes."""
        low, high = self.limits
        width = (high - low) / CLASSES
        ends = np.floor((np.array([cycles.low, cycles.high]) - low) / width + 1e-9)
        lower, upper = np.minimum(np.maximum(ends, 0), CLASSES - 1).astype(np.int64)
        counts = np.bincount(lower * CLASSES + upper, cycles.count)
        cells = (counts != 0).nonzero()[0]
        start, end = low + width * (np.array(np.divmod(cells, CLASSES)) + 0.5)
        return Cycles(start, end, counts[cells].astype(np.float64))


class Account:
    """One continuous count, from the first enable to the last disable."""

    def __init__(self, rules: Rules) -> None:
        self.rules = rules
        self.felt = Tally(rules.gate, rules.slope, collects=True)
        self.reached = [rules.idle, rules.idle]  # lowest and highest, once the idle drive is found
        self.stage_reached: list[float] = []  # since the last stage closed
        self._felt_classes = Cycles()
        self._stage_classes = Cycles()
        self._closed = Cycles(), self.stage_reached  # classes and extremes of the last stage that closed

    def measure(self, samples: Floats, reached: Extremes | None) -> None:
        """`reached` are their extremes, unless they are exempt from overshoot."""
        self.felt.feed(samples)
        if reached:
            low, high = reached
            self.reached = [min(self.reached[0], low), max(self.reached[1], high)]
            self.stage_reached = [min([low, *self.stage_reached]), max([high, *self.stage_reached])]

    def _book(self) -> None:
        if len(felt := self.felt.take_closed()):
            self._felt_classes = self.rules.classed(self._felt_classes + felt)
            self._stage_classes = self.rules.classed(self._stage_classes + felt)

    def felt_classes(self) -> Cycles:
        self._book()
        return self.rules.classed(self._felt_classes + self.felt.unclosed)

    def close_stage(self, *, last: bool) -> Cycles:
        """The cycles that closed since the stage before, in classes. The `last` stage gets the open ones."""
        self._book()
        self._closed = self._stage_classes, self.stage_reached
        felt, self._stage_classes, self.stage_reached = self._stage_classes, Cycles(), []
        return self.rules.classed(felt + self.felt.unclosed) if last else felt

    def reopen_stage(self) -> None:
        classes, reached = self._closed
        both = [*reached, *self.stage_reached]
        self._stage_classes, self.stage_reached = (
            classes + self._stage_classes,
            both and [min(both), max(both)],
        )

    def state(self) -> dict[str, Any]:
        self._book()
        return {
            "felt": self.felt.state(),
            "felt_classes": columns(self._felt_classes),
            "stage_classes": columns(self._stage_classes),
            "reached": self.reached,
            "stage_reached": self.stage_reached,
            "closed": [columns(self._closed[0]), self._closed[1]],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.felt.restore(state["felt"])
        self._felt_classes, self._stage_classes = (
            Cycles(*state["felt_classes"]),
            Cycles(*state["stage_classes"]),
        )
        self.reached, self.stage_reached = state["reached"], state["stage_reached"]
        classes, reached = state.get("closed") or (
            np.empty((3, 0)),
            self.reached,
        )  # format 1 did not keep them
        self._closed = Cycles(*classes), reached
