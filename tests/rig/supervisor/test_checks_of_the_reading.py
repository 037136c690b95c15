import numpy as np
import pytest

from rig._stand.model import Axis
from rig._supervisor import least_loaded_turn
from rig._supervisor.ceiling import Ceiling
from rig._supervisor.cross_check import Changed
from rig._supervisor.loss import loss_alarm
from rig._supervisor.readings import Overshoot

AXIS = Axis(name="force", row=0, unit="kN", span=100, usable=(-45, 45), idle=0, fastest=500, shortest=0.1)
WANTED = 0.3 * np.sin(np.arange(140) * np.pi / 25)  # ends near its valley


def test_an_overshoot_warns_once_at_the_tolerance_and_stops_at_five_percent():
    overshoot = Overshoot(AXIS, -20, 30, 0.02)
    read = [(-21.9, 31.9), (0, 32.1), (0, 32.5), (-25.1, 0)]
    alarms = [overshoot.check(ends, (0, 0), seconds) for seconds, ends in enumerate(read)]
    assert [alarm and alarm.action for alarm in alarms] == [None, "warn", None, "stop"]
    assert overshoot.check((0, 41), (0, 40), 100) is None, "a confirmed set-point"


@pytest.mark.parametrize(
    ("at", "level", "changed", "expected"),
    [
        (112, 0.0, None, ("loss-of-load", True)),  # broke at the peak
        (112, WANTED[112], None, ("dead-sensor", False)),  # froze there
        (125, 0.0, None, ("loss-of-load", False)),  # either, while passing idle
        (125, 0.0, Changed("load", "reaction"), ("loss-of-load", True)),
        (112, 0.0, Changed("sensor", "reaction"), ("dead-sensor", False)),
        (112, -0.1, Changed("load", "reaction"), ("saturation", False)),
    ],
)
def test_only_a_collapse_is_a_failed_specimen(at, level, changed, expected):
    read = np.where(np.arange(140) < at, WANTED, level)
    alarm = loss_alarm(AXIS, read, WANTED, changed, carried=True)
    assert (alarm.cause, alarm.specimen) == expected


@pytest.mark.parametrize("carried", [False, True])
def test_a_stand_that_never_carried_the_load_is_too_slow_and_not_broken(carried):
    assert loss_alarm(AXIS, 0.4 * WANTED, WANTED, None, carried=carried).specimen == carried


def test_the_drive_leads_by_two_percent_at_most_until_the_load_follows():
    ceiling, aim = Ceiling(1), np.array([0.2, 0.69, 0.72])
    for _ in range(6):
        assert not ceiling.saturated
        ceiling.observe(0.75, 0.7, 0.02, np.ones(1))
    assert ceiling.saturated
    held = ceiling.held_back(aim + 0.1, aim, aim[None], 0.0)
    assert held - aim == pytest.approx([0.1, 0.02, 0.02])
    ceiling.observe(0.75, 0.749, 0.02, np.ones(1))
    assert not ceiling.saturated
    assert ceiling.held_back(aim + 0.1, aim, aim[None], 0.0) == pytest.approx(aim + 0.1)


@pytest.mark.parametrize(
    ("points", "level"),
    [
        ([0.5, 0.85, 0.01, 0.85], 0.01),
        ([-0.3, -0.4, -0.1, -0.4], -0.1),
        ([0.3, 0.85], 0.3),
        ([0.1, 0.1, 0.8, 0.4], 0.1),
        ([0.6, 0.6], 0.6),
    ],
)
def test_a_hold_waits_where_the_load_is_least(points, level):
    loads = np.interp(np.arange(100 * len(points) - 99) / 100, np.arange(len(points)), points)[None]
    assert loads[0, least_loaded_turn(loads, 0, 50)] == pytest.approx(level)


@pytest.mark.parametrize(("left", "specimen"), [(0.0, True), (0.15, False)])
def test_a_load_that_still_reads_without_any_drive_was_lost_by_its_sensor(left, specimen):
    read = np.where(np.arange(140) < 112, WANTED, WANTED + 0.2)
    assert loss_alarm(AXIS, read, WANTED, None, carried=True, left=left).specimen == specimen


def test_a_load_that_has_just_left_a_weak_supplys_ceiling_has_not_collapsed():
    wanted = np.interp(np.arange(140), [0, 100, 139], [0.3, 0.4, 0.27])
    assert not loss_alarm(AXIS, np.minimum(wanted, 0.29), wanted, None, carried=True).specimen
