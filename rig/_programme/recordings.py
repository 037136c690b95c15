"""Loads that are given as a sequence: recordings and lists of peaks."""

from collections.abc import Mapping, Sequence

import numpy as np

from rig._programme.layout import pieces_in
from rig._programme.limits import pace_of
from rig._programme.sources import Sources, check_usable, scaling, starts_low, tidy
from rig._programme.spec import Load, StageTable
from rig._stand.model import Axis
from synth._arrays import Floats
from synth._counting.stream import count_cycles, turning_points
from synth._errors import InputError
from synth._files.recording import open_recording
from synth._sequences.replay import ReplayTrack, TooLong, Trace, followable
from synth._sequences.time_editing import without_quiet
from synth._sequences.tracks import PeakList
from synth._spectra.equivalent import damage_ratio

_MOST_SAMPLES = 10_000_000  # of a channel: a replay is held in memory


def read_load(load: Load, axis: Axis, sources: Sources) -> Trace | Floats:
    """In the channel's unit; bare values if there is no time base."""
    if load.recording is None:
        return tidy(np.array(load.peaks) * load.scale + load.offset, axis)
    recording = open_recording(path := sources.file(load.recording))
    channel = recording.pick(None if load.column is None else str(load.column))
    chunks, length = [np.empty(0)], 0
    for chunk in recording.chunks(channel):
        chunks.append(chunk)
        if (length := length + len(chunk)) > _MOST_SAMPLES:
            raise InputError(
                f"{path} has more than the {_MOST_SAMPLES:,} samples that a replay can hold. Count it with "
                "`rig count` and play the matrix, or split the file."
            )
    if length < 2:
        raise InputError(f"{path} holds fewer than two samples.")
    scale, offset = scaling(load, axis, channel.unit, path, sources)
    values = tidy(np.concatenate(chunks) * scale + offset, axis)
    if load.rate is not None and channel.rate is not None and abs(load.rate / channel.rate - 1) > 1e-3:
        sources.warn(f"{path.name} says {channel.rate:g} Hz, but is played as {load.rate:g} Hz.")
    times = recording.times(channel) if load.rate is None else np.arange(length) / load.rate
    sources.note(path, recording.notes)
    if times is None and load.lowpass is not None:
        raise InputError(f"{path} has no time base, so lowpass needs rate, its samples a second.")
    return values if times is None else Trace(times - times[0], values)


def peak_list(row: int, load: Load, values: Floats, sources: Sources) -> PeakList:
    axis = sources.stand.axes[row]
    low, high = float(values.min()), float(values.max())
    check_usable(axis, low, high, load.offset, "recording" if load.recording else "peaks")
    if load.recording and len(turning_points(values)) < 0.9 * len(values):
        values = values[turning_points(values, sources.acceptance.gate * axis.span)]
        sources.warn(
            f"{load.recording} has no time base, so {axis.name} plays its {len(values):,} turning points "
            "at the stand's pace. Give rate to keep the waveform, and the phase between channels."
        )
    return PeakList(row, pace_of(axis), values, from_low=starts_low(axis, low, high))


def replay_track(loads: Mapping[int, tuple[Load, Trace]], table: StageTable, sources: Sources) -> ReplayTrack:
    """All timed recordings of a stage, by axis."""
    axes, rate = [sources.stand.axes[row] for row in loads], sources.stand.rate
    traces = [_prepared(*own, axis, table, sources) for own, axis in zip(loads.values(), axes, strict=True)]
    lengths = [float(trace.times[-1]) for trace in traces]
    if max(lengths) - min(lengths) > 0.01 * max(lengths) + 2 * max(trace.interval for trace in traces):
        raise InputError(
            f"the recordings last from {min(lengths):g} to {max(lengths):g} s, but are played together. "
            "Cut them to one length with end."
        )
    if table.keep_damage is not None:
        whole, traces = traces, without_quiet(traces, table.keep_damage, sources.acceptance.slope)
        what = f"quiet stretches cut, from {max(lengths):.1f} s to {traces[0].times[-1]:.1f} s"
        for axis, before, after in zip(axes, whole, traces, strict=True):
            sources.changed(axis.name, what, _kept(after, before, sources))
    paces, gates = [pace_of(axis) for axis in axes], [sources.acceptance.gate * axis.span for axis in axes]
    try:
        line = followable(traces, list(loads), paces, gates, rate, _MOST_SAMPLES)
    except TooLong as error:
        raise InputError(
            f"at the stand's pace a pass takes {error.args[0]:,.0f} s, but a replay can hold "
            f"{_MOST_SAMPLES / rate:,.0f} s.\n"
            f"Shorten it with lowpass, keep_damage or end, or split it into stages."
        ) from None
    recorded = max(trace.times[-1] + trace.interval for trace in traces)
    if line.samples / rate - recorded >= 0.05:
        sources.changed(
            _names(axes),
            f"slowed where the stand cannot follow, from {recorded:.1f} s to {line.samples / rate:.1f} s",
        )
    return ReplayTrack(line, paces, rate, pieces_in(line.samples / rate))


def _prepared(load: Load, trace: Trace, axis: Axis, table: StageTable, sources: Sources) -> Trace:
    length = float(trace.times[-1])
    if max(table.start + 2 * trace.interval, table.end or 0.0) > length + 1.5 * trace.interval:
        raise InputError(f"start and end must lie within the {length:g} s of {load.recording}.")
    if table.start or table.end:
        whole, trace = trace, trace.between(table.start, min(table.end or length, length))
        what = f"only {table.start:g} s to {table.end or length:g} s played"
        sources.changed(axis.name, what, _kept(trace, whole, sources))
    if load.lowpass is not None:
        if load.lowpass >= 0.5 / trace.interval:
            raise InputError(
                f"the lowpass of {axis.name} ({load.lowpass:g} Hz) must stay under half the rate of "
                f"{load.recording} ({1 / trace.interval:g} Hz)."
            )
        whole, trace = trace, trace.low_passed(load.lowpass)
        trace = Trace(trace.times, tidy(trace.values, axis))
        sources.changed(axis.name, f"low-passed at {load.lowpass:g} Hz", _kept(trace, whole, sources))
    check_usable(axis, trace.values.min(), trace.values.max(), load.offset, "recording")
    return trace


def _kept(after: Trace, before: Trace, sources: Sources) -> float | None:
    cycles = count_cycles(before.values)
    if not len(cycles):
        return None
    return damage_ratio(count_cycles(after.values), cycles, slope=sources.acceptance.slope)


def _names(axes: Sequence[Axis]) -> str:
    return ", ".join(axis.name for axis in axes)
