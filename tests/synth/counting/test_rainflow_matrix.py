"""The public counter, and the kernel's code paths behind it."""

import doctest
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import synth
from synth import InputError, RainflowCounter, _rainflow, count_rainflow
from synth._counting import rainflow
from synth._counting.classes import Classes
from synth._counting.stream import CycleCounter

NOISE = np.random.default_rng(1).uniform(-10, 10, 30_000)


def same(one, other):
    return np.array_equal(one.matrix, other.matrix) and np.array_equal(one.residue, other.residue)


def test_the_examples_in_the_docstrings_hold():
    outcome = doctest.testmod(rainflow)
    assert outcome.attempted and not outcome.failed


def test_public_names_load_numpy_only_when_used():
    assert all(hasattr(synth, name) and name in dir(synth) for name in synth.__all__)
    code = "import sys, synth, rig._cli.commands.count; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@pytest.mark.parametrize("path", _rainflow.paths)
def test_every_code_path_gives_the_count_of_the_plain_four_point_rule(path, signals, pieces):
    classes = Classes(20, -10, 10)
    for signal, gate in [*signals(300), *signals(60, longest=20_000)]:
        plain = CycleCounter(gate)  # pyLife is its oracle, and it peels nothing
        cycles = plain.feed(signal)
        classed = _rainflow.MatrixCounter(gate, 20, -10, 10, classes.scale, classes.nudge, path)
        for piece in pieces(signal):
            classed.feed(piece)
        assert np.array_equal(classed.matrix(), classes.matrix_of(cycles.start, cycles.end, cycles.count))
        assert np.array_equal(classed.residue(), plain.residue)
        unclassed = _rainflow.Counter(gate, path).feed(signal)
        assert np.array_equal(unclassed, [cycles.start, cycles.end, cycles.count])


@pytest.mark.parametrize("path", _rainflow.paths)
@pytest.mark.parametrize("bad", [np.nan, np.inf, 10.001, -1e300])
def test_every_code_path_finds_a_bad_sample_anywhere_and_counts_none_of_its_chunk(path, bad):
    counter = _rainflow.MatrixCounter(0.5, 20, -10, 10, 1, 0, path)
    counter.feed(NOISE[:100])
    matrix, residue = counter.matrix(), counter.residue()
    for length in (20, 6000):
        for index in (*range(18), length // 2, length - 2, length - 1):
            chunk = NOISE[:length].copy()
            chunk[index] = bad
            with pytest.raises(_rainflow.SampleOutside) as refusal:
                counter.feed(chunk)
            assert refusal.value.args == (index,)
            assert np.array_equal(counter.matrix(), matrix) and np.array_equal(counter.residue(), residue)
    assert counter.samples == 100


def test_a_refusal_names_the_sample_and_the_limits():
    counter = RainflowCounter(limits=(0, 10)).feed([1, 2, 3])
    with pytest.raises(InputError, match=r"Sample 4 .* is 10\.5, outside the range 0\.0 to 10\.0"):
        counter.feed([4, 10.5])
    with pytest.raises(InputError, match=r"Sample 1 .* is nan"):
        count_rainflow([1, np.nan, 2])


def read_only(values):
    return np.frombuffer(values.tobytes())


def unaligned(values):
    return np.frombuffer(b"\0" + values.tobytes(), offset=1)


@pytest.mark.parametrize(
    "form",
    [
        list,
        read_only,
        unaligned,
        lambda values: values.astype(np.float32),
        lambda values: values.astype(np.int16),
        lambda values: values.astype(">f8"),
        lambda values: values.astype(np.dtype("f8").newbyteorder("<")),
        lambda values: np.column_stack([values, -values])[:, 0],
        lambda values: np.column_stack([values, -values]).astype(np.float32)[:, 0],
        lambda values: values[::-1].copy()[::-1],
    ],
)
def test_any_layout_of_the_same_values_gives_the_same_count(form):
    values = np.round(100 * NOISE)
    assert same(count_rainflow(form(values)), count_rainflow(values))


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_long_signal_is_not_copied(dtype):
    signal = np.resize(NOISE, 1_000_000).astype(dtype)[::2]
    tracemalloc.start()
    count_rainflow(signal)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < signal.nbytes / 4


@pytest.mark.parametrize("low", [0, -0.5, 1000])
def test_a_value_on_a_boundary_belongs_to_the_class_above(low):
    for tenths in range(1, 11):
        bottom, level, top = (float(f"{low + value / 10:.1f}") for value in (0, tenths, 10))
        count = count_rainflow([bottom, level, bottom, top], classes=10, limits=(bottom, top), gate=0)
        assert np.argwhere(count.matrix).tolist() == [[min(tenths, 9), 0]]
    assert count_rainflow([0, 0.3 - 1e-10, 0, 1], classes=10, gate=0).matrix[2, 0] == 1


def test_a_cycle_inside_one_class_is_not_entered():
    assert not count_rainflow([0, 4.8, 4.1, 10], classes=10, gate=0).matrix.any()


def test_the_gate_is_one_class_width_unless_given():
    assert count_rainflow([0, 5.5, 4.5, 10], classes=10).matrix.sum() == 0
    assert count_rainflow([0, 5.5, 4.4, 10], classes=10).matrix[5, 4] == 1


@pytest.mark.parametrize("signal", [[], [3], [3, 3, 3, 3], [1e30, 1e30], [1, 1 + 1e-15]])
def test_a_signal_without_a_range_is_no_error(signal):
    count = count_rainflow(signal)
    assert count.matrix.shape == (100, 100) and not count.with_residue("repeat").any()


def test_the_residue_can_be_added_either_way():
    count = count_rainflow([0, 8, -8, 0], classes=17, limits=(-8.5, 8.5))
    assert count.with_residue("half")[[8, 16, 0], [16, 0, 8]].tolist() == [0.5, 0.5, 0.5]
    assert count.with_residue("repeat").sum() == count.with_residue("repeat")[0, 16] == 1


def test_reading_the_count_does_not_disturb_it():
    counter = RainflowCounter(limits=(-10, 10))
    for chunk in np.split(NOISE, 30):
        counter.feed(chunk).result().matrix[:] = -1
    assert same(counter, count_rainflow(NOISE, limits=(-10, 10)))


@pytest.mark.parametrize(
    ("samples", "options", "message"),
    [
        ([[1, 2], [3, 4]], {}, "one row"),
        (["1", "2"], {}, "real numbers"),
        ([1j, 2], {}, "real numbers"),
        (np.ma.masked_equal([1.0, 2, 3], 2), {}, "masked"),
        ([1, 2], {"classes": 0}, "from 1 to 2048"),
        ([1, 2], {"classes": 10**6}, "from 1 to 2048"),
        ([1, 2], {"classes": 2.5}, "whole number"),
        ([1, 2], {"gate": -1}, "gate"),
        ([1, 2], {"gate": np.nan}, "gate"),
        ([1, 2], {"limits": (3, 0)}, "must rise"),
        ([1, 2], {"limits": (0, np.inf)}, "must rise"),
        ([1, 2], {"limits": 3}, "two numbers"),
        ([1], {"limits": (1, 1 + 1e-14)}, "too narrow"),
    ],
)
def test_bad_arguments_are_refused_with_their_cause(samples, options, message):
    with pytest.raises(InputError, match=message):
        count_rainflow(samples, **options)
