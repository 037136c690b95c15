"""The plans that are on their way through the stand: saved, sent bit by bit, and filled with the answer."""

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rig._control import Controller
from rig._engine.approach import Approach
from rig._engine.messages import Alarm, Instruction, PlayTrajectory, Role, Trajectory
from rig._engine.plans import Plan
from rig._ledger import Marks
from rig._programme import Stage
from rig._scans import equal_runs
from synth._arrays import Floats, Integers

_AHEAD_SECONDS = 4.0  # the next piece is planned this long before it is needed
# Far from both ends of a stage several pieces are planned at once, and share one checkpoint.
_AT_ONCE = 0.05, 45.0  # of the time to the nearer end, and seconds at most
_SENT_SECONDS = 2.6  # the least that the generator has, counted from the last measured sample
_PROGRAMME = float(Role.PROGRAMME)

Script = Iterator[None]
"""Runs until it yields, which it does when it has to wait for the stand."""


@dataclass(frozen=True)
class SequencerPorts:
    """The sequencer's ways to the outside."""

    order: Callable[[Instruction], None]
    note: Callable[[str, str, dict[str, Any]], None]
    alarm: Callable[[Alarm], None]
    save: Callable[[], None]
    reading: Callable[[str], float]


def _places(places: Floats) -> slice | Integers:
    """As an index. Only a halt or a rest repeats a place, so nearly always it is a slice."""
    first, last = int(places[0]), int(places[-1])
    return slice(first, last + 1) if last - first == len(places) - 1 else places.astype(np.int64)


class PlanQueue:
    def __init__(
        self, controller: Controller, approach: Approach, rate: float, ports: SequencerPorts
    ) -> None:
        self.pending: deque[Plan] = deque()
        self.joined = False  # the next plan starts where the generator's trajectory ends
        self.rehearsed = False  # in this sitting, so a ramp to a plan need not feel its way
        self._controller = controller
        self._approach = approach
        self._rate = rate
        self._ports = ports
        self._last: Plan | None = None  # the stand rests on its last sample
        self._unsaved: list[Plan] = []
        self._unsent: deque[tuple[Plan, bool, bool]] = deque()  # with `ramp` and `feeling` of its order

    def add(self, plan: Plan) -> None:
        """A plan of the programme waits for `release`. Any other is played at once, after a ramp to it."""
        self.pending.append(plan)
        if plan.role is Role.PROGRAMME:
            self._unsaved.append(plan)
            return
        self.release()
        self.joined = False
        self.order(plan)
        self.joined = False

    def release(self) -> None:
        if plans := self._unsaved:
            self._unsaved = []
            self._ports.save()  # first, so that a resume knows every plan of which a part was played
            for plan in plans:
                self.order(plan)

    def order(self, plan: Plan) -> None:
        if plan.unmeasured:
            feeling = plan.role is Role.PROGRAMME and not self.rehearsed
            self._unsent.append((plan, not self.joined, feeling))
            self.joined = True
            self.send()

    def send(self) -> None:
        """A new step is sent a few cycles at a time, so that the later ones can be aimed better."""
        approach, ahead = self._approach, _SENT_SECONDS * self._rate + self._controller.terms.ahead
        while self._unsent:
            plan, ramp, feeling = self._unsent[0]
            queued = sum(own.sent - own.place - 1 for own in self.pending)
            end = len(plan.trajectory)
            if not approach.settled(plan):
                # Up to a turning point beyond the time that is needed: a hold must find one.
                needed = plan.sent + ahead - queued
                later = [plan.turns[axis][plan.turns[axis] >= needed] for axis in plan.eased]
                end = max((int(turns[1]) + 1 if len(turns) > 1 else end for turns in later), default=end)
                if queued >= ahead or end <= plan.sent:
                    return
            if plan.sent > plan.started:
                approach.aim_again(plan)
            self._ports.order(
                PlayTrajectory(plan.trajectory[plan.sent : end], ramp and plan.sent == plan.started, feeling)
            )
            plan.sent = end
            if end < len(plan.trajectory):
                return
            self._unsent.popleft()

    def _numbered(self, number: float, also: Plan | None = None) -> Plan | None:
        for plan in self.pending:
            if plan.number == number:
                return plan
        return also if also and also.number == number else None

    def marks(self, trajectory: Trajectory, stage: int) -> Marks:
        """What the samples of a batch were played for."""
        marks = Marks.outside(stage, len(self._controller.axes), trajectory.role == _PROGRAMME)
        for run in equal_runs(numbers := trajectory.plan):
            plan = self._numbered(numbers[run.start], self._last)
            if plan and plan.steps is not None and plan.recipe and plan.recipe.stage == stage:
                marks.piece[run] = plan.piece_mark
                marks.steps[:, run] = plan.steps[:, _places(trajectory.place[run])]
        return marks

    def hear(self, trajectory: Trajectory, drive: Floats, measured: Floats) -> None:
        """Files the answer to a part of one plan."""
        if plan := self._numbered(trajectory.plan[0]):
            places = _places(trajectory.place)
            plan.answer[0][:, places], plan.answer[1][:, places] = drive, measured
            plan.place = int(trajectory.place[-1])
            self._approach.watch(plan)

    def take_measured(self) -> Iterator[Plan]:
        while self.pending and not self.pending[0].unmeasured:
            plan = self.pending.popleft()
            if plan.role is Role.PROGRAMME and plan.recipe:
                self._last = plan
            yield plan

    def until_needed(self, stage: Stage, passes: float) -> Script:
        """Waits until the next piece has to be planned. So many `passes` of the stage are measured."""
        done = passes / stage.passes
        at_once = 0.0 if stage.until else min(_AT_ONCE[0] * min(done, 1 - done) * stage.seconds, _AT_ONCE[1])
        if self._unmeasured > max(at_once, _AHEAD_SECONDS) * self._rate:
            while self._unmeasured > _AHEAD_SECONDS * self._rate:
                yield

    @property
    def _unmeasured(self) -> int:
        return sum(plan.unmeasured for plan in self.pending)

    def until_measured(self) -> Script:
        while self.pending:
            yield
