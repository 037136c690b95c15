"""Matrices as square tables: from by to, or range by mean."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice

import numpy as np

from synth._arrays import Floats
from synth._cycles import Cycles, LoadMatrix
from synth._errors import InputError
from synth._files.facts import FileFacts
from synth._files.grid import Grid
from synth._files.text.headings import one_unit, split_unit
from synth._files.text.numbers import decimal_marks, is_number
from synth._files.text.remarks import with_stated_unit
from synth._files.text.rows import SPACES, Row
from synth._files.text.thousands import Evidence, doubt_of
from synth._files.text.unit_words import units_in
from synth._files.text.vocabulary import means
from synth._files.wording import quoted
from synth._rules import format_1, refuse
from synth._units import kind_of

_OF_FROM_TO = {"from", "to", "min", "max", "von", "nach"}
_SIZES = ("range", "amplitude")
_AXES = (*_SIZES, "mean", "from", "to")
_SAY_AXES = r"Name the rows and the columns in the corner: from\to, range\mean or amplitude\mean."


def read_square(grid: Grid) -> tuple[LoadMatrix, FileFacts] | None:
    """The corner names the rows and then the columns. Without names they are `from` and `to`."""
    labels = next(filter(_has_labels, islice(grid.rows(), 50)), None)
    first = labels and next(grid.rows(labels.line), None)
    if labels is None or first is None:
        return None
    left = next(column for column, cell in enumerate(first.cells) if cell)
    corner = labels.cell(left)
    filled = [column for column, cell in enumerate(labels.cells) if cell and column > left]
    totals = [column for column in filled[-1:] if Row(0, [labels.cells[column]]).is_total]
    tops = filled[: len(filled) - len(totals)]
    if not tops:
        return None
    words, axes = re.findall(r"[a-z]+", corner.lower()), _named_axes(corner)
    sides = {row.cell(left) for row in islice(grid.rows(labels.line), len(tops) + 1) if not row.is_total}
    equal = sides == {labels.cells[column] for column in tops}
    if corner and not (axes or _OF_FROM_TO & set(words) or equal):
        return None  # without a telling corner, only equal labels set a matrix apart from a recording

    notes, remarks = grid.first_notes(labels), grid.remarks(labels, [], labels.line)
    notes += [f"Passed over the column {quoted(labels.cells[column])}." for column in totals]
    rows = grid.body(labels.line, filled[-1] + 1, [left], left > 0, notes)
    head = list(islice(rows, 200))
    levels = [labels.cells[column] for column in tops] + [row.cell(left) for row in head]
    counts = [cell for row in head for cell in row.cells[left + 1 :]]
    level_mark, count_mark = (
        remarks.mark or mark for mark in decimal_marks([levels, counts], grid.separator)
    )
    of_levels, of_counts = Evidence(), Evidence()

    def level(row: Row, column: int, name: str) -> float:
        value = grid.number(row, column, level_mark, name)
        of_levels.add(row.cell(column), level_mark, partial(grid.place, row, name))
        return value

    across = np.array([level(labels, column, f"column {column + 1}") for column in tops])
    down, table = [], []
    for row in chain(head, rows):
        down.append(level(row, left, "its label"))
        _check_cells(grid, row, left, filled, tops[-1])
        table.append(np.fromiter(_counts(grid, row, tops, count_mark, of_counts), np.float64))
    for side in (across, down):
        if not len(side) or len(set(np.sign(np.diff(side)))) > 1 or len(set(side)) < len(side):
            raise InputError(
                f"{grid.source.name}: the labels of a square matrix must rise or fall throughout."
            )
    cells = np.array(table)
    row_of, column_of = np.nonzero(cells)
    start, end, count = np.array(down)[row_of], across[column_of], cells[row_of, column_of]

    place = (
        f"{grid.source.place(labels.line)} ({quoted(corner)})" if corner else grid.source.place(labels.line)
    )
    if set(axes) & {*_SIZES, "mean"}:
        matrix = LoadMatrix(_of_size_and_mean(place, corner, axes, equal, Cycles(start, end, count)))
        notes.append(f"The rows are read as {axes[0]}s, and the columns as {axes[1]}s.")
    else:
        if not (axes or _OF_FROM_TO & set(words)):
            _check_from_to(grid, labels, place, corner, np.array(down), across, bool((start == end).any()))
        backwards = words[:1] in (["to"], ["nach"]) or axes[:1] == ["to"]
        cycles = Cycles(end, start, count) if backwards else Cycles(start, end, count)
        matrix = _with_classes(LoadMatrix(cycles), across, down)

    unit, rivals = with_stated_unit(
        _unit_of(corner), [*remarks.of_loads, *chain(*remarks.of_column.values())]
    )
    for rival in rivals:
        refuse(
            f'{rival.place} gives the levels in "{rival.unit}", but they are also in "{unit}". Use one unit.'
        )
    doubt = None if remarks.mark else doubt_of(of_levels, of_counts, Evidence(), unit)
    facts = FileFacts(grid.path, "square table", unit, len(down), grid.passed_over(len(down), remarks))
    facts = replace(facts, mentions=remarks.left_open(unit), mark_doubt=doubt)
    return replace(matrix, unit=unit, notes=tuple(notes)), facts


def _has_labels(row: Row) -> bool:
    """A sheet gives a doubtful number that is text as '1.500. It is refused later, with its place."""
    return sum(is_number(cell.removeprefix("'")) for cell in row.cells[1:]) > 1


def _named_axes(corner: str) -> list[str]:
    """What the corner calls the rows and the columns, as far as it is understood."""
    bare = re.sub(r"\[[^\]]*\]|\([^)]*\)", " ", corner)
    parts = (
        re.split(r"[\\/|]|\b(?:vs|x|by|über)\b", bare)
        if re.search(r"[\\/|]", bare)
        else re.split(r"[\s_-]", bare)
    )
    return [axis for part in parts for axis in _AXES if means(part.strip(), axis)]


def _of_size_and_mean(place: str, corner: str, axes: Sequence[str], equal: bool, cells: Cycles) -> Cycles:
    """`cells` go from each row's label to each column's."""
    size = next((axis for axis in axes if axis in _SIZES), "range")
    if sorted(axes) != sorted([size, "mean"]):
        raise InputError(f"{place} is no from-to matrix, and its axes are not clear. {_SAY_AXES}")
    # Equal labels are the mark of a from-to matrix, and leave nothing to check the corner by.
    plain = "\\".join(axes)
    if equal and not re.match(rf"{axes[0]}\b[^\\]*\\ *{axes[1]}\b", corner.lower()):
        raise InputError(
            f"{place} is no from-to matrix, yet has the same labels on both sides. If the rows are "
            f"{axes[0]}s and the columns {axes[1]}s, write {plain} in the corner."
        )
    sizes, mean = (cells.start, cells.end) if axes[0] == size else (cells.end, cells.start)
    if (sizes < 0).any():
        raise InputError(
            f"{place}: {size}s cannot be negative. The corner names the rows first, then the columns."
        )
    return about_means(size, sizes, mean, cells.count)


def about_means(size: str, sizes: Floats, mean: Floats, count: Floats) -> Cycles:
    """`size` says whether `sizes` are ranges or amplitudes."""
    amplitude = sizes / 2 if size == "range" else sizes
    return Cycles(mean - amplitude, mean + amplitude, count)


def _check_from_to(
    grid: Grid, labels: Row, place: str, corner: str, down: Floats, across: Floats, diagonal: bool
) -> None:
    """Of a matrix that does not name its axes."""
    around = [*(row.text for row in grid.titles(labels)), *(text for _, text in grid.comments), *labels.cells]
    words = {word for text in around for word in re.findall(r"[^\W\d]+", text.lower())}
    sized = (
        any(means(word, size) for word in words if len(word) > 3 for size in _SIZES)
        and not {"from", "von"} & words
    )
    named = bool(re.search(r"\w *[\\|] *\w", corner))
    # Ranges are never negative. From-to has one set of classes, and no cycles without a range.
    one_grid = set(down) <= set(across) or set(across) <= set(down)
    if named or ((down.min() >= 0 or across.min() >= 0) and (sized or diagonal or not one_grid)):
        refuse(f"{place}: the axes may be from and to, or range and mean. {_SAY_AXES}")


def _unit_of(corner: str) -> str | None:
    if kind_of(corner) not in (None, "time"):
        return corner
    if format_1():
        return split_unit(corner)[1] if corner.endswith(("]", ")")) else None
    # Without the names of the axes, since `min` is no unit here.
    rest = re.sub(r"(?i)(?<![\w(\[])(?:from|to|min|max|von|nach)\b|\\", " ", corner)
    in_brackets = [split_unit(f"level {found}")[1] for found in re.findall(r"\[[^\]]*\]|\([^)]*\)", corner)]
    return one_unit([*in_brackets, *(found.unit for found in units_in(rest))])


def _check_cells(grid: Grid, row: Row, left: int, labelled: Sequence[int], last: int) -> None:
    if sum(map(bool, row.cells[left + 1 :])) > sum(bool(row.cell(column)) for column in labelled):
        raise InputError(f"{grid.source.place(row.line)} has a cell in a column without a label.")
    if grid.separator == SPACES and len(row.cells) <= last:
        raise InputError(
            f"{grid.source.place(row.line)} is short. Between spaces, write 0 for an empty cell."
        )


def _counts(grid: Grid, row: Row, tops: list[int], mark: str | None, evidence: Evidence) -> Iterator[float]:
    for column in tops:
        if row.cell(column) in ("", "0", "-"):
            yield 0.0
            continue
        if (count := grid.number(row, column, mark, f"column {column + 1}")) < 0:
            raise negative_count(grid, row.line, count)
        evidence.add(row.cell(column), mark, partial(grid.place, row, f"column {column + 1}"))
        yield count


def negative_count(grid: Grid, line: int, count: float) -> InputError:
    return InputError(f"{grid.source.place(line)}: a count cannot be negative, but is {count:g}.")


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
