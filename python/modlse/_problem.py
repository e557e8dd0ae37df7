"""What a paper's method is given, and what it gives back."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modlse_rs._arrays import Samples, as_float, as_vector

from ._estimate import conclude, estimate
from ._results import Spectrum

_MOST_LINES = 256


@dataclass(frozen=True, eq=False)
class Answer:
    """A method's own answer."""

    unfolded: Samples | None
    """None if it has no answer."""
    amplitudes: Samples | None
    """One for each of the problem's atoms."""
    report: dict[str, Any]
    notes: tuple[str, ...] = ()


class Problem:
    """The checked arguments of `estimate`."""

    def __init__(
        self,
        samples: Samples,
        threshold: float,
        rate: float | None,
        lines: int | None,
        band: Any,
        grid: ArrayLike | None,
        refit: bool,
        effort: float,
    ) -> None:
        self.samples, self.lines, self.refit = samples, lines, refit
        self.threshold = as_float(threshold, "threshold")
        self._grid = None if grid is None else as_vector(np.atleast_1d(grid), "grid")
        self._options: dict[str, Any] = {
            "rate": rate, "lines": lines, "band": band, "grid": self._grid, "effort": effort,
        }  # fmt: skip
        # This also has the crate check every argument, before any long solve.
        silence = None if self._grid is None else np.zeros(len(self._grid), np.complex128)
        checked = conclude(samples, threshold, samples, amplitudes=silence, **self._options)
        self.rate = checked.rate
        self.blank = _without_lines(checked)

        edges = np.atleast_1d(math.inf if band is None else band).astype(float)
        low, high = edges if len(edges) == 2 else (-edges[0], edges[0])
        self.highest = float(abs(edges).max())
        if self._grid is not None:
            self._places = _distinct_tones(self._grid, self.rate, low, high, np.isrealobj(samples))
            self.highest = float(abs(self.atoms).max())

    @property
    def atoms(self) -> Samples:
        """The grid's frequencies in the band, without aliases, and without 0 Hz."""
        assert self._grid is not None
        return np.asarray(self._grid[self._places])

    def conclude(self, unfolded: Samples, amplitudes: Samples | None) -> Spectrum:
        """The result with these amplitudes, or without them a refit."""
        if amplitudes is not None:
            assert self._grid is not None
            most = _MOST_LINES if self.lines is None else self.lines
            kept = np.argsort(-abs(amplitudes), kind="stable")[:most]
            on_grid = np.zeros(len(self._grid), np.complex128)
            on_grid[self._places[kept]] = amplitudes[kept]
            amplitudes = on_grid
        return conclude(
            self.samples, self.threshold, unfolded, amplitudes=amplitudes, **self._options
        )

    def by_default(self) -> Spectrum:
        """The default estimator's result."""
        return estimate(self.samples, self.threshold, **self._options)


def _distinct_tones(grid: Samples, rate: float, low: float, high: float, real: bool) -> Samples:
    cycles = grid / rate - np.round(grid / rate)
    tones = np.round(abs(cycles) if real else cycles, 12) % 1
    is_inside = (low <= grid) & (grid <= high) | real & (low <= -grid) & (-grid <= high)
    usable = np.flatnonzero(is_inside & (tones != 0))
    if not len(usable):
        raise ValueError("grid must hold a frequency in the band other than 0 Hz")
    return np.sort(usable[np.unique(tones[usable], return_index=True)[1]])


def _without_lines(found: Spectrum) -> Spectrum:
    none, mean = np.zeros(0), found.samples.mean().item()
    return replace(
        found,
        frequencies=none,
        amplitudes=none.astype(np.complex128),
        frequency_std=none,
        amplitude_std=none,
        phase_std=none,
        noise_std=float(found.samples.std()),
        offset=mean,
        unfolded=found.samples.copy(),
        notes=(),
        glitches=none.astype(np.intp),
        jumps=none.astype(np.intp),
    )
