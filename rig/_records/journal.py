"""The journal: one JSON record a line, only ever added to."""

import json
import os
from collections import deque
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any, cast

from rig._records.folder import now
from rig._records.journal_records import JournalRecord, TextRecord
from rig._records.versions import FORMAT, checked
from synth._files import once_unlocked

_KEYS: dict[str, Any] = {"format": int, "time": str, "seconds": int | float, "kind": str, "message": str}

_Numbered = tuple[int, bytes]


def record_of(seconds: float, kind: str, message: str, details: Mapping[str, Any]) -> JournalRecord:
    record = {"format": FORMAT, "time": now(), "seconds": round(seconds, 3), "kind": kind, "message": message}
    return cast("JournalRecord", record | dict(details))


def append_record(
    path: Path, seconds: float, kind: str, message: str, details: Mapping[str, Any], *, sync: bool
) -> None:
    record = record_of(seconds, kind, message, details)
    with path.open("ab+") as file:
        if file.tell():
            file.seek(-1, os.SEEK_END)
            if file.read(1) != b"\n":  # a crash tore the last line, which must not take this one with it
                file.write(b"\n")
        file.write(json.dumps(record, allow_nan=False).encode() + b"\n")
        file.flush()
        if sync:
            os.fsync(file.fileno())


def read_journal(path: Path, *, progress: bool = True) -> Iterator[JournalRecord]:
    """A torn line comes as a record of kind "damaged"; one that is still being written does not come.

    Without `progress`, only the last of several such records in a row comes, which is many times quicker.
    """
    if not path.exists():
        return
    time, seconds = "", 0.0  # of the last whole record
    with once_unlocked(lambda: path.open("rb")) as file:
        lines = ((number, line) for number, line in enumerate(file, 1) if line.endswith(b"\n"))
        for number, line in lines if progress else _without_progress(lines):
            if (record := record_in(line, path)) is None:
                message = f"Line {number} of the journal is unreadable."
                yield TextRecord(format=FORMAT, time=time, seconds=seconds, kind="damaged", message=message)
                continue
            yield record
            time, seconds = record["time"], record["seconds"]


def _without_progress(lines: Iterator[_Numbered]) -> Iterator[_Numbered]:
    def whole_progress(numbered: _Numbered) -> bool:
        line = numbered[1]
        return b'"kind": "progress"' in line[:120] and line.endswith(b"}\n") and b"\0" not in line

    for skipped, row in groupby(lines, whole_progress):
        yield from deque(row, maxlen=1 if skipped else None)


def record_in(line: bytes, path: Path) -> JournalRecord | None:
    """Only the keys that every record has are checked: a journal may have millions of lines."""
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return None
    whole = isinstance(record, dict) and all(isinstance(record.get(key), kind) for key, kind in _KEYS.items())
    return cast("JournalRecord", checked(record, path)) if whole else None
