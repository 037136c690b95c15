"""Turning points: how far they land from their aim, and where to aim so that they land right.

Noise, ripple and whatever the waveform's model lacks all shift a counted peak. The shift is learned by the
level that a half cycle goes to, its range and its time, so a cycle that was never played has one too.
"""

from dataclasses import dataclass

import numpy as np

from rig._control.terms import hats
from rig._control.tracker import Tracker
from rig._stand import Axis
from synth._arrays import Floats, Integers

_LEVELS = np.linspace(0, 1, 9)
_RANGES = np.array([0.02, 0.05, 0.1, 0.2, 0.4, 0.8])
_SECONDS = np.array([0.1, 0.2, 0.4, 0.8, 2.0])
_SPREAD = np.tile(np.concatenate([[0.002], np.full(len(_LEVELS) + len(_RANGES) + len(_SECONDS), 0.001)]), 2)
_DRIFT = 0.01  # of the spread, in a second
_SMALLEST = 0.01  # of span: a smaller move drowns in noise and hysteresis
_MOST = 0.02  # of span: a larger miss is no matter of aim
_FIRST_SCATTER = 0.002


def directions(points: Floats) -> Floats:
    """1 for a peak, −1 for a valley and 0 for a level that is passed through or was there from the start."""
    steps = np.sign(points[1:] - points[:-1])
    moving = steps.nonzero()[0]
    places = np.arange(len(points))
    padded = np.concatenate([[0.0], steps[moving], [0.0]])
    following = moving.searchsorted(places)
    arriving, leaving = padded[following], padded[following + 1]
    return np.where(arriving == leaving, 0.0, arriving)


def landed(measured: Floats, points: Floats, turns: Integers) -> Floats:
    """The extreme of `measured` around each turning point."""
    starts = np.clip((turns[:-1] + turns[1:] + 1) // 2, 0, len(measured) - 1)
    highest, lowest = np.maximum.reduceat(measured, starts), np.minimum.reduceat(measured, starts)
    return np.concatenate([points[:1], np.where(directions(points)[1:] > 0, highest, lowest)])


@dataclass(frozen=True, eq=False)
class PeakModel:
    """The expected miss of one axis's turning points, and their scatter about it, both in spans."""

    tracker: Tracker
    scatter: float = _FIRST_SCATTER

    @classmethod
    def blank(cls, ripple: float = 0.0) -> "PeakModel":
        """`ripple` lifts every peak and lowers every valley, and may grow with the load."""
        half = len(_SPREAD) // 2
        # The longer a peak lasts, the more of the ripple it catches.
        lasting = np.pad(np.log(_SECONDS / 0.4) / 5, (half - len(_SECONDS), 0))
        same, growing = (
            np.pad(shape, (0, half - len(shape))) for shape in ([1.0], np.append(0, 3 * _LEVELS))
        )
        weights, covariance = ripple * np.append(same + lasting, -same - lasting), np.diag(_SPREAD**2)
        for own in (ripple * same, ripple * growing, ripple * lasting):
            for both in (np.append(own, -own), 0.3 * np.append(own, own)):
                covariance += np.outer(both, both)
        return cls(Tracker(weights, covariance))

    def miss(self, axis: Axis, points: Floats, seconds: Floats) -> Floats:
        """How far each of `points`, reached at `seconds`, will land above its aim, in the axis's unit."""
        return self.tracker.weights @ _terms(axis, points, seconds) * axis.span

    def updated(self, axis: Axis, aims: Floats, seconds: Floats, hits: Floats) -> "PeakModel":
        """After `aims` have landed at `hits`."""
        steps = np.abs(np.diff(aims)) / axis.span
        misses = (hits - aims) / axis.span
        terms = _terms(axis, aims, seconds)
        expected = self.tracker.weights @ terms
        clear = np.concatenate([[False], np.minimum(steps[:-1], steps[1:]) > _SMALLEST, [False]])
        clear = clear[: len(aims)] & (directions(aims) != 0) & (np.abs(misses - expected) < _MOST)
        if not clear.any():
            return self
        terms, misses = terms[:, clear], misses[clear]
        settled = self.tracker.covariance.diagonal() < _SPREAD**2
        tracker = self.tracker.loosened(settled * _SPREAD * _DRIFT * np.sqrt(seconds[-1] - seconds[0]))
        tracker = tracker.updated(terms, misses, np.full(len(misses), max(self.scatter, 0.001)))
        left = float(np.mean((misses - tracker.weights @ terms) ** 2))
        share = len(misses) / (len(misses) + 20)
        return PeakModel(tracker, float(np.sqrt((1 - share) * self.scatter**2 + share * left)))


def _steps(values: Floats) -> Floats:
    """To each from the one before."""
    steps: Floats = values - np.concatenate([values[:1], values[:-1]])
    return steps


def _terms(axis: Axis, points: Floats, seconds: Floats) -> Floats:
    low, high = axis.usable
    shared = np.concatenate(
        [
            np.ones((1, len(points))),
            hats((points - low) / (high - low), _LEVELS),
            hats(np.abs(_steps(points)) / axis.span, _RANGES),
            hats(_steps(seconds), _SECONDS),
        ]
    )
    direction = directions(points)
    return np.concatenate([shared * (direction > 0), shared * (direction < 0)])
