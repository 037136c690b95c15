"""Where in a text the samples start, and what its columns are called and hold."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from synth._errors import InputError
from synth._files.text.headings import is_units_row, name_and_unit, names_time, stated_unit
from synth._files.text.numbers import decimal_marks, is_missing, meant_as_number
from synth._files.text.rows import SPACES, Row, find_separator, head_of, is_comment, is_value, rows_of, split
from synth._files.text.source import Source
from synth._files.text.stamps import has_clock, is_stamp
from synth._files.wording import quoted

_WORD_AND_NUMBER = re.compile(r"(?:[a-z]+\.? ?)?[+-]?[0-9]+[.,][0-9]+(?: ?[a-z?*]+)?")

Holds = Literal["numbers", "clock", "date", "text", "nothing"]


class NoTableError(InputError):
    """The text holds no rows of numbers at all."""


@dataclass(frozen=True)
class Field:
    name: str  # empty where the file gives none
    unit: str | None
    holds: Holds
    mark: str | None  # the decimal mark, where the first rows tell


@dataclass(frozen=True)
class Layout:
    source: Source
    separator: str
    start: int  # the line of the first samples
    fields: tuple[Field, ...]
    least: int  # cells that every row must have
    headers: tuple[str, ...] = ()  # the text of the rows above the samples, which some loggers repeat
    notes: tuple[str, ...] = ()


def find_layout(source: Source) -> Layout:
    head = head_of(source)
    separator = find_separator(source, head)
    rows = list(rows_of(head, 1, separator))
    first = _first_samples(rows)
    if first is None:
        raise NoTableError(f"{source.name} holds no rows of numbers{_shown(rows)}.")
    above, body = rows[:first], rows[first:]
    columns = _value_columns(body)
    lines = head.split("\n")
    if separator == SPACES:
        above = [Row(row.line, _spaced_names(lines[row.line - 1], len(body[-1].cells))) for row in above]
    names, units = _header(above, columns)
    if names is not None and len(names.cells) == 1 and _WORD_AND_NUMBER.fullmatch(names.text):
        raise InputError(
            f"{source.place(names.line)}: {quoted(names.text)} may be a name or a spoilt sample. "
            "Mend it, or start the line with # to make it a comment."
        )
    titles = [row for row in above if row not in (names, units)]
    if names is None:
        _refuse_short_header(source, above, body, separator)
        names = _commented_header(lines[: body[0].line - 1], separator, len(body[0].cells))
    notes: tuple[str, ...] = ()
    if titles:
        more = f" and {len(titles) - 1} more above the table" if len(titles) > 1 else ""
        notes = (f"Passed over line {titles[0].line} ({quoted(titles[0].text)}){more}.",)
    fields, least = describe(body, names.cells if names else [], units.cells if units else [], separator)
    return Layout(source, separator, body[0].line, fields, least, tuple(row.text for row in above), notes)


def describe(
    body: Sequence[Row], names: Sequence[str], units: Sequence[str], separator: str
) -> tuple[tuple[Field, ...], int]:
    """The columns of a table that starts with `body`, and the fewest cells that a row may have."""
    widths = sorted(len(row.cells) for row in body)
    usual = widths[len(widths) // 2]
    width = len(names) or usual
    columns = [[cell for row in body if (cell := row.cell(column))] for column in range(width)]
    fields = []
    for column, mark in enumerate(decimal_marks(columns, separator)):
        name, unit = name_and_unit(names[column]) if names else ("", None)
        stated = stated_unit(units[column]) if column < len(units) else None
        fields.append(Field(name, stated or unit, _holds(columns[column]), mark))
    filled = [n for n, field in enumerate(fields[:usual]) if field.holds == "numbers"]
    return tuple(fields), max(filled, default=0) + 1


def _holds(cells: Sequence[str]) -> Holds:
    cells = [cell for cell in cells[:: len(cells) // 100 + 1] if not is_missing(cell)] or [
        cell for cell in cells if not is_missing(cell)
    ]
    if not cells:
        return "nothing"
    stamps = [cell for cell in cells if is_stamp(cell)]
    if 2 * len(stamps) > len(cells):
        return "clock" if any(map(has_clock, stamps)) else "date"
    return "numbers" if 2 * sum(map(meant_as_number, cells)) >= len(cells) else "text"


def _value_columns(rows: Sequence[Row]) -> list[int]:
    """The columns in which most of the last rows have a value."""
    rows = [row for row in rows[-40:] if any(map(is_value, row.cells))]
    rows = rows[len(rows) // 2 :] if len(rows) > 5 else rows
    width = max((len(row.cells) for row in rows), default=0)
    counts = [sum(is_value(row.cell(column)) for row in rows) for column in range(width)]
    return [column for column, count in enumerate(counts) if 2 * count > max(counts)]


def _first_samples(rows: Sequence[Row]) -> int | None:
    columns = _value_columns(rows)
    complete = (n for n, row in enumerate(rows) if columns and all(is_value(row.cell(c)) for c in columns))
    first = next(complete, None)
    if first and set(rows[first].cells) == {"-"} and first + 1 < len(rows):
        return first + 1  # a row of units, saying that there are none
    # A damaged first row is data all the same: it must be refused, not taken for a title.
    while first:
        row = rows[first - 1]
        cells = [cell for column in columns if (cell := row.cell(column))]
        values = sum(map(is_value, cells))
        labelled = names_time(row.cells[0]) or row.cells[0].endswith((":", "="))
        if not values or 2 * values < len(cells) or labelled or (first > 1 and is_units_row(cells)):
            break
        first -= 1
    return first


def _header(above: Sequence[Row], columns: Sequence[int]) -> tuple[Row | None, Row | None]:
    """The row of names and the row of units."""

    def names_all(row: Row) -> bool:
        return len(row.cells) > columns[-1] and 2 * sum(bool(row.cell(c)) for c in columns) >= len(columns)

    for index in range(len(above) - 1, max(len(above) - 5, 0), -1):
        names, units = above[index - 1], above[index]
        if names_all(names) and is_units_row(units.cells):
            return names, units
    return next((row for row in above[:-4:-1] if names_all(row)), None), None


def _spaced_names(line: str, width: int) -> list[str]:
    """Names between spaces may have spaces in them: take the reading that fits the table."""
    readings = (
        re.findall(r"\S+(?: ?\[[^\[\]]*\]| \([^()]*\))?", line) if '"' not in line else [],
        split(line, SPACES),
        re.split(r"\s{2,}|\t", line.strip()),
        re.split(r"(?<=[\])])\s+", line.strip()),
    )
    return next((cells for cells in readings if len(cells) == width), [line.strip()])


def _commented_header(lines: Sequence[str], separator: str, width: int) -> Row | None:
    """NumPy and gnuplot put the names in the last comment."""
    last = next((line for line in reversed(lines) if line.strip()), "")
    text = last.lstrip("#%/ ")
    cells = _spaced_names(text, width) if separator == SPACES else split(text, separator)
    prose = width == 1 and name_and_unit(text)[1] is None and not re.fullmatch(r"\w+", text.strip())
    named = is_comment(last) and len(cells) == width and not prose and not any(map(is_value, cells))
    return Row(0, cells) if named else None


def _refuse_short_header(source: Source, above: Sequence[Row], body: Sequence[Row], separator: str) -> None:
    if not above:
        return
    names, cells = len(above[-1].cells), len(body[0].cells)
    if 1 < names < cells and all(above[-1].cells) and not any(map(is_value, above[-1].cells)):
        advice = " With decimal commas, separate the columns by semicolons." if separator == "," else ""
        raise InputError(
            f"{source.place(above[-1].line)} names {names} columns, but the row below has {cells}.{advice}"
        )


def _shown(rows: Sequence[Row]) -> str:
    return f"; its last line of text is {quoted(rows[-1].text)}" if rows else ""
