"""What the whole order asks of one channel. All of it follows from the programme, none from the run."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rig._ledger.account import Rules
from rig._programme import Playlist, Programme
from synth._arrays import Floats
from synth._cycles import Cycles

_LIGHT = 0.25  # of the heaviest stage's damage


@dataclass(frozen=True, eq=False)
class Goal:
    cycles: Cycles  # with the moves between stages
    damage: float
    low: float  # the extremes of target and idle
    high: float
    named: bool  # by any stage
    pays: bool  # for unload cycles
    unloads: float  # the damage of those that the order brings, at its ends and its inspections
    stage_damage: Floats  # of each stage by itself
    stage_cycles: Floats
    stage_placeable: Floats
    stage_leverage: Floats  # the share by which its damage grows if all turning points move out by one unit
    stage_residues: list[Floats]  # the turning points that it leaves open
    shares: Floats  # that each stage pays of the unload damage that is still unpaid

    def overshoot(self, reached: list[float], span: float) -> float:
        lowest, highest = reached or (self.low, self.high)
        return max(0.0, self.low - lowest, highest - self.high) / span


def goal_of(programme: Programme, axis: int, rules: Rules, passes: Mapping[int, int]) -> Goal:
    """`passes` are those of warm-ups that have ended."""
    stages, slope = programme.stages, rules.slope
    known: dict[tuple[Playlist, int | None], tuple[float, ...]] = {}  # groups share playlists
    sizes = np.zeros((len(stages), 4))
    for number, stage in enumerate(stages):
        if axis in stage.closes:
            if (key := (stage.playlist, passes.get(number))) not in known:
                own = stage.target(axis, passes.get(number))
                placeable = own if stage.track(axis) in stage.counted else rules.placeable(own)
                damage, growth = own.pseudo_damage(slope), 2 * slope * own.pseudo_damage(slope - 1)
                known[key] = damage, own.total, placeable.total, growth / (damage or np.inf)
            sizes[number] = known[key]
    judged = [axis in stage.closes and stage.until is None for stage in stages]
    cycles, (least, most) = programme.target(axis, passes), programme.extremes(axis)
    damage, pays = cycles.pseudo_damage(slope), programme.pays_for_unloads(axis)
    return Goal(
        cycles=cycles,
        damage=damage,
        low=min(least, rules.idle),
        high=max(most, rules.idle),
        named=any(axis in stage.closes or axis in stage.holds for stage in stages),
        pays=pays,
        unloads=programme.with_unloads(axis, passes).pseudo_damage(slope) - damage if pays else 0.0,
        stage_damage=sizes[:, 0],
        stage_cycles=sizes[:, 1],
        stage_placeable=sizes[:, 2] * judged,
        stage_leverage=sizes[:, 3],
        stage_residues=[own.digest(axis).residue if axis in own.closes else np.empty(0) for own in stages],
        shares=_shares(sizes[:, 0] * judged, damage - sizes[:, 0].sum()) if pays else np.zeros(len(stages)),
    )


def _shares(damage: Floats, moves: float) -> Floats:
    """By their damage. A light stage would drown in the scatter of heavy ones and of the `moves`."""
    shares: Floats = damage / np.maximum(np.cumsum(damage[::-1])[::-1], max(_LIGHT * damage.max(), moves))
    return shares
