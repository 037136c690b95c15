"""For all its imperfections the bench is sound: repeatable, stable and able to do what it promises."""

from dataclasses import asdict
from itertools import pairwise

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from sim._bench.bench import ACTUATORS, IDLE, SENSORS, Bench
from sim._bench.faults import Fault
from sim._bench.parameters import Parameters

VOLTS = np.random.default_rng(0).uniform(0, 6, (3, 20)).repeat(50, axis=1)


def played(blocks=1, **options):
    bench = Bench(**options)
    bench.enabled = True
    return np.hstack([bench.step(block) for block in np.array_split(VOLTS, blocks, axis=1)])


@pytest.mark.parametrize("blocks", [50, 1000, [0, 0, 1, 333, 334, 334, 700]])
def test_the_length_of_the_blocks_changes_nothing(blocks):
    faults = [
        Fault("leak", 0),
        Fault("stuck-sensor", 0.333),
        Fault("burst-hose", 0.5104),
        Fault("e-stop", 0.9),
    ]
    assert (played(blocks, variant=3, faults=faults) == played(variant=3, faults=faults)).all()


def test_seed_and_variant_decide_the_signal():
    assert (played(seed=1) == played(seed=1)).all()
    assert 0 < np.abs(played(seed=1) - played(seed=2)).max() < 0.06
    assert np.abs(played(variant=1) - played(variant=2)).max() > 0.2


def test_variants_scatter_every_parameter_by_a_quarter():
    shares = np.array([list(asdict(Parameters.of_variant(variant)).values()) for variant in range(100)])
    shares /= shares[0]
    assert ((shares.min(axis=0) >= 0.75) & (shares.min(axis=0) < 0.8)).all()
    assert ((shares.max(axis=0) <= 1.25) & (shares.max(axis=0) > 1.2)).all()


def test_a_new_bench_is_disabled_and_ignores_its_set_points():
    bench = Bench()
    bench.step(VOLTS)
    assert np.abs(bench.true_load[:2] - 25).max() < 0.1
    assert np.abs(bench.true_load[2]).max() < 15
    assert bench.seconds == 1


@pytest.mark.parametrize("variant", range(20))
def test_disabled_it_falls_to_idle_quickly_and_without_overshoot(operator, variant):
    for load in ([430, 25, 2300], [25, 430, 2300], [350, 350, 2300]):
        stand = operator(variant)
        stand.settle(*load)
        stand.bench.enabled = False
        fall = (stand.play(*load, seconds=0.5)[:3] - [[25], [25], [0]]) / [[500], [500], [6000]]
        assert fall.min() > -0.01
        assert fall[:, 200:].max() < 0.01


@pytest.mark.parametrize("variant", range(20))
def test_the_regulators_are_well_damped(operator, variant):
    for row, level in ((0, 60), (0, 400), (1, 60), (1, 400)):
        stand, load = operator(variant), [level, level]
        start = stand.settle(*load)[row]
        load[row] += 20
        stand.play(*load, seconds=0.6)
        rise = stand.bench.true_load[row] - start
        assert rise.max() < 1.25 * rise[-1]
        assert np.abs(rise[200:] - rise[-1]).max() < 1  # bar, with the cardan ripple


def side_by_side(*rows):
    return np.array([np.pad(row, (0, max(map(len, rows)) - len(row)), "edge") for row in rows])


@pytest.mark.parametrize("variant", [0, 3, 7, 11])
def test_the_right_drive_reaches_the_corners_at_the_fastest_rates(operator, shaped, variant):
    # From one pair of pressures to the next, each line as fast as it may.
    corners = [(25, 25), (450, 25), (374, 25), (450, 25), (25, 450), (25, 374), (25, 450), (300, 450)]
    corners += [(450, 300), (25, 25), (101, 25), (25, 25), (25, 101), (25, 25), (25, 25)]
    moves = [side_by_side(shaped([a, c], 1200), shaped([b, d], 1200)) for (a, b), (c, d) in pairwise(corners)]
    torque = shaped([0, 0, *[2400, -2400, 636, -636, -2400] * 3, 0, 0], 20_000)
    wanted = side_by_side(*np.hstack(moves), torque)
    assert wanted[:2].sum(axis=0).max() == pytest.approx(750)
    drive, smoothing = wanted.copy(), butter(2, 14, fs=1000, output="sos")
    for _ in range(20):
        stand = operator(variant, start_seconds=600)
        stand.play(*drive[:, 0], seconds=0.5)
        error = wanted - stand.play(*drive)[:3]
        ahead = np.pad(error[:, 12:], ((0, 0), (0, 12)))
        ahead[:2] += 18 * np.gradient(ahead[:2], axis=1)
        drive += 0.6 * sosfiltfilt(smoothing, ahead, padtype="even", padlen=100)
    assert (np.abs(error).max(axis=1) < [5, 5, 60]).all()
    for row, scale in zip(drive, ACTUATORS.values(), strict=True):
        assert scale.values[0] < row.min() < row.max() < scale.values[1]


def test_the_sample_rate_does_not_change_the_physics(operator):
    def response(rate):
        stand, time = operator(rate=rate), np.arange(rate) / rate
        stand.play(200 - 175 * np.cos(12 * time), 100 - 75 * np.cos(20 * time), 1000 * np.sin(9 * time))
        return stand.bench.true_load[:3, :: rate // 1000]

    assert (np.abs(response(1000) - response(10_000)).max(axis=1) < [2.5, 2.5, 30]).all()


def test_wild_set_points_leave_it_finite_and_able_to_rest(operator):
    stand = operator(5)
    stand.bench.step(np.random.default_rng(1).choice([-np.inf, np.inf], (3, 200)).repeat(11, axis=1))
    stand.bench.enabled = False
    assert stand.settle()[:3] == pytest.approx(list(IDLE.values()), abs=1)


@pytest.mark.parametrize("volts", [np.zeros((2, 5)), np.full((3, 5), np.nan)])
def test_what_no_converter_could_send_is_refused(volts):
    bench = Bench()
    with pytest.raises(ValueError, match=r"3 rows|NaN"):
        bench.step(volts)
    assert bench.step(np.zeros((3, 5))).shape == (len(SENSORS), 5)
