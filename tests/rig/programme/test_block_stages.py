from itertools import groupby

import numpy as np
import pytest

from synth._counting.stream import turning_points
from synth._spectra.standard import standard_spectrum

PUMP, MOTOR, TORQUE = range(3)
THREE = """[stage.load.shaft_torque]
blocks = [
  { mean = 0, amplitude = 200, cycles = 4 },
  { mean = 0, amplitude = 300, cycles = 2 },
  { mean = 0, amplitude = 100, cycles = 6 },
]
"""


def runs(played):
    signal = played.signal[TORQUE]
    peaks = signal[turning_points(signal)][1::2]
    return [(peak, len(list(run))) for peak, run in groupby(peaks.tolist())]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ("", [(200, 4), (300, 2), (100, 6)]),
        ('order = "rising"', [(100, 6), (200, 4), (300, 2)]),
        ('order = "falling"', [(300, 2), (200, 4), (100, 6)]),
        ('order = "low-high-low"', [(100, 3), (200, 2), (300, 2), (200, 2), (100, 3)]),
        ("sequences = 2", [(200, 2), (300, 1), (100, 3)] * 2),
    ],
)
def test_blocks_play_in_their_order(programme_of, play, keys, expected):
    played = play(programme_of(THREE + keys))
    assert runs(played) == expected
    assert played.cycles(TORQUE) == {(-200, 200): 4, (-300, 300): 2, (-100, 100): 6}


def test_a_random_order_differs_from_pass_to_pass(programme_of, play):
    signal = play(programme_of(f'repeat = 40\n{THREE}order = "random"')).signal[TORQUE]
    passes = signal[turning_points(signal)][1::2].reshape(40, 12)
    assert len(np.unique(passes, axis=0)) == 6
    assert (np.sort(passes) == [100] * 6 + [200] * 4 + [300] * 2).all()


@pytest.mark.parametrize("seed", range(16))
def test_the_target_of_any_blocks_is_what_pylife_counts_in_their_signal(programme_of, play, target, seed):
    rng = np.random.default_rng(seed)
    levels = np.sort([rng.choice(np.arange(-600, 601, 200), 2, replace=False) for _ in range(4)])
    rare = [rng.choice(["cycles = 3", "cycles = 1", "cycles = 0.4", "cycles = 2, every = 3"]) for _ in levels]
    blocks = ", ".join(f"{{ low = {a}, high = {b}, {n} }}" for (a, b), n in zip(levels, rare, strict=True))
    order = ["given", "random", "low-high-low", "falling"][seed % 4]
    seconds = "seconds = 30" if seed % 8 == 7 else ""
    programme = programme_of(
        f'repeat = 7\n{seconds}\nload.shaft_torque = {{ blocks = [{blocks}], order = "{order}" }}'
    )
    assert play(programme, rate=200.0).cycles(TORQUE) == target(programme, TORQUE)


def test_no_cycle_is_lost_between_blocks_that_do_not_overlap(programme_of):
    blocks = "[{ low = 30, high = 80, cycles = 5 }, { low = 200, high = 300, cycles = 5 }]"
    assert programme_of(f"repeat = 3\nload.pump_pressure.blocks = {blocks}").target(PUMP).total == 30


def test_a_rare_block_comes_in_every_nth_pass(programme_of):
    programme = programme_of(
        "repeat = 10\nseconds = 10\n"
        "load.pump_pressure.blocks = [{ low = 30, high = 400, cycles = 2, every = 4 }]"
    )
    peaks = [(piece.points[PUMP] == 400).sum() for piece in programme.stages[0].pieces(1000.0)]
    assert peaks == [0, 0, 0, 2, 0, 0, 0, 2, 0, 0]


def test_a_table_of_blocks_is_read_with_its_units(programme_of, play):
    table = "Mean [MPa];Amplitude [MPa];Cycles;Frequency [Hz]\n20;10;3;1\n20;2,5;4;2\n20;15;0;1\n"
    played = play(programme_of('load.pump_pressure.blocks = "b.csv"', b=table))
    assert played.cycles(PUMP) == {(100, 300): 3, (175, 225): 4}
    assert sum(played.seconds) == pytest.approx(5)


def test_a_standard_spectrum_becomes_eight_steps_that_keep_its_damage(programme_of):
    programme = programme_of(
        "load.shaft_torque = { spectrum = { mean = 0, amplitude = 2000, cycles = 1e6 }, sequences = 50 }"
    )
    steps, spectrum = programme.target(TORQUE), standard_spectrum(amplitude=2000, cycles=1e6)
    assert len(steps) == 8
    assert steps.total == pytest.approx(1e6, abs=2)
    assert steps.pseudo_damage(8) == pytest.approx(spectrum.pseudo_damage(8), rel=1e-3)


def test_constant_amplitude_closes_on_counts_and_keeps_its_frequency(programme_of, target):
    programme = programme_of(
        "load.pump_pressure = { blocks = [{ mean = 400, amplitude = 30, cycles = 1e8 }], frequency = 3 }"
    )
    assert programme.stages[0].close == "counts"
    assert target(programme, PUMP) == {(370, 430): 1e8}
    assert programme.seconds == pytest.approx(1e8 / 3, rel=0.005)
    turns = next(programme.stages[0].pieces(1000.0, 123_456)).shape().turns[PUMP]
    assert np.abs(turns + 1 - np.arange(len(turns)) * 1000 / 6).max() <= 0.5


def test_a_triangle_is_straight_and_a_trapezoid_dwells(programme_of, play):
    load = "[stage.load.pump_pressure]\nblocks = [{ low = 100, high = 300, cycles = 2 }]\nfrequency = 0.5\n"
    triangle = play(programme_of(load + 'wave = "triangle"')).signal[PUMP]
    assert np.diff(triangle[100:900]) == pytest.approx(0.2, rel=0.06)
    assert np.ptp(np.diff(triangle[100:900])) < 1e-9
    trapezoid = play(programme_of(load + 'wave = "trapezoid"\ndwell_high = 0.8\ndwell_low = 0.2')).signal[
        PUMP
    ]
    assert len(trapezoid) == 4001
    assert ((trapezoid == 300).sum(), (trapezoid == 100).sum()) == (2 * 801, 2 * 201 + 1)


@pytest.mark.parametrize("phase", [0, 90, 180, 270])
def test_locked_channels_keep_their_phase(programme_of, play, phase):
    programme = programme_of(f"""
load.pump_pressure = {{ blocks = [{{ mean = 200, amplitude = 100, cycles = 40 }}], frequency = 1 }}
[stage.load.motor_pressure]
blocks = [{{ mean = 200, amplitude = 50, cycles = 40 }}]
lock = "pump_pressure"
phase = {phase}""")
    played, angle = play(programme), 2 * np.pi * np.arange(1000, 10_000) / 1000
    assert played.signal[PUMP, 1000:10_000] == pytest.approx(200 - 100 * np.cos(angle))
    assert played.signal[MOTOR, 1000:10_000] == pytest.approx(200 - 50 * np.cos(angle - np.radians(phase)))
    assert played.cycles(MOTOR) == {(150, 250): 40}
    assert played.pieces[0].editable == (False, False, True)


def test_a_timed_wave_is_stretched_to_new_levels_without_new_timing(programme_of):
    stage = programme_of(THREE + 'wave = "triangle"').stages[0]
    piece = next(stage.pieces(1000.0))
    points = [*piece.points[:2], np.minimum(piece.points[TORQUE], 250)]
    nominal, edited = piece.shape(), piece.shape(points)
    assert edited.turns[TORQUE].tolist() == nominal.turns[TORQUE].tolist()
    assert edited.wanted[TORQUE, edited.turns[TORQUE][1:]].tolist() == points[TORQUE][1:].tolist()
    with pytest.raises(ValueError, match="keeps its timing"):
        piece.shape([*points[:2], points[TORQUE][::2]])
