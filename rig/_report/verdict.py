"""The verdict in words that someone can put their name to."""

from collections.abc import Iterator
from dataclasses import dataclass

from rig._report.figures import Figures
from rig._report.history import History
from rig._report.record import Record
from rig._report.verification import Verification
from rig._report.wording import number, percent
from rig._wording import clock, counted
from synth._files.wording import listed

_NOTABLE = 0.0005  # of the target's damage
_UNFINISHED = "The programme was not completed, and this report is no evidence that the specimen bears it."
_CORRECTIONS = {"off": "switched off", "waveform": "limited to the waveform"}


@dataclass(frozen=True)
class Statement:
    heading: str
    tone: str  # "good", "bad" or "open"
    sentences: list[str]
    doubts: list[str]  # reasons not to trust the record itself
    remarks: list[str]  # what the reader must know before signing


def statement(record: Record, history: History, verification: Verification | None) -> Statement:
    """`verification` is the latest: its mismatch stands, even if the run has gone on since."""
    heading, tone, sentences = _outcome(record)
    doubts = list(_doubts(record, history, verification))
    if doubts:
        heading, tone = f"Record in doubt (stored as: {heading.lower()})", "bad"
    remarks = list(_remarks(record.figures, history, record.complete)) if record.figures else []
    return Statement(heading, tone, sentences, doubts, remarks + list(record.problems))


def _outcome(record: Record) -> tuple[str, str, list[str]]:
    ending, figures = record.ending, record.figures
    if ending is None or figures is None:
        source = (
            f"The figures are those of its last checkpoint, at {clock(figures.seconds)} of test time; "
            "load applied after that is not in them."
            if figures
            else "It has no checkpoint that can be read, so there are no figures."
        )
        cause = "The run has no result: it was cut off, or was still running when this report was made."
        return "Not finished: no result", "open", [cause, source, _UNFINISHED]
    after = f"after {clock(figures.seconds)} of test time"
    if ending.outcome == "matched":
        return (
            "Matched",
            "good",
            [
                f"The programme was played to its end, in {clock(figures.seconds)} of test time.",
                "Over the whole run, the measured load of every judged channel meets its target within the "
                "tolerances below.",
            ],
        )
    if ending.outcome == "unmatched":
        end = f"The programme ended {after}, but the measured load does not meet its target."
        return "Not matched", "bad", [end, *_reasons(figures)]
    if ending.outcome == "specimen-failed":
        return (
            "Specimen failed",
            "bad",
            [
                f"The run ended {after}, {_position(figures)}, on a sign that the specimen had failed.",
                ending.message,
                "The failure was inferred from the signals; only an inspection can confirm it.",
            ],
        )
    when = f"{after}, {_position(figures)}" if figures.seconds else "before any load was recorded"
    verb = "was stopped" if ending.outcome == "stopped" else "tripped"
    return f"Not finished: {ending.outcome}", "open", [f"The run {verb} {when}.", ending.message, _UNFINISHED]


def _reasons(figures: Figures) -> list[str]:
    return [
        f"{name}: {'; '.join(channel.shortcomings)}."
        for name, channel in figures.channels.items()
        if channel.shortcomings
    ]


def _position(figures: Figures) -> str:
    if figures.passes:
        return f"with {number(round(figures.passes, 2), 12)} passes of stage {figures.stage + 1} counted"
    if figures.stage:
        return f"with {counted(figures.stage, 'stage')} complete"
    return "before a pass of the programme had been counted"


def _doubts(record: Record, history: History, verification: Verification | None) -> Iterator[str]:
    for entry in record.changed:
        yield f"{entry.copy_path} is missing, or is no longer the file that the run began with."
    if record.ending and history.outcome not in (None, record.ending.outcome):
        yield f"result.json says {record.ending.outcome}, but the journal says {history.outcome}."
    if verification and verification.finding == "mismatch":
        yield 'The verification of the record found a mismatch: see "Verification" below.'


def _remarks(figures: Figures, history: History, complete: bool) -> Iterator[str]:
    missed = [stage.name for stage in figures.stages if not stage.matched]
    if missed and (len(figures.stages) > 1 or not complete or not _reasons(figures)):
        yield f"Taken alone, {counted(len(missed), 'stage')} missed the tolerances: {listed(missed, 5)}."
    for name, channel in figures.channels.items():
        if (apart := channel.share(channel.damage_apart) or 0.0) > _NOTABLE:
            yield (
                f"{name}: load outside the programme, such as the trips to idle and back, adds "
                f"{percent(apart)} of the target's damage. The specimen bore it; the verdict leaves it out."
            )
        if channel.overshoot > figures.acceptance.level and not (channel.judged and complete):
            yield f"{name} went beyond the target's extremes by {percent(channel.overshoot, 2)} of span."
        yield from channel.saturation
    if figures.gaps:
        lost = number(sum(gap.lost for gap in figures.gaps), 3)
        yield (
            f"The recording has {counted(len(figures.gaps), 'gap')}: up to {lost} s of load "
            'were applied but are in no figure here. See "Gaps".'
        )
    for pause in history.interruptions:
        if "specimen-failed" in pause.ways:
            yield (
                f"At {clock(pause.start.seconds)} the run ended on a sign that the specimen had failed. "
                "The operator declared it intact, and went on."
            )
    if history.interruptions:
        yield f'The programme had {counted(len(history.interruptions), "interruption")}. See "Interruptions".'
    if alarms := sum(event.kind == "alarm" for event in history.events):
        yield f'The run raised {counted(alarms, "alarm")}. See "Events".'
    if torn := sum(event.kind == "damaged" for event in history.events):
        yield f"{counted(torn, 'line')} of the journal cannot be read, so events may be missing."
    if figures.correction in _CORRECTIONS:
        yield f"The correction of the drive was {_CORRECTIONS[figures.correction]}."
    if figures.signals == "events":
        yield "The signals were kept around events only, so the count cannot be repeated from them."
