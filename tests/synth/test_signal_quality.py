import numpy as np
import pytest

from synth._quality import survey, time_gaps

N = 150_000
ROAD = np.convolve(np.random.default_rng(1).normal(0, 10, N + 29), np.hanning(30), "valid") + 200
WAVE = np.sin(np.arange(N) / 500)


def flaws(signal):
    return [(flaw.kind, flaw.places[:1]) for flaw in survey([signal]).flaws]


def spoilt(start, stop, value):
    signal = ROAD.copy()
    signal[start:stop] = value
    return signal


SOUND = {
    "road": ROAD,
    "white noise": np.random.default_rng(2).normal(size=N),
    "coarse converter": np.round(WAVE * 200),
    "switch": np.sign(WAVE),
    "updated slower than sampled": ROAD[: N // 10].repeat(10),
    "constant": np.ones(N),
    "three samples": np.array([1.0, 3, 6]),
    "nothing": np.empty(0),
}


@pytest.mark.parametrize("signal", SOUND.values(), ids=SOUND)
def test_a_sound_signal_raises_no_alarm(signal):
    assert flaws(signal) == []


@pytest.mark.parametrize("place", [1000, 65_534, 65_535, 65_536])
def test_each_flaw_is_found_at_its_place_and_called_by_its_name(place):
    assert flaws(spoilt(place, place + 1, 500)) == [("spikes", (place,))]
    assert flaws(spoilt(place, place + 2, -90)) == [("spikes", (place,))]
    assert flaws(spoilt(place, place + 3, np.nan)) == [("drop-outs", (place,))]
    assert flaws(spoilt(place, place + 8, 0)) == [("drop-outs", (place,))]
    assert flaws(spoilt(place, place + 200, ROAD[place])) == [("drop-outs", (place,))]


def test_clipping_is_counted_on_either_side():
    found = survey([np.clip(ROAD, 120, 290)]).flaws
    assert [flaw.kind for flaw in found] == ["clipping", "clipping"]
    assert int(found[0].text.split()[0]) == pytest.approx((ROAD >= 290).sum(), rel=0.1)


def test_drift_is_measured():
    (flaw,) = survey([ROAD + np.linspace(0, -60, N)]).flaws
    assert (flaw.kind, float(flaw.text.split("by ")[1].split()[0])) == ("drift", pytest.approx(-60, rel=0.1))


def test_figures_do_not_depend_on_the_chunks():
    signal = spoilt(70_000, 70_001, 500)
    found = survey(np.array_split(signal, 77))
    assert (found.samples, found.minimum, found.maximum) == (N, signal.min(), 500)
    assert found.mean == pytest.approx(signal.mean())
    assert found.flaws == survey([signal]).flaws


def test_a_jump_in_time_is_a_drop_out():
    times = np.arange(N) / 100
    assert time_gaps([times]) == []
    assert time_gaps([np.delete(times, slice(65_536, 65_600))])[0].places == (65_536,)
