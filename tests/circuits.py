"""Circuits with faults, which fold on a grid far finer than their samples. The threshold is 1."""

from dataclasses import dataclass

import numpy as np
from scipy.signal import fftconvolve, resample

from modlse import simulate

FINE, LEAD, NOISE = 24, 24, 0.003
"""The grid's points in a sample, the samples cut from each end, and the noise's rms."""

SLOW = {
    "brief reset": {"reset_time": 0.3},
    "reset": {"reset_time": 1.4},
    "long reset": {"reset_time": 2.6},
    "pole": {"time_constant": 0.45},
    "reset and pole": {"reset_time": 0.7, "time_constant": 0.25},
    "reset and hysteresis": {"reset_time": 1.0, "hysteresis": 0.1},
    "filter": {"cutoff": 0.4},
}
UNEVEN = {
    "levels": {"level_errors": 0.02 * np.sin(np.arange(-8, 9) ** 2)},
    "directions": {"down_step_error": -0.003},
    "out of folds": {"most_folds": 3, "rail": 1.4},
}


@dataclass
class Capture:
    samples: np.ndarray
    clean: np.ndarray
    """What a converter of unlimited range would have given, with no noise."""
    frequencies: np.ndarray
    sizes: np.ndarray

    def error_db(self, waveform):
        """Over the noise."""
        parts = 2 if np.iscomplexobj(waveform) else 1
        return 20 * np.log10(np.std(waveform - self.clean) / NOISE / np.sqrt(parts))


def through(rng, fine, cutoff=None, rail=None, ring=None, **faults):
    """Times are in samples. `cutoff` is that of a filter before the sampler, in cycles a sample.
    `ring` is the frequency and the time constant of a fold that overshoots."""
    for name in {"reset_time", "time_constant"} & set(faults):
        faults[name] *= FINE
    folded = simulate.modulo_adc(fine, 1.0, **faults)
    if ring:
        time = np.arange(8 * FINE) / FINE
        taps = np.exp(-time / ring[1]) * np.sin(2 * np.pi * ring[0] * time)
        folded = fine - fftconvolve(fine - folded, taps / taps.sum())[: len(fine)]
    if cutoff:
        time = np.arange(-5 * FINE, 5 * FINE + 1) / FINE
        taps = np.sinc(2 * cutoff * time) * np.blackman(len(time))
        fine, folded = (fftconvolve(own, taps / taps.sum(), "same") for own in (fine, folded))
    clean, samples = (own[::FINE][LEAD:-LEAD] for own in (fine, folded))
    noise = rng.normal(0, NOISE, (len(clean), 2)) @ [1, 1j]
    samples = samples + (noise if np.iscomplexobj(clean) else noise.real)
    return (samples if rail is None else simulate.clipping_adc(samples, rail)), clean


def tones(rng, cycles=0.006, count=1500, size=8.3, real=True, **faults):
    """A strong tone at about so many cycles a sample, and one 46 dB under it."""
    frequencies = cycles * rng.uniform([0.85, 3.3], [1.15, 3.7])
    sizes = size * np.array([1, 0.005])
    gains = sizes * np.exp(2j * np.pi * rng.random(2))
    fine = simulate.tones(frequencies, gains, (count + 2 * LEAD) * FINE, rate=FINE, real=real)
    return Capture(*through(rng, fine, **faults), frequencies, sizes)


def bandlimited(rng, count=1500, **faults):
    """Noise at 40 times oversampling, with a peak of 8.3 thresholds."""
    fine = resample(rng.normal(size=(count + 2 * LEAD) // 40), (count + 2 * LEAD) * FINE)
    return Capture(*through(rng, 8.3 * fine / abs(fine).max(), **faults), np.zeros(0), np.zeros(0))
