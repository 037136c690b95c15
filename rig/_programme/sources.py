"""The files that a test names, and what is to be said about them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rig._programme.load_files import LoadFile
from rig._programme.spec import Acceptance, Load
from rig._stand import Axis, Stand
from synth._arrays import Floats
from synth._errors import InputError
from synth._files import FileFacts, quoted
from synth._rules import refuse
from synth._units import conversion, kind_of, same_unit

_SAME_FACTOR = 0.005  # a factor of conversion, typed with three or four digits


@dataclass(frozen=True)
class LoadEdit:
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
    changes: list[LoadEdit] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # how files were read
    load_files: list[LoadFile] = field(default_factory=list)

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
        self.changes.append(LoadEdit(self.stage, channel, what, damage_kept))


def scaling(
    load: Load, axis: Axis, stated: str | None = None, path: Path | None = None
) -> tuple[float, float]:
    """The factor and offset that take a load's values to the channel. `stated` is the unit of its file.

    They are converted to its unit and then scaled. A quantity of another kind is taken as bare
    numbers if there is a scale to say what they are worth.
    """
    factor, zero = _conversion(load, axis, stated, path) or (1.0, 0.0)
    return load.scale * factor, load.scale * zero + load.offset


def _conversion(load: Load, axis: Axis, stated: str | None, path: Path | None) -> tuple[float, float] | None:
    """None for bare numbers."""
    if (
        load.unit
        and kind_of(stated)
        and kind_of(stated) == kind_of(load.unit)
        and not same_unit(stated, load.unit)
    ):
        raise InputError(
            f"{path} is in {stated}, but the test says unit = {quoted(load.unit)}. Correct one of them."
        )
    try:
        return conversion(load.unit or stated, axis.unit)
    except InputError as error:
        if "scale" in load.model_fields_set:
            return None
        if load.unit:
            raise InputError(f"unit: {error}. To use it for {axis.name} anyway, give a scale.") from None
        raise InputError(
            f'{path}: {error}. Say what the values are in, as in unit = "{axis.unit}". '
            f"To use it for {axis.name} anyway, give a scale."
        ) from None


def accept(load: Load, axis: Axis, facts: FileFacts, sources: Sources) -> None:
    """Refuses what is still in doubt about a file that has been read, and notes down how it was read."""
    scale, offset = scaling(load, axis, facts.unit, facts.path)
    if load.unit is None:
        _check_mentions(facts, axis)
    if facts.mark_doubt and may_be_thousands(facts.mark_doubt.largest * scale, axis.span):
        refuse(facts.mark_doubt.refusal())
    if facts.time_fault and load.rate is None:
        refuse(f"{facts.time_fault} Or give rate, the samples a second.")
    lowest, highest = sorted(level * scale + offset for level in (facts.lowest, facts.highest))
    converted = _conversion(load, axis, facts.unit, facts.path)
    factor = converted[0] if converted else 1.0
    if (
        load.unit is None
        and abs(factor - 1) > _SAME_FACTOR
        and abs(abs(load.scale) / factor - 1) <= _SAME_FACTOR
    ):
        refuse(
            f"{facts.path} is converted from {facts.unit} to {axis.unit}, and scale = {load.scale:g} would "
            f'do that again. Leave scale out. If both are meant, add unit = "{facts.unit}".'
        )
    sources.load_files.append(
        LoadFile(
            stage=sources.stage,
            channel=axis.name,
            file=load.recording or load.matrix or str(load.blocks),
            column=facts.column,
            file_unit=load.unit or facts.unit,
            unit_from_test=load.unit is not None,
            unit=axis.unit,
            factor=None if converted is None else converted[0],
            scale=load.scale,
            offset=load.offset,
            rate=load.rate or facts.rate,
            rows=facts.rows,
            passed_over=facts.passed_over,
            lowest=lowest,
            highest=highest,
        )
    )
    if load.unit and facts.unit and not same_unit(facts.unit, load.unit):
        sources.note(
            facts.path, [f"its unit {quoted(facts.unit)} is taken as {load.unit}, as the test says."]
        )
    if converted is None:
        unit = load.unit or facts.unit
        sources.note(facts.path, [f"1 {unit} is played as {load.scale:g} {axis.unit} of {axis.name}."])
    elif converted != (1, 0):
        unit = load.unit or facts.unit
        sources.note(facts.path, [f"converted from {unit} to {axis.unit}, before any scale and offset."])


def _check_mentions(facts: FileFacts, axis: Axis) -> None:
    taken = facts.unit or axis.unit
    for mention in facts.mentions:
        if kind_of(mention.unit) in (None, "share", "voltage", kind_of(taken)) and not same_unit(
            mention.unit, taken
        ):
            refuse(
                f"{mention.place} ({quoted(mention.text)}) speaks of {mention.unit}, but {facts.column} "
                f'would be read as {taken}. Say what the values are in, as in unit = "{taken}".'
            )


def may_be_thousands(level: float, span: float) -> bool:
    """Whether a thousand times `level` could be meant for a channel of that span, even by mistake."""
    return 1000 * abs(level) <= 2 * span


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
