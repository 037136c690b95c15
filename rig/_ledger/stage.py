"""One channel in one stage: what it was ordered to do, and what it has done."""

from dataclasses import astuple, replace
from typing import Any

import numpy as np

from rig._ledger.account import Rules, ratio
from rig._ledger.marks import OUTSIDE
from rig._ledger.results import ChannelResult, CycleStatus, HoldResult, StepResult, Unplaced
from rig._ledger.spectrum import SpectrumCount
from rig._ledger.steps import StepCount, widened
from rig._ledger.tally import Tally
from rig._programme import Programme
from rig._scans import extremes, marked_turns
from synth._arrays import Floats, Integers
from synth._cycles import Cycles
from synth._sequences import CountedTrack

_UNPLACED_ROWS = 20


class StageCount:
    """A load has `steps`, is a `spectrum`, or is a `hold`. A channel that is not named has none."""

    def __init__(self, programme: Programme, number: int, axis: int, rules: Rules, *, unloads: bool) -> None:
        """With `unloads`, a spectrum is placed and covered in the whole signal, not in its pieces alone."""
        stage, acceptance = programme.stages[number], programme.test.acceptance
        self.close = stage.closes.get(axis)
        self.measured = Tally(rules.gate, rules.slope)  # while its pieces play
        self.ordered = Tally(0.0, rules.slope, collects=True)  # the pieces that have had their turn
        self.steps: StepCount | None = None
        self.spectrum: SpectrumCount | None = None
        self.hold: HoldResult | None = None
        self.seconds = 0.0
        if axis in stage.holds:
            self.hold = HoldResult(stage.holds[axis], acceptance.of_hold(rules.span))
        elif isinstance(track := stage.track(axis), CountedTrack):
            self.steps = StepCount(track, axis, rules.span, acceptance)
        elif self.close:
            self.spectrum = SpectrumCount(rules, stage.target(axis), acceptance.placed)
        self._judged = stage.until is None and (axis in stage.closes or axis in stage.holds)
        self._unloads = unloads

    def measure(self, samples: Floats, marks: Integers, piece: int, seconds: float) -> None:
        if self.spectrum and (self._unloads or piece != OUTSIDE):
            self.spectrum.measure(samples)
        if piece == OUTSIDE:
            return
        self.seconds += seconds
        if self.close:
            self.measured.feed(samples)
        if self.steps:
            self.steps.measure(samples, marks, piece)
        elif self.spectrum:
            self.spectrum.played([turn[0] for turn in marked_turns(samples, marks)])
        elif hold := self.hold:
            ((low, high),) = extremes(samples[None])
            within = np.count_nonzero(np.abs(samples - hold.level) <= hold.tolerance) / len(samples)
            held = hold.seconds_within + seconds * float(within)
            reached = widened(widened(hold.reached, low), high)
            self.hold = HoldResult(hold.level, hold.tolerance, self.seconds, held, reached)

    def fall_due(self, points: Floats) -> None:
        self.ordered.feed(points)
        closed = self.ordered.take_closed()
        if self.spectrum:
            self.spectrum.fall_due(closed)

    @property
    def applied(self) -> int:
        count = self.steps or self.spectrum
        return count.applied if count else 0

    def owed(self) -> tuple[Cycles, float]:
        return self.spectrum.owed(self.ordered.unclosed) if self.spectrum else (Cycles(), 0.0)

    def placed(self) -> tuple[float, float]:
        """The cycles that are placed, of those that have had their turn."""
        if self.steps:
            due = self.steps.due
            return min(due, sum(min(step.in_tolerance, step.ordered) for step in self.steps.results())), due
        owed, due_cycles = self.owed()
        return due_cycles - owed.total, due_cycles

    def covered_so_far(self) -> float | None:
        if self.steps:
            return _covered(self.steps.results(so_far=True))
        return self.spectrum.covered(self.ordered.unclosed) if self.spectrum else None

    def status(self, before: int, in_all: int, ordered: int, rate: float) -> CycleStatus:
        """`before` cycles were applied in earlier stages."""
        applied = self.applied
        status = CycleStatus(before + applied, in_all, applied, ordered, ratio(applied, self.seconds))
        if not (steps := self.steps):
            return status
        step, period = steps.result(steps.step), steps.period
        return replace(
            status,
            frequency=rate / period if period else None,
            step=step.step,
            steps=len(steps.order),
            step_applied=step.applied,
            step_ordered=step.ordered,
            low=step.low,
            high=step.high,
            tolerance=step.tolerance,
            peak=steps.peak,
            valley=steps.valley,
        )

    def result(self, damage_ratio: float | None, overshoot: float, cycles: float) -> ChannelResult:
        """Against all `cycles` that the stage orders."""
        result = ChannelResult(
            self._judged, damage_ratio, None, overshoot, None, self.close, round(cycles), self.applied
        )
        if self.steps:
            steps = self.steps.results(so_far=not self._judged)  # a warm-up orders what it has played
            if not self._judged:
                return replace(result, steps=steps)
            return replace(result, steps=steps, placed=self.placed()[0] / cycles, covered=_covered(steps))
        if not self.spectrum or not self._judged:
            return replace(result, hold=self.hold)
        owed, due = self.owed()
        owed = owed.merged()
        owed = owed[np.argsort(-owed.ranges, kind="stable")]
        rows = np.column_stack([owed.low, owed.high, owed.count])[:_UNPLACED_ROWS].tolist()
        return replace(
            result,
            placed=ratio(due - owed.total, max(due, self.spectrum.target.total)),
            covered=self.spectrum.covered(),
            left_out=self.spectrum.left_out,
            made_up=self.spectrum.made_up,
            unplaced=tuple(Unplaced(*row) for row in rows),
        )

    def state(self) -> dict[str, Any]:
        count = self.steps or self.spectrum
        return {
            "measured": self.measured.state(),
            "ordered": self.ordered.state(),
            "seconds": self.seconds,
            "cycles": count.state() if count else None,
            "hold": astuple(self.hold) if self.hold else None,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.measured.restore(state["measured"])
        self.ordered.restore(state["ordered"])
        self.seconds = state["seconds"]
        if count := self.steps or self.spectrum:
            count.restore(state["cycles"])
        if self.hold:
            *figures, reached = state["hold"]
            self.hold = replace(HoldResult(*figures), reached=reached and tuple(reached))


def _covered(steps: tuple[StepResult, ...]) -> float | None:
    if not steps:
        return None
    largest_first = sorted(steps, key=lambda step: step.low - step.high)
    given, asked = np.cumsum([(s.in_tolerance + s.beyond, s.ordered) for s in largest_first], axis=0).T
    return min(1.0, float((given / asked).min()))
