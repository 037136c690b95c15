"""The latest signal of the commanded channels, thinned out for display."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from synth._arrays import Floats

KEPT_SECONDS = 30.0
_STEP_SECONDS = 0.02


@dataclass(frozen=True, eq=False)
class Trace:
    """`curves` is (3, channels, points): wanted, then the lowest and highest measured, so no peak is lost."""

    end: float  # test time
    step: float
    curves: Floats

    @classmethod
    def of(cls, wanted: Floats, measured: Floats, end: float, rate: float) -> Self:
        samples = round(_STEP_SECONDS * rate)
        starts = np.arange(0, wanted.shape[1], samples)
        curves = [
            wanted[:, np.minimum(starts + samples // 2, wanted.shape[1] - 1)],
            np.minimum.reduceat(measured, starts, axis=1),
            np.maximum.reduceat(measured, starts, axis=1),
        ]
        return cls(end, samples / rate, np.nan_to_num(np.array(curves, dtype=np.float64)))

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Self:
        return cls(plain["end"], plain["step"], np.array(plain["curves"], dtype=np.float64))

    def plain(self) -> dict[str, Any]:
        return {"end": self.end, "step": self.step, "curves": self.curves.round(4).tolist()}

    def after(self, earlier: "Trace | None") -> "Trace":
        """Joined to `earlier`, unless time is missing between them."""
        start = self.end - self.step * self.curves.shape[2]
        if earlier is None or abs(start - earlier.end) > self.step:
            return self
        curves = np.concatenate([earlier.curves, self.curves], axis=2)
        return Trace(self.end, self.step, curves[:, :, -round(KEPT_SECONDS / self.step) :])

    def through_peaks(self, channel: int) -> Floats:
        """One measured value a step: its middle, except where that would hide a peak or a spike."""
        _, lowest, highest = self.curves[:, channel]
        low, high = (np.pad(each, 1, "edge") for each in (lowest, highest))
        above, below = highest - np.maximum(high[:-2], high[2:]), np.minimum(low[:-2], low[2:]) - lowest
        furthest = np.where(above >= below, highest, lowest)
        return np.asarray(np.where(np.maximum(above, below) >= 0, furthest, (lowest + highest) / 2))
