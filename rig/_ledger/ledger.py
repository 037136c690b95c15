"""The ledger of a whole run: an account for each commanded channel, and what each stage must bring."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from rig._ledger.account import Account, Rules, columns
from rig._ledger.tally import Tally
from rig._ledger.verdict import Verdict, overshoot, ratio
from rig._programme.programme import Programme
from synth._arrays import Flags, Floats
from synth._cycles import Cycles

_LIGHT = 3.0, 0.5  # under so many of the test's largest cycles, and this share of its heaviest stage
_HELD_LEVEL = 0.03  # of span: a level that is missed by more has not been held


@dataclass(frozen=True)
class Goal:
    """One channel's whole target."""

    cycles: Cycles
    damage: float
    placeable: float
    low: float  # the extremes of target and idle
    high: float
    trip: float  # about what the trip from idle adds to the damage
    short_of_idle: tuple[float, float]  # a load that falls past these is on a trip, planned or not


@dataclass
class Opening:
    """One account at the start of the stage."""

    measured: float = 0.0
    goal: float = 0.0
    unplaced: float = 0.0
    due: float = 0.0
    own: float = 0.0  # the stages' own counts, summed
    own_nominal: float = 0.0


class Ledger:
    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        self.acceptance = acceptance = programme.test.acceptance
        self.axes = programme.stand.axes
        self.from_idle = programme.stages[0].close == "damage"
        # With nothing but stated counts, the one cycle that spans two stages would outweigh them all.
        self._by_stage = all(stage.close == "counts" for stage in programme.stages)
        self.accounts = [
            Account(
                Rules(
                    programme.stand.channel[axis.name].range,
                    axis.idle,
                    acceptance.gate * axis.span,
                    acceptance.level * axis.span,
                    acceptance.slope,
                ),
                from_idle=self.from_idle,
            )
            for axis in self.axes
        ]
        self.stages: list[dict[str, Any]] = []  # the verdicts of those that are complete
        self._openings = [Opening() for _ in self.axes]
        self._warm_ups: dict[int, int] = {}  # the passes that they took
        slope, playlists = acceptance.slope, {id(stage.playlist): stage for stage in programme.stages}
        damages = {
            key: [
                stage.target(axis).pseudo_damage(slope) if loaded else 0.0
                for axis, loaded in enumerate(stage.loaded)
            ]
            for key, stage in playlists.items()
        }
        self.stage_damage = np.array(
            [damages[id(stage.playlist)] for stage in programme.stages]
        )  # by stage and axis
        self.cycled = [
            any(stage.loaded[axis] for stage in programme.stages) for axis in range(len(self.axes))
        ]
        self._last_loading = max(n for n, stage in enumerate(programme.stages) if stage.inspection is None)
        self._set_goals()

    def _set_goals(self) -> None:
        self.goals = []
        for number, (axis, account) in enumerate(zip(self.axes, self.accounts, strict=True)):
            cycles = self.programme.target(number, self._warm_ups)
            least, most = self.programme.extremes(number)
            low, high, slope = min(least, axis.idle), max(most, axis.idle), self.acceptance.slope
            trip = (high - low) ** slope - (most - least) ** slope if self.from_idle else 0.0
            placeable = account.rules.placeable(cycles).total
            margin = 2 * account.rules.level
            near = (
                least - margin if axis.idle < least else -np.inf,
                most + margin if axis.idle > most else np.inf,
            )
            self.goals.append(Goal(cycles, cycles.pseudo_damage(slope), placeable, low, high, trip, near))

    def measure(self, loads: Floats, in_programme: Flags, stage: int, *, exempt: bool) -> None:
        """Counts the commanded channels' `loads`. `stage` says whether trips to idle are judged."""
        stages = self.programme.stages
        with_trips = stages[stage].close == "damage" if stage <= self._last_loading else self.from_idle
        for load, account, goal in zip(loads, self.accounts, self.goals, strict=True):
            played = np.clip(load[in_programme], *goal.short_of_idle)
            account.measure(load, load if with_trips else played, exempt=exempt)
            account.stage.feed(played)

    def end_warm_up(self, stage: int, passes: int) -> None:
        self._warm_ups[stage] = passes
        self._set_goals()

    def open(self) -> None:
        """The programme starts. Identification's damage is carried forward, not charged to a stage."""
        for account, opening in zip(self.accounts, self._openings, strict=True):
            opening.measured = account.judged.damage

    def light(self, stage: int, axis: int) -> bool:
        """Whether the stage's damage would drown in the scatter of the large cycles that span it.

        Such a stage can pay for nothing else. It is steered and judged on a count of its own.
        """
        if self._by_stage:
            return True
        largest = (self.goals[axis].high - self.goals[axis].low) ** self.acceptance.slope
        heaviest = self.stage_damage[:, axis].max()
        return bool(self.stage_damage[stage, axis] < min(_LIGHT[0] * largest, _LIGHT[1] * heaviest))

    def steered(self, stage: int, axis: int) -> Tally:
        return self.accounts[axis].stage if self.light(stage, axis) else self.accounts[axis].judged

    def _goal(self, stage: int, axis: int, points: Floats) -> float:
        """What the count should read after the nominal `points`. All stages share the cost of the trip."""
        account, goal = self.accounts[axis], self.goals[axis]
        if stage >= self._last_loading or goal.damage <= 0:
            return account.nominal.after(points).damage
        return account.expected.after(points).damage * goal.damage / (goal.damage + goal.trip)

    def remaining(self, stage: int, axis: int, points: Floats) -> float:
        """The stage's damage that is left after the nominal `points`."""
        played = self.accounts[axis].stage_nominal.after(points).damage
        return max(0.0, float(self.stage_damage[stage, axis]) - played)

    def aim(self, stage: int, axis: int, points: Floats) -> float:
        """The damage to steer for after the nominal `points`.

        What earlier stages left over is paid too, though not at the price of this stage's own verdict,
        unless the whole run's is at stake.
        """
        if self.light(stage, axis):
            return self.accounts[axis].stage_nominal.after(points).damage
        opening, tolerance = self._openings[axis], self.acceptance.damage / 2
        carried = opening.goal - opening.measured
        if abs(carried) <= tolerance * self.goals[axis].damage:
            bearable = tolerance * self.stage_damage[stage, axis]
            return self._goal(stage, axis, points) - carried + float(np.clip(carried, -bearable, bearable))
        return self._goal(stage, axis, points)

    def close_stage(self, number: int) -> dict[str, Any]:
        """Judges the stage on what it added to the counts. Returns its verdict with its cycles in classes."""
        stage = self.programme.stages[number]
        channels, classes = {}, {}
        for row, (axis, account) in enumerate(zip(self.axes, self.accounts, strict=True)):
            owed, due = account.owed(afresh=True)
            was, goal = self._openings[row], self._goal(number, row, np.empty(0))
            now = Opening(account.judged.damage, goal, owed.total, due, *self._own(row))
            self._openings[row] = now
            target = stage.target(row, self._warm_ups.get(number))
            felt, reached = account.close_stage()
            if number >= self._last_loading:
                felt = account.rules.classed(felt + account.felt.unclosed)
            missed = ratio(max(0.0, now.unplaced - was.unplaced), now.due - was.due)
            loaded = stage.loaded[row]
            added = ratio(now.measured - was.measured, now.goal - was.goal)
            own = ratio(account.stage.damage, account.stage_nominal.damage)
            verdict = Verdict(
                judged=loaded and stage.until is None,
                damage_ratio=(own if self.light(number, row) else added) if loaded else None,
                placed=max(0.0, 1 - missed) if loaded and missed is not None else None,
                overshoot=overshoot(reached, self.goals[row].low, self.goals[row].high, axis.span),
            )
            channels[axis.name] = asdict(verdict) | {"shortcomings": verdict.shortcomings(self.acceptance)}
            account.enter_stage()
            classes[axis.name] = {
                "target": columns(account.rules.classed(target)).tolist(),
                "measured": columns(felt).tolist(),
            }
        self.stages.append(
            {
                "stage": number,
                "name": stage.name,
                "passes": self._warm_ups.get(number, stage.passes),
                "close": stage.close,
                "matched": not any(channel["shortcomings"] for channel in channels.values()),
                "channels": channels,
            }
        )
        return self.stages[-1] | {"classes": classes}

    def _own(self, axis: int) -> tuple[float, float]:
        account, opening = self.accounts[axis], self._openings[axis]
        return opening.own + account.stage.damage, opening.own_nominal + account.stage_nominal.damage

    def _damage(self, axis: int) -> tuple[float, float, float]:
        """What is judged, the target so far, and the whole target."""
        account = self.accounts[axis]
        if not self._by_stage:
            return account.judged.damage, account.nominal.damage, self.goals[axis].damage
        to_come = self.stage_damage[self.stages[-1]["stage"] + 1 if self.stages else 0 :, axis].sum()
        return *self._own(axis), self._openings[axis].own_nominal + float(to_come)

    def verdict(self, axis: int, *, so_far: bool = False) -> Verdict:
        """Against the whole target, or against as much of it as has had its turn."""
        account, goal = self.accounts[axis], self.goals[axis]
        owed, due = account.owed(afresh=not so_far)
        judged = self.cycled[axis]
        measured, played, whole = self._damage(axis)
        damage = ratio(measured, played if so_far else whole)
        placed = ratio(due - owed.total, due if so_far else max(due, goal.placeable))
        beyond = overshoot(account.reached, goal.low, goal.high, self.axes[axis].span)
        return Verdict(judged, damage if judged else None, placed if judged else None, beyond)

    def _unreached(self, row: int) -> list[str]:
        """A channel that only holds levels has no ratio to miss, but must have got to them."""
        axis, goal, (low, high) = self.axes[row], self.goals[row], self.accounts[row].reached
        if self.cycled[row] or not self.stages or self.stages[-1]["stage"] < self._last_loading:
            return []
        allowed = max(_HELD_LEVEL, self.acceptance.level) * axis.span
        return [
            f"it got no further than {got:.4g} {axis.unit}, where {level:g} {axis.unit} was to be held"
            for got, level in ((max(low, goal.low), goal.low), (min(high, goal.high), goal.high))
            if abs(got - level) > allowed
        ]

    def figures(self) -> dict[str, dict[str, Any]]:
        """Each channel's part of the result."""
        channels = {}
        for row, (axis, account, goal) in enumerate(zip(self.axes, self.accounts, self.goals, strict=True)):
            verdict, (judged, _, target) = self.verdict(row), self._damage(row)
            channels[axis.name] = asdict(verdict) | {
                "shortcomings": verdict.shortcomings(self.acceptance) + self._unreached(row),
                "unit": axis.unit,
                "cycles": account.felt.cycles,
                "damage": account.felt.damage,
                "damage_apart": max(0.0, account.felt.damage - judged),
                "largest_range": float(account.felt.unclosed.ranges.max(initial=0.0)),
                "lowest": account.reached[0],
                "highest": account.reached[1],
                "target_largest_range": float(goal.cycles.ranges.max(initial=0.0)),
                "target_cycles": goal.cycles.total,
                "target_damage": target,
            }
        return channels

    def classes(self) -> dict[str, dict[str, Floats]]:
        """For display: each target, what has been felt, and what has had its turn but is not placed."""
        return {
            axis.name: {
                "target": columns(account.rules.classed(goal.cycles)),
                "measured": columns(account.felt_classes()),
                "unplaced": columns(account.rules.classed(account.owed()[0])),
            }
            for axis, account, goal in zip(self.axes, self.accounts, self.goals, strict=True)
        }

    def state(self) -> dict[str, Any]:
        return {
            "accounts": [account.state() for account in self.accounts],
            "openings": [asdict(opening) for opening in self._openings],
            "warm_ups": list(self._warm_ups.items()),
            "stages": self.stages,
        }

    def restore(self, state: dict[str, Any]) -> None:
        for account, saved in zip(self.accounts, state["accounts"], strict=True):
            account.restore(saved)
        self._openings = [Opening(**opening) for opening in state["openings"]]
        self._warm_ups = dict(state["warm_ups"])
        self.stages = state["stages"]
        self._set_goals()
