import numpy as np
import pytest
from scipy import optimize, stats

from synth._errors import InputError
from synth._fatigue.fitting import fit_life_line
from synth._fatigue.specimens import Specimen, Specimens

WIDTH = 2 * stats.norm.ppf(0.9)


def specimens(*rows):
    return Specimens(tuple(Specimen("", *row) for row in rows))


def campaign(count, run_out=np.inf, seed=0):
    """Specimens of a line of slope 6 through 100 at 10⁶ cycles, with a scatter of 1:3."""
    random = np.random.default_rng(seed)
    amplitudes = np.resize([100.0, 120, 150, 180], count)
    lives = 1e6 * (amplitudes / 100) ** -6 * np.exp(random.normal(0, np.log(3) / WIDTH, count))
    return specimens(*zip(amplitudes, np.minimum(lives, run_out), lives < run_out, strict=True))


def test_without_run_outs_the_fit_is_ordinary_regression():
    tests = campaign(12)
    load, life = np.log(tests.amplitudes), np.log(tests.cycles)
    expected = stats.linregress(load, life)
    margin = stats.t.ppf(0.975, 10) * expected.stderr
    line = fit_life_line(tests)
    assert line.slope == pytest.approx(-expected.slope)
    assert line.amplitude_at(np.exp(expected.intercept)) == pytest.approx(1)
    assert line.slope_interval == pytest.approx((line.slope - margin, line.slope + margin))
    deviation = np.std(life - expected.intercept - expected.slope * load, ddof=2)
    assert line.scatter == pytest.approx(np.exp(WIDTH * deviation))


def test_with_a_given_slope_the_fit_is_scipys_censored_normal():
    tests = campaign(16, run_out=5e5)
    at_100 = np.log(tests.cycles * (tests.amplitudes / 100) ** 6)
    mean, deviation = stats.norm.fit(stats.CensoredData.right_censored(at_100, ~tests.failed))
    failures = tests.failed.sum()
    line = fit_life_line(tests, slope=6)
    assert failures < 14
    assert line.amplitude_at(np.exp(mean)) == pytest.approx(100, rel=1e-4)
    assert line.scatter == pytest.approx(
        np.exp(WIDTH * deviation * (failures / (failures - 1)) ** 0.5), rel=1e-3
    )


def test_a_general_optimiser_finds_the_same_line():
    tests = campaign(16, run_out=5e5, seed=1)

    def unlikelihood(point):
        median = point[0] - point[1] * np.log(tests.amplitudes / 100)
        each = np.log(tests.cycles), median, np.exp(point[2])
        return -np.where(tests.failed, stats.norm.logpdf(*each), stats.norm.logsf(*each)).sum()

    at_100, slope, _ = optimize.minimize(unlikelihood, [13, 5, 0]).x
    line = fit_life_line(tests)
    assert (line.slope, line.amplitude_at(np.exp(at_100))) == pytest.approx((slope, 100), rel=1e-4)


def test_run_outs_lead_to_the_true_line_where_dropping_them_does_not():
    tests = campaign(2000, run_out=5e5)
    line = fit_life_line(tests)
    assert (line.slope, line.amplitude_at(1e6), line.scatter) == pytest.approx((6, 100, 3), rel=0.03)
    assert fit_life_line(Specimens(tuple(each for each in tests.each if each.failed))).slope < 5.5


def test_two_failures_give_a_line_but_no_scatter():
    line = fit_life_line(specimens((200, 1e4, True), (100, 32e4, True), (50, 1e6, False)))
    assert (line.slope, line.scatter, line.slope_interval) == (pytest.approx(5), None, None)


def test_a_run_out_beyond_the_failures_moves_the_line_out():
    failures = (200, 1e4, True), (100, 32e4, True)
    assert fit_life_line(specimens(*failures, (100, 5e6, False))).amplitude_at(32e4) > 110


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(100, 1e6, False), (120, 1e6, False)], "No specimen has failed"),
        ([(100, 1e5, True), (100.5, 2e5, True), (60, 1e7, False)], "one load level"),
        ([(100, 1e5, True), (200, 2e5, True)], "does not fall"),
    ],
)
def test_tests_that_hold_no_line_are_refused(rows, cause):
    with pytest.raises(InputError, match=cause):
        fit_life_line(specimens(*rows))
