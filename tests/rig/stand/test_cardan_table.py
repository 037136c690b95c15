import math

import numpy as np
import pytest

from rig._stand.cardan import Cardan
from rig._stand.loading import REFERENCE_STAND, load_stand
from synth._cycles import Cycles
from synth._errors import InputError


def cycle(start, end):
    return Cycles(np.array([float(start)]), np.array([float(end)]), np.array([10.0]))


def cardan(*angles, **keys):
    return Cardan(channel="shaft_torque", angles=angles, **keys)


def test_an_even_shaft_adds_no_damage():
    assert cardan(20, 20, rpm=540, inertia=1).damage_factor(cycle(-100, 900), 8) == pytest.approx(1)


def test_a_single_bent_joint_raises_both_peaks_by_its_secant():
    factor = cardan(10, 0).damage_factor(cycle(500, -1000), 8)
    assert factor == pytest.approx(math.cos(math.radians(10)) ** -8)


def test_inertia_widens_a_cycle_by_reichel_s_ripple_in_any_unit():
    shaft = cardan(42.5, 37.5, rpm=540, inertia=0.03 * 9.80665)
    assert shaft.damage_factor(cycle(-12, 12), 5, "kp·m") == pytest.approx((26.48 / 12) ** 5, rel=0.002)


@pytest.mark.parametrize("cycles", [Cycles(), cycle(5, 5)])
def test_without_cycles_there_is_nothing_to_add_to(cycles):
    assert cardan(10, 0).damage_factor(cycles, 8) == 1


def stand_with(tmp_path, table):
    path = tmp_path / "stand.toml"
    path.write_text(f"{REFERENCE_STAND.read_text('utf-8')}\n[cardan]\nangles = [12, 8]\n{table}", "utf-8")
    return load_stand(path)


def test_a_stand_file_may_describe_its_shaft(tmp_path):
    assert stand_with(tmp_path, 'channel = "shaft_torque"').cardan == cardan(12, 8)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('channel = "front"', "none of the commanded"),
        ('channel = "pump_pressure"', "no torque"),
        ('channel = "shaft_torque"\ninertia = 0.3', "needs rpm"),
    ],
)
def test_a_shaft_that_cannot_be_judged_is_refused(tmp_path, table, cause):
    with pytest.raises(InputError, match=cause):
        stand_with(tmp_path, table)
