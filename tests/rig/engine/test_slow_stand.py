"""A slow, rough stand whose file promises five times its speed: `rig identify`, and runs on it."""

import json
import tomllib

import numpy as np
import pytest

from benchmarks.recount import recorded
from benchmarks.virtual import identify, run_test
from rig._engine.messages import Role
from rig._records.model import read_model
from rig._report.identification import write_identification, write_stand_file
from rig._stand.loading import load_stand
from synth._errors import InputError

STAND = """name = "Slow <stand>"
rate = 250
[channel.force] # the only one
unit = "kN"
range = [-10, 90]
usable = [0, 80]
idle = 0
fastest = 400
input = { volts = [1, 9] }
output = { volts = [-10, 10], values = [-60, 160] }
"""


class SlowPump:
    """Dead time 0.12 s, lags 0.1 s up and 0.3 s down, dead band 8 %, hysteresis 4 %, at most 80 kN/s."""

    def __init__(self, rate, gain=0.8):
        self.step_seconds, self.gain, self.spool, self.load = 1 / rate, gain, 0.0, 0.0
        self.on_the_way, self.rng = [0.0] * round(0.12 * rate), np.random.default_rng(0)

    def step(self, set_points, enabled):
        self.on_the_way += (set_points[0] * enabled).tolist()
        loads = []
        for _ in range(set_points.shape[1]):
            demand = self.on_the_way.pop(0)
            self.spool = min(max(self.spool, demand - 2), demand + 2)
            way = self.gain * (self.spool - min(max(self.spool, 0), 8)) - self.load
            self.load += self.step_seconds * min(max(way / (0.1 if way > 0 else 0.3), -80), 80)
            loads.append(self.load)
        return [loads + self.rng.normal(0, 0.05, len(loads))]


def run(folder, load, settings="", stand=None, twin=SlowPump):
    (folder / "stand.toml").write_text(STAND)
    (folder / "test.toml").write_text(f'name = "Blocks"\n{settings}\n[[stage]]\n[stage.load.force]\n{load}')
    result = run_test(folder / "test.toml", folder / "run", stand=stand or folder / "stand.toml", twin=twin)
    records = map(json.loads, (folder / "run" / "journal.jsonl").read_text().splitlines())
    return result, {record["cause"]: record for record in records if record["kind"] == "alarm"}


@pytest.fixture(scope="module")
def identified(tmp_path_factory):
    folder = tmp_path_factory.mktemp("identified")
    (folder / "first.toml").write_text(STAND)
    _, found = identify(folder / "first.toml", folder / "run", twin=SlowPump)
    write_identification(folder, found)
    assert write_stand_file(folder / "stand.toml", folder / "first.toml", found)
    return folder


def test_identification_finds_the_dynamics_and_a_pace_under_the_top_rate(identified):
    found = json.loads((identified / "identification.json").read_text())["channels"]["force"]
    assert found["dead_time"] == pytest.approx(0.12, abs=0.015)
    assert (found["lag_rising"], found["lag_falling"]) == pytest.approx((0.1, 0.3), rel=0.2)
    assert (found["dead_band"], found["hysteresis"]) == pytest.approx((0.08, 0.04), abs=0.01)
    assert 40 < found["fastest"] < 80
    expected = tomllib.loads(STAND)
    expected["channel"]["force"] |= {key: found[key] for key in ("fastest", "shortest")}
    assert tomllib.loads((identified / "stand.toml").read_text()) == expected
    page = (identified / "identification.html").read_text("utf-8")
    assert all(text in page for text in ("Slow &lt;stand&gt;", "SIMULATED", "Step response", "Phase"))


def test_it_works_up_from_low_load(identified):
    load, role = recorded(identified / "run", "force"), recorded(identified / "run", "role", "run")
    assert load[: np.argmax(role == Role.REHEARSAL)].max() < 32
    assert 75 < load.max() < 82


def test_with_its_model_and_pace_a_specimen_gets_no_identification(identified, tmp_path):
    settings = f"[control]\nmodel = '{identified / 'run' / 'model.json'}'"
    load = "blocks = [{ low = 10, high = 70, cycles = 5 }]"
    result, alarms = run(tmp_path, load, settings, identified / "stand.toml")
    assert (result["outcome"], alarms) == ("matched", {})
    assert not {Role.PROBE, Role.REHEARSAL} & set(recorded(tmp_path / "run", "role", "run"))


def test_a_run_slows_down_where_the_order_allows_it(tmp_path):
    result, alarms = run(tmp_path, "blocks = [{ low = 10, high = 60, cycles = 12 }]")
    assert result["outcome"] == "matched"
    assert "Enter fastest = " in alarms["slowed"]["advice"]
    played = recorded(tmp_path / "run", "role", "run") == Role.PROGRAMME
    assert 30 < np.abs(np.diff(recorded(tmp_path / "run", "force", "wanted")[played])).max() * 250 < 90


def test_a_stated_frequency_that_is_too_high_stops_the_run_before_its_first_cycle(identified, tmp_path):
    settings = f"[control]\nmodel = '{identified / 'run' / 'model.json'}'"
    result, _ = run(tmp_path, "blocks = [{ low = 10, high = 60, cycles = 12 }]\nfrequency = 2", settings)
    found = json.loads((identified / "identification.json").read_text())["channels"]["force"]
    assert (result["outcome"], result["cause"]) == ("stopped", "too-slow")
    assert f"fastest = {found['fastest']:g} " in result["message"]
    assert Role.PROGRAMME not in recorded(tmp_path / "run", "role", "run")


@pytest.mark.parametrize("gain", [0.0, -1.0, 10.0])
def test_a_dead_reversed_or_misscaled_channel_is_named_and_not_driven_far(tmp_path, gain):
    load = "blocks = [{ low = 0, high = 20, cycles = 900 }]"
    result, _ = run(tmp_path, load, twin=lambda rate: SlowPump(rate, gain))
    assert result["outcome"] in ("stopped", "tripped")
    assert result["message"].startswith("force ")
    assert recorded(tmp_path / "run", "force", "drive").max() < 25


@pytest.mark.parametrize("damage", [{"dead_time": 9.0}, {"lag_rising": 0}, {"mode": "high"}, {"extra": 1}])
def test_a_model_with_impossible_dynamics_is_refused(identified, tmp_path, damage):
    document, stand = (
        json.loads((identified / "run" / "model.json").read_text()),
        load_stand(identified / "stand.toml"),
    )
    document["layout"]["dynamics"][0] |= damage
    (tmp_path / "model.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match="is damaged"):
        read_model(tmp_path / "model.json", stand.name, stand.axes)


def test_the_command_leaves_no_values_when_the_stand_does_not_answer(rig, tmp_path):
    (tmp_path / "stand.toml").write_text(STAND)
    (tmp_path / "dead.py").write_text(
        "class Twin:\n def __init__(self, rate): pass\n def step(self, points, enabled): return 0 * points"
    )
    options = "--stand", tmp_path / "stand.toml", "--twin", tmp_path / "dead.py", "--out", tmp_path / "out"
    done = rig("identify", *options)
    assert (done.returncode, [path.name for path in (tmp_path / "out").iterdir()]) == (3, ["run"])
    assert "force answers with 0.00 times" in done.stdout
    assert rig("identify", *options).returncode == 2
