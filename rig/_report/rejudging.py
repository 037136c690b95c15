"""Works the verdict out again from the recorded signals and the stored order."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from rig._engine import Role
from rig._ledger import ChannelResult, Ledger, Marks, StageResult, runs, shortcomings
from rig._programme import Piece, Programme
from rig._records import Amendment, Ended, Figures, SignalFile
from rig._report.verification import Check, check
from rig._wording import counted

_PAIRING = 0.005, 2  # `placed` depends a little on when cycles are paired: a share, or so many cycles
_THINNED_HOLD = 0.02  # of its time: between kept turning points the signal is drawn straight
_MOST_NAMED = 5
_WHOLE_RUN = (
    "target_cycles",
    "target_damage",
    "ordered_cycles",
    "applied_cycles",
    "damage_ratio",
    "overshoot",
)
_COUNTED = (
    "judged",
    "close",
    "applied_cycles",
    "steps",
    "hold",
    "overshoot",
)  # known of an unfinished stage too
_STAGE = TypeAdapter(StageResult)


class Rejudging:
    """A new ledger, which is told nothing but what the signal files hold."""

    def __init__(
        self, history: Sequence[tuple[Amendment | None, Programme]], rate: float, exempt: int
    ) -> None:
        self._exempt = exempt  # the first samples, which are no overshoot
        programme = history[0][1]
        self._amendments = deque((amendment, later) for amendment, later in history if amendment)
        self._ledger = Ledger(programme)
        self._rate = rate
        self._names = [axis.name for axis in programme.stand.axes]
        self._stage = -1
        self._pieces: Iterator[Piece] = iter(())
        self._due = self._begun = 0  # pieces of that stage
        self._passes = 0.0
        self._thinned = False

    def take(self, file: SignalFile, samples: int) -> None:
        """Its first `samples`."""
        marks = Marks.recorded(file.channels, self._names, file.channels["run", "role"] == Role.PROGRAMME, 0)
        loads = np.array([file.channels["measured", name] for name in self._names], dtype=np.float64)
        early = np.arange(min(samples, len(marks))) < self._exempt - file.first_sample
        self._thinned |= file.thinned
        due = [amendment.sample - file.first_sample for amendment, _ in self._amendments]
        amended = np.searchsorted(due, np.arange(len(early)), side="right")
        for run in runs(marks.stage[:samples], marks.piece[:samples], early, amended):
            self._amend(file.first_sample + run.start)
            self._reach(int(marks.stage[run.start]))
            if (piece := int(marks.piece[run.start])) >= self._begun:
                self._fall_due(piece)
                self._begun = piece + 1
            self._ledger.measure(loads[:, run], marks[run], exempt=bool(early[run.start]))

    def _amend(self, sample: float) -> None:
        """As the run was amended up to this sample."""
        while self._amendments and self._amendments[0][0].sample <= sample:
            amendment, programme = self._amendments.popleft()
            self._reach(amendment.stage)
            splice, stages = amendment.splice, programme.stages
            self._ledger.amend(programme, reopens=splice.reopens(self._stage))
            if splice.seam and splice.reopens(self._stage):
                self._stage, self._due, self._begun = splice.kept, splice.seam.kept, splice.seam.kept
            if self._stage < len(stages):
                self._pieces = stages[self._stage].pieces(self._rate, self._due)

    def _fall_due(self, pieces: int) -> None:
        for _, piece in zip(range(self._due, pieces), self._pieces, strict=False):
            self._ledger.fall_due(piece.points)
            self._passes = piece.passes
        self._due = max(self._due, pieces)

    def _reach(self, number: int) -> None:
        stages = self._ledger.programme.stages
        while self._stage < min(number, len(stages)):
            if self._stage >= 0 and (stage := stages[self._stage]).inspection is None:
                self._ledger.begin_stage(self._stage)
                # All that the stage orders is due, whatever the signal shows to have been played.
                self._fall_due(self._begun if stage.until else 2**62)
                if stage.until:
                    self._ledger.end_warm_up(self._stage, round(self._passes))
                self._ledger.close_stage(self._stage)
            self._stage, self._due, self._begun = self._stage + 1, 0, 0
            self._pieces = stages[self._stage].pieces(self._rate) if self._stage < len(stages) else iter(())

    def checks(self, figures: Figures, ending: Ended | None) -> Iterator[Check]:
        self._amend(math.inf)
        self._reach(figures.stage)
        ledger, stored = self._ledger, {stage.stage: stage for stage in figures.stages}
        stages = [_STAGE.validate_python(stage) for stage in ledger.stages]
        found: list[str] = []
        matched = True
        for stage in stages:
            own = self._paired_alike(stage, stored.get(stage.stage))
            matched &= own.matched
            found += self._differences(own, stored.get(stage.stage), complete=True)
        if unfinished := ledger.unfinished_stage():
            found += self._differences(unfinished, figures.unfinished_stage, complete=False)
        if len(stored) > len(stages):
            found.append(f"The result has {len(stored)} complete stages, the signals {len(stages)}.")
        agreed = (
            f"Steps, holds, placed, covered and damage ratio of {counted(len(stages), 'complete stage')}."
        )
        yield check("Stages", not found, " ".join(found[:_MOST_NAMED]) or agreed)

        for name, totals in ledger.figures().items():
            keys = _WHOLE_RUN if figures.unfinished_stage is None else _WHOLE_RUN[3:4]
            pairs = ((key, getattr(totals, key), getattr(figures.channels[name], key)) for key in keys)
            wrong = [_told(key, own, theirs) for key, own, theirs in pairs if not _same(own, theirs)]
            matched &= not totals.shortcomings
            applied = f"{totals.applied_cycles} of {totals.ordered_cycles} cycles applied."
            if wrong or totals.ordered_cycles:
                yield check(f"{name}: order", not wrong, " ".join(wrong) or applied)
        if ending and ending.outcome in ("matched", "unmatched"):
            complete = self._stage >= len(ledger.programme.stages)
            outcome = "matched" if matched and complete else "unmatched"
            detail = f"By the signals and the order it is {outcome}; the result says {ending.outcome}."
            yield check("Verdict", outcome == ending.outcome, detail)

    def _paired_alike(self, stage: StageResult, stored: StageResult | None) -> StageResult:
        """With the stored `placed` of a spectrum where the two are as near as two pairings can be."""
        results, others = (
            stage.channels | stage.differences,
            stored.channels | stored.differences if stored else {},
        )
        for name, own in results.items():
            theirs = others[name].placed if name in others else None
            if not own.steps and own.placed is not None and theirs is not None:
                if abs(own.placed - theirs) <= max(_PAIRING[0], _PAIRING[1] / max(1, own.ordered_cycles)):
                    own = replace(own, placed=theirs)
                results[name] = replace(own, shortcomings=shortcomings(own, self._ledger.acceptance))
        channels, differences = (
            {name: results[name] for name in own} for own in (stage.channels, stage.differences)
        )
        matched = not any(result.shortcomings for result in results.values())
        return replace(stage, channels=channels, differences=differences, matched=matched)

    def _differences(
        self, stage: StageResult, stored: StageResult | None, *, complete: bool
    ) -> Iterator[str]:
        if stored is None or stored.stage != stage.stage:
            if complete or any(channel.applied_cycles for channel in stage.channels.values()):
                yield f'Stage "{stage.name}" is in the signals, but not in the result.'
            return
        if complete and stage.matched != stored.matched:
            yield f'Stage "{stage.name}": {_told("matched", stage.matched, stored.matched)}'
        keys = (*_COUNTED, "ordered_cycles", "damage_ratio", "placed", "covered") if complete else _COUNTED
        if not _same([asdict(own) for own in stage.directions], [asdict(own) for own in stored.directions]):
            yield f'Stage "{stage.name}": the damage ratios by direction differ.'
        others = stored.channels | stored.differences
        for name, channel in (stage.channels | stage.differences).items():
            other = others.get(name, ChannelResult(False, None, None, 0.0))
            own, theirs = asdict(self._held_alike(channel, other)), asdict(other)
            for key in (key for key in keys if not _same(own[key], theirs[key])):
                yield f'Stage "{stage.name}", {name}: {_told(key, own[key], theirs[key])}'

    def _held_alike(self, own: ChannelResult, stored: ChannelResult) -> ChannelResult:
        if self._thinned and own.hold and stored.hold:
            within = stored.hold.seconds_within
            if abs(own.hold.seconds_within - within) <= _THINNED_HOLD * own.hold.seconds:
                return replace(own, hold=replace(own.hold, seconds_within=within))
        return own


def _same(one: Any, other: Any) -> bool:
    if isinstance(one, dict) and isinstance(other, dict):
        return _same(list(one.values()), list(other.values()))
    if isinstance(one, tuple | list) and isinstance(other, tuple | list):
        return len(one) == len(other) and all(map(_same, one, other))
    if isinstance(one, float) and isinstance(other, float | int):
        return math.isclose(one, other, rel_tol=1e-6, abs_tol=1e-9)
    return bool(one == other)


def _told(key: str, own: Any, stored: Any) -> str:
    if isinstance(own, tuple | dict) or isinstance(stored, tuple | dict):
        return f"the figures under {key} differ."
    own, stored = (f"{value:.7g}" if isinstance(value, float) else value for value in (own, stored))
    return f"{key} is {own}; the result has {stored}."
