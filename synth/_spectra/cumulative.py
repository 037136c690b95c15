"""The cumulative spectrum: how many cycles reach each amplitude."""

from dataclasses import dataclass

import numpy as np

from synth._arrays import Floats
from synth._cycles import Cycles


@dataclass(frozen=True, eq=False)
class Cumulative:
    """`cycles[i]` cycles have `amplitudes[i]` or more. Amplitudes fall; every count is above 0."""

    amplitudes: Floats
    cycles: Floats


def cumulative(cycles: Cycles) -> Cumulative:
    present = cycles[cycles.count > 0]
    amplitudes, level = np.unique(present.ranges / 2, return_inverse=True)
    count = np.bincount(level, present.count, len(amplitudes))
    return Cumulative(amplitudes[::-1], np.cumsum(count[::-1], dtype=np.float64))
