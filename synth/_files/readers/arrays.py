"""Bare arrays: NumPy's .npy and MATLAB's .mat. Of a table's two directions, the longer one is time."""

import pickle
import struct
import subprocess
import sys
import warnings
import zlib
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from synth._arrays import Floats
from synth._errors import InputError
from synth._files.contents import CHUNK, Contents, Reading, Signal, rate_of
from synth._files.opening import first_bytes, reading
from synth._files.text.headings import key, name_and_unit
from synth._files.text.rows import MOST_COLUMNS
from synth._files.timebase import with_time_base
from synth._files.wording import listed, quoted

MOST_UNPACKED = 1_000_000_000  # bytes of a .mat file, which is held whole
MOST_NESTING = 8
_COMPRESSED = 15  # type of an element in a .mat file
_RATES = ("fs", "rate", "samplerate", "sample rate", "samplingrate", "sampling rate")
# One wrong byte can crash SciPy's reader outright, so it gets a process of its own.
_LOADMAT = """
import pickle, sys, warnings
from scipy.io import loadmat
warnings.simplefilter("error", UserWarning)
pickle.dump(loadmat(sys.stdin.buffer, simplify_cells=True), sys.stdout.buffer, protocol=5)
"""

Load = Callable[[], NDArray[Any]]


def read_npy(path: Path) -> Contents:
    load = partial(_mapped, path)
    array = load()
    if array.dtype.names and array.ndim == 1:
        names = [n for n in array.dtype.names if array.dtype[n].kind in "biuf"]
        others = [n for n in array.dtype.names if n not in names]
        contents = with_time_base([Signal(*name_and_unit(n), partial(_samples, load, n)) for n in names])
        return Contents(contents.signals, _passed_over(others) + contents.notes)
    if not _is_table(array):
        raise InputError(
            f"{path} holds {array.dtype} of shape {array.shape}, but a recording is real numbers in one "
            "or two dimensions."
        )
    return _table(path, load)


def _mapped(path: Path) -> NDArray[Any]:
    with reading(path, "a NumPy array of numbers"), warnings.catch_warnings(action="ignore"):
        return np.asarray(np.load(path, mmap_mode="r", allow_pickle=False))


def read_mat(path: Path) -> Contents:
    with reading(path, "a MATLAB file"), path.open("rb") as file:
        _check_mat(path)
        loaded = subprocess.run([sys.executable, "-P", "-c", _LOADMAT], stdin=file, capture_output=True)
        if loaded.returncode:
            raise ValueError(
                loaded.stderr.decode(errors="replace").strip().rpartition("\n")[2] or "unreadable"
            )
        variables = pickle.loads(loaded.stdout)
    return _structure(path, {name: value for name, value in variables.items() if name[:2] != "__"}, ())


def _check_mat(path: Path) -> None:
    start = first_bytes(path, 128)
    if start.startswith(b"MATLAB 7.3"):
        raise InputError(f"{path} is a MATLAB 7.3 file, which is not read. Save it with the option '-v7'.")
    size = path.stat().st_size
    if start.startswith(b"MATLAB"):
        tag, size = struct.Struct("<II" if start[126:] == b"IM" else ">II"), 0
        with path.open("rb") as file:
            file.seek(128)
            while len(raw := file.read(tag.size)) == tag.size:
                kind, length = tag.unpack(raw)
                end = file.tell() + length
                if kind == _COMPRESSED:
                    length = tag.unpack(zlib.decompressobj().decompress(file.read(1024), tag.size))[1]
                size += length
                file.seek(end)
    if size > MOST_UNPACKED:
        raise InputError(f"{path} holds more than the limit of {MOST_UNPACKED:,} bytes for MATLAB files.")


def _structure(path: Path, variables: dict[str, Any], trail: tuple[str, ...]) -> Contents:
    """Vectors side by side are the columns of one table; each matrix and structure is a group."""
    if len(trail) > MOST_NESTING:
        raise InputError(f"{path} nests structures deeper than the limit of {MOST_NESTING}.")
    signals, notes, vectors, others = [], [], [], []
    rate = None
    for name, value in variables.items():
        if isinstance(value, dict):
            contents = _structure(path, value, (*trail, name))
        elif isinstance(value, np.ndarray) and _is_table(value) and value.ndim == 2:
            table = _table(path, partial(np.asarray, value))
            group = ".".join((*trail, name))
            contents = Contents([replace(signal, group=group) for signal in table.signals], table.notes)
        else:
            if isinstance(value, np.ndarray) and _is_table(value):
                stream = partial(_samples, partial(np.asarray, value), None)
                vectors.append(Signal(*name_and_unit(name), stream, group=".".join(trail), length=len(value)))
            elif isinstance(value, int | float) and value > 0 and key(name) in (*_RATES, "dt"):
                rate = rate_of(value if key(name) == "dt" else 1 / value)
                notes.append(
                    f"{quoted(name)} is taken as the {'step in s' if key(name) == 'dt' else 'rate in Hz'}."
                )
            else:
                others.append(".".join((*trail, name)))
            continue
        signals += contents.signals
        notes += contents.notes
    contents = with_time_base(vectors)
    signals = [replace(signal, rate=signal.rate or rate) for signal in contents.signals + signals]
    return Contents(signals, notes + contents.notes + _passed_over(others))


def _passed_over(names: list[str]) -> list[str]:
    return [f"Passed over {listed(names)}: not a series of real numbers."] if names else []


def _is_table(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "biuf" and array.ndim in (1, 2) and array.size > 0


def _table(path: Path, load: Load) -> Contents:
    array = load()
    width = min(array.shape) if array.ndim == 2 else 1
    if width > MOST_COLUMNS:
        raise InputError(f"{path} has more than the limit of {MOST_COLUMNS:,} columns.")
    return with_time_base([Signal("", None, partial(_samples, load, column)) for column in range(width)])


def _samples(load: Load, column: int | str | None, listener: Reading) -> Iterator[Floats]:
    def series() -> NDArray[Any]:
        array = load()
        if isinstance(column, str):
            return np.asarray(array[column])
        if array.ndim == 1:
            return array
        return array[:, column] if array.shape[0] >= array.shape[1] else array[column]

    length, stride = len(series()), series().strides[0]
    step = max(CHUNK * 8 // max(stride, 8), 1024)
    for first in range(0, length, step):
        # Mapped anew for each piece, so that what has been read does not stay in memory.
        with np.errstate(all="ignore"):
            values = np.array(series()[first : first + step], dtype=np.float64)
        yield values
        listener.progress(min(first + step, length) / length)
