"""How a run stands, whether or not an engine has it."""

from collections.abc import Mapping
from typing import Any

from rig._live.address import OutOfReachError
from rig._live.client import Client, NoAnswerError, NotRunningError
from rig._records import RunFolder
from synth._errors import InputError

_FIGURES = ("test", "stand", "virtual", "simulated", "seconds", "stage", "passes", "channels")


def standing(folder: RunFolder) -> dict[str, Any]:
    """Its `condition` is "live", "finished" or "cut-off"."""
    try:
        return {"condition": "live", "outcome": None, **Client(folder).status()}
    except NotRunningError:
        return left_behind(folder)
    except (NoAnswerError, OutOfReachError) as error:
        return {
            "condition": "live",
            "state": "unknown",
            "outcome": None,
            "message": str(error),
            **_saved(folder),
        }


def left_behind(folder: RunFolder) -> dict[str, Any]:
    """Of a run that no engine has."""
    from rig._records import condition_of

    condition = condition_of(folder)
    known = {
        "doubts": condition.doubts,
        "remarks": condition.remarks,
        "resumable": condition.resumable,
        "refusal": condition.refusal(),
    }
    if condition.ended:
        result = dict(condition.result_document or condition.ended)
        result.pop("stages", None)  # a status counts them; the result lists them
        return {"condition": "finished", "state": "ended", **result, **known}
    message = "The controller ended without a result: it was killed, or the computer went down."
    saved = _known(condition.figures_document)
    return {"condition": "cut-off", "state": "cut-off", "outcome": None, "message": message, **saved, **known}


def _saved(folder: RunFolder) -> dict[str, Any]:
    from rig._records import read_checkpoint

    try:
        figures = read_checkpoint(folder.checkpoint)["figures"]
    except InputError:
        return {}
    return _known(figures)


def _known(figures: Mapping[str, Any]) -> dict[str, Any]:
    return {key: figures[key] for key in _FIGURES if key in figures}
