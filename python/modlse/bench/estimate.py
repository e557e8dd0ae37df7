"""One short record at a time: easy, barely sampled, and hopeless."""

from collections.abc import Iterator, Sequence
from functools import partial
from statistics import median

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import least_squares

from modlse_rs._arrays import Samples

from .._estimate import estimate
from .._scenes import THRESHOLD, Scene, three_tones, tones_anywhere, wavering_note
from ._harness import Row, duration, medians
from ._unwrap import unwrap_parts

_Vector = NDArray[np.float64]


def rows(quick: bool) -> Iterator[Row]:
    seeds = range(2 if quick else 21)
    repeats = 1 if quick else 7
    # The baseline can unwrap the first, but not the second.
    for interval in (0.03, 0.084):
        yield _against_baseline([three_tones(seed, interval) for seed in seeds], repeats)
    spread = {
        "three tones, interval 0.95 s": [three_tones(seed, interval=0.95) for seed in seeds],
        "ten tones anywhere, 50 dB": [tones_anywhere(seed, 10, 10, 50) for seed in seeds[:9]],
        "a tone of a million thresholds": [tones_anywhere(seed, 1, 1e6, 60) for seed in seeds],
    }
    for name, scenes in spread.items():
        yield _without_oversampling(name, scenes, repeats)
    yield _against_a_window(wavering_note(0, 2048), repeats)
    yield _against_a_pencil(seeds[:9], repeats)
    yield _hopeless(seeds[:5], effort=0.1 if quick else 1.0)


def baseline(samples: Samples, rate: float, lines: int) -> _Vector:
    """Frequencies by `numpy.unwrap`, FFT peaks and `least_squares`, told the number of lines."""
    real, imaginary = unwrap_parts(samples)
    signal = real + 1j * imaginary
    index = np.arange(len(signal))
    padded = 8 * len(signal)

    def atoms(cycles: _Vector) -> Samples:
        return np.asarray(np.exp(2j * np.pi * np.outer(index, np.append(cycles, 0))))

    def residual(cycles: _Vector) -> Samples:
        columns = atoms(cycles)
        return np.asarray(signal - columns @ np.linalg.lstsq(columns, signal, rcond=None)[0])

    found = np.zeros(0)
    for _ in range(lines):
        peak = np.argmax(abs(np.fft.fft(residual(found), padded)))
        start = np.append(found, (peak / padded + 0.5) % 1 - 0.5)
        found = least_squares(lambda f: residual(f).view(np.float64), start, method="lm").x
    return found * rate


def _against_baseline(scenes: Sequence[Scene], repeats: int) -> Row:
    ours = [partial(estimate, scene.samples, THRESHOLD, rate=scene.rate) for scene in scenes]
    theirs = [partial(baseline, scene.samples, scene.rate, 3) for scene in scenes]
    times = [medians(*pair, repeats=repeats) for pair in zip(ours, theirs, strict=True)]
    our_time, their_time = np.median(times, axis=0)
    solved = sum(scene.is_solved_by(job()) for scene, job in zip(scenes, ours, strict=True))
    matched = sum(scene.has_lines_at(job()) for scene, job in zip(scenes, theirs, strict=True))
    return Row(
        f"three tones, interval {1 / scenes[0].rate:g} s, "
        "against numpy.unwrap, FFT peaks and least_squares",
        f"{duration(our_time)} ({solved} of {len(scenes)} right) "
        f"against {duration(their_time)} ({matched} right)",
        their_time / our_time,
        right=solved == len(scenes),
    )


def _without_oversampling(name: str, scenes: Sequence[Scene], repeats: int) -> Row:
    jobs = [partial(estimate, scene.samples, THRESHOLD, rate=scene.rate) for scene in scenes]
    times = medians(*jobs, repeats=repeats)
    solved = sum(scene.is_solved_by(job()) for scene, job in zip(scenes, jobs, strict=True))
    return Row(
        f"{name}, where no baseline works",
        f"{duration(median(times))}, slowest {duration(max(times))} "
        f"({solved} of {len(scenes)} right)",
        right=solved >= 0.9 * len(scenes),
    )


def _against_a_window(scene: Scene, repeats: int) -> Row:
    """The FFT is given the unfolded samples, and only draws a spectrum."""
    signal = scene.unfolded

    def windowed() -> _Vector:
        return np.asarray(abs(np.fft.rfft(signal * np.kaiser(len(signal), 14), 8 * len(signal))))

    job = partial(estimate, scene.samples, THRESHOLD)
    ours, theirs = medians(job, windowed, repeats=repeats)
    return Row(
        f"six wavering harmonics in {len(signal)} samples, against a Kaiser-windowed FFT",
        f"{duration(ours)} against {duration(theirs)}",
        ours / theirs,
        "times the time",
        right=scene.is_solved_by(job()),
    )


def _against_a_pencil(seeds: range, repeats: int) -> Row:
    """The pencil is told the number of modes, and gives neither amplitudes nor error bars."""
    modes, count = 20, 512

    def pencil(samples: Samples) -> Samples:
        hankel = np.lib.stride_tricks.sliding_window_view(samples, count // 3)
        basis = np.linalg.svd(hankel, full_matrices=False)[2][:modes].T
        return np.asarray(np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:], rcond=None)[0]))

    times, solved = [], 0
    for rng in map(np.random.default_rng, seeds):
        bins = 5 * np.arange(1, modes + 1) + rng.uniform(-0.8, 0.8, modes)
        poles = (2j * np.pi * bins - rng.uniform(1, 12, modes)) / count
        samples = np.exp(np.outer(np.arange(count), poles)) @ np.exp(2j * np.pi * rng.random(modes))
        samples += rng.normal(0, 7e-5, 2 * count).view(np.complex128)
        job = partial(estimate, samples, np.inf, rate=count)
        times.append(medians(job, partial(pencil, samples), repeats=repeats))
        found = np.sort(job().frequencies)
        solved += len(found) == modes and abs(found - bins).max() < 0.2
    ours, theirs = np.mean(times, axis=0)
    return Row(
        f"{modes} damped modes in {count} samples, against a matrix pencil in numpy",
        f"{duration(ours)} against {duration(theirs)}",
        ours / theirs,
        "times the time",
        at_most=3,
        right=solved == len(seeds),
    )


def _hopeless(seeds: range, effort: float) -> Row:
    verdicts: list[bool] = []

    def give_up(seed: int) -> None:
        noise = np.random.default_rng(seed).uniform(-THRESHOLD, THRESHOLD, 2 * 512)
        verdicts.append(estimate(noise.view(np.complex128), THRESHOLD, effort=effort).reliable)

    times = medians(*(partial(give_up, seed) for seed in seeds), repeats=1)
    return Row(
        f"giving up on 512 samples of uniform I/Q noise, at effort {effort:g}",
        f"{duration(median(times))}, slowest {duration(max(times))}",
        right=not any(verdicts),
    )
