"""How fast to sample: the paper's conditions for given tones, and a trial of the default estimator.

The paper's symbols: B is the sum of the sizes, omega the highest angular frequency, and
omega * beta-bar the sum of size times angular frequency, which bounds the signal's slope.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

import modlse_rs
from modlse_rs._arrays import Samples, as_count, as_float

from . import simulate
from ._checks import as_tones, positive, within
from ._estimate import estimate
from ._folding_circuit import SLOWEST
from ._results import Spectrum

__all__ = ["Limits", "Trial", "limits", "trial"]

_LONGEST_TRIAL = 1_000_000


@dataclass(frozen=True)
class Limits:
    """The paper's conditions. They hold for any phases, and leave no room for noise.

    Intervals are the largest allowed, in seconds. The last four fields need a rate.
    """

    peak: float
    """B, which bounds the signal."""
    unwrap_interval: float
    """For plain unwrapping: the signal moves less than a threshold a sample."""
    hod_interval: float
    """Theorem 1: `1 / (2 * omega * e)`."""
    rcs_interval: float
    """Theorem 2's design rule: a difference spans no fold with the probability asked for."""
    milp_interval: float
    """Theorem 3: the counts change by at most 1 a sample."""
    hod_length: int
    """The fewest samples for HOD: `2 * tones + 7 * B / threshold`."""
    uniform_threshold: float
    """Up to this threshold the appendix takes the folded samples for uniform, as Theorem 2 does."""
    hod_order: int | None = None
    """Theorem 1's least order; None past `hod_interval`."""
    equal_probability: float | None = None
    """Theorem 2's lower bound on the chance that a difference spans no fold. The theorem's
    condition is that this be at least 1/2."""
    coherence: float | None = None
    """Of the differenced dictionary: on the grid if one is given, else on the tones alone."""
    rip_bound: float | None = None
    """`(K - 1) * coherence`, which bounds the isometry constant of the K tones' atoms."""


@dataclass(frozen=True)
class Trial:
    """How the default estimator did on simulated records, as counts of them."""

    records: int
    unfolded: int
    """Every fold count was right."""
    reliable: int
    """They were right, and the result said that it was reliable."""
    misleading: int
    """They were wrong, yet the result said that it was reliable."""
    found: tuple[int, ...] = field(default=(), compare=False)
    """For each tone: a line lay within half a bin of it, and within a factor of 2 of its size."""
    sinad_db: float = field(default=math.nan, compare=False)
    """The median of all the tones' power over that of the error in the unfolded samples."""
    mended_sinad_db: float = field(default=math.nan, compare=False)
    """The same for `mended()`."""


def limits(
    frequencies: ArrayLike,
    amplitudes: ArrayLike,
    threshold: float,
    *,
    rate: float | None = None,
    count: int = 400,
    grid: ArrayLike | None = None,
    real: bool = False,
    probability: float = 0.5,
    flatness: float = 0.1,
) -> Limits:
    """The conditions under which the paper's methods can unfold these tones.

    Args:
        frequencies: In Hz.
        count: The record's length, for the coherence.
        real: Whether the tones are real, which gives each an atom at -f too.
        probability: The tau of Theorem 2's design rule, at least 1/2.
        flatness: The appendix's bound on the signal's characteristic function, at most 0.564.
    """
    hertz, complex_sizes = as_tones(frequencies, amplitudes)
    threshold = positive(threshold, "threshold")
    hertz, sizes = hertz[complex_sizes != 0], abs(complex_sizes[complex_sizes != 0])
    slope = float(2 * np.pi * abs(hertz) @ sizes)
    if not slope:
        raise ValueError("give at least one tone whose frequency and amplitude are not zero")
    peak, highest = float(sizes.sum()), float(abs(hertz).max())
    if not peak / threshold < 2**50:
        raise ValueError(f"threshold must be over 2^-50 of the tones' sum, not {threshold}")
    fold_time = 2 * threshold / slope
    flatness = within(flatness, "flatness", 0, 0.564)
    order = equal = coherence = rip_bound = None
    if rate is not None:
        order = modlse_rs.hod_order(peak, threshold, highest, rate=rate)
        equal = max(0.0, 1 - 1 / (as_float(rate, "rate") * fold_time))
        coherence = _coherence(hertz if grid is None else grid, count, rate, real)
        rip_bound = (len(hertz) * (2 if real else 1) - 1) * coherence
    return Limits(
        peak=peak,
        unwrap_interval=fold_time / 2,
        hod_interval=1 / (4 * math.pi * highest * math.e),
        rcs_interval=(1 - within(probability, "probability", 0.5, 1)) * fold_time,
        milp_interval=fold_time,
        hod_length=math.ceil(2 * len(hertz) + 7 * peak / threshold),
        uniform_threshold=(math.pi * flatness) ** 2 * peak / len(hertz) / 2,
        hod_order=order,
        equal_probability=equal,
        coherence=coherence,
        rip_bound=rip_bound,
    )


def trial(
    frequencies: ArrayLike,
    amplitudes: ArrayLike,
    threshold: float,
    *,
    rate: float,
    count: int = 400,
    real: bool = False,
    snr_db: float | None = 30.0,
    bits: int | None = None,
    reset_time: float = 0.0,
    records: int = 20,
    rng: np.random.Generator | int | None = 0,
) -> Trial:
    """Run the default estimator on records of these tones, each with new phases and noise.

    It is told only the threshold. `snr_db` and `bits` are those of `simulate.modulo_adc`.
    `reset_time` is in seconds, and at most 64 samples. A record has at most a million samples.
    """
    if not as_count(records, "records"):
        raise ValueError("records must be at least 1")
    if as_count(count, "count") > _LONGEST_TRIAL:
        raise ValueError(f"count must be at most {_LONGEST_TRIAL} for a trial, not {count}")
    hertz, sizes = as_tones(frequencies, amplitudes)
    generator = simulate._generator(rng)
    rate = positive(rate, "rate")
    reset = min(within(reset_time, "reset_time", 0, SLOWEST / rate) * rate, SLOWEST)
    verdicts, seen, ratios = [], [], []
    for _ in range(records):
        phases = np.exp(2j * np.pi * generator.random(len(sizes)))
        clean = simulate.tones(hertz, sizes * phases, count, rate=rate, real=real)
        samples = simulate.modulo_adc(
            clean, threshold, snr_db=snr_db, bits=bits, reset_time=reset, rng=generator
        )
        found = estimate(samples, threshold)
        mended = found.mended()
        # A sample in transit has no one count.
        judged = (mended, modlse_rs.fold(clean, threshold)) if reset else (found.unfolded, samples)
        is_right = simulate.is_unfolded(*judged, clean, threshold)
        verdicts.append((is_right, is_right and found.reliable, found.reliable and not is_right))
        seen.append(
            [_has_line(found, *tone) for tone in zip(hertz / rate, abs(sizes), strict=True)]
        )
        ratios.append([_sinad_db(waveform, clean) for waveform in (found.unfolded, mended)])
    unfolded, reliable, misleading = np.sum(verdicts, axis=0).tolist()
    sinads = np.median(ratios, axis=0).tolist()
    return Trial(records, unfolded, reliable, misleading, tuple(np.sum(seen, 0).tolist()), *sinads)


def _has_line(found: Spectrum, cycles: float, size: float) -> bool:
    """Whether a tone of so many `cycles` a sample is among the lines, wherever it aliases to."""
    cycles = (cycles + 0.5) % 1 - 0.5
    gaps = found.frequencies - (cycles if np.iscomplexobj(found.samples) else abs(cycles))
    is_near = abs((gaps + 0.5) % 1 - 0.5) * len(found.samples) < 0.5
    sizes = abs(found.amplitudes[is_near])
    return bool(np.any((sizes > size / 2) & (sizes < 2 * size)))


def _sinad_db(waveform: Samples, clean: Samples) -> float:
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(np.var(clean) / np.var(waveform - clean)))


def _coherence(frequencies: ArrayLike, count: int, rate: float, real: bool) -> float:
    hertz = np.atleast_1d(frequencies)
    atoms = np.unique(np.r_[hertz, -hertz] if real else hertz)
    return modlse_rs.coherence(modlse_rs.dictionary(atoms, count, rate=rate, order=1))
