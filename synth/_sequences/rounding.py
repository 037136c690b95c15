"""Fractional counts, made whole and spread out."""

import numpy as np

from synth._arrays import Floats, Integers
from synth._cycles import Cycles
from synth._errors import InputError

_MOST_CYCLES = 1e12  # in one sequence
_GOLDEN = (5**0.5 - 1) / 2
_MOST_ASTRAY = 2.0  # cycles by which the running total may leave the exact one
_MOST_GIVING_WAY = 8.0  # the same, where a joining cycle has to be paid for


def whole_cycles(cycles: Cycles, slope: float, name: str) -> Cycles:
    """Each count rounded up or down, largest range first, whichever keeps the damage so far."""
    if not cycles.total <= _MOST_CYCLES:
        raise InputError(f"{name} has {cycles.total:.3g} cycles; the limit is {_MOST_CYCLES:.0e}.")
    whole = _rounded(cycles.count, cycles.ranges, slope)
    if not whole.any():
        raise InputError(f"{name} has only {cycles.total:.2g} cycles in all passes together. Raise repeat.")
    return Cycles(cycles.start, cycles.end, whole)


def joining_cycle(cycles: Cycles) -> Cycles:
    """A sequence must get from its lowest level to its highest: that cycle, unless `cycles` has it."""
    low, high = cycles.low.min(), cycles.high.max()
    if ((cycles.low == low) & (cycles.high == high)).any():
        return Cycles()
    return Cycles(np.array([low]), np.array([high]), np.ones(1))


def whole_and_join(cycles: Cycles, slope: float, name: str) -> tuple[Cycles, Cycles]:
    """Whole cycles for one sequence, and the joining cycle that they need besides, if any.

    Fractional counts are rounded so as to pay for its damage, as far as they can. Whole ones stay.
    """
    whole = whole_cycles(cycles, slope, name)
    join = joining_cycle(whole.merged())
    if len(join):
        inside = (cycles.low >= join.low[0]) & (cycles.high <= join.high[0])
        dropped, kept = cycles[~inside], cycles[inside]
        owed = float(dropped.count @ (dropped.ranges / kept.ranges.max()) ** slope)
        owed -= float(join.ranges[0] / kept.ranges.max()) ** slope
        whole = Cycles(kept.start, kept.end, _rounded(kept.count, kept.ranges, slope, owed))
    return whole[whole.count > 0], join


def _rounded(counts: Floats, ranges: Floats, slope: float, damage_owed: float = 0.0) -> Floats:
    """`damage_owed` is in cycles of the largest range."""
    whole = np.round(counts)
    rows = np.flatnonzero(np.abs(counts - whole) > 1e-9 + 1e-14 * counts)
    rows = rows[np.argsort(-ranges[rows], kind="stable")]
    cycles_owed, most = 0.0, _MOST_GIVING_WAY if damage_owed < 0 else _MOST_ASTRAY
    for row, damage in zip(rows, ((ranges[rows] / ranges.max()) ** slope).tolist(), strict=True):
        floor, fraction = divmod(float(counts[row]), 1.0)
        damage_owed += fraction * damage
        cycles_owed += fraction
        up = cycles_owed > most or (cycles_owed > 1 - _MOST_ASTRAY and damage_owed >= damage / 2)
        whole[row] = floor + up
        damage_owed -= up * damage
        cycles_owed -= up
    return whole


def played_by(totals: Integers, done: Integers | int, parts: int) -> Integers:
    """How many of each row's `totals` fall into the first `done` of `parts` equal parts.

    Rows take their turns at different times, so that rare ones do not meet in one part.
    """
    each, rest = np.divmod(totals, parts)
    lead = ((0.5 + _GOLDEN * np.arange(len(totals))) % 1 * parts).astype(np.int64)
    return np.asarray(each * done + (rest * done + lead) // parts)
