"""What a run came to."""

from pathlib import Path
from typing import Any

from rig._records.folder import RunFolder
from rig._records.versions import read_document
from synth._errors import InputError


def read_result(run: Path) -> dict[str, Any]:
    folder = RunFolder.open(run)
    if not folder.result.exists():
        raise InputError(f"{run} has no result: it is still running, or was cut off. See: rig status {run}")
    return read_document(folder.result)
