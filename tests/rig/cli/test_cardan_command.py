import json

import pytest

REICHEL = ("cardan", 42.5, 37.5, "--torque", 117.68, "--rpm", 540, "--inertia", 0.2942)


def test_reichel_s_example_as_json_table_and_plot(rig, tmp_path):
    found = json.loads(rig(*REICHEL, "--json").stdout)
    assert found["non_uniformity"] == pytest.approx(0.1467, abs=5e-5)
    assert [torque / 9.80665 for torque in found["input_torque"]] == pytest.approx([-2.17, 26.48], abs=0.005)
    assert found["ripple_frequency"] == 18
    assert "0.1467, above the 0.04" in rig(*REICHEL, "--plot", tmp_path / "ripple.svg").stdout
    assert "Input torque" in (tmp_path / "ripple.svg").read_text("utf-8")


def test_an_even_shaft_is_called_so(rig):
    assert "Non-uniformity: 0, within" in rig("cardan", 25, 25).stdout


@pytest.mark.parametrize(
    ("arguments", "cause"), [((95, 5), "0 and 60"), ((5, 5, "--inertia", 1), "needs --rpm")]
)
def test_bad_cardan_input_is_refused(rig, arguments, cause):
    refused = rig("cardan", *arguments)
    assert (refused.returncode, cause in refused.stderr) == (2, True)
