"""Getting to know a stand: what to play on it, and the inverse that follows from its answer."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rig._control.terms import Terms
from rig._stand.model import Axis
from synth._arrays import Floats
from synth._counting.stream import count_cycles

NOISE_SECONDS = 12.0
_BAND = (0.25, 9.0)  # Hz
_LEAST_EXCITATION = 0.015  # of span, rms. A smaller one shows hysteresis, and would pass it off as lag
# Round by round: the share of the way to the extremes, and the margin to them, of span. The first model
# takes hysteresis for lag and so overshoots.
_ROUNDS = (0.45, 0.08), (0.65, 0.04), (0.85, 0.02)
_ROUND_SECONDS = 5.0


class NoResponseError(Exception):
    """An axis does not answer its drive in a way that can be inverted."""


@dataclass(frozen=True)
class Room:
    """Where one axis may go while it is identified, and the damage that this may do."""

    low: float
    high: float
    entry: float  # where the programme starts
    held: bool  # the axis has no cycles
    damage: float
    slope: float

    def harmless(self, levels: Floats, idle: float, share: float) -> Floats:
        """`levels`, drawn towards idle if they would add more than `share` of the damage allowed.

        A level on the far side of idle makes a large cycle with the entry, so that side gives way first.
        """

        def damage(played: Floats) -> float:
            return count_cycles(np.concatenate([[self.entry, idle], played])).pseudo_damage(self.slope)

        far = (levels - idle) * (self.entry - idle) < 0
        allowed = damage(np.empty(0)) + share * self.damage
        for size in np.linspace(1, 0, 51):
            for far_size in np.linspace(size, 0.3 * size, 8 if far.any() else 1):
                drawn: Floats = idle + (levels - idle) * np.where(far, far_size, size)
                if damage(drawn) <= allowed:
                    return drawn
        return np.full_like(levels, idle)


def noise(axes: Sequence[Axis], rooms: Sequence[Room], rate: float, rng: np.random.Generator) -> Floats:
    """Independent band-limited noise on every axis that has cycles: low, and at rest at both ends."""
    samples = round(NOISE_SECONDS * rate)
    frequency = np.fft.rfftfreq(samples, 1 / rate)
    size = np.where((frequency >= _BAND[0]) & (frequency <= _BAND[1]), 1 / np.hypot(frequency, 1.0), 0.0)
    fade = np.minimum(1.0, np.minimum(np.arange(samples), np.arange(samples)[::-1]) / (0.5 * rate))
    rows = []
    for axis, room in zip(axes, rooms, strict=True):
        shape = np.fft.irfft(size * np.exp(2j * np.pi * rng.random(len(size))), samples)
        shape *= np.sin(np.pi / 2 * fade) ** 2 / np.abs(shape).max()
        if room.held:
            rows.append(np.full(samples, room.entry))
            continue
        # Off idle, where a pressure has a floor and a gear has backlash.
        reach = max(room.high - axis.idle, room.low - axis.idle, key=abs)
        if abs(room.entry - axis.idle) > abs(reach) / 2:
            reach = room.entry - axis.idle
        shift = np.sign(reach) * min(abs(reach) / 2, 0.18 * axis.span)
        centre, amplitude = axis.idle + shift, 0.6 * abs(shift)
        amplitude = min(amplitude, 0.7 * axis.fastest / (np.abs(np.diff(shape)).max() * rate))
        rows.append(room.harmless(centre + amplitude * shape, axis.idle, 0.3))
    return np.array(rows)


def rehearsal(axis: Axis, room: Room, rng: np.random.Generator) -> list[Floats]:
    """Rounds of turning points like a test's, each going further, from which the bent terms are learned."""
    if room.held:
        return [np.array([room.entry])] * len(_ROUNDS)
    rounds = []
    for reach, clearance in _ROUNDS:
        low, high = (axis.idle + reach * (end - axis.idle) for end in (room.low, room.high))
        margin = min(clearance * axis.span, 0.35 * (high - low))
        low, high = max(low, room.low + margin), min(high, room.high - margin)
        points, seconds = [low, high], 0.0
        while seconds < _ROUND_SECONDS:
            rising = len(points) % 2
            step = ((high if rising else low) - points[-1]) * rng.uniform(0.1, 0.85)
            points.append(points[-1] + step)
            seconds += max(axis.shortest, np.pi / 2 * abs(step) / axis.fastest)
        rounds.append(np.array(points))
    harmless = room.harmless(np.concatenate(rounds), axis.idle, 0.7)
    return np.split(harmless, np.cumsum([len(points) for points in rounds])[:-1])


def fit_inverse(terms: Terms, axes: Sequence[Axis], drive: Floats, measured: Floats, step: int) -> Floats:
    """(axes, linear terms): the multi-input filter that gives back `drive` from `measured`.

    It is the least-squares inverse, drawn towards the nominal one wherever the answer does not explain
    the drive. Bands of poor coherence therefore drop out without a threshold.
    """
    answer = terms.linear_terms(terms.relative(measured), step)
    sent = terms.relative(drive)[:, terms.behind - 1 : -terms.ahead : step]
    inverse = terms.nominal()[:, : terms.linear]
    excited = sent.std(axis=1) > _LEAST_EXCITATION
    free = np.append(True, np.repeat(excited, (terms.linear - 1) // len(axes)))
    for row in np.flatnonzero(excited).tolist():
        level, asked = answer[terms.levels[row]], sent[row]
        gain = np.cov(level, asked)[0, 1] / asked.var()
        if not 0.2 < gain < 2.5:
            raise NoResponseError(
                f"{axes[row].name} answers with {gain:.2f} times the load that it is asked for. "
                "Check its supply, wiring and scaling with rig doctor."
            )
        stiffness = np.diag((0.02 / terms.spread(row)[: terms.linear][free]) ** 2)
        missing = asked - inverse[row] @ answer
        inverse[row, free] += np.linalg.solve(
            answer[free] @ answer[free].T + stiffness, answer[free] @ missing
        )
    return inverse
