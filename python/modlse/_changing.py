"""Seeded signals that change, for the benchmarks. None is folded yet."""

import numpy as np
from numpy.typing import NDArray

from modlse_rs._arrays import Samples

from ._scenes import THRESHOLD

DWELL = 2048
"""The samples for which a carrier keeps its frequency, or stays on or off."""


def hopping(count: int) -> Samples:
    """A carrier of 30 thresholds in weak noise."""
    rng = np.random.default_rng(0)
    frequencies = np.repeat(rng.uniform(-0.5, 0.5, -(-count // DWELL)), DWELL)[:count]
    return THRESHOLD * (_carrier(np.cumsum(frequencies)) + _noise(rng, count, 0.03))


def keyed(count: int) -> Samples:
    """The same size of carrier, which ramps on and off in 64 samples, over weak QPSK."""
    rng, time = np.random.default_rng(0), np.arange(count)
    ramp = np.hanning(66)
    envelope = np.convolve(time // DWELL % 2, ramp / ramp.sum(), "same")
    symbols = 0.1 * 1j ** rng.integers(4, size=count)[time // 8]
    signal: Samples = envelope * _carrier(0.1371 * time) + symbols + _noise(rng, count, 0.007)
    return THRESHOLD * signal


def blocked(count: int) -> Samples:
    """A steady carrier of that size over a weak signal that fills a fifth of the band."""
    rng = np.random.default_rng(0)
    in_band = abs(np.fft.fftfreq(count) + 0.2) < 0.1
    weak = np.fft.ifft(np.fft.fft(_noise(rng, count, 0.16)) * in_band)
    return THRESHOLD * (_carrier(0.3127 * np.arange(count)) + weak + _noise(rng, count, 0.007))


def heartbeat(count: int) -> Samples:
    """Uneven beats of 6 thresholds, at 360 samples a second, on a baseline that wanders."""
    rng, time = np.random.default_rng(0), np.arange(-100, 150)
    places, widths = np.array([[-65, -9, 0, 8, 90], [9, 2.5, 3, 2.5, 16]])
    beat = np.exp(-0.5 * ((time[:, None] - places) / widths) ** 2) @ [0.1, -0.15, 1, -0.2, 0.2]
    starts = np.isin(np.arange(count), np.cumsum(rng.integers(260, 330, count // 260)))
    baseline = 0.05 * np.sin(0.004 * np.arange(count))
    signal: Samples = np.convolve(starts, beat, "same") + baseline + rng.normal(0, 0.004, count)
    return 6 * THRESHOLD * signal


def syllables(count: int) -> Samples:
    """Thirty harmonics of a gliding pitch that swell to 25 thresholds, with hisses between."""
    rng, time = np.random.default_rng(0), np.arange(count)
    phase = 2 * np.pi * np.cumsum(0.005 + 0.001 * np.sin(0.0003 * time))
    voice = sum(np.cos(k * phase + rng.uniform(0, 7)) / (1 + (k / 3) ** 2) for k in range(1, 31))
    swell = np.sin(0.0006 * time)
    hiss = rng.normal(size=count) * (0.005 + 0.15 * np.maximum(-swell, 0) ** 4)
    signal: Samples = 25 * voice / np.max(np.abs(voice)) * np.maximum(swell, 0) ** 2 + hiss
    return THRESHOLD * signal


def _carrier(turns: NDArray[np.floating]) -> NDArray[np.complex128]:
    return np.asarray(30 * np.exp(2j * np.pi * turns))


def _noise(rng: np.random.Generator, count: int, std: float) -> NDArray[np.complex128]:
    """With this `std` in each part."""
    return rng.normal(0, std, 2 * count).view(np.complex128)
