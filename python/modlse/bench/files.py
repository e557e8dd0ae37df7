"""Reading a scope's CSV, layout and rate included, against `numpy.loadtxt` told the layout."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..files import read
from ._harness import Row, duration, medians

_RATE = 48_000.0


def rows(quick: bool) -> Iterator[Row]:
    count = 5_000 if quick else 1_000_000
    values = np.random.default_rng(0).uniform(-1, 1, count)
    table = np.column_stack([np.arange(count) / _RATE, values])
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "capture.csv"
        np.savetxt(path, table, "%.6f", ",", header="Time (s),CH1 (V)", comments="")

        def baseline() -> NDArray[np.float64]:
            return np.loadtxt(path, delimiter=",", skiprows=1)

        ours, theirs = medians(lambda: read(path), baseline, repeats=1 if quick else 7)
        capture = read(path)
        right = capture.rate == _RATE and np.array_equal(capture.samples, baseline()[:, 1])
    yield Row(
        f"read on a CSV of {count:,} rows with rounded times, against numpy.loadtxt",
        f"{duration(ours)} against {duration(theirs)}",
        ours / theirs,
        "times as long",
        at_most=2,
        right=right,
    )
