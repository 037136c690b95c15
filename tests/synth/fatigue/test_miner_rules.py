import math

import numpy as np
import pandas as pd
import pylife.materiallaws  # noqa: F401  (adds the `woehler` accessor to pandas)
import pytest

from synth._cycles import Cycles
from synth._errors import InputError
from synth._fatigue.miner import life_factor, lives
from synth._fatigue.shaft import shear_stress
from synth._fatigue.woehler import WoehlerLine
from synth._spectra.spectrum import Spectrum

LINE = WoehlerLine(knee_load=100, knee_cycles=1e6, slope=5)
PYLIFE = pd.Series({"SD": 100.0, "ND": 1e6, "k_1": 5.0, "TN": 3.0}).woehler


def spectrum(amplitudes, counts):
    amplitudes = np.array(amplitudes, dtype=float)
    return Cycles(-amplitudes, amplitudes, np.array(counts, dtype=float))


def damages(cycles, **options):
    return {life.rule: life.damage for life in lives(cycles, LINE, **options)}


def test_the_rules_give_the_reference_damages():
    expected = {"original": 0.032, "elementary": 0.35968, "haibach": 0.166218}
    assert damages(spectrum([200, 80], [1e3, 1e6])) == pytest.approx(expected, abs=5e-7)


@pytest.mark.parametrize("rule", ["original", "elementary", "haibach"])
def test_the_rules_agree_with_pylife(rule):
    amplitudes, counts = np.random.default_rng(3).uniform([[10], [1]], [[300], [1e4]], (2, 50))
    expected = np.sum(counts / getattr(PYLIFE, f"miner_{rule}")().cycles(amplitudes))
    assert damages(spectrum(amplitudes, counts))[rule] == pytest.approx(expected)


def test_liu_zenner_turns_the_line_about_the_maximum_and_ends_at_half_the_limit():
    # 200 is borne 31,250 times; from there the slope is (5 + 3) / 2, and 49 does nothing.
    expected = (1e3 + 1e6 * 0.4**4 + 1e6 * 0.25**4) / 31_250
    found = damages(spectrum([200, 80, 50, 49], [1e3, 1e6, 1e6, 1e9]), crack_slope=3)
    assert found["liu-zenner"] == pytest.approx(expected)


def test_relative_miner_scales_life_and_no_damage_never_ends_it():
    original, elementary, _ = lives(spectrum([50], [1e6]), LINE, allowed=0.3)
    assert original.repeats == math.inf
    assert elementary.repeats == pytest.approx(0.3 * 32)


@pytest.mark.parametrize("probability", [0.001, 0.1, 0.5, 0.9])
def test_life_at_a_failure_probability_agrees_with_pylife(probability):
    expected = PYLIFE.cycles(200.0, failure_probability=probability)
    assert LINE.cycles_at(200) * life_factor(probability, 3) == pytest.approx(expected, rel=1e-6)


def test_a_line_with_a_second_slope_reads_both_ways():
    flank = WoehlerLine(1600, 50e6, 12, 42)
    loads = np.array([2379, 1600, 1059])
    assert flank.cycles_at(loads) == pytest.approx(50e6 * (1600 / loads) ** [12, 12, 42])
    assert flank.load_at(flank.cycles_at(loads)) == pytest.approx(loads)
    assert LINE.load_at(1e9) == 100


def test_kahrs_shaft_stress():
    stress = shear_stress(Spectrum("shaft", spectrum([100], [1]), "kp·m"), diameter=35)
    assert round(stress.in_unit("kp/mm²").cycles.high[0], 2) == 11.88


def test_a_hollow_shaft_is_stressed_more_and_a_pressure_is_no_torque():
    torque = Spectrum("shaft", spectrum([100], [1]), "Nm")
    solid, hollow = (shear_stress(torque, diameter=40, bore=bore).cycles.high[0] for bore in (0, 20))
    assert hollow / solid == pytest.approx(16 / 15)
    with pytest.raises(InputError, match="pressure"):
        shear_stress(Spectrum("line", torque.cycles, "bar"), diameter=40)
