"""All the work behind the stream: record, count, learn and plan. It may be slow; the stream will hold."""

from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from rig._control import Controller, NoResponseError
from rig._engine.alarms import internal_error
from rig._engine.conditioning import Conditioner
from rig._engine.figures import figures_of
from rig._engine.messages import Alarm, Batch, Event, Instruction, Role, Trajectory
from rig._engine.plan_queue import SequencerPorts
from rig._engine.recorder import Recorder
from rig._engine.sequencer import IDLE_SECONDS, Sequencer
from rig._engine.trend import Trend
from rig._engine.workers import Work
from rig._ledger import CalculatedCounts, ChannelProgress, Ledger, Marks
from rig._programme import Programme, Splice
from rig._records import Checkpoint, Ended, Figures, Gap, ProgressDetails
from rig._scans import equal_runs
from rig._supervisor import Supervisor
from synth._arrays import Floats

_TRACE_BATCHES = 75
_HARMLESS = 0.75  # of the overshoot that is allowed: a miss at rest that may be left
_REST_SECONDS = 0.1  # the end of a batch at rest, from which a level is judged
_SETTLE_SECONDS = 0.3  # after arriving there


class OuterLoop:
    def __init__(
        self,
        ledger: Ledger,
        controller: Controller,
        recorder: Recorder,
        rate: float,
        order: Callable[[Instruction], None],
        alarm: Callable[[Alarm], object],
    ) -> None:
        stand = ledger.programme.stand
        self.sequencer = Sequencer(
            ledger, controller, rate, SequencerPorts(order, self._note, self._raise, self.save, self._reading)
        )
        self.supervisor = Supervisor(ledger.programme, controller, rate)
        self.tare = np.zeros((len(stand.channel), 1))
        self.calculated = CalculatedCounts(ledger.programme)
        self.gaps: list[Gap] = []
        self.trace: deque[tuple[int, Floats, Floats]] = deque(maxlen=_TRACE_BATCHES)  # end, wanted, measured
        self.latest: dict[str, ChannelProgress] = {}  # each channel's figures so far
        self.simulated = False  # a real stand's file, against rig sim-serve
        self.exempt_seconds = IDLE_SECONDS  # at the start, in which nothing is overshoot
        self.sound = True  # no error has left the counts in doubt
        self._ledger = ledger
        self._controller = controller
        self._recorder = recorder
        self._rate = rate
        self._alarm = alarm
        self._stand = stand
        self._rows = [axis.row for axis in stand.axes]
        self._condition = Conditioner(stand, rate)
        self._failed = False
        self._running_up = not stand.virtual
        self._trend = Trend()

    @property
    def seconds(self) -> float:
        return self._recorder.signals.samples / self._rate

    def take(self, item: Work | None) -> None:
        """None asks for the first plans."""
        try:
            if isinstance(item, Event):
                self._recorder.note(item)
                self._failed |= item.details.get("state") in ("stopping", "ended")
                if item.kind == "alarm":
                    self.supervisor.hear(item.details["cause"], item.details["signal"], item.seconds)
                elif item.details.get("state") == "unloaded":
                    self.supervisor.after_a_pause()
                return
            if callable(item):
                item()
            elif item:
                self._take_batch(item)
            if self.sound and not self._failed:
                self.sequencer.advance()
                position = self.sequencer.position
                self.supervisor.enter(position.stage, prepared=position.rehearsed)
        except NoResponseError as error:
            self._raise(Alarm("no-response", "stop", str(error)))
        except Exception as error:
            if self.sound:
                self.sound = False
                self._raise(internal_error(error, "stop"))

    @property
    def ending(self) -> bool:
        """Whether nothing more will be planned in this sitting."""
        return self._failed or not self.sound or self.sequencer.activity == "finishing"

    def amend(self, programme: Programme, splice: Splice) -> None:
        self.sequencer.amend(programme, splice)
        self.supervisor.amend(programme)

    def _take_batch(self, batch: Batch) -> None:
        measured, first, file = (
            self._condition(batch.raw),
            self._recorder.signals.samples,
            self._recorder.signals.path,
        )
        marks = self.sequencer.marks(batch.trajectory)
        if not self._recorder.record(batch, measured, marks) or not self.sound:
            return
        trajectory, loads = batch.trajectory, measured[self._rows]
        if self._running_up:  # the idle drive is found only once the shaft turns
            waited = int(np.argmax(np.append(trajectory.role != Role.DETOUR, True)))
            if first <= self.exempt_seconds * self._rate:
                self.exempt_seconds = max(self.exempt_seconds, (first + waited) / self._rate + IDLE_SECONDS)
            self._running_up = waited == len(trajectory)
        # Plan by plan, so that each is set against the count as it stood at that plan's end.
        for own in equal_runs(trajectory.plan):
            self.count(loads[:, own], marks[own], first + own.start)
            self.sequencer.hear(trajectory[own], batch.drive[:, own], loads[:, own])
        self.trace.append((first + len(trajectory), trajectory.wanted, measured))
        self._trend.add(measured)
        self.calculated.feed(measured[len(self.tare) :])
        exempt, playing = (
            first < self.exempt_seconds * self._rate,
            bool(marks.programme[0] and marks.programme[-1]),
        )
        for alarm in self.supervisor.watch(
            trajectory.wanted, measured, self.seconds, exempt=exempt, playing=playing
        ):
            if not self._failed or alarm.action == "trip":
                self._raise(alarm)
        if not self._failed:
            self._learn(trajectory, batch.drive, loads)
        if self._recorder.signals.path != file:
            self.save()  # so that a resume has at most one file to count

    def count(self, loads: Floats, marks: Marks, first: int) -> None:
        """`first` is the number of the first sample in the run."""
        if (exempt := round(self.exempt_seconds * self._rate) - first) > 0:
            self._ledger.measure(loads[:, :exempt], marks[:exempt], exempt=True)
            loads, marks = loads[:, exempt:], marks[exempt:]
        if len(marks):
            self._ledger.measure(loads, marks, exempt=False)

    def _learn(self, trajectory: Trajectory, drive: Floats, loads: Floats) -> None:
        controller, role = self._controller, int(trajectory.role[-1])
        rest = slice(-round(_REST_SECONDS * self._rate), None)
        if role == Role.LEVEL and trajectory.place[-1] >= _SETTLE_SECONDS * self._rate:
            aim = trajectory.aim[:, rest]
            controller.find_level(aim, drive[:, rest], self._beyond_hysteresis(aim, loads[:, rest]))
        if controller.observe(trajectory.aim, drive, loads, at_ease=self.supervisor.at_ease):
            reached = np.array([account.reached for account in self._ledger.accounts])
            observation, alarms = self.supervisor.review(
                controller.observation(reached), reached, levelling=role == Role.LEVEL
            )
            for alarm in alarms:
                self._raise(alarm)
            if observation and role not in (Role.LEVEL, Role.PROBE):
                controller.learn(observation)

    def _beyond_hysteresis(self, aim: Floats, loads: Floats) -> Floats:
        """`loads` at rest, but on their aim where a saved model misses only by a valve's hysteresis.

        A valve may rest on either side of it. Correcting for that would spoil a good offset and gain.
        """
        controller = self._controller
        if not controller.adopted:
            return loads
        most = _HARMLESS * self._ledger.acceptance.level
        pairs = zip(controller.axes, controller.dynamics, strict=True)
        slack = np.array([[axis.span * min(own.hysteresis, most)] for axis, own in pairs])
        return np.where(np.abs((aim - loads).mean(axis=1, keepdims=True)) < slack, aim, loads)

    def _reading(self, name: str) -> float:
        return (
            float(self.trace[-1][2][list(self._stand.signals).index(name)].mean()) if self.trace else np.nan
        )

    def _raise(self, alarm: Alarm) -> None:
        self._failed |= alarm.action != "warn"
        self._alarm(alarm)

    def _note(self, kind: str, message: str, details: Mapping[str, Any]) -> None:
        if kind == "progress":
            self.latest = details["channels"] or self.latest
            if self._trend:
                details = {
                    **details,
                    "trend": dict(zip(self._stand.signals, self._trend.take(), strict=True)),
                }
        self._recorder.note(Event(self.seconds, kind, message, details))

    def flush_trend(self) -> None:
        """The readings since the last whole piece, which hold the moment of a trip or a failure."""
        if self._trend:
            position, last = self.sequencer.position, len(self._ledger.programme.stages) - 1
            details = ProgressDetails(
                stage=min(position.stage, last), passes=position.passes, top_up=False, channels={}
            )
            self._note("progress", "Last readings", details)

    def note_gap(self, gap: Gap, message: str) -> None:
        self.gaps.append(gap)
        self._note("gap", message, gap.document())

    def figures(self) -> Figures:
        return figures_of(
            self._ledger,
            self.sequencer.position,
            seconds=self.seconds,
            exempt_seconds=self.exempt_seconds,
            simulated=self.simulated,
            correction=self._controller.correction,
            saturation=self.supervisor.saturation,
            calculated=self.calculated.figures(),
            gaps=self.gaps,
        )

    def save(self, ending: Ended | None = None) -> None:
        if self.sound:
            state = Checkpoint(
                samples=self._recorder.signals.samples,
                figures=self.figures().document(self._ledger.saved_stages),
                classes=self._ledger.classes(),
                ledger=self._ledger.state(),
                controller=self._controller.state(),
                supervisor=self.supervisor.state(),
                calculated=self.calculated.state(),
                director=self.sequencer.state(),
                tare=self.tare,
                ending=ending.model_dump() if ending else None,
                amendments=self._ledger.programme.amendments,
            )
            self._recorder.save(state)
