"""Each case misses one criterion and meets all others, so it fails if that criterion is switched off."""

from dataclasses import replace

import numpy as np
import pytest

from rig._ledger.marks import EXTRA
from rig._ledger.results import ChannelResult, HoldResult, StepResult
from rig._ledger.steps import StepCount
from rig._ledger.verdict import shortcomings
from rig._programme.programme import load_programme
from rig._programme.spec import Acceptance
from rig._stand.loading import load_stand

STEP = StepResult(1, 100.0, 300.0, 4.0, ordered=100, applied=100, in_tolerance=95, beyond=5)
COUNTED = ChannelResult(True, 1.3, 0.95, 0.02, 1.0, "counts", steps=(STEP,))
SPECTRUM = ChannelResult(True, 1.04, 0.95, 0.02, 0.95, "damage")
HOLD = ChannelResult(True, None, None, 0.02, hold=HoldResult(400.0, 15.0, 100.0, 95.0))


def with_step(**figures):
    return replace(COUNTED, steps=(replace(STEP, step=2), replace(STEP, **figures)))


@pytest.mark.parametrize("result", [COUNTED, SPECTRUM, HOLD, replace(SPECTRUM, judged=False, placed=0.0)])
def test_what_just_meets_its_tolerances_is_matched(result):
    assert shortcomings(result, Acceptance()) == ()


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (with_step(applied=99), "got 99 of its 100 cycles"),
        (with_step(in_tolerance=94), "94 cycles within ±4, and needs 95"),
        (with_step(applied=101, beyond=6), "6 cycles beyond"),
        (replace(COUNTED, overshoot=0.021), "overshoot is 2.10 %"),
        (replace(HOLD, overshoot=0.021), "overshoot"),
        (replace(HOLD, hold=replace(HOLD.hold, seconds_within=94.0)), "for 94.0 % of the time"),
        (replace(SPECTRUM, damage_ratio=1.06), "damage ratio is 1.060"),
        (replace(SPECTRUM, damage_ratio=0.94), "damage ratio is 0.940"),
        (replace(SPECTRUM, placed=0.94), "94.0 % are placed"),
        (replace(SPECTRUM, covered=0.94), "94.0 % of the largest cycles"),
    ],
)
def test_each_criterion_alone_makes_a_channel_unmatched(result, words):
    (found,) = shortcomings(result, Acceptance())
    assert words in found


def test_the_damage_of_counted_cycles_is_judged_only_if_the_test_file_states_it():
    (found,) = shortcomings(COUNTED, Acceptance(damage=0.05))
    assert "damage ratio is 1.300" in found


def test_the_tolerance_of_a_peak_goes_with_its_range_between_a_floor_and_the_level():
    assert [Acceptance().of_peak(size, 500) for size in (20, 300, 900)] == [2.5, 6, 10]


@pytest.fixture
def count(tmp_path):
    text = 'name = "x"\n[[stage]]\nload.pump_pressure.blocks = [{ low = 100, high = 300, cycles = 1e6 }]'
    (test := tmp_path / "test.toml").write_text(text)
    return StepCount(load_programme(test, load_stand(None)).stages[0].counted[0], 0, 500.0, Acceptance())


def play(count, *cycles, piece=0):
    """Sample by sample, as a cycle may be spread over any number of stretches."""
    for valley, peak in cycles:
        for level, mark in [(valley + 9, -1), (valley, -1), (peak, 1), (peak - 9, 1), (200, 0)]:
            count.measure(np.array([level], float), np.array([mark]), piece)


def test_a_cycle_is_sorted_by_both_its_peak_and_its_valley(count):
    play(count, (96, 304), (100, 305), (95, 290), (105, 300), (100, 295), (100, 150))
    step = count.result(1)
    assert (step.applied, step.in_tolerance, step.beyond, step.short) == (5, 1, 2, 3)
    assert (step.valleys, step.peaks) == ((95, 105), (150, 305))


def test_short_cycles_are_repeated_until_repeats_fall_short_too(count):
    play(count, *[(100, 290)] * 6)
    assert count.to_repeat(1) == 1
    play(count, (100, 300), piece=EXTRA)
    assert count.to_repeat(1) == 5
    play(count, *[(100, 290)] * 3, piece=EXTRA)
    assert (count.to_repeat(1), count.result(1).repeated) == (0, 4)


def test_the_state_of_a_long_step_does_not_grow(count):
    play(count, *[(100, 300)] * 10)
    size = len(repr(count.state()))
    count.measure(np.tile([100.0, 300.0], 20_000), np.tile([-1, 1], 20_000), 0)
    assert len(repr(count.state())) <= size + 20


def test_a_valley_counts_from_where_the_load_began_to_wait_for_it(count):
    for level, mark in [(100, -1), (300, 1), (94, 0), (100, -1), (300, 1), (200, 0)]:
        count.measure(np.array([level], float), np.array([mark]), 0)
    assert (count.result(1).beyond, count.result(1).valleys) == (1, (94, 100))
