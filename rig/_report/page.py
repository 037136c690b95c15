"""report.html: one file that needs nothing else, made without reading the signals."""

import re
from collections.abc import Sequence

from rig._ledger import CLASSES
from rig._programme import PLACEABLE_GATES
from rig._records import Figures, sha256
from rig._report import sheets
from rig._report.deviations import deviations
from rig._report.history import Entry, read_history
from rig._report.order_table import order_table
from rig._report.photographs import prints_of
from rig._report.record import Record
from rig._report.rendering import write_page
from rig._report.uncertainty import Uncertainty, uncertainty
from rig._report.verdict import statement
from synth._cycles import Cycles

MOST_EVENTS = 5000
_ROUTINE = ("state", "stage", "acknowledged")


def write_report(record: Record) -> None:
    """Raises `InputError` if the run's own documents are damaged, or the report cannot be written."""
    folder = record.folder
    verification = None if record.verification == "damaged" else record.verification  # the statement says so
    figures, history = record.figures, read_history(record)
    current = verification if verification and verification.fingerprint == record.fingerprint else None
    whole = sheets.run_sheets(record, figures, history) if figures else []
    by_stage, undrawn = sheets.stage_sheets(record, figures, history) if figures else ([], 0)
    used = _used(record)
    unused = [name for name in (figures.channels if figures else ()) if name not in used]
    write_page(
        folder.report,
        "report.html",
        record=record,
        figures=figures,
        history=history,
        title=figures.test if figures else record.test.name if record.test else "Fatigue test",
        laboratory=record.laboratory,
        simulated=record.simulated,
        statement=statement(record),
        order=order_table(record.programme, figures) if record.programme else [],
        spans={name: channel.span for name, channel in record.stand.signals.items()} if record.stand else {},
        by_damage=_by_damage(figures) if figures else [],
        deviations=deviations(record, history),
        uncertainties=_uncertainties(record, used),
        verification=current,
        outdated=None if current else verification,
        result_checksum=sha256(folder.result) if record.condition.stored_result else None,
        run_sheets=whole,
        stage_sheets=by_stage,
        undrawn=undrawn,
        trends=sheets.trend_charts(record.stand, history, [*unused, *(sheet.channel for sheet in whole)]),
        events=_abridged(history.events),
        interruptions=history.interruptions[:MOST_EVENTS],
        reading_notes=_reading_notes(record),
        most_rows=MOST_EVENTS,
        prints=prints_of(folder, record.findings),
        CLASSES=CLASSES,
        PLACEABLE_GATES=PLACEABLE_GATES,
    )


def _reading_notes(record: Record) -> list[str]:
    """They may name the run's numbered copies, and the reader knows the originals."""
    if not (programme := record.programme):
        return []
    copies = tuple(path.name for path in programme.files.values() if path.is_relative_to(record.folder.path))
    return [re.sub(r"^\d+-", "", note) if note.startswith(copies) else note for note in programme.notes]


def _used(record: Record) -> list[str]:
    """The commanded channels that the order takes away from idle."""
    if not (programme := record.programme):
        return list(record.figures.channels) if record.figures else []
    axes = enumerate(programme.stand.axes)
    return [axis.name for row, axis in axes if programme.extremes(row) != (axis.idle, axis.idle)]


def _by_damage(figures: Figures) -> list[str]:
    """The channels whose damage ratio is judged."""
    loads = [each for stage in figures.begun_stages for each in stage.channels.items()]
    spectra = {name for name, load in loads if load.close == "damage"}
    return [
        name
        for name, own in figures.channels.items()
        if name in spectra or (figures.rules == 1 and own.judged)
    ]


def _uncertainties(record: Record, names: Sequence[str]) -> list[Uncertainty]:
    if not record.stand or not record.test:
        return []
    # The ordered cycles: those of the preparation are too small to matter, and unload cycles are not judged.
    targets = {name: matrices["target"] for name, matrices in record.matrices.items()}
    slope, channels = record.test.acceptance.slope, record.stand.channel
    return [
        uncertainty(name, channels[name], targets.get(name, Cycles()), slope)
        for name in names
        if name in channels
    ]


def _abridged(events: Sequence[Entry]) -> Sequence[Entry]:
    if len(events) > MOST_EVENTS:
        events = [event for event in events if event.kind not in _ROUTINE]
    if len(events) > MOST_EVENTS:
        events = [*events[: MOST_EVENTS // 2], *events[-MOST_EVENTS // 2 :]]
    return events
