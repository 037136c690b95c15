"""What can be made to go wrong on the virtual stand."""

import math
from dataclasses import dataclass

from synth._errors import InputError

PLANT_FAULTS = (
    "e-stop",
    "over-pressure",
    "broken-wire",
    "stuck-sensor",
    "burst-hose",
    "broken-shaft",
    "hot-oil",
    "fatigue",
    "leak",
    "weak-pump",
)
# Of the others the bench only keeps the time; adapters, servers and the engine act on them.
DEVICE_FAULTS = ("ao-underflow", "ai-overflow", "device-removed", "frozen-server")
INSTRUMENT_FAULTS = ("silent-instrument", "late-instrument")
COMPUTER_FAULTS = ("full-disk", "internal-error")
FAULTS = PLANT_FAULTS + DEVICE_FAULTS + INSTRUMENT_FAULTS + COMPUTER_FAULTS


@dataclass(frozen=True)
class Fault:
    name: str
    seconds: float  # of test time

    def __post_init__(self) -> None:
        if self.name not in FAULTS:
            raise InputError(f'There is no fault "{self.name}". The faults are {", ".join(FAULTS)}.')
        if not 0 <= self.seconds < math.inf:
            raise InputError(
                f"The fault {self.name} needs a time of 0 seconds or more, not {self.seconds:g}."
            )


def parse_fault(text: str) -> Fault:
    """From NAME@SECONDS."""
    name, _, time = text.partition("@")
    try:
        seconds = float(time)
    except ValueError:
        raise InputError(
            f'Write the fault "{text}" as NAME@SECONDS, such as burst-hose@12.5. '
            f"The faults are {', '.join(FAULTS)}."
        ) from None
    return Fault(name.strip().lower(), seconds)
