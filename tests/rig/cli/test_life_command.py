import json
from pathlib import Path

import numpy as np
import pytest

from synth._cycles import Cycles, LoadMatrix
from synth._files.matrix import write_matrix

LINE = "--endurance-limit", 100, "--knee-cycles", 1e6, "--slope", 5


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Holds 10³ cycles at 200 and 10⁶ at 80, which took 100 h."""
    monkeypatch.chdir(tmp_path)
    amplitudes = np.array([200.0, 80])
    cycles = Cycles(-amplitudes, amplitudes, np.array([1e3, 1e6]))
    write_matrix(tmp_path / "load.csv", LoadMatrix(cycles, unit="Nm", duration=360_000))
    return tmp_path


def answer(done):
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def finished_run(path, outcome, *, amplitude, cycles):
    """A constant-amplitude run planned for 10⁷ cycles, with a larger unload cycle that is kept apart."""
    each, trip = (2 * amplitude) ** 8, (10 * amplitude) ** 8
    stored = json.loads((Path(__file__).parents[2] / "formats" / "run-1" / "result.json").read_text())
    torque = stored["channels"]["shaft_torque"] | {
        "unit": "Nm",
        "cycles": cycles + 300,
        "damage": cycles * each + trip,
        "damage_apart": trip,
        "largest_range": 30 * amplitude,  # an unload cycle
        "target_largest_range": 10 * amplitude,
        "target_cycles": 1e7,
        "target_damage": 1e7 * each,
    }
    channels = {"pump_pressure": torque | {"target_cycles": 0, "target_damage": 0}, "shaft_torque": torque}
    path.mkdir()
    (path / "run.json").write_text('{"format": 1}')
    (path / "result.json").write_text(
        json.dumps(stored | {"outcome": outcome, "virtual": False, "channels": channels})
    )
    return path


def test_life_follows_from_damage_damage_sum_and_probability(rig):
    options = "--damage-sum", 0.3, "--probability", 0.1, "--scatter", 4
    rules = answer(rig("life", "estimate", "load.csv", *LINE, *options, "--json"))["rules"]
    assert [rule["damage"] for rule in rules] == pytest.approx([0.032, 0.35968, 0.166218], abs=5e-7)
    repeats = 0.3 / 0.032 / 2
    assert (rules[0]["life_cycles"], rules[0]["life_hours"]) == pytest.approx(
        (1_001_000 * repeats, 100 * repeats)
    )


def test_a_load_that_does_no_damage_has_unlimited_life(rig, folder):
    command = "life", "estimate", "load.csv", *LINE, "--diameter", 30, "--crack-slope", 3
    found = answer(rig(*command, "--json"))
    assert (found["unit"], found["largest_amplitude"]) == ("MPa", pytest.approx(37.7256))
    assert found["rules"][0]["life_hours"] is None
    assert "unlimited" in rig(*command, "--plot", "life.svg").stdout
    assert "liu-zenner" in (folder / "life.svg").read_text(encoding="utf-8")


def test_the_cut_off_leaves_out_loads_under_half_the_endurance_limit(rig, folder):
    command = "life", "equivalent", "load.csv", "--slope", 5, "--strength", 125
    at_half = answer(rig(*command, "--endurance-limit", 160, "--json"))
    under_half = answer(rig(*command, "--endurance-limit", 161, "--json", "--plot", "e.svg"))
    assert at_half["safety_factor"] == pytest.approx(1.25 / 0.35968**0.2)
    assert under_half["safety_factor"] == pytest.approx(1.25 / 0.032**0.2)
    assert under_half["cycles_left_out"] == 1e6
    assert "given cycles" in (folder / "e.svg").read_text(encoding="utf-8")
    assert "Safety factor: 1.534" in rig(*command).stdout


def test_runs_and_a_table_in_another_unit_give_one_line(rig, folder):
    (folder / "old.csv").write_text("amplitude [kNm],cycles,failed\n2,1000,yes\n")
    broken = finished_run(folder / "a", "specimen-failed", amplitude=1000, cycles=32_000)
    whole = finished_run(folder / "b", "matched", amplitude=250, cycles=1e7)
    found = answer(rig("life", "fit", broken, whole, "old.csv", broken, "--cycles", 32_000, "--json"))
    assert (found["unit"], found["slope"], found["amplitude"]) == (
        "Nm",
        pytest.approx(5),
        pytest.approx(1000),
    )
    assert [each["failed"] for each in found["specimens"]] == [True, False, True]
    assert (
        answer(rig("life", "fit", broken, "--gassner", "--slope", 5, "--json"))["specimens"][0]["amplitude"]
        == 5000
    )


def test_the_fit_states_the_amplitude_at_a_failure_probability(rig, folder):
    (folder / "t.csv").write_text("amplitude,cycles,failed\n100,1e5,1\n100,3e5,1\n200,9e3,1\n90,1e6,0\n")
    found = answer(rig("life", "fit", "t.csv", "--json"))
    ten_percent = found["amplitude"] * found["scatter"] ** (-0.5 / found["slope"])
    assert found["amplitude_at_probability"] == pytest.approx(ten_percent)
    far_out = rig("life", "fit", "t.csv", "--cycles", 1e8, "--plot", "fit.svg")
    assert "95 % confidence" in far_out.stdout and "extrapolated" in far_out.stderr
    assert "run-out" in (folder / "fit.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("fit stopped", "neither a failure nor a run-out"),
        ("fit broken --channel pump_pressure", "has cycles on shaft_torque"),
        ("fit unmarked.csv", 'needs a column "failed"'),
        ("fit blank.csv", "line 3"),
        (
            "estimate load.csv --endurance-limit 9 --knee-cycles 9 --slope 9 --probability 0.1",
            "needs --scatter",
        ),
        ("equivalent load.csv --bore 5", "needs --diameter"),
        ("equivalent load.csv --diameter 5 --bore 5", "must be smaller"),
        ("equivalent load.csv --endurance-limit 500", "No cycle reaches"),
    ],
)
def test_a_refusal_names_its_cause(rig, folder, arguments, cause):
    finished_run(folder / "stopped", "stopped", amplitude=1, cycles=1)
    finished_run(folder / "broken", "specimen-failed", amplitude=1, cycles=1)
    (folder / "unmarked.csv").write_text("amplitude,cycles,remark\n1,2,stopped\n")
    (folder / "blank.csv").write_text("amplitude,cycles,failed\n1,2,1\n3,4,\n")
    done = rig("life", *arguments.split())
    assert done.returncode == 2
    assert cause in done.stderr
