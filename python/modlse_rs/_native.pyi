from collections.abc import Callable
from typing import Any

from ._arrays import Samples

__version__: str

def fold(samples: Samples, threshold: float) -> Samples: ...
def fold_counts(samples: Samples, threshold: float) -> Samples: ...
def difference(samples: Samples, order: int) -> Samples: ...
def difference_adjoint(values: Samples, order: int) -> Samples: ...
def difference_matrix(count: int, order: int) -> Samples: ...
def dictionary(frequencies: list[float], count: int, rate: float, order: int) -> Samples: ...
def coherence(entries: Samples, columns: int) -> float: ...
def omp(
    entries: Samples,
    columns: int,
    measurements: Samples,
    sparsity: int | None,
    tolerance: float | None,
    swap: bool,
) -> tuple[Samples, list[int], float, int]: ...
def sbl(
    entries: Samples,
    columns: int,
    measurements: Samples,
    robust: bool,
    max_iterations: int,
    tolerance: float,
) -> tuple[Samples, Samples, Samples, float, Samples, int, bool]: ...
def hod_order(peak: float, threshold: float, frequency: float, rate: float) -> int | None: ...
def hod_unfold(samples: Samples, threshold: float, order: int) -> Samples: ...
def safest_order(samples: Samples, threshold: float) -> int: ...
def difference_noise(samples: Samples, threshold: float) -> float | None: ...
def hod(
    samples: Samples,
    threshold: float,
    grid: list[float],
    rate: float,
    order: int,
    pursuit: tuple[int | None, float | None, bool],
) -> tuple[Samples, float, int]: ...
def metrics(
    unfolded: Samples,
    places: tuple[list[int], list[int], tuple[int, int]],
    lines: list[tuple[float, float]],
    band: tuple[float, float] | None,
    threshold: float | None,
    reliable: bool,
) -> tuple[float, float, float, float, float, float, float, bool, int, float, float | None]: ...
def rcs(
    samples: Samples,
    threshold: float,
    grid: list[float],
    rate: float,
    settings: tuple[int, float, bool],
) -> tuple[Samples, Samples, float, int, bool]: ...

_Knowledge = tuple[
    float | None,
    float,
    int | None,
    tuple[float, float] | None,
    list[float] | None,
    float,
    bool,
    float,
    bool,
    Samples | None,
    Samples | None,
    tuple[Samples, int] | None,
]
_Fields = tuple[Any, ...]

def estimate(samples: Samples, known: _Knowledge) -> _Fields: ...
def estimate_segments(samples: Samples, known: _Knowledge) -> list[_Fields]: ...
def estimate_many(
    samples: Samples,
    lengths: list[int],
    known: _Knowledge,
    workers: int | None,
    progress: Callable[[int], None],
) -> list[_Fields]: ...
def conclude(
    samples: Samples, guess: Samples, amplitudes: Samples | None, known: _Knowledge
) -> _Fields: ...
def unfold(
    samples: Samples, known: _Knowledge, progress: Callable[[int], None] | None
) -> _Fields: ...
def unwrap(
    samples: Samples, length: int, period: float, known: _Knowledge
) -> tuple[Samples, list[tuple[int, Samples]]]: ...
def synthesize(
    frequencies: Samples, amplitudes: Samples, rate: float, count: int, real: bool
) -> Samples: ...

class Stream:
    DELAY: int
    def __init__(self, known: _Knowledge, real: bool) -> None: ...
    def push(self, chunk: Samples) -> Samples: ...
    def flush(self) -> Samples: ...
    def is_locked(self) -> bool: ...
    def take_losses(self) -> list[tuple[int, int]]: ...
    def take_glitches(self) -> list[int]: ...
    def threshold(self) -> float: ...
    def stored(self) -> dict[str, Any]: ...
    @staticmethod
    def restored(known: _Knowledge, stored: dict[str, Any]) -> Stream: ...

def filled(unfolded: Samples, glitches: list[int]) -> Samples: ...
def add_shaped(
    samples: Samples, lines: list[tuple[Any, tuple[float, float], float]]
) -> Samples: ...
def estimate_channels(
    samples: Samples,
    lengths: list[int],
    thresholds: list[float] | None,
    columns: int,
    known: tuple[Any, ...],
) -> list[tuple[Any, ...]]: ...
def unfold_channels(
    samples: Samples,
    lengths: list[int],
    thresholds: list[float] | None,
    columns: int,
    known: tuple[Any, ...],
) -> list[tuple[Any, ...]]: ...
def combine(
    samples: Samples, lengths: list[int], thresholds: list[float], omits_gaps: bool
) -> tuple[Samples, float]: ...
