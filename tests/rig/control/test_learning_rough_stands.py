"""What keeps learning sound on a bent valve, in a dead band and at rest, and what is spared in routine."""

import numpy as np
import pytest

from rig._control.controller import Controller
from rig._control.dead_band import DeadBand
from rig._control.dynamics import Dynamics
from rig._control.easing import Easing
from rig._control.foresight import likely_misses
from rig._control.learning import Examiner, Learner
from rig._control.terms import TermLayout, Terms
from rig._control.tracker import Tracker
from rig._stand.model import Axis

AXES = [Axis(name="p", row=0, unit="bar", span=1, usable=(0, 0.9), idle=0, fastest=3, shortest=0.1)]
BOUNDS, REACHED = np.array([[-3.0, 3.0]]), np.array([[-1.0, 1.0]])
TERMS = Terms(AXES, 1000.0)
WAVE = 0.3 + 0.2 * np.sin(np.arange(1200) * np.pi / 300)[None]


def observed(terms, aim, measured, weights):
    """The last of three alike, so that the way from idle is over."""
    examiner = Examiner(terms, BOUNDS)
    for _ in range(3):
        drive = weights[0, 0] + weights[0, terms.levels[0]] * aim
        examiner.add(aim, drive, measured)
        observation = examiner.observation(weights, weights, weights[:, : terms.linear], REACHED)
    return observation


def learned(terms, aim, measured, weights):
    learner = Learner(terms, [Tracker(weights[0], terms.prior(0))])
    learner.learn(observed(terms, aim, measured, weights))
    return (learner.weights - weights)[0]


def test_routine_is_passed_over_after_five_minutes_but_not_for_long_and_a_new_error_never():
    examiner, weights, examined = Examiner(TERMS, BOUNDS), TERMS.nominal(), []
    for number in range(281):
        examiner.add(WAVE, WAVE, WAVE + (0.004 if number == 280 else 0.001))
        if not examiner.passes_over(weights):
            elapsed = examiner.observation(weights, weights, weights[:, : TERMS.linear], REACHED).elapsed
            examined.append((number, elapsed))
    assert [number for number, _ in examined] == [*range(251), 257, 264, 271, 278, 280]
    assert examined[252][1] == pytest.approx(7 * 1.2, abs=0.05)


def test_an_error_at_rest_bends_no_curve():
    level = np.full((1, 1200), 0.4)
    change = learned(TERMS, level, level - 0.03, TERMS.nominal())
    assert change[TERMS.levels[0]] > 0.01
    assert not change[TERMS.curve].any()


def test_one_observation_moves_the_drive_only_so_far():
    change = learned(TERMS, 2 * WAVE - 0.2, 0.7 * (2 * WAVE - 0.2), TERMS.nominal())
    terms = observed(TERMS, 2 * WAVE - 0.2, WAVE, TERMS.nominal()).terms[0]
    assert np.abs(change[TERMS.valve] @ terms[TERMS.valve]).max() == pytest.approx(0.08, rel=0.05)


@pytest.mark.parametrize(("edge", "width"), [(0.15, 0.15), (0.13, 0.26), (0.17, 0.17)])
def test_a_dead_band_is_found_from_what_was_sent_and_felt(edge, width):
    band, sent = DeadBand(0.15, 0.0), np.linspace(-0.2, 0.3, 60)
    for _ in range(5):
        band.see(sent, np.maximum(sent, np.minimum(edge, sent + width)))
    assert band.edge == pytest.approx(edge, abs=0.004)
    assert width - 0.01 < band.width <= width + 0.001, "too wide a step would bring too much load"


def test_a_load_that_sticks_in_a_dead_band_widens_the_step_across_it():
    terms = Terms(AXES, 1000.0, TermLayout((Dynamics(0.015, 0.001, 0.001, dead_band=0.15),)))
    weights, (side,) = terms.nominal(), terms.far_sides(0)
    weights[0, 0] = 0.08  # coupling holds the line above idle, so the valve has to close for a valley
    aim = 0.12 + 0.11 * np.sin(np.arange(1200) * np.pi / 300)[None]
    change = learned(terms, aim, np.maximum(aim, 0.07), weights)
    assert 0.03 < change[side] < 0.2
    assert abs(change[terms.sides[0] - 3]) < 0.005, "no other slope on the far side"


def bent(square):
    controller = Controller(AXES, 1000.0, BOUNDS, "full")
    weights = controller.terms.nominal()
    weights[0, controller.terms.curvatures[0]] = square
    controller.go_back_to(weights)
    return controller, controller.expect_bends(np.array([[0.0, 0.5]]))[0]


@pytest.mark.parametrize(("square", "ready"), [(0.01, False), (0.3, True)])
def test_only_a_drive_that_has_met_a_bend_gets_ready_for_more(square, ready):
    controller, bend = bent(square)
    assert bend == pytest.approx(0.8 * square / (1 + 0.5 * square), rel=0.02)
    assert controller.trackers[0].covariance.diagonal()[controller.terms.curvatures[-1]].any() == ready


def test_getting_ready_for_a_bend_leaves_the_known_part_of_the_curve_known():
    controller, _ = bent(0.3)
    (tracker,) = controller.trackers
    within, beyond = (
        controller.terms.at_rest(np.array([level]), tracker.weights[None])[0, :, 0] for level in (0.4, 0.85)
    )
    assert (within @ tracker.covariance @ within) ** 0.5 < 0.01
    assert (beyond @ tracker.covariance @ beyond) ** 0.5 > 0.03


def test_a_miss_is_likely_where_the_drive_has_not_been_until_it_has_been_there():
    learner = Learner(TERMS, [Tracker(TERMS.nominal()[0], TERMS.prior(0))])
    learner.learn(observed(TERMS, WAVE, WAVE, TERMS.nominal()))
    peaks = np.array([0.5] * 3 + [0.85] * 7)
    wanted = 0.1 + (peaks[:, None] - 0.1) * np.sin(np.arange(600) * np.pi / 600) ** 2
    (misses,) = likely_misses(TERMS, learner.trackers, wanted.reshape(1, -1), [300 + 600 * np.arange(10)])
    assert misses[3] > 2 * misses[2]
    assert misses[6] > 1.5 * misses[2], "nothing is learned within 2 s"
    assert misses[8] < misses[3] / 3


def test_a_level_that_was_held_back_counts_as_tried_only_that_far():
    controller = Controller(AXES, 1000.0, BOUNDS, "full")
    controller.caution[:] = 0.3
    aimed = controller.from_below(0, np.tile([0.0, 0.8], 4), 2.0 * np.arange(8), 0.01)
    assert aimed[1::2] == pytest.approx([0.57, 0.741, 0.7923, 0.8])


@pytest.mark.parametrize(("offset", "floored"), [(-0.05, True), (0.05, False)])
def test_a_line_on_its_floor_says_nothing_of_its_drive_unless_it_is_driven_up(offset, floored):
    idle, weights = np.zeros((1, 1200)), TERMS.nominal()
    weights[0, 0] = offset
    assert observed(TERMS, idle, idle - 0.012, weights).floored.all() == floored


@pytest.mark.parametrize(
    ("seen", "given_back"),
    [
        ([(1, 0.0)] * 3, [3, 3]),  # the second point's margin is wider for a reason of its own
        ([(1, 0.0)] * 2, [0, 0]),
        ([(1, 2.5)] * 3, [1.5, 3]),  # the margin was needed
        ([(1, -1.0), (1, 1.0), (1, 1.5)], [1.25, 3]),
        ([(1, 0.0)] * 3 + [(2, 0.0)], [0, 0]),  # much may have changed during another step
    ],
)
def test_a_margin_is_given_back_as_far_as_the_last_cycles_have_not_needed_it(seen, given_back):
    easing, margins, levels = (
        Easing(np.full(2, 2.0), np.full(2, 100.0)),
        np.array([3.0, 7.0]),
        np.full(2, 200.0),
    )
    for label, miss in seen:
        easing.saw(label, miss, 3.0)
    shifts = easing.inward(
        np.ones(2, np.int64), levels - margins, levels - margins, levels, np.zeros(2), margins
    )
    assert -shifts == pytest.approx(given_back)
