"""Least squares that keeps learning: a Kalman filter whose state is a set of weights."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from synth._arrays import Floats


@dataclass(frozen=True, eq=False)
class Tracker:
    """Weights, and how unsure they are. What the data says nothing about stays as it was."""

    weights: Floats
    covariance: Floats

    @classmethod
    def expecting(cls, weights: Floats, spread: Floats) -> Self:
        return cls(weights, np.diag(spread**2))

    def loosened(self, spread: Floats) -> "Tracker":
        """Allows that each weight has since drifted by about `spread`."""
        return Tracker(self.weights, self.covariance + np.diag(spread**2))

    def updated(self, terms: Floats, observed: Floats, noise: Floats) -> "Tracker":
        """After seeing that weights @ terms[:, n] was observed[n], give or take noise[n]."""
        scaled = terms / noise
        shared = self.covariance @ scaled
        gain = np.linalg.solve(scaled.T @ shared + np.eye(len(observed)), shared.T).T
        covariance = self.covariance - gain @ shared.T
        surprise = (observed - self.weights @ terms) / noise
        return Tracker(self.weights + gain @ surprise, (covariance + covariance.T) / 2)
