"""Faults of one commanded channel that set in over time. They lie around the plant, so they fit any."""

from collections.abc import Iterable, Mapping

from sim._bench._faults import Bend
from sim._bench.faults import CHANNEL_FAULTS, Fault
from sim._bench.signals import Scale
from synth._errors import InputError


def channel_faults(
    faults: Iterable[Fault],
    sensors: Mapping[str, Scale],
    actuators: Mapping[str, Scale],
    idle: Mapping[str, float],
    rate: float,
    first: str,
) -> list[Bend]:
    """A fault that names no channel strikes `first`."""
    found = []
    for fault in faults:
        if fault.name in CHANNEL_FAULTS:
            if (name := fault.channel or first) not in actuators:
                raise InputError(
                    f'The fault {fault.name} names "{name}", which is no commanded channel. '
                    f"The stand has {', '.join(actuators)}."
                )
            sensor, actuator = sensors[name], actuators[name]
            constants = {
                "size": CHANNEL_FAULTS[fault.name] if fault.size is None else fault.size,
                "begins": fault.seconds,
                "over": fault.over,
                "until": fault.until,
                "period": 1 / rate,
                "idle": idle[name],
                "span": sensor.values[1] - sensor.values[0],
                "sensor_per_volt": sensor.per_volt,
                "actuator_per_volt": actuator.per_volt,
                "actuator_at_zero": actuator.to_value(0.0),
                "sensor_row": list(sensors).index(name),
                "actuator_row": list(actuators).index(name),
            }
            found.append(Bend(fault.name, constants))
    return found
