"""Converts what the caller knows of a record. The crate checks the values."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from modlse_rs._arrays import as_count, as_float, as_numbers

Band = float | tuple[float, float]
"""The lowest and highest frequency in Hz, or the highest alone, of either sign."""


class Knowledge(NamedTuple):
    threshold: float | None
    rate: float
    lines: int | None
    band: tuple[float, float] | None
    grid: list[float] | None
    effort: float


def knowledge(
    threshold: float | None,
    rate: float | None,
    lines: int | None,
    band: Band | None,
    grid: ArrayLike | None,
    effort: float,
) -> Knowledge:
    return Knowledge(
        None if threshold is None else as_float(threshold, "threshold"),
        1.0 if rate is None else as_float(rate, "rate"),
        None if lines is None else as_count(lines, "lines"),
        None if band is None else _ends(band),
        None if grid is None else _frequencies(grid, "grid"),
        as_float(effort, "effort"),
    )


def _frequencies(values: ArrayLike, name: str) -> list[float]:
    array = as_numbers(values, name)
    if np.iscomplexobj(array) or np.squeeze(array).ndim > 1:
        raise TypeError(f"{name} must be a list of real frequencies")
    frequencies: list[float] = array.reshape(-1).tolist()
    return frequencies


def _ends(band: Band) -> tuple[float, float]:
    ends = _frequencies(band, "band")
    if len(ends) not in (1, 2):
        raise ValueError(f"band must be (low, high) or the highest frequency, not {band!r}")
    return (-ends[0], ends[0]) if len(ends) == 1 else (ends[0], ends[1])
