"""Units, and text that is like a unit, wherever it stands among other words."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from synth._units import LOAD_KINDS, kind_of

LOAD_WORD = re.compile(r"torque|moment|pressure|druck|force|kraft|load|stress", re.IGNORECASE)

_BRACKETS = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\}|<([^<>]*)>")
_WORD = re.compile(r"[^\W\d_]+(?:(?<=m|n)\^?[2²](?![0-9]))?")
_MULTIPLIER = re.compile(
    r"(?:(?<![A-Za-z0-9])x|(?<![0-9])[×*/·]) ?"
    r"(?:10 ?\^ ?-?[0-9]|1[eE]-?[0-9]|1[.,]000|10+|0[.,]0*1)(?![0-9/])"
    r"|(?<![0-9])10(?: ?\^ ?-?[0-9]|⁻?[²³⁴⁵⁶])|(?<![\w.])1e-?[0-9](?![\w.])"
    r"|(?<![A-Za-z])(?i:mio|millions?|millionen|thousands?|tausend|tsd)(?![A-Za-z])"
)
# Units that are no load, or only part of one. Not LB and OZ: capitals name the corners of a vehicle.
_OTHER_UNIT = re.compile(
    r"(?<![0-9])(?<![0-9] )%|(?<=[ _(])(?:lb|oz|kg|mV|mA|(?i:pct|percent|prozent|counts|digits|lsb|volts?))"
    r"(?![^\W_])"
)
_UNIT_LIKE = re.compile(
    r"[%°·*²³^µμ]|\b(?:FSO?|fs|pu|p\.u|k|M|t|ft|lb|oz|kg|dyn|[a-zA-Z]{0,2}(?:Nm|Pa|psi|Hg|H2O))\b|\b(?:m?V|N)/|/m?V\b"
    r"|(?i:\b(?:bits|adc|ticks|inc|full.scale|normali[sz]ed|normiert|x ?10+|10+ ?[xs]|1000|'?000s?)\b"
    r"|newton|pascal|pound|ounce|gram\b|\btonn?e?s?\b|\bdyne|\bkilo|\bmega|\bmilli|\bmicro|\bcenti|joule)"
    # Alone in their brackets: a prefix with a unit, trade abbreviations, and symbols in other scripts.
    r"|^(?:(?:da|[dchkM])?(?:bar|J)|Mpc?m|tf?m|gcm|mN|at[aü]?|psf|tsi|ksc|ue)$|/(?:in|ft|[cm]?m)2"
    r"|^(?:[cm]?m|in|ft) ?(?:W[SCG]|Aq)$|(?i:^(?:digits?|count|per unit|u?strain)$)"
    r"|\b(?:[кМг]?Па|к?Нм?|бар|атм|кгс?м?)\b|[牛帕]"  # noqa: RUF001
)
_SAYS_MORE = re.compile(r"[0-9/]|\b(?:per|rms|ss|pp|p-p|pk|peak)\b", re.IGNORECASE)  # than the unit beside it
# In running text, `counts` and `2 million` are no units. They are only where the text says so.
_SAID_OF_VALUES = re.compile(
    rf"(?i:\b(?:in|values|werte|cycles|counts|lastspiele|{LOAD_WORD.pattern})) [(\[]?"
    rf"({_MULTIPLIER.pattern}|(?:%|(?i:percent|prozent|(?:raw |adc )?counts|digits|volts)\b|m?V\b))"
    r"|(% ?(?:FS|v\. ?E|of full))"
)
# Among other words these are more often words and abbreviations than units.
_AMBIGUOUS = {"n", "pa", "kp", "mn", "dan", "atm", "bars", "bard", "kip", "pascal", "newton"}
_PRESSURE_WORD = re.compile(r"press|druck|(?<![a-z])d?p(?![a-z])", re.IGNORECASE)


class UnitInText(NamedTuple):
    start: int
    end: int
    unit: str  # as written, and perhaps not known
    quantity: bool = False  # a number stands before it


def is_unit_like(text: str) -> bool:
    """For what stands in brackets, or after the word `unit`."""
    bare = re.sub(r"[0-9] ?°", "", text)  # a temperature or an angle of the test
    return bool(kind_of(text) or _UNIT_LIKE.search(bare) or any(_bare_units(f"({bare})", sure=True)))


def units_mentioned(text: str) -> list[str]:
    """In a title or comment: the units of load, and what else is called the values' unit or multiplier."""
    loads = [re.sub(r"^[0-9.,]+ ?", "", found.unit) for found in _load_units(text, sure=True)]
    return [*loads, *(found[1] or found[2] for found in _SAID_OF_VALUES.finditer(text))]


def units_in(text: str) -> list[UnitInText]:
    found = []
    for brackets in _BRACKETS.finditer(text):
        inside = next(filter(None, brackets.groups()), "").strip()
        if unit := unit_in_brackets(inside):
            found.append(UnitInText(*brackets.span(), unit, bool(re.search(r"[0-9] ?[A-Za-z]{2}", unit))))
    outside = _BRACKETS.sub(lambda brackets: "|" * len(brackets[0]), text)
    return sorted([*found, *_bare_units(outside, sure=bool(_PRESSURE_WORD.search(text)))])


def unit_in_brackets(inside: str) -> str | None:
    if kind_of(inside):
        label = inside.lower() in ("min", "std") or (len(inside) == 1 and inside not in "NV%sh")
        return None if label else inside
    if not is_unit_like(inside):
        return None
    units = list(_bare_units(inside, sure=True))
    rest = inside[: units[0].start] + inside[units[0].end :] if len(units) == 1 else inside
    # `Nm, filtered` is in Nm. `Nm/V`, `10 Nm` and `Nm ft` are not.
    plain = len(units) == 1 and not _SAYS_MORE.search(rest) and not _UNIT_LIKE.search(rest)
    return units[0].unit if plain else inside


def _bare_units(text: str, *, sure: bool) -> Iterator[UnitInText]:
    yield from (loads := list(_load_units(text, sure=sure)))
    for found in (*_MULTIPLIER.finditer(text), *_OTHER_UNIT.finditer(text)):
        if all(found.end() <= load.start or found.start() >= load.end for load in loads):
            yield UnitInText(*found.span(), found[0])


def _load_units(text: str, *, sure: bool) -> Iterator[UnitInText]:
    """`sure` says that `bar` is no part of a vehicle here."""
    words, done = list(_WORD.finditer(text)), 0
    for index, word in enumerate(words):
        if word.start() < done:
            continue
        # A unit may start within a word, as in TorqueKNm, and may go on over two more, as in lbf ft.
        starts = [
            word.start(),
            *(word.start() + up.end() for up in re.finditer("[a-z]{3}(?=[A-Zk])", word[0])),
        ]
        ends = [other.end() for other in reversed(words[index : index + 3])]
        spans = ((start, end) for start in starts for end in ends if _is_load_unit(text[start:end], sure))
        if span := next(spans, None):
            start, done = span
            if per := re.match(r"/\w+", text[done:]):
                done += per.end()
            if (over := re.search(r"(\w\w+)/$", text[:start])) and kind_of(over[1]):
                start = over.start()
            number = re.search(r"(?<![\w.,])[0-9][0-9.,]* ?$", text[:start])
            start = number.start() if number else start
            yield UnitInText(start, done, text[start:done], number is not None)


def _is_load_unit(text: str, sure: bool) -> bool:
    if kind_of(text) not in LOAD_KINDS or (text.lower() in _AMBIGUOUS and text not in ("daN", "Pa", "MN")):
        return False
    if re.match("in[ _]", text):  # `in lbf·ft` does not start with inches
        return False
    if text.lower().startswith("bar"):
        return sure
    return not re.fullmatch(r"(?!N.m)\w[ _.\-]\w", text)  # p_A is a name
