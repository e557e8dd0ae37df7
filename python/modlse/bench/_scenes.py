"""Seeded records with a known truth, folded at a threshold of 1."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modlse_rs import fold_counts
from modlse_rs._arrays import Samples

from .._results import Spectrum
from ..simulate import modulo_adc, tones

THRESHOLD = 1.0
_SNR_DB = 30


@dataclass(frozen=True)
class Scene:
    samples: Samples
    rate: float
    frequencies: NDArray[np.float64]
    truth: Samples
    """The samples with their folds put back."""

    def is_unfolded_by(self, unfolded: Samples) -> bool:
        """Whether every fold count is right, up to one constant."""
        error = unfolded - self.truth
        return bool(np.max(abs(error - error[0])) < 1e-3 * THRESHOLD)

    def has_lines_at(self, found: NDArray[np.float64]) -> bool:
        """Whether the first of `found` are the true frequencies, to a tenth of an FFT bin."""
        if len(found) < len(self.frequencies):
            return False
        cycles = np.subtract.outer(self.frequencies, found[: len(self.frequencies)]) / self.rate
        # A tone beyond half the rate is seen at its alias.
        errors = abs(cycles - np.round(cycles)).min(axis=1)
        return bool(errors.max() < 0.1 / len(self.samples))

    def is_solved_by(self, result: Spectrum) -> bool:
        """Whether the counts and the lines are right, and vouched for."""
        return (
            result.reliable
            and self.is_unfolded_by(result.unfolded)
            and self.has_lines_at(result.frequencies)
        )


def three_tones(seed: int, interval: float = 0.084, count: int = 400) -> Scene:
    """The paper's main scene."""
    return _scene(seed, [-0.2, -0.5, -0.9], [12, 0.6, 1], 1 / interval, count)


def many_lines(seed: int, lines: int, count: int) -> Scene:
    """Well-parted lines of like size, with the same power and band whatever their number."""
    rng = np.random.default_rng(seed)
    slots = np.arange(lines) - lines / 2 + rng.uniform(0.25, 0.75, lines)
    sizes = rng.uniform(0.5, 1, lines)
    return _scene(seed, 0.04 * slots / lines, 4 * sizes / np.linalg.norm(sizes), 1.0, count)


def unwrap_parts(samples: Samples) -> tuple[Samples, Samples]:
    """The baseline: `numpy.unwrap` on I and on Q."""
    period = 2 * THRESHOLD
    return np.unwrap(samples.real, period=period), np.unwrap(samples.imag, period=period)


def _scene(seed: int, frequencies: ArrayLike, sizes: ArrayLike, rate: float, count: int) -> Scene:
    rng = np.random.default_rng(seed)
    amplitudes = np.asarray(sizes) * np.exp(2j * np.pi * rng.random(np.shape(sizes)))
    clean = tones(frequencies, amplitudes, count, rate=rate)
    samples = modulo_adc(clean, THRESHOLD, snr_db=_SNR_DB, rng=rng)
    truth = samples + 2 * THRESHOLD * fold_counts(clean, THRESHOLD)
    return Scene(samples, rate, np.asarray(frequencies, np.float64), truth)
