"""report.html: one file that needs nothing else, made without reading the signals."""

from collections.abc import Sequence
from functools import cache
from importlib.metadata import version

from jinja2 import Environment, PackageLoader, StrictUndefined

from rig._engine.director import IDLE_SECONDS
from rig._ledger.account import CLASSES
from rig._programme.spec import PLACEABLE_GATES
from rig._records.folder import RunFolder, now, sha256
from rig._report import charts, sheets, wording
from rig._report.history import Entry, read_history
from rig._report.record import read_record
from rig._report.verdict import statement
from rig._report.verification import read_verification
from rig._wording import clock, counted
from synth._files.atomic import atomic

MOST_EVENTS = 5000
_ROUTINE = ("state", "stage", "acknowledged")


def write_report(folder: RunFolder) -> None:
    """Raises `InputError` if the run's own documents are damaged, or the report cannot be written."""
    record, verification = read_record(folder), read_verification(folder)
    figures, history = record.figures, read_history(record)
    current = verification if verification and verification.fingerprint == record.fingerprint else None
    whole = sheets.run_sheets(record, figures, history) if figures else []
    by_stage, undrawn = sheets.stage_sheets(record, figures, history) if figures else ([], 0)
    page = (
        _templates()
        .get_template("report.html")
        .render(
            record=record,
            figures=figures,
            history=history,
            title=figures.test if figures else record.test.name if record.test else "Fatigue test",
            run=folder.path.resolve().name,
            statement=statement(record, history, verification),
            verification=current,
            outdated=None if current else verification,
            result_checksum=sha256(folder.result) if record.ending else None,
            run_sheets=whole,
            stage_sheets=by_stage,
            undrawn=undrawn,
            trends=sheets.trend_charts(record.stand, history, [sheet.channel for sheet in whole]),
            events=_abridged(history.events),
            interruptions=history.interruptions[:MOST_EVENTS],
            made=now(),
            software=version("hydrorig"),
        )
    )
    with atomic(folder.report) as draft:
        draft.write_text(page, encoding="utf-8", errors="backslashreplace")


def _abridged(events: Sequence[Entry]) -> Sequence[Entry]:
    if len(events) > MOST_EVENTS:
        events = [event for event in events if event.kind not in _ROUTINE]
    if len(events) > MOST_EVENTS:
        events = [*events[: MOST_EVENTS // 2], *events[-MOST_EVENTS // 2 :]]
    return events


def _css_text(text: str) -> str:
    """For a string in the style sheet, where HTML's escapes mean nothing."""
    return "".join(c if c.isalnum() or c in " -_." else f"\\{ord(c):06x} " for c in text)


@cache
def _templates() -> Environment:
    environment = Environment(
        loader=PackageLoader("rig._report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "clock": clock,
        "count": wording.count,
        "counted": counted,
        "css_text": _css_text,
        "moment": wording.moment,
        "number": wording.number,
        "percent": wording.percent,
        "ratio": wording.ratio,
    }
    environment.globals |= {"LEFT": charts.LEFT, "RIGHT": charts.RIGHT, "TOP": charts.TOP}
    environment.globals |= {
        "CLASSES": CLASSES,
        "IDLE_SECONDS": IDLE_SECONDS,
        "PLACEABLE_GATES": PLACEABLE_GATES,
    }
    return environment
