from collections import Counter

import numpy as np
import pytest

from benchmarks.recount import cycles_of
from synth._counting.stream import count_cycles
from synth._cycles import Cycles
from synth._sequences.digest import Digest
from synth._sequences.insertion import insert_cycles
from synth._sequences.mixed import Mixture
from synth._sequences.rounding import whole_cycles
from synth._sequences.shaping import Pace

PACE = Pace(100.0, 0.1)


def table(*rows):
    return Cycles(*np.array(rows, float).T)


def cells(cycles):
    merged = cycles.merged()
    return Counter(dict(zip(zip(merged.low, merged.high, strict=True), merged.count, strict=True)))


def recounted(points):
    return Counter((low, high) for low, high in cycles_of(points).tolist() if high > low)


def random_matrix(rng):
    levels = rng.normal(size=rng.integers(2, 30))
    pairs = np.array([rng.choice(levels, 2, replace=False) for _ in range(rng.integers(1, 60))])
    return Cycles(*pairs.T, np.ceil(rng.exponential(rng.choice([1, 30]), len(pairs))))


def passes_of(mixture):
    return [mixture.between((n, 0.0), (n + 1, 0.0)) for n in range(mixture.passes)]


@pytest.mark.parametrize("seed", range(60))
def test_pylife_counts_the_matrix_back_with_at_most_the_one_joining_cycle(seed):
    rng = np.random.default_rng(seed)
    matrix = random_matrix(rng)
    mixture = Mixture(matrix, int(rng.integers(1, 9)), seed, PACE, from_low=bool(seed % 2))
    points = np.concatenate(list(mixture.stream()))
    expected = cells(matrix)
    expected[matrix.low.min(), matrix.high.max()] = expected[matrix.low.min(), matrix.high.max()] or 1
    assert recounted(points) == expected
    assert len(points) == 2 * sum(expected.values()) + 1


@pytest.mark.parametrize("seed", range(25))
def test_stretches_made_alone_join_into_the_whole_sequence(seed):
    rng = np.random.default_rng(seed)
    mixture = Mixture(random_matrix(rng), 5, seed, PACE)
    places = [*((n, share) for n in range(5) for share in (0.0, 0.25, 0.5, 0.9)), (5, 0.0)]
    reach = rng.choice([0.0, 0.1])
    parts = [mixture.between(places[n], places[n + 1], reach) for n in range(20)]
    joined = np.concatenate([parts[0][:1], *(part[1:] for part in parts)])
    assert joined.tolist() == np.concatenate(list(mixture.stream())).tolist()
    early = np.concatenate([parts[0][:1], *(part[1:] for part in parts[:12])])
    assert cells(mixture.digest(3, reach).cycles()) == recounted(early)


def test_a_seed_gives_the_same_order_and_another_seed_another():
    matrix = random_matrix(np.random.default_rng(5))
    first, again, other = (np.concatenate(list(Mixture(matrix, 1, s, PACE).stream())) for s in (1, 1, 2))
    assert first.tolist() == again.tolist() != other.tolist()


def test_every_size_of_cycle_is_spread_through_the_sequence():
    amplitudes, counts = [10, 9, 7, 4, 1], [1, 60, 400, 3000, 20000]
    matrix = table(*((-a, a, n) for a, n in zip(amplitudes, counts, strict=True)))
    tenths = np.array_split(np.concatenate(list(Mixture(matrix, 1, 3, PACE).stream())), 10)
    for amplitude, count in zip(amplitudes[1:], counts[1:], strict=True):
        found = np.array([(tenth == amplitude).sum() for tenth in tenths])
        assert np.abs(found - count / 10).max() <= 1 + 0.03 * count


def test_cycles_of_one_size_do_not_come_in_blocks():
    matrix = table((-4, 4, 1), (-3, 3, 300), (-2, 2, 300), (-1, 1, 300))
    peaks = np.concatenate(list(Mixture(matrix, 1, 1, PACE).stream()))[1::2]
    assert np.mean(peaks[1:] == peaks[:-1]) < 0.55  # a third if drawn by lot, nearly 1 in blocks


def test_a_quarter_of_a_cycle_comes_in_every_fourth_pass():
    matrix = table((0, 10, 1), (1, 9, 0.25), (2, 8, 2.5))
    passes = passes_of(Mixture(matrix.times(40), 40, 1, PACE))
    assert set(np.diff([n for n, points in enumerate(passes) if 9 in points])) == {4}
    assert Counter(int((points == 8).sum()) for points in passes) == {2: 20, 3: 20}


def test_a_rare_enclosing_cycle_needs_no_joins_between_the_passes():
    matrix = table((0, 10, 2), (1, 9, 20), (4, 6, 600))
    passes = passes_of(Mixture(matrix, 20, 1, PACE))
    assert recounted(np.concatenate([passes[0][:1], *(points[1:] for points in passes)])) == cells(matrix)
    assert max(map(len, passes)) < 1.3 * min(map(len, passes))


@pytest.mark.parametrize("seed", range(10))
def test_rounding_keeps_damage_and_cycles_of_a_thinly_spread_matrix(seed):
    rng = np.random.default_rng(seed)
    matrix = Cycles(np.zeros(2000), rng.uniform(1, 10, 2000), rng.uniform(0, 0.45, 2000))
    whole = whole_cycles(matrix, 8, "matrix")
    assert set(whole.count) == {0, 1}
    assert whole.pseudo_damage(8) == pytest.approx(matrix.pseudo_damage(8), rel=0.002)
    assert whole.total == pytest.approx(matrix.total, abs=2)


@pytest.mark.parametrize("seed", range(20))
def test_inserted_cycles_leave_the_count_of_the_rest_unchanged(seed):
    rng = np.random.default_rng(seed)
    points, owed = rng.normal(size=12), random_matrix(rng).times(0.5)
    edited, left = insert_cycles(points, owed, rng)
    assert (edited[0], edited[-1]) == (points[0], points[-1])
    assert recounted(edited) + cells(left) == recounted(points) + cells(owed)
    slopes = np.sort(np.column_stack([edited[:-1], edited[1:]]), axis=1)
    for low, high in zip(left.low[left.count >= 1], left.high[left.count >= 1], strict=True):
        assert not ((slopes[:, 0] <= low) & (slopes[:, 1] >= high)).any()


@pytest.mark.parametrize("seed", range(20))
def test_parts_that_are_counted_apart_add_up_to_the_count_of_the_whole(seed):
    rng = np.random.default_rng(seed)
    parts = [(rng.integers(0, 7, rng.integers(1, 12)).astype(float), rng.integers(1, 5)) for _ in range(4)]
    digest = Digest.joined(Digest.of(points).repeated(times) for points, times in parts)
    assert cells(digest.cycles()) == cells(count_cycles(np.concatenate([np.tile(*part) for part in parts])))
