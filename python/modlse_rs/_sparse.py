"""Sparse recovery: explain measurements by a few columns, or atoms, of a dictionary."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Samples, as_count, as_float, as_numbers, as_vector


@dataclass(frozen=True, eq=False)
class OmpFit:
    """What `omp` found."""

    coefficients: Samples
    """One for each column; zero off the support."""
    support: NDArray[np.intp]
    """The chosen columns, in the order of their choice."""
    residual_norm: float
    swaps: int


@dataclass(frozen=True, eq=False)
class SblFit:
    """What `sbl` found."""

    coefficients: Samples
    """The posterior mean, one for each column. Unused columns get small values, not zeros."""
    variances: NDArray[np.float64]
    """The prior variance that each column has learned."""
    outliers: Samples
    """The posterior mean of the outliers, one for each measurement; mostly zeros."""
    noise_std: float
    """Root mean square of the noise; of both parts together if complex."""
    evidence: NDArray[np.float64]
    """The log evidence at each iteration, less a fixed price for each outlier. It never falls."""
    iterations: int
    converged: bool


def dictionary(
    frequencies: ArrayLike, count: int, *, rate: float = 1.0, order: int = 0
) -> NDArray[np.complex128]:
    """One column `exp(2j * pi * f * m / rate)`, m = 0 .. count - 1, for each frequency.

    With `order`, it is `difference_matrix(count, order)` times that, in closed form.
    """
    hertz = as_frequencies(frequencies, "frequencies")
    entries = _native.dictionary(
        hertz, as_count(count, "count"), as_float(rate, "rate"), as_count(order, "order")
    )
    return entries.reshape(-1, len(hertz))


def coherence(dictionary: ArrayLike) -> float:
    """The largest `abs(vdot(a, b)) / (norm(a) * norm(b))` over pairs of columns.

    Columns of zeros are left out. The isometry constant of k unit columns is at most k - 1
    times this.
    """
    matrix = _as_matrix(dictionary)
    return _native.coherence(matrix.reshape(-1), matrix.shape[1])


def omp(
    dictionary: ArrayLike,
    measurements: ArrayLike,
    sparsity: int | None = None,
    *,
    tolerance: float | None = None,
    swap: bool = False,
) -> OmpFit:
    """Greedily minimise `norm(measurements - dictionary @ x)` over sparse x.

    Orthogonal matching pursuit, for real or complex columns of any norm. It stops at `sparsity`
    atoms, at a residual norm of `tolerance`, or when no atom helps; give at least one of the two.

    Without noise it is exact for k atoms if the `coherence` is under `1 / (2k - 1)`. On a
    coherent dictionary its first picks are often wrong: `swap` then exchanges chosen atoms for
    others while that shrinks the residual.
    """
    coefficients, support, residual_norm, swaps = _native.omp(
        *_as_system(dictionary, measurements), *as_pursuit(sparsity, tolerance, swap)
    )
    return OmpFit(coefficients, np.array(support, np.intp), residual_norm, swaps)


def sbl(
    dictionary: ArrayLike,
    measurements: ArrayLike,
    *,
    robust: bool = False,
    max_iterations: int = 1000,
    tolerance: float = 1e-6,
) -> SblFit:
    """Fit `measurements = dictionary @ x + noise` by sparse Bayesian learning.

    Expectation-maximisation learns a variance for each entry of x and for the noise, until an
    iteration moves x by less than `tolerance` of its norm. An iteration costs
    O(M P min(M, P)) for M measurements and P columns.

    `robust` adds sparse outliers of any size, in I and Q apart, each with a variance of its own.
    After 40 iterations, those within 3.5 standard deviations of the noise are pruned. It fails
    as the outliers near half of the measurements.
    """
    return SblFit(
        *_native.sbl(
            *_as_system(dictionary, measurements),
            bool(robust),
            as_count(max_iterations, "max_iterations"),
            as_float(tolerance, "tolerance"),
        )
    )


def as_frequencies(values: ArrayLike, name: str) -> list[float]:
    vector = as_vector(np.atleast_1d(values), name)
    if np.iscomplexobj(vector):
        raise TypeError(f"{name} must be real")
    return list(vector.tolist())


def as_pursuit(
    sparsity: int | None, tolerance: float | None, swap: bool
) -> tuple[int | None, float | None, bool]:
    return (
        None if sparsity is None else as_count(sparsity, "sparsity"),
        None if tolerance is None else as_float(tolerance, "tolerance"),
        bool(swap),
    )


def _as_matrix(dictionary: ArrayLike) -> Samples:
    matrix = as_numbers(dictionary, "dictionary")
    if matrix.ndim != 2:
        raise ValueError(f"dictionary must be a matrix, not of shape {matrix.shape}")
    return matrix


def _as_system(dictionary: ArrayLike, measurements: ArrayLike) -> tuple[Samples, int, Samples]:
    """The flat dictionary, its width and the measurements: complex if either is."""
    matrix, vector = _as_matrix(dictionary), as_vector(measurements, "measurements")
    kind = np.result_type(matrix, vector)
    return matrix.astype(kind, copy=False).reshape(-1), matrix.shape[1], vector.astype(kind)
