"""Decides what is played next: preparation, then stage after stage, each closed on the ledger."""

from collections.abc import Generator, Sequence
from dataclasses import asdict
from typing import Any

import numpy as np

from rig._control import Controller, ramp_seconds
from rig._engine import preparation, slowing
from rig._engine.counted import CountedPlanner
from rig._engine.messages import (
    Alarm,
    Finish,
    IdleFound,
    Inspect,
    Role,
    SetOutputs,
    Trajectory,
)
from rig._engine.operating_points import OperatingPoints
from rig._engine.plan_queue import PlanQueue, Script, SequencerPorts
from rig._engine.planner import Planner
from rig._engine.plans import Plan, Recipe
from rig._engine.position import Position
from rig._engine.probing import Probed, Probing
from rig._engine.progress import ProgressNotes
from rig._engine.rehearsal import Rehearsal
from rig._ledger import EXTRA, Ledger, Marks
from rig._programme import Conditions, Programme, Splice, Stage
from rig._supervisor import CHECK_SECONDS, check_levels
from rig._wording import counted
from synth._arrays import Floats

IDLE_SECONDS = 3.0
_TOP_UPS = 5
_TOP_UP_SHARE = 0.03  # of the stage's cycles, each time
_TOP_UP_CYCLES = (20, 300)


class Sequencer:
    def __init__(self, ledger: Ledger, controller: Controller, rate: float, ports: SequencerPorts) -> None:
        self.position = Position()
        self.activity = "waiting to start"
        self.procedure = preparation.ON_A_SPECIMEN
        self.probed: Probed | None = None  # in this sitting
        self.rehearsal: Rehearsal | None = None
        self._pace_checked = False
        self._ledger = ledger
        self._controller = controller
        self._planner = Planner(ledger, controller, rate)
        self._rate = rate
        self._idle = np.array([axis.idle for axis in ledger.axes])
        self._ports = ports
        self._queue = PlanQueue(controller, self._planner.approach, rate, ports)
        self._notes = ProgressNotes(ledger, ports)
        self.pending = self._queue.pending
        self._outputs = Conditions.at_idle(ledger.programme.stand).outputs
        self._points = OperatingPoints(ledger, controller)
        self._conditioned = -1  # the stage whose conditions have been brought about in this sitting
        self._inspection: Inspect | None = None
        self._prepared = False  # in this sitting
        self._script = self._whole_test()

    @property
    def _stages(self) -> Sequence[Stage]:
        return self._ledger.programme.stages

    @property
    def can_match(self) -> bool:
        return not (self.position.lost or self._ledger.unmatched)

    @property
    def passes(self) -> float:
        """Of the present stage, with the share of the piece that is playing."""
        done = self.position.passes
        for plan in self.pending.copy():
            if plan.recipe and plan.recipe.piece is not None:
                return done + max(0.0, plan.recipe.passes - done) * (plan.place + 1) / len(plan.trajectory)
        return done

    def marks(self, trajectory: Trajectory) -> Marks:
        return self._queue.marks(trajectory, self.position.stage)

    def hear(self, trajectory: Trajectory, drive: Floats, measured: Floats) -> None:
        self._queue.hear(trajectory, drive, measured)
        self._settle_measured()

    def _settle_measured(self) -> None:
        for plan in self._queue.take_measured():
            errors = self._planner.review(plan)
            if plan.role is Role.PROGRAMME and (recipe := plan.recipe):
                if plan.steps is not None:
                    self._ledger.fall_due(recipe.nominal)
                    self._ledger.edited(recipe.left_out, recipe.made_up)
                self.position.passes = recipe.passes
                self._notes.piece(self.position, recipe, errors)

    def advance(self) -> None:
        self._settle_measured()
        self._queue.send()
        try:
            next(self._script, None)
        except slowing.TooSlowError as error:
            self._ports.alarm(Alarm("too-slow", "stop", str(error)))
        self._queue.release()

    def amend(self, programme: Programme, splice: Splice) -> None:
        """What has been planned is played as it is."""
        self.position = self.position.amended(self._ledger.programme, programme, splice)
        self._ledger.amend(programme, reopens=False)
        if self._inspection:
            self._inspection.last = self._no_load_follows()
        if splice.seam and self._prepared and self.position.entered:
            self._script = self._whole_test()  # it takes the stage up as after a stop

    def _no_load_follows(self) -> bool:
        return all(later.inspection is not None for later in self._stages[self.position.stage :])

    def _whole_test(self) -> Script:
        if not self._prepared:
            yield from self._prepare()
            self._prepared = True
        while self.position.stage < len(self._stages):
            yield from self._stage(self.position.stage)
        self.activity = "finishing"
        loaded = np.array(self.position.levels or self._idle) != self._idle
        if (loaded & np.logical_not(self._ledger.cycled)).any():
            yield from self._to_idle()  # gently, for a load that has only been held
        self._ports.save()
        self._ports.order(Finish())

    def _prepare(self) -> Script:
        if not self.position.rehearsed and not self.pending:
            self.activity = "finding the idle drive"
            yield from self._rest(self._idle, IDLE_SECONDS)
        self._ports.order(IdleFound())
        if self.position.stage < len(self._stages):
            yield from self._bring_about(self.position.stage)
        for plan in self.pending:  # cut off by a stop or a crash
            self._queue.order(plan)

    def _identify(self) -> Script:
        controller, programme = self._controller, self._ledger.programme
        if controller.correction == "off":
            return
        yield from self._queue.until_measured()
        if controller.adopted:
            self.activity = "checking the stand against its model"
            levels = check_levels(self._stages[self.position.stage], self._idle)
            yield from self._rest(levels, CHECK_SECONDS)
            self._planner.start_afresh()
            self.position.levels = []
            return
        setting = programme.stand, preparation.rooms(self._ledger), controller, self.procedure
        rng = np.random.default_rng(programme.test.seed)
        if not controller.identified:
            self.activity = "identifying the stand"
            self.probed = yield from Probing(*setting).script(self._play_and_wait, rng)
            names = (axis.name for axis in programme.stand.axes)
            found = dict(zip(names, map(asdict, controller.terms.layout.dynamics), strict=True))
            self._ports.note("identified", "The stand has been identified.", {"dynamics": found})
        self.activity = "rehearsing"
        self.rehearsal = Rehearsal(*setting)
        yield from self.rehearsal.script(self._play_and_wait, rng)
        self._planner.start_afresh()
        self.position.levels, self._queue.rehearsed = [], True

    def _adapt(self, number: int) -> Script:
        if self._controller.identified:
            self.activity = "rehearsing at the new operating point"
            yield from self._points.enter(number, self._play_and_wait)
            self._planner.start_afresh()
            self._pace_checked = False

    def _check_pace(self, first: int) -> None:
        """Once in a sitting, as soon as it is known how fast the stand is."""
        programme, limits = self._ledger.programme, self._controller.limits
        self._pace_checked = True
        if not self.procedure.dummy and (values := slowing.slower(programme.stand.axes, limits)):
            slowing.check_ahead(programme, limits, first, self._rate)
            message = "The stand is slower than its stand file says, so the test is played more slowly."
            advice = f"Enter {values} in the stand file, or find them on a dummy with rig identify."
            self._ports.alarm(Alarm("slowed", "warn", message, advice))

    def _approach(self, levels: Floats) -> Script:
        """In two steps: the gain is not known yet."""
        start = np.array(self.position.levels or self._idle)
        for share in (0.7, 1.0):
            yield from self._rest(
                np.where(levels == start, start, self._idle + share * (levels - self._idle)), 1.5
            )

    def _stage(self, number: int) -> Script:
        stage, position = self._stages[number], self.position
        if stage.inspection is not None or (stage.from_idle and not position.entered):
            yield from self._unload()
        yield from self._bring_about(number)
        if stage.inspection is not None:
            yield from self._inspect(stage.inspection)
            self.position = position.following()
            return
        self._ledger.begin_stage(number)
        if position.rehearsed and not position.entered and self._points.changes_at(number):
            yield from self._adapt(number)
        if not position.rehearsed and number >= self._ledger.programme.warm_ups:
            yield from self._identify()
            position.rehearsed = True
            self._ledger.identified()
        if position.rehearsed and not self._pace_checked:
            self._check_pace(number)
        self.activity = "warming up" if stage.until else "playing"
        repeating = self._controller.correction == "full"
        counting = CountedPlanner(self._ledger, number, position.cursor, repeating=repeating)
        if not position.entered:
            yield from self._enter(number, counting)
        if not position.piece and not position.cursor.points:
            yield from self._queue.until_measured()
        yield from self._pieces(number, counting)
        yield from self._queue.until_measured()
        if stage.until is None:
            position.cursor.ended = counting.unsettled()
            yield from self._repeat(number, counting)
            yield from self._top_up(number)
        elif not position.warm:
            message = (
                f'The warm-up "{stage.name}" has run out of passes before {stage.until.channel} '
                f"reached {stage.until.below if stage.until.above is None else stage.until.above:g}."
            )
            self._ports.alarm(Alarm("warm-up", "warn", message, "The test goes on.", stage.until.channel))
        self._points.leave(number)
        self._notes.stage(position, self._ledger.close_stage(number))
        self.position = position.following()
        self._ports.save()

    def _unload(self) -> Script:
        """The load leaves idle again only for the next stage, so it adds no swing of its own."""
        yield from self._to_idle()
        if self.position.levels:
            self.position.levels, self._queue.rehearsed = [], False

    def _to_idle(self) -> Script:
        if self.position.levels and self._queue.joined:
            yield from self._queue.until_measured()
            yield from self._rest(self._idle, 0.1, Role.DETOUR)

    def _bring_about(self, number: int) -> Script:
        """A stage's slow outputs, and the reading that it waits for."""
        conditions = self._stages[number].conditions
        if number != self._conditioned and (conditions.wait or conditions.outputs != self._outputs):
            self.activity = f"waiting for {conditions.text(self._ledger.programme.stand)}"
            self._ports.order(change := SetOutputs(conditions))
            while not change.done:
                yield
        self._outputs, self._conditioned = conditions.outputs, number

    def _inspect(self, message: str) -> Script:
        self._inspection = inspection = Inspect(message, self._no_load_follows())
        self._ports.order(inspection)
        while not inspection.done:  # so a run that is stopped meanwhile asks again
            yield

    def _enter(self, number: int, counting: CountedPlanner) -> Script:
        position, controller = self.position, self._controller
        entry = counting.start(np.array(position.levels or self._idle))
        if controller.correction != "off" and not controller.identified:
            yield from self._approach(entry)
            position.levels = []
        start, position.levels, position.entered = position.levels, entry.tolist(), True
        if start and start != position.levels:
            feeling = controller.untried(entry)
            seconds = ramp_seconds(self._ledger.axes, np.array(start), entry, feeling=feeling)
            modelled = all(self._ledger.cycled[axis] for axis in np.flatnonzero(entry != start))
            piece = self._planner.free(
                list(np.column_stack([start, entry])), seconds * (feeling or not modelled)
            )
            recipe = self._planner.unedited(self._number(), number, piece)
            self._queue.add(self._planner.plan(recipe, piece.shape(), Role.PROGRAMME))

    def _pieces(self, number: int, counting: CountedPlanner) -> Script:
        stage, position, planner = self._stages[number], self.position, self._planner
        for piece in iter(()) if position.warm else stage.pieces(self._rate, position.piece):
            index = position.piece
            while position.piece == index:
                yield from self._queue.until_needed(stage, position.passes)
                yield from self._repeat(number, counting)
                warm = piece.passes.is_integer() and self._warm(number)
                part = counting.next_part(piece, np.array(position.levels), warm=warm)
                recipe, waveform = planner.edit(self._number(), number, index, part, self.pending)
                position.piece += part.ends_piece
                position.levels = [float(points[-1]) for points in part.piece.points]
                if warm and part.ends_piece:
                    position.warm = True
                    self._ledger.end_warm_up(number, round(piece.passes))
                self._queue.add(planner.plan(recipe, waveform, Role.PROGRAMME))
            if position.warm:
                break

    def _repeat(self, number: int, counting: CountedPlanner) -> Script:
        """The short cycles of steps that have just ended. The stand waits only if a verdict hangs on it."""
        position, planner = self.position, self._planner
        for track, step in position.cursor.ended:
            rows = self._stages[number].playlist.tracks[track].rows
            while True:
                while any(counting.at_risk(track, step) or plan.piece_mark == EXTRA for plan in self.pending):
                    yield
                piece, cycles = counting.repeats(track, step, np.array(position.levels), self._rate)
                if not cycles or any(planner.saturated(row) for row in rows):
                    break
                recipe, waveform = planner.repeat(self._number(), number, piece)
                names = [self._ledger.axes[row].name for row in rows]
                after, again = position.cursor.cycles[track][step - 1], counted(cycles, "cycle")
                message = f"Step {step} of {' and '.join(names)} fell short: {again} played again."
                details = {"stage": number, "names": names, "step": step, "after": after, "cycles": cycles}
                self._ports.note("repeat", message, details)
                self._queue.add(planner.plan(recipe, waveform, Role.PROGRAMME))
        position.cursor.ended = []

    def _warm(self, number: int) -> bool:
        until = self._stages[number].until
        if until is None:
            return False
        value = self._ports.reading(until.channel)
        return (until.above is not None and value >= until.above) or (
            until.below is not None and value <= until.below
        )

    def _top_up(self, number: int) -> Script:
        stage, position = self._stages[number], self.position
        if stage.close != "damage" or self._controller.correction != "full":
            return
        cycles = max(stage.target(axis).total for axis in range(len(self._ledger.axes)))
        most = int(np.clip(_TOP_UP_SHARE * cycles, *_TOP_UP_CYCLES))
        while position.top_ups < _TOP_UPS:
            if not (planned := self._planner.top_up(self._number(), number, np.array(position.levels), most)):
                return
            self.activity = "topping up"
            position.top_ups += 1
            self._queue.add(self._planner.plan(*planned, Role.PROGRAMME))
            yield from self._queue.until_measured()

    def _number(self) -> int:
        self.position.plans += 1
        return self.position.plans

    def _rest(self, levels: Floats, seconds: float, role: Role = Role.LEVEL) -> Script:
        loads = np.repeat(levels[:, None], round(seconds * self._rate), axis=1)
        yield from self._play_and_wait(loads, loads, role)

    def _play_and_wait(self, wanted: Floats, aim: Floats, role: Role) -> Generator[None, None, Floats]:
        number = self._number()
        self._queue.add(plan := Plan(number, role, Trajectory.of(wanted, aim, role, number)))
        yield from self._queue.until_measured()
        return plan.answer

    def state(self) -> dict[str, Any]:
        recipes = [
            vars(plan.recipe) | {"place": plan.place} for plan in self.pending if plan.role is Role.PROGRAMME
        ]
        return {"position": asdict(self.position), "pending": recipes}

    def restore(self, state: dict[str, Any], reached: tuple[int, int]) -> None:
        """`reached` is the plan and the place in it at which the recording ends."""
        self.position = Position.of(state["position"])
        self.position.plans = max(self.position.plans, reached[0])
        for saved in state["pending"]:
            place = saved.pop("place")
            recipe = Recipe(**saved)
            waveform = self._planner.restored(recipe).shape(recipe.edited)
            if recipe.number <= reached[0]:
                last = self._planner.slowed(recipe, waveform).wanted.shape[1] - 1
                place = last if recipe.number < reached[0] else reached[1]
            self.pending.append(self._planner.plan(recipe, waveform, Role.PROGRAMME, place))
