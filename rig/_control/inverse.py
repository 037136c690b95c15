"""The first weights of the drive: the inverse of what has been fitted to the stand."""

from collections.abc import Sequence

import numpy as np

from rig._control.fitting import COUPLING_LAGS, ChannelFit
from rig._control.terms import Terms
from synth._arrays import Floats

_SLACK_SHARES = (0.6, 0.3, 0.1, 0.0)  # most hysteresis is play, and some builds up gradually
_CLOSENESS = 0.002  # the error in the load that is worth a weight of one spread


def inverse_of(terms: Terms, fits: Sequence[ChannelFit]) -> Floats:
    weights = np.zeros((terms.axes, terms.count))
    for axis, (row, fit) in enumerate(zip(weights, fits, strict=True)):
        own = fit.dynamics
        for source in range(terms.axes):
            row[terms.own(source)] = _taps(terms, axis, source, fit)
        row[0] = -fit.offset / own.gain
        row[terms.pull] = (own.lag_rising - own.lag_falling) / (2 * own.lag)
        row[terms.slacks(axis)] = np.multiply(_SLACK_SHARES, own.hysteresis / 2)
        low, high = terms.usable[axis]
        if low < 0 < high:
            row[terms.sides] = own.dead_band
        else:  # what lies beyond the other side of its dead band is left to be learned
            row[0] += own.dead_band if high > 0 else -own.dead_band
            row[terms.far_sides(axis)] = own.dead_band * fit.flat
    unmixing = np.linalg.inv(np.eye(terms.axes) + [fit.mixing for fit in fits])
    weights[:, terms.mixed] = unmixing - np.eye(terms.axes)
    return weights


def _taps(terms: Terms, axis: int, source: int, fit: ChannelFit) -> Floats:
    """Least squares on the error that they leave in the load, which is largest at a resonance."""
    own, top = fit.dynamics, 1 / terms.layout.resolution
    frequency = np.append(np.geomspace(0.05, 0.04 * top, 30), np.linspace(0.05, 0.9, 240) * top)
    lags = 1 / (1 + 2j * np.pi * np.outer(frequency, COUPLING_LAGS))
    share = float(source == axis)
    plant = own.response(frequency)
    # Loads hold ever less at higher frequencies.
    weight = np.sqrt(np.gradient(frequency) / frequency) / (1 + (frequency / (0.1 * top)) ** 2)
    given = terms.tap_response(axis, frequency) * (plant * weight)[:, None]
    level = terms.levels[0] - 1
    steady = (share - fit.coupling[source].sum()) / own.gain
    missing = (share - lags @ fit.coupling[source]) * weight - steady * given[:, level]
    given[:, level] = 0
    rows = terms.own(source)
    stiffness = _CLOSENESS**2 * np.linalg.inv(16 * terms.prior(axis)[rows, rows])
    taps = np.linalg.solve((given.conj().T @ given).real + stiffness, (given.conj().T @ missing).real)
    taps[level] = steady
    return taps
