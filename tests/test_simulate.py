import numpy as np
import pytest
from scipy.signal import fftconvolve

import modlse
from modlse import simulate

SLOW = simulate.tones([0.003, 0.0071], [9, 2j], 4000)


def test_tones_follow_the_convention():
    time = np.arange(50) / 8000
    real = simulate.tones([440], [3 * np.exp(0.4j)], 50, rate=8000, real=True)
    np.testing.assert_allclose(real, 3 * np.cos(2 * np.pi * 440 * time + 0.4), atol=1e-12)
    np.testing.assert_allclose(simulate.tones(0.25, 2, 3), [2, 2j, -2], atol=1e-15)


def test_the_ideal_converter_is_the_fold():
    np.testing.assert_array_equal(simulate.modulo_adc(SLOW, 0.7), modlse.fold(SLOW, 0.7))


@pytest.mark.parametrize("signal", [SLOW, SLOW.real])
def test_snr_is_that_of_the_noisy_folded_samples(signal):
    samples = simulate.modulo_adc(signal, 1, snr_db=3, rng=1)
    noise = samples - modlse.fold(signal, 1)
    assert np.mean(abs(samples) ** 2) / np.mean(abs(noise) ** 2) == pytest.approx(2, rel=0.05)
    np.testing.assert_array_equal(samples, simulate.modulo_adc(signal, 1, snr_db=3, rng=1))


def test_only_noise_after_the_fold_leaves_the_range():
    before = simulate.modulo_adc(SLOW, 1, noise_before=0.1, rng=0)
    after = simulate.modulo_adc(SLOW, 1, noise_after=0.1, rng=0)
    assert abs(before.real).max() <= 1 < abs(after.real).max()
    assert np.std(modlse.fold(before - SLOW, 1)) == pytest.approx(0.1, rel=0.05)


def test_the_quantiser_has_its_cells_and_saturates():
    levels = simulate.quantise([-9, -0.6, -0.1, 0, 0.5, 1 + 9j], 1, 2)
    np.testing.assert_array_equal(levels.real, [-0.75, -0.75, -0.25, 0.25, 0.75, 0.75])
    assert levels[-1].imag == 0.75
    assert len(np.unique(simulate.modulo_adc(SLOW.real, 1, bits=5))) == 32


def test_a_conventional_converter_clips_each_part():
    np.testing.assert_array_equal(simulate.clipping_adc([3 - 0.5j, -4j], 1), [1 - 0.5j, -1j])


def test_hysteresis_shortens_the_step_and_remembers():
    samples = simulate.modulo_adc([0.9, 1.1, 0.9, 0.7], 1, hysteresis=0.2)
    np.testing.assert_allclose(samples, [0.9, -0.7, -0.9, 0.7])
    counts = (SLOW - simulate.modulo_adc(SLOW, 1, hysteresis=0.2)) / 1.8
    np.testing.assert_allclose(counts, np.round(counts), atol=1e-12)


def test_a_wrong_step_is_a_fold_at_another_threshold():
    samples = simulate.modulo_adc(SLOW, 1, step_error=0.0625)
    np.testing.assert_array_equal(samples, modlse.fold(SLOW, 1.0625))


def test_a_sample_during_a_reset_lies_part_of_the_way_down():
    rising = np.array([0.7, 1.1, 1.5])  # crosses a quarter of an interval before sample 1
    for sign in (1, -1):
        samples = simulate.modulo_adc(sign * rising, 1, reset_time=0.5)
        np.testing.assert_allclose(sign * samples, [0.7, 0.1, -0.5])


def test_measures():
    assert simulate.nmse([1.1, 0], [1, 0]) == pytest.approx(0.01)
    assert simulate.r_snr([1.1, 0], [1, 0]) == pytest.approx(40)
    assert simulate.is_success([1100, 0.09, 1j], [1000, 0, 1j])
    assert not simulate.is_success([1000, 0.11, 1j], [1000, 0, 1j])
    assert not simulate.is_success([1000, 0, 1], [1000, 0, 1j])


@pytest.mark.parametrize(
    "bad",
    [
        {"snr_db": 0},
        {"bits": 0},
        {"hysteresis": 2},
        {"reset_time": -1},
        {"noise_after": np.nan},
        {"level_errors": [0, 1]},
        {"time_constant": 99},
        {"most_folds": -1},
        {"rail": 0},
    ],
)
def test_a_bad_setting_is_named(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        simulate.modulo_adc(SLOW, 1, **bad)


@pytest.mark.parametrize("noise", ["noise_before", "noise_after"])
def test_an_unfolding_is_right_up_to_a_constant(noise):
    samples = simulate.modulo_adc(SLOW, 1, rng=0, **{noise: 0.1})
    unfolded = SLOW + modlse.fold(samples - SLOW, 1) + 6j
    assert simulate.is_unfolded(unfolded, samples, SLOW, 1)
    unfolded[7] += 2j
    assert not simulate.is_unfolded(unfolded, samples, SLOW, 1)


@pytest.mark.parametrize(("reset", "pole"), [(3.3, 0), (0, 1.2), (0.7, 0.9)])
def test_a_slow_fold_equals_the_counts_through_its_filter(reset, pole):
    fine = 200
    signal = simulate.tones(0.004, 9, 600 * fine, rate=fine, real=True) - 8.5
    times = np.arange(40 * fine) / fine
    ramp = times < reset if reset else times == 0
    kernel = np.convolve(ramp, np.exp(-times / pole) if pole else [1.0])
    taken = fftconvolve(signal - modlse.fold(signal, 1), kernel / kernel.sum())[: len(signal)]
    samples = simulate.modulo_adc(signal[::fine], 1, reset_time=reset, time_constant=pole)
    np.testing.assert_allclose(samples, (signal - taken)[::fine], atol=0.03)


def test_levels_directions_and_parts_have_errors_of_their_own():
    swing = np.array([0.0, 2.0, 4.0, 2.0, 0.0, -2.0])
    uneven = simulate.modulo_adc(swing, 1, level_errors=[0.1, 0, 0.2])
    np.testing.assert_allclose(uneven, [0, -0.2, 0, -0.2, 0, -0.1], atol=1e-12)
    creeping = simulate.modulo_adc(swing, 1, down_step_error=0.05)
    np.testing.assert_allclose(creeping, [0, 0, 0, 0.1, 0.2, 0.3], atol=1e-12)
    parts = simulate.modulo_adc(swing * (1 + 1j), 1, q_step_error=0.05)
    np.testing.assert_allclose(parts, -0.05j * swing, atol=1e-12)


def test_a_circuit_runs_out_of_folds_and_then_clips():
    samples = simulate.modulo_adc([2.5, 3.2, 9.0, -9.0], 1, most_folds=1, rail=1.5)
    np.testing.assert_allclose(samples, [0.5, 1.2, 1.5, -1.5])
