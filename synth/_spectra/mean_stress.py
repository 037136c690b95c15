"""The mean-stress transform to R = −1, by the four regions of the FKM Haigh diagram."""

import numpy as np

from synth._cycles import Cycles
from synth._errors import InputError


def fully_reversed(cycles: Cycles, sensitivity: float) -> Cycles:
    """Cycles about a mean of 0 that do the same damage to a material of this sensitivity M."""
    m = sensitivity
    if not 0 <= m < 1:
        raise InputError(f"The mean-stress sensitivity must be from 0 to below 1, not {m:g}.")
    amplitude, mean = cycles.ranges / 2, cycles.means
    # Huber's equation 12 lacks the factor 1 + M of the third region, and would jump at R = 0.
    transformed = np.select(
        [mean < -amplitude, mean <= amplitude, mean < 3 * amplitude],
        [amplitude * (1 - m), amplitude + m * mean, (1 + m) * (amplitude + m * mean / 3) / (1 + m / 3)],
        3 * amplitude * (1 + m) ** 2 / (3 + m),
    )
    return Cycles(-transformed, transformed, cycles.count)
