"""Every way in which the run departed from its order, in words for the customer."""

from collections import Counter
from collections.abc import Iterable, Iterator

from rig._ledger import Totals
from rig._records import Amendment, Figures
from rig._report.history import History
from rig._report.record import Record
from rig._report.wording import count, number, percent
from rig._wording import clock, counted
from synth._files import listed

_NOTABLE = 0.0005  # of the order's damage
_MOST_OF_A_KIND = 5  # the rest are counted, and listed on later pages
_CORRECTIONS = {"off": "switched off", "waveform": "limited to the waveform"}


def deviations(record: Record, history: History) -> list[str]:
    if not (figures := record.figures):
        return []
    return [
        *_some((_amended(each) for each in record.amendments), "amendments", '"Amendments"'),
        *_some(_edits(record), "edits of the loads", "rig check"),
        *_some(_stage_loads(figures), "remarks on single stages", '"Stages"'),
        *(text for name, channel in figures.channels.items() for text in _whole_load(name, channel, record)),
        *_course(figures, history),
        *_recording(figures),
    ]


def _some(texts: Iterable[str], what: str, where: str) -> list[str]:
    found = list(dict.fromkeys(texts))
    if len(found) <= 2 * _MOST_OF_A_KIND:
        return found
    return [*found[:_MOST_OF_A_KIND], f"There are {len(found) - _MOST_OF_A_KIND} more {what}. See {where}."]


def _amended(amendment: Amendment) -> str:
    changes = [change.sentence for change in amendment.changes]
    what = "; ".join(changes[:3]) + f"; and {len(changes) - 3} more changes" * (len(changes) > 3)
    who = f" by {amendment.by}" * bool(amendment.by)
    return f"Amended{who} at {clock(amendment.seconds)}: {what}. Reason: {amendment.reason}"


def _edits(record: Record) -> Iterator[str]:
    for change in record.programme.changes if record.programme else ():
        kept = (
            ""
            if change.damage_kept is None
            else f". That keeps {percent(change.damage_kept, 1)} of the damage"
        )
        yield f'Stage "{change.stage}", {change.channel}: {change.what}{kept}.'


def _stage_loads(figures: Figures) -> Iterator[str]:
    missed = [stage.name for stage in figures.stages if not stage.matched]
    if missed and figures.rules == 1 and len(figures.stages) > 1:  # such a run is judged as a whole
        yield f"Taken alone, {counted(len(missed), 'stage')} missed the tolerances: {listed(missed, 5)}."
    for stage in figures.begun_stages:
        for name, load in (stage.channels | stage.differences).items():
            parts = [
                f"{_cycles(cycles)} {what}"
                for cycles, what in (
                    (sum(step.short for step in load.steps), "fell short of the tolerance"),
                    (sum(step.repeated for step in load.steps), "had to be played in addition"),
                    (sum(step.beyond for step in load.steps), "went beyond the tolerance"),
                    (load.left_out, "had to be left out, to offset the damage of loading and unloading"),
                    (load.made_up, "that had been missed or left out came later"),
                )
                if cycles
            ]
            if load.unplaced:
                largest, unit = (
                    max(load.unplaced, key=lambda row: row.high - row.low),
                    (figures.channels.get(name) or figures.calculated[name]).unit,
                )
                parts.append(
                    f"the largest ordered cycle that was not reached runs from {number(largest.low)} to "
                    f"{number(largest.high)} {unit}"
                )
            if parts:
                yield f'Stage "{stage.name}", {name}: {"; ".join(parts)}.'


def _cycles(how_many: float) -> str:
    return f"{count(how_many)} cycle{'s' * (round(how_many) != 1)}"


def _whole_load(name: str, channel: Totals, record: Record) -> Iterator[str]:
    if (apart := channel.share(channel.damage_apart) or 0.0) > _NOTABLE:
        size = f"{percent(apart)} of" if apart < 1 else f"{number(apart, 3)} times"
        yield (
            f"{name}: identifying the stand, loading from idle and unloading are not in the order. They add "
            f"{size} its damage. The specimen carried this; the verdict leaves it out."
        )
    level = record.figures.acceptance.level if record.figures else 0.0
    if channel.overshoot > level and not channel.judged and not channel.target_cycles and record.complete:
        loads = f"{number(channel.lowest, 3)} to {number(channel.highest, 3)} {channel.unit}"
        yield f"{name} has no cycles in the order, but read {loads}."
    elif channel.overshoot > level and not (channel.judged and record.complete):
        yield f"{name} went beyond the order's extremes by {percent(channel.overshoot, 2)} of span."
    yield from channel.saturation


def _course(figures: Figures, history: History) -> Iterator[str]:
    told = []
    for pause in history.interruptions:
        why = "The order as it then stood was complete." if pause.extended else pause.start.message
        told.append(f"At {clock(pause.start.seconds)} the programme was interrupted. {why}")
        if "specimen-failed" in pause.ways:
            yield (
                f"At {clock(pause.start.seconds)} the run ended on a sign that the specimen had failed. "
                "The operator declared it intact, and went on."
            )
    yield from _some(told, "interruptions", '"Interruptions"')
    if manual := sum(event.detail == "manual" for event in history.events):
        yield f'The operator applied {counted(manual, "manual set-point")}. See "Events".'
    warnings = Counter(e.message for e in history.events if e.kind == "alarm" and e.detail == "warn")
    told = [f"Warning{f' ({times} times)' * (times > 1)}: {text}" for text, times in warnings.items()]
    yield from _some(told, "warnings", '"Events"')
    if pauses := sum(event.kind == "pause" for event in history.events):
        yield f'The computer made the load wait for a moment, {counted(pauses, "time")}. See "Events".'
    if figures.correction in _CORRECTIONS:
        yield f"The correction of the drive was {_CORRECTIONS[figures.correction]}."


def _recording(figures: Figures) -> Iterator[str]:
    if gaps := [gap for gap in figures.gaps if not gap.counted]:
        least, lost = (number(sum(getattr(gap, end) for gap in gaps), 3) for end in ("least", "lost"))
        size = f"up to {lost}" if least == "0" else f"{least} to {lost}"
        yield (
            f"The recording has {counted(len(gaps), 'gap')}: {size} s of load "
            'were applied but are in no figure here. See "Gaps".'
        )
    if figures.signals == "peaks":
        yield "Away from events, only the turning points of the signals were kept."
    if figures.signals == "events":
        yield "The signals were kept around events only, so the count cannot be repeated from them."
