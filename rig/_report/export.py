"""A run's tables and matrices as CSV files."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Final

from rig._ledger import CLASSES, ChannelResult, Totals
from rig._records import Figures
from rig._report.history import History, journal
from rig._report.record import Record
from synth._cycles import LoadMatrix
from synth._files import TABLE_FORMAT, write_csv, write_matrix

Row = Sequence[object]
_JUDGEMENT = ("damage_ratio", "placed", "overshoot")
_TOTALS = (
    *("unit", "cycles", "target_cycles", "equivalent_cycles", "damage", "damage_apart", "target_damage"),
    *("lowest", "highest", "largest_range"),
)
_PROGRESS: Final = ("damage_ratio", "placed", "overshoot", "error", "left_out", "made_up")
_EVENT = ("kind", "message", "action", "cause", "signal", "value", "limit", "advice")


@dataclass(frozen=True)
class ExportFile:
    """A file that is yet to be written, so that all names can be checked before the first is."""

    name: str
    write: Callable[[Path], None]


def table(record: Record, name: str, header: Sequence[str], rows: Iterator[Row], *notes: str) -> ExportFile:
    comments = [
        f"format: {TABLE_FORMAT}",
        *(["VIRTUAL stand: simulated"] if record.simulated else []),
        *notes,
    ]
    return ExportFile(f"{name}.csv", lambda path: write_csv(path, header, rows, comments=comments))


def verdict(record: Record) -> ExportFile:
    header = ["stage", "name", "channel", "verdict", *_JUDGEMENT, "shortcomings", *_TOTALS]
    notes = [
        f"outcome: {record.ending.outcome if record.ending else 'none - figures of the last checkpoint'}"
    ]
    if record.figures:
        notes.append(f"slope: {record.figures.acceptance.slope:g}")
    rows = _verdicts(record.figures, record.complete) if record.figures else iter(())
    return table(record, "verdict", header, rows, *notes)


def _verdicts(figures: Figures, complete: bool) -> Iterator[Row]:
    def judged(channel: Totals | ChannelResult, complete: bool) -> list[object]:
        word = "unfinished" if not complete else "unmatched" if channel.shortcomings else "matched"
        values = (getattr(channel, key) for key in _JUDGEMENT)
        return [word if channel.judged else "not judged", *values, "; ".join(channel.shortcomings)]

    for name, totals in figures.channels.items():
        yield ["all", figures.test, name, *judged(totals, complete), *(getattr(totals, k) for k in _TOTALS)]
    for stage in figures.stages:
        for name, channel in stage.channels.items():
            yield [stage.stage + 1, stage.name, name, *judged(channel, True), *[None] * len(_TOTALS)]


def convergence(record: Record) -> ExportFile:
    def rows() -> Iterator[Row]:
        with journal(record.folder.journal) as entries:
            for entry in (entry for entry in entries if entry["kind"] == "progress"):
                when = entry["seconds"], entry["stage"] + 1, entry["passes"], int(entry["top_up"])
                for name, figures in entry["channels"].items():
                    yield [*when, name, *(figures[key] for key in _PROGRESS)]

    header = ["time [s]", "stage", "passes", "top_up", "channel", *_PROGRESS]
    return table(record, "convergence", header, rows())


def trends(record: Record, history: History) -> ExportFile:
    def rows() -> Iterator[Row]:
        for name, curve in history.trends.items():
            unit = record.stand.signals[name].unit if record.stand else None
            for seconds, stage, *values in zip(curve.seconds, curve.stage, *curve.values, strict=True):
                yield [seconds, stage + 1, name, unit, *values]

    header = ["time [s]", "stage", "channel", "unit", "lowest", "mean", "highest"]
    return table(record, "trends", header, rows())


def events(record: Record) -> ExportFile:
    def rows() -> Iterator[Row]:
        with journal(record.folder.journal) as entries:
            for entry in (entry for entry in entries if entry["kind"] != "progress"):
                yield [entry["seconds"], entry["time"], *(entry.get(key) for key in _EVENT)]

    return table(record, "events", ["time [s]", "local_time", *_EVENT], rows())


def matrices(record: Record, history: History) -> Iterator[ExportFile]:
    """Those of the whole run and of each completed stage. Empty ones are left out."""
    if not (figures := record.figures):
        return
    stems = _file_names(list(figures.channels))
    scopes = {"run": record.matrices}
    scopes |= {f"stage-{number + 1}": own for number, own in history.stage_matrices.items()}
    for scope, channels in scopes.items():
        for name, kinds in channels.items():
            channel = record.stand.signals[name] if record.stand else None
            for kind, cycles in kinds.items():
                matrix = LoadMatrix(
                    cycles,
                    unit=figures.channels[name].unit,
                    classes=CLASSES if channel else None,
                    limits=channel.range if channel else None,
                    gate=figures.acceptance.gate * channel.span if channel and kind == "measured" else None,
                )
                if len(cycles):
                    yield ExportFile(
                        f"{scope}-{stems[name]}-{kind}.csv", partial(write_matrix, matrix=matrix)
                    )


def _file_names(channels: Sequence[str]) -> dict[str, str]:
    """A channel may be called anything; a file may not, and on Windows its case does not count."""
    plain = [re.sub(r"\W", "_", name)[:50] for name in channels]
    if len({name.casefold() for name in plain}) < len(plain):
        plain = [f"{number}_{name}" for number, name in enumerate(plain, 1)]
    return dict(zip(channels, plain, strict=True))
