"""The last seconds of a run, kept so that a cause can be named."""

from collections import deque
from dataclasses import dataclass

import numpy as np

from rig._scans import fill_means
from rig._stand import Stand
from synth._arrays import Floats

STEP_SECONDS = 0.02  # means of this length leave out noise and ripple
_KEPT = 15  # batches


@dataclass(frozen=True, eq=False)
class Recent:
    """Means of `STEP_SECONDS`, in spans from idle."""

    wanted: Floats
    loads: Floats
    others: Floats  # the monitored channels


class RecentSignals:
    def __init__(self, stand: Stand, rate: float) -> None:
        channels = list(stand.channel.values())
        commanded = [axis.row for axis in stand.axes]
        self.monitored = [name for name, channel in stand.channel.items() if channel.output is None]
        rows = commanded + [row for row in range(len(channels)) if row not in commanded]
        self._axes = len(commanded)
        scales = [(row, channels[row].idle or 0.0, channels[row].span) for row in rows]
        self._wanted = np.array([(axis, *own[1:]) for axis, own in enumerate(scales[: self._axes])])
        self._measured = np.array(scales)
        self._step = round(STEP_SECONDS * rate)
        self._kept: deque[Floats] = deque(maxlen=_KEPT)
        self._end = 0.0

    def add(self, wanted: Floats, measured: Floats, end: float) -> Floats:
        """Returns the rows of wanted and measured loads. `end` is the test time after the last sample."""
        added = np.empty((self._axes + len(self._measured), wanted.shape[1] // self._step))
        fill_means(wanted, self._wanted, self._step, added[: self._axes])
        fill_means(measured, self._measured, self._step, added[self._axes :])
        self._kept.append(added)
        self._end = end
        loads: Floats = added[: 2 * self._axes]
        return loads

    def last(self, seconds: float, until: float | None = None) -> Recent:
        rows = np.concatenate(self._kept, axis=1)
        end = rows.shape[1] - (0 if until is None else max(0, round((self._end - until) / STEP_SECONDS)))
        rows = rows[:, max(0, end - round(seconds / STEP_SECONDS)) : max(1, end)]
        return Recent(rows[: self._axes], rows[self._axes : 2 * self._axes], rows[2 * self._axes :])
