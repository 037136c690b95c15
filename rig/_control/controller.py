"""All that has been learned about a stand, and the three ways in which it is learned."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np

from rig._control import tuning
from rig._control.dynamics import UNMEASURED
from rig._control.feedforward import Feedforward
from rig._control.fitting import ChannelFit
from rig._control.inverse import inverse_of
from rig._control.learning import DEAD_ZONE, Examiner, Learner, Observation
from rig._control.pacing import NO_LIMIT
from rig._control.peaks import PeakModel, directions
from rig._control.probe import Probe
from rig._control.terms import TermLayout, Terms, summed
from rig._control.tracker import Tracker
from rig._stand import Axis
from synth._arrays import Floats
from synth._sequences import Pace

Correction = Literal["full", "waveform", "off"]

_OBSERVATION_SECONDS = 1.1
_MOST_OFFSET = 0.08  # of span; a stand that is further off is broken, and driving on would not mend it
_MOST_GAIN = 0.25
_WELL_BEYOND = 0.15  # of span
_PLACES = np.linspace(-1, 1, 9)  # in a band, at which a drive's curve is looked at
_KNOWN_CURVE = 0.01  # of span: how well it is known there


@dataclass(frozen=True, eq=False)
class StandModel:
    """What is worth keeping for the next specimen."""

    weights: Floats
    inverse: Floats
    peaks: Floats
    loads: Floats  # per axis: lowest and highest level reached, and 1 if there were cycles
    layout: TermLayout
    limits: tuple[Pace, ...]
    cross_check: dict[str, Any] | None = None  # the supervisor's fit of the monitored channels
    virtual: bool = False
    outputs: dict[str, float] | None = None  # the slow ones that it holds for; without them, the usual
    proven: bool = True  # format 1 kept the loads that were ordered, even if they never came

    def covers(self, axes: Sequence[Axis], loads: Floats) -> bool:
        """Whether it has been learned near enough to these loads to be trusted with them."""
        beyond = (loads - self.loads) * [-1, 1, 1]
        return bool((beyond <= [[_WELL_BEYOND * axis.span] * 2 + [0] for axis in axes]).all())

    def fits(self, axes: Sequence[Axis]) -> bool:
        terms = Terms(axes, 1000.0)
        arrays = self.weights, self.inverse, self.peaks, self.loads
        sizes = terms.count, terms.linear, len(PeakModel.blank().tracker.weights), 3
        return (
            len(self.layout.dynamics) == len(self.limits) == len(axes)
            and self.layout.plausible
            and all(pace.fastest > 0 and 0 <= pace.shortest < np.inf for pace in self.limits)
            and all(array.shape == (len(axes), size) for array, size in zip(arrays, sizes, strict=True))
            and all(np.isfinite(array).all() for array in arrays)
            and bool((np.abs(self.weights[:, terms.levels]) < 1 / tuning.GAINS[0]).all())
            and bool((self.weights[:, terms.levels].diagonal() > 1 / tuning.GAINS[1]).all())
        )


def _bend(drives: Floats) -> float:
    """By what share the slope of a curve changes."""
    if not len(drives):
        return 0.0
    slopes = np.polyval(np.polyder(np.polyfit(_PLACES, drives, 3)), 0.8 * _PLACES)
    return float(np.ptp(slopes) / max(abs(slopes.mean()), 1e-9))


class Controller:
    def __init__(
        self, axes: Sequence[Axis], rate: float, drive_bounds: Floats, correction: Correction
    ) -> None:
        self.axes = axes
        self.correction = correction
        self.adopted = False
        self.dynamics = [UNMEASURED] * len(axes)
        self.terms = terms = Terms(axes, rate)
        self.feedforward = Feedforward(terms, None if correction == "off" else terms.nominal(), drive_bounds)
        self.peaks = [PeakModel.blank() for _ in axes]
        self._rate = rate
        self.drive_bounds = drive_bounds
        self.probe: Probe | None = None  # while the stand is given stairs and steps
        # The error to allow for, as a share of the way beyond the levels that the model has been tried at.
        self.caution = np.full(len(axes), tuning.CAUTION[0])
        self._curvature = np.zeros(len(axes))  # that the weights have been loosened for
        self.limits = [NO_LIMIT] * len(axes)  # the paces that the loop holds, where faster has failed
        self._examiner = Examiner(terms, drive_bounds)
        self._inverse = terms.nominal()[:, : terms.linear]
        self.reach = np.tile([-np.inf, np.inf], (len(axes), 1))  # finite at an end that is saturated
        self._proven = np.array([[axis.idle, axis.idle] for axis in axes])
        self._learner = Learner(terms, [])
        self._start_from(terms.nominal(), 1.0)

    @property
    def identified(self) -> bool:
        return self.feedforward.tried

    @property
    def trackers(self) -> list[Tracker]:
        """The drive's weights as they have been learned, for each axis."""
        return self._learner.trackers

    def _start_from(self, weights: Floats, doubt: float) -> None:
        self._first = weights.copy()
        self._set([Tracker(row, doubt**2 * self.terms.prior(axis)) for axis, row in enumerate(weights)])

    def _set(self, trackers: list[Tracker]) -> None:
        self._learner = Learner(self.terms, trackers, self._learner)
        self._publish()

    def _publish(self) -> None:
        if self.correction != "off":
            self.feedforward.law = self.terms, self._learner.weights

    def find_level(self, aim: Floats, drive: Floats, measured: Floats) -> None:
        """From a moment at rest: the offset if an axis is near idle, its gain if not."""
        terms = self.terms
        level = terms.relative(aim).mean(axis=1)
        needed = terms.relative(drive + aim - measured).mean(axis=1)
        weights = self._learner.weights
        missing = needed - summed(weights, terms.at_rest(level, weights))[:, 0]
        off = np.abs(terms.relative(measured).mean(axis=1) - level) > DEAD_ZONE
        # On a slow stand the load may still be on its way, and what it lacks would be taken for a lower gain.
        early, late = (half.mean(axis=1) for half in np.array_split(measured, 2, axis=1))
        coming = (late - early) * 2 * self._rate / measured.shape[1] * [own.lag for own in self.dynamics]
        lacking = (aim - measured).mean(axis=1)
        off &= coming * lacking < lacking**2 / 2
        for axis, (row, first) in enumerate(zip(weights, self._first, strict=True)):
            if not off[axis]:
                continue
            if abs(level[axis]) < 0.05:
                row[0] = first[0] + np.clip(row[0] + missing[axis] - first[0], -_MOST_OFFSET, _MOST_OFFSET)
            else:
                gain = row[terms.levels[axis]] + missing[axis] / level[axis]
                row[terms.levels[axis]] = np.clip(
                    gain, *(first[terms.levels[axis]] * (1 + _MOST_GAIN * np.array([-1, 1])))
                )
        self._set(
            [Tracker(row, t.covariance) for row, t in zip(weights, self._learner.trackers, strict=True)]
        )

    def identify(self, fits: Sequence[ChannelFit], resolution: float) -> None:
        """Lays the terms out for these dynamics, and starts from their inverse. The stand must be at idle."""
        self._lay_out(TermLayout(tuple(fit.dynamics for fit in fits), resolution))
        weights = inverse_of(self.terms, fits)
        self._inverse = weights[:, : self.terms.linear].copy()
        self._start_from(weights, 1.0)
        self.peaks = [PeakModel.blank(fit.dynamics.ripple) for fit in fits]
        self.feedforward.tried = True

    def _lay_out(self, layout: TermLayout) -> None:
        self.terms = Terms(self.axes, self._rate, layout)
        self.dynamics = [own if own.measured else UNMEASURED for own in layout.dynamics]
        self.observe_afresh()

    def observe_afresh(self) -> None:
        """Drops what is waiting to be learned from. The stand must be at idle."""
        self._examiner = Examiner(self.terms, self.drive_bounds)

    def coupling(self) -> tuple[Floats, Floats]:
        """(axes, axes) each: what the other loads add to each load, and the other drives to each drive."""
        weights, others = self._first, 1 - np.eye(len(self.axes))
        levels = weights[:, self.terms.levels]
        return -levels / levels.diagonal()[:, None] * others, -weights[:, self.terms.mixed] * others

    def learned(self) -> tuple[list[Tracker], list[PeakModel]]:
        return list(self._learner.trackers), list(self.peaks)

    def go_back(self, learned: tuple[list[Tracker], list[PeakModel]], axes: Sequence[int]) -> None:
        trackers = list(self._learner.trackers)
        for axis in axes:
            trackers[axis], self.peaks[axis] = learned[0][axis], learned[1][axis]
        self._set(trackers)

    def expect_another_stand(self) -> None:
        """As at another shaft speed: the model is only a first guess, and no level has been tried."""
        self.doubt(1.0)
        self._proven = np.array([[axis.idle, axis.idle] for axis in self.axes])

    def doubt(self, share: float) -> None:
        """Reopens the model: early observations come from large errors, and are rougher than they seem."""
        trackers = self._learner.trackers
        self._set(
            [
                Tracker(t.weights, t.covariance + share**2 * self.terms.prior(axis))
                for axis, t in enumerate(trackers)
            ]
        )

    def observe(self, aim: Floats, drive: Floats, measured: Floats, *, at_ease: bool) -> bool:
        """Takes in the next batch. True if an observation is due. While `at_ease`, routine makes none."""
        if self.probe is not None:
            self.probe.add(aim, drive, measured)
        self._examiner.add(aim, drive, measured)
        if self._examiner.seconds < _OBSERVATION_SECONDS:
            return False
        return not (at_ease and self._examiner.passes_over(self._learner.weights))

    def observation(self, reached: Floats) -> Observation:
        return self._examiner.observation(self._learner.weights, self._first, self._inverse, reached)

    def learn(self, observation: Observation) -> None:
        if self.identified:
            self._learner.learn(observation)
            self._publish()

    def go_back_to(self, weights: Floats) -> None:
        """To an earlier drive, from which learning finds its way up again."""
        self._set([Tracker(row, t.covariance) for row, t in zip(weights, self.trackers, strict=True)])
        self._allow_for_time_away()

    def from_below(self, axis: int, points: Floats, seconds: Floats, tolerated: float) -> Floats:
        """`points`, held back where they go further than the model has been tried: damage is for good."""
        result, direction, proven = points.copy(), directions(points), self._proven[axis]
        for end, sign in enumerate((-1.0, 1.0)):
            reached = [(-np.inf, sign * proven[end])]  # when, and how far out
            for at in np.flatnonzero(sign * (points - proven[end]) > 0).tolist():
                tried = max(level for time, level in reached if time <= seconds[at] - tuning.PROOF_SECONDS)
                if direction[at] == sign:
                    result[at] -= sign * max(
                        0.0, self.caution[axis] * (sign * points[at] - tried) - tolerated
                    )
                if sign * result[at] > reached[-1][1]:
                    reached.append((seconds[at], sign * result[at]))
            proven[end] = sign * reached[-1][1]
        return result

    def expect_bends(self, bands: Floats) -> Floats:
        """Makes each drive ready to learn a curve like the one within its band. Returns their bends."""
        curves = [self._curve(axis, bands) for axis in range(len(self.axes))]
        bends = np.array([_bend(t.weights @ curve) for t, curve in zip(self.trackers, curves, strict=True)])
        times, most = tuning.CURVATURE_PER_BEND
        wanted = np.maximum(np.minimum(times * bends, most) * (bends > tuning.STRAIGHT), self._curvature)
        trackers = list(self.trackers)
        for axis in np.flatnonzero(wanted > self._curvature).tolist():
            own, more = trackers[axis], wanted[axis] ** 2 - self._curvature[axis] ** 2
            loose = Tracker(own.weights, own.covariance + more * self.terms.bending())
            # What is known within the band must stay known, or one rough second could bend it anywhere.
            known = own.weights @ curves[axis]
            trackers[axis] = loose.updated(curves[axis], known, np.full(len(known), _KNOWN_CURVE))
        self._curvature = wanted
        self._set(trackers)
        return bends

    def _curve(self, axis: int, bands: Floats) -> Floats:
        """(terms, places): of an axis's drive at rest, across its band. A narrow band has no places."""
        low, high = self.terms.relative(bands).T
        if high[axis] - low[axis] < _WELL_BEYOND:
            return np.empty((self.terms.count, 0))
        levels = np.tile((low + high) / 2, (len(_PLACES), 1))
        levels[:, axis] += _PLACES * (high[axis] - low[axis]) / 2
        return np.hstack([self.terms.at_rest(own, self._learner.weights)[axis] for own in levels])

    def untried(self, levels: Floats) -> bool:
        """Whether any of these lies well beyond the levels that the model has been tried at."""
        beyond = np.abs(levels - np.clip(levels, *self._proven.T))
        return bool((beyond > [_WELL_BEYOND * axis.span for axis in self.axes]).any())

    def model(self, loads: Floats) -> StandModel:
        peaks = np.array([peak.tracker.weights for peak in self.peaks])
        return StandModel(
            self._learner.weights, self._inverse, peaks, loads, self.terms.layout, tuple(self.limits)
        )

    def adopt(self, model: StandModel) -> None:
        self._lay_out(model.layout)
        self._inverse, self.limits = model.inverse, list(model.limits)
        if not model.proven:
            # Its bends may be wound up, or never learned. They are rehearsed again, from low load upwards.
            linear = np.arange(self.terms.count) < self.terms.linear
            self._start_from(model.weights * linear, 1.0)
            self.feedforward.tried = True
            return
        self._start_from(model.weights, 0.05)
        self._allow_for_time_away()
        blank = PeakModel.blank().tracker.covariance
        self.peaks = [PeakModel(Tracker(weights, blank / 4)) for weights in model.peaks]
        self.feedforward.tried = self.adopted = True

    def _allow_for_time_away(self) -> None:
        """The oil may have cooled or warmed in the meantime."""
        trackers = self._learner.trackers
        self._set([t.loosened(30 * self.terms.drift(axis)) for axis, t in enumerate(trackers)])

    def state(self) -> dict[str, Any]:
        return {
            "identified": self.identified,
            "inverse": self._inverse,
            "layout": asdict(self.terms.layout),
            "first": self._first,
            "caution": self.caution,
            "limits": np.array([(pace.fastest, pace.shortest) for pace in self.limits]),
            "drive": [[t.weights, t.covariance] for t in self._learner.trackers],
            "peaks": [[p.tracker.weights, p.tracker.covariance, p.scatter] for p in self.peaks],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self.feedforward.tried, self._inverse = state["identified"], state["inverse"]
        if "layout" in state:  # format 1 had the plain one, and fewer terms
            self._lay_out(TermLayout.of(state["layout"]))
            self._first = self.terms.widened(state["first"])
            self.limits = [Pace(*own) for own in state["limits"].tolist()]
        self.caution = state.get("caution", self.caution)
        widened = self.terms.widened
        self._set(
            [Tracker(widened(weights), widened(covariance, 2)) for weights, covariance in state["drive"]]
        )
        self._allow_for_time_away()
        self.peaks = [PeakModel(Tracker(*tracker), scatter) for *tracker, scatter in state["peaks"]]
