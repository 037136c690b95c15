"""NI TDMS files, through npTDMS."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.base_segment import RawChannelDataChunk
from nptdms.log import log_manager

from synth._arrays import Floats
from synth._errors import InputError
from synth._files.contents import CHUNK, Contents, Reading, Signal, rate_of
from synth._files.opening import reading
from synth._files.text.headings import name_and_unit, stated_unit
from synth._files.timebase import with_time_base
from synth._files.wording import listed, quoted
from synth._units import conversion, kind_of

LARGE_SEGMENT = 16 << 20  # bytes; npTDMS would hold such a segment whole
_INTERLEAVED, _BIG_ENDIAN = 1 << 5, 1 << 6


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    # Given an open file, npTDMS leaves the index file aside, which after a crash may be out of date.
    with reading(path, "TDMS"), path.open("rb") as file:
        level = log_manager.log_level
        log_manager.set_level(logging.ERROR)  # what matters of its warnings is given as a note
        try:
            tdms = TdmsFile.open(file)
        finally:
            log_manager.set_level(level)
        yield tdms


def read_tdms(path: Path) -> Contents:
    groups: dict[str, list[Signal]] = {}
    notes, others = [], []
    with _opened(path) as tdms:
        if tdms.file_status.incomplete_final_segment or not _read_to_end(tdms, path):
            notes.append("The file was not closed properly; it is read as far as it goes.")
        for group in tdms.groups():
            for channel in group.channels():
                if not len(channel) or channel.dtype.kind not in "biufM":
                    others.append(channel.name)
                    continue
                if len(channel) > path.stat().st_size:
                    raise InputError(
                        f"{path} is damaged: {quoted(channel.name)} claims more samples than fit."
                    )
                groups.setdefault(group.name, []).append(_signal(path, group.name, channel))
    signals = []
    for name, columns in groups.items():
        contents = with_time_base(columns)
        signals += [replace(signal, group=name) for signal in contents.signals]
        notes += contents.notes
    if others:
        notes.append(f"Passed over {listed(others)}: empty, or not numbers.")
    return Contents(signals, notes)


def _read_to_end(tdms: Any, path: Path) -> bool:
    segments = tdms._reader._segments
    return bool(segments) and segments[-1].next_segment_pos == path.stat().st_size


def _signal(path: Path, group: str, channel: Any) -> Signal:
    said = channel.properties
    unit = stated_unit(
        str(said.get("unit_string") or said.get("NI_UnitDescription") or said.get("Unit") or "")
    )
    name, unit = (channel.name, unit) if unit else name_and_unit(channel.name)
    step, step_unit = said.get("wf_increment"), str(said.get("wf_xunit_string") or "s")
    rate = None
    if isinstance(step, int | float) and kind_of(step_unit) == "time":
        rate = rate_of(step * conversion(step_unit, "s")[0])
    samples = partial(_samples, path, group, channel.name)
    return Signal(name, unit, samples, rate, stamps=channel.dtype.kind == "M", length=len(channel))


def _samples(path: Path, group: str, name: str, listener: Reading) -> Iterator[Floats]:
    with _opened(path) as tdms:
        channel = tdms[group][name]
        done, origin = 0, None
        for values in _gathered(_pieces(path, tdms, channel)):
            if values.dtype.kind == "M":
                origin = values[0] if origin is None else origin
                values = (values - origin) / np.timedelta64(1, "s")
            with np.errstate(invalid="ignore"):
                values = values.astype(np.float64, copy=False)
            yield values
            done += len(values)
            listener.progress(done / len(channel))


def _gathered(pieces: Iterator[Any]) -> Iterator[Any]:
    """Loggers write a few samples at a time; whoever takes them works best on many."""
    waiting, length = [], 0
    for piece in pieces:
        waiting.append(piece)
        length += len(piece)
        if length >= CHUNK // 4 or len(waiting) > 10_000:
            yield np.concatenate(waiting)
            waiting, length = [], 0
    if length:
        yield np.concatenate(waiting)


def _pieces(path: Path, tdms: Any, channel: Any) -> Iterator[Any]:
    """Defragmented files keep a whole channel in one segment, and npTDMS has no way to read a part of one.

    So large segments are read here, from the places that it found. This leans on its private names.
    """
    done = position = 0
    for segment in tdms._reader._segments:
        stored = [entry for entry in segment.ordered_objects if entry.has_data]
        own = next((entry for entry in stored if entry.path == channel.path), None)
        if own is None or not segment.num_chunks:
            continue
        counts = [own.number_values] * segment.num_chunks
        if (cut := segment.final_chunk_lengths_override) is not None:
            counts[-1] = cut.get(own.path, 0)
        large = segment.next_segment_pos - segment.data_position > LARGE_SEGMENT
        if large and channel.scaler_data_types is None and all(entry.data_type.size for entry in stored):
            yield from _by_library(channel, done, position)
            for raw in _by_position(path, segment, stored, own, counts):
                yield channel._scale_data(RawChannelDataChunk.channel_data(_usable(raw)))
            done = position + sum(counts)
        position += sum(counts)
        if position - done >= CHUNK:
            yield from _by_library(channel, done, position)
            done = position
    yield from _by_library(channel, done, len(channel))


def _by_library(channel: Any, start: int, stop: int) -> Iterator[Any]:
    if stop > start:
        yield channel.read_data(start, stop - start)


def _usable(raw: Any) -> Any:
    return raw.as_datetime64() if hasattr(raw, "as_datetime64") else raw


def _by_position(path: Path, segment: Any, stored: list[Any], own: Any, counts: list[int]) -> Iterator[Any]:
    size, before = own.data_type.size, stored[: stored.index(own)]
    if segment.toc_mask & _INTERLEAVED:
        stride, inset = (sum(entry.data_type.size for entry in entries) for entries in (stored, before))
        runs = [(segment.data_position, sum(counts))]
    else:
        stride, inset = size, 0
        chunk, ahead = (sum(entry.data_size for entry in entries) for entries in (stored, before))
        runs = [(segment.data_position + n * chunk + ahead, count) for n, count in enumerate(counts)]
        if (cut := segment.final_chunk_lengths_override) is not None:
            kept = sum(cut.get(entry.path, 0) * entry.data_type.size for entry in before)
            runs[-1] = (runs[-1][0] - ahead + kept, counts[-1])
    order = ">" if segment.toc_mask & _BIG_ENDIAN else "<"
    step = max(CHUNK * 8 // stride, 1)
    with path.open("rb") as file:
        for start, count in runs:
            file.seek(start)
            for first in range(0, count, step):
                rows = np.frombuffer(file.read(min(step, count - first) * stride), np.uint8).reshape(
                    -1, stride
                )
                yield own.data_type.from_bytes(rows[:, inset : inset + size].flatten(), order)
