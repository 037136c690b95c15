"""What a run came to."""

from pathlib import Path

from rig._records.condition import condition_of
from rig._records.figures import Result
from rig._records.folder import RunFolder
from rig._wording import typed
from synth._errors import InputError


def read_result(run: Path) -> Result:
    """Rebuilt where result.json is lost, or where the other records contradict it."""
    if (result := condition_of(RunFolder.open(run)).result) is None:
        raise no_result(run)
    return result


def no_result(run: Path) -> InputError:
    hint = f"See: rig status {typed(run)}"
    return InputError(f"{run} has no result: it is still running, or was cut off. {hint}")
