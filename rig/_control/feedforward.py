"""From the load that is aimed at to the drive that brings it about."""

import numpy as np

from rig._control._drive import join_knots
from rig._control.terms import Terms
from synth._arrays import Floats

_BLEND_SECONDS = 0.15


class Feedforward:
    """Renders the drive part by part, without a jump where the weights change between them."""

    def __init__(self, terms: Terms, weights: Floats | None, bounds: Floats) -> None:
        self.law = (
            terms,
            weights,
        )  # replaced as one, from another thread. No weights: the aim is sent as it is
        self.tried = False  # the weights come from identification
        self._terms, self._weights = self.law
        idle, one = terms.physical(np.array([0.0, 1.0])).T
        self._scales = np.column_stack([idle, one - idle, bounds])  # the bounds are the outputs'
        # The last rendering: its load with its past, its memory, and its drive from one sample back.
        self._load = np.zeros((terms.axes, terms.behind))
        self._memories = terms.no_memory()[None]
        self._step = terms.step
        self._drive: Floats | None = None

    def look_ahead(self) -> int:
        """Takes up the latest law. Returns how many samples the next rendering needs beyond its own."""
        self._terms, self._weights = self.law
        return self._terms.ahead + self._terms.step

    @property
    def committed(self) -> int:
        """Samples of load that the drive sent so far has already decided."""
        return round(max(own.dead_time for own in self._terms.layout.dynamics) * self._terms.rate)

    def render(self, aim: Floats, unsent: int = 0) -> Floats:
        """The drive for `aim`, but for the samples at its end that `look_ahead` has asked for.

        It follows on from the last rendering, less the `unsent` samples at its end.
        """
        terms, weights = self._terms, self._weights
        samples = aim.shape[1] - terms.ahead - terms.step
        if weights is None:
            return aim[:, :samples]
        sent = 0 if self._drive is None else self._drive.shape[1] - 1 - unsent
        last = np.zeros(terms.axes) if self._drive is None else self._drive[:, sent]
        memory = self._memories[sent // self._step]
        self._load = np.concatenate([self._load[:, sent : sent + terms.behind], terms.relative(aim)], axis=1)
        knots, self._memories = terms.drive(self._load, weights, memory)
        self._step, blend = terms.step, _BLEND_SECONDS * terms.rate
        self._drive, drive = np.empty((terms.axes, samples + 1)), np.empty((terms.axes, samples))
        if not join_knots(knots, terms.step, last, blend, self._scales, self._drive, drive):
            raise FloatingPointError("the drive is not a number")
        return drive
