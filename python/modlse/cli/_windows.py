"""Estimates for the windows of a long recording, in bounded memory."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from modlse_rs._arrays import Samples

from .. import Spectrum, Unfolder, Unfolding, estimate_many, unfold
from ._options import UNFOLDING
from ._rows import estimate_rows

SPAN = 1 << 16
"""The samples that are unfolded together. One window seldom tells a tone near a simple fraction
of the rate, such as 50 Hz at 400 S/s, from a pattern of folds; a span shows it wander."""
_LONGEST_SPAN = 1 << 22
_BATCH_SAMPLES = 1 << 17
_LEAST_BATCH = 8


def spans(
    blocks: Iterator[Samples], total: int, window: int, hop: int, least: int
) -> Iterator[Samples]:
    """Runs of about `least` samples or more, each starting with a window that no earlier one holds.

    Together they hold every window once.
    """
    held: Samples = np.zeros(0)
    to_skip = 0
    for block in blocks:
        held = np.concatenate([held, block[to_skip:]]) if len(held) else block[to_skip:]
        to_skip = max(to_skip - len(block), 0)
        total -= len(block)
        # A short remainder joins the span before it.
        if len(held) < window or (total and min(len(held), 2 * total) < least):
            continue
        used = ((len(held) - window) // hop + 1) * hop
        yield held[: used - hop + window]
        held, to_skip = held[used:], max(used - len(held), 0)


def estimate_windows(
    blocks: Iterator[Samples],
    total: int,
    window: int,
    hop: int,
    known: dict[str, Any],
    workers: int | None,
) -> Iterator[Spectrum]:
    """A result for each window, with the fold counts from the widest view that is sure of them."""
    known = dict(known)
    size = max(_BATCH_SAMPLES // window, _LEAST_BATCH)
    least = max(SPAN, min(_LEAST_BATCH * window, _LONGEST_SPAN))
    # Bad input that spoils the whole of the first batch is an error; later it is a verdict.
    estimator: Callable[..., list[Spectrum]] = estimate_rows
    for pairs in spans(_beside_stream(blocks, known), total, window, hop, least):
        span, streamed = pairs.T
        settings = known
        if (
            len(span) > window
            and known["threshold"] != math.inf
            and (whole := _unfolded(span, known))
        ):
            known["threshold"] = known["threshold"] or whole.threshold
            streamed = whole.samples
        is_gap = ~np.isfinite(span) & (known["nan_policy"] == "omit")
        if (np.isfinite(streamed) | is_gap).all():
            span, settings = streamed, known | {"threshold": math.inf}
        rows = sliding_window_view(span, window)[::hop]
        for first in range(0, len(rows), size):
            yield from estimator(rows[first:][:size], workers=workers, progress=False, **settings)
            estimator = estimate_many


def _beside_stream(blocks: Iterator[Samples], known: dict[str, Any]) -> Iterator[Samples]:
    """Each block beside what a stream makes of it, which is NaN wherever lock does not hold.

    The stream carries sure counts through a span that cannot settle its own. It starts once
    `known` has a threshold.
    """
    stream, position = None, 0
    for block in blocks:
        unfolded = np.full_like(block, np.nan)
        is_taken = known["nan_policy"] == "omit" or np.isfinite(block).all()
        if known["threshold"] in (None, math.inf) or not is_taken:
            stream = None
        else:
            if stream is None:
                stream, position = Unfolder(**_for_unfolding(known)), 0
            unfolded = np.concatenate([stream.push(block), stream.flush()])
            for start, stop in stream.take_losses():
                unfolded[max(start - position - 1, 0) : stop - position + 1] = np.nan
            position += len(block)
        yield np.column_stack([block, unfolded])


def _unfolded(span: Samples, known: dict[str, Any]) -> Unfolding | None:
    try:
        whole = unfold(span, **_for_unfolding(known))
    except ValueError:
        return None
    return whole if whole.reliable else None


def _for_unfolding(known: dict[str, Any]) -> dict[str, Any]:
    return {name: known[name] for name in ("rate", *UNFOLDING)}
