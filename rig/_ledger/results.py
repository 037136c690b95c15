"""What the ledger reports, as result.json, the journal and a run's status hold it."""

import json
from dataclasses import dataclass, field
from typing import Any, NotRequired, TypedDict

from rig._programme import Close

Extremes = tuple[float, float]
"""The lowest and the highest."""


@dataclass(frozen=True)
class StepResult:
    """One step of a counted load. Levels are in the channel's unit."""

    step: int  # from 1, as in the test file
    low: float
    high: float
    tolerance: float  # of each peak and valley
    ordered: int
    applied: int = 0  # with repeats; a cycle that got less than half of its range is not applied
    in_tolerance: int = 0
    beyond: int = 0  # a peak too high, or a valley too low
    short: int = 0
    repeated: int = 0  # played in addition to the ordered ones
    peaks: Extremes | None = None
    valleys: Extremes | None = None


@dataclass(frozen=True)
class HoldResult:
    """A level that a stage names."""

    level: float
    tolerance: float
    seconds: float = 0.0
    seconds_within: float = 0.0
    reached: Extremes | None = None


@dataclass(frozen=True)
class Unplaced:
    """Target cycles that have no measured cycle of their own."""

    low: float
    high: float
    cycles: float


@dataclass(frozen=True)
class ChannelResult:
    """One channel in one stage. A figure that does not apply to its load is None."""

    judged: bool  # the stage names it
    damage_ratio: float | None
    placed: float | None  # of a load with steps: the share of its ordered cycles that are in tolerance
    overshoot: float  # of span
    covered: float | None = None
    close: Close | None = None  # None without cycles
    ordered_cycles: int = 0
    applied_cycles: int = 0
    steps: tuple[StepResult, ...] = ()
    hold: HoldResult | None = None
    left_out: int = 0  # of a spectrum, to pay for unload cycles
    made_up: int = 0  # played later, for cycles that were left out or missed
    unplaced: tuple[Unplaced, ...] = ()  # the largest, at most 20 rows
    shortcomings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Direction:
    """A sum of a replay's channels, each divided by its range. It is reported, not judged."""

    weights: dict[str, int]  # -1, 0 or 1
    damage_ratio: float | None  # None where the recording's channels cancel


@dataclass(frozen=True)
class StageResult:
    stage: int  # from 0
    name: str
    passes: float
    close: Close
    matched: bool  # of an unfinished stage: it still can be
    channels: dict[str, ChannelResult] = field(default_factory=dict)
    differences: dict[str, ChannelResult] = field(default_factory=dict)  # those that it loads
    directions: tuple[Direction, ...] = ()  # of a complete replay of several channels


@dataclass(frozen=True, kw_only=True)
class Totals:
    """One channel over the whole run. A run of format 1 has nothing from `covered` on."""

    judged: bool
    damage_ratio: float | None
    placed: float | None
    overshoot: float
    shortcomings: tuple[str, ...]
    unit: str
    cycles: float
    damage: float
    damage_apart: float  # felt, but not judged
    largest_range: float
    lowest: float
    highest: float
    target_largest_range: float
    target_cycles: float
    target_damage: float
    saturation: tuple[str, ...] = ()  # ends that the stand cannot reach, as the supervisor finds them
    covered: float | None = None
    applied_cycles: int | None = None
    ordered_cycles: int | None = None
    left_out: int = 0

    def share(self, damage: float) -> float | None:
        return damage / self.target_damage if self.target_damage > 0 else None

    @property
    def equivalent_cycles(self) -> float | None:
        """How many of the target's cycles, in the target's mix, do the judged damage."""
        share = self.share(self.damage - self.damage_apart)
        return None if share is None else share * self.target_cycles

    @property
    def applied_of_ordered(self) -> tuple[float, float]:
        """A run of format 1 has no cycle counter, and shows all that was counted."""
        if self.applied_cycles is None or self.ordered_cycles is None:
            return self.cycles, self.target_cycles
        return self.applied_cycles, self.ordered_cycles


@dataclass(frozen=True, kw_only=True)
class CalculatedTotals:
    """One calculated channel over the whole run."""

    unit: str
    lowest: float | None
    highest: float | None
    largest_range: float
    cycles: float
    damage: float


class ChannelProgress(TypedDict):
    """One channel after a piece, against as much of the order as has had its turn."""

    judged: bool
    damage_ratio: float | None
    placed: float | None
    overshoot: float
    # Not in a run of format 1:
    covered: NotRequired[float | None]
    applied_cycles: NotRequired[int]
    step: NotRequired[int | None]
    peaks: NotRequired[Extremes | None]  # of a load with steps, since the piece before
    valleys: NotRequired[Extremes | None]
    # Of that piece alone. The sequencer adds them:
    error: NotRequired[float | None]
    left_out: NotRequired[float]
    made_up: NotRequired[float]


@dataclass(frozen=True)
class CycleStatus:
    """Where one channel's cycles stand. From `step` on, the fields are None for a load without steps."""

    applied_cycles: int  # in the whole run
    ordered_cycles: int
    stage_applied: int
    stage_ordered: int
    frequency: float | None  # Hz, measured over the last cycles
    step: int | None = None
    steps: int | None = None
    step_applied: int | None = None
    step_ordered: int | None = None
    low: float | None = None
    high: float | None = None
    tolerance: float | None = None
    peak: float | None = None  # of the last cycle
    valley: float | None = None


def plain(result: StageResult) -> dict[str, Any]:
    """As it comes back from the journal: with lists for tuples."""
    document: dict[str, Any] = json.loads(json.dumps(result, default=vars))
    return document
