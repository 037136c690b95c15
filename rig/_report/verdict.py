"""The verdict in words that someone can put their name to."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

from rig._records import Ended, Figures, Finding
from rig._report.record import Record
from rig._report.wording import count, number
from rig._wording import clock, counted

_UNFINISHED = "The order was not completed, and this report is no evidence that the specimen bears it."
_MOST_REASONS = 6


@dataclass(frozen=True)
class Statement:
    heading: str
    tone: str  # "good", "bad" or "open"
    sentences: tuple[str, ...]
    doubts: tuple[str, ...] = ()  # reasons not to trust the record itself


def statement(record: Record) -> Statement:
    ending, figures, finding = record.ending, record.figures, record.finding
    said = _outcome(ending, figures, finding) if ending and figures else _without_result(record)
    if finding and finding.failed:
        heading = f"{said.heading}; specimen failed" if record.complete else "Specimen failed"
        sentences = (text for text in said.sentences if text != _UNFINISHED)
        said = Statement(heading, "bad", (*sentences, f"An inspection found the failure: {finding.where}."))
    if doubts := tuple(_doubts(record)):
        heading = f"Record in doubt (stored as: {said.heading.lower()})"
        return replace(said, heading=heading, tone="bad", doubts=doubts)
    return said


def _without_result(record: Record) -> Statement:
    if ended := record.condition.ended:
        told = f"The run ended {ended.outcome}. {ended.message}", "Its figures are lost."
        return Statement(f"No figures: {ended.outcome.replace('-', ' ')}", "bad", told)
    source = "It has no checkpoint that can be read, so there are no figures."
    if figures := record.figures:
        source = (
            f"The figures are those of its last checkpoint, at {clock(figures.seconds)} of test time, "
            f"{_position(figures)}. Load applied after that is not in them."
        )
    cause = "The run has no result: it was cut off, or was still running when this report was made."
    return Statement("Not finished: no result", "open", (cause, source, _UNFINISHED))


def _outcome(ending: Ended, figures: Figures, finding: Finding | None) -> Statement:
    time = f"{clock(figures.seconds)} of test time"
    if ending.outcome == "matched":
        told = f"The order was carried out in {time}.", "Every stage is within the tolerances below."
        if figures.rules == 1:
            end = f"The programme was played to its end in {time}."
            told = (
                end,
                "By the rules that this run began with, it is judged as a whole, and not step by step.",
            )
        return Statement("Matched", "good", told)
    if ending.outcome == "unmatched":
        end = f"The programme ended after {time}, but the measured load is not the ordered one."
        return Statement("Not matched", "bad", (end, *_reasons(figures)))
    when = f"at {time}, {_position(figures)}" if figures.seconds else "before any load was recorded"
    if ending.cause == "finding":
        return Statement("Not finished: stopped", "open", (f"The run was ended {when}.", _UNFINISHED))
    if ending.outcome == "specimen-failed":
        sign = f"The run ended {when}, on a sign that the specimen had failed.", ending.message
        if finding and not finding.failed:
            told = "An inspection then found the specimen intact.", _UNFINISHED
            return Statement("Not finished: specimen found intact", "open", (*sign, *told))
        unconfirmed = () if finding else ("Nobody has confirmed the failure by an inspection.",)
        return Statement("Specimen failed", "bad", (*sign, *unconfirmed))
    verb = "was stopped" if ending.outcome == "stopped" else "tripped"
    return Statement(
        f"Not finished: {ending.outcome}", "open", (f"The run {verb} {when}.", ending.message, _UNFINISHED)
    )


def _reasons(figures: Figures) -> list[str]:
    found = [
        f'Stage "{stage.name}", {name}: {"; ".join(channel.shortcomings)}.'
        for stage in (figures.stages if figures.rules > 1 else ())
        for name, channel in (stage.channels | stage.differences).items()
        if channel.shortcomings
    ]
    found += [
        f"{name}: {'; '.join(own.shortcomings)}."
        for name, own in figures.channels.items()
        if own.shortcomings
    ]
    more = len(found) - _MOST_REASONS
    return found[:_MOST_REASONS] + [f'"Stages" lists {more} more.'] * (more > 0)


def _position(figures: Figures) -> str:
    ordered = {name: own for name, own in figures.channels.items() if own.ordered_cycles}
    if ordered:
        return "after " + " and ".join(
            f"{count(own.applied_cycles)} of {count(own.ordered_cycles)} cycles"
            + f" of {name}" * (len(ordered) > 1)
            for name, own in ordered.items()
        )
    if figures.passes:
        return f"after {number(round(figures.passes, 2), 9)} passes of stage {figures.stage + 1}"
    return f"with {counted(figures.stage, 'stage')} complete"


def _doubts(record: Record) -> Iterator[str]:
    """The latest verification counts: its mismatch stands, even if the run has gone on since."""
    yield from record.condition.doubts
    if record.verification == "damaged":
        yield "verification.json is damaged. Run rig report --verify again."
    elif record.verification and record.verification.finding == "mismatch":
        yield 'The verification of the record found a mismatch: see "Verification" below.'
