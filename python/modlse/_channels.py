"""Several channels at once."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modlse_rs import _native
from modlse_rs._arrays import Samples, as_numbers, as_vector

from ._checks import omits_gaps
from ._knowledge import MAX_RISK, Band, knowledge, with_gaps
from ._results import Spectrum, Unfolding, from_native
from ._room import require_room
from ._slips import naming_keywords


@naming_keywords
def unfold_channels(
    records: ArrayLike | Iterable[ArrayLike],
    threshold: ArrayLike | None = None,
    *,
    rate: float | None = None,
    band: Band | None = None,
    effort: float = 1.0,
    nan_policy: str = "raise",
    max_risk: float = MAX_RISK,
    calibrated: bool = False,
) -> list[Unfolding]:
    """Recover the fold counts of some rows, each helped by the others.

    The rows may be the antennas of an array, the chirps of a radar, the places along a fibre or
    the leads of an ECG; keep them in their order. Each gets its own stretches and risk. A 3-D
    array is a cube with two axes of rows, and gives a list of lists. Rows that have nothing in
    common are unfolded alone.

    `threshold` is one for all the rows, one for each, or None; the keywords are those of `unfold`.
    The rows must be of one length, at most 65,536, and hold at most 2**26 samples in all. A row
    that is bad input gets `reliable` False and the cause in `notes`; if every row is, that raises
    ValueError.
    """
    table = _Table(records, threshold, omits_gaps(nan_policy))
    known = knowledge(
        table.threshold, rate, None, band, None, effort, nan_policy, max_risk, calibrated
    )
    return table.shaped(
        [from_native(Unfolding, row) for row in _native.unfold_channels(*table.fields, known)]
    )


@naming_keywords
def estimate_channels(
    records: ArrayLike | Iterable[ArrayLike],
    threshold: ArrayLike | None = None,
    *,
    rate: float | None = None,
    lines: int | None = None,
    band: Band | None = None,
    grid: ArrayLike | None = None,
    effort: float = 1.0,
    nan_policy: str = "raise",
    max_risk: float = MAX_RISK,
    calibrated: bool = False,
) -> list[Spectrum]:
    """Unfold the rows as `unfold_channels` does, and find the tones that they share.

    Each row gets its own verdict, amplitudes and error bars, for the same frequencies in the same
    order: strongest first over all the rows. A line that a row lacks has an amplitude near zero
    there, and a row that is bad input has NaN. The keywords are those of `estimate`.
    """
    table = _Table(records, threshold, omits_gaps(nan_policy))
    known = knowledge(
        table.threshold, rate, lines, band, grid, effort, nan_policy, max_risk, calibrated
    )
    return table.shaped(
        [from_native(Spectrum, row) for row in _native.estimate_channels(*table.fields, known)]
    )


class _Table:
    """Rows end to end, with their thresholds."""

    def __init__(self, records: Any, threshold: Any, omits: bool) -> None:
        if isinstance(records, list | tuple) and records and np.ndim(records[0]) == 2:
            records = np.stack(records)
        self._axes = records.shape[:2] if getattr(records, "ndim", 1) == 3 else None
        each = None if np.ndim(threshold) == 0 else threshold
        self.threshold: Any = threshold if each is None else None
        if self._axes:
            records = as_numbers(with_gaps(records, omits), "records")
            records = records.reshape(math.prod(self._axes), records.shape[2])
            each = each if each is None else _over(each, self._axes)
        thresholds = each if each is None else _thresholds(each)
        samples, lengths = _end_to_end(records, omits)
        require_room(samples)
        self.fields = samples, lengths, thresholds, self._axes[1] if self._axes else len(lengths)

    def shaped(self, results: list[Any]) -> list[Any]:
        """One for each row; for a cube, a list of them for each place on its first axis."""
        if not self._axes:
            return results
        lines, columns = self._axes
        return [results[line * columns :][:columns] for line in range(lines)]


def _over(thresholds: Any, axes: tuple[int, int]) -> Samples:
    values = as_numbers(thresholds, "the thresholds")
    try:
        return np.broadcast_to(values, axes).reshape(-1)
    except ValueError:
        raise ValueError(
            f"the thresholds must broadcast to the rows' shape {axes}, but have {values.shape}"
        ) from None


def combine(
    records: ArrayLike | Iterable[ArrayLike], thresholds: ArrayLike, *, nan_policy: str = "raise"
) -> tuple[Samples, float]:
    """One signal from converters side by side, and the far wider threshold that it is folded at.

    It needs no oversampling and no model of the signal. The `thresholds`, one for each row, must be
    in a ratio of small whole numbers, such as 7 : 8, and the wide one is their least common
    multiple. Quieter rows get more weight. If the signal passes the wide threshold too, give both
    results to `unfold` or `estimate`.

    Raises ValueError if no one signal fits the rows, or if their noise is too high for the ratio.
    With `nan_policy="omit"`, a sample that a row lacks, or at which the rows disagree, is NaN.
    """
    omits = omits_gaps(nan_policy)
    samples, lengths = _end_to_end(records, omits)
    require_room(samples, 5)
    return _native.combine(samples, lengths, _thresholds(thresholds), omits)


def _thresholds(values: Any) -> list[float]:
    array = as_numbers(values, "the thresholds")
    if np.iscomplexobj(array) or np.squeeze(array).ndim > 1:
        raise TypeError("the thresholds must be a list of real numbers, one for each row")
    thresholds: list[float] = array.reshape(-1).tolist()
    return thresholds


def _end_to_end(records: Any, omits: bool) -> tuple[Samples, list[int]]:
    """The samples, and the length of each row."""
    rule = (
        "records must be a 2-D array with one channel a row, a 3-D one, or a sequence of channels"
    )
    if getattr(records, "ndim", 1) == 2:
        table = as_numbers(with_gaps(records, omits), "records")
        if len(table) > table.shape[1] and 0 < table.shape[1] < 16:
            rule += f", but this has {len(table):,} rows of {table.shape[1]}; transpose it"
            raise ValueError(rule)
        return table.reshape(-1), [table.shape[1]] * len(table)
    if not isinstance(records, Iterable) or getattr(records, "ndim", 1) != 1:
        raise ValueError(rule)
    rows = []
    for place, record in enumerate(records):
        if np.isscalar(record):
            raise ValueError(f"{rule}; for one record, use estimate")
        rows.append(as_vector(with_gaps(record, omits), f"row {place}"))
    # A dead channel of an I/Q array may well come as real zeros.
    if len({row.dtype for row in rows if row.any()}) > 1:
        raise ValueError("the rows must be all real or all complex")
    return np.concatenate(rows or [np.zeros(0)]), [len(row) for row in rows]
