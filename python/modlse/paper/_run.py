"""The settings of one experiment, its random numbers and its progress bar."""

import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from modlse_rs._arrays import as_count

from .._forks import NO_FORK
from ..methods._milp import require_start

Row = dict[str, Any]
"""One line of a table."""

_Point = TypeVar("_Point")
_Result = TypeVar("_Result")


@dataclass(frozen=True)
class Run:
    name: str
    trials: int
    seed: int
    milp_start: str
    progress: bool

    def __post_init__(self) -> None:
        as_count(self.seed, "seed")
        require_start(self.milp_start)
        if not as_count(self.trials, "trials"):
            raise ValueError("trials must be at least 1")

    def generator(self, trial: int = 0) -> "np.random.Generator":
        """A trial has the same phases at every point of a curve, however many trials there are."""
        return np.random.default_rng([self.seed, trial])

    def on_all_cores(
        self, job: Callable[[_Point], _Result], points: Sequence[_Point]
    ) -> list[_Result]:
        """HiGHS and the crate release the GIL, so threads will do."""
        pool = ThreadPoolExecutor(_cores())
        try:
            return list(pool.map(job, points))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)

    def each(self, points: Sequence[_Point]) -> Iterable[_Point]:
        if not self.progress:
            return points
        with NO_FORK:
            from rich.console import Console
            from rich.progress import track

        return track(points, f"{self.name:20}", console=Console(stderr=True))


def _cores() -> int:
    """Those that this process may use. More threads would eat into each record's time limit."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
