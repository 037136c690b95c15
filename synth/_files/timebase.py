"""Which columns of a table are time, and the rate that they give the others."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from synth._arrays import Floats
from synth._errors import InputError
from synth._files.contents import Contents, Reading, Signal, Stream, rate_of
from synth._files.text.headings import key, names_time
from synth._files.wording import quoted
from synth._units import conversion, kind_of

_ENOUGH = 100_000  # samples from which a rate is taken
_COUNTER = re.compile(
    r"(?:sample|scan|row|line|point|record)s?(?: ?(?:number|no|nr|index|#))?|index|idx|n[or]|#"
)
_EPOCHS = {"ms": 1e12, "μs": 1e15, "ns": 1e18}  # Unix time has been at least this since 2001


def with_time_base(columns: Sequence[Signal]) -> Contents:
    """The columns that are not time, each timed by the nearest time column before it, or else the first."""
    notes: list[str] = []
    clocks: dict[int, Signal] = {}
    signals: dict[int, Signal] = {}
    for index, column in enumerate(columns):
        labelled = replace(column, name=column.name or f"column {index + 1}")
        clock = _as_clock(labelled, index == 0 and column.rate is None, len(columns) == 1, notes)
        if clock is None:
            signals[index] = labelled
        elif clock.rate is not None:
            clocks[index] = clock
    for index, signal in signals.items():
        fitting = [n for n, clock in clocks.items() if clock.length == signal.length]
        if fitting:
            clock = clocks[max((n for n in fitting if n < index), default=fitting[0])]
            signals[index] = replace(signal, rate=clock.rate, times=clock.samples)
    return Contents(list(signals.values()), notes)


def _as_clock(column: Signal, lead: bool, alone: bool, notes: list[str]) -> Signal | None:
    """None for a signal. A time column or row counter that gives no time base comes back without a rate."""
    name, counter = quoted(column.name), bool(_COUNTER.fullmatch(key(column.name)))
    timely = kind_of(column.unit) == "time"
    named = column.stamps or (names_time(column.name) and (timely or kind_of(column.unit) is None))
    sure = named and (column.stamps or timely or key(column.name) != "t")  # T is also torque
    possible = named or counter or (lead and (timely or kind_of(column.unit) is None))
    if not (sure if alone else possible):
        return None
    useless = replace(column, rate=None)
    try:
        values, complete = _first_values(column.samples)
    except InputError as error:
        if not sure:
            return None
        notes.append(f"{name} gives no time base: {error}")
        return useless
    with np.errstate(all="ignore"):
        steps = np.diff(values)
        rising = len(values) > 1 and bool((steps >= 0).all()) and 0 < values[-1] - values[0] < np.inf
    even = rising and is_even(values)
    if not (sure or even or (rising and (timely or column.name == "t"))):
        return None
    if not rising:
        back = np.flatnonzero(~(steps >= 0))
        cause = f"it does not rise at sample {back[0] + 2}" if len(back) else "it does not rise"
        notes.append(f"{name} gives no time base: {cause}.")
        return useless
    from_one = not (timely or column.stamps) and values[0] == 1 and bool((steps == 1).all())
    if counter or from_one:
        advice = "" if counter else " If it is time, give its unit, as in time [s]."
        notes.append(f"Passed over {name}, which only numbers the samples.{advice}")
        return useless
    scale = _seconds_per_unit(column, values[0], notes)
    if scale is None:
        return useless
    seconds = (values - values[0]) * scale
    rate = mean_rate(seconds)
    if not (steps > 0).all():
        notes.append(f"{name} repeats values; the samples are spread evenly between them.")
    elif not even:
        notes.append(
            f"{name} is uneven, with steps of {steps.min() * scale:.4g} to {steps.max() * scale:.4g} s."
        )
    if not complete and not even:
        notes.append(f"The rate is the mean of the first {len(values):,} samples.")
    return replace(column, rate=rate, samples=partial(_in_seconds, column.samples, float(values[0]), scale))


def _seconds_per_unit(column: Signal, first: float, notes: list[str]) -> float | None:
    name = quoted(column.name)
    if column.stamps:
        return 1.0
    if kind_of(column.unit) == "time":
        return conversion(column.unit, "s")[0]
    if column.unit is not None:
        notes.append(f"{name} gives no time base: {quoted(column.unit)} is not a known unit of time.")
        return None
    if re.search("dat[eu]|stamp", key(column.name)) and 30_000 < first < 70_000:
        notes.append(f"{name} is taken as a spreadsheet's dates, in days.")
        return 86400.0
    unit = next((unit for unit, least in _EPOCHS.items() if least < first < 4 * least), "s")
    unit = "ms" if key(column.name) == "millis" else unit
    if not re.fullmatch("sec.*|x value", key(column.name)):
        notes.append(f"{name} is taken as time in {'seconds' if unit == 's' else unit}.")
    return conversion(unit, "s")[0]


def _first_values(stream: Stream) -> tuple[Floats, bool]:
    """Enough of a column to judge it, and whether that is all."""
    chunks, length = [np.empty(0)], 0
    for chunk in stream(Reading()):
        chunks.append(chunk)
        length += len(chunk)
        if length > _ENOUGH:
            break
    return np.concatenate(chunks), length <= _ENOUGH


def _in_seconds(stream: Stream, first: float, scale: float, reading: Reading) -> Iterator[Floats]:
    for chunk in stream(reading):
        yield (chunk - first) * scale


def is_even(times: Floats) -> bool:
    """Whether rising `times` keep to one step, apart from rounding. A few values must do so closely."""
    line, step = np.linspace(times[0], times[-1], len(times), retstep=True)
    return bool(np.abs(times - line).max() <= step * min(0.6, len(times) / 50))


def mean_rate(seconds: Floats) -> float | None:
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
