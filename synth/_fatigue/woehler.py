"""The S-N (Wöhler) line."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from synth._arrays import Floats
from synth._errors import InputError


@dataclass(frozen=True)
class WoehlerLine:
    """N = `knee_cycles` · (S / `knee_load`)^−`slope`, and `second_slope` for loads below the knee.

    An infinite second slope makes the knee an endurance limit. The load S is whatever the line was
    measured in: an amplitude for shafts, the peak stress for gear teeth.
    """

    knee_load: float
    knee_cycles: float
    slope: float
    second_slope: float = math.inf

    def __post_init__(self) -> None:
        figures = {"knee load": self.knee_load, "knee cycles": self.knee_cycles, "slope": self.slope}
        for name, value in figures.items():
            if not 0 < value < math.inf:
                raise InputError(f"The {name} of an S-N line must be above 0, not {value:g}.")
        if not self.second_slope > 0:
            raise InputError(f"The second slope of an S-N line must be above 0, not {self.second_slope:g}.")

    def cycles_at(self, load: ArrayLike) -> Floats:
        """Cycles to failure; infinite where the load does no damage."""
        relative = np.asarray(load, dtype=np.float64) / self.knee_load
        with np.errstate(divide="ignore", over="ignore"):
            return self.knee_cycles * relative ** -np.where(relative >= 1, self.slope, self.second_slope)

    def load_at(self, cycles: ArrayLike) -> Floats:
        """The load that is borne for `cycles` cycles."""
        relative = np.asarray(cycles, dtype=np.float64) / self.knee_cycles
        with np.errstate(divide="ignore", over="ignore"):
            return self.knee_load * relative ** (-1 / np.where(relative <= 1, self.slope, self.second_slope))

    def damage(self, loads: Floats, counts: Floats) -> float:
        """Miner's sum D = Σ n/N."""
        with np.errstate(divide="ignore", over="ignore"):
            return float(np.sum(counts / self.cycles_at(loads)))
