"""A wrong answer is never called reliable, and the notes say why."""

import numpy as np
import pytest

import field
import modlse
import scenes
from families import draw
from modlse._default import conclude
from modlse._knowledge import knowledge

each_kind = pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])


def estimate(scene, **options):
    return modlse.estimate(scene.samples, scene.threshold, rate=scene.rate, **options)


def has_note(found, words):
    return any(words in note for note in found.notes)


@each_kind
def test_hopeless_input_says_what_would_help(real):
    found = estimate(scenes.anywhere(np.random.default_rng(0), 30, 300, 20, real=real), effort=0.1)
    assert not found.reliable
    assert has_note(found, "sample faster")


@pytest.mark.parametrize(("interval", "snr_db"), [(0.084, 10), (0.95, 14), (0.95, 7)])
def test_records_at_the_limit(interval, snr_db):
    rng = np.random.default_rng(1)
    for scene in (scenes.three_tones(rng, interval, snr_db, True) for _ in range(8)):
        found = estimate(scene, effort=0.1)
        assert scene.is_unfolded_by(found.unfolded) if found.reliable else found.notes


@each_kind
@pytest.mark.parametrize("period", [3, 4, 6])
def test_a_tone_that_whole_numbers_can_imitate_is_a_tie(period, real):
    hertz = [1 / period] if real or period == 4 else [1 / period, -1 / period]
    scene = scenes.build(
        np.random.default_rng(2), hertz, [7.3, 4][: len(hertz)], 1, 512, 1, 30, real
    )
    found = estimate(scene, effort=0.1)
    assert not found.reliable
    assert has_note(found, "no small multiple")


@each_kind
def test_tones_on_and_beside_small_fractions_of_the_rate(real):
    rng = np.random.default_rng(3)
    for period in (5, 7, 8, 11, 12, 16):
        for miss in (0, 1e-5, 2e-4):
            scene = scenes.build(
                rng, [1 / period + miss], [rng.uniform(3, 30)], 1, 512, 1, 40, real
            )
            found = estimate(scene, effort=0.05)
            assert scene.is_unfolded_by(found.unfolded) or not found.reliable


@each_kind
def test_a_threshold_given_as_the_full_range(real):
    rng = np.random.default_rng(4)
    for scene in (scenes.anywhere(rng, 2, 10, band=band, real=real) for band in (0.1, 1, 1)):
        found = modlse.estimate(scene.samples, 2.0)
        assert has_note(found, "threshold")
        assert found.threshold == pytest.approx(1, abs=0.01)
        assert abs(found.amplitudes) == pytest.approx(np.sort(abs(scene.amplitudes))[::-1], 0.01)


@pytest.mark.parametrize("seed", [92000036, 92000104, 92000151, 92000198, 80000030])
def test_the_full_range_is_tried_even_where_folds_at_the_given_step_are_suspected(seed):
    case = draw("wrong_step", seed)
    assert case.given == 2 * case.threshold
    assert case.outcome(effort=0.2) == "vouched"


def test_a_threshold_too_large_for_hopeless_samples_names_the_likely_one():
    scene = scenes.anywhere(np.random.default_rng(5), 30, 300, 40)
    found = modlse.estimate(scene.samples, 2.0, effort=0.05)
    assert not found.reliable
    (note,) = (note for note in found.notes if "likely to be about" in note)
    assert float(note.split()[-1].rstrip(".")) == pytest.approx(1, abs=0.03)


def test_a_burst_that_cannot_be_followed():
    rng = np.random.default_rng(6)
    signal = 6 * np.cos(0.21 * np.arange(1000)) + rng.normal(0, 0.02, 1000)
    signal[500:520] += rng.normal(0, 2, 20)
    found = modlse.unfold(modlse.fold(signal, 1.0), 1.0, effort=0.1)
    assert not found.reliable or set(range(502, 518)) <= set(found.glitches)
    assert np.ptp((found.samples - signal)[:480]) < 1e-9


def test_a_method_that_slips_every_period_is_told_so():
    scene = scenes.anywhere(np.random.default_rng(7), 1, 5, 40, real=True)
    slipped = scene.clean + 2 * (np.arange(512) % 5 == 1)
    found = conclude(
        scene.samples, slipped, None, knowledge(1.0, None, None, None, None, 1.0, "raise")
    )
    assert not found.reliable
    assert [note[:28] for note in found.notes] == ["A rival unfolding is simpler"]


def test_a_method_given_the_full_range_is_told_the_threshold():
    scene = scenes.anywhere(np.random.default_rng(8), 1, 1.5, 50, 0.02, True)
    found = modlse.estimate(scene.samples, 2.0, method="hod")
    assert not found.reliable
    assert has_note(found, "likely to be about")


def test_a_rival_whose_fit_overflows_is_no_panic():
    assert draw("changing", 91_000_511).outcome() != "misled"


@pytest.mark.parametrize("period", [13, 13.7, 14, 31])
def test_a_square_wave_with_no_threshold_is_no_constant_across_the_wrap(period):
    rng = np.random.default_rng(0)
    for count in (86, 128, 221):
        wave = np.sign(np.cos(2 * np.pi * (np.arange(count) / period + rng.random())))
        samples = wave + rng.normal(0, 0.01, count)
        assert np.array_equal(modlse.unfold(samples).samples, samples)


def test_the_corner_at_which_a_pulse_begins_is_no_jump():
    rng = np.random.default_rng(0)
    scenes = [field.pulses(rng) for _ in range(60)]
    results = [modlse.unfold(scene.samples, 1.0) for scene in scenes]
    assert all(s.is_unfolded_by(r.samples) for s, r in zip(scenes, results, strict=True))
    assert sum(result.reliable for result in results) >= 56
