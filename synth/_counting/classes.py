"""Classes of equal width between two limits."""

from __future__ import annotations

import math
import numbers
import sys
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from synth._arrays import Floats, Integers
from synth._errors import InputError

MOST_CLASSES = 2048  # a matrix of 34 MB
_LARGEST = 1e100  # its square still sums without overflow
_NARROWEST = 1e-11  # of a class, relative to its level: below this, rounding would choose the class


def checked_count(count: int) -> int:
    if not isinstance(count, numbers.Integral) or not 1 <= count <= MOST_CLASSES:
        raise InputError(
            f"The number of classes must be a whole number from 1 to {MOST_CLASSES}, not {count}."
        )
    return int(count)


def _resolvable(count: int, low: float, high: float) -> bool:
    return high - low > count * max(_NARROWEST * max(abs(low), abs(high)), 1 / _LARGEST)


@dataclass(frozen=True)
class Classes:
    """A value on a boundary belongs to the class above; the top limit belongs to the top class."""

    count: int
    low: float
    high: float

    def __post_init__(self) -> None:
        checked_count(self.count)
        said = f"The range {self.low} to {self.high}"
        if not -_LARGEST <= self.low < self.high <= _LARGEST:
            raise InputError(f"{said} must rise, and lie within ±{_LARGEST:g}.")
        if not _resolvable(self.count, self.low, self.high):
            raise InputError(f"{said} is too narrow for {self.count} classes.")

    @classmethod
    def between(cls, count: int, limits: tuple[float, float]) -> Classes:
        try:
            low, high = map(float, limits)
        except (TypeError, ValueError):
            raise InputError(f"The limits must be two numbers, low and high, not {limits!r}.") from None
        return cls(checked_count(count), low, high)

    @classmethod
    def spanning(cls, count: int, lowest: float, highest: float) -> Classes:
        """Over a signal's extremes; around them if the signal is constant or empty."""
        if lowest > highest:
            return cls(count, 0.0, 1.0)
        margin = 0.0 if _resolvable(MOST_CLASSES, lowest, highest) else max(0.5, 1e-6 * abs(lowest))
        return cls(count, lowest - margin, highest + margin)

    @property
    def limits(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def width(self) -> float:
        return (self.high - self.low) / self.count

    @property
    def scale(self) -> float:
        return self.count / (self.high - self.low)

    @property
    def nudge(self) -> float:
        """A sliver of a class that lifts 0.3 onto the boundary 3 × 0.1, which in binary it just misses."""
        return 1e-12 + 4 * sys.float_info.epsilon * max(abs(self.low), abs(self.high)) * self.scale

    @property
    def edges(self) -> Floats:
        return self.levels(np.arange(self.count + 1))

    @property
    def centres(self) -> Floats:
        return self.levels(np.arange(0.5, self.count, dtype=np.float64))

    @property
    def ranges(self) -> Floats:
        """The distances between classes, from 0 up."""
        return self._tidy(np.arange(self.count, dtype=np.float64) * self.width)

    def levels(self, positions: Floats | Integers) -> Floats:
        """The values that lie so many class widths above the lower limit."""
        return self._tidy(self.low + positions * self.width)

    def of(self, values: ArrayLike) -> Integers:
        """Each value's class, from 0, by the kernel's arithmetic. Beyond the limits, the nearest."""
        position = (np.asarray(values, dtype=np.float64) - self.low) * self.scale + self.nudge
        return np.asarray(np.clip(position, 0, self.count - 1), dtype=np.int64)

    def first_above(self, level: float) -> int:
        """The lowest class whose centre lies above `level`; `count` if there is none."""
        return int(np.searchsorted(self.centres, level, side="right"))

    def matrix_of(self, start: Floats, end: Floats, count: Floats) -> Floats:
        """Cycles or flanks entered from by to. Those that stay inside one class are not entered."""
        matrix = np.zeros((self.count, self.count))
        np.add.at(matrix, (self.of(start), self.of(end)), count)
        np.fill_diagonal(matrix, 0)
        return matrix

    def _tidy(self, values: Floats) -> Floats:
        """Without the binary noise that would print 0.35 as 0.35000000000000003."""
        digits = 14 - math.floor(math.log10(max(abs(self.low), abs(self.high))))
        return np.array([round(value, digits) + 0.0 for value in values.tolist()])
