"""What a channel, or several that keep their phase, play through the passes of a stage."""

from abc import ABC, abstractmethod

import numpy as np

from synth._arrays import Floats
from synth._counting import turning_points
from synth._sequences.digest import Digest
from synth._sequences.passages import Passage, Steps
from synth._sequences.shaping import Pace

Place = tuple[int, float]
"""Whole passes, and a share of the next that is less than 1."""


class Track(ABC):
    """Any part of it can be had without making what comes before. It ends where it starts."""

    rows: tuple[int, ...]
    seconds: float  # that a pass takes at least, on average
    longest = 0.0  # seconds of its slowest cycle
    periodic = True  # every pass is the same

    @abstractmethod
    def window(self, start: Place, stop: Place, reach: float = 0.0) -> Passage:
        """Each end may move by the share `reach` of a pass, to lie nearer to the unloaded side."""

    @abstractmethod
    def digest(self, member: int, passes: int, reach: float = 0.0) -> Digest:
        """Of the first `passes` of the channel `rows[member]`."""

    @abstractmethod
    def ends(self, member: int, *, whole_passes: bool) -> Floats:
        """The levels at which a window can start or stop, or at least the outermost of them."""


def cut_at(times: Floats, away: Floats, time: float, reach: float) -> int:
    """Of the points within `reach` of `time` and the next on each side, the one that is least `away`."""
    first = max(0, int(np.searchsorted(times, time - reach)) - 1)
    last = int(np.searchsorted(times, time + reach, side="right"))
    return first + int(np.argmin(away[first : last + 1]))


class PeakList(Track):
    """Levels that are visited in turn, and the first again after the last. One level is a hold."""

    def __init__(self, row: int, pace: Pace, levels: Floats, *, from_low: bool = True) -> None:
        loop = np.append(levels, levels[0])
        self.rows = (row,)
        self._pace = pace
        self._points = loop[turning_points(loop)]
        self._away = self._points if from_low else -self._points
        self._times = Steps.free(row, pace, self._points).times()
        self.seconds = float(self._times[-1])
        self.longest = 2 * float(np.diff(self._times).max(initial=0.0))

    def window(self, start: Place, stop: Place, reach: float = 0.0) -> Steps:
        steps = len(self._points) - 1
        first, last = (
            cut_at(self._times, self._away, share * self.seconds, reach * self.seconds) if share else 0
            for _, share in (start, stop)
        )
        at = np.arange(first, last + steps * (stop[0] - start[0]) + 1) % max(steps, 1)
        return Steps.free(self.rows[0], self._pace, self._points[at])

    def digest(self, member: int, passes: int, reach: float = 0.0) -> Digest:
        return Digest.of(self._points).repeated(passes)

    def ends(self, member: int, *, whole_passes: bool) -> Floats:
        if whole_passes:
            return self._points[:1]
        nearer = np.where(self._away[1:] < self._away[:-1], self._points[1:], self._points[:-1])
        return np.append(nearer, self._points[0])
