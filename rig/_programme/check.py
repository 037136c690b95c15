"""What can be said about a test before it runs, as plain data."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rig._programme.limits import Edge, edges
from rig._programme.load_files import LoadFile
from rig._programme.order import OrderRow, order_rows
from rig._programme.outputs import Conditions
from rig._programme.phase import phase_warnings
from rig._programme.programme import Programme
from rig._programme.sources import LoadEdit
from rig._programme.spec import PLACEABLE_GATES
from rig._programme.storage import bytes_a_second
from rig._programme.unloads import unload_warnings
from synth._cycles import Cycles
from synth._spectra import damage_ratio

_SMALL_WORTH_A_WORD = 0.01  # of the damage
_RIPPLE_WORTH_A_WORD = 1.01


@dataclass(frozen=True)
class StageFacts:
    name: str
    kind: str  # "load", "warm-up" or "inspection"
    passes: int  # of a warm-up, the most
    seconds: float
    close: str
    conditions: str  # its slow outputs and what it waits for, if any stage states them


@dataclass(frozen=True)
class ChannelFacts:
    name: str
    unit: str
    cycles: float
    damage: float  # Σ n·rangeᵏ
    largest_range: float
    lowest: float
    highest: float
    usable: tuple[float, float]
    small_damage: float  # the share in cycles too small to be placed


@dataclass(frozen=True)
class LimitFacts:
    """A limit on commanded channels, and how near the test comes."""

    label: str
    unit: str
    side: str  # "above" or "below"
    level: float
    action: str
    peak: float  # for a sum, about the most that it may come to
    retimed: bool  # channels may have to wait for each other


@dataclass(frozen=True)
class Preparation:
    """Identification, as the specimen will feel it."""

    seconds: float
    after_stage: str | None  # the warm-up that comes before it
    loads: dict[str, tuple[float, float]]  # the lowest and highest of each channel


@dataclass(frozen=True)
class CheckResult:
    test: str
    stand: str
    virtual: bool
    seconds: float  # without preparation, inspections and top-up
    slope: float
    disk_bytes: int | None  # None if signals are kept only around events
    stages: tuple[StageFacts, ...]
    channels: tuple[ChannelFacts, ...]
    limits: tuple[LimitFacts, ...]
    changes: tuple[LoadEdit, ...]
    notes: tuple[str, ...]  # on how files were read
    warnings: tuple[str, ...]
    order: tuple[OrderRow, ...]
    load_files: tuple[LoadFile, ...]
    # Only the engine can tell these:
    preparation: Preparation | None = None
    model_check_seconds: float = 0.0  # of a saved model, in place of identification
    rehearsals: int = 0  # at further values of the slow outputs, such as shaft speeds
    rehearsal_seconds: float = 0.0  # of them all
    preparation_seconds: float = 0.0  # all that is played beside the programme to get to know the stand


def examine(programme: Programme) -> CheckResult:
    test, stand = programme.test, programme.stand
    targets = [programme.target(axis) for axis in range(len(stand.axes))]
    channels = tuple(_channel(programme, axis, target) for axis, target in enumerate(targets))
    usual = Conditions.usual(stand)
    stated = any(stage.conditions != usual for stage in programme.stages if stage.inspection is None)
    return CheckResult(
        test=test.name,
        stand=stand.name,
        virtual=stand.virtual,
        seconds=programme.seconds,
        slope=test.acceptance.slope,
        disk_bytes=None
        if test.recording.keep == "events"
        else round(programme.seconds * bytes_a_second(programme)),
        stages=tuple(
            StageFacts(
                stage.name,
                "inspection" if stage.inspection else "warm-up" if stage.until else "load",
                stage.passes,
                stage.seconds,
                stage.close,
                stage.conditions.text(stand) if stated else "",
            )
            for stage in programme.stages
        ),
        channels=channels,
        limits=tuple(_limit(programme, edge) for edge in edges(stand)),
        order=tuple(order_rows(programme)),
        load_files=programme.load_files,
        changes=programme.changes,
        notes=programme.notes,
        warnings=(
            *programme.warnings,
            *phase_warnings(programme),
            *_holds_at_idle(programme),
            *_units_left_out(programme),
            *(
                text
                for axis, own in enumerate(targets)
                for text in _warnings(programme, axis, own, channels[axis])
            ),
        ),
    )


def _placeable(programme: Programme, axis: int) -> float:
    """The smallest range that is."""
    return PLACEABLE_GATES * programme.test.acceptance.gate * programme.stand.axes[axis].span * (1 - 1e-9)


def _channel(programme: Programme, number: int, target: Cycles) -> ChannelFacts:
    axis, slope = programme.stand.axes[number], programme.test.acceptance.slope
    small = target[target.ranges < _placeable(programme, number)]
    lowest, highest = programme.extremes(number)
    return ChannelFacts(
        axis.name,
        axis.unit,
        target.total,
        target.pseudo_damage(slope),
        float(target.ranges.max(initial=0.0)),
        lowest + 0.0,  # never -0
        highest + 0.0,
        axis.usable,
        damage_ratio(small, target, slope=slope) if len(small) else 0.0,
    )


def _limit(programme: Programme, edge: Edge) -> LimitFacts:
    bound, peak, retimed = edge.bound, -np.inf, False
    for playlist, stage in {s.playlist: s for s in programme.stages if s.inspection is None}.items():
        levels = dict(enumerate(np.array(playlist.extremes())))
        in_turn = any(set(load.lines) == set(bound.rows) for load in stage.signed)
        worst = bound.unavoidable(levels) if in_turn else bound.worst(levels)
        for kept in playlist.bounds:
            if (set(kept.rows), kept.sign) == (set(bound.rows), bound.sign) and worst > kept.at(1.0):
                unavoidable = kept.unavoidable(levels)
                retimed |= kept not in playlist.peaks and unavoidable < worst
                worst = playlist.peaks.get(kept, min(worst, kept.kept_within(unavoidable)))
        peak = max(peak, worst)
    side = "above" if bound.sign > 0 else "below"
    return LimitFacts(edge.label, edge.unit, side, edge.level, edge.action, bound.sign * peak + 0.0, retimed)


def _holds_at_idle(programme: Programme) -> Iterator[str]:
    """At the end of its usable range a channel cannot be driven against what the others do to it."""
    for row, axis in enumerate(programme.stand.axes):
        beside_others = (stage for stage in programme.stages if len(stage.closes) + len(stage.holds) > 1)
        if axis.idle in axis.usable and any(stage.holds.get(row) == axis.idle for stage in beside_others):
            yield (
                f"{axis.name} is to hold {axis.idle:g} {axis.unit}, the end of its usable range. The other "
                "loads can push it past that, which counts as overshoot. Leave the hold out: it then stays "
                "at idle, and is not judged."
            )


def _units_left_out(programme: Programme) -> Iterator[str]:
    """Values in kNm that are taken as Nm keep every limit, and test nothing."""
    gates = {axis.name: programme.test.acceptance.gate * axis.span for axis in programme.stand.axes}
    for file in programme.load_files:
        largest = max(abs(file.lowest), abs(file.highest))
        if file.file_unit is None and 0 < largest < gates.get(file.channel, 0):
            yield (
                f'Stage "{file.stage}", {file.channel}: {file.file} states no unit, and its largest load is '
                f"only {largest:.4g} {file.unit}. If its values are in another unit, add the key unit "
                "to this load."
            )


def _warnings(programme: Programme, number: int, target: Cycles, facts: ChannelFacts) -> Iterator[str]:
    if not any(stage.loaded[number] for stage in programme.stages):
        return
    axis, acceptance, cardan = programme.stand.axes[number], programme.test.acceptance, programme.stand.cardan
    if facts.small_damage > _SMALL_WORTH_A_WORD:
        yield (
            f"{axis.name}: {100 * facts.small_damage:.0f} % of the damage lies in cycles with a range under "
            f"{_placeable(programme, number):.4g} {axis.unit}, which the count may miss. "
            "Check the levels and their unit. If they are right, lower gate under [acceptance]."
        )
    if programme.pays_for_unloads(number):
        yield from unload_warnings(programme, number, target)
    if cardan is not None and cardan.channel == axis.name:
        factor = cardan.damage_factor(target, acceptance.slope, axis.unit)
        if factor > _RIPPLE_WORTH_A_WORD:
            yield f"{axis.name}: the ripple of the cardan shaft can multiply the damage by {factor:.3g}."
