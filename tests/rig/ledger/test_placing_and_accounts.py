import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from scipy.sparse import csr_array

from benchmarks.recount import cycles_of, damage, most_pairs
from rig._ledger.account import Account, Rules
from rig._ledger.class_pairs import pair_classes
from rig._ledger.ledger import Ledger
from rig._ledger.placing import pair_off
from rig._ledger.spectrum import SpectrumCount
from rig._programme.programme import load_programme
from rig._records.checkpoint import read_checkpoint, write_checkpoint
from rig._stand.loading import load_stand
from synth._cycles import Cycles

RULES = Rules(limits=(0.0, 100.0), idle=0.0, gate=1.0, level=2.0, slope=8.0)
rows = st.lists(st.tuples(st.integers(0, 6), st.integers(7, 13), st.integers(1, 3)), min_size=1, max_size=8)


def cycles(*listed):
    return Cycles(*np.array(listed, dtype=float).T)


@given(rows, rows)
def test_as_many_cycles_are_placed_as_an_assignment_can(target, measured):
    single = [
        np.repeat([row[:2] for row in side], [row[2] for row in side], axis=0) for side in (target, measured)
    ]
    near = np.abs(single[0][:, None] - single[1]).max(axis=2) <= 2
    most = near[linear_sum_assignment(near, maximize=True)].sum()
    unplaced, spare = pair_off(cycles(*target), cycles(*measured), 2.0)
    assert (unplaced.total, spare.total) == (len(single[0]) - most, len(single[1]) - most)


def test_a_cycle_needs_both_turning_points_in_place_not_only_its_range():
    unplaced, _ = pair_off(cycles((10, 50, 1)), cycles((13, 53, 1), (10, 47, 1)), 2.0)
    assert unplaced.total == 1


def test_an_account_goes_on_from_a_checkpoint_as_if_nothing_had_happened(tmp_path):
    signal = np.clip(50 + np.random.default_rng(3).normal(size=4000).cumsum(), 0, 100)
    first, second = Account(RULES), Account(RULES)
    first.measure(signal[:1500], (signal[:1500].min(), signal[:1500].max()))
    write_checkpoint(tmp_path / "state.npz", {"account": first.state()})
    second.restore(read_checkpoint(tmp_path / "state.npz")["account"])
    second.measure(signal[1500:], (signal[1500:].min(), signal[1500:].max()))
    outside = cycles_of(signal)
    outside = outside[np.diff(outside)[:, 0] > 1]
    assert second.felt.cycles == second.felt_classes().total == len(outside)
    assert second.felt.damage == pytest.approx(damage(outside))


def test_only_what_has_had_its_turn_and_missed_is_owed():
    due = cycles((10, 90, 1), (40, 60, 1), (20, 22, 1))
    count = SpectrumCount(RULES, due.times(5), 0.95)
    count.measure(np.array([10, 90, 40, 55, 20, 22, 10.0]))
    count.fall_due(due)
    owed, in_all = count.owed(Cycles())
    assert in_all == 2, "a cycle under 2.5 gates is not placed"
    assert (owed.low.tolist(), owed.high.tolist()) == ([40], [60])


def test_covered_sees_a_missing_top_that_placed_does_not():
    target = cycles((10, 90, 4), (40, 60, 400))
    count = SpectrumCount(RULES, target, 0.95)
    count.measure(np.array([10, 88.5, 10, 90, 10, 87, 10, *[60, 40] * 400]))
    count.fall_due(target)
    assert count.owed(Cycles())[0].total <= 3
    assert count.covered() == 2 / 4
    assert (count.uncovered().high.tolist(), count.uncovered().total) == ([90], 2)


def test_a_lowered_peak_is_foreseen_to_uncover_the_top_even_under_an_unload_cycle():
    count = SpectrumCount(RULES, cycles((40, 90, 10)), 0.95)
    count.measure(np.array([0, 70, 40.0]))
    lacking = count.shortfall(cycles((40, 90, 1)), np.empty(0))
    assert lacking(np.array([40, 80, 40.0])) > lacking(np.array([40, 90, 40.0]))
    assert lacking(np.array([60, 90, 60.0])) > lacking(np.array([60, 90, 40, 60.0])), "nor may its valley go"


@pytest.mark.parametrize("seed", range(20))
def test_as_many_cycles_are_paired_as_a_maximum_flow_finds(seed):
    rng = np.random.default_rng(seed)
    target, measured = (
        Cycles(rng.uniform(0, 12, rows), rng.uniform(40, 52, rows), rng.integers(1, 4, rows).astype(float))
        for rows in (30, 35)
    )
    ends = [np.repeat([own.low, own.high], own.count.astype(int), axis=1) for own in (target, measured)]
    near = np.abs(ends[0][:, :, None] - ends[1][:, None]).max(axis=0) <= 2.0
    unplaced, spare = pair_off(target, measured, 2.0)
    assert target.total - unplaced.total == measured.total - spare.total == most_pairs(csr_array(near))


def test_a_light_stage_is_not_charged_with_the_scatter_of_the_move_to_it(tmp_path):
    for name, low in (("low", 30), ("high", 400)):
        (tmp_path / f"{name}.csv").write_text(f"from,to,count\n{low},{low + 40},100\n")
    stages = "".join(f'[[stage]]\nload.pump_pressure.matrix = "{name}.csv"\n' for name in ("low", "high"))
    (test := tmp_path / "test.toml").write_text(f'name = "Synthetic"\n{stages}')
    goal = Ledger(load_programme(test, load_stand(None))).goals[0]
    assert goal.shares == pytest.approx([100 * 40.0**8 / 410.0**8] * 2, rel=0.02)


def test_classes_of_a_long_run_are_paired_whole():
    unplaced, spare = pair_classes(cycles((10, 50, 5e8)), cycles((11, 51, 3e8), (30, 50, 7)), 2.0)
    assert (unplaced.total, spare.total) == (2e8, 7)


def test_the_damage_of_identification_does_not_swing_with_the_place_in_a_pass(tmp_path):
    peaks = [0, 900, -2000, 2000, -300, 1500, 200, 700, -1600, 100, -500, 0]
    (test := tmp_path / "test.toml").write_text(
        f'name = "Synthetic"\n[[stage]]\nrepeat = 5\nclose = "damage"\nload.shaft_torque.peaks = {peaks}'
    )
    ledger = Ledger(load_programme(test, load_stand(None)))
    ledger.accounts[2].measure(np.array([0.0, -1700, 1700, -1700, 0]), None)
    ledger.begin_stage(0)
    twice = np.array(peaks * 2, dtype=float)
    debts = [ledger.debt(0, 2, twice[:end], twice[:end])(np.empty(0)) for end in range(12, 25)]
    assert debts == pytest.approx([debts[0]] * 13)
    assert debts[0] < -(3400.0**8) / 2
