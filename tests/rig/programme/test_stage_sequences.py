import numpy as np
import pytest

from rig._programme.programme import load_programme
from synth._counting.stream import count_cycles

PUMP, MOTOR, TORQUE = range(3)
MATRIX = "from,to,count\n-900,1500,0.2\n-600,900,3\n0,500,20\n"
STAGES = """
name = "Warm-up"
until = { channel = "oil_temperature", above = 50 }
repeat = 10
seconds = 8
load.shaft_torque.matrix = "m.csv"
load.pump_pressure.hold = 400

[[stage]]
name = "Day"
repeat = 2
[[stage.stage]]
name = "Peaks"
repeat = 3
load.shaft_torque.peaks = [100, 2000, -300, 700]
load.motor_pressure.hold = 400
[[stage.stage]]
inspection = "Look at the yokes."
[[stage.stage]]
name = "Blocks"
load.pump_pressure.blocks = [{ low = 60, high = 300, cycles = 2 }, { low = 100, high = 200, cycles = 5 }]
"""
REPLAY = """
repeat = 3
load.pump_pressure = { recording = "r.csv", column = "p" }
load.shaft_torque = { recording = "r.csv", column = "m", scale = 2 }
"""


def recording(seconds):
    times = np.arange(50 * seconds) / 50
    angle = 2 * np.pi * times
    rows = zip(times, 200 - 80 * np.cos(angle) - 20 * np.cos(angle / 2), -0.5 * np.cos(angle), strict=True)
    return "time [s],p [bar],m [kNm]\n" + "".join(f"{t:.2f},{p:.3f},{m:.5f}\n" for t, p, m in rows)


@pytest.mark.parametrize("passes", [{}, {0: 3}, {0: 5}])
def test_the_target_holds_the_moves_between_stages_and_a_warm_up_as_far_as_it_went(
    programme_of, play, target, passes
):
    programme = programme_of(STAGES, m=MATRIX)
    played = play(programme, passes)
    for axis in range(3):
        assert played.cycles(axis) == target(programme, axis, passes)
    assert target(programme, MOTOR, passes) == {(25, 400): 2}
    assert played.signal[:2].sum(axis=0).max() < 742


def test_groups_are_unrolled_and_an_inspection_stays_where_it_is(programme_of):
    stages = programme_of(STAGES, m=MATRIX).stages
    assert [stage.name for stage in stages[:5]] == [
        "Warm-up",
        "Peaks (Day 1 of 2)",
        "Inspection (Day 1 of 2)",
        "Blocks (Day 1 of 2)",
        "Peaks (Day 2 of 2)",
    ]
    assert stages[0].until.above == 50
    assert stages[2].inspection == "Look at the yokes."
    assert stages[2].entry.tolist() == [25, 400, 100]
    assert not list(stages[2].pieces(1000.0))


def test_a_long_hold_is_cut_and_closes_as_the_stage_after_it(programme_of, play):
    programme = programme_of(
        "seconds = 100\nload.pump_pressure.hold = 370\n"
        "[[stage]]\nload.pump_pressure.blocks = [{ low = 370, high = 430, cycles = 5 }]"
    )
    played = play(programme)
    assert sum(played.seconds) == pytest.approx(101, abs=0.01)
    assert max(played.seconds) < 20
    assert [stage.close for stage in programme.stages] == ["counts", "counts"]


@pytest.mark.parametrize("seconds", [2, 40])
def test_a_replay_repeats_seamlessly_with_the_recordings_timing(programme_of, play, target, seconds):
    programme = programme_of(REPLAY, r=recording(seconds))
    played, times = play(programme), np.arange(3000 * seconds + 1) / 1000
    assert played.signal[TORQUE] == pytest.approx(-1000 * np.cos(2 * np.pi * times), abs=6)
    assert programme.seconds == 3 * seconds
    assert max(played.seconds) < 20
    assert played.pieces[0].editable == (False, True, False)
    assert not any(piece.shape().slowed.any() for piece in played.pieces)
    for axis in (PUMP, TORQUE):
        assert played.cycles(axis) == target(programme, axis)


def test_a_replay_follows_a_device_whose_rate_is_not_quite_the_stands(programme_of, play, target):
    programme = programme_of(REPLAY, r=recording(40))
    played = play(programme, rate=1024.0)
    assert sum(played.seconds) == pytest.approx(120, abs=0.01)
    assert played.cycles(PUMP) == target(programme, PUMP)


def test_blocks_play_beside_a_replay_without_changing_its_time(programme_of, play):
    blocks = "load.motor_pressure.blocks = [{ low = 30, high = 200, cycles = 50 }]"
    played = play(programme_of(REPLAY + blocks, r=recording(40)))
    assert sum(played.seconds) == pytest.approx(120)
    assert played.cycles(MOTOR) == {(30, 200): 150}


def test_start_and_end_choose_a_part_of_the_recording(programme_of):
    programme = programme_of("start = 10\nend = 14" + REPLAY, r=recording(40))
    assert programme.seconds == pytest.approx(12, abs=0.1)
    assert programme.changes[0].damage_kept == pytest.approx(0.1)


def test_the_sae_history_plays_as_a_list_of_peaks(programme_of, real_data):
    path = real_data / "sae_transmission_history.txt"
    programme = programme_of(f"repeat = 10\nload.shaft_torque = {{ recording = '{path}', scale = 2 }}")
    pieces = list(programme.stages[0].pieces(1000.0))
    points = np.concatenate([piece.points[TORQUE] for piece in pieces])
    assert programme.target(TORQUE).total == count_cycles(points).total == 8540
    assert programme.extremes(TORQUE) == (-990, 1998)
    assert pieces[0].editable[TORQUE]


def test_a_resumed_run_finds_its_files_through_locate(programme_of, reference, tmp_path):
    first = programme_of(STAGES + '[control]\nmodel = "model.csv"', m=MATRIX, model="not read here")
    copies = {written: path.rename(tmp_path / f"copy-{written}") for written, path in first.files.items()}
    again = load_programme(tmp_path / "test.toml", reference, locate=copies.__getitem__)
    assert again.files == copies
    assert set(copies) == {"m.csv", "model.csv"}
    assert again.seconds == first.seconds
