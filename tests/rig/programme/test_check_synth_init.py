import json
from collections import Counter

import numpy as np
import pytest

from benchmarks.recount import cycles_of
from rig._programme.check import examine
from rig._stand.cardan import Cardan
from rig._stand.loading import PROFILES

DEMO = PROFILES / "demo"


def test_check_tells_duration_cycles_damage_peaks_and_disk(rig, tmp_path):
    test = tmp_path / "test.toml"
    test.write_text(
        'name = "[bold]Pulsation"\n[[stage]]\n[stage.load.pump_pressure]\n'
        "blocks = [{ low = 100, high = 200, cycles = 7200 }]\nfrequency = 2\n",
        "utf-8",
    )
    found = json.loads(rig("check", test, "--json").stdout)
    pump = found["channels"][0]
    assert found["seconds"] == pytest.approx(3600, rel=0.005)
    assert (pump["cycles"], pump["damage"], pump["highest"]) == (7200, 7200 * 1e16, 200)
    assert found["disk_bytes"] == pytest.approx(3600 * 1000 * 85, rel=0.005)
    assert [limit["peak"] for limit in found["limits"] if limit["level"] == 750] == [225]
    shown = rig("check", test)
    assert shown.returncode == 0
    assert all(text in shown.stdout for text in ("[bold]Pulsation", "VIRTUAL", "7,200", "stop above 750 bar"))


def test_check_refuses_with_exit_code_2(rig, tmp_path):
    (tmp_path / "test.toml").write_text('name = "x"\n[[stage]]\nrepeats = 3\nseconds = 1', "utf-8")
    refused = rig("check", tmp_path / "test.toml")
    assert refused.returncode == 2
    assert 'Did you mean "repeat"?' in refused.stderr


@pytest.mark.parametrize(
    ("keys", "warned"), [('close = "damage"', True), ("", False), ('close = "damage"\nrepeat = 9000', False)]
)
def test_a_test_too_short_to_pay_for_its_unload_cycle_is_warned_of(programme_of, keys, warned):
    blocks = "[{ low = 200, high = 300, cycles = 2 }, { low = 220, high = 280, cycles = 10 }]"
    findings = examine(programme_of(f"{keys}\nload.pump_pressure.blocks = {blocks}"))
    assert any("too short to offset" in warning for warning in findings.warnings) == warned


@pytest.mark.parametrize(("keys", "peak"), [("", 740), ('lock = "pump_pressure"\nphase = 180', 500)])
def test_the_peak_of_a_sum_is_that_of_the_timed_signal(programme_of, keys, peak):
    blocks = "blocks = [{ low = 100, high = 400, cycles = 5 }]"
    stage = f"[stage.load.pump_pressure]\n{blocks}\n[stage.load.motor_pressure]\n{blocks}\n{keys}"
    sums = [limit for limit in examine(programme_of(stage)).limits if "+" in limit.label]
    assert [(limit.peak, limit.retimed) for limit in sums] == [(pytest.approx(peak), not keys)] * 2


def test_damage_in_cycles_near_the_gate_is_told(programme_of):
    blocks = "[{ mean = 0, amplitude = 100, cycles = 1 }, { mean = 0, amplitude = 50, cycles = 256 }]"
    findings = examine(programme_of(f"load.shaft_torque.blocks = {blocks}"))
    assert findings.channels[2].small_damage == pytest.approx(0.5)
    assert "50 % of the damage" in findings.warnings[0]


def test_cardan_ripple_that_adds_damage_is_warned_of(programme_of, reference):
    stand = reference.model_copy(update={"cardan": Cardan(channel="shaft_torque", angles=(30, 10))})
    findings = examine(programme_of("load.shaft_torque.peaks = [-1000, 1000]", stand))
    assert "ripple of the cardan shaft" in findings.warnings[0]


def test_synth_writes_points_that_count_back_to_the_matrix_and_its_residue(rig, tmp_path):
    assert rig("synth", DEMO / "fva-matrix.csv", "-o", tmp_path / "points.csv", "--seed", 4).returncode == 0
    found = Counter(map(tuple, cycles_of(np.loadtxt(tmp_path / "points.csv", skiprows=1)).tolist()))
    rows = np.loadtxt(DEMO / "fva-matrix.csv", delimiter=",", skiprows=4).tolist()
    assert found == Counter({(low, high): n for low, high, n in rows}) + Counter([(1, 8), (2, 7), (3, 5)])


def test_synth_reports_a_joining_cycle_and_never_overwrites_its_matrix(rig, tmp_path):
    matrix = tmp_path / "matrix.csv"
    matrix.write_text("from,to,count\n0,1,3\n2,3,3\n", "utf-8")
    assert "from 0 to 3 was added" in rig("synth", matrix, "-o", tmp_path / "points.csv").stderr
    assert rig("synth", matrix, "-o", matrix).returncode == 2
    assert matrix.read_text("utf-8").startswith("from,to,count")


def test_every_example_from_init_passes_check_without_a_warning(rig, tmp_path):
    assert rig("init", tmp_path / "new").returncode == 0
    tests = sorted((tmp_path / "new").glob("*.toml"))
    assert [test.stem for test in tests] == ["blocks", "constant-amplitude", "matrix", "replay", "stages"]
    for test in tests:
        assert json.loads(rig("check", test, "--json").stdout)["warnings"] == []


def test_init_copies_out_the_profiles_with_their_matrices_and_the_stand_files(rig, tmp_path):
    rig("init", tmp_path)
    for name in ("demo", "gassner", "loader", "m250h", "stands"):
        copies, shipped = (
            {p.name: p.read_bytes() for p in (at / name).iterdir()} for at in (tmp_path, PROFILES)
        )
        assert copies == shipped
    shown = rig(
        "check", tmp_path / "m250h" / "test.toml", "--stand", tmp_path / "stands" / "cdaq.toml"
    ).stdout
    assert "0 to 2,155" in shown and "-0 " not in shown


def test_what_is_passed_over_in_a_matrix_is_said(rig, tmp_path):
    matrix = tmp_path / "matrix.csv"
    matrix.write_text("Shaft 7\nfrom,to,count,remark\n0,9,3,a\n4,4,2,b\nTotal,,5\n", "utf-8")
    said = rig("synth", matrix, "-o", tmp_path / "points.csv").stderr
    assert all(text in said for text in ("Shaft 7", "remark", "Total", "without a range, 2"))
    matrix.write_text("0,9,3\n1,5,2\nfrom,to,count\n2,3,1\n", "utf-8")
    assert "line 1: numbers stand above" in rig("synth", matrix, "-o", tmp_path / "points.csv").stderr


@pytest.mark.parametrize("options", [("-o", "m.xlsx"), ("-o", "m.csv", "--plot", "m.jpg")])
def test_a_name_that_belies_its_file_is_refused_before_anything_is_written(
    rig, tmp_path, monkeypatch, options
):
    monkeypatch.chdir(tmp_path)
    recording = PROFILES / "examples" / "synthetic-recording.csv"
    refused = rig("count", recording, "--channel", 1, *options)
    assert (refused.returncode, options[-1] in refused.stderr) == (2, True)
    assert not list(tmp_path.iterdir())


def test_init_leaves_a_users_file_alone(rig, tmp_path):
    (tmp_path / "matrix.toml").write_text("mine", "utf-8")
    assert "left as it is" in rig("init", tmp_path).stdout
    assert (tmp_path / "matrix.toml").read_text("utf-8") == "mine"


def test_check_names_the_channels_that_close_on_damage_beside_counted_ones(rig):
    shown = " ".join(rig("check", next(PROFILES.rglob("blocks.toml"))).stdout.split())
    assert "closes on damage for shaft_torque, else on counts" in shown


@pytest.mark.parametrize(
    ("peak", "keys", "warned"), [(1.2, "", True), (1.2, 'unit = "kNm"', False), (1200, "", False)]
)
def test_a_file_without_a_unit_that_gives_almost_no_load_is_warned_of(rig, tmp_path, peak, keys, warned):
    (tmp_path / "field.csv").write_text(f"t,torque\n0,0\n1,{peak}\n2,-{peak}\n3,0\n", "utf-8")
    (tmp_path / "test.toml").write_text(
        f'name = "x"\n[[stage]]\n[stage.load.shaft_torque]\nrecording = "field.csv"\n{keys}', "utf-8"
    )
    warnings = json.loads(rig("check", tmp_path / "test.toml", "--json").stdout)["warnings"]
    assert any("states no unit" in warning for warning in warnings) == warned
