"""The baseline against a stand whose drive is known exactly: 1.25 × load + 0.05 s × its rate."""

import numpy as np
import pytest

from rig._control.tracker import Tracker
from rig._stand.limits import SpecimenWatch
from rig._stand.model import Axis
from rig._supervisor import drift
from rig._supervisor.baseline import Baseline, Effort
from rig._supervisor.cross_check import Changed, CrossCheck

AXIS = Axis(name="force", row=0, unit="kN", span=100, usable=(-45, 90), idle=0, fastest=500, shortest=0.1)
TIME = np.arange(40) * 0.025
SOUND = np.array([0.0, 1.25, 0.05, 0.0])


class Stand:
    def __init__(self, ends, *, settled=True, unknown=0.0):
        self.baseline = Baseline(Tracker(SOUND, np.diag([1e-5, 1e-5, 1e-5, unknown]) ** 2))
        self.baseline.enter(ends)
        self.settled = np.zeros(5) if settled else None

    def play(self, true=lambda load, rate: load, *, ends=None, seconds=8, bend=0.0):
        """`true` is the load that the stand has to be driven to, for the reading to be as wanted."""
        low, high = ends or self.baseline.ends
        load = (low + high) / 2 + (high - low) / 2 * np.sin(4 * np.pi * TIME)
        rate = 2 * np.pi * (high - low) * np.cos(4 * np.pi * TIME)
        driven = true(load, rate)
        slope = np.fft.irfft(np.fft.rfft(driven) * 2j * np.pi * np.arange(21))
        terms = np.array([np.ones(40), load, rate, np.maximum(load - 0.5, 0)])
        needed = 1.25 * driven + 0.05 * slope + bend * terms[3]
        for _ in range(seconds):
            self.baseline.observe(Effort(1.0, load, needed, np.full(40, 300.0), terms, slice(1, 3), 1))
        return drift.excess(self.baseline, self.settled, SpecimenWatch(), 0.015)

    def cause(self, changed=None):
        found = drift.likely_cause(AXIS, self.baseline, changed)
        return found.cause, found.specimen


def clipped(top, more):
    return lambda load, rate: load + more * np.clip((load - top) / 0.06, 0, 1)


@pytest.mark.parametrize(
    ("ends", "true", "measure", "cause"),
    [
        ((0.1, 0.8), lambda load, rate: 1.06 * load, "shift", ("response-drift", True)),
        ((-0.2, 0.2), lambda load, rate: 1.12 * load, "fallen", ("response-drift", True)),
        ((-0.2, 0.2), lambda load, rate: 0.88 * load, "risen", ("response-drift", False)),
        ((-0.2, 0.2), lambda load, rate: load + 0.043, "shift", ("sensor-drift", False)),
        ((0.5, 0.66), lambda load, rate: load + 0.045 * rate, "fallen", ("sensor-drift", False)),
        ((0.1, 0.8), clipped(0.72, 0.033), "shift", ("saturation", False)),
        ((0.6, 0.7), lambda load, rate: load + 0.3 * (load - 0.6), "fallen", ("saturation", False)),
        ((0.1, 0.8), lambda load, rate: 0.93 * load, "shift", ("response-drift", False)),
        ((0.6, 0.6), lambda load, rate: load + 0.049, "shift", ("response-drift", False)),
        ((0.2, 0.205), lambda load, rate: 1.13 * load, "fallen", ("response-drift", False)),
    ],
)
def test_a_departure_is_found_and_its_shape_tells_the_cause(ends, true, measure, cause):
    stand = Stand(ends)
    assert stand.play() is None
    assert stand.play(true, seconds=20).measure == measure
    assert stand.cause() == cause


@pytest.mark.parametrize(
    ("ends", "true"),
    [
        ((0.0, 0.85), lambda load, rate: 1.04 * load),  # warm oil
        ((0.0, 0.85), lambda load, rate: 0.95 * load),  # too little load is the lesser danger
        ((0.85, 0.85), lambda load, rate: load + 0.044),  # warm oil and a valve's hysteresis
        ((0.3, 0.33), lambda load, rate: load + 0.14 * (load - 0.315)),  # hysteresis again
    ],
)
def test_what_a_sound_stand_does_is_no_departure(ends, true):
    stand = Stand(ends)
    stand.play()
    assert stand.play(true, seconds=30) is None


def test_the_swing_is_limited_before_the_stand_has_settled_too():
    stand = Stand((-0.2, 0.2), settled=False)
    assert stand.play(lambda load, rate: 1.12 * load) is None
    assert stand.play(lambda load, rate: 1.14 * load).measure == "fallen"


def test_a_gain_that_was_lost_under_small_loads_is_judged_at_the_largest():
    stand = Stand((0.0, 0.85))
    stand.play()
    assert stand.play(lambda load, rate: 1.07 * load, ends=(0.0, 0.3), seconds=30).measure == "shift"


def test_the_first_small_loads_after_a_pause_say_nothing_about_the_largest():
    stand = Stand((0.6, 0.85))
    stand.play()
    stand.baseline.allow_for_a_pause()
    assert stand.play(lambda load, rate: 1.2 * load, ends=(0.0, 0.06)) is None


def test_a_sudden_departure_is_found_before_the_filter_has_followed():
    stand = Stand((-0.3, 0.3))
    stand.play()
    assert stand.play(lambda load, rate: load + 0.045, ends=(-0.1, 0.1), seconds=4).measure == "shift"


def test_what_was_added_to_the_aim_counts_towards_the_shift():
    stand = Stand((0.0, 0.8))
    assert stand.play(lambda load, rate: 1.04 * load, ends=(0.0, 0.82), seconds=20).measure == "shift"


def test_a_load_that_was_never_played_corrects_the_baseline():
    stand = Stand((0.0, 0.85), unknown=0.2)
    stand.play(ends=(0.0, 0.5), bend=0.25)
    assert stand.play(bend=0.25) is None
    assert stand.play(lambda load, rate: 1.07 * load, bend=0.25).measure == "shift"


def test_another_sensor_tells_lost_gain_from_a_crack():
    rng, check = np.random.default_rng(0), CrossCheck(1, ["temperature", "reaction"])
    load = 0.3 * np.sin(np.arange(500) / 5)[None]

    def others(true):
        return np.vstack([np.full(500, 0.4), 0.1 - 0.5 * true]) + rng.normal(0, 0.002, (2, 500))

    check.learn(load, others(load))
    assert check.changed(0, load, others(1.1 * load), 0.1 * load[0]) == Changed("sensor", "reaction")
    assert check.changed(0, load, others(load), 0.1 * load[0]) == Changed("load", "reaction")
    assert check.changed(0, load, others(load), 0.001 * load[0]) is None
    stand = Stand((-0.2, 0.2))
    stand.play(lambda load, rate: 1.12 * load)
    assert stand.cause(Changed("sensor", "reaction")) == ("sensor-drift", False)


def test_a_slow_fault_at_a_known_load_does_not_creep_into_the_baseline():
    stand = Stand((0.1, 0.7), unknown=1.0)
    stand.play(seconds=100)
    for bend in np.linspace(0, 0.3, 60):
        stand.play(bend=bend, seconds=4)
    assert abs(stand.baseline.weights[3]) < 0.01


@pytest.mark.parametrize(("loaded", "found"), [(True, True), (False, False)])
def test_a_channel_that_is_first_loaded_after_a_pause_has_no_gain_to_depart_from(loaded, found):
    stand = Stand((0.1, 0.8))
    stand.baseline = Baseline(Tracker(SOUND, np.diag([1e-5, 0.1, 0.01, 0.0]) ** 2), loaded=loaded)
    stand.baseline.enter((0.1, 0.8))
    stand.baseline.allow_for_a_pause()
    stand.play(lambda load, rate: 1.08 * load)
    assert (stand.baseline.lasting[1] > 0.03) == found


@pytest.mark.parametrize(
    ("read", "flat"), [(lambda load: np.minimum(load, 0.45), True), (lambda load: 0.85 * load, False)]
)
def test_a_flat_top_is_told_from_a_load_that_is_smaller_throughout(read, flat):
    wanted = 0.35 + 0.15 * np.sin(np.arange(300) / 8)
    assert drift.flat_end(wanted, read(wanted)) == flat
    stand = Stand((0.2, 0.5))
    stand.play(lambda load, rate: 1.13 * load)
    assert drift.likely_cause(AXIS, stand.baseline, None, flat=flat).specimen != flat


def test_a_swing_that_shrinks_about_its_valley_is_no_crack():
    stand = Stand((0.2, 0.4))
    stand.play(lambda load, rate: load + 0.11 * (load - 0.19))
    assert not stand.cause()[1]


def test_a_bend_at_an_end_that_is_played_for_the_first_time_is_no_departure():
    stand = Stand((0.0, 0.58), unknown=0.4)
    stand.play(ends=(0.0, 0.45), seconds=80)
    assert stand.play(bend=0.6, seconds=5) is None
    assert abs(stand.baseline.lasting[3:]).max() < 0.002


@pytest.mark.parametrize(("lag", "measure"), [(0.012, None), (0.024, "late")])
def test_a_late_reading_is_found_by_the_quick_cycles_of_a_mixed_load(lag, measure):
    stand, turns = Stand((0.2, 0.6)), 2 * np.pi * np.array([[1], [5]])
    waves = np.array([[0.15], [0.04]]) * np.exp(1j * turns * TIME)
    load, rate, turning = (((1j * turns) ** order * waves).imag.sum(axis=0) for order in range(3))
    terms = np.array([np.ones(40), 0.4 + load, rate, np.zeros(40)])
    needed = 1.25 * (0.4 + load + lag * rate) + 0.05 * (rate + lag * turning)
    for _ in range(40):
        stand.baseline.observe(Effort(1.0, 0.4 + load, needed, np.full(40, 300.0), terms, slice(1, 3), 1))
    found = drift.excess(stand.baseline, stand.settled, SpecimenWatch(), 0.015)
    assert (found and found.measure) == measure
    assert not found or stand.cause() == ("sensor-drift", False)
