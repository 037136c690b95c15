"""Taking the corners and the fast ripple out of a signal, without moving its turning points."""

import numpy as np

from synth._arrays import Floats, Integers
from synth._sequences.shaping import half_cosine

_WINDOWS = (0.6, 0.3)  # in shortest half cycles; the second smooths what mending the first has left
_CLEARANCE = 0.1  # gates by which the rest of a half cycle stays short of its turning points
_RIPPLE = 0.9  # gates by which it may fall back


def rounded(signal: Floats, turns: Integers, points: Floats, shortest: float, gate: float) -> Floats:
    """Smoothed over less than `shortest` samples. Above `gate` it turns only at `turns`, on `points`."""
    lengths, ranges = np.diff(turns), np.diff(points)
    half = np.repeat(np.arange(len(lengths)), lengths)
    since = np.arange(1, len(signal)) - turns[half]
    blend = half_cosine(since / lengths[half])
    reach = np.minimum(lengths, shortest)[half]
    near = [np.minimum(gap / reach, 1) for gap in (since, lengths[half] - since)]
    leaving, arriving = (reach * share * (1 - share**2) ** 2 for share in near)
    for width in _WINDOWS:
        signal = _smoothed(signal, round(width * shortest / 2))
        # Smoothing lowers a peak and, if its sides differ, shifts it. Both are undone.
        missing, tilt = points - signal[turns], np.gradient(signal)[turns]
        signal[1:] += missing[half] + np.diff(missing)[half] * blend
        signal[1:] += tilt[half + 1] * arriving - tilt[half] * leaving

    sizes, signs = np.abs(ranges), np.sign(ranges)[half]
    clearance = (_CLEARANCE * np.minimum(sizes, gate))[half]
    least, most = clearance * near[0] ** 2, sizes[half] - clearance * near[1] ** 2
    risen = np.clip(signs * (signal[1:] - points[half]), least, most)
    before = (np.cumsum(sizes) - sizes)[half]
    risen = np.maximum(risen, np.maximum.accumulate(before + risen) - before - _RIPPLE * gate)
    signal[1:] = points[half] + signs * risen
    signal[turns] = points
    return np.asarray(np.clip(signal, points.min(), points.max()))


def _smoothed(signal: Floats, reach: int) -> Floats:
    """Mirrored at its ends, where it therefore comes to rest."""
    window = np.hanning(2 * reach + 3)[1:-1]
    return np.convolve(np.pad(signal, reach, mode="reflect"), window / window.sum(), mode="valid")
