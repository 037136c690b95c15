"""One column of a text table, streamed: by NumPy's parser where a block is regular, else cell by cell."""

import math
import warnings
from collections.abc import Iterable, Iterator
from copy import copy

import numpy as np

from synth._arrays import Floats
from synth._errors import InputError
from synth._files.contents import Reading
from synth._files.text.headings import key, names_time
from synth._files.text.layout import Layout
from synth._files.text.numbers import decimal_marks, is_missing, number
from synth._files.text.rows import SINGLE, SPACES, Row, is_value, rows_of, split
from synth._files.text.source import Block
from synth._files.text.stamps import Clock
from synth._files.wording import quoted

_PIECE = 4096  # characters


def stream_column(layout: Layout, column: int, reading: Reading) -> Iterator[Floats]:
    """Its numbers; for a column of stamps, seconds since the first."""
    reader = _ColumnReader(layout, column, reading)
    for block in layout.source.blocks():
        if block.line < layout.start:
            parts = block.text.split("\n", layout.start - block.line)
            block = Block("".join(parts[layout.start - block.line :]), layout.start, block.share)
        values = reader.quickly(block.text)
        yield np.concatenate([np.empty(0), *reader.in_pieces(block)]) if values is None else values
        reading.progress(block.share)
    reader.finish()


def check_extra_cells(row: Row, width: int, separator: str, place: str) -> None:
    """A number beyond the last column means that the cells before it may have shifted."""
    if any(map(is_value, row.cells[width:])):
        advice = " Is there a comma inside a number?" if separator == "," else ""
        raise InputError(f"{place} has {len(row.cells)} cells, but the table has {width} columns.{advice}")


class _ColumnReader:
    def __init__(self, layout: Layout, column: int, reading: Reading) -> None:
        self._layout, self._column, self._reading = layout, column, reading
        field = layout.fields[column]
        self._name = quoted(field.name) if field.name else f"column {column + 1}"
        self._mark = field.mark
        self._clock = None if field.holds == "numbers" else Clock()
        self._dated = field.holds == "clock" and column > 0 and layout.fields[column - 1].holds == "date"
        # A row is one of samples only if it starts like one.
        self._lead = next(
            n for n, other in enumerate(layout.fields) if other.holds not in ("text", "nothing")
        )
        times = [n for n, other in enumerate(layout.fields) if names_time(other.name)]
        self._lead_is_time = times == [self._lead] and key(layout.fields[self._lead].name) != "t"
        self._blanks: list[int] = []  # the first line and the number of empty cells since the last value
        self._closing: Row | None = None

    def quickly(self, text: str) -> Floats | None:
        """None where anything is irregular; `carefully` then reads it or says what is wrong."""
        layout, separator = self._layout, self._layout.separator
        lines = text.rstrip("\n").rsplit("\n", 1)
        last = Row(0, split(lines[-1], separator))
        width = len(last.cells)
        if self._blanks or self._closing or not is_value(last.cell(self._lead)):
            return None
        if not max(layout.least, self._column + 1) <= width <= len(layout.fields):
            return None
        if "#" in text or "%" in text or "//" in text:
            return None
        if not self._clock and self._mark != ".":
            text = text.replace(".", "?")  # thousands, or in doubt
        if not self._clock and self._mark == "," and separator != ",":
            text = text.replace(",", ".")
        # With the last cell asked for, no row is short; with the count below, none is long.
        types = {width - 1: "U1", self._lead: "U1", self._column: "O" if self._clock else "f8"}
        if self._dated:
            types[self._column - 1] = "O"
        try:
            with warnings.catch_warnings(action="error"):
                table = np.loadtxt(
                    text.split("\n"),
                    dtype=[(str(column), kind) for column, kind in types.items()],
                    delimiter=None if separator == SPACES else "\t" if separator == SINGLE else separator,
                    usecols=list(types),
                    comments=None,
                    quotechar='"',
                    ndmin=1,
                )
        except (ValueError, Warning):
            return None
        if separator == SPACES:
            cells = len(text.split())
        else:
            cells = text.count("\t" if separator == SINGLE else separator) + len(table)
        numeric_lead = types[self._lead] != "U1" or _start_like_numbers(table[str(self._lead)])
        if cells != width * len(table) or not numeric_lead:
            return None
        values = np.ascontiguousarray(table[str(self._column)])
        if self._clock:
            return self._seconds(table[str(self._column - 1)] + " " + values if self._dated else values)
        return values if np.isfinite(values).all() else None

    def _seconds(self, stamps: Iterable[str]) -> Floats | None:
        clock = copy(self._clock)  # so that `carefully` can start the block again
        assert clock is not None
        try:
            seconds = np.array([clock.seconds(stamp.strip()) for stamp in stamps])
        except ValueError:
            return None
        self._clock = clock
        return seconds

    def in_pieces(self, block: Block) -> Iterator[Floats]:
        """So that one remark does not slow down the thousands of rows around it."""
        text, start, line = block.text, 0, block.line
        while start < len(text):
            stop = text.find("\n", start + _PIECE) + 1 or len(text)
            if text.count('"', start, stop) % 2:  # perhaps within a quoted cell
                stop = len(text)
            values = self.quickly(text[start:stop])
            yield self.carefully(Block(text[start:stop], line, block.share)) if values is None else values
            start, line = stop, line + text.count("\n", start, stop)

    def carefully(self, block: Block) -> Floats:
        layout = self._layout
        rows = list(rows_of(block.text, block.line, layout.separator))
        if self._mark is None:
            self._mark = decimal_marks([[row.cell(self._column) for row in rows]], layout.separator)[0]
        unfinished = block.line + block.text.count("\n")  # a last line without its line break
        values: list[float] = []
        for row in rows:
            if not self._holds_samples(row, unfinished):
                continue
            cell = row.cell(self._column)
            if not cell:
                self._blanks = [self._blanks[0], self._blanks[1] + 1] if self._blanks else [row.line, 1]
                continue
            if self._blanks:
                line, count = self._blanks
                self._blanks = []
                values += [self._gap(line, "the cell is empty")] * count
            values.append(self._value(row, cell))
        return np.array(values, dtype=np.float64)

    def finish(self) -> None:
        if self._blanks and not self._clock:
            self._reading.note(f"{self._name} ends early: it is empty from line {self._blanks[0]} on.")
        if self._closing:
            row = self._closing
            self._reading.note(f"Passed over line {row.line} ({quoted(row.text)}) below the table.")

    def _holds_samples(self, row: Row, unfinished: int) -> bool:
        layout, place = self._layout, self._layout.source.place
        lead = row.cell(self._lead)
        if not lead[:1].isdigit() and not is_value(lead):
            if row.text in layout.headers:
                self._reading.note("The header is repeated further down; the parts are read as one signal.")
                return False
            if row.closes_recording:
                self._closing = self._closing or row
                return False
            if lead and self._lead != self._column:
                raise InputError(f"{place(row.line)}: {quoted(lead)} is not a number or a time.")
            if not lead and row.cell(self._column) and self._lead_is_time:
                raise InputError(f"{place(row.line)} has a value but no time. Fill it in, or remove the row.")
        if self._closing:
            raise InputError(
                f"{place(self._closing.line)}: {quoted(self._closing.text)} stands between rows of samples. "
                "Keep one table in a file."
            )
        if len(row.cells) < layout.least:
            if row.line == unfinished:
                self._reading.note(f"Passed over line {row.line}, the last, which is cut off.")
                return False
            raise InputError(
                f"{place(row.line)} ({quoted(row.text)}) has only {len(row.cells)} of {layout.least} cells."
            )
        if len(row.cells) > len(layout.fields):
            check_extra_cells(row, len(layout.fields), layout.separator, place(row.line))
        return True

    def _value(self, row: Row, cell: str) -> float:
        try:
            if self._clock is None:
                return number(cell, self._mark)
            return self._clock.seconds(f"{row.cell(self._column - 1)} {cell}" if self._dated else cell)
        except ValueError as error:
            if is_missing(cell):
                return self._gap(row.line, str(error))
            raise InputError(f"{self._layout.source.place(row.line)}, {self._name}: {error}.") from None

    def _gap(self, line: int, cause: str) -> float:
        if self._reading.allow_gaps:
            return math.nan
        place = self._layout.source.place(line)
        raise InputError(f"{place}, {self._name}: {cause}. Fill the gap, or remove the row.")


def _start_like_numbers(letters: np.typing.NDArray[np.str_]) -> bool:
    codes = np.ascontiguousarray(letters).view(np.uint32)
    return bool(((codes >= ord(" ")) & (codes <= ord("9"))).all())
