"""Ten more kinds of signal from other fields, written once the decoder was finished.

Each function gives a waveform of any size, for `real_world.record`.
"""

import numpy as np
from scipy.signal import butter, lfilter

from field import log_uniform, phase
from real_world import filtered


def ringing(rng, kicks, omegas, radii):
    radius, omega = rng.uniform(*radii), log_uniform(rng, *omegas)
    return lfilter([np.sin(omega)], [1, -2 * radius * np.cos(omega), radius**2], kicks)


def harbour(rng, m):
    """Two tides, swell, and a seiche that a long wave sets off."""
    omega, arrival = log_uniform(rng, 0.004, 0.04), rng.uniform(0.2, 0.8) * len(m)
    tides = np.sin(omega * m + phase(rng)) + 0.4 * np.sin(0.52 * omega * m + phase(rng))
    wave = np.exp(-(((m - arrival) / rng.uniform(3, 10)) ** 2))
    seiche = ringing(rng, wave, (0.05, 0.25), (0.98, 0.998))
    return tides + 0.02 * filtered(rng, len(m), (0.1, 0.2)) + rng.uniform(0.02, 0.3) * seiche


def breathing(rng, m):
    """The flow of air: a round breath in, a breath out that decays, and a cough or two."""
    turn = np.cumsum(1 + 0.15 * filtered(rng, len(m), 0.004)) / rng.uniform(60, 400) % 1
    out = np.maximum(turn - 0.4, 0)
    flow = np.sin(np.pi * turn / 0.4) * (turn < 0.4) + 2 * np.expm1(-out / 0.02) * np.exp(-8 * out)
    coughs = np.exp(-(((m[:, None] - rng.uniform(0, len(m), 2)) / rng.uniform(4, 15)) ** 2))
    return flow - coughs.sum(axis=1) * (2 + 0.5 * filtered(rng, len(m), 0.3))


def muscle(rng, m):
    """Contractions of band-limited noise, over mains hum and the sway of an electrode."""
    top, effort = log_uniform(rng, 0.1, 0.5), np.maximum(filtered(rng, len(m), 0.008), 0) ** 2
    hum = 0.1 * np.sin(top * 0.35 * m + phase(rng))
    sway = filtered(rng, len(m), 0.003)
    return (effort + 0.02) * filtered(rng, len(m), (top / 10, top), order=4) + hum + sway


def mains(rng, m):
    """Harmonics and flicker, a sag with a shift of phase, and the ring of a capacitor bank."""
    start, omega = rng.uniform(0.2, 0.7) * len(m), 2 * np.pi / log_uniform(rng, 16, 300)
    sag = lfilter(*butter(1, 0.15), 1.0 * (abs(m - start) < rng.uniform(0.02, 0.15) * len(m)))
    angle = omega * m + phase(rng) + rng.uniform(-0.4, 0.4) * sag
    size = (1 - rng.uniform(0.1, 0.8) * sag) * (1 + 0.02 * np.sin(omega * m / 5.7))
    ring = ringing(rng, 1.0 * (m == rng.integers(len(m))), (0.3, 1.2), (0.9, 0.98))
    wave = np.sin(angle) + 0.04 * np.sin(5 * angle) + 0.02 * np.sin(7 * angle)
    return size * wave + rng.uniform(0, 0.4) * ring


def chromatogram(rng, m):
    """Tailing peaks that widen with time, on a baseline that rises."""
    places = rng.uniform(0.05, 0.95, rng.integers(3, 25))
    widths = log_uniform(rng, 2, 12) * (0.6 + places)
    peaks = np.exp(-0.5 * ((m[:, None] - places * len(m)) / widths) ** 2)
    heights, tail = log_uniform(rng, np.full(len(places), 0.005), 1), np.exp(-1 / widths.mean())
    baseline = rng.uniform(0, 0.3) * (m / len(m)) ** 3
    return lfilter([1 - tail], [1, -tail], peaks @ heights) + baseline


def interferogram(rng, m):
    """A spectrometer's: a burst at no delay from a broad band, and the wings of its lines."""
    delay, omega = m - rng.uniform(0.2, 0.5) * len(m), log_uniform(rng, 0.2, 1.5)
    burst = np.exp(-((omega * delay / rng.uniform(3, 10)) ** 2)) * np.cos(omega * delay + 0.3)
    lines = np.cos(omega * rng.uniform(0.6, 1.4, 6) * delay[:, None])
    wings = lines * np.exp(-abs(delay[:, None]) / rng.uniform(30, 600, 6))
    return burst - 0.02 * wings.sum(axis=1)


def bat(rng, m):
    """Calls that sweep down, each with a harmonic and an echo."""
    length, top = rng.integers(60, 300), log_uniform(rng, 0.3, 1.3)
    t = (m + rng.integers(1000)) % int(length * rng.uniform(1.5, 4)) / length
    angle = top * length * np.log1p(1.5 * t) / 1.5
    calls = np.sin(np.pi * t) ** 2 * (t < 1) * (np.sin(angle) + 0.2 * np.sin(2 * angle))
    return calls + 0.1 * np.roll(calls, rng.integers(20, 200))


def gait(rng, m):
    """A shank's acceleration: a person stands, walks and stands, and each heel strike rings."""
    pace = np.clip(8 * np.sin(np.pi * m / len(m)) - rng.uniform(1, 4), 0, 1)
    strides = np.cumsum(pace * (1 + 0.04 * filtered(rng, len(m), 0.01))) / rng.uniform(50, 200)
    swing = sum(np.cos(2 * np.pi * k * strides + phase(rng)) / k for k in range(1, 6))
    strikes = lfilter(np.hanning(5), 1, np.diff(np.floor(strides), prepend=0))
    return pace * swing + 0.7 * ringing(rng, strikes, (0.4, 1.0), (0.7, 0.9))


def servo(rng, m):
    """A stage that follows steps of its set point at a limited speed, and overshoots."""
    targets = rng.normal(size=9)[np.searchsorted(np.sort(rng.uniform(0, len(m), 8)), m)]
    speed, led = log_uniform(rng, 0.01, 0.3), np.zeros(len(m))
    for k in m[1:]:
        led[k] = led[k - 1] + np.clip(targets[k] - led[k - 1], -speed, speed)
    return ringing(rng, led, (0.05, 0.4), (0.85, 0.98))


def chirp_spread(rng, m):
    """I/Q symbols that each sweep the band from a place of their own, beside a weak carrier."""
    length, band = 2 ** rng.integers(6, 10), log_uniform(rng, 0.03, 0.4)
    shifts = rng.random(len(m) // length + 1)[m // length]
    turns = np.cumsum(band * ((m / length + shifts) % 1 - 0.5) + rng.uniform(-0.05, 0.05))
    return np.exp(2j * np.pi * turns) + 0.05 * np.exp(1j * rng.uniform(-1, 1) * m)


MAKERS = (
    harbour, breathing, muscle, mains, chromatogram, interferogram, bat, gait, servo, chirp_spread,
)  # fmt: skip
