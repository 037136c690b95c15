"""The state from which a run resumes: JSON, with its arrays stored beside it. Nothing is pickled."""

import io
import json
from pathlib import Path
from typing import Any, NotRequired, TypedDict, cast

import numpy as np

from rig._records.versions import FORMAT, Document, checked, read_or_spare, write_with_spare
from synth._arrays import Floats
from synth._errors import InputError
from synth._files import once_unlocked


class Checkpoint(TypedDict):
    """Format 1 has none of the keys that are not required."""

    samples: int  # that have been counted
    figures: Document  # `Figures`, since format 2 without the complete stages
    classes: dict[str, dict[str, Floats]]  # by channel, "target", "measured", "unplaced": from, to, count
    tare: Floats
    ending: NotRequired[Document | None]  # `Ended`
    amendments: NotRequired[int]  # that it knows of
    journal_bytes: NotRequired[int]  # shows later whether some of the journal has been lost
    # What each part's `state` gives, and only its `restore` reads:
    ledger: dict[str, Any]
    controller: dict[str, Any]
    director: dict[str, Any]  # the sequencer
    supervisor: NotRequired[dict[str, Any]]
    calculated: NotRequired[dict[str, Any]]


def write_checkpoint(path: Path, state: Checkpoint, *, sync: bool = True) -> None:
    arrays, size = [np.empty(0)], 0

    def stow(array: np.ndarray[Any, Any]) -> dict[str, Any]:
        nonlocal size
        arrays.append(array.ravel())
        size += array.size
        return {"$array": [size - array.size, size, *array.shape]}

    text = json.dumps({**state, "format": FORMAT}, default=stow).encode()
    np.savez(archive := io.BytesIO(), state=np.frombuffer(text, np.uint8), numbers=np.concatenate(arrays))
    write_with_spare(path, archive.getvalue(), sync=sync)


def read_checkpoint(path: Path) -> Checkpoint:
    return read_or_spare(path, read_copy)


def read_copy(path: Path) -> Checkpoint:
    def fetch(entry: dict[str, Any]) -> Any:
        if "$array" not in entry:
            return entry
        start, end, *shape = entry["$array"]
        return numbers[start:end].reshape(shape).copy()

    try:
        with once_unlocked(lambda: path.open("rb")) as file, np.load(file, allow_pickle=False) as archive:
            numbers = archive["numbers"]
            state = json.loads(archive["state"].tobytes(), object_hook=fetch)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    except Exception as error:  # zipfile and numpy have many ways to say so
        raise InputError(f"{path} is damaged.") from error
    return cast("Checkpoint", checked(state, path))
