"""Approaching a step's tolerance from inside: a short cycle can be played again, one beyond it cannot."""

from collections import deque

import numpy as np

from synth._arrays import Floats, Integers

_RECENT = 8  # misses of a step's peak, or of its valley
_FADING = 0.7  # from one of them to the one before
_TRUSTED = 3  # of them tell more than the guess for an unknown step
_KNOWN = 24  # after so many the peak model has taken over
_OUTERMOST = 0.5  # of the tolerance: where the worst recent miss may land
_MOST = 0.25  # of a step's range


class Easing:
    """How far inside its aim each turning point of one axis is played. Labels are n or -n in step n."""

    def __init__(self, tolerances: Floats, ranges: Floats) -> None:
        self._tolerances = tolerances
        self._ranges = ranges
        self._misses: dict[int, deque[float]] = {}
        self._fresh: dict[int, deque[tuple[float, float]]] = {}  # miss and margin, since the step last began

    def saw(self, label: int, miss: float, margin: float) -> None:
        """A turning point that was meant `margin` inside its level has landed `miss` above its aim."""
        outward = miss if label > 0 else -miss
        self._misses.setdefault(label, deque(maxlen=_KNOWN)).append(outward)
        self._fresh = {own: seen for own, seen in self._fresh.items() if abs(own) == abs(label)}
        self._fresh.setdefault(label, deque(maxlen=_RECENT)).append((outward, margin))

    def knows(self, labels: Integers) -> bool:
        return all(len(self._misses.get(label, ())) >= _KNOWN for label in np.unique(labels[labels != 0]))

    def _needless(self, label: int, beyond: Floats, margins: Floats) -> Floats | float:
        """How much of their `margins` points can do without, which are aimed so far `beyond` their level.

        Only as much as the points that have just landed had too: a wider one is for something else.
        """
        if len(seen := self._fresh.get(label, ())) < _TRUSTED:
            return 0.0
        misses, had = np.array(seen).T
        room = _OUTERMOST * self._tolerances[abs(label) - 1] - beyond - misses.max() - np.ptp(misses) / 2
        return np.asarray(np.clip(room, 0.0, np.minimum(margins, np.median(had))))

    def inward(
        self, labels: Integers, aims: Floats, intended: Floats, levels: Floats, doubt: Floats, margins: Floats
    ) -> Floats:
        """`doubt` is how far beyond its intended level a point may land in a step that is new.

        `margins` were kept for a likely miss. They are given back where the real one has turned out less.
        """
        shifts = np.zeros(len(labels))
        for label in np.unique(labels[labels != 0]).tolist():
            own, sign, tolerance = labels == label, np.sign(label), self._tolerances[abs(label) - 1]
            misses = np.array(self._misses.get(label, ()))[::-1][:_RECENT]
            shift = np.zeros(np.count_nonzero(own))
            if len(misses):
                # An old miss counts for less: the drive has learned from it, or it would have come again.
                worst = misses[0] + ((misses - misses[0]) * _FADING ** np.arange(len(misses))).max()
                shift = sign * (aims - levels)[own] + worst - _OUTERMOST * tolerance
            if len(misses) < _TRUSTED:
                guess = (sign * (intended - levels) + doubt)[own] - tolerance
                shift = np.maximum(shift, guess * (1 - len(misses) / _TRUSTED))
            needless = self._needless(label, sign * (aims - levels)[own], margins[own])
            shifts[own] = np.clip(shift, -needless, _MOST * self._ranges[abs(label) - 1])
        return shifts
