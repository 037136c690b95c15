"""From the raw readings to the signal that is counted and recorded."""

import numpy as np
from scipy.signal import butter, sosfilt, sosfilt_zi

from rig._engine.guard import plausible_range
from rig._stand.model import Stand
from synth._arrays import Floats

_ORDER = 4


class Conditioner:
    def __init__(self, stand: Stand, rate: float) -> None:
        self._low, self._high = plausible_range(stand)
        self._filter = butter(_ORDER, stand.lowpass, fs=rate, output="sos") if stand.lowpass else None
        self._state: Floats | None = None
        self._sound = np.clip(0.0, self._low, self._high)
        for axis in stand.axes:
            self._sound[axis.row] = axis.idle

    def __call__(self, raw: Floats) -> Floats:
        """A reading that no sound sensor gives is no load: the last sound one stands in for it."""
        sound = (raw >= self._low) & (raw <= self._high)
        if not sound.all():
            latest = np.maximum.accumulate(sound * np.arange(1, raw.shape[1] + 1), axis=1)
            raw = np.take_along_axis(np.concatenate([self._sound, raw], axis=1), latest, axis=1)
        self._sound = raw[:, -1:]
        if self._filter is not None:
            if self._state is None:
                self._state = sosfilt_zi(self._filter)[:, None] * raw[:, :1]
            raw, self._state = sosfilt(self._filter, raw, zi=self._state)
        return raw.astype(np.float32).astype(np.float64)  # exactly what the file will hold
