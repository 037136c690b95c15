"""Plays trajectories block by block, and can halt on them and go on without adding a reversal."""

import copy
from collections.abc import Sequence

import numpy as np

from rig._control import Feedforward, braked, half_cosine, next_turning_point, ramp_seconds, set_off
from rig._engine.messages import PlayTrajectory, Role, Trajectory
from rig._stand import Axis
from rig._supervisor import least_loaded_turn
from synth._arrays import Floats

_BLOCKS_AT_ONCE = 20  # rendering has a fixed cost, which this spreads
_BRAKE_SECONDS = 0.025  # of trajectory; it takes twice as long to play
_COOLING_SECONDS = 30.0  # after a longer rest the stand's gain may have changed
_SHORT_OF_IDLE = 0.0025  # of span, where idle is the end of the usable range
_LOOK_SECONDS = 5.0  # a hold comes no later than this, turning point or not
_CHOICE_SECONDS = 2.0  # a hold near idle takes the best of the turning points within this time


class SetPointGenerator:
    def __init__(self, axes: Sequence[Axis], rate: float, block: int, feedforward: Feedforward) -> None:
        self.idle = np.array([axis.idle for axis in axes])
        self._axes = axes
        self._short_of_idle = _SHORT_OF_IDLE * np.array(
            [
                (-axis.span * (axis.idle == axis.usable[1]), axis.span * (axis.idle == axis.usable[0]))
                for axis in axes
            ]
        )
        self._rate = rate
        self._block = block
        self._feedforward = feedforward
        self._brake = round(_BRAKE_SECONDS * rate)
        self._played = Trajectory.of(self.idle[:, None], self.idle[:, None], Role.DETOUR)  # the last block
        self._trajectory = self._played[:0]
        self._drive = np.empty((len(axes), 0))  # rendered for the start of the trajectory
        self._stale = False
        self._moving = 0  # samples of trajectory before it only rests
        self._parked: Trajectory | None = None  # what a halt has put aside
        self._left_from: Trajectory | None = None  # where that halt was, if the loads have moved since

    @property
    def at_rest(self) -> bool:
        return self._moving <= 0

    @property
    def destination(self) -> Floats:
        return self._end().wanted[:, 0]

    @property
    def _earliest(self) -> int:
        """The first sample at which the load can be at rest: what is within the dead time will still come."""
        return self._feedforward.committed + self._brake

    def copy(self) -> "SetPointGenerator":
        """One that goes on from here by itself. Arrays are replaced, never changed, so they can be shared."""
        other = copy.copy(self)
        other._feedforward = copy.copy(self._feedforward)
        return other

    def next_block(self) -> tuple[Trajectory, Floats]:
        """What is wanted next, and the drive for it. With no trajectory left, the loads stay put."""
        block = self._block
        if self._stale or not self._drive.shape[1]:
            needed = block * _BLOCKS_AT_ONCE + self._feedforward.look_ahead()
            if len(self._trajectory) < needed:
                self._trajectory += Trajectory(
                    np.repeat(self._end().rows, needed - len(self._trajectory), axis=1)
                )
            self._drive = self._feedforward.render(
                self._trajectory.aim[:, :needed], unsent=self._drive.shape[1]
            )
            self._stale = False
        rows = self._trajectory.rows
        self._played, self._trajectory = Trajectory(rows[:, :block]), Trajectory(rows[:, block:])
        drive, self._drive = self._drive[:, :block], self._drive[:, block:]
        self._moving -= block
        return self._played, drive

    def play(self, order: PlayTrajectory) -> None:
        if order.ramp:
            self._ramp(order.trajectory.loads[:, 0], feeling=order.feeling)
            self._append(self._eased(order.trajectory))
        else:
            self._append(order.trajectory)

    def hold(self, *, near_idle: bool = False) -> None:
        """Comes to rest at the next turning point of the axis that moves most; the others stop with it.

        A hold that nobody attends goes on to a turning point `near_idle`.
        """
        ahead, spans = (
            self._trajectory.wanted[:, : max(0, self._moving)],
            np.array([a.span for a in self._axes]),
        )
        if near_idle:
            loads = (ahead - self.idle[:, None]) / spans[:, None]
            self._park(least_loaded_turn(loads, self._earliest, round(_CHOICE_SECONDS * self._rate)) + 1)
        else:
            self._park(
                next_turning_point(ahead[:, : round(_LOOK_SECONDS * self._rate)], spans, self._earliest) + 1
            )

    def move_to(self, levels: Floats) -> None:
        """Brakes at once, and ramps to `levels`."""
        if self._parked is None:
            self._park(self._earliest)
        else:
            self._parked = self._cut(self._earliest, keep=self._left_from is None) + self._parked
        if self._left_from is None:
            self._left_from = self._end()
        # An undershoot at idle would widen the largest cycle of all, so the aim stays a little short of it.
        short = np.clip(self._end().aim[:, 0] - levels, *self._short_of_idle.T) * (levels == self.idle)
        self._ramp(np.append(levels, levels + short), halting=True)

    def go_on(self) -> None:
        """Back to where the halt was, and on from there."""
        if self._left_from is not None:
            self._ramp(self._left_from.loads[:, 0], feeling=-self._moving > _COOLING_SECONDS * self._rate)
        if self._parked is not None:
            self._append(self._eased(self._parked))
        self._parked = self._left_from = None

    def _end(self) -> Trajectory:
        return self._trajectory[-1:] if len(self._trajectory) else self._played[-1:]

    def _append(self, trajectory: Trajectory) -> None:
        if len(trajectory):
            self._trajectory += trajectory
            self._moving = len(self._trajectory)

    def _park(self, at: int) -> None:
        self._parked = self._cut(at, keep=True)

    def _cut(self, at: int, *, keep: bool) -> Trajectory:
        """Brakes to rest at sample `at` of the trajectory. Returns the rest of it, if that is to be kept."""
        moving = max(0, self._moving)
        at = min(at, moving)
        start = max(0, at - self._brake)
        rest, slowing = self._trajectory[at:moving], self._trajectory[start:at]
        self._trajectory, self._moving, self._stale = self._trajectory[:start], start, True
        if len(slowing):
            marks = np.repeat(slowing.rows[-3:], 2, axis=1)
            self._append(Trajectory(np.concatenate([braked(slowing.loads), marks])))
        return rest if keep else rest[:0]

    def _eased(self, trajectory: Trajectory) -> Trajectory:
        start = trajectory[: self._brake]
        if not len(start):
            return trajectory
        marks = np.repeat(start.rows[-3:], 2, axis=1)
        return Trajectory(np.concatenate([set_off(start.loads), marks])) + trajectory[self._brake :]

    def _ramp(self, loads: Floats, *, feeling: bool = False, halting: bool = False) -> None:
        start, axes = self._end().loads[:, 0], len(self._axes)
        if np.array_equal(start, loads):
            return
        seconds = ramp_seconds(self._axes, start[:axes], loads[:axes], feeling=feeling, halting=halting)
        ramp = half_cosine(start, loads, round(seconds * self._rate))
        self._append(Trajectory.of(ramp[:axes], ramp[axes:], Role.DETOUR))
