"""Signals that burst, rest, hop or turn corners. The conventions are those of `scenes`."""

import numpy as np

import modlse
from field import NO_LINES, log_uniform, phase
from scenes import Scene, fold


def plain(clean, noise=0.0, threshold=1.0):
    noise = noise + 0 * clean
    return Scene(fold(clean, threshold) + noise, threshold, 1.0, NO_LINES, NO_LINES, clean, noise)


def sinc_burst(rng, oversampling, peak, noise, count=1024):
    """21 sincs in a quiet record, as most papers on unlimited sampling use."""
    t = (np.arange(count) - rng.uniform(0.3, 0.7) * count) / oversampling
    clean = np.sinc(t[:, None] - np.arange(-10, 11)) @ rng.uniform(-1, 1, 21)
    return plain(clean * peak / abs(clean).max(), rng.normal(0, noise, count))


def any_sinc_burst(rng):
    return sinc_burst(rng, rng.uniform(1.5, 6), rng.uniform(2, 12), log_uniform(rng, 0.004, 0.1))


def heartbeat(rng, count=4000):
    """Through ten bits, with so little noise that the codes stand still between beats."""
    t, code = np.arange(count) / 1000, 2 / 1024
    waves = (0.15, -0.2, 0.025), (-0.12, -0.03, 0.008), (1, 0, 0.01), (0.3, 0.25, 0.045)
    clean = 0.15 * np.sin(1.7 * t + phase(rng))
    for beat in np.cumsum(rng.uniform(0.6, 0.9, 6)) - 0.4:
        for size, delay, width in waves:
            clean += size * np.exp(-0.5 * ((t - beat - delay) / width) ** 2)
    return plain(code * np.round(8 * clean / abs(clean).max() / code + rng.normal(0, 0.1, count)))


def shaft(rng, count=2000):
    """A 12-bit encoder with no noise, which rests, speeds up, holds its speed and stops."""
    speeds = rng.choice([0, 0, 0.01, 0.05, -0.02, 0.1, 0.25], 8)
    turns = np.cumsum(np.interp(np.arange(count), np.linspace(0, count, 8), speeds)) + rng.random()
    return plain(np.floor(4096 * turns) if rng.random() < 0.5 else 4096 * turns, threshold=2048.0)


def steady_ramp(rng, count=2000):
    """A phase that moves by up to 0.42 of a turn a sample."""
    return plain(2 * rng.uniform(-0.42, 0.42) * np.arange(count) + rng.normal(0, 0.01, count))


def clean_ring_down(rng):
    """It dies away to exact zeros in 16 bits."""
    m = np.arange(int(log_uniform(rng, 256, 4096)))
    envelope = log_uniform(rng, 1, 20) * np.exp(-log_uniform(rng, 0.03, 0.6) * m)
    return plain(np.round(32768 * envelope * np.cos(rng.uniform(0.1, 2) * m)) / 32768)


def cornered(rng):
    """A waveform with corners, edges or spikes, whose largest step is 0.1 to 0.4 folds."""
    count = int(log_uniform(rng, 100, 4000))
    period = log_uniform(rng, 8, count / 2)
    turns = np.arange(count) / period + rng.random()
    rare = rng.normal(size=count) * (rng.random(count) < 1 / period)
    shapes = (
        abs(turns % 1 - 0.5),
        np.minimum(turns % 1, (1 - turns % 1) * rng.uniform(2, 10)),
        np.clip(np.sin(2 * np.pi * turns), -0.5, 0.7),
        np.floor(turns),
        np.cumsum(rare) + 0.01 * np.sin(turns),
        rare + np.sin(turns) * period / 20,
        np.cumsum(rng.uniform(-1, 1, int(turns[-1]) + 1)[turns.astype(int)]),
    )
    clean = shapes[rng.integers(len(shapes))]
    clean = clean / abs(np.diff(clean)).max() + rng.normal(0, log_uniform(rng, 1e-4, 0.1), count)
    return plain(clean * rng.uniform(0.2, 0.8) / abs(np.diff(clean)).max() + rng.uniform(-1, 1))


def complex_noise(rng, count):
    return rng.normal(size=(count, 2)) @ [1, 1j] / 2**0.5


def hops(rng, dwells=6, dwell=1500):
    """A carrier of 30 thresholds that hops with its phase unbroken."""
    turns = np.cumsum(np.repeat(rng.uniform(-0.5, 0.5, dwells), dwell))
    return plain(30 * np.exp(2j * np.pi * turns), 0.04 * complex_noise(rng, len(turns)))


def melody(rng, notes=4, length=2000):
    """A real tone that steps from note to note."""
    turns = np.cumsum(np.repeat(rng.uniform(0.02, 0.2, notes), length))
    return plain(8 * np.cos(2 * np.pi * turns), rng.normal(0, 0.004, len(turns)))


def keyed(rng, frequency=None, count=8192):
    """A carrier that is switched on and off over weak symbols."""
    m, frequency = np.arange(count), frequency or rng.uniform(-0.5, 0.5)
    carrier = 30 * ((m + rng.integers(2048)) // 2048 % 2) * np.exp(2j * np.pi * frequency * m)
    symbols = 0.1 * np.repeat(1j ** rng.integers(4, size=count // 8), 8)
    return plain(carrier + symbols, 0.01 * complex_noise(rng, count))


def interrupted(rng, count=8000):
    """A tone with three bursts of noise that nothing could unfold, of 200 samples each."""
    clean = 5 * np.cos(rng.uniform(0.1, 1) * np.arange(count)) + rng.normal(0, 0.02, count)
    for start in 2000 * np.arange(1, 4) + rng.integers(-500, 500, 3):
        clean[start : start + 200] += rng.normal(0, 1.5, 200)
    return plain(clean)


def shares(scene, unfolded, stretches):
    """Of the samples: those that are right up to one constant, those that are in a stretch and
    right up to its own constant, and those that are in one and wrong."""
    errors = np.round((unfolded - scene.clean - scene.noise) / (2 * scene.threshold))

    def right(part):
        return np.unique(part, return_counts=True)[1].max()

    vouched = sum(right(errors[start:stop]) for start, stop in stretches)
    inside = sum(stop - start for start, stop in stretches)
    return np.array([right(errors), vouched, inside - vouched]) / len(errors)


def offline(scene):
    found = modlse.unfold(scene.samples, scene.threshold)
    return shares(scene, found.samples, found.stretches)


def streamed(scene):
    stream = modlse.Unfolder(scene.threshold)
    unfolded = np.r_[stream.push(scene.samples), stream.flush()]
    ends = np.r_[0, np.ravel(stream.take_losses()), len(unfolded)].astype(int).reshape(-1, 2)
    return shares(scene, unfolded, ends[ends[:, 0] < ends[:, 1]])
