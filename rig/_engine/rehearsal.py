"""The second part of identification: rounds of cycles that go ever further, and find the pace that holds."""

from collections.abc import Generator, Sequence
from dataclasses import dataclass

import numpy as np

from rig._control import (
    UNMEASURED,
    Controller,
    Room,
    identification,
    landed,
    pacing,
    record_of,
    tuning,
    with_strokes,
)
from rig._engine import preparation
from rig._engine.messages import Role
from rig._programme import Infeasible, Piece, Waveform, pace_of, sum_bounds
from rig._stand import Stand
from synth._arrays import Floats
from synth._sequences import Pace, Steps, warp

_DOUBT = 0.1, 0.05  # of the first uncertainty, that is taken up again after an early round and a later one
_SHORT = 0.02  # of span: by which a new level may be missed without caution


@dataclass(frozen=True, eq=False)
class Round:
    reach: float  # share of the way to the extremes
    paces: list[Pace]
    scores: Floats  # as from `pacing.score`, for each axis


class Rehearsal:
    def __init__(
        self, stand: Stand, rooms: Sequence[Room], controller: Controller, procedure: preparation.Procedure
    ) -> None:
        self.rounds: list[Round] = []
        self.dynamics = list(controller.terms.layout.dynamics)  # with the stroke times that the rounds show
        self._stand, self._axes, self._rooms = stand, stand.axes, rooms
        self._controller, self._procedure = controller, procedure
        self._rate = controller.terms.rate
        self._coupling, self._mixing = controller.coupling()
        self._cycled = np.array(
            [own.measured and not room.held for own, room in zip(self.dynamics, rooms, strict=True)]
        )
        self._last = np.array([[axis.idle for axis in self._axes]] * 2)  # wanted and aimed at
        self._thorough = np.ones(len(self._axes), dtype=bool)
        self._filled = True
        self._bands = self._last.T  # of the last round
        self._errors = np.zeros(len(self._axes))  # of the last round's waveform: rms, in spans
        self._search = self._first_search()

    @property
    def paces(self) -> list[Pace]:
        """Those that the loop holds."""
        return pacing.paces_of(
            np.where(self._search.limited | self._search.capped, tuning.PACE_MARGIN, 1.0) * self._search.held
        )

    @property
    def allowed(self) -> list[float]:
        """For each axis, the score up to which a round has held."""
        return [float(own) for own in self._search.allowed[:, 0]]

    def _first_search(self) -> pacing.PaceSearch:
        axes, cycled, resolution = self._axes, self._cycled[:, None], self._controller.terms.layout.resolution
        stated = pacing.speeds_of([pace_of(axis) for axis in axes])
        safe = pacing.safe_speeds(axes, self.dynamics, self._coupling)
        if self._procedure.dummy:
            often = 1 / (tuning.RESOLUTIONS_IN_HALF_CYCLE * resolution)
            ceiling = np.where(cycled, [(axis.span * often / 2, often) for axis in axes], stated)
            start = self._within_strokes(np.where(cycled, np.minimum(safe, stated), stated))
        else:  # the stand file is believed unless it is far from what the steps have shown
            ceiling, start = stated, np.where(cycled & (stated > 2 * safe), tuning.PACE_FACTOR * safe, stated)
            within = self._within_strokes(start)
            start = np.where(start > tuning.HURRY * within, within, start)
        scatter = np.array([own.ripple for own in self.dynamics]) / 2 / tuning.PEAK_TOLERANCE[0]
        return pacing.PaceSearch(start, ceiling, np.hypot(self._procedure.allowed, scatter))

    def _within_strokes(self, speeds: Floats) -> Floats:
        return pacing.within_strokes(self._axes, self.dynamics, self._coupling, speeds)

    def script(self, play: preparation.Playback, rng: np.random.Generator) -> Generator[None, None, None]:
        controller, search, procedure = self._controller, self._search, self._procedure
        early = list(procedure.early)
        for _ in range(len(early) + procedure.most_rounds):
            reach, before = early[0] if early else procedure.searching, controller.learned()
            answer = yield from self._round(
                play, rng, reach, pacing.paces_of(search.speeds), tuning.ROUND_DAMAGE
            )
            controller.doubt(_DOUBT[not early])
            scores = self.rounds[-1].scores * self._cycled[:, None]
            failed = np.flatnonzero((scores > search.allowed).any(axis=1)).tolist()
            if failed and search.lower(self._find_strokes(failed, answer)):
                # An axis at its stroke time teaches the wrong things.
                strokes = [own.stroke_rising + own.stroke_falling for own in self.dynamics]
                controller.go_back(before, [axis for axis in failed if strokes[axis]])
            elif early:
                early.pop(0)
            elif search.judge(scores):
                controller.go_back(before, failed)
            if search.done:
                break
            # A slow axis whose pace is settled would only draw the rounds out.
            searched = np.asarray((search.speeds > search.held).any(axis=1))
            self._thorough = searched | np.isin(np.arange(len(searched)), failed) | (not searched.any())
        self._thorough = np.ones(len(self._axes), dtype=bool)
        controller.limits = pacing.limits_of(
            self.paces, search.limited | search.capped | (search.held < search.speeds)
        )
        left = 1 - tuning.STEP_DAMAGE - tuning.ROUND_DAMAGE * len(self.rounds)
        for reach, share in zip(procedure.late, (0.2, 0.8), strict=True):
            self._take_care()
            self._filled = not self._uneven() or reach == 1  # on a dummy the pace is tried at full load, too
            yield from self._round(play, rng, reach, self.paces, share * max(left, 0.3))
            controller.doubt(_DOUBT[1])
        self._take_care()

    def _take_care(self) -> None:
        """A drive that is rough or bent where it has been tried will be more so further out."""
        controller = self._controller
        rough = np.maximum(tuning.CAUTION_PER_ERROR * self._errors, controller.expect_bends(self._bands))
        controller.caution = np.clip(rough, *tuning.CAUTION)

    def _uneven(self) -> bool:
        """Whether a quick axis will mostly be slowed to the time of another, which it has yet to try."""
        rates = [pace.fastest / axis.span for pace, axis in zip(self.paces, self._axes, strict=True)]
        own = np.compress(self._cycled, rates)
        return bool(len(own) and own.max() > 2 * own.min())

    def _find_strokes(self, axes: Sequence[int], answer: Floats) -> Floats:
        """Returns the speeds that the stroke times allow."""
        terms = self._controller.terms
        drive, load = terms.relative(answer)
        for axis in axes:
            record = record_of(drive, load, terms.step, self._rate, self.dynamics[axis].settling)
            self.dynamics[axis] = with_strokes(
                record, axis, self._cycled, self.dynamics[axis], self._mixing[axis]
            )
        # A stroke time that the round has not run into is no reason to slow down.
        dynamics = [own if row in axes else UNMEASURED for row, own in enumerate(self.dynamics)]
        return pacing.within_strokes(self._axes, dynamics, self._coupling, self._search.speeds)

    def _round(
        self,
        play: preparation.Playback,
        rng: np.random.Generator,
        reach: float,
        paces: list[Pace],
        damage: float,
    ) -> Generator[None, None, Floats]:
        """Returns the drive and the measured load."""
        controller = self._controller
        points, waveform = self._cycles(reach, paces, damage, rng)
        aim, aims = waveform.wanted.copy(), []
        for row, (axis, own, turns) in enumerate(zip(self._axes, points, waveform.turns, strict=True)):
            cautious = controller.from_below(row, own, turns / self._rate, _SHORT * axis.span)
            aims.append(cautious - controller.peaks[row].miss(axis, own, turns / self._rate))
            aims[row][0] = self._last[1, row]
            aim[row] = warp(waveform.wanted[row], turns, own, aims[row])
        both = np.concatenate([self._last[:, :, None], [waveform.wanted, aim]], axis=2)
        self._last = both[:, :, -1]
        answer = (yield from play(both[0], both[1], Role.REHEARSAL))[:, :, 1:]
        scores = np.zeros((len(points), 2))
        window = round(controller.terms.layout.resolution * self._rate)
        for row, (axis, own, turns) in enumerate(zip(self._axes, aims, waveform.turns, strict=True)):
            if len(own) > 2:
                (drive, measured), seconds = answer[:, row], turns / self._rate
                hits = landed(measured, own, turns)
                controller.peaks[row] = controller.peaks[row].updated(axis, own, seconds, hits)
                misses = hits - own - controller.peaks[row].miss(axis, own, seconds)
                errors = np.convolve(measured - aim[row], np.ones(window) / window, "valid")
                self._errors[row] = np.sqrt(np.mean(errors**2)) / axis.span
                low, high = controller.drive_bounds[row]
                clipped = float(np.mean((drive <= low) | (drive >= high)))
                scores[row] = pacing.score(axis, paces[row], own, misses, errors, clipped)
        self.rounds.append(Round(reach, paces, scores))
        return answer

    def _cycles(
        self, reach: float, paces: Sequence[Pace], damage: float, rng: np.random.Generator
    ) -> tuple[list[Floats], Waveform]:
        """Drawn towards idle until they keep the stand's limits on sums."""
        damage = np.inf if self._procedure.dummy else damage
        idle = np.array([[axis.idle] for axis in self._axes])
        bands = np.array(
            [identification.band(*pair, reach, damage) for pair in zip(self._axes, self._rooms, strict=True)]
        )
        while True:
            points = identification.rehearsal(
                self._axes, bands, paces, self._last[0], self._thorough, rng, filled=self._filled
            )
            passages = [Steps.free(row, *pair) for row, pair in enumerate(zip(paces, points, strict=True))]
            try:
                piece = Piece(passages, sum_bounds(self._stand), self._rate, seconds=tuning.ROUND_SECONDS / 2)
                self._bands = bands
                return points, piece.shape()
            except Infeasible:
                bands = idle + 0.9 * (bands - idle)
