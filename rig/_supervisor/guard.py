"""Checks every block of raw signal: the stand file's limits, faulty signals and a sudden loss of load."""

from collections.abc import Iterator

import numpy as np

from rig._stand import HOLD_TIMEOUT, Limit, Stand
from rig._supervisor._screen import Screen
from rig._supervisor.alarm import Alarm
from rig._supervisor.loss import LOSS_ADVICE
from synth._arrays import Floats

_RANGE_MARGIN = 0.03  # of span: noise about a sensor's zero is no fault
_STUCK_SECONDS = 0.5
_RUN_UP_SECONDS = 10.0  # for a shaft whose stand file states none
_LOADED = 0.15  # of span from idle; below it a loss cannot be told from lag
_WARN_AGAIN_SECONDS = 60.0  # a warning is not repeated before its limit has been kept this long
_ADVICE = {
    "warn": "Keep an eye on it; the test goes on.",
    "hold": "The test goes on by itself once the value has come back.",
    "stop": "Find the cause, then go on with rig resume.",
    "trip": "Inspect stand and specimen, then go on with rig resume.",
}
_SENSOR_ADVICE = "Check the sensor, its supply and its cable with rig doctor, then go on with rig resume."


def plausible_range(stand: Stand) -> tuple[Floats, Floats]:
    """Columns of the lowest and highest reading that a sound sensor gives."""
    low, high = np.array([channel.range for channel in stand.channel.values()]).T[:, :, None]
    return low - _RANGE_MARGIN * (high - low), high + _RANGE_MARGIN * (high - low)


class _Watched:
    """One limit, and how long it has been broken."""

    def __init__(self, limit: Limit, stand: Stand) -> None:
        self.limit = limit
        self.unit = stand.signals[limit.channels[0]].unit
        wired = stand.channel.get(limit.channel or "")
        shaft = wired is not None and wired.input.kind == "counter" and (limit.below or 0) > 0
        self.running_up = (
            limit.run_up if limit.run_up is not None else _RUN_UP_SECONDS * shaft
        )  # seconds left
        self.broken = 0.0
        self.kept = 0.0
        self.raised = False

    @property
    def holds(self) -> bool:
        return self.running_up > 0 or (self.raised and self.limit.action == "hold")

    def check(self, values: Floats, seconds: float, *, enabled: bool) -> Alarm | None:
        limit = self.limit
        values = np.abs(values) if limit.following else values
        high = limit.above is not None and values.max() > limit.above
        worst = float(values.max() if high or limit.below is None else values.min())
        if self.running_up > 0 and not high:
            if enabled:
                self.running_up = self.running_up - seconds if limit.broken_by(worst) else 0.0
            return None
        if not limit.broken_by(worst):
            # It runs down rather than starting anew, so that a swinging value cannot slip through.
            self.broken = max(0.0, self.broken - seconds)
            self.kept += seconds
            if limit.resume is not None:
                self.raised &= worst > limit.resume if limit.below is None else worst < limit.resume
            elif self.kept > _WARN_AGAIN_SECONDS:
                self.raised = False
            return None
        self.broken, self.kept = min(self.broken + seconds, limit.seconds + seconds), 0.0
        if self.raised or self.broken <= limit.seconds:
            return None
        self.raised = True
        level = limit.above if high else limit.below
        digits = next((n for n in range(4, 12) if float(f"{worst:.{n}g}") != level), 12)
        message = (
            f"{limit.label} is {worst:.{digits}g} {self.unit}, "
            f"{'above' if high else 'below'} its limit of {level:g} {self.unit}."
        )
        return Alarm(
            "limit", limit.action, message, limit.advice or _ADVICE[limit.action], limit.label, worst, level
        )


class Guard:
    def __init__(self, stand: Stand, seconds: float) -> None:
        """`seconds` is the length of a block."""
        self.patience = [0.2] * len(stand.axes)  # seconds for which each axis's load may be missing
        self._names = names = list(stand.signals)
        self._seconds = seconds
        self._analog = [row for row, channel in enumerate(stand.channel.values()) if channel.input.analog]
        self._low, self._high = plausible_range(stand)
        self._rows = [axis.row for axis in stand.axes]
        self._idle = [axis.idle for axis in stand.axes]
        self._loaded = [_LOADED * axis.span for axis in stand.axes]
        self._watched: list[_Watched] = []
        self._lost = [0.0] * len(stand.axes)
        self._stuck = [0.0] * len(names)
        self._before = np.full((len(names), 1), np.nan)  # the block before
        self.set_limits(stand)

    def set_limits(self, stand: Stand) -> None:
        """Between two blocks. A limit that stays as it was keeps its timers."""
        names, known = self._names, {watched.limit: watched for watched in self._watched}
        self._stand = stand
        earlier = {(w.limit.label, w.limit.action): w for w in self._watched}
        self._watched = [
            known.pop(limit) if limit in known else _Watched(limit, stand) for limit in stand.limit
        ]
        for watched in self._watched:  # a changed limit keeps holding, and gets no second run-up
            if before := earlier.get((watched.limit.label, watched.limit.action)):
                watched.running_up = min(watched.running_up, before.running_up)
                watched.raised |= before.raised and watched.limit.action == "hold"
        self._busy = True  # some limit is timing or raised
        # Every limit and range as a sum over raw and wanted, so that a quiet block costs one call.
        wanted = {axis.name: len(names) + number for number, axis in enumerate(stand.axes)}
        self._sums = np.eye(
            len(stand.channel) + len(stand.limit), len(names) + len(wanted), -len(stand.limit)
        )
        bounds = []
        for row, limit in enumerate(stand.limit):
            self._sums[row] = 0.0
            for name in limit.channels:
                self._sums[row, names.index(name)] += 1.0
            above = np.inf if limit.above is None else limit.above
            if limit.following:
                self._sums[row, wanted[limit.following]] = -1.0
            bounds.append(
                (-above if limit.following else -np.inf if limit.below is None else limit.below, above)
            )
        self._screen = Screen(
            self._sums,
            np.vstack([np.reshape(bounds, (-1, 2)), np.hstack([self._low, self._high])]),
            self._analog,
            self._rows,
            [
                (idle, loaded, stand.specimen.loss)
                for idle, loaded in zip(self._idle, self._loaded, strict=True)
            ],
        )

    @property
    def holding(self) -> list[str]:
        """The limits that keep the test from going on."""
        return [w.limit.label for w in self._watched if w.holds] if self._busy else []

    @property
    def timeout(self) -> float:
        """Seconds for which a hold may last."""
        return min((w.limit.timeout for w in self._watched if w.holds), default=HOLD_TIMEOUT)

    def check(self, raw: Floats, wanted: Floats, *, enabled: bool) -> list[Alarm]:
        quiet, before, self._before = self._screen.quiet(raw, wanted), self._before, raw
        if quiet and not (self._busy or any(self._stuck) or any(self._lost)):
            return []
        if not quiet and (alarms := list(self._implausible(raw[: len(self._low)]))):
            return alarms
        both, alarms = np.concatenate([raw, wanted]), []
        if self._busy or not quiet:
            checks = (
                w.check(values, self._seconds, enabled=enabled)
                for w, values in zip(self._watched, self._sums @ both, strict=False)
            )
            alarms = [alarm for alarm in checks if alarm]
            self._busy = any(w.raised or w.broken or w.running_up > 0 for w in self._watched)
        latest = both[:, -1].tolist()
        alarms += self._stuck_signals(raw, latest, before[:, -1].tolist())
        if enabled:
            alarms += self._losses(latest)
        return alarms

    def _stuck_signals(self, raw: Floats, latest: list[float], last: list[float]) -> list[Alarm]:
        alarms = []
        for row in self._analog:
            value = latest[row]
            same = value == last[row] and (raw[row] == value).all()
            self._stuck[row] = self._stuck[row] + self._seconds if same else 0.0
            if self._stuck[row] >= _STUCK_SECONDS:
                name = self._names[row]
                message = (
                    f"{name} has read exactly {value:.6g} for {_STUCK_SECONDS:g} s; a live sensor has noise."
                )
                alarms.append(Alarm("stuck-signal", "trip", message, _SENSOR_ADVICE, name, value))
        return alarms

    def _implausible(self, raw: Floats) -> Iterator[Alarm]:
        for row in np.flatnonzero(~((raw >= self._low) & (raw <= self._high)).all(axis=1)):
            name, channel = self._names[row], self._stand.channel[self._names[row]]
            if not np.isfinite(raw[row]).all():
                yield Alarm("invalid-signal", "trip", f"{name} reads no number.", _SENSOR_ADVICE, name)
                continue
            high = raw[row].max() > self._high[row, 0]
            value = float(raw[row].max() if high else raw[row].min())
            low_end, high_end = channel.range
            message = (
                f"{name} reads {value:.4g} {channel.unit}, outside its measuring range of {low_end:g} to "
                f"{high_end:g} {channel.unit}: a broken wire or an overload."
            )
            yield Alarm(
                "out-of-range", "trip", message, _SENSOR_ADVICE, name, value, high_end if high else low_end
            )

    def _losses(self, latest: list[float]) -> list[Alarm]:
        alarms = []
        for number, (row, idle) in enumerate(zip(self._rows, self._idle, strict=True)):
            wanted = latest[len(self._names) + number] - idle
            if abs(wanted) < self._loaded[number]:
                continue
            missing = 1 - (latest[row] - idle) / wanted > self._stand.specimen.loss
            self._lost[number] = self._lost[number] + self._seconds if missing else 0.0
            if self._lost[number] >= self.patience[number]:
                axis = self._stand.axes[number]
                message = (
                    f"{axis.name} has lost its load: {latest[row]:.4g} {axis.unit} "
                    f"where {wanted + idle:.4g} {axis.unit} is wanted."
                )
                alarms.append(
                    Alarm(
                        "loss-of-load",
                        "trip",
                        message,
                        LOSS_ADVICE,
                        axis.name,
                        latest[row],
                        wanted + idle,
                    )
                )
        return alarms
