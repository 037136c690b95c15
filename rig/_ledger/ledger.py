"""The ledger of a whole run: what each channel has felt, and how each stage has carried out its order."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from rig._ledger.account import Account, Rules, columns, ratio
from rig._ledger.faults import StageFaults
from rig._ledger.forecast import Forecast, StageForecast
from rig._ledger.goal import goal_of
from rig._ledger.marks import OUTSIDE, Marks
from rig._ledger.results import ChannelProgress, ChannelResult, CycleStatus, StageResult, Totals, plain
from rig._ledger.stage import StageCount
from rig._ledger.sums import Sums
from rig._ledger.tally import Tally
from rig._ledger.together import DifferenceCount, DirectionCount
from rig._ledger.verdict import shortcomings
from rig._programme import OMISSION_SHARE, Programme
from rig._scans import extremes
from synth._arrays import Floats
from synth._cycles import Cycles


class Ledger:
    def __init__(self, programme: Programme) -> None:
        self.axes = programme.stand.axes
        self.acceptance = acceptance = programme.test.acceptance
        self.accounts = [
            Account(
                Rules(
                    programme.stand.channel[axis.name].range,
                    axis.idle,
                    acceptance.gate * axis.span,
                    acceptance.level * axis.span,
                    acceptance.slope,
                )
            )
            for axis in self.axes
        ]
        self.stages: list[dict[str, Any]] = []  # complete ones, as the journal has them
        self.counts: list[StageCount] = []  # of the latest stage that has begun
        self.differences: list[DifferenceCount] = []
        self._directions: DirectionCount | None = None
        self._number = -1
        self._closed: list[Sums] | None = None  # the sums with that stage, once it is complete
        self._sums = [Sums() for _ in self.axes]  # of the stages before it
        self._ordered = [Tally(0.0, acceptance.slope) for _ in self.axes]  # so far, from idle
        self._warm_ups: dict[int, int] = {}  # the passes that they took
        self._faults = StageFaults()
        self._pass_idle()
        self.read_order(programme)

    @property
    def unmatched(self) -> int:
        """Complete stages."""
        return self._faults.unmatched

    def read_order(self, programme: Programme) -> None:
        """Sets all that follows from the order. What has been counted does not."""
        self.programme = programme
        self.goals = [
            goal_of(programme, axis, account.rules, self._warm_ups)
            for axis, account in enumerate(self.accounts)
        ]
        self.cycled = [bool(goal.stage_damage.any()) for goal in self.goals]
        self._last_loading = max(n for n, stage in enumerate(programme.stages) if stage.inspection is None)

    def amend(self, programme: Programme, *, reopens: bool) -> None:
        """Goes on under another order, which begins as this one did. It `reopens` the last complete stage."""
        if reopens:
            self._reopen(len(self.programme.stages) - 1)
        counted = [count.state() for count in self.counts]
        self.read_order(programme)
        counts = self._new_counts() if counted else []
        for count, state in zip(counts, counted, strict=True):
            count.restore(state)
        self.counts = counts

    def _reopen(self, number: int) -> None:
        self.stages = [stage for stage in self.stages if stage["stage"] != number]
        self._closed = None
        self._faults.take_back_last()
        for account in self.accounts:
            account.reopen_stage()

    # Counting

    def measure(self, loads: Floats, marks: Marks, *, exempt: bool) -> None:
        """Counts the commanded channels' `loads`. `exempt` ones are no overshoot."""
        for run in marks.pieces():
            self.begin_stage(int(marks.stage[run.start]))
            piece, seconds = int(marks.piece[run.start]), (run.stop - run.start) / self.programme.stand.rate
            counting, rows = self.counts and not self._closed, loads[:, run]
            for row, (account, own, reached) in enumerate(
                zip(self.accounts, rows, extremes(rows), strict=True)
            ):
                account.measure(own, None if exempt else reached)
                if counting:
                    self.counts[row].measure(own, marks.steps[row, run], piece, seconds)
            if piece != OUTSIDE and self._directions and not self._closed:
                self._directions.measure(loads[:, run])
                for difference in self.differences:
                    difference.measure(loads[:, run])

    def fall_due(self, points: Sequence[Floats]) -> None:
        """These turning points of the stage have had their turn."""
        for count, ordered, own in zip(self.counts, self._ordered, points, strict=True):
            ordered.feed(own)
            count.fall_due(own)
        for difference in self.differences:
            difference.fall_due(list(points))

    def edited(self, left_out: Sequence[float], made_up: Sequence[float]) -> None:
        for count, fewer, more in zip(self.counts, left_out, made_up, strict=True):
            if count.spectrum:
                count.spectrum.left_out += round(fewer)
                count.spectrum.made_up += round(more)

    def _pass_idle(self) -> None:
        for axis, ordered in zip(self.axes, self._ordered, strict=True):
            ordered.feed(np.array([axis.idle]))

    def begin_stage(self, number: int) -> None:
        stages = self.programme.stages
        if not self._number < number <= self._last_loading or stages[number].inspection is not None:
            return
        if number > self._number + 1 or stages[number].from_idle:  # after an inspection, or a change
            self._pass_idle()
        self._sums, self._closed, self._number = self._closed or self._sums, None, number
        self.counts = self._new_counts()

    def _new_counts(self) -> list[StageCount]:
        stage = self.programme.stages[self._number]
        self.differences = [DifferenceCount(load, stage, self.acceptance) for load in stage.signed]
        self._directions = DirectionCount(stage, [axis.name for axis in self.axes], self.acceptance)
        return [
            StageCount(self.programme, self._number, axis, account.rules, unloads=goal.pays)
            for axis, (account, goal) in enumerate(zip(self.accounts, self.goals, strict=True))
        ]

    def identified(self) -> None:
        """The test proper starts."""

    def end_warm_up(self, stage: int, passes: int) -> None:
        self._warm_ups[stage] = passes
        self.read_order(self.programme)

    def close_stage(self, number: int) -> dict[str, Any]:
        """Returns its result, with its cycles in classes."""
        result = self._stage_result()
        self.stages.append(plain(result))
        self._faults.add(result)
        self._closed = [self._total(row) for row in range(len(self.axes))]
        return self.stages[-1] | {"classes": self._stage_classes(number)}

    def _stage_classes(self, number: int) -> dict[str, Any]:
        stage, classes = self.programme.stages[number], {}
        for row, (axis, account) in enumerate(zip(self.axes, self.accounts, strict=True)):
            target = account.rules.classed(stage.target(row, self._warm_ups.get(number)))
            felt = account.close_stage(last=number >= self._last_loading)
            classes[axis.name] = {"target": columns(target).tolist(), "measured": columns(felt).tolist()}
        return classes

    # For the planner

    def _forecast(self, axis: int) -> StageForecast:
        parts = self.counts[axis], self.goals[axis], self.accounts[axis], self._ordered[axis]
        return StageForecast(self._number, *parts, self._sums[axis].settled)

    def debt(self, stage: int, axis: int, ordered: Floats, to_come: Floats) -> Forecast:
        """The damage that the stage is short of, once `ordered` is due and `to_come` has been played."""
        return self._forecast(axis).debt(ordered, to_come)

    def ordered_damage(self, axis: int, ordered: Floats) -> float:
        """Of the stage so far, and of these points."""
        return self.counts[axis].ordered.damage_after(ordered)

    def shortfall(self, axis: int, ordered: Floats, to_come: Floats) -> Forecast:
        return self._forecast(axis).shortfall(ordered, to_come)

    def uncovered(self, axis: int) -> Cycles:
        spectrum = self.counts[axis].spectrum
        return spectrum.uncovered() if spectrum else Cycles()

    def owed(self, axis: int) -> Cycles:
        """Cycles of a spectrum that have had their turn, and are not placed."""
        return self.counts[axis].owed()[0] if self.counts else Cycles()

    def allowance(self, stage: int, axis: int) -> float:
        """The cycles that may be left out."""
        return OMISSION_SHARE * (1 - self.acceptance.placed) * float(self.goals[axis].stage_placeable[stage])

    # Results

    def _channel_result(self, axis: int) -> ChannelResult:
        goal, account, number = self.goals[axis], self.accounts[axis], self._number
        return self.counts[axis].result(
            ratio(self._forecast(axis).damage_so_far(), float(goal.stage_damage[number])),
            goal.overshoot(account.stage_reached, account.rules.span),
            float(goal.stage_cycles[number]),
        )

    def _stage_result(self, *, unfinished: bool = False) -> StageResult:
        """Of an `unfinished` stage, only that is a shortcoming which nothing can make good."""
        stage, channels = self.programme.stages[self._number], {}

        def judged(result: ChannelResult, at_best: Callable[[], ChannelResult]) -> ChannelResult:
            found = shortcomings(at_best() if unfinished else result, self.acceptance)
            return replace(result, shortcomings=tuple("at best, " * unfinished + text for text in found))

        for row, axis in enumerate(self.axes):
            result = self._channel_result(row)
            at_best = partial(self._forecast(row).at_best, result, stage, row, self.acceptance)
            channels[axis.name] = judged(result, at_best)
        differences = {own.load.axis.name: judged(own.result(), own.at_best) for own in self.differences}
        matched = not any(result.shortcomings for result in (channels | differences).values())
        passes = self._warm_ups.get(self._number, stage.passes)
        directions = self._directions.results(passes) if self._directions and not unfinished else ()
        return StageResult(
            self._number, stage.name, passes, stage.close, matched, channels, differences, directions
        )

    def unfinished_stage(self) -> StageResult | None:
        return self._stage_result(unfinished=True) if self.counts and not self._closed else None

    def _total(self, axis: int) -> Sums:
        """With the present stage, as far as it has got."""
        if self._closed or not self.counts:
            return (self._closed or self._sums)[axis]
        warm_up = bool(self.programme.stages[self._number].until)
        return self._sums[axis].plus(self.counts[axis], self._forecast(axis).damage_so_far(), warm_up=warm_up)

    def _overshoot(self, axis: int) -> float:
        return self.goals[axis].overshoot(self.accounts[axis].reached, self.axes[axis].span)

    def progress(self, axis: int) -> ChannelProgress:
        """The whole run, against as much of its order as has had its turn."""
        total, steps = self._total(axis), self.counts[axis].steps
        peaks, valleys = steps.take_recent() if steps else (None, None)
        return {
            "judged": self.cycled[axis],
            "damage_ratio": ratio(total.measured, total.ordered),
            "placed": ratio(total.placed, total.due),
            "covered": total.covered,
            "overshoot": self._overshoot(axis),
            "applied_cycles": total.applied,
            "step": steps.step if steps else None,
            "peaks": peaks,
            "valleys": valleys,
        }

    def cycle_status(self) -> dict[str, CycleStatus]:
        """Of the channels with cycles in the present stage. It changes nothing, so any thread may ask."""
        found, number, sums = {}, self._number, self._sums
        for axis, goal, count, before in zip(self.axes, self.goals, self.counts, sums, strict=False):
            if count.close:
                ordered = round(goal.stage_cycles.sum()), round(goal.stage_cycles[number])
                found[axis.name] = count.status(before.applied, *ordered, self.programme.stand.rate)
        return found

    def _totals(self, row: int, verdict: ChannelResult, judged: float, target: float) -> Totals:
        """`judged` and `target` are damages."""
        account, goal = self.accounts[row], self.goals[row]
        return Totals(
            judged=verdict.judged,
            damage_ratio=verdict.damage_ratio,
            placed=verdict.placed,
            overshoot=verdict.overshoot,
            shortcomings=verdict.shortcomings,
            unit=self.axes[row].unit,
            cycles=account.felt.cycles,
            damage=account.felt.damage,
            damage_apart=max(0.0, account.felt.damage - judged),
            largest_range=float(account.felt.unclosed.ranges.max(initial=0.0)),
            lowest=account.reached[0],
            highest=account.reached[1],
            target_largest_range=float(goal.cycles.ranges.max(initial=0.0)),
            target_cycles=goal.cycles.total,
            target_damage=target,
        )

    def figures(self) -> dict[str, Totals]:
        """Each channel over the whole run. Its stages are judged too, and add their own shortcomings."""
        channels = {}
        for row, (axis, account, goal) in enumerate(zip(self.axes, self.accounts, self.goals, strict=True)):
            total, felt, overshoot = self._total(row), account.felt.damage, self._overshoot(row)
            judged, target = (felt, goal.damage) if goal.pays else (total.measured, goal.stage_damage.sum())
            damage_ratio = ratio(judged, float(target))
            ordered = damage_ratio if goal.pays else None
            whole = ChannelResult(self.cycled[row], ordered, None, overshoot, close="damage")
            placed = ratio(total.placed, max(total.due, self._placeable(row)))
            found = shortcomings(whole, self.acceptance)
            verdict = ChannelResult(goal.named, damage_ratio, placed, overshoot, shortcomings=found)
            channels[axis.name] = replace(
                self._totals(row, verdict, judged, float(target)),
                covered=total.covered,
                applied_cycles=total.applied,
                ordered_cycles=round(goal.stage_cycles.sum()),
                left_out=total.left_out,
            )
        return channels

    def _placeable(self, axis: int) -> float:
        return float(self.goals[axis].stage_placeable.sum())

    def reasons(self) -> list[str]:
        """Why the run is unmatched, now that it is complete. There are none if it is matched."""
        return self._faults.reasons(self.figures())

    def classes(self) -> dict[str, dict[str, Floats]]:
        """For display: each target, what has been felt, and what has had its turn but is not placed."""
        return {
            axis.name: {
                "target": columns(account.rules.classed(goal.cycles)),
                "measured": columns(account.felt_classes()),
                "unplaced": columns(account.rules.classed(self.owed(row))),
            }
            for row, (axis, account, goal) in enumerate(
                zip(self.axes, self.accounts, self.goals, strict=True)
            )
        }

    @property
    def saved_stages(self) -> list[dict[str, Any]]:
        """Those for the checkpoint: none, or it would grow with them."""
        return []

    def state(self) -> dict[str, Any]:
        return {
            "accounts": [account.state() for account in self.accounts],
            "ordered": [tally.state() for tally in self._ordered],
            "stage": self._number,
            "counts": [count.state() for count in self.counts],
            "differences": [count.state() for count in self.differences],
            "directions": self._directions.state() if self._directions else [],
            "sums": [vars(sums) for sums in self._sums],
            "closed": self._closed and [vars(sums) for sums in self._closed],
            "warm_ups": list(self._warm_ups.items()),
            "unmatched": self._faults.unmatched,
            "faults": self._faults.named,
            "before_close": self._faults.before_last,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._number, self._warm_ups = state["stage"], dict(state["warm_ups"])
        self._faults = StageFaults(state["unmatched"], list(state["faults"]), tuple(state["before_close"]))
        self.read_order(self.programme)
        self.counts = self._new_counts() if state["counts"] else []
        self._sums = [Sums(**sums) for sums in state["sums"]]
        self._closed = state["closed"] and [Sums(**sums) for sums in state["closed"]]
        parts = zip(self.accounts, self._ordered, state["accounts"], state["ordered"], strict=True)
        for account, ordered, saved_account, saved_order in parts:
            account.restore(saved_account)
            ordered.restore(saved_order)
        for count, saved in zip(self.counts, state["counts"], strict=True):
            count.restore(saved)
        for difference, saved in zip(self.differences, state["differences"], strict=True):
            difference.restore(saved)
        if self._directions:
            self._directions.restore(state["directions"])
