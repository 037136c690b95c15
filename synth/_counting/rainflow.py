"""Rainflow counting into a matrix: the four-point rule on the values, classes afterwards."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Self

from numpy.typing import ArrayLike

from synth import _rainflow
from synth._arrays import Floats, Integers
from synth._counting.classes import Classes
from synth._counting.request import DEFAULT_CLASSES, ResidueRule
from synth._counting.samples import as_samples, bad_sample, checked_gate, require_finite
from synth._counting.stream import residue_cycles


@dataclass(frozen=True, eq=False)
class RainflowCount:
    """What a rainflow count found."""

    matrix: Integers  # closed cycles: the row is the class that they go from, the column that they go to
    residue: Floats  # the turning points left open, as values
    limits: tuple[float, float]
    gate: float
    samples: int

    @property
    def centres(self) -> Floats:
        """The level that each row and each column stands for."""
        return Classes(len(self.matrix), *self.limits).centres

    def with_residue(self, rule: ResidueRule) -> Floats:
        """The matrix with the residue added: as "half" cycles, or closed as if by "repeat"."""
        cycles = residue_cycles(self.residue, rule, self.gate)
        classes = Classes(len(self.matrix), *self.limits)
        return self.matrix + classes.matrix_of(cycles.start, cycles.end, cycles.count)


class RainflowCounter:
    """Counts a signal that arrives in pieces, with the result of counting it whole.

    `limits` are divided into `classes`. A reversal counts once the signal has come back by more
    than `gate`, which is one class width unless given. Counting releases the GIL, so counters in
    several threads run side by side.

    >>> counter = RainflowCounter(classes=10, limits=(-2, 8), gate=0)
    >>> counter.feed([0, 5, 1]).feed([4, -1]).residue.tolist()
    [0.0, 5.0, -1.0]
    """

    def __init__(
        self, *, classes: int = DEFAULT_CLASSES, limits: tuple[float, float], gate: float | None = None
    ) -> None:
        grid = Classes.between(classes, limits)
        gate = grid.width if gate is None else checked_gate(gate)
        self._limits = grid.limits
        self._kernel = _rainflow.MatrixCounter(gate, grid.count, *grid.limits, grid.scale, grid.nudge)

    def feed(self, chunk: ArrayLike) -> Self:
        """Counts on. NaN or a value beyond the limits raises InputError, and none of the chunk counts."""
        values = as_samples(chunk)
        try:
            self._kernel.feed(values)
        except _rainflow.SampleOutside as outside:
            index = outside.args[0]
            raise bad_sample(self._kernel.samples + index, values[index], self._limits) from None
        return self

    @property
    def matrix(self) -> Integers:
        """A copy of the cycles closed so far, from by to."""
        return self._kernel.matrix()

    @property
    def residue(self) -> Floats:
        """The turning points that are still open, as if the signal ended now."""
        return self._kernel.residue()

    def result(self) -> RainflowCount:
        """The count so far. Feeding may go on afterwards."""
        return RainflowCount(self.matrix, self.residue, self._limits, self._kernel.gate, self._kernel.samples)


def count_rainflow(
    samples: ArrayLike,
    *,
    classes: int = DEFAULT_CLASSES,
    limits: tuple[float, float] | None = None,
    gate: float | None = None,
) -> RainflowCount:
    """Counts a whole signal. The options are RainflowCounter's; `limits` default to the extremes.

    >>> count = count_rainflow([0, 5, 1, 4, -1], classes=7, limits=(-1.5, 5.5))
    >>> [count.centres[at].item() for at in count.matrix.nonzero()], count.residue.tolist()
    ([1.0, 4.0], [0.0, 5.0, -1.0])
    """
    values = as_samples(samples)
    if limits is None:
        lowest, highest = float(values.min(initial=math.inf)), float(values.max(initial=-math.inf))
        if not math.isfinite(lowest + highest):
            require_finite(values)
        limits = Classes.spanning(classes, lowest, highest).limits
    return RainflowCounter(classes=classes, limits=limits, gate=gate).feed(values).result()
