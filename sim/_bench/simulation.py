"""What all simulated stands share: the clock, the enable line, and the faults that fall due."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping

import numpy as np

from sim._bench.channel_faults import channel_faults
from sim._bench.faults import Fault
from sim._bench.signals import Scale
from synth._arrays import Floats


class Simulation(ABC):
    """A stand behind volts. It starts disabled and at idle.

    `sensors` and `actuators` are its connectors, in the order of its rows. `start_seconds` is test time
    already run, and faults keep to that clock. `faulty_sensor` is the one that a broken wire or a stuck
    sensor strikes.
    """

    def __init__(
        self,
        sensors: Mapping[str, Scale],
        actuators: Mapping[str, Scale],
        idle: Mapping[str, float],
        *,
        rate: float,
        faults: Iterable[Fault],
        start_seconds: float,
        faulty_sensor: str,
    ) -> None:
        self.sensors = sensors
        self.actuators = actuators
        self.idle = idle
        self.rate = rate
        self.outputs: dict[str, float] = {}  # the slow ones that have been set
        self._start_seconds = start_seconds
        self._faulty_sensor = faulty_sensor
        self._sample = 0
        self._enabled = False
        self._last = np.empty((2, len(sensors), 0))
        self.struck: set[str] = set()
        faults = list(faults)
        self._channel_faults = channel_faults(faults, sensors, actuators, idle, rate, faulty_sensor)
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
        self._power(on and not self.emergency_stop)

    @property
    def emergency_stop(self) -> bool:
        return "e-stop" in self.struck

    @property
    def true_load(self) -> Floats:
        """The last step in physical units, without noise or sensor faults. For tests only."""
        load: Floats = self._last[1]
        return load

    def step(self, volts: Floats) -> Floats:
        """Rows of `actuators` in, rows of `sensors` out. A sample is sensed as its set-point is sent."""
        samples = volts.shape[1]
        out = np.empty((2, len(self.sensors), samples))
        if self._channel_faults:
            seconds, volts = self.seconds, volts.copy()
            for fault in self._channel_faults:
                fault.bend_set_points(volts, seconds)
        done = 0
        while done < samples:
            stop = samples
            if self._coming and (ahead := self._coming[0][0] - self._sample) < samples - done:
                stop = done + math.ceil(ahead)
            self._run(volts, out, done, stop)
            self._sample += stop - done
            done = stop
            self._strike_due()
        for fault in self._channel_faults:
            fault.bend_readings(out, seconds)
        self._last = out
        sensed: Floats = out[0]
        return sensed

    def set_output(self, name: str, value: float) -> None:
        self.outputs[name] = value

    def close(self) -> None:  # noqa: B027
        """Frees what it holds outside Python, if anything."""

    def active(self, name: str) -> bool:
        """Whether this fault has struck."""
        return name in self.struck

    def inject(self, name: str) -> None:
        """Lets a fault strike now."""
        self.struck.add(Fault(name, 0.0).name)
        row = list(self.sensors).index(self._faulty_sensor)
        match name:
            case "e-stop":
                self._power(False)
            case "broken-wire":
                self._hold_sensor(row, self.sensors[self._faulty_sensor].open_circuit)
            case "stuck-sensor":
                self._hold_sensor(row, None)
            case _:
                self._strike(name)

    def _strike_due(self) -> None:
        while self._coming and self._coming[0][0] <= self._sample:
            self.inject(self._coming.pop(0)[1])

    @abstractmethod
    def _run(self, volts: Floats, out: Floats, start: int, stop: int) -> None:
        """Plays these columns of `volts`. `out[0]` gets the sensors' volts, `out[1]` the true values."""

    @abstractmethod
    def _power(self, on: bool) -> None:
        """Whether the actuators follow their set-points."""

    @abstractmethod
    def _hold_sensor(self, row: int, volts: float | None) -> None:
        """From now on the sensor reads `volts`, or else what it read last."""

    @abstractmethod
    def _strike(self, name: str) -> None:
        """Any other fault. Of those that are not the plant's, only the time is kept."""
