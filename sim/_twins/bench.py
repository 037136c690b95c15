"""A twin behind volts."""

import time
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from sim._bench import PLANT_FAULTS, Fault, Scale, Simulation
from sim._twins._loops import Sensors
from sim._twins.fmu import FmuTwin
from sim._twins.model import Twin, TwinError, TwinSource, described
from sim._twins.python_file import twin_class
from synth._arrays import Floats
from synth._errors import InputError

# Of span, rms: one step of a 16-bit converter. A reading without any noise passes for a stuck sensor.
TWIN_NOISE = 2.0**-16
_HUNG_SECONDS = 5.0  # in one call; a twin may be slow, or compile itself first
_OUTSIDE_THE_PLANT = ("e-stop", "broken-wire", "stuck-sensor")


def refuse_plant_faults(faults: Sequence[Fault]) -> None:
    for fault in faults:
        if fault.name in PLANT_FAULTS and fault.name not in _OUTSIDE_THE_PLANT:
            raise InputError(f"Only the reference stand can have the fault {fault.name}.")


class TwinBench(Simulation):
    """`outputs` holds each slow output's unit and idle value. `noise` is the sensors', in spans rms."""

    def __init__(
        self,
        source: TwinSource,
        sensors: Mapping[str, Scale],
        actuators: Mapping[str, Scale],
        idle: Mapping[str, float],
        *,
        rate: float,
        faults: Sequence[Fault] = (),
        start_seconds: float = 0.0,
        outputs: Mapping[str, tuple[str, float]] | None = None,
        noise: float = TWIN_NOISE,
    ) -> None:
        refuse_plant_faults(faults)
        self._source = source
        self._name = f"The twin {source}" if isinstance(source, Path) else "The twin"
        self._failure: TwinError | None = None
        self._live = False
        self._called_at: float | None = None  # while a call to the twin is under way
        lines = [(scale.per_volt, scale.to_value(0.0)) for scale in actuators.values()]
        self._per_volt, self._at_zero_volts = np.array(lines).T[:, :, None]
        self._sensors = Sensors(
            np.array([(1 / s.per_volt, s.to_volts(0.0), noise * np.ptp(s.volts)) for s in sensors.values()]),
            round(start_seconds * rate),
        )
        self._unsent: dict[str, float] = {}  # slow outputs; a twin hears of them before its next step
        self._reading = np.array([s.to_volts(idle.get(name, s.values[0])) for name, s in sensors.items()])
        self._held: dict[int, float] = {}
        super().__init__(
            sensors,
            actuators,
            idle,
            rate=rate,
            faults=faults,
            start_seconds=start_seconds,
            faulty_sensor=next(iter(actuators)),
        )
        self.twin = self._open(outputs or {})

    def _open(self, outputs: Mapping[str, tuple[str, float]]) -> Twin:
        source = self._source
        if isinstance(source, Path):
            if not source.is_file():
                raise InputError(f"{self._name} is not a file.")
            if source.suffix.lower() == ".fmu":
                return FmuTwin(source, self.sensors, self.actuators, self.idle, outputs, self.rate)
        make = twin_class(source) if isinstance(source, Path) else source
        try:
            twin = make(self.rate)
        except (Exception, SystemExit) as error:
            raise InputError(f"{self._name} failed in Twin(rate): {described(error, source)}.") from error
        if not callable(getattr(twin, "step", None)):
            raise InputError(f"{self._name} has no method step(self, set_points, enabled).")
        return twin

    def set_output(self, name: str, value: float) -> None:
        super().set_output(name, value)
        self._unsent[name] = value

    def close(self) -> None:
        if isinstance(self.twin, FmuTwin):
            self.twin.close()

    def _run(self, volts: Floats, out: Floats, start: int, stop: int) -> None:
        if self._failure:
            raise self._failure
        if self._unsent:
            unsent, self._unsent = self._unsent, {}
            for name, value in unsent.items() if hasattr(self.twin, "set_output") else ():
                self._called("set_output", name, value)
        set_points = volts[:, start:stop] * self._per_volt + self._at_zero_volts
        true = self._checked(self._called("step", set_points, self._live), stop - start)
        if not self._sensors.sense(true, out, start):
            row, column = np.argwhere(~np.isfinite(true))[0]
            value_text = "NaN" if np.isnan(true[row, column]) else "infinity"
            raise self._failed(f"step returned {value_text} for {list(self.sensors)[row]}")
        for row, held in self._held.items():
            out[0, row, start:stop] = held
        self._reading = out[0, :, stop - 1]

    def break_off_if_hung(self) -> None:
        """From a signal handler, so that the error is raised inside the call that does not return."""
        if self._called_at is not None and (waited := time.monotonic() - self._called_at) > _HUNG_SECONDS:
            raise TimeoutError(f"it was stopped after {waited:.0f} s without an answer")

    def _called(self, method: str, *arguments: object) -> object:
        self._called_at = time.monotonic()
        try:
            return getattr(self.twin, method)(*arguments)
        except (Exception, SystemExit) as error:
            raise self._failed(f"{method} raised {described(error, self._source)}") from error
        finally:
            self._called_at = None

    def _checked(self, answer: object, samples: int) -> Floats:
        try:
            values = np.asarray(answer)
        except ValueError:  # rows of unequal length
            values = np.asarray(None)
        if values.dtype.kind not in "fiub":
            raise self._failed(f"step returned {type(answer).__name__}, which is no array of real numbers")
        if values.shape != (shape := (len(self.sensors), samples)):
            raise self._failed(
                f"step returned the shape {values.shape}, not {shape}: one row each for "
                f"{', '.join(self.sensors)}, and a column for each sample"
            )
        return values.astype(np.float64, copy=False)

    def _failed(self, what: str) -> TwinError:
        self._failure = TwinError(f"{self._name} failed at {self.seconds:.2f} s: {what}.")
        return self._failure

    def _power(self, on: bool) -> None:
        self._live = on

    def _hold_sensor(self, row: int, volts: float | None) -> None:
        self._held[row] = float(self._reading[row]) if volts is None else volts

    def _strike(self, name: str) -> None:
        """What breaks inside a twin is up to the twin."""
