"""The ideal modulo ADC."""

from numpy.typing import ArrayLike

from . import _native
from ._arrays import Samples, as_float, as_numbers


def fold(samples: ArrayLike, threshold: float) -> Samples:
    """Wrap samples of any shape into [-threshold, threshold), I and Q apart. Exact."""
    values = as_numbers(samples)
    folded = _native.fold(values.reshape(-1), as_float(threshold, "threshold"))
    return folded.reshape(values.shape)


def fold_counts(samples: ArrayLike, threshold: float) -> Samples:
    """The whole numbers n with samples = fold(samples) + 2 * threshold * n.

    They come in the samples' type, float64 or complex128, which holds them exactly.
    """
    values = as_numbers(samples)
    counts = _native.fold_counts(values.reshape(-1), as_float(threshold, "threshold"))
    return counts.reshape(values.shape)
