"""Writes the run folder as the run goes. A disk that fails stops the test; it never crashes it."""

import errno
from collections.abc import Callable
from typing import Any

import numpy as np

from rig._engine.disk_space import CHECK_SECONDS, SpaceWatch
from rig._engine.messages import Alarm, Batch, Event
from rig._ledger import Marks
from rig._programme import Programme
from rig._records import (
    Checkpoint,
    JournalRecord,
    Retention,
    RunFolder,
    SignalWriter,
    append_record,
    passes_a_mark,
    record_of,
    write_checkpoint,
)
from synth._arrays import Floats
from synth._errors import InputError
from synth._files import once_unlocked

_FILE_SECONDS = {"all": 600.0, "events": 30.0, "peaks": 25.0}
_LOCKED_SECONDS = 20.0  # the test holds meanwhile, and would stop by itself after 30 s
_ROUTINE = (
    "progress",
    "note",
    "acknowledged",
    "pause",
    "repeat",
    "target",
    "alert",
)  # their signals are not kept


class Recorder:
    def __init__(
        self,
        folder: RunFolder,
        programme: Programme,
        rate: float,
        samples: int,
        alarm: Callable[[Alarm], object],
        *,
        sync: bool,
    ) -> None:
        stand, keep = programme.stand, programme.test.recording.keep
        units = {name: channel.unit for name, channel in stand.signals.items()}
        self.listeners: list[Callable[[JournalRecord], None]] = []  # hear each record; they must not wait
        self.before_write: Callable[[], None] = lambda: None
        self.outlook: Callable[[], tuple[Programme, float]] = lambda: (programme, 0.0)  # and its seconds left
        self.lost = 0  # samples that could not be written
        self.signals = SignalWriter(folder.signals, rate, units, samples, _FILE_SECONDS[keep], sync)
        self._folder = folder
        self._axes = axes = [axis.name for axis in stand.axes]
        signals = list(stand.signals)
        groups = {"measured": signals, "raw": signals, "drive": axes, "wanted": axes}
        self._paths = [(group, name) for group, names in groups.items() for name in names]
        self._alarm = alarm
        self._sync = sync
        self._failed = False
        self._position = 0, -1
        self._rate = rate
        self._space, self._space_due = SpaceWatch(folder.path), 0.0
        self._with_peaks = keep == "peaks"
        self._cycles: dict[str, float] = {}  # as the last progress record had them
        gates = {
            name: programme.test.acceptance.gate * channel.span for name, channel in stand.signals.items()
        }
        self._retention = (
            None if keep == "all" else Retention(stand, rate, gates if self._with_peaks else None)
        )

    def note(self, event: Event) -> None:
        arguments = event.seconds, event.kind, event.message, event.details
        self.attempt(lambda: append_record(self._folder.journal, *arguments, sync=self._sync))
        for listener in self.listeners:  # also when the disk has failed
            listener(record_of(*arguments))
        if not self._retention:
            return
        if event.kind == "progress":
            cycles = {name: own.get("applied_cycles") or 0 for name, own in event.details["channels"].items()}
            marked = any(passes_a_mark(self._cycles.get(name, 0), now) for name, now in cycles.items())
            self._cycles |= cycles
            if marked and self._with_peaks:
                self._retention.keep(next_too=False)
        elif event.kind not in _ROUTINE and not (event.kind == "stage" and self._with_peaks):
            self._retention.keep(next_too=True)

    def save(self, state: Checkpoint) -> bool:
        def write() -> None:
            journal = self._folder.journal
            length = journal.stat().st_size if journal.exists() else 0
            write_checkpoint(self._folder.checkpoint, state | {"journal_bytes": length}, sync=self._sync)

        if (saved := self.attempt(write)) and self._retention:
            self.attempt(self._retention.tidy)
        return saved

    def record(self, batch: Batch, measured: Floats, marks: Marks) -> bool:
        trajectory, before = batch.trajectory, self.signals.path
        if len(played := marks.programme.nonzero()[0]):
            self._position = int(trajectory.plan[played[-1]]), int(trajectory.place[played[-1]])
        rows = np.concatenate([measured, batch.raw, batch.drive, trajectory.wanted], dtype=np.float32)
        channels: dict[tuple[str, str], Any] = dict(zip(self._paths, rows, strict=True))
        channels["run", "role"] = trajectory.role.astype(np.uint8)
        channels |= marks.to_record(self._axes)
        if not self.attempt(lambda: self.signals.append(channels, self._position)):
            self.lost += len(trajectory)
            return False
        if self._retention and self.signals.path and self.signals.path != before:
            self._retention.file_begun(self.signals.path)
        if (seconds := self.signals.samples / self._rate) >= self._space_due:
            self._space_due = seconds + CHECK_SECONDS
            if alarm := self._space.check(*self.outlook()):
                self._alarm(alarm)
        return True

    def attempt(self, write: Callable[[], None]) -> bool:
        """Waits out a locked file. A failure gives up the reserve, so that the way down can be recorded."""
        try:
            if not self._failed:
                self.before_write()
            once_unlocked(write, 0.0 if self._failed else _LOCKED_SECONDS)
            return True
        except (OSError, InputError) as error:
            if self._failed:
                return False
            self._failed = True
            self._folder.release_reserve()
            reason = error.__cause__ if isinstance(error, InputError) else error
            full = getattr(reason, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            message = f"{self._folder.path} cannot be written: {getattr(reason, 'strerror', None) or error}."
            advice = "Make room on the disk" if full else "Check the disk"
            if isinstance(reason, PermissionError):
                advice = "Close the program that holds its files, or exclude it from the virus scanner"
            advice += ", then go on with rig resume."
            self._alarm(Alarm("full-disk" if full else "disk-error", "stop", message, advice))
            return self.attempt(write)
