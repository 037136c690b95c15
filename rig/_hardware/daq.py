"""An NI X Series card or CompactDAQ chassis: its lines, its watchdog and the order of things."""

import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

import numpy as np
from nidaqmx.constants import Level, WatchdogAOExpirState
from nidaqmx.errors import DaqError, DaqResourceWarning
from nidaqmx.stream_readers import DigitalSingleChannelReader
from nidaqmx.stream_writers import AnalogMultiChannelWriter, DigitalSingleChannelWriter
from nidaqmx.system.watchdog import AOExpirationState, DOExpirationState

from rig._hardware.driver import Driver, explained
from rig._hardware.protocol import HardwareError
from rig._hardware.streams import TIMEOUT, Streams, add_outputs, stream_roles
from rig._stand.model import Stand
from rig._stand.wiring import LONGEST_WATCHDOG, Wiring, terminals
from synth._arrays import Floats


class Daq:
    """Call `open` first, and `close` even if that fails."""

    def __init__(self, stand: Stand, wiring: Wiring) -> None:
        self._stand = stand
        self._wiring = wiring
        self._driver = Driver(wiring.server)
        self._tasks: dict[str, Any] = {}
        self._enable: Any = None
        self._outputs_ours = False
        self._fed_at: float | None = None

    @property
    def rate(self) -> float:
        return self._streams.rate

    def open(self, idle_volts: Floats) -> None:
        """Takes over the device, disabled and at idle, in whatever state it was left."""
        with explained():
            system = self._driver.system()
            self._check_devices(system)
            with self._driver.patient():
                if self._driver.remote:
                    self._clear_orphans()
                # Nothing less frees a chassis whose watchdog has expired.
                system.devices[self._wiring.device].reset_device()
                self._open_lines()
                self._set_outputs(idle_volts)
                self._outputs_ours = True
                self._open_watchdog(idle_volts)
                self._streams = Streams(self._stand, self._wiring.device, self._new_task)

    def start(self, volts: Floats) -> None:
        with explained():
            # A chassis starts its watchdog only while no other task is running.
            self._tasks["watchdog"].start()
            self._fed_at = time.monotonic()
            with self._fed_meanwhile(), self._driver.patient():
                self._tasks["enable"].start()
                self._tasks["emergency-stop"].start()
                self._streams.start(volts)
        self.feed_watchdog()

    def write(self, volts: Floats) -> None:
        with explained():
            self._streams.write(volts)

    def read(self, samples: int) -> Floats:
        with explained():
            return self._streams.read(samples)

    def waiting(self) -> int:
        """Input samples that `read` would deliver at once."""
        with explained():
            return self._streams.waiting()

    def set_enable(self, on: bool) -> None:
        if on and self._fed_at is None:
            raise RuntimeError("the stand must not be enabled before its watchdog runs")
        with explained():
            self._enable.write_one_sample_one_line(on, TIMEOUT)

    def enabled(self) -> bool:
        """The enable line's level, read back from the device."""
        with explained():
            line = DigitalSingleChannelReader(self._tasks["enable"].in_stream)
            return bool(line.read_one_sample_one_line(TIMEOUT))

    def emergency_stop(self) -> bool:
        with explained():
            return not self._circuit.read_one_sample_one_line(TIMEOUT)

    def feed_watchdog(self) -> None:
        with explained():
            self._tasks["watchdog"].reset_timer()
        self._fed_at = time.monotonic()

    def watchdog_expired(self) -> bool:
        with explained():
            return bool(self._tasks["watchdog"].expired)

    def close(self, idle_volts: Floats) -> list[HardwareError]:
        """Tries every step, and returns what went wrong."""
        faults: list[HardwareError] = []

        def attempt(step: Callable[[], None]) -> bool:
            try:
                with explained():
                    step()
            except HardwareError as fault:
                if fault.cause != "watchdog":  # which has made the stand safe by itself
                    faults.append(fault)
                return False
            return True

        disable = partial(self.set_enable, False)
        disabled = self._enable is None or attempt(disable)
        if disabled:
            attempt(partial(self._close_task, "watchdog"))
        for role in stream_roles(self._stand):
            attempt(partial(self._close_task, role))
        if self._outputs_ours:
            attempt(partial(self._set_outputs, idle_volts))
        if not disabled:
            # Only the watchdog can drop the line now, so it stays armed until it must have done so.
            if self._fed_at is not None:
                time.sleep(max(self._fed_at + self._wiring.watchdog + 0.1 - time.monotonic(), 0))
            attempt(partial(self._close_task, "watchdog"))
            attempt(disable)
        for role in list(self._tasks):
            attempt(partial(self._close_task, role))
        self._driver.close()
        if faults:  # they say it better than nidaqmx would at exit, and the next `open` clears the tasks
            warnings.simplefilter("ignore", DaqResourceWarning)
        return faults

    def _name(self, role: str) -> str:
        # Fixed names let the next run find the tasks that a killed one left on a server.
        return f"hydrorig-{self._wiring.device.lower()}-{role}"

    def _new_task(self, role: str) -> Any:
        self._tasks[role] = self._driver.task(self._name(role))
        return self._tasks[role]

    def _close_task(self, role: str) -> None:
        if task := self._tasks.pop(role, None):
            task.close()

    def _check_devices(self, system: Any) -> None:
        present = system.devices.device_names
        used = [terminal.strip("/").partition("/")[0] for terminal in terminals(self._stand)]
        for name in dict.fromkeys([self._wiring.device, *used]):
            if name.lower() not in map(str.lower, present):
                found = ", ".join(present) or "none"
                raise HardwareError("device-removed", f'There is no device "{name}". NI-DAQmx finds {found}.')
            if system.devices[name].is_simulated:
                raise HardwareError(
                    "device-error",
                    f"{name} is an NI simulated device: its inputs are made up and its watchdog never "
                    'expires. To try a test without hardware, use "rig sim-serve".',
                )

    def _clear_orphans(self) -> None:
        """Closes the tasks of a dead controller, but not those of a live one on another computer."""
        watchdog = self._driver.watchdog(self._name("watchdog"), self._wiring.device, self._wiring.watchdog)
        give_up = time.monotonic() + 2 * LONGEST_WATCHDOG
        with suppress(DaqError):  # a watchdog that is not running cannot be asked
            while not watchdog.expired:
                if time.monotonic() > give_up:
                    raise HardwareError("device-error", "Another run is driving this stand. Stop it first.")
                time.sleep(0.05)
        for role in [*stream_roles(self._stand), "idle", "enable", "emergency-stop"]:
            self._driver.task(self._name(role)).close()
        watchdog.close()

    def _open_lines(self) -> None:
        with explained("enable line"):
            task = self._new_task("enable")
            task.do_channels.add_do_chan(self._wiring.enable)
            self._enable = DigitalSingleChannelWriter(task.out_stream)
        self.set_enable(False)
        with explained("emergency_stop line"):
            task = self._new_task("emergency-stop")
            task.di_channels.add_di_chan(self._wiring.emergency_stop)
            self._circuit = DigitalSingleChannelReader(task.in_stream)

    def _open_watchdog(self, idle_volts: Floats) -> None:
        wiring = self._wiring
        with explained("watchdog (X Series, cDAQ-9185 and cDAQ-9189 have one)"):
            task = self._driver.watchdog(self._name("watchdog"), wiring.device, wiring.watchdog)
            self._tasks["watchdog"] = task
            task.cfg_watchdog_do_expir_states([DOExpirationState(wiring.enable, Level.LOW)])
            if wiring.family == "cdaq":  # that of an X Series card does not reach the analog outputs
                outputs = [c.output.terminal for c in self._stand.channel.values() if c.output]
                task.cfg_watchdog_ao_expir_states(
                    [
                        AOExpirationState(terminal, volts, WatchdogAOExpirState.VOLTAGE)
                        for terminal, volts in zip(outputs, idle_volts.ravel().tolist(), strict=True)
                    ]
                )

    def _set_outputs(self, volts: Floats) -> None:
        """Outputs hold their last value when a task ends, so the safe one needs an untimed task."""
        task = self._new_task("idle")
        add_outputs(task, self._stand)
        values = np.ascontiguousarray(volts, np.float64).ravel()
        AnalogMultiChannelWriter(task.out_stream).write_one_sample(values, TIMEOUT)
        self._close_task("idle")

    @contextmanager
    def _fed_meanwhile(self) -> Iterator[None]:
        """Starting a task can outlast the watchdog. The enable line is low, so this hides nothing."""
        done = threading.Event()

        def feed() -> None:
            with suppress(HardwareError):  # the caller meets the same fault
                while not done.wait(self._wiring.watchdog / 4):
                    self.feed_watchdog()

        feeder = threading.Thread(target=feed, name="watchdog during start", daemon=True)
        feeder.start()
        try:
            yield
        finally:
            done.set()
            feeder.join()
