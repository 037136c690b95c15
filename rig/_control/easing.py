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

    def saw(self, label: int, miss: float) -> None:
        """A turning point has landed `miss` above its aim."""
        self._misses.setdefault(label, deque(maxlen=_KNOWN)).append(miss if label > 0 else -miss)

    def knows(self, labels: Integers) -> bool:
        return all(len(self._misses.get(label, ())) >= _KNOWN for label in np.unique(labels[labels != 0]))

    def inward(
        self, labels: Integers, aims: Floats, intended: Floats, levels: Floats, doubt: Floats
    ) -> Floats:
        """`doubt` is how far beyond its intended level a point may land in a step that is new."""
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
            shifts[own] = np.clip(shift, 0.0, _MOST * self._ranges[abs(label) - 1])
        return shifts
