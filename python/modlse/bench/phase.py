"""`unwrap` on phase that `numpy.unwrap` gets right too, and on phase that it does not."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from .. import fold, unwrap
from ._harness import Row, duration, medians


def rows(quick: bool) -> Iterator[Row]:
    many, long = (20, 10_000) if quick else (2000, 1_000_000)
    for work, shape, turns_a_sample, most in (
        (f"{many:,} gentle rows of 500", (many, 500), 0.3, 3),
        (f"one gentle row of {long:,}", (long,), 0.3, 1),
        (f"one row of {long:,} that moves by up to 3 turns a sample", (long,), 3, None),
    ):
        rng = np.random.default_rng(0)
        omegas = rng.uniform(0.02, 0.2, (*shape[:-1], 1))
        phase = 2 * np.pi * turns_a_sample / omegas * np.sin(omegas * np.arange(shape[-1]))
        phase += rng.normal(0, 0.02, shape)
        wrapped = fold(phase.reshape(-1), np.pi).reshape(shape)
        jobs = partial(unwrap, wrapped), partial(np.unwrap, wrapped)
        ours, theirs = medians(*jobs, repeats=1 if quick else 7)
        yield Row(
            f"unwrap, {work}, against numpy.unwrap",
            f"{duration(ours)} against {duration(theirs)}",
            ours / theirs,
            "times the time",
            at_most=most,
            right=bool(np.allclose(unwrap(wrapped), phase)),
        )
