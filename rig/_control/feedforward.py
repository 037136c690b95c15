"""From the load that is aimed at to the drive that brings it about."""

import numpy as np

from rig._control.terms import Terms
from synth._arrays import Floats

_STEP_SECONDS = 0.004  # the drive is worked out this often, and joined by straight lines
_BLEND_SECONDS = 0.15


class Feedforward:
    """Renders consecutive stretches of drive, without a jump where the weights change between them."""

    def __init__(self, terms: Terms, rate: float, weights: Floats | None, bounds: Floats) -> None:
        self.weights = weights  # None: the aim is sent as it is
        self.tried = False  # the weights come from identification
        self.ahead = terms.ahead + (step := max(1, round(_STEP_SECONDS * rate)))
        self._terms = terms
        self._step = step
        self._bounds = bounds[:, :1], bounds[:, 1:]  # of the outputs
        self._blend = _BLEND_SECONDS * rate
        # The last rendering: its load with the past before it, its terms, and its drive from one sample back.
        self._load = np.zeros((terms.axes, terms.behind))
        self._rendered = np.zeros((terms.count, 1))
        self._drive = np.zeros((terms.axes, 1))

    def render(self, aim: Floats, unsent: int = 0) -> Floats:
        """The drive for all but the last `ahead` samples of `aim`.

        It follows on from the last rendering, less the `unsent` samples at its end.
        """
        terms, samples = self._terms, aim.shape[1] - self.ahead
        weights = self.weights  # read once: the learner replaces it from another thread
        if weights is None:
            return aim[:, :samples]
        sent = self._drive.shape[1] - 1 - unsent
        last = self._drive[:, sent : sent + 1]
        slack = terms.slack_in(self._rendered, sent // self._step)
        self._load = np.concatenate([self._load[:, sent : sent + terms.behind], terms.relative(aim)], axis=1)
        self._rendered = terms.of(self._load, weights, slack, self._step)
        coarse = weights @ self._rendered
        if not np.isfinite(coarse).all():
            raise FloatingPointError("the drive is not a number")
        knots = np.arange(coarse.shape[1]) * self._step  # the first is the last sample already sent
        times = np.arange(samples + 1)
        self._drive = np.array([np.interp(times, knots, row) for row in coarse])
        self._drive += (last - coarse[:, :1]) * np.maximum(0.0, 1 - times / self._blend)
        return np.clip(terms.physical(self._drive[:, 1:]), *self._bounds)
