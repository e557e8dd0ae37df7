"""A converter's figures, against closed forms."""

import pickle

import numpy as np
import pytest

import modlse
from commands import hopeless, run, saved

COUNT = 4096


def distorted(cycles, real=True, seed=0, noise=0.005):
    """A tone of 30 thresholds, with its second and third harmonics at -80 and -60 dB."""
    rng = np.random.default_rng(seed)
    turns = 2j * np.pi * (np.outer(np.arange(COUNT) * cycles, [1, 2, 3]) + rng.random(3))
    signal = np.exp(turns) @ [30, 0.003, 0.03] + rng.normal(0, noise, (COUNT, 2)) @ [1, 1j]
    return modlse.fold(signal.real if real else signal, 1.0)


@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
@pytest.mark.parametrize("cycles", [0.0371, 0.2813, 0.4409, 331 / COUNT])
def test_the_figures_equal_their_closed_forms_wherever_the_harmonics_alias(cycles, real):
    found = modlse.estimate(distorted(cycles, real), 1.0).metrics()
    noise, harmonics = 2 * 0.005**2 / 30**2, 1e-8 + 1e-6
    truth = -10 * np.log10([noise, noise + harmonics, 1e-6, harmonics])
    figures = found.snr_db, found.sinad_db, found.sfdr_db, -found.thd_db
    assert figures == pytest.approx(truth, abs=0.3)
    assert found.enob == pytest.approx((found.sinad_db - 1.761) / 6.0206, abs=1e-3)
    assert (found.full_scale, found.bits_gained) == pytest.approx((60, np.log2(30)), rel=1e-4)
    assert found.reliable


@pytest.mark.parametrize("unit", [1e-150, 1.0, 1e150])
def test_an_ideal_quantiser_has_its_own_bits_and_those_that_folding_gains(unit):
    folded = modlse.fold(32 * np.cos(0.7123 * np.arange(COUNT)), 1.0)
    found = modlse.estimate((np.floor(folded * 128) + 0.5) / 128 * unit, unit).metrics()
    assert (found.enob, found.bits_gained) == pytest.approx((8 + 5, 5), abs=0.05)


def test_glitches_and_gaps_are_left_out():
    clean, spoilt = distorted(0.0371), distorted(0.0371)
    spoilt[[700, 2900]], spoilt[1500:1600] = modlse.fold(spoilt[[700, 2900]] + 0.6, 1.0), np.nan
    first, second = (
        modlse.estimate(own, 1.0, nan_policy="omit").metrics() for own in (clean, spoilt)
    )
    assert (second.snr_db, second.sfdr_db) == pytest.approx((first.snr_db, first.sfdr_db), abs=0.1)


def test_another_tone_is_a_spur_and_no_distortion():
    m = np.arange(COUNT)
    signal = 0.5 * np.cos(0.31 * m) + 0.005 * np.cos(1.111 * m)
    spectrum = modlse.estimate(signal + np.random.default_rng(0).normal(0, 1e-5, COUNT), 1.0)
    found = pickle.loads(pickle.dumps(spectrum)).metrics()
    assert (found.sfdr_db, found.snr_db, found.bits_gained) == pytest.approx((40, 40, 0), abs=0.05)
    assert found.thd_db < -75


def test_with_no_line_there_are_none():
    with pytest.raises(ValueError, match="a line"):
        modlse.estimate(np.zeros(64), 1.0).metrics()


def test_the_command_prints_them_and_says_when_they_are_in_doubt(empty_folder):
    arguments = "--threshold", 1, "--metrics", "--effort", 0.01
    outcome = run("estimate", saved("in.npy", distorted(0.0371)), *arguments)
    assert float(outcome.out.split("SFDR ")[1][:5]) == pytest.approx(60, abs=0.1)
    assert "full scale of 60" in outcome.out
    assert "NOT RELIABLE" not in outcome.out
    metrics = run("estimate", "in.npy", *arguments, "--json").json["metrics"]
    assert (metrics["sfdr_db"], metrics["reliable"]) == (pytest.approx(60, abs=0.1), True)
    doubtful = run("estimate", saved("tie.npy", distorted(0.25)), *arguments)
    assert (doubtful.status, doubtful.out.count("NOT RELIABLE")) == (1, 2)
    assert (
        run("estimate", saved("no.npy", hopeless()), *arguments, "--json").json["metrics"] is None
    )


def test_a_dead_row_has_no_bits():
    row = modlse.fold(5 * np.cos(0.77 * np.arange(64)), 1.0)
    assert modlse.estimate_channels([row, 0 * row], 1.0)[1].metrics().enob == -np.inf


def noise_shaped(count=16_384):
    """A half-scale tone and white noise that is differenced twice, with the SINAD under 1/128."""
    rng = np.random.default_rng(0)
    noise = np.diff(rng.normal(0, 0.3, count + 2), 2)
    in_band = 0.3**2 * (2 * np.pi / 128) ** 5 / 5 / np.pi
    tone = 0.5 * np.sin(2 * np.pi * 37.3 * np.arange(count) / count)
    return tone + noise, 10 * np.log10(0.125 / in_band)


def test_with_a_band_only_what_lies_in_it_counts():
    samples, truth = noise_shaped()
    spur = 0.1 * np.cos(0.9 * np.arange(len(samples)))
    spectrum = modlse.estimate(samples + spur, np.inf, rate=128, band=1)
    found = pickle.loads(pickle.dumps(spectrum)).metrics()
    assert found.sinad_db == pytest.approx(truth, abs=1.5)
    assert found.sinad_db <= found.snr_db < found.sfdr_db
    assert found.band == pytest.approx((0, 1))
    assert "in the band from 0 to 1" in repr(found)
    assert modlse.estimate(samples, np.inf).metrics().sinad_db < 0


@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
def test_a_quarter_of_the_band_has_a_quarter_of_white_noise(real):
    whole, part = (modlse.estimate(distorted(0.0371, real), 1.0, band=b) for b in (None, 0.125))
    assert part.metrics().snr_db - whole.metrics().snr_db == pytest.approx(6.02, abs=0.6)
    assert part.metrics().thd_db == pytest.approx(whole.metrics().thd_db, abs=0.2)


def test_the_samples_left_out_are_counted_and_sinad_is_given_with_them_in():
    samples, bad = distorted(0.0371), np.arange(100, 4000, 370)
    samples[bad] = modlse.fold(samples[bad] + 0.7, 1.0)
    found = modlse.estimate(samples, 1.0).metrics()
    spoilt = 10 ** (-found.sinad_db / 10) + len(bad) * 0.7**2 / COUNT / (30**2 / 2)
    assert found.left_out == len(bad)
    assert found.sinad_with_glitches_db == pytest.approx(-10 * np.log10(spoilt), abs=0.1)
    assert f"{len(bad)} samples left out; with the glitches in, SINAD is" in repr(found)


def test_two_like_tones_have_their_intermodulation_and_no_enob():
    m = np.arange(COUNT)
    x = np.cos(0.71 * m) + np.cos(0.74 * m + 1)
    noise = np.random.default_rng(0).normal(0, 1e-5, COUNT)
    found = modlse.estimate(x + 1e-3 * x**3 + noise, np.inf).metrics()
    assert found.imd3_db == pytest.approx(20 * np.log10(0.75e-3 / (1 + 2.25e-3)), abs=0.05)
    assert np.isnan(found.enob)
    assert "IMD3 -62.5" in repr(found)
    assert "no ENOB" in repr(found)


def test_a_strong_harmonic_is_no_second_tone():
    m = np.arange(COUNT)
    found = modlse.estimate(np.cos(0.31 * m) + 0.9 * np.cos(0.62 * m), np.inf).metrics()
    assert (found.imd3_db, found.thd_db) == (None, pytest.approx(20 * np.log10(0.9), abs=0.05))
