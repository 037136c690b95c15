"""Lets a stream that has fallen behind win back its lead.

A block costs five round trips to the driver. While those take longer than the block lasts, the output drains.
So all blocks that are waiting are fetched in one go, and share their round trips. Each is still handed out,
and checked, by itself.
"""

from __future__ import annotations

import time
from typing import TYPE_CHECKING

import numpy as np

from synth._arrays import Floats

if TYPE_CHECKING:
    from rig._hardware.daq import Daq


class CatchUp:
    def __init__(self, daq: Daq) -> None:
        self._daq = daq
        self._in_hand = np.empty((0, 0))
        self._unwritten: list[Floats] = []
        self._emergency_stop: bool | None = None  # as read since the last fetch
        self._due = 0.0  # when the next fetch should begin, by this computer's clock

    def read(self, samples: int) -> Floats:
        """Every call must ask for the same number of samples."""
        if not self._in_hand.size:
            self._fetch(samples)
        block, self._in_hand = np.hsplit(self._in_hand, [samples])
        return block

    def _fetch(self, samples: int) -> None:
        now, blocks = time.monotonic(), 1
        if now - self._due > samples / self._daq.rate:  # asking costs a round trip, too
            blocks, self._due = max(1, self._daq.waiting() // samples), now
        self._due = min(self._due, now) + samples / self._daq.rate
        self._in_hand, self._emergency_stop = self._daq.read(blocks * samples), None

    def emergency_stop(self) -> bool:
        if self._emergency_stop is None or not self._in_hand.size:
            self._emergency_stop = self._daq.emergency_stop()
        return self._emergency_stop

    def feed_watchdog(self) -> None:
        if not self._in_hand.size:  # only the freshest block vouches for the stand
            self._daq.feed_watchdog()

    def write(self, volts: Floats) -> None:
        if self._in_hand.size:
            self._unwritten.append(volts.copy())
            return
        earlier, self._unwritten = self._unwritten, []
        self._daq.write(np.hstack([*earlier, volts]) if earlier else volts)
