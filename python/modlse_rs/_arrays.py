"""Turns what users bring into the float64 or complex128 arrays that the crate takes."""

from typing import Any

import numpy as np
import numpy.ma  # numpy would import it at first use, which a fork can interrupt
from numpy.typing import ArrayLike, NDArray

Samples = NDArray[Any]
"""float64 for a real signal, complex128 for I/Q."""


_NARROW = {"f2": "f4", "i1": "i2", "u1": "u2"} | {
    code: code for code in ("f4", "c8", "i2", "u2", "i4", "u4")
}


def as_numbers(values: ArrayLike, name: str = "samples", *, narrow: bool = False) -> Samples:
    """The values as aligned, C-ordered float64 or complex128, in their own shape.

    With `narrow`, those of up to 32 bits a part stay in a type that a stream takes.
    """
    if hasattr(values, "mask") and np.ma.is_masked(values):
        first = int(np.argmax(np.ma.getmaskarray(np.asanyarray(values))))
        cure = 'to take masked samples as gaps, give nan_policy="omit"'
        is_record = name in ("samples", "a record", "chunk")
        raise ValueError(f"{name}: index {first} is masked; {cure if is_record else 'fill it'}")
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{name} must be an array of numbers with rows of one length") from error
    if array.dtype.kind == "O" and all(isinstance(x, (int, float)) for x in array.flat):
        array = array.astype(np.float64)
    if array.dtype.kind not in "iufc":
        raise TypeError(f"{name} must be real or complex numbers, not {array.dtype}")
    kind = np.complex128 if array.dtype.kind == "c" else np.float64
    own = _NARROW.get(array.dtype.str[1:]) if narrow else None
    array = array.astype(own or kind, order="C", copy=False)
    return array if array.flags.aligned else array.copy()


def as_vector(values: ArrayLike, name: str = "samples", *, narrow: bool = False) -> Samples:
    """One record: of shape (M,), (M, 1) or (1, M)."""
    array = as_numbers(values, name, narrow=narrow)
    if array.ndim == 1:
        return array
    if array.ndim == 2 and (1 in array.shape or array.size == 0):
        return array.reshape(-1)
    hint = "; for one record a row, use estimate_many" if array.ndim and name == "samples" else ""
    if name == "samples" and array.shape[1:] == (2,) and array.dtype.kind == "f":
        hint = f"; if its columns are I and Q, give iq=True{hint}"
    raise ValueError(f"{name} must be one-dimensional, not of shape {array.shape}{hint}")


def as_float(value: Any, name: str) -> float:
    """One real number. Its range is the crate's to check."""
    if type(value) is float:
        return value
    array = np.asarray(value)
    if array.size != 1 or array.dtype.kind not in "iuf":
        raise TypeError(f"{name} must be a real number, not {_brief(value)}")
    return float(array.item())


def as_count(value: Any, name: str) -> int:
    """A whole number that is not negative."""
    if isinstance(value, bool) or not isinstance(value, (int, np.integer)):
        raise TypeError(f"{name} must be a whole number, not {_brief(value)}")
    if not 0 <= value < 2**63:
        raise ValueError(f"{name} must be from 0 to 2**63 - 1, not {value}")
    return int(value)


def _brief(value: Any) -> str:
    """An array's own repr runs to many lines."""
    text = " ".join(repr(value).split())
    return text if len(text) <= 60 else f"{text[:57]}..."
