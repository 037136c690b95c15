"""Speed per stage, judged by what the plant really did."""

import shutil
from itertools import groupby

import numpy as np
import pytest

from benchmarks.virtual import execute
from rig._engine.commands import Command
from rig._engine.launch import Virtual, new_run, resumed_run
from rig._engine.previewing import preview
from rig._engine.stream import BLOCK_SECONDS
from rig._programme.programme import load_programme
from rig._stand.loading import REFERENCE_STAND, load_stand
from synth._errors import InputError

LOAD = "load.shaft_torque.blocks = [{ mean = 900, amplitude = 500, cycles = 25 }]"
TORQUE, SPEED = 2, 4


def write_test(folder, *stages, settings=""):
    text = "".join(f"[[stage]]\n{stage}\n" for stage in stages)
    (folder / "test.toml").write_text(f"name = 'Speeds'\n{settings}\n{text}")
    return folder / "test.toml"


def play(opening, when=lambda engine, speed: False, then=None):
    """The result, and for each block: true torque and speed, the speed that is set, the enable line."""
    rows = []
    with opening as run:
        bench = run.hardware.bench

        def watch(engine):
            nonlocal then
            rows.append([*bench.true_load[[TORQUE, SPEED], -1], bench.outputs["shaft_speed"], bench.enabled])
            assert engine.seconds < 300
            if then and when(engine, bench.outputs["shaft_speed"]):
                engine.submit(Command(then))
                then = None

        result = execute(run, watch)
    assert (bench.outputs["shaft_speed"], bench.enabled) == (0, False)
    return result, np.array(rows).T


@pytest.fixture
def opened(tmp_path, stand_model):
    """The reference stand with a shaft that stands at idle."""
    stand = tmp_path / "stand.toml"
    stand.write_text(
        REFERENCE_STAND.read_text("utf-8").replace("idle = 300", "idle = 0\nusual = 300"), "utf-8"
    )

    def open_run(*stages, virtual=None):
        test = write_test(tmp_path, *stages, settings=f"control.model = '{stand_model}'")
        return new_run(test, stand, tmp_path / "run", virtual or Virtual(), print)

    return open_run


def assert_unloaded_while_it_changes(torque, set_speed):
    assert np.abs(torque[1:][np.diff(set_speed) != 0]).max() < 120
    assert np.abs(np.diff(set_speed)).max() == pytest.approx(10)  # 100 rpm/s, ten times a second


def test_the_shaft_reverses_unloaded_and_a_resume_brings_its_speed_back(opened, tmp_path):
    opening = opened(LOAD, f"set.shaft_speed = -200\n{LOAD}", LOAD)
    result, (torque, speed, set_speed, _) = play(
        opening, lambda engine, speed: speed == -200 and engine.readings[TORQUE, -1] > 1350, "stop"
    )
    assert (result["outcome"], result["stage"]) == ("stopped", 1)
    assert_unloaded_while_it_changes(torque, set_speed)
    assert set(set_speed[torque > 200]) == {300, -200}
    assert np.abs(speed - set_speed)[torque > 200].max() < 25

    result, (torque, speed, set_speed, _) = play(resumed_run(tmp_path / "run", None, print))
    assert result["outcome"] == "matched"
    assert_unloaded_while_it_changes(torque, set_speed)
    assert speed[torque > 200] == pytest.approx(-200, abs=25)


def test_coupled_loads_stay_matched_through_a_reversal_and_back(tmp_path):
    # Torque pulls the pressures about through the shaft's speed, and in reverse it pulls the other way.
    loads = """load.pump_pressure.blocks = [{ mean = 200, amplitude = 100, cycles = 40 }]
    load.shaft_torque.blocks = [{ mean = 0, amplitude = 2000, cycles = 28 }]"""
    test = write_test(tmp_path, *(f"set.shaft_speed = {speed}\n{loads}" for speed in (300, -300, 300)))
    activities = []
    with new_run(test, None, tmp_path / "run", Virtual(), print) as run:
        result = execute(run, lambda _: activities.append(run.outer_loop.sequencer.activity))
    assert result["outcome"] == "matched"
    assert [activity for activity, _ in groupby(activities)].count(
        "rehearsing at the new operating point"
    ) == 1
    assert not run.folder.model.exists()
    rehearsed = BLOCK_SECONDS * activities.count("rehearsing at the new operating point")
    assert preview(run.programme).rehearsal_seconds == pytest.approx(rehearsed, rel=0.3)


def test_a_model_is_not_taken_for_another_speed(opened):
    with opened(LOAD) as run:
        assert run.controller.adopted
        assert preview(run.programme).model_check_seconds
    shutil.rmtree(run.folder.path)
    with opened(f"set.shaft_speed = -300\n{LOAD}") as run:
        assert not run.controller.adopted
        assert preview(run.programme).preparation


def test_a_trip_sets_idle_as_the_enable_line_drops(opened):
    result, (_, _, set_speed, enabled) = play(opened(LOAD), lambda engine, speed: speed > 150, "abort")
    assert result["outcome"] == "tripped"
    assert (set_speed[-2] > 150, set_speed[-1], enabled[-1]) == (True, 0, False)


def test_the_shaft_stands_for_an_inspection(opened):
    result, (torque, speed, set_speed, _) = play(
        opened(LOAD, "inspection = 'Look'", LOAD),
        lambda engine, speed: engine.waiting and speed == 0,
        "continue",
    )
    assert result["outcome"] == "matched"
    assert_unloaded_while_it_changes(torque, set_speed)
    assert speed[torque > 200].min() > 270


@pytest.mark.parametrize(("level", "outcome"), [(32, "matched"), (50, "stopped")])
def test_no_load_comes_before_the_reading_that_a_stage_waits_for(opened, level, outcome):
    wait = f"wait = {{ channel = 'oil_temperature', above = {level}, timeout = 8 }}"
    result, (torque, *_) = play(opened(f"{wait}\n{LOAD}"))
    assert result["outcome"] == outcome
    warm = -150 * np.log(1 - 2 / 30)  # seconds from 30 to 32 °C
    assert np.abs(torque[: round(warm / 0.02) if level == 32 else None]).max() < 120
    if outcome == "stopped":
        assert "oil_temperature has not arrived after 8 s" in result["message"]


class StalledShaft:
    """It never passes `most` rpm, and from `stalls` on it stands."""

    def __init__(self, most, stalls):
        self.most, self.samples_left, self.speed = most, 1000 * stalls, 0.0

    def set_output(self, name, value):
        self.speed = min(value, self.most)

    def step(self, set_points, enabled):
        self.samples_left -= set_points.shape[1]
        speed = self.speed * (self.samples_left > 0)
        values = np.outer([25, 25, 0, 0, speed, 40], np.ones(set_points.shape[1]))
        values[:3] = set_points if enabled else values[:3]
        return values


@pytest.mark.parametrize(
    ("most", "stalls", "ending"), [(250, 1e9, ("stopped", "not-arrived")), (400, 8, ("tripped", "deviation"))]
)
def test_a_shaft_that_does_not_reach_or_keep_its_speed_ends_the_run(opened, most, stalls, ending):
    result, _ = play(opened(LOAD, virtual=Virtual(twin=lambda rate: StalledShaft(most, stalls))))
    assert (result["outcome"], result["cause"]) == ending


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ("set.shaft_speed = -450", "shaft_speed -450 rpm, but the stand allows -400 to 400 rpm"),
        ("set.shaft_sped = 1", 'mean "shaft_speed"'),
        ("set.pump_pressure = 100", "Write load.pump_pressure.hold = 100"),
        ("wait = { channel = 'shaft_torque', above = 1 }", "no monitored channel"),
        ("wait = { channel = 'oil_temperature', above = 85 }", "the stand holds at 80 °C"),
        ("wait = { channel = 'oil_temperature', below = -5 }", "it measures 0 to 120 °C"),
    ],
)
def test_what_cannot_be_set_or_waited_for_is_refused(tmp_path, keys, said):
    with pytest.raises(InputError) as refusal:
        load_programme(write_test(tmp_path, f"{keys}\n{LOAD}"), load_stand(None))
    assert said in str(refusal.value)
