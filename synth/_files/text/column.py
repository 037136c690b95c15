"""One column of a text table during a pass: its cells as values, and what is to be said about them."""

import math
from collections.abc import Mapping
from copy import copy
from functools import partial

import numpy as np

from synth._arrays import Floats, Integers
from synth._cells import texts_at
from synth._files.contents import ReadPass
from synth._files.facts import MarkDoubt
from synth._files.text.layout import TextLayout
from synth._files.text.numbers import decimal_marks, doubtful_mark, is_missing, number, proven_marks
from synth._files.text.rows import Row, rows_of
from synth._files.text.stamps import StampReader
from synth._files.text.thousands import mark_refusal
from synth._files.wording import quoted
from synth._rules import format_1

MOST_LABELS = 10_000
NO_LABEL = "(empty)"

# The evidence on a column's decimal mark, in the order in which the kernel gathers it.
_PROVEN, _ENDS_IN_ZERO, _LARGEST_DOUBTFUL, _LARGEST_WHOLE = range(4)


class Column:
    """A missing value comes as NaN. After an error the column gives no more values."""

    def __init__(self, layout: TextLayout, index: int, evidence: Floats) -> None:
        self._layout, self.index, self._evidence = layout, index, evidence
        field = layout.fields[index]
        self._name = quoted(field.name) if field.name else f"column {index + 1}"
        self._holds, self._mark = field.holds, field.mark
        self._clock = StampReader() if field.holds in ("clock", "date") else None
        self.dated = field.holds == "clock" and index > 0 and layout.fields[index - 1].holds == "date"
        self.labels: dict[str, int] = {}
        self.error: str | None = None
        self._gap: str | None = None  # the refusal of the first missing value
        self._blanks: list[int] = []  # the first line and the number of empty cells since the last value
        self._notes: list[str] = []
        self._passed_over = 0

    def flaw(self, reading: ReadPass) -> str | None:
        return self.error if reading.allow_gaps else self._gap or self.error

    def fail(self, message: str) -> None:
        self.error = self.error or message

    @property
    def role(self) -> str:
        """What the kernel does with its cells."""
        if self.error or self._blanks:
            return "-" if self.error else "e"
        return (self._mark or "?") if self._holds == "numbers" else "t"

    def add_blanks(self, count: int) -> None:
        self._blanks[1] += count

    def from_spans(self, text: str, spans: Mapping[int, Integers]) -> tuple[Floats, StampReader | None]:
        """The values of regular cells, and the clock to `go_on_with` if the other columns are regular too."""
        if self._clock is None:
            cells = texts_at(text, spans[self.index])
            return np.array([self._label(cell) for cell in cells], dtype=np.float64), None
        clock = copy(self._clock)
        columns = [self.index - 1, self.index] if self.dated else [self.index]
        return clock.all_seconds(text, [spans[column] for column in columns]), clock

    def go_on_with(self, clock: StampReader | None) -> None:
        self._clock = clock

    def from_rows(self, rows: list[Row]) -> Floats:
        if self._holds == "text":
            return np.array([self._label(row.cell(self.index) or NO_LABEL) for row in rows], dtype=np.float64)
        if self._mark is None:
            self._mark = decimal_marks([[row.cell(self.index) for row in rows]], self._layout.separator)[0]
        values: list[float] = []
        for row in rows:
            if self.error:
                break
            if not (cell := row.cell(self.index)):
                self._blanks = [self._blanks[0], self._blanks[1] + 1] if self._blanks else [row.line, 1]
                continue
            if self._blanks:
                line, count = self._blanks
                self._blanks = []
                values += [self._missing(line, "the cell is empty")] * count
            values.append(self._value(row, cell))
        return np.array(values, dtype=np.float64)

    def finish(self, notes: list[str], passed_over: int) -> None:
        """With what holds for all columns."""
        self._notes, self._passed_over = [*notes], passed_over + sum(self._blanks[1:])
        if self._blanks and not self._clock:
            self._notes.insert(0, f"{self._name} ends early: it is empty from line {self._blanks[0]} on.")
        if not self._in_doubt():
            return
        # Whoever writes 987 and 1.020 in one column does not mean one and a bit.
        whole, doubtful = self._evidence[[_LARGEST_WHOLE, _LARGEST_DOUBTFUL]]
        if whole > 20 * doubtful or (whole and self._evidence[_ENDS_IN_ZERO]):
            self.fail(_refusal(self._layout, self.index, self._name))
        elif not self._layout.proves_mark:
            mark = "point" if self._mark == "." else "comma"
            self._notes.append(f"Numbers such as 1{self._mark}234 are taken to have a decimal {mark}.")

    def report(self, reading: ReadPass) -> None:
        for note in self._notes:
            reading.note(note)
        reading.passed_over(self._passed_over)
        if self._in_doubt():
            refusal = partial(_refusal, self._layout, self.index, self._name)
            reading.doubt(MarkDoubt(float(self._evidence[_LARGEST_DOUBTFUL]), refusal))

    def _in_doubt(self) -> bool:
        settled = self._evidence[_PROVEN] or self._layout.remarks.mark or format_1()
        return bool(self._evidence[_LARGEST_DOUBTFUL]) and not settled

    def _label(self, cell: str) -> int:
        if len(self.labels) == MOST_LABELS and cell not in self.labels:
            self.fail(
                f"{self._layout.source.name}, {self._name} has more than {MOST_LABELS:,} different texts."
            )
            return 0
        return self.labels.setdefault(cell, len(self.labels))

    def _value(self, row: Row, cell: str) -> float:
        try:
            if self._clock is not None:
                return self._clock.seconds(f"{row.cell(self.index - 1)} {cell}" if self.dated else cell)
            value = number(cell, self._mark)
        except ValueError as error:
            if is_missing(cell):
                return self._missing(row.line, str(error))
            self.fail(f"{self._layout.source.place(row.line)}, {self._name}: {error}.")
            return math.nan
        if not self._evidence[_PROVEN]:
            self._weigh(cell, abs(value))
        return value

    def _weigh(self, cell: str, size: float) -> None:
        evidence = self._evidence
        if self._mark and doubtful_mark(cell) == self._mark:
            evidence[_ENDS_IN_ZERO] = evidence[_ENDS_IN_ZERO] or cell.endswith("0")
            evidence[_LARGEST_DOUBTFUL] = max(evidence[_LARGEST_DOUBTFUL], size)
        elif cell.lstrip("+-−").isdigit():
            evidence[_LARGEST_WHOLE] = max(evidence[_LARGEST_WHOLE], size)
        else:
            evidence[_PROVEN] = self._mark in proven_marks([cell])

    def _missing(self, line: int, cause: str) -> float:
        place = self._layout.source.place(line)
        self._gap = self._gap or f"{place}, {self._name}: {cause}. Fill the gap, or remove the row."
        return math.nan


def _refusal(layout: TextLayout, index: int, name: str) -> str:
    rows = (
        row for block in layout.source.blocks() for row in rows_of(block.text, block.line, layout.separator)
    )
    row = next(row for row in rows if row.line >= layout.start and doubtful_mark(row.cell(index)))
    return mark_refusal(f"{layout.source.place(row.line)}, {name}", row.cell(index))
