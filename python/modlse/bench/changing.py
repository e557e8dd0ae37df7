"""Signals that change: what `unfold` and the stream cost, and the stream's slowest push."""

import time
from collections.abc import Iterator
from functools import partial

import numpy as np

from modlse_rs._arrays import Samples

from .. import Unfolder, _changing, fold, unfold
from .._scenes import THRESHOLD
from ._harness import Row, duration, medians
from ._unwrap import share_right, unwrap_parts

_CHUNK = 1024
_SIGNALS = {
    "a carrier over a weak broad signal": _changing.blocked,
    "syllables": _changing.syllables,
    "a heartbeat": _changing.heartbeat,
    "a carrier that hops": _changing.hopping,
    "a carrier that is keyed": _changing.keyed,
}


def rows(quick: bool) -> Iterator[Row]:
    count, repeats = (2**13, 1) if quick else (2**17, 3)
    for name, make in _SIGNALS.items():
        yield from rows_of(name, make(count), repeats)
    noise = np.random.default_rng(0).normal(0, 10 * THRESHOLD, count)
    yield from rows_of("noise, which is hopeless", noise, repeats, least_right=0)


def rows_of(name: str, signal: Samples, repeats: int, least_right: float = 0.9) -> Iterator[Row]:
    """An answer is right if at least that share of its counts are."""
    samples, outputs = fold(signal, THRESHOLD), {}
    pushes: list[list[float]] = []

    def offline() -> None:
        outputs["unfold"] = unfold(samples, THRESHOLD).samples

    def stream() -> None:
        outputs["Unfolder"], times = _timed_pushes(samples)
        pushes.append(times)

    *ours, theirs = medians(offline, stream, partial(unwrap_parts, samples), repeats=repeats)
    for (call, unfolded), taken in zip(outputs.items(), ours, strict=True):
        yield Row(
            f"{call}, {len(samples):,} samples of {name}, against numpy.unwrap",
            f"{duration(taken)} against {duration(theirs)}",
            taken / theirs,
            "times the time",
            right=share_right(unfolded, signal) >= least_right,
        )
    # A busy spell does not fall on the same push in every run.
    slowest = float(np.min(pushes, axis=0).max())
    (chunk,) = medians(partial(unwrap_parts, samples[:_CHUNK]), repeats=50)
    yield Row(
        f"Unfolder, its slowest push of {_CHUNK} of those, against numpy.unwrap on as many",
        f"{duration(slowest)} against {duration(chunk)}",
        slowest / chunk,
        "times the time",
    )


def _timed_pushes(samples: Samples) -> tuple[Samples, list[float]]:
    unfolder, pieces, times = Unfolder(THRESHOLD), [], []
    for at in range(0, len(samples), _CHUNK):
        start = time.perf_counter()
        pieces.append(unfolder.push(samples[at : at + _CHUNK]))
        times.append(time.perf_counter() - start)
    return np.concatenate([*pieces, unfolder.flush()]), times
