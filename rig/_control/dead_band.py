"""Where a wide dead band begins, and how wide it is.

Within it no drive brings any load, so least squares on the drive would run away. Instead, a grid of dead
bands is held against what the stand did. Drives are in spans, counted towards the side that carries the load.
"""

import numpy as np

from synth._arrays import Floats

_GRID = 0.003
_EDGE_DOUBT, _WIDTH_DOUBT = 0.012, 0.008
_LEAST_NOISE = 0.004
NEAR = 0.02  # so far before the edge, a load may be stuck already
_ALIKE = 3  # neighbouring samples say the same
_REMEMBERED = 300  # samples
_AS_WELL = 0.7  # in squared deviations
_OTHER_KIND, _NO_KIND = 4.0, 12.0  # the evidence, in squared deviations, that it takes to believe in one


class DeadBand:
    def __init__(self, edge: float, width: float) -> None:
        """The load follows a drive above `edge`, and again `width` below it."""
        self.edge, self.width = edge, width
        self._edges = edges = edge + _GRID * np.arange(-15, 16)[:, None]
        self._widths = widths = np.arange(0.0, max(2 * edge, width) + 3 * _WIDTH_DOUBT, _GRID)
        # A valve stays shut below its edge, or reverses at idle, or as far beyond idle.
        kinds = [((widths - times * edges) / _WIDTH_DOUBT) ** 2 + _OTHER_KIND + times for times in range(3)]
        kept = np.minimum(((widths - width) / _WIDTH_DOUBT) ** 2, _NO_KIND + widths / _WIDTH_DOUBT / 10)
        self._doubt = ((edges - edge) / _EDGE_DOUBT) ** 2 + np.minimum(kept, np.minimum.reduce(kinds))
        self._misfit = np.zeros_like(self._doubt)
        self._noise = 3 * _LEAST_NOISE

    def see(self, sent: Floats, felt: Floats) -> None:
        """`felt` is the drive that would have brought the measured load, were there no dead band."""
        near = sent < self.edge + NEAR
        if (clear := (felt - sent)[~near]).size:
            self._noise += 0.2 * (float(np.sqrt(np.mean(clear**2))) - self._noise)
        if not near.any():
            return
        sent, edges = sent[near], self._edges[:, :, None]
        expected = np.maximum(sent, np.minimum(edges, sent + self._widths[:, None]))
        misses = (expected - felt[near]) / max(self._noise, _LEAST_NOISE)
        self._misfit *= np.exp(-len(sent) / _REMEMBERED)
        self._misfit += 2 * (np.sqrt(1 + misses**2) - 1).sum(axis=2) / _ALIKE  # a spike counts for little
        total = self._doubt + self._misfit
        # Of those that fit about as well, the latest and smallest step: it errs towards too little load.
        likely = total < total.min() + _AS_WELL
        row, column = np.unravel_index(
            np.where(likely, self._edges + self._widths, np.inf).argmin(), total.shape
        )
        self.edge, self.width = float(self._edges[row, 0]), float(self._widths[column])
