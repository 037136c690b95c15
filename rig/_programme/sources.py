"""The files that a test names, and what is to be said about them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rig._programme.spec import Acceptance, Load
from rig._stand.model import Axis, Stand
from synth._arrays import Floats
from synth._errors import InputError
from synth._units import conversion


@dataclass(frozen=True)
class Change:
    """A way in which what is played differs from the file that it comes from."""

    stage: str
    channel: str
    what: str
    damage_kept: float | None = None  # as a share of that before the change


@dataclass
class Sources:
    """Gathers files, changes and warnings while a test is loaded."""

    path: Path
    stand: Stand
    acceptance: Acceptance
    locate: Callable[[str], Path]
    stage: str = ""  # the one that is being loaded
    files: dict[str, Path] = field(default_factory=dict)
    changes: list[Change] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # how files were read

    def file(self, written: str) -> Path:
        path = self.locate(written)
        try:
            found = path.is_file()
        except (OSError, ValueError):
            found = False
        if not found:
            raise InputError(f"there is no file {path}. Paths are relative to the test file.")
        self.files[written] = path
        return path

    def warn(self, text: str) -> None:
        self.warnings.append(f'Stage "{self.stage}": {text}')

    def note(self, path: Path, notes: Iterable[str]) -> None:
        self.notes += [f"{path.name}: {note}" for note in notes]

    def changed(self, channel: str, what: str, damage_kept: float | None = None) -> None:
        self.changes.append(Change(self.stage, channel, what, damage_kept))


def scaling(load: Load, axis: Axis, stated: str | None, path: Path, sources: Sources) -> tuple[float, float]:
    """The factor and offset that take a file's values to the channel.

    They are converted to its unit and then scaled. A quantity of another kind is taken as bare
    numbers if there is a scale to say what they are worth.
    """
    try:
        factor, zero = conversion(stated, axis.unit)
    except InputError as error:
        if "scale" not in load.model_fields_set:
            raise InputError(f"{path}: {error}. To use it for {axis.name} anyway, give a scale.") from None
        sources.note(path, [f"1 {stated} is played as {load.scale:g} {axis.unit} of {axis.name}."])
        return load.scale, load.offset
    if (factor, zero) != (1, 0):
        sources.note(path, [f"converted from {stated} to {axis.unit}, before any scale and offset."])
    return load.scale * factor, load.scale * zero + load.offset


def check_usable(axis: Axis, low: float, high: float, offset: float, what: str) -> None:
    """`offset` is the level about which scaling shrinks the load."""
    least, most = axis.usable
    if least <= low and high <= most:
        return
    reached, allowed = (high, most) if high > most else (low, least)
    digits = 6 if f"{reached:g}" != f"{allowed:g}" else 17
    text = (
        f"{axis.name} reaches {reached:.{digits}g} {axis.unit}, but the stand allows "
        f"{'' if high > most else 'no less than '}{allowed:g} {axis.unit}."
    )
    if low == high:
        raise InputError(text)
    beyond = [
        (edge - offset, level - offset)
        for level, edge in ((low, least), (high, most))
        if not least <= level <= most
    ]
    factor = min(room / wanted if wanted else 0.0 for room, wanted in beyond)
    if 0 < factor < 1:
        unit = 10 ** (math.floor(math.log10(factor)) - 1)
        factor = math.floor(factor / unit) * unit
    if 0 < factor < 1 and all(least <= offset + factor * (level - offset) <= most for level in (low, high)):
        raise InputError(f"{text}\nScale the {what} by {factor:g}{' or truncate it' * (what == 'matrix')}.")
    raise InputError(
        f"{text}\nThe load runs from {low:g} to {high:g}: "
        f"bring it within {least:g} to {most:g} with scale and offset."
    )


def tidy(levels: Floats, axis: Axis) -> Floats:
    """Without the last bits that scaling leaves, which would part equal levels or pass the usable range."""
    return np.round(levels, 12 - math.ceil(math.log10(axis.span)))


def starts_low(axis: Axis, low: float, high: float) -> bool:
    """A load starts from the extreme that is nearer to idle."""
    return abs(low - axis.idle) <= abs(high - axis.idle)
