"""One pass through the rows of a text table: by the kernel where they are regular, else cell by cell."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from synth._arrays import Floats
from synth._cells import read_rows
from synth._errors import InputError
from synth._files.text.column import Column
from synth._files.text.headings import key, names_time
from synth._files.text.layout import TextLayout, is_like_samples
from synth._files.text.remarks import read_remarks
from synth._files.text.rows import Row, check_extra_cells, commented_rows_note, comments_of, is_value, rows_of
from synth._files.text.source import TextBlock, read_ahead
from synth._files.text.stamps import without_stamps
from synth._files.wording import quoted
from synth._rules import format_1
from synth._units import same_unit

_PIECE = 4096  # characters
_ENDS_WITH_TOTAL = re.compile(r"^\W*(?:grand|total|sum|gesamt|Σ)", re.IGNORECASE | re.MULTILINE)
_SENTENCE = re.compile(r"[^\W\d]{2}.*[^\W\d]{2,}\W+[^\W\d]{2}|[^\W\d]{2,}\W+[^\W\d]{2}|[-=*_]{5}")


class Parser:
    def __init__(self, layout: TextLayout, indices: Sequence[int]) -> None:
        self._layout = layout
        self._evidence = np.zeros((len(layout.fields), 4))
        self.columns = [Column(layout, index, self._evidence[index]) for index in indices]
        # A row is one of samples only if it starts like one.
        self._lead = next(
            n for n, field in enumerate(layout.fields) if field.holds not in ("text", "nothing")
        )
        times = [n for n, field in enumerate(layout.fields) if names_time(field.name)]
        self._lead_is_time = times == [self._lead] and key(layout.fields[self._lead].name) != "t"
        self._headers = {without_stamps(text) for text in layout.headers}
        self._closing: Row | None = None
        self._commented: list[int] = []  # the first line and the number of comments that are like rows
        self._notes: dict[str, None] = {}
        self._passed_over = layout.passed_over

    def blocks(self) -> Iterator[tuple[list[Floats], float]]:
        """The values of each column, and the share of the file that is done."""
        layout = self._layout
        try:
            for block in read_ahead(layout.source):
                if block.line < layout.start:
                    parts = block.text.split("\n", layout.start - block.line)
                    block = TextBlock("".join(parts[layout.start - block.line :]), layout.start, block.share)
                yield self._quickly(block.text) or self._in_pieces(block), block.share
        except InputError as error:
            for column in self.columns:
                column.fail(str(error))
            return
        notes = list(self._notes)
        if self._commented:
            notes.append(commented_rows_note(*self._commented))
        if self._closing:
            notes.append(
                f"Passed over line {self._closing.line} ({quoted(self._closing.text)}) below the table."
            )
        for column in self.columns:
            column.finish(notes, self._passed_over)

    def _quickly(self, text: str) -> list[Floats] | None:
        """None where anything is irregular; `_carefully` then reads it or says what is wrong."""
        layout = self._layout
        if self._closing or (self._lead and _ENDS_WITH_TOTAL.search(text[-_PIECE:])):
            return None
        roles = {column.index - 1: "t" for column in self.columns if column.dated and column.role == "t"}
        roles |= {column.index: column.role for column in self.columns}
        numbers = sorted(index for index, role in roles.items() if role in ".,?")
        worded = sorted(index for index, role in roles.items() if role == "t")
        most = len(text) // max(layout.least, 2 * (len(numbers) + len(worded)), 2) + 1
        table, spans = np.empty((len(numbers), most)), np.empty((len(worded), most, 2), np.int64)
        letters = "".join(roles.get(index, "-") for index in range(len(layout.fields))).encode()
        rows = read_rows(
            text, ord(layout.separator), letters, layout.least, self._lead, table, self._evidence, spans
        )
        if rows < 0:
            return None
        cells = dict(zip(worded, spans[:, :rows], strict=True))
        values, clocks = dict(zip(numbers, table[:, :rows].copy(), strict=True)), {}
        for column in self.columns:
            if roles[column.index] == "t":
                try:
                    values[column.index], clocks[column] = column.from_spans(text, cells)
                except ValueError:
                    return None
        for column in self.columns:
            if column in clocks:
                column.go_on_with(clocks[column])
            elif roles[column.index] == "e":
                column.add_blanks(rows)
        return [values.get(column.index, np.empty(0)) for column in self.columns]

    def _in_pieces(self, block: TextBlock) -> list[Floats]:
        """So that one remark does not slow down the thousands of rows around it."""
        text, start, line = block.text, 0, block.line
        pieces = [[np.empty(0)] * len(self.columns)]
        while start < len(text):
            stop = text.find("\n", start + _PIECE) + 1 or len(text)
            if text.count('"', start, stop) % 2:  # perhaps within a quoted cell
                stop = len(text)
            pieces.append(self._quickly(text[start:stop]) or self._carefully(text[start:stop], line))
            start, line = stop, line + text.count("\n", start, stop)
        return [np.concatenate(own) for own in zip(*pieces, strict=True)]

    def _carefully(self, text: str, line: int) -> list[Floats]:
        for number, comment in comments_of(text, line):
            self._comment(number, comment)
        unfinished = line + text.count("\n")  # a last line without its line break
        rows = []
        for row in rows_of(text, line, self._layout.separator, samples=True):
            try:
                if self._holds_samples(row, unfinished):
                    rows.append(row)
                else:
                    self._passed_over += 1
            except InputError:
                for column in self.columns:  # what is wrong further up comes first
                    column.from_rows(rows)
                raise
        return [column.from_rows(rows) for column in self.columns]

    def _comment(self, line: int, text: str) -> None:
        layout, place = self._layout, self._layout.source.place(line)
        self._passed_over += 1
        if is_like_samples(layout, line, text):
            self._commented = [self._commented[0], self._commented[1] + 1] if self._commented else [line, 1]
            return
        remarks = read_remarks(layout.source, [(line, text)], [field.name for field in layout.fields])
        for column in self.columns:
            field = layout.fields[column.index]
            units = [field.unit, *(said.unit for said in layout.remarks.all_stated(column.index, field.name))]
            for said in remarks.all_stated(column.index, field.name) if field.holds == "numbers" else ():
                if not any(unit and same_unit(unit, said.unit) for unit in units):
                    column.fail(
                        f"{place} ({quoted(text)}) states a unit among the samples. If it holds for all of "
                        "them, move it above the table. If not, keep each part in a file of its own."
                    )

    def _holds_samples(self, row: Row, unfinished: int) -> bool:
        layout, place = self._layout, self._layout.source.place
        lead = row.cell(self._lead)
        if self._is_total(row) or not (lead[:1].isdigit() or is_value(lead)):
            if without_stamps(row.text) in self._headers:
                self._notes["The header is repeated further down; the parts are read as one signal."] = None
                return False
            if row.closes_recording or self._is_total(row) or self._is_sentence(row):
                self._closing = self._closing or row
                return False
            for column in self.columns if not format_1() else ():  # which only saw it in irregular rows
                if lead and self._lead != column.index:
                    column.fail(f"{place(row.line)}: {quoted(lead)} is not a number or a time.")
                if not lead and row.cell(column.index) and self._lead_is_time:
                    column.fail(f"{place(row.line)} has a value but no time. Fill it in, or remove the row.")
        if self._closing:
            raise InputError(
                f"{place(self._closing.line)}: {quoted(self._closing.text)} stands between rows of samples. "
                "Keep one table in a file."
            )
        if len(row.cells) < layout.least:
            if row.line == unfinished:
                self._notes[f"Passed over line {row.line}, the last, which is cut off."] = None
                return False
            raise InputError(
                f"{place(row.line)} ({quoted(row.text)}) has only {len(row.cells)} of {layout.least} cells."
            )
        if len(row.cells) > len(layout.fields):
            check_extra_cells(row, len(layout.fields), layout.separator, place(row.line))
        return True

    def _is_total(self, row: Row) -> bool:
        """Under a column of labels, a total looks like any other row."""
        return self._lead > 0 and row.is_total and not format_1()

    def _is_sentence(self, row: Row) -> bool:
        """Words or a rule, and no row of samples whose first cell is spoilt."""
        fields = self._layout.fields
        numbers = [n for n, field in enumerate(fields) if field.holds == "numbers" and n != self._lead]
        spoilt = len(row.cells) <= len(fields) and any(is_value(row.cell(column)) for column in numbers)
        return not format_1() and not spoilt and bool(_SENTENCE.match(row.text))
