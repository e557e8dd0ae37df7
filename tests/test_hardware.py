"""Folding circuits with a wrong step, glitches and dropped data."""

import numpy as np
import pytest

import modlse
import scenes

each_kind = pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])


def two_tones(count, real=True, seed=0, cycles=0.0313):
    scene = scenes.build(
        np.random.default_rng(seed), [cycles, 0.0719], [7, 0.5], 1, count, 1, 32, real
    )
    return scene.samples


def logged(cycles, stretches=6, seed=0):
    """Unsigned codes of one tone from a rough circuit, whose logger drops data every so often."""
    rng = np.random.default_rng(seed)
    lengths = rng.integers(200, 240, stretches)
    skipped = np.cumsum(rng.uniform(0.15, 0.85, stretches) / cycles).round()
    times = np.arange(lengths.sum()) + np.repeat(skipped, lengths)
    folded = scenes.fold(7000 * np.cos(2 * np.pi * cycles * times), 1070) + rng.normal(
        0, 30, len(times)
    )
    codes = folded - 80 * np.maximum(folded / 1070, 0) ** 4
    caught = rng.random(len(times)) < 0.01
    codes[caught] = rng.uniform(-1400, 1000, caught.sum())
    return np.round(codes + 1480).astype(np.uint16), np.cumsum(lengths)[:-1]


@pytest.mark.parametrize("threshold", [1000, None])
@pytest.mark.parametrize("cycles", [0.012, 0.05, 0.17])
def test_a_rough_circuit(cycles, threshold):
    rng = np.random.default_rng(1)
    for scene in (scenes.rough_hardware(rng, cycles) for _ in range(10)):
        found = modlse.estimate(scene.samples, threshold)
        assert found.frequencies[0] == pytest.approx(scene.frequencies[0], abs=0.05 / 220)
        assert abs(found.amplitudes[0]) == pytest.approx(abs(scene.amplitudes[0]), rel=0.05)
        assert all(abs(found.amplitudes[1:]) < 400)


@each_kind
@pytest.mark.parametrize("entry", [modlse.estimate, modlse.unfold])
@pytest.mark.parametrize("given", [0.9, 0.97, 1.07, None])
def test_the_true_step_is_measured_and_reported(given, entry, real):
    found = entry(two_tones(1000, real), given)
    assert found.reliable
    assert found.threshold == pytest.approx(1, abs=0.004)
    assert any("measured" in note for note in found.notes)


@each_kind
def test_a_right_threshold_is_kept_exactly(real):
    for seed in range(30):
        found = modlse.estimate(two_tones(300, real, seed), 1.0)
        assert (found.threshold, found.notes) == (1.0, ())


@pytest.mark.parametrize("threshold", [20, None])
def test_samples_that_were_never_folded(threshold):
    signal = 3 * np.cos(0.4 * np.arange(500)) + np.random.default_rng(2).normal(0, 0.02, 500)
    found = modlse.estimate(signal, threshold)
    assert found.reliable
    assert np.array_equal(found.unfolded, signal)
    assert abs(found.amplitudes) == pytest.approx([3], abs=0.01)
    assert any("never folded" in note for note in found.notes)


@each_kind
@pytest.mark.parametrize("entry", [modlse.estimate, modlse.unfold])
def test_glitches_are_listed(entry, real):
    samples, places = two_tones(800, real), [57, 301, 640]
    samples[places] = scenes.fold(samples[places] + np.array([0.9, -0.6, 0.4]), 1)
    found = entry(samples, 1.0)
    assert found.reliable
    assert list(found.glitches) == places


def test_glitches_are_left_out_of_the_fit():
    samples = two_tones(800)
    clean = modlse.estimate(samples, 1.0)
    samples[::97] = 0.8
    found = modlse.estimate(samples, 1.0)
    assert found.noise_std == pytest.approx(clean.noise_std, rel=0.03)
    assert found.amplitudes == pytest.approx(clean.amplitudes, abs=1e-3)


@each_kind
@pytest.mark.parametrize("dropped", [1, 9, 100])
def test_a_jump_in_time_is_found(dropped, real):
    samples = np.delete(two_tones(700, real), np.arange(300, 300 + dropped))
    whole = modlse.estimate(samples, 1.0)
    assert not whole.reliable
    assert whole.jumps == pytest.approx([300], abs=2)
    parts = modlse.estimate_segments(samples, 1.0)
    assert [part.start for part in parts] == [0, *whole.jumps]
    for part in parts:
        assert part.reliable
        assert abs(part.amplitudes) == pytest.approx([7, 0.5], abs=0.01)


@pytest.mark.parametrize("threshold", [1000, None])
@pytest.mark.parametrize("cycles", [0.011, 0.031, 0.052])
def test_a_rough_circuit_whose_logger_drops_data(cycles, threshold):
    codes, jumps = logged(cycles)
    whole = modlse.estimate(codes, threshold)
    assert not whole.reliable
    assert whole.jumps == pytest.approx(jumps, abs=4)
    for found in [whole, *modlse.estimate_segments(codes, threshold)]:
        assert found.frequencies[0] == pytest.approx(cycles, abs=0.05 / 220)
        assert abs(found.amplitudes[0]) == pytest.approx(7000, rel=0.05)


def test_slow_tones_show_no_jump():
    rng = np.random.default_rng(3)
    for interval in [0.014, 0.024] * 10:
        assert modlse.estimate(scenes.three_tones(rng, interval).samples, 1.0).reliable
