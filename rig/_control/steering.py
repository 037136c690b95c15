"""Editing a piece of the programme so that the ledger closes on the target.

Damage is trimmed by moving all turning points a little, well within their tolerance. What that cannot pay
for is left out, largest cycles first, as far as the cumulative spectrum stays covered. Owed cycles are played
when their damage is free.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rig._control.peaks import directions
from synth._arrays import Floats
from synth._counting import CycleCounter, count_cycles, turning_points
from synth._cycles import Cycles
from synth._sequences import insert_cycles

_HASTE = 3.0  # a debt is paid this many times faster than evenly, to leave the end for the last errors
_LEAST_HASTE = 1.3
_SPARE = 1.3  # times the even trim, for the errors still to come
_MOST_OMISSIONS = 40  # in one piece
_WORTH_PLAYING = 0.1  # of what is missing; many small cycles that pay less only stray from the target
_NEGLIGIBLE = 0.1  # of the excess that is tolerated; no cycle is left out for less
_MOST_ADDED = 0.15  # of the piece's own cycles

Debt = Callable[[Floats], float]
"""The damage that the stage would end short of with these points in the piece, and no later edit."""


@dataclass(frozen=True)
class Standing:
    """Where one axis stands before a piece is played."""

    debt: Debt
    damage: float  # of the piece, unedited
    remaining: float  # damage of the stage after it
    slope: float
    gentle: float  # how far a turning point is moved before cycles are left out
    utmost: float  # and how far once none may be
    may_omit: float  # cycles
    owed: Cycles
    shortfall: Debt = lambda points: 0.0  # the same for the cycles that the cumulative spectrum lacks
    tolerated: float = 0.0  # the excess of damage that the verdict allows
    leverage: float = 0.0  # the share by which the stage's damage grows with each unit of trim, if known

    @property
    def share(self) -> float:
        """Of the debt, which falls on this piece."""
        return min(1.0, _HASTE * self.damage / (self.damage + self.remaining)) if self.damage > 0 else 0.0


def trimmed(points: Floats, by: float) -> Floats:
    """Peaks raised and valleys lowered `by`; a small cycle by less, so that it stays a cycle."""
    ranges = np.abs(np.diff(points))
    ranges[ranges == 0] = np.inf
    room: Floats = 0.2 * np.minimum(np.append(np.inf, ranges), np.append(ranges, np.inf))
    shift: Floats = np.clip(by, -room, room)
    return points + directions(points) * shift


def trim(points: Floats, standing: Standing, bounds: tuple[float, float], *, pressed: bool) -> Floats:
    """`points`, moved to pay this piece's share of the debt, and kept within `bounds`."""

    def moved(by: float) -> Floats:
        return np.clip(trimmed(points, by), *bounds)

    if standing.damage <= 0 and not (standing.leverage and standing.remaining):
        return moved(0.0)
    debt = standing.debt(moved(0.0))
    furthest = standing.gentle
    if standing.utmost > furthest and (pressed or debt < 0):
        # No further than paying evenly takes: a replay is to keep its shape.
        needed = _SPARE * abs(debt) / (trim_capacity(points, standing) or np.inf)
        furthest = min(standing.utmost, furthest * max(1.0, needed))
    if standing.leverage and standing.share < 1:
        # A short piece may hold one end of a cycle that is counted in another, so it cannot tell its share.
        even = debt / standing.leverage / (standing.damage + standing.remaining)
        # While there is room to spare, haste would only bend the waveform.
        haste = np.interp(abs(even), [0.0, standing.gentle / _HASTE], [_LEAST_HASTE, _HASTE])
        return moved(float(np.clip(haste * even, -furthest, furthest)))
    furthest = float(np.copysign(furthest, debt))
    most = debt - standing.debt(moved(furthest))
    return moved(furthest * min(1.0, standing.share * debt / most) if most * debt > 0 else 0.0)


def trim_capacity(points: Floats, standing: Standing) -> float:
    """The damage that gentle trimming can take off the rest of the stage."""
    if standing.leverage and standing.share < 1:
        return standing.gentle * standing.leverage * (standing.damage + standing.remaining)
    if standing.damage <= 0:
        return 0.0
    here = standing.debt(trimmed(points, -standing.gentle)) - standing.debt(points)
    return max(0.0, here) * (1 + standing.remaining / standing.damage)


def _flattened(points: Floats, index: int) -> Floats:
    """Without the turning point at `index`: cut back to the nearer of its neighbours."""
    turns = turning_points(points)
    place = np.searchsorted(turns, index, side="right") - 1
    before, after = turns[place - 1], turns[place + 1]
    result = points.copy()
    if points[index] > points[before]:
        np.minimum(points[before:after], max(points[before], points[after]), out=result[before:after])
    else:
        np.maximum(points[before:after], min(points[before], points[after]), out=result[before:after])
    return result


def _without_largest(points: Floats) -> list[Floats]:
    """Ways to take the largest cycle out: its peak, its valley, or both."""
    turns = turning_points(points)[1:-1]
    peaks = turns[directions(points)[turns] > 0]
    valleys = turns[directions(points)[turns] < 0]
    ways = [_flattened(points, valleys[np.argmin(points[valleys])])] if len(valleys) else []
    if len(peaks):
        ways.append(_flattened(points, peaks[np.argmax(points[peaks])]))
        turns = turning_points(ways[-1])[1:-1]
        if len(valleys := turns[directions(ways[-1])[turns] < 0]):
            ways.append(_flattened(ways[-1], valleys[np.argmin(ways[-1][valleys])]))
    return ways


def _rehung(points: Floats, rng: np.random.Generator) -> list[Floats]:
    """Ways to take the largest cycle out and hang all others up anew, so that none of them changes."""
    counter = CycleCounter()
    closed, frame = counter.feed(points), counter.residue
    if not len(closed):
        return []
    ways = [(frame, closed[np.arange(len(closed)) != np.argmax(closed.ranges)])]
    # The largest of all is the frame itself. It shrinks to stand for the highest or the lowest of the rest,
    # and what is as high as it was has to go with it.
    for rest in (closed, closed[closed.high < frame.max()]):
        if len(rest):
            inner = np.clip(frame[1:-1], rest.low.min(), rest.high.max())
            smaller = np.concatenate([frame[:1], inner, frame[-1:]])
            rows = {int(np.lexsort((rest.low, -rest.high))[0]), int(np.lexsort((-rest.high, rest.low))[0])}
            ways += [(smaller, rest[np.arange(len(rest)) != row]) for row in rows]
    return [insert_cycles(own, cycles, rng)[0] for own, cycles in ways]


def _lost(before: Floats, after: Floats) -> float:
    change = (count_cycles(before) + count_cycles(after).times(-1)).merged()
    return float(change.count[change.count > 0].sum())


def leave_out(points: Floats, standing: Standing, rng: np.random.Generator | None) -> tuple[Floats, float]:
    """`points` less large cycles, to pay what trimming cannot, and how many cycles that costs.

    With `rng` the order of the cycles may change, which costs fewer of them.
    """
    edited, lost = points, 0.0
    debt = standing.debt(points)
    # Where even an empty rest of the stage would not pay, the order is at least carried out whole.
    hopeless = -debt - standing.tolerated > standing.damage + standing.remaining
    if debt >= 0 or standing.may_omit < 1 or hopeless:
        return edited, lost
    # Half of what trimming can do is kept back for the errors still to come.
    # But a small excess may be only that of a residue which has yet to close, and the utmost trim can pay it.
    capacity = trim_capacity(points, standing)
    goal = -max(capacity / 2, min(1.2 * capacity, standing.tolerated), _NEGLIGIBLE * standing.tolerated)
    # The rest is left to later pieces, whose largest cycles pay more than this one's smaller ones.
    enough = debt + standing.share * (goal - debt)
    lacking = None
    for _ in range(_MOST_OMISSIONS):
        if debt >= min(goal, enough):
            break
        lacking = standing.shortfall(points) if lacking is None else lacking
        shorter = _without_largest(edited) + (_rehung(edited, rng) if rng else [])
        ways = [(way, standing.debt(way), _lost(points, way)) for way in shorter]
        # A cycle that saves less than its share of the excess is better left out of a later piece.
        worth = min((goal - debt) / (standing.may_omit - lost + 1), 0.1 * standing.damage)
        ways = [
            (way, then, cost)
            for way, then, cost in ways
            if cost <= standing.may_omit
            and worth <= then - debt <= -2 * debt
            and standing.shortfall(way) <= lacking
        ]
        if not ways:
            break
        edited, debt, lost = max(ways, key=lambda way: (way[1] - debt) / max(1.0, way[2] - lost))
    return edited, lost


def affordable(owed: Cycles, damage: float, most: float, slope: float) -> Cycles:
    """The smallest of `owed`, as many as fit into `damage` and `most` cycles."""
    owed = owed[np.argsort(owed.ranges)]
    count = np.zeros(len(owed))
    for row, cost in enumerate(owed.ranges**slope):
        count[row] = min(owed.count[row], np.floor(max(0.0, damage) / cost), np.floor(most))
        if count[row] < 1:
            break
        damage -= count[row] * cost
        most -= count[row]
    return Cycles(owed.start, owed.end, count)[count > 0]


def make_up(points: Floats, standing: Standing, rng: np.random.Generator) -> tuple[Floats, float]:
    """`points` with owed cycles hung into their slopes, and how many."""
    if not len(standing.owed) or len(points) < 2:
        return points, 0.0
    # What the cumulative spectrum lacks has to be played anyway, and at the end no trim can pay for it.
    lacking = standing.shortfall(points)
    payable = (1.5 if lacking > 0 else 0.25) * trim_capacity(points, standing)
    free = standing.debt(points) + payable
    free = max(free, 0.002 * standing.damage)
    cycles = affordable(standing.owed, free, 2 + _MOST_ADDED * len(points) / 2, standing.slope)
    if not len(cycles):
        return points, 0.0
    edited, left_over = insert_cycles(points, cycles, rng)
    if lacking > 0 and len(left_over):
        # No slope is long enough. Beside the outermost point it still closes as a cycle of its own.
        row, far = np.argmax(left_over.ranges), int(np.argmax(np.abs(edited - edited[0])))
        ends = [left_over.low[row], left_over.high[row]][:: 1 if edited[far] > edited[0] else -1]
        if 0 < far < len(edited) - 1:
            ways = np.insert(edited, far + 1, ends), np.insert(edited, far, ends[::-1])
            way = min(ways, key=standing.shortfall)
            if standing.shortfall(way) < standing.shortfall(edited) and -standing.debt(way) <= payable:
                return way, cycles.total - left_over.total + 1
    return edited, cycles.total - left_over.total


def top_up(
    level: float,
    standing: Standing,
    target: Cycles,
    needed: Cycles,
    slack: float,
    most: int,
    rng: np.random.Generator,
) -> Floats:
    """Points from `level` and back that play what is owed and overpay by no more than `slack`.

    Damage that is still missing then is made up with the target's own cycles. The `needed` ones are played
    whatever they cost: the order comes before the damage.
    """
    start = np.array([level])
    debt = standing.debt(start)
    if len(needed):
        counts = np.diff(np.minimum(np.cumsum(needed.count), most), prepend=0)
        # Any that is as large will do, so take the one whose way from `level` and back is the shortest.
        ways = np.maximum(target.high, level) - np.minimum(target.low, level)
        rows = [int(np.argmin(np.where(target.ranges >= size, ways, np.inf))) for size in needed.ranges]
        return _from_and_back(level, Cycles(target.start[rows], target.end[rows], counts)[counts > 0], rng)
    budget = debt + slack
    for _ in range(8):
        cycles = affordable(standing.owed, budget, most, standing.slope)
        missing = min(debt, budget) - cycles.pseudo_damage(standing.slope)
        for row in np.argsort(-target.ranges):
            cost = target.ranges[row] ** standing.slope
            if missing <= slack / 2 or cycles.total >= most:
                break
            room = budget - cycles.pseudo_damage(standing.slope)
            count = min(np.rint(missing / cost), np.floor(room / cost), most - cycles.total)
            if count >= 1 and count * cost >= _WORTH_PLAYING * missing:
                cycles += Cycles(target.start[[row]], target.end[[row]], np.array([count]))
                missing -= count * cost
        if not len(cycles):
            break
        # The way to the cycles and back is a cycle too, so the sum is checked by counting.
        points = _from_and_back(level, cycles, rng)
        if (excess := -standing.debt(points) - slack) <= 0:
            return points
        budget -= max(excess, 0.2 * budget)
    return start


def _from_and_back(level: float, cycles: Cycles, rng: np.random.Generator) -> Floats:
    frame = np.array([level, cycles.high.max(), cycles.low.min(), level])
    enclosing = np.flatnonzero((cycles.high == frame[1]) & (cycles.low == frame[2]))
    count = cycles.count.copy()
    count[enclosing[:1]] -= 1
    return insert_cycles(frame, Cycles(cycles.start, cycles.end, count)[count > 0], rng)[0]
