"""The virtual reference stand, behind volts."""

import math
import random
from collections.abc import Iterable

import numpy as np

from sim._bench.faults import Fault
from sim._bench.parameters import Parameters
from sim._bench.signals import ACTUATORS, IDLE, SENSORS
from sim._plant import Plant
from synth._arrays import Floats
from synth._errors import InputError

__all__ = ["ACTUATORS", "IDLE", "SENSORS", "Bench"]


class Bench:
    """Starts disabled and at idle. The result does not depend on the length of the blocks.

    `start_seconds` is test time already run: the oil is that warm, and faults keep to that clock.
    `faulty_sensor` is the one that a broken wire or a stuck sensor strikes.
    """

    def __init__(
        self,
        variant: int = 0,
        *,
        rate: float = 1000.0,
        seed: int = 0,
        faults: Iterable[Fault] = (),
        start_seconds: float = 0.0,
        faulty_sensor: str = "pump_pressure",
    ) -> None:
        if variant < 0:
            raise InputError(f"The variant must be 0 or more, not {variant}.")
        parameters = Parameters.of_variant(variant)
        noise_seed = random.Random(f"{variant} {seed} {float(start_seconds)}").getrandbits(64)
        self._plant = Plant(
            parameters.constants(),
            parameters.cardan_table(),
            rate,
            noise_seed,
            parameters.temperature(start_seconds),
        )
        self.rate = rate
        self._start_seconds = start_seconds
        self._faulty_sensor = faulty_sensor
        self._sample = 0
        self._enabled = False
        self._last = np.empty((2, len(SENSORS), 0))
        self._active: set[str] = set()
        self._coming = sorted(((f.seconds - start_seconds) * rate - 1e-6, f.name) for f in faults)
        self._strike_due()

    @property
    def seconds(self) -> float:
        return self._start_seconds + self._sample / self.rate

    @property
    def enabled(self) -> bool:
        """The enable line. The E-stop is hard-wired, and unloads the stand whatever this says."""
        return self._enabled

    @enabled.setter
    def enabled(self, on: bool) -> None:
        self._enabled = on
        self._plant.live = on and not self.emergency_stop

    @property
    def emergency_stop(self) -> bool:
        return "e-stop" in self._active

    @property
    def true_load(self) -> Floats:
        """The last step in physical units, without noise or sensor faults. For tests only."""
        load: Floats = self._last[1]
        return load

    def step(self, volts: Floats) -> Floats:
        """Rows of `ACTUATORS` in, rows of `SENSORS` out. A sample is sensed as its set-point is sent."""
        samples = volts.shape[1]
        out = np.empty((2, len(SENSORS), samples))
        done = 0
        while done < samples:
            stop = samples
            if self._coming and (ahead := self._coming[0][0] - self._sample) < samples - done:
                stop = done + math.ceil(ahead)
            self._plant.run(volts, out, done, stop)
            self._sample += stop - done
            done = stop
            self._strike_due()
        self._last = out
        sensed: Floats = out[0]
        return sensed

    def active(self, name: str) -> bool:
        """Whether this fault has struck."""
        return name in self._active

    def inject(self, name: str) -> None:
        """Lets a fault strike now."""
        self._active.add(Fault(name, 0.0).name)
        plant, sensor = self._plant, list(SENSORS).index(self._faulty_sensor)
        match name:
            case "e-stop":
                plant.live = False
            case "over-pressure":
                plant.runaway = True
            case "broken-wire":
                plant.hold_sensor(sensor, SENSORS[self._faulty_sensor].open_circuit)
            case "stuck-sensor":
                plant.hold_sensor(sensor)
            case "burst-hose":
                plant.burst = True
            case "broken-shaft":
                plant.broken = True
            case "hot-oil":
                plant.overheat()
            case "fatigue":
                plant.cracking = True
            case "leak":
                plant.leaking = True
            case "weak-pump":
                plant.weak = True

    def _strike_due(self) -> None:
        while self._coming and self._coming[0][0] <= self._sample:
            self.inject(self._coming.pop(0)[1])
