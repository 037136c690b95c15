"""Giving independent channels one duration, and keeping their sums within bounds by making them wait."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from synth import _retiming
from synth._arrays import Floats, Integers
from synth._sequences.passages import Line, Passage, Steps

_MARGINS = (1.0, 0.5, 0.2, 0.0)  # shares of a bound's margin, tried in turn
_GRID_RATE = 100.0  # Hz
_GRID_CELLS = 3000  # along one side, at most
_SPARE = 0.15  # of its time, which a channel that has time to spare keeps for waiting
_ROUNDING = 1e-9


class Infeasible(Exception):
    """No timing keeps these levels within a bound."""


@dataclass(frozen=True)
class Bound:
    """`sign` times the sum of the channels `rows` must not pass `level`, and should stay `margin` short."""

    rows: tuple[int, ...]
    sign: float
    level: float
    margin: float
    name: str

    def at(self, share: float) -> float:
        return self.level - share * self.margin + _ROUNDING * self.margin

    def kept_within(self, unavoidable: float) -> float:
        """What retiming aims to keep a sum within that has to reach `unavoidable`."""
        return next((self.level - s * self.margin for s in _MARGINS if unavoidable <= self.at(s)), self.level)

    def peak(self, signal: Floats) -> float:
        """Of all channels' samples."""
        return float((self.sign * signal[list(self.rows)].sum(axis=0)).max())

    def worst(self, levels: Mapping[int, Floats]) -> float:
        """If all its channels peaked at once."""
        return sum(float((self.sign * levels[row]).max()) for row in self.rows)

    def unavoidable(self, levels: Mapping[int, Floats]) -> float:
        """With each channel peaking while the others are at their most harmless."""
        signed = [self.sign * levels[row] for row in self.rows]
        return float(sum(own.min() for own in signed) + max(np.ptp(own) for own in signed))


@dataclass(frozen=True, eq=False)
class Coupling:
    """Moving passages that bounds tie together."""

    members: list[int]
    bounds: list[Bound]
    levels: Mapping[int, Floats]  # of every channel
    held: Floats  # what channels that stay still add to each bound

    def loads(self, rows: Sequence[int], signal: Floats) -> Floats:
        """What the channels `rows` add to each bound, as samples by bounds."""
        loads = np.zeros((signal.shape[1], len(self.bounds)))
        for column, bound in enumerate(self.bounds):
            for row, own in zip(rows, signal, strict=True):
                if row in bound.rows:
                    loads[:, column] += bound.sign * own
        return loads

    def room(self, share: float, waiting: Sequence[Passage] = ()) -> Floats:
        """What is left of each bound while `waiting` stay at either of their ends."""
        ends = [self.loads(p.rows, np.array([own[[0, -1]] for own in p.points])).max(axis=0) for p in waiting]
        return np.asarray([bound.at(share) for bound in self.bounds] - self.held - sum(ends))

    def shares(self) -> Iterator[float]:
        """Of the margin: those that are not hopeless."""
        for share in _MARGINS:
            if all(bound.unavoidable(self.levels) <= bound.at(share) for bound in self.bounds):
                yield share

    def kept_by(self, line: Line, share: float) -> bool:
        return bool((self.loads(line.rows, line.signal) <= self.room(share)).all())

    def failure(self) -> Infeasible:
        return Infeasible(" and ".join(bound.name for bound in self.bounds))


def couplings(passages: Sequence[Passage], bounds: Sequence[Bound]) -> list[Coupling]:
    """For the bounds that these passages could come near."""
    levels = {row: own for passage in passages for row, own in zip(passage.rows, passage.points, strict=True)}
    moving = {
        row: n for n, passage in enumerate(passages) if len(passage.points[0]) > 1 for row in passage.rows
    }
    groups: list[tuple[set[int], list[Bound]]] = []
    for bound in bounds:
        if bound.worst(levels) > bound.at(1.0):
            members, tied = {moving[row] for row in bound.rows if row in moving}, [bound]
            for group in [group for group in groups if group[0] & members]:
                groups.remove(group)
                members, tied = members | group[0], group[1] + tied
            groups.append((members, tied))
    found = []
    for members, tied in groups:
        held = [b.sign * sum(float(levels[row][0]) for row in b.rows if row not in moving) for b in tied]
        found.append(Coupling(sorted(members), tied, levels, np.array(held)))
    return found


def least_samples(passages: Sequence[Passage], rate: float, seconds: float) -> int:
    return max(1, round(seconds * rate), *(passage.samples(rate) for passage in passages))


def timed(passages: Sequence[Passage], bounds: Sequence[Bound], rate: float, seconds: float) -> Line:
    """All passages side by side, in `seconds` or in as many more as they need."""
    samples = least_samples(passages, rate, seconds)
    lines: list[Line] = []
    free = dict(enumerate(passages))
    for coupling in couplings(passages, bounds):
        if coupling.members:
            lines.append(_kept_apart([free.pop(n) for n in coupling.members], coupling, rate, samples))
        elif (coupling.room(0.0) < 0).any():
            raise coupling.failure()
    samples = max([samples, *(line.samples for line in lines)])
    lines += [passage.line(rate, samples) for passage in free.values()]
    return _side_by_side(lines, samples)


def _side_by_side(lines: Sequence[Line], samples: int) -> Line:
    samples = max(samples, *(line.samples for line in lines))
    return reduce(Line.beside, (line.padded(samples) for line in lines))


def _kept_apart(passages: Sequence[Passage], coupling: Coupling, rate: float, samples: int) -> Line:
    plain = _side_by_side([passage.line(rate, samples) for passage in passages], samples)
    grain = max(1, round(rate / _GRID_RATE), -(-samples // _GRID_CELLS))
    lines: list[Line] = []
    for share in coupling.shares():
        if coupling.kept_by(plain, share):
            return plain
        lines = lines or [passage.line(rate, round((1 - _SPARE) * samples), grain) for passage in passages]
        # Between the grid's samples a sum can bulge; one channel at a time, it cannot.
        for together in (True,) if share else (True, False):
            merged: Line | None = lines[0]
            for count, line in enumerate(lines[1:], 2):
                room = coupling.room(share, passages[count:])
                merged = merged and _merged(merged, line, coupling, room, grain, together)
            if merged and coupling.kept_by(merged, 0.8 * share):
                return merged
    raise coupling.failure()


def _merged(
    one: Line, other: Line, coupling: Coupling, room: Floats, grain: int, together: bool
) -> Line | None:
    first, second = (coupling.loads(line.rows, line.signal[:, ::grain]) for line in (one, other))
    rests = [line.rests[::grain].astype(np.uint8) for line in (one, other)]
    moves = _retiming.quickest(first, second, room, rests[0], rests[1], together)
    if moves is None:
        return None

    def waiting(line: Line, bit: int) -> Line:
        advances = moves & bit > 0
        stays = np.bincount(grain * np.cumsum(advances)[~advances], minlength=line.samples + 1)
        return line.waited(grain * stays)

    return waiting(one, 1).beside(waiting(other, 2))


def cuts(passages: Sequence[Steps], bounds: Sequence[Bound], parts: int) -> list[Integers]:
    """For each passage, the points at which to cut it into `parts` that can each be timed."""
    marks = np.linspace(0, 1, parts + 1)
    shares = [times / (times[-1] or 1.0) for times in (passage.times() for passage in passages)]
    # Channels that lag behind each other meet at a cut, so it lies between whole cycles.
    strides = [1 + any(passage.lags) for passage in passages]
    found = [stride * _nearest(own[::stride], marks) for own, stride in zip(shares, strides, strict=True)]
    for coupling in couplings(passages, bounds):
        if len(members := coupling.members) > 1:
            way = _way([passages[n] for n in members], [shares[n] for n in members], coupling)
            at = _nearest(
                np.mean([shares[n][own] for n, own in zip(members, way, strict=True)], axis=0), marks
            )
            for member, own in zip(members, way, strict=True):
                found[member] = own[at]
    return found


def _nearest(rising: Floats, marks: Floats) -> Integers:
    at = np.round(np.interp(marks, rising, np.arange(len(rising)))).astype(np.int64)
    at[0], at[-1] = 0, len(rising) - 1
    return at


def _way(passages: Sequence[Steps], shares: Sequence[Floats], coupling: Coupling) -> list[Integers]:
    """The point that each passage is on, step by step, if they take turns to move and stay about abreast."""
    for share in coupling.shares():
        way = [np.arange(len(shares[0]))]
        loads, times = coupling.loads(passages[0].rows, passages[0].points), shares[0]
        for count, (passage, own_times) in enumerate(zip(passages[1:], shares[1:], strict=True), 2):
            own = coupling.loads(passage.rows, passage.points)
            moves = _retiming.abreast(loads, own, coupling.room(share, passages[count:]), times, own_times)
            if moves is None:
                break
            first, second = (np.append(0, np.cumsum(moves == move)) for move in (1, 2))
            way = [*(points[first] for points in way), second]
            loads, times = loads[first] + own[second], np.maximum(times[first], own_times[second])
        else:
            return way
    raise coupling.failure()
