"""Interleaved timings, and the row that reports them."""

import statistics
import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Row:
    """One measurement and its target."""

    work: str
    """What was done, and what against."""
    measured: str
    """The raw figures, such as "1.2 ms against 30 ms"."""
    ratio: float | None = None
    meaning: str = "times as fast"
    """The words that follow the ratio."""
    at_least: float | None = None
    at_most: float | None = None
    right: bool = True
    """Whether the timed work gave the right answer."""

    def figures(self) -> str:
        """The figures and the target, in words."""
        text = self.measured
        if self.ratio is not None:
            text += f": {self.ratio:.2f} {self.meaning}"
        if self.at_least is not None:
            text += f" (target: at least {self.at_least:g})"
        if self.at_most is not None:
            text += f" (target: at most {self.at_most:g})"
        return text

    def verdict(self, judge_speed: bool = True) -> str:
        """One of "WRONG", "MISSED" and "met", or nothing where there is no target."""
        if not self.right:
            return "WRONG"
        if not judge_speed or self.ratio is None or self.at_least is self.at_most is None:
            return ""
        too_low = self.at_least is not None and not self.ratio >= self.at_least
        too_high = self.at_most is not None and not self.ratio <= self.at_most
        return "MISSED" if too_low or too_high else "met"


def medians(*jobs: Callable[[], object], repeats: int) -> list[float]:
    """The median wall time of each job in seconds, warmed up, with BLAS on one thread.

    The jobs take turns, so that a busy spell on the machine slows them all alike.
    """
    from threadpoolctl import threadpool_limits

    # Warming up first also loads the libraries whose threads are to be limited.
    for job in jobs:
        job()
    times: list[list[float]] = [[] for _ in jobs]
    with threadpool_limits(1):
        for _ in range(repeats):
            for job, taken in zip(jobs, times, strict=True):
                start = time.perf_counter()
                job()
                taken.append(time.perf_counter() - start)
    return [statistics.median(taken) for taken in times]


def duration(seconds: float) -> str:
    """A time to three figures, in s, ms or us."""
    for scale, unit in ((1.0, "s"), (1e-3, "ms")):
        if seconds >= 0.9995 * scale:
            return f"{seconds / scale:.3g} {unit}"
    return f"{seconds * 1e6:.3g} us"
