"""The file that keeps a stand's learned model for the next specimen."""

from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from rig._control.controller import StandModel
from rig._records.versions import read_document, write_document
from rig._stand.model import Axis
from synth._errors import InputError


def _signature(axes: Sequence[Axis]) -> list[dict[str, Any]]:
    return [
        {"name": a.name, "unit": a.unit, "span": a.span, "usable": list(a.usable), "idle": a.idle}
        for a in axes
    ]


def write_model(path: Path, model: StandModel, stand: str, axes: Sequence[Axis]) -> None:
    arrays = {field.name: getattr(model, field.name).tolist() for field in fields(model)}
    write_document(path, {"stand": stand, "channels": _signature(axes), **arrays})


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
        model = StandModel(
            *(np.array(document[field.name], dtype=np.float64) for field in fields(StandModel))
        )
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged: {error}.") from error
    if not model.fits(axes):
        raise InputError(f"{path} is damaged: its numbers are not those of a model of this stand.")
    return model
