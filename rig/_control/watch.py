"""Noticing that the specimen has changed, or that the stand has no more to give."""

from dataclasses import dataclass

import numpy as np

from rig._control.learning import Lesson
from rig._stand.model import Axis
from synth._arrays import Floats

_MEMORY_SECONDS = 4.0
_LEAST_LOAD = 0.04  # of span, rms; under it a change of gain cannot be told from an offset
_SHORT_TIMES = 3


class ResponseWatch:
    """Compares the drive that the load needs now with what it needed once the stand had settled.

    It looks at the need, not at the error, so learning cannot hide a part that gives way.
    """

    def __init__(self, axes: int, settle: float) -> None:
        self.settle = settle
        self.baseline: Floats | None = None  # the drive's weights at that time
        self.offset = np.full(axes, np.nan)  # what those weights got wrong from the start
        self.seconds = 0.0
        self._sums = np.zeros((2, axes))

    def change(self, lesson: Lesson, weights: Floats) -> Floats:
        """Per axis, the share by which the response to the drive has fallen; negative if it has risen."""
        self.seconds += lesson.seconds
        if self.seconds <= self.settle or self.baseline is None:
            self.baseline = weights
        load = lesson.aim * lesson.sound
        extra = lesson.needed - self.baseline @ lesson.terms
        latest = np.array([(extra * load).mean(axis=1), (load**2).mean(axis=1)])
        self._sums += min(1.0, lesson.seconds / _MEMORY_SECONDS) * (latest - self._sums)
        loaded = self._sums[1] > _LEAST_LOAD**2
        more: Floats = self._sums[0] / np.maximum(self._sums[1], _LEAST_LOAD**2)
        if self.seconds <= self.settle:
            self.offset = np.where(loaded, more, self.offset)
            return np.zeros(len(more))
        # An axis that is loaded for the first time has no baseline yet: it gets one now.
        fresh = loaded & np.isnan(self.offset)
        self.baseline = np.where(np.isnan(self.offset)[:, None], weights, self.baseline)
        self.offset = np.where(fresh, 0.0, self.offset)
        more = np.where(loaded & ~fresh, more - np.nan_to_num(self.offset), 0.0)
        fallen: Floats = more / (1 + np.maximum(more, -0.5))
        return fallen


@dataclass
class Ceiling:
    """One end of an axis's reach. It is saturated if the stand keeps falling short and gets no further."""

    sign: int
    furthest: float = 0.0
    short: int = 0  # stretches in a row
    asked: float = 0.0

    @property
    def saturated(self) -> bool:
        return self.short >= _SHORT_TIMES

    def describe(self, axis: Axis) -> str:
        return (
            f"The stand is saturated: {axis.name} gets no further than {self.furthest:.4g} {axis.unit}, "
            f"where {self.asked:.4g} {axis.unit} is wanted."
        )

    def observe(self, asked: float, reached: float, level: float) -> None:
        """`asked` is a stretch's extreme, `reached` that of the whole run so far."""
        if self.sign * (asked - reached) > level:
            stuck = self.sign * (reached - self.furthest) < level / 2
            self.short = self.short + 1 if stuck or self.saturated else 1
            self.asked = self.sign * max(
                self.sign * asked, self.sign * self.asked if self.short > 1 else -np.inf
            )
        elif self.sign * (self.asked - reached) <= level:
            self.short = 0
        self.furthest = reached
