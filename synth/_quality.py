"""One pass over a recorded signal: its extremes, and the flaws that would falsify a count.

The checks only point: they never change a sample, and a flagged signal may still be sound.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from synth._arrays import Flags, Floats
from synth._blocks import in_blocks

_BLOCK = 1 << 16
_WINDOW = 64  # samples over which the usual step is taken
_SUDDEN = 8.0  # usual steps
_NOTABLE = 0.05  # of the signal's span
_FROZEN = 20  # samples, and times the usual stay on one value
_KEPT = 1000  # suspects of each kind
_CELLS = 2048


@dataclass(frozen=True)
class Flaw:
    kind: Literal["clipping", "spikes", "drop-outs", "drift"]
    text: str
    places: tuple[int, ...] = ()  # samples, from 0; the first few


@dataclass(frozen=True, eq=False)
class Envelope:
    """The lowest and highest value of each `width` samples: enough to draw a signal of any length."""

    width: int
    low: Floats
    high: Floats


@dataclass(frozen=True, eq=False)
class Survey:
    samples: int
    minimum: float | None  # None where no sample has a value
    maximum: float | None
    mean: float | None
    flaws: tuple[Flaw, ...]
    envelope: Envelope


def survey(chunks: Iterable[Floats]) -> Survey:
    """NaN stands for a missing sample. The result does not depend on how the signal is cut."""
    cells, stays, spikes = _Cells(), _Stays(), _Spikes()
    missing, gaps = 0, list[int]()
    for block in in_blocks(chunks, _BLOCK):
        absent = np.isnan(block)
        missing += int(absent.sum())
        gaps += (np.flatnonzero(absent)[:_KEPT] + cells.samples).tolist()[: _KEPT - len(gaps)]
        stays.feed(block, cells.samples)
        spikes.feed(block, cells.samples)
        cells.feed(block)
    flaws = [Flaw("drop-outs", f"{_number(missing, 'sample')} missing", tuple(gaps))] if missing else []
    envelope = Envelope(cells.width, cells.low, cells.high)
    if missing == cells.samples:
        return Survey(cells.samples, None, None, None, tuple(flaws), envelope)
    low, high = float(np.nanmin(cells.low)), float(np.nanmax(cells.high))
    if high > low:
        flaws += [*stays.flaws(low, high, cells.samples), *spikes.flaws(high - low, stays.resolution)]
        flaws += cells.drift(high - low)
    return Survey(
        cells.samples, low, high, float(cells.sum.sum() / cells.count.sum()), tuple(flaws), envelope
    )


def time_gaps(chunks: Iterable[Floats]) -> list[Flaw]:
    """Places where a time column jumps by more than four of its usual steps, or runs backwards."""
    places: list[int] = []
    count = done = 0
    usual, last, longest = math.nan, np.empty(0), 0.0
    for block in in_blocks(chunks, _BLOCK):
        steps = np.diff(np.concatenate([last, block]))
        if math.isnan(usual) and (steps > 0).any():
            usual = float(np.median(steps[steps > 0]))
        odd = np.flatnonzero((steps > 4 * usual) | (steps < 0))
        places += (odd + done + 1 - len(last)).tolist()[: _KEPT - len(places)]
        longest = max([longest, *steps[odd].tolist()], key=abs)
        count, done, last = count + len(odd), done + len(block), block[-1:]
    text = f"time jumps at {_number(count, 'place')}, by up to {longest:.4g} s where {usual:.4g} s is usual"
    return [Flaw("drop-outs", text, tuple(places))] if count else []


def _number(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


class _Cells:
    """Extremes and sums over stretches that double in width as the signal goes on."""

    def __init__(self) -> None:
        self.samples, self.width = 0, 1
        self.low = self.high = self.sum = self.count = np.empty(0)

    def feed(self, block: Floats) -> None:
        self.samples += len(block)
        while self.samples > 2 * _CELLS * self.width and self.width < _BLOCK:
            self.width *= 2
            self.low, self.high, self.sum, self.count = _merged(2, self.low, self.high, self.sum, self.count)
        present = ~np.isnan(block)
        new = _merged(self.width, block, block, np.where(present, block, 0), present.astype(np.float64))
        old = self.low, self.high, self.sum, self.count
        self.low, self.high, self.sum, self.count = map(np.concatenate, zip(old, new, strict=True))

    def drift(self, span: float) -> Iterator[Flaw]:
        """The means of ten parts lie on a slope."""
        parts = [
            (s.sum(), n.sum())
            for s, n in zip(*(np.array_split(a, 10) for a in (self.sum, self.count)), strict=True)
        ]
        if min(count for _, count in parts) < 10:
            return
        means = np.array([total / count for total, count in parts])
        order = np.arange(10) - 4.5
        slope = float(order @ means / (order @ order))
        scatter = float(np.std(means - slope * order))
        if abs(10 * slope) > max(_NOTABLE * span, 10 * scatter):
            yield Flaw("drift", f"the mean moves steadily, by {10 * slope:+.4g} from start to end")


def _merged(width: int, low: Floats, high: Floats, total: Floats, count: Floats) -> tuple[Floats, ...]:
    starts = np.arange(0, len(low), width)
    pairs = (np.fmin, low), (np.fmax, high), (np.add, total), (np.add, count)
    return tuple(join.reduceat(values, starts) for join, values in pairs)


class _Stays:
    """Stretches of three or more equal samples: at an extreme a clipped signal, elsewhere a frozen one."""

    def __init__(self) -> None:
        self.resolution = math.inf  # the smallest step
        self._changes = 0
        self._open = np.empty((3, 0))  # start, value and step onto it of the stay that has not ended
        self._longest = np.empty((5, 0))  # the same, with length and step off it
        self._flat = {1: np.empty((5, 0)), -1: np.empty((5, 0))}  # at the highest and the lowest value
        self._clipped = {1: 0, -1: 0}

    def feed(self, block: Floats, offset: int) -> None:
        steps = np.abs(np.diff(block, prepend=self._open[1] if offset else np.nan))
        starts = np.flatnonzero(steps != 0)
        self._changes += len(starts)
        self.resolution = float(np.fmin.reduce(steps[starts], initial=self.resolution))
        stays = np.hstack([self._open, [starts + offset, block[starts], steps[starts]]])
        self._open = stays[:, -1:]
        lengths = np.diff(stays[0])
        long = np.flatnonzero(lengths >= 3)
        self._keep(np.vstack([stays[:, long], lengths[long], stays[2, long + 1]]))

    def _keep(self, stays: Floats) -> None:
        every = np.hstack([self._longest, stays])
        self._longest = every[:, np.argsort(-every[3], kind="stable")[:_KEPT]]
        for sign, known in self._flat.items():
            every = np.hstack([known, stays])
            extreme = np.max(sign * every[1], initial=-math.inf)
            if not known.size or sign * known[1, 0] < extreme:
                self._clipped[sign] = 0
            self._clipped[sign] += int(stays[3, sign * stays[1] == extreme].sum())
            self._flat[sign] = every[:, sign * every[1] == extreme][:, :_KEPT]

    def flaws(self, low: float, high: float, samples: int) -> Iterator[Flaw]:
        if (length := samples - self._open[0, 0]) >= 3:
            self._keep(np.vstack([self._open, [length], [math.nan]]))
        lively = (samples - self._longest[3].sum(where=self._longest[3] >= _FROZEN)) / self._changes < 2

        def dead(stays: Floats) -> Flags:
            """A lost sensor reads zero, from one sample to the next."""
            sudden = np.minimum(stays[2], stays[4]) > max(0.2 * (high - low), _SUDDEN * self.resolution)
            return np.asarray((stays[1] == 0) & sudden & lively)

        clipped = []
        for sign, level in ((1, high), (-1, low)):
            start, value, onto, length, off = self._flat[sign]
            # A rounded peak is flat too, but is reached by the smallest steps. A cut one is run into.
            cut = (value == level) & (np.maximum(onto, off) > 4 * self.resolution)
            # A signal that is sampled faster than it is updated stays as long on every value.
            cut &= length > 2 * (samples - self._clipped[sign]) / self._changes
            if length[cut].sum() >= 5 and 2 * cut.sum() >= len(cut) and not dead(self._flat[sign]).all():
                clipped.append(level)
                text = f"{_number(self._clipped[sign], 'sample')} stay at the extreme, {level:.6g}"
                yield Flaw("clipping", text, _places(start[cut]))
        counts = self.resolution >= 1 and high.is_integer() and high not in clipped
        for bits in (12, 14, 15, 16):
            if counts and 0.9995 * 2**bits < high < 2**bits:  # an amplifier's limit is soft, and not flat
                yield Flaw("clipping", f"the maximum, {high:g}, is at the end of a {bits}-bit range")
        start, value, onto, length, off = self._longest
        usual = samples / self._changes
        frozen = (length >= _FROZEN * usual) & lively & (np.fmin(onto, off) > 2 * self.resolution)
        if (found := (frozen | dead(self._longest)) & ~np.isin(value, clipped)).any():
            text = (
                f"frozen at {_number(int(found.sum()), 'place')}, for up to {length[found].max():.0f} samples"
            )
            yield Flaw("drop-outs", text, _places(start[found]))


class _Spikes:
    """One or two samples that leave their neighbours by many usual steps, and come back."""

    def __init__(self) -> None:
        self._tail = np.empty(0)
        self._found = np.empty((2, 0))  # place and height

    def feed(self, block: Floats, offset: int) -> None:
        values = np.concatenate([self._tail, block])
        offset -= len(self._tail)
        self._tail = values[-4:]
        if len(values) < 16:
            return
        steps = np.nan_to_num(np.abs(np.diff(values)))
        width = min(_WINDOW, len(steps))
        windows = steps[: len(steps) // width * width].reshape(-1, width)
        usual = np.pad(np.sort(windows)[:, width * 3 // 4], 1, mode="edge")
        usual = np.maximum(np.maximum(usual[:-2], usual[2:]), usual[1:-1])  # a burst may begin within one
        limit = _SUDDEN * usual[np.minimum(np.arange(2, len(values) - 2) // width, len(usual) - 1)]
        suspects = np.flatnonzero(np.maximum(steps[1:-2], steps[2:-1]) > limit)
        around = values[suspects[:, None] + np.arange(5)]
        height = np.abs(around[:, 2] - np.median(around, axis=1))
        lone = height > limit[suspects]
        every = np.hstack([self._found, [suspects[lone] + 2 + offset, height[lone]]])
        self._found = every[:, np.argsort(-every[1], kind="stable")[:_KEPT]]

    def flaws(self, span: float, resolution: float) -> Iterator[Flaw]:
        place, height = self._found[:, self._found[1] > max(_NOTABLE * span, _SUDDEN * resolution)]
        if len(place):
            count = f"{'at least ' * (len(place) == _KEPT)}{_number(len(place), 'sample')}"
            yield Flaw(
                "spikes", f"{count} far from the neighbours, by up to {height.max():.4g}", _places(place)
            )


def _places(samples: Floats) -> tuple[int, ...]:
    return tuple(int(sample) for sample in np.sort(samples))
