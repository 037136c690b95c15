"""A test file, checked against a stand and ready to be played."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count, pairwise
from pathlib import Path
from types import MappingProxyType

import numpy as np

from rig._programme import format1
from rig._programme.detectors import stand_for
from rig._programme.layout import Layout
from rig._programme.limits import sum_bounds
from rig._programme.load_files import LoadFile
from rig._programme.loads import hold
from rig._programme.outputs import Conditions
from rig._programme.piece import Infeasible, free_piece
from rig._programme.reading import read_test
from rig._programme.series import Particulars, for_specimen
from rig._programme.signed import on_both_lines, signed_tracks
from rig._programme.sources import LoadEdit, Sources
from rig._programme.spec import Close, Load, StageTable, Test, Until
from rig._programme.stage import Playlist, Stage
from rig._programme.vetting import duration, vetted
from rig._stand import Stand
from synth._cycles import Cycles
from synth._errors import InputError
from synth._files import listed, quoted, suggestion
from synth._sequences import BlockTrack, CountedTrack, Digest, PeakList, ReplayTrack, Track, next_seed

RULES = 2  # of playing and judging. A run keeps those of the format that it began in
_MOST_STAGES = 10_000  # with groups unrolled
_BESIDE_A_REPLAY = 0.85  # the share of its time that another load may need, since it cannot wait


@dataclass(frozen=True, eq=False)
class Programme:
    test: Test
    stand: Stand
    files: dict[str, Path]  # by the path that the test file gives
    stages: Sequence[Stage]  # as played
    seconds: float
    warnings: tuple[str, ...]
    changes: tuple[LoadEdit, ...]
    notes: tuple[str, ...]  # on how files were read
    rules: int = RULES
    load_files: tuple[LoadFile, ...] = ()
    amendments: int = 0  # that have been worked into it

    @property
    def warm_ups(self) -> int:
        """How many stages come before the test proper, and so before identification."""
        proper = (n for n, stage in enumerate(self.stages) if not stage.until and stage.inspection is None)
        first = next(proper, len(self.stages))
        return first if any(stage.until for stage in self.stages[:first]) else 0

    def target(self, axis: int, passes: Mapping[int, int] = MappingProxyType({})) -> Cycles:
        """The whole test on one axis, closed by repetition. `passes` are those of stages that ended early."""
        stages = [(number, stage) for number, stage in enumerate(self.stages) if stage.inspection is None]
        return Digest.joined(stage.digest(axis, passes.get(number)) for number, stage in stages).cycles()

    def pays_for_unloads(self, axis: int) -> bool:
        """It does if all its cycles but a warm-up's close on damage. Otherwise they are reported apart."""
        return {stage.closes[axis] for stage in self.stages if axis in stage.closes and not stage.until} == {
            "damage"
        }

    def with_unloads(self, axis: int, passes: Mapping[int, int] = MappingProxyType({})) -> Cycles:
        """The target as the specimen must feel it: from idle, and back there for each pause."""
        idle = Digest(Cycles(), np.array([self.stand.axes[axis].idle]))
        parts = [idle]
        for number, stage in enumerate(self.stages):
            parts += [idle] * stage.from_idle
            parts.append(stage.digest(axis, passes.get(number)) if stage.inspection is None else idle)
        return Digest.joined(parts).cycles()

    def extremes(self, axis: int) -> tuple[float, float]:
        each = [stage.digest(axis).extremes() for stage in self.stages if stage.inspection is None]
        return min(low for low, _ in each), max(high for _, high in each)


def load_programme(
    test_path: Path,
    stand: Stand,
    *,
    locate: Callable[[str], Path] | None = None,
    particulars: Particulars | None = None,
    rules: int = RULES,
) -> Programme:
    """`locate` finds the files that the test names; without it they lie relative to the test file."""
    test = for_specimen(read_test(test_path, stand), stand, particulars)
    stand = stand_for(test, stand, test_path)
    beside = locate or (lambda written: test_path.parent / written.replace("\\", "/"))
    sources = Sources(test_path, stand, test.acceptance, beside)
    if (played := _stages_in(test.stage)) > _MOST_STAGES:
        raise InputError(f"{test_path}: its groups make {played:,} stages; the limit is {_MOST_STAGES:,}.")
    try:
        if test.control.model is not None:
            sources.file(test.control.model)
    except InputError as error:
        raise InputError(f"{test_path}, control.model: {error}") from None
    try:
        drafts = _conditioned(_unrolled(test.stage, count(1), test.seed, sources, rules), sources)
    except InputError as error:
        if test.load_factor == 1:
            raise
        raise InputError(f"{error}\nThese loads include the load factor of {test.load_factor:g}.") from None
    stages = _settled(format1.closed(drafts) if rules == 1 else [stage for _, stage in drafts], sources)
    seconds = sum(stage.seconds for stage in stages) + _moves(stages, sources) + _ramps(stages, stand)
    warnings, notes = (tuple(dict.fromkeys(texts)) for texts in (sources.warnings, sources.notes))
    return Programme(
        test,
        stand,
        sources.files,
        stages,
        seconds,
        warnings,
        tuple(sources.changes),
        notes,
        rules,
        tuple(sources.load_files),
    )


def _stages_in(tables: Sequence[StageTable]) -> int:
    return sum(table.repeat * _stages_in(table.stage) if table.stage else 1 for table in tables)


Draft = tuple[StageTable, Stage]


def _unrolled(
    tables: Sequence[StageTable], numbers: Iterator[int], seed: int, sources: Sources, rules: int
) -> list[Draft]:
    drafts: list[Draft] = []
    for table in tables:
        if table.stage:
            within = _unrolled(table.stage, numbers, seed, sources, rules)
            for turn in range(1, table.repeat + 1):
                which = f" ({table.name or 'round'} {turn} of {table.repeat})" if table.repeat > 1 else ""
                drafts += [(own, replace(stage, name=stage.name + which)) for own, stage in within]
            continue
        number = next(numbers)
        sources.stage = table.name or ("Inspection" if table.inspection else f"Stage {number}")
        try:
            drafts.append((table, _stage(table, next_seed(seed, number << 32), sources, rules)))
        except InputError as error:
            place = quoted(table.name) if table.name else number
            raise InputError(f"{sources.path}, stage {place}: {error}") from None
    return drafts


def _conditioned(drafts: Sequence[Draft], sources: Sources) -> list[Draft]:
    """For an inspection the slow outputs are at idle, and then they come back."""
    stand, conditioned = sources.stand, list[Draft]()
    held = Conditions.usual(stand)
    for table, stage in drafts:
        try:
            held = held.then(table.set, table.wait, stand)
        except InputError as error:
            raise InputError(f"{sources.path}, stage {quoted(stage.name)}: {error}") from None
        if stage.inspection is not None:
            stage = replace(stage, conditions=Conditions.at_idle(stand))
        else:
            before = conditioned[-1][1] if conditioned else None
            from_idle = bool(
                before and before.inspection is None and held.need_idle(before.conditions, stand)
            )
            stage = replace(stage, conditions=held, from_idle=from_idle)
        conditioned.append((table, stage))
    return conditioned


def _stage(table: StageTable, seed: int, sources: Sources, rules: int) -> Stage:
    stand = sources.stand
    if table.inspection is not None:
        at_idle = _staying(stand, [axis.idle for axis in stand.axes])
        return Stage(sources.stage, at_idle, 0.0, "damage", inspection=table.inspection)
    if table.until is not None:
        _check_until(table.until, stand)
    tracks, signed = signed_tracks(table, seed, sources)
    loads = {row: table.load[axis.name] for row, axis in enumerate(stand.axes) if axis.name in table.load}
    if rules > 1:
        tracks = [_counted(track, loads.get(track.rows[0]), table) for track in tracks]
    layout, pairs = _layout(table, tracks, sources), [set(load.lines) for load in signed]
    # Two lines that carry one difference are never loaded at once.
    bounds = [bound for bound in sum_bounds(stand) if set(bound.rows) not in pairs]
    playlist = Playlist(on_both_lines(tracks, signed, stand), layout, bounds, table.seconds or 0.0)
    playlist = vetted(playlist, sources, warm_up=table.until is not None)
    stage = Stage(sources.stage, playlist, duration(playlist, stand.rate), "counts", table.until)
    leaders = {row: load if load.lock is None else table.load[load.lock] for row, load in loads.items()}
    lines = [row for load in signed for row in load.lines]
    closes = {row: _close(leaders[row], table) for row in loads if stage.loaded[row]}
    closes |= {row: "counts" for row in lines if stage.loaded[row]}
    named = [*loads, *(row for row in lines if stage.entry[row] != stand.axes[row].idle)]
    holds = {row: float(stage.entry[row]) for row in named if row not in closes}
    cycled = tuple(load for load in signed if closes.keys() & load.lines)
    close: Close = "damage" if "damage" in [*closes.values(), *(load.close for load in cycled)] else "counts"
    return replace(stage, close=close, closes=closes, holds=holds, signed=cycled)


def _staying(stand: Stand, levels: Sequence[float]) -> Playlist:
    return Playlist([hold(stand, row, level) for row, level in enumerate(levels)], Layout(0), ())


def _close(load: Load, table: StageTable) -> Close:
    return table.close or ("counts" if load.blocks or load.peaks else "damage")


def _counted(track: Track, load: Load | None, table: StageTable) -> Track:
    """With steps, if it closes on counts and has a sequence of its own."""
    if load is None or _close(load, table) != "counts":
        return track
    if isinstance(track, PeakList) and load.peaks:
        return CountedTrack.of_peaks(track, table.repeat) or track
    return CountedTrack.of_blocks(track) if isinstance(track, BlockTrack) else track


def _check_until(until: Until, stand: Stand) -> None:
    if until.channel not in stand.channel:
        raise InputError(
            f"until names {quoted(until.channel)}, which the stand does not have."
            f"{suggestion(until.channel, stand.channel)} It has {listed(list(stand.channel))}."
        )
    channel, level = stand.channel[until.channel], until.above or until.below or 0.0
    waits = f"until waits for {until.channel} to reach {level:g} {channel.unit}"
    if not channel.range[0] <= level <= channel.range[1]:
        raise InputError(
            f"{waits}, but it measures {channel.range[0]:g} to {channel.range[1]:g} {channel.unit}."
        )
    for limit in stand.limit:
        if limit.channel == until.channel and limit.action != "warn":
            edge = limit.below if until.above is None else limit.above
            if edge is not None and (level <= edge if until.above is None else level >= edge):
                raise InputError(f"{waits}, but the stand {limit.action}s at {edge:g} {channel.unit}.")


def _layout(table: StageTable, tracks: Sequence[Track], sources: Sources) -> Layout:
    seconds = max(table.seconds or 0.0, *(track.seconds for track in tracks))
    if not seconds:
        raise InputError("no channel has cycles, so give seconds, the time for which the loads are held.")
    replay = next((track for track in tracks if isinstance(track, ReplayTrack)), None)
    if replay and table.seconds:
        raise InputError("a recording keeps its own time, so seconds does not go with it.")
    for track in tracks:
        name = sources.stand.axes[track.rows[0]].name
        if replay and track is not replay and track.seconds > _BESIDE_A_REPLAY * replay.seconds:
            raise InputError(
                f"{name} needs {track.seconds:.3g} s a pass, but beside a recording of "
                f"{replay.seconds:.3g} s it has {_BESIDE_A_REPLAY * replay.seconds:.3g} s.\n"
                "Give it fewer cycles, or a stage of its own."
            )
        if isinstance(track, BlockTrack) and track.paced and track.seconds < 0.97 * seconds:
            sources.warn(
                f"at its frequency {name} needs {track.seconds:.3g} s of a pass of {seconds:.3g} s. "
                "It plays in bursts, and rests between them."
            )
    longest = max(track.longest for track in tracks)
    return Layout.of(table.repeat, seconds, longest, tuple(replay.edges.tolist()) if replay else ())


def _settled(drafts: Sequence[Stage], sources: Sources) -> list[Stage]:
    """Inspections add nothing to the target: they stay on the levels before them."""
    if all(stage.inspection is not None for stage in drafts):
        raise InputError(f"{sources.path} has only stops for inspection, and no load.")
    stages: list[Stage] = []
    for stage in drafts:
        if stage.inspection is not None and stages:
            stage = replace(stage, playlist=_staying(sources.stand, stages[-1].entry.tolist()))
        stages.append(stage)
    return stages


def _ramps(stages: Sequence[Stage], stand: Stand) -> float:
    """Seconds that the slow outputs take."""
    each = [Conditions.at_idle(stand), *(stage.conditions for stage in stages), Conditions.at_idle(stand)]
    return sum(after.ramp_seconds(before, stand) for before, after in pairwise(each))


def _moves(stages: Sequence[Stage], sources: Sources) -> float:
    """Seconds from each stage to the next."""
    stand, samples = sources.stand, 0
    for before, after in pairwise(stage for stage in stages if stage.inspection is None):
        if (before.entry != after.entry).any():
            try:
                samples += free_piece(
                    stand, stand.rate, list(np.column_stack([before.entry, after.entry]))
                ).samples()
            except Infeasible as error:
                raise InputError(
                    f"{sources.path}: no move from stage {quoted(before.name)} to {quoted(after.name)} "
                    f"keeps {error}."
                ) from None
    return samples / stand.rate
