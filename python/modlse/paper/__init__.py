"""The experiments of Wang, Fang, Li and Leus, "Line Spectral Estimation with Unlimited Sensing".

Each is written as a PNG and a CSV of its name. They need matplotlib and highspy.
"""

import csv
import os
from collections.abc import Callable, Iterable, Sequence
from importlib import import_module
from pathlib import Path
from typing import Any

from .._forks import NO_FORK
from ..files import whole_or_nothing
from ._run import Row, Run

__all__ = ["EXPERIMENTS", "reproduce", "success_map"]

EXPERIMENTS = (
    "error_histograms",
    "illustration",
    "conditions",
    "accuracy_by_snr",
    "accuracy_by_interval",
    "ten_tones",
    "near_far_by_bits",
    "near_far_run",
    "bessel_error",
)


def reproduce(
    directory: str | os.PathLike[str],
    names: Sequence[str] = EXPERIMENTS,
    *,
    trials: int = 20,
    seed: int = 0,
    milp_start: str = "fixed",
    progress: bool = False,
) -> list[Path]:
    """Run the named experiments, and return the files written.

    Args:
        trials: Records for each point of a curve. The ten-tone histograms take five times as many.
        milp_start: The curve beside that of the unaided, rolling MILP. "fixed" holds it to the
            default estimator's fold counts, "unfolder" searches on from them for 2 s a record, and
            "cold" searches from nothing for up to a minute.
    """
    _require_extras()
    with NO_FORK:
        from . import _experiments, _figures

    chosen = [names] if isinstance(names, str) else names
    if unknown := [name for name in chosen if name not in EXPERIMENTS]:
        raise ValueError(f"no experiment {unknown[0]!r}; choose from {', '.join(EXPERIMENTS)}")
    written = []
    for name in chosen:
        run = Run(name, trials, seed, milp_start, progress)
        written += _write(directory, run, getattr(_experiments, name), getattr(_figures, name))
    return written


def success_map(
    directory: str | os.PathLike[str],
    *,
    trials: int = 10,
    seed: int = 0,
    coarse: bool = False,
    milp_start: str = "fixed",
    progress: bool = False,
) -> list[Path]:
    """Map how often each method unfolds the main scene exactly, over interval and SNR.

    `coarse` takes 12 cells instead of 60. The other arguments are those of `reproduce`.
    """
    _require_extras()
    with NO_FORK:
        from . import _map

    run = Run("map", trials, seed, milp_start, progress)
    return _write(directory, run, lambda run: _map.measure(run, coarse), _map.draw)


def _require_extras() -> None:
    try:
        with NO_FORK:
            import_module("matplotlib")
            import_module("highspy")
    except ImportError as error:
        message = f"the experiments need {error.name}: pip install highspy matplotlib"
        raise ImportError(message) from error


def _write(
    directory: str | os.PathLike[str],
    run: Run,
    measure: Callable[[Run], Iterable[Row]],
    draw: Callable[[list[Row]], Any],
) -> list[Path]:
    with NO_FORK:
        from ..plots._canvas import save

    Path(directory).mkdir(parents=True, exist_ok=True)
    table, picture = (Path(directory, run.name + suffix) for suffix in (".csv", ".png"))
    # Opened first, so that a directory that cannot be written is refused before the work.
    with whole_or_nothing(table) as partial, open(partial, "w", newline="") as file:
        rows = list(measure(run))
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        for row in rows:
            writer.writerow({k: f"{v:.6g}" if isinstance(v, float) else v for k, v in row.items()})
    with NO_FORK:
        save(draw(rows), picture)
    return [picture, table]
