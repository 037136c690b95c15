"""What a channel's figures in the present stage will come to. It reads the counts, and changes none."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from rig._ledger.account import Account
from rig._ledger.goal import Goal
from rig._ledger.results import ChannelResult
from rig._ledger.stage import StageCount
from rig._ledger.tally import Tally
from rig._programme import Acceptance, Stage
from synth._arrays import Floats

_MOST_TRIMMED = 0.7  # of `level`, off a range
_ALL = 1 - 1e-9  # of the damage, but for rounding
_NO_POINTS = np.empty(0)

Forecast = Callable[[Floats], float]
"""A figure as it will stand once these points have been played too."""


@dataclass(eq=False, slots=True)
class StageForecast:
    """In its methods `ordered` are points that are yet to fall due, and `to_come` yet to be played."""

    number: int  # of the stage
    count: StageCount
    goal: Goal
    account: Account
    ordered_in_run: Tally  # so far, from idle
    settled: float  # by how much the stages before it missed their damage

    def damage(self, ordered: Floats, to_come: Floats, ending: Floats = _NO_POINTS) -> Forecast:
        """That of the stage's own pieces, and its share of what the run has felt beside them.

        That rest comes from unload cycles and identification. The unloads that the order brings are known
        beforehand, so they are paid from the start. It is counted as if the run went on with `ending`.
        """
        count, felt = self.count, self.account.felt
        share, target = float(self.goal.shares[self.number]), count.ordered.damage_after(ordered)
        expected = self.ordered_in_run.damage_after(np.append(ordered, ending))
        expected += self.settled - self.goal.unloads

        def damage(points: Floats) -> float:
            points = np.concatenate([to_come, points])
            own = count.measured.damage_after(points) if share < 1 else 0.0
            whole = felt.damage_after(np.append(points, ending)) - expected + target if share > 0 else 0.0
            return own + share * (whole - own)

        return damage

    def damage_so_far(self) -> float:
        return self.damage(_NO_POINTS, _NO_POINTS)(_NO_POINTS) if self.count.seconds else 0.0

    def debt(self, ordered: Floats, to_come: Floats) -> Forecast:
        """The damage that the stage is short of."""
        target = self.count.ordered.damage_after(ordered)
        goes_on = target < _ALL * self.goal.stage_damage[self.number]
        damage = self.damage(ordered, to_come, self._ending(ordered, to_come) if goes_on else _NO_POINTS)
        return lambda points: target - damage(points)

    def _ending(self, ordered: Floats, to_come: Floats) -> Floats:
        """The stage's open swings, as far as both counts enclose them, so that they add the same to both.

        A count is closed by repetition, so identification's swings pair with the last ones. Without a fixed
        ending their damage would rise and fall with the place in a pass, and the trim would chase it.
        """
        both = np.append(self.account.felt.residue, to_come), np.append(self.ordered_in_run.residue, ordered)
        low = max(own.min(initial=np.inf) for own in both)
        high = min(own.max(initial=-np.inf) for own in both)
        return np.clip(self.goal.stage_residues[self.number], low, high) if low < high else _NO_POINTS

    def shortfall(self, ordered: Floats, to_come: Floats) -> Forecast:
        """The cycles that `covered` lacks."""
        if not (spectrum := self.count.spectrum):
            return lambda points: 0.0
        return spectrum.shortfall(self.count.ordered.closing(ordered), to_come)

    def at_best(self, result: ChannelResult, stage: Stage, axis: int, allowed: Acceptance) -> ChannelResult:
        """The `result` so far, if all the rest of the stage goes as well as it can."""
        count, hold = self.count, result.hold
        if hold:
            left = max(0.0, stage.seconds - hold.seconds)
            hold = replace(hold, seconds=hold.seconds + left, seconds_within=hold.seconds_within + left)
        best = replace(result, hold=hold, placed=None, covered=None)
        if result.damage_ratio is None:
            return best
        rules, whole = self.account.rules, float(self.goal.stage_damage[self.number])
        cycles = count.spectrum.target if count.spectrum else stage.target(axis)
        trimmed = np.maximum(0.0, cycles.ranges - _MOST_TRIMMED * rules.level) ** rules.slope @ cycles.count
        least = allowed.placed * float(trimmed) / whole * max(0.0, 1 - count.ordered.damage / whole)
        steps = count.steps.at_best() if count.steps else ()
        return replace(best, steps=steps, damage_ratio=max(1.0, result.damage_ratio + least))
