import tracemalloc
from itertools import islice

import numpy as np
import pytest

from rig._programme.piece import Infeasible, free_piece
from rig._programme.programme import load_programme
from rig._stand.loading import PROFILES
from synth._counting.stream import count_cycles

PUMP, MOTOR, TORQUE = range(3)
ALL_THREE = """
load.pump_pressure.matrix = "pump_pressure.csv"
load.motor_pressure.matrix = "motor_pressure.csv"
load.shaft_torque.matrix = "shaft_torque.csv"
"""


def matrix(rows, head=""):
    return head + "from,to,count\n" + "".join(f"{start},{end},{count}\n" for start, end, count in rows)


def counted_noise(stand, seed, points):
    rng, files = np.random.default_rng(seed), {}
    for axis in stand.axes:
        cycles = count_cycles(rng.choice(np.linspace(*axis.usable, 26), points))
        files[axis.name] = matrix(zip(cycles.start, cycles.end, cycles.count, strict=True))
    return files


def least_seconds(played, stand):
    def least(row, axis):
        ranges = np.concatenate([np.abs(np.diff(piece.points[row])) for piece in played.pieces])
        return np.maximum(np.pi / 2 * ranges / axis.fastest, 0.1).sum()

    return max(least(*each) for each in enumerate(stand.axes))


def test_the_demo_plays_fvas_matrix_and_its_residue_at_the_stands_pace(reference, play, target):
    programme = load_programme(PROFILES / "demo" / "demo.toml", reference)
    played, torque = play(programme), target(programme, TORQUE)
    assert sum(torque.values()) == 10 * (149 + 3)
    assert (torque[-1750, 1750], torque[-250, 250], torque[-1250, 1250]) == (40, 310, 110)
    for axis in range(3):
        assert played.cycles(axis) == target(programme, axis)
        assert programme.target(axis).total >= 1000
    assert sum(played.seconds) == pytest.approx(programme.seconds)
    assert programme.seconds < min(480, 1.03 * least_seconds(played, reference))
    assert 5 < min(played.seconds) < max(played.seconds) < 20
    assert not programme.warnings


@pytest.mark.parametrize(("seed", "points", "repeat"), [(1, 8, 9), (2, 90, 3), (3, 240, 3), (4, 1200, 1)])
def test_two_full_range_pressures_are_retimed_to_keep_their_sum(
    programme_of, reference, play, target, seed, points, repeat
):
    programme = programme_of(f"repeat = {repeat}{ALL_THREE}", **counted_noise(reference, seed, points))
    played = play(programme)
    assert played.signal[:2].sum(axis=0).max() < 742
    for axis in range(3):
        assert played.cycles(axis) == target(programme, axis)
    assert sum(played.seconds) < (1.3 if points < 20 else 1.08) * least_seconds(played, reference)
    assert played.pieces[-1].passes == repeat


def test_a_channel_waits_for_passes_on_end_while_the_other_has_to_stay_high(programme_of, play, target):
    both = matrix([(30, 300, 8), (380, 440, 30)])
    programme = programme_of(
        'repeat = 8\nload.pump_pressure.matrix = "both.csv"\nload.motor_pressure.matrix = "both.csv"',
        both=both,
    )
    played = play(programme)
    assert played.signal[:2].sum(axis=0).max() < 742
    assert played.cycles(PUMP) == played.cycles(MOTOR) == target(programme, PUMP)


def test_a_matrix_is_converted_to_the_channels_unit_before_scale_and_offset(programme_of, target):
    programme = programme_of(
        'repeat = 4\nload.pump_pressure = { matrix = "m.csv", scale = 2, offset = 30 }',
        m=matrix([(1, 20, 1), (5, 10, 2.5)], "# unit: MPa\n"),
    )
    assert target(programme, PUMP) == {(50, 430): 4, (130, 230): 10}
    assert programme.extremes(PUMP) == (50, 430)
    assert programme.stages[0].entry.tolist() == [50, 25, 0]
    assert programme.stages[0].loaded == (True, False, False)


def test_a_joining_cycle_is_added_once_and_reported_with_its_damage(programme_of, play, target):
    programme = programme_of(
        'repeat = 64\nload.shaft_torque.matrix = "m.csv"', m=matrix([(-1000, 0, 2), (0, 1000, 2)])
    )
    assert target(programme, TORQUE) == {(-1000, 0): 128, (0, 1000): 128, (-1000, 1000): 1}
    assert play(programme).cycles(TORQUE) == target(programme, TORQUE)
    assert "from -1000 to 1000 Nm" in programme.warnings[0]
    assert "200.0 % of the matrix's damage" in programme.warnings[0]


def test_fractional_counts_are_rounded_down_to_pay_for_the_joining_cycle(programme_of, target):
    rows = [(-1000, 900, 1.75), (-900, 1000, 1.75), (-100, 100, 5)]
    programme = programme_of('load.shaft_torque.matrix = "m.csv"', m=matrix(rows))
    assert target(programme, TORQUE) == {(-1000, 1000): 1, (-1000, 900): 1, (-900, 1000): 1, (-100, 100): 5}
    assert programme.changes[0].damage_kept == pytest.approx(1, abs=0.005)
    assert not programme.warnings


def test_omission_and_truncation_are_reported_with_the_damage_kept(programme_of, target):
    programme = programme_of(
        'load.shaft_torque = { matrix = "m.csv", truncate_above = 1000, omit_below = 600, times = 2 }',
        m=matrix([(-2000, 2000, 1), (-500, 500, 256)]),
    )
    assert target(programme, TORQUE) == {(-1000, 1000): 2}
    assert [change.damage_kept for change in programme.changes] == pytest.approx([2 / 257, 0.5])


def test_skipping_gives_the_pieces_that_playing_would(programme_of, reference):
    stage = programme_of(f"repeat = 3{ALL_THREE}", **counted_noise(reference, 5, 240)).stages[0]
    pieces = list(stage.pieces(1000.0))
    for skip in (1, 4, len(pieces) - 1):
        assert np.array_equal(next(stage.pieces(1000.0, skip)).shape().wanted, pieces[skip].shape().wanted)
    assert not list(stage.pieces(1000.0, len(pieces)))


def test_a_hundred_million_cycles_need_neither_memory_nor_streaming(programme_of):
    tracemalloc.start()
    programme = programme_of(
        '[stage.load.shaft_torque]\nspectrum = { mean = 0, amplitude = 2000, cycles = 1e8 }\norder = "mixed"'
    )
    pieces = list(islice(programme.stages[0].pieces(1000.0, 1_000_000), 2))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert programme.target(TORQUE).total == pytest.approx(1e8, abs=2)
    assert pieces[0].points[TORQUE][-1] == pieces[1].points[TORQUE][0]
    assert peak < 20e6


def test_edited_levels_are_timed_afresh_and_repeated_ones_cost_no_time(reference):
    piece = free_piece(reference, 1000.0, [np.array([25.0, 100, 25]), np.array([25.0]), np.array([0.0])])
    shaped = piece.shape([np.array([25.0, 100, 100, 60, 425, 25]), *piece.points[1:]])
    assert shaped.turns[PUMP].tolist() == [-1, 99, 99, 199, 199 + 478, 199 + 478 + 524]
    assert shaped.wanted[PUMP, 49] == pytest.approx(62.5)


def test_levels_that_no_timing_keeps_within_the_sum_are_infeasible(reference):
    with pytest.raises(Infeasible, match="750 bar"):
        free_piece(reference, 1000.0, [np.array([25.0, 400, 25]), np.array([360.0]), np.array([0.0])]).shape()


def test_the_margin_gives_way_where_the_target_needs_it(reference):
    levels = np.array([300.0, 449.5, 300, 449.5, 300])
    wanted = free_piece(reference, 1000.0, [levels, levels, np.array([0.0])]).shape().wanted
    assert 749.5 <= wanted[:2].sum(axis=0).max() <= 750


def test_a_sum_of_three_channels_is_kept_too(programme_of, reference, play, target):
    total = reference.limit[3].model_copy(update={"sum": tuple(a.name for a in reference.axes), "above": 600})
    stand = reference.model_copy(update={"limit": (total,)})
    files = {axis.name: matrix([(30, 400, 3), (50, 200, 30)]) for axis in stand.axes}
    programme = programme_of(f"repeat = 2{ALL_THREE}", stand, **files)
    played = play(programme)
    assert played.signal.sum(axis=0).max() <= 600
    assert all(played.cycles(axis) == target(programme, axis) for axis in range(3))
