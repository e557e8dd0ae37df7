"""Estimates for the windows of a long recording, in bounded memory."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from modlse_rs._arrays import Samples

from .. import Spectrum, Unfolding, estimate_many, unfold
from ._rows import estimate_rows, unfolding_nothing

SPAN = 1 << 15
"""The samples that are unfolded together. One window seldom tells a tone near a simple fraction
of the rate, such as 50 Hz at 400 S/s, from a pattern of folds; a span shows it wander."""
_BATCH_SAMPLES = 1 << 17
_LEAST_BATCH = 8


def spans(
    blocks: Iterator[Samples], total: int, window: int, hop: int, least: int = SPAN
) -> Iterator[Samples]:
    """Runs of about `least` samples or more, each starting with a window that no earlier one holds.

    Together they hold every window once.
    """
    held: Samples = np.zeros(0)
    to_skip = 0
    for block in blocks:
        held = np.concatenate([held, block[to_skip:]])
        to_skip = max(to_skip - len(block), 0)
        total -= len(block)
        # A short remainder joins the span before it.
        if len(held) < window or (total and min(len(held), 2 * total) < least):
            continue
        used = ((len(held) - window) // hop + 1) * hop
        yield held[: used - hop + window]
        held, to_skip = held[used:], max(used - len(held), 0)


def estimate_windows(
    runs: Iterator[Samples], window: int, hop: int, known: dict[str, Any], workers: int | None
) -> Iterator[Spectrum]:
    """A result for each window of each span. Where a span is in doubt, each window stands alone."""
    known = dict(known)
    size = max(_BATCH_SAMPLES // window, _LEAST_BATCH)
    # Bad input that spoils the whole of the first batch is an error; later it is a verdict.
    estimator: Callable[..., list[Spectrum]] = estimate_rows
    for span in runs:
        settings = known
        if len(span) > window and (whole := _unfolded(span, known)):
            known["threshold"] = known["threshold"] or whole.threshold
            span = whole.samples
            settings = known | {"threshold": unfolding_nothing(span)}
        rows = sliding_window_view(span, window)[::hop]
        for first in range(0, len(rows), size):
            yield from estimator(rows[first:][:size], workers=workers, progress=False, **settings)
            estimator = estimate_many


def _unfolded(span: Samples, known: dict[str, Any]) -> Unfolding | None:
    try:
        whole = unfold(span, **{key: known[key] for key in ("threshold", "rate", "band", "effort")})
    except ValueError:
        return None
    return whole if whole.reliable else None
