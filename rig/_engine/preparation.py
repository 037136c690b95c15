"""What is played before the programme: where it may go, and how much of it there is."""

from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass

import numpy as np

from rig._control import Room, identification, tuning
from rig._engine.messages import Role
from rig._ledger import Ledger
from rig._programme import pace_of
from rig._stand import Stand
from synth._arrays import Floats

_DAMAGE_SHARE = 0.005  # of the target's, which the ledger pays back
_UNLOAD_SHARE = 0.02  # of the unload cycle, where that dwarfs the target anyway
_PROBE_SECONDS, _PROBE_HALF_CYCLES = 12.0, 12  # that stairs and steps take, roughly

Playback = Callable[[Floats, Floats, Role], Generator[None, None, Floats]]
"""Plays what is wanted and what is aimed at, and waits. It returns the drive and the measured load."""


@dataclass(frozen=True)
class Procedure:
    """The rounds of a rehearsal, by their share of the way to the extremes."""

    dummy: bool  # no specimen is mounted, so the pace may go beyond the stand file's
    early: tuple[float, ...]
    searching: float  # repeated until the pace is found
    late: tuple[float, float]
    most_rounds: int  # of the search
    allowed: float  # rms miss of the peaks, in tolerances, at which a pace holds


# A pace that has held on a dummy must not fail on a specimen by chance, so there twice as much is allowed.
ON_A_SPECIMEN = Procedure(False, (0.35,), 0.55, (0.7, 0.85), 12, 0.8)
ON_A_DUMMY = Procedure(True, (0.35, 0.5, 0.65), 0.8, (0.92, 1.0), 20, 0.42)


def rooms(ledger: Ledger) -> list[Room]:
    found, slope = [], ledger.acceptance.slope
    later = ledger.programme.stages[ledger.programme.warm_ups :]
    first = next((stage for stage in later if stage.inspection is None), ledger.programme.stages[0])
    for axis, goal in enumerate(ledger.goals):
        entry = float(first.entry[axis])
        damage = max(_DAMAGE_SHARE * goal.damage, _UNLOAD_SHARE * (goal.high - goal.low) ** slope)
        found.append(Room(goal.low, goal.high, entry, not ledger.cycled[axis], damage, slope))
    return found


def demands(ledger: Ledger) -> Floats:
    """What a saved model must cover: each axis's lowest and highest level, and whether it has cycles."""
    return np.array([(room.low, room.high, not room.held) for room in rooms(ledger)])


def share_within_limits(stand: Stand, loads: Floats, margin: float = 0.05) -> float:
    """The share of their way from idle that `loads` may go and keep `margin` of the way to every limit."""
    rows = {axis.name: row for row, axis in enumerate(stand.axes)}
    share = 1.0
    for limit in stand.limit:
        if limit.action == "warn" or limit.following or not rows.keys() >= set(limit.channels):
            continue
        total = sum(loads[rows[name]] for name in limit.channels)
        idle = sum(stand.axes[rows[name]].idle for name in limit.channels)
        for level, furthest in ((limit.above, np.max(total)), (limit.below, np.min(total))):
            if level is not None and (furthest - idle) * (level - idle) > 0:
                share = min(share, (1 - margin) * (level - idle) / (furthest - idle))
    return float(share)


def working_points(stand: Stand, rooms: Sequence[Room]) -> tuple[Floats, Floats]:
    """Centre and amplitude of each axis's steps, in spans from idle."""
    centre, amplitude = np.array([*map(identification.working_point, stand.axes, rooms)]).T
    idle, span = np.array([(axis.idle, axis.span) for axis in stand.axes]).T
    share = share_within_limits(stand, idle + span * (centre + np.sign(centre) * amplitude))
    return share * centre, share * amplitude


@dataclass(frozen=True)
class Outline:
    """What identification will do to the specimen. Levels are given per axis."""

    seconds: float  # on a stand that is as quick as its file says
    rehearsal_seconds: float  # of those
    lows: Floats
    highs: Floats


def outline(ledger: Ledger) -> Outline:
    stand, own = ledger.programme.stand, rooms(ledger)
    procedure, rng = ON_A_SPECIMEN, np.random.default_rng(ledger.programme.test.seed)
    idle, span = np.array([(axis.idle, axis.span) for axis in stand.axes]).T
    centre, amplitude = working_points(stand, own)
    levels = [idle, idle + span * (centre + np.sign(centre) * amplitude)]
    paces = [pace_of(axis) for axis in stand.axes]
    seconds = probing = _PROBE_SECONDS + _PROBE_HALF_CYCLES * max(pace.shortest for pace in paces)
    for reach in (*procedure.early, procedure.searching, *procedure.late):
        damage = tuning.ROUND_DAMAGE if reach <= procedure.searching else 1 - tuning.STEP_DAMAGE
        bands = np.array(
            [identification.band(*pair, reach, damage) for pair in zip(stand.axes, own, strict=True)]
        )
        points = identification.rehearsal(
            stand.axes, bands, paces, levels[-1], np.ones(len(paces), dtype=bool), rng
        )
        seconds += 1 + max(
            pace.least(np.abs(np.diff(row))).sum() for pace, row in zip(paces, points, strict=True)
        )
        levels += list(bands.T)
    return Outline(float(seconds), float(seconds - probing), np.min(levels, axis=0), np.max(levels, axis=0))
