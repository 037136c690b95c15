"""ASAM MDF 3 and 4, through asammdf, which is an optional extra."""

import gc
import io
import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from synth._arrays import Floats
from synth._errors import InputError
from synth._files.contents import CHUNK, Contents, Reading, Signal
from synth._files.opening import reading
from synth._files.text.headings import stated_unit
from synth._files.timebase import mean_rate
from synth._files.wording import listed, quoted

_BUS_EVENTS = 1 << 1  # flag of a channel group
_TIME = 1  # what a master channel measures; it may also be angle or distance


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    try:
        from asammdf import MDF
    except ImportError as error:
        raise InputError(f'{path} is an MDF file. To read those: pip install "hydrorig[mdf]"') from error
    mdf, refusal = None, ""
    with _quietly():
        try:
            with reading(path, "MDF"):
                mdf = MDF(path, process_bus_logging=False)  # it mends an unfinalised file in a copy
        except InputError as error:
            refusal = str(error)
        if mdf is None:
            gc.collect()  # the half-built reader fails once more as it goes
            raise InputError(refusal)
    with reading(path, "MDF"), mdf:
        yield mdf


@contextmanager
def _quietly() -> Iterator[None]:
    """asammdf logs and prints the errors that it also raises."""
    logging.getLogger("asammdf").setLevel(logging.CRITICAL)
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    try:
        with redirect_stdout(io.StringIO()):
            yield
    finally:
        sys.unraisablehook = hook


def _records(mdf: Any, group: int, index: int, first: int, count: int) -> Any:
    with _quietly():
        return mdf.get(
            group=group, index=index, record_offset=first, record_count=count, ignore_invalidation_bits=True
        )


def read_mdf(path: Path) -> Contents:
    signals, others, buses = [], [], []
    with _opened(path) as mdf:
        for number, group in enumerate(mdf.groups):
            title = getattr(group.channel_group, "acq_name", "") or f"group {number + 1}"
            if not group.channel_group.cycles_nr:
                continue
            if getattr(group.channel_group, "flags", 0) & _BUS_EVENTS:
                buses.append(title)
                continue
            master = mdf.masters_db.get(number)
            timed = master is not None and getattr(group.channels[master], "sync_type", _TIME) == _TIME
            rate = mean_rate(mdf.get_master(number, record_count=CHUNK)) if timed else None
            for index, channel in enumerate(group.channels):
                if index == master:
                    continue
                first = _records(mdf, number, index, 0, 1)
                if first.samples.ndim != 1 or first.samples.dtype.kind not in "biuf":
                    others.append(channel.name)
                    continue
                samples, times = (partial(_stream, path, number, index, p) for p in ("samples", "timestamps"))
                signals.append(
                    Signal(
                        channel.name, stated_unit(first.unit), samples, rate, times if rate else None, title
                    )
                )
    notes = [f"Passed over {listed(others)}: text or arrays, not single numbers."] if others else []
    if buses:
        notes.append(
            f"Passed over {listed(buses)}: raw bus frames, which must first be decoded with a DBC file."
        )
    return Contents(signals, notes)


def _stream(path: Path, group: int, index: int, part: str, listener: Reading) -> Iterator[Floats]:
    with _opened(path) as mdf:
        records = mdf.groups[group].channel_group.cycles_nr
        for first in range(0, records, CHUNK):
            wanted = min(CHUNK, records - first)
            signal = _records(mdf, group, index, first, wanted)
            values = np.asarray(getattr(signal, part), dtype=np.float64)
            if len(values) < wanted:
                raise InputError(
                    f"{path} is cut off: {quoted(signal.name)} lacks some of its {records:,} samples."
                )
            if signal.invalidation_bits is not None and signal.invalidation_bits.any():
                listener.note(
                    f"Passed over the samples of {quoted(signal.name)} that the file marks as invalid."
                )
                values = values[~np.asarray(signal.invalidation_bits, dtype=bool)]
            yield values
            listener.progress((first + wanted) / records)
