"""The uneven running of a shaft with two cardan joints, after Reichel."""

import math
from dataclasses import dataclass

import numpy as np

from synth._arrays import Floats
from synth._cycles import Cycles
from synth._errors import InputError

STEEPEST = 60.0  # degrees, well past what a cross joint allows
PUMP_LIMIT = 1 / 25  # the non-uniformity that Reichel cites for driving pumps


def half_turn(steps: int = 1440) -> Floats:
    """Input angles over one period of the ripple, in radians, both ends included."""
    return np.linspace(0, math.pi, steps + 1)


@dataclass(frozen=True)
class CardanShaft:
    """Joint angles and the phase error between the inner yokes, in degrees."""

    first: float
    second: float
    phase: float = 0.0

    def __post_init__(self) -> None:
        for angle in (self.first, self.second):
            if not 0 <= angle <= STEEPEST:
                raise InputError(f"A joint angle must lie between 0 and {STEEPEST:g} degrees, not {angle:g}.")
        if not -180 <= self.phase <= 180:
            raise InputError(f"The phase must lie between -180 and 180 degrees, not {self.phase:g}.")

    def _terms(self) -> tuple[float, float, float]:
        """ω₁/ω₃ as a constant, a factor of cos 2φ and a factor of sin 2φ."""
        cos_1, cos_2 = math.cos(math.radians(self.first)), math.cos(math.radians(self.second))
        sin_g, cos_g = math.sin(math.radians(self.phase)), math.cos(math.radians(self.phase))
        c_1 = sin_g * cos_g * cos_1 * (1 - cos_2**2)
        c_2 = sin_g**2 + cos_g**2 * cos_2**2
        c_3 = cos_1**2 * (cos_g**2 + sin_g**2 * cos_2**2)
        both = cos_1 * cos_2
        return (c_2 + c_3) / 2 / both, (c_2 - c_3) / 2 / both, c_1 / both

    def ratio(self, angle: Floats) -> Floats:
        """Output speed over input speed, at the input's `angle` in radians."""
        steady, cosine, sine = self._terms()
        return 1 / (steady + cosine * np.cos(2 * angle) + sine * np.sin(2 * angle))

    def lead(self, angle: Floats) -> Floats:
        """By how many radians the output is ahead of even running: the integral of `ratio` − 1."""
        _, cosine, sine = self._terms()
        highest = self.ratios[1]
        from_slowest = angle - math.atan2(sine, cosine) / 2
        sin, cos = np.sin(from_slowest), np.cos(from_slowest)
        lead: Floats = np.arctan((1 - highest) * sin * cos / (highest * cos**2 + sin**2))
        return lead

    @property
    def ratios(self) -> tuple[float, float]:
        """The lowest and the highest `ratio`. Each is the other's reciprocal."""
        steady, cosine, sine = self._terms()
        highest = steady + math.hypot(cosine, sine)
        return 1 / highest, highest

    @property
    def non_uniformity(self) -> float:
        """U: the range of the output's speed over its mean."""
        _, cosine, sine = self._terms()
        return 2 * math.hypot(cosine, sine)

    def input_torque(self, angle: Floats, *, torque: float, speed: float, inertia: float) -> Floats:
        """What an input turning evenly at `speed` rpm must give, by the power balance.

        The output carries a steady `torque` (Nm) and an `inertia` (kg·m²). The shaft is taken as rigid.
        """
        _, cosine, sine = self._terms()
        ratio = self.ratio(angle)
        slope = 2 * ratio**2 * (cosine * np.sin(2 * angle) - sine * np.cos(2 * angle))
        return (torque + inertia * slope * (speed * math.pi / 30) ** 2) * ratio

    def rippled(self, cycles: Cycles, *, speed: float, inertia: float) -> Cycles:
        """Cycles of output torque as the input feels them, if the ripple's crest meets each turning point."""
        if not len(cycles):
            return cycles
        # The crest is convex in the torque, so chords between a few levels err on the safe side.
        levels = np.union1d(np.linspace(cycles.low.min(), cycles.high.max(), 129), [0.0])
        angle = half_turn()
        felt = np.array([self.input_torque(angle, torque=t, speed=speed, inertia=inertia) for t in levels])
        low, high = (
            np.interp(cycles.low, levels, felt.min(axis=1)),
            np.interp(cycles.high, levels, felt.max(axis=1)),
        )
        return Cycles(low, high, cycles.count)
