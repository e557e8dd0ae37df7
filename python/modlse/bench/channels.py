"""Rows: together against one by one, and how the cost grows."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from modlse_rs._arrays import Samples

from .. import Spectrum, estimate_channels, estimate_many, fold, unfold_channels
from .._scenes import THRESHOLD, Scene, antennas, fibre, tones_anywhere
from ._harness import Row, duration, medians
from ._memory import CAN_MEASURE, added_bytes
from ._unwrap import share_right

_LENGTH = 128


def rows(quick: bool) -> Iterator[Row]:
    yield from _with_tones(quick)
    yield from _along_a_fibre(quick)
    yield _unrelated(quick)


def _along_a_fibre(quick: bool) -> Iterator[Row]:
    sizes, repeats = ((24, 48), 1) if quick else ((48, 480), 11)
    signals = [fibre(0, size, 1000) for size in sizes]
    few, many = (fold(signal, THRESHOLD) for signal in signals)
    jobs = [partial(unfold_channels, table, THRESHOLD) for table in (few, many)]
    plain = partial(np.unwrap, few, period=2 * THRESHOLD)
    before, after, theirs = medians(*jobs, plain, repeats=repeats)
    shares = [
        float(np.mean([*map(share_right, (row.samples for row in job()), own)]))
        for job, own in zip(jobs, signals, strict=True)
    ]
    work = f"unfold_channels, a wave along {len(few)} rows of 1000"
    measured = f"{duration(before)} ({shares[0]:.1%} right) against {duration(theirs)}"
    yield Row(
        f"{work}, against numpy.unwrap",
        measured,
        before / theirs,
        "times the time",
        at_most=50,
        right=shares[0] > 0.95,
    )
    measured = f"{duration(after)} ({shares[1]:.1%} right) against {duration(before)}"
    yield Row(
        f"unfold_channels, the same along {len(many)} rows against {len(few)}",
        measured,
        after / before,
        "times the time",
        at_most=12,
        right=shares[1] > 0.8,
    )


def _unrelated(quick: bool) -> Row:
    table = _table([tones_anywhere(seed, 3, 10, 40) for seed in range(8 if quick else 128)])
    together = partial(unfold_channels, table, THRESHOLD)
    apart = partial(estimate_many, table, THRESHOLD, progress=False)
    ours, theirs = medians(together, apart, repeats=1 if quick else 11)
    return Row(
        f"unfold_channels, {len(table)} unrelated rows, against estimate_many",
        f"{duration(ours)} against {duration(theirs)}",
        ours / theirs,
        "times the time",
        at_most=1,
        right=sum(own.reliable for own in together()) >= sum(own.reliable for own in apart()),
    )


def _with_tones(quick: bool) -> Iterator[Row]:
    count, repeats = (8, 1) if quick else (128, 11)
    for name, band in {"no oversampling": 1.0, "tenfold oversampling": 0.1}.items():
        yield _against_one_by_one(name, antennas(0, count, _LENGTH, band), repeats)
    few, many = (antennas(0, size, _LENGTH, 1.0) for size in (count, 10 * count))
    jobs = [partial(estimate_channels, _table(scenes), THRESHOLD) for scenes in (few, many)]
    before, after = medians(*jobs, repeats=repeats)
    work = f"estimate_channels, {len(many):,} rows against {len(few)}"
    right = _solved(many, jobs[1]()) == len(many)
    measured = f"{duration(after)} against {duration(before)}"
    yield Row(work, measured, after / before, "times the time", at_most=13, right=right)
    if CAN_MEASURE:
        less, more = (max(added_bytes(estimate_channels, _table(own)), 1) for own in (few, many))
        measured = f"{more / 1e6:.1f} MB against {less / 1e6:.1f} MB"
        yield Row(f"{work}: added peak memory", measured, more / less, "times the size", at_most=13)


def _against_one_by_one(name: str, scenes: Sequence[Scene], repeats: int) -> Row:
    together = partial(estimate_channels, _table(scenes), THRESHOLD)
    apart = partial(estimate_many, _table(scenes), THRESHOLD, workers=1, progress=False)
    ours, theirs = medians(together, apart, repeats=repeats)
    solved = _solved(scenes, together())
    return Row(
        f"estimate_channels, {len(scenes)} rows of {_LENGTH} with {name}, "
        "against estimate_many on one thread",
        f"{duration(ours)} ({solved} right) against {duration(theirs)} "
        f"({_solved(scenes, apart())} right)",
        theirs / ours,
        at_least=1,
        right=solved == len(scenes),
    )


def _table(scenes: Sequence[Scene]) -> Samples:
    return np.array([scene.samples for scene in scenes])


def _solved(scenes: Sequence[Scene], results: Sequence[Spectrum]) -> int:
    return sum(scene.is_solved_by(own) for scene, own in zip(scenes, results, strict=True))
