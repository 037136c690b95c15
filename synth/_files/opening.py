"""What kind of file a path holds, and clear errors where it cannot be read."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from synth._errors import InputError

Kind = Literal["text", "xlsx", "tdms", "mdf", "rpc", "mat", "npy"]

_MARKS: dict[bytes, Kind] = {
    b"TDSm": "tdms",
    b"MDF     ": "mdf",
    b"UnFinMF ": "mdf",
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "xlsx",
}
_FOREIGN = {
    b"TDSh": "is only the index of a TDMS file. Give the .tdms file beside it",
    b"\xd0\xcf\x11\xe0": "is an old or password-protected Office file. Save it as plain .xlsx or as CSV",
    b"\x89HDF": "is an HDF5 file, which is not read. Export the signal as CSV or .npy",
    b"%PDF": "is a PDF document, not data",
}
_SUFFIXES = {".tdms": "TDMS", ".mf4": "MDF", ".npy": "NumPy", ".xlsx": "Excel"}


def kind_of_file(path: Path) -> Kind:
    """By the first bytes, since loggers choose suffixes freely."""
    start = first_bytes(path, 128)
    if not start:
        raise InputError(f"{path} is empty.")
    for mark, kind in _MARKS.items():
        if start.startswith(mark):
            return kind
    for mark, reason in _FOREIGN.items():
        if start.startswith(mark):
            raise InputError(f"{path} {reason}.")
    if start[:32].rstrip(b"\0 ") == b"FORMAT" and start[32:].startswith((b"BINARY", b"ASCII")):
        return "rpc"
    suffix = path.suffix.lower()
    if start[126:] in (b"IM", b"MI") and start.startswith(b"MATLAB"):
        return "mat"
    if suffix == ".mat" and b"\0" in start:  # version 4 has no mark
        return "mat"
    if suffix in _SUFFIXES:
        raise InputError(f"{path} does not start as {_SUFFIXES[suffix]} files do: it is damaged or misnamed.")
    return "text"


def first_bytes(path: Path, count: int) -> bytes:
    with reading(path, "a file"):
        if path.is_dir():
            raise InputError(f"{path} is a folder, not a file.")
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is a pipe or a device. Save the data as a file first.")
        with path.open("rb") as file:
            return file.read(count)


@contextmanager
def reading(path: Path, kind: str) -> Iterator[None]:
    """Around a library's reader, which may answer a damaged file with any error at all."""
    try:
        yield
    except InputError:
        raise
    except FileNotFoundError as error:
        raise InputError(f"{path}: there is no such file.") from error
    except PermissionError as error:
        raise InputError(f"{path} cannot be read: it is protected, or open in another program.") from error
    except Exception as error:
        cause = str(error)[:200] or type(error).__name__
        raise InputError(
            f"{path} cannot be read as {kind}; it may be damaged or cut off ({cause})."
        ) from error
