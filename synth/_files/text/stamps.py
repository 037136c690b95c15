"""Date and clock stamps, turned into seconds since the first."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date
from itertools import pairwise

import numpy as np

from synth._arrays import Floats, Integers
from synth._cells import texts_at, within_hours
from synth._files.wording import quoted

_STAMP = re.compile(
    r"(?P<date>[0-9]{1,4}(?P<mark>[-/. ])(?:[0-9]{1,2}|[a-zä]{3,9})(?P=mark)[0-9]{1,4}"
    r"|[a-z]{3,9} [0-9]{1,2},? [0-9]{4})?"
    r"(?:(?(date)(?:[T_]|,? {1,3}))"
    r"(?P<hour>[0-9]{1,4}):(?P<minute>[0-5][0-9])(?::(?P<second>[0-6][0-9]))?(?:[.,:](?P<part>[0-9]{1,20}))?"
    r" ?(?P<half>[ap]m)? ?(?:Z|UTC|GMT)?(?P<zone>[+-][0-9]{2}(?::?[0-9]{2})?)?)?",
    re.IGNORECASE,
)
_MONTHS = "jan feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez"
_DAY = 86400


def is_stamp(cell: str) -> bool:
    found = _STAMP.fullmatch(cell)
    return found is not None and bool(found["hour"] or (found["date"] and _days(found["date"])))


def has_clock(cell: str) -> bool:
    return ":" in cell


def moment(cell: str) -> float | None:
    """Unix time, or without a date the time of day. None for what is no stamp."""
    found = _STAMP.fullmatch(cell)
    if not cell or found is None:
        return None
    epoch = date(1970, 1, 1).toordinal()
    day = next(iter(_days(found["date"]).values()), epoch) if found["date"] else epoch
    return (day - epoch) * _DAY + sum(_time_of_day(found))


def without_stamps(text: str) -> str:
    return re.sub(r"[0-9]{1,4}([-/.:])[0-9]{1,2}\1[0-9]{1,4}(?:[.,][0-9]+)?(?: ?[AP]M)?", "", text)


class StampReader:
    """Reads one column's stamps in order. Only differences matter, so 01/02 is seldom in doubt."""

    def __init__(self) -> None:
        self._date: str | None = None
        self._days: dict[str, int] = {}  # the last date's number, for each order of day and month
        self._elapsed_days = 0
        self._first: int | None = None
        self._first_part = 0.0
        self._last = 0

    def seconds(self, cell: str) -> float:
        whole, part = self._advance(cell)
        return whole - self._first_part + part

    def all_seconds(self, text: str, columns: Sequence[Integers]) -> Floats:
        """As `seconds` for each row. `columns` has the spans of the stamps, or of dates and clock times.

        Only a stamp that leaves the hour of the one before it is read in full.
        """
        wholes, parts = np.empty((2, len(columns[0])))
        starts = within_hours(text, columns[0], columns[-1], wholes, parts)
        stamps = map(" ".join, zip(*(texts_at(text, spans[starts]) for spans in columns), strict=True))
        for (start, stop), stamp in zip(pairwise([*starts, len(wholes)]), stamps, strict=True):
            whole, parts[start] = self._advance(stamp)
            self._last += int(wholes[stop - 1])
            wholes[start:stop] += whole
        return wholes - self._first_part + parts

    def _advance(self, cell: str) -> tuple[int, float]:
        """The whole seconds since those of the first stamp, and the fraction."""
        found = _STAMP.fullmatch(cell)
        if not cell or found is None:
            raise ValueError(f"{quoted(cell)} is not a date or a time")
        whole, part = _time_of_day(found)
        if found["date"] is None:
            if self._last - whole > _DAY * 0.9:  # past midnight
                self._elapsed_days += 1
        elif found["date"] != self._date:
            self._turn_to(found["date"])
        self._last = whole
        whole += self._elapsed_days * _DAY
        if self._first is None:
            self._first, self._first_part = whole, part
        return whole - self._first, part

    def _turn_to(self, text: str) -> None:
        days = _days(text)
        if self._date is not None:
            days = {order: day for order, day in days.items() if order in self._days}
        if not days:
            raise ValueError(f"{quoted(text)} is not a date, or not written like those before it")
        if self._date is not None:
            steps = {day - self._days[order] for order, day in days.items()}
            forward = {step for step in steps if step >= 0} or {max(steps)}
            if len(forward) > 1 and 1 not in forward:
                raise ValueError(f"{quoted(text)} may have the day or the month first. Write year-month-day")
            self._elapsed_days += min(forward)
        self._date, self._days = text, days


def _time_of_day(found: re.Match[str]) -> tuple[int, float]:
    if found["hour"] is None:
        return 0, 0.0
    hour, minute, second = int(found["hour"]), int(found["minute"]), int(found["second"] or 0)
    if found["part"] and not found["second"]:  # 12:34.5 is how a spreadsheet shows minutes and seconds
        hour, minute, second = 0, hour, minute
    if found["half"]:
        hour = hour % 12 + 12 * (found["half"].lower() == "pm")
    if zone := found["zone"]:
        ahead = int(zone[1:3]) * 60 + int(zone[3:].lstrip(":") or 0)
        minute -= ahead if zone[0] == "+" else -ahead
    return hour * 3600 + minute * 60 + second, float(f"0.{found['part'] or 0}")


def _days(text: str) -> dict[str, int]:
    """The day's number under each order of year, month and day that makes `text` a date."""
    parts = re.split(r"[-/., ]+", text.lower())
    if not parts[0].isdigit():
        orders = ["mdy"]
    elif len(parts[0]) == 4:
        orders = ["ymd"]
    else:
        orders = ["dmy"] if "." in text or not parts[1].isdigit() else ["dmy", "mdy"]
    days = {}
    for order in orders:
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        named = [n for n, names in enumerate(_MONTHS.split(), 1) if re.match(names, month)]
        with suppress(ValueError):
            if len(year) in (2, 4):
                days[order] = date(
                    int(f"20{year}"[-4:]), named[0] if named else int(month), int(day)
                ).toordinal()
    return days
