"""Least squares that keeps learning: a Kalman filter whose state is a set of weights."""

from dataclasses import dataclass

from scipy.linalg.blas import dgemm
from scipy.linalg.lapack import dpotrf, dtrtri

from synth._arrays import Floats


@dataclass(frozen=True, eq=False)
class Tracker:
    """Weights, and how unsure they are. What the data says nothing about stays as it was."""

    weights: Floats
    covariance: Floats

    def loosened(self, spread: Floats) -> "Tracker":
        """Allows that each weight has since drifted by about `spread`."""
        covariance = self.covariance.copy()
        covariance.flat[:: len(spread) + 1] += spread**2
        return Tracker(self.weights, covariance)

    def updated(
        self, terms: Floats, observed: Floats, noise: Floats, drift: Floats | None = None
    ) -> "Tracker":
        """After seeing that weights @ terms[:, n] was observed[n], give or take noise[n].

        With `drift` it is `loosened` first, which saves a copy of the covariance.
        """
        covariance = self.covariance.copy() if drift is None else self.loosened(drift).covariance
        if not len(observed):
            return Tracker(self.weights, covariance)
        scaled = terms / noise
        shared = covariance @ scaled
        expected = scaled.T @ shared
        expected.flat[:: len(observed) + 1] += 1.0
        # By its Cholesky factor the covariance loses a product with itself, and so stays symmetric.
        factor, failed = dpotrf(expected.T, lower=True, overwrite_a=True)
        if failed:
            raise FloatingPointError("the covariance of the weights is not positive")
        whitening, _ = dtrtri(factor, lower=True, overwrite_c=True)
        shared = shared @ whitening.T
        covariance = dgemm(-1.0, shared.T, shared.T, 1.0, covariance.T, trans_a=True, overwrite_c=True).T
        surprise = whitening @ ((observed - self.weights @ terms) / noise)
        return Tracker(self.weights + shared @ surprise, covariance)
