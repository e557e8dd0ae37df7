"""Dictionaries, OMP and SBL."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import modlse_rs as rs
from modlse.bench.sparse import sbl_in_numpy
from strategies import gaussian, generators, scales, seeded


@pytest.mark.parametrize("order", [0, 1, 3])
def test_the_dictionary_holds_differenced_tones(order):
    frequencies = np.array([0, 1.7, -3, 4, 23.1])
    atoms = np.exp(2j * np.pi * np.outer(np.arange(30) / 8, frequencies))
    ours = rs.dictionary(frequencies, 30, rate=8, order=order)
    np.testing.assert_allclose(ours, np.diff(atoms, order, axis=0), atol=1e-11)


@pytest.mark.parametrize("real", [False, True])
def test_coherence_is_the_largest_overlap_of_unit_columns(real):
    matrix = gaussian(np.random.default_rng(0), (30, 300), real)
    matrix[:, 290] += 3 * matrix[:, 270]
    unit = matrix / np.linalg.norm(matrix, axis=0)
    expected = abs(np.triu(unit.conj().T @ unit, 1)).max()
    assert rs.coherence(np.c_[matrix * 1e200, np.zeros(30)]) == pytest.approx(expected)


@seeded
@given(generators, st.integers(1, 4), st.booleans(), st.booleans(), scales)
def test_omp_is_exact_under_the_coherence_condition(rng, sparsity, real, swap, scale):
    norms = 10 ** rng.uniform(-50, 50, 12)
    matrix = gaussian(rng, (500, 12), real) * norms
    assume(rs.coherence(matrix) < 1 / (2 * sparsity - 1))
    truth = np.zeros(12, matrix.dtype)
    truth[rng.choice(12, sparsity, replace=False)] = gaussian(rng, sparsity, real)
    measurements = matrix @ (truth / norms) * scale
    for stop in ({"sparsity": sparsity}, {"tolerance": 1e-9 * scale}):
        fit = rs.omp(matrix, measurements, swap=swap, **stop)
        assert sorted(fit.support) == list(np.flatnonzero(truth))
        np.testing.assert_allclose(fit.coefficients * norms / scale, truth, atol=1e-12)


def least_squares(matrix, measurements, support):
    weights = np.linalg.lstsq(matrix[:, support], measurements, rcond=None)[0]
    return weights, measurements - matrix[:, support] @ weights


@seeded
@given(generators, st.booleans())
def test_omp_equals_the_naive_pursuit(rng, real):
    matrix, measurements = gaussian(rng, (20, 50), real) + 1, gaussian(rng, 20, real)
    support, residual = [], measurements
    for _ in range(8):
        support.append(np.argmax(abs(residual.conj() @ matrix) / np.linalg.norm(matrix, axis=0)))
        weights, residual = least_squares(matrix, measurements, support)
    fit = rs.omp(matrix, measurements, 8)
    assert list(fit.support) == support
    np.testing.assert_allclose(fit.coefficients[support], weights, atol=1e-10)
    assert fit.residual_norm == pytest.approx(np.linalg.norm(residual))


@pytest.mark.parametrize("real", [False, True])
def test_after_swapping_no_single_exchange_helps(real):
    rng = np.random.default_rng(3)
    matrix = gaussian(rng, (40, 25), real).cumsum(axis=1) + 3 * gaussian(rng, (40, 1), real)
    measurements = matrix[:, [3, 9, 14, 20]] @ [1, -1, 1, -1] + gaussian(rng, 40, real)
    fit = rs.omp(matrix, measurements, 4, swap=True)
    assert fit.swaps > 0
    assert fit.residual_norm < rs.omp(matrix, measurements, 4).residual_norm
    weights, _ = least_squares(matrix, measurements, fit.support)
    np.testing.assert_allclose(fit.coefficients[fit.support], weights)
    for place, atom in np.ndindex(4, 25):
        rival = [*np.delete(fit.support, place), atom]
        residual = least_squares(matrix, measurements, rival)[1]
        assert np.linalg.norm(residual) > fit.residual_norm - 1e-9


def test_omp_passes_over_empty_and_repeated_columns():
    fit = rs.omp([[0, 1, 2, 0], [0, 0, 0, 0], [0, 0, 0, 1]], [2, 5, 3j], 4, swap=True)
    np.testing.assert_allclose(fit.coefficients, [0, 2, 0, 3j])
    assert fit.residual_norm == pytest.approx(5)


def noisy_problem(rng, shape, real, outliers=0):
    matrix, truth = gaussian(rng, shape, real), np.zeros(shape[1])
    truth[:3] = [2, -1, 1.5]
    measurements = matrix @ truth + 0.05 * gaussian(rng, shape[0], real)
    measurements[:outliers] += 5
    return matrix, measurements, truth


@seeded
@given(generators, st.integers(5, 50), st.integers(3, 50), st.booleans(), st.booleans(), scales)
def test_the_evidence_of_sbl_never_falls(rng, rows, columns, real, robust, scale):
    matrix, measurements, _ = noisy_problem(rng, (rows, columns), real, outliers=1)
    fit = rs.sbl(matrix, measurements * scale, robust=robust, max_iterations=60)
    assert len(fit.evidence) == fit.iterations
    assert np.diff(fit.evidence).min() > -1e-6
    assert fit.evidence[-1] > fit.evidence[0]


@pytest.mark.parametrize("shape", [(30, 8), (12, 20)])
def test_the_evidence_is_the_density_of_the_measurements(shape):
    matrix, y, _ = noisy_problem(np.random.default_rng(0), shape, real=False)
    fit = rs.sbl(matrix, y, max_iterations=9)
    covariance = fit.noise_std**2 * np.eye(len(y)) + matrix * fit.variances @ matrix.conj().T
    misfit = np.vdot(y, np.linalg.solve(covariance, y)).real
    assert fit.evidence[-1] == pytest.approx(-np.linalg.slogdet(np.pi * covariance)[1] - misfit)
    assert (fit.iterations, fit.converged) == (9, False)


@pytest.mark.parametrize("shape", [(60, 7), (90, 70), (25, 40)])
@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("robust", [False, True])
def test_sbl_equals_the_same_steps_in_numpy(shape, real, robust):
    matrix, measurements, _ = noisy_problem(np.random.default_rng(1), shape, real, 2 * robust)
    fit = rs.sbl(matrix, measurements, robust=robust, max_iterations=45, tolerance=0)
    expected = sbl_in_numpy(matrix, measurements, robust, 45)
    np.testing.assert_allclose(fit.coefficients, expected, atol=1e-7)


@pytest.mark.parametrize("real", [False, True])
@pytest.mark.parametrize("outliers", [0, 60])
def test_sbl_learns_the_noise_and_the_outliers(real, outliers):
    matrix, measurements, truth = noisy_problem(np.random.default_rng(2), (300, 20), real, outliers)
    fit = rs.sbl(matrix, measurements, robust=outliers > 0)
    assert fit.converged
    assert fit.noise_std == pytest.approx(0.05 if real else 0.0707, rel=0.1)
    np.testing.assert_allclose(fit.coefficients, truth, atol=0.02)
    np.testing.assert_allclose(fit.outliers, 5 * (np.arange(300) < outliers), atol=0.25)
    assert np.count_nonzero(fit.outliers) <= outliers + 3


@pytest.mark.parametrize("robust", [False, True])
def test_sbl_takes_clean_and_empty_measurements(robust):
    matrix, _, truth = noisy_problem(np.random.default_rng(2), (50, 10), real=True)
    for scale in (1, 0):
        fit = rs.sbl(matrix, scale * matrix @ truth, robust=robust)
        np.testing.assert_allclose(fit.coefficients, scale * truth, atol=1e-9)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: rs.omp(np.eye(3), [1, 2, 3]), "sparsity or tolerance"),
        (lambda: rs.omp(np.eye(3), [1, 2], 1), "3 rows"),
        (lambda: rs.omp([[1, np.nan]], [1], 1), "column 1"),
        (lambda: rs.omp(np.ones((3, 0)), [1, 2, 3], 1), "0 columns"),
        (lambda: rs.sbl([[1, 1j * np.inf]], [1]), "column 1"),
        (lambda: rs.sbl(np.eye(2), [1, np.inf]), "sample 1"),
        (lambda: rs.sbl(np.eye(2), [1, 2], tolerance=-1), "tolerance"),
        (lambda: rs.sbl([1, 2], [1, 2]), "matrix"),
        (lambda: rs.difference([1, 2], 2), "at least 3"),
        (lambda: rs.difference_matrix(10**6), "entries"),
        (lambda: rs.difference_adjoint([1], 10**12), "order"),
        (lambda: rs.dictionary([1, np.nan], 5), "index 1"),
        (lambda: rs.dictionary([1], 2**62), "entries"),
        (lambda: rs.hod_unfold(np.zeros(99), 1, 0), "order"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
