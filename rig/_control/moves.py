"""Smooth moves that are no part of a programme: ramps, braking and setting off again."""

from collections.abc import Sequence

import numpy as np

from rig._stand import Axis
from synth._arrays import Floats

# A ramp takes so many times the least time, and at least so many seconds. Only a halt goes to idle more
# quickly: an axis that has only held a level has no model of its lag, or of how it pulls the others along.
_HALTING = 3.0, 0.5
_PLANNED = 4.0, 1.5
_FEELING_SECONDS = 12.0  # for a whole span


def half_cosine(start: Floats, end: Floats, samples: int) -> Floats:
    """(axes, samples), from one sample after `start` to `end`."""
    share = (1 - np.cos(np.pi * np.arange(1, samples + 1) / samples)) / 2
    path: Floats = start[:, None] + np.outer(end - start, share)
    return path


def ramp_seconds(
    axes: Sequence[Axis], start: Floats, end: Floats, *, feeling: bool = False, halting: bool = False
) -> float:
    """All axes ramp together, so a sum that is within its limit at both ends stays within it.

    A ramp that is `feeling` its way is slow enough for the model to learn the gain before it arrives. On the
    way back towards idle a wrong gain matters ever less.
    """
    ways = [(abs(b - a), axis) for axis, a, b in zip(axes, start, end, strict=True)]
    least = max(np.pi / 2 * way / axis.fastest for way, axis in ways)
    slowness, shortest = (
        _HALTING if halting and np.array_equal(end, [axis.idle for axis in axes]) else _PLANNED
    )
    outward = (
        abs(b - np.clip(b, min(a, axis.idle), max(a, axis.idle))) / axis.span
        for axis, a, b in zip(axes, start, end, strict=True)
    )
    return float(max(slowness * least, shortest, feeling * _FEELING_SECONDS * max(outward)))


def _at(signal: Floats, times: Floats) -> Floats:
    return np.array([np.interp(times, np.arange(signal.shape[1]), row) for row in signal])


def braked(signal: Floats) -> Floats:
    """The same path in twice the time, slowing evenly to rest at its end. It adds no reversal."""
    samples = signal.shape[1]
    share = np.arange(1, 2 * samples + 1) / (2 * samples)
    return _at(signal, samples * (1 - (1 - share) ** 2) - 1)


def set_off(signal: Floats) -> Floats:
    """The same path in twice the time, speeding up evenly from rest."""
    samples = signal.shape[1]
    share = np.arange(1, 2 * samples + 1) / (2 * samples)
    return _at(signal, samples * share**2 - 1)


def next_turning_point(signal: Floats, spans: Floats, earliest: int) -> int:
    """The first sample from `earliest` on at which the axis that moves most comes to rest."""
    ahead = signal[:, earliest:]
    if ahead.shape[1] < 3:
        return int(signal.shape[1]) - 1
    steps = np.diff(ahead[np.argmax(np.ptp(ahead, axis=1) / spans)])
    turns = np.flatnonzero(steps * steps[0] <= 0)
    return earliest + int(turns[0] if len(turns) else len(steps))
