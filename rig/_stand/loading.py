"""Finding and reading a stand file."""

from importlib.resources import files
from pathlib import Path

from rig._stand.connections import check_wiring
from rig._stand.model import Stand
from synth._errors import InputError
from synth._files import read_toml

PROFILES = Path(str(files("rig._profiles")))
REFERENCE_STAND = PROFILES / "stands" / "reference.toml"


def load_stand(path: Path | None, *, wired: bool = True) -> Stand:
    """Without a path, the virtual reference stand. Unless `wired`, any stand is a virtual one."""
    path = path or REFERENCE_STAND
    stand = read_toml(path, Stand)
    try:
        check_wiring(stand)
    except ValueError as error:
        raise InputError(f"{path}, {error}") from None
    return stand if wired else stand.model_copy(update={"wiring": None})
