"""A simulated stand, as the engine's hardware."""

import math
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from rig._hardware.protocol import HardwareError
from rig._hardware.simulations import amplifiers, sensors, simulation_of
from rig._stand import Scaling, Stand
from sim._bench import parse_fault
from sim._twins import TwinBench, TwinError, TwinSource
from synth._arrays import Floats
from synth._errors import InputError

__all__ = ["TwinSource", "VirtualStand"]

WATCHDOG_SECONDS = 0.4
_FAILURES = {
    "ao-underflow": "The output ran out of samples.",
    "ai-overflow": "Input samples were overwritten before they were read.",
    "device-removed": "The device has been removed.",
    "frozen-server": "The device does not answer.",
    "silent-instrument": "An instrument does not answer.",
    "late-instrument": "An instrument answers too late.",
}
_UNREACHABLE = ("device-removed", "frozen-server")
_LONGEST_CATCH_UP = 0.25  # seconds


class VirtualStand:
    """The reference stand, generic actuators or a `twin`, scaled as the stand file says.

    Its clock waits for `read`. `speed` is a multiple of real time; without it the stand runs
    as fast as it can.
    """

    paced = False

    def __init__(
        self,
        stand: Stand,
        *,
        variant: int = 0,
        speed: float | None = None,
        faults: Sequence[str] = (),
        start_seconds: float = 0.0,
        twin: TwinSource | None = None,
    ) -> None:
        if speed is not None and not speed > 0:
            raise InputError(f"The speed must be more than 0, not {speed:g}.")
        self.rate = stand.rate
        due = [parse_fault(fault) for fault in faults]
        self.bench = bench = simulation_of(stand, twin, variant, due, start_seconds)
        self.speed = speed
        self._due = 0.0  # on the wall clock
        self._sense, self._amplify = sensors(stand, bench), amplifiers(stand, bench)
        self._resting = self._amplify(Scaling(stand).idle_volts[:, None])
        self._same_sensors = self._sense.plain and list(stand.channel) == list(bench.sensors)
        self._same_actuators = self._amplify.plain and [a.name for a in stand.axes] == list(bench.actuators)
        self._queue: deque[Floats] = deque()
        self._watchdog_samples = round(WATCHDOG_SECONDS * self.rate)
        self._watchdog = math.inf  # samples left
        self._running = False
        self._starved = False
        self._idle_outputs = {name: output.idle for name, output in stand.output.items()}
        self._rest_outputs()

    def fault_due(self, name: str) -> bool:
        return self.bench.active(name)

    def break_off_hung_twin(self) -> None:
        if isinstance(self.bench, TwinBench):
            self.bench.break_off_if_hung()

    def start(self, volts: Floats) -> None:
        self._queue = deque([self._at_bench(volts)])
        self._watchdog = self._watchdog_samples
        self._due = time.monotonic()
        self._running = True

    def write(self, volts: Floats) -> None:
        self._check_stream()
        self._queue.append(self._at_bench(volts))

    def read(self, samples: int) -> Floats:
        self._check_stream()
        try:
            sensed = self._play(self._dequeue(samples))
        except TwinError as error:
            raise HardwareError(
                "twin", str(error), "Correct the twin, then go on with rig resume."
            ) from error
        if self.speed is not None:
            self._wait(samples / self.rate / self.speed)
        self._check_stream()
        return sensed if self._same_sensors else self._sense(sensed)

    def set_enable(self, on: bool) -> None:
        self._check(_UNREACHABLE)
        if on:
            self._check_watchdog()
        self.bench.enabled = on

    def set_output(self, name: str, value: float) -> None:
        self._check(_UNREACHABLE)
        self.bench.set_output(name, value)

    def emergency_stop(self) -> bool:
        if not self.bench.struck:
            return False
        self._check(_UNREACHABLE)
        return self.bench.emergency_stop

    def feed_watchdog(self) -> None:
        self._check(_UNREACHABLE)
        self._check_watchdog()
        if self._running:
            self._watchdog = self._watchdog_samples

    def close(self, idle_volts: Floats) -> None:
        """The bench then runs on for a second, so that it is left as a real one would be found."""
        running, self._running = self._running, False
        with suppress(TwinError):  # the run is over, and takes nothing more from it
            if running and not any(map(self.bench.active, _UNREACHABLE)):
                self._resting = self._at_bench(idle_volts.reshape(-1, 1))
            elif running:  # nothing gets through: it is left to the watchdog
                self._play(self._resting.repeat(max(0, int(self._watchdog)), axis=1))
        self.bench.enabled = False
        self._rest_outputs()
        with suppress(TwinError):
            if running:
                self.bench.step(self._resting.repeat(round(self.rate), axis=1))
        self.bench.close()

    def _rest_outputs(self) -> None:
        for name, idle in self._idle_outputs.items():
            self.bench.set_output(name, idle)

    def _at_bench(self, volts: Floats) -> Floats:
        return volts.copy() if self._same_actuators else self._amplify(volts)

    def _dequeue(self, samples: int) -> Floats:
        queue = self._queue
        if queue and queue[0].shape[1] == samples:
            return queue.popleft()
        volts = np.concatenate([self._resting[:, :0], *queue], axis=1)
        self._starved = volts.shape[1] < samples
        queue.clear()
        if volts.shape[1] > samples:
            queue.extend(
                np.split(volts[:, samples:], range(samples, volts.shape[1] - samples, samples), axis=1)
            )
        return volts[:, :samples]

    def _play(self, volts: Floats) -> Floats:
        left = self._watchdog
        self._watchdog -= volts.shape[1]
        if self._watchdog > 0 or left <= 0:
            return self.bench.step(volts)
        before = self.bench.step(volts[:, : int(left)])
        self.bench.enabled = False
        return np.concatenate([before, self.bench.step(volts[:, int(left) :])], axis=1)

    def _wait(self, seconds: float) -> None:
        now = time.monotonic()
        self._due = max(self._due, now - _LONGEST_CATCH_UP) + seconds
        if self._due > now:
            time.sleep(self._due - now)

    def _check(self, faults: Sequence[str]) -> None:
        if self.bench.struck:
            for name in filter(self.bench.active, faults):
                raise HardwareError(name, f"{_FAILURES[name]} (This fault was injected.)")

    def _check_stream(self) -> None:
        if not self._running:
            raise HardwareError("not-running", "The virtual stand has not been started, or has been closed.")
        if self._starved:
            raise HardwareError("ao-underflow", _FAILURES["ao-underflow"])
        if self.bench.struck:
            self._check(tuple(_FAILURES))

    def _check_watchdog(self) -> None:
        if self._watchdog <= 0:
            raise HardwareError("watchdog", "The watchdog got no signal in time and has disabled the stand.")
