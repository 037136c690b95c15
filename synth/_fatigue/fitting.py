"""A straight life line on log-log axes through failures and run-outs, by maximum likelihood.

Life is log-normal about the line, with one scatter at every load. A run-out enters as what it is:
a life longer than its cycles.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, stdtrit

from synth._arrays import Flags, Floats
from synth._errors import InputError
from synth._fatigue.miner import SCATTER_WIDTH
from synth._fatigue.specimens import Specimens

# Loads closer than this are one level: a slope through them would be measuring noise.
_ONE_LEVEL = math.log(1.02)


@dataclass(frozen=True)
class LifeLine:
    """N = `cycles` · (S / `amplitude`)^−`slope`, at which half of all specimens have failed."""

    amplitude: float
    cycles: float
    slope: float
    scatter: float | None  # N₉₀/N₁₀; None if the failures are too few to show any
    slope_interval: tuple[float, float] | None  # 95 % confidence; None also for a given slope

    def amplitude_at(self, cycles: float) -> float:
        with np.errstate(over="ignore"):
            return float(self.amplitude * np.float64(self.cycles / cycles) ** (1 / self.slope))

    def cycles_at(self, amplitudes: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return self.cycles * (amplitudes / self.amplitude) ** -self.slope


def fit_life_line(specimens: Specimens, slope: float | None = None) -> LifeLine:
    """The most likely line, or the most likely one of the given `slope`.

    Maximum likelihood understates the scatter of a few specimens, so it is corrected for the degrees
    of freedom. Without run-outs the result is then that of ordinary regression.
    """
    failed = specimens.failed
    if not failed.any():
        raise InputError("No specimen has failed. Run-outs alone give no line.")
    load, life = np.log(specimens.amplitudes), np.log(specimens.cycles)
    centre = load[failed].mean()
    load -= centre
    if slope is not None:
        terms, life = np.ones((len(load), 1)), life + slope * load
    elif np.ptp(load[failed]) < _ONE_LEVEL:
        raise InputError("All failures lie at one load level, which gives no slope. State it with --slope.")
    else:
        terms = np.column_stack([np.ones(len(load)), -load])

    fitted, deviation, covariance = _censored_regression(terms, life, failed)
    if slope is None and not fitted[1] > 1e-6:
        raise InputError("Life does not fall as the load rises. Check the data, or state --slope.")
    freedom = int(failed.sum()) - len(fitted)
    scatter = interval = None
    if freedom > 0:
        correction = math.sqrt(failed.sum() / freedom)
        if SCATTER_WIDTH * deviation * correction > math.log(1e6):
            raise InputError("These lives scatter by more than 1 to a million, so they lie on no line.")
        scatter = math.exp(SCATTER_WIDTH * deviation * correction)
        if slope is None:
            margin = stdtrit(freedom, 0.975) * math.sqrt(covariance[1, 1]) * correction
            interval = float(fitted[1] - margin), float(fitted[1] + margin)
    return LifeLine(
        math.exp(centre), math.exp(min(fitted[0], 700)), slope or float(fitted[1]), scatter, interval
    )


def _censored_regression(terms: Floats, life: Floats, failed: Flags) -> tuple[Floats, float, Floats]:
    """Coefficients, standard deviation of life about them, and the coefficients' covariance."""
    start = np.linalg.lstsq(terms[failed], life[failed])[0].astype(np.float64)
    excess = life - terms @ start
    misfit = np.abs(np.where(failed, excess, excess.clip(min=0))).max()
    if misfit < 1e-6:  # the line passes through every failure, and no run-out speaks against it
        return start, 0.0, np.zeros((len(start), len(start)))

    # In (coefficients/σ, 1/σ) the likelihood is concave (Olsen 1978): Newton finds its one maximum.
    rows = np.column_stack([-terms, excess / misfit])
    failures = failed.sum()

    def likelihood(point: Floats) -> float:
        if point[-1] <= 0:
            return -math.inf
        z = rows @ point
        return float(failures * math.log(point[-1]) + np.where(failed, -(z**2) / 2, log_ndtr(-z)).sum())

    point = np.append(np.zeros(len(start)), 1.0)
    for _ in range(200):
        z = rows @ point
        hazard = np.exp(-(z**2) / 2 - log_ndtr(-z)) / math.sqrt(2 * math.pi)
        gradient = -rows.T @ np.where(failed, z, hazard)
        gradient[-1] += failures / point[-1]
        information = rows.T * np.where(failed, 1.0, hazard * (hazard - z)) @ rows
        information[-1, -1] += failures / point[-1] ** 2
        step = np.linalg.solve(information, gradient)
        if gradient @ step < 1e-14 * len(life):
            break
        while likelihood(point + step) < likelihood(point):
            step /= 2
        point = point + step

    deviation = misfit / point[-1]
    jacobian = deviation * np.column_stack([np.eye(len(start)), -point[:-1] / point[-1]])
    return (
        start + deviation * point[:-1],
        float(deviation),
        jacobian @ np.linalg.solve(information, jacobian.T),
    )
