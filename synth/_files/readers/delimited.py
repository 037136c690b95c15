"""CSV, plain text and Excel sheets."""

import re
from dataclasses import replace
from functools import partial
from pathlib import Path

from synth._errors import InputError
from synth._files.contents import Contents, Signal
from synth._files.text.column import stream_column
from synth._files.text.headings import key
from synth._files.text.layout import Layout, NoTableError, find_layout
from synth._files.text.rows import head_of, rows_of
from synth._files.text.source import TextFile
from synth._files.text.workbook import read_sheets
from synth._files.timebase import with_time_base
from synth._files.wording import listed, quoted


def read_text(path: Path) -> Contents:
    return _recording(find_layout(TextFile(path)))


def read_workbook(path: Path) -> Contents:
    signals, notes = [], []
    for sheet in read_sheets(path):
        try:
            contents = _recording(find_layout(sheet))
        except NoTableError:
            notes.append(f"Passed over sheet {quoted(sheet.title)}, which holds no rows of numbers.")
            continue
        signals += [replace(signal, group=sheet.title) for signal in contents.signals]
        notes += contents.notes
    return Contents(signals, notes)


def _recording(layout: Layout) -> Contents:
    corner = next(rows_of(head_of(layout.source), 1, layout.separator)).cells[0]
    listed_cycles = {"from", "to", "count"} <= {key(field.name) for field in layout.fields}
    if listed_cycles or re.fullmatch(r"from\W+to(?: ?\[.*)?", corner.lower()):
        raise InputError(f"{layout.source.name} is a matrix of counted cycles, not a recording.")
    columns = columns_of(layout)
    signals = list(columns.values())
    if len(signals) > 1 and layout.headers and not signals[0].name and signals[1].name:
        signals[0] = replace(signals[0], name="index")  # as pandas and R write their row numbers
    contents = with_time_base(signals)
    return Contents(contents.signals, [*layout.notes, *passed_over(layout), *contents.notes])


def columns_of(layout: Layout) -> dict[int, Signal]:
    """The columns of numbers and stamps, by position. A date belongs to the clock time that follows it."""
    holds = [field.holds for field in layout.fields]
    return {
        column: Signal(
            field.name or (f"column {column + 1}" if column else ""),
            field.unit,
            partial(stream_column, layout, column),
            stamps=field.holds != "numbers",
        )
        for column, field in enumerate(layout.fields)
        if field.holds in ("numbers", "clock") or (field.holds == "date" and "clock" not in holds)
    }


def passed_over(layout: Layout) -> list[str]:
    named = [(field.name or f"column {column + 1}", field) for column, field in enumerate(layout.fields)]
    text = [name for name, field in named if field.holds == "text"]
    empty = [name for name, field in named if field.holds == "nothing" and field.name]
    reasons = {"text, not numbers": text, "no values in the first rows": empty}
    return [f"Passed over {listed(names)}: {reason}." for reason, names in reasons.items() if names]
