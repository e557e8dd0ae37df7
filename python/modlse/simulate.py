"""Test signals, the converters that sample them, and the paper's measures of accuracy.

>>> signal = tones([50.0, 120.0], [9.0, 0.5j], 512, rate=1000.0)
>>> samples = modulo_adc(signal, 1.0, snr_db=30, bits=8, rng=0)
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from modlse_rs import fold, fold_counts
from modlse_rs._arrays import Samples, as_count, as_float, as_numbers

from ._checks import as_tones, finite, positive, within
from ._folding_circuit import FoldingCircuit
from ._forks import NO_FORK

__all__ = [
    "clipping_adc",
    "is_success",
    "is_unfolded",
    "modulo_adc",
    "nmse",
    "quantise",
    "r_snr",
    "tones",
]

_MOST_BITS = 52


def tones(
    frequencies: ArrayLike,
    amplitudes: ArrayLike,
    count: int,
    *,
    rate: float = 1.0,
    real: bool = False,
) -> Samples:
    """`sum(a * exp(2j * pi * f * m / rate))` for m = 0 .. count - 1, or its real part."""
    hertz, sizes = as_tones(frequencies, amplitudes)
    index = np.arange(as_count(count, "count"))
    signal = np.zeros(len(index), np.complex128)
    for cycles, size in zip(hertz / positive(rate, "rate"), sizes, strict=True):
        signal += size * np.exp(2j * np.pi * (cycles * index % 1))
    return signal.real.copy() if real else signal


def modulo_adc(
    signal: ArrayLike,
    threshold: float,
    *,
    snr_db: float | None = None,
    noise_before: float = 0.0,
    noise_after: float = 0.0,
    bits: int | None = None,
    step_error: float = 0.0,
    hysteresis: float = 0.0,
    reset_time: float = 0.0,
    time_constant: float = 0.0,
    level_errors: ArrayLike | None = None,
    down_step_error: float = 0.0,
    q_step_error: float = 0.0,
    most_folds: int | None = None,
    rail: float | None = None,
    rng: np.random.Generator | int | None = None,
) -> Samples:
    """Sample `signal` with a modulo ADC, I and Q apart. With no keyword this is `fold`.

    Args:
        snr_db: Adds white noise after the fold, at the paper's SNR: the power of the noisy
            *folded* samples over that of the noise. It must be above 0 dB.
        noise_before: Root mean square of white noise that is folded with the signal.
        noise_after: The same after the fold, instead of `snr_db`. For I/Q both are of the two
            parts together.
        bits: Quantises last of all, over the range of the fold.
        step_error: The circuit truly folds at `threshold * (1 + step_error)`.
        hysteresis: A reset stops this far short of the opposite threshold, in the signal's units,
            so the step is that much smaller and the counts depend on the past.
        reset_time: How long a reset takes, in sampling intervals, at most 64. A sample taken
            during one lies part of the way down it.
        time_constant: That of a pole through which each reset then passes, likewise.
        level_errors: What the circuit takes off beyond its steps, in the signal's units, at the
            counts from -K to K; so there are an odd number of them.
        down_step_error: A step down is larger than a step up by this share, so the output creeps.
        q_step_error: Q's threshold and its step are larger than I's by this share.
        most_folds: The count stops at this many each way.
        rail: The converter behind the circuit clips at this level, each way. `bits` then span it.
        rng: A generator or a seed.
    """
    generator = _generator(rng)
    level = positive(threshold, "threshold") * (1 + within(step_error, "step_error", -0.5, 1))
    circuit = FoldingCircuit.checked(
        level, hysteresis, reset_time, time_constant, level_errors, down_step_error, most_folds
    )
    of_q = circuit.scaled(1 + within(q_step_error, "q_step_error", -0.5, 1))
    values = _with_noise(finite(signal, "signal"), noise_before, "noise_before", generator)
    folded = circuit.output(values.real)
    if np.iscomplexobj(values):
        folded = folded + 1j * of_q.output(values.imag)
    if snr_db is not None:
        if noise_after:
            raise ValueError("give snr_db or noise_after, not both")
        noise_after = _noise_at(folded, as_float(snr_db, "snr_db"))
    samples = _with_noise(folded, noise_after, "noise_after", generator)
    if rail is not None:
        return clipping_adc(samples, positive(rail, "rail"), bits=bits)
    return samples if bits is None else quantise(samples, level, bits)


def clipping_adc(
    signal: ArrayLike,
    limit: float,
    *,
    noise_before: float = 0.0,
    bits: int | None = None,
    rng: np.random.Generator | int | None = None,
) -> Samples:
    """Sample `signal` with a conventional ADC, which saturates at +-`limit`, I and Q apart."""
    limit = positive(limit, "limit")
    generator = _generator(rng)
    values = _with_noise(finite(signal, "signal"), noise_before, "noise_before", generator)
    if bits is not None:
        return quantise(values, limit, bits)
    return np.clip(values.view(np.float64), -limit, limit).view(values.dtype)


def quantise(samples: ArrayLike, limit: float, bits: int) -> Samples:
    """Move each part to the middle of one of `2**bits` equal cells that cover +-`limit`."""
    if not 1 <= as_count(bits, "bits") <= _MOST_BITS:
        raise ValueError(f"bits must be from 1 to {_MOST_BITS}, not {bits}")
    values = finite(samples, "samples")
    half = 2 ** (int(bits) - 1)
    cell = positive(limit, "limit") / half
    codes = np.clip(np.floor(values.view(np.float64) / cell), -half, half - 1)
    return np.asarray((codes + 0.5) * cell).view(values.dtype)


def nmse(estimate: ArrayLike, truth: ArrayLike) -> float:
    """`|estimate - truth|^2 / |truth|^2`, as a ratio.

    Given one trial a row, it is the paper's ratio of means.
    """
    found, true = _pair(estimate, truth)
    peak = np.max(abs(true), initial=0)
    if not peak:
        raise ValueError("truth must not be all zeros")
    return float(np.sum(abs((found - true) / peak) ** 2) / np.sum(abs(true / peak) ** 2))


def r_snr(estimate: ArrayLike, truth: ArrayLike) -> float:
    """The paper's R-SNR: 20 log10 of a ratio of *squared* norms, twice the usual decibels."""
    ratio = nmse(estimate, truth)
    return -20 * math.log10(ratio) if ratio else math.inf


def is_success(
    estimate: ArrayLike, truth: ArrayLike, *, floor: float = 0.1, tolerance: float = 0.15
) -> bool:
    """The paper's rule for amplitudes on a grid.

    Those of at least `floor` must be just the true lines, each with a complex error of at most
    `tolerance` of its size.
    """
    found, true = _pair(estimate, truth)
    lines = true != 0
    close = abs(found - true)[lines] <= tolerance * abs(true)[lines]
    return bool(np.array_equal(abs(found) >= floor, lines) and close.all())


def is_unfolded(
    unfolded: ArrayLike, samples: ArrayLike, signal: ArrayLike, threshold: float
) -> bool:
    """Whether `unfolded` has every fold count right, up to one constant.

    `samples` are those of an ideal converter, with any noise, and `signal` is its clean input.
    """
    found, given = _pair(unfolded, samples)
    counts = fold_counts(signal, threshold)
    # Noise before the fold can carry a sample over the edge, and so change its count.
    counts += fold_counts(fold(signal, threshold) - given, threshold)
    errors = (found - given) / (2 * threshold) - counts
    return bool(np.all(abs(errors - errors.flat[0]) < 0.5))


def _noise_at(folded: Samples, snr_db: float) -> float:
    if not snr_db > 0:
        raise ValueError(f"snr_db must be above 0, as the noise counts as signal too, not {snr_db}")
    share = 10 ** (-snr_db / 10)
    peak = np.max(abs(folded), initial=0)
    return (
        float(peak * np.sqrt(np.mean(abs(folded / peak) ** 2) * share / (1 - share)))
        if peak
        else 0.0
    )


def _with_noise(values: Samples, size: float, name: str, rng: np.random.Generator) -> Samples:
    if not within(size, name, 0, np.finfo(float).max):
        return values
    parts = 2 if np.iscomplexobj(values) else 1
    noise = rng.normal(scale=size / math.sqrt(parts), size=parts * len(values))
    return np.asarray(values + noise.view(values.dtype))


def _pair(estimate: ArrayLike, truth: ArrayLike) -> tuple[Samples, Samples]:
    found, true = as_numbers(estimate, "estimate"), as_numbers(truth, "truth")
    if found.shape != true.shape:
        raise ValueError(f"estimate has shape {found.shape} but truth has {true.shape}")
    return found, true


def _generator(rng: np.random.Generator | int | None) -> np.random.Generator:
    with NO_FORK:  # numpy imports its generators at first use
        return np.random.default_rng(rng)
