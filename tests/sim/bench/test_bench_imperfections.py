"""Every promised imperfection, measured at the connectors. Nobody may make the stand kinder."""

import numpy as np
import pytest
import rainflow
from scipy.optimize import curve_fit

from sim._bench.bench import SENSORS, Bench


def sine(frequency, seconds, rate=1000):
    return np.sin(2 * np.pi * frequency * np.arange(round(seconds * rate)) / rate)


def phasor(signal, frequency, rate=1000):
    return 2 * np.mean(
        (signal - signal.mean()) * np.exp(-2j * np.pi * frequency * np.arange(len(signal)) / rate)
    )


def gain(operator, row, **options):
    low, high = [200.0, 200.0, 500.0], [200.0, 200.0, 500.0]
    high[row] *= 2
    return (operator(**options).settle(*high)[row] - operator(**options).settle(*low)[row]) / low[row]


@pytest.mark.parametrize("row", range(3))
def test_gains_are_off_by_four_to_six_percent(operator, row):
    assert 0.04 <= abs(gain(operator, row) - 1) <= 0.06


@pytest.mark.parametrize("row", range(3))
def test_gains_drift_three_percent_as_the_oil_warms(operator, row):
    assert gain(operator, row, start_seconds=600) / gain(operator, row) == pytest.approx(0.969, abs=0.001)


def test_a_resumed_bench_is_as_warm_as_one_that_ran(operator):
    ran = operator().play(seconds=100)[5]
    assert ran[:500].mean() == pytest.approx(30, abs=0.1)
    assert ran[-500:].mean() > 40
    assert operator(start_seconds=99.5).play(seconds=0.5)[5].mean() == pytest.approx(
        ran[-500:].mean(), abs=0.02
    )


def test_set_points_have_offsets_of_one_percent_of_span(operator):
    forward, backward = (operator().settle(torque=torque)[2] for torque in (1000, -1000))
    assert (forward + backward) / 2 == pytest.approx(60, abs=1)
    for row, offset in ((0, 5), (1, -5)):
        # Means over whole swings, in which hysteresis cancels; then back along their line to idle.
        means = []
        for level in (125, 325):
            load = [20, 30, -57]  # idle, for these offsets
            load[row] = level + 40 * sine(1, 3)
            means.append(operator().play(*load)[row, 1000:].mean())
        assert means[0] - (means[1] - means[0]) / 2 - 25 == pytest.approx(offset, abs=0.7)


@pytest.mark.parametrize("rate", [1000, 2000, 50_000 / 31, 10_000])
@pytest.mark.parametrize("row", range(3))
def test_nothing_answers_for_six_milliseconds(operator, rate, row):
    still, stepped = operator(rate=rate), operator(rate=rate)
    for each in (still, stepped):
        each.settle(200, 200, 500)
    load = [200, 200, 500]
    before = still.play(*load, seconds=0.02)
    load[row] *= 2
    first = np.flatnonzero((stepped.play(*load, seconds=0.02) != before).any(axis=0))[0]
    assert 0.006 < first / rate < 0.0085


@pytest.mark.parametrize("row", range(2))
def test_valves_have_a_hysteresis_of_one_and_a_half_percent(operator, row):
    def arriving_from(level):
        stand, load = operator(start_seconds=3000), [200.0, 200.0]
        stand.play(0, 0, seconds=0.5)
        for load[row] in (200, level, 200):
            reading = stand.play(*load, seconds=1)[row, 500:].mean()
        return reading

    assert arriving_from(220) - arriving_from(180) == pytest.approx(7.5, abs=0.1)


def test_the_swash_plate_cannot_follow_a_large_step_as_fast_as_a_small_one(operator):
    def risen(step):
        stand = operator()
        start = stand.settle(200, 100)[0]
        stand.play(200 + step, 100, seconds=0.025)
        return (stand.bench.true_load[0, -1] - start) / step

    assert risen(20) == pytest.approx(risen(10), rel=0.1)
    assert risen(200) < 0.6 * risen(20)


def test_soft_oil_slows_the_pump_line_at_low_pressure(operator):
    def lag(mean):
        drive = mean + 15 * sine(3, 3)
        return -np.angle(phasor(operator().play(drive, mean)[0, 1000:], 3) / phasor(drive[1000:], 3))

    assert lag(45) > 1.1 * lag(400)


@pytest.mark.parametrize("row", range(2))
def test_relief_valves_cap_both_lines(operator, row):
    load = [25, 25]
    load[row] = 600
    assert 485 < operator().settle(*load)[row] < 495


def test_backlash_keeps_the_torque_at_zero_while_the_gap_is_crossed(operator):
    stand = operator(rate=10_000)
    stand.play(torque=-600, seconds=0.5)
    torque = stand.play(torque=np.linspace(-600, 600, 1000))[2]
    assert (np.abs(torque) < 9).sum() > 30  # without a gap it would pass in 15 samples


@pytest.mark.parametrize("rate", [1000, 10_000])
def test_the_shaft_rings_at_45_hz_with_a_damping_ratio_of_008(operator, rate):
    still, knocked = operator(rate=rate), operator(rate=rate)
    for each in (still, knocked):
        each.settle(torque=1000)
    ringing = (knocked.play(torque=1500, seconds=0.2) - still.play(torque=1000, seconds=0.2))[2, rate // 25 :]

    def decay(t, frequency, ratio, a, b, level):
        turn = 2 * np.pi * frequency * t
        return level + np.exp(-ratio * turn) * (a * np.cos(turn) + b * np.sin(turn))

    found, _ = curve_fit(decay, np.arange(len(ringing)) / rate, ringing, [44, 0.1, 50, 50, 500])
    assert found[0] == pytest.approx(45, abs=1)
    assert found[1] == pytest.approx(0.08, abs=0.001)


@pytest.mark.parametrize("pump", [25, 400])
def test_the_cardan_shaft_ripples_at_twice_the_shaft_speed(operator, pump):
    stand = operator()
    rpm = stand.settle(pump, 25, 1000)[4]
    torque = stand.play(pump, 25, 1000, seconds=5)[2]
    spectrum = np.abs(np.fft.rfft(torque - torque.mean(), 100_000)) * 2 / len(torque)
    assert spectrum.argmax() / 100 == pytest.approx(2 * rpm / 60, abs=0.05)
    assert spectrum.max() > 7


@pytest.mark.parametrize(("row", "faster"), [(0, 1), (1, -1)])
def test_each_pressure_disturbs_the_other_through_shaft_speed(operator, row, faster):
    load = [100, 100]
    before = operator().settle(*load)
    load[row] = 400
    change = operator().settle(*load) - before
    assert change[1 - row] >= 0.10 * change[row]
    assert faster * change[4] > 20


def test_the_rear_shaft_carries_motor_torque_less_front_torque(operator):
    pump, motor, front, rear, *_ = operator().settle(400, 100, -1500)
    assert rear == pytest.approx(278e-6 * (pump - motor) * 1e5 / (2 * np.pi) - front, rel=0.003)


def test_sensors_are_true_apart_from_white_noise_and_16_bits(operator):
    stand = operator()
    errors = stand.play(200 + 100 * sine(1, 20), 100, 1000 * sine(2, 20)) - stand.bench.true_load
    errors /= np.array([[scale.values[1] - scale.values[0]] for scale in SENSORS.values()])
    assert errors.std(axis=1) == pytest.approx(0.0005, rel=0.02)
    assert np.abs(errors.mean(axis=1)).max() < 2e-5
    assert np.abs(np.corrcoef(errors[:, 1:], errors[:, :-1]) - np.eye(12)).max() < 0.03
    codes = Bench().step(np.zeros((3, 1000))) * 65536 / 20
    assert (codes == codes.round()).all()
    assert np.diff(np.unique(codes[0])).min() == 1


def test_set_points_pass_16_bit_converters():
    def load(volts):
        bench = Bench()
        bench.enabled = True
        bench.step(np.full((3, 100), volts))
        return bench.true_load

    bit = 20 / 65536
    assert (load(5 + 0.4 * bit) == load(5.0)).all()
    assert (load(5 + 0.6 * bit) != load(5.0)).any()
    assert (load(12.0) == load(10.0)).all()


@pytest.mark.parametrize("start_seconds", [0, 1000])
def test_uncorrected_a_mixed_load_misses_its_damage_on_every_channel(operator, shaped, start_seconds):
    dice = np.random.default_rng(1)
    levels = [((40, 370), 1200), ((40, 370), 1200), ((-2200, 2200), 20_000)]
    wanted = np.array([shaped(dice.uniform(*ends, 600), fastest)[:60_000] for ends, fastest in levels])
    stand = operator(start_seconds=start_seconds)
    stand.settle(*wanted[:, 0])

    def damage(signal):
        return sum(count * size**8 for size, count in rainflow.count_cycles(signal[::4]))

    for measured, target in zip(stand.play(*wanted), wanted, strict=False):
        assert abs(damage(measured) / damage(target) - 1) > 0.10
