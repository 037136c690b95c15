"""Tries the enable line, and the watchdog or relay that must drop it."""

from collections.abc import Callable

from rig._doctor.checks import CheckLine
from rig._doctor.idling import BLOCK, Idling
from rig._hardware import DeviceWatchdog, HardwareError, Heartbeat
from rig._stand import Wiring

_ENABLED_SECONDS = 2.0  # long enough to hear a relay and see a lamp
_WATCHDOG_BOUND = 0.5  # seconds
_RELAY_TOLERANCE = 0.07  # seconds by which it may be quicker than the stand file says


def _line_high(idling: Idling) -> bool:
    line = idling.real.daq.enable
    return line is not None and line.read_back()


def _drives_on(idling: Idling) -> bool | None:
    return idling.real.exchange.contacts().enabled


def try_enable(idling: Idling, wanted: bool, unfit: bool) -> CheckLine:
    if _line_high(idling):
        return CheckLine("FAIL", "enable line", "reads high although it was set low.")
    if _drives_on(idling):
        return CheckLine(
            "FAIL", "enable line", "is low, but enable_feedback is high. Look for a welded contact."
        )
    if not wanted:
        return CheckLine("note", "enable line", "reads low. Add --enable to raise it at idle.")
    if unfit:
        return CheckLine("FAIL", "enable line", "not raised. Correct the faults above first.")
    idling.set_enable(True)
    idling.run(_ENABLED_SECONDS)
    if not _line_high(idling):
        return CheckLine("FAIL", "enable line", "reads low although it was set high.")
    return CheckLine("ok", "enable line", f"high for {_ENABLED_SECONDS:g} s, and the stand stayed at idle.")


def try_watchdog(idling: Idling, wiring: Wiring) -> CheckLine:
    watchdog = idling.real.daq.watchdog
    if isinstance(watchdog, Heartbeat):
        return _try_relay(idling, watchdog, wiring)
    assert isinstance(watchdog, DeviceWatchdog)
    idling.block(feed=False)  # with it goes the last feeding that was asked for
    began, line_high = idling.seconds, False
    try:
        if _starve(idling, lambda: watchdog.expired() and not _drives_on(idling)) > _WATCHDOG_BOUND:
            return CheckLine(
                "FAIL",
                "watchdog",
                f"has not disabled the stand {_WATCHDOG_BOUND:g} s after the last signal to it.",
            )
        line_high = _line_high(idling)
    except HardwareError as fault:
        if fault.cause != "watchdog":  # an expired chassis refuses everything, even a look at the line
            raise
    if line_high:
        return CheckLine("FAIL", "watchdog", "expired, but the enable line still reads high.")
    heard = " Did the drives drop out?" if idling.enabled and not wiring.enable_feedback else ""
    return CheckLine(
        "ok", "watchdog", f"expired {idling.seconds - began:.2f} s after the last signal to it.{heard}"
    )


def _try_relay(idling: Idling, heartbeat: Heartbeat, wiring: Wiring) -> CheckLine:
    if not idling.enabled:
        return CheckLine("note", "watchdog relay", "is not proven. Add --enable before the first run.")
    times: list[float] = []
    for level in (True, False):  # a killed controller leaves the heartbeat at either
        if times and not _closes_again(idling):
            break  # it latches until somebody resets it
        idling.block(feed=False)  # with it goes the last feeding that was asked for
        if heartbeat.level == level:
            heartbeat.feed()
        times.append(_starve(idling, lambda: not _drives_on(idling)))
        if times[-1] > _WATCHDOG_BOUND:
            stopped = f"stopped {'high' if level else 'low'}"
            text = f"has not opened {_WATCHDOG_BOUND:g} s after the heartbeat {stopped}."
            return CheckLine("FAIL", "watchdog relay", f"{text} Check its time and its wires.")
    text = f"opened about {max(times) + BLOCK:.2f} s after the heartbeat stopped."
    if min(times) < wiring.watchdog - _RELAY_TOLERANCE:
        advice = f"Set the relay to {wiring.watchdog:g} s, or enter watchdog = {min(times):.2f}."
        return CheckLine("FAIL", "watchdog relay", f"{text} {advice}")
    return CheckLine("ok", "watchdog relay", text)


def _closes_again(idling: Idling) -> bool:
    idling.run(_WATCHDOG_BOUND / 2)
    return bool(_drives_on(idling))


def _starve(idling: Idling, dropped: Callable[[], bool]) -> float:
    """Feeds once more, then streams on as a hung controller would. Returns for how long nothing `dropped`."""
    idling.real.exchange.failed = True  # so that it leaves the silence to the watchdog
    idling.real.daq.feed_watchdog()
    began, lasted = idling.seconds, 0.0
    while lasted <= _WATCHDOG_BOUND:
        asked = idling.seconds
        idling.block(feed=False)
        if dropped():
            break
        lasted = asked - began
    return lasted
