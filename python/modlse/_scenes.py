"""Seeded records with a known truth, for the benchmarks and the paper's experiments.

The paper's scenes are in this package's convention: its omega is our -2 pi f.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modlse_rs import dictionary, fold_counts
from modlse_rs._arrays import Samples

from . import simulate
from ._results import Spectrum

GRID: NDArray[np.float64] = -0.05 * np.arange(20, dtype=np.float64)
"""In Hz. The paper gives only its size; steps of 0.1 pi rad/s hold all of its tones."""

MAIN_TONES = [4, 10, 18]
MAIN_SIZES = [12.0, 0.6, 1.0]
"""The paper gives only their sum, 13.6, and their sum weighted by frequency, 4."""

THRESHOLD = 1.0
"""Of every scene but `ten_tones` and `near_far`."""
NEAR_FAR_THRESHOLD = 10.0


@dataclass(frozen=True, eq=False)
class Scene:
    """One record, and the truth that its scores need."""

    samples: Samples
    threshold: float
    rate: float
    frequencies: NDArray[np.float64]
    amplitudes: NDArray[np.complex128]
    clean: Samples

    @property
    def unfolded(self) -> Samples:
        """The samples, noise and all, with their true folds put back."""
        counts = fold_counts(self.clean, self.threshold)
        return np.asarray(self.samples + 2 * self.threshold * counts)

    @property
    def atoms(self) -> Samples:
        """The tones of `GRID`, one a column."""
        return dictionary(GRID, len(self.samples), rate=self.rate)

    @property
    def on_grid(self) -> NDArray[np.complex128]:
        """An amplitude for each entry of `GRID`, which must hold the scene's tones."""
        amplitudes = np.zeros(len(GRID), np.complex128)
        amplitudes[[GRID.tolist().index(tone) for tone in self.frequencies]] = self.amplitudes
        return amplitudes

    def is_unfolded_by(self, unfolded: Samples) -> bool:
        """Whether every fold count is right, up to one constant."""
        error = unfolded - self.unfolded
        return bool(np.max(abs(error - error[0])) < 1e-3 * self.threshold)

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


def three_tones(
    rng: np.random.Generator | int, interval: float = 0.084, snr_db: float = 30, count: int = 400
) -> Scene:
    """The paper's main scene."""
    return _scene(rng, GRID[MAIN_TONES], MAIN_SIZES, interval, THRESHOLD, count, snr_db=snr_db)


def ten_tones(rng: np.random.Generator, snr_db: float) -> Scene:
    """Ten tones of the grid, not 0 Hz, with complex Gaussian amplitudes of unit power."""
    places = rng.choice(np.arange(1, len(GRID)), 10, replace=False)
    sizes = np.sqrt(rng.exponential(size=10))
    return _scene(rng, GRID[places], sizes, 0.027, 0.5, 400, snr_db=snr_db)


def near_far(rng: np.random.Generator, bits: int, count: int = 400) -> Scene:
    """Tones 60 dB apart, with no noise but the quantiser's."""
    return _scene(rng, GRID[[2, 18]], [1000.0, 1.0], 0.01, NEAR_FAR_THRESHOLD, count, bits=bits)


def many_lines(seed: int, lines: int, count: int) -> Scene:
    """Well-parted lines of like size, with the same power and band whatever their number."""
    rng = np.random.default_rng(seed)
    slots = np.arange(lines) - lines / 2 + rng.uniform(0.25, 0.75, lines)
    shares = rng.uniform(0.5, 1, lines)
    sizes = 4 * shares / np.linalg.norm(shares)
    return _scene(seed, 0.04 * slots / lines, sizes, 1.0, THRESHOLD, count, snr_db=30)


def tones_anywhere(seed: int, tones: int, peak: float, snr_db: float) -> Scene:
    """Tones of like size that sum to `peak`, two bins or more apart, with no oversampling."""
    rng, count = np.random.default_rng(seed), 512
    places = rng.choice(np.r_[-63:0, 1:64], tones, replace=False) + rng.uniform(-0.25, 0.25, tones)
    shares = rng.uniform(0.5, 1, tones)
    sizes = peak * shares / shares.sum()
    return _scene(rng, places / 128, sizes, 1.0, THRESHOLD, count, snr_db=snr_db)


def antennas(seed: int, rows: int, count: int, band: float) -> list[Scene]:
    """Three tones that sum to 10, within `band` of Nyquist, at each antenna of a line."""
    rng = np.random.default_rng(seed)
    frequencies = band * (np.array([-0.41, 0.19, 0.46]) + rng.uniform(-0.01, 0.01, 3))
    steering = np.exp(1j * np.outer(np.arange(rows), rng.uniform(-np.pi, np.pi, 3)))
    scenes = []
    for amplitudes in steering * [4.5, 3, 2.5]:
        clean = simulate.tones(frequencies, amplitudes, count)
        samples = simulate.modulo_adc(clean, THRESHOLD, snr_db=30, rng=rng)
        scenes.append(Scene(samples, THRESHOLD, 1.0, frequencies, amplitudes, clean))
    return scenes


def fibre(seed: int, rows: int, count: int) -> Samples:
    """Broadband strain that travels by half a sample a row. It is quiet at the first row, and at
    the loudest has an rms of 2 thresholds. The rows are not folded."""
    rng, size = np.random.default_rng(seed), 2 * (count + rows)
    frequencies, places = np.fft.rfftfreq(size), np.arange(rows)[:, None]
    spectrum = np.fft.rfft(rng.normal(size=size)) / (1 + (frequencies / 0.3) ** 16)
    wave = np.fft.irfft(spectrum * np.exp(-1j * np.pi * frequencies * places))[:, :count]
    envelope = 0.05 + 1.95 * np.exp(-(((places / rows - 0.6) / 0.3) ** 2))
    strain: Samples = THRESHOLD * (envelope * wave / wave.std() + rng.normal(0, 0.03, wave.shape))
    return strain


def chirp_in_colour(seed: int, count: int) -> Scene:
    """A tone that rises by 30 bins, in noise that is 12 dB louder at 0 Hz than at half the rate."""
    time = np.arange(count) - (count - 1) / 2
    envelope = 8 * np.exp(30j * np.pi * (time / count) ** 2)
    white = np.random.default_rng(seed).normal(0, 0.03, (count + 1, 2)) @ np.array([1, 1j])
    return _shaped([0.02], envelope[None], white[1:] + 0.6 * white[:-1])


def wavering_note(seed: int, count: int) -> Scene:
    """Six harmonics with a vibrato, and a tremolo of 5%."""
    rng, along = np.random.default_rng(seed), np.linspace(-0.5, 0.5, count)
    orders = np.arange(1, 7)[:, None]
    phases = 2 * np.pi * rng.random(orders.shape) + 0.05 * orders * np.cos(7 * along)
    envelopes = 6 / orders**2 * (1 + 0.05 * np.sin(9 * along)) * np.exp(1j * phases)
    return _shaped(0.0103 * orders[:, 0], envelopes, rng.normal(0, 0.005, count))


def _shaped(frequencies: ArrayLike, envelopes: NDArray[np.complex128], noise: Samples) -> Scene:
    """Real if the noise is, which comes before the fold."""
    cycles = np.asarray(frequencies, np.float64)
    lines = envelopes * np.exp(2j * np.pi * np.outer(cycles, np.arange(len(noise))))
    signal = noise + (lines if np.iscomplexobj(noise) else lines.real).sum(axis=0)
    samples = simulate.modulo_adc(signal, THRESHOLD)
    return Scene(samples, THRESHOLD, 1.0, cycles, envelopes[:, len(noise) // 2], signal)


def _scene(
    rng: np.random.Generator | int,
    frequencies: NDArray[np.float64],
    sizes: ArrayLike,
    interval: float,
    threshold: float,
    count: int,
    *,
    snr_db: float | None = None,
    bits: int | None = None,
) -> Scene:
    """Draws the phases, then the noise. Seeded figures depend on that order."""
    generator = np.random.default_rng(rng)
    amplitudes = np.asarray(sizes) * np.exp(2j * np.pi * generator.random(len(frequencies)))
    clean = simulate.tones(frequencies, amplitudes, count, rate=1 / interval)
    samples = simulate.modulo_adc(clean, threshold, snr_db=snr_db, bits=bits, rng=generator)
    return Scene(samples, threshold, 1 / interval, frequencies, amplitudes, clean)
