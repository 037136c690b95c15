"""Excel workbooks. A sheet becomes tab-separated text, so that one reader finds every table."""

import datetime
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from synth._errors import InputError
from synth._files.opening import reading
from synth._files.text.source import Block
from synth._files.wording import quoted

MOST_UNPACKED = 500_000_000  # bytes
MOST_CELLS = 20_000_000
_MOST_ROWS = 1 << 20  # Excel's own limit
_ROWS_A_BLOCK = 20_000
_HARMLESS = str.maketrans('\t\r\n"', "   '")


@dataclass(frozen=True, eq=False)
class Sheet:
    path: Path
    title: str
    lines: list[str]

    @property
    def name(self) -> str:
        return f"{self.path}, sheet {quoted(self.title)}"

    def place(self, line: int) -> str:
        return f"{self.name}, row {line}"

    def blocks(self) -> Iterator[Block]:
        for start in range(0, len(self.lines), _ROWS_A_BLOCK):
            lines = self.lines[start : start + _ROWS_A_BLOCK]
            yield Block("\n".join(lines) + "\n", start + 1, (start + len(lines)) / len(self.lines))


def read_sheets(path: Path) -> list[Sheet]:
    """The sheets that hold anything. A formula gives the value that was saved with it."""
    import openpyxl

    with reading(path, "an Excel workbook"), warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
        with zipfile.ZipFile(file) as archive:
            if not any(name.startswith("xl/") for name in archive.namelist()):
                raise InputError(
                    f"{path} is an archive, but no Excel workbook. Unpack it, or save it as .xlsx."
                )
            if sum(member.file_size for member in archive.infolist()) > MOST_UNPACKED:
                raise InputError(
                    f"{path} unpacks to more than the limit of {MOST_UNPACKED:,} bytes. Use CSV."
                )
        sheets = []
        for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
            sheet.reset_dimensions()  # some writers understate them
            lines = _lines(path, sheet.iter_rows(values_only=True))
            if any(line.strip() for line in lines):
                sheets.append(Sheet(path, sheet.title, lines))
    if not sheets:
        raise InputError(f"{path} is empty.")
    return sheets


def _lines(path: Path, rows: Iterable[tuple[object, ...]]) -> list[str]:
    lines: list[str] = []
    cells = width = 0
    for row in rows:
        cells += max(len(row), width)
        if cells > MOST_CELLS or len(lines) == _MOST_ROWS:
            raise InputError(f"{path} has a sheet beyond the limit of {MOST_CELLS:,} cells. Use CSV.")
        line = "\t".join(map(_text, row)).rstrip("\t")
        width = max(width, line.count("\t"))
        lines.append(line + "\t" * (width - line.count("\t")))
    return lines


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):  # 1.234 must never be taken for thousands
        text = repr(value)
        return f"{text}0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    return str(value).translate(_HARMLESS)
