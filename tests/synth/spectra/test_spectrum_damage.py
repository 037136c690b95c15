"""Mean stress, equivalent spectra, mixing and editing, against published values and pyLife."""

import numpy as np
import pytest
from pylife.strength.meanstress import fkm_goodman

from synth._cycles import Cycles
from synth._errors import InputError
from synth._spectra.design import Activity, design_spectrum
from synth._spectra.editing import Editing, clip, omission_level, omit, truncate, truncation_level
from synth._spectra.equivalent import damage_ratio, equivalent_amplitude, rectangles
from synth._spectra.mean_stress import fully_reversed
from synth._spectra.spectrum import Spectrum
from synth._spectra.standard import standard_spectrum


def about(means, amplitudes, counts=1.0):
    means, amplitudes, counts = (
        np.atleast_1d(x * 1.0) for x in np.broadcast_arrays(means, amplitudes, counts)
    )
    return Cycles(means - amplitudes, means + amplitudes, counts)


@pytest.mark.parametrize(
    ("mean", "amplitude"), [(-300, 70), (-50, 85), (50, 115), (200, 141.818), (500, 153.636)]
)
def test_each_region_of_the_haigh_diagram_gives_its_reference_value(mean, amplitude):
    transformed = fully_reversed(about(mean, 100), 0.3)
    assert (transformed.low[0], transformed.high[0]) == pytest.approx((-amplitude, amplitude), abs=5e-4)


def test_the_transform_has_no_jump_between_regions():
    transformed = fully_reversed(about(np.linspace(-500, 500, 10_001), 100), 0.3)
    assert np.abs(np.diff(transformed.high)).max() <= 0.3 * 0.1 + 1e-9


def test_the_transform_agrees_with_pylife_in_the_three_regions_that_it_has():
    random = np.random.default_rng(2)
    amplitudes = random.uniform(1, 100, 40)
    means = amplitudes * random.uniform(-4, 3, 40)
    expected = fkm_goodman(amplitudes, means, 0.2, 0.2 / 3, -1.0)
    assert fully_reversed(about(means, amplitudes), 0.2).high == pytest.approx(expected)


def test_the_four_rectangles_do_the_spectrums_damage():
    found = rectangles(about(7, [200, 100], [10, 680]), slope=5, cycles=1e8, amplitude=50)
    # Σ h·S⁵ is 1000 cycles at 100.
    assert [each.amplitude for each in found] == pytest.approx([200, 100 * (1000 / 690) ** 0.2, 50, 10])
    assert [each.cycles for each in found] == pytest.approx([31.25, 690, 32_000, 1e8])


def test_a_steep_slope_in_small_units_does_not_overflow():
    assert equivalent_amplitude(about(0, 4e8, 1e6), slope=50, cycles=1e6) == pytest.approx(4e8)


@pytest.mark.parametrize(
    ("others", "loading", "pushing", "mixed", "digits"),
    [
        (37.9, 39.2, 42.2, 39.25, 2),
        (44.0, 49.2, 48.2, 47.9, 1),
        (21.4, 27.5, 32.2, 27.48, 2),
        (20.3, 29.2, 37.6, 30.4, 1),
    ],
    ids=["pressure A", "pressure B", "rear shaft", "front shaft"],
)
def test_hubers_activities_mix_to_his_design_spectrum(others, loading, pushing, mixed, digits):
    # Each is recorded for a time of its own, at the rate of 10⁶ cycles in 10,000 h.
    activities = [
        Activity(Spectrum("", about(0, amplitude, 100 * hours), hours=hours), share)
        for amplitude, share, hours in [(others, 0.3, 2), (loading, 0.6, 35), (pushing, 0.1, 0.5)]
    ]
    design = design_spectrum(activities, 10_000)
    assert round(equivalent_amplitude(design.cycles, slope=8, cycles=1e6), digits) == mixed
    assert design.cycles.high.max() == max(loading, pushing)


GAUSSIAN = standard_spectrum(amplitude=100, cycles=1e6, mean=30)


@pytest.mark.parametrize("share", [0.01, 0.5, 0.9, 0.999])
def test_omission_drops_as_much_as_the_share_allows(share):
    level = omission_level(GAUSSIAN, share, slope=8)
    kept, one_more_dropped = omit(GAUSSIAN, level), omit(GAUSSIAN, level * 1.000001)
    assert one_more_dropped.pseudo_damage(8) < share * GAUSSIAN.pseudo_damage(8) <= kept.pseudo_damage(8)


@pytest.mark.parametrize("share", [0.01, 0.5, 0.9, 0.999])
@pytest.mark.parametrize("spectrum", [GAUSSIAN, about(30, 100, 5)], ids=["gaussian", "constant"])
def test_truncation_keeps_the_share_and_every_cycle_and_mean(spectrum, share):
    cut = truncate(spectrum, truncation_level(spectrum, share, slope=8))
    assert cut.pseudo_damage(8) == pytest.approx(share * spectrum.pseudo_damage(8))
    assert cut.total == pytest.approx(spectrum.total)
    assert cut.means == pytest.approx(30)


def test_clipping_moves_only_the_turning_points_beyond_the_limits():
    clipped = clip(about([250, 100, 470], [222, 50, 10]), 25, 450)
    assert (clipped.low.tolist(), clipped.high.tolist()) == ([28, 50], [450, 150])


def test_both_shares_are_of_the_original_damage():
    edits = Editing(truncate_to=0.9, omit_to=0.8).apply(GAUSSIAN, slope=8)
    kept = [damage_ratio(edit.spectrum, GAUSSIAN, slope=8) for edit in edits]
    assert kept[:2] == pytest.approx([1, 0.9])
    assert 0.8 <= kept[2] < 0.82
    with pytest.raises(InputError, match=r"once the spectrum is truncated, 0\.8 is left"):
        Editing(truncate_to=0.8, omit_to=0.9).apply(GAUSSIAN, slope=8)
