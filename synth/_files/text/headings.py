"""Names of columns and channels, and the units that people put into them."""

import re
import unicodedata
from collections.abc import Sequence

from synth._units import dimensionless, kind_of

_BRACKETED = re.compile(r"(.*?)(?: in |/)? ?(?:\[([^\[\]]*)\]|\(([^()]*)\)|\{([^{}]*)\})")
_JOINT = re.compile(r" in | ?/ ?|, ?|[_ ]")
_TIME = re.compile(
    r"t|x value|(?:(?:rel|abs|relative|absolute|elapsed|test|run|running|total|sample|log|unix|utc|mess) ?)?"
    r"(?:time|zeit)(?: ?(?:stamps?|stempel|elapsed|utc|[0-9].*))?"
    r"|date(?: ?time)?|datum(?: ?(?:uhr)?zeit)?|uhrzeit|elapsed|seconds|secs?|millis|temps|tiempo|tempo"
)


def key(name: str) -> str:
    """`name` without the differences that people do not mean: case, spacing and punctuation."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return " ".join(re.sub(r"[_\-/.:]", " ", folded).split())


def names_time(name: str) -> bool:
    return bool(_TIME.fullmatch(key(split_unit(name)[0])))


def split_unit(heading: str) -> tuple[str, str | None]:
    """Name and unit of `Torque [Nm]`, `Torque (Nm)`, `Torque/Nm`, `Torque in Nm` or `torque_Nm`."""
    heading = " ".join(heading[:500].split())
    if found := _BRACKETED.fullmatch(heading):
        name, square, unit = found[1].strip(" ,_"), found[2], found[2] or found[3] or found[4] or ""
        # Round brackets also hold remarks, and square ones the index of an array.
        if kind_of(unit) or unit == "-" or (square is not None and not square.isdigit()):
            return name, stated_unit(unit)
    for joint in _JOINT.finditer(heading, 1):
        name, unit = heading[: joint.start()], heading[joint.end() :]
        kind = kind_of(unit)
        # Without brackets, `Pressure A` and `torque_min` are names, not amperes and minutes.
        load = kind in ("pressure", "torque", "force", "speed of rotation") and len(unit) > 1
        if (
            load
            or (kind and joint[0].strip() in ("in", "/"))
            or (kind == "time" and _TIME.fullmatch(key(name)))
        ):
            return name, unit
    return heading, None


def name_and_unit(heading: str) -> tuple[str, str | None]:
    """As `split_unit`, but a unit that is not in brackets also stays in the name."""
    name, unit = split_unit(heading)
    return (name if heading.rstrip().endswith(("]", ")", "}")) else heading.strip()), unit


def stated_unit(cell: str) -> str | None:
    cell = cell.strip()
    if cell[:1] + cell[-1:] in ("[]", "()"):
        cell = cell[1:-1]
    return None if dimensionless(cell) else " ".join(cell.split())


def is_units_row(cells: Sequence[str]) -> bool:
    """Whether the cells below a row of names give their units."""
    filled = [cell for cell in cells if cell and key(cell) not in ("unit", "units", "einheit")]
    units = [cell for cell in filled if kind_of(cell) or dimensionless(cell) or cell[0] + cell[-1] == "[]"]
    if not filled or all(cell.isdigit() for cell in units):
        return False
    return 2 * len(units) >= len(filled) or kind_of(filled[0]) == "time"
