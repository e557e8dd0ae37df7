"""`numpy.unwrap` for phase that moves too fast."""

import math
import operator
import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modlse_rs import _native
from modlse_rs._arrays import Samples, as_numbers

from . import _labels
from ._checks import positive
from ._knowledge import knowledge, with_hints
from ._room import require_room

_EFFORT = 0.2
"""An array often has rows of noise alone, and each takes all the search that it is allowed."""

_Doubts = dict[int, NDArray[np.intp]]
"""The stretches of each row that one stretch does not cover."""


class UnwrapWarning(RuntimeWarning):
    """`unwrap` is not sure of some turns, or the result does not fit its integer type."""


def unwrap(
    p: ArrayLike,
    discont: float | None = None,
    axis: int | str = -1,
    *,
    period: float = 2 * np.pi,
    weights: ArrayLike | None = None,
    return_stretches: bool = False,
) -> Any:
    """Unwrap phase as `numpy.unwrap` does, but also where it moves by many turns a sample.

    It adds the whole periods that make each row likeliest, given its own past. That needs what
    cannot be predicted, noise included, to stay well under half a period. Where it is not sure, it
    gives its best guess and one `UnwrapWarning`. A steady slope is known only modulo a period a
    sample, and the least is taken.

    Args:
        p: An array of any shape. NaN, infinite and masked samples stay as they are. Complex samples
            are I/Q: their angle is unwrapped, in the period's units, and their power weighs them.
        discont: If given, `numpy.unwrap`'s rule is used in place of the decoder.
        axis: The axis of time; for xarray, also its name. Rows run on threads.
        period: The size of a turn. It is exact, and so is a result in integers.
        weights: For each sample, or for each along the axis: its noise has a variance in
            proportion to 1 / weight.
        return_stretches: True gives the stretches too, in place of the warning.

    Returns:
        An array of numpy's result type, whose first sample along the axis is kept. A masked array,
        or a pandas or xarray object, comes back as one. The stretches have a row `(start, stop)`
        for each, inside which the turns are vouched for up to a constant. For many rows they are
        an object array of those, of `p`'s shape without the axis.
    """
    values = _labels.bare(p)
    if values.ndim == 0:
        raise ValueError("p must have at least one dimension")
    axis = operator.index(_labels.axis_number(p, axis))
    given, is_masked = np.moveaxis(values, axis, -1), np.ma.is_masked(p)
    turn, kind = positive(period, "period"), _result_type(given, period)
    require_room(given)

    samples = as_numbers(_reduced(given, period) if kind.kind in "iu" else _numbers(given), "p")
    if is_masked:
        mask = np.moveaxis(np.ma.getmaskarray(p), axis, -1)  # type: ignore[arg-type]
        samples = np.where(mask, np.nan, samples)
    doubts: _Doubts = {}
    if discont is None or return_stretches:
        phase, doubts = _decoded(samples, turn, _along(weights, p, axis))
    elif weights is not None:
        raise ValueError("weights have no effect with discont, which asks for numpy's rule")

    if discont is not None:
        exact = given.astype(kind) if given.dtype.kind != "c" else np.angle(given) * turn / math.tau
        result = _by_numpys_rule(exact, np.isfinite(samples), discont, period)
        if return_stretches:
            doubts = _where_alike(doubts, np.round((result - phase) / turn))
    elif kind.kind in "iu":
        result = _exactly(given, np.round((phase - samples) / turn), period, kind)
    elif kind.itemsize > 8 and given.dtype.kind != "c":
        result = given + np.nan_to_num(np.round((phase - samples) / turn)).astype(kind) * period
    else:
        result = phase
    if is_masked and given.dtype.kind != "c":
        result = np.where(mask, given, result)
    result = _labels.relabelled(np.moveaxis(result.astype(kind, copy=False), -1, axis), p)

    if return_stretches:
        return result, _stretches(doubts, given.shape)
    if doubts:
        warnings.warn(_doubt_text(doubts, given.shape), UnwrapWarning, stacklevel=2)
    return result


def _numbers(values: NDArray[Any]) -> NDArray[Any]:
    return values.astype(np.int64) if values.dtype == bool else values


def _result_type(values: NDArray[Any], period: float) -> np.dtype[Any]:
    """numpy's; but int64 where that could not hold the period, or a step down."""
    if values.dtype.kind not in "biufc":
        return as_numbers(values, "p").dtype
    kind = np.result_type(values.real.dtype, period)
    if kind.kind == "u" or (kind.kind == "i" and period > np.iinfo(kind).max):
        return np.dtype(np.int64)
    return kind


def _reduced(values: NDArray[Any], period: float) -> NDArray[np.int64]:
    """Whole numbers, less whole periods if they are too large for a double to hold."""
    if period >= 2**62:
        raise ValueError(f"a whole period must be under 2**62, not {period}; give it as a float")
    wide = np.uint64 if values.dtype.kind == "u" else np.int64
    is_large = values.size and max(-int(values.min()), int(values.max())) >= 2**48
    return np.asarray(values.astype(wide) % wide(period) if is_large else values, np.int64)


def _exactly(given: NDArray[Any], turns: Samples, period: float, kind: np.dtype[Any]) -> Any:
    """The whole numbers `given`, from the `turns` of their `_reduced` form, NaN at gaps."""
    reduced, is_present = _reduced(given, period), np.isfinite(turns)
    if not given.size:
        return given
    first = is_present.argmax(axis=-1)[..., None]
    taken_off = np.take_along_axis(given.astype(np.int64) - reduced, first, -1)
    rough = (turns * float(period) + reduced + taken_off)[is_present]
    if np.any((rough < np.iinfo(kind).min) | (rough > np.iinfo(kind).max)):
        text = f"the result does not fit in {kind} and has wrapped; give p a wider type"
        warnings.warn(text, UnwrapWarning, stacklevel=3)
    return reduced + taken_off + np.where(is_present, turns, 0).astype(np.int64) * np.int64(period)


def _along(weights: Any, p: Any, axis: int) -> Any:
    """With the axis of time last."""
    if weights is None:
        return None
    values = np.ma.filled(weights, 0) if np.ma.isMaskedArray(weights) else weights
    values = _labels.bare(_labels.aligned(values, p))
    return np.moveaxis(values, axis, -1) if values.ndim == np.ndim(p) else values


def _decoded(samples: Samples, period: float, weights: Any) -> tuple[Samples, _Doubts]:
    if weights is not None and np.shape(weights) == samples.shape:
        # The weight of a gap is often NaN too.
        weights = np.where(np.isfinite(samples), weights, 0)
    known = with_hints(
        knowledge(None, None, None, None, None, _EFFORT, "omit"), weights, samples.shape
    )
    phase, doubts = _native.unwrap(samples.reshape(-1), samples.shape[-1], period, known)
    return phase.reshape(samples.shape), dict(doubts)


def _by_numpys_rule(values: Any, is_present: Any, discont: float, period: float) -> Any:
    """Each gap holds the last sample before it, or else the first after it, and then comes back."""
    if is_present.all():
        return np.unwrap(values, discont, period=period)
    places = np.where(is_present, np.arange(values.shape[-1]), is_present.argmax(-1)[..., None])
    held = np.take_along_axis(values, np.maximum.accumulate(places, axis=-1), -1)
    with np.errstate(invalid="ignore"):
        return np.where(is_present, np.unwrap(held, discont, period=period), values)


def _where_alike(doubts: _Doubts, turns_apart: Samples) -> _Doubts:
    """The decoder's stretches, cut wherever another result parts from its own."""
    length, doubts = turns_apart.shape[-1], dict(doubts)
    for row, apart in enumerate(turns_apart.reshape(-1, length) if length else ()):
        present = np.flatnonzero(np.isfinite(apart))
        if len(cuts := present[1:][np.diff(apart[present]) != 0]):
            ends = [
                np.r_[a, cuts[(a < cuts) & (cuts < b)], b]
                for a, b in doubts.get(row, [(0, length)])
            ]
            pairs = [pair for own in ends for pair in zip(own[:-1], own[1:], strict=True)]
            doubts[row] = np.array(pairs, np.intp).reshape(-1, 2)
    return doubts


def _stretches(doubts: _Doubts, shape: tuple[int, ...]) -> NDArray[Any]:
    whole = np.array([[0, shape[-1]]], np.intp)[: min(shape[-1], 1)]
    each = np.empty(shape[:-1], object)
    for row in range(each.size):
        each.reshape(-1)[row] = doubts[row] if row in doubts else whole.copy()
    return each if each.ndim else each.item()


def _doubt_text(doubts: _Doubts, shape: tuple[int, ...]) -> str:
    row, stretches = min(doubts.items(), key=lambda doubt: doubt[0])
    ends = [0, *stretches.ravel().tolist(), shape[-1]]
    if len(stretches) and ends[1] == 0:
        ends = ends[2:]
    place = f"samples {ends[0]} to {ends[1] - 1}" if ends[1] > ends[0] + 1 else f"sample {ends[0]}"
    sure = f"{math.floor(1000 * np.diff(stretches).sum() / shape[-1]) / 10:g}%"
    where = f"at {place}" if len(stretches) < 3 else f"in several places, first at {place}"
    if len(shape) > 1:
        index = ", ".join(map(str, np.unravel_index(row, shape[:-1])))
        rows = f"{len(doubts):,} of {math.prod(shape[:-1]):,} rows"
        where = f"in {rows}, first in row [{index}] at {place}"
    return (
        f"the turns are a guess {where}, and what follows may be off by whole periods; it is sure "
        f"of {sure} of that row. Give return_stretches=True for the parts that are sure"
    )
