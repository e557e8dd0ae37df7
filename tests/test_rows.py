"""Rows with no tones in common are unfolded from one another, and across the array."""

import pickle
import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import field
import modlse
from changing import complex_noise
from commands import recording
from modlse._scenes import fibre
from scenes import fold
from soak_channels import tally
from strategies import seeded
from test_channels import EXAMPLES


def shares(found, truth, threshold=1.0):
    """Of the samples: those that are right, those vouched for rightly, and those wrongly."""

    def commonest(errors):
        return np.unique(errors, return_counts=True)[1].max()

    right = vouched = inside = 0
    for own, row in zip(found, truth, strict=True):
        errors = np.round((own.samples - row) / (2 * threshold))
        right += commonest(errors)
        vouched += sum(commonest(errors[start:stop]) for start, stop in own.stretches)
        inside += np.sum(np.diff(own.stretches))
    return np.array([right, vouched, inside - vouched]) / np.size(truth)


def assert_unfolds(truth, right=1.0, vouched=1.0, threshold=1.0, **known):
    found = modlse.unfold_channels(fold(truth, threshold), threshold, **known)
    measured = shares(found, truth, threshold)
    assert measured[0] >= right
    assert measured[1] >= vouched
    assert measured[2] == 0
    return found


def jammed(rng, rows, angles=(1.9, -0.8), sizes=(12, 0.1), count=400):
    steering = np.exp(1j * np.outer(np.arange(rows), angles)) * sizes
    sources = np.array([complex_noise(rng, count) for _ in angles])
    return steering @ sources + 0.01 * complex_noise(rng, rows * count).reshape(rows, -1)


def leads(rng, count=6000):
    """Eight mixtures of three sources that beat. The first three are small."""
    time = (np.arange(count) + rng.uniform(0, 280)) % 283.7 - 140
    beats = [np.exp(-(((time - delay) / 2.5) ** 2)) for delay in (-2, 0, 3)]
    sources = beats + 0.03 * np.array(
        [field.shaped_noise(rng, count, lambda f: f < 0.1) for _ in beats]
    )
    mixing = np.r_[0.9 * np.eye(3) + 0.1, rng.normal(0, 9, (5, 3))]
    return mixing @ sources + rng.normal(0, 0.001, (8, count))


@pytest.mark.parametrize("order", [1, -1], ids=["onwards", "back"])
def test_a_broadband_wave_is_followed_from_its_quiet_end(order):
    truth = fibre(1, 40, 800)[::order]
    found = assert_unfolds(truth, right=0.99, vouched=0.9)
    assert not len(modlse.unfold(found[20].folded, 1.0, effort=0.05).stretches)


def test_a_long_wave_has_a_filter_for_each_block():
    assert_unfolds(fibre(2, 24, 9000), right=0.998, vouched=0.99)


@pytest.mark.parametrize("rows", [8, 24])
def test_a_white_jammer_is_found_across_the_array(rows):
    assert all(own.reliable for own in assert_unfolds(jammed(np.random.default_rng(rows), rows)))


@pytest.mark.parametrize("turns", [0.2474, -0.2364, 0.3126, 0.124, 0.003])
def test_a_jammer_whose_phase_nearly_repeats_along_the_array(turns):
    assert_unfolds(jammed(np.random.default_rng(0), 20, (2 * np.pi * turns, 1.1)), effort=0.02)


def test_one_row_that_unfolds_gives_the_others_whatever_their_gains():
    rng = np.random.default_rng(0)
    source = rng.normal(0, 0.05, 600) + 20 * field.shaped_noise(rng, 600, lambda f: f < 0.01)
    source += 9 * np.cos(2.2 * np.arange(600))
    gains = np.array([1, 7.31, -3.77, 11.4])[:, None]
    truth = gains * source + rng.normal(0, 0.002, (4, 600))
    assert not modlse.unfold(fold(truth[-1], 1.0), 1.0, effort=0.02).reliable
    assert_unfolds(truth, effort=0.02)


def test_two_jammers():
    assert_unfolds(jammed(np.random.default_rng(0), 20, (0.7, -2.3), (8, 5)))


@pytest.mark.parametrize("angle", [0, np.pi / 2, np.pi])
def test_a_jammer_that_folds_alike_in_every_row_is_not_vouched_for(angle):
    truth = jammed(np.random.default_rng(0), 12, (angle, 1.1))
    assert_unfolds(truth, right=0, vouched=0, effort=0.02)


def test_small_leads_unfold_large_ones_in_any_order():
    rng = np.random.default_rng(0)
    truth = rng.permutation(leads(rng))
    alone = [modlse.unfold(fold(row, 1.0), 1.0, effort=0.01) for row in truth]
    assert sum(own.reliable for own in alone) < 6
    assert_unfolds(truth, effort=0.01)


def test_a_doubt_of_one_row_is_passed_on_and_goes_no_further():
    rng = np.random.default_rng(0)
    source = 6 * np.cos(0.37 * np.arange(2000))
    source[900:1000] = rng.normal(0, 3, 100)
    truth = source + np.cumsum(rng.normal(0, 0.05, (10, 2000)), axis=0)
    found = assert_unfolds(truth, right=0, vouched=0.85, effort=0.01)
    assert all(len(own.stretches) == 2 and not own.reliable for own in found)


@pytest.mark.parametrize("axes", [(0, 1, 2), (1, 0, 2)])
def test_a_cube_has_two_axes_of_rows(axes):
    rng = np.random.default_rng(0)
    noise = 0.01 * complex_noise(rng, 8 * 3 * 400).reshape(8, 3, 400)
    cube = (jammed(rng, 8)[:, None] * np.exp(0.01j * np.arange(3))[:, None] + noise).transpose(axes)
    found = modlse.unfold_channels(fold(cube, 1.0), np.ones(cube.shape[1]))
    assert [len(line) for line in found] == [cube.shape[1]] * len(cube)
    rows = [own for line in found for own in line]
    assert shares(rows, cube.reshape(24, -1)).tolist() == [1, 1, 0]


def test_bad_and_dead_rows_are_passed_over():
    truth = fibre(3, 30, 600)
    samples = fold(truth, 1.0)
    samples[[4, 6]] = [[np.nan], [0]]
    samples[9, 300] = np.nan
    found = modlse.unfold_channels(samples, 1.0, effort=0.01, nan_policy="omit")
    assert not found[4].reliable
    assert found[4].notes[0].code == "refused"
    assert shares(found[10:], truth[10:])[1] > 0.9
    assert pickle.loads(pickle.dumps(found))[9].stretches.tolist() == found[9].stretches.tolist()


def test_each_row_may_have_its_own_threshold_and_any_unit():
    thresholds, truth = 1e-30 * np.linspace(1, 1.5, 30), 1e-30 * fibre(4, 30, 600)
    found = modlse.unfold_channels([*map(fold, truth, thresholds)], thresholds)
    assert (
        np.mean(
            [
                shares([own], [row], t)[1]
                for own, row, t in zip(found, truth, thresholds, strict=True)
            ]
        )
        > 0.9
    )


def test_the_threshold_is_measured_on_the_rows_that_unfold_alone():
    truth = fibre(5, 40, 800)
    found = modlse.unfold_channels(fold(truth, 1.0), effort=0.05)
    assert found[24].threshold == pytest.approx(1, abs=0.01)
    assert shares(found, truth)[1] > 0.9


def test_unrelated_rows_get_the_counts_that_they_have_alone():
    rng = np.random.default_rng(0)
    tones = 9 * np.cos(np.outer(rng.uniform(0.1, 3, 12), np.arange(400)))
    rows = fold(tones + rng.normal(0, 0.02, tones.shape), 1.0)
    for own, row in zip(modlse.unfold_channels(rows, 1.0), rows, strict=True):
        alone = modlse.unfold(row, 1.0)
        assert own.reliable == alone.reliable
        assert np.array_equal(own.counts, alone.counts)


@pytest.mark.parametrize(("period", "size"), [(6, 2.4), (8, 3.6), (8, 6.1), (4, 7.3)])
def test_copies_of_a_tone_at_a_fraction_of_the_rate_are_one_witness(period, size):
    rng = np.random.default_rng(period)
    tone = size * np.exp(2j * np.pi * np.arange(100) / period + 0.4j)
    truth = tone + 0.02 * complex_noise(rng, 1200).reshape(12, -1)
    assert_unfolds(truth, right=0, vouched=0, effort=0.02)


@pytest.mark.parametrize(
    ("family", "array"), [("alike", 91), ("alike", 191), ("untold", 42), ("untold", 91)]
)
def test_no_row_vouches_by_luck_for_what_its_like_leave_in_doubt(family, array):
    assert tally(0.05, (family, 7_000_000 + array))[-1] == 0


def test_counts_that_run_away_under_shared_lines_are_no_rival():
    rows, _, vouched, _ = tally(0.2, ("shaped", 7_000_075))
    assert vouched == rows


def test_rows_whose_ends_their_neighbours_get_wrong_are_searched_again():
    rows, _, vouched, _ = tally(0.2, ("plain", 13_000_140))
    assert vouched == rows


def test_a_real_radar_frame_is_vouched_for_past_its_first_samples():
    codes = np.load(recording("radar-frame.npy")).view(float).astype(np.uint16).astype(np.int16)
    frame = codes[32:64].astype(float).view(complex)
    assert_unfolds(frame, right=0.95, vouched=0.8, threshold=abs(codes).max() / 3 * 1.0001)


@settings(seeded, max_examples=12)
@given(st.integers(0, 999), st.integers(2, 9), st.integers(16, 300), st.floats(0.05, 30))
def test_any_mixture_is_unfolded_by_whole_folds_and_misleads_nobody(seed, rows, count, size):
    rng = np.random.default_rng(seed)
    mixing = rng.normal(size=(rows, 2)) * size * rng.random((rows, 1)) ** 3
    truth = mixing @ rng.normal(size=(2, count)) + rng.normal(0, 0.01, (rows, count))
    for own in assert_unfolds(truth, right=0, vouched=0, effort=0.002, calibrated=True):
        assert own.samples == pytest.approx(own.folded + 2 * own.counts)


@pytest.mark.usefixtures("empty_folder")
def test_the_example_of_a_fibre_and_a_jammer():
    example = runpy.run_path(str(EXAMPLES / "broadband_rows.py"))
    assert min(example["right"].values()) > 0.99
    assert Path("rows.png").exists()
