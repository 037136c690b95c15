"""Small tables of named numbers, such as block programmes and test results."""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, islice, takewhile
from pathlib import Path

import numpy as np

from synth._arrays import Floats, Integers
from synth._errors import InputError
from synth._files.atomic import atomic, check_writable
from synth._files.opening import kind_of_file
from synth._files.text.column import check_extra_cells
from synth._files.text.headings import is_units_row, key, split_unit, stated_unit
from synth._files.text.numbers import decimal_marks, is_number, number
from synth._files.text.rows import HEAD, SPACES, Row, find_separator, head_of, is_value, rows_of
from synth._files.text.source import Source, TextFile
from synth._files.text.workbook import read_sheets
from synth._files.wording import listed, quoted, too_new

TABLE_FORMAT = 1
MOST_CELLS = 13_000_000  # a full matrix of the most classes, as a list
_FORMULA = re.compile(r"(^|; ?)(?=[=+@-])")
_STATEMENT = re.compile(
    r'^[ "]*# *(format|unit|classes|limits|gate|duration|residue) *[:=](.*)$', re.I | re.M
)
# Programs that go by a file's name would not open CSV text under these.
_NOT_CSV = {".xlsx", ".xls", ".ods", ".tdms", ".mat", ".npy", ".rsp", ".gz", ".json", ".png", ".svg", ".pdf"}
_ANSWERS = dict.fromkeys(("yes", "y", "true", "x", "ja", "wahr"), 1.0) | dict.fromkeys(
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

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> Floats:
        return self.columns[name]

    def where(self, row: int) -> str:
        """The start of a message about a row."""
        return f"{self.path}, line {self.lines[row]}"


class Grid:
    """The cells of a text file or of one sheet."""

    def __init__(self, path: Path, source: Source) -> None:
        self.path, self.source = path, source
        self.separator = find_separator(source, head_of(source))

    def rows(self, after: int = 0) -> Iterator[Row]:
        cells = 0
        for block in self.source.blocks():
            for row in rows_of(block.text, block.line, self.separator):
                cells += len(row.cells)
                if cells > MOST_CELLS:
                    raise InputError(f"{self.source.name} has more than the limit of {MOST_CELLS:,} cells.")
                if row.line > after:
                    yield row

    @cached_property
    def statements(self) -> dict[str, list[tuple[int, str]]]:
        """Lines and values of `# word: value` comments, wherever a spreadsheet's sorting has left them."""
        said: dict[str, list[tuple[int, str]]] = {}
        for block in self.source.blocks():
            line, position = block.line, 0
            for found in _STATEMENT.finditer(block.text):
                line, position = line + block.text.count("\n", position, found.start()), found.start()
                if value := found[2].strip(' \t,;|"'):
                    said.setdefault(found[1].lower(), []).append((line, value))
        return said

    def states_format(self, known: int) -> bool:
        """Whether it has a format's number, as our own files do. One beyond `known` is refused."""
        version = self.statements.get("format", [(0, "")])[0][1][:20]
        if version.isdecimal() and int(version) > known:
            raise InputError(f"{self.source.name} {too_new(version, known)}")
        return version.isdecimal()

    def titles(self, header: Row) -> list[str]:
        """A note on the rows above `header`, if there are any. Rows of the table must not be among them."""
        above = list(takewhile(lambda row: row.line < header.line, self.rows()))
        width = sum(map(bool, header.cells))
        for row in above:
            if width > 1 and sum(map(is_number, row.cells)) >= width:
                raise InputError(
                    f"{self.source.place(row.line)}: numbers stand above the header in line {header.line}. "
                    "Move the header to the top."
                )
        more = f" and {len(above) - 1} more" * (len(above) > 1)
        return [
            f"Passed over line {row.line} ({quoted(row.text)}){more} above the table." for row in above[:1]
        ]

    def number(self, row: Row, column: int, mark: str | None, name: str) -> float:
        try:
            return number(row.cell(column), mark)
        except ValueError as error:
            raise InputError(f"{self.source.place(row.line)}, {name}: {error}.") from None

    def body(self, after: int, width: int, notes: list[str]) -> Iterator[Row]:
        """The rows below a header, without the totals at their end."""
        closing = None
        for row in self.rows(after):
            if not is_value(row.cells[0]) and row.is_total:
                closing = row
                notes.append(f"Passed over line {row.line} ({quoted(row.text)}) below the table.")
                continue
            if closing:
                raise InputError(f"{self.source.place(closing.line)}: a total stands between the rows.")
            if len(row.cells) > width:
                check_extra_cells(row, width, self.separator, self.source.place(row.line))
            yield row


def grids_of(path: Path) -> list[Grid]:
    kind = kind_of_file(path)
    if kind not in ("text", "xlsx"):
        raise InputError(
            f"{path} is a recording ({kind.upper()}), but a table in CSV or .xlsx is needed here."
        )
    return [Grid(path, source) for source in (read_sheets(path) if kind == "xlsx" else [TextFile(path)])]


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> NumberTable:
    grids = grids_of(path)
    for grid in grids:  # first, since a newer format may have other columns
        grid.states_format(TABLE_FORMAT)
    found = [(grid, header) for grid in grids if (header := find_header(grid, required))]
    if not found:
        raise missing_columns(grids, required)
    refuse_several([grid for grid, _ in found])
    table = table_under(*found[0], required, optional)
    if not len(table):
        raise InputError(f"{path} has no rows below its header.")
    return table


def refuse_several(grids: Sequence[Grid]) -> None:
    if len(grids) > 1:
        raise InputError(
            f"{grids[0].source.name} and {len(grids) - 1} more hold such a table. Keep one in a file."
        )


def _column_key(heading: str) -> str:
    return key(split_unit(heading)[0]).replace(" ", "").removesuffix("s")


def find_header(grid: Grid, required: Sequence[str]) -> Row | None:
    wanted = set(map(_column_key, required))
    for row in islice(grid.rows(), HEAD):
        if not all(map(is_number, row.cells)) and wanted <= set(map(_column_key, row.cells)):
            return row
    return None


def missing_columns(grids: Sequence[Grid], required: Sequence[str]) -> InputError:
    rows = [row for grid in grids for row in islice(grid.rows(), 50)]
    wanted = set(map(_column_key, required))
    worded = [row for row in rows if not any(map(is_value, row.cells))]
    needed = f"{grids[0].path} needs the columns {listed(required)}"
    if not worded:
        return InputError(f"{needed}, but has no line that names its columns.")
    best = max(worded, key=lambda row: (len(wanted & set(map(_column_key, row.cells))), len(row.cells)))
    missing = [name for name in required if _column_key(name) not in map(_column_key, best.cells)]
    return InputError(f"{needed}. Line {best.line} has {listed(best.cells)}, but not {listed(missing)}.")


def table_under(grid: Grid, header: Row, required: Sequence[str], optional: Sequence[str]) -> NumberTable:
    headings = _with_their_units(header.cells) if grid.separator == SPACES else header.cells
    keys = [_column_key(heading) for heading in headings]
    places = {
        name: keys.index(_column_key(name)) for name in (*required, *optional) if _column_key(name) in keys
    }
    for name, column in places.items():
        if keys.count(keys[column]) > 1:
            raise InputError(f"{grid.source.place(header.line)} has more than one column {quoted(name)}.")
    units = {name: split_unit(headings[column])[1] for name, column in places.items()}
    unused = [heading for column, heading in enumerate(headings) if heading and column not in places.values()]
    notes = grid.titles(header)
    if unused:
        notes.append(f"Passed over {listed(unused)}; known are {listed([*required, *optional])}.")

    rows = grid.body(header.line, len(headings), notes)
    head = list(islice(rows, 20 * HEAD))
    if head and is_units_row(head[0].cells) and not any(is_number(head[0].cell(c)) for c in places.values()):
        stated = head.pop(0)
        units = {name: stated_unit(stated.cell(column)) or units[name] for name, column in places.items()}
    marks = decimal_marks([[row.cell(column) for row in head] for column in places.values()], grid.separator)
    values: dict[str, list[float]] = {name: [] for name in places}
    lines = []
    for row in chain(head, rows):
        lines.append(row.line)
        for (name, column), mark in zip(places.items(), marks, strict=True):
            if name not in required and key(row.cell(column)) in (*_ANSWERS, "", "n a"):
                values[name].append(_ANSWERS.get(key(row.cell(column)), math.nan))
            else:
                values[name].append(grid.number(row, column, mark, quoted(name)))
    columns = {name: np.array(column, dtype=np.float64) for name, column in values.items()}
    return NumberTable(grid.path, columns, units, np.array(lines, dtype=np.int64), tuple(notes))


def _with_their_units(words: Sequence[str]) -> list[str]:
    headings: list[str] = []
    for word in words:
        headings.append(f"{headings.pop()} {word}" if headings and word.startswith(("[", "(")) else word)
    return headings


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
