"""Converts what the caller knows of a record. The crate checks the values."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from modlse_rs._arrays import Samples, as_count, as_float, as_numbers, as_vector

from ._checks import omits_gaps

Band = float | tuple[float, float]
"""The lowest and highest frequency in Hz, or the highest alone, of either sign."""

Counter = tuple[ArrayLike, int]
"""The low bits of a fold counter at each sample, and how many they are."""

MAX_RISK = 0.004


class Knowledge(NamedTuple):
    threshold: float | None
    rate: float
    lines: int | None
    band: tuple[float, float] | None
    grid: list[float] | None
    effort: float
    omits_gaps: bool
    max_risk: float
    calibrated: bool
    weights: Samples | None = None
    events: Samples | None = None
    counter: tuple[Samples, int] | None = None


def knowledge(
    threshold: float | None,
    rate: float | None,
    lines: int | None,
    band: Band | None,
    grid: ArrayLike | None,
    effort: float,
    nan_policy: str,
    max_risk: float = MAX_RISK,
    calibrated: bool = False,
) -> Knowledge:
    return Knowledge(
        None if threshold is None else as_float(threshold, "threshold"),
        1.0 if rate is None else _hertz(rate),
        None if lines is None else as_count(lines, "lines"),
        None if band is None else _ends(band),
        None if grid is None else _frequencies(grid, "grid"),
        as_float(effort, "effort"),
        omits_gaps(nan_policy),
        as_float(max_risk, "max_risk"),
        _flag(calibrated, "calibrated"),
    )


def as_record(samples: ArrayLike, known: Knowledge, iq: bool) -> Samples:
    """One record as a vector. With `iq`, an array of shape (N, 2) is one of I and Q."""
    values = with_gaps(samples, known.omits_gaps)
    return as_vector(_paired(as_numbers(values)) if _flag(iq, "iq") else values)


def with_hints(
    known: Knowledge,
    weights: ArrayLike | None,
    shape: tuple[int, ...],
    events: ArrayLike | None = None,
    counter: Counter | None = None,
) -> Knowledge:
    """With what is said of each of the samples of this `shape`, or of each row of them alike."""
    if weights is not None:
        if np.iscomplexobj(weights):
            raise TypeError("weights must be real; for I/Q samples z, they are abs(z)**2")
        known = known._replace(weights=_for_each(weights, "weights", shape))
    if events is not None:
        flags = _for_each(events, "events", shape)
        if not np.isin(flags, (0, 1)).all():
            raise ValueError("events must be True or False, or 1 or 0; for I/Q, of either part")
        known = known._replace(events=flags.real.copy())
    if counter is not None:
        if not isinstance(counter, tuple | list) or len(counter) != 2:
            raise TypeError("counter must be a pair: its readings, and how many bits they have")
        bits = min(as_count(counter[1], "the counter's bits"), 2**31)
        known = known._replace(counter=(_for_each(counter[0], "counter", shape), bits))
    return known


def _for_each(given: ArrayLike, name: str, shape: tuple[int, ...]) -> Samples:
    values = as_numbers(given if np.asarray(given).dtype != bool else np.multiply(given, 1.0), name)
    values = np.squeeze(values) if len(shape) == 1 else values
    try:
        return np.broadcast_to(values, shape).flatten()
    except ValueError:
        rule = f"one for each sample, of shape {shape}, not {values.shape}"
        raise ValueError(f"{name} must be {rule}") from None


def _paired(values: Samples) -> Samples:
    if np.iscomplexobj(values):
        return values
    if values.ndim != 2 or values.shape[1] != 2:
        raise ValueError(
            f"iq=True needs I and Q as two columns, of shape (N, 2), not {values.shape}"
        )
    return values.view(np.complex128)


def with_gaps(values: Any, omits: bool) -> Any:
    """`values`, with NaN for what is masked if the caller `omits` gaps."""
    if not omits or not isinstance(values, np.ma.MaskedArray):
        return values
    return np.where(np.ma.getmaskarray(values), np.nan, as_numbers(values.data))


def _flag(value: Any, name: str) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def _hertz(rate: Any) -> float:
    """numpy would drop the unit of an astropy quantity, and take 48 kHz for 48."""
    is_quantity = hasattr(rate, "to_value") and str(rate.unit)
    return as_float(rate.to_value("Hz") if is_quantity else rate, "rate")


def _frequencies(values: ArrayLike, name: str) -> list[float]:
    array = as_numbers(values, name)
    if np.iscomplexobj(array) or np.squeeze(array).ndim > 1:
        raise TypeError(f"{name} must be a list of real frequencies")
    frequencies: list[float] = array.reshape(-1).tolist()
    return frequencies


def _ends(band: Band) -> tuple[float, float]:
    ends = _frequencies(band, "band")
    if len(ends) not in (1, 2):
        raise ValueError(
            f"band must be (low, high) or the highest frequency, not {len(ends)} numbers"
        )
    return (-ends[0], ends[0]) if len(ends) == 1 else (ends[0], ends[1])
