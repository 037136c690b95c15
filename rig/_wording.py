"""Numbers, times and paths as the terminal, the plots and the report all write them."""

import math
import os
import re
import shlex
from datetime import datetime

_YEARS_AHEAD = 100
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def typed(path: os.PathLike[str]) -> str:
    """As it has to be typed in a command."""
    text, windows = os.fspath(path), os.name == "nt"
    if re.fullmatch(r"[\w./:\\-]+" if windows else r"[\w./:-]+", text):
        return text
    return f'"{text}"' if windows else shlex.quote(text)


def figure_text(value: float | None) -> str:
    """Four significant digits, and whole numbers up to a billion in full."""
    if value is None:
        return "-"
    if value == math.inf:
        return "unlimited"
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e9 else f"{value:z.4g}"


def titled(title: str, unit: str | None) -> str:
    return f"{title} [{unit}]" if unit else title


def power(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPT)


def counted(how_many: int, noun: str) -> str:
    return f"{how_many} {noun}{'' if how_many == 1 else 's'}"


def day_and_time(ahead: float) -> str:
    """The time on the wall, `ahead` seconds from now. The day is named unless it is today."""
    today = datetime.now()
    if ahead > _YEARS_AHEAD * 365 * 86400:
        return f"after {today.year + _YEARS_AHEAD}"
    then = datetime.fromtimestamp(today.timestamp() + ahead)  # by way of the stamp, for summer time
    days = (then.date() - today.date()).days
    return format(
        then, "%H:%M" if not days else "%a %H:%M" if days < 7 else "%d %b %H:%M" if days < 300 else "%b %Y"
    )


def clock(seconds: float) -> str:
    minutes, second = divmod(round(max(0.0, seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"


def reading(value: float | None, measuring_span: float) -> str:
    """To about a thousandth of the span, so that the last digit does not flicker with the noise."""
    if value is None:
        return "no value"
    digits = next((d for d in range(6) if measuring_span * 10**d >= 1000), 6)
    return f"{value:z.{digits}f}"
