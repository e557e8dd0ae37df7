"""A record full of hops: how the time and the memory of `unfold` grow."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from modlse_rs._arrays import Samples

from .. import Unfolding, fold, unfold
from .._scenes import THRESHOLD
from ._harness import Row, duration, medians
from ._memory import CAN_MEASURE, added_bytes

_DWELL = 2048


def rows(quick: bool) -> Iterator[Row]:
    signals = [_hopping(dwells) for dwells in ((2, 4) if quick else (20, 200))]
    short, long = (fold(signal, THRESHOLD) for signal in signals)
    jobs = [partial(unfold, samples, THRESHOLD) for samples in (short, long)]
    before, after = medians(*jobs, repeats=1)
    yield Row(
        f"unfold, a hop every {_DWELL} samples, {len(long):,} samples against {len(short):,}",
        f"{duration(after)} against {duration(before)}",
        after / before,
        "times the time",
        at_most=12,
        right=share_right(jobs[0](), signals[0]) > 0.9,
    )
    if CAN_MEASURE:
        added = added_bytes(unfold, long)
        yield Row(
            f"unfold, the same {len(long):,} samples: added peak memory, against the input",
            f"{added / 1e6:.1f} MB against {long.nbytes / 1e6:.1f} MB",
            added / long.nbytes,
            "times the size",
            at_most=10,
        )


def _hopping(dwells: int) -> Samples:
    """A carrier of 30 thresholds in weak noise."""
    rng = np.random.default_rng(0)
    turns = np.cumsum(np.repeat(rng.uniform(-0.5, 0.5, dwells), _DWELL))
    noise = rng.normal(0, 0.03, (len(turns), 2)) @ np.array([1, 1j])
    signal: Samples = THRESHOLD * (30 * np.exp(2j * np.pi * turns) + noise)
    return signal


def share_right(found: Unfolding, signal: Samples) -> float:
    errors = np.round((found.samples - signal) / (2 * THRESHOLD))
    return float(np.unique(errors, return_counts=True)[1].max() / len(errors))
