"""Estimates for the windows of a long recording, in bounded memory."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from modlse_rs._arrays import Samples

from .. import Spectrum, estimate_many
from ._rows import raise_common_fault
from ._unfolding import BLOCK, Unfolded
from ._wording import counting_from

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
    record: Unfolded, read: range, window: int, hop: int, known: dict[str, Any], workers: int | None
) -> Iterator[Spectrum]:
    """A window inside a stretch of the `record` takes its counts. Any other is estimated alone.

    The record is the samples that are `read` of its file.
    """
    size = max(_BATCH_SAMPLES // window, _LEAST_BATCH)
    least = max(BLOCK, min(_LEAST_BATCH * window, _LONGEST_SPAN))
    done = 0
    for span in spans(map(np.column_stack, record.blocks()), len(read), window, hop, least):
        pairs = sliding_window_view(span, window, axis=0)[::hop]
        for batch in (pairs[at : at + size] for at in range(0, len(pairs), size)):
            starts = range(done * hop, (done + len(batch)) * hop, hop)
            is_sure = np.array([record.sure_until(start) >= start + window for start in starts])
            # A threshold that no stretch bears out is only a guess.
            threshold = record.threshold if len(record.stretches) else known["threshold"]
            sure, alone = (
                iter(estimate_many(rows, workers=workers, progress=False, **known | own))
                for rows, own in (
                    (batch[is_sure, 1], {"threshold": math.inf}),
                    (batch[~is_sure, 0], {"threshold": threshold}),
                )
            )
            spectra = [next(sure if is_in else alone) for is_in in is_sure]
            # Bad input that spoils the whole of the first batch is an error; later it is a verdict.
            if not done:
                with counting_from(read.start):
                    raise_common_fault(spectra, batch[0, 0], known)
            yield from spectra
            done += len(batch)
