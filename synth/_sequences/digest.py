"""The rainflow count of a long sequence, put together from the counts of its parts."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from synth._arrays import Floats
from synth._counting import CycleCounter, close_residue
from synth._cycles import Cycles

_MERGE_EVERY = 64  # parts


@dataclass(frozen=True, eq=False)
class Digest:
    """All that counting can tell of a part: the cycles that close within it, and the points left open."""

    closed: Cycles
    residue: Floats

    @classmethod
    def of(cls, points: Floats) -> Digest:
        return cls.joined([cls(Cycles(), points)])

    @classmethod
    def joined(cls, parts: Iterable[Digest]) -> Digest:
        counter, closed = CycleCounter(), Cycles()
        for number, part in enumerate(parts, 1):
            closed += part.closed + counter.feed(part.residue).merged()
            if number % _MERGE_EVERY == 0:
                closed = closed.merged()
        return cls(closed.merged(), counter.residue)

    def repeated(self, times: int) -> Digest:
        if not times:
            return Digest(Cycles(), self.residue[:1])
        seams = close_residue(self.residue).times(times - 1)
        return Digest((self.closed.times(times) + seams).merged(), self.residue)

    def cycles(self) -> Cycles:
        """Closed by repetition."""
        return (self.closed + close_residue(self.residue)).merged()

    def extremes(self) -> tuple[float, float]:
        return float(np.min(self.residue)), float(np.max(self.residue))
