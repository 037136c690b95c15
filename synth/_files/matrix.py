"""Matrix files: counted cycles as `from,to,count`, under comments that say how they were counted."""

import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from synth._arrays import Floats
from synth._cycles import Cycles, LoadMatrix
from synth._errors import InputError
from synth._files.table import (
    Grid,
    find_header,
    grids_of,
    missing_columns,
    refuse_several,
    table_under,
    write_csv,
)
from synth._files.text.headings import key, split_unit, stated_unit
from synth._files.text.numbers import decimal_marks, is_number, number
from synth._files.text.rows import SPACES, Row
from synth._files.wording import quoted
from synth._units import conversion, kind_of

FORMAT = 1
MOST_CYCLES = 1e15  # below this, a count is still exact to one cycle
LARGEST_LEVEL = 1e30
_COLUMNS = ("from", "to", "count")
_ALSO_KNOWN = (("from", "to", "cycles"), ("from", "to", "n"), ("von", "nach", "anzahl"))
_RESIDUE_A_LINE = 8  # a spreadsheet cuts long cells short


def write_matrix(path: Path, matrix: LoadMatrix) -> None:
    def numbers(*values: float) -> str:
        return " ".join(repr(float(value)).removesuffix(".0") for value in values)

    said = {
        "format": FORMAT,
        "unit": matrix.unit,
        "classes": matrix.classes,
        "limits": None if matrix.limits is None else numbers(*matrix.limits),
        "gate": None if matrix.gate is None else numbers(matrix.gate),
        "duration": None if matrix.duration is None else f"{numbers(matrix.duration)} s",
    }
    comments = [f"{word}: {value}" for word, value in said.items() if value is not None]
    for start in range(0, len(matrix.residue), _RESIDUE_A_LINE):
        comments.append(f"residue: {numbers(*matrix.residue[start : start + _RESIDUE_A_LINE])}")
    cycles = matrix.cycles
    rows = zip(cycles.start.tolist(), cycles.end.tolist(), cycles.count.tolist(), strict=True)
    write_csv(path, _COLUMNS, rows, comments=comments)


def read_matrix(path: Path) -> LoadMatrix:
    """A `from,to,count` list or a square table, as text or in a workbook."""
    grids = grids_of(path)
    found = []
    for grid in grids:
        said = _Statements(grid)  # first, since a newer format may have other columns
        if (matrix := _listed(grid, said.ours) or _square(grid)) is not None:
            found.append((grid, said.added_to(matrix)))
    if not found:
        raise InputError(
            f"{missing_columns(grids, _COLUMNS)} A square table with class centres as labels will do, too. "
            "To get a matrix from a recording, use `rig count`."
        )
    refuse_several([grid for grid, _ in found])
    grid, matrix = found[0]
    if len(grids) > 1:
        matrix = replace(matrix, notes=(*matrix.notes, f"Only {grid.source.name} holds a matrix."))
    cycles = matrix.cycles
    if cycles.count.max(initial=0) > MOST_CYCLES or cycles.total > MOST_CYCLES:
        raise InputError(f"{path} holds more than the limit of {MOST_CYCLES:g} cycles.")
    if np.abs(np.concatenate([cycles.start, cycles.end, matrix.residue])).max(initial=0) > LARGEST_LEVEL:
        raise InputError(f"{path} holds a level beyond the limit of {LARGEST_LEVEL:g}.")
    return matrix


def _listed(grid: Grid, may_be_empty: bool) -> LoadMatrix | None:
    for names in (_COLUMNS, *_ALSO_KNOWN):
        if header := find_header(grid, names):
            break
    else:
        return None
    table = table_under(grid, header, names, ())
    if not (len(table) or may_be_empty):
        raise InputError(f"{grid.source.name} has no rows below its header.")
    start, end, count = (table[name] for name in names)
    if len(negative := np.flatnonzero(count < 0)):
        raise _negative_count(grid, int(table.lines[negative[0]]), count[negative[0]])
    units = [table.units[name] for name in names]
    if units[2] is not None and key(units[2]) not in ("cycles", "count", "counts", "n", "lw"):
        raise InputError(
            f"{grid.source.name}: counts must be numbers of cycles, but are in {quoted(units[2])}."
        )
    return LoadMatrix(Cycles(start, end, count), unit=_one_unit(grid, units[0], units[1]), notes=table.notes)


def _square(grid: Grid) -> LoadMatrix | None:
    """Rows are `from` and columns are `to`, unless the corner names them the other way round."""
    labels = next((row for row in islice(grid.rows(), 50) if sum(map(is_number, row.cells[1:])) > 1), None)
    first = labels and next(grid.rows(labels.line), None)
    if labels is None or first is None:
        return None
    left = next(column for column, cell in enumerate(first.cells) if cell)
    corner = labels.cell(left)
    words = re.findall(r"[a-z]+", corner.lower())
    tops = [column for column, cell in enumerate(labels.cells) if cell and column > left]
    if {"range", "mean", "amplitude"} & set(words):
        raise InputError(f"{grid.source.place(labels.line)}: {quoted(corner)} is no from-to matrix.")
    if not tops:
        return None
    if corner and not {"from", "to", "min", "max", "von", "nach"} & set(words):
        # Without a telling corner, only equal labels set a matrix apart from a recording.
        sides = {row.cell(left) for row in islice(grid.rows(labels.line), len(tops) + 1)}
        if sides != {labels.cells[column] for column in tops}:
            return None

    notes = grid.titles(labels)
    rows = grid.body(labels.line, tops[-1] + 1, notes)
    head = list(islice(rows, 200))
    levels = [labels.cells[column] for column in tops] + [row.cell(left) for row in head]
    counts = [cell for row in head for cell in row.cells[left + 1 :]]
    level_mark, count_mark = decimal_marks([levels, counts], grid.separator)
    across = np.array([grid.number(labels, column, level_mark, f"column {column + 1}") for column in tops])
    down, table = [], []
    for row in chain(head, rows):
        down.append(grid.number(row, left, level_mark, "its label"))
        table.append(np.fromiter(_counts(grid, row, left, tops, count_mark), np.float64))
    for side in (across, down):
        if not len(side) or len(set(np.sign(np.diff(side)))) > 1 or len(set(side)) < len(side):
            raise InputError(
                f"{grid.source.name}: the labels of a square matrix must rise or fall throughout."
            )
    cells = np.array(table)
    row_of, column_of = np.nonzero(cells)
    start, end = np.array(down)[row_of], across[column_of]
    if words[:1] in (["to"], ["nach"]):
        start, end = end, start
    unit = split_unit(corner)[1] if corner.endswith(("]", ")")) else None
    unit = corner if kind_of(corner) not in (None, "time") else unit
    matrix = LoadMatrix(Cycles(start, end, cells[row_of, column_of]), unit=unit, notes=tuple(notes))
    return _with_classes(matrix, across, down)


def _counts(grid: Grid, row: Row, left: int, tops: list[int], mark: str | None) -> Iterator[float]:
    if sum(map(bool, row.cells[left + 1 :])) > sum(bool(row.cell(column)) for column in tops):
        raise InputError(f"{grid.source.place(row.line)} has a cell in a column without a label.")
    if grid.separator == SPACES and len(row.cells) <= tops[-1]:
        raise InputError(
            f"{grid.source.place(row.line)} is short. Between spaces, write 0 for an empty cell."
        )
    for column in tops:
        count = (
            0.0
            if row.cell(column) in ("", "0", "-")
            else grid.number(row, column, mark, f"column {column + 1}")
        )
        if count < 0:
            raise _negative_count(grid, row.line, count)
        yield count


def _with_classes(matrix: LoadMatrix, across: Floats, down: list[float]) -> LoadMatrix:
    centres = np.sort(across)
    steps = np.diff(centres)
    if (
        sorted(down) != centres.tolist()
        or not len(steps)
        or not np.allclose(steps, steps[0], rtol=1e-3, atol=0)
    ):
        return matrix
    half = float(steps.mean()) / 2
    return replace(matrix, classes=len(centres), limits=(float(centres[0]) - half, float(centres[-1]) + half))


def _negative_count(grid: Grid, line: int, count: float) -> InputError:
    return InputError(f"{grid.source.place(line)}: a count cannot be negative, but is {count:g}.")


def _one_unit(grid: Grid, one: str | None, other: str | None) -> str | None:
    try:
        same = one is None or other is None or conversion(one, other) == (1, 0)
    except InputError:
        same = False
    if not same:
        raise InputError(
            f'{grid.source.name} gives its levels both in "{one}" and in "{other}". Use one unit.'
        )
    return one or other


class _Statements:
    """What the comments of a matrix file say about its count."""

    def __init__(self, grid: Grid) -> None:
        self._grid, self._said = grid, grid.statements
        self.ours = grid.states_format(FORMAT)

    def added_to(self, matrix: LoadMatrix) -> LoadMatrix:
        for word, entries in self._said.items():
            if word != "residue" and len(entries) > 1:
                raise InputError(f"{self._grid.source.place(entries[1][0])}: {word} is stated a second time.")
        unit = stated_unit(self._said["unit"][0][1]) if "unit" in self._said else None
        matrix = replace(matrix, unit=_one_unit(self._grid, unit, matrix.unit))
        matrix = replace(matrix, residue=np.array(self._numbers("residue"), dtype=np.float64))
        if classes := self._numbers("classes"):
            self._expect(
                "classes", len(classes) == 1 and classes[0] >= 1 and classes[0] % 1 == 0, "a whole number"
            )
            matrix = replace(matrix, classes=int(classes[0]))
        if limits := self._numbers("limits"):
            self._expect("limits", len(limits) == 2 and limits[0] <= limits[1], "a low and a high level")
            matrix = replace(matrix, limits=(limits[0], limits[1]))
        if gate := self._numbers("gate"):
            self._expect("gate", len(gate) == 1 and gate[0] >= 0, "one number, 0 or more")
            matrix = replace(matrix, gate=gate[0])
        return replace(matrix, duration=self._duration())

    def _duration(self) -> float | None:
        if "duration" not in self._said:
            return None
        line, text = self._said["duration"][0]
        digits = re.sub(r"[^0-9]+$", "", text[:100])
        unit = text[len(digits) :].strip(" \t,;") or "s"
        self._expect(
            "duration", is_number(digits) and kind_of(unit) == "time", "a time such as 90 s or 2.5 h"
        )
        seconds = self._number(line, "duration", digits) * conversion(unit, "s")[0]
        self._expect("duration", 0 <= seconds < math.inf, "0 or more")
        return seconds

    def _numbers(self, word: str) -> list[float]:
        entries = self._said.get(word, [])
        cells = [(line, cell) for line, text in entries for cell in re.split(r",?[\s;]+", text)]
        return [self._number(line, word, cell) for line, cell in cells]

    def _number(self, line: int, word: str, cell: str) -> float:
        try:
            if self.ours and "," in cell:  # a spreadsheet that also splits at spaces has joined two numbers
                raise ValueError(f"{quoted(cell)} needs spaces between numbers, and decimal points")
            return number(cell, "." if "." in cell else None)
        except ValueError as error:
            raise InputError(f"{self._grid.source.place(line)}, {word}: {error}.") from None

    def _expect(self, word: str, holds: bool, wanted: str) -> None:
        if not holds:
            line, text = self._said[word][0]
            raise InputError(
                f"{self._grid.source.place(line)}: {word} must be {wanted}, but is {quoted(text)}."
            )
