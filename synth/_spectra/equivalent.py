"""The rectangular spectrum of equal damage, H_E·S_Eᵏ = Σ h·Sᵏ (Huber, equations 17 to 21)."""

from dataclasses import dataclass

import numpy as np

from synth._cycles import Cycles


def largest_amplitude(spectrum: Cycles) -> float:
    return float(spectrum.ranges[spectrum.count > 0].max(initial=0) / 2)


def equivalent_cycles(spectrum: Cycles, *, slope: float, amplitude: float) -> float:
    """How many cycles of constant `amplitude` do the spectrum's damage (Miner elementary)."""
    present = spectrum[spectrum.count > 0]
    with np.errstate(over="ignore"):
        return float(present.count @ (present.ranges / (2 * amplitude)) ** slope)


def equivalent_amplitude(spectrum: Cycles, *, slope: float, cycles: float) -> float:
    """The constant amplitude that does the spectrum's damage in `cycles` cycles (Miner elementary)."""
    largest = largest_amplitude(spectrum)
    if largest == 0:
        return 0.0
    # Relative to the largest amplitude, no slope and no unit can overflow.
    at_largest = equivalent_cycles(spectrum, slope=slope, amplitude=largest)
    return float(largest * (at_largest / cycles) ** (1 / slope))


def damage_ratio(spectrum: Cycles, reference: Cycles, *, slope: float) -> float:
    """The damage of `spectrum` over that of `reference` (Miner elementary)."""
    largest = largest_amplitude(reference)
    own, other = (equivalent_cycles(each, slope=slope, amplitude=largest) for each in (spectrum, reference))
    return own / other


@dataclass(frozen=True)
class Rectangle:
    case: str
    amplitude: float
    cycles: float


def rectangles(spectrum: Cycles, *, slope: float, cycles: float, amplitude: float | None) -> list[Rectangle]:
    """The four cases in Huber's order. The third needs an `amplitude`."""

    def at_amplitude(case: str, level: float) -> Rectangle:
        return Rectangle(case, level, equivalent_cycles(spectrum, slope=slope, amplitude=level))

    def at_cycles(case: str, count: float) -> Rectangle:
        return Rectangle(case, equivalent_amplitude(spectrum, slope=slope, cycles=count), count)

    return [
        at_amplitude("largest amplitude", largest_amplitude(spectrum)),
        at_cycles("all cycles", spectrum.total),
        *([] if amplitude is None else [at_amplitude("given amplitude", amplitude)]),
        at_cycles("given cycles", cycles),
    ]
