"""Small tables of named numbers, such as block programmes and test results."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from synth._arrays import Floats, Integers
from synth._errors import InputError
from synth._files.atomic import atomic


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


def read_table(path: Path, required: Sequence[str], optional: Sequence[str] = ()) -> NumberTable:
    try:
        text = path.read_text(encoding="utf-8-sig")
        rows = [(n, r) for n, r in enumerate(csv.reader(text.splitlines()), 1) if r and r[0][:1] != "#"]
        heads = [cell.rstrip("] ").partition("[") for cell in rows[0][1]]
        names = [head[0].strip().lower() for head in heads]
        found = {name: names.index(name) for name in (*required, *(n for n in optional if n in names))}
        columns = {name: np.array([float(r[i] or "nan") for _, r in rows[1:]]) for name, i in found.items()}
    except (OSError, ValueError, IndexError) as error:
        raise InputError(f"{path}: {error}") from error
    units = {name: heads[i][2] or None for name, i in found.items()}
    return NumberTable(path, columns, units, np.array([n for n, _ in rows[1:]], dtype=np.int64))


def write_csv(
    path: Path, header: Sequence[str], rows: Iterable[Sequence[object]], *, comments: Iterable[str] = ()
) -> None:
    """Streams `rows` into a file that appears whole or not at all. Numbers read back exactly."""
    with atomic(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerows([f"# {' '.join(comment.split())}"] for comment in comments)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)


def _cell(value: object) -> object:
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"  # a spreadsheet would run it as a formula
    return value
