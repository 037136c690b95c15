import json
import tomllib
from pathlib import Path

import pytest

from benchmarks import loader_profile
from synth._spectra.spectrum import read_spectrum

PROFILES = Path(__file__).resolve().parents[2] / "profiles"


def test_the_loaders_matrices_are_what_their_script_makes():
    made = loader_profile.matrices()
    assert set(made) == {path.name for path in (PROFILES / "loader").glob("*.csv")}
    for name, spectrum in made.items():
        shipped = read_spectrum(PROFILES / "loader" / name, pytest.fail)
        assert (shipped.unit, shipped.hours) == (spectrum.unit, spectrum.hours)
        for column in ("start", "end", "count"):
            assert getattr(shipped.cycles, column) == pytest.approx(getattr(spectrum.cycles, column))


@pytest.mark.parametrize(
    ("channel", "design_load", "published"),
    [("pump_pressure", 400, 47.9), ("motor_pressure", 400, 39.2), ("shaft_torque", 3000, 30.4)],
)
def test_the_loader_has_hubers_equivalent_amplitudes(rig, channel, design_load, published):
    files = [PROFILES / "loader" / f"synthetic-{kind}-{channel}.csv" for kind in ("design", "pass")]
    done = rig("spectrum", "compare", *files, "--hours", 10_000, "--mean-stress", 0.2, "--json")
    design, shortened = json.loads(done.stdout)["spectra"]
    assert round(100 * design["equivalent_amplitude"] / design_load, 1) == published
    assert shortened["damage_ratio"] == pytest.approx(0.9, abs=0.03)


def test_the_m250h_steps_hold_all_the_cycles():
    test = tomllib.loads((PROFILES / "m250h" / "test.toml").read_text(encoding="utf-8"))
    shares = [block["cycles"] for block in test["stage"][0]["load"]["shaft_torque"]["blocks"]]
    assert (len(shares), sum(shares)) == (7, pytest.approx(100))


@pytest.mark.parametrize("profile", ["loader", "m250h", "gassner"])
def test_the_reference_stand_accepts_the_profile(rig, profile):
    done = rig("check", PROFILES / profile / "test.toml")
    assert done.returncode == 0, done.stderr
