"""Counting a load that has steps: each cycle by the peak and the valley that it reached."""

import math
from collections import deque
from dataclasses import astuple, dataclass, replace
from typing import Any

from rig._ledger.marks import EXTRA
from rig._ledger.results import Extremes, StepResult
from rig._ledger.verdict import required
from rig._programme import Acceptance
from rig._scans import marked_turns
from synth._arrays import Floats, Integers
from synth._sequences import CountedTrack

_MOST_REPEATS = 25, 0.2  # so many cycles of a step, or this share of them if that is more
_VAIN_REPEATS = 3  # short ones in a row, after which the stand is taken to have no more to give
_FELT = 0.7  # of the range
_TIMED_CYCLES = 10


def widened(extremes: Extremes | None, value: float) -> Extremes:
    return (min(extremes[0], value), max(extremes[1], value)) if extremes else (value, value)


@dataclass
class _Count:
    turns: int = 0  # cycles that were played, whatever they reached
    applied: int = 0
    in_tolerance: int = 0
    beyond: int = 0
    repeated: int = 0
    vain: int = 0  # the latest repeats that fell short
    peaks: Extremes | None = None
    valleys: Extremes | None = None


@dataclass
class _Turn:
    """The signal around one turning point."""

    mark: int = 0
    extreme: float = math.nan  # without a mark: on the side of the near levels
    repeat: bool = False


class StepCount:
    """A cycle starts at its near level, and is counted once it has passed its far one."""

    def __init__(self, track: CountedTrack, axis: int, span: float, acceptance: Acceptance) -> None:
        part = track.parts[track.rows.index(axis)]
        pairs = [sorted(pair) for pair in zip(part.near.tolist(), part.far.tolist(), strict=True)]
        totals = track.schedule.totals.tolist()
        self.order = [
            StepResult(number, low + 0.0, high + 0.0, acceptance.of_peak(high - low, span), total)
            for number, ((low, high), total) in enumerate(zip(pairs, totals, strict=True), 1)
        ]
        self.step = track.first  # of the last cycle
        self.peak: float | None = None
        self.valley: float | None = None
        self._acceptance = acceptance
        self._far_is_peak = (part.far > part.near).tolist()
        self._counts = [_Count() for _ in pairs]
        self._turn, self._near = _Turn(), _Turn()
        self._recent = _Count()
        self._samples = 0
        self._ends: deque[int] = deque(maxlen=_TIMED_CYCLES + 1)

    def measure(self, samples: Floats, marks: Integers, piece: int) -> None:
        turns = marked_turns(samples, marks)
        for number, (mark, start, extreme) in enumerate(turns):
            turn, high = self._turn, mark > 0 if mark else not self._far_is_peak[self.step - 1]
            if high and not mark:
                extreme = float(samples[start : turns[number + 1][1] if turns[number + 1 :] else None].max())
            outer = (max if high else min)(extreme, turn.extreme)
            if mark == turn.mark:
                turn.extreme = outer
                continue
            self._pass(turn, self._samples + start)
            # Where the load has waited on its way to a near level, it may have turned already.
            waited = not turn.mark and high != self._far_is_peak[abs(mark) - 1]
            self._turn = _Turn(mark, outer if waited else extreme, piece == EXTRA)
        self._samples += len(samples)

    def _pass(self, turn: _Turn, sample: int) -> None:
        number = abs(turn.mark)
        if not number:
            return
        if (turn.mark > 0) != self._far_is_peak[number - 1]:
            self._near = turn
            return
        near, self._near = self._near.extreme if self._near.mark == -turn.mark else None, _Turn()
        if number != self.step:
            self._ends.clear()
        self._ends.append(sample)
        self.step = number
        self.peak, self.valley = (turn.extreme, near) if turn.mark > 0 else (near, turn.extreme)
        self._count(self.order[number - 1], self._counts[number - 1], turn.repeat)

    def _count(self, step: StepResult, count: _Count, repeat: bool) -> None:
        """A level that was only passed through has no reading, and is taken as reached."""
        outward = (
            0.0 if self.peak is None else self.peak - step.high,
            0.0 if self.valley is None else step.low - self.valley,
        )
        beyond = max(outward) > step.tolerance
        short = not beyond and min(outward) < -step.tolerance
        count.turns += 1
        count.applied += sum(outward) > -(step.high - step.low) / 2
        count.beyond += beyond
        count.in_tolerance += not beyond and not short
        count.repeated += repeat
        count.vain = count.vain + repeat if short else 0
        for own in (count, self._recent):
            own.peaks = own.peaks if self.peak is None else widened(own.peaks, self.peak)
            own.valleys = own.valleys if self.valley is None else widened(own.valleys, self.valley)

    @property
    def applied(self) -> int:
        return sum(count.applied for count in self._counts) + self._under_way(abs(self._turn.mark))

    def _under_way(self, step: int) -> bool:
        """Whether a cycle of `step` is near its far level. If the run ends now, that has been felt."""
        turn = self._turn
        if not step or abs(turn.mark) != step or (turn.mark > 0) != self._far_is_peak[step - 1]:
            return False
        low, high = self.order[step - 1].low, self.order[step - 1].high
        return (turn.extreme - low if turn.mark > 0 else high - turn.extreme) > _FELT * (high - low)

    @property
    def due(self) -> int:
        """The ordered cycles that have had their turn."""
        return sum(count.turns - count.repeated for count in self._counts)

    @property
    def period(self) -> float | None:
        """Samples a cycle, lately."""
        ends = self._ends.copy()
        return (ends[-1] - ends[0]) / (len(ends) - 1) if len(ends) > 1 else None

    def take_recent(self) -> tuple[Extremes | None, Extremes | None]:
        """The peaks and the valleys since the last call."""
        recent, self._recent = self._recent, _Count()
        return recent.peaks, recent.valleys

    def lacks(self, step: int) -> bool:
        """Whether the step would be unmatched if it got no further good cycle."""
        return self._counts[step - 1].in_tolerance < required(self.order[step - 1].ordered, self._acceptance)

    def _repeats_left(self, step: int) -> int:
        count = self._counts[step - 1]
        most = max(_MOST_REPEATS[0], math.ceil(_MOST_REPEATS[1] * self.order[step - 1].ordered))
        return 0 if count.vain >= _VAIN_REPEATS else max(0, most - count.repeated)

    def to_repeat(self, step: int) -> int:
        """Cycles that fell short and may be played again now. One by one, until a repeat has been good."""
        count = self._counts[step - 1]
        owed = count.turns - count.repeated - count.in_tolerance - count.beyond
        proven = count.repeated and not count.vain
        return max(0, min(owed, self._repeats_left(step), owed if proven else 1))

    def result(self, step: int) -> StepResult:
        count = self._counts[step - 1]
        return replace(
            self.order[step - 1],
            applied=count.applied + self._under_way(step),
            in_tolerance=count.in_tolerance,
            beyond=count.beyond,
            short=count.turns - count.in_tolerance - count.beyond,
            repeated=count.repeated,
            peaks=count.peaks,
            valleys=count.valleys,
        )

    def results(self, *, so_far: bool = False) -> tuple[StepResult, ...]:
        """`so_far`, only those cycles are taken as ordered that have had their turn."""
        steps = [self.result(step.step) for step in self.order]
        if so_far:
            pairs = zip(steps, self._counts, strict=True)
            steps = [replace(step, ordered=count.turns - count.repeated) for step, count in pairs]
        return tuple(step for step in steps if step.ordered)

    def at_best(self) -> tuple[StepResult, ...]:
        """If every cycle that may still come is good."""
        best = []
        for step in self.results():
            count = self._counts[step.step - 1]
            more = step.ordered - count.turns + count.repeated + self._repeats_left(step.step)
            best.append(replace(step, applied=step.applied + more, in_tolerance=step.in_tolerance + more))
        return tuple(best)

    def state(self) -> dict[str, Any]:
        return {
            "counts": [astuple(count) for count in self._counts],
            "turns": [astuple(self._turn), astuple(self._near)],
            "last": [self.step, self.peak, self.valley],
        }

    def restore(self, state: dict[str, Any]) -> None:
        for number, (*counts, peaks, valleys) in enumerate(state["counts"][: len(self.order)]):
            count = self._counts[number] = _Count(*counts)
            count.peaks, count.valleys = peaks and tuple(peaks), valleys and tuple(valleys)
        self._turn, self._near = (_Turn(*turn) for turn in state["turns"])
        self.step, self.peak, self.valley = state["last"]
