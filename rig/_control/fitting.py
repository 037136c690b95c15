"""From a stand's answer to steps: each channel's dynamics, and how the channels act on each other.

Loads and drives are in spans from idle. The fit only sizes the control laws and gives them their first
weights. What its few figures cannot describe is learned afterwards.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from rig._control._drive import respond
from rig._control.dynamics import Dynamics
from rig._control.tuning import LONGEST_DEAD_TIME, LONGEST_LAG
from synth._arrays import Flags, Floats

COUPLING_LAGS = (0.0, 0.04, 0.12, 0.4)  # seconds; a coupling is a sum of the other load behind each of them
_CLEAR_STROKE = 1.5  # a limit of the rate has shown if it slowed a step by this factor
_DEAD_BANDS = 0.04, 0.08, 0.12, 0.16, 0.2, 0.25  # to start from
_FLAT = 0.02, 0.3  # so far within a dead band, and for so many seconds, a load has shown that it is flat
_BEND_COST = 2e-3  # the error that a curvature of 1 must explain, or it could pass for a dead band
_CLEAR_MIXING = 0.02, 0.4  # more of another drive than this must leave only this share of the squared error
_OWN = 9  # figures of a channel that are searched; its share of the other drives follows them


@dataclass(frozen=True, eq=False)
class StepResponse:
    """(axes, samples) each."""

    rate: float
    drive: Floats
    load: Floats
    trust: Floats  # how much each sample counts
    stepped: Flags  # per axis: it had more than stairs, so that lags can be told from gains


@dataclass(frozen=True, eq=False)
class ChannelFit:
    dynamics: Dynamics
    offset: float  # of the load
    coupling: Floats  # (axes, lags): what the other loads add to this one
    mixing: Floats  # what the other drives add to this one's
    load: Floats  # as the fit gives it
    others: Floats  # the part of that which is offset and coupling
    flat: bool = False  # the load was seen to ignore the drive in the dead band, off its floor


def lagged(signal: Floats, samples: float) -> Floats:
    if not samples:
        return signal
    out = np.empty(len(signal))
    respond(np.ascontiguousarray(signal), 0, 0, 0, samples, samples, 0, 0, 0.4, 0.7, out)
    return out


def answer(dynamics: Dynamics, drive: Floats, rate: float) -> Floats:
    """Of a channel that starts at rest at idle."""
    d, out = dynamics, np.empty(len(drive))
    times = d.dead_time, d.lag_rising, d.lag_falling, d.stroke_rising * d.gain, d.stroke_falling * d.gain
    delay, up, down, stroke_up, stroke_down = (seconds * rate for seconds in times)
    mode = min(0.45, d.mode / rate)
    respond(drive, d.hysteresis, d.dead_band, delay, up, down, stroke_up, stroke_down, mode, d.damping, out)
    return d.gain * out


class _Problem:
    """One channel. Gain, bend, offset and coupling are linear, and are solved for at every trial."""

    def __init__(self, record: StepResponse, axis: int, others: Flags) -> None:
        self.record, self.axis, self.others = record, axis, np.flatnonzero(others)
        self.trust = record.trust[axis]
        loads = [lagged(record.load[j], lag * record.rate) for j in self.others for lag in COUPLING_LAGS]
        self.known = np.array([np.ones_like(self.trust), *loads])
        weighted = self.known * self.trust
        self.scale = math.sqrt(max(1.0, float(self.trust @ self.trust)))
        # A little stiffness keeps the shares of the lags small where they cannot be told apart.
        shown = record.stepped[axis] & record.stepped[self.others]
        stiff = np.where(shown[:, None] | (np.array(COUPLING_LAGS) == 0), 2e-4, 2e-2).ravel()
        self.stiffness = np.diag(np.append(1e-9, (stiff * self.scale) ** 2))
        self._basis = np.linalg.solve(np.linalg.cholesky(weighted @ weighted.T + self.stiffness), weighted)
        self._target = self._unexplained(record.load[axis] * self.trust)
        self._out = np.empty(len(self.trust))
        self.slowed, self._bend = (1.0, 1.0), 0.0

    def _unexplained(self, rows: Floats) -> Floats:
        return rows - (rows @ self._basis.T) @ self._basis

    def own(self, x: Floats) -> Floats:
        rate, drives = self.record.rate, self.record.drive
        drive = drives[self.axis] + x[_OWN:] @ drives[self.others[: len(x) - _OWN]]
        up, down, stroke_up, stroke_down, mode, damping = np.exp(x[3:_OWN]).tolist()
        times = x[2] * rate, up * rate, down * rate, stroke_up * rate, stroke_down * rate
        self.slowed = respond(drive, x[0], x[1], *times, mode / rate, damping, self._out)
        return self._out

    def errors(self, x: Floats) -> Floats:
        own = self.own(x)
        columns = self._unexplained(np.array([own, own * own]) * self.trust)
        (a, b), (_, c) = (columns @ columns.T).tolist()
        p, q = (columns @ self._target).tolist()
        a, c = a + 1e-12, c + (_BEND_COST * self.scale) ** 2
        shares = np.array([c * p - b * q, a * q - b * p]) / (a * c - b * b)
        self._bend = float(shares[1])
        return (self._target - shares @ columns) / self.scale  # type: ignore[no-any-return]

    def residuals(self, x: Floats) -> Floats:
        # What the record cannot tell stays plain: no hysteresis, equal lags, no limit, no mixing.
        plain = [3e-3 * x[0], 1e-4 * (x[3] - x[4]), 2e-5 * math.exp(x[5]), 2e-5 * math.exp(x[6])]
        return np.concatenate([self.errors(x), plain, [_BEND_COST * self._bend], 3e-3 * x[_OWN:]])

    def linear(self, own: Floats | None) -> tuple[Floats, Floats]:
        """The shares of the known rows, then that of `own`; and the load that they give."""
        rows = self.known if own is None else np.vstack([self.known, own])
        weighted = rows * self.trust
        normal = weighted @ weighted.T + np.pad(self.stiffness, (0, len(rows) - len(self.known)))
        shares = np.linalg.lstsq(normal, weighted @ (self.record.load[self.axis] * self.trust), rcond=None)[0]
        return shares, shares @ rows


def _plainest(problem: _Problem, dead_band: float) -> Floats:
    """A quick channel's drive is much like its load, so mixing is believed only if coupling will not do."""
    mixed, (least, share) = _search(problem, dead_band, len(problem.others)), _CLEAR_MIXING
    if np.abs(mixed[_OWN:]).max(initial=0.0) < least:
        return mixed
    plain = np.pad(_search(problem, dead_band, 0), (0, len(problem.others)))
    costs = [np.sum(problem.residuals(x) ** 2) for x in (mixed, plain)]
    return mixed if costs[0] < share * costs[1] else plain


def _search(problem: _Problem, dead_band: float, others: int) -> Floats:
    """With the shares of so many other drives."""
    rate = problem.record.rate
    quickest = 0.35 * rate
    low = np.array([0, 0, 0, *np.log([0.25 / rate] * 2 + [1e-3] * 2 + [1.0, 0.005]), *[-0.5] * others])
    slowest = [LONGEST_LAG] * 2 + [10.0] * 2 + [quickest, 3.0]
    high = np.array([0.15, 0.5, LONGEST_DEAD_TIME, *np.log(slowest), *[0.5] * others])
    scale = np.array([0.01, 0.01, 0.01, 0.2, 0.2, 0.5, 0.5, 0.1, 0.3, *[0.03] * others])

    def cost(x: Floats) -> float:
        return float(np.sum(problem.residuals(np.clip(x, low, high)) ** 2))

    def refined(x: Floats, rounds: int) -> Floats:
        start = np.clip(x, low + 1e-3 * scale, high - 1e-3 * scale)
        options = {"x_scale": scale, "ftol": 3e-3, "gtol": None, "max_nfev": rounds}
        return least_squares(problem.residuals, start, bounds=(low, high), **options).x  # type: ignore[no-any-return]

    def changed(x: Floats, places: Sequence[int], values: Sequence[float] | Floats) -> Floats:
        x = x.copy()
        x[list(places)] = values
        return x

    x = np.array([0.01, dead_band, 0, 0, 0, *np.log([0.05, 0.05, 0.7 * quickest, 0.7]), *[0.0] * others])
    grid = [
        (dead, lag, lag) for dead in (0.005, 0.03, 0.07, 0.12, 0.2) for lag in np.log([0.01, 0.04, 0.12, 0.4])
    ]
    first = min((changed(x, (2, 3, 4), values) for values in grid), key=cost)
    x = refined(first, 10)
    plain = changed(x, (0, *range(_OWN, len(x))), [0.01, *[0.0] * others])

    # A mode or a limit of the rate is a valley of its own, so each is looked for from a start near it.
    # The other loads may ring with this one, and then explain its ringing away. So its own swings count too.
    swings = np.gradient(problem.record.load[problem.axis]) * problem.trust
    frequency = np.fft.rfftfreq(len(swings), 1 / rate)
    errors, swings = (
        np.convolve(np.abs(np.fft.rfft(own)) ** 2, np.ones(5), "same") for own in (problem.errors(x), swings)
    )
    possible = (frequency > 2) * (frequency < quickest)
    delay, middle = x[2] + np.exp(x[3:5]).mean(), x[3:5].mean()
    trials = [
        changed(plain, (2, 3, 4, 7, 8), [dead, lag, lag, *np.log([ringing * off, damping])])
        for ringing in {
            frequency[np.argmax(power * possible)] for power in (errors * frequency, swings / (1 + frequency))
        }
        for damping in (0.02, 0.08)
        for off in (0.97, 1.0, 1.03)
        for lag in (middle, np.log(0.008))
        for dead in {
            max(0.0, own)
            for start in (x[2], delay - np.exp(lag))
            for own in start - np.arange(-1, 4) / 8 / ringing
        }
    ]
    rises = np.diff(problem.own(x)) * rate
    strokes = np.log(1.5 / np.maximum([rises.max(), -rises.min()], 0.1))
    starts = [min(trials, key=cost), changed(x, (3, 4, 5, 6), [*(x[3:5] - 0.5), *strokes])]
    x = refined(min([x, *(refined(start, 8) for start in starts)], key=cost), 10)
    # Where the other channels lift this one, the stairs cannot show its dead band.
    wider = [
        changed(start, (1,), [own]) for own in _DEAD_BANDS if own > x[1] + 0.03 for start in (first, plain)
    ]
    other = refined(min(wider, key=cost), 12) if wider else x
    return other if cost(other) < 0.8 * cost(x) else x


def fit_channel(record: StepResponse, axis: int, moved: Flags, guess: Dynamics) -> ChannelFit:
    """`moved` tells the axes that were driven far enough to be judged. Any other keeps its `guess`."""
    problem = _Problem(record, axis, moved & (np.arange(len(moved)) != axis))
    mixing, dynamics = np.zeros(len(moved)), guess
    if moved[axis]:
        x = _plainest(problem, guess.dead_band)
        shares, load = problem.linear(problem.own(x))
        gain, mixing[problem.others] = float(shares[-1]), x[_OWN:]
        up, down, *strokes, mode, damping = np.exp(x[3:_OWN]).tolist()
        rising, falling = (
            stroke / max(gain, 1e-3) * (slowed > _CLEAR_STROKE)
            for stroke, slowed in zip(strokes, problem.slowed, strict=True)
        )
        dynamics = Dynamics(float(x[2]), up, down, mode, damping, gain, float(x[1]), float(x[0]))
        dynamics = replace(dynamics, stroke_rising=rising, stroke_falling=falling)
    else:
        shares, load = problem.linear(None)
    coupling = np.zeros((len(moved), len(COUPLING_LAGS)))
    coupling[problem.others] = shares[1 : len(problem.known)].reshape(-1, len(COUPLING_LAGS))
    drive = np.abs(record.drive[axis])
    within = (drive > _FLAT[0]) & (drive < dynamics.dead_band - _FLAT[0]) & (problem.trust > 0)
    others = shares[: len(problem.known)] @ problem.known
    flat = bool(within.sum() > _FLAT[1] * record.rate)
    offset, side = float(shares[0]), np.sign(record.drive[axis].sum())
    if moved[axis] and (more := -side * offset / max(dynamics.gain, 1e-3)) > _FLAT[0]:
        # From above, a dead band looks like an offset. No stand is that far off.
        dynamics, offset = replace(dynamics, dead_band=dynamics.dead_band + float(more)), 0.0
    return ChannelFit(dynamics, offset, coupling, mixing, load, others, flat)


def with_strokes(record: StepResponse, axis: int, moved: Flags, own: Dynamics, mixing: Floats) -> Dynamics:
    """`own`, with stroke times if they explain this record of larger moves much better."""
    problem = _Problem(record, axis, moved & (np.arange(len(moved)) != axis))
    rates = np.diff(lagged(record.load[axis], 0.02 * record.rate)) * record.rate

    def cost(strokes: Sequence[float]) -> float:
        logged = own.lag_rising, own.lag_falling, *strokes, own.mode, own.damping
        x = np.array([own.hysteresis, own.dead_band, own.dead_time, *np.log(logged), *mixing[problem.others]])
        return float(np.sum(problem.errors(x) ** 2))

    tried = own.gain / np.abs(rates[record.trust[axis, 1:] > 0]).max() * np.geomspace(0.8, 3, 20)
    none, both = 1e-3, min(tried, key=lambda stroke: cost([stroke, stroke]))
    rising = min([none, *tried], key=lambda stroke: cost([stroke, both]))
    falling = min([none, *tried], key=lambda stroke: cost([rising, stroke]))
    rising = min([none, *tried], key=lambda stroke: cost([stroke, falling]))
    if cost([none, none]) < 1.5 * cost([rising, falling]):
        return own
    found = [
        float(stroke / own.gain) if slowed > 1.1 else known
        for stroke, slowed, known in zip(
            (rising, falling), problem.slowed, (own.stroke_rising, own.stroke_falling), strict=True
        )
    ]
    return replace(own, stroke_rising=found[0], stroke_falling=found[1])
