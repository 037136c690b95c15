"""Learning the drive from the waveform error, while the test runs.

Each second of signal says what should have been sent: drive + inverse(aim − measured). That is the usual
iteration, but it is fitted to the drive's terms instead of being stored sample by sample. So it carries
over to loads that have not been played yet, and follows drift.
"""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.linalg import convolution_matrix

from rig._control.dead_band import NEAR, DeadBand
from rig._control.terms import Terms, summed
from rig._control.tracker import Tracker
from rig._scans import fill_means
from synth._arrays import Flags, Floats

KEEP_EVERY = 8  # errors closer together than this many steps say the same thing
_MEAN = np.full(KEEP_EVERY, 1 / KEEP_EVERY)
_NOISE = 0.003  # of span, at rest; a moving load adds its rate times _JITTER
_JITTER = 0.003
_BEYOND = 0.02  # of span: an aim this far past anything the stand has reached teaches nothing
# An axis that only stays at one level cannot close a small error: hysteresis swallows the correction, or
# the level is the stand's floor. Learning from such an error would wind the model up.
DEAD_ZONE = 0.003
_DEAD_ZONE_AT_END = 0.015  # at an idle that is also the end of the usable range
_MOST_DRIVE = 0.35  # of span between aim and drive; a stand that needs more is broken
_MOST_UNREACHED = 0.15
_CLEAR_LOAD = 0.02  # of span: more than hysteresis can swallow
_LEAST_RESPONSE = 0.5  # to learn from
_MOST_AT_ONCE = 0.08  # of span, by which one observation may move the drive
_CLEAR_STEP = 0.015  # of span
_REMEMBER = 12  # observations
# While the error stays as it was, most observations would only say the same again.
_ROUTINE_SECONDS = 7.0  # that are passed over in a row, at most
_ROUTINE_AFTER = 300.0  # seconds, in which the weights still gain from every observation
_ROUTINE_ERROR = 1.5, 0.0003  # times the usual rms, and this much of span more
_USUAL_SHARE = 0.2  # that each observation has in the usual error


@dataclass(frozen=True, eq=False)
class Observation:
    """About a second of the run in spans from idle, thinned out; arrays are (axes or terms, samples)."""

    seconds: float
    terms: Floats
    aim: Floats
    needed: Floats  # the drive that would have made the error zero
    noise: Floats
    sound: Flags  # false where the stand was asked for more than it has, which would wind the model up
    resting: Flags  # per axis
    response: Floats  # per axis: the share of its load that came, or 1 where that cannot be told
    skipped: float = 0.0  # seconds of routine since the one before
    # Some terms are made of the drive itself, so other weights have other terms for the same load.
    terms_for: Callable[[Floats], Floats] | None = None
    floored: Flags | bool = False  # the load lies on its floor, where any low drive would do
    played: Floats | None = None  # the drive that was sent, and the load that was measured

    @property
    def elapsed(self) -> float:
        return self.skipped + self.seconds


class Examiner:
    """Turns the continuous record into observations."""

    def __init__(self, terms: Terms, drive_bounds: Floats) -> None:
        self._terms = terms
        self._rate = terms.rate
        self._step = terms.step
        self._bounds = terms.relative(drive_bounds)
        self._parts = [terms.physical(np.zeros((3, terms.axes, terms.behind)))]  # aim, drive and measured
        self._samples = terms.behind  # in all of them
        self._memory = terms.no_memory()
        self._idle_at_end = np.abs(terms.usable).min(axis=1)
        self._usual = np.zeros(terms.axes)  # mean square of the error
        self._skipped = self._examined = 0.0  # seconds

    def add(self, aim: Floats, drive: Floats, measured: Floats) -> None:
        self._parts.append(np.array([aim, drive, measured]))
        self._samples += aim.shape[1]

    @property
    def seconds(self) -> float:
        """How much is waiting to be examined."""
        return float(self._samples - self._terms.behind - self._terms.ahead) / self._rate

    def _dead_zone(self, axis: int, level: float, reached: Floats) -> tuple[float, float]:
        """The errors that are left alone at rest. A load that has been nearer to idle is not at its floor."""
        if abs(level) + self._idle_at_end[axis] >= DEAD_ZONE:
            return -DEAD_ZONE, DEAD_ZONE
        margin = DEAD_ZONE + self._terms.layout.dynamics[axis].ripple
        if self._terms.usable[axis, 0] == 0:
            return -float(np.clip(reached[0] + margin, DEAD_ZONE, _DEAD_ZONE_AT_END)), _DEAD_ZONE_AT_END
        return -_DEAD_ZONE_AT_END, float(np.clip(margin - reached[1], DEAD_ZONE, _DEAD_ZONE_AT_END))

    def _record(self) -> Floats:
        if len(self._parts) > 1:
            self._parts = [np.concatenate(self._parts, axis=2)]
        return self._parts[0]

    def _leave_behind(self, steps: int, memory: Floats) -> None:
        self._parts, self._memory = [self._record()[:, :, steps * self._step :]], memory
        self._samples = self._parts[0].shape[2]

    def _mean_square(self) -> Floats:
        """Of the error in what is waiting."""
        terms, stride = self._terms, self._step * KEEP_EVERY
        aim, _, measured = self._record()[:, :, terms.behind : self._samples - terms.ahead]
        errors = np.empty((terms.axes, aim.shape[1] // stride))
        fill_means(aim - measured, terms.spans, stride, errors)
        return np.asarray(np.vecdot(errors, errors) / errors.shape[1])

    def passes_over(self, weights: Floats) -> bool:
        """Leaves out what is waiting, if it is routine."""
        times, more = _ROUTINE_ERROR
        if (
            self._examined < _ROUTINE_AFTER
            or self._skipped >= _ROUTINE_SECONDS
            or (self._mean_square() > times**2 * self._usual + more**2).any()
        ):
            return False
        _, memories = self._terms.drive(self._terms.relative(self._record()[0]), weights, self._memory)
        steps = len(memories) - 1
        self._leave_behind(steps, memories[steps])
        self._skipped += steps * self._step / self._rate
        return True

    def observation(self, weights: Floats, first: Floats, inverse: Floats, reached: Floats) -> Observation:
        """`reached` holds the lowest and highest load measured on each axis."""
        terms, stride = self._terms, self._step * KEEP_EVERY
        self._usual += _USUAL_SHARE * (self._mean_square() - self._usual)
        record = terms.relative(self._record())
        aim, _, measured = record
        # Means, not samples: a slow stand's inverse makes much of the noise, and a mean takes it out again.
        means = partial(terms.means, aim, memory=self._memory, each=KEEP_EVERY)
        kept, memory = means(weights)
        columns = kept.shape[2]
        steps = columns * KEEP_EVERY
        error = aim - measured
        resting = np.ptp(aim[:, terms.behind :], axis=1) < DEAD_ZONE
        reached = terms.relative(reached)
        for axis in np.flatnonzero(resting).tolist():
            low, high = self._dead_zone(axis, float(aim[axis, -1]), reached[axis])
            error[axis] -= min(max(error[axis, terms.behind :].mean(), low), high)
        first_error, last_error = error[:, :1].repeat(self._step // 2 + 1, 1), error[:, -1:].repeat(stride, 1)
        sums = np.concatenate([first_error, error, last_error], axis=1).cumsum(axis=1)
        error = (sums[:, stride:] - sums[:, :-stride])[:, : error.shape[1]] / stride
        correction = summed(inverse[:, 1:], terms.linear_terms(error, stride)[:, :, :columns])
        now = record[:, :, terms.behind - 1 :: self._step][:, :, :steps].reshape(3, terms.axes, columns, -1)
        sound = ((now[1] > self._bounds[:, :1, None]) & (now[1] < self._bounds[:, 1:, None])).all(axis=2)
        aim, drive, measured = now @ _MEAN
        if resting.all():
            # Nothing moves that would bring our idea of the hysteresis in step with the renderer's.
            drive = summed(weights, kept)
        self._leave_behind(steps, memory)
        level = kept[np.arange(terms.axes), terms.levels]
        rate = level @ _differences(columns) * (self._rate / stride)
        within = np.ones_like(sound)
        for load in (aim, level):
            within &= (load > reached[:, :1] - _BEYOND) & (load < reached[:, 1:] + _BEYOND)
        # A level that is held has no way up to learn from, so there the drive itself is bounded.
        bounded = np.abs(drive + correction - summed(first, kept)) < np.where(
            within, _MOST_DRIVE, _MOST_UNREACHED
        )
        response = _response(aim, measured, terms.usable, resting)
        sound &= bounded & (within | resting[:, None]) & (response > _LEAST_RESPONSE)[:, None]
        noise = np.hypot(_NOISE, _JITTER * rate)
        outward = (terms.loaded_side * resting)[:, None]
        floored = (outward * measured < -2 * DEAD_ZONE) & (outward * drive < 0)
        seconds, skipped, self._skipped = steps * self._step / self._rate, self._skipped, 0.0
        self._examined += seconds
        return Observation(
            seconds,
            kept,
            aim,
            drive + correction,
            noise,
            sound,
            resting,
            response,
            skipped,
            lambda other: means(other)[0],
            floored,
            np.array([drive, measured]),
        )


@cache
def _differences(columns: int) -> Floats:
    """np.gradient as a matrix, which is many times as quick on so few samples."""
    return np.asarray(np.gradient(np.eye(columns), axis=1))


def _response(aim: Floats, measured: Floats, usable: Floats, resting: Flags) -> Floats:
    """By rms from idle and by mean, neither of which minds lag."""
    loads = np.array([aim, measured])
    moments = np.array([loads**2, loads]).sum(axis=3) / aim.shape[1]
    moments[0] **= 0.5
    asked, came = moments[:, 0], moments[:, 1]
    # The rms of cycles is less than their peaks. That of a resting load is the load itself.
    least = _CLEAR_LOAD * np.array([0.5 + 0.5 * resting, np.ones(len(resting))])
    clear = (np.abs(asked) > least) & (np.abs(asked - came) > least)
    shares = np.divide(came, asked, out=np.ones_like(asked), where=clear)
    # Well under an idle that is the least there is, a line has lost even its charge.
    emptied = (usable[:, 0] == 0) & (came[1] < -1.75 * _CLEAR_LOAD)
    return np.where(emptied, 0.0, shares.min(axis=0))


class LoadFilter:
    """Passes the rows of consecutive observations through the lags of an axis.

    An error of the drive then counts by what it does to the load, which is little if it is brief.
    """

    def __init__(self, terms: Terms, axis: int) -> None:
        own, seconds = terms.layout.dynamics[axis], terms.step * KEEP_EVERY / terms.rate
        ages = np.arange(1 + min(100, int(4 * (own.lag + own.second_lag) / seconds)))
        response = np.ones(1)
        for lag in (own.lag, own.second_lag / 2, own.second_lag / 2):
            response = np.convolve(response, np.exp(-ages * seconds / lag))[: len(ages)]
        self._response = response / response.sum()
        self._past = np.zeros((terms.count + 3, len(ages) - 1))
        self._matrices: dict[int, Floats] = {}  # by the number of columns, which hardly varies

    def __call__(self, rows: Floats) -> Floats:
        both, columns = np.concatenate([self._past, rows], axis=1), rows.shape[1]
        self._past = both[:, columns:]
        if columns not in self._matrices:
            self._matrices[columns] = convolution_matrix(self._response, both.shape[1], "valid").T
        return both @ self._matrices[columns]


def _dead_bands(terms: Terms, trackers: list[Tracker]) -> dict[int, tuple[int, DeadBand]]:
    """The wide ones as the weights have them, by axis, each with the term of its far side."""
    found = {}
    for axis, tracker in enumerate(trackers):
        edge = terms.layout.dynamics[axis].dead_band + terms.loaded_side[axis] * tracker.weights[terms.edge]
        for side in terms.far_sides(axis):
            found[axis] = side, DeadBand(edge, tracker.weights[side])
    return found


class Learner:
    """The weights of the drive's terms, one tracker an axis."""

    def __init__(self, terms: Terms, trackers: list[Tracker], before: "Learner | None" = None) -> None:
        """What the learner `before` has seen of the dead bands stays true, if it had the same terms."""
        self.trackers = trackers
        self._terms = terms
        self._drift = [terms.drift(axis) for axis in range(terms.axes)]
        self._variance = [terms.spread(axis) ** 2 for axis in range(terms.axes)]
        self._dead_bands: dict[int, tuple[int, DeadBand]] = (
            before._dead_bands if before and before._terms is terms else _dead_bands(terms, trackers)
        )
        self._filters = [LoadFilter(terms, axis) for axis in range(terms.axes)]
        self._earlier = [deque([tracker], _REMEMBER) for tracker in trackers]

    @property
    def weights(self) -> Floats:
        return np.array([tracker.weights for tracker in self.trackers])

    def _cross_dead_band(self, axis: int, rows: Floats, played: Floats, sound: Flags) -> Flags:
        """Places the step to its far side. Returns the samples that the other weights may learn from."""
        terms, tracker, (side, band) = self._terms, self.trackers[axis], self._dead_bands[axis]
        weights, towards, (drive, load) = tracker.weights.copy(), terms.loaded_side[axis], played
        afterwards = weights[terms.afterwards] @ rows[terms.afterwards]
        before_step = weights @ rows[:-3] - afterwards - weights[side] * rows[side]
        sent, felt = towards * (drive - afterwards), towards * (before_step - (rows[-3] - drive))
        off_floor = sound & (towards * load > DEAD_ZONE)
        # The mean of a drive that races across the dead band lies in it, though the drive never did.
        steady = np.abs(np.gradient(before_step)) < NEAR
        band.see(sent[off_floor & steady], felt[off_floor & steady])
        weights[side] = band.width
        weights[terms.edge] = towards * (band.edge - terms.layout.dynamics[axis].dead_band)
        self.trackers[axis] = Tracker(weights, tracker.covariance)
        beyond = off_floor & (np.maximum(sent + band.width, felt) < band.edge - _CLEAR_STEP)
        return sound & (sent > band.edge + NEAR) | beyond if band.width > _CLEAR_STEP else sound

    def learn(self, observation: Observation) -> None:
        extra = np.array([observation.needed, observation.noise, np.ones_like(observation.noise)]).transpose(
            1, 0, 2
        )
        every = np.concatenate([observation.terms, extra], axis=1)
        for axis, (rows, sound) in enumerate(zip(every, observation.sound, strict=True)):
            if axis in self._dead_bands and observation.played is not None:
                sound = self._cross_dead_band(axis, rows, observation.played[:, axis], sound)
            usable = np.count_nonzero(sound)
            if usable == len(sound):
                rows = self._filters[axis](rows)
            else:
                rows = self._filters[axis](rows * sound)[:, sound]
            if not usable:
                continue
            terms, needed, noise = rows[:-3], rows[-3], rows[-2] / rows[-1]
            tracker, earlier = self.trackers[axis], self._earlier[axis][0]
            miss = np.abs(needed - tracker.weights @ terms)
            if miss.sum() > 2 * _NOISE * usable:
                earlier_miss = np.abs(needed - earlier.weights @ terms)
                if miss.sum() > 3 * earlier_miss.sum():
                    tracker, miss = earlier, earlier_miss  # the error has grown: go back
            # A sample far off the rest, such as a spike, counts for less.
            noise = noise * np.sqrt(np.maximum(1.0, miss / (2 * noise)))
            # Over months, what is never excited must not become less sure than it was at the start.
            settled = tracker.covariance.diagonal() < self._variance[axis]
            drift = settled * self._drift[axis] * observation.elapsed**0.5
            curve, valve = self._terms.curve, self._terms.valve
            if observation.resting.all():  # one point says nothing about a curve
                needed = needed - tracker.weights[curve] @ terms[curve]
                terms[curve] = 0.0
            learned = tracker.updated(terms, needed, noise, drift)
            # The curve's terms are those of the drive as it was, and hold only near it.
            change = learned.weights - tracker.weights
            if (moved := np.abs(change[valve] @ terms[valve]).max()) > _MOST_AT_ONCE:
                learned = Tracker(tracker.weights + _MOST_AT_ONCE / moved * change, learned.covariance)
            self.trackers[axis] = learned
            self._earlier[axis].append(self.trackers[axis])
