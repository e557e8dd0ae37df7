"""Lines that only a whole model finds: a few periods, damped modes, close pairs and long gaps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import field
import modlse
from strategies import gaussian, generators, scales, seeded

WAVEFORMS = {
    "square": lambda turn: 1.0 * (turn < 0.5),
    "pulses": lambda turn: 1.0 * (turn < 0.08),
    "sawtooth": lambda turn: turn,
    "rectified": lambda turn: abs(np.sin(np.pi * turn)),
}


def lines_of(samples, **options):
    return modlse.estimate(samples, np.inf, rate=len(samples), **options)


def codes(found):
    return [note.code for note in found.notes]


def periodic(rng, shape, periods, count, noise=0.01):
    turn = (periods * np.arange(count) / count + rng.random()) % 1
    return WAVEFORMS[shape](turn) + rng.normal(0, noise, count)


def damped(rng, bins, count, real):
    """With the decay of each mode, in nepers over the record."""
    decays = rng.uniform(1, 12, len(bins))
    waves = np.exp(np.outer(np.arange(count) / count, 2j * np.pi * bins - decays))
    clean = waves @ np.exp(2j * np.pi * rng.random(len(bins)))
    return clean.real if real else clean, decays


@pytest.mark.parametrize("shape", WAVEFORMS)
@pytest.mark.parametrize(("periods", "count"), [(2.2, 700), (3.4, 3000), (5.7, 50_000)])
def test_a_few_periods_have_their_fundamental(shape, periods, count):
    samples = periodic(np.random.default_rng(0), shape, periods, count)
    found = lines_of(samples)
    assert abs(found.frequencies[0] - periods) < min(0.02, 5 * found.frequency_std[0])
    assert found.noise_std < 0.25 * samples.std()


def test_a_spur_beside_a_harmonic_series_is_a_line_too():
    samples = periodic(np.random.default_rng(1), "rectified", 1.7, 2000, 0.001)
    found = lines_of(samples + 0.002 * np.cos(2 * np.pi * 611.3 * np.arange(2000) / 2000))
    spur = abs(found.frequencies - 611.3).argmin()
    assert (found.frequencies[0], abs(found.amplitudes[spur])) == pytest.approx((1.7, 0.002), 0.05)


def test_a_lone_pulse_has_no_fundamental():
    m = np.arange(2000) - 1040
    pulse = np.where(m > 0, np.exp(-abs(m) / 30), 0) + np.random.default_rng(0).normal(
        0, 0.01, 2000
    )
    found = lines_of(pulse)
    assert codes(found)[-1] == "structure"
    assert len(found.frequencies) <= 1


def test_one_cycle_with_weak_harmonics_is_within_its_error_bar():
    rng, scores = np.random.default_rng(2), []
    for _ in range(40):
        x = np.cos(2 * np.pi * np.arange(1024) / 1024 + field.phase(rng))
        found = lines_of(x + 2e-4 * x**2 + 1e-3 * x**3 + rng.normal(0, 2.4e-4, 1024))
        scores.append((found.frequencies[0] - 1) / found.frequency_std[0])
    assert np.abs(scores).max() < 4
    assert np.std(scores) > 0.4


def test_a_random_walk_is_seldom_given_lines():
    rng = np.random.default_rng(3)
    walks = np.cumsum(rng.normal(size=(100, 600)), axis=1)
    assert sum(len(lines_of(walk).frequencies) > 0 for walk in walks) <= 3


@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
@pytest.mark.parametrize(("modes", "noise"), [(5, 0), (10, 1e-3), (20, 1e-4), (20, 0)])
def test_damped_modes_are_found_with_their_decays(modes, noise, real):
    rng = np.random.default_rng(4)
    for _ in range(5):
        bins = 5 * np.arange(1, modes + 1) + rng.uniform(-0.8, 0.8, modes)
        clean, decays = damped(rng, bins, 512, real)
        found = lines_of(clean + noise * gaussian(rng, 512, real))
        order = np.argsort(found.frequencies)
        assert len(order) == modes
        assert all(abs(found.frequencies[order] - bins) < 5 * found.frequency_std[order] + 1e-9)
        assert all(abs(found.decays[order] - decays) < 5 * found.decay_std[order] + 1e-9)
        assert not found.notes


def test_a_short_ring_down_has_its_line():
    rng = np.random.default_rng(5)
    for count in rng.integers(40, 81, 40):
        t, cycles = np.arange(count) / count, rng.uniform(3, 6)
        fringe = 0.4 * np.exp(-2 * t) * np.cos(2 * np.pi * cycles * t + field.phase(rng))
        found = lines_of(0.5 + fringe + rng.normal(0, 0.03, count))
        assert found.frequencies[0] == pytest.approx(cycles, abs=0.3)


def test_a_weak_close_pair_is_two_lines_within_their_error_bars():
    rng, scores = np.random.default_rng(6), []
    for first in rng.uniform(20, 160, 60):
        bins = first + np.array([0, 0.8])
        phases = 2 * np.pi * (np.outer(np.arange(400) / 400, bins) + rng.random(2))
        found = lines_of(np.cos(phases).sum(axis=1) + rng.normal(0, 0.6, 400))
        if len(found.frequencies) == 2:
            order = np.argsort(found.frequencies)
            scores.append((found.frequencies[order] - bins) / found.frequency_std[order])
    assert len(scores) >= 55
    assert np.std(scores) == pytest.approx(1, abs=0.25)


def test_forty_tones_anywhere_are_found():
    rng = np.random.default_rng(7)
    bins = rng.uniform(3, 253, 40)
    phases = 2 * np.pi * (np.outer(np.arange(512) / 512, bins) + rng.random(40))
    found = lines_of(np.cos(phases).sum(axis=1) + rng.normal(0, 0.01, 512))
    assert np.sum(abs(np.subtract.outer(bins, found.frequencies)).min(axis=1) < 0.1) >= 38


def two_visits(rng, noise):
    m, bins = np.arange(1000), rng.uniform(50, 400)
    samples = np.cos(2 * np.pi * bins * m / 1000 + field.phase(rng)) + rng.normal(0, noise, 1000)
    return bins, lines_of(np.where(abs(m - 500) < 470, np.nan, samples), nan_policy="omit")


def test_a_line_on_the_wrong_fringe_says_so_and_its_error_bar_allows_for_it():
    rng = np.random.default_rng(8)
    results = [two_visits(rng, 0.3) for _ in range(40)]
    wrong = [(bins, found) for bins, found in results if abs(found.frequencies[0] - bins) > 0.4]
    assert len(wrong) >= 3
    for bins, found in wrong:
        assert abs(found.frequencies[0] - bins) < 6 * found.frequency_std[0]
        assert "fringes" in codes(found)
        assert "reliable counts, but a frequency may be" in repr(found).splitlines()[0]


def test_a_line_on_a_sure_fringe_says_nothing():
    bins, found = two_visits(np.random.default_rng(9), 0.003)
    assert abs(found.frequencies[0] - bins) < 4 * found.frequency_std[0] < 1e-3
    assert codes(found) == ["missing"]


def test_a_signal_that_is_not_lines_says_so_in_its_first_line():
    rng = np.random.default_rng(10)
    levels = np.repeat(rng.normal(size=60), rng.integers(5, 60, 60))
    found = lines_of(levels + rng.normal(0, 0.01, len(levels)))
    assert (found.reliable, codes(found)) == (True, ["structure"])
    assert "but the lines leave most of the signal" in repr(found).splitlines()[0]
    assert not lines_of(field.noise_alone(rng, "gently low-pass").samples).notes


def any_record(rng, count, real):
    t = np.arange(count) / count
    rate = complex(rng.uniform(-40, 10), rng.uniform(-3, 3) * count * rng.choice([1, 0.01]))
    parts = [
        np.exp(rate * t),
        np.exp(1j * rng.uniform(0, count) * t * t),
        np.cumsum(np.cumsum(gaussian(rng, count, False))),
        np.sinc((t - rng.random()) * count / rng.uniform(1, 20)),
        (t * rng.uniform(0.5, 9)) % 1 < rng.random(),
        np.arange(count) == rng.integers(count),
        gaussian(rng, count, False),
    ]
    sizes = 10 ** rng.uniform(-4, 0, len(parts)) * (rng.random(len(parts)) < 0.4)
    record = sum(
        size * part / max(abs(part).max(), 1) for size, part in zip(sizes, parts, strict=True)
    )
    return (record.real if real else record) + rng.choice([0, 5])


@seeded
@given(generators, st.integers(16, 1200), st.booleans(), st.booleans(), scales)
def test_the_model_leaves_no_more_than_the_samples_own_variance(rng, count, real, has_gap, scale):
    samples = any_record(rng, count, real)
    if has_gap and count > 60:
        samples[count // 3 : count // 2] = np.nan
    found = lines_of(scale * samples, nan_policy="omit")
    counts = np.isfinite(samples)
    counts[found.glitches] = False
    left = np.mean(abs(samples - found.model() / scale)[counts] ** 2)
    assert left <= samples[counts].var() * 1.001 + 1e-20


@pytest.mark.parametrize("seed", range(4))
def test_a_crowd_that_does_not_die_away_is_no_colour(seed):
    rng = np.random.default_rng(seed)
    bins = np.cumsum(rng.uniform(2.5, 4, 24))
    poles = 2j * np.pi * bins - rng.uniform(-0.3, 0.3, len(bins))
    clean = np.exp(np.outer(np.arange(300) / 300 - 0.5, poles)) @ np.exp(1j * rng.uniform(0, 7, 24))
    found = lines_of(clean.real + rng.normal(0, 1e-3, 300))
    assert np.sort(found.frequencies) == pytest.approx(bins, abs=0.01)
