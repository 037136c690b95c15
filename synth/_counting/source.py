"""The channels that a request names in one recording, streamed side by side."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from synth._arrays import Floats
from synth._counting.count import Block
from synth._counting.request import Request
from synth._errors import InputError
from synth._files.recording import RecordedChannel, open_recording
from synth._units import conversion

Progress = Callable[[float], None]  # hears the share done, 0 to 1
Units = dict[str, str | None]  # by the channel's field in Block

_MOST_REMEMBERED = 8_000_000  # values: 64 MB


class Source:
    """It may be gone through again; a short recording is then not parsed twice."""

    def __init__(self, path: Path, request: Request, units: Units | None = None) -> None:
        self.path = path
        self._recording = open_recording(path)
        others = {"against": request.against, "speed": request.speed, "activity": request.split}
        try:
            self.channel = self._recording.pick(request.channel)
        except InputError as error:
            raise InputError(f"{error}{'' if request.channel else ' Name it with --channel.'}") from None
        self._channels = {"values": self.channel} | {
            role: self._recording.pick(name) for role, name in others.items() if name is not None
        }
        self.rate = self._rate(request)
        self._timed = request.needs_time or request.split is not None
        self.units: Units = {}
        self._conversions = {}
        for role, channel in self._channels.items():
            wanted = {"speed": "rpm", "activity": None}.get(role, (units or {}).get(role))
            self.units[role] = wanted or channel.unit
            with self.blamed(channel):
                self._conversions[role] = conversion(channel.unit, wanted) if wanted else (1.0, 0.0)
        self._remembered: list[Block] | None = None

    @property
    def notes(self) -> tuple[str, ...]:
        return tuple(f"{self.path}: {note}" for note in self._recording.notes)

    @contextmanager
    def blamed(self, channel: RecordedChannel | str) -> Iterator[None]:
        """Puts the file and the channel before the message of an error."""
        try:
            yield
        except InputError as error:
            name = (self._channels[channel] if isinstance(channel, str) else channel).name
            raise InputError(f'{self.path}, channel "{name}": {error}') from None

    def blocks(self, progress: Progress | None = None) -> Iterator[Block]:
        if self._remembered is not None:
            yield from self._remembered
            return
        remembered: list[Block] = []
        size = 0
        for block in self._read(progress):
            size += len(block.values) * len(self._channels)
            if size <= _MOST_REMEMBERED:
                remembered.append(block)
            else:
                remembered.clear()
            yield block
        self._remembered = remembered if size <= _MOST_REMEMBERED else None

    def _rate(self, request: Request) -> float | None:
        rate = self.channel.rate
        for other in self._channels.values():
            if not np.isclose(other.rate or 0, rate or 0, rtol=1e-6, atol=0):
                raise self._unaligned(other, "sample rates")
        if rate and request.rate and not np.isclose(rate, request.rate, rtol=1e-3, atol=0):
            raise InputError(f"{self.path} is sampled at {rate:g} Hz, not at the {request.rate:g} of --rate.")
        if request.needs_time and not (rate or request.rate):
            raise InputError(f"{self.path} has no time base, which {request.method} needs. Give --rate.")
        return rate or request.rate

    def _read(self, progress: Progress | None) -> Iterator[Block]:
        streams = {
            role: self._chunks(role, progress if role == "values" else None) for role in self._channels
        }
        if self._timed and self.channel.rate and self._has_a_time_for_each_sample():
            streams["seconds"] = self._seconds(1 / self.channel.rate)
        waiting = dict.fromkeys(streams, np.empty(0))
        while True:
            for role, stream in streams.items():
                if not len(waiting[role]):
                    waiting[role] = next(stream, waiting[role])
            length = min(map(len, waiting.values()))
            if not length:
                break
            yield Block(**{role: chunk[:length] for role, chunk in waiting.items()})
            waiting = {role: chunk[length:] for role, chunk in waiting.items()}
        for role, channel in self._channels.items():
            if bool(len(waiting[role])) != bool(len(waiting["values"])):
                raise self._unaligned(channel, "numbers of samples")
        if len(waiting["values"]):
            raise InputError(f'{self.path}: "{self.channel.name}" goes on after its times have ended.')

    def _has_a_time_for_each_sample(self) -> bool:
        """Stamps that are coarser than the sampling repeat themselves, and only give a mean rate."""
        times = next(self._recording.time_chunks(self.channel), None)
        return times is not None and 10 * int(np.sum(np.diff(times) == 0)) < len(times)

    def _seconds(self, last: float) -> Iterator[Floats]:
        before, done = np.empty(0), 0
        for times in self._recording.time_chunks(self.channel):
            steps = np.diff(times, prepend=before)
            if len(back := np.flatnonzero(~(steps >= 0))):
                raise InputError(f"{self.path}: time does not rise at sample {done + back[0] + 2}.")
            before, done = times[-1:], done + len(steps)
            if len(steps):
                yield steps
        yield np.array([last])

    def _chunks(self, role: str, progress: Progress | None) -> Iterator[Floats]:
        scale, offset = self._conversions[role]
        for chunk in self._recording.chunks(self._channels[role], progress):
            if len(chunk):
                # A copy, since a remembered view would keep all the file's columns in memory.
                values = np.array(chunk, dtype=np.float64)
                yield values if (scale, offset) == (1, 0) else values * scale + offset

    def _unaligned(self, other: RecordedChannel, what: str) -> InputError:
        return InputError(
            f'{self.path}: "{self.channel.name}" and "{other.name}" have different {what}, '
            "so their samples cannot be paired."
        )
