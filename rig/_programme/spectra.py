"""Loads that are given as cycles: matrices, standard spectra and blocks."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from rig._programme.limits import pace_of
from rig._programme.sources import Sources, check_usable, scaling, starts_low, tidy
from rig._programme.spec import Block, Load
from rig._stand.model import Axis
from synth._cycles import Cycles
from synth._errors import InputError
from synth._files.table import read_table
from synth._sequences.mixed import MixedTrack, Mixture
from synth._sequences.rounding import whole_and_join, whole_cycles
from synth._spectra.editing import Editing
from synth._spectra.equivalent import damage_ratio
from synth._spectra.spectrum import read_spectrum
from synth._spectra.standard import standard_spectrum
from synth._units import conversion

DEFAULT_STEPS = 8
_LEVEL_COLUMNS = ("mean", "amplitude", "low", "high")
_COLUMN_UNITS = {"every": None, "frequency": "Hz", "dwell_high": "s", "dwell_low": "s"}
_ROUNDING_WORTH_A_WORD = 0.005  # of the damage


@dataclass(frozen=True, eq=False)
class Levels:
    """The cycles of one pass in the channel's unit, and the blocks that they are, if they were typed so."""

    cycles: Cycles
    blocks: tuple[Block, ...] = ()


def read_levels(load: Load, axis: Axis, sources: Sources) -> Levels:
    blocks: tuple[Block, ...] = ()
    line = load.scale, load.offset
    if load.matrix is not None:
        spectrum = read_spectrum(path := sources.file(load.matrix), sources.notes.append)
        cycles, line = spectrum.cycles, scaling(load, axis, spectrum.unit, path, sources)
    elif load.spectrum is not None:
        cycles = standard_spectrum(**load.spectrum.model_dump())
    else:
        if isinstance(load.blocks, str):
            blocks, unit = _read_blocks(path := sources.file(load.blocks), sources)
            line = scaling(load, axis, unit, path, sources)
        else:
            blocks = load.blocks or ()
        cycles = Cycles(*np.array([(*block.levels, block.cycles) for block in blocks]).T)
    cycles = cycles.scaled(*line).times(load.times)
    if not blocks:
        cycles = _edited(cycles, load, axis, sources)
    cycles = Cycles(tidy(cycles.low, axis), tidy(cycles.high, axis), cycles.count)
    what = "blocks" if blocks else "matrix" if load.matrix else "spectrum"
    check_usable(axis, cycles.low.min(), cycles.high.max(), load.offset, what)
    if not cycles.ranges.all():
        raise InputError(f"{axis.name} has cycles that are too small to tell from a constant load.")
    return Levels(cycles, blocks)


def _edited(cycles: Cycles, load: Load, axis: Axis, sources: Sources) -> Cycles:
    steps, slope = load.steps or (DEFAULT_STEPS if load.in_blocks else None), sources.acceptance.slope
    editing = Editing(truncate_above=load.truncate_above, omit_below=load.omit_below, steps=steps)
    for edit in editing.apply(cycles, slope=slope)[1:]:
        what = f"made into {len(edit.spectrum)} steps"
        if edit.name == "truncated":
            what = f"amplitudes truncated at {edit.amplitude:g} {axis.unit}"
        elif edit.name == "omitted":
            left_out = cycles.total - edit.spectrum.total
            what = (
                f"{left_out:,.0f} cycles a pass omitted, of amplitudes under {edit.amplitude:g} {axis.unit}"
            )
        sources.changed(axis.name, what, damage_ratio(edit.spectrum, cycles, slope=slope))
        cycles = edit.spectrum
    return cycles


def _read_blocks(path: Path, sources: Sources) -> tuple[tuple[Block, ...], str | None]:
    """The blocks of a table, and the unit of their levels."""
    table = read_table(path, ["cycles"], [*_LEVEL_COLUMNS, *_COLUMN_UNITS])
    sources.note(path, table.notes)
    if len(table) > 1000:
        raise InputError(f"{path} has {len(table)} blocks; the limit is 1000. Give it as a matrix.")
    units = {unit for name in _LEVEL_COLUMNS if (unit := table.units.get(name))}
    if len(units) > 1:
        raise InputError(f"{path} gives its levels in {' and '.join(sorted(units))}. Use one unit.")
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
            blocks.append(Block.model_validate(cells))
        except ValidationError as error:
            problem = error.errors()[0]
            cause = (
                problem["msg"]
                .removeprefix("Value error, ")
                .replace("Input", "".join(map(str, problem["loc"])))
            )
            raise InputError(f"{table.where(row)}: {cause}.") from None
    if not blocks:
        raise InputError(f"{path} holds no cycles.")
    return tuple(blocks), next(iter(units), None)


def whole_totals(cycles: Cycles, axis: Axis, sources: Sources) -> Cycles:
    """The cycles of a whole stage with whole counts, row for row."""
    whole = whole_cycles(cycles, sources.acceptance.slope, axis.name)
    _tell_of_rounding(whole, cycles, axis, sources)
    return whole


def _tell_of_rounding(whole: Cycles, cycles: Cycles, axis: Axis, sources: Sources) -> None:
    kept = damage_ratio(whole, cycles, slope=sources.acceptance.slope)
    if abs(kept - 1) > _ROUNDING_WORTH_A_WORD / 10:
        sources.changed(axis.name, "fractional counts rounded over all passes", kept)
    if abs(kept - 1) > _ROUNDING_WORTH_A_WORD:
        sources.warn(
            f"rounded to whole cycles, {axis.name} gets {100 * kept:.1f} % of the damage that its fractional "
            "counts stand for. More passes bring that nearer to 100 %."
        )


def _tell_of_join(join: Cycles, played: Cycles, cycles: Cycles, axis: Axis, sources: Sources) -> None:
    kept = damage_ratio(played, cycles, slope=sources.acceptance.slope)
    levels = f"from {join.low[0]:g} to {join.high[0]:g} {axis.unit}"
    sources.changed(axis.name, f"one cycle {levels} added to join the others", kept)
    if abs(kept - 1) > _ROUNDING_WORTH_A_WORD:
        sources.warn(
            f"no cycle of {axis.name} spans all the others, so one {levels} is added to join them. With it, "
            f"the target has {100 * kept:.1f} % of the matrix's damage. "
            "More passes bring that nearer to 100 %."
        )


def mixed_track(row: int, levels: Levels, passes: int, seed: int, sources: Sources) -> MixedTrack:
    axis, cycles = sources.stand.axes[row], levels.cycles.merged().times(passes)
    whole, join = whole_and_join(cycles, sources.acceptance.slope, axis.name)
    played = whole + join
    if len(join):
        _tell_of_join(join, played, cycles, axis, sources)
    else:
        _tell_of_rounding(played, cycles, axis, sources)
    from_low, pace = starts_low(axis, float(played.low.min()), float(played.high.max())), pace_of(axis)
    return MixedTrack(row, pace, Mixture(played, passes, seed, pace, from_low=from_low), from_low=from_low)
