"""Several channels at once."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modlse_rs import _native
from modlse_rs._arrays import Samples, as_numbers, as_vector

from ._checks import omits_gaps
from ._knowledge import MAX_RISK, Band, knowledge, with_gaps
from ._results import Spectrum
from ._room import require_room
from ._slips import naming_keywords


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
    """Find the tones that the rows share, as the antennas of an array or a radar's chirps do.

    Rows that are too short to unfold alone can be unfolded together. Each gets its own verdict,
    amplitudes and error bars, for the same frequencies in the same order: strongest first over
    all the rows. A line that a row lacks has an amplitude near zero there.

    `threshold` is one for all the rows, one for each, or None; the keywords are those of
    `estimate`. The rows must be of one length, at most 65,536, and hold at most 2**26 samples in
    all. A row that is bad input gets NaN amplitudes, `reliable` False and the cause in `notes`;
    if every row is, that raises ValueError.
    """
    each = None if np.ndim(threshold) == 0 else _thresholds(threshold)  # type: ignore[arg-type]
    one: Any = threshold if each is None else None
    known = knowledge(one, rate, lines, band, grid, effort, nan_policy, max_risk, calibrated)
    samples, lengths = _end_to_end(records, known.omits_gaps)
    require_room(samples)
    return [Spectrum(*row) for row in _native.estimate_channels(samples, lengths, each, known)]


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
    rule = "records must be a 2-D array with one channel a row, or a sequence of channels"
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
