"""The control laws by themselves, against stands simple enough to know the answer."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.recount import cycles_of, damage
from rig._control import steering
from rig._control.feedforward import Feedforward
from rig._control.learning import Learner, Observation
from rig._control.moves import braked, ramp_seconds, set_off
from rig._control.peaks import PeakModel, directions
from rig._control.terms import Terms
from rig._control.tracker import Tracker
from rig._stand.model import Axis
from synth._cycles import Cycles

AXES = [
    Axis(name=name, row=row, unit="N", span=200, usable=(-90, 90), idle=0, fastest=600, shortest=0.1)
    for row, name in enumerate("ab")
]
TERMS = Terms(AXES, 1000.0)
BOUNDS = np.array([[-150.0, 150.0]] * 2)
levels = st.lists(st.integers(0, 30), min_size=6, max_size=40).map(lambda some: np.array([0.0, *some, 31, 0]))


def standing(points, debt, owed=None, remaining=0.0):
    whole = damage(cycles_of(points))
    missing = lambda edited: (1 + debt) * whole - damage(cycles_of(edited))  # noqa: E731
    return steering.Standing(missing, whole, remaining * whole, 8, 0.2, 0.4, 10, owed or Cycles())


def test_new_weights_do_not_make_the_drive_jump():
    feedforward = Feedforward(TERMS, TERMS.nominal(), BOUNDS)
    aim = np.full((2, 400 + feedforward.look_ahead()), 40.0)
    before = [feedforward.render(aim) for _ in range(2)][-1]
    feedforward.law = TERMS, 1.2 * TERMS.nominal()
    feedforward.look_ahead()
    drive = np.hstack([before[:, :-100], feedforward.render(aim, unsent=100)])
    assert np.abs(np.diff(drive)).max() < 0.1
    assert drive[0, -1] == pytest.approx(48)


def test_learning_goes_back_when_the_error_has_grown():
    rng = np.random.default_rng(0)
    terms = rng.normal(size=(TERMS.count, 30))
    good = [Tracker(row, np.diag(1e-4 * TERMS.spread(0)) ** 2) for row in TERMS.nominal()]
    learner = Learner(TERMS, list(good))
    learner.trackers[0] = Tracker(good[0].weights + 0.05, good[0].covariance)
    needed = TERMS.nominal() @ terms
    terms = np.array([terms, terms])
    learner.learn(
        Observation(
            1.0,
            terms,
            needed,
            needed,
            np.full((2, 30), 0.003),
            np.ones((2, 30), bool),
            np.zeros(2, bool),
            np.ones(2),
        )
    )
    assert learner.weights == pytest.approx(TERMS.nominal())


def test_a_miss_of_the_peaks_carries_over_to_levels_that_were_never_played():
    rng, model = np.random.default_rng(0), PeakModel.blank()
    for _ in range(5):
        aims = rng.uniform(10, 60, 80) * np.tile([1, -1], 40)
        hits = aims + 0.4 * directions(aims) + rng.normal(0, 0.1, 80)
        model = model.updated(AXES[0], aims, 0.2 * np.arange(80), hits)
    miss = model.miss(AXES[0], np.array([0, 70, -70, 0.0]), 0.2 * np.arange(4))
    assert miss[1:3] == pytest.approx([0.4, -0.4], abs=0.15)


@pytest.mark.parametrize("ease", [braked, set_off])
def test_braking_and_setting_off_keep_the_path_and_its_end(ease):
    path = np.linspace(0, 10, 26)[None, 1:]
    eased = ease(path)[0]
    assert eased[-1] == 10
    assert 0 <= np.diff(eased).min() <= np.diff(eased).max() <= 0.4 + 1e-9


@given(levels, st.sampled_from([-0.03, 0.03]))
def test_a_trim_pays_a_small_debt_and_keeps_every_cycle(points, debt):
    owing = standing(points, debt)
    trimmed = steering.trim(points, owing, (-9, 99), pressed=True)
    assert abs(owing.debt(trimmed)) < 0.5 * abs(owing.debt(points))
    assert np.abs(trimmed - points).max() <= 0.4
    assert len(cycles_of(trimmed)) == len(cycles_of(points))


@given(levels, st.booleans())
def test_leaving_out_only_lowers_the_damage_within_the_cycles_allowed(points, mixed):
    owing = standing(points, -0.6)
    edited, lost = steering.leave_out(points, owing, np.random.default_rng(0) if mixed else None)
    assert (edited[0], edited[-1]) == (0, 0)
    assert mixed or len(edited) == len(points)
    assert lost <= owing.may_omit
    assert (owing.debt(edited) > owing.debt(points)) == (lost > 0)


def test_no_cycle_is_left_out_for_a_negligible_excess():
    points = np.array([0, 31, *[2, 30] * 30, 0.0])
    owing = replace(standing(points, -0.04), gentle=0.0)
    assert steering.leave_out(points, owing, None)[1] > 0
    assert steering.leave_out(points, replace(owing, tolerated=0.5 * owing.damage), None)[1] == 0


def test_no_cycle_is_left_out_of_a_stage_that_cannot_match_anyway():
    points = np.array([0, 31, *[2, 30] * 30, 0.0])
    assert steering.leave_out(points, standing(points, -0.9), None)[1] > 0
    assert steering.leave_out(points, standing(points, -1.1), None)[1] == 0


def test_owed_cycles_are_made_up_only_as_far_as_their_damage_is_free():
    points = np.array([0, 31, 0.0])
    owed = Cycles(np.array([10.0, 1.0]), np.array([15.0, 30.0]), np.array([2.0, 1.0]))
    edited, count = steering.make_up(points, standing(points, 0.0, owed), np.random.default_rng(0))
    assert (count, sorted(cycles_of(edited).tolist())) == (2, [[0, 31], [10, 15], [10, 15]])


def test_a_top_up_plays_the_targets_own_cycles_until_the_damage_is_there():
    target = Cycles(np.array([0.0, 5.0]), np.array([30.0, 25.0]), np.array([10.0, 100.0]))
    missing = 3.5 * 30.0**8
    owing = steering.Standing(
        lambda points: missing - damage(cycles_of(np.append(points, [1e-9, 0]))), 0, 0, 8, 0, 0, 0, Cycles()
    )
    points = steering.top_up(0.0, owing, target, Cycles(), 0.02 * missing, 50, np.random.default_rng(0))
    assert abs(owing.debt(points)) <= 0.02 * missing
    assert {tuple(cycle) for cycle in cycles_of(points)} == {(0, 30), (5, 25)}


@pytest.mark.parametrize(("debt", "shift"), [(1e-5, 1.3e-5), (-0.066, -0.198), (0.5, 0.2)])
def test_a_piece_without_damage_of_its_own_is_trimmed_by_the_stages_leverage(debt, shift):
    points = np.array([0.0, 30.0, 5.0, 25.0, 0.0])
    owing = steering.Standing(lambda edited: debt, 0.0, 1.0, 8, 0.2, 0.2, 0, Cycles(), leverage=1.0)
    moved = steering.trim(points, owing, (-50, 50), pressed=False) - points
    assert moved[1:-1] == pytest.approx(shift * np.array([1, -1, 1]), rel=0.01)


@pytest.mark.parametrize(
    ("start", "end", "seconds"), [(0, 0.5, 6), (0.2, 0.5, 3.6), (0.5, 0.1, 1.5), (0.5, -0.25, 3)]
)
def test_a_ramp_feels_its_way_only_away_from_idle(start, end, seconds):
    axis = Axis(name="f", row=0, unit="N", span=1, usable=(-0.5, 0.5), idle=0, fastest=9, shortest=0.1)
    assert ramp_seconds([axis], np.array([start]), np.array([end]), feeling=True) == pytest.approx(seconds)
