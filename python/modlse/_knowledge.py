"""Converts what the caller knows of a record. The crate checks the values."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from modlse_rs._arrays import as_count, as_float, as_numbers

from ._checks import omits_gaps

Band = float | tuple[float, float]
"""The lowest and highest frequency in Hz, or the highest alone, of either sign."""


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
