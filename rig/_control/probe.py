"""The record of a stand's answer to stairs and steps, and what can be read from it as it comes in.

All values that it returns are in spans from idle.
"""

from dataclasses import replace

import numpy as np

from rig._control import tuning
from rig._control.dynamics import Dynamics
from rig._control.fitting import ChannelFit, StepResponse, fit_channel
from rig._control.terms import Terms
from synth._arrays import Flags, Floats

_STAIRS = 0.3  # how much they count in the fit; they start from the dead band, which is seldom straight
_AT_FLOOR = 0.005  # of span from an idle that is the end of the usable range


class Probe:
    def __init__(self, terms: Terms, resolution: float) -> None:
        self._terms = terms
        self._thinning = max(1, round(resolution / tuning.STEPS_IN_RESOLUTION * terms.rate))
        self.rate = terms.rate / self._thinning
        self._rows = np.empty((3, terms.axes, 0))  # aim, drive and load
        self._left_over = self._rows
        self._latest = np.empty((terms.axes, 0))  # of the load, not thinned
        self._steady = 0  # samples for which the aim has not changed

    def __len__(self) -> int:
        return self._rows.shape[2]

    @property
    def drive(self) -> Floats:
        return self._rows[1]  # type: ignore[no-any-return]

    @property
    def load(self) -> Floats:
        return self._rows[2]  # type: ignore[no-any-return]

    def add(self, aim: Floats, drive: Floats, measured: Floats) -> None:
        new = np.concatenate(
            [self._left_over, self._terms.relative(np.array([aim, drive, measured]))], axis=2
        )
        whole = new.shape[2] // self._thinning
        self._left_over, self._latest = new[:, :, whole * self._thinning :], new[2]
        new = new[:, :, : whole * self._thinning].reshape(3, self._terms.axes, whole, -1).mean(axis=3)
        rows = np.concatenate([self._rows, new], axis=2)
        changes = np.flatnonzero((np.abs(rows[0] - rows[0, :, -1:]) > 1e-9).any(axis=0))
        self._steady = rows.shape[2] - 1 - int(changes.max(initial=-1))
        if self._steady < 2 * tuning.LONGEST_SETTLING * self.rate:  # an operator may pause for hours
            self._rows = rows

    def settled(self, aim: Floats) -> Floats | None:
        """The load, once it has come to rest with the drive at `aim`."""
        seconds = self._steady / self.rate
        if seconds < tuning.LONGEST_DEAD_TIME + 0.2 or not np.allclose(self._rows[0, :, -1], aim, atol=1e-9):
            return None
        window = self._steady // 3
        before, now = (self.load[:, -n * window :][:, :window].mean(axis=1) for n in (2, 1))
        moved = np.abs(now - self.load[:, -self._steady :][:, : window // 3].mean(axis=1))
        at_rest = (np.abs(now - before) < 0.002 + 0.15 * moved).all()
        return (
            self.load[:, -window // 2 :].mean(axis=1)
            if at_rest or seconds > tuning.LONGEST_SETTLING
            else None
        )

    def delays(self, start: int) -> Floats:
        """Per axis, the seconds by which the load has trailed the drive since sample `start`, roughly."""
        drive, load = (
            rows[:, start:] - rows[:, start : start + 10].mean(axis=1)[:, None] for rows in self._rows[1:]
        )
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = [
                rows / rows[:, -round(0.1 * self.rate) :].mean(axis=1)[:, None] for rows in (drive, load)
            ]
            seconds = (shares[0] - shares[1]).sum(axis=1) / self.rate
        delays: Floats = np.nan_to_num(seconds, posinf=0, neginf=0)
        return delays

    def extremes(self, start: int) -> Floats:
        """(axes, 2) since sample `start`."""
        return np.column_stack([self.load[:, start:].min(axis=1), self.load[:, start:].max(axis=1)])

    def ripple(self) -> Floats:
        """Half the width of the latest readings, over about the time that a peak lasts."""
        window = max(2, round(0.03 * self._terms.rate))
        parts = self._latest[:, : self._latest.shape[1] // window * window].reshape(
            self._terms.axes, -1, window
        )
        return np.median(np.ptp(parts, axis=2), axis=1) / 2  # type: ignore[no-any-return]

    def record(self, steps: slice, stepped: Flags) -> StepResponse:
        """Up to the end of `steps`, in which the axes `stepped` were given them."""
        drive, load = (np.ascontiguousarray(rows[:, : steps.stop]) for rows in self._rows[1:])
        trust = np.ones_like(load)
        trust[stepped, : steps.start] = _STAIRS
        for row, own, (low, high) in zip(trust, load, self._terms.usable, strict=True):
            side = float(low == 0) - float(high == 0)
            if side and (clear := side * own > _AT_FLOOR).any():
                row[: np.argmax(np.convolve(clear, np.ones(20), "same") > 19.5)] = 0.0
        return StepResponse(self.rate, drive, load, trust, stepped)


def fitted(record: StepResponse, moved: Flags, guesses: list[Dynamics], ripple: Floats) -> list[ChannelFit]:
    fits = [fit_channel(record, axis, moved, guess) for axis, guess in enumerate(guesses)]
    return [
        replace(fit, dynamics=replace(fit.dynamics, ripple=float(own)))
        for fit, own in zip(fits, ripple, strict=True)
    ]


def record_of(drive: Floats, load: Floats, step: int, rate: float, settling: float) -> StepResponse:
    """Of a round. Its start does not count, since the drive that led up to it is missing."""
    before = round(tuning.LONGEST_SETTLING / 2 * rate / step)
    unknown = min(settling * rate, drive.shape[1] / 3) / step
    drive, load = (
        np.pad(
            rows[:, : rows.shape[1] // step * step].reshape(len(rows), -1, step).mean(axis=2),
            [(0, 0), (before, 0)],
            "edge",
        )
        for rows in (drive, load)
    )
    trust = np.ones_like(load) * (np.arange(load.shape[1]) >= before + unknown)
    return StepResponse(rate / step, drive, load, trust, np.ones(len(load), dtype=bool))
