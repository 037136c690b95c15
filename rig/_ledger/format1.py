"""The ledger and the verdict of a run that began in format 1. No new run comes here.

Such a run is judged as a whole on damage, placed and overshoot. Its stages' verdicts are only reported.
"""

from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass, replace
from typing import Any

import numpy as np

from rig._ledger.account import Rules, ratio
from rig._ledger.forecast import Forecast
from rig._ledger.ledger import Ledger
from rig._ledger.marks import OUTSIDE, Marks
from rig._ledger.placing import Placing
from rig._ledger.results import ChannelProgress, ChannelResult, Totals
from rig._ledger.tally import Tally
from rig._programme import OMISSION_SHARE, Programme
from synth._arrays import Floats
from synth._cycles import Cycles

_LIGHT = 3.0, 0.5  # under so many of the test's largest cycles, and this share of its heaviest stage
_TALLIES = ("judged", "nominal", "expected", "stage", "stage_nominal")


@dataclass
class _Opening:
    """One channel at the start of the stage."""

    measured: float = 0.0
    goal: float = 0.0
    unplaced: float = 0.0
    due: float = 0.0
    own: float = 0.0  # the stages' own counts, summed
    own_nominal: float = 0.0


class _Counts:
    """`judged` leaves out the unload cycles of stages that close on counts.

    `nominal` is the programme as far as it has been played, and `expected` the same from idle.
    `stage` and `stage_nominal` count the present stage's pieces alone.
    """

    def __init__(self, rules: Rules) -> None:
        self.judged, self.stage = (
            Tally(rules.gate, rules.slope, collects=True),
            Tally(rules.gate, rules.slope),
        )
        self.nominal = Tally(0.0, rules.slope, collects=True)
        self.expected, self.stage_nominal = Tally(0.0, rules.slope), Tally(0.0, rules.slope)
        self.placing = Placing(rules)
        self.opening = _Opening()

    def owed(self) -> tuple[Cycles, float]:
        return self.placing.owed(self.nominal.unclosed, self.judged.unclosed)

    def own(self) -> tuple[float, float]:
        return self.opening.own + self.stage.damage, self.opening.own_nominal + self.stage_nominal.damage


def _judgement(verdict: ChannelResult) -> ChannelProgress:
    return ChannelProgress(
        judged=verdict.judged,
        damage_ratio=verdict.damage_ratio,
        placed=verdict.placed,
        overshoot=verdict.overshoot,
    )


class Format1Ledger(Ledger):
    def __init__(self, programme: Programme) -> None:
        super().__init__(programme)
        self._old = [_Counts(account.rules) for account in self.accounts]
        for axis, counts in zip(self.axes, self._old, strict=True):
            counts.expected.feed(np.array([axis.idle] * self._from_idle))

    def read_order(self, programme: Programme) -> None:
        super().read_order(programme)
        self._from_idle = programme.stages[0].close == "damage"
        self._by_stage = all(stage.close == "counts" for stage in programme.stages)
        self._extremes = [programme.extremes(axis) for axis in range(len(self.axes))]

    def _reopen(self, number: int) -> None:
        """Format 1 kept only sums and the stage's verdict, so its share is taken out of them again."""
        for axis, goal, counts in zip(self.axes, self.goals, self._old, strict=True):
            verdict, opening = self.stages[-1]["channels"][axis.name], counts.opening
            ordered, cycles = float(goal.stage_damage[number]), float(goal.stage_placeable[number])
            measured = ordered * (verdict["damage_ratio"] or 0.0)
            for tally, damage in ((counts.stage, measured), (counts.stage_nominal, ordered)):
                tally.restore(tally.state() | {"damage": damage})
            unplaced = cycles * (1 - (verdict["placed"] or 0.0))
            share = measured, ordered, unplaced, cycles, measured, ordered
            counts.opening = _Opening(
                *(whole - own for whole, own in zip(astuple(opening), share, strict=True))
            )
        super()._reopen(number)

    def measure(self, loads: Floats, marks: Marks, *, exempt: bool) -> None:
        stages, stage = self.programme.stages, int(marks.stage[0])
        unloads = stages[stage].close == "damage" if stage <= self._last_loading else self._from_idle
        for load, account, counts, ends in zip(loads, self.accounts, self._old, self._extremes, strict=True):
            account.measure(load, None if exempt else (float(load.min()), float(load.max())))
            idle, margin = account.rules.idle, 2 * account.rules.level
            near = (
                ends[0] - margin if idle < ends[0] else -np.inf,
                ends[1] + margin if idle > ends[1] else np.inf,
            )
            counts.judged.feed(load if unloads else np.clip(load[marks.programme], *near))
            counts.placing.measured(counts.judged.take_closed())
            counts.stage.feed(np.clip(load[marks.piece != OUTSIDE], *near))

    def fall_due(self, points: Sequence[Floats]) -> None:
        for counts, own in zip(self._old, points, strict=True):
            counts.expected.feed(own)
            counts.stage_nominal.feed(own)
            counts.nominal.feed(own)
            counts.placing.fall_due(counts.nominal.take_closed())

    def edited(self, left_out: Sequence[float], made_up: Sequence[float]) -> None:
        """Only the journal's progress records tell of them."""

    def begin_stage(self, number: int) -> None:
        """A stage begins where the last one closed."""

    def identified(self) -> None:
        """Identification's damage is carried forward, not charged to a stage."""
        for counts in self._old:
            counts.opening.measured = counts.judged.damage

    def _light(self, stage: int, axis: int) -> bool:
        """Such a stage is steered and judged on a count of its own."""
        goal = self.goals[axis]
        largest, heaviest = (goal.high - goal.low) ** self.acceptance.slope, goal.stage_damage.max()
        return self._by_stage or goal.stage_damage[stage] < min(_LIGHT[0] * largest, _LIGHT[1] * heaviest)

    def _goal(self, stage: int, axis: int, points: Floats) -> float:
        """What the count should read after the nominal `points`. All stages share the first unload cycle."""
        counts, goal, slope = self._old[axis], self.goals[axis], self.acceptance.slope
        if stage >= self._last_loading or goal.damage <= 0:
            return counts.nominal.damage_after(points)
        least, most = self._extremes[axis]
        unload = ((goal.high - goal.low) ** slope - (most - least) ** slope) * self._from_idle
        return float(counts.expected.damage_after(points) * goal.damage / (goal.damage + unload))

    def debt(self, stage: int, axis: int, ordered: Floats, to_come: Floats) -> Forecast:
        counts, goal, tolerance = self._old[axis], self.goals[axis], self.acceptance.damage / 2
        aim, steered = self._goal(stage, axis, ordered), counts.judged
        carried, bearable = (
            counts.opening.goal - counts.opening.measured,
            tolerance * goal.stage_damage[stage],
        )
        if self._light(stage, axis):
            aim, steered = self.ordered_damage(axis, ordered), counts.stage
        elif abs(carried) <= tolerance * goal.damage:
            aim += float(np.clip(carried, -bearable, bearable)) - carried
        return lambda points: aim - steered.damage_after(np.append(to_come, points))

    def ordered_damage(self, axis: int, ordered: Floats) -> float:
        return self._old[axis].stage_nominal.damage_after(ordered)

    def shortfall(self, axis: int, ordered: Floats, to_come: Floats) -> Forecast:
        return lambda points: 0.0

    def uncovered(self, axis: int) -> Cycles:
        return Cycles()

    def owed(self, axis: int) -> Cycles:
        return self._old[axis].owed()[0]

    def _placeable(self, axis: int) -> float:
        return self.accounts[axis].rules.placeable(self.goals[axis].cycles).total

    def allowance(self, stage: int, axis: int) -> float:
        share = OMISSION_SHARE * (1 - self.acceptance.placed)
        return 0.0 if self._light(stage, axis) else share * self._placeable(axis)

    def _verdict(
        self, judged: bool, damage: float | None, placed: float | None, over: float
    ) -> ChannelResult:
        allowed, found = self.acceptance, []
        if damage is not None and abs(damage - 1) > allowed.damage:
            found.append(f"the damage ratio is {damage:.3f}, outside 1 ± {allowed.damage:g}")
        if placed is not None and placed < allowed.placed:
            found.append(f"{100 * placed:.1f} % are placed, under {100 * allowed.placed:g} %")
        if over > allowed.level:
            found.append(f"overshoot is {100 * over:.2f} % of span, over {100 * allowed.level:g} %")
        return ChannelResult(judged, damage, placed, over, shortcomings=tuple(found) if judged else ())

    def close_stage(self, number: int) -> dict[str, Any]:
        """Judges the stage on what it added to the counts."""
        stage, channels = self.programme.stages[number], {}
        for row, (axis, account, counts) in enumerate(zip(self.axes, self.accounts, self._old, strict=True)):
            (owed, due), was, loaded = counts.owed(), counts.opening, row in stage.closes
            now = _Opening(
                counts.judged.damage, self._goal(number, row, np.empty(0)), owed.total, due, *counts.own()
            )
            missed = ratio(max(0.0, now.unplaced - was.unplaced), now.due - was.due)
            added = ratio(now.measured - was.measured, now.goal - was.goal)
            own = ratio(counts.stage.damage, counts.stage_nominal.damage)
            verdict = self._verdict(
                loaded and stage.until is None,
                (own if self._light(number, row) else added) if loaded else None,
                max(0.0, 1 - missed) if loaded and missed is not None else None,
                self.goals[row].overshoot(account.stage_reached, axis.span),
            )
            channels[axis.name] = {**_judgement(verdict), "shortcomings": list(verdict.shortcomings)}
            fresh = _Counts(account.rules)
            counts.opening, counts.stage, counts.stage_nominal = now, fresh.stage, fresh.stage_nominal
        matched = not any(channel["shortcomings"] for channel in channels.values())
        passes = self._warm_ups.get(number, stage.passes)
        facts = {"stage": number, "name": stage.name, "passes": passes, "close": stage.close}
        self.stages.append(facts | {"matched": matched, "channels": channels})
        return self.stages[-1] | {"classes": self._stage_classes(number)}

    def _damages(self, axis: int) -> tuple[float, float, float]:
        """What is judged, the target so far, and the whole target."""
        counts, goal = self._old[axis], self.goals[axis]
        if not self._by_stage:
            return counts.judged.damage, counts.nominal.damage, goal.damage
        to_come = goal.stage_damage[self.stages[-1]["stage"] + 1 if self.stages else 0 :].sum()
        return *counts.own(), counts.opening.own_nominal + float(to_come)

    def _whole_run(self, axis: int, *, so_far: bool) -> ChannelResult:
        (owed, due), (measured, played, whole) = self._old[axis].owed(), self._damages(axis)
        if not self.cycled[axis]:
            return self._verdict(False, None, None, self._overshoot(axis))
        placed = ratio(due - owed.total, due if so_far else max(due, self._placeable(axis)))
        return self._verdict(
            True, ratio(measured, played if so_far else whole), placed, self._overshoot(axis)
        )

    def progress(self, axis: int) -> ChannelProgress:
        return _judgement(self._whole_run(axis, so_far=True))

    def _unreached(self, row: int) -> list[str]:
        """A channel that only holds levels has no ratio to miss, but must have got to them."""
        axis, goal, (low, high) = self.axes[row], self.goals[row], self.accounts[row].reached
        if self.cycled[row] or not self.stages or self.stages[-1]["stage"] < self._last_loading:
            return []
        return [
            f"it got no further than {got:.4g} {axis.unit}, where {level:g} {axis.unit} was to be held"
            for got, level in ((max(low, goal.low), goal.low), (min(high, goal.high), goal.high))
            if abs(got - level) > self.acceptance.of_hold(axis.span)
        ]

    def figures(self) -> dict[str, Totals]:
        channels = {}
        for row, axis in enumerate(self.axes):
            verdict, (judged, _, target) = self._whole_run(row, so_far=False), self._damages(row)
            verdict = replace(verdict, shortcomings=(*verdict.shortcomings, *self._unreached(row)))
            channels[axis.name] = self._totals(row, verdict, judged, target)
        return channels

    def reasons(self) -> list[str]:
        channels = self.figures().items()
        return [f"{name}: {'; '.join(own.shortcomings)}." for name, own in channels if own.shortcomings]

    @property
    def saved_stages(self) -> list[dict[str, Any]]:
        return self.stages

    def state(self) -> dict[str, Any]:
        return {
            "accounts": [
                account.state() | counts.placing.state() | {n: getattr(counts, n).state() for n in _TALLIES}
                for account, counts in zip(self.accounts, self._old, strict=True)
            ],
            "openings": [asdict(counts.opening) for counts in self._old],
            "warm_ups": list(self._warm_ups.items()),
            "stages": self.stages,
        }

    def restore(self, state: dict[str, Any]) -> None:
        saved = zip(self.accounts, self._old, state["accounts"], state["openings"], strict=True)
        for account, counts, own, opening in saved:
            account.restore(own)
            counts.placing.restore(own)
            counts.opening = _Opening(**opening)
            for name in _TALLIES:
                getattr(counts, name).restore(own[name])
        self._warm_ups, self.stages = dict(state["warm_ups"]), state["stages"]
        self.read_order(self.programme)


def ledger_for(programme: Programme) -> Ledger:
    """Under the rules that the run began with."""
    return (Format1Ledger if programme.rules == 1 else Ledger)(programme)
