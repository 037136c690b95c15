"""The file that keeps a stand's learned model for the next specimen."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np

from rig._control import NO_LIMIT, StandModel, TermLayout, Terms
from rig._records.versions import read_document, write_document
from rig._stand import Axis
from synth._errors import InputError
from synth._sequences import Pace

_ARRAYS = "weights", "inverse", "peaks", "loads"


def _signature(axes: Sequence[Axis]) -> list[dict[str, Any]]:
    return [
        {"name": a.name, "unit": a.unit, "span": a.span, "usable": list(a.usable), "idle": a.idle}
        for a in axes
    ]


def write_model(path: Path, model: StandModel, stand: str, axes: Sequence[Axis]) -> None:
    arrays = {name: getattr(model, name).tolist() for name in _ARRAYS}
    # A figure is null if the loop has held all that it was asked for.
    limits = [
        {"fastest": pace.fastest if pace.fastest < math.inf else None, "shortest": pace.shortest or None}
        for pace in model.limits
    ]
    arrays |= {"layout": asdict(model.layout), "limits": limits, "cross_check": model.cross_check}
    arrays |= {"outputs": model.outputs}
    write_document(path, {"stand": stand, "virtual": model.virtual, "channels": _signature(axes), **arrays})


def _model_in(document: dict[str, Any], axes: Sequence[Axis]) -> StandModel:
    arrays: dict[str, Any] = {name: np.array(document[name], dtype=np.float64) for name in _ARRAYS}
    terms = Terms(axes, 1000.0)
    if document["format"] == 1 or arrays["weights"].shape[-1] == terms.mixed[-1] + 1:  # without the spline
        arrays["weights"] = terms.widened(arrays["weights"])
    if document["format"] == 1:
        return StandModel(
            **arrays, layout=TermLayout.plain(len(axes)), limits=(NO_LIMIT,) * len(axes), proven=False
        )
    limits = (Pace(own["fastest"] or math.inf, own["shortest"] or 0.0) for own in document["limits"])
    if (fit := document["cross_check"]) is not None:
        sums = np.array(fit["sums"], dtype=np.float64)
        if not np.isfinite(sums).all():
            raise ValueError("cross_check holds something that is no number")
        fit = {"channels": fit["channels"], "sums": sums.tolist()}
    return StandModel(
        **arrays,
        layout=TermLayout.of(document["layout"]),
        limits=tuple(limits),
        cross_check=fit,
        virtual=bool(document["virtual"]),
        outputs=None if document.get("outputs") is None else dict(document["outputs"]),
    )


def read_model(path: Path, stand: str, axes: Sequence[Axis]) -> StandModel:
    """A wrong model would drive the stand wrongly, so only one of this very stand is taken."""
    document = read_document(path)
    if "weights" not in document:
        raise InputError(f"{path} is not a stand model. Name the model.json of an earlier run.")
    if document.get("stand") != stand:
        raise InputError(f'{path} is a model of the stand "{document.get("stand")}", not of "{stand}".')
    if document.get("channels") != _signature(axes):
        raise InputError(
            f"{path} was learned with other channels, ranges or idle values than the stand has now."
        )
    try:
        model = _model_in(document, axes)
        fits = model.fits(axes)
    except (IndexError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}.") from error
    if not fits:
        raise InputError(f"{path} is damaged: its numbers are not those of a model of this stand.")
    return model
