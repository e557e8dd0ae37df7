"""Ten kinds of signal from other fields, which had no part in the making of the decoder.

Each function gives a waveform of any size. `record` scales it, adds noise and folds it.
"""

import numpy as np
from scipy.signal import butter, lfilter

from changing import plain
from field import log_uniform, phase


def record(make, rng):
    """Its largest step is 0.05 to 0.8 folds, and one in three is rounded to 8 to 14 bits."""
    clean = make(rng, np.arange(int(log_uniform(rng, 300, 5000))))
    clean = clean * 2 * log_uniform(rng, 0.05, 0.8) / abs(np.diff(clean).view(float)).max()
    noise = rng.normal(0, log_uniform(rng, 0.001, 0.03), clean.view(float).shape).view(clean.dtype)
    signal = clean + noise + rng.uniform(-1, 1)
    levels = 2 ** rng.integers(7, 14)
    return plain(np.round(signal * levels) / levels if rng.random() < 1 / 3 else signal)


def filtered(rng, count, band, order=3):
    noise = rng.normal(size=count + 500)
    taps = butter(order, band, "low" if np.isscalar(band) else "band")
    return (shaped := lfilter(*taps, noise)[500:]) / shaped.std()


def seismogram(rng, m):
    """Microseism, then a P wave and a larger, slower S wave, each with a coda."""
    signal, first = 0.02 * filtered(rng, len(m), (0.005, 0.02)), rng.uniform(0.1, 0.4) * len(m)
    for start, size, top in (first, 0.4, 0.3), (1.7 * first, 1, 0.15):
        t = np.maximum(m - start, 0)
        envelope = -np.expm1(-t / log_uniform(rng, 2, 30)) * np.exp(-t / (0.1 * len(m)))
        signal += size * envelope * filtered(rng, len(m), (top / 5, top))
    return signal


def pulse_oximeter(rng, m):
    """Beats with a dicrotic notch, on breathing, with a movement of the finger."""
    turn = (np.cumsum(1 + 0.05 * filtered(rng, len(m), 0.005)) / rng.uniform(30, 200)) % 1
    beats = np.exp(-(((turn - 0.25) / 0.1) ** 2)) + 0.4 * np.exp(-(((turn - 0.55) / 0.13) ** 2))
    moved = np.exp(-(((m - rng.uniform(0, len(m))) / 60) ** 2)) * filtered(rng, len(m), 0.05)
    return beats + 0.3 * np.sin(m / rng.uniform(40, 200) + phase(rng)) + rng.uniform(0, 2) * moved


def heading(rng, m):
    """A vehicle that goes straight, weaves and takes sharp turns."""
    rate = 0.03 * filtered(rng, len(m), 0.03)
    for middle in rng.uniform(0, len(m), rng.integers(2, 8)):
        rate += rng.normal() * np.clip(2 - abs(m - middle) / log_uniform(rng, 2, 40), 0, 1)
    return np.cumsum(rate)


def dialling(rng, m):
    """Pairs of tones that are keyed on and off, through a line's filter."""
    length, slow = rng.integers(80, 400), log_uniform(rng, 0.1, 1)
    keys = rng.integers(4, size=(2, len(m) // length + 1))[:, m // length]
    pair = np.sin(slow * 0.547 * 1.105 ** keys[0] * m) + np.sin(slow * 0.95 * 1.105 ** keys[1] * m)
    return lfilter(*butter(2, 0.6 * slow), pair * (m % length > 0.4 * length))


def echoes(rng, m):
    """An ultrasound A-scan: the same short pulse from several depths, some of them overlapping."""
    omega, cycles = log_uniform(rng, 0.15, 1.2), rng.uniform(1, 4)
    turns = omega * (m[:, None] - rng.uniform(0.05, 0.95, rng.integers(2, 12)) * len(m))
    pulses = np.exp(-((turns / (np.pi * cycles)) ** 2)) * np.cos(turns + phase(rng))
    return pulses @ log_uniform(rng, np.full(turns.shape[1], 0.02), 1)


def motor_current(rng, m):
    """It is switched on with an inrush and an offset that decay, and has harmonics and ripple."""
    t, omega, angle = (
        np.maximum(m - rng.uniform(0.1, 0.5) * len(m), 0),
        log_uniform(rng, 0.02, 0.3),
        phase(rng),
    )
    size = 1 + 5 / (1 + (t / rng.uniform(50, 600)) ** 4)
    wave = size * np.sin(omega * t + angle) - 6 * np.sin(angle) * np.exp(-omega * t / 8)
    return wave + 0.1 * np.sin(5 * omega * t) + 0.03 * np.sin(rng.uniform(1, 3) * t)


def brain_waves(rng, m):
    """A falling spectrum, spindles that wax and wane, and blinks."""
    background = lfilter([0.15], [1, -0.98], filtered(rng, len(m), 0.5))
    spindles = np.maximum(filtered(rng, len(m), 0.01), 0) * np.sin(rng.uniform(0.15, 0.4) * m)
    blinks = np.exp(-(((m[:, None] - rng.uniform(0, len(m), 3)) / rng.uniform(8, 40)) ** 2))
    return background + spindles + 8 * blinks.sum(axis=1)


def thermostat(rng, m):
    """A room that heats and cools between two limits, while the weather drifts and a door opens."""
    period, lag = log_uniform(rng, 40, 600), log_uniform(rng, 20, 300)
    heat = ((m / period + 0.2 * filtered(rng, len(m), 0.003)) % 1 < rng.uniform(0.2, 0.7)) - 0.5
    door = -3.0 * (abs(m - rng.uniform(0, len(m))) < rng.uniform(3, 20))
    return lfilter([1], [1, -np.exp(-1 / lag)], heat + door + 0.1 * filtered(rng, len(m), 0.002))


def fading_packets(rng, m):
    """I/Q packets of GMSK that are off tune and fade, with silence between them."""
    symbol = rng.integers(4, 17)
    bits = np.repeat(rng.choice([-1.0, 1.0], len(m) // symbol + 1), symbol)[: len(m)]
    pulse = np.exp(-0.5 * (np.arange(-2 * symbol, 2 * symbol + 1) / (0.44 * symbol)) ** 2)
    angle = np.cumsum(np.convolve(bits, pulse / pulse.sum(), "same") * np.pi / (2 * symbol))
    power = np.clip(20 * np.sin(m / rng.uniform(30, 300) + phase(rng)) + 10, 0, 1) ** 2
    fade = 1 + 0.4 * (filtered(rng, len(m), 0.004) + 1j * filtered(rng, len(m), 0.004))
    return (power + 1e-3) * fade * np.exp(1j * (angle + rng.uniform(-0.1, 0.1) * m))


def bearing(rng, m):
    """A shaft's orders as it speeds up, and a ring of the housing at each pass of a fault."""
    turns = np.cumsum(np.linspace(1, rng.uniform(1, 2), len(m))) / log_uniform(rng, 80, 600)
    knocks = np.diff(np.floor(3.57 * turns), prepend=0) * rng.uniform(0.5, 1.5, len(m))
    radius, omega = rng.uniform(0.8, 0.97), rng.uniform(0.3, 1.5)
    ring = lfilter([np.sin(omega)], [1, -2 * radius * np.cos(omega), radius**2], knocks)
    orders = sum(np.cos(2 * np.pi * k * turns + phase(rng)) / k**2 for k in (1, 2, 3))
    return ring + log_uniform(rng, 0.3, 10) * orders


MAKERS = (
    seismogram, pulse_oximeter, heading, dialling, echoes, motor_current, brain_waves, thermostat,
    fading_packets, bearing,
)  # fmt: skip
