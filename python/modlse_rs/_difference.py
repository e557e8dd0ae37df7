"""Differences of any order: `(D x)[m] = x[m + 1] - x[m]`, applied `order` times."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arrays import Samples, as_count, as_vector


def difference(samples: ArrayLike, order: int = 1) -> Samples:
    """The difference of the given order, which is `order` shorter than `samples`."""
    return _native.difference(as_vector(samples), as_count(order, "order"))


def difference_adjoint(values: ArrayLike, order: int = 1) -> Samples:
    """The transpose of `difference`, which makes `values` longer by `order`."""
    return _native.difference_adjoint(as_vector(values, "values"), as_count(order, "order"))


def difference_matrix(count: int, order: int = 1) -> NDArray[np.float64]:
    """`difference` as a dense matrix of shape `(count - order, count)`."""
    entries = _native.difference_matrix(as_count(count, "count"), as_count(order, "order"))
    return entries.reshape(-1, count)
