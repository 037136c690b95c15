"""The first part of identification: stairs and steps of the drive, in open loop, and the fit to them.

Levels in here are in spans from idle.
"""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from rig._control import (
    ChannelFit,
    Controller,
    Dynamics,
    NoResponseError,
    Probe,
    Room,
    StepResponse,
    fitted,
    half_cosine,
    identification,
    tuning,
)
from rig._engine import preparation
from rig._engine.messages import Role
from rig._stand import Stand
from synth._arrays import Floats

_MOST_STAIRS = 40
_STAGGER = 0.05  # seconds between the stairs of the axes, so that coupling can be told from gain
_MOST_COUPLING = 0.35
_SURE = 0.7  # of the room that steps grow into: larger ones lose less to hysteresis, and ring otherwise
_GROWTH = 0.5, 2.0  # of the steps, from the first half of them to the second
_CHANGE_OVER = 0.6  # seconds until the identified drive is the one that is sent


@dataclass(frozen=True, eq=False)
class Probed:
    record: StepResponse
    fits: list[ChannelFit]


@dataclass(frozen=True, eq=False)
class _Landing:
    """At the top of the stairs, per axis."""

    drive: Floats
    load: Floats
    delay: Floats  # seconds by which the load has trailed the drive
    dead_band: Floats  # the last stair that brought no load


def _growth(wanted: Floats, room: Floats, went: Floats) -> Floats:
    """By what factor each axis's steps grow. One that has little `room` gives way to the others' pull."""
    least, most = _GROWTH
    for cap in np.linspace(most, least, 7):
        growth = np.clip(wanted, least, cap)
        pulled = _MOST_COUPLING * np.maximum(0.0, growth - growth[:, None]) @ went / went
        if (room - pulled >= least).all():
            break
    return np.clip(room - pulled, least, growth)


class Probing:
    def __init__(
        self, stand: Stand, rooms: Sequence[Room], controller: Controller, procedure: preparation.Procedure
    ) -> None:
        self._stand, self._axes, self._rooms = stand, stand.axes, rooms
        self._controller, self._procedure = controller, procedure
        self._terms = terms = controller.terms
        self._bounds = terms.relative(np.array([(room.low, room.high) for room in rooms]))
        quickest = min(axis.shortest for axis in self._axes) / tuning.RESOLUTIONS_IN_HALF_CYCLE
        self._resolution = max(2 / terms.rate, min(tuning.COARSEST_RESOLUTION, quickest))
        # A dummy takes abrupt steps, which show more. A specimen gets no more than the stand file allows.
        abrupt = 0.2 / self._resolution * procedure.dummy
        self._edges = np.array([max(axis.fastest / axis.span, abrupt) for axis in self._axes])
        self._probe = Probe(terms, self._resolution)
        self._last = np.zeros((2, len(self._axes)))  # wanted and sent

    def script(self, play: preparation.Playback, rng: np.random.Generator) -> Generator[None, None, Probed]:
        """It begins and ends at idle, and leaves the controller identified."""
        probe, idle = self._probe, np.zeros(len(self._axes))
        centre, amplitude = preparation.working_points(self._stand, self._rooms)
        yield from self._send(play, idle[:, None], idle)
        self._controller.probe = probe
        landing = yield from self._climb(play, centre)
        ripple, first = probe.ripple(), len(probe)
        if amplitude.any():
            yield from self._step(play, landing, amplitude, rng)
        record = probe.record(slice(first, len(probe)), amplitude > 0)
        # Of an axis that stays at idle, all that is known is how quick its stand file says that it is.
        guesses = [
            Dynamics(lag, lag, lag, dead_band=dead_band, measured=False)
            for axis, dead_band in zip(self._axes, landing.dead_band.tolist(), strict=True)
            for lag in [min(0.1, axis.shortest / 10)]
        ]
        fits = fitted(record, centre != 0, guesses, ripple)
        for axis, fit in enumerate(fits):
            if not tuning.GAINS[0] < fit.dynamics.gain < tuning.GAINS[1]:
                raise self._no_response(axis, fit.dynamics.gain)
        yield from self._descend(play, landing, fits)
        self._controller.probe = None
        self._controller.identify(fits, self._resolution)
        # In a dead band the old drive brings the same load as the new one, and must not be learned from.
        yield from self._send(play, np.zeros((len(idle), round(_CHANGE_OVER * self._terms.rate))), idle)
        self._controller.observe_afresh()
        return Probed(record, fits)

    def _climb(self, play: preparation.Playback, centre: Floats) -> Generator[None, None, _Landing]:
        """Stair by stair, each once the last has settled: neither gain nor dead band is known."""
        probe, side, shut = self._probe, np.sign(centre), self._terms.loaded_side * centre != 0
        level, delay, closed, clearest = np.zeros((4, len(centre)))
        most = np.abs(self._bounds).max(axis=1) + tuning.BLIND_DRIVE
        least, first, largest = tuning.STAIRS
        stair = np.full(len(centre), first)
        origin = load = yield from self._settled(level)
        for _ in range(_MOST_STAIRS):
            missing = centre - load
            short = np.abs(missing) > np.maximum(0.2 * np.abs(centre), tuning.STRAY / 2)
            # A valve that is still closed cannot hold its own against the others, so they wait for it.
            shut &= short & (np.abs(level) < most)
            short = shut.copy() if shut.any() else short
            goal = np.clip(level + short * np.clip(tuning.STAIR_SHARE * missing, -stair, stair), -most, most)
            if not (side * (goal - level)).any():
                break
            start, before, times = (
                len(probe),
                load,
                _STAGGER * np.arange(len(centre), dtype=np.float64)[:, None],
            )
            seconds = times.max() + np.max(np.pi / 2 * np.abs(goal - level) / self._edges) + self._resolution
            yield from self._send(
                play, self._steps(np.column_stack([level, goal]), times, seconds), load - level
            )
            load = yield from self._settled(goal)
            moved, came = side * (load - before) * (goal != level), side * (load - origin)
            delay = np.where(moved > clearest, probe.delays(start), delay)
            shut &= moved <= tuning.GAINS[0] * np.abs(goal - level)
            level, clearest = goal, np.maximum(moved, clearest)
            closed = np.where(came < tuning.STRAY / 2, np.abs(side * goal), closed)
            self._check(side * level, came, np.abs(load))
            strayed = (probe.extremes(start) - self._bounds) * [-1, 1] - probe.ripple()[:, None]
            growth = np.clip(tuning.STRAY / max(strayed.max(), 1e-6), 0.7, 2.0)
            stair = np.clip(stair * np.where(short, growth, min(growth, 1.0)), least, largest)
        for axis in np.flatnonzero(side * (load - origin) < 0.3 * np.abs(centre)).tolist():
            if side[axis] * (centre - load)[axis] > 0.2 * abs(centre[axis]):
                raise self._no_response(axis, (load - origin)[axis] / level[axis])
        return _Landing(level, load, delay, closed)

    def _descend(
        self, play: preparation.Playback, landing: _Landing, fits: Sequence[ChannelFit]
    ) -> Generator[None, None, None]:
        """All loads go together, and only then do valves close: a closed one could be pulled below idle."""
        idle, side = np.zeros(len(fits)), np.sign(landing.drive)
        dead_bands = [fit.dynamics.dead_band for fit in fits] - side * self._probe.drive[:, 0]
        opened = side * np.clip(dead_bands, 0.0, np.abs(landing.drive))
        samples = round(max(0.5, 4 * landing.delay.max()) * self._terms.rate)
        yield from self._send(play, half_cosine(landing.drive, opened, samples), -opened)
        if np.abs(opened).max() > tuning.STRAY:
            yield from self._settled(opened)
        yield from self._send(play, half_cosine(opened, idle, samples // 4), idle)
        yield from self._settled(idle)

    def _check(self, sent: Floats, came: Floats, loads: Floats) -> None:
        """Against the most that dead band and coupling can explain."""
        pushed = _MOST_COUPLING * (loads.sum() - loads) + tuning.STRAY
        opened = sent - tuning.LARGEST_DEAD_BAND
        least = np.where(opened > 0, tuning.GAINS[0] * opened, -pushed)
        for axis in np.flatnonzero((sent > 0) & ((came < least) | (came > tuning.GAINS[1] * sent + pushed))):
            raise self._no_response(int(axis), came[axis] / sent[axis])

    def _no_response(self, axis: int, gain: float) -> NoResponseError:
        hidden = " If it has a wide dead band, find that on a dummy with rig identify, and name that model."
        return NoResponseError(
            f"{self._axes[axis].name} answers with {gain:z.2f} times the load that it is asked for. "
            "Check its supply, wiring and scaling with rig doctor."
            + (hidden if abs(gain) < 0.5 and not self._procedure.dummy else "")
        )

    def _step(
        self, play: preparation.Playback, landing: _Landing, amplitude: Floats, rng: np.random.Generator
    ) -> Generator[None, None, None]:
        """At half size first: a mode, a high gain or coupling may make much more of them than is meant."""
        probe, size, rest = self._probe, amplitude / 2, landing.load[:, None]
        dwell = np.clip(2 * landing.delay, 12 * self._resolution, tuning.LONGEST_SETTLING / 4)
        seconds = max(6 * dwell[amplitude > 0].max(), tuning.ROUND_SECONDS / 2)
        for _ in range(2):
            start = len(probe)
            shapes, times = zip(
                *(identification.random_steps(min(own, seconds / 6), seconds, rng) for own in dwell),
                strict=True,
            )
            levels = [
                level + own * shape for level, own, shape in zip(landing.drive, size, shapes, strict=True)
            ]
            yield from self._send(play, self._steps(levels, times, seconds), landing.load - landing.drive)
            went = np.maximum(np.abs(probe.extremes(start) - rest), 1e-6)
            room = np.min((np.abs(self._bounds - rest) + tuning.STRAY) / went, axis=1)
            room = np.minimum(room, 1 + _SURE * (room - 1))
            size = size * _growth(
                np.minimum(1.2 * amplitude / went.max(axis=1), room), room, went.max(axis=1)
            )

    def _steps(
        self, levels: Sequence[Floats] | Floats, times: Sequence[Floats] | Floats, seconds: float
    ) -> Floats:
        rate, rows = self._terms.rate, zip(levels, times, self._edges, strict=True)
        return np.array([identification.stepped(*row, round(seconds * rate), rate) for row in rows])

    def _send(self, play: preparation.Playback, drive: Floats, more: Floats) -> Generator[None, None, None]:
        """In the end the load is expected to lie `more` above the drive."""
        drive = np.column_stack([self._last[1], drive])
        wanted = drive + np.linspace(self._last[0] - self._last[1], more, drive.shape[1]).T
        wanted[:, 0], self._last = self._last[0], np.array([wanted[:, -1], drive[:, -1]])
        yield from play(self._terms.physical(wanted), self._terms.physical(drive), Role.PROBE)

    def _settled(self, drive: Floats) -> Generator[None, None, Floats]:
        while (load := self._probe.settled(drive)) is None:
            yield
        return load
