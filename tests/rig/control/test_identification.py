"""Fitting, inverting and pacing, against plants whose figures are known."""

import numpy as np
import pytest
from scipy.signal import lsim

from benchmarks.recount import cycles_of
from rig._control import identification, pacing, steering
from rig._control.controller import Controller
from rig._control.dynamics import Dynamics
from rig._control.feedforward import Feedforward
from rig._control.fitting import StepResponse, fit_channel, with_strokes
from rig._control.inverse import inverse_of
from rig._control.learning import Examiner
from rig._control.terms import TermLayout, Terms
from rig._engine.probing import _growth
from rig._stand.model import Axis
from synth._cycles import Cycles
from synth._sequences.shaping import Pace

RATE = 250.0
AXES = [
    Axis(name=name, row=row, unit="N", span=1, usable=(low, 0.9), idle=0, fastest=3, shortest=0.1)
    for row, (name, low) in enumerate([("pump", 0), ("torque", -0.9)])
]
BOTH = np.ones(2, dtype=bool)


def delayed(drive, seconds):
    return np.interp(np.arange(len(drive)) - seconds * RATE, np.arange(len(drive)), drive, left=0)


def pump(drive, top_rate=np.inf):
    """Hysteresis 0.04, dead band 0.1, dead time 0.12 s, gain 0.8, lags 0.15 s up and 0.4 s down."""
    spool, load, loads = 0.0, 0.0, []
    for demand in delayed(drive, 0.12).tolist():
        loads.append(load)
        spool = min(max(spool, demand - 0.02), demand + 0.02)
        way = 0.8 * max(0.0, spool - 0.1) - load
        load += min(way * -np.expm1(-1 / RATE / (0.15 if way > 0 else 0.4)), top_rate / RATE)
    return np.array(loads)


def stand(drive):
    """The torque has a dead time of 0.05 s and rings at 8 Hz. A quarter of it reaches the pump."""
    turn = 2 * np.pi * 8
    shaft = [1.3], np.convolve([0.01, 1], [1 / turn**2, 2 * 0.02 / turn, 1])
    torque = lsim(shaft, delayed(drive[1], 0.05), np.arange(drive.shape[1]) / RATE)[1]
    return np.array([pump(drive[0]) + 0.25 * torque, torque])


@pytest.fixture(scope="module")
def fits():
    rng, rows = np.random.default_rng(0), []
    for centre, dwell in ((0.3, 0.8), (0.1, 0.3)):
        levels, times = identification.random_steps(dwell, 10.0, rng)
        levels, times = np.append(0, centre + 0.1 * levels), np.append(0.1, 2 + times)
        rows.append(identification.stepped(levels, times, 3.0, round(13 * RATE), RATE))
    load = stand(drive := np.array(rows))
    record = StepResponse(RATE, drive, load + rng.normal(0, 0.0015, load.shape), np.ones_like(load), BOTH)
    return [fit_channel(record, axis, BOTH, Dynamics(0.01, 0.01, 0.01, dead_band=0.05)) for axis in (0, 1)]


def test_steps_show_dead_time_both_lags_dead_band_hysteresis_mode_and_coupling(fits):
    slow, ringing = (fit.dynamics for fit in fits)
    assert slow.dead_time + slow.second_lag == pytest.approx(0.12, abs=0.008)
    assert (slow.lag_rising, slow.lag_falling, slow.gain) == pytest.approx((0.15, 0.4, 0.8), rel=0.07)
    assert (slow.dead_band, slow.hysteresis) == pytest.approx((0.1, 0.04), abs=0.006)
    assert slow.bandwidth == pytest.approx(1 / (2 * np.pi * 0.275), rel=0.1)
    assert (ringing.mode, ringing.damping) == pytest.approx((8, 0.02), rel=0.1)
    assert ringing.dead_time + ringing.lag == pytest.approx(0.06, abs=0.004)
    assert fits[0].coupling[1].sum() == pytest.approx(0.25, abs=0.03)


def test_the_first_inverse_brings_other_loads_about_before_anything_is_learned(fits):
    terms = Terms(AXES, RATE, TermLayout(tuple(fit.dynamics for fit in fits)))
    feedforward = Feedforward(terms, inverse_of(terms, fits), np.array([[-3.0, 3.0]] * 2))
    seconds = np.maximum(0, np.arange(round(9 * RATE) + feedforward.look_ahead()) / RATE - 1)
    aim = [[0.4], [0.0]] * np.minimum(seconds, 1) + 0.1 * (
        1 - np.cos(2 * np.pi * np.outer([0.4, 2.7], seconds))
    )
    drive = feedforward.render(aim)
    error, uncorrected = (
        (stand(sent) - aim[:, : sent.shape[1]])[:, round(4 * RATE) :] for sent in (drive, aim)
    )
    assert np.abs(error).max() < 0.015 < 0.05 < np.abs(uncorrected).max(axis=1).min()


@pytest.mark.parametrize(("top_rate", "stroke"), [(0.5, 2.0), (np.inf, 0.0)])
def test_large_moves_show_a_stroke_time_only_where_there_is_one(fits, top_rate, stroke):
    drive = 0.5 - 0.4 * np.cos(np.pi * np.arange(round(8 * RATE)) / RATE * [[0.9], [0.0]])
    load = np.array([pump(drive[0], top_rate), 0 * drive[1]])
    record = StepResponse(
        RATE, drive, load + np.random.default_rng(0).normal(0, 0.0015, load.shape), np.ones_like(load), BOTH
    )
    found = with_strokes(record, 0, np.array([True, False]), fits[0].dynamics, np.zeros(2))
    assert found.stroke_rising == pytest.approx(stroke, rel=0.15)


def searched(start, scores):
    search = pacing.PaceSearch(np.array(start, dtype=float), np.full((2, 2), 50.0), np.full(2, 0.4))
    for _ in range(40):
        search.judge(scores(search.speeds))
        if search.done:
            return search
    raise AssertionError("the search does not end")


@pytest.mark.parametrize("start", [[[1, 1], [1, 1]], [[12, 1], [1, 1]]], ids=["from below", "from too fast"])
def test_the_search_ends_within_one_step_below_each_limit(start):
    limits = np.array([[3.0, 20.0], [9.0, 70.0]])
    search = searched(start, lambda speeds: 0.4 * (speeds / limits) ** 2)
    assert (search.held <= limits).all()
    assert (1.4 * search.held > np.minimum(limits, 50)).all()
    assert search.limited.tolist() == [[True, True], [True, False]]


def test_an_axis_that_cannot_make_up_for_another_holds_that_one_back():
    def scores(speeds):
        return np.array([[0.4 * max(speeds[0, 0] / 1.2, speeds[1, 0] / 6), 0.1], [0.1, 0.1]])

    assert 6 / 1.4 < searched([[1, 1], [1, 1]], scores).held[1, 0] <= 6


def test_noise_that_no_pace_mends_does_not_slow_the_stand_for_good():
    assert (searched([[5, 5], [5, 5]], lambda speeds: np.full((2, 2), 0.6)).held == 50).all()


def test_a_pace_is_rounded_towards_the_slower():
    assert pacing.rounded(Pace(1279.0, 0.1203)) == Pace(1200, 0.13)
    assert pacing.rounded(Pace(0.29, 0.07)) == Pace(0.29, 0.07)


def test_preparation_keeps_within_the_extremes_and_the_damage_allowed():
    room = identification.Room(0.0, 0.6, 0.0, False, 0.3**8, 8)
    centre, amplitude = identification.working_point(AXES[0], room)
    assert 0 < centre - amplitude < centre + amplitude < 0.3
    low, high = identification.band(AXES[0], room, 0.85, 1.0)
    assert 0 < low < 0.2 < high <= 0.3
    assert identification.working_point(AXES[0], identification.Room(0.0, 0.6, 0.6, True, 0.0, 8))[1] == 0


@pytest.mark.parametrize(("lowest", "mended"), [(0.0, True), (0.01, False)])
def test_a_load_above_idle_is_left_alone_only_if_it_has_never_been_lower(lowest, mended):
    terms = Terms(AXES[:1], RATE)
    examiner, idle, weights = Examiner(terms, np.array([[-3.0, 3.0]])), np.zeros((1, 1000)), terms.nominal()
    for _ in range(2):
        examiner.add(idle, idle, idle + 0.01)
        observation = examiner.observation(
            weights, weights, weights[:, : terms.linear], np.array([[lowest, 0.01]])
        )
    assert (observation.needed.mean() < -0.005) == mended


@pytest.mark.parametrize(("rising", "gain"), [(0.0, 1.2), (0.16, 1.0)])
def test_a_load_that_is_still_on_its_way_is_not_taken_for_a_low_gain(rising, gain):
    controller, aim = Controller(AXES[:1], RATE, np.array([[-3.0, 3.0]]), "full"), np.full((1, 25), 0.4)
    controller.find_level(aim, aim, 0.32 + rising * (np.arange(25)[None] - 12) / RATE)
    assert controller.trackers[0].weights[controller.terms.levels[0]] == pytest.approx(gain)


def test_a_one_sided_axis_learns_no_constant_that_vanishes_at_idle():
    terms = Terms(AXES, RATE)
    at_idle, loaded = (
        terms.at_rest(np.array([level, 0.0]), terms.nominal())[0, :, 0] for level in (0.0, 0.03)
    )
    steps = np.abs(loaded - at_idle) > 0.9
    assert steps.sum() == 2
    assert not terms.spread(0)[steps].any()


def test_a_cycle_that_the_spectrum_lacks_is_played_by_the_shortest_way():
    target = Cycles(np.array([0.0, 12.0, 2.0]), np.array([40.0, 40.0, 31.0]), np.ones(3))
    standing = steering.Standing(lambda points: 0.0, 0, 0, 8, 0, 0, 0, Cycles())
    points = steering.top_up(0.0, standing, target, target[np.array([1])], 0.0, 9, np.random.default_rng(0))
    assert points.max() == 31


def test_a_lacking_cycle_that_no_slope_encloses_is_made_up_beside_the_top():
    points, owed = (
        np.array([0, 20, 15, 40, 10, 22, 0.0]),
        Cycles(np.array([3.0]), np.array([36.0]), np.ones(1)),
    )

    def lacking(edited):
        return float([3, 36] not in cycles_of(edited).tolist())

    standing = steering.Standing(lambda edited: 40.0**8, 1, 0, 8, 0, 0, 0, owed, lacking)
    edited, count = steering.make_up(points, standing, np.random.default_rng(0))
    assert (count, sorted(cycles_of(edited).tolist())) == (1, [[0, 40], [3, 36], [10, 22], [15, 20]])


def test_a_low_mode_is_found_beside_hum_and_a_dead_band_under_another_load():
    rng, rows = np.random.default_rng(1), []
    for centre, dwell in ((0.22, 0.8), (0.3, 0.3)):
        levels, times = identification.random_steps(dwell, 8.0, rng)
        levels, times = np.append([0, 0.05, 0.08], centre + 0.08 * levels), np.append([0.1, 1, 2], 3 + times)
        rows.append(identification.stepped(levels, times, 3.0, 12 * round(RATE), RATE))
    load = stand(drive := np.array(rows))
    load += 0.005 * np.sin(2 * np.pi * 60 * np.arange(load.shape[1]) / RATE)
    record = StepResponse(RATE, drive, load, np.ones_like(load), BOTH)
    valve, shaft = (fit_channel(record, axis, BOTH, Dynamics(0.01, 0.01, 0.01)) for axis in (0, 1))
    assert (valve.dynamics.dead_band, valve.flat) == (pytest.approx(0.1, abs=0.02), True)
    assert shaft.dynamics.mode == pytest.approx(8, rel=0.02)


def test_steps_give_way_to_a_channel_that_has_little_room():
    wanted, went = np.array([2.0, 2.0]), np.array([0.05, 0.05])
    assert _growth(wanted, np.array([3.0, 3.0]), went) == pytest.approx([2, 2])
    large, tight = _growth(np.array([2.0, 1.0]), np.array([3.0, 1.0]), np.array([0.2, 0.05]))
    assert large > 1
    assert tight + 0.35 * (large - 1) * 0.2 / 0.05 <= 1 + 1e-9, "its own share and the other's pull"
