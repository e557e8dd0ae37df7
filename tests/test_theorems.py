"""The modulo decomposition, differences, and the paper's three theorems."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import modlse_rs as rs
from modlse import design
from modlse.simulate import tones
from strategies import gaussian, generators, scales, seeded

sizes = st.floats(-1e9, 1e9) | st.integers(-9, 9)


@seeded
@given(scales, sizes, sizes)
def test_a_sample_splits_exactly_into_a_fold_and_a_whole_count(threshold, i, q):
    sample = np.array([complex(i * threshold, q * threshold)])
    folded, counts = rs.fold(sample, threshold), rs.fold_counts(sample, threshold)
    for whole, rest, count in zip(*(x.view(float) for x in (sample, folded, counts)), strict=True):
        assert -threshold <= rest < threshold
        assert count.is_integer()
        assert Fraction(whole) == Fraction(rest) + 2 * Fraction(threshold) * int(count)
    assert rs.fold(folded, threshold) == folded
    assert rs.fold(sample.real, threshold) == folded.real


@seeded
@given(st.integers(-300, 300), st.integers(-64, 63), st.integers(-(10**9), 10**9))
def test_the_split_is_unique_and_periodic(exponent, ticks, count):
    threshold = 3 * 2.0**exponent
    for unit in (1, 1j):
        inside = unit * ticks * threshold / 64
        sample = inside + unit * 2 * threshold * count
        assert rs.fold(sample, threshold) == inside
        assert rs.fold_counts(sample, threshold) == unit * count


@seeded
@given(generators, st.integers(0, 8), st.integers(2, 40), st.booleans())
def test_differences_agree_with_their_matrix_recursion_and_adjoint(rng, order, rows, real):
    count = rows + order
    x, y = gaussian(rng, count, real), gaussian(rng, rows, real)
    matrix = rs.difference_matrix(count, order)
    np.testing.assert_array_equal(rs.difference(x, order), np.diff(x, order))
    np.testing.assert_allclose(matrix @ x, rs.difference(x, order), atol=1e-11)
    np.testing.assert_allclose(matrix.T @ y, rs.difference_adjoint(y, order), atol=1e-11)
    recursion = rs.difference_matrix(rows) @ matrix
    np.testing.assert_array_equal(rs.difference_matrix(count, order + 1), recursion)


def draw_tones(rng, threshold):
    count = rng.integers(1, 5)
    amplitudes = threshold * rng.uniform(0.5, 30, count) * np.exp(2j * np.pi * rng.random(count))
    return rng.uniform(0.1, 1, count) * rng.choice([-1, 1], count), amplitudes


@seeded
@given(generators, scales, st.floats(0.05, 1), st.booleans())
def test_theorem_1_gives_the_difference_and_the_signal(rng, threshold, share, real):
    frequencies, amplitudes = draw_tones(rng, threshold)
    rate = 1 / (share * design.limits(frequencies, amplitudes, threshold).hod_interval)
    limits = design.limits(frequencies, amplitudes, threshold, rate=rate)
    order = limits.hod_order
    clean = tones(frequencies, amplitudes, limits.hod_length, rate=rate, real=real)
    folded = rs.fold(clean, threshold)
    recovered = rs.fold(rs.difference(folded, order), threshold)
    np.testing.assert_allclose(recovered, np.diff(clean, order), atol=1e-9 * threshold)
    assert np.std(rs.hod_unfold(folded, threshold, order) - clean) < 1e-9 * threshold


@pytest.mark.parametrize("probability", [0.5, 0.7, 0.9])
@pytest.mark.parametrize("scene", [([1], [100]), ([0.2, 0.5, 0.9], [120, 6, 10])])
def test_theorem_2_bounds_the_chance_of_a_fold_over_random_phases(scene, probability):
    frequencies, amplitudes = map(np.array, scene)
    rate = 1 / design.limits(*scene, 1, probability=probability).rcs_interval
    assert design.limits(*scene, 1, rate=rate).equal_probability == pytest.approx(probability)
    phases = np.random.default_rng(0).random((20_000, 1, len(amplitudes)))
    pairs = np.cos(2 * np.pi * (phases + np.outer([0, 1], frequencies / rate))) @ amplitudes
    share = np.mean(np.isclose(np.diff(rs.fold(pairs, 1)), np.diff(pairs)))
    # The mean slope is under the steepest, but not by a factor of three.
    assert probability <= share < 1 - (1 - probability) / 3


def largest_count_step(signal, threshold):
    return abs(rs.difference(rs.fold_counts(signal, threshold)).view(float)).max()


@seeded
@given(generators, scales, st.floats(0.5, 0.9999), st.booleans())
def test_theorem_3_keeps_count_steps_within_one(rng, threshold, share, real):
    frequencies, amplitudes = draw_tones(rng, threshold)
    rate = 1 / (share * design.limits(frequencies, amplitudes, threshold).milp_interval)
    signal = tones(frequencies, amplitudes, 2000, rate=rate, real=real)
    assert largest_count_step(signal, threshold) <= 1


def test_just_past_theorem_3_a_step_reaches_two():
    rate = 1 / (1.02 * design.limits([1], [37.3], 1).milp_interval)
    assert largest_count_step(tones([1], [37.3], 20_000, rate=rate), 1) == 2
