"""Signals that burst, rest or turn corners, and thresholds that must stand."""

from functools import partial

import numpy as np
import pytest

import changing
import modlse


@pytest.mark.parametrize(
    ("make", "exact", "reliable"),
    [
        (partial(changing.sinc_burst, oversampling=3, peak=10, noise=0.03), 0.9, 0.75),
        (partial(changing.sinc_burst, oversampling=5, peak=4, noise=0.1), 0.95, 0.85),
        (partial(changing.sinc_burst, oversampling=2, peak=10, noise=0.005), 0.9, 0.5),
        (changing.heartbeat, 1, 0.95),
        (changing.shaft, 1, 0.95),
        (changing.steady_ramp, 1, 1),
        (changing.clean_ring_down, 0.9, 0.7),
        (changing.cornered, 0.95, 0.75),
    ],
)
def test_a_signal_that_changes_is_unfolded_and_vouched_for(make, exact, reliable):
    rng = np.random.default_rng(1)
    batch = [make(rng) for _ in range(20)]
    found = [modlse.unfold(scene.samples, scene.threshold, effort=0.1) for scene in batch]
    is_exact = np.array([s.is_unfolded_by(f.samples) for s, f in zip(batch, found, strict=True)])
    is_reliable = np.array([each.reliable for each in found])
    assert not any(is_reliable & ~is_exact)
    assert is_exact.mean() >= exact
    assert is_reliable.mean() >= reliable


def test_the_angle_of_a_clean_chirp_has_no_missing_samples():
    angle = 500 * (np.arange(2500) / 1e4) ** 2
    found = modlse.unfold(np.angle(np.exp(1j * angle)), np.pi)
    assert found.reliable
    assert not len(found.glitches)
    assert np.ptp(found.samples - angle) < 1e-9


def test_a_steady_slope_is_the_least_that_fits():
    found = modlse.unfold(modlse.fold(2.6 * np.arange(500) + 0.1 * np.sin(np.arange(500)), 1), 1)
    assert np.mean(np.diff(found.samples)) == pytest.approx(0.6, abs=0.001)


def test_a_small_signal_that_was_saved_as_unsigned_is_unwrapped():
    noise = np.random.default_rng(1).normal(0, 2, 3000)
    codes = np.round(2500 * np.sin(0.071 * np.arange(3000)) + noise).astype(int).astype(np.uint16)
    found = modlse.estimate(codes)
    assert found.reliable
    assert abs(found.amplitudes) == pytest.approx([2500], abs=1)


def test_the_threshold_of_an_encoder_at_a_steady_speed_stands():
    m = np.arange(2500)
    position = np.round(
        512 * m + 10 * np.sin(np.pi * m / 4) + np.random.default_rng(1).normal(size=2500)
    )
    found = modlse.unfold(position % 4096, 2048)
    assert found.threshold == 2048
    assert np.ptp(found.samples - position) == 0


def test_blows_on_a_quiet_floor_are_no_folds():
    samples, near = np.random.default_rng(4).normal(0.02, 3e-4, 12_000), np.arange(-40, 41)
    for place, delay in (300, 0.05), (7000, 0.2):
        samples[place + near] -= 15 * np.sinc(near - delay) * np.exp(-abs(near) / 25)
    found = modlse.unfold(samples)
    assert found.threshold is None
    assert np.array_equal(found.samples, samples)


def test_a_faint_spur_at_half_the_rate_is_no_tie():
    m = np.arange(1500)
    signal = (
        2 * np.sin(0.037 * m) + 0.002 * (-1) ** m + np.random.default_rng(1).normal(0, 1e-3, 1500)
    )
    assert modlse.unfold(modlse.fold(signal, 1), 1).reliable


@pytest.mark.parametrize("start", [0.4, 1.1, 2.0, 2.9])
def test_a_tone_that_starts_with_a_jump_of_several_folds_keeps_its_baseline_or_is_doubted(start):
    m = np.arange(1000)
    signal = 9 * np.cos(0.04 * (m - 400) + start) * (m >= 400)
    signal += np.random.default_rng(2).normal(0, 0.01, 1000)
    found = modlse.unfold(modlse.fold(signal, 1), 1, effort=0.1)
    assert not found.reliable or np.ptp(found.samples - signal) < 1e-9
    assert np.ptp((found.samples - signal)[420:]) < 1e-9


@pytest.mark.parametrize(("start", "is_sure"), [(0.0, True), (2.0, False), (-1.0, False)])
def test_a_jump_of_whole_folds_is_doubted_for_the_baselines_on_its_two_sides(start, is_sure):
    m = np.arange(1000)
    signal = (m >= 450) * 4.8 * np.sin(0.12 * (m - 449.5) + np.arcsin(start / 2.4))
    signal += np.random.default_rng(2).normal(0, 0.02, 1000)
    assert modlse.unfold(modlse.fold(signal, 1), 1, effort=0.1).reliable == is_sure
