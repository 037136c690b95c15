"""The distribution of peaks on probability paper, where a normal one is a straight line (Kahrs)."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy.special import ndtri

from synth._arrays import Floats
from synth._errors import InputError
from synth._spectra.spectrum import Spectrum


@dataclass(frozen=True, eq=False)
class PeakDistribution:
    """Points on the paper, and the straight line through them."""

    loads: Floats
    quantiles: Floats  # the share of peaks below each load, in standard deviations of a normal
    median: float
    standard_deviation: float
    straightness: float  # the correlation of the points: 1 for a normal distribution

    @property
    def scatter_45(self) -> float:
        """Kahrs's scatter factor F₄₅: the distance from the median that holds 45 % of the peaks."""
        return self.standard_deviation * NormalDist().inv_cdf(0.95)


def peak_distributions(spectrum: Spectrum) -> dict[str, PeakDistribution]:
    """Of the maxima and of the minima. A load that always returns to one level has only one of them."""
    cycles = spectrum.cycles[spectrum.cycles.count > 1e-12 * spectrum.cycles.total]  # rarer is off the paper
    peaks = {"maxima": cycles.high, "minima": cycles.low}
    found = {name: _on_paper(loads, cycles.count) for name, loads in peaks.items() if len(set(loads)) >= 3}
    if not found:
        raise InputError(f"{spectrum.name}: probability paper needs peaks at three levels or more.")
    return found


def _on_paper(peaks: Floats, counts: Floats) -> PeakDistribution:
    levels, level = np.unique(peaks, return_inverse=True)
    share = np.bincount(level, counts) / counts.sum()
    # Between two levels the cumulative share is exact, however coarse the classes.
    loads, quantiles = (levels[:-1] + levels[1:]) / 2, ndtri(np.cumsum(share)[:-1])
    weights = share[:-1] + share[1:]
    spread = np.cov(quantiles, loads, aweights=weights, bias=True)
    deviation = spread[0, 1] / spread[0, 0]
    median = np.average(loads - deviation * quantiles, weights=weights)
    straightness = spread[0, 1] / np.sqrt(spread[0, 0] * spread[1, 1])
    return PeakDistribution(loads, quantiles, float(median), float(deviation), float(straightness))
