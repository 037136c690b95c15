"""Counting on the values: published cases, pyLife as the oracle, and any chunking."""

import json

import numpy as np
import pytest
from pylife.stress.rainflow import FourPointDetector, LoopValueRecorder

from synth import InputError, count_rainflow
from synth._counting.stream import CycleCounter, count_cycles, turning_points
from synth._files.matrix import read_matrix
from synth._files.recording import open_recording


def pairs(cycles):
    return list(zip(cycles.start.tolist(), cycles.end.tolist(), strict=True))


def spectrum(cycles):
    merged = cycles.merged()
    return dict(zip(pairs(merged), merged.count.tolist(), strict=True))


def pylife(signal, gate=0):
    """A gated count is the ungated one without the cycles that lie within the gate."""
    detector = FourPointDetector(recorder=LoopValueRecorder()).process(signal)
    closed = zip(detector.recorder.values_from, detector.recorder.values_to, strict=True)
    return [(start, end) for start, end in closed if abs(end - start) > gate], detector.residuals


def test_astm_example_with_the_residue_as_halves():
    cycles = count_cycles([-2, 1, -3, 5, -1, 3, -4, 4, -2], residue="half")
    by_range = {size: cycles.count[cycles.ranges == size].sum() for size in cycles.ranges}
    assert by_range == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}


@pytest.mark.parametrize(
    ("chunks", "gate", "closed", "residue"),
    [
        ([[]], 0, [], []),
        ([[3]], 0, [], [3]),
        ([[3, 3, 3, 3]], 0, [], [3]),
        ([[1, 3, 6]], 0, [], [1, 6]),
        ([[0, 5, 1], [], [4, -1]], 0, [(1, 4)], [0, 5, -1]),
        ([[6, 3, 3, 0, 5]], 0, [], [6, 0, 5]),
        ([[0, 4.2, 4.1, 9]], 1, [], [0, 9]),
        ([[0, 5, 4, 9]], 1, [], [0, 9]),
        ([[0, 0.25, -0.5, 5, 4.25, 4.5]], 1, [], [0, -0.5, 5, 4.5]),
        ([[0, 0.5, -0.25, 0.25]], 1, [], [0, 0.25]),
    ],
)
def test_cases_that_other_counters_get_wrong(chunks, gate, closed, residue):
    counter = CycleCounter(gate)
    assert [pair for chunk in chunks for pair in pairs(counter.feed(chunk))] == closed
    assert counter.residue.tolist() == residue


def test_repetition_joins_the_end_to_the_start():
    assert spectrum(count_cycles([0, 8, -8, 0])) == {(-8, 8): 1}


def test_the_gate_applies_across_the_seam_and_to_half_cycles():
    assert spectrum(count_cycles([4, 9, 0, 4.5])) == {(0, 9): 1, (4, 4.5): 1}
    assert spectrum(count_cycles([4, 9, 0, 4.5], gate=1)) == {(0, 9): 1}
    assert spectrum(count_cycles([0, -0.5, 5, 4.5], gate=1, residue="half")) == {(-0.5, 5): 0.5}


def test_any_chunking_agrees_with_pylife_in_order_and_direction(signals, pieces):
    for signal, gate in signals(300):
        counter = CycleCounter(gate)
        closed = [pair for piece in pieces(signal) for pair in pairs(counter.feed(piece))]
        assert closed == pylife(signal, gate)[0]


def test_the_residue_agrees_with_pylife(signals):
    for signal, _ in signals(100):
        counter = CycleCounter()
        counter.feed(signal)
        residue = pylife(signal)[1]
        assert counter.residue.tolist() == residue[np.diff(residue, prepend=np.inf) != 0].tolist()


def test_closing_by_repetition_gives_what_one_more_pass_adds(signals):
    for signal, gate in signals(150):
        counter = CycleCounter(gate)
        counter.feed(np.tile(signal, 2))
        assert spectrum(count_cycles(signal, gate=gate)) == spectrum(counter.feed(signal))


def test_a_restored_counter_continues_exactly(signals, pieces):
    for signal, gate in signals(100):
        whole, resumed, closed = CycleCounter(gate), CycleCounter(gate), []
        for piece in pieces(signal):
            resumed = CycleCounter.restore(json.loads(json.dumps(resumed.state(), allow_nan=False)))
            closed += pairs(resumed.feed(piece))
        assert closed == pairs(whole.feed(signal))
        assert resumed.state() == whole.state()


def test_a_copy_and_a_residue_can_each_be_counted_on():
    counter = CycleCounter(residue=np.array([0.0, 5, 1]))
    assert pairs(counter.copy().feed([4, -1])) == [(1, 4)]
    assert counter.residue.tolist() == [0, 5, 1]
    with pytest.raises(InputError, match="no residue"):
        CycleCounter(residue=np.array([0.0, 5, 1, 4, -1]))


def test_turning_points_hold_the_whole_count(signals):
    assert turning_points([0, 2, 5, 5, 1, 1.5, 0, 3, 3], gate=1).tolist() == [0, 2, 6, 8]
    for signal, gate in signals(150):
        points = signal[turning_points(signal, gate)]
        whole, reduced = CycleCounter(gate), CycleCounter(gate)
        assert pairs(reduced.feed(points)) == pairs(whole.feed(signal))
        assert reduced.residue.tolist() == whole.residue.tolist()
        assert (np.abs(np.diff(points))[1:-1] > gate).all()


def test_a_held_load_leaves_nothing_behind_to_slow_later_chunks():
    counter, noise = CycleCounter(1), np.random.default_rng(0).uniform(-0.4, 0.4, (2000, 20))
    counter.feed([0])
    assert not any(len(counter.feed(chunk)) for chunk in 50 + noise)
    assert counter.state()["points"] == [0]


def test_a_long_dying_swing_is_closed_by_one_large_one():
    swing = np.arange(20_000, 0, -1.0) * np.resize([1, -1], 20_000)
    counter = CycleCounter()
    assert len(counter.feed(swing)) == 0
    assert len(counter.feed([30_000])) == 9_999


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
def test_a_sample_that_is_no_number_is_named(bad):
    counter = CycleCounter()
    counter.feed([0, 5])
    with pytest.raises(InputError, match=f"Sample 3 .* is {bad}"):
        counter.feed([1, bad, 2])
    with pytest.raises(InputError, match="Sample 1 "):
        turning_points([1, bad, 2])


def real_signal(path, channel):
    recording = open_recording(path)
    return recording.read(recording.channels[channel])


@pytest.mark.parametrize(
    ("name", "channel", "closed", "residue", "total", "damage"),
    [
        ("sae_transmission_history.txt", 0, 850, 8, 853.5, 7.642314270935413e16),
        ("truck_load_wafo.mat", 0, 1528, 10, 1532.5, 48.16979333258871),
        ("rfcnt_long_series.csv", 0, 2358, 12, 2363.5, 2.4398974263295334e18),
        ("rpc3_belgian_road_wheel_accel_6ch.rsp", 0, 5150, 60, 5179.5, 250734181.94),
    ],
)
def test_known_counts_of_real_recordings(real_data, name, channel, closed, residue, total, damage):
    signal, counter = real_signal(real_data / name, channel), CycleCounter()
    assert (len(counter.feed(signal)), len(counter.residue)) == (closed, residue)
    cycles = count_cycles(signal, residue="half")
    assert cycles.total == total
    assert cycles.pseudo_damage(5) == pytest.approx(damage, rel=1e-9)


def test_the_long_series_gives_the_published_matrix_but_for_one_tie(real_data):
    signal = real_signal(real_data / "rfcnt_long_series.csv", 0)
    count = count_rainflow(signal, limits=(-2025, 2975), gate=50)
    assert (count.matrix.sum(), len(count.residue)) == (639, 12)
    # rfcnt applies the four-point rule to classes, where one more cycle of the residue closes.
    tie = count_rainflow(np.floor((count.residue + 2025) / 50), limits=(-0.5, 99.5), gate=0).matrix
    ours = np.triu(count.matrix + tie + (count.matrix + tie).T)
    ours = {(count.centres[low], count.centres[high]): ours[low, high] for low, high in np.argwhere(ours)}
    assert tie.sum() == 1
    assert ours == spectrum(read_matrix(real_data / "rfcnt_long_series_from_to_matrix.csv").cycles)
