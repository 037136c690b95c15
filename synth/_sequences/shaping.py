"""From turning points to samples."""

from dataclasses import dataclass

import numpy as np

from synth._arrays import Floats, Integers

_CORNER = 0.25  # of a straight ramp, at most, at each end


@dataclass(frozen=True)
class Pace:
    """How fast a channel may move."""

    fastest: float  # units a second
    shortest: float  # seconds for a half cycle

    def least(self, ranges: Floats) -> Floats:
        """Seconds for half cosines over `ranges`. Staying where one is takes none."""
        return np.where(ranges > 0, np.maximum(np.pi / 2 * ranges / self.fastest, self.shortest), 0.0)


def half_cosine(share: Floats) -> Floats:
    return 0.5 - 0.5 * np.cos(np.pi * share)


def _straight(share: Floats, corner: Floats) -> Floats:
    """A line from 0 to 1 that starts and ends in parabolas, each `corner` long."""
    near = np.minimum(share, 1 - share)
    risen = np.where(near < corner, near**2 / (2 * corner), near - corner / 2) / (1 - corner)
    return np.where(share < 0.5, risen, 1 - risen)


def render(levels: Floats, starts: Integers, ramps: Integers, samples: int, corner: float | None) -> Floats:
    """Samples 0 to `samples` of a signal that leaves each level at `starts` and has the next `ramps` later.

    Ramps are half cosines, or straight with corners that are rounded over `corner` samples.
    """
    signal = np.full(samples + 1, levels[0])
    if not len(starts):
        return signal
    step = np.repeat(np.arange(len(starts)), np.diff(starts, append=samples))
    length = np.maximum(ramps, 1)[step]
    share = np.minimum((np.arange(starts[0] + 1, samples + 1) - starts[step]) / length, 1.0)
    risen = half_cosine(share) if corner is None else _straight(share, np.minimum(corner / length, _CORNER))
    moved = levels[step] + np.diff(levels)[step] * risen
    signal[starts[0] + 1 :] = np.where(share < 1, moved, levels[step + 1])
    return signal


def warp(signal: Floats, turns: Integers, old_points: Floats, new_points: Floats) -> Floats:
    """`signal`, which has `old_points` at the samples `turns`, stretched between them to have `new_points`.

    The first turn may be -1, the sample before the signal.
    """
    shifts = np.asarray(new_points, dtype=np.float64) - old_points
    if not shifts.any():
        return signal.copy()
    # Points that share a sample move as one: with the end that they belong to, or else with the furthest.
    ranking = np.abs(shifts)
    ranking[[0, -1]] = np.inf
    order = np.lexsort((-ranking, turns))
    kept = order[np.diff(turns[order], prepend=-2) > 0]
    turns, old, shifts = turns[kept], old_points[kept], shifts[kept]
    warped: Floats = signal + shifts[-1]
    warped[: turns[0] + 1] = signal[: turns[0] + 1] + shifts[0]
    inside = slice(turns[0] + 1, turns[-1] + 1)
    lengths, ranges, changes = np.diff(turns), np.diff(old), np.diff(shifts)
    step = np.repeat(np.arange(len(lengths)), lengths)
    # Where the signal hardly moves it cannot be stretched, and the shift is blended in over time.
    flat = np.abs(ranges) <= np.abs(changes) / 2
    risen = np.clip((signal[inside] - old[step]) / np.where(flat, 1.0, ranges)[step], 0, 1)
    if (blended := np.flatnonzero(flat[step])).size:
        at = step[blended]
        risen[blended] = half_cosine((blended + inside.start - turns[at]) / lengths[at])
    warped[inside] = signal[inside] + shifts[step] + changes[step] * risen
    warped[turns[turns >= 0]] = np.asarray(new_points)[kept][turns >= 0]
    return warped
