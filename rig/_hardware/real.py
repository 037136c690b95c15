"""A real stand: one NI device and any number of slow instruments."""

from __future__ import annotations

from contextlib import ExitStack
from typing import TYPE_CHECKING

from rig._hardware.catch_up import CatchUp
from rig._hardware.priority import high_priority
from rig._hardware.protocol import HardwareError
from rig._stand.model import Stand
from rig._stand.scaling import Scaling
from rig._stand.wiring import Wiring
from synth._arrays import Floats
from synth._errors import InputError

if TYPE_CHECKING:
    from rig._hardware.instrument import PolledInstrument


class RealStand:
    """The `Hardware` of a stand file with `[wiring]`."""

    paced = True

    def __init__(self, stand: Stand, wiring: Wiring) -> None:
        from rig._hardware.daq import Daq  # nidaqmx and pyvisa take half a second to load

        with ExitStack() as priority:
            # First, so that gRPC's own threads inherit it: every reply passes through them.
            self.favoured = priority.enter_context(high_priority())
            self.daq = Daq(stand, wiring)
            self._priority = priority.pop_all()
        self.instruments: list[PolledInstrument] = []
        self._stream = CatchUp(self.daq)
        self._closed = False

    @property
    def rate(self) -> float:
        return self.daq.rate

    def start(self, volts: Floats) -> None:
        for instrument in self.instruments:
            instrument.start()
        self.daq.start(volts)

    def write(self, volts: Floats) -> None:
        self._stream.write(volts)

    def read(self, samples: int) -> Floats:
        block = self._stream.read(samples)
        for instrument in self.instruments:
            for row, value in instrument.readings().items():
                block[row] = value
        return block

    def set_enable(self, on: bool) -> None:
        self.daq.set_enable(on)

    def emergency_stop(self) -> bool:
        return self._stream.emergency_stop()

    def feed_watchdog(self) -> None:
        self._stream.feed_watchdog()

    def close(self, idle_volts: Floats) -> None:
        """Raises at the very end if a step failed, since somebody must then look at the stand."""
        if faults := self._release(idle_volts):
            details = " ".join(dict.fromkeys(map(str, faults)))
            raise HardwareError(faults[0].cause, f"The shutdown is unconfirmed; look at the stand. {details}")

    def _release(self, idle_volts: Floats) -> list[HardwareError]:
        if self._closed:
            return []
        self._closed = True
        faults: list[HardwareError] = []
        try:
            faults += self.daq.close(idle_volts)
        finally:
            for instrument in self.instruments:
                try:
                    instrument.close()
                except HardwareError as fault:
                    faults.append(HardwareError(fault.cause, f"{fault} Its end set-points may be lost."))
            self._priority.close()
        return faults


def _wiring(stand: Stand) -> Wiring:
    if stand.wiring is None:
        raise InputError(f'The stand "{stand.name}" has no [wiring], so it is virtual.')
    return stand.wiring


def stand_identity(stand: Stand) -> str:
    """The same for any two stand files that name the same device."""
    wiring = _wiring(stand)
    place = (wiring.server or "local").lower().replace("localhost:", "127.0.0.1:")
    return f"{place}/{wiring.device.lower()}"


def open_real(stand: Stand) -> RealStand:
    """Opened and disabled, with idle volts on the outputs. No set-point goes out before `start`."""
    from rig._hardware.instrument import PolledInstrument

    wiring = _wiring(stand)
    idle_volts = Scaling(stand).idle_volts
    sensors = [channel.input for channel in stand.channel.values()]
    real = RealStand(stand, wiring)
    try:
        real.daq.open(idle_volts)
        for name, settings in wiring.instrument.items():
            queries = {row: s.query for row, s in enumerate(sensors) if s.instrument == name and s.query}
            real.instruments.append(PolledInstrument(name, settings, queries))
    except BaseException as error:
        real._release(idle_volts)
        if isinstance(error, HardwareError):
            place = f"{wiring.device} on {wiring.server}" if wiring.server else wiring.device
            raise InputError(f'Cannot open the stand "{stand.name}" ({place}). {error}') from error
        raise
    return real
