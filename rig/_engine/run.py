"""One sitting of a run: from an opened stand to the result."""

import gc
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import asdict, astuple, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from rig._control import Controller, StandModel
from rig._engine import preparation, recovery
from rig._engine.alarms import ending_of
from rig._engine.engine import Engine
from rig._engine.messages import Alarm, Batch, Ending, Event, Instruction, NewLimits
from rig._engine.operating_points import begins_at, only_point
from rig._engine.outer_loop import OuterLoop
from rig._engine.recorder import Recorder
from rig._engine.stream import BLOCK_SECONDS
from rig._engine.workers import InlineWorker, ThreadWorker
from rig._hardware import Device, Hardware, is_simulated
from rig._ledger import ledger_for
from rig._programme import LoadEdit, Programme, amended, examine
from rig._records import (
    Document,
    Ended,
    Gap,
    RunFolder,
    StartDetails,
    adopt,
    drafted_programme,
    now,
    read_amendment,
    write_document,
    write_model,
)
from rig._stand import Scaling
from synth._errors import InputError

Hook = Callable[[Engine], None]


class Run:
    def __init__(
        self,
        folder: RunFolder,
        programme: Programme,
        hardware: Hardware,
        *,
        model: StandModel | None = None,
        past: recovery.Past | None = None,
    ) -> None:
        stand, rate = programme.stand, hardware.rate
        self.folder = folder
        self._set_programme(programme)
        self.hardware = hardware
        self.simulated = is_simulated(hardware)
        self.resuming = ""  # what to tell the operator while the run is about to go on by itself
        self.hooks: list[Hook] = [self._be_patient]  # called after every block
        self.ledger = ledger_for(programme)
        bounds = np.column_stack(Scaling(stand).drive_bounds)
        self.controller = Controller(stand.axes, rate, bounds, programme.test.control.correction)
        samples = past.samples if past else 0
        self.recorder = Recorder(folder, programme, rate, samples, self._alarm, sync=not stand.virtual)
        self.outer_loop = OuterLoop(
            self.ledger, self.controller, self.recorder, rate, self._order, self._alarm
        )
        self.outer_loop.simulated = self.simulated
        self.engine = Engine(
            stand, hardware, self.controller.feedforward, self, samples, self.outer_loop.tare
        )
        supervisor = self.outer_loop.supervisor
        self.engine.guard.patience, self.engine.extremes = supervisor.patience, supervisor.extremes
        self._worker: InlineWorker | ThreadWorker = InlineWorker(self.outer_loop.take)
        self.recorder.outlook = lambda: (self.programme, self.status()["seconds_left"])
        self._opening: list[Event] = []
        self._asked: deque[Callable[[], None]] = deque()  # from other threads, for the outer loop's
        notes = (
            []
            if past
            else [*programme.notes, *examine(programme).warnings, *map(_described, programme.changes)]
        )
        if model and model.virtual and not (stand.virtual or self.simulated):
            notes += [] if past else ["The saved model is of a simulation, so the stand is identified anew."]
        elif model and not begins_at(programme, model.outputs):
            note = "The saved model holds for other slow outputs, so the stand is identified anew."
            notes += [] if past else [note]
        elif model and model.covers(stand.axes, preparation.demands(self.ledger)):
            self.controller.adopt(model)
            if model.proven:
                supervisor.drive.adopt(model.cross_check)
            elif not past:
                notes.append("The saved model is in format 1, so the loads are rehearsed from below first.")
        elif model and not past:
            notes.append("The saved model was learned on other loads, so the stand is identified anew.")
        where = "the virtual stand" if stand.virtual else f'the stand "{stand.name}"'
        where += " (SIMULATED)" * self.simulated
        kind, verb = ("resume", "Resumed") if past else ("start", "Opened")
        if past:
            self._opening += recovery.take_up(past, self.outer_loop, self.ledger, self.controller, rate)
        self._opening.append(
            Event(samples / rate, kind, f"{verb} on {where}.", StartDetails(software=version("hydrorig")))
        )
        if past:
            found = (*past.condition.doubts, *past.condition.remarks)
            fresh = (text for text in found if text != past.condition.journal_loss)
            self._opening += [Event(samples / rate, "record", f"WARNING: {text}") for text in fresh]
        self._opening += [Event(0.0, "target", note) for note in notes]

    def _set_programme(self, programme: Programme) -> None:
        """With the time at which each stage ends, in one step for the threads that ask for the status."""
        self._schedule = programme, np.cumsum([stage.seconds for stage in programme.stages])

    @property
    def programme(self) -> Programme:
        return self._schedule[0]

    def amend(self, draft: Path) -> Future[bool]:
        """From another thread, which reads the files. False if the run has gone past the draft meanwhile."""
        amendment, done = read_amendment(draft), Future[bool]()
        programme = amended(
            self.programme, drafted_programme(self.folder, draft, amendment), amendment.splice
        )
        loop = self.outer_loop

        def adopted() -> bool:
            if loop.ending or self.engine.ending:
                raise InputError("The run is ending. Amend it once it has ended.")
            if amendment.number != self.programme.amendments + 1:
                raise InputError("The run has just been amended by someone else. Try again.")
            if not amendment.splice.allows(loop.sequencer.position.planned):
                return False
            loop.save()  # so that after a crash the amendment finds the state that it was made for
            adopt(self.folder, draft, self.recorder.signals.samples, loop.sequencer.position.stage)
            loop.amend(programme, amendment.splice)
            self._set_programme(programme)
            self.engine.submit(NewLimits(programme.stand))
            self.recorder.note(Event(loop.seconds, "amendment", amendment.summary, amendment.details))
            loop.save()
            return True

        def answer() -> None:
            if done.set_running_or_notify_cancel():
                try:
                    done.set_result(adopted())
                except Exception as error:
                    done.set_exception(error)
                    if not isinstance(error, InputError):
                        raise

        self._asked.append(answer)
        return done

    @property
    def backlog(self) -> int:
        return self._worker.backlog

    def post(self, item: Batch | Event) -> None:
        self._worker.post(item)

    def _order(self, order: Instruction) -> None:
        self.engine.orders.append(order)

    def _alarm(self, alarm: Alarm) -> None:
        self.engine.submit(alarm)

    def _be_patient(self, engine: Engine) -> None:
        """A virtual stand does not race ahead while it waits for a person."""
        if engine.waiting and not self.hardware.paced:
            time.sleep(BLOCK_SECONDS)

    def _each_block(self, engine: Engine) -> None:
        if self._asked:
            self._worker.post(self._asked.popleft())
        for hook in self.hooks:
            hook(engine)

    def execute(self) -> Document:
        """Streams until the run ends, and returns its result. The stand waits for "start" or "enable"."""
        with threadpool_limits(1):  # small matrices: more threads only add delay
            for event in self._opening:
                self.recorder.note(event)
            # That of an earlier sitting. The journal keeps its ending.
            self.recorder.attempt(lambda: self.folder.result.unlink(missing_ok=True))
            self.outer_loop.save()
            self.outer_loop.take(None)
            if self.hardware.paced:
                gc.freeze()  # a full collection of everything imported would stall the stream
                self._worker = ThreadWorker(self.outer_loop.take)
            try:
                self.engine.run(self._each_block)
            finally:
                self._worker.finish()
            return self._conclude(
                self.engine.ending or Ending("tripped", "internal-error", "No cause is known.")
            )

    def _conclude(self, ending: Ending) -> Document:
        loop, recorder = self.outer_loop, self.recorder
        if recorder.lost:
            seconds = recorder.lost / self.hardware.rate
            gap = Gap("disk", loop.seconds, seconds, {})
            loop.note_gap(gap, f"{seconds:.1f} s of signal could not be written.")
        if isinstance(self.hardware, Device) and not self.engine.fall_recorded:
            self._state_unrecorded_fall(self.hardware.queued, ending.cause)
        recorder.signals.close()
        if found := loop.supervisor.explain(ending.cause):
            recorder.note(Event.of_alarm(loop.seconds, found))
            ending = replace(ending_of(found), message=f"{ending.message} {found.message}")
        loop.flush_trend()
        figures = loop.figures()
        reasons = self.ledger.reasons()
        saturation = [text for channel in figures.channels.values() for text in channel.saturation]
        if ending.outcome is None and not loop.sound:
            ending = Ending("tripped", "internal-error", "An error in hydrorig left the ledger incomplete.")
        outcome = ending.outcome or ("unmatched" if reasons else "matched")
        message = " ".join(reasons + saturation) if outcome == "unmatched" else ending.message
        ended = Ended(outcome=outcome, cause=ending.cause, message=message, ended=now(), seconds=loop.seconds)
        result = ended.result_with(figures.document(self.ledger.stages))
        # Three records say how the run ended, so that none of them has to be taken at its word.
        loop.save(ended)
        recorder.note(Event(loop.seconds, "end", message, ended.details))
        recorder.attempt(lambda: write_document(self.folder.result, result))
        learned = ending.outcome is None or loop.supervisor.drive.learned
        if self.controller.identified and loop.sound and learned and outcome != "specimen-failed":
            recorder.attempt(self._save_model)
        return result

    def _save_model(self) -> None:
        """The sound stand, and the loads that it has really carried."""
        supervisor, stand = self.outer_loop.supervisor, self.programme.stand
        if supervisor.trusts_the_stand and (outputs := only_point(self.programme)) is not None:
            loads = preparation.demands(self.ledger)
            reached = np.array([account.reached for account in self.ledger.accounts])
            loads[:, :2] = np.clip(reached, loads[:, :1], loads[:, 1:2])
            model = replace(
                self.controller.model(loads),
                weights=supervisor.drive.weights,
                cross_check=supervisor.drive.cross_check.state(),
                virtual=stand.virtual or self.simulated,
                outputs=outputs,
            )
            write_model(self.folder.model, model, stand.name, stand.axes)

    def _state_unrecorded_fall(self, seconds: float, cause: str) -> None:
        """The device has stopped delivering, but it has played on until the enable line dropped."""
        message = (
            f"Up to {seconds:.2g} s of load, and its fall to idle, were applied but not recorded. "
            "That load is not in the ledger, and is played again."
        )
        self.outer_loop.note_gap(Gap(cause, self.outer_loop.seconds, seconds, {}), message)

    def status(self) -> dict[str, Any]:
        """Plain data on how the run stands. Safe from any thread."""
        (programme, ends), engine, sequencer = self._schedule, self.engine, self.outer_loop.sequencer
        stages = programme.stages
        position = sequencer.position
        number = min(position.stage, len(stages) - 1)
        stage = stages[number]
        passes = sequencer.passes if position.stage < len(stages) else stage.passes
        done = ends[number] - stage.seconds * (1 - passes / max(1, stage.passes))
        stand = self.programme.stand
        readings = [float(value) if np.isfinite(value) else None for value in engine.readings.mean(axis=1)]
        speed = getattr(self.hardware, "speed", 1.0)  # only a virtual stand has one
        return {
            "state": engine.state.value,
            "activity": sequencer.activity,
            "waiting_for": engine.waiting_for,
            "test": self.programme.test.name,
            "stand": stand.name,
            "virtual": stand.virtual,
            "simulated": self.simulated,
            "resuming": self.resuming,
            "stage": number,
            "planned": astuple(position.planned),
            "amendments": programme.amendments,
            "stage_name": stage.name,
            "stages": len(stages),
            "passes": passes,
            "stage_passes": stage.passes,
            "progress": float(done / ends[-1]),
            "seconds": engine.seconds,
            "seconds_left": float(ends[-1] - done),
            "ends_in": float(ends[-1] - done) / speed if speed else None,  # on the wall clock
            "blocks": engine.blocks,
            "readings": dict(zip(stand.signals, readings, strict=True)),
            "units": {name: channel.unit for name, channel in stand.signals.items()},
            "wanted": {
                axis.name: float(level)
                for axis, level in zip(stand.axes, engine.wanted.mean(axis=1), strict=True)
            },
            "channels": self.outer_loop.latest,
            "cycles": {name: asdict(cycles) for name, cycles in self.ledger.cycle_status().items()},
            "can_match": sequencer.can_match,
            "alarms": [asdict(alarm) for alarm in engine.alarms.copy()],
        }


def _described(change: LoadEdit) -> str:
    kept = "" if change.damage_kept is None else f", keeping {100 * change.damage_kept:.1f} % of the damage"
    return f'Stage "{change.stage}", {change.channel}: {change.what}{kept}.'
