"""Takes the labels off a pandas or xarray object and puts them back, importing neither."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def bare(values: Any) -> NDArray[Any]:
    """The numbers alone, with NaN for what pandas marks as missing."""
    array = np.asarray(values)
    if array.dtype == object and _is_pandas(values):
        return np.asarray(values.to_numpy(np.float64, na_value=np.nan))
    return array


def axis_number(values: Any, axis: Any) -> Any:
    """xarray's axes may be given by name."""
    return values.get_axis_num(axis) if isinstance(axis, str) and _is_xarray(values) else axis


def aligned(weights: Any, values: Any) -> Any:
    """With the axes of the `values`, if both have names for them."""
    if _is_xarray(weights) and _is_xarray(values):
        return weights.broadcast_like(values).transpose(*values.dims)
    return weights


def relabelled(array: NDArray[Any], like: Any) -> Any:
    """The `array` as the same kind of object as `like`, which has its shape."""
    if isinstance(like, np.ma.MaskedArray):
        return np.ma.MaskedArray(array, np.ma.getmask(like).copy())
    if _is_xarray(like):
        return like.copy(deep=False, data=array)
    if not _is_pandas(like):
        return array
    labels = {"name": like.name} if array.ndim == 1 else {"columns": like.columns}
    labelled = type(like)(array, index=like.index, **labels)
    labelled.attrs = like.attrs
    return labelled


def _is_pandas(values: Any) -> bool:
    return hasattr(values, "iloc")


def _is_xarray(values: Any) -> bool:
    return hasattr(values, "get_axis_num")
