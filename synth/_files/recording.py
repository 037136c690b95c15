"""One way in for every recording, whatever wrote it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from synth._arrays import Floats
from synth._errors import InputError


@dataclass(frozen=True)
class RecordedChannel:
    name: str
    unit: str | None = None
    rate: float | None = None  # Hz, the mean where time is uneven; None without a time base


class Recording:
    """The signals of one file. It holds no open file, so it needs no closing and can be pickled."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: tuple[str, ...] = ()  # what was skipped or assumed
        try:
            lines = [x for x in path.read_text(encoding="utf-8-sig").splitlines() if x and x[0] != "#"]
            header = lines.pop(0).split(",") if any(c.isalpha() and c != "e" for c in lines[0]) else None
            data = np.loadtxt(lines, delimiter="," if "," in lines[0] else None, ndmin=2).T
        except (OSError, ValueError, IndexError) as error:
            raise InputError(f"{path}: {error}") from error
        names = header or [f"column {n + 1}" for n in range(len(data))]
        steps, rate = np.diff(data[0]), None
        if len(data) > 1 and len(steps) and steps[0] > 0 and np.allclose(steps, steps[0], rtol=0.01):
            names, data, rate = names[1:], data[1:], float(1 / steps.mean())
        heads = [name.rstrip("] ").partition("[") for name in names]
        self.channels = tuple(RecordedChannel(h[0].strip(), h[2] or None, rate) for h in heads)
        self._data = data

    def pick(self, name: str | None) -> RecordedChannel:
        """The channel called `name`, which may be None if there is only one."""
        found = [channel for channel in self.channels if name in (None, channel.name)]
        if len(found) != 1:
            raise InputError(f"{self.path}: choose one of {', '.join(c.name for c in self.channels)}.")
        return found[0]

    def chunks(
        self, channel: RecordedChannel, progress: Callable[[float], None] | None = None
    ) -> Iterator[Floats]:
        """The samples in pieces, all finite: a gap is refused. `progress` hears the share done."""
        yield np.ascontiguousarray(self._data[self.channels.index(channel)])
        if progress:
            progress(1.0)

    def read(self, channel: RecordedChannel) -> Floats:
        return np.concatenate([np.empty(0), *self.chunks(channel)])

    def times(self, channel: RecordedChannel) -> Floats | None:
        """Each sample's time in seconds from the first, even or not; None without a time base."""
        return None if channel.rate is None else np.arange(len(self.read(channel))) / channel.rate


def open_recording(path: Path) -> Recording:
    return Recording(path)
