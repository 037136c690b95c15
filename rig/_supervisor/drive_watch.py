"""Holds the drive of every axis against its baseline, before anything is learned."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rig._control import Controller, Observation, Tracker
from rig._stand import Axis, SpecimenWatch
from rig._supervisor import drift
from rig._supervisor.alarm import Alarm
from rig._supervisor.baseline import Baseline, Effort
from rig._supervisor.cross_check import CrossCheck
from rig._supervisor.history import STEP_SECONDS, RecentSignals
from synth._arrays import Floats

_CONFIRMATIONS = 3  # observations in a row. Nothing is learned meanwhile, so the load stays as it is
_APPROACHING = 0.8  # times `drift`. Observations beyond this count too, so a growing crack is not found late
_AT_LOW_LOAD = 2.5  # times `shift`: from there the test's extremes are only estimated
_MODEL_DOUBT = 0.02  # of the spread of a stand that is not known at all
_CAUTIOUS = 0.75  # times `shift`: a stage that would begin so far out is approached from below
_EVIDENCE_SECONDS = 2.5
_SHAPE_SECONDS = 6.0


class DriveWatch:
    def __init__(
        self,
        axes: Sequence[Axis],
        limits: SpecimenWatch,
        controller: Controller,
        recent: RecentSignals,
        tolerance: float,
    ) -> None:
        self.cross_check = CrossCheck(len(axes), recent.monitored)
        self.under_way = False  # the programme has begun
        self._axes = axes
        self._limits = limits
        self._controller = controller
        self._recent = recent
        self._tolerated = tolerance / 2
        self._baselines: list[Baseline] = []
        self._settled: list[Floats | None] = [None] * len(axes)  # the departure at that time
        self._loaded = [0.0] * len(axes)  # seconds
        self._watched = 0.0
        self._doubts = 0
        self._to_compare = limits.settle  # seconds for which the monitored channels are still learned
        self._paused = False

    @property
    def weights(self) -> Floats:
        """Of the sound stand."""
        return np.array([baseline.weights for baseline in self._baselines])

    @property
    def learned(self) -> bool:
        return any(departure is not None for departure in self._settled)

    @property
    def at_ease(self) -> bool:
        return self.under_way and not self._doubts

    def settled(self, axis: int) -> bool:
        return self._settled[axis] is not None

    def adopt(self, cross_check: dict[str, Any] | None) -> None:
        """The controller has taken a saved model, which is then the baseline."""
        terms = self._controller.terms
        self._baselines = [
            Baseline(Tracker(tracker.weights, _MODEL_DOUBT**2 * terms.prior(axis)))
            for axis, tracker in enumerate(self._controller.trackers)
        ]
        self.cross_check.restore(cross_check)
        self.after_a_pause()

    def enter(self, ends: Floats, *, prepared: bool) -> None:
        """`ends` are each axis's extremes in the stage that is played now, or next."""
        if prepared and not self._baselines:
            self._baselines = [
                Baseline(tracker, loaded=self._has_carried(axis))
                for axis, tracker in enumerate(self._controller.trackers)
            ]
        for baseline, (low, high) in zip(self._baselines, ends.tolist(), strict=False):
            baseline.enter((low, high))
        # What the check of a saved model has found at low load is no reason to drive harder, either.
        if self._paused or (prepared and not self.under_way and self._controller.adopted):
            self._paused = False
            self.after_a_pause()
        elif any(_outward(baseline) > _CAUTIOUS * self._limits.shift for baseline in self._baselines):
            self._from_below(self._tolerated)
        self.under_way = prepared

    def _has_carried(self, axis: int) -> bool:
        controller = self._controller
        return controller.correction == "off" or controller.dynamics[axis].measured or self._loaded[axis] > 0

    def expect_another_stand(self) -> None:
        """At another shaft speed, say, the same load takes another drive."""
        for axis, baseline in enumerate(self._baselines):
            baseline.expect_another_stand(self._controller.terms.spread(axis))
        self.cross_check = CrossCheck(len(self._axes), self._recent.monitored)
        self._to_compare = self._limits.settle

    def after_a_pause(self) -> None:
        """The stand may have been mended, or the oil has cooled."""
        self._from_below(self._tolerated / 4)  # the first peak after a rest has an error of its own
        for baseline in self._baselines:
            baseline.allow_for_a_pause()

    def _from_below(self, left: float) -> None:
        """Takes the drive back to within `left` of the baseline, wherever it has moved to give more load."""
        moved = np.array([_outward(baseline) for baseline in self._baselines])
        if (moved > self._tolerated).any():
            share = np.where(moved > self._tolerated, 1 - left / np.maximum(moved, left), 0.0)
            now = np.array([tracker.weights for tracker in self._controller.trackers])
            self._controller.go_back_to(now + share[:, None] * (self.weights - now))

    def review(
        self, observation: Observation, hysteresis: Sequence[float], *, levelling: bool
    ) -> tuple[bool, Alarm | None]:
        """Whether the observation may be learned, and the alarm once a departure is certain."""
        limits, terms, broken = self._limits, self._controller.terms, {}
        if levelling:
            limits = limits.model_copy(update={"shift": _AT_LOW_LOAD * limits.shift})
        nearly, suspected = limits.model_copy(update={"drift": _APPROACHING * limits.drift}), False
        weight = (observation.sound & np.logical_not(observation.floored)) / observation.noise
        # With the learner's terms the baseline would follow the learner.
        sound = (
            observation.terms_for(self.weights)
            if self._baselines and observation.terms_for
            else observation.terms
        )
        for axis, baseline in enumerate(self._baselines):
            aim, own, level = observation.aim[axis], terms.own(axis), int(terms.levels[axis])
            for side in terms.far_sides(axis):  # no drive is known for those loads
                weight[axis] *= (observation.terms[axis, side] == 0) & (sound[axis, side] == 0)
            baseline.observe(
                Effort(
                    observation.seconds,
                    aim,
                    observation.needed[axis],
                    weight[axis],
                    sound[axis],
                    own,
                    level,
                    observation.skipped,
                )
            )
            settled, slack = self._settled[axis], hysteresis[axis]
            if levelling and settled is None:  # against a saved model, whose drive lies amid the hysteresis
                settled, slack = 0 * baseline.lasting, 2 / 3 * slack
            near = drift.excess(baseline, settled, nearly, slack, cycled=not levelling)
            suspected |= near is not None
            if near and (excess := drift.excess(baseline, settled, limits, slack, cycled=not levelling)):
                broken[axis] = excess
            elif self.under_way and self._settled[axis] is None:
                self._loaded[axis] += observation.elapsed * (aim @ aim > len(aim) * drift.LEAST_LOAD**2)
                if self._loaded[axis] >= limits.settle:
                    self._settled[axis] = baseline.lasting * [1, 1, 1, 0, 0]
        self._doubts = self._doubts + 1 if suspected else 0
        if not broken:
            self._learn_cross_check(observation.elapsed)
        if not broken or self._doubts < _CONFIRMATIONS:
            return not broken, None
        return False, self._alarm(broken)

    def _learn_cross_check(self, seconds: float) -> None:
        """Only from the start of a run: a sensor that drifts later must not be learned."""
        self._watched += seconds * self.under_way
        if self._to_compare > 0 and (self.under_way or not self._baselines):
            self._to_compare -= seconds * self.under_way
            recent = self._recent.last(seconds)
            self.cross_check.learn(recent.loads, recent.others)

    def _alarm(self, broken: dict[int, drift.Excess]) -> Alarm:
        axis = max(range(len(self._axes)), key=lambda axis: drift.furthest_off(self._baselines[axis]))
        baseline, recent = self._baselines[axis], self._recent.last(_EVIDENCE_SECONDS)
        longer = self._recent.last(_SHAPE_SECONDS)
        misreading = drift.misreading(baseline, recent.wanted[axis], recent.loads[axis], STEP_SECONDS)
        changed = self.cross_check.changed(axis, recent.loads, recent.others, misreading)
        if changed is None:  # the last seconds may have held only small loads
            misreading = drift.misreading(baseline, longer.wanted[axis], longer.loads[axis], STEP_SECONDS)
            changed = self.cross_check.changed(axis, longer.loads, longer.others, misreading)
        flat = drift.flat_end(longer.wanted[axis], longer.loads[axis])
        shown = axis if axis in broken else next(iter(broken))
        finding = broken[shown].describe(self._axes[shown])
        cause, likely, advice, specimen = drift.likely_cause(self._axes[axis], baseline, changed, flat=flat)
        if not self.under_way or (self._controller.adopted and self._watched < 2 * _EVIDENCE_SECONDS):
            cause, likely, advice, specimen = drift.NOT_AS_MODELLED
        value, limit = broken[shown].value, broken[shown].limit
        name = self._axes[axis].name
        return Alarm(cause, "stop", f"{finding} {likely}", advice, name, value, limit, specimen)

    def state(self) -> dict[str, Any]:
        return {
            "baselines": [[baseline.weights, baseline.lasting] for baseline in self._baselines],
            "settled": self._settled,
            "loaded": self._loaded,
            "watched": self._watched,
            "to_compare": self._to_compare,
            "cross_check": self.cross_check.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        """The learner knows as well as the baseline did which loads have been played."""
        self._loaded = state["loaded"]
        pairs = zip(state["baselines"], self._controller.trackers, strict=False)
        widened = self._controller.terms.widened
        self._baselines = [
            Baseline(Tracker(widened(weights), tracker.covariance), moved, loaded=self._has_carried(axis))
            for axis, ((weights, moved), tracker) in enumerate(pairs)
        ]
        self._settled, self._watched = state["settled"], state["watched"]
        self._to_compare, self._paused = state["to_compare"], True
        self.cross_check.restore(state["cross_check"])

    def restore_drift(self, more: Floats) -> None:
        """A checkpoint of format 1 has only the share by which each axis's drive had grown."""
        self._baselines, self._paused = [], True
        for axis, tracker in enumerate(self._controller.trackers):
            weights, departure = tracker.weights.copy(), np.array([0.0, more[axis], 0.0, 0.0, 0.0])
            weights[self._controller.terms.own(axis)] /= 1 + more[axis]
            self._baselines.append(Baseline(Tracker(weights, tracker.covariance), departure))
            self._settled[axis] = 0 * departure if more[axis] else None


def _outward(baseline: Baseline) -> float:
    """How far beyond its extremes the load would go if the departure were gone."""
    below, above = drift.at_ends(baseline.lasting, baseline.ends)
    low, high = baseline.ends
    return max(-below if low < 0 else 0.0, above if high > 0 else 0.0)
