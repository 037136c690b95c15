"""From a piece of the programme to the tape that is played for it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rig._control import steering
from rig._control.controller import Controller
from rig._control.peaks import landed
from rig._engine.messages import Role, Tape
from rig._ledger.ledger import Ledger
from rig._programme.piece import Infeasible, Piece, Shaped, free_piece
from synth._arrays import Floats, Integers
from synth._cycles import Cycles
from synth._sequences.shaping import warp

_GENTLE = 0.003  # of span
_BLEND_SECONDS = 0.1
_OMISSION_SHARE = 0.9  # of the cycles that may stay unplaced; the rest is kept for plain misses
_SCATTERS = 4.0  # turning points stay this far inside the overshoot that is allowed


@dataclass(frozen=True, eq=False)
class Score:
    """What is to be played, as a checkpoint keeps it. Levels are given per axis."""

    number: int
    stage: int
    piece: int | None  # of the stage; None for a move between stages, a top-up or a rehearsal
    passes: float
    nominal: Sequence[Floats]  # the programme's own turning points
    edited: Sequence[Floats]  # with cycles left out and made up
    intended: Sequence[Floats]  # trimmed: where they should land
    left_out: Sequence[float]
    made_up: Sequence[float]
    seconds: float  # that it takes at least


@dataclass(eq=False)
class Plan:
    """A tape on its way through the stand, and the answer to it."""

    number: int
    role: Role
    tape: Tape
    score: Score | None = None
    turns: Sequence[Integers] = ()
    aims: Sequence[Floats] = ()
    place: int = -1  # the last sample that has been measured
    whole: bool = True  # measured from its start, and not since a resume
    answer: Floats = field(init=False)  # drive and measured, by place

    def __post_init__(self) -> None:
        self.answer = np.zeros((2, *self.tape.wanted.shape))

    @property
    def unmeasured(self) -> int:
        return len(self.tape) - 1 - self.place

    def to_come(self, axis: int) -> Floats:
        return self.score.intended[axis][self.turns[axis] > self.place] if self.score else np.empty(0)


class Planner:
    def __init__(self, ledger: Ledger, controller: Controller, rate: float) -> None:
        self._ledger = ledger
        self._controller = controller
        self._rate = rate
        self._axes = ledger.axes
        self._programme = ledger.programme
        self._full = controller.correction == "full"
        self._carry = np.zeros(len(self._axes))  # by which the last aim lay off its wanted level

    def free(self, points: Sequence[Floats], seconds: float = 0.0) -> Piece:
        return replace(free_piece(self._programme.stand, self._rate, points), seconds=seconds)

    def unedited(self, number: int, stage: int, piece: Piece, passes: float, *, nominal: bool) -> Score:
        none = [0.0] * len(self._axes)
        due = piece.points if nominal else [np.empty(0)] * len(self._axes)
        return Score(number, stage, None, passes, due, piece.points, piece.points, none, none, piece.seconds)

    def edit(
        self, number: int, stage: int, index: int, piece: Piece, pending: Sequence[Plan]
    ) -> tuple[Score, Shaped]:
        """The piece as the ledger wants it played."""
        score = replace(self.unedited(number, stage, piece, piece.passes, nominal=True), piece=index)
        if not self._full:
            return score, piece.shape()
        this = self._programme.stages[stage]
        loaded = [axis for axis, has_cycles in enumerate(this.loaded) if has_cycles]
        ends = piece.passes >= this.passes
        standings = {axis: self._standing(stage, axis, piece.points[axis], pending, ends) for axis in loaded}
        edited, left_out, made_up = list(piece.points), list(score.left_out), list(score.made_up)
        if this.close == "damage" and this.until is None:
            rng = np.random.default_rng([self._programme.test.seed, number])
            for axis, standing in standings.items():
                edited[axis], left_out[axis] = steering.leave_out(
                    edited[axis], standing, rng if this.mixed(axis) else None
                )
                if piece.editable[axis]:
                    edited[axis], made_up[axis] = steering.make_up(edited[axis], standing, rng)
        try:
            shaped = piece.shape(edited)
            score = replace(score, edited=edited, left_out=left_out, made_up=made_up)
        except Infeasible:
            shaped = piece.shape()
        intended = list(score.edited)
        for axis, standing in standings.items():
            pressed = standing.may_omit < self._allowance(axis) / 2 or standing.remaining <= 0
            cautious = self._cautious(axis, intended[axis], shaped.turns[axis], -1)
            intended[axis] = steering.trim(cautious, standing, self._bounds(axis), pressed=pressed)
        return replace(score, intended=intended), shaped

    def top_up(self, number: int, stage: int, levels: Floats, most: int) -> tuple[Score, Shaped] | None:
        """Whatever the finished stage still owes, if that puts its verdict at risk."""
        this, acceptance = self._programme.stages[stage], self._ledger.acceptance
        rng = np.random.default_rng([self._programme.test.seed, number])
        points, standings = [np.array([level]) for level in levels], {}
        for axis in np.flatnonzero(this.loaded).tolist():
            standing = self._standing(stage, axis, np.empty(0), (), ends=True)
            slack = acceptance.damage / 2 * self._ledger.stage_damage[stage, axis]
            allowed = (1 - acceptance.placed) * this.target(axis).total
            short = standing.debt(points[axis]) > slack / 2 or standing.owed.total > 0.9 * allowed
            if short and not self._saturated(axis):
                points[axis] = steering.top_up(levels[axis], standing, this.target(axis), slack, most, rng)
                standings[axis] = standing
        if all(len(axis_points) == 1 for axis_points in points):
            return None
        try:
            piece = self.free(points)
            shaped = piece.shape()
        except Infeasible:
            return None
        score = self.unedited(number, stage, piece, this.passes, nominal=False)
        intended = list(points)
        for axis, standing in standings.items():
            last = replace(standing, damage=standing.debt(points[axis][:1]) - standing.debt(points[axis]))
            intended[axis] = steering.trim(points[axis], last, self._bounds(axis), pressed=False)
        return replace(score, intended=intended, made_up=[len(p) // 2 for p in points]), shaped

    def _standing(
        self, stage: int, axis: int, points: Floats, pending: Sequence[Plan], ends: bool
    ) -> steering.Standing:
        ledger, account = self._ledger, self._ledger.accounts[axis]
        scores = [plan.score for plan in pending if plan.score]
        before = np.concatenate([np.empty(0), *(score.nominal[axis] for score in scores)])
        through = np.concatenate([before, points])
        aim = ledger.aim(stage, axis, through)
        measured = ledger.steered(stage, axis).after(
            np.concatenate([np.empty(0), *(p.to_come(axis) for p in pending)])
        )
        owed, _ = account.owed()
        span, nominal = self._axes[axis].span, account.stage_nominal
        omitted = owed.total + sum(score.left_out[axis] for score in scores)
        return steering.Standing(
            debt=lambda edited: aim - measured.after(edited).damage,
            damage=nominal.after(through).damage - nominal.after(before).damage,
            remaining=0.0 if ends else ledger.remaining(stage, axis, through),
            slope=ledger.acceptance.slope,
            gentle=min(_GENTLE * span, 0.3 * account.rules.level),
            utmost=min(2 * _GENTLE * span, 0.5 * account.rules.level),
            may_omit=0.0 if ledger.light(stage, axis) else self._allowance(axis) - omitted,
            owed=Cycles() if self._saturated(axis) or any(score.made_up[axis] for score in scores) else owed,
        )

    def _allowance(self, axis: int) -> float:
        """The cycles that may be left out in the whole run."""
        return _OMISSION_SHARE * (1 - self._ledger.acceptance.placed) * self._ledger.goals[axis].placeable

    def _bounds(self, axis: int) -> tuple[float, float]:
        """How far a turning point may be meant to go, for the overshoot to stay within its tolerance."""
        goal, account, this = self._ledger.goals[axis], self._ledger.accounts[axis], self._axes[axis]
        level = account.rules.level
        scatter = _SCATTERS * self._controller.peaks[axis].scatter * this.span
        # Only the tolerance itself is a reason to stop short of the target.
        beyond = max(min(level, 0.01 * this.span) - scatter, min(0.0, level - scatter), -0.3 * level)
        low = max(goal.low - beyond, this.usable[0] - _GENTLE * this.span)
        high = min(goal.high + beyond, this.usable[1] + _GENTLE * this.span)
        floor, ceiling = self._controller.ceilings[axis]
        # A stand that has no more to give is not driven harder.
        return (
            max(low, floor.furthest - level) if floor.saturated else low,
            min(high, ceiling.furthest + level) if ceiling.saturated else high,
        )

    def plan(self, score: Score, shaped: Shaped, role: Role, place: int = -1) -> Plan:
        """Aims each turning point so that it lands where it is intended. Up to `place` it has been played."""
        aim, aims, intended = shaped.wanted.copy(), list(score.edited), list(score.intended)
        for axis, (points, turns) in enumerate(zip(score.edited, shaped.turns, strict=True)):
            if not self._full:
                break
            seconds = turns / self._rate
            cautious = self._cautious(axis, intended[axis], turns, place)
            if score.piece is not None or not score.seconds:  # a slow move learns on its way
                intended[axis] = cautious
            aims[axis] = intended[axis] - self._controller.peaks[axis].miss(self._axes[axis], points, seconds)
            aims[axis][turns < 0] = points[0]
            aim[axis] = warp(shaped.wanted[axis], turns, points, aims[axis])
        blend = min(aim.shape[1], round(_BLEND_SECONDS * self._rate))
        aim[:, :blend] += self._carry[:, None] * np.cos(np.pi / 2 * np.arange(1, blend + 1) / blend) ** 2
        self._carry = aim[:, -1] - shaped.wanted[:, -1]
        tape = Tape.of(shaped.wanted, aim, role, score.number)
        return Plan(
            score.number, role, tape, replace(score, intended=intended), shaped.turns, aims, place, place < 0
        )

    def _cautious(self, axis: int, points: Floats, turns: Integers, place: int) -> Floats:
        """Asking twice changes nothing: the first time has proved the levels."""
        result, ahead = points.copy(), turns >= place
        tolerated = self._ledger.accounts[axis].rules.level / 2
        result[ahead] = self._controller.from_below(axis, points[ahead], turns[ahead] / self._rate, tolerated)
        return result

    def _saturated(self, axis: int) -> bool:
        return any(ceiling.saturated for ceiling in self._controller.ceilings[axis])

    def start_afresh(self) -> None:
        """The next plan is reached by a ramp, not from the end of the last."""
        self._carry = np.zeros(len(self._axes))

    def review(self, plan: Plan) -> list[dict[str, Any]]:
        """Learns from a measured plan. Returns each axis's waveform error, and any new saturation."""
        found: list[dict[str, Any]] = []
        for axis, (this, account) in enumerate(zip(self._axes, self._ledger.accounts, strict=True)):
            found.append({"error": None, "saturated": []})
            if not plan.whole or not plan.score:
                continue
            wanted, measured = plan.tape.wanted[axis], plan.answer[1, axis]
            if wanted.std() > 0.001 * this.span:
                found[-1]["error"] = float(np.sqrt(np.mean((measured - wanted) ** 2)) / wanted.std())
            aims, turns = plan.aims[axis], plan.turns[axis]
            if len(aims) > 2 and self._full:
                peaks = self._controller.peaks
                peaks[axis] = peaks[axis].updated(
                    this, aims, turns / self._rate, landed(measured, aims, turns)
                )
            if plan.role is Role.PROGRAMME and self._controller.correction != "off":
                ends = zip(
                    self._controller.ceilings[axis],
                    (wanted.min(), wanted.max()),
                    account.reached,
                    strict=True,
                )
                for ceiling, asked, reached in ends:
                    was = ceiling.saturated
                    ceiling.observe(float(asked), reached, account.rules.level)
                    if ceiling.saturated and not was:
                        found[-1]["saturated"].append(ceiling)
        return found
