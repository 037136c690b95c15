"""How a run stands, whether or not an engine has it."""

from typing import Any

from rig._live.address import OutOfReachError
from rig._live.client import Client, NoAnswerError, NotRunningError
from rig._records.folder import RunFolder
from rig._records.versions import read_document

_FIGURES = ("test", "stand", "virtual", "seconds", "stage", "passes", "channels")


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
    if folder.result.exists():
        result = read_document(folder.result)
        result.pop("stages", None)  # a status counts them; the result lists them
        return {"condition": "finished", "state": "ended", **result}
    message = "The engine ended without a result: it was killed, or the computer went down."
    return {"condition": "cut-off", "state": "cut-off", "outcome": None, "message": message, **_saved(folder)}


def _saved(folder: RunFolder) -> dict[str, Any]:
    from rig._records.checkpoint import read_checkpoint

    if not folder.checkpoint.exists():
        return {}
    figures = read_checkpoint(folder.checkpoint)["figures"]
    return {key: figures[key] for key in _FIGURES}
