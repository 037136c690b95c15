"""Rainflow counting on the values as they are, without classes.

A reversal counts once the signal has come back by more than the gate. Of four turning points
A B C D, the cycle from B to C closes when both lie within A..D, ends included.

The first and last samples are always turning points, and the gate never costs an extreme beside
them: with a gate of 1, the signal 0, -0.5, 5, 4.5 keeps all four points. So the first and the last
range of a residue may be as small as the gate or smaller. No cycle or half cycle ever is.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from synth import _rainflow
from synth._arrays import Floats, Integers
from synth._counting.request import ResidueRule
from synth._counting.samples import as_samples, bad_sample, checked_gate, require_finite
from synth._cycles import Cycles
from synth._errors import InputError

_STATE = ("points", "direction", "lowest", "highest", "extreme", "last", "samples")


class CycleCounter:
    """Counts a signal that arrives in pieces. `residue` is that of an earlier count to go on from."""

    def __init__(self, gate: float = 0.0, *, residue: Floats | None = None) -> None:
        self._kernel = _rainflow.Counter(checked_gate(gate))
        if residue is not None and len(self.feed(residue)):
            raise InputError("These points are no residue: they close cycles among themselves.")

    def feed(self, chunk: ArrayLike) -> Cycles:
        """The cycles that this chunk closes, in that order. A chunk with NaN in it is refused whole."""
        values = as_samples(chunk)
        try:
            return Cycles(*self._kernel.feed(values))
        except _rainflow.SampleOutside as outside:
            index = outside.args[0]
            raise bad_sample(self._kernel.samples + index, values[index]) from None

    @property
    def residue(self) -> Floats:
        """The turning points that are still open, as if the signal ended now."""
        return self._kernel.residue()

    def state(self) -> dict[str, Any]:
        """Plain JSON data from which `restore` continues exactly."""
        return {"gate": self._kernel.gate, **dict(zip(_STATE, self._kernel.state(), strict=True))}

    @classmethod
    def restore(cls, state: Mapping[str, Any]) -> CycleCounter:
        counter = cls(state["gate"])
        counter._kernel.restore(*(state[key] for key in _STATE))
        return counter

    def copy(self) -> CycleCounter:
        return self.restore(self.state())


def turning_points(samples: ArrayLike, gate: float = 0.0) -> Integers:
    """Indices of the turning points, the first and last sample included.

    A plateau is one point, given by its first sample (by its last if it ends the signal).
    A signal that ends where it began without ever passing the gate has the one point 0.
    """
    values = np.ascontiguousarray(as_samples(samples), dtype=np.float64)
    require_finite(values)
    return _rainflow.turning_points(values, checked_gate(gate))


def close_residue(residue: ArrayLike, gate: float = 0.0) -> Cycles:
    """The cycles that a residue closes each time its signal is repeated.

    The step from the last sample back to the first is part of the repeated signal, and the gate
    applies across that seam as anywhere else.
    """
    return CycleCounter(gate).feed(np.append(residue, residue))


def halve_residue(residue: ArrayLike, gate: float = 0.0) -> Cycles:
    """Each range of the residue that exceeds the gate, as half a cycle."""
    points = np.asarray(residue, dtype=np.float64)
    halves = Cycles(points[:-1], points[1:], np.full(len(points[1:]), 0.5))
    return halves[halves.ranges > gate]


def residue_cycles(residue: ArrayLike, rule: ResidueRule, gate: float = 0.0) -> Cycles:
    """What the residue adds to the closed cycles under `rule`."""
    if rule == "repeat":
        return close_residue(residue, gate)
    if rule == "half":
        return halve_residue(residue, gate)
    if rule == "keep":
        return Cycles()
    raise InputError(f'The residue is treated as "keep", "half" or "repeat", not as {rule!r}.')


def count_cycles(samples: ArrayLike, *, gate: float = 0.0, residue: ResidueRule = "repeat") -> Cycles:
    """All cycles of a whole signal. With `residue="keep"`, only the closed ones."""
    counter = CycleCounter(gate)
    return counter.feed(samples) + residue_cycles(counter.residue, residue, gate)
