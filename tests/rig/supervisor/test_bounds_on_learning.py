"""Learning has bounds of its own, which hold before there is a baseline."""

import numpy as np
import pytest

from rig._control.controller import Controller
from rig._stand.model import Axis

AXES = [Axis(name="force", row=0, unit="kN", span=100, usable=(-45, 45), idle=0, fastest=500, shortest=0.1)]
BOUNDS = np.array([[-200.0, 200.0]])


def controller():
    return Controller(AXES, 1000.0, BOUNDS, "full")


def learnable(aim, drive, measured, reached):
    """Whether a steady stand in this state is learned from."""
    own, observations = controller(), []
    signals = [np.full((1, 400), float(level)) for level in (aim, drive, measured)]
    signals[0] = signals[0] + (0.5 * np.sin(np.arange(400) * np.pi / 100) if drive != aim else 0)
    for _ in range(12):
        if own.observe(*signals, at_ease=False):
            observations.append(own.observation(np.array([[-1.0, reached]])))
    return bool(observations[-1].sound.any())


@pytest.mark.parametrize(
    ("sound", "broken"),
    [
        pytest.param((30, 62, 30, 31), (30, 68, 30, 31), id="far more drive than the load"),
        pytest.param((44, 44, 31, 31), (44, 44, 27, 27), id="a held level far out of reach"),
        pytest.param((20, 20, 11, 21), (20, 20, 9, 21), id="less than half of the load"),
    ],
)
def test_a_stand_that_is_broken_teaches_nothing(sound, broken):
    assert learnable(*sound)
    assert not learnable(*broken)


@pytest.mark.parametrize(("aim", "measured", "most"), [(0, -20, 8), (40, 10, 50)])
def test_finding_a_level_moves_the_drive_only_so_far(aim, measured, most):
    own, level = controller(), np.full((1, 100), float(aim))
    for _ in range(3):
        own.find_level(level, level, np.full((1, 100), float(measured)))
    own.feedforward.look_ahead()
    drive = own.feedforward.render(np.full((1, 4000), float(aim)))
    assert drive[0, -1] == pytest.approx(most, abs=0.1)


def test_a_new_level_is_approached_from_below_until_it_has_been_learned():
    points = np.tile([0.0, 40.0], 6)
    aimed = controller().from_below(0, points, 0.5 * np.arange(12), 0.5)
    assert aimed[1] == pytest.approx(40 - 0.045 * 40 + 0.5)
    assert aimed[-1] == 40
