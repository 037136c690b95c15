"""Puts the checks together: each block, each batch of signal, and each observation before it is learned."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from rig._control import UNMEASURED, Controller, Observation
from rig._programme import Programme
from rig._scans import extremes
from rig._supervisor.alarm import Alarm
from rig._supervisor.ceiling import Ceiling
from rig._supervisor.changes import ChangeDetectors
from rig._supervisor.drive_watch import DriveWatch
from rig._supervisor.history import RecentSignals
from rig._supervisor.loss import AT_IDLE, LOSS_ADVICE, SENSOR_ADVICE, loss_alarm
from rig._supervisor.readings import STILL, Overshoot, Stillness
from synth._arrays import Floats
from synth._sequences import BlockTrack

_LOSS_SECONDS = 0.2
_QUICK = 0.1  # seconds of dead time and lag that the above allows for
_IGNORED_SECONDS = 0.75
_CLEAR_MOVE = 0.03  # of span, beyond hysteresis and dead band
_UNKNOWN_DEAD_BAND = 0.25  # of span
_USUAL_HYSTERESIS = 0.015
_UNKNOWN_HYSTERESIS = 0.05  # while the stairs and steps are finding it
_LEAST_WINDOW = 5.0  # seconds
_LEFT_SECONDS = 0.14  # at the end of the recorded fall
_CALM_SECONDS = 45.0
_MISSING = ("loss-of-load", "dead-sensor")
_DRIFTS = ("sensor-drift", "response-drift", "stand-changed")
_IN_DOUBT = (*_MISSING, *_DRIFTS, "overshoot", "saturation")


class Supervisor:
    """It works behind the stream. The `Guard` checks each block within it."""

    def __init__(self, programme: Programme, controller: Controller, rate: float) -> None:
        stand, axes = programme.stand, programme.stand.axes
        self.extremes = np.zeros((len(axes), 2))  # of the test, idle included
        self.patience = [np.inf] * len(axes)  # seconds for which the guard lets each load be missing
        self.ceilings = [(Ceiling(-1), Ceiling(1)) for _ in axes]
        self._controller = controller
        self._axes = axes
        self._rate = rate
        self._tolerance = programme.test.acceptance.level
        self.amend(programme)
        self._still = [Stillness() for _ in axes]
        self._recent = RecentSignals(stand, rate)
        self.drive = DriveWatch(axes, stand.specimen, controller, self._recent, self._tolerance)
        self._changes = ChangeDetectors(stand, rate)
        self._window = 0, _LEAST_WINDOW
        self._response = np.ones(len(axes))
        self._reached = np.zeros((len(axes), 2))
        self._wanted = self.extremes.tolist()  # in the batch before
        self._outputs: object = None  # the slow outputs of the stage
        self._calm = 0.0  # seconds of this stage without a doubt
        self._timed_by: object = None  # the dynamics that `patience` allows for
        self._stopping = False  # for a drift
        self._suspect = False  # an alarm has put the stand or a sensor in doubt
        self._lost: tuple[int, float] | None = None  # the axis whose load went missing, and when

    def amend(self, programme: Programme) -> None:
        """The order to judge by from now on. The baseline stays."""
        self._programme = programme
        ends = [(*programme.extremes(number), axis.idle) for number, axis in enumerate(self._axes)]
        self.extremes[:] = [(min(own), max(own)) for own in ends]
        # A channel that stays at idle is pulled about by the others. Its drive is watched, like any.
        self._overshoots = {
            number: Overshoot(axis, low, high, self._tolerance)
            for number, (axis, (low, high)) in enumerate(zip(self._axes, self.extremes.tolist(), strict=True))
            if low < high
        }
        self._first_played = {id(stage.playlist): n for n, stage in list(enumerate(programme.stages))[::-1]}
        self._stage: tuple[int, bool] | None = None

    @property
    def saturation(self) -> list[list[str]]:
        """For each axis, the ends that the stand cannot reach."""
        pairs = zip(self._axes, self.ceilings, strict=True)
        return [[end.describe(axis) for end in ends if end.saturated] for axis, ends in pairs]

    @property
    def trusts_the_stand(self) -> bool:
        """Whether what has been learned may be handed to the next specimen."""
        return self.drive.under_way and not self._suspect and not any(self.saturation)

    @property
    def at_ease(self) -> bool:
        """Whether the stage has long played without a doubt, so that not all routine need be reviewed."""
        return self._calm >= _CALM_SECONDS

    def after_a_pause(self) -> None:
        self._calm = 0.0
        self.drive.after_a_pause()

    def enter(self, stage: int, *, prepared: bool) -> None:
        """Says where the test has got to. It is `prepared` once the stand has been identified or checked."""
        controller = self._controller
        if controller.dynamics is not self._timed_by and (
            controller.identified or controller.correction == "off"
        ):
            self._timed_by = controller.dynamics
            self.patience[:] = [
                _LOSS_SECONDS + max(0.0, self._delay(axis) - _QUICK) for axis in range(len(self._axes))
            ]
        if (stage, prepared) == self._stage:
            return
        self._stage, self._calm, stages = (stage, prepared), 0.0, self._programme.stages
        this = stages[min(stage, len(stages) - 1)]
        ends = np.array([this.digest(axis).extremes() for axis in range(len(self._axes))])
        self.drive.enter(self._controller.terms.relative(ends), prepared=prepared)
        if prepared and self._outputs not in (None, this.conditions.outputs):
            self.drive.expect_another_stand()
        self._outputs = this.conditions.outputs if prepared else None
        self._changes.interrupt()
        tracks = this.playlist.tracks
        if this.passes > 1 and any(track.seconds and not isinstance(track, BlockTrack) for track in tracks):
            window = this.seconds / this.passes  # only whole passes hold the same cycles
        else:
            window = 2 * max(track.longest for track in tracks)
        self._window = self._first_played[id(this.playlist)], max(window, _LEAST_WINDOW)

    def _delay(self, axis: int) -> float:
        """Until an axis has clearly answered its drive."""
        dynamics = self._controller.dynamics[axis]
        return dynamics.dead_time + max(dynamics.lag_rising, dynamics.lag_falling)

    def _hysteresis(self, axis: int) -> float:
        return max(_USUAL_HYSTERESIS, self._controller.dynamics[axis].hysteresis)

    def _dead_band(self, axis: int, load: float) -> float:
        """How far the drive may move before a load that is at rest there follows."""
        dynamics = self._controller.dynamics[axis]
        at_idle = _UNKNOWN_DEAD_BAND if dynamics is UNMEASURED else dynamics.dead_band
        hysteresis = self._hysteresis(axis) if self._controller.probe is None else _UNKNOWN_HYSTERESIS
        return hysteresis + (at_idle if abs(load) < 2 * AT_IDLE else 0.0)

    def watch(
        self, wanted: Floats, measured: Floats, end: float, *, exempt: bool, playing: bool
    ) -> list[Alarm]:
        """The next batch of all channels, up to test time `end`.

        It is `exempt` while the idle drive is found, and `playing` if it is all programme.
        """
        means, axes = self._recent.add(wanted, measured, end), len(self._axes)
        if not means.shape[1]:
            return []
        ranges, read = extremes(means), extremes(measured)
        alarms: list[Alarm | None] = []
        for number, overshoot in self._overshoots.items():
            axis, before = overshoot.axis, self._wanted[number]
            low, high = (axis.idle + level * axis.span for level in ranges[number])
            self._wanted[number] = [low, high]
            if not exempt:
                asked = min(low, before[0]), max(high, before[1])
                alarms.append(overshoot.check(read[axis.row], asked, end))
        for number, still in enumerate(self._still):
            clear = _CLEAR_MOVE + self._dead_band(number, ranges[axes + number][0])
            still.follow(ranges[axes + number], ranges[number], wanted.shape[1] / self._rate, clear)
            if still.ignored is not None:
                alarms.append(self._ignored(number, clear))
        if not playing:
            self._changes.interrupt()
        elif self._programme.stand.change:
            alarms += self._changes.follow(wanted, measured, *self._window)
        return [alarm for alarm in alarms if alarm]

    def _ignored(self, number: int, clear: float) -> Alarm | None:
        still, axis = self._still[number], self._axes[number]
        if (still.ignored or 0.0) < max(_IGNORED_SECONDS, self._delay(number)):
            return None
        level = sum(still.read) / 2
        side = int(level > 0)
        at_the_top = abs(level) > 2 * AT_IDLE and abs(self._reached[number, side] - level) < 2 * STILL
        if at_the_top and abs(level) - np.sign(level) * still.wanted[1 - side] < clear:
            return None  # the stand has no more to give, which its ceiling will say
        reading, low, high = (axis.idle + value * axis.span for value in (level, *still.wanted))
        message = (
            f"{axis.name} ignores its drive: it stays at {reading:.4g} {axis.unit} "
            f"while {low:.4g} to {high:.4g} {axis.unit} is wanted."
        )
        if abs(level) <= AT_IDLE or (level < 0 and axis.idle == axis.usable[0]):
            return Alarm("loss-of-load", "trip", message, LOSS_ADVICE, axis.name, reading)
        return Alarm("dead-sensor", "trip", message, f"Check the supply. {SENSOR_ADVICE}", axis.name, reading)

    def review(
        self, observation: Observation, reached: Floats, *, levelling: bool
    ) -> tuple[Observation | None, list[Alarm]]:
        """What may be learned from it, if anything.

        `reached` holds each axis's extremes in the whole run. While `levelling`, the stand rests at a level.
        """
        # One poor observation may be the start of a load that the model has yet to learn.
        lasting, self._response = np.maximum(self._response, observation.response), observation.response
        loss, controller = self._programme.stand.specimen.loss, self._controller
        calm, self._calm = self._calm, 0.0
        if (
            controller.identified or controller.correction == "off"
        ) and 1 - observation.response.min() > loss:
            lost = (
                self._loss(axis, share) for axis, share in enumerate(lasting.tolist()) if 1 - share > loss
            )
            return None if self.drive.under_way else observation, list(lost)
        self._reached = controller.terms.relative(reached)
        learning = controller.identified and controller.correction != "off"
        vetted, alarms = self._hold_back(observation) if learning else (observation, [])
        hysteresis = [self._hysteresis(axis) for axis in range(len(self._axes))]
        may_learn, alarm = self.drive.review(
            self._clear_of(vetted, "pressed"), hysteresis, levelling=levelling
        )
        if alarm:
            for axis, ends in zip(self._axes, self.ceilings, strict=True):
                for end in ends:
                    if end.pressed and alarm.cause != "sensor-drift":
                        alarm = end.alarm(axis, stop=True)
            alarms.append(alarm)
        elif self.drive.at_ease and not any(end.pressed for ends in self.ceilings for end in ends):
            self._calm = calm + observation.elapsed
        return self._clear_of(vetted, "saturated") if may_learn else None, alarms

    def _clear_of(self, observation: Observation, state: Literal["pressed", "saturated"]) -> Observation:
        """Without the loads at such a ceiling: they say nothing about the rest of the stand."""
        for number, ends in enumerate(self.ceilings):
            for end in ends:
                if getattr(end, state):
                    sound = observation.sound.copy()
                    sound[number] &= ~end.near(observation.aim[number])
                    observation = replace(observation, sound=sound)
        return observation

    def _loss(self, number: int, share: float) -> Alarm:
        name, loss = self._axes[number].name, self._programme.stand.specimen.loss
        message = f"{name} has lost its load: {100 * max(0.0, share):.0f} % of what is wanted arrives."
        return Alarm("loss-of-load", "trip", message, LOSS_ADVICE, name, 1 - share, loss)

    def _hold_back(self, observation: Observation) -> tuple[Observation, list[Alarm]]:
        alarms, needed = [], observation.needed.copy()
        asked = extremes(observation.aim)
        for number, (ends, reached) in enumerate(zip(asked, self._reached.tolist(), strict=True)):
            axis, weights = self._axes[number], self._controller.trackers[number].weights
            for ceiling, end, furthest in zip(self.ceilings[number], ends, reached, strict=True):
                was = ceiling.saturated
                ceiling.observe(end, furthest, self._tolerance, weights)
                slack = self._dead_band(number, furthest) if observation.resting[number] else 0.0
                needed[number] = ceiling.held_back(
                    needed[number], observation.aim[number], observation.terms[number], slack
                )
                level = axis.idle + ceiling.furthest * axis.span
                self._controller.reach[number, int(ceiling.sign > 0)] = (
                    level if ceiling.saturated else ceiling.sign * np.inf
                )
                if ceiling.saturated and not was:
                    # The drive for a level that is held from the start was found against this very ceiling.
                    stop = bool(observation.resting[number]) and not self.drive.under_way
                    alarms.append(ceiling.alarm(axis, stop=stop))
        return replace(observation, needed=needed), alarms

    def hear(self, cause: str, signal: str | None, seconds: float) -> None:
        """Of every alarm that the engine has acted on, the guard's too."""
        # On the way down after another cause, the same fault may well look like a loss of load.
        stopping, self._stopping = self._stopping, self._stopping or cause in _DRIFTS
        self._suspect |= cause in _IN_DOUBT
        if cause in _MISSING and self._lost is None and not stopping:
            self._lost = [axis.name for axis in self._axes].index(signal or ""), seconds

    def explain(self, cause: str) -> Alarm | None:
        """Once the stand is safe: whether a load that went missing means a failed specimen."""
        if cause not in _MISSING or self._lost is None:
            return None
        number, seconds = self._lost
        near, recent = self._recent.last(1.2, seconds), self._recent.last(5.0, seconds)
        missing = near.wanted[number] - near.loads[number]
        changed = self.drive.cross_check.changed(number, near.loads, near.others, missing)
        read, wanted, carried = recent.loads[number], recent.wanted[number], self.drive.settled(number)
        left = float(self._recent.last(_LEFT_SECONDS).loads[number].mean())
        return loss_alarm(self._axes[number], read, wanted, changed, carried=carried, left=left)

    def state(self) -> dict[str, Any]:
        return {"drive": self.drive.state(), "changes": self._changes.state()}

    def restore(self, state: dict[str, Any]) -> None:
        """After the controller's. A ceiling is found anew: the supply may have been mended."""
        self.drive.restore(state["drive"])
        self._changes.restore(state["changes"])
