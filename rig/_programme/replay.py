"""The timed recordings of a stage: put on one clock, edited as the test says, and fitted to the stand."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from rig._programme.layout import pieces_in
from rig._programme.limits import pace_of
from rig._programme.sources import Sources, check_usable, tidy
from rig._programme.spec import Load, StageTable
from rig._stand import Axis
from synth._errors import InputError
from synth._files import delays
from synth._rules import format_1
from synth._sequences import (
    WINDOW,
    LoadTrace,
    ReplayTrack,
    Spool,
    TooLong,
    chunks_of,
    damage_kept,
    extremes_of,
    followable,
    pauses_in,
    shared_pauses,
    without_quiet,
)

_MOST_SAMPLES = 200_000_000  # of a pass; each takes 8 bytes of temporary disk space for each channel
_DATED = 1e8  # seconds; a later start is a date, and can be compared with those of other files
_TOGETHER = 1.5  # sample intervals by which a channel may start late without anything being cut
_SHORTEST_PAUSE = 2.0  # seconds; a shorter one is a drop-out, and keeps its time


@dataclass(frozen=True, eq=False)
class _Member:
    axis: Axis
    load: Load
    trace: LoadTrace

    def edited(self, trace: LoadTrace, what: str, sources: Sources) -> "_Member":
        sources.changed(self.axis.name, what, damage_kept(trace, self.trace, sources.acceptance.slope))
        return replace(self, trace=trace)


def replay_track(
    loads: Mapping[int, tuple[Load, LoadTrace]], table: StageTable, sources: Sources
) -> ReplayTrack:
    """All timed recordings of a stage, by axis."""
    members = [_Member(sources.stand.axes[row], *own) for row, own in loads.items()]
    if table.align and not format_1():
        members = _aligned(members, sources)
    members = [_between(member, table, sources) for member in members]
    lengths = [member.trace.end for member in members]
    if max(lengths) - min(lengths) > 0.01 * max(lengths) + 2 * max(m.trace.interval for m in members):
        raise InputError(
            f"the recordings last from {min(lengths):g} to {max(lengths):g} s, but are played together. "
            "Cut them to one length with end."
        )
    if not format_1():
        members = _without_pauses(members, sources)
    members = [_low_passed(member, sources) for member in members]
    for member in members:
        check_usable(member.axis, *extremes_of(member.trace.values), member.load.offset, "recording")
    if table.keep_damage is not None:
        whole = [member.trace for member in members]
        traces = without_quiet(whole, table.keep_damage, sources.acceptance.slope)
        what = f"quiet parts cut, from {max(own.end for own in whole):.1f} s to {traces[0].end:.1f} s"
        members = [member.edited(trace, what, sources) for member, trace in zip(members, traces, strict=True)]
    return _fitted(members, list(loads), sources)


def _aligned(members: Sequence[_Member], sources: Sources) -> list[_Member]:
    """Channels on one clock are cut to the time in which all of them were recorded."""
    clocks: dict[object, list[_Member]] = {}
    dated = [member for member in members if (member.trace.start or 0) > _DATED]
    for member in members:
        if member.trace.start is not None:
            file = sources.files[str(member.load.recording)].resolve()
            shared = member in dated and _common_time(dated)[2] > 0
            clocks.setdefault("date" if shared else (file, member in dated), []).append(member)
    aligned = {member.axis.name: member for member in members}
    for group in clocks.values():
        late, begin, length = _common_time(group)
        if not any(late):
            continue
        if length <= 0:
            raise InputError(
                f"{_names(group)} were not recorded at the same time: their starts in "
                f"{group[0].load.recording} lie {max(late):g} s apart. "
                "To play each from its own start, give the stage align = false."
            )
        for member, delay in zip(group, late, strict=True):
            start, trace = begin - delay, member.trace
            if begin:
                what = (
                    f"aligned by its start time: only {max(start, 0):g} s to {start + length:g} s played, "
                    "when all channels were recorded"
                )
                aligned[member.axis.name] = member.edited(trace.between(start, start + length), what, sources)
            elif delay:
                sources.changed(member.axis.name, f"aligned by its start time, which is {delay:g} s later")
                aligned[member.axis.name] = replace(member, trace=trace.between(start, trace.end))
        if length < 0.9 * (longest := max(member.trace.end for member in group)) and begin:
            sources.warn(
                f"{_names(group)} start up to {max(late):g} s apart, so only {length:g} s of {longest:g} s "
                "are played. If their clocks were wrong, give the stage align = false."
            )
    return list(aligned.values())


def _common_time(members: Sequence[_Member]) -> tuple[list[float], float, float]:
    """Each one's delay; when all are being recorded; and for how long."""
    late = delays([member.trace.start for member in members])
    pairs = list(zip(members, late, strict=True))
    begin = max(delay * (delay > _TOGETHER * member.trace.interval) for member, delay in pairs)
    return late, begin, min(delay + member.trace.end for member, delay in pairs) - begin


def _between(member: _Member, table: StageTable, sources: Sources) -> _Member:
    trace = member.trace
    if max(table.start + 2 * trace.interval, table.end or 0.0) > trace.end + 1.5 * trace.interval:
        raise InputError(f"start and end must lie within the {trace.end:g} s of {member.load.recording}.")
    if not (table.start or table.end):
        return member
    what = f"only {table.start:g} s to {table.end or trace.end:g} s played"
    return member.edited(trace.between(table.start, min(table.end or trace.end, trace.end)), what, sources)


def _without_pauses(members: Sequence[_Member], sources: Sources) -> list[_Member]:
    pauses = shared_pauses([pauses_in(member.trace) for member in members])
    pauses = pauses[pauses[:, 1] - pauses[:, 0] >= _SHORTEST_PAUSE]
    if len(pauses):
        seconds = float(np.diff(pauses).sum())
        joint = min(_SHORTEST_PAUSE / 2, *((m.trace.end - seconds) / len(m.trace.times) for m in members))
        many = f"{len(pauses)} pause{'s' * (len(pauses) > 1)}"
        sources.changed(_names(members), f"{many} of the logger cut out, {seconds:.6g} s in all")
        members = [replace(m, trace=m.trace.without(pauses[:, 0], pauses[:, 1], joint)) for m in members]
    for member in members:
        if len(gaps := pauses_in(member.trace)):
            start, stop = gaps[np.argmax(np.diff(gaps))]
            sources.warn(
                f"{member.load.recording} lacks samples for {member.axis.name} in {len(gaps)} "
                f"place{'s' * (len(gaps) > 1)}, for up to {stop - start:.4g} s (from {start:.6g} s). "
                "The load moves evenly across them."
            )
    return list(members)


def _low_passed(member: _Member, sources: Sources) -> _Member:
    if (hertz := member.load.lowpass) is None:
        return member
    if hertz >= 0.5 / member.trace.interval:
        raise InputError(
            f"the lowpass of {member.axis.name} ({hertz:g} Hz) must stay under half the rate of "
            f"{member.load.recording} ({1 / member.trace.interval:g} Hz)."
        )
    trace = member.trace.low_passed(hertz)
    values = Spool(tidy(chunk, member.axis) for chunk in chunks_of(trace.values))
    return member.edited(LoadTrace(trace.times, values), f"low-passed at {hertz:g} Hz", sources)


def _fitted(members: Sequence[_Member], rows: Sequence[int], sources: Sources) -> ReplayTrack:
    rate, traces = sources.stand.rate, [member.trace for member in members]
    paces = [pace_of(member.axis) for member in members]
    gates = [sources.acceptance.gate * member.axis.span for member in members]
    window = math.inf if format_1() else WINDOW  # windows shift a sample here and there
    try:
        parts = followable(traces, rows, paces, gates, rate, _MOST_SAMPLES, window)
        track = ReplayTrack(parts, paces, rate, pieces_in)
    except TooLong as error:
        raise InputError(
            f"at the stand's pace a pass takes at least {error.args[0]:,.0f} s, but a replay can hold "
            f"{_MOST_SAMPLES / rate:,.0f} s.\n"
            f"Shorten it with lowpass, keep_damage or end, or split it into stages."
        ) from None
    recorded = max(trace.end + trace.interval for trace in traces)
    if track.seconds - recorded >= 0.05:
        what = f"slowed where the stand cannot follow, from {recorded:.1f} s to {track.seconds:.1f} s"
        sources.changed(_names(members), what)
    return track


def _names(members: Sequence[_Member]) -> str:
    return ", ".join(member.axis.name for member in members)
