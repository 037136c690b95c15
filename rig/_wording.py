"""Numbers and times as the terminal, the plots and the report all write them."""

import math

_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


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


def clock(seconds: float) -> str:
    minutes, second = divmod(round(max(0.0, seconds)), 60)
    return f"{minutes // 60}:{minutes % 60:02d}:{second:02d}"
