"""What importing the package costs."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from statistics import median

from ._harness import Row, duration, medians


def rows(quick: bool) -> Iterator[Row]:
    ours: list[float] = []
    theirs: list[float] = []
    jobs = partial(_time_import, "modlse", ours), partial(_time_import, "numpy", theirs)
    medians(*jobs, repeats=1 if quick else 15)
    yield Row(
        "import modlse, against import numpy",
        f"{duration(median(ours))} against {duration(median(theirs))}",
        median(ours) / median(theirs),
        "times the time",
        at_most=2,
    )


def _time_import(package: str, times: list[float]) -> None:
    """Timed inside a new interpreter, whose own start would flatter the ratio."""
    script = f"from time import perf_counter as t; s = t(); import {package}; print(t() - s)"
    times.append(float(subprocess.check_output([sys.executable, "-c", script])))
