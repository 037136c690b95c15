"""Mean, rms and extremes of a signal that is seen in pieces."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from synth._arrays import Floats


@dataclass(frozen=True)
class Moments:
    """Those of two pieces add up to those of the whole."""

    samples: int = 0
    lowest: float = math.inf
    highest: float = -math.inf
    total: float = 0.0
    squares: float = 0.0

    @classmethod
    def of(cls, values: Floats) -> Moments:
        if not len(values):
            return cls()
        with np.errstate(all="ignore"):  # values that overflow are refused when they are classed
            total, squares = float(values.sum()), float(np.einsum("i,i", values, values))
        return cls(len(values), float(values.min()), float(values.max()), total, squares)

    def __add__(self, other: Moments) -> Moments:
        return Moments(
            self.samples + other.samples,
            min(self.lowest, other.lowest),
            max(self.highest, other.highest),
            self.total + other.total,
            self.squares + other.squares,
        )

    @property
    def mean(self) -> float | None:
        return self.total / self.samples if self.samples else None

    @property
    def rms(self) -> float | None:
        """About zero, so it includes the mean."""
        return math.sqrt(self.squares / self.samples) if self.samples else None

    @property
    def crest_factor(self) -> float | None:
        """The largest magnitude over the rms."""
        return max(-self.lowest, self.highest) / self.rms if self.rms else None
