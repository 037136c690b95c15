"""Aims the turning points of new steps from inside, and again as their first cycles are measured."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rig._control import Controller, Easing
from rig._engine.plans import Plan, Recipe
from rig._ledger import Ledger, StepResult
from rig._scans import marked_turns
from synth._arrays import Floats, Integers
from synth._sequences import warp

# How far a new step's first turning points may miss, in scatters of those that the stand has played before.
_ALONE, _BESIDE_OTHERS = 2.0, 3.5
_LEAST_SCATTER = 0.002  # of span
_FIRST = 1.2, 6.0  # so many times more in the first seconds, when several channels still learn of each other
_WORTH_A_CHANGE = 0.0002  # of span


@dataclass
class _Axis:
    steps: list[StepResult]
    easing: Easing
    doubt: float  # in scatters


class Approach:
    def __init__(self, ledger: Ledger, controller: Controller, rate: float) -> None:
        self._ledger = ledger
        self._controller = controller
        self._rate = rate
        self._stage = -1
        self._axes: dict[int, _Axis] = {}
        self._planned = 0.0  # seconds of the stage, in this sitting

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

    def _inward(self, recipe: Recipe, axis: int, aims: Floats, seconds: Floats) -> Floats:
        own, labels = self._axes[axis], self._labels(recipe, axis)
        scatter = max(self._controller.peaks[axis].scatter, _LEAST_SCATTER) * self._ledger.axes[axis].span
        doubt = own.doubt * scatter * np.where((seconds < _FIRST[1]) & (own.doubt > _ALONE), _FIRST[0], 1.0)
        shifts = own.easing.inward(labels, aims, recipe.intended[axis], recipe.edited[axis], doubt)
        inward: Floats = -np.sign(labels) * shifts
        return inward

    def first_aims(
        self, recipe: Recipe, aims: list[Floats], turns: tuple[Integers, ...]
    ) -> dict[int, Floats]:
        """What to add to the `aims` of each counted axis."""
        shifts = {
            axis: self._inward(recipe, axis, aims[axis], self._planned + turns[axis] / self._rate)
            * (turns[axis] >= 0)
            for axis in self._of(recipe)
        }
        self._planned += max((turns[axis][-1] / self._rate for axis in shifts), default=0.0)
        return shifts

    def settled(self, plan: Plan) -> bool:
        """Whether there is nothing to gain from aiming the rest of the plan again."""
        recipe = plan.recipe
        return not recipe or all(
            self._axes[axis].easing.knows(self._labels(recipe, axis)) for axis in plan.eased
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
                    self._axes[axis].easing.saw(label, hit - plan.aims[axis][point])

    def aim_again(self, plan: Plan) -> None:
        """The turning points that have not been sent. The last one stays: the next plan starts from it."""
        if not plan.recipe:
            return
        for axis, before in plan.eased.items():
            turns, aims = plan.turns[axis], plan.aims[axis]
            free = np.append(False, turns[:-1] >= plan.sent)
            free[-1] = False
            shifts = self._inward(plan.recipe, axis, aims - before, np.full(len(turns), np.inf))
            change = (shifts - before) * free
            if np.abs(change).max() > _WORTH_A_CHANGE * self._ledger.axes[axis].span:
                aim = warp(plan.trajectory.aim[axis], turns, aims, aims + change)
                plan.trajectory.aim[axis, plan.sent :] = aim[plan.sent :]
                plan.aims[axis], plan.eased[axis] = aims + change, before + change
