import numpy as np
import pytest
from scipy.integrate import cumulative_trapezoid

from synth._drivetrain.cardan import CardanShaft, half_turn
from synth._errors import InputError

ANGLE = half_turn(20_000)
SHAFTS = [(42.5, 37.5, 0), (45, 45, 90), (20, 35, 30), (35, 20, -50), (30, 0, 10), (0, 60, 135)]


def through_joint(angle, bend):
    """A single cross joint: tan(out) = cos(bend) · tan(in)."""
    return np.unwrap(np.arctan2(np.cos(np.radians(bend)) * np.sin(angle), np.cos(angle)))


@pytest.mark.parametrize(("first", "second", "phase"), SHAFTS)
def test_the_ratio_is_that_of_two_single_joints_in_a_row(first, second, phase):
    output = through_joint(through_joint(ANGLE, first) + np.radians(90 + phase), second)
    expected = np.gradient(output, ANGLE, edge_order=2)
    shaft = CardanShaft(first, second, phase)
    assert np.abs(shaft.ratio(ANGLE) - expected).max() < 1e-6
    assert shaft.ratios == pytest.approx((expected.min(), expected.max()), abs=1e-6)
    assert shaft.non_uniformity == pytest.approx(np.ptp(expected), abs=1e-6)


@pytest.mark.parametrize("geometry", SHAFTS)
def test_the_lead_is_the_integral_of_the_uneven_speed(geometry):
    shaft = CardanShaft(*geometry)
    lead = shaft.lead(ANGLE)
    integral = cumulative_trapezoid(shaft.ratio(ANGLE) - 1, ANGLE, initial=0)
    assert np.abs(lead - lead[0] - integral).max() < 1e-7


def test_equal_angles_in_phase_run_evenly():
    assert CardanShaft(30, 30).non_uniformity == pytest.approx(0, abs=1e-15)


def test_yokes_a_quarter_turn_out_double_and_halve_the_speed_at_45_degrees():
    assert CardanShaft(45, 45, 90).ratios == pytest.approx((0.5, 2))


def test_reichel_s_worked_example():
    shaft = CardanShaft(42.5, 37.5)
    torque = shaft.input_torque(ANGLE, torque=12, speed=540, inertia=0.03)  # in kp·m and kp·m·s²
    assert shaft.non_uniformity == pytest.approx(0.1467, abs=5e-5)
    assert (torque.min(), torque.max()) == pytest.approx((-2.17, 26.48), abs=0.005)
    as_reichel_has_it = 12 * shaft.ratio(ANGLE) + (torque / shaft.ratio(ANGLE) - 12)
    assert (as_reichel_has_it.min(), as_reichel_has_it.max()) == pytest.approx((-2.08, 26.28), abs=0.005)


def test_the_inertia_takes_the_power_that_changes_its_energy():
    shaft, speed = CardanShaft(20, 35, 30), 600 * np.pi / 30
    energy = 0.5 * 0.2 * (speed * shaft.ratio(ANGLE)) ** 2
    torque = shaft.input_torque(ANGLE, torque=0, speed=600, inertia=0.2)
    assert np.abs(torque - np.gradient(energy, ANGLE, edge_order=2)).max() < 1e-3


@pytest.mark.parametrize("geometry", [(-1, 5), (5, 90), (np.nan, 5), (5, 5, 200)])
def test_impossible_angles_are_refused(geometry):
    with pytest.raises(InputError, match="degrees"):
        CardanShaft(*geometry)
