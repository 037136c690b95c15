"""Aims the turning points of new steps from inside, and again as their first cycles are measured."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rig._control import Controller, Easing, directions, likely_misses
from rig._engine.plans import Plan, Recipe
from rig._ledger import Ledger, StepResult
from rig._programme import Waveform
from rig._scans import marked_turns
from synth._arrays import Floats, Integers
from synth._sequences import warp

# How far a new step's first turning points may miss, in scatters of those that the stand has played before.
_ALONE, _BESIDE_OTHERS = 2.0, 3.5
_LEAST_SCATTER = 0.002  # of span
_FIRST = 1.2, 6.0  # so many times more in the first seconds, when several channels still learn of each other
_DEVIATIONS = 2.5, 3.0  # of a likely miss, that must fit into the room beyond a point: smooth, and rough
_KNOWN_SECONDS = 90.0
# On a smooth stand the likely miss is far too gloomy, so there a margin should seldom cost a cycle.
_ROUGH = 0.07, 0.13  # the caution of a smooth stand, and of a rough one
_FREE_MARGIN = 0.4  # of a step's tolerance; in a short step, of a likely miss that is larger still
_SHORT_STEP = 200  # cycles. A longer one can bear its first seconds beyond its tolerance
_WIDEST = 0.1, 0.02  # of span, on a rough stand: times the caution, and this much more
_MOST_MARGIN = 0.18  # of the smaller of a point's two ramps
_WORTH_A_CHANGE = 0.0002  # of span


@dataclass
class _Axis:
    steps: list[StepResult]
    easing: Easing
    doubt: float  # in scatters


def within(intended: Floats, levels: Floats, margins: Floats | None) -> Floats:
    """`intended`, but each turning point at least its margin inside its level."""
    if margins is None:
        return intended
    signs = directions(levels)
    return np.asarray(intended - signs * np.maximum(0.0, signs * (intended - levels) + margins))


class Approach:
    def __init__(self, ledger: Ledger, controller: Controller, rate: float) -> None:
        self._ledger = ledger
        self._controller = controller
        self._rate = rate
        self._stage = -1
        self._axes: dict[int, _Axis] = {}
        self._planned = 0.0  # seconds of the stage, in this sitting
        self._known = -1, np.empty(0), np.empty(0)  # the stage, and each axis's extremes in it so far
        self._known_for = 0.0  # seconds

    def margins(self, recipe: Recipe, waveform: Waveform) -> Sequence[Floats | None]:
        """How far inside its level each point must be meant, for a likely miss to do no harm."""
        controller, axes, counted = self._controller, self._ledger.axes, self._of(recipe)
        rough = float(np.interp(controller.caution.max(), _ROUGH, (0.0, 1.0)))
        learning = controller.identified and controller.correction == "full"
        if self._long_known(recipe, waveform) or not learning or not (rough or counted):
            return [None] * len(axes)
        misses = likely_misses(controller.terms, controller.trackers, waveform.wanted, waveform.turns)
        found = []
        for axis, (points, miss) in enumerate(zip(recipe.edited, misses, strict=True)):
            goal, level, span = (
                self._ledger.goals[axis],
                self._ledger.accounts[axis].rules.level,
                axes[axis].span,
            )
            room = np.where(directions(points) > 0, goal.high - points, points - goal.low) + level / 2
            most = np.full(len(points), rough * span * np.polyval(_WIDEST, controller.caution[axis]))
            if axis in counted:
                labels = np.abs(self._labels(recipe, axis))
                tolerances = np.array([0.0, *(step.tolerance for step in counted[axis].steps)])[labels]
                room = np.where(labels > 0, np.minimum(room, tolerances), room)
                short = np.array([False, *(step.ordered < _SHORT_STEP for step in counted[axis].steps)])
                # A turn on the side of idle lies among levels that the load has passed on its way.
                short = short[labels] & ((points - axes[axis].idle) * directions(points) > 0)
                most = np.maximum(most, _FREE_MARGIN * np.maximum(tolerances, span * miss * short))
            ramps = np.abs(np.diff(points))
            ramps = np.where(ramps > 0, _MOST_MARGIN * ramps, np.inf)
            most = np.minimum.reduce([most, np.append(np.inf, ramps), np.append(ramps, np.inf)])
            likely = np.hypot(miss, rough * controller.peaks[axis].scatter)
            found.append(np.minimum(np.interp(rough, (0, 1), _DEVIATIONS) * span * likely - room, most))
        return found

    def _long_known(self, recipe: Recipe, waveform: Waveform) -> bool:
        """Whether the stage has brought no new level or step for a good while."""
        stage, lowest, highest = self._known
        lows, highs = np.array([(points.min(), points.max()) for points in recipe.edited]).T
        new = recipe.stage != stage or bool((lows < lowest).any() or (highs > highest).any())
        new |= not all(own.easing.knows(self._labels(recipe, axis)) for axis, own in self._of(recipe).items())
        if recipe.stage == stage:
            lows, highs = np.minimum(lows, lowest), np.maximum(highs, highest)
        self._known = recipe.stage, lows, highs
        self._known_for = 0.0 if new else self._known_for + waveform.wanted.shape[1] / self._rate
        return self._known_for > _KNOWN_SECONDS

    def _of(self, recipe: Recipe) -> dict[int, _Axis]:
        if not recipe.labels or not self._controller.identified or self._controller.correction != "full":
            return {}
        if recipe.stage != self._stage:
            self._stage, self._axes, self._planned = recipe.stage, {}, 0.0
        stage = self._ledger.programme.stages[recipe.stage]
        several = len(stage.closes) + len(stage.holds) > 1
        for axis, count in enumerate(self._ledger.counts):
            # An amendment may have changed the steps.
            if count.steps and (axis not in self._axes or self._axes[axis].steps != count.steps.order):
                sizes = np.array([(step.tolerance, step.high - step.low) for step in count.steps.order])
                self._axes[axis] = _Axis(
                    count.steps.order, Easing(*sizes.T), _BESIDE_OTHERS if several else _ALONE
                )
        return self._axes

    def _labels(self, recipe: Recipe, axis: int) -> Integers:
        labels = recipe.labels[axis]
        return np.zeros(len(recipe.edited[axis]), np.int64) if labels is None else labels.astype(np.int64)

    def _inward(self, recipe: Recipe, axis: int, aims: Floats, seconds: Floats, margins: Floats) -> Floats:
        own, labels = self._axes[axis], self._labels(recipe, axis)
        scatter = max(self._controller.peaks[axis].scatter, _LEAST_SCATTER) * self._ledger.axes[axis].span
        doubt = own.doubt * scatter * np.where((seconds < _FIRST[1]) & (own.doubt > _ALONE), _FIRST[0], 1.0)
        shifts = own.easing.inward(labels, aims, recipe.intended[axis], recipe.edited[axis], doubt, margins)
        inward: Floats = -np.sign(labels) * shifts
        return inward

    def first_aims(
        self, recipe: Recipe, aims: list[Floats], turns: tuple[Integers, ...], margins: list[Floats]
    ) -> dict[int, Floats]:
        """What to add to the `aims` of each counted axis."""
        shifts = {
            axis: self._inward(
                recipe, axis, aims[axis], self._planned + turns[axis] / self._rate, margins[axis]
            )
            * (turns[axis] >= 0)
            for axis in self._of(recipe)
        }
        self._planned += max((turns[axis][-1] / self._rate for axis in shifts), default=0.0)
        return shifts

    def settled(self, plan: Plan) -> bool:
        """Whether there is nothing to gain from aiming the rest of the plan again."""
        recipe = plan.recipe
        return not recipe or all(
            self._axes[axis].easing.knows(self._labels(recipe, axis)) and not plan.margins[axis].any()
            for axis in plan.eased
        )

    def watch(self, plan: Plan) -> None:
        """Takes in the turning points that have been measured since the last call."""
        if not plan.recipe or plan.steps is None or plan.recipe.stage != self._stage:
            return
        for axis in plan.eased:
            first = plan.watched.get(axis, plan.started)
            seen = slice(first, plan.place + 1)
            turns = marked_turns(plan.answer[1, axis, seen], plan.steps[axis, seen])
            for (label, start, hit), (_, stop, _) in pairwise(turns):
                plan.watched[axis] = first + stop
                if label and first + start > plan.started:
                    point = int(plan.turns[axis].searchsorted(first + start))
                    plan.hits[axis, point] = hit
                    self._axes[axis].easing.saw(
                        label, hit - plan.aims[axis][point], plan.margins[axis][point]
                    )

    def aim_again(self, plan: Plan) -> None:
        """The turning points that have not been sent. The last one stays: the next plan starts from it."""
        if not plan.recipe:
            return
        for axis, before in plan.eased.items():
            turns, aims = plan.turns[axis], plan.aims[axis]
            free = np.append(False, turns[:-1] >= plan.sent)
            free[-1] = False
            shifts = self._inward(
                plan.recipe, axis, aims - before, np.full(len(turns), np.inf), plan.margins[axis]
            )
            change = (shifts - before) * free
            if np.abs(change).max() > _WORTH_A_CHANGE * self._ledger.axes[axis].span:
                aim = warp(plan.trajectory.aim[axis], turns, aims, aims + change)
                plan.trajectory.aim[axis, plan.sent :] = aim[plan.sent :]
                plan.aims[axis], plan.eased[axis] = aims + change, before + change
