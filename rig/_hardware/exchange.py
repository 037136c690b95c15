"""Shares out the calls to the driver, so that a slow bus keeps up and a stall is made good at once.

The stream itself only reads the analog input. While it waits for a block, a second thread makes the other
calls: one for the watchdog, the output or the counters, in turn, and one for the digital inputs. After a
stall one call fetches all the blocks that are waiting. They are still handed out, and checked, one by one.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rig._hardware.device import STALL_ADVICE
from rig._hardware.protocol import HardwareError
from rig._hardware.sample_clock import SampleClock
from rig._stand import Stand, Wiring
from synth._arrays import Floats

if TYPE_CHECKING:
    from rig._hardware.daq import Daq
    from rig._hardware.lines import Contacts

_STALL_SECONDS = 0.1  # behind the device; less is not worth a line in the journal
_FEED_BLOCKS = 2
_WRITE_SECONDS = 0.08
_COUNT_SECONDS = 0.08
_PATIENCE = 1.5  # a call that is this overdue no longer waits for its turn
_QUICKEST_RELAY = 0.09  # seconds, should it be set shorter than the stand file says
_RELAY_SECONDS = 0.25  # for the enable signal to arrive


@dataclass
class Margin:
    """How the stream has kept up so far, in seconds."""

    longest_lag: float = 0.0  # from the end of a block to its check
    longest_silence: float = 0.0  # between two feedings of the watchdog
    shortest_queue: float = math.inf  # of output, when more was written
    mean_lag: float = 0.0
    call: float = 0.0  # the mean for one call to the driver, there and back
    rounds: int = 0


class Exchange:
    def __init__(self, daq: Daq, stand: Stand, wiring: Wiring, now: Callable[[], float] | None) -> None:
        self.margin = Margin()
        self.stall = 0.0  # seconds, until somebody has taken note
        self.failed = False  # from then on only reading is tried in earnest
        self._daq = daq
        self._streams = daq.streams
        self._rate = rate = daq.streams.rate
        self._clock = SampleClock(rate, now)
        self._wiring = wiring
        self._watchdog = round(wiring.watchdog * rate)
        self._write_every = round(min(_WRITE_SECONDS, wiring.lead * 2 / 3) * rate)
        windows = [c.input.window for c in stand.channel.values() if c.input.kind == "counter"]
        self._count_every = min(_COUNT_SECONDS, *windows) * rate if windows else math.inf
        self._in_hand = np.empty((0, 0))
        self._unwritten: list[Floats] = []
        # Where the clock waits for each read there is no time to be won, and the order stays fixed.
        self._beside = ThreadPoolExecutor(1, "driver calls") if now else None
        self._calls: Future[Contacts] | None = None  # of this round, until their result is taken
        self._contacts: Contacts | None = None  # as read in this round
        self._feed_wanted = False
        self._block = 0
        self._enabled_at: int | None = None
        self._arrived = False  # the enable signal, at the drives
        # In samples since the start:
        self._handed = self._written = self._counted = 0
        self._fed = self._fed_after = 0  # by the device's clock, and by what had been handed out

    def start(self, volts: Floats) -> None:
        self._daq.start(volts)
        self._written = volts.shape[1]
        self._daq.feed_watchdog()

    def read(self, samples: int) -> Floats:
        """Every call must ask for the same number of samples."""
        if not self._in_hand.size:
            self._fetch(samples)
        if self._handed + samples > self._fed + self._watchdog and not self.failed:
            raise self._lapse()  # before the engine can take the falling load for a broken specimen
        block, self._in_hand = self._in_hand[:, :samples], self._in_hand[:, samples:]
        self._handed += samples
        return block

    def _fetch(self, samples: int) -> None:
        streams, margin = self._streams, self.margin
        self._await_calls()
        self._contacts, self._block = None, samples
        if self._beside:
            self._calls = self._beside.submit(self._call_beside, self._calls_due())
        else:
            self._make(self._calls_due())
        blocks = self._clock.blocks_to_read(samples)
        first = streams.acquired + samples
        self._in_hand = streams.read(blocks * samples)
        self._clock.delivered(streams.acquired)
        lag = (self._clock.taken() - first) / self._rate
        margin.rounds += 1
        margin.longest_lag = max(margin.longest_lag, lag)
        margin.mean_lag += (lag - margin.mean_lag) / margin.rounds
        if lag >= _STALL_SECONDS and blocks > 1:
            self.stall = lag

    def _calls_due(self) -> list[Callable[[], None]]:
        """One in a round, unless another is overdue."""
        calls: list[Callable[[], None]] = []

        def due(waited: float, every: float) -> bool:
            return waited >= every * (_PATIENCE if calls else 1) - 1

        if self._feed_wanted and self._handed - self._fed_after >= _FEED_BLOCKS * self._block:
            self._fed_after = self._handed
            calls.append(self._feed)
        self._feed_wanted = False
        if self._unwritten and due(sum(part.shape[1] for part in self._unwritten), self._write_every):
            calls.append(partial(self._write, np.hstack(self._unwritten)))
            self._unwritten = []
        if due(self._handed - self._counted, self._count_every):
            self._counted = self._handed
            calls.append(partial(self._streams.read_counters, self._streams.acquired))
        return calls

    def _make(self, calls: list[Callable[[], None]]) -> None:
        for call in calls:
            try:
                call()
            except HardwareError:
                if not self.failed:
                    raise

    def _call_beside(self, calls: list[Callable[[], None]]) -> Contacts:
        self._make(calls)
        return self._read_contacts()

    def _read_contacts(self) -> Contacts:
        asked, margin = self._clock.seconds(), self.margin
        contacts = self._daq.inputs.read()
        margin.call += (self._clock.seconds() - asked - margin.call) / (margin.rounds + 1)
        return contacts

    def _await_calls(self) -> Contacts | None:
        calls, self._calls = self._calls, None
        try:
            return calls.result() if calls else None
        except HardwareError:
            if not self.failed:
                raise
            return None

    def contacts(self) -> Contacts:
        if self._contacts is None or not self._block:
            self._contacts = self._await_calls() or self._read_contacts()
            if self._contacts.enabled is not None and not self._contacts.emergency_stop and not self.failed:
                self._check_feedback(self._contacts.enabled)
        return self._contacts

    def _check_feedback(self, high: bool) -> None:
        if self._enabled_at is None:
            return
        if high:
            self._arrived = True
        elif self._arrived and self._silence() > self._watchdog - 2 * self._block:
            return  # the watchdog's doing, which `read` reports once it has handed out what came before
        elif self._arrived or self._handed - self._enabled_at > _RELAY_SECONDS * self._rate:
            what = "has dropped" if self._arrived else "has not arrived"
            raise HardwareError(
                "enable-feedback",
                f"The enable line is high, but the signal at the drives {what}.",
                "Check the watchdog relay, its time and its wires with rig doctor --enable.",
            )

    def set_enable(self, on: bool) -> None:
        if on and self._daq.inputs.read().enabled:
            raise HardwareError(
                "enable-feedback",
                "The drives are enabled although the enable line is low, so nothing could switch them off.",
                "Look for a welded contact or a short circuit in the enable circuit.",
            )
        self._enabled_at, self._arrived = self._handed if on else None, False
        self._daq.set_enable(on)

    def feed_watchdog(self) -> None:
        self._feed_wanted = not self._in_hand.size  # only the freshest block vouches for the stand

    def _feed(self) -> None:
        """A relay that has dropped would close again, at whatever the outputs have come to. So once it may
        have, it gets no further heartbeat, and `read` or `contacts` reports that."""
        relay = self._wiring.heartbeat is not None and self._arrived and not self.failed
        if relay and self._silence() > _QUICKEST_RELAY * self._rate and not self._daq.inputs.read().enabled:
            return
        if (silence := self._silence()) >= self._watchdog and not self.failed:
            return
        self._daq.feed_watchdog()
        if relay and self._silence() >= self._watchdog:  # a stall within that very call
            self._daq.set_enable(False)
            return
        self.margin.longest_silence = max(self.margin.longest_silence, silence / self._rate)
        self._fed += silence

    def _silence(self) -> int:
        return self._clock.taken() - self._fed

    def _lapse(self) -> HardwareError:
        return HardwareError(
            "watchdog",
            f"The computer stalled for {self._silence() / self._rate:.2f} s, longer than the watchdog's "
            f"{self._wiring.watchdog:g} s.",
            STALL_ADVICE,
        )

    def write(self, volts: Floats) -> None:
        self._streams.check(volts)
        self._unwritten.append(volts.copy())

    def _write(self, volts: Floats) -> None:
        queue = (self._written - self._clock.taken()) / self._rate
        self.margin.shortest_queue = min(self.margin.shortest_queue, queue)
        self._written += volts.shape[1]
        if self._silence() < self._watchdog or self.failed:  # else its error would come before the lapse
            self._streams.write(volts)

    def playing(self) -> int:
        return self._clock.taken() - self._handed

    def stop_output(self) -> range:
        self._await_calls()
        before = self.playing()
        self._streams.stop_output()
        stopped = self.playing()
        self._unwritten = []
        restart = stopped + min(2 * (stopped - before), 4 * self._block)  # after two more calls
        self._written = self._handed + restart
        return range(stopped, restart)

    def start_output(self, volts: Floats) -> None:
        self._streams.start_output(volts)
        self._written += volts.shape[1]

    def close(self) -> None:
        if self._beside:
            self._beside.shutdown()
