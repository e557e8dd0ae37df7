"""Families of random records, from easy to hopeless, and what counts as a right answer to each."""

from dataclasses import dataclass, field
from functools import partial

import numpy as np

import changing as moving
import field as sources
import instruments
import modlse
import real_world
import scenes
from field import log_uniform


@dataclass
class Case:
    """A record, what the estimator is told of it, and the truth."""

    samples: np.ndarray
    given: float | None
    threshold: float | None
    """The true one; None if the samples were never folded."""
    truth: np.ndarray
    valid: np.ndarray | slice = field(default_factory=lambda: slice(None))
    jumps: tuple[int, ...] = ()
    options: dict = field(default_factory=dict)

    def is_smooth(self):
        """Whether no sample moves by over 0.8 of a known threshold, so that unwrapping is right."""
        is_sound = self.given == self.threshold is not None and isinstance(self.valid, slice)
        return is_sound and abs(np.diff(self.truth).view(float)).max() <= 0.8 * self.threshold

    def has_counts(self, unfolded, threshold):
        """Whether all counts are right, up to a constant for each stretch between jumps."""
        if self.threshold is None:
            return bool(np.array_equal(unfolded, self.samples))
        if threshold is None or abs(threshold / self.threshold - 1) > 0.2:
            return bool(np.ptp((unfolded - self.truth)[self.valid].view(float)) < 1e-9)
        counts = (unfolded - self.samples) / threshold - (
            self.truth - self.samples
        ) / self.threshold
        kept = np.zeros(len(counts), bool)
        kept[self.valid] = True
        for jump in self.jumps:
            kept[max(jump - 4, 0) : jump + 4] = False
        parts = zip(np.split(counts, self.jumps), np.split(kept, self.jumps), strict=True)
        return all(abs(part[on] - part[on][:1]).max(initial=0) < 1 for part, on in parts)

    def is_solved_by(self, found):
        has_jumps = len(found.jumps) == len(self.jumps)
        has_jumps = has_jumps and np.allclose(found.jumps, self.jumps, rtol=0, atol=4)
        is_step_right = self.given != self.threshold or found.threshold == self.threshold
        return has_jumps and is_step_right and self.has_counts(found.unfolded, found.threshold)

    def outcome(self, effort=1.0):
        """One of "vouched" (or, with jumps, all found), "right", "refused" and "misled"."""
        found = modlse.estimate(self.samples, self.given, effort=effort, **self.options)
        if self.is_solved_by(found):
            return "vouched" if found.reliable or self.jumps else "right"
        return "misled" if found.reliable else "refused"


@dataclass
class StreamCase:
    samples: np.ndarray
    truth: np.ndarray
    valid: np.ndarray

    def outcome(self, effort=1.0):
        """Misled if a count is wrong outside the losses, and else by how much was held."""
        unfolder = modlse.Unfolder(1.0, effort=effort)
        errors = np.r_[unfolder.push(self.samples), unfolder.flush()] - self.truth
        edges = [0, *np.ravel(unfolder.take_losses()).astype(int), len(errors)]
        held = [slice(*ends) for ends in zip(edges[::2], edges[1::2], strict=True)]
        parts = [errors[part][self.valid[part]] for part in held]
        if any(abs(part - part[:1]).max(initial=0) > 1 for part in parts):
            return "misled"
        share = sum(part.stop - part.start for part in held) / len(errors)
        return "vouched" if share > 0.8 else "right" if share > 0.5 else "refused"


def told(scene, share=1.0):
    """The estimator is told `share` times the threshold, or nothing."""
    given = share and share * scene.threshold
    case = Case(scene.samples, given, scene.threshold, scene.clean + scene.noise)
    case.valid = getattr(scene, "valid", case.valid)
    return case


def coin(rng):
    return bool(rng.random() < 0.5)


def any_tones(rng, most=6, counts=(100, 2000), snrs=(18, 50), peaks=(2, 100)):
    tones, count = rng.integers(1, most + 1), int(log_uniform(rng, *counts))
    peak, band = log_uniform(rng, *peaks), rng.choice([0.1, 0.3, 1.0])
    frequencies, sizes = band * rng.uniform(0.01, 0.49, tones), log_uniform(rng, [0.05] * tones, 1)
    sizes *= peak / sizes.sum()
    return scenes.build(rng, frequencies, sizes, 1.0, count, 1.0, rng.uniform(*snrs), coin(rng))


def in_heavy_noise(rng):
    return told(any_tones(rng, 3, (300, 1200), (9, 17), (2, 20)))


def huge(rng):
    return told(any_tones(rng, 2, (300, 1200), (30, 60), (300, 1e5)))


def slow(rng):
    count = int(log_uniform(rng, 100, 1000))
    frequencies = log_uniform(rng, [0.2, 0.5], 5) / count
    sizes = log_uniform(rng, [2, 0.1], [1000, 30])
    return told(scenes.build(rng, frequencies, sizes, 1, count, 1, rng.uniform(20, 45), coin(rng)))


def barely_folded(rng):
    scene = any_tones(rng, 2, (60, 2000), (20, 45), (0.9, 2))
    if coin(rng):
        scene.samples = scenes.fold(scene.clean + scene.noise, 1.0)
    return told(scene, rng.choice([1.0, None]))


def few_bits(rng):
    scene = any_tones(rng, 3, snrs=(90, 100), peaks=(1.2, 30))
    step = 2 / 2 ** rng.integers(3, 7)
    levels = step * (np.floor(scene.samples.view(float) / step) + 0.5)
    scene.noise += levels.view(scene.samples.dtype) - scene.samples
    scene.samples = levels.view(scene.samples.dtype)
    return told(scene)


def shaped_noise(rng):
    """Slow tones from a sigma-delta converter, whose noise rises with frequency."""
    scene = scenes.anywhere(rng, 6, log_uniform(rng, 5, 100), 90, rng.uniform(0.05, 0.25), True)
    noise = np.diff(rng.normal(0, rng.uniform(0.005, 0.03), 515), 3)
    scene.samples, scene.noise = scene.samples + noise, scene.noise + noise
    return told(scene)


def on_fractions(rng):
    """Tones on round fractions of the rate, which may waver, or be rounded to a few bits."""
    period, count = rng.choice([5, 7, 8, 9, 12, 16, 20, 24, 30, 48]), rng.choice([256, 1024])
    tones = rng.integers(1, 3)
    frequencies = rng.choice(np.arange(1, (period + 1) // 2), tones, replace=False) / period
    sizes = log_uniform(rng, [1.5] * tones, 30)
    scene = scenes.build(rng, frequencies, sizes, 1, count, 1, rng.uniform(30, 60), coin(rng))
    flaw = rng.integers(3)
    if flaw == 1:
        drift = sources.shaped_noise(rng, count, lambda f: f < 2 / count)
        scene.clean = scene.clean * (1 + log_uniform(rng, 1e-3, 3e-2) * drift)
    if flaw == 2:
        codes = np.round(scene.clean * 32) / 32
        scene.noise = codes - scene.clean + 0.01 * scene.noise
    scene.samples = scenes.fold(scene.clean + scene.noise, 1.0)
    # With no threshold, a cycle of under five samples is a tone that was never folded.
    is_telling = (
        np.lcm.reduce(period // np.gcd(period, np.round(frequencies * period).astype(int))) > 4
    )
    return told(scene, rng.choice([1.0, 1.0, None if is_telling else 1.0]))


def exact_cycle(rng):
    """A tone on a fraction of the rate whose only noise is a quantiser's, and repeats with it."""
    period, levels = rng.choice([7, 9, 11, 16, 20, 24, 30, 48, 100]), 2 ** rng.integers(4, 10)
    frequency, size = rng.integers(1, (period + 1) // 2) / period, log_uniform(rng, 1.5, 30)
    scene = scenes.build(rng, [frequency], [size], 1, 1024, 1, 200, coin(rng))
    scene.noise = np.round(scene.clean * levels) / levels - scene.clean
    scene.samples = scenes.fold(scene.clean + scene.noise, 1.0)
    return told(scene)


def wrong_step(rng):
    scene = any_tones(rng, 3, snrs=(18, 45), peaks=(1.5, 30))
    return told(scene, rng.choice([None, 2.0, rng.uniform(0.85, 1.15), rng.uniform(0.97, 1.03)]))


def glitched(rng):
    scene = any_tones(rng, 3, (150, 2000), (20, 45), (2, 30))
    scene.valid = rng.random(len(scene.samples)) > log_uniform(rng, 0.002, 0.06)
    scene.samples[~scene.valid] = rng.uniform(-1.2, 1.2, np.sum(~scene.valid))
    return told(scene, rng.choice([1.0, 1.0, 1.05, None]))


def rough_circuit(rng, count, cycles, jumps=()):
    """Unsigned codes that sag near the top, with resets caught, and data dropped at `jumps`."""
    threshold, times = 1000 * rng.uniform(0.99, 1.08), np.arange(count, dtype=float)
    for jump in jumps:
        times[jump:] += np.round(rng.uniform(0.15, 0.85) / cycles)
    clean = rng.uniform(6000, 8000) * np.cos(2 * np.pi * cycles * times + sources.phase(rng))
    folded = scenes.fold(clean, threshold)
    codes = folded + rng.normal(0, 30, count) - 80 * np.maximum(folded / threshold, 0) ** 4
    valid = rng.random(count) > 0.01
    codes[~valid] = rng.uniform(-1400, 1000, np.sum(~valid))
    codes = np.round(codes + 1480)
    return Case(codes, rng.choice([1000, None]), threshold, codes + clean - folded, valid, jumps)


def rough(rng):
    return rough_circuit(rng, 220, log_uniform(rng, 0.01, 0.25))


def rough_with_jumps(rng):
    ends = np.cumsum(rng.integers(120, 260, rng.integers(2, 7)))
    return rough_circuit(rng, ends[-1], log_uniform(rng, 0.01, 0.1), tuple(ends[:-1]))


def close_jumps(rng):
    ends = np.cumsum(rng.integers(70, 150, rng.integers(3, 6)))
    return rough_circuit(rng, ends[-1], log_uniform(rng, 0.02, 0.1), tuple(ends[:-1]))


def dropped(rng):
    """One run of samples is lost, perhaps near an end."""
    scene, lost = any_tones(rng, 3, (500, 1200), (25, 45), (2, 20)), int(log_uniform(rng, 1, 60))
    room = len(scene.samples) - lost
    place = rng.choice(
        [rng.integers(10, 50), room - rng.integers(10, 50), *rng.integers(60, room - 60, 3)]
    )
    kept = np.r_[:place, place + lost : len(scene.samples)]
    return Case(scene.samples[kept], 1.0, 1.0, (scene.clean + scene.noise)[kept], jumps=(place,))


def slipped_clock(rng):
    """A slow tone loses one sample, which moves it too little to trouble a predictor."""
    count, place = 800, rng.integers(200, 600)
    frequency, size = log_uniform(rng, 0.004, 0.03), rng.uniform(1.5, 6)
    scene = scenes.build(rng, [frequency], [size], 1, count + 1, 1, rng.uniform(24, 36), coin(rng))
    kept = np.arange(count + 1) != place
    return Case(scene.samples[kept], 1.0, 1.0, (scene.clean + scene.noise)[kept], jumps=(place,))


def untold_in_noise(rng):
    return told(any_tones(rng, 2, (40, 1500), (11, 22), (1.2, 15)), None)


def changing(rng, count=1024):
    """Notes that start, swell and glide, as in music."""
    m, clean = np.arange(count), np.zeros(count)
    for start in rng.uniform(-300, count - 100, rng.integers(2, 6)):
        t = np.maximum(m - start, 0)
        envelope = -np.expm1(-((t / log_uniform(rng, 5, 100)) ** 2)) * np.exp(
            -t / rng.uniform(100, 2000)
        )
        turns = log_uniform(rng, 0.01, 0.3) * t * (1 + rng.normal(0, 3e-5) * t)
        clean += log_uniform(rng, 1, 30) * envelope * np.cos(2 * np.pi * turns + sources.phase(rng))
    return told(sources.through_adc(rng, clean, rng.uniform(30, 60)))


def never_folded(rng):
    count = int(log_uniform(rng, 64, 3000))
    turns = np.arange(count) * log_uniform(rng, 0.005, 0.45) + rng.random()
    if coin(rng):
        turns = np.arange(count) / rng.integers(5, 40) + rng.random()
    tone = np.cos(2 * np.pi * turns)
    shapes = tone, np.sign(tone), tone + 0.5 * np.cos(4 * np.pi * turns), 0 * tone
    samples = shapes[rng.integers(4)] + rng.normal(0, log_uniform(rng, 0.003, 0.5), count)
    return Case(samples, rng.choice([None, None, 30.0, 1.5 * abs(samples).max()]), None, samples)


def stream(rng):
    """Tones that lose samples, give way to others, or are broken into; perhaps with glitches."""
    real = coin(rng)
    both = [
        scenes.anywhere(rng, 2, log_uniform(rng, 3, 30), rng.uniform(25, 45), 0.2, real, 3000)
        for _ in range(2)
    ]
    first, second = (scene.clean + scene.noise for scene in both)
    cut, change = rng.integers(1000, 2000), rng.integers(3)
    rests = (
        first[cut + rng.integers(1, 50) :],
        second[cut:],
        np.r_[second[: rng.integers(3, 400)] * rng.normal(), first[cut:]],
    )
    truth = np.r_[first[:cut], rests[change]]
    samples, valid = scenes.fold(truth, 1.0), np.ones(len(truth), bool)
    if coin(rng):
        valid = rng.random(len(truth)) > 0.01
        samples[~valid] = rng.uniform(-1, 1, np.sum(~valid))
    return StreamCase(samples, truth, valid)


def any_length(rng, least=24):
    return int(log_uniform(rng, least, 10_000))


def tones_of_any_length(rng):
    return told(any_tones(rng, 4, (24, 10_000)))


def noise_of_any_length(rng):
    """Band-limited noise, about 0 Hz or a carrier."""
    count, width = any_length(rng), log_uniform(rng, 0.01, 0.3)
    low = rng.uniform(0, 0.5 - width) * (rng.random() < 0.3)
    clean = sources.shaped_noise(rng, max(count, 200), lambda f: (low <= f) & (f <= low + width))
    clean = clean[:count] * log_uniform(rng, 0.7, 50)
    return told(sources.through_adc(rng, clean, rng.uniform(20, 65)))


def sweep_of_any_length(rng):
    scene = sources.sweep(rng, any_length(rng))
    if coin(rng):
        scene = sources.through_adc(rng, scene.clean.real, rng.uniform(25, 50))
    return told(scene)


def gentle(rng):
    """What unwrapping is right for: walks, edges, bumps, triangles and slow tones, in any noise."""
    count = any_length(rng)
    m, width = np.arange(count), log_uniform(rng, 1, count / 4)
    places = (m[:, None] - rng.uniform(0, count, rng.integers(1, 6))) / width
    sizes = rng.normal(size=places.shape[1])
    shapes = (
        np.cumsum(rng.normal(size=count)),
        np.cumsum(np.cumsum(rng.standard_t(3, count))),
        np.tanh(places) @ sizes,
        np.exp(-(places**2)) @ sizes,
        abs((m / (2 + width) + rng.random()) % 2 - 1),
        np.cos(m / width + sources.phase(rng)) * (1 + 0.5 * np.cos(m / count * rng.uniform(0, 20))),
    )
    clean = shapes[rng.integers(len(shapes))]
    clean = clean * rng.uniform(0.1, 0.75) / abs(np.diff(clean)).max()
    return told(sources.through_adc(rng, clean, rng.uniform(22, 60)))


def bursts(rng):
    """Tones that start and stop at once, and pulses whose edges may pass a fold."""
    count = any_length(rng, 100)
    m, clean = np.arange(count), np.zeros(count)
    for start in rng.uniform(0.1, 0.9, rng.integers(1, 4)) * count:
        t, size = np.maximum(m - start, 0), log_uniform(rng, 1, 20)
        if coin(rng):
            tone = np.cos(log_uniform(rng, 0.02, 1) * m + sources.phase(rng))
            clean += size * tone * (t > 0) * (t < rng.uniform(0.1, 1) * count)
        else:
            clean -= size * np.expm1(-t / log_uniform(rng, 1, 30)) * np.exp(-t / (0.1 * count))
    return told(sources.through_adc(rng, clean, rng.uniform(25, 55)))


def with_gaps(rng):
    """Any of several signals, of which runs and lone samples are missing, made up or wild."""
    make = [any_tones, any_tones, sources.any_bandlimited, sources.ring_down][rng.integers(4)]
    case = told(make(rng))
    count, damage = len(case.samples), rng.integers(4)
    case.valid = rng.random(count) > log_uniform(rng, 0.001, 0.1) * (damage == 0)
    for _ in range(rng.integers(0 if damage == 0 else 1, 4)):
        length = 1 if damage == 3 else int(log_uniform(rng, 5, count / 5))
        case.valid[(start := rng.integers(count - length)) : start + length] = False
    case.samples[~case.valid] = (np.nan, np.nan, 0, -9999)[damage]
    case.given, case.options = rng.choice([1.0, 1.0, None]), {"nan_policy": "omit"}
    return case


def _told(make):
    return lambda rng: told(make(rng))


STEADY = {
    "tones": _told(any_tones),
    "short": _told(sources.short),
    "round": _told(sources.on_a_fraction),
    "bandlimited": _told(sources.any_bandlimited),
    "sweep": _told(sources.sweep),
    "pulses": _told(sources.pulses),
    "switched_on": _told(sources.switched_on),
    "ring_down": _told(sources.ring_down),
    "dropout": _told(sources.with_dropout),
    "cluster": _told(scenes.noisy_cluster),
    **{
        make.__name__: make
        for make in (
            in_heavy_noise, huge, slow, barely_folded, few_bits, shaped_noise, on_fractions,
            wrong_step, glitched, rough, rough_with_jumps, dropped, slipped_clock,
            untold_in_noise, close_jumps, exact_cycle, changing, never_folded, stream,
            tones_of_any_length, noise_of_any_length, sweep_of_any_length, gentle, bursts,
            with_gaps,
        )
    },
}  # fmt: skip
CHANGING = {
    make.__name__: _told(make)
    for make in (
        moving.any_sinc_burst, moving.heartbeat, moving.shaft, moving.steady_ramp,
        moving.clean_ring_down, moving.cornered,
    )
}  # fmt: skip
"""Those whose spectrum does not stay the same."""
REAL_WORLD, INSTRUMENTS = (
    {make.__name__: _told(partial(real_world.record, make)) for make in module.MAKERS}
    for module in (real_world, instruments)
)
SETS = {
    "steady": STEADY,
    "changing": CHANGING,
    "real_world": REAL_WORLD,
    "instruments": INSTRUMENTS,
}
ALL = {name: make for families in SETS.values() for name, make in families.items()}


def draw(family, seed):
    return ALL[family](np.random.default_rng([seed, *family.encode()]))
