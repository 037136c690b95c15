"""What the engine knows of a real device, beyond what it knows of any stand."""

from typing import Protocol, runtime_checkable

from rig._hardware.protocol import Hardware
from synth._arrays import Floats

STALL_ADVICE = "Find what delayed the computer or the bus, then go on with rig resume."


@runtime_checkable
class Device(Hardware, Protocol):
    """Its output is queued so far ahead that it plays on through a stall of the computer.

    Samples are numbered from the first one that `read` has yet to return. After a `HardwareError`, `read`
    goes on for as long as the device delivers, so that the fall of the load can be recorded.
    """

    @property
    def simulated(self) -> bool:
        """Whether it is the stand-in of `rig sim-serve`, so that nothing real is loaded."""

    @property
    def queued(self) -> float:
        """Seconds of output that `start` must be given."""

    def playing(self) -> int:
        """The sample that is going out now."""

    def stop_output(self) -> range:
        """Throws away the queued output. Returns the samples for which the outputs will keep their value."""

    def start_output(self, volts: Floats) -> None:
        """Goes on with `volts`, which follow those samples."""

    def signalling(self) -> frozenset[str]:
        """The switches that are not at their normal level."""

    def stalled(self) -> float:
        """The seconds of a stall since the last call that the stream has outlasted, or 0."""


def is_simulated(hardware: Hardware) -> bool:
    return isinstance(hardware, Device) and hardware.simulated
