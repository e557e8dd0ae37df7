"""What the circuit knows: its fold flag, and the low bits of its counter."""

import numpy as np
import pytest

import modlse
from hint_table import pulses
from modlse_rs import fold_counts


def flags_of(counts):
    return np.diff(counts, prepend=counts[0]) != 0


def noisy_tone(seed, noise, real=True, count=1000):
    """The folded samples, and their counts."""
    rng = np.random.default_rng(seed)
    signal = 9 * np.exp(1j * (0.031 * np.arange(count) + seed)) + rng.normal(
        0, noise, (count, 2)
    ) @ [1, 1j]
    signal = signal.real if real else signal
    return modlse.fold(signal, 1), fold_counts(signal, 1)


def is_exact(found, counts):
    return len(np.unique(found.counts - counts)) == 1


def steep_pulses(seed):
    signal = pulses(np.random.default_rng(seed), 3)
    return modlse.fold(signal, 1), fold_counts(signal, 1)


def test_flags_unfold_pulses_that_step_by_more_than_a_fold():
    records = [steep_pulses(seed) for seed in range(4)]
    assert not any(is_exact(modlse.unfold(z, 1.0, effort=0.1), n) for z, n in records)
    assert all(
        is_exact(modlse.unfold(z, 1.0, effort=0.1, events=flags_of(n)), n) for z, n in records
    )


@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
def test_two_bits_of_a_counter_unfold_noise_of_a_quarter_of_a_fold(real):
    samples, counts = noisy_tone(0, 0.55, real)
    assert not modlse.unfold(samples, 1.0, effort=0.02).reliable
    low = counts % 4 if real else counts.real % 4 + 1j * (counts.imag % 4)
    found = modlse.estimate(samples, 1.0, counter=(low, 2))
    assert found.reliable
    assert is_exact(found, counts)
    assert (found.threshold, len(found.frequencies)) == (1, 1)
    assert abs(found.amplitudes[0]) == pytest.approx(9, abs=0.1)


def test_a_counter_breaks_the_tie_of_a_tone_on_a_quarter_of_the_rate():
    signal = 2.7 * np.cos(np.pi / 2 * np.arange(400) + 0.4) + np.random.default_rng(0).normal(
        0, 0.01, 400
    )
    samples, counts = modlse.fold(signal, 1), fold_counts(signal, 1)
    assert not is_exact(modlse.unfold(samples, 1.0, effort=0.05), counts)
    assert is_exact(modlse.unfold(samples, 1.0, effort=0.05, counter=(counts % 8, 3)), counts)


@pytest.mark.parametrize("fault", ["a few", "stuck", "late", "random"])
def test_wrong_hints_do_no_harm(fault):
    rng = np.random.default_rng(1)
    samples, counts = noisy_tone(1, 0.05)
    random = rng.integers(0, 4, len(counts))
    told = {
        "a few": np.where(rng.random(len(counts)) < 0.01, random, counts),
        "stuck": 0 * counts,
        "late": np.roll(counts, 1),
        "random": random,
    }[fault]
    for hint in ({"events": flags_of(told)}, {"counter": (told % 4, 2)}):
        found = modlse.unfold(samples, 1.0, **hint)
        assert found.reliable
        assert is_exact(found, counts)


def test_a_counter_that_errs_in_heavy_noise_is_not_vouched_for():
    samples, counts = noisy_tone(2, 0.4)
    found = modlse.unfold(
        samples, 1.0, effort=0.05, counter=((counts + (np.arange(1000) % 40 == 7)) % 4, 2)
    )
    assert not found.reliable or np.ptp(np.delete(found.counts - counts, found.glitches)) == 0
    assert modlse.unfold(samples, 1.0, effort=0.05, counter=(counts % 4, 2)).reliable


def test_many_records_and_segments_each_get_their_own_hints():
    samples, counts = zip(*(noisy_tone(seed, 0.55) for seed in range(3)), strict=True)
    found = modlse.estimate_many(samples, 1.0, counter=(np.mod(counts, 4), 2))
    assert all(map(is_exact, found, counts))
    noise = np.random.default_rng(0).uniform(-4, 4, 400)
    joined = np.r_[samples[0], modlse.fold(noise, 1), samples[1]]
    low = np.r_[counts[0], fold_counts(noise, 1), counts[1]] % 4
    parts = modlse.estimate_segments(joined, 1.0, counter=(low, 2), effort=0.1)
    assert [abs(part.amplitudes[0]) for part in parts] == pytest.approx([9, 9], abs=0.1)


@pytest.mark.parametrize(
    ("known", "cause"),
    [
        ({"events": np.ones(5, bool)}, "events must be one for each sample"),
        ({"events": np.full(64, 2)}, "events must be True or False"),
        ({"counter": np.zeros(64)}, "counter must be a pair"),
        ({"counter": (np.zeros(64), 0)}, "1 to 32 bits"),
        ({"counter": (np.full(64, 0.5), 2)}, "whole numbers, but entry 0"),
        ({"counter": (np.full(64, np.nan), 2)}, "whole numbers, but entry 0"),
        ({"counter": (np.full(64, 1j), 2)}, "real, as the samples are"),
        ({"counter": (np.zeros(64), 2), "threshold": None}, "threshold must be given"),
        ({"events": np.zeros(64), "method": "hod"}, "events are for method 'auto'"),
    ],
)
def test_a_bad_hint_is_named(known, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        modlse.estimate(noisy_tone(0, 0.01, count=64)[0], **{"threshold": 1.0} | known)
