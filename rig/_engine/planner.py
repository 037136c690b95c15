"""From a piece of the programme to the trajectory that is played for it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rig._control import Controller, directions, landed, steering
from rig._engine import slowing
from rig._engine.approach import Approach, within
from rig._engine.counted import StepPiece, at_tempo
from rig._engine.messages import Role, Trajectory
from rig._engine.plans import Plan, Recipe, restored, step_marks, stored
from rig._ledger import OUTSIDE, DifferenceCount, Ledger
from rig._programme import GENTLE, Infeasible, Piece, Programme, Stage, Waveform, free_piece, pace_of, trims
from synth._arrays import Floats, Integers
from synth._counting import count_cycles, turning_points
from synth._cycles import Cycles
from synth._sequences import BlockTrack, CountedTrack, Steps, on_lines, warp

_BLEND_SECONDS = 3.0  # in which a held channel gives up its last correction: time enough to learn the level
_COUNTED_CAUTION = 1.5  # steps are approached from inside anyway, and a short cycle costs a repeat
_COUNTED_TRIM = 0.1  # of the tightest tolerance of a load's steps
_UNIDENTIFIED = 0.85  # of the way from idle to the test's extremes
_CLOSE = 0.01  # of its damage: how near to the target a top-up brings a stage
_FURTHEST_AIM = 0.015  # of span, beyond the test's extremes
_SCATTERS = 4.0  # turning points stay this far inside the overshoot that is allowed


class Planner:
    def __init__(self, ledger: Ledger, controller: Controller, rate: float) -> None:
        self._ledger = ledger
        self._controller = controller
        self._rate = rate
        self.approach = Approach(ledger, controller, rate)
        self._axes = ledger.axes
        self._full = controller.correction == "full"
        self._carry = np.zeros(len(self._axes))  # by which the last aim lay off its wanted level

    @property
    def _programme(self) -> Programme:
        return self._ledger.programme

    def restored(self, recipe: Recipe) -> Piece:
        """The piece that a checkpoint's recipe was made from."""
        piece = self.free(recipe.edited, recipe.seconds)
        if recipe.piece is not None and not (recipe.passages and all(recipe.passages)):
            piece = next(self._programme.stages[recipe.stage].pieces(self._rate, recipe.piece))
        for saved in filter(None, recipe.passages):
            piece = piece.with_passage(restored(saved, self._axes))
        return piece

    def free(self, points: Sequence[Floats], seconds: float = 0.0) -> Piece:
        return replace(free_piece(self._programme.stand, self._rate, points), seconds=seconds)

    def unedited(self, number: int, stage: int, piece: Piece) -> Recipe:
        none, due = [0.0] * len(self._axes), [np.empty(0)] * len(self._axes)
        return Recipe(
            number, stage, None, piece.passes, due, piece.points, piece.points, none, none, piece.seconds
        )

    def _of_stage(self, number: int, stage: int, piece: Piece) -> Recipe:
        """With what a checkpoint needs for cycles that are not simply those of the stage's piece."""
        this = self._programme.stages[stage]
        judged: list[Floats | None] = [None] * len(self._axes)
        for passage in piece.passages:
            track = this.track(passage.rows[0])
            if isinstance(track, CountedTrack) and isinstance(passage, Steps):
                for member, row in enumerate(passage.rows):
                    own = 0 * passage.labelled if passage.labels is None else track.judged(passage, member)
                    judged[row] = own.astype(np.float64)
        passages = [stored(passage) for passage in piece.passages]
        return replace(self.unedited(number, stage, piece), labels=judged, passages=passages)

    def edit(
        self, number: int, stage: int, index: int, part: StepPiece, pending: Sequence[Plan]
    ) -> tuple[Recipe, Waveform]:
        """The part of piece `index` as the ledger wants it played."""
        piece, this = part.piece, self._programme.stages[stage]
        recipe = self._of_stage(number, stage, piece) if this.counted else self.unedited(number, stage, piece)
        recipe = replace(recipe, piece=index, nominal=part.ordered)
        if not self._full:
            return recipe, piece.shape()
        if not self._controller.identified:
            return replace(recipe, intended=self._well_within(piece, this)), piece.shape()
        ends, lines = piece.passes >= this.passes, {row for load in this.signed for row in load.lines}
        standings = {
            axis: self._standing(stage, axis, part.ordered[axis], pending, ends)
            for axis in this.closes
            if axis not in lines
        }
        edited, left_out, made_up = list(piece.points), list(recipe.left_out), list(recipe.made_up)
        rng = np.random.default_rng([self._programme.test.seed, number])
        for axis, standing in standings.items():
            if this.closes[axis] == "damage" and this.until is None:
                edited[axis], left_out[axis] = steering.leave_out(
                    edited[axis], standing, rng if this.mixed(axis) else None
                )
                if piece.editable[axis]:
                    edited[axis], made_up[axis] = steering.make_up(edited[axis], standing, rng)
        try:
            waveform = piece.shape(edited)
            recipe = replace(recipe, edited=edited, left_out=left_out, made_up=made_up)
        except Infeasible:
            waveform = piece.shape()
        intended = list(recipe.edited)
        for axis, standing in standings.items():
            pressed = standing.may_omit < self._ledger.allowance(stage, axis) / 2 or standing.remaining <= 0
            cautious = self._cautious(axis, intended[axis], waveform.turns[axis], -1)
            intended[axis] = steering.trim(cautious, standing, self._bounds(axis), pressed=pressed)
        for count in self._ledger.differences:
            first, second = count.load.lines
            intended[first], intended[second] = self._trimmed_lines(count, piece, pending, ends)
        return replace(recipe, intended=intended), waveform

    def _trimmed_lines(
        self, count: DifferenceCount, piece: Piece, pending: Sequence[Plan], ends: bool
    ) -> tuple[Floats, Floats]:
        """It is the damage of their difference that is steered, and by trimming alone."""
        load, first, slope = count.load, self._axes[count.load.lines[0]], self._ledger.acceptance.slope
        plans = [(plan, plan.recipe) for plan in pending if plan.recipe and plan.recipe.piece is not None]
        due = [load.of(recipe.nominal) for _, recipe in plans]
        to_come = [load.of([plan.to_come(row) for row in range(len(self._axes))]) for plan, _ in plans]
        before, coming = (np.concatenate([np.empty(0), *own]) for own in (due, to_come))
        aim = count.ordered.damage_after(np.append(before, points := load.of(piece.points)))
        standing = steering.Standing(
            lambda edited: aim - count.measured.damage_after(np.append(coming, edited)),
            aim - count.ordered.damage_after(before),
            0.0 if ends else max(0.0, count.target.pseudo_damage(slope) - aim),
            slope,
            *trims(first.span, self._ledger.acceptance.level * first.span),
            may_omit=0.0,
            owed=Cycles(),
        )
        highest, lowest = (self._bounds(row)[1] - first.idle for row in load.lines)
        return on_lines(steering.trim(points, standing, (-lowest, highest), pressed=True), first.idle)

    def _well_within(self, piece: Piece, stage: Stage) -> list[Floats]:
        """A warm-up comes before identification, so its cycles keep clear of the test's extremes."""
        intended = list(piece.points)
        for row in stage.closes:
            idle, goal = self._axes[row].idle, self._ledger.goals[row]
            low, high = (idle + _UNIDENTIFIED * (end - idle) for end in (goal.low, goal.high))
            intended[row] = np.clip(intended[row], low, high)
        return intended

    def repeat(self, number: int, stage: int, piece: Piece) -> tuple[Recipe, Waveform]:
        recipe = self._of_stage(number, stage, piece)
        intended = [np.clip(points, *self._bounds(axis)) for axis, points in enumerate(piece.points)]
        return replace(recipe, intended=intended, extra=True), piece.shape()

    def top_up(self, number: int, stage: int, levels: Floats, most: int) -> tuple[Recipe, Waveform] | None:
        """Whatever the finished stage still owes, if that puts its verdict at risk."""
        this, acceptance = self._programme.stages[stage], self._ledger.acceptance
        rng = np.random.default_rng([self._programme.test.seed, number])
        piece, standings = replace(self.free(list(levels[:, None])), passes=this.passes), {}
        for axis in (axis for axis, close in this.closes.items() if close == "damage"):
            standing, target = self._standing(stage, axis, np.empty(0), (), ends=True), this.target(axis)
            # Where the order gives a sequence, a top-up comes only when the verdict is at risk.
            share = min(acceptance.damage / 2, _CLOSE if this.mixed(axis) else np.inf)
            slack = share * float(self._ledger.goals[axis].stage_damage[stage])
            allowed, needed = self._ledger.allowance(stage, axis), self._ledger.uncovered(axis)
            short = standing.debt(levels[[axis]]) > slack / 2 or standing.owed.total > allowed
            if (short or len(needed)) and not self.saturated(axis):
                points = steering.top_up(levels[axis], standing, target, needed, slack, most, rng)
                if len(points) > 1:
                    piece = piece.with_passage(self._in_own_wave(this, axis, points, levels))
                    standings[axis] = standing
        try:
            piece = at_tempo(piece, this)
            waveform = piece.shape()
        except Infeasible:
            return None
        intended = list(piece.points)
        for axis, standing in standings.items():
            last = replace(standing, damage=standing.debt(levels[[axis]]) - standing.debt(piece.points[axis]))
            intended[axis] = steering.trim(piece.points[axis], last, self._bounds(axis), pressed=False)
        made_up = [len(turning_points(points)) // 2 for points in piece.points]
        recipe = replace(self._of_stage(number, stage, piece), intended=intended, made_up=made_up, extra=True)
        return (recipe, waveform) if standings else None

    def _in_own_wave(self, stage: Stage, axis: int, points: Floats, levels: Floats) -> Steps:
        """Blocks are topped up with whole cycles of their steps, so they keep frequency, dwell and phase."""
        if not isinstance(track := stage.track(axis), BlockTrack):
            return Steps.free(axis, pace_of(self._axes[axis]), points)
        part, cycles = track.parts[track.rows.index(axis)], count_cycles(points)
        low, high = np.minimum(part.near, part.far), np.maximum(part.near, part.far)
        distance = np.abs(cycles.low[:, None] - low) + np.abs(cycles.high[:, None] - high)
        steps = np.sort(distance.argmin(axis=1)) + 1
        return CountedTrack.of_blocks(track).repeats(levels[list(track.rows)], steps)

    def _standing(
        self, stage: int, axis: int, points: Floats, pending: Sequence[Plan], ends: bool
    ) -> steering.Standing:
        ledger, level = self._ledger, self._ledger.accounts[axis].rules.level
        recipes = [plan.recipe for plan in pending if plan.recipe]
        before = np.concatenate([np.empty(0), *(recipe.nominal[axis] for recipe in recipes)])
        through = np.concatenate([before, points])
        to_come = np.concatenate([np.empty(0), *(plan.to_come(axis) for plan in pending)])
        owed, ordered = ledger.owed(axis), ledger.ordered_damage(axis, through)
        omitted = owed.total + sum(recipe.left_out[axis] for recipe in recipes)
        gentle, utmost = trims(self._axes[axis].span, level)
        if ledger.counts and (steps := ledger.counts[axis].steps):
            gentle = utmost = min(gentle, _COUNTED_TRIM * min(step.tolerance for step in steps.order))
        return steering.Standing(
            debt=ledger.debt(stage, axis, through, to_come),
            damage=ordered - ledger.ordered_damage(axis, before),
            remaining=0.0 if ends else max(0.0, float(ledger.goals[axis].stage_damage[stage]) - ordered),
            slope=ledger.acceptance.slope,
            gentle=gentle,
            utmost=utmost,
            may_omit=ledger.allowance(stage, axis) - omitted,
            owed=Cycles()
            if self.saturated(axis) or any(recipe.made_up[axis] for recipe in recipes)
            else owed,
            shortfall=lambda edited: ledger.shortfall(axis, through, to_come)(edited),
            tolerated=ledger.acceptance.damage * float(ledger.goals[axis].stage_damage[stage]),
            leverage=float(ledger.goals[axis].stage_leverage[stage]),
        )

    def _bounds(self, axis: int) -> tuple[float, float]:
        """How far a turning point may be meant to go, for the overshoot to stay within its tolerance."""
        goal, account, this = self._ledger.goals[axis], self._ledger.accounts[axis], self._axes[axis]
        level = account.rules.level
        scatter = _SCATTERS * self._controller.peaks[axis].scatter * this.span
        # Only the tolerance itself is a reason to stop short of the target.
        beyond = max(min(level, 0.01 * this.span) - scatter, min(0.0, level - scatter), -0.3 * level)
        low = max(goal.low - beyond, this.usable[0] - GENTLE * this.span)
        high = min(goal.high + beyond, this.usable[1] + GENTLE * this.span)
        floor, ceiling = self._controller.reach[axis].tolist()
        return max(low, floor - level), min(high, ceiling + level)  # a saturated stand is not driven harder

    def slowed(self, recipe: Recipe, waveform: Waveform) -> Waveform:
        stage = self._programme.stages[recipe.stage] if recipe.piece is not None or recipe.extra else None
        return slowing.slowed(self._programme, self._controller.limits, stage, waveform, self._rate)

    def plan(self, recipe: Recipe, waveform: Waveform, role: Role, place: int = -1) -> Plan:
        """Aims each turning point so that it lands where it is intended. Up to `place` it has been played."""
        waveform = self.slowed(recipe, waveform)
        aim, aims, intended = waveform.wanted.copy(), list(recipe.edited), list(recipe.intended)
        margins = self.approach.margins(recipe, waveform)
        kept = [np.zeros(len(points)) for points in intended]
        for axis, (points, turns) in enumerate(zip(recipe.edited, waveform.turns, strict=True)):
            if not self._full:
                break
            seconds = turns / self._rate
            cautious = self._cautious(axis, intended[axis], turns, place)
            intended[axis] = within(cautious, points, margins[axis])
            kept[axis] = np.abs(cautious - intended[axis])
            miss = self._controller.peaks[axis].miss(self._axes[axis], points, seconds)
            # A peak that a weak supply cuts off would be aimed ever further out.
            goal, furthest = self._ledger.goals[axis], _FURTHEST_AIM * self._axes[axis].span
            aims[axis] = np.clip(intended[axis] - miss, goal.low - furthest, goal.high + furthest)
        eased = self.approach.first_aims(replace(recipe, intended=intended), aims, waveform.turns, kept)
        for axis, (points, turns) in enumerate(zip(recipe.edited, waveform.turns, strict=True)):
            # The last piece's correction fades over the first ramp. A quick step would move its peak.
            aims[axis] = np.where(turns < 0, points[0] + self._carry[axis], aims[axis] + eased.get(axis, 0.0))
            if turns[-1] >= 0:
                aim[axis] = warp(waveform.wanted[axis], turns, points, aims[axis])
            elif blend := min(aim.shape[1], round(_BLEND_SECONDS * self._rate)):
                aim[axis, :blend] += (
                    self._carry[axis] * np.cos(np.pi / 2 * np.arange(1, blend + 1) / blend) ** 2
                )
        self._carry = aim[:, -1] - waveform.wanted[:, -1]
        trajectory = Trajectory.of(waveform.wanted, aim, role, recipe.number)
        recipe = replace(recipe, intended=intended)
        plan = Plan(recipe.number, role, trajectory, recipe, waveform.turns, aims, place, place < 0)
        plan.eased, plan.margins = eased, kept
        if plan.piece_mark != OUTSIDE:
            labels = zip(recipe.edited, recipe.labels or [None] * len(aims), strict=True)
            marks = [directions(points) if own is None else own for points, own in labels]
            rows = zip(waveform.wanted, recipe.edited, waveform.turns, marks, strict=True)
            plan.steps = np.array([step_marks(*row) for row in rows])
        return plan

    def _cautious(self, axis: int, points: Floats, turns: Integers, place: int) -> Floats:
        """Asking twice changes nothing: the first time has proved the levels."""
        result, ahead = points.copy(), turns >= place
        tolerated = self._ledger.accounts[axis].rules.level / 2
        if self._ledger.counts and self._ledger.counts[axis].steps:
            tolerated *= _COUNTED_CAUTION
        # After a resume the load comes from idle, so the very first point may be a peak.
        start = points[0] if place < 0 else self._axes[axis].idle
        seconds = np.append(place, turns[ahead]) / self._rate
        result[ahead] = self._controller.from_below(
            axis, np.append(start, points[ahead]), seconds, tolerated
        )[1:]
        return result

    def saturated(self, axis: int) -> bool:
        return bool(np.isfinite(self._controller.reach[axis]).any())

    def start_afresh(self) -> None:
        """The next plan is reached by a ramp, not from the end of the last."""
        self._carry = np.zeros(len(self._axes))

    def review(self, plan: Plan) -> list[float | None]:
        """Learns from a measured plan. Returns each axis's waveform error."""
        found: list[float | None] = []
        for axis, this in enumerate(self._axes):
            found.append(None)
            if not plan.whole or not plan.recipe:
                continue
            wanted, measured = plan.trajectory.wanted[axis], plan.answer[1, axis]
            if wanted.std() > 0.001 * this.span:
                found[-1] = float(np.sqrt(np.mean((measured - wanted) ** 2)) / wanted.std())
            aims, turns = plan.aims[axis], plan.turns[axis]
            if len(aims) > 2 and self._full and self._controller.identified:
                peaks = self._controller.peaks
                hits = [plan.hits.get((axis, n), hit) for n, hit in enumerate(landed(measured, aims, turns))]
                peaks[axis] = peaks[axis].updated(this, aims, turns / self._rate, np.array(hits))
        return found
