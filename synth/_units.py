"""Units as laboratories write them, and the conversions between them.

Pint is too slow to load for every command, and takes Nm for a count of yarn. The tests check the sizes by it.
"""

import math
import re
import unicodedata
from collections.abc import Collection
from dataclasses import dataclass
from functools import cache

from synth._errors import InputError
from synth._rules import format_1

_GRAVITY = 9.80665  # m/s², standard: defines the kilopond and the pound-force
_POUND = 0.45359237 * _GRAVITY
_INCH = 0.0254

LOAD_KINDS = ("pressure", "torque", "force")

# Per kind: the spellings of each unit, and its size in the kind's first unit.
# Runs of format 1 know only these. Further spellings belong in `_MORE_SIZES`.
_SIZES: dict[str, dict[str, float]] = {
    "pressure": {
        "Pa N/m2": 1.0,
        "hPa mbar": 1e2,
        "kPa kN/m2": 1e3,
        "bar barg bar(g)": 1e5,
        "MPa N/mm2": 1e6,
        "GPa kN/mm2": 1e9,
        "psi psig lbf/in2": _POUND / _INCH**2,
        "ksi": 1e3 * _POUND / _INCH**2,
        "kp/cm2 kgf/cm2": _GRAVITY * 1e4,
        "kp/mm2 kgf/mm2": _GRAVITY * 1e6,
        "atm": 101325.0,
    },
    "torque": {
        "Nm newtonmetre newtonmeter newtonmetres newtonmeters": 1.0,
        "Nmm mNm": 1e-3,
        "Ncm": 1e-2,
        "daNm": 10.0,
        "kNm": 1e3,
        "MNm": 1e6,
        "kpm mkp kgfm": _GRAVITY,
        "kpcm kgfcm": _GRAVITY / 100,
        "lbfft lbft ftlbf ftlb ftlbs": _POUND * 12 * _INCH,
        "lbfin lbin inlbf inlb inlbs": _POUND * _INCH,
    },
    "force": {
        "N newton newtons": 1.0,
        "daN": 10.0,
        "kN": 1e3,
        "MN": 1e6,
        "kp kgf": _GRAVITY,
        "lbf": _POUND,
        "kip kips": 1e3 * _POUND,
    },
    "speed of rotation": {
        "rpm 1/min /min min-1 r/min rev/min U/min": 1.0,
        "1/s /s s-1 r/s rev/s rps U/s Hz": 60.0,
        "rad/s": 30 / math.pi,
        "deg/s °/s": 1 / 6,
    },
    "time": {
        "s sec secs second seconds sek": 1.0,
        "ns": 1e-9,
        "μs us usec": 1e-6,
        "ms msec": 1e-3,
        "min minute minutes": 60.0,
        "h hr hour hours": 3600.0,
    },
    "length": {
        "m": 1.0,
        "μm um": 1e-6,
        "mm": 1e-3,
        "cm": 1e-2,
        "km": 1e3,
        "in inch": _INCH,
        "ft": 12 * _INCH,
    },
    "speed": {"m/s": 1.0, "mm/s": 1e-3, "km/h": 1 / 3.6, "mph": 0.44704},
    "acceleration": {"m/s2": 1.0, "mm/s2": 1e-3, "g": _GRAVITY},
    "angle": {"rad": 1.0, "° deg degree degrees": math.pi / 180},
    "temperature": {"K": 1.0, "°C degC C": 1.0, "°F degF": 5 / 9},
    "voltage": {"V volt volts": 1.0, "mV": 1e-3, "kV": 1e3},
    "current": {"A amp amps": 1.0, "mA": 1e-3},
    "flow": {"l/min lpm": 1.0, "l/s": 60.0, "m3/h": 1000 / 60, "m3/s": 6e4},
    "volume": {"l litre liter": 1.0, "ml cm3 ccm": 1e-3, "m3": 1e3},
    "power": {"W": 1.0, "kW": 1e3},
    "strain": {"m/m": 1.0, "mm/m": 1e-3, "μm/m um/m με microstrain": 1e-6},
    "share": {"% percent": 1.0},
}
_METRIC_FORCES = {
    "N newton": 1.0,
    "cN": 1e-2,
    "daN": 10.0,
    "kN kilonewton": 1e3,
    "kp kgf kg kilopond": _GRAVITY,
    "gf": _GRAVITY / 1000,
}
_METRIC_ARMS = {"m metre metres meter meters": 1.0, "cm": 1e-2, "mm": 1e-3}
_IMPERIAL_FORCES = {
    "lbf lb lbs pound pounds poundforce": _POUND,
    "ozf oz ounce ounces": _POUND / 16,
    "kip kips klbf klb": 1e3 * _POUND,
}
_IMPERIAL_ARMS = {"ft foot feet": 12 * _INCH, "in inch inches": _INCH}


def _products(first: dict[str, float], second: dict[str, float]) -> dict[str, float]:
    return {
        " ".join(one + other for one in ones.split() for other in others.split()): size * factor
        for ones, size in first.items()
        for others, factor in second.items()
    }


_MORE_SIZES: dict[str, dict[str, float]] = {
    "pressure": {
        **_products(
            {"mbar": 1e2, "kPa": 1e3, "bar": 1e5, "MPa": 1e6, "psi": _POUND / _INCH**2},
            {"a g d ü abs rel diff gauge (a) (g) (d) (ü) (abs) (rel)": 1.0},
        ),
        "pascal": 1.0,
        "millibar": 1e2,
        "kilopascal": 1e3,
        "bars daN/cm2": 1e5,
        "megapascal MN/m2": 1e6,
        "kbar": 1e8,
        "N/cm2": 1e4,
        "kg/cm2": _GRAVITY * 1e4,
        "lb/in2 lbs/in2": _POUND / _INCH**2,
        "kpsi": 1e3 * _POUND / _INCH**2,
        "Torr": 101325 / 760,
        "mmHg": 133.322387415,
        "inHg": 133.322387415 * 25.4,
    },
    "torque": {
        **_products(_METRIC_FORCES, _METRIC_ARMS),
        **_products(_IMPERIAL_FORCES, _IMPERIAL_ARMS),
        **_products(_IMPERIAL_ARMS, _IMPERIAL_FORCES),
        **_products({"m": 1.0, "cm": 1e-2}, {"kp kgf kg": _GRAVITY, "daN": 10.0}),
    },
    "force": {"kilonewton kilonewtons": 1e3, "lbs": _POUND, "klbf": 1e3 * _POUND},
    "time": {
        "sekunde sekunden": 1.0,
        "nsec nanosecond nanoseconds": 1e-9,
        "μsec microsecond microseconds micros mikrosekunden": 1e-6,
        "msecs msek millis millisec millisecs millisecond milliseconds millisekunde millisekunden": 1e-3,
        "mins minuten": 60.0,
        "hrs std stunde stunden": 3600.0,
        "d day days tage": 86400.0,
    },
    "speed of rotation": {"cpm": 1.0},
    "speed": {"kph": 1 / 3.6},
}
_ZEROS = {"°C degC C": 273.15, "°F degF": 459.67 * 5 / 9}
_DIMENSIONLESS = {"", "-", "–", "−", "1", "none", "n/a", "unitless", "dimensionless"}


@dataclass(frozen=True)
class _Unit:
    kind: str
    size: float
    zero: float


def _by_spelling(table: dict[str, dict[str, float]]) -> dict[str, _Unit]:
    return {
        spelling: _Unit(kind, size, _ZEROS.get(spellings, 0.0))
        for kind, sizes in table.items()
        for spellings, size in sizes.items()
        for spelling in spellings.split()
    }


_UNITS_OF_FORMAT_1 = _by_spelling(_SIZES)
_UNITS = _by_spelling(_MORE_SIZES) | _UNITS_OF_FORMAT_1


def _plain(unit: str) -> str:
    """Without brackets, superscripts and multiplication signs: `[kp·m]` becomes `kpm`."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).strip().replace("−", "-")
    if text[:1] + text[-1:] in ("[]", "()"):
        text = text[1:-1]
    return re.sub(r"[\s·⋅∙•*.^_]|(?<=[A-Za-z])-(?=[A-Za-z])", "", text)


@cache
def _in_any_case(of_format_1: bool) -> dict[str, _Unit | None]:
    """Any letter case will do where it leaves no doubt: BAR and knm do, MNM does not."""
    found: dict[str, _Unit | None] = {}
    for spelling, unit in (_UNITS_OF_FORMAT_1 if of_format_1 else _UNITS).items():
        found[spelling.lower()] = unit if found.get(spelling.lower(), unit) == unit else None
    return found


def _find(unit: str) -> _Unit | None:
    plain, units = _plain(unit), _UNITS_OF_FORMAT_1 if format_1() else _UNITS
    if plain in units or plain.startswith("mPa") or plain == "mN":  # milli, not a mega typed carelessly
        return units.get(plain)
    return _in_any_case(format_1()).get(plain.lower())


def dimensionless(unit: str | None) -> bool:
    return unit is None or _plain(unit).lower() in _DIMENSIONLESS


def kind_of(unit: str | None) -> str | None:
    """What `unit` measures, such as "pressure" or "time"; None if it is not a known unit."""
    found = None if unit is None else _find(unit)
    return found.kind if found else None


def same_unit(one: str | None, other: str) -> bool:
    """Whether two spellings mean the same. A value without a unit agrees with any."""
    try:
        scale, offset = conversion(one, other)
    except InputError:
        return False
    return math.isclose(scale, 1) and not offset


def one_and_the_same(units: Collection[str]) -> bool:
    """Whether all spell one unit. Here, having none differs from having any."""
    return all(same_unit(one, other) for one in units for other in units)


def conversion(stated: str | None, wanted: str) -> tuple[float, float]:
    """Scale and offset that turn a value in the `stated` unit into the `wanted` one.

    A value without a unit is taken as it is. The error does not name a file: the caller adds that.
    """
    if stated is None or dimensionless(stated) or _plain(stated) == _plain(wanted):
        return 1.0, 0.0
    have, want = _find(stated), _find(wanted)
    if have is None and want is None and _plain(stated).lower() == _plain(wanted).lower():
        return 1.0, 0.0
    if have is None or want is None:
        unknown = stated if have is None else wanted
        raise InputError(f'"{stated}" cannot be converted to "{wanted}": "{unknown}" is not a known unit')
    if have.kind != want.kind:
        raise InputError(f'"{stated}" is a unit of {have.kind}, but "{wanted}" is one of {want.kind}')
    return have.size / want.size, (have.zero - want.zero) / want.size
