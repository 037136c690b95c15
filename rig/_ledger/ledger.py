"""The ledger of a whole run: what each channel has felt, and how each stage has carried out its order."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rig._ledger.account import Account, Rules, columns, ratio
from rig._ledger.goal import goal_of
from rig._ledger.marks import OUTSIDE, Marks
from rig._ledger.results import ChannelResult, CycleStatus, StageResult, plain
from rig._ledger.stage import StageCount
from rig._ledger.tally import Tally
from rig._ledger.together import DifferenceCount, DirectionCount
from rig._ledger.verdict import shortcomings
from rig._programme import OMISSION_SHARE, Programme
from rig._scans import extremes
from synth._arrays import Floats
from synth._cycles import Cycles

_MOST_NAMED = 5  # unmatched stages in the run's message
_MOST_TRIMMED = 0.7  # of `level`, off a range

Forecast = Callable[[Floats], float]
"""A figure as it will stand once these points have been played too."""


@dataclass
class _Sums:
    """One channel, over stages."""

    measured: float = 0.0  # damage
    ordered: float = 0.0
    settled: float = 0.0  # by how much the judged stages missed theirs
    applied: int = 0
    placed: float = 0.0
    due: float = 0.0
    left_out: int = 0
    covered: float | None = None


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
        self._closed: list[_Sums] | None = None  # the sums with that stage, once it is complete
        self._sums = [_Sums() for _ in self.axes]  # of the stages before it
        self._ordered = [Tally(0.0, acceptance.slope) for _ in self.axes]  # so far, from idle
        self._warm_ups: dict[int, int] = {}  # the passes that they took
        self.unmatched = 0  # complete stages
        self._faults: list[tuple[str, str, list[str]]] = []  # of the first few: stage, channel, shortcomings
        self._before_close = 0, 0  # how many of both there were
        self._pass_idle()
        self.read_order(programme)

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
        self._closed, (self.unmatched, faults) = None, self._before_close
        del self._faults[faults:]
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
        self._before_close = self.unmatched, len(self._faults)
        self.unmatched += not result.matched
        if self.unmatched <= _MOST_NAMED:
            channels = (result.channels | result.differences).items()
            self._faults += [
                (result.name, name, list(c.shortcomings)) for name, c in channels if c.shortcomings
            ]
        self._closed = [self._total(row) for row in range(len(self.axes))]
        return self.stages[-1] | {"classes": self._stage_classes(number)}

    def _stage_classes(self, number: int) -> dict[str, Any]:
        stage, classes = self.programme.stages[number], {}
        for row, (axis, account) in enumerate(zip(self.axes, self.accounts, strict=True)):
            target = account.rules.classed(stage.target(row, self._warm_ups.get(number)))
            felt = account.close_stage(last=number >= self._last_loading)
            classes[axis.name] = {"target": columns(target).tolist(), "measured": columns(felt).tolist()}
        return classes

    # Damage

    def _charged(self, axis: int, ordered: Floats, to_come: Floats) -> Forecast:
        """The stage's damage: that of its own pieces, and its share of what the run has felt beside them.

        That rest comes from unload cycles and identification. The unloads that the order brings are known
        beforehand, so they are paid from the start.
        """
        goal, count, felt = self.goals[axis], self.counts[axis], self.accounts[axis].felt
        share, target = float(goal.shares[self._number]), count.ordered.damage_after(ordered)
        expected = self._ordered[axis].damage_after(ordered) - goal.unloads + self._sums[axis].settled

        def damage(points: Floats) -> float:
            points = np.concatenate([to_come, points])
            own = count.measured.damage_after(points) if share < 1 else 0.0
            whole = felt.damage_after(points) - expected + target if share > 0 else 0.0
            return own + share * (whole - own)

        return damage

    def _damage(self, axis: int) -> float:
        none = np.empty(0)
        return self._charged(axis, none, none)(none) if self.counts[axis].seconds else 0.0

    def debt(self, stage: int, axis: int, ordered: Floats, to_come: Floats) -> Forecast:
        """The damage that the stage is short of, once `ordered` is due and `to_come` has been played."""
        target, damage = self.ordered_damage(axis, ordered), self._charged(axis, ordered, to_come)
        return lambda points: target - damage(points)

    def ordered_damage(self, axis: int, ordered: Floats) -> float:
        """Of the stage so far, and of these points."""
        return self.counts[axis].ordered.damage_after(ordered)

    def shortfall(self, axis: int, ordered: Floats, to_come: Floats) -> Forecast:
        """The cycles that `covered` lacks."""
        count = self.counts[axis]
        if not count.spectrum:
            return lambda points: 0.0
        return count.spectrum.shortfall(count.ordered.closing(ordered), to_come)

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
            ratio(self._damage(axis), float(goal.stage_damage[number])),
            goal.overshoot(account.stage_reached, account.rules.span),
            float(goal.stage_cycles[number]),
        )

    def _at_best(self, axis: int, result: ChannelResult) -> ChannelResult:
        """If all the rest of the stage goes as well as it can."""
        count, stage, hold = self.counts[axis], self.programme.stages[self._number], result.hold
        if hold:
            left = max(0.0, stage.seconds - hold.seconds)
            hold = replace(hold, seconds=hold.seconds + left, seconds_within=hold.seconds_within + left)
        best = replace(result, hold=hold, placed=None, covered=None)
        if result.damage_ratio is None:
            return best
        rules, whole = self.accounts[axis].rules, float(self.goals[axis].stage_damage[self._number])
        cycles = count.spectrum.target if count.spectrum else stage.target(axis)
        trimmed = np.maximum(0.0, cycles.ranges - _MOST_TRIMMED * rules.level) ** rules.slope @ cycles.count
        least = self.acceptance.placed * float(trimmed) / whole * max(0.0, 1 - count.ordered.damage / whole)
        steps = count.steps.at_best() if count.steps else ()
        return replace(best, steps=steps, damage_ratio=max(1.0, result.damage_ratio + least))

    def _stage_result(self, *, unfinished: bool = False) -> StageResult:
        """Of an `unfinished` stage, only that is a shortcoming which nothing can make good."""
        stage, channels = self.programme.stages[self._number], {}

        def judged(result: ChannelResult, at_best: Callable[[], ChannelResult]) -> ChannelResult:
            found = shortcomings(at_best() if unfinished else result, self.acceptance)
            return replace(result, shortcomings=tuple("at best, " * unfinished + text for text in found))

        for row, axis in enumerate(self.axes):
            result = self._channel_result(row)
            channels[axis.name] = judged(result, partial(self._at_best, row, result))
        differences = {own.load.axis.name: judged(own.result(), own.at_best) for own in self.differences}
        matched = not any(result.shortcomings for result in (channels | differences).values())
        passes = self._warm_ups.get(self._number, stage.passes)
        directions = self._directions.results(passes) if self._directions and not unfinished else ()
        return StageResult(
            self._number, stage.name, passes, stage.close, matched, channels, differences, directions
        )

    def unfinished_stage(self) -> StageResult | None:
        return self._stage_result(unfinished=True) if self.counts and not self._closed else None

    def _total(self, axis: int) -> _Sums:
        """With the present stage, as far as it has got."""
        if self._closed or not self.counts:
            return (self._closed or self._sums)[axis]
        sums, count = self._sums[axis], self.counts[axis]
        measured, ordered = self._damage(axis), count.ordered.damage
        total = _Sums(
            sums.measured + measured, sums.ordered + ordered, sums.settled, sums.applied + count.applied
        )
        if self.programme.stages[self._number].until or not count.close:
            return replace(sums, measured=total.measured, ordered=total.ordered, applied=total.applied)
        placed, due = count.placed()
        covered = count.covered_so_far()
        return replace(
            total,
            settled=sums.settled + measured - ordered,
            placed=sums.placed + placed,
            due=sums.due + due,
            left_out=sums.left_out + (count.spectrum.left_out if count.spectrum else 0),
            covered=min((each for each in (sums.covered, covered) if each is not None), default=None),
        )

    def _overshoot(self, axis: int) -> float:
        return self.goals[axis].overshoot(self.accounts[axis].reached, self.axes[axis].span)

    def progress(self, axis: int) -> dict[str, Any]:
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

    def _felt(self, row: int) -> dict[str, Any]:
        account, goal = self.accounts[row], self.goals[row]
        return {
            "overshoot": self._overshoot(row),
            "unit": self.axes[row].unit,
            "cycles": account.felt.cycles,
            "damage": account.felt.damage,
            "largest_range": float(account.felt.unclosed.ranges.max(initial=0.0)),
            "lowest": account.reached[0],
            "highest": account.reached[1],
            "target_largest_range": float(goal.cycles.ranges.max(initial=0.0)),
            "target_cycles": goal.cycles.total,
        }

    def figures(self) -> dict[str, dict[str, Any]]:
        """Each channel over the whole run. Its stages are judged too, and add their own shortcomings."""
        channels = {}
        for row, (axis, account, goal) in enumerate(zip(self.axes, self.accounts, self.goals, strict=True)):
            total, felt = self._total(row), account.felt.damage
            judged, target = (felt, goal.damage) if goal.pays else (total.measured, goal.stage_damage.sum())
            damage_ratio = ratio(judged, float(target))
            ordered = damage_ratio if goal.pays else None
            whole = ChannelResult(self.cycled[row], ordered, None, self._overshoot(row), close="damage")
            channels[axis.name] = self._felt(row) | {
                "judged": goal.named,
                "damage_ratio": damage_ratio,
                "placed": ratio(total.placed, max(total.due, self._placeable(row))),
                "covered": total.covered,
                "shortcomings": list(shortcomings(whole, self.acceptance)),
                "applied_cycles": total.applied,
                "ordered_cycles": round(goal.stage_cycles.sum()),
                "left_out": total.left_out,
                "damage_apart": max(0.0, felt - judged),
                "target_damage": float(target),
            }
        return channels

    def _placeable(self, axis: int) -> float:
        return float(self.goals[axis].stage_placeable.sum())

    def reasons(self) -> list[str]:
        """Why the run is unmatched, now that it is complete. There are none if it is matched."""
        found = [f'Stage "{stage}", {name}: {listed_faults(texts)}.' for stage, name, texts in self._faults]
        said = {(name, text) for _, name, texts in self._faults for text in texts}
        if self.unmatched > _MOST_NAMED:
            found.append(f"{self.unmatched - _MOST_NAMED} more stages are unmatched.")
        for name, channel in self.figures().items():
            if texts := [text for text in channel["shortcomings"] if (name, text) not in said]:
                found.append(f"{name}: {listed_faults(texts)}.")
        return found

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
            "sums": [asdict(sums) for sums in self._sums],
            "closed": self._closed and [asdict(sums) for sums in self._closed],
            "warm_ups": list(self._warm_ups.items()),
            "unmatched": self.unmatched,
            "faults": self._faults,
            "before_close": self._before_close,
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._number, self._warm_ups = state["stage"], dict(state["warm_ups"])
        self.unmatched, self._faults = state["unmatched"], list(state["faults"])
        self._before_close = tuple(state["before_close"])
        self.read_order(self.programme)
        self.counts = self._new_counts() if state["counts"] else []
        self._sums = [_Sums(**sums) for sums in state["sums"]]
        self._closed = state["closed"] and [_Sums(**sums) for sums in state["closed"]]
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


def listed_faults(texts: Sequence[str]) -> str:
    """A load may have a thousand steps."""
    more = len(texts) - _MOST_NAMED
    return "; ".join(texts[:_MOST_NAMED]) + (f"; and {more} more" if more > 0 else "")
