"""How far the turning points of a load may miss, by what the drive's weights have yet to learn.

A point is uncertain where the drive has not been before, be it for its own level, for the levels of the other
channels, or for its speed. What earlier points of the same load will have taught by then is allowed for.
"""

from collections.abc import Sequence

import numpy as np

from rig._control import tuning
from rig._control.learning import KEEP_EVERY
from rig._control.terms import Terms
from rig._control.tracker import Tracker
from synth._arrays import Floats, Integers

_TAUGHT = 0.002  # of span: how sure one point leaves the next like it


def likely_misses(
    terms: Terms, trackers: Sequence[Tracker], wanted: Floats, turns: Sequence[Integers]
) -> list[Floats]:
    """For each axis, the standard deviation at each of its `turns`, in spans."""
    stride, weights = terms.step * KEEP_EVERY, np.array([tracker.weights for tracker in trackers])
    # The first points are felt through the drive before them, too, so some rest goes ahead.
    rest = round(max(own.settling for own in terms.layout.dynamics) * terms.rate)
    load = np.pad(terms.relative(wanted), [(0, 0), (terms.behind + rest, terms.ahead + 2 * stride)], "edge")
    columns, _ = terms.means(load, weights, terms.no_memory(), KEEP_EVERY)
    sent = (np.arange(columns.shape[2]) + 0.5) * stride / terms.rate
    found = []
    for own, tracker, rows, samples in zip(terms.layout.dynamics, trackers, columns, turns, strict=True):
        seconds = (rest + samples) / terms.rate
        # The load at a point is the drive of the time before it, through dead time and lags.
        ages = np.maximum(seconds - own.dead_time, sent[0])[:, None] - sent
        shares = np.exp(-np.abs(ages) / max(own.lag + own.second_lag, 2 * sent[0])) * (ages > -sent[0])
        felt = own.gain * shares / shares.sum(axis=1, keepdims=True) @ rows.T
        covariance = felt @ tracker.covariance @ felt.T
        factor = np.linalg.cholesky(covariance + _TAUGHT**2 * np.eye(len(seconds)))
        learned = seconds <= seconds[:, None] - tuning.PROOF_SECONDS - own.dead_time
        found.append(np.sqrt(np.maximum(covariance.diagonal() - (factor**2 * learned).sum(axis=1), 0.0)))
    return found
