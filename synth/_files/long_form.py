"""Tables whose rows name their signal or their unit: `time, signal, value, unit`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from synth._arrays import Floats
from synth._blocks import in_blocks
from synth._errors import InputError
from synth._files.contents import Contents, FileSignal, ReadPass, Stream
from synth._files.text.column import NO_LABEL
from synth._files.text.headings import key, name_and_unit, one_unit, stated_unit
from synth._files.text.stamps import has_clock, is_stamp
from synth._files.text.unit_words import is_unit_like
from synth._files.timebase import from_stamps, may_be_time, with_time_base
from synth._files.wording import listed, quoted
from synth._rules import format_1
from synth._units import LOAD_KINDS, kind_of, same_unit

MOST_SIGNALS = 1000
_HEAD = 4 * MOST_SIGNALS  # rows from which the form is judged
_MOST_TEXT_COLUMNS = 20  # that are looked at
_BLOCK = 1 << 16  # rows
_NAMES_SIGNAL = re.compile(
    r"(?:signal|channel|kanal|sensor|variable|parameter|metric|quantity|tag|field|topic|mess(?:grösse|stelle))"
    r" ?(?:name|id|no|nr)?"
)
_NAMES_VALUE = re.compile(r"(?:phys(?:ical)? ?)?value|val|reading|(?:mess)?wert")
_NAMES_UNIT = re.compile(r"units?|einheit")
_TURNS = {"peak", "valley", "max", "min", "up", "down", "high", "low"}  # these alternate within one signal


def signals_of_table(place: str, columns: Sequence[FileSignal]) -> Contents:
    """As `with_time_base`, for columns that share their rows. `place` starts a message about the table."""
    if format_1():
        return with_time_base(columns)
    telling = [n for n, own in enumerate(columns) if own.labelled or _NAMES_SIGNAL.fullmatch(key(own.name))]
    heads = {n: _first_cells(columns[n]) for n in telling[:_MOST_TEXT_COLUMNS]}
    dated = {n: heads.pop(n)[0] for n in list(heads) if _are_stamps(heads[n])}
    columns = [from_stamps(own, dated[n]) if n in dated else own for n, own in enumerate(columns)]
    units = _unit_columns(columns, heads)
    naming = _signal_column(columns, {n: head for n, head in heads.items() if n not in units.values()})
    names = [] if naming is None else _different_cells(columns[naming])
    if naming is None or len(names) < 2:
        return with_time_base(_with_units_of_rows(place, dict(enumerate(columns)), units))
    of_rows = columns[naming]
    _check_names(f"{place}, {quoted(of_rows.name)}", names)
    signals: list[FileSignal] = []
    notes = [f"Each name in {quoted(of_rows.name)} is read as a signal of its own."]
    for label in names:
        own = {
            n: replace(column, samples=partial(_rows_of, column.samples, of_rows, label), length=None)
            for n, column in enumerate(columns)
            if n != naming
        }
        contents = with_time_base(_with_units_of_rows(f"{place}, {quoted(label)}", own, units))
        name, unit = name_and_unit(label if of_rows.labelled else f"{of_rows.name} {label}")
        alone = sum(not signal.labelled for signal in contents.signals) == 1
        for signal in contents.signals:
            if alone and not signal.labelled:
                signals.append(replace(signal, name=name, unit=one_unit([signal.unit, unit])))
            else:
                signals.append(replace(signal, group=name, unit=signal.unit or unit))
        notes += contents.notes
    return Contents(signals, list(dict.fromkeys(notes)))


def _are_stamps(cells: Sequence[str]) -> bool:
    return bool(cells) and all(has_clock(cell) and is_stamp(cell) for cell in cells[:100])


def _check_names(place: str, names: Sequence[str]) -> None:
    if len(names) > MOST_SIGNALS:
        raise InputError(f"{place} names more than {MOST_SIGNALS:,} signals.")
    if NO_LABEL in names:
        raise InputError(f"{place} is empty in some rows. Name the signal in each.")
    first: dict[str, str] = {}
    for name in names:
        if (other := first.setdefault(key(name), name)) != name:
            raise InputError(
                f"{place}: {listed([other, name])} may be one signal or two. Spell each in one way."
            )


def _signal_column(columns: Sequence[FileSignal], heads: dict[int, list[str]]) -> int | None:
    """The column that says which signal a row belongs to."""
    numbers = [n for n, column in enumerate(columns) if not column.labelled]
    clock = next((n for n in numbers if may_be_time(columns[n], n == numbers[0] and n not in heads)), None)
    values = any(_NAMES_VALUE.fullmatch(key(columns[n].name)) for n in numbers)
    for n, labels in heads.items():
        column, named = columns[n], bool(_NAMES_SIGNAL.fullmatch(key(columns[n].name)))
        if not set(numbers) - {clock, n}:
            continue
        changes = sum(before != after for before, after in pairwise(labels))
        mixed = 4 * changes >= len(labels) >= 2 * len(set(labels)) > 0 and not set(map(key, labels)) <= _TURNS
        times = _first_cells(columns[clock]) if mixed and clock is not None else []
        together = mixed and 2 * sum(before == after for before, after in pairwise(times)) >= 0.8 * changes
        # Names that come in runs may as well be activities, unless the time starts again with each.
        in_runs = named and column.labelled and (values or clock is None or _steps_back(columns[clock]))
        if (
            column.labelled
            and NO_LABEL not in labels
            and (together or in_runs or (mixed and (named or values)))
        ):
            return n
        if named and column.unit is None and all(map(str.isdigit, labels)) and (values or together):
            return n
    return None


def _steps_back(column: FileSignal) -> bool:
    try:
        return any((np.diff(chunk) < 0).any() for chunk in _overlapping(column.samples(ReadPass())))
    except InputError:  # it then gives no time base, which is told of
        return False


def _overlapping(chunks: Iterator[Floats]) -> Iterator[Floats]:
    last = np.empty(0)
    for chunk in chunks:
        yield (joined := np.concatenate([last, chunk]))
        last = joined[-1:]


def _unit_columns(columns: Sequence[FileSignal], heads: dict[int, list[str]]) -> dict[int, int]:
    """For each column of numbers that has one, the column of text that holds its unit."""
    loads = [
        n for n, own in enumerate(columns) if not (own.labelled or n in heads or may_be_time(own, False))
    ]
    found = {}
    for n, head in heads.items():
        cells = set(head) - {NO_LABEL}
        of_load = any(len(cell) > 1 and kind_of(cell) in LOAD_KINDS for cell in cells) and all(
            map(kind_of, cells)
        )
        named = _NAMES_UNIT.fullmatch(key(columns[n].name)) and any(
            len(cell) > 1 and is_unit_like(cell) for cell in cells
        )
        if loads and columns[n].labelled and (of_load or named):
            found[max((load for load in loads if load < n), default=loads[0])] = n
    return found


def _with_units_of_rows(
    place: str, columns: dict[int, FileSignal], units: dict[int, int]
) -> list[FileSignal]:
    """Without the columns that hold the units."""
    for load, n in units.items():
        cells = [cell for cell in _different_cells(columns.pop(n)) if cell != NO_LABEL]
        stated = list(filter(None, [columns[load].unit, *map(stated_unit, cells)]))
        if not all(same_unit(unit, stated[0]) for unit in stated):
            raise InputError(
                f"{place}: {quoted(columns[load].name)} is given in {listed(stated)}. Use one unit."
            )
        columns[load] = replace(columns[load], unit=next(iter(stated), None))
    return list(columns.values())


def _cells(column: FileSignal) -> Iterator[tuple[Floats, list[str]]]:
    """Its chunks, each with the texts that the codes stand for."""
    codes: dict[str, float] = {}
    for chunk in column.samples(ReadPass(code=lambda text: codes.setdefault(text, float(len(codes))))):
        yield chunk, list(codes)


def _as_text(column: FileSignal, values: Floats, texts: list[str]) -> list[str]:
    return [texts[int(value)] if column.labelled else f"{value:.15g}" for value in values.tolist()]


def _first_cells(column: FileSignal) -> list[str]:
    try:
        return next(
            (_as_text(column, chunk[:_HEAD], texts) for chunk, texts in _cells(column) if len(chunk)), []
        )
    except InputError:  # whoever uses the column will hear of it
        return [NO_LABEL]


def _different_cells(column: FileSignal) -> list[str]:
    """In the order in which they first come. It stops soon after `MOST_SIGNALS`."""
    found: dict[str, None] = {}
    for chunk, texts in _cells(column):
        firsts = np.sort(np.unique(chunk, return_index=True)[1])
        found |= dict.fromkeys(_as_text(column, chunk[firsts], texts))
        if len(found) > MOST_SIGNALS:
            break
    return list(found)


def _rows_of(stream: Stream, of_rows: FileSignal, label: str, reading: ReadPass) -> Iterator[Floats]:
    """Another signal's gap is none of this one's, so gaps come as NaN."""
    wanted = 1.0 if of_rows.labelled else float(label)
    names = in_blocks(of_rows.samples(ReadPass(code=lambda text: float(text == label))), _BLOCK)
    for values in in_blocks(stream(replace(reading, allow_gaps=True)), _BLOCK):
        yield values[next(names)[: len(values)] == wanted]
