"""Small tables of named numbers, such as block programmes and test results."""

import csv
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from types import MappingProxyType

import numpy as np

from synth._arrays import Floats, Integers
from synth._errors import InputError
from synth._files.facts import FileFacts, MarkDoubt, Mention
from synth._files.grid import Grid, grids_of, refuse_several
from synth._files.table_header import find_header, has_exactly, headings_of, missing_columns, places_of
from synth._files.table_units import add_units_of_rows, units_of_columns
from synth._files.text.headings import is_units_row, key, one_unit, split_unit, stated_unit
from synth._files.text.numbers import decimal_marks, is_number
from synth._files.text.remarks import not_taken
from synth._files.text.rows import HEAD, Row, is_value
from synth._files.text.thousands import Evidence, doubt_of, without_a_span
from synth._files.text.vocabulary import COUNTS, LEVELS, columns_named, unit_of
from synth._files.whole import atomic, check_writable
from synth._files.wording import listed, quoted
from synth._rules import format_1, refuse
from synth._units import one_and_the_same

TABLE_FORMAT = 1
_FORMULA = re.compile(r"(^|; ?)(?=[=+@-])")
# Programs that go by a file's name would not open CSV text under these.
_NOT_CSV = {".xlsx", ".xls", ".ods", ".tdms", ".mat", ".npy", ".rsp", ".gz", ".json", ".png", ".svg", ".pdf"}
_NAMES_REMARK = re.compile(r"remarks?|comments?|notes?|description|bemerkung(?:en)?|kommentar|hinweis")
_WITH_DECIMALS = re.compile(r"[+-]?[0-9]+,[0-9.]+")
_WITH_THOUSANDS = re.compile(r"[+-]?[0-9]{1,3},[0-9]{3}(?:\.[0-9]+)?")

Words = Mapping[str, float]  # the value of each word that a column may hold
YES_OR_NO = dict.fromkeys(("yes", "y", "true", "x", "ja", "j", "wahr"), 1.0) | dict.fromkeys(
    ("no", "n", "false", "nein", "falsch"), 0.0
)


@dataclass(frozen=True, eq=False)
class NumberTable:
    """The columns that were asked for and found, under the names that were asked for.

    Required columns are finite throughout. In an optional one, an empty cell is NaN, and yes and no
    are 1 and 0.
    """

    path: Path
    columns: Mapping[str, Floats]
    units: Mapping[str, str | None]
    lines: Integers  # where each row stands in the file, from 1
    notes: tuple[str, ...] = ()  # what was skipped or assumed
    headings: Mapping[str, str] = field(default_factory=dict)  # as the file has them
    unknown: tuple[str, ...] = ()  # the headings of the other columns
    passed_over: int = 0  # lines
    mentions: tuple[Mention, ...] = ()  # of units, if the levels have none
    mark_doubt: MarkDoubt | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def where(self, row: int) -> str:
        """The start of a message about a row."""
        return f"{self.path}, line {self.lines[row]}"

    def unit_of_levels(self) -> str | None:
        """The one unit in which its columns state a load."""
        units = [unit for name, unit in self.units.items() if unit and name in LEVELS]
        if not one_and_the_same(units):
            raise InputError(
                f"{self.path} gives its levels in {' and '.join(sorted(set(units)))}. Use one unit."
            )
        return next(iter(units), None)

    def facts(self, unit: str | None, used: int) -> FileFacts:
        """For a load that is made of `used` of its rows."""
        column, passed_over = listed(list(self.headings.values())), self.passed_over + len(self) - used
        return FileFacts(
            self.path, column, unit, used, passed_over, mentions=self.mentions, mark_doubt=self.mark_doubt
        )


def read_table(
    path: Path,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    words: Mapping[str, Words] = MappingProxyType({}),
    for_channel: bool = False,
) -> NumberTable:
    """`words` names the optional columns that hold words. `for_channel` leaves the doubts to the caller."""
    grids = grids_of(path)
    for grid in grids:  # first, since a newer format may have other columns
        grid.states_format(TABLE_FORMAT)
    found = [(grid, header) for grid in grids if (header := find_header(grid, required, optional))]
    if not found:
        raise missing_columns(grids, required)
    # A sheet that has the very names goes before one with a heading that may mean them.
    found = [(grid, header) for grid, header in found if has_exactly(header, required)] or found
    refuse_several([grid for grid, _ in found])
    table = table_under(*found[0], required, optional, words)
    if not len(table):
        raise InputError(f"{path} has no rows below its header.")
    if len(grids) > 1:
        table = replace(table, notes=(*table.notes, f"Only {found[0][0].source.name} holds such a table."))
    if for_channel:
        return table
    return replace(
        table, notes=(*table.notes, *without_a_span(table.mark_doubt), *map(not_taken, table.mentions[:3]))
    )


def table_under(
    grid: Grid,
    header: Row,
    required: Sequence[str],
    optional: Sequence[str] = (),
    words: Mapping[str, Words] = MappingProxyType({}),
) -> NumberTable:
    headings = headings_of(grid, header)
    places = places_of(grid, header, [*required, *optional])
    unused = [column for column in range(len(headings)) if column not in places.values()]
    notes, remarks = grid.first_notes(header), grid.remarks(header, headings)
    units = {name: unit_of(headings[column]) for name, column in places.items()}

    rows = grid.body(header.line, len(headings), [places[name] for name in required], 0 in unused, notes)
    head = list(islice(rows, 20 * HEAD))
    has_units = (
        head and is_units_row(head[0].cells) and not any(is_number(head[0].cell(c)) for c in places.values())
    )
    if has_units:
        stated = head.pop(0)
        for name, column in places.items():
            both = [units[name], stated_unit(stated.cell(column))]
            units[name] = (both[1] or both[0]) if format_1() else one_unit(both)
    marks = decimal_marks([[row.cell(column) for row in head] for column in places.values()], grid.separator)
    levels, counts, others = Evidence(), Evidence(), Evidence()
    values: dict[str, list[float]] = {name: [] for name in places}
    texts: dict[tuple[int, str], int] = {}  # of the other columns, with the line in which each first comes
    lines, shown = [], {name: quoted(name) for name in places}
    for row in chain(head, rows):
        lines.append(row.line)
        texts |= {
            (n, row.cell(n)): row.line for n in unused if len(texts) < HEAD and (n, row.cell(n)) not in texts
        }
        for (name, column), mark in zip(places.items(), marks, strict=True):
            value = None if name in required else _word(grid, row, column, name, words.get(name))
            if value is None:
                value = grid.number(row, column, remarks.mark or mark, shown[name])
                evidence = levels if name in LEVELS else counts if name in COUNTS else others
                evidence.add(row.cell(column), mark, partial(grid.place, row, shown[name]))
            values[name].append(value)
    _refuse_split_numbers(grid, head, headings, places)
    passed_over = grid.passed_over(len(lines) + bool(has_units), remarks)
    _refuse_cycle_numbers(grid, headings, places, values)
    add_units_of_rows(grid, remarks, headings, texts)
    units = units_of_columns(grid, remarks, places, units, lines)
    unit = next((units[name] for name in places if name in LEVELS and units[name]), None)
    unknown = tuple(headings[n] for n in unused if headings[n] and n not in columns_named(headings, "unit"))
    if unknown:
        notes.append(f"Passed over {listed(unknown)}; known are {listed([*required, *optional])}.")
    return NumberTable(
        grid.path,
        {name: np.array(column, dtype=np.float64) for name, column in values.items()},
        units,
        np.array(lines, dtype=np.int64),
        tuple(notes),
        {name: headings[column] for name, column in sorted(places.items(), key=lambda place: place[1])},
        unknown,
        passed_over,
        remarks.left_open(unit),
        None if remarks.mark else doubt_of(levels, counts, others, unit, ours="format" in grid.statements),
    )


def _word(grid: Grid, row: Row, column: int, name: str, words: Words | None) -> float | None:
    """The value of an optional cell that is empty or holds a word. None for a number."""
    cell = key(row.cell(column))
    if cell in ("", "n a"):
        return math.nan
    if words is None:
        return YES_OR_NO.get(cell)
    if cell not in words and not ("yes" in words and is_number(row.cell(column))):
        choices = [next(word for word in words if words[word] == value) for value in (1, 0)]
        raise InputError(
            f"{grid.source.place(row.line)}: {quoted(name)} must be {' or '.join(choices)}, "
            f"but is {quoted(row.cell(column))}."
        )
    return words.get(cell)


def _refuse_cycle_numbers(
    grid: Grid, headings: Sequence[str], places: Mapping[str, int], values: Mapping[str, Sequence[float]]
) -> None:
    """A machine's log of each cycle's peaks has the columns of a block table."""
    for name in places.keys() & COUNTS:
        heading, steps = headings[places[name]], np.diff(values[name])
        if key(split_unit(heading)[0]) in ("cycle", "cycle count") and len(steps) > 2 and (steps > 0).all():
            refuse(
                f"{grid.source.name}: {quoted(heading)} rises throughout, so it may number the cycles. "
                'If each row stands for that many, call the column "cycles".'
            )


def _refuse_split_numbers(
    grid: Grid, rows: Sequence[Row], headings: Sequence[str], places: Mapping[str, int]
) -> None:
    """Between commas, 20,000 makes two cells. That goes unseen if a column of remarks takes the last."""
    if grid.separator != ",":
        return
    first, spare = min(places.values()), max(places.values()) + 1
    of_remarks = spare < len(headings) and bool(_NAMES_REMARK.fullmatch(key(headings[spare]) or "remark"))
    of_words = any(row.cell(spare) and not is_value(row.cell(spare)) for row in rows)
    for row in rows:
        pairs = [f"{row.cell(column)},{row.cell(column + 1)}" for column in range(first, spare)]
        if is_number(row.cell(spare)) and (of_remarks or of_words):
            split = any(map((_WITH_DECIMALS if of_remarks else _WITH_THOUSANDS).fullmatch, pairs))
        else:
            split = any(_WITH_THOUSANDS.fullmatch(pair) and ",0" in pair for pair in pairs[:-1])
        if split:
            refuse(
                f"{grid.source.place(row.line)} ({quoted(','.join(row.cells))}) may have a comma inside a "
                "number. Write numbers with a decimal point and no thousands marks, and remarks as words."
            )


def check_csv_name(path: Path) -> None:
    if path.suffix.lower() in _NOT_CSV:
        raise InputError(f"{path} would hold CSV text, which is no {path.suffix} file. End its name in .csv.")
    check_writable(path)


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], *, comments: Iterable[str] = ()
) -> None:
    """Streams `rows` into a file that appears whole or not at all. Numbers read back exactly."""
    check_csv_name(path)
    with atomic(path) as draft, draft.open("w", encoding="utf-8", errors="replace", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([_cell(f"# {comment}")] for comment in comments)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, str) and not is_number(value):
        # A spreadsheet would run these as formulas, also after what it takes for a separator.
        return _FORMULA.sub(r"\1'", " ".join(value.split()))
    return value
