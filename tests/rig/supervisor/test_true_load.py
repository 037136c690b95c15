"""Short runs with a fault, judged by what the plant really did to the specimen."""

import json

import numpy as np
import pytest

from benchmarks.fault_cases import true_load
from benchmarks.recount import recorded
from benchmarks.virtual import run_test
from rig._control.controller import Controller
from rig._control.peaks import PeakModel
from rig._engine.commands import Command, NeedsConfirmationError
from rig._engine.launch import Virtual, new_run, resumed_run
from rig._records.journal import read_journal

PUMP = "[[stage]]\nload.pump_pressure.blocks = [{ low = 30, high = 420, cycles = 60 }]\n"


def write(folder, stages, model=None, tables=""):
    control = f"[control]\nmodel = '{model}'" if model else ""
    (test := folder / "test.toml").write_text(f'name = "Synthetic"\n{control}\n{tables}\n{stages}', "utf-8")
    return test


def play(folder, stages, model, *faults, tables="", hook=lambda engine: None, since=3.0):
    with new_run(
        write(folder, stages, model, tables), None, folder / "run", Virtual(None, 0, faults), print
    ) as run:
        return true_load(run, hook, since=since)


def ending(found):
    return found.result["outcome"], found.result["cause"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    assert run_test(write(folder, PUMP.replace("60", "12")), folder / "run")["cause"] == "complete"
    return folder / "run" / "model.json"


@pytest.mark.parametrize(
    ("fault", "expected"),
    [
        ("gain-loss@16,over=60", ("stopped", "sensor-drift")),
        ("sensor-lag@16,over=20", ("stopped", "sensor-drift")),
        ("supply-sag@16,over=10,until=40", ("stopped", "saturation")),
        ("load-leak@16,over=30", ("specimen-failed", "response-drift")),
        ("zero-drift@16,size=0.07", ("stopped", "overshoot")),
    ],
)
def test_a_fault_is_named_and_the_specimen_is_not_overloaded(tmp_path, model, fault, expected):
    found = play(tmp_path, PUMP, model, fault)
    assert ending(found) == expected
    assert found.beyond["pump_pressure"] < 0.05
    assert not (tmp_path / "run" / "model.json").exists()


def test_nothing_is_learned_from_a_sensor_that_is_suddenly_wrong(tmp_path, model, monkeypatch):
    now, learned, learn = [0.0], [], Controller.learn
    monkeypatch.setattr(Controller, "learn", lambda *given: (learned.append(now[-1]), learn(*given)))
    found = play(tmp_path, PUMP, model, "gain-loss@16,size=0.2", hook=lambda e: now.append(e.seconds))
    assert ending(found) == ("stopped", "sensor-drift")
    assert 14 < learned[-1] < 17.5, "only the lesson in which the fault began"


def test_a_sensor_that_freezes_under_small_cycles_trips_within_two_seconds(tmp_path, model):
    found = play(tmp_path, PUMP.replace("30", "340").replace("60", "200"), model, "frozen-sensor@20")
    assert ending(found) == ("tripped", "dead-sensor")
    alarms = [r for r in read_journal(tmp_path / "run" / "journal.jsonl") if r["kind"] == "alarm"]
    assert 20 < next(alarm["seconds"] for alarm in alarms if alarm["action"] == "trip") < 22


def test_a_sensor_that_has_changed_since_the_saved_model_is_caught_at_low_load(tmp_path, model):
    found = play(tmp_path, PUMP, model, "gain-loss@0,size=0.21")
    assert ending(found) == ("stopped", "stand-changed")
    assert found.highest["pump_pressure"] < 260


def test_a_leak_that_is_mended_in_a_pause_does_not_overload(tmp_path, model):
    def stop(engine):
        if engine.seconds >= 36:
            engine.submit(Command("stop"))

    assert ending(play(tmp_path, PUMP, model, "load-leak@15,size=0.035,over=5", hook=stop))[1] == "operator"
    with resumed_run(tmp_path / "run", None, print) as run:
        assert true_load(run, since=36).beyond["pump_pressure"] < 0.022


def test_a_supply_that_comes_back_finds_no_drive_wound_up(tmp_path, model):
    stages = "[[stage]]\nseconds = 2\nload.pump_pressure.hold = 300\n"
    stages += "[[stage]]\nseconds = 30\nload.pump_pressure.hold = 420"
    plant = []

    def mend(engine):
        plant[0].weak = engine.seconds < 40

    with new_run(write(tmp_path, stages, model), None, tmp_path / "run", Virtual(), print) as run:
        plant.append(run.hardware.bench._plant)
        found = true_load(run, mend)
    alarms = [r["cause"] for r in read_journal(tmp_path / "run" / "journal.jsonl") if r["kind"] == "alarm"]
    assert "saturation" in alarms
    assert found.result["outcome"] in ("unmatched", "stopped")
    assert found.beyond["pump_pressure"] < 0.05
    assert not (tmp_path / "run" / "model.json").exists()


def test_a_model_holds_the_loads_that_were_reached_and_none_comes_from_an_early_stop(tmp_path, model):
    later = PUMP.replace("420", "300").replace("60", "20") + PUMP

    def stop_at(seconds):
        return lambda engine: engine.seconds >= seconds and engine.submit(Command("stop"))

    tables = "[supervisor]\nsettle = 5"
    (early := tmp_path / "early").mkdir()
    play(early, later, model, tables=tables, hook=stop_at(10))
    assert not (early / "run" / "model.json").exists()
    play(tmp_path, later, model, tables=tables, hook=stop_at(20))
    saved = json.loads((tmp_path / "run" / "model.json").read_text())
    assert saved["loads"][0][1] == pytest.approx(300, abs=10)


def test_a_limit_on_a_calculated_channel_holds_near_idle_and_times_out(tmp_path, model):
    tables = (
        '[calculated.delta]\ndifference = ["pump_pressure", "motor_pressure"]\n'
        '[[limit]]\nchannel = "delta"\nabove = 300\nresume = -100\naction = "hold"\ntimeout = 3'
    )
    found = play(tmp_path, PUMP, model, tables=tables)
    assert ending(found) == ("stopped", "hold-timeout")
    pump, motor, delta = (
        recorded(tmp_path / "run", name) for name in ("pump_pressure", "motor_pressure", "delta")
    )
    assert pump[-3000:-1000].max() < 45
    assert np.abs(delta - (pump - motor)).max() < 1e-3
    assert found.result["calculated"]["delta"]["highest"] == delta.max()


def test_a_set_point_beyond_the_test_needs_a_second_confirmation(tmp_path, model):
    answers = []

    def operate(engine):
        if engine.state == "running" and engine.seconds > 3.5:
            engine.submit(Command("unload"))
        elif engine.state == "unloaded" and not answers:
            for levels, confirmed in (({"shaft_torque": 600}, False), ({"shaft_torque": 600}, True)):
                answers.append(engine.submit(Command("set", levels=levels, confirmed=confirmed)))
        elif engine.seconds > 9:
            engine.submit(Command("stop"))

    found = play(tmp_path, PUMP, model, hook=operate)
    assert [type(answer.exception()) for answer in answers] == [NeedsConfirmationError, type(None)]
    assert ending(found) == ("stopped", "operator")
    assert found.highest["shaft_torque"] > 550


def test_the_baseline_does_not_follow_the_learner_after_a_slowly_freezing_sensor(tmp_path):
    stages = "[[stage]]\nload.motor_pressure.blocks = [{ low = 30, high = 230, cycles = 300 }]"
    found = play(tmp_path, stages, None, "frozen-sensor@65,channel=motor_pressure,over=300")
    assert found.result["outcome"] == "stopped"
    assert found.beyond["motor_pressure"] < 0.035


@pytest.fixture
def supervisor(tmp_path, model):
    with new_run(write(tmp_path, PUMP, model), None, tmp_path / "run", Virtual(), print) as run:
        yield run.outer_loop.supervisor


def test_a_load_that_goes_missing_on_the_way_down_from_a_drift_is_no_failure(supervisor):
    supervisor.hear("sensor-drift", "pump_pressure", 20.0)
    supervisor.hear("loss-of-load", "pump_pressure", 20.5)
    assert supervisor.explain("loss-of-load") is None


def test_a_peak_that_keeps_falling_short_is_aimed_only_so_far_beyond_the_test(tmp_path, model, monkeypatch):
    monkeypatch.setattr(
        PeakModel, "miss", lambda self, axis, points, seconds: -0.04 * axis.span * (points > 400)
    )
    found = play(tmp_path, PUMP.replace("60", "10"), model)
    assert 0.005 < found.beyond["pump_pressure"] < 0.025
