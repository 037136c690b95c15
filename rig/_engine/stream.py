"""The stream: read a block, check it, feed the watchdog, write a block. It waits for nothing else."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any, Protocol, Self

import numpy as np

from rig._control import Feedforward
from rig._engine.alarms import ending_of, hold_timeout, internal_error
from rig._engine.generator import SetPointGenerator
from rig._engine.messages import (
    Alarm,
    Batch,
    Ending,
    Event,
    Finish,
    IdleFound,
    Inspect,
    Instruction,
    PlayTrajectory,
    Role,
    SetOutputs,
    Trajectory,
)
from rig._engine.output_queue import Block, OutputQueue
from rig._engine.slow_outputs import SlowOutputs
from rig._engine.states import TRANSITIONS, State, Trigger
from rig._engine.switches import Switches
from rig._hardware import Device, Hardware, HardwareError
from rig._records import StateDetails
from rig._stand import Calculator, Scaling, Stand
from rig._supervisor import Guard
from synth._arrays import Floats

BLOCK_SECONDS = 0.02
BATCH_BLOCKS = 20  # are recorded together, so a crash loses no more than these and the lead
_CHECK_BLOCKS = 10  # of sound readings, and of the idle drive, come before the stand is enabled
_SETTLE_BLOCKS = 15  # at idle before the stand counts as unloaded
_FALL_BLOCKS = 30  # are recorded after a trip: the specimen feels the fall, too
_LATE_BATCHES = (3, 75)  # waiting to be recorded: hold, and stop
_KEPT_ALARMS = 100
_READY, _RUNNING, _ENDED = State.READY, State.RUNNING, State.ENDED  # looking them up slows every block


class Sink(Protocol):
    """Takes what the engine has seen, without making it wait."""

    @property
    def backlog(self) -> int:
        """Batches that have been posted and not yet dealt with."""

    def post(self, item: Batch | Event) -> None: ...


class Stream:
    """It plays what the outer loop plans, and acts on alarms. `Engine` adds the operator's commands."""

    def __init__(
        self,
        stand: Stand,
        hardware: Hardware,
        feedforward: Feedforward,
        sink: Sink,
        samples: int,
        tare: Floats,
    ) -> None:
        self.state = _READY
        self.samples = samples  # since the run's first enable
        self.ending: Ending | None = None
        self.alarms: deque[Alarm] = deque(maxlen=_KEPT_ALARMS)  # not yet acknowledged
        self._inspection: Inspect | None = None
        self.orders: deque[Instruction] = deque()
        self.readings = np.full((len(stand.signals), 1), np.nan)  # the last block
        self.blocks = 0
        self.fall_recorded = True  # after a trip
        self.state_at_fault: State | None = None  # when the hardware failed, if it has
        self._stand = stand
        self._hardware = hardware
        self._sink = sink
        self._feedforward = feedforward
        self._tare = tare
        self._tared = False
        self._block = round(BLOCK_SECONDS * hardware.rate)
        self._device = hardware if isinstance(hardware, Device) else None
        self._switches = Switches(stand.wiring.switch if stand.wiring else {}, self._block / hardware.rate)
        self._scaling = Scaling(stand)
        self._calculate = Calculator(stand.signals)
        self.guard = Guard(stand, self._block / hardware.rate)
        self.extremes = np.array([axis.usable for axis in stand.axes])  # beyond them, set-points ask again
        self._generator = SetPointGenerator(stand.axes, hardware.rate, self._block, feedforward)
        idle = np.repeat(self._generator.idle[:, None], self._block, axis=1)
        self._idle = Trajectory.of(idle, idle, Role.DETOUR), idle
        self._queue = OutputQueue(hardware, self._scaling, self._block)
        self._outputs = SlowOutputs(stand, hardware, self._block / hardware.rate, self._note)
        self._unposted: list[tuple[Trajectory, Floats, Floats]] = []
        self._inbox: SimpleQueue[partial[None]] = SimpleQueue()  # from other threads, done between blocks
        self._rested = 0
        self._start: Trigger | None = None
        self._held_by_operator = False
        self._held_since = 0.0  # test time from which a limit has kept the test waiting
        self.wanted = idle  # over the same block as the readings

    @property
    def seconds(self) -> float:
        return self.samples / self._hardware.rate

    @property
    def waiting_for(self) -> str:
        inspection = self._inspection
        return inspection.message if inspection else ""

    @property
    def waiting(self) -> bool:
        """Whether nothing will happen until a person says so."""
        if self.state is _RUNNING:
            return False
        if self.state is _READY:
            return self._start is None and self.blocks >= _CHECK_BLOCKS
        return self.state in (State.UNLOADED, State.MANUAL) or (
            self.state is State.HOLDING and self._held_by_operator
        )

    def run(self, each_block: Callable[[Self], None]) -> None:
        """Returns with the stand disabled and released, whatever has happened."""
        failure: Alarm | None = None
        self._tared = bool(self._tare.any())  # by an earlier sitting
        try:
            self._queue.start(self._generator)
            while self.state is not _ENDED:
                self._step()
                each_block(self)
        except HardwareError as error:
            failure = Alarm(error.cause, "trip", str(error), error.advice)
            self.state_at_fault = self.state
            if self.state not in (_READY, _ENDED):
                self._record_fall()
            self._announce(failure)  # now, since it can take many seconds to give up a lost link
        except BaseException as error:
            failure = internal_error(error, "trip")
        finally:
            unconfirmed = self._release()
        if failure:
            if self.state_at_fault is None:
                self._announce(failure)
            self._end_with(failure)
            if self.state is not _ENDED:
                self._go(Trigger.TRIP, failure.message)
        if unconfirmed:
            self._announce(unconfirmed)
        self._post()

    def _release(self) -> Alarm | None:
        try:
            self._hardware.close(self._scaling.idle_volts)
        except HardwareError as error:
            return Alarm(error.cause, "warn", str(error), "Make sure by hand that the stand is safe.")
        return None

    def _step(self) -> None:
        self._read()
        enabled = self.state is not _READY
        alarms = self.guard.check(self.readings, self.wanted, enabled=enabled)
        if enabled:
            alarms += self._outputs.strayed(self.readings)
        if self._device:
            alarms += self._check_device(self._device, alarms)
        if self._hardware.emergency_stop():
            advice = "Release it once the stand is safe, then go on with rig resume."
            alarms.insert(0, Alarm("e-stop", "trip", "The emergency stop is open.", advice))
        if alarms:
            self._raise(alarms)
        while not self._inbox.empty() and self.state is not _ENDED:
            self._inbox.get()()
        if self.state is not _ENDED:
            self._hardware.feed_watchdog()
            self._follow_state()
        if self.state is not _ENDED:
            self._queue.send_next(self._generator)
            if len(self._unposted) >= BATCH_BLOCKS:
                self._post()

    def _check_device(self, device: Device, alarms: list[Alarm]) -> list[Alarm]:
        if any(alarm.action == "trip" for alarm in alarms):
            device.set_enable(False)  # it must not wait for the call that reads the inputs
        if (seconds := device.stalled()) and self.state is not _READY:
            message = (
                f"The computer paused for {seconds:.2f} s. The load went on as planned; "
                "every sample is recorded and checked."
            )
            self._note("pause", message, lasted=seconds)
        return self._switches.check(device.signalling())

    def _read(self, *, falling: bool = False) -> None:
        wired = self._scaling.to_physical(self._hardware.read(self._block))
        self.readings = self._calculate(wired - self._tare if self._tared else wired)
        sent: Block = self._queue.blocks.popleft()
        if falling:
            sent = self._idle[0], sent[1]
        self.wanted = sent[0].wanted
        self.blocks += 1
        if self.state is not _READY:
            self._unposted.append((*sent, self.readings))
            self.samples += self._block

    def _record_fall(self) -> None:
        try:
            self._hardware.set_enable(False)
            with suppress(HardwareError):  # closing tries again
                self._outputs.drop()
            for _ in range(_FALL_BLOCKS):
                self._hardware.feed_watchdog()  # the line is low; an expiry would halt a cDAQ chassis
                self._queue.send(self._idle)
                self._read(falling=True)
        except HardwareError:
            self.fall_recorded = False

    def _post(self) -> None:
        if self._unposted:
            trajectories, drives, raws = zip(*self._unposted, strict=True)
            self._unposted = []
            trajectory = Trajectory(np.concatenate([trajectory.rows for trajectory in trajectories], axis=1))
            self._sink.post(Batch(trajectory, np.concatenate(drives, axis=1), np.concatenate(raws, axis=1)))

    def _follow_state(self) -> None:
        self._rested = self._rested + 1 if self._generator.at_rest else 0
        holds, settled = self._holds(), self._rested > self._queue.length + _SETTLE_BLOCKS
        if self.state is _READY:
            if self._start and self.blocks >= _CHECK_BLOCKS:
                self._hardware.set_enable(True)
                self._go(self._start, "The stand is enabled.")
        elif self.state is _RUNNING:
            if holds:
                self._hold(f"Holding for {holds}.", near_idle=True)
            while self.orders and self.state is _RUNNING:
                self._obey(self.orders.popleft())
            if settled and self.state is _RUNNING:
                self._raise(self._outputs.follow(self.readings))
        elif self.state is State.HOLDING:
            if not holds and not self._held_by_operator:
                self._go_on("Going on: the reason for the hold has passed.")
            elif not holds:
                self._held_since = self.seconds
            elif self.seconds - self._held_since > self.guard.timeout:
                self._raise([hold_timeout(holds, self.guard.timeout)])
        elif settled and Trigger.AT_IDLE in TRANSITIONS[self.state]:
            if self.state is State.STOPPING:
                if not self._outputs.wind_down():
                    return
                self._hardware.set_enable(False)
            self._go(Trigger.AT_IDLE, "The stand is " + ("disabled." if self.ending else "unloaded."))

    def _holds(self) -> str:
        backlog = self._sink.backlog
        if backlog >= _LATE_BATCHES[1] and not self.ending:
            self._raise(
                [Alarm("recording-stalled", "stop", "Nothing has been recorded for 30 s.", "Check the disk.")]
            )
        late = self._hardware.paced and backlog >= _LATE_BATCHES[0]
        holds = self.guard.holding + self._switches.holding if self._device else self.guard.holding
        return " and ".join([*holds, "the recording to catch up"] if late else holds) if late or holds else ""

    def _obey(self, order: Instruction) -> None:
        match order:
            case PlayTrajectory():
                self._generator.play(order)
            case SetOutputs():
                self._outputs.begin(order)
            case IdleFound() if self._start is Trigger.ENABLE:
                self._unload("Waiting at idle for the operator.")
            case Inspect(message):
                self._inspection = order
                self._note("inspection", f"Stop for inspection: {message}")
                self._unload("Unloading for the inspection.")
            case Finish():
                self._stop(Ending(None, "complete", "The programme is complete."))

    def _go(self, trigger: Trigger, message: str) -> None:
        self.state = TRANSITIONS[self.state][trigger]
        self._rested = 0
        self._note("state", message, **StateDetails(state=self.state.value))

    def _hold(self, message: str, *, near_idle: bool = False) -> None:
        self._generator.hold(near_idle=near_idle)
        self._held_since = self.seconds
        self._go(Trigger.HOLD, message)

    def _unload(self, message: str) -> None:
        self._generator.move_to(self._generator.idle)
        self._go(Trigger.UNLOAD, message)

    def _go_on(self, message: str) -> None:
        inspection, self._inspection, self._held_by_operator = self._inspection, None, False
        if inspection:
            inspection.done = True
        if not inspection or not inspection.last:
            self._generator.go_on()
        self._go(Trigger.CONTINUE, message)

    def _stop(self, ending: Ending) -> None:
        """However often it is asked for, the ramp runs once and to its end."""
        if Trigger.STOP in TRANSITIONS[self.state]:
            self.ending = ending
            loaded = self.state is not _READY and ending.outcome is not None
            self._go(Trigger.STOP, ending.message)
            if loaded:
                self._generator = self._queue.ramp_to_idle(self._generator)
            else:
                self._generator.move_to(self._generator.idle)

    def _raise(self, alarms: list[Alarm]) -> None:
        trip = next((alarm for alarm in alarms if alarm.action == "trip"), None)
        if trip:
            self._hardware.set_enable(False)  # before anything is written down
        for alarm in alarms:
            self._announce(alarm)
            if alarm.action == "stop" and not trip:
                self._stop(ending_of(alarm))
                self._end_with(alarm)
        if trip:
            enabled = self.state is not _READY
            self._end_with(trip)
            self._go(Trigger.TRIP, trip.message)
            if enabled:
                self._record_fall()

    def _end_with(self, alarm: Alarm) -> None:
        """A fault outranks a plain stop, and a failed specimen any fault. Else the first cause stands."""
        outcome = self.ending.outcome if self.ending else None
        if outcome in (None, "stopped") or (alarm.specimen and outcome == "tripped"):
            self.ending = ending_of(alarm)

    def _announce(self, alarm: Alarm) -> None:
        self.alarms.append(alarm)
        self._sink.post(Event.of_alarm(self.seconds, alarm))

    def _note(self, kind: str, message: str, **details: Any) -> None:
        self._sink.post(Event(self.seconds, kind, message, details))
