"""Samples whose noise differs, as the caller's weights say."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.ndimage import gaussian_filter1d

import modlse

M = np.arange(2000)
TONE = 9 * np.cos(0.31 * M + 1)


def spoilt(seed, share):
    """That share of the samples are noise alone, and have a low weight."""
    rng = np.random.default_rng(seed)
    is_bad = rng.random(len(M)) < share
    noise = rng.normal(0, np.where(is_bad, 3, 0.03))
    return modlse.fold(TONE + noise, 1.0), np.where(is_bad, 1e-4, 1.0), is_bad


def test_weights_unfold_a_record_that_is_lost_without_them():
    samples, weights, is_bad = spoilt(0, 0.15)
    assert not modlse.unfold(samples, 1.0, effort=0.05).reliable
    found = modlse.unfold(samples, 1.0, weights=weights)
    assert found.reliable
    assert np.ptp((found.samples - TONE)[~is_bad]) < 0.5
    assert_array_equal(found.glitches, np.flatnonzero(is_bad))
    assert [note.code for note in found.notes] == ["faint"]


def test_their_scale_does_not_matter_and_equal_ones_are_none():
    samples, weights, _ = spoilt(1, 0.05)
    scaled = (
        modlse.estimate(samples, 1.0, weights=scale * weights) for scale in (2.0**-900, 2.0**900)
    )
    assert_array_equal(*(found.amplitudes for found in scaled))
    samples = spoilt(1, 0)[0]
    even = (modlse.estimate(samples, 1.0, weights=own) for own in (None, np.full(len(M), 7)))
    assert_array_equal(*(found.amplitude_std for found in even))


def test_low_weights_cost_nothing_where_the_signal_and_not_the_noise_is_the_error():
    walk = np.cumsum(np.random.default_rng(0).normal(0, 0.17, len(M)))
    found = modlse.unfold(modlse.fold(walk, 1.0), 1.0, weights=1.01 + np.sin(M / 50))
    assert found.reliable
    assert np.ptp(found.samples - walk) < 1e-9
    assert not len(found.glitches)


def test_a_sample_of_no_weight_may_hold_anything():
    samples, is_kept = spoilt(2, 0)[0], M % 100 < 90
    found = modlse.estimate(np.where(is_kept, samples, 1e6), 1.0, weights=is_kept)
    assert found.reliable
    assert abs(abs(found.amplitudes) - 9) < 4 * found.amplitude_std


@pytest.mark.parametrize("keywords", [{}, {"lines": 1}, {"grid": [0.02, 0.03]}])
@pytest.mark.parametrize("coherence", [0.3, 60])
def test_a_vibration_reaches_the_weighted_bound_through_fades(coherence, keywords):
    errors, bars = [], []
    for rng in map(np.random.default_rng, range(6)):
        size = abs(gaussian_filter1d(rng.normal(size=(len(M), 2)), coherence, axis=0) @ [1, 1j])
        iq = size / np.sqrt(np.mean(size**2)) * np.exp(20j * np.sin(2 * np.pi * 0.02 * M))
        iq += rng.normal(0, 0.04, (len(M), 2)) @ [1, 1j]
        found = modlse.estimate(
            np.angle(iq), np.pi, weights=abs(iq) ** 2, calibrated=True, **keywords
        )
        errors.append(abs(found.amplitudes[0]) - 20)
        bars.append(found.amplitude_std[0])
    assert 0.3 < np.sqrt(np.mean(np.divide(errors, bars) ** 2)) < 2
    assert_allclose(np.median(bars), 0.04 * np.sqrt(2 / len(M)), rtol=0.15)


def test_each_of_many_records_and_of_segments_has_its_own_weights():
    rows, weights, _ = zip(*(spoilt(seed, 0.1) for seed in (3, 4)), strict=True)
    many = modlse.estimate_many(np.array(rows), 1.0, weights=weights)
    for row, own, found in zip(rows, weights, many, strict=True):
        assert_array_equal(found.amplitudes, modlse.estimate(row, 1.0, weights=own).amplitudes)
    joined = np.r_[rows[0], np.random.default_rng(0).uniform(-1, 1, 700), rows[1][333:]]
    parts = modlse.estimate_segments(
        joined, 1.0, weights=np.r_[weights[0], np.ones(700), weights[1][333:]]
    )
    assert len(parts) >= 2
    assert all(abs(abs(part.amplitudes[0]) - 9) < 0.02 for part in (parts[0], parts[-1]))


def test_two_columns_are_i_and_q_where_iq_says_so():
    iq = modlse.fold(9 * np.exp(0.3j * M), 1.0)
    columns = np.array([iq.real, iq.imag]).T
    assert_array_equal(modlse.unfold(columns, 1.0, iq=True).samples, modlse.unfold(iq, 1.0).samples)
    with pytest.raises(ValueError, match="give iq=True"):
        modlse.estimate(columns, 1.0)
    with pytest.raises(ValueError, match=r"of shape \(N, 2\)"):
        modlse.estimate(iq.real, 1.0, iq=True)


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"weights": M[1:]}, "one for each sample"),
        ({"weights": np.where(M == 7, np.nan, 1)}, "entry 7 is NaN"),
        ({"weights": M < 9}, "over 0 for at least 16 samples, not 9"),
        ({"weights": M, "method": "hod", "grid": [0.05]}, "for method 'auto' alone"),
    ],
)
def test_bad_weights_are_named(keywords, cause):
    with pytest.raises(ValueError, match=cause):
        modlse.estimate(modlse.fold(TONE, 1.0), 1.0, **keywords)
