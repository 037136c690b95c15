from itertools import pairwise

import numpy as np
import pytest

from sim._bench.bench import ACTUATORS, SENSORS, Bench


class Operator:
    """Works an enabled bench from outside, in physical units by the data sheet."""

    def __init__(self, *arguments, **options):
        self.bench = Bench(*arguments, **options)
        self.bench.enabled = True

    def play(self, pump=25.0, motor=25.0, torque=0.0, *, seconds=None):
        rows = np.broadcast_arrays(
            pump, motor, torque, np.empty(round(seconds * self.bench.rate) if seconds else 1)
        )
        volts = np.array([scale.to_volts(row) for scale, row in zip(ACTUATORS.values(), rows, strict=False)])
        sensed = self.bench.step(volts)
        return np.array([scale.to_value(row) for scale, row in zip(SENSORS.values(), sensed, strict=True)])

    def settle(self, pump=25.0, motor=25.0, torque=0.0):
        """The steady readings after a ramp from a lower load."""
        ramp = np.linspace(0.5, 1, round(0.3 * self.bench.rate))
        self.play(pump * ramp, motor * ramp, torque * ramp)
        self.play(pump, motor, torque, seconds=0.4)
        return self.play(pump, motor, torque, seconds=0.5).mean(axis=1)


@pytest.fixture
def operator():
    return Operator


@pytest.fixture
def shaped():
    """Half cosines through turning points at 1 kHz, each as fast as the reference stand promises."""

    def shape(points, fastest):
        pieces = []
        for start, end in pairwise(points):
            samples = int(np.ceil(1000 * max(np.pi / 2 * abs(end - start) / fastest, 0.1)))
            pieces.append(start + (end - start) * (1 - np.cos(np.pi * np.arange(samples) / samples)) / 2)
        return np.concatenate(pieces)

    return shape
