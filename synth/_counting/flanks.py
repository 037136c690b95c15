"""One-parameter counts read from a matrix of flanks, from class by to class (FVA 131 IV, section 4).

The transition matrix is such a matrix. A rainflow matrix gives another: each of its cycles is one
flank up and one down. The two differ, but they agree on every extreme and every crossing.
"""

from dataclasses import dataclass

import numpy as np

from synth._arrays import Floats
from synth._counting.classes import Classes
from synth._counting.tallies import Transitions


def rainflow_flanks(closed: Floats, residue: Floats, classes: Classes, gate: float) -> Floats:
    left_open = Transitions(classes, gate)
    left_open.feed(residue)
    return closed + closed.T + left_open.counts()


def peaks(flanks: Floats) -> Floats:
    """Maxima by class: where the rising flanks end."""
    return np.asarray(np.triu(flanks, 1).sum(axis=0))


def troughs(flanks: Floats) -> Floats:
    """Minima by class: where the falling flanks end."""
    return np.asarray(np.tril(flanks, -1).sum(axis=0))


def upward_crossings(flanks: Floats) -> Floats:
    """How often each boundary between two classes is crossed by a rising flank."""
    rising = np.triu(flanks, 1)
    return np.array([rising[:above, above:].sum() for above in range(1, len(rising))])


def rising_ranges(flanks: Floats) -> Floats:
    """Rising flanks by their range in classes, from 0 up."""
    return np.array([0.0, *(np.trace(flanks, offset) for offset in range(1, len(flanks)))])


def rising_ranges_and_means(flanks: Floats) -> Floats:
    """Rising flanks by range in classes and by mean in half classes, so that no mean is rounded."""
    low, high = np.triu_indices(len(flanks), 1)
    table = np.zeros((len(flanks), 2 * len(flanks) - 1))
    table[high - low, high + low] = flanks[low, high]
    return table


@dataclass(frozen=True)
class Irregularity:
    """Upward crossings of the base over maxima: 1 for a regular load, towards 0 as its mean wanders."""

    all_maxima: float | None
    maxima_above_base: float | None  # as FVA's example takes it


def irregularity(flanks: Floats, classes: Classes, base: float) -> Irregularity:
    above = classes.first_above(base)
    crossings, maxima = float(flanks[:above, above:].sum()), peaks(flanks)
    totals = float(maxima.sum()), float(maxima[above:].sum())
    return Irregularity(*(crossings / total if total else None for total in totals))
