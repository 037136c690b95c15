"""Block programmes that are played cycle for cycle, with every turning point labelled by its step."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from synth._arrays import Floats, Integers
from synth._sequences.blocks import BlockTrack, ChannelBlocks, Schedule, Wave
from synth._sequences.passages import Steps
from synth._sequences.tracks import PeakList

MOST_STEPS = 1000


def _between(levels: Floats, one: Floats, other: Floats) -> Floats:
    return np.clip(levels, np.minimum(one, other), np.maximum(one, other))


class CountedTrack(BlockTrack):
    """A cycle is its near point and the far point after it. They are labelled -n and n in step n, from 1.

    As a track it is a closed loop. `begun` and `rested` open the loop without adding a reversal.
    Levels are given for each of `rows`.
    """

    @classmethod
    def of_blocks(cls, track: BlockTrack) -> CountedTrack:
        return cls(track.parts, track.schedule, track.wave, track.passes)

    @classmethod
    def of_peaks(cls, track: PeakList, passes: int) -> CountedTrack | None:
        """Each pair of peaks is a step of one cycle. None if there is no pair, or there are too many."""
        loop = track.window((0, 0.0), (1, 0.0))
        points = loop.points[0, :-1]
        points = points[len(points) % 2 :]  # an odd one out is only passed through
        if loop.pace is None or not 0 < len(points) <= 2 * MOST_STEPS:
            return None
        part, once = (
            ChannelBlocks(track.rows[0], loop.pace, points[::2], points[1::2]),
            np.ones(len(points) // 2, int),
        )
        schedule = Schedule(once * passes, once, np.abs(part.far - part.near), "given", passes, 0)
        return cls([part], schedule, Wave(None, 0.0 * once, 0.0 * once, straight=False), passes)

    def near(self, step: int) -> Floats:
        return np.array([part.near[step - 1] for part in self.parts])

    def far(self, step: int) -> Floats:
        return np.array([part.far[step - 1] for part in self.parts])

    @property
    def first(self) -> int:
        """The step that the stage starts with."""
        return self.schedule.neighbour(0, before=False) + 1

    def _steps(self, blocks: Integers) -> Steps:
        labels = np.column_stack([-1 - blocks[1:], 1 + blocks[1:]]).ravel()[:-1]
        return self._timed(np.array([part.points(blocks) for part in self.parts]), labels)

    def _timed(self, points: Floats, labels: Integers) -> Steps:
        before, after = labels[:-1], labels[1:]
        blocks = np.abs(np.where((before > 0) | (after == 0), before, after)) - 1
        dwell = np.where(after > 0, self.wave.at_far[blocks], self.wave.at_near[np.abs(after) - 1])
        steps = self.timed(points, blocks, dwell * (after != 0))
        ranges = np.array([np.abs(part.far - part.near)[blocks] for part in self.parts])
        share = np.minimum(1.0, (np.abs(np.diff(points)) / ranges).max(axis=0))
        share = np.where(before * after < 0, 1.0, share)
        if steps.stated is not None:  # a part of a ramp takes its part of the time
            steps = replace(steps, stated=steps.stated * share)
        if (share < 1).any():  # but it turns no more sharply than a whole one, or its peak would differ
            whole = np.max(
                [part.pace.least(own) for part, own in zip(self.parts, ranges, strict=True)], axis=0
            )
            least = np.maximum(steps.least, whole * np.sqrt(share) * (share < 1))
            steps = replace(steps, least=least, pace=None)
        return replace(steps, labels=labels)

    def start(self, levels: Floats, idle: Floats) -> Floats:
        """Where a stage that is reached from `levels` begins: on the way to its first near point."""
        near = self.near(self.first)
        return _between(_between(idle, levels, near), near, self.far(self.first))

    def begun(self, steps: Steps, levels: Floats, *, first: bool) -> Steps:
        """`steps` from `levels`. They are the `first` of the stage, or else follow a rest."""
        points, labels = steps.points, steps.labelled
        if len(labels) == 1:
            return self._timed(levels[:, None], 0 * labels)
        if first:
            points = np.column_stack([self.near(self.first), points[:, 1:]])
        elif np.array_equal(levels, points[:, 0]):
            return steps
        return self._timed(np.column_stack([levels, points]), np.append(0, labels))

    def rested(self, steps: Steps, idle: Floats, following: Floats | None = None) -> Steps:
        """`steps` up to a level from which their last cycle can be repeated, or the next one begun.

        That is as near to idle as both allow. After the stage's last cycle, give the `following` level.
        """
        points, labels = steps.points.copy(), steps.labelled.copy()
        near, far = self.near(labels[-2]), self.far(labels[-2])
        next_level = points[:, -1] if following is None else following
        on_the_way = (next_level - far) * (near - far) > 0
        rest = _between(idle, far, np.where(on_the_way, _between(next_level, far, near), near))
        if following is not None or not np.array_equal(rest, points[:, -1]):
            points[:, -1], labels[-1] = rest, 0
        return self._timed(points, labels)

    def repeats(self, levels: Floats, steps: Integers) -> Steps:
        """A cycle of each of `steps`, from `levels` and back."""
        cycles = self._steps(np.concatenate([steps[:1], steps, steps[-1:]]) - 1)
        points, labels = cycles.points, cycles.labelled
        near, far = self.near(steps[-1]), self.far(steps[-1])
        if not np.array_equal(levels, near):
            kept = len(labels) - np.array_equal(levels, _between(levels, near, far))
            points, labels = np.column_stack([points[:, :kept], levels]), np.append(labels[:kept], 0)
        return self._timed(np.column_stack([levels, points]), np.append(0, labels))

    def judged(self, steps: Steps, member: int) -> Integers:
        """For one channel's points: n for a peak of step n, -n for a valley, 0 if it is neither."""
        part, points, labels = self.parts[member], steps.points[member], steps.labelled
        near, far = (levels[np.abs(labels) - 1] for levels in (part.near, part.far))
        # A near point that is only passed on the way in says nothing about the cycle.
        passed = np.append(False, (labels[:-1] == 0) & (np.diff(points) * (far - near)[1:] >= 0))
        judged: Integers = labels * np.sign(far - near).astype(np.int64)
        return np.where((labels < 0) & (passed | (points != near)), 0, judged)
