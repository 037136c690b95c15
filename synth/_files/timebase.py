"""Which columns of a table are time, and the rate that they give the others."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from synth._arrays import Floats
from synth._errors import InputError
from synth._files.contents import Contents, FileSignal, ReadPass, Stream, rate_of
from synth._files.pauses import without_pauses
from synth._files.text.headings import key, names_time
from synth._files.text.stamps import StampReader, moment
from synth._files.wording import quoted
from synth._rules import format_1
from synth._units import conversion, kind_of

_ENOUGH = 100_000  # samples from which a rate is taken
_COUNTER = re.compile(
    r"(?:sample|scan|row|line|point|record)s?(?: ?(?:number|no|nr|index|#))?|index|idx|n[or]|#"
)
_OTHER_COUNTER = re.compile(  # format 1 took these for seconds
    r"(?:(?:total|load|running) )?(?:tick|cycle|segment|sequence|seq|step|frame|revolution|count(?:er)?"
    r"|number|id|zeile|zykl(?:us|en)|(?:last|schwing)spiele?(?:zahl)?|lastwechsel|nummer|lfd nr|messpunkt"
    r"|schritt|n)s?(?: ?(?:number|no|nr|index|count(?:er)?|#))?"
)
_TIME_WORD = re.compile(r"time|zeit")
# Round brackets after a name of time that hold no remark, but a unit that is not known.
_OTHER_TIME_UNIT = re.compile(
    r"\(([0-9.,]+ ?[mµμun]?s(?:ec)?|[cdk]s|wk|[\u0430-\u044f]{1,3}"
    r"|(?i:sample|scan|frame|step|week|month|year)s?)\)$"
)
_MINUTES_FIRST = re.compile(r"(?<![:\w])m(?:m|in)?:s(?:s|e[ck])?\b", re.IGNORECASE)
_DATES = {"a spreadsheet's": (30_000, 70_000), "MATLAB's": (724_000, 764_000)}  # about 1982 to 2091, in days
_EPOCHS = {"ms": 1e12, "μs": 1e15, "ns": 1e18}  # Unix time has been at least this since 2001


@dataclass(frozen=True)
class _TimeColumn:
    """Without a rate it gives no time base, but is no load either."""

    signal: FileSignal
    notes: tuple[str, ...] = ()
    guessed: bool = False  # nothing but its even rise says that it is time
    repeats: bool = False
    fault: str | None = None  # why a replay cannot go on without it


def may_be_time(column: FileSignal, lead: bool) -> bool:
    """By its heading and place alone."""
    unit = kind_of(column.unit)
    timely = column.stamps or unit == "time" or _TIME_WORD.search(key(column.name)) or names_time(column.name)
    return not column.labelled and bool(timely or (lead and unit is None))


def from_stamps(column: FileSignal, first: str) -> FileSignal:
    """A binary file's column of text that holds date stamps, as seconds since the `first`."""
    samples = partial(_stamps_as_seconds, column.samples)
    return replace(column, samples=samples, labelled=False, stamps=True, origin=moment(first))


def _stamps_as_seconds(stream: Stream, reading: ReadPass) -> Iterator[Floats]:
    reader = StampReader()

    def seconds(text: str) -> float:
        try:
            return reader.seconds(text)
        except ValueError:
            return np.nan

    return stream(replace(reading, code=seconds))


def with_time_base(columns: Sequence[FileSignal]) -> Contents:
    """The columns that are not time, each timed by the nearest time column before it, or else the first."""
    numbers = [index for index, column in enumerate(columns) if not column.labelled]
    signals = {index: replace(c, name=c.name or f"column {index + 1}") for index, c in enumerate(columns)}
    found = {
        index: _as_time(
            signals[index], index == numbers[0] and columns[index].rate is None, len(numbers) == 1
        )
        for index in numbers
    }
    times = {index: time for index, time in found.items() if time}
    if not format_1() and len(numbers) > 1:
        times = _with_those_elsewhere(
            times, {index: signals[index] for index in numbers if index not in times}
        )
    notes = [note for _, time in sorted(times.items()) for note in time.notes]
    clocks = {index: time.signal for index, time in sorted(times.items()) if time.signal.rate is not None}
    fault = next((time.fault for time in times.values() if time.fault), None)
    timed = []
    for index, signal in signals.items():
        if index in times:
            continue
        fitting = [n for n, clock in clocks.items() if clock.length == signal.length]
        if fitting:
            clock = clocks[max((n for n in fitting if n < index), default=fitting[0])]
            signal = replace(signal, rate=clock.rate, times=clock.samples, origin=clock.origin)
        elif signal.rate is None and not signal.labelled:
            signal = replace(signal, time_fault=fault)
            if clocks:
                names = quoted(next(iter(clocks.values())).name), quoted(signal.name)
                notes.append("{} has another length than {}, so gives it no time base.".format(*names))
        timed.append(signal)
    return Contents(timed, notes)


def _with_those_elsewhere(
    times: dict[int, _TimeColumn], others: dict[int, FileSignal]
) -> dict[int, _TimeColumn]:
    """Time under a less common name, such as `Laufzeit [s]`. What is stated goes before a guess."""

    def stated() -> list[_TimeColumn]:
        return [time for time in times.values() if time.signal.rate and not time.guessed]

    for index, column in others.items():
        timely, worded = kind_of(column.unit) == "time", bool(_TIME_WORD.search(key(column.name)))
        needed = not stated() or (timely and (worded or all(time.repeats for time in stated())))
        if column.rate or not (needed and (timely or (worded and column.unit is None))):
            continue
        time = _as_time(column, lead=True, alone=False)
        if time is None or time.signal.rate is None or (time.repeats and stated()):
            continue
        if all(other.repeats for other in stated()):
            times = {n: _outdone(other, column) if other.repeats else other for n, other in times.items()}
        times[index] = replace(time, guessed=False)
    best = next(iter(stated()), None)
    return {n: _outdone(time, best.signal) if best and time.guessed else time for n, time in times.items()}


def _outdone(time: _TimeColumn, better: FileSignal) -> _TimeColumn:
    note = f"Passed over {quoted(time.signal.name)}: the time is taken from {quoted(better.name)}."
    return _TimeColumn(replace(time.signal, rate=None), (note,))


def _as_time(column: FileSignal, lead: bool, alone: bool) -> _TimeColumn | None:
    """None for a signal."""
    bracketed = None if column.unit or format_1() else _OTHER_TIME_UNIT.search(column.name)
    if bracketed and names_time(bare := column.name[: bracketed.start()].strip()):
        column = replace(column, name=bare, unit=bracketed[1])
    name, timely = quoted(column.name), kind_of(column.unit) == "time"
    counter = bool(_COUNTER.fullmatch(key(column.name))) or (
        lead
        and not (format_1() or timely or column.stamps)
        and bool(_OTHER_COUNTER.fullmatch(key(column.name)))
    )
    named = column.stamps or (names_time(column.name) and (timely or kind_of(column.unit) is None))
    sure = named and (column.stamps or timely or key(column.name) != "t")  # T is also torque
    possible = named or counter or (lead and (timely or kind_of(column.unit) is None))
    if not (sure if alone else possible):
        return None
    useless = replace(column, rate=None)
    try:
        values, complete = _first_values(column.samples)
    except InputError as error:
        return (
            _TimeColumn(useless, (f"{name} gives no time base: {error}",), fault=str(error)) if sure else None
        )
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        rising = len(values) > 1 and bool((steps >= 0).all()) and 0 < values[-1] - values[0] < np.inf
    even = rising and is_even(values)
    if not (sure or even or (rising and (timely or column.name == "t"))):
        return None
    if len(missing := np.flatnonzero(~np.isfinite(values))):
        fault = f"{name} gives no time base: sample {missing[0] + 1} has no time."
        return _TimeColumn(useless, (fault,), fault=f"{fault} Fill the gap.")
    if not rising:
        back = np.flatnonzero(~(steps >= 0))
        cause = f"it does not rise at sample {back[0] + 2}" if len(back) else "it does not rise"
        return _TimeColumn(useless, (f"{name} gives no time base: {cause}.",))
    from_one = not (timely or column.stamps) and values[0] == 1 and bool((steps == 1).all())
    if from_one or (counter and (_COUNTER.fullmatch(key(column.name)) or not (values % 1).any())):
        advice = "" if counter else " If it is time, give its unit, as in time [s]."
        return _TimeColumn(useless, (f"Passed over {name}, which only numbers the samples.{advice}",))
    notes: list[str] = []
    scale = _seconds_per_unit(column, values, notes)
    if scale is None:
        return _TimeColumn(
            useless, tuple(notes), fault=f"{notes[0]} Give its unit, as in time [s]." if sure else None
        )
    seconds = (values - values[0]) * scale
    if not (steps > 0).all():
        notes.append(f"{name} repeats values; the samples are spread evenly between them.")
    elif not (even or format_1()) and is_even(without_pauses(seconds)):
        notes.append(f"{name} has pauses; the rate is that between them.")
    elif not even:
        notes.append(
            f"{name} is uneven, with steps of {steps.min() * scale:.4g} to {steps.max() * scale:.4g} s."
        )
    if not complete and not even:
        notes.append(f"The rate is the mean of the first {len(values):,} samples.")
    clock = replace(
        column,
        rate=mean_rate(seconds),
        samples=partial(_in_seconds, column.samples, float(values[0]), scale),
        origin=(column.origin or 0.0) + float(values[0]) * scale,
    )
    return _TimeColumn(clock, tuple(notes), guessed=not (named or timely), repeats=not (steps > 0).all())


def _seconds_per_unit(column: FileSignal, values: Floats, notes: list[str]) -> float | None:
    name, first = quoted(column.name), values[0]
    if column.stamps:  # 12:34 is hours and minutes, unless the heading says otherwise
        said = _MINUTES_FIRST.search(f"{column.name} {column.unit}") and not format_1()
        return 1 / 60 if said and not (values % 60).any() else 1.0
    if kind_of(column.unit) == "time":
        return conversion(column.unit, "s")[0]
    if column.unit is not None:
        notes.append(f"{name} gives no time base: {quoted(column.unit)} is not a known unit of time.")
        return None
    if whose := _dates_of(column, values):
        notes.append(f"{name} is taken as {whose} dates, in days.")
        return 86400.0
    unit = next((unit for unit, least in _EPOCHS.items() if least < first < 4 * least), "s")
    unit = "ms" if key(column.name) == "millis" else unit
    if not re.fullmatch("sec.*|x value", key(column.name)):
        notes.append(f"{name} is taken as time in {'seconds' if unit == 's' else unit}.")
    return conversion(unit, "s")[0]


def _dates_of(column: FileSignal, values: Floats) -> str | None:
    """Whose count of days these are. 45000.5 may also be a time of day in seconds, but the step tells."""
    whose = next((whose for whose, (first, last) in _DATES.items() if first < values[0] < last), None)
    dated, stamped = (bool(re.search(word, key(column.name))) for word in ("dat[eu]", "stamp"))
    by_name = (dated or stamped) and whose == "a spreadsheet's"
    if format_1() or whose is None:
        return whose if by_name else None
    step = 1 / (mean_rate(values) or 1.0)
    return whose if dated or _is_round(86400 * step) or (by_name and not _is_round(step)) else None


def _is_round(seconds: float) -> bool:
    """Whether a logger would be set to this step."""
    usual = [*np.outer((1, 2, 2.5, 5), 10.0 ** np.arange(-4, 2)).flat, 30, 60]
    return bool(np.isclose(seconds, usual, rtol=0.005, atol=0).any())


def _first_values(stream: Stream) -> tuple[Floats, bool]:
    """Enough of a column to judge it, and whether that is all."""
    chunks, length = [np.empty(0)], 0
    for chunk in stream(ReadPass()):
        chunks.append(chunk)
        length += len(chunk)
        if length > _ENOUGH:
            break
    return np.concatenate(chunks), length <= _ENOUGH


def _in_seconds(stream: Stream, first: float, scale: float, reading: ReadPass) -> Iterator[Floats]:
    for chunk in stream(reading):
        yield (chunk - first) * scale


def is_even(times: Floats) -> bool:
    """Whether rising `times` keep to one step, apart from rounding. A few values must do so closely."""
    line, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    return bool(np.abs(times - line).max() <= step * min(0.6, len(times) / 50))


def mean_rate(seconds: Floats) -> float | None:
    """While the logger ran."""
    seconds = seconds if format_1() else without_pauses(seconds)
    changes = np.flatnonzero(np.diff(seconds)) + 1
    # Where stamps are coarser than the samples, the first and the last stamp are only partly filled.
    first, last = changes[[0, -1]] if 1 < len(changes) < len(seconds) - 1 else (0, len(seconds) - 1)
    return rate_of(float(seconds[last] - seconds[first]) / (last - first)) if last > first else None


def spread_repeats(seconds: Floats, rate: float) -> Floats:
    """Strictly rising times from 0, for stamps that may be coarser than the samples."""
    changes = np.flatnonzero(np.diff(seconds)) + 1
    if len(changes) == len(seconds) - 1:
        return np.asarray(seconds - seconds[0])
    index = np.arange(len(seconds))
    if not len(changes):
        return index / rate
    beyond = index - np.clip(index, changes[0], changes[-1])
    spread = np.interp(index, changes, seconds[changes]) + beyond / rate
    return np.asarray(spread - spread[0])
