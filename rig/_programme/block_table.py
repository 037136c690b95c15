"""The steps of a block programme, from a table."""

from pathlib import Path

import numpy as np
from pydantic import ValidationError

from rig._programme.spec import Block
from synth._errors import InputError
from synth._files import FileFacts, NumberTable, listed, read_table
from synth._units import conversion

MOST_BLOCKS = 1000
_LEVEL_COLUMNS = ("mean", "amplitude", "range", "low", "high")
_COLUMN_UNITS = {"every": None, "frequency": "Hz", "dwell_high": "s", "dwell_low": "s"}
_ROUNDING = 0.01  # of a step's range, by which two ways of stating it may differ


def read_block_table(path: Path) -> tuple[tuple[Block, ...], FileFacts, tuple[str, ...]]:
    """The blocks in the file's unit, how it was read, and its notes."""
    table = read_table(path, ["cycles"], [*_LEVEL_COLUMNS, *_COLUMN_UNITS], for_channel=True)
    if len(table) > MOST_BLOCKS:
        raise InputError(f"{path} has {len(table)} blocks; the limit is {MOST_BLOCKS}. Give it as a matrix.")
    _check_columns(table)
    level_unit = table.unit_of_levels()
    columns = dict(table.columns)
    for name, unit in _COLUMN_UNITS.items():
        if unit and name in columns:
            try:
                columns[name] = columns[name] * conversion(table.units[name], unit)[0]
            except InputError as error:
                raise InputError(f"{path}, {name}: {error}.") from None
    blocks = []
    for row in np.flatnonzero(table["cycles"]).tolist():
        cells = {name: float(column[row]) for name, column in columns.items() if not np.isnan(column[row])}
        try:
            blocks.append(Block.model_validate(_one_way(cells, table.where(row))))
        except ValidationError as error:
            problem = error.errors()[0]
            subject = "".join(map(str, problem["loc"]))
            cause = problem["msg"].removeprefix("Value error, ").replace("Input", subject)
            raise InputError(f"{table.where(row)}: {cause}.") from None
    if not blocks:
        raise InputError(f"{path} holds no cycles.")
    return tuple(blocks), table.facts(level_unit, len(blocks)), table.notes


def _check_columns(table: NumberTable) -> None:
    pairs = (("mean", "amplitude"), ("mean", "range"), ("low", "high"))
    if not any(one in table and other in table for one, other in pairs):
        unknown = f" Not known: {listed(table.unknown)}." if table.unknown else ""
        raise InputError(
            f"{table.path} needs the columns mean and amplitude, mean and range, or low and high (or min and "
            f"max). It has {listed(list(table.headings.values()))}.{unknown}"
        )


def _one_way(cells: dict[str, float], place: str) -> dict[str, float]:
    """A row that states its levels in more than one way must agree with itself."""
    mean, amplitude, size, low, high = map(cells.get, _LEVEL_COLUMNS)
    halves = [half for half in (amplitude, size and size / 2) if half is not None]
    others = {name: value for name, value in cells.items() if name not in _LEVEL_COLUMNS}
    if mean is not None and halves:
        chosen, half = {"mean": mean, "amplitude": halves[0]}, halves[0]
    elif low is not None and high is not None:
        chosen, half, mean = {"low": low, "high": high}, (high - low) / 2, (low + high) / 2
    else:
        return others
    implied = {"mean": mean, "amplitude": half, "range": 2 * half, "low": mean - half, "high": mean + half}
    if any(
        abs(cells.get(name, value) - value) > _ROUNDING * abs(2 * half) for name, value in implied.items()
    ):
        raise InputError(f"{place} states its levels in two ways that do not agree. Keep one of them.")
    return others | chosen
