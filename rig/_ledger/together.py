"""Counting channels together: a difference that a stage loads, and a replay in every direction."""

from dataclasses import replace
from itertools import pairwise, product
from typing import Any

import numpy as np

from rig._ledger.account import Rules, ratio
from rig._ledger.results import ChannelResult, Direction
from rig._ledger.spectrum import SpectrumCount
from rig._ledger.tally import Tally
from rig._programme import Acceptance, SignedLoad, Stage
from synth._arrays import Floats
from synth._cycles import Cycles
from synth._sequences import Digest, Excerpt, ReplayTrack, TwoLineTrack

_ALL_DIRECTIONS = 4  # channels; more are taken two at a time
_CANCELLED = 0.1  # of one channel's range: in a direction with less there is only error to compare


class DifferenceCount:
    """Like a spectrum, and only while the stage's pieces play: its unload cycles are apart."""

    def __init__(self, load: SignedLoad, stage: Stage, acceptance: Acceptance) -> None:
        span, slope = load.axis.span, acceptance.slope
        rules = Rules((0.0, span), 0.0, acceptance.gate * span, acceptance.level * span, slope)
        self.load = load
        self.target = load.digest(stage.passes).cycles()
        self.measured, self.ordered = Tally(rules.gate, slope), Tally(0.0, slope, collects=True)
        self._spectrum = SpectrumCount(rules, self.target, acceptance.placed)
        self._rules = rules
        self._judged = stage.until is None

    def measure(self, loads: Floats) -> None:
        self.measured.feed(difference := self.load.of(loads))
        self._spectrum.measure(difference)

    def fall_due(self, points: list[Floats]) -> None:
        if len(points[self.load.lines[0]]):
            self.ordered.feed(self.load.of(points))
            self._spectrum.fall_due(self.ordered.take_closed())

    def result(self) -> ChannelResult:
        (owed, due), target, reached = (
            self._spectrum.owed(self.ordered.unclosed),
            self.target,
            self.measured.residue,
        )
        low, high = target.low.min(initial=0.0), target.high.max(initial=0.0)
        return ChannelResult(
            judged=self._judged,
            damage_ratio=ratio(self.measured.damage, target.pseudo_damage(self._rules.slope)),
            placed=ratio(due - owed.total, max(due, self._spectrum.target.total)),
            overshoot=float(
                max(low - reached.min(initial=low), reached.max(initial=high) - high) / self._rules.span
            ),
            covered=self._spectrum.covered(),
            close=self.load.close,
            ordered_cycles=round(target.total),
            applied_cycles=round(self.measured.cycles),
        )

    def at_best(self) -> ChannelResult:
        result = self.result()
        return replace(result, damage_ratio=max(1.0, result.damage_ratio or 0.0), placed=None, covered=None)

    def state(self) -> list[dict[str, Any]]:
        return [part.state() for part in (self.measured, self.ordered, self._spectrum)]

    def restore(self, state: list[dict[str, Any]]) -> None:
        self.measured.restore(state[0])
        self.ordered.restore(state[1])
        self._spectrum.restore(state[2])


class DirectionCount:
    """The channels of a replay, each over its range, are added with weights of -1, 0 and 1."""

    def __init__(self, stage: Stage, names: list[str], acceptance: Acceptance) -> None:
        self._stage = stage
        self._slope = acceptance.slope
        self._track = next((track for track in stage.playlist.tracks if _is_replay(track)), None)
        self._rows = [row for row in self._track.rows if row in stage.closes] if self._track else []
        self._names = [names[row] for row in self._rows]
        most = len(self._rows) if len(self._rows) <= _ALL_DIRECTIONS else 2
        every = product((1, 0, -1), repeat=len(self._rows)) if len(self._rows) > 1 else ()
        # A direction and its opposite have the same cycles.
        self._signs = [own for own in every if own > (0,) * len(own) and np.count_nonzero(own) <= most]
        ranges = [np.ptp(stage.digest(row).residue) for row in self._rows]
        self._weights = np.array(self._signs).reshape(len(self._signs), len(ranges)) / ranges
        self._tallies = [Tally(acceptance.gate, acceptance.slope) for _ in self._signs]

    def measure(self, loads: Floats) -> None:
        if self._tallies:
            for tally, signal in zip(self._tallies, self._weights @ loads[self._rows], strict=True):
                tally.feed(signal)

    def results(self, passes: int) -> tuple[Direction, ...]:
        """Against so many passes of the recording."""
        if not self._track or not self._tallies:
            return ()
        layout, members = self._stage.playlist.layout, [self._track.rows.index(row) for row in self._rows]
        edges = [*(layout.start(part) for part in range(layout.parts)), (1, 0.0)]
        digests = [Digest(Cycles(), np.empty(0))] * len(self._tallies)
        for start, stop in pairwise(edges):
            if isinstance(part := self._track.window(start, stop), Excerpt):
                signals = self._weights @ part.recorded.signal[members]
                digests = [
                    Digest.joined([d, Digest(Cycles(), own)]) for d, own in zip(digests, signals, strict=True)
                ]
        return tuple(
            Direction(
                dict(zip(self._names, signs, strict=True)),
                ratio(tally.damage, digest.repeated(passes).cycles().pseudo_damage(self._slope))
                if np.ptp(digest.residue) >= _CANCELLED
                else None,
            )
            for signs, tally, digest in zip(self._signs, self._tallies, digests, strict=True)
        )

    def state(self) -> list[dict[str, Any]]:
        return [tally.state() for tally in self._tallies]

    def restore(self, state: list[dict[str, Any]]) -> None:
        for tally, saved in zip(self._tallies, state, strict=True):
            tally.restore(saved)


def _is_replay(track: object) -> bool:
    return _is_replay(track.signed) if isinstance(track, TwoLineTrack) else isinstance(track, ReplayTrack)
