"""Standard spectra (Huber, equation 14)."""

import math

import numpy as np

from synth._cycles import Cycles
from synth._errors import InputError

_LEVELS = 100


def standard_spectrum(*, amplitude: float, cycles: float, shape: float = 2.0, mean: float = 0.0) -> Cycles:
    """The spectrum in which H = H₀^(1 − (Sa/Ŝ)^ν) cycles reach the amplitude Sa, largest first.

    `amplitude` is Ŝ, which one cycle reaches; `cycles` is H₀; `shape` is ν: 2 is Gaussian, 1 the
    straight line, infinity constant amplitude.
    """
    if not 0 < amplitude < math.inf:
        raise InputError(f"The amplitude of a standard spectrum must be above 0, not {amplitude:g}.")
    if not 1 <= cycles < math.inf:
        raise InputError(f"A standard spectrum needs at least 1 cycle, not {cycles:g}.")
    if not shape > 0:
        raise InputError(f"The shape of a standard spectrum must be above 0, not {shape:g}.")
    if not math.isfinite(mean):
        raise InputError(f"The mean of a standard spectrum must be a finite number, not {mean:g}.")
    if shape == math.inf:
        share, count = np.ones(1), np.array([float(cycles)])
    else:
        # Even in amplitude and even in log H together, so that no shape falls between two levels.
        even = np.linspace(0, 1, _LEVELS + 1)
        edges = np.unique(np.concatenate([even, even ** (1 / shape)]).round(9))[::-1]
        share = np.concatenate([[1.0], (edges[:-1] + edges[1:]) / 2])
        count = np.diff(cycles ** (1 - edges**shape), prepend=0.0)
    return Cycles(mean - amplitude * share, mean + amplitude * share, count)[count > 1e-6]
