"""The paper's scenes, in this package's convention: its omega is our -2 pi f."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from modlse_rs import dictionary, fold_counts
from modlse_rs._arrays import Samples

from .. import simulate

GRID = -0.05 * np.arange(20)
"""In Hz. The paper gives only its size; steps of 0.1 pi rad/s hold all of its tones."""

MAIN_TONES = [4, 10, 18]
MAIN_SIZES = [12.0, 0.6, 1.0]
"""The paper gives only their sum, 13.6, and their sum weighted by frequency, 4."""

NEAR_FAR_THRESHOLD = 10.0


@dataclass(frozen=True, eq=False)
class Scene:
    """One record, and the truth that its scores need."""

    samples: Samples
    threshold: float
    rate: float
    amplitudes: NDArray[np.complex128]
    """One for each entry of `GRID`."""
    clean: Samples

    @property
    def atoms(self) -> Samples:
        """The grid's tones, one a column."""
        return dictionary(GRID, len(self.samples), rate=self.rate)

    @property
    def unfolded(self) -> Samples:
        """The samples, noise and all, with their true folds put back."""
        counts = fold_counts(self.clean, self.threshold)
        return np.asarray(self.samples + 2 * self.threshold * counts)


def three_tones(rng: np.random.Generator, interval: float, snr_db: float) -> Scene:
    """The main scene."""
    return _scene(rng, MAIN_TONES, MAIN_SIZES, interval, 1.0, snr_db=snr_db)


def ten_tones(rng: np.random.Generator, snr_db: float) -> Scene:
    """Ten tones of the grid, not 0 Hz, with complex Gaussian amplitudes of unit power."""
    places = rng.choice(np.arange(1, len(GRID)), 10, replace=False).tolist()
    sizes = np.sqrt(rng.exponential(size=10)).tolist()
    return _scene(rng, places, sizes, 0.027, 0.5, snr_db=snr_db)


def near_far(rng: np.random.Generator, bits: int, count: int = 400) -> Scene:
    """Tones 60 dB apart, with no noise but the quantiser's."""
    return _scene(rng, [2, 18], [1000.0, 1.0], 0.01, NEAR_FAR_THRESHOLD, bits=bits, count=count)


def _scene(
    rng: np.random.Generator,
    places: list[int],
    sizes: list[float],
    interval: float,
    threshold: float,
    *,
    snr_db: float | None = None,
    bits: int | None = None,
    count: int = 400,
) -> Scene:
    amplitudes = np.zeros(len(GRID), np.complex128)
    amplitudes[places] = sizes * np.exp(2j * np.pi * rng.random(len(sizes)))
    clean = simulate.tones(GRID[places], amplitudes[places], count, rate=1 / interval)
    samples = simulate.modulo_adc(clean, threshold, snr_db=snr_db, bits=bits, rng=rng)
    return Scene(samples, threshold, 1 / interval, amplitudes, clean)
