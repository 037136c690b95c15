"""Playing counted loads: where a piece is cut for a step's end, and the cycles that are played again.

A short cycle is repeated within its step, so a piece stops where such a step ends. There the load rests on a
level from which it can go on either way without a reversal.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from rig._ledger import Ledger, StepCount
from rig._programme import Infeasible, Piece, Stage, free_piece
from synth._arrays import Floats, Integers
from synth._sequences import BlockTrack, CountedTrack, Passage, Steps

_LONGEST_REPEAT = 16.0  # seconds that are planned at once
_MOST_SLOWED = 20.0


@dataclass
class Cursor:
    """How far the counted loads of a stage have been planned. Lists have an entry for each track."""

    points: list[int] = field(default_factory=list)  # of the present piece; none before it is begun
    share: float = 0.0  # of that piece's time
    passes: float = 0.0
    cycles: list[list[int]] = field(default_factory=list)  # of each step
    ended: list[list[int]] = field(default_factory=list)  # track and step that end where planning stands


@dataclass(frozen=True, eq=False)
class StepPiece:
    piece: Piece  # as it is to be played
    ordered: Sequence[Floats]  # the programme's own turning points that it stands for
    ends_piece: bool


@dataclass(frozen=True)
class _End:
    """Of a step."""

    point: int
    step: int
    last: bool  # the track has no cycle after it


def _completed(steps: Steps) -> tuple[Integers, Integers]:
    """The points at which cycles are complete, and their steps."""
    points = np.flatnonzero(steps.labelled[:-1] > 0) + 1
    return points, steps.labelled[points - 1]


def _feasible(piece: Piece) -> bool:
    try:
        piece.samples()
    except Infeasible:
        return False
    return True


def at_tempo(piece: Piece, stage: Stage) -> Piece:
    """Cycles that are played again take as long as in their stage, where others may set the time."""
    tracks = stage.playlist.tracks
    longest = max(stage.playlist.seconds, *(track.seconds for track in tracks))
    seconds = [
        passage.samples(piece.rate) / piece.rate * min(longest / track.seconds, _MOST_SLOWED)
        for passage in piece.passages
        if (track := stage.track(passage.rows[0])).seconds
        and not (isinstance(track, BlockTrack) and track.paced)
    ]
    return replace(piece, seconds=max(seconds, default=0.0))


def _short_of(turn: Floats, far: Floats, levels: Floats) -> Floats:
    """Halfway from `levels` to a `turn` that they lie before. Elsewhere the turn itself.

    The load waits there for the next stage, so that the turn falls into that stage and is judged with it.
    """
    nearer = np.clip(levels, np.minimum(turn, far), np.maximum(turn, far))
    return np.asarray((turn + nearer) / 2)


def _judged_at_rest(steps: Steps, track: CountedTrack) -> Steps:
    """A load that rests on its step's near level turns there if a cycle is played again."""
    labels = steps.labelled
    if labels[-1] or not np.array_equal(steps.points[:, -1], track.near(labels[-2])):
        return steps
    return replace(steps, labels=np.append(labels[:-1], -labels[-2]))


class CountedPlanner:
    def __init__(self, ledger: Ledger, number: int, cursor: Cursor, *, repeating: bool) -> None:
        self._ledger = ledger
        self._number = number
        self._cursor = cursor
        self._repeating = repeating and self._stage.until is None
        self._idle = np.array([axis.idle for axis in ledger.axes])
        sizes = [
            len(t.schedule.totals) if isinstance(t, CountedTrack) else 0 for t in self._stage.playlist.tracks
        ]
        known = cursor.cycles or [[] for _ in sizes]
        cursor.cycles = [(cycles + [0] * size)[:size] for cycles, size in zip(known, sizes, strict=True)]

    @property
    def _stage(self) -> Stage:
        return self._ledger.programme.stages[self._number]

    @property
    def _tracks(self) -> dict[int, CountedTrack]:
        return {n: t for n, t in enumerate(self._stage.playlist.tracks) if isinstance(t, CountedTrack)}

    def _counts(self, track: int) -> list[StepCount]:
        counts = (self._ledger.counts[row].steps for row in self._tracks[track].rows)
        return [count for count in counts if count]

    def start(self, levels: Floats) -> Floats:
        """Where the stage begins, if it is reached from `levels`."""
        start = self._stage.entry
        for track in self._tracks.values():
            rows = list(track.rows)
            own, near = track.start(levels[rows], self._idle[rows]), track.near(track.first)
            middle = _short_of(near, track.far(track.first), track.far(track.first))
            before = np.clip(levels[rows], np.minimum(near, middle), np.maximum(near, middle))
            start[rows] = np.where(own == near, before, own)
        return (
            start
            if _feasible(self._free(start[:, None], self._ledger.programme.stand.rate))
            else self._stage.entry
        )

    def _free(self, points: Floats, rate: float) -> Piece:
        return free_piece(self._ledger.programme.stand, rate, list(points))

    def next_part(self, whole: Piece, levels: Floats, *, warm: bool) -> StepPiece:
        """From `levels`, as far into `whole` as can be played before a step may need repeats.

        A warm-up ends with this piece if it is `warm`.
        """
        cursor = self._cursor
        if not self._tracks:
            return StepPiece(whole, whole.points, True)
        done = cursor.points or [0] * len(whole.passages)
        rest = self._between(whole, done, self._last_points(whole), 1 - cursor.share)
        ends = {n: end for n in self._tracks if (end := self._first_end(n, rest.passages[n], warm))}
        for points, share, resting in self._ways(rest, ends):
            ordered = self._between(rest, [0] * len(points), points, share)
            piece = self._rested(self._begun(ordered, levels), resting)
            after = self._between(rest, points, self._last_points(rest), 1 - share)
            following = np.array([own[-1] for own in piece.points])
            if _feasible(piece) and (share == 1 or _feasible(self._begun(after, following, later=True))):
                self._advance(ordered, [a + b for a, b in zip(done, points, strict=True)], share, resting)
                cursor.passes = (
                    whole.passes if share == 1 else cursor.passes + share * (whole.passes - cursor.passes)
                )
                return StepPiece(replace(piece, passes=cursor.passes), ordered.points, share == 1)
        # A limit on a sum allows the piece only from the levels at which it was checked.
        start = np.array([own[0] for own in rest.points])
        if np.array_equal(start, levels):
            self._advance(rest, done, 1.0, {})
            return StepPiece(rest, rest.points, True)
        move = replace(self._free(np.column_stack([levels, start]), whole.rate), passes=cursor.passes)
        return StepPiece(move, [np.empty(0)] * len(levels), False)

    @staticmethod
    def _last_points(piece: Piece) -> list[int]:
        return [len(passage.points[0]) - 1 for passage in piece.passages]

    @staticmethod
    def _between(piece: Piece, first: Sequence[int], last: Sequence[int], share: float) -> Piece:
        parts = zip(piece.passages, first, last, strict=True)
        passages = [p.part(a, b) if isinstance(p, Steps) else p for p, a, b in parts]
        return replace(piece, passages=passages, seconds=share * piece.seconds)

    def _first_end(self, track: int, steps: Passage, warm: bool) -> _End | None:
        """The first end of a step at which planning has to stop."""
        if not isinstance(steps, Steps):
            return None
        left = self._tracks[track].schedule.totals - self._cursor.cycles[track]
        for point, step in zip(*(each.tolist() for each in _completed(steps)), strict=True):
            left[step - 1] -= 1
            final = left[step - 1] <= 0
            if (final and not (left > 0).any()) or (warm and point == len(steps.labelled) - 1):
                return _End(point, step, True)
            ends = final or steps.labelled[point] != -step
            if ends and (self.to_repeat(track, step) or (final and self._lacks(track, step))):
                return _End(point, step, False)
        return None

    def _ways(self, rest: Piece, ends: dict[int, _End]) -> Iterator[tuple[list[int], float, dict[int, _End]]]:
        """Best first: where each track stops, the share of the time, and the tracks that rest there."""
        last = self._last_points(rest)
        within = {n: end for n, end in ends.items() if end.point < last[n]}
        if within and all(isinstance(passage, Steps) for passage in rest.passages):
            waveform = rest.shape()
            turns = [waveform.turns[passage.rows[0]] for passage in rest.passages]
            sample = min(turns[n][end.point] for n, end in within.items())
            points = [self._nearest(*pair, sample) for pair in zip(rest.passages, turns, strict=True)]
            share = min((sample + 1) / len(waveform.slowed), 0.999)
            yield points, float(share), {n: end for n, end in ends.items() if end.point == points[n]}
        for n in within:  # a later end of this track may be the piece's own
            closing = self._last_end(n, rest.passages[n])
            ends = {**ends, n: closing} if closing else {m: end for m, end in ends.items() if m != n}
        yield last, 1.0, ends
        yield last, 1.0, {}

    def _last_end(self, track: int, steps: Passage) -> _End | None:
        """If these are the track's last cycles."""
        if not isinstance(steps, Steps):
            return None
        points, numbers = _completed(steps)
        left = self._tracks[track].schedule.totals.sum() - sum(self._cursor.cycles[track])
        return _End(int(points[-1]), int(numbers[-1]), True) if len(points) >= left else None

    @staticmethod
    def _nearest(passage: Passage, turns: Integers, sample: int) -> int:
        """Between whole cycles, where there are any: no load waits on its peak."""
        allowed = np.ones(len(turns), dtype=np.bool_)
        if isinstance(passage, Steps):
            allowed = passage.labelled < 0 if passage.labels is not None else allowed
            allowed[1::2] &= passage.labels is not None or not any(passage.lags)
        allowed[0] |= not allowed.any()
        return int(np.flatnonzero(allowed)[np.argmin(np.abs(turns[allowed] - sample))])

    def _begun(self, piece: Piece, levels: Floats, *, later: bool = False) -> Piece:
        passages = list(piece.passages)
        for n, track in self._tracks.items():
            if isinstance(steps := passages[n], Steps):
                first = not later and not any(self._cursor.cycles[n]) and steps.labelled[0] < 0
                passages[n] = track.begun(steps, levels[list(track.rows)], first=first)
        return replace(piece, passages=passages)

    def _rested(self, piece: Piece, ends: dict[int, _End]) -> Piece:
        passages, stages = list(piece.passages), self._ledger.programme.stages[self._number + 1 :]
        joined = stages and stages[0].inspection is None and not stages[0].from_idle
        beside_others = sum(track.seconds > 0 for track in self._stage.playlist.tracks) > 1
        for n, track in self._tracks.items() if ends else ():
            steps, end, rows = passages[n], ends.get(n), list(track.rows)
            if not isinstance(steps, Steps) or len(steps.labelled) < 2 or steps.labelled[-2] <= 0:
                continue
            idle, following = self._idle[rows], None
            if end and end.last:
                following = (self._opening(stages[0], track, end) if joined else self._idle)[rows]
            if beside_others:
                # Their repeats would pull a load that waits on its level beyond it, so it waits halfway.
                following = steps.points[:, -1] if following is None else following
                near, far = track.near(steps.labelled[-2]), track.far(steps.labelled[-2])
                idle = np.where((following - far) * (near - far) > 0, _short_of(far, near, following), idle)
            if end or beside_others:
                passages[n] = _judged_at_rest(track.rested(steps, idle, following), track)
        return replace(piece, passages=passages)

    @staticmethod
    def _opening(stage: Stage, track: CountedTrack, end: _End) -> Floats:
        """Where the load goes for the next `stage`, after the last cycle of `track`."""
        opening, levels = stage.opening, stage.opening
        levels[list(track.rows)] = track.far(end.step)
        for following in stage.counted:
            rows = list(following.rows)
            opening[rows] = _short_of(opening[rows], following.far(following.first), levels[rows])
        return opening

    def _advance(self, ordered: Piece, points: list[int], share: float, ends: dict[int, _End]) -> None:
        cursor = self._cursor
        for n in self._tracks:
            if isinstance(steps := ordered.passages[n], Steps):
                for step in _completed(steps)[1].tolist():
                    cursor.cycles[n][step - 1] += 1
        cursor.points, cursor.share = (
            ([], 0.0) if share == 1 else (points, 1 - (1 - cursor.share) * (1 - share))
        )
        cursor.ended = [[n, end.step] for n, end in ends.items()]

    def at_risk(self, track: int, step: int) -> bool:
        """Whether the step is over, and its verdict hangs on cycles that have not been measured yet."""
        over = self._cursor.cycles[track][step - 1] >= self._tracks[track].schedule.totals[step - 1]
        return bool(over) and self._lacks(track, step)

    def _lacks(self, track: int, step: int) -> bool:
        return self._repeating and any(count.lacks(step) for count in self._counts(track))

    def to_repeat(self, track: int, step: int) -> int:
        return max(count.to_repeat(step) for count in self._counts(track)) if self._repeating else 0

    def unsettled(self) -> list[list[int]]:
        """At the stage's end: each track's last step, and any that no cut could serve in time."""
        return [
            [n, step]
            for n in self._tracks
            for step in range(1, len(self._cursor.cycles[n]) + 1)
            if self.to_repeat(n, step) and (self.at_risk(n, step) or self._counts(n)[0].step == step)
        ]

    def repeats(self, track: int, step: int, levels: Floats, rate: float) -> tuple[Piece, int]:
        """The next few and their number, while the other channels stay where they are."""
        own, piece = (
            self._tracks[track],
            replace(self._free(levels[:, None], rate), passes=self._cursor.passes),
        )
        most = max(1, int(_LONGEST_REPEAT / own.cycle_seconds[step - 1]))
        if cycles := min(self.to_repeat(track, step), most):
            piece = piece.with_passage(own.repeats(levels[list(own.rows)], np.full(cycles, step)))
        return (at_tempo(piece, self._stage), cycles) if _feasible(piece) else (piece, 0)
