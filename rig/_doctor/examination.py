"""Runs a real stand at idle and tries its lines and its watchdog. No set-point goes to an instrument."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np

from rig._doctor.findings import Finding, Reading, broken_limits, judge_readings, summarise, zero
from rig._doctor.loop_back import STEP, judge_delay, with_loop_back
from rig._hardware.claim import claim_stand
from rig._hardware.protocol import HardwareError
from rig._hardware.real import RealStand, open_real
from rig._stand.model import Stand
from rig._stand.scaling import Scaling
from rig._stand.wiring import LONGEST_LEAD
from synth._arrays import Floats

_BLOCK = 0.02  # seconds
_NOISE_SECONDS = 1.0
_ENABLED_SECONDS = 2.0  # long enough to hear a relay and see a lamp
_LIVE_SECONDS = 0.5
_WATCHDOG_BOUND = 0.5  # seconds
_STRAY = 0.1  # of span from idle, while enabled


@dataclass(frozen=True)
class Request:
    zero: Mapping[str, float] = field(default_factory=dict)  # what channels truly are at present
    loop_back: tuple[str, str] | None = None
    enable: bool = False
    live: float = 0.0  # seconds


@dataclass
class Examination:
    readings: dict[str, Reading] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    @property
    def failed(self) -> bool:
        return any(finding.verdict == "FAIL" for finding in self.findings)


Show = Callable[[Mapping[str, Reading], bool], None]  # the readings, and whether the E-stop is open


class _UnsafeError(Exception):
    """The enabled stand did not stay at idle."""


class _Idling:
    """Streams idle volts, and watches the stand while it is enabled."""

    def __init__(self, stand: Stand, real: RealStand) -> None:
        self.stand, self.real = stand, real
        self.enabled = False
        self._scaling = Scaling(stand)
        self._samples = round(_BLOCK * real.rate)
        self.volts = np.tile(self._scaling.idle_volts[:, np.newaxis], self._samples)
        blocks = round(LONGEST_LEAD / _BLOCK)
        self.lead = blocks * self._samples
        real.daq.start(np.tile(self.volts, blocks))

    def block(self, *, feed: bool = True) -> Floats:
        values = self._scaling.to_physical(self.real.read(self._samples))
        if self.enabled and (danger := next(self._dangers(values), None)):
            self.real.set_enable(False)
            raise _UnsafeError(danger)
        if feed:
            self.real.feed_watchdog()
        self.real.write(self.volts)
        return values

    def run(self, seconds: float) -> Floats:
        return np.hstack([self.block() for _ in range(math.ceil(seconds / _BLOCK))])

    def _dangers(self, values: Floats) -> Iterator[str]:
        yield from broken_limits(self.stand, values)
        for axis in self.stand.axes:
            if not np.abs(values[axis.row] - axis.idle).max() <= _STRAY * axis.span:
                yield f"{axis.name} left idle by more than {_STRAY:.0%} of span; check its output's scaling"
        if self.real.emergency_stop():
            yield "the E-stop circuit opened"


def examine(stand: Stand, request: Request, show: Show) -> Examination:
    wired = with_loop_back(stand, *request.loop_back) if request.loop_back else stand
    result = Examination()
    with claim_stand(stand):
        real = open_real(wired)
        try:
            try:
                for finding in _steps(stand, _Idling(wired, real), request, result, show):
                    result.findings.append(finding)
            finally:
                real.close(Scaling(wired).idle_volts)
        except HardwareError as fault:
            result.findings.append(Finding("FAIL", fault.cause, str(fault)))
        except _UnsafeError as danger:
            result.findings.append(Finding("FAIL", "enable line", f"dropped at once, because {danger}."))
    return result


def _steps(
    stand: Stand, idling: _Idling, request: Request, result: Examination, show: Show
) -> Iterator[Finding]:
    real, rows = idling.real, len(stand.channel)
    yield _judge_rate(stand.rate, real.rate)
    if not real.favoured:
        advice = "Allow this user a nice value of -15 in /etc/security/limits.conf."
        yield Finding("note", "priority", f"cannot be raised, so other programs may trip a run. {advice}")
    for instrument in real.instruments:
        yield Finding("ok", instrument.name, f"answers as {instrument.identity}")
    for _ in range(math.ceil(request.live / _LIVE_SECONDS)):
        show(summarise(stand, idling.run(_LIVE_SECONDS)[:rows]), real.emergency_stop())

    values = idling.run(_NOISE_SECONDS)[:rows]
    result.readings = summarise(stand, values)
    yield from judge_readings(stand, result.readings)
    for problem in broken_limits(stand, values):
        yield Finding("FAIL", "limit", f"{problem}.")
    for name, truth in request.zero.items():
        yield zero(stand, name, truth, result.readings[name])
    if real.emergency_stop():
        yield Finding("FAIL", "E-stop", "the circuit is open. Release the button, or check its wire.")
    else:
        yield Finding("ok", "E-stop", "the circuit is closed.")
    if request.loop_back:
        idling.volts[-1] = STEP
        yield judge_delay(idling.run(2 * LONGEST_LEAD)[-1], idling.lead, real.rate)
        idling.volts[-1] = 0.0
        idling.run(2 * LONGEST_LEAD)
    yield _try_enable(idling, request.enable, result.failed)
    yield _try_watchdog(idling)


def _judge_rate(asked: float, rate: float) -> Finding:
    if math.isclose(asked, rate, rel_tol=1e-4):
        return Finding("ok", "sample clock", f"{rate:g} samples a second.")
    return Finding("note", "sample clock", f"the device makes {rate:g} samples a second, not {asked:g}.")


def _try_enable(idling: _Idling, wanted: bool, unfit: bool) -> Finding:
    daq = idling.real.daq
    if daq.enabled():
        return Finding("FAIL", "enable line", "reads high although it was set low.")
    if not wanted:
        return Finding("note", "enable line", "reads low. Add --enable to raise it at idle.")
    if unfit:
        return Finding("FAIL", "enable line", "not raised. Mend the above first.")
    idling.enabled = True
    daq.set_enable(True)
    idling.run(_ENABLED_SECONDS)
    if not daq.enabled():
        return Finding("FAIL", "enable line", "reads low although it was set high.")
    return Finding("ok", "enable line", f"high for {_ENABLED_SECONDS:g} s, and the stand stayed at idle.")


def _try_watchdog(idling: _Idling) -> Finding:
    """Goes on streaming but stops feeding, as a hung controller would."""
    daq, seconds, line_high = idling.real.daq, 0.0, False
    try:
        while not daq.watchdog_expired():
            if seconds > _WATCHDOG_BOUND:
                return Finding("FAIL", "watchdog", f"has not expired after {seconds:.2f} s without feeding.")
            seconds += _BLOCK
            idling.block(feed=False)
        line_high = daq.enabled()
    except HardwareError as fault:
        if fault.cause != "watchdog":  # an expired chassis refuses everything, even a look at the line
            raise
    if line_high:
        return Finding("FAIL", "watchdog", "expired, but the enable line still reads high.")
    heard = " Did the drives drop out?" if idling.enabled else ""
    return Finding("ok", "watchdog", f"expired {seconds:.2f} s after its last feeding.{heard}")
