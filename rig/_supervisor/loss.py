"""A load that has gone missing: a broken part, or only a sensor that no longer shows it."""

import numpy as np

from rig._stand import Axis
from rig._supervisor.alarm import RESUME, Alarm
from rig._supervisor.cross_check import Changed
from rig._supervisor.readings import STILL
from synth._arrays import Floats

LOSS_ADVICE = "Look for a broken part, a burst hose, a failed supply or a dead sensor."
SENSOR_ADVICE = f"Check the sensor, its cable, and any snubber or line before it. {RESUME}"
AT_IDLE = 0.015  # of span: what a broken part may still read
_LAST = 7  # steps of 20 ms, all within the least time for which a load is missing
_STOOD = 35  # steps, a little less than the time for which a reading may ignore its drive
_CLEAR = 0.03  # of span
_COLLAPSED = 0.25  # of the wanted load


def loss_alarm(
    axis: Axis, read: Floats, wanted: Floats, changed: Changed | None, *, carried: bool, left: float = 0.0
) -> Alarm:
    """Why the load is missing from the end of these few seconds, which are in spans from idle.

    `changed` is what the other sensors say, and `carried` whether the stand has settled under load.
    `left` is the reading once the stand has been disabled.
    """

    def alarm(cause: str, message: str, advice: str, *, specimen: bool = False) -> Alarm:
        return Alarm(cause, "trip", message, advice, axis.name, specimen=specimen)

    # At a weak supply's ceiling the load stands still, until what is wanted falls below that.
    stood = len(read) > _STOOD and np.ptp(read[-_STOOD:-_LAST]) <= STILL
    ceiling = stood and np.abs(read[-_LAST:] - wanted[-_LAST:]).min() < _CLEAR
    level, still = float(read[-_LAST:].mean()), ceiling or np.ptp(read[-_LAST:]) <= STILL
    reading = f"{axis.idle + level * axis.span:.4g} {axis.unit}"
    if changed and changed.what == "sensor":
        message = (
            f"{changed.channel} shows that the load is still there: the sensor of {axis.name} has failed."
        )
        return alarm("dead-sensor", message, SENSOR_ADVICE)
    # An empty line reads zero, and a shaft without drive carries nothing, broken or not.
    one_sided, unloaded = axis.idle == axis.usable[0], axis.idle + left * axis.span
    stuck = abs(left) > max(_CLEAR, 0.8 * abs(level))
    if unloaded < min(0.0, axis.idle) - AT_IDLE * axis.span if one_sided else stuck:
        message = f"{axis.name} reads {unloaded:.4g} {axis.unit} without any drive: its sensor is wrong."
        return alarm("dead-sensor", message, SENSOR_ADVICE)
    emptied = one_sided and level < -AT_IDLE
    if still and abs(level) > AT_IDLE and not emptied and (changed is None or abs(level) > 2 * _CLEAR):
        message = f"{axis.name} stays at {reading} whatever the drive. A broken part would carry no load."
        if changed:
            return alarm("saturation", message, f"Check the supply and the valve. {RESUME}")
        return alarm("dead-sensor", message, f"Check the supply. {SENSOR_ADVICE}")
    if still and not emptied and changed is None and not _fell(read, wanted):
        message = f"{axis.name} stays at {reading}, but was not seen to fall there."
        advice = (
            "The part may have broken without load, or the sensor or the supply is dead. Check all three."
        )
        return alarm("loss-of-load", message, advice)
    share = float(np.linalg.norm(read[-_LAST:]) / (np.linalg.norm(wanted[-_LAST:]) + 1e-9))
    if carried or emptied or still or share < _COLLAPSED:
        message = f"The load on {axis.name} has collapsed, as when a part breaks or a hose bursts."
        return alarm(
            "loss-of-load", message, "Inspect the specimen, the hoses and the supply.", specimen=True
        )
    message = (
        f"Only {100 * share:.0f} % of the load on {axis.name} arrives, and the stand had not yet settled."
    )
    return alarm("loss-of-load", message, f"The stand may be too slow or too weak for it. {LOSS_ADVICE}")


def _fell(read: Floats, wanted: Floats) -> bool:
    """Whether the reading came to rest at idle while a load was wanted. A frozen one stops where it is."""
    away = np.flatnonzero(np.abs(read - read[-1]) > AT_IDLE)
    return bool(len(away) and np.sign(read[away[-1]]) * wanted[away[-1] + 1] > _CLEAR)
