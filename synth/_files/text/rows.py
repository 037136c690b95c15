"""Lines into rows of cells: comments, quotes and the choice of separator."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

from synth._errors import InputError
from synth._files.text.numbers import is_missing, is_number, meant_as_number
from synth._files.text.sheet import Worksheet
from synth._files.text.source import TextSource
from synth._files.text.stamps import is_stamp
from synth._rules import format_1

SPACES = " "  # as a separator: any run of spaces and tabs
SINGLE = "\x1f"  # as a separator: none, there is one column
MOST_COLUMNS = 10_000
HEAD = 1000  # lines from which a table's form is judged
HASH_ADVICE = "To use the row, remove the #. To leave it out, start the line with ##."

_COMMENT = re.compile(r"""\s*["']?(?:#|//|%|```|sep=.\s*$)""")
_REMARK = re.compile(r"[ \t]#(?: |[a-z]).*")
_WORD = re.compile(r'"([^"]*)"(?![^ \t])|((?:\[[^\[\]]{0,40}\]|[^ \t])+)')
_DECIMAL_COMMA = re.compile(r"[+\-−]?[0-9]+(?:,[0-9]+(?:[eE][+-]?[0-9]+)?)?")
_TOTAL = re.compile(r"(?:grand )?(?:totals?|sum|summe|gesamt|Σ):?", re.IGNORECASE)
_CLOSING = re.compile(
    r"(?:totals?|sum|summe|gesamt|mean|average|mittelwert|(?:min|max)(?:imum)?|ende?)\b", re.I
)
_PADDING = " \t\0\x1a\ufeff\u00a0\u200b"
_LINES_A_CELL = 20


class Row(NamedTuple):
    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""

    @property
    def text(self) -> str:
        return " ".join(filter(None, self.cells))

    @property
    def is_total(self) -> bool:
        return bool(_TOTAL.fullmatch(next(filter(None, self.cells))))

    @property
    def closes_recording(self) -> bool:
        """Whether it starts like the statistics or the farewell below a logger's samples."""
        return bool(_CLOSING.match(next(filter(None, self.cells))))


def is_value(cell: str) -> bool:
    return meant_as_number(cell) or is_stamp(cell)


def is_comment(line: str) -> bool:
    if not _COMMENT.match(line):
        return False
    first = re.split(r"[,;|\s]", line.strip(), maxsplit=1)[0].strip('"')
    # Neither a spreadsheet's #N/A nor the heading of a column of row numbers is a comment.
    return not ((is_missing(first) and first.strip("#")) or re.match(r'"?[#%]"?[,;][^,;]', line))


def split(line: str, separator: str) -> list[str]:
    if separator == SPACES:
        return [(quoted or bare).strip(_PADDING) for quoted, bare in _WORD.findall(line)]
    if '"' not in line or len(line) > csv.field_size_limit():
        cells = line.split(separator)
    else:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return [cell.strip(_PADDING) for cell in cells]


def rows_of(text: str, first_line: int, separator: str, *, samples: bool = False) -> Iterator[Row]:
    """The rows that hold anything and are not comments.

    Format 1 joined a value with a line break in it only while it read the `samples`, and with no space.
    """
    lines = text.split("\n")
    joined = 0
    for index, line in enumerate(lines):
        if joined:
            joined -= 1
            continue
        if is_comment(line):
            continue
        if line.count('"') % 2:
            below = lines[index + 1 : index + _LINES_A_CELL]
            joint = _joint_of_value(line, below[0]) if below and (samples or not format_1()) else None
            joined = _continuation(below, separator) if joint is None else 1
            line = (" " if joint is None else joint).join(lines[index : index + joined + 1])
        if "#" in line and '"' not in line and line.lstrip(" +-.")[:1].isdigit():
            line = _REMARK.sub("", line)
        cells = split(line, separator)
        if any(cells):
            yield Row(first_line + index, cells)


def comments_of(text: str, first_line: int) -> Iterator[tuple[int, str]]:
    """The lines that `rows_of` leaves out as comments, by their numbers."""
    if any(mark in text for mark in ("#", "%", "//")):
        yield from (
            (number, line) for number, line in enumerate(text.split("\n"), first_line) if is_comment(line)
        )


def commented_rows_note(first: int, count: int) -> str:
    return f"Passed over line {first}{f' and {count - 1} more' * (count > 1)}: a row of numbers in a comment."


def check_extra_cells(row: Row, width: int, separator: str, place: str) -> None:
    """A number beyond the last column means that the cells before it may have shifted."""
    if any(map(is_value, row.cells[width:])):
        advice = " Is there a comma inside a number?" if separator == "," else ""
        raise InputError(f"{place} has {len(row.cells)} cells, but the table has {width} columns.{advice}")


def _joint_of_value(line: str, below: str) -> str | None:
    """What stands for the line break, if that is within the quotes of one stamp or number."""
    start, (end, quote, _) = line.rpartition('"')[2], below.partition('"')
    for joint in ("", " ") if quote else ():
        cell = f"{start}{joint}{end}".strip()
        if is_stamp(cell) or (is_number(cell) and cell in (start.strip(), end.strip())):
            return "" if format_1() else joint
    return None


def _continuation(lines: Sequence[str], separator: str) -> int:
    """How many of `lines` belong to a quoted cell left open. A stray quote must not swallow data."""
    for count, line in enumerate(lines, 1):
        inside, quote, _ = line.partition('"')
        if any(map(is_value, split(inside, separator))):
            break
        if quote:
            return count if line.count('"') % 2 else 0
    return 0


def head_of(source: TextSource) -> str:
    """The first lines; comments and empty ones do not count towards `HEAD`."""
    lines: list[str] = []
    filled = 0
    for block in islice(source.blocks(), 4):
        for line in block.text.removesuffix("\n").split("\n"):
            lines.append(line)
            filled += bool(line.strip()) and not is_comment(line)
            if filled == HEAD:
                return "\n".join(lines)
    return "\n".join(lines)


def find_separator(source: TextSource, head: str) -> str:
    """The one under which most digits stand in cells that are values."""
    if isinstance(source, Worksheet):
        return "\t"
    lines = [line[:2000] for line in head.split("\n") if line.strip(" \t,;") and not is_comment(line)]
    sample = "\n".join(lines[-40:])

    def digits(separator: str) -> int:
        rows = [row for row in rows_of(sample, 1, separator) if len(row.cells) > 1 or separator == SINGLE]
        return sum(c.isdigit() for row in rows for cell in row.cells if is_value(cell) for c in cell)

    scores = {separator: digits(separator) for separator in ("\t", ";", "|", ",", SINGLE, SPACES)}
    best = max(scores, key=scores.__getitem__)
    if best == SPACES and scores["\t"] and not all(map(is_value, split(lines[-1], SPACES))):
        best = "\t"  # a number among the words of a remark is no column
    elif best == SPACES and scores[best] and not format_1():
        best = next((other for other in ";|," if _heads_the_columns(other, lines)), best)
    elif not scores[best]:
        best = max("\t;|,", key=sample.count)
    elif best in (",", SINGLE) and scores[","] and 2 * scores[SINGLE] > scores[","]:
        best = _one_column_or_two(source, lines)
    if any(len(split(line, best)) > MOST_COLUMNS for line in head.split("\n") if len(line) > MOST_COLUMNS):
        raise InputError(f"{source.name} has more than the limit of {MOST_COLUMNS:,} columns.")
    return best


def _heads_the_columns(separator: str, lines: Sequence[str]) -> bool:
    """Whether a line of names has as many as the last row, where it is no decimal mark between spaces."""
    if all(is_value(word) for word in split(lines[-1], SPACES) if separator in word):
        return False
    rows = (split(line, separator) for line in lines)
    width = len(split(lines[-1], separator))
    return any(len(cells) == width and not any(map(is_value, cells)) for cells in rows)


def _one_column_or_two(source: TextSource, lines: Sequence[str]) -> str:
    """`12,5` is one number or two."""
    lines = [line.strip() for line in lines]
    numbers = [line for line in lines if is_number(line)]
    pairs = [line.split(",") for line in numbers if "," in line]
    if not pairs:  # stamps alone are no recording, so in 10:00:00,125 the comma sets off a value
        return "," if not format_1() and any("," in line and is_stamp(line) for line in lines) else SINGLE
    if min(map(len, pairs)) > 2 or any(
        "," in line and line[0].isdigit() for line in set(lines) - set(numbers)
    ):
        return ","
    above = lines[: lines.index(",".join(pairs[0]))]
    heading = next((line for line in reversed(above) if not is_number(line)), None)
    if heading is not None and len(split(heading, ",")) > 1:
        return ","
    decimals = all(_DECIMAL_COMMA.fullmatch(line) for line in numbers)
    firsts = [int(pair[0]) for pair in pairs if re.fullmatch(r"[+-]?[0-9]{1,18}", pair[0])]
    steps = {after - before for before, after in pairwise(firsts)}
    rising = len(firsts) == len(pairs) and len(steps) == 1 and min(steps) > 0
    if rising and (len(pairs) > 7 or (heading is None and len(pairs) == len(numbers))):
        return ","  # the first column is time
    if heading is not None or len(pairs) < len(numbers):
        return SINGLE
    if not decimals:
        return ","
    if any(pair[0] == "-0" or re.match("0[0-9]", pair[1]) for pair in pairs):
        return SINGLE
    raise InputError(
        f'{source.name}: "{",".join(pairs[0])[:30]}" may be one number with a decimal comma, or two columns. '
        "Add a first line with a name for each column."
    )
