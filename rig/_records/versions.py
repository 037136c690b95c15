"""Reading the JSON documents that we wrote, each of which carries its format's version."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from synth._errors import InputError
from synth._files import atomic, once_unlocked, too_new

FORMAT = 2

Document = dict[str, Any]
"""As it is stored. Only to write, to compare or to hand on: its values are read through its type."""

Read = TypeVar("Read")


class TooNewError(InputError):
    """The file is not damaged, so no other record may stand in for it."""


def checked(document: object, path: Path) -> Document:
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise InputError(f"{path} is not a file of hydrorig: it states no format.")
    if document["format"] > FORMAT:
        raise TooNewError(f"{path} {too_new(document['format'], FORMAT)}")
    return document


def read_document(path: Path) -> Document:
    try:
        return checked(json.loads(once_unlocked(path.read_bytes)), path)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    except (json.JSONDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise InputError(f"{path} is damaged: {error}.") from error


def spare_of(path: Path) -> Path:
    """Of a file without which a run could not go on, a second copy is kept."""
    return path.parent / "spare" / path.name


def read_or_spare(path: Path, read: Callable[[Path], Read]) -> Read:
    try:
        return read(path)
    except TooNewError:
        raise
    except InputError as error:
        try:
            return read(spare_of(path))
        except InputError:
            raise error from error.__cause__


def write_with_spare(path: Path, content: bytes, *, sync: bool = True) -> None:
    for each in (path, spare_of(path)):
        each.parent.mkdir(exist_ok=True)
        with atomic(each, sync=sync) as draft:
            draft.write_bytes(content)


def encoded(document: Document) -> bytes:
    return json.dumps({"format": FORMAT, **document}, indent=1, allow_nan=False).encode()


def write_document(path: Path, document: Document) -> None:
    with atomic(path) as draft:
        draft.write_bytes(encoded(document))
