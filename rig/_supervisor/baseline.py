"""The drive as a second measure of the load.

The baseline is the drive that the sound stand needed for a load. If the same reading now needs another
drive, then either the stand or the specimen has changed, or the sensor is wrong by that much. Everything
here is in spans from idle.

Loads that were never played need another drive too. So one Kalman filter holds both: the baseline's
weights, which are unsure but never change, and a departure of five figures, which may change at any time.
A surprise at a new load then corrects the baseline, and a surprise at a known load is a departure.
"""

from dataclasses import dataclass

import numpy as np

from rig._control import Tracker
from synth._arrays import Floats

# In the order of a departure's figures. The first two are twice the learner's, so that it is never ahead.
_WANDER = np.array([2e-4, 1e-3, 3e-4, 1e-3, 1e-3])  # in a second
_AFTER_A_PAUSE = np.array([0.02, 0.1, 0.02, 0.0, 0.0])
_SUDDEN = np.array([0.03, 0.05, 0.01, 0.01, 0.01])  # how far the last seconds may differ from the filter
_ANY = np.array([0.2, 0.5, 0.1, 0.05, 0.05])
_FIGURES = len(_WANDER)
_CORRELATED = 2.0  # neighbouring errors are alike, so each says less than its noise suggests
_RECENT_SECONDS = 1.5
_LOAD_SECONDS = 8.0  # over which the load is averaged
_ROUTINE_SECONDS = 4.0  # between updates of the filter while nothing surprises it
_YOUNG_SECONDS = 90.0  # of a stage. After them only loads that are new to the weights may change them
_END_SHARE = 0.15  # of a stage's range
_LEAST_END = 0.01
_AT_END = 0.75  # of the way into an end. Until it has been played, what it needs is no departure but a bend
_OUTSIDE = 0.04  # of span beyond a stage's extremes: a ramp, a pause or a manual load
_FORESIGHT = 2.0  # times the loads since a pause; no departure is known further out


@dataclass(frozen=True, eq=False)
class Effort:
    """About a second of one axis: the load that was aimed at, and the drive that it needs."""

    seconds: float
    aim: Floats
    needed: Floats
    weight: Floats  # one over each sample's noise; 0 where it says nothing
    terms: Floats  # of the drive
    own: slice  # the linear terms of this axis's load
    level: int  # the term whose weight is the drive for a steady load
    skipped: float = 0.0  # seconds since the one before


def shapes(load: Floats, rate: Floats, ends: tuple[float, float]) -> Floats:
    """What a departure is made of: offset, gain, lag, and more drive at the low or the high end alone."""
    low, high = ends
    found = np.zeros((_FIGURES, len(load)))
    found[0], found[1], found[2] = 1.0, load, rate
    if (width := _END_SHARE * (high - low)) > _LEAST_END:
        if low < 0:
            found[3] = np.minimum(np.maximum((low - load) / width + 1, 0.0), 1.0)
        if high > 0:
            found[4] = np.minimum(np.maximum((load - high) / width + 1, 0.0), 1.0)
    return found


def _rate(values: Floats, seconds: float) -> Floats:
    rate = np.empty_like(values)
    rate[1:-1] = values[2:] - values[:-2]
    rate[0], rate[-1] = 2 * (values[1] - values[0]), 2 * (values[-1] - values[-2])
    return rate * (len(values) / (2 * seconds))


class Baseline:
    """Of one axis. A departure's figures, times `shapes`, give the true load less the reading."""

    def __init__(self, drive: Tracker, departure: Floats | None = None, *, loaded: bool = True) -> None:
        """An axis that has not been `loaded` yet has no gain to depart from."""
        self._known = np.ones(_FIGURES) if loaded else np.eye(_FIGURES)[0]
        self._known[3:] = 0.0
        size = len(drive.weights)
        covariance = np.zeros((size + _FIGURES, size + _FIGURES))
        covariance[:size, :size] = drive.covariance
        self.recent: Floats = np.zeros(_FIGURES) if departure is None else departure  # of the last seconds
        self.played = np.zeros((_FIGURES, 1))  # the shapes of the last effort
        self.ends = 0.0, 0.0
        self.within = False  # the last effort lay within them
        self._since_pause = -np.inf, np.inf  # the lowest and highest load
        self._filter = Tracker(np.append(drive.weights, self.recent), covariance)
        self._sums = np.zeros((_FIGURES, _FIGURES + 1))  # normal equations of the last seconds
        self._moments = np.zeros((_FIGURES, _FIGURES))
        self._turning = 0.0  # the sum of squared accelerations that goes with them
        self._waited = 0.0
        self._age = 0.0  # seconds since other loads began

    @property
    def weights(self) -> Floats:
        return self._filter.weights[:-_FIGURES]

    @property
    def lasting(self) -> Floats:
        """The departure as the filter has it: slower than `recent`, and good for loads beyond the latest."""
        return self._filter.weights[-_FIGURES:]

    @property
    def foreseen(self) -> tuple[float, float]:
        """The stage's extremes, as far out as the departure can be trusted."""
        least, most = (_FORESIGHT * level for level in self._since_pause)
        return min(max(self.ends[0], least), most), min(max(self.ends[1], least), most)

    @property
    def moments(self) -> Floats:
        """Mean products of the shapes that were played lately."""
        return self._moments / max(self._moments[0, 0], 1e-9)

    @property
    def quickness(self) -> float:
        """Radians a second, of the quicker cycles among those that were played lately."""
        return float(np.sqrt(self._turning / max(self._moments[2, 2], 1e-9)))

    def enter(self, ends: tuple[float, float]) -> None:
        """A stage with these extremes begins."""
        if ends != self.ends:
            if self.ends != (0.0, 0.0):
                weights = np.append(self._filter.weights[:-2], [0.0, 0.0])
                self._filter = Tracker(weights, self._filter.covariance)
            self.ends, self._age, self._known[3:] = ends, 0.0, 0.0
            self._sums[:] = self._moments[:] = self._turning = 0.0

    def allow_for_a_pause(self) -> None:
        """Anything may have been changed meanwhile."""
        self._filter = self._filter.loosened(
            np.append(np.zeros(len(self.weights)), _AFTER_A_PAUSE * self._known)
        )
        self._sums[:] = 0.0
        self._since_pause = 0.0, 0.0

    def expect_another_stand(self, spread: Floats) -> None:
        """Its weights may have changed by about `spread`, for a known reason. The departure so far stays."""
        self._filter = self._filter.loosened(np.append(spread, np.zeros(_FIGURES)))
        self._age = 0.0
        self._sums[:] = 0.0

    def observe(self, effort: Effort) -> None:
        self.played = shapes(effort.aim, _rate(effort.aim, effort.seconds), self.ends)
        lowest, highest, was_within = float(effort.aim.min()), float(effort.aim.max()), self.within
        self._since_pause = min(self._since_pause[0], lowest), max(self._since_pause[1], highest)
        self.within = self.ends[0] - _OUTSIDE < lowest and highest < self.ends[1] + _OUTSIDE
        kept = np.exp(-effort.seconds / _LOAD_SECONDS) if self.within and was_within else 0.0
        self._moments = kept * self._moments + self.played @ self.played.T
        self._turning = kept * self._turning + float(np.sum(_rate(self.played[2], effort.seconds) ** 2))
        # The drive for each shape. On a slow stand it is far larger than the shape itself.
        weights = self.weights
        drives = weights[effort.level] * self.played
        drives[1] = weights[effort.own] @ effort.terms[effort.own]
        drives[2] = _rate(drives[1], effort.seconds)
        weight = effort.weight / _CORRELATED
        extra = effort.needed - weights @ effort.terms
        self._waited += effort.skipped + effort.seconds
        self._age += effort.skipped + effort.seconds
        surprise = (extra - self.lasting @ drives) * effort.weight
        if (self._waited >= _ROUTINE_SECONDS or surprise @ surprise > len(surprise) / 4) and weight.any():
            wander = _WANDER * self._known * np.sqrt(self._waited)
            self._update(effort.terms * weight, drives * weight, effort.needed * weight, wander)
            self._waited = 0.0
            extra = effort.needed - self.weights @ effort.terms
        drives *= weight
        self._sums *= np.exp(-(effort.skipped + effort.seconds) / _RECENT_SECONDS)
        self._sums[:, :-1] += drives @ drives.T
        self._sums[:, -1] += drives @ (extra * weight)
        self.recent = self._fit(_SUDDEN)
        if max(-lowest, highest) > _OUTSIDE:
            self._known[:3] = 1.0
        self._known[3:][self.played[3:].max(axis=1) > _AT_END] = 1.0

    def _update(self, terms: Floats, drives: Floats, needed: Floats, wander: Floats) -> None:
        """All are in units of their noise."""
        known, ones, size = self._filter, np.ones(len(needed)), len(terms)
        doubt = known.covariance[:size, :size]
        if self._age < _YOUNG_SECONDS or (doubt @ terms * terms).sum(axis=0).max() > 1:
            wander = np.append(np.zeros(size), wander)
            self._filter = known.updated(np.concatenate([terms, drives]), needed, ones, wander)
            return
        # The weights could fit any slow fault better than five figures can, and in time they would.
        departure = Tracker(self.lasting, known.covariance[size:, size:])
        departure = departure.updated(drives, needed - self.weights @ terms, ones, wander)
        known.covariance[size:], known.covariance[:, size:] = 0.0, 0.0
        known.covariance[size:, size:] = departure.covariance
        self._filter = Tracker(np.append(self.weights, departure.weights), known.covariance)

    def best_fit(self) -> Floats:
        """To the last seconds, with the least regard for what came before. It tells the causes apart."""
        return self._fit(_ANY)

    def _fit(self, spread: Floats) -> Floats:
        trust = spread**-2
        left, right = self._sums[:, :-1] + np.diag(trust), self._sums[:, -1] + trust * self.lasting
        return np.asarray(np.linalg.solve(left, right), dtype=np.float64)
