import json

import numpy as np
import pytest

M250H = """force [kN],share [%],flank stress [MPa]
43.1,0.15,2379
40.0,0.24,2239
34.3,0.85,2127
25.7,2.70,1920
18,5.90,1640
10.4,18.56,1362
4.5,71.60,1059
"""
SUN = "planets = 3\nreversing = true\n[flank]\nslope = 12\npermissible = 1497\n"
WHEEL = """load = 1000
unit = "Nm"
[root]
stress = 200
limit = 400
knee_cycles = 3e6
slope = 8
[flank]
stress = 1000
limit = 1600
knee_cycles = 50e6
slope = 12
second_slope = 42
"""
STEADY = "torque [kNm],revolutions\n4,1e6\n"


@pytest.fixture
def gear(rig, tmp_path):
    def run(loads, wheel=None, *options):
        (tmp_path / "loads.csv").write_text(loads, "utf-8")
        if wheel is not None:
            (tmp_path / "gear.toml").write_text(wheel, "utf-8")
            options += ("--gear", tmp_path / "gear.toml")
        return rig("gear", tmp_path / "loads.csv", *options)

    return run


@pytest.fixture
def rated(gear):
    return lambda *arguments: json.loads(gear(*arguments, "--json").stdout)


def test_the_m250h_sun_gear_comes_out_as_published(gear, rated, tmp_path):
    duty = ("--revolutions", 26.4, "--seconds", 30, "--hours", 8000, "--duty", 0.7)
    found = rated(M250H, SUN, *duty)
    assert found["repeats"] == pytest.approx(672_000)
    assert found["flank"]["cycles"] == pytest.approx(26.6e6, rel=0.001)
    assert found["flank"]["equivalent_stress"] == pytest.approx(1589, abs=0.5)
    assert found["flank"]["safety_factor"] == pytest.approx(0.94, abs=0.005)
    assert (found["flank"]["required"], found["flank"]["sufficient"]) == (1.2, False)
    assert "too low for the flank" in gear(M250H, SUN, *duty, "--plot", tmp_path / "sun.svg").stdout
    assert "Safety factor 0.94" in (tmp_path / "sun.svg").read_text("utf-8")


def test_root_stress_goes_with_torque_and_flank_stress_with_its_root(rated):
    found = rated(STEADY, WHEEL)
    assert (found["root"]["equivalent_stress"], found["flank"]["equivalent_stress"]) == (800, 2000)
    assert found["root"]["damage"] == pytest.approx(2**8 / 3)
    assert found["root"]["safety_factor"] == pytest.approx(400 * 3 ** (1 / 8) / 800)
    assert found["flank"]["safety_factor"] == pytest.approx(1600 * 50 ** (1 / 12) / 2000)
    assert found["root"]["required"] == 1.5


def test_past_the_knee_the_second_slope_or_the_endurance_limit_holds(rated):
    found = rated("torque [Nm],revolutions\n1000,5e9\n", WHEEL)
    assert found["root"]["safety_factor"] == pytest.approx(2)
    assert found["flank"]["safety_factor"] == pytest.approx(1.6 * 100 ** (-1 / 42))


def test_much_idling_does_not_make_a_gear_look_safer(rated):
    assert rated(STEADY + "0.001,1e11\n", WHEEL)["root"]["safety_factor"] == pytest.approx(
        rated(STEADY, WHEEL)["root"]["safety_factor"]
    )


def test_a_sun_meshes_once_for_each_planet(rated):
    assert rated(STEADY, "planets = 4\nratio = 0.75\n" + WHEEL)["flank"]["cycles"] == 3e6


def test_an_idler_is_bent_both_ways_and_uses_both_flanks(rated):
    idler, plain = rated(STEADY + "-4,1e6\n", "idler = true\n" + WHEEL), rated(STEADY + "4,1e6\n", WHEEL)
    assert idler["root"]["safety_factor"] == pytest.approx(0.7 * plain["root"]["safety_factor"])
    assert idler["flank"] == pytest.approx(plain["flank"])


def test_under_reversing_load_the_worse_flank_counts_and_the_root_feels_both(rated):
    found = rated("torque [Nm],revolutions\n2000,5e6\n-4000,1e6\n0,7e6\n", WHEEL)
    assert (found["flank"]["cycles"], found["flank"]["largest_stress"]) == (1e6, 2000)
    assert found["root"]["cycles"] == 6e6
    assert 1 / found["root"]["strength_share"] == pytest.approx((1 + 1 / 0.7) / 2)


def recording(torque, speed):
    rows = "".join(f"{n / 10},{t},{s}\n" for n, (t, s) in enumerate(zip(torque, speed, strict=True)))
    return "time [s],torque [kNm],speed [1/s]\n" + rows


FIELD = recording(np.repeat([2, 1, -0.5, 2], 100), np.repeat([1, 10, -5, 0], 100))


def test_a_recording_counts_revolutions_not_time(rated):
    found = rated(
        FIELD, WHEEL, "--channel", "torque", "--speed-channel", "speed", "--classes", 4, "--hours", 1
    )
    assert (found["unit"], found["repeats"]) == ("Nm", pytest.approx(90))
    steps = [(step["load"], step["revolutions"]) for step in found["steps"]]
    assert np.array(steps) == pytest.approx(np.array([(2000, 900), (1000, 9000), (-500, 4500)]))


def test_a_constant_speed_will_do_and_classes_do_not_change_the_rating(rated):
    coarse, fine = (rated(FIELD, WHEEL, "--channel", 1, "--rpm", 60, "--classes", n) for n in (1, 100))
    assert [step["revolutions"] for step in coarse["steps"]] == pytest.approx([30, 10])
    assert coarse["root"] == fine["root"]


@pytest.mark.parametrize(
    ("loads", "wheel", "options", "cause"),
    [
        (FIELD, None, (), "give --speed-channel or --rpm"),
        (FIELD, None, ("--channel", "speed", "--rpm", 5), "a gear carries a torque or a force"),
        (FIELD, None, ("--rpm", 5, "--seconds", 3), "--seconds is for a table"),
        ("torque,revolutions [rpm]\n5,300\n", None, (), "no count"),
        ("torque,revolutions\n5,1\n7,-1\n", None, (), 'line 3: "revolutions" cannot be -1'),
        ("torque,revolutions\n0,5\n7,0\n", None, (), "never turns under load"),
        ("torque,share\n5,60\n7,20\n", None, ("--revolutions", 9), "add up to 80"),
        (M250H, None, (), "--revolutions"),
        (M250H, WHEEL, ("--revolutions", 9), "unit of force"),
        (M250H.replace(",2239", ","), SUN, ("--revolutions", 9), 'line 3: "flank stress" is empty'),
        (M250H, SUN, ("--revolutions", 9, "--classes", 3), "cannot merge"),
        (STEADY, None, ("--hours", 5), "needs --seconds"),
        (STEADY, None, ("--duty", 0.5), "needs --hours"),
        (STEADY, SUN, (), "Give a stress in [flank]"),
        (STEADY + "-1,5\n", "reversing = true\n" + WHEEL, (), "leave out reversing"),
        (STEADY, "idler = true\nplanets = 3\n" + WHEEL, (), "a planet itself is an idler"),
        (STEADY, WHEEL.replace("load = 1000", ""), (), "needs the load"),
        (STEADY, WHEEL.replace("limit = 400", ""), (), "belong together"),
        (STEADY, "format = 2\n" + WHEEL, (), "newer"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_gear_input_is_refused_with_its_cause(gear, loads, wheel, options, cause):
    refused = gear(loads, wheel, *options)
    assert refused.returncode == 2
    assert cause in refused.stderr
