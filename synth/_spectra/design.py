"""The design spectrum: activities mixed by their shares of time (Huber 5.2)."""

from collections.abc import Sequence
from dataclasses import dataclass

from synth._cycles import Cycles
from synth._spectra.spectrum import Spectrum


@dataclass(frozen=True)
class Activity:
    spectrum: Spectrum  # as recorded, with the hours that it took
    share: float  # of the service time, 0 to 1


def design_spectrum(activities: Sequence[Activity], hours: float) -> Spectrum:
    """Every activity extrapolated, in count, to its share of a life of `hours`. They share one unit."""
    parts = (activity.spectrum.over(hours).cycles.times(activity.share) for activity in activities)
    return Spectrum("design spectrum", sum(parts, Cycles()).merged(), activities[0].spectrum.unit, hours)
