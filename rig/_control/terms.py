"""The terms of which a drive is a weighted sum.

Everything here is in spans from idle. Each axis's drive has terms of its own, taken one dead time ahead.

| Terms | Are | Undo |
| linear | means of every load over windows of time around that moment | lags, modes and coupling |
| bent | products of levels, rates and accelerations | what changes with the load |
| motion | the other drives so far, and how hard this one pulls, either way | unequal rising and falling |
| curve | straight pieces, squares and steps of the drive so far | a bent valve and its dead band |
| slack | how much of a small play the drive has taken up since it reversed | hysteresis |
| mixed | all drives | an output that acts on several axes |
| spline | squares of the drive beyond some levels | a valve with much bend; unused until it has shown one |
| edge | always zero: its weight moves the steps | a dead band that begins elsewhere than it was found |

Saved models depend on this layout, and ext/drive.pyx follows it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rig._control._drive import DriveTerms
from rig._control.dynamics import Dynamics
from rig._control.tuning import COARSEST_RESOLUTION, STEPS_IN_RESOLUTION
from rig._stand import Axis
from synth._arrays import Floats

# Around the dead time, in units of the resolution: fine enough to take three derivatives.
_NEAR_EDGES = np.array([-5.75, -3.75, -2.5, -1.5, -0.5, 0.5, 1.5, 2.75, 4.25])
_FAR_EDGES = np.array([-2.015, -1.015, -0.515, -0.295, -0.175])  # seconds; for what settles slowly
_TAPS = len(_FAR_EDGES) + len(_NEAR_EDGES) - 1
_NOW = 9  # the window that stands for the level
_KNOTS = 7
_HINGES = np.array([0.05, 0.15, 0.3, 0.45, 0.6, 0.8, 1.0])
_BENDS = np.array([0.15, 0.28, 0.41, 0.54, 0.67, 0.82, 1.0])  # where the spline's curvature changes
_BEND_LENGTH = 0.25  # of span, over which a valve's curvature stays much the same
_SLACKS = np.array([0.0005, 0.003, 0.01, 0.03])
# Of span, within which the drive crosses a dead band. A step that is a little off would make a mode ring.
_EDGE, _SOFT_EDGE = 0.002, 0.007
_WIDE_DEAD_BAND = 0.015
_LATE_EDGE = 0.003  # the far side of a wide one is taken late: too early, a valley would go too low
_RINGING = 0.2  # a damping ratio


@dataclass(frozen=True)
class TermLayout:
    """What the terms are timed and sized by."""

    dynamics: tuple[Dynamics, ...]
    resolution: float = COARSEST_RESOLUTION  # seconds

    @classmethod
    def plain(cls, axes: int) -> "TermLayout":
        """Before identification. It is also the only layout that format 1 knew."""
        return cls((Dynamics(0.015, 0.001, 0.001, measured=False),) * axes)

    @classmethod
    def of(cls, stored: Mapping[str, Any]) -> "TermLayout":
        """From `asdict` of one."""
        return cls(tuple(Dynamics(**own) for own in stored["dynamics"]), stored["resolution"])

    @property
    def plausible(self) -> bool:
        return 1e-5 < self.resolution <= COARSEST_RESOLUTION and all(own.plausible for own in self.dynamics)


def hats(values: Floats, knots: Floats) -> Floats:
    """(knots, values): the weights of linear interpolation, flat beyond the outer knots."""
    position = np.interp(values, knots, np.arange(len(knots)))
    distance: Floats = np.abs(position - np.arange(len(knots))[:, None])
    return np.maximum(0.0, 1 - distance)


class Terms:
    def __init__(self, axes: Sequence[Axis], rate: float, layout: TermLayout | None = None) -> None:
        self.axes = count = len(axes)
        self.layout = layout = layout or TermLayout.plain(count)
        self.rate = rate
        self.step = max(1, round(layout.resolution / STEPS_IN_RESOLUTION * rate))  # between renderings
        self._idle: Floats = np.array([[axis.idle] for axis in axes])
        self._span: Floats = np.array([[axis.span] for axis in axes])
        self.spans = np.array([(row, 0.0, axis.span) for row, axis in enumerate(axes)])  # for `fill_means`
        seconds = np.append(_FAR_EDGES, _NEAR_EDGES * layout.resolution)
        self.edges = np.round([(seconds + own.dead_time) * rate for own in layout.dynamics]).astype(np.int64)
        self.behind = round(-_FAR_EDGES[0] * rate) + 1
        self.ahead = int(self.edges.max())
        self.usable = self.relative(np.array([axis.usable for axis in axes]))
        lags = np.array([own.lag * rate / self.step for own in layout.dynamics])
        fading = np.maximum(0.0, (lags - 0.5) / (lags + 0.5))
        places = self.edges + self.behind - 1  # in a load, for its first sample with a whole past
        widths = [_SOFT_EDGE if own.damping < _RINGING else _EDGE for own in layout.dynamics]
        dead_bands = np.array([own.dead_band for own in layout.dynamics])
        self.loaded_side = np.sign(self.usable).sum(axis=1)  # 0 where both carry load
        crossing = self.loaded_side * (dead_bands - _LATE_EDGE * (dead_bands > _WIDE_DEAD_BAND))
        edge = np.column_stack([crossing, widths])
        self._kernel = DriveTerms(
            places, self.step, self.usable, fading, np.array([_HINGES, _BENDS]), _SLACKS, edge
        )

        self.linear = 1 + count * _TAPS
        self.levels = 1 + _NOW + _TAPS * np.arange(count)  # where each axis's level stands
        self._slacks = self.linear + count * (3 * _KNOTS + 2 + 2 * count)
        curve = self._slacks + 4 * count + 3
        self.pull = curve - 2  # its weight is what rising takes more than the mean
        self.sides = curve + 2 * len(_HINGES) + 3 + np.arange(2)  # of the dead band: above, below
        self._wide = int(self.sides[-1]) + 1
        self.mixed = self._wide + 1 + np.arange(count)
        spline = self.mixed[-1] + 1 + np.arange(2 * len(_BENDS))
        self.edge = int(spline[-1]) + 1
        self.count = self.edge + 1
        # What is added to a drive after its step across the dead band.
        self.afterwards = np.r_[self._slacks : self._slacks + 3 * count, self._wide, self.mixed]
        self.valve = slice(1, self._slacks)
        self.curve = np.append(np.arange(curve, self._wide), spline)  # all that are made of those
        self.curvatures = np.append(self.sides[0] - np.array([2, 1]), spline)
        self._spreads = [self._spread(axis) for axis in range(count)]

    def relative(self, values: Floats) -> Floats:
        return (values - self._idle) / self._span

    def physical(self, values: Floats) -> Floats:
        return values * self._span + self._idle

    def own(self, axis: int) -> slice:
        """The linear terms of one load."""
        return slice(1 + _TAPS * axis, 1 + _TAPS * (axis + 1))

    def slacks(self, axis: int) -> list[int]:
        """A drive's own, from narrow to wide."""
        return [*range(self._slacks + 3 * axis, self._slacks + 3 * axis + 3), self._wide]

    def far_sides(self, axis: int) -> list[int]:
        """The term for beyond a wide dead band, where only coupling and quick moves take a one-sided load."""
        wide = self.layout.dynamics[axis].dead_band > _WIDE_DEAD_BAND
        return [
            int(side)
            for side, end in zip(self.sides, self.usable[axis, ::-1], strict=True)
            if wide and not end
        ]

    def nominal(self) -> Floats:
        """(axes, terms): the weights of a stand that does just what it is told."""
        weights = np.zeros((self.axes, self.count))
        weights[np.arange(self.axes), self.levels] = 1.0
        return weights

    def widened(self, values: Floats, dimensions: int = 1) -> Floats:
        """Stored weights, or with two dimensions their covariance: earlier ones lack the last terms."""
        missing = [(0, self.count - values.shape[-1])] * dimensions
        return np.pad(values, [(0, 0)] * (values.ndim - dimensions) + missing)

    def spread(self, axis: int) -> Floats:
        """How far each weight may lie from what identification has found."""
        return self._spreads[axis]

    def _slowness(self, axis: int) -> float:
        """The weight that the rate of an axis has in its drive."""
        own = self.layout.dynamics[axis]
        return (own.lag + own.second_lag) / own.gain / self.layout.resolution

    def _spread(self, axis: int) -> Floats:
        dynamics, slow, count = self.layout.dynamics[axis], self._slowness(axis), self.axes
        rough = 1 + dynamics.hysteresis / 0.025
        near = np.where(np.arange(_TAPS) >= _NOW - 2, 1.0, 0.15)
        across = near * (0.3 + 0.05 * slow)
        across[:3] *= [
            0.1,
            0.15,
            0.4,
        ]  # a coupling has little memory, and slow ramps would credit it with much
        near[_NOW] = across[_NOW] = 0.1

        # With load on one side of idle only, a step there is a constant that would vanish at idle.
        low, high = self.usable[axis]
        both_ways = float(low < 0 < high)

        def bent(own: bool) -> list[Floats]:
            groups = [  # how many, and their spread in the axis's own drive and in another's
                (_KNOTS, 0.005, 0.002),  # level
                (_KNOTS, 0.3 + 0.03 * slow, 0.05),  # level × rate
                (_KNOTS, 0.3, 0.02),  # level × acceleration
                (1, 1.0 + slow, 0.2),  # rate × speed
                (1, 0.003 * both_ways, 0.001 * both_ways),  # side of idle
                (count, 0.03, 0.02),  # level × each level
                (count, 0.3 + 0.03 * slow, 0.3),  # rate × each level
            ]
            return [np.full(size, mine if own else other) for size, mine, other in groups]

        sources = np.arange(count) == axis
        side = 0.0 if self.far_sides(axis) else 0.002 + dynamics.dead_band / 2
        parts = [
            [0.02],
            *(near if own else across for own in sources),
            *(group for own in sources for group in bent(own)),
            np.repeat(np.where(sources, 0.005 * rough, 0.0005), 3),
            np.where(sources, 0.0, 0.03),  # other drives
            [0.1, 0.15, 0.1 * slow],  # pull
            np.full(2 * len(_HINGES), 0.03),
            [0.02, 0.1, 0.1, side * (low < 0), side * (high > 0)],
            [0.005 * rough],
            np.where(sources, 0.0, 0.01),
            np.zeros(2 * len(_BENDS) + 1),
        ]
        return np.concatenate(parts)

    def prior(self, axis: int) -> Floats:
        """The covariance of the weights after identification. A wrong lag moves several of them together."""
        covariance = np.diag(self.spread(axis) ** 2)
        for source, level in enumerate(self.levels):
            size = (0.25 if source == axis else 0.1) * self._slowness(axis)
            for shape in ([-0.5, 0.0, 0.5], [0.5, 0.0, 0.5]):  # rate, and acceleration
                covariance[level - 1 : level + 2, level - 1 : level + 2] += size**2 * np.outer(shape, shape)
        return covariance

    def bending(self) -> Floats:
        """The covariance of weights that give the drive a curvature of about 1, which changes along its way.

        Beyond the levels that have been played the curve then runs out straight, instead of bending on.
        """
        pieces = len(_BENDS) + 1
        middles = np.append(0.0, _BENDS) + _BENDS[0] / 2
        places, sums = np.append(middles, -middles), np.tri(pieces)[:, 1:]
        curvatures = np.column_stack(
            [np.ones(2 * pieces), np.sign(places), np.kron(np.diag([1.0, -1.0]), sums)]
        )
        weights = np.zeros((self.count, 2 * pieces))
        weights[self.curvatures] = np.linalg.inv(curvatures)
        return np.asarray(weights @ np.exp(-np.abs(places[:, None] - places) / _BEND_LENGTH) @ weights.T)

    def drift(self, axis: int) -> Floats:
        """How far the weights may wander in a second. Warming oil moves gain and offset most."""
        drift = 0.002 * self.spread(axis)
        drift[0] = 0.0001
        drift[self.sides] *= 10  # a dead band hides how far off they are, so they are found bit by bit
        drift[self.levels[axis]] = 0.0005
        return drift

    def no_memory(self) -> Floats:
        """Memory is what hysteresis and lag carry over from one sample to the next."""
        return np.zeros((self.axes, len(_SLACKS) + 1))

    def linear_terms(self, load: Floats, step: int) -> Floats:
        """(axes, terms, samples) for `load` less its first `behind` − 1 and its last `ahead` samples.

        The constant is left out.
        """
        sums = np.cumsum(load, axis=1)
        times = np.arange(self.behind - 1, load.shape[1] - self.ahead, step)
        means = np.diff(sums[:, self.edges[:, :, None] + times], axis=2) / np.diff(self.edges)[:, :, None]
        level = means[:, :, _NOW].copy()
        means -= level[:, :, None]
        means[:, :, _NOW] = level
        return means.transpose(1, 0, 2, 3).reshape(self.axes, -1, len(times))

    def _samples(self, load: Floats) -> int:
        return len(range(self.behind - 1, load.shape[1] - self.ahead, self.step))

    def drive(self, load: Floats, weights: Floats, memory: Floats) -> tuple[Floats, Floats]:
        """The drive at every `step`-th of the same samples, and the memory at each. `memory` is the first."""
        trace = np.empty((self._samples(load), self.axes, len(_SLACKS) + 2))
        self._kernel.run(load, weights, memory, trace)
        return trace[:, :, -1].T, trace[:, :, :-1]

    def means(self, load: Floats, weights: Floats, memory: Floats, each: int) -> tuple[Floats, Floats]:
        """(axes, terms, columns): all terms, averaged over `each` of those. And the memory after them."""
        trace = np.empty((self._samples(load), self.axes, len(_SLACKS) + 2))
        means = np.zeros((self.axes, (len(trace) - 1) // each, self.count))
        self._kernel.run(load, weights, memory, trace, means, each)
        return means.transpose(0, 2, 1), trace[means.shape[1] * each, :, :-1]

    def at_rest(self, levels: Floats, weights: Floats) -> Floats:
        """(axes, terms, 1) for loads that stay at `levels`."""
        load = np.repeat(levels[:, None], self.behind + self.ahead + self.step, axis=1)
        return self.means(load, weights, self.no_memory(), 1)[0]

    def tap_response(self, axis: int, frequency: Floats) -> Floats:
        """(frequencies, terms), complex: the linear terms of one load in the drive of `axis`, for a sine."""
        edges, turn = self.edges[axis], 2j * np.pi * frequency[:, None] / self.rate
        means = np.diff(np.exp(turn * edges)) / (1 - np.exp(-turn)) / np.diff(edges)
        response: Floats = means - means[:, [_NOW]] * (np.arange(_TAPS) != _NOW)
        return response


def summed(weights: Floats, terms: Floats) -> Floats:
    """(axes, samples): each axis's drive."""
    return np.matmul(weights[:, None], terms)[:, 0]  # type: ignore[no-any-return]
