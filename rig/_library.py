"""A finished run, for those who go on with it in Python."""

import math
import os
from copy import deepcopy
from pathlib import Path
from typing import Any, Literal

import numpy as np

from rig._records import RunFolder, no_result, read_signals
from rig._report import read_record
from synth import InputError, Spectrum, TimeHistory
from synth._files import listed, quoted, suggestion

_GROUPS = ("measured", "raw", "wanted", "drive")


class FinishedRun:
    """What `open_run` gives. It only reads the folder.

    `outcome` and `result` are those of result.json. `notes` tell of damaged or doubtful records: read them.
    """

    def __init__(self, path: Path) -> None:
        self._record = record = read_record(RunFolder.open(path))
        if (result := record.condition.result_document) is None:
            raise no_result(path)
        self.outcome: str = result["outcome"]
        self.result: dict[str, Any] = deepcopy(result)
        self.notes: tuple[str, ...] = tuple(dict.fromkeys((*record.condition.doubts, *record.problems)))

    def spectrum(self, channel: str, kind: Literal["measured", "target"] = "measured") -> Spectrum:
        """The cycles of a commanded channel over the whole run, on class centres as in the report.

        >>> run = rig.open_run("shaft-1")
        >>> felt, ordered = run.spectrum("shaft_torque"), run.spectrum("shaft_torque", "target")
        >>> felt.unit, synth.equivalent_amplitude(felt) < synth.equivalent_amplitude(ordered)
        ('Nm', True)
        """
        matrices = self._record.matrices
        if kind not in ("measured", "target"):
            raise InputError(f'kind is "measured" or "target", not {kind!r}.')
        if not matrices:
            raise InputError(f"{self._record.folder.path} has no checkpoint, which holds its cycles.")
        _check_name(channel, list(matrices), "commanded channel")
        return Spectrum(f"{channel}, {kind}", matrices[channel][kind].merged(), self._unit(channel))

    def signal(
        self, channel: str, group: str = "measured", *, start: float = 0.0, end: float = math.inf
    ) -> TimeHistory:
        """The recorded samples from `start` to before `end`, in seconds of test time.

        `group` is one of the signal files', such as "measured", "wanted" or "drive". Where the run kept
        no signal, the times jump, and a note says so. A day of one channel at 1 kHz takes 1.4 GB.

        >>> torque = rig.open_run("shaft-1").signal("shaft_torque", start=1, end=3)
        >>> len(torque.values), torque.unit, float(torque.times[0])
        (2000, 'Nm', 1.0)
        """
        if not 0 <= start < end:
            raise InputError(f"start ({start}) must be 0 or more, and end ({end}) must come after it.")
        rate, path = self._record.manifest.rate, self._record.folder.path
        _check_name(group, list(_GROUPS), "group")
        first, last = (math.ceil(min(time, 1e12) * rate - 1e-6) for time in (start, end))
        places, values, notes, reached = [], [], [], first
        for file in read_signals(self._record.folder.signals, groups=(group,), since=first, thinned=False):
            if file.first_sample >= last:
                break
            _check_name(channel, [name for _, name in file.channels], f'channel in the group "{group}"')
            own = file.channels[group, channel]
            kept = np.arange(max(first, file.first_sample), min(last, file.first_sample + len(own)))
            if len(kept):
                if kept[0] > reached:
                    notes.append(f"No signal is stored from {reached / rate:g} s to {kept[0] / rate:g} s.")
                places.append(kept)
                values.append(own[kept - file.first_sample])
                reached = kept[-1] + 1
        if not places:
            raise InputError(f"{path} has no signal from {start:g} s to {end:g} s.")
        if reached < (expected := min(last, round(self.result["seconds"] * rate))):
            notes.append(f"No signal is stored from {reached / rate:g} s to {expected / rate:g} s.")
        samples, times = np.concatenate(values, dtype=np.float64), np.concatenate(places) / rate
        return TimeHistory(samples, times, channel, self._unit(channel), len(samples) / rate, tuple(notes))

    def _unit(self, channel: str) -> str | None:
        stand = self._record.stand
        return stand.channel[channel].unit if stand else None


def open_run(path: str | os.PathLike[str]) -> FinishedRun:
    """A run folder whose run has ended, in whatever way.

    >>> run = rig.open_run("shaft-1")
    >>> run.outcome, round(run.result["channels"]["shaft_torque"]["damage_ratio"], 2)
    ('tripped', 0.25)
    """
    return FinishedRun(Path(path))


def _check_name(name: str, known: list[str], what: str) -> None:
    if name not in known:
        raise InputError(
            f"The run has no {what} {quoted(name)}.{suggestion(name, known)} It has {listed(known)}."
        )
