import numpy as np
import pytest


@pytest.fixture
def signals():
    """Seeded signals within ±10, each with a gate: noise, walks and beats, most full of ties and plateaus."""

    def make(how_many, longest=300):
        random = np.random.default_rng(7)
        for number in range(how_many):
            length = int(random.integers(3, 12 if number % 5 == 0 else longest))
            noise, time = random.standard_normal(length), np.arange(length)
            signal = (noise, noise.cumsum(), np.sin(time) + np.sin(1.07 * time) + 0.02 * noise)[number % 3]
            signal = 10 * (signal / np.abs(signal).max())
            if step := (0, 0.25, 1, 5)[number % 4]:
                signal = np.round(signal / step) * step
            yield signal, float(random.choice([0, 0, 0.25, 1, 3, 12]))

    return make


@pytest.fixture
def pieces():
    """Cuts a signal at seeded places, some of them twice, which gives empty pieces."""
    random = np.random.default_rng(8)
    return lambda signal: np.split(signal, np.sort(random.integers(0, len(signal) + 1, random.integers(12))))
