"""A signal cut down to its turning points, and drawn again through them.

The samples that are kept are exact and stay in their places, so a rainflow count comes out the same.
"""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from synth._arrays import Integers
from synth._counting import turning_points

Channels = Mapping[tuple[str, str], NDArray[Any]]
"""Samples by group and name."""

LEFT_OUT = ("raw", "drive", "wanted")
_STEP = "step_"  # and a channel's name: positive around each of its peaks, negative around each valley
POSITION = "run", "position"  # no signal: where the programme stood at the end of each segment


def places_of(group: str) -> str:
    """The group that holds the number, within the file, of each sample that `group` has kept."""
    return f"{group} at"


def thinned(channels: Channels, gates: Mapping[str, float], rate: float) -> Channels:
    """The group `run` stays exact. Wherever its role, stage or piece changes, the count can begin or end."""
    signals = {key: values for key, values in channels.items() if key != POSITION}
    changes = {name: _changes(values) for (group, name), values in signals.items() if group == "run"}
    parts = [own for name, own in changes.items() if not name.startswith(_STEP)]
    edges = np.unique(np.concatenate([*parts, [len(signals["run", "role"])]]))
    kept: dict[tuple[str, str], NDArray[Any]] = {}
    for (group, name), values in signals.items():
        if group == "run":
            places = changes[name]
        else:
            each = [start + _turns(values[start:end], gates[name]) for start, end in pairwise(edges)]
            places = np.unique(np.concatenate([*each, _extremes(values, round(rate))]))
            if (steps := signals.get(("run", _STEP + name))) is not None:
                places = _true_to_steps(values, places, steps)
        kept[group, name], kept[places_of(group), name] = values[places], places.astype(np.uint32)
    return kept


def _true_to_steps(values: NDArray[Any], places: Integers, steps: NDArray[Any]) -> Integers:
    """With what it takes for each ordered peak and valley to read as it did. Mostly that is nothing."""
    starts, outward = _changes(steps), np.sign(steps)
    ends, true = np.append(starts[1:], len(steps)), np.maximum.reduceat(outward * values, starts)
    while True:
        drawn = np.maximum.reduceat(outward * redrawn(values[places], places, len(values)), starts)
        if not (wrong := drawn != true).any():
            return places
        spans = zip(starts[wrong], ends[wrong], strict=True)
        more = [(a, a + (outward[a] * values[a:b]).argmax(), b - 1) for a, b in spans]
        places = np.union1d(places, np.ravel(more))


def redrawn(values: NDArray[Any], places: NDArray[Any], samples: int) -> NDArray[Any]:
    if values.dtype.kind in "iu":
        return np.repeat(values, np.diff(places, append=samples).astype(np.int64))
    return np.asarray(np.interp(np.arange(samples), places, values), dtype=values.dtype)


def _changes(values: NDArray[Any]) -> Integers:
    return np.append(0, np.flatnonzero(values[1:] != values[:-1]) + 1)


def _turns(values: NDArray[Any], gate: float) -> Integers:
    """Near its ends, a swing under the gate may be part of a larger one in the neighbouring file."""
    turns = np.union1d(turning_points(values, 0.999 * gate), [0, len(values) - 1])
    ends = [(start, values[start : end + 1]) for start, end in pairwise(turns[:3])]
    ends += [(start, values[start : end + 1]) for start, end in pairwise(turns[-3:])]
    extremes = [start + place for start, part in ends for place in (part.argmin(), part.argmax())]
    return np.append(turns, np.array(extremes, dtype=np.int64))


def _extremes(values: NDArray[Any], width: int) -> Integers:
    """Of every `width` samples, so that a level that is held, and a slow drift, can be seen."""
    rows = np.pad(values, (0, -len(values) % width), "edge").reshape(-1, width)
    starts = width * np.arange(len(rows))
    return np.concatenate([starts + rows.argmin(axis=1), starts + rows.argmax(axis=1)])
