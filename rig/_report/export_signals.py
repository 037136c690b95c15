"""A run's recorded signals as one CSV file, in the memory that one signal file takes."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from rig._records import SignalFile, read_signals
from rig._report.export import ExportFile, Row, table
from rig._report.record import Record
from synth._arrays import Floats
from synth._errors import InputError
from synth._files import listed, quoted, suggestion

_AT_ONCE = 20_000  # samples


@dataclass(frozen=True)
class Selection:
    group: str
    channels: Sequence[str]  # none means all
    start: float  # seconds of test time, included
    end: float  # not included


def signals(
    record: Record, selection: Selection, progress: Callable[[float], None], warn: Callable[[str], None]
) -> ExportFile | None:
    """None if nothing was recorded in that time."""
    rate, group = record.manifest.rate, selection.group
    first, last = (math.ceil(min(time, 1e12) * rate - 1e-6) for time in (selection.start, selection.end))
    files = (
        file
        for file in read_signals(record.folder.signals, groups=(group,), since=first, thinned=False)
        if _end(file) > first
    )
    opening = next(files, None)
    if opening is None or max(opening.first_sample, first) >= last:
        return None
    known = [name for _, name in opening.channels]
    names = list(dict.fromkeys(selection.channels)) or known
    for name in names:
        if name not in known:
            raise InputError(
                f'The group "{group}" has no channel {quoted(name)}.{suggestion(name, known)} '
                f"It has {listed(known)}."
            )
    expected = min(last, round(record.figures.seconds * rate) if record.figures else 0)

    def rows() -> Iterator[Row]:
        reached = first
        for file in chain([opening], files):
            begin, end = max(first, file.first_sample), min(last, _end(file))
            if begin > reached:
                warn(f"No signal is stored from {reached / rate:g} s to {min(begin, last) / rate:g} s.")
            if missing := [name for name in names if (group, name) not in file.channels]:
                raise InputError(f"{file.path} is damaged: it has no {listed(missing)}.")
            for start in range(begin, end, _AT_ONCE):
                index = np.arange(start, min(start + _AT_ONCE, end))
                block = np.array([file.channels[group, name][index - file.first_sample] for name in names])
                yield from np.vstack([(index / rate).round(9), _short(block.astype(np.float64))]).T.tolist()
                progress(min(1.0, (index[-1] - first) / max(1, expected - first)))
            if (reached := end) >= last:
                return
        if reached < expected:
            warn(f"No signal is stored from {reached / rate:g} s to {expected / rate:g} s.")

    header = [f"{name} [{record.stand.signals[name].unit}]" if record.stand else name for name in names]
    return table(record, f"signals-{group}", ["time [s]", *header], rows())


def _end(file: SignalFile) -> int:
    return file.first_sample + min(map(len, file.channels.values()), default=0)


def _short(values: Floats) -> Floats:
    """Nine significant digits give a stored 32-bit sample back exactly, in half the text of seventeen."""
    sizes = np.where(np.isfinite(values) & (values != 0), np.abs(values), 1.0)
    scale = 10.0 ** (8 - np.floor(np.log10(sizes)))
    return np.asarray(np.rint(values * scale) / scale, dtype=np.float64)
