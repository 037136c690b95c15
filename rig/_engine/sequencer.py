"""Decides what is played next: preparation, then stage after stage, each closed on the ledger."""

from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from typing import Any

import numpy as np

from rig._control import Controller, ramp_seconds
from rig._engine import preparation, slowing
from rig._engine.counted import CountedPlanner, Cursor
from rig._engine.messages import (
    Alarm,
    Finish,
    IdleFound,
    Inspect,
    Instruction,
    PlayTrajectory,
    Role,
    SetOutputs,
    Trajectory,
)
from rig._engine.operating_points import OperatingPoints
from rig._engine.planner import Planner
from rig._engine.plans import Plan, Recipe
from rig._engine.probing import Probed, Probing
from rig._engine.rehearsal import Rehearsal
from rig._ledger import EXTRA, Ledger, Marks, listed_faults
from rig._programme import Conditions, Planned, Programme, Splice, Stage
from rig._scans import equal_runs
from rig._supervisor import CHECK_SECONDS, check_levels
from rig._wording import counted
from synth._arrays import Floats, Integers

IDLE_SECONDS = 3.0
_AHEAD_SECONDS = 4.0  # the next piece is planned this long before it is needed
# Far from both ends of a stage several pieces are planned at once, and share one checkpoint.
_AT_ONCE = 0.05, 45.0  # of the time to the nearer end, and seconds at most
_SENT_SECONDS = 2.6  # the least that the generator has, counted from the last measured sample
_PROGRAMME = float(Role.PROGRAMME)
_TOP_UPS = 5
_TOP_UP_SHARE = 0.03  # of the stage's cycles, each time
_TOP_UP_CYCLES = (20, 300)

Script = Iterator[None]
"""Runs until it yields, which it does when it has to wait for the stand."""


@dataclass
class Position:
    """How far planning has got."""

    rehearsed: bool = False
    stage: int = 0
    entered: bool = False
    piece: int = 0
    warm: bool = False
    top_ups: int = 0
    plans: int = 0
    passes: float = 0.0  # of this stage, measured
    levels: list[float] = field(default_factory=list)  # where the last planned piece ends
    cursor: Cursor = field(default_factory=Cursor)
    lost: bool = False  # it has been said that this stage cannot match

    @classmethod
    def of(cls, saved: dict[str, Any]) -> "Position":
        fields: dict[str, Any] = saved | {"cursor": Cursor(**saved.get("cursor", {}))}
        return cls(**fields)

    @property
    def planned(self) -> Planned:
        return Planned(self.stage, self.piece + bool(self.cursor.points))

    def following(self) -> "Position":
        """At the start of the next stage."""
        return Position(self.rehearsed, self.stage + 1, plans=self.plans, levels=self.levels)

    def amended(self, old: Programme, new: Programme, splice: Splice) -> "Position":
        """The same place in the new order. After the last stage, that is the end of what it has played."""
        if splice.seam is None:
            return self
        was, now, position = old.stages[splice.kept], new.stages[splice.kept], self
        if splice.reopens(self.stage):
            cycles: list[list[int]] = [
                t.schedule.totals.tolist() if t in was.counted else [] for t in was.playlist.tracks
            ]
            cursor = Cursor(passes=was.passes, cycles=cycles)
            position = replace(self, stage=splice.kept, entered=True, piece=splice.seam.kept, cursor=cursor)
            position.passes = was.passes
        if splice.seam.passes is None:  # a pass has another length now
            scale = (was.seconds / was.passes) / (now.seconds / now.passes)
            position.passes, position.cursor.passes = scale * position.passes, scale * position.cursor.passes
        position.top_ups, position.lost = 0, False
        return position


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


class Sequencer:
    def __init__(self, ledger: Ledger, controller: Controller, rate: float, ports: SequencerPorts) -> None:
        self.position = Position()
        self.activity = "waiting to start"
        self.pending: deque[Plan] = deque()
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
        self._joined = False  # the next plan starts where the generator's trajectory ends
        self._fresh_model = False  # the model has been rehearsed in this sitting
        self._settled: Plan | None = None  # the stand rests on its last sample
        self._outputs = Conditions.at_idle(ledger.programme.stand).outputs
        self._points = OperatingPoints(ledger, controller)
        self._conditioned = -1  # the stage whose conditions have been brought about in this sitting
        self._inspection: Inspect | None = None
        self._prepared = False  # in this sitting
        self._unsaved: list[Plan] = []
        self._unsent: deque[tuple[Plan, bool, bool]] = deque()  # with `ramp` and `feeling` of its Play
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

    def _numbered(self, number: float, also: Plan | None = None) -> Plan | None:
        for plan in self.pending:
            if plan.number == number:
                return plan
        return also if also and also.number == number else None

    def marks(self, trajectory: Trajectory) -> Marks:
        """What the samples of a batch were played for."""
        stage = self.position.stage
        marks = Marks.outside(stage, len(self._ledger.axes), trajectory.role == _PROGRAMME)
        for run in equal_runs(numbers := trajectory.plan):
            plan = self._numbered(numbers[run.start], self._settled)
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
            self._planner.approach.watch(plan)
        self._settle_measured()

    def _settle_measured(self) -> None:
        while self.pending and not self.pending[0].unmeasured:
            self._settle(self.pending.popleft())

    def advance(self) -> None:
        self._settle_measured()
        self._send()
        try:
            next(self._script, None)
        except slowing.TooSlowError as error:
            self._ports.alarm(Alarm("too-slow", "stop", str(error)))
        self._release()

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
            self._order(plan)

    def _identify(self) -> Script:
        controller, programme = self._controller, self._ledger.programme
        if controller.correction == "off":
            return
        yield from self._until_measured()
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
        self.position.levels, self._fresh_model = [], True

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
            yield from self._until_measured()
        yield from self._pieces(number, counting)
        yield from self._until_measured()
        if stage.until is None:
            position.cursor.ended = counting.unsettled()
            yield from self._repeat(number, counting)
            yield from self._top_up(number)
        elif not position.warm:
            message = (
                f'The warm-up "{stage.name}" has run out of passes before {stage.until.channel} was reached.'
            )
            self._ports.alarm(Alarm("warm-up", "warn", message, "The test goes on.", stage.until.channel))
        self._points.leave(number)
        self._close(number)

    def _unload(self) -> Script:
        """The load leaves idle again only for the next stage, so it adds no swing of its own."""
        if self.position.levels:
            yield from self._until_measured()
            self._play_plain(np.repeat(self._idle[:, None], round(0.1 * self._rate), axis=1), Role.DETOUR)
            yield from self._until_measured()
            self.position.levels, self._fresh_model = [], False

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
            self._play(self._planner.plan(recipe, piece.shape(), Role.PROGRAMME))

    def _pieces(self, number: int, counting: CountedPlanner) -> Script:
        stage, position, planner = self._stages[number], self.position, self._planner
        for piece in iter(()) if position.warm else stage.pieces(self._rate, position.piece):
            index = position.piece
            while position.piece == index:
                yield from self._until_needed(stage)
                yield from self._repeat(number, counting)
                warm = piece.passes.is_integer() and self._warm(number)
                part = counting.next_part(piece, np.array(position.levels), warm=warm)
                recipe, waveform = planner.edit(self._number(), number, index, part, self.pending)
                position.piece += part.ends_piece
                position.levels = [float(points[-1]) for points in part.piece.points]
                if warm and part.ends_piece:
                    position.warm = True
                    self._ledger.end_warm_up(number, round(piece.passes))
                self._play(planner.plan(recipe, waveform, Role.PROGRAMME))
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
                self._play(planner.plan(recipe, waveform, Role.PROGRAMME))
        position.cursor.ended = []

    def _close(self, number: int) -> None:
        result, name = self._ledger.close_stage(number), self._stages[number].name
        if self._ledger.unmatched and not result["matched"] and number + 1 < len(self._stages):
            self._announce_loss(name, {name: own["shortcomings"] for name, own in result["channels"].items()})
        left_out = [
            f" Of {channel}, {counted(own['left_out'], 'cycle')} were left out to offset unload cycles, "
            f"and {own['made_up']} made up."
            for channel, own in result["channels"].items()
            if own.get("left_out")
        ]
        self.position = self.position.following()
        self._ports.note("stage", f'Stage "{name}" is complete.{"".join(left_out)}', result)
        self._ports.save()

    def _announce_loss(self, stage: str, shortcomings: dict[str, Sequence[str]]) -> None:
        if not self.position.lost:
            self.position.lost = True
            faults = " ".join(
                f"{name}: {listed_faults(texts)}." for name, texts in shortcomings.items() if texts
            )
            message = f'The run can no longer match. Stage "{stage}", {faults}'
            advice = "The test goes on. To spare the specimen, stop it and find the cause."
            self._ports.alarm(Alarm("unmatched", "warn", message, advice))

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
            self._play(self._planner.plan(*planned, Role.PROGRAMME))
            yield from self._until_measured()

    def _number(self) -> int:
        self.position.plans += 1
        return self.position.plans

    def _rest(self, levels: Floats, seconds: float) -> Script:
        self._play_plain(np.repeat(levels[:, None], round(seconds * self._rate), axis=1), Role.LEVEL)
        yield from self._until_measured()

    def _play_plain(self, loads: Floats, role: Role) -> Plan:
        number = self._number()
        self._joined = False
        self._play(plan := Plan(number, role, Trajectory.of(loads, loads, role, number)))
        self._joined = False
        return plan

    def _play_and_wait(self, wanted: Floats, aim: Floats, role: Role) -> Generator[None, None, Floats]:
        number = self._number()
        self._joined = False
        self._play(plan := Plan(number, role, Trajectory.of(wanted, aim, role, number)))
        self._joined = False
        yield from self._until_measured()
        return plan.answer

    def _play(self, plan: Plan) -> None:
        self.pending.append(plan)
        self._unsaved.append(plan)
        if plan.role is not Role.PROGRAMME:
            self._release()

    def _release(self) -> None:
        if plans := self._unsaved:
            self._unsaved = []
            if any(plan.role is Role.PROGRAMME for plan in plans):
                self._ports.save()  # first, so that a resume knows every plan of which a part was played
            for plan in plans:
                self._order(plan)

    def _order(self, plan: Plan) -> None:
        if plan.unmeasured:
            feeling = plan.role is Role.PROGRAMME and not self._fresh_model
            self._unsent.append((plan, not self._joined, feeling))
            self._joined = True
            self._send()

    def _send(self) -> None:
        """A new step is sent a few cycles at a time, so that the later ones can be aimed better."""
        approach, ahead = self._planner.approach, _SENT_SECONDS * self._rate + self._controller.terms.ahead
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

    def _until_needed(self, stage: Stage) -> Script:
        done = self.position.passes / stage.passes
        at_once = 0.0 if stage.until else min(_AT_ONCE[0] * min(done, 1 - done) * stage.seconds, _AT_ONCE[1])
        if self._unmeasured > max(at_once, _AHEAD_SECONDS) * self._rate:
            while self._unmeasured > _AHEAD_SECONDS * self._rate:
                yield

    @property
    def _unmeasured(self) -> int:
        return sum(plan.unmeasured for plan in self.pending)

    def _until_measured(self) -> Script:
        while self.pending:
            yield

    def _settle(self, plan: Plan) -> None:
        reviews = self._planner.review(plan)
        if plan.role is not Role.PROGRAMME or not (recipe := plan.recipe):
            return
        self._settled, channels = plan, {}
        if plan.steps is not None:
            self._ledger.fall_due(recipe.nominal)
            self._ledger.edited(recipe.left_out, recipe.made_up)
        for row, (axis, review) in enumerate(zip(self._ledger.axes, reviews, strict=True)):
            edits = {
                "error": review["error"],
                "left_out": recipe.left_out[row],
                "made_up": recipe.made_up[row],
            }
            channels[axis.name] = self._ledger.progress(row) | edits
        self.position.passes = recipe.passes
        stage = self._stages[recipe.stage]
        top_up = recipe.extra
        message = "Played again" if top_up else f"Pass {recipe.passes:.4g} of {stage.passes}"
        details = {"stage": recipe.stage, "passes": recipe.passes, "top_up": top_up, "channels": channels}
        self._ports.note("progress", message, details)
        if not self.position.lost and (so_far := self._ledger.unfinished_stage()) and not so_far.matched:
            self._announce_loss(stage.name, {name: own.shortcomings for name, own in so_far.channels.items()})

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
