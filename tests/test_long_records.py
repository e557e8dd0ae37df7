"""Long records: every part that can be unfolded is, and the result says where it is sure."""

import pickle
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from hypothesis import example, given, settings

import changing
import modlse
from changing import offline, plain, streamed
from strategies import generators, seeded

each_way = pytest.mark.parametrize("run", [offline, streamed])


@cache
def interrupted():
    return changing.interrupted(np.random.default_rng(0))


@each_way
@pytest.mark.parametrize(
    ("make", "least"), [(changing.hops, 0.97), (changing.melody, 0.97), (changing.interrupted, 0.9)]
)
def test_both_sides_of_a_change_are_right_and_on_one_level(make, least, run):
    right, vouched, misled = run(make(np.random.default_rng(1)))
    assert (right >= least, vouched >= least, misled) == (True, True, 0)


@each_way
@pytest.mark.parametrize("frequency", [0.2172, -0.2462])
def test_no_cycle_or_ramp_of_folds_slips_in_where_a_carrier_is_switched(frequency, run):
    _, vouched, misled = run(changing.keyed(np.random.default_rng(2), frequency))
    assert vouched > 0.4
    assert misled < 0.02


@settings(seeded, max_examples=8)
@given(generators)
@example(np.random.default_rng(141))
def test_records_joined_end_to_end_do_as_well_as_each_alone(rng):
    m = np.arange(800)
    tones = [rng.uniform(2, 20) * np.cos(rng.uniform(0.1, 3) * m) for _ in range(3)]
    parts = [plain(tone, rng.normal(0, 0.01, len(m))) for tone in tones]
    whole = plain(np.concatenate(tones), np.concatenate([part.noise for part in parts]))
    _, vouched, misled = offline(whole)
    # A joint costs up to a hundred samples, if a tone beside it lies near a fraction of the rate.
    assert vouched >= np.mean([offline(part)[1] for part in parts]) - 200 / 2400
    assert misled < 0.005


@settings(seeded, max_examples=6)
@given(generators)
def test_unfold_does_as_well_as_the_stream(rng):
    scene = (changing.hops, changing.melody)[rng.integers(2)](rng, 3, int(rng.integers(700, 2000)))
    assert np.all(offline(scene)[:2] >= streamed(scene)[:2] - 0.01)


def test_many_pieces_are_shared_among_threads_with_the_result_of_one():
    scene = changing.melody(np.random.default_rng(3), 40, 1500)
    found = modlse.estimate(scene.samples, 1.0, lines=1)
    (alone,) = modlse.estimate_many([scene.samples], 1.0, lines=1, workers=1)
    assert np.array_equal(found.counts, alone.counts)
    assert np.array_equal(found.stretches, alone.stretches)
    right, vouched, misled = changing.shares(scene, found.unfolded, found.stretches)
    assert (right > 0.97, vouched > 0.95, misled) == (True, True, 0)


@pytest.mark.parametrize("seed", range(8))
def test_the_guess_into_a_burst_does_not_ring(seed):
    scene = changing.interrupted(np.random.default_rng(seed))
    assert np.ptp(modlse.unfold(scene.samples, 1.0).samples) < 1.3 * np.ptp(scene.clean)


def test_the_guess_through_a_burst_follows_the_tone_and_never_runs_away():
    scene = interrupted()
    found = modlse.unfold(scene.samples, 1.0)
    assert len(found.stretches) == 4
    assert np.ptp(found.samples) < 1.2 * np.ptp(scene.clean)
    assert np.std(found.samples - scene.clean) < 0.5
    assert len(found.glitches) == 0


def test_the_verdict_names_the_first_loss_and_the_share_that_is_sure():
    found = modlse.unfold(interrupted().samples, 1.0)
    assert not found.reliable
    assert [note.code for note in found.notes] == ["lost_lock"]
    assert found.notes[0].sample == pytest.approx(found.stretches[0, 1], abs=16)
    assert f"sample {found.notes[0].sample}" in found.notes[0]
    assert "% of the samples, in 4 stretches" in repr(found)
    assert len(found.jumps) == 0


def test_a_hop_is_no_jump_in_time_and_the_longest_stretch_is_fitted():
    m, rng = np.arange(3000), np.random.default_rng(0)
    scene = plain(9 * np.cos(np.where(m < 1000, 0.7, 1.9) * m), rng.normal(0, 0.01, len(m)))
    found = modlse.estimate(scene.samples, 1.0)
    assert len(found.jumps) == 0
    assert "longest_stretch" in [note.code for note in found.notes]
    assert found.frequencies == pytest.approx([1.9 / 2 / np.pi], abs=1e-6)
    assert found.metrics().snr_db > 50
    first, second = modlse.estimate_segments(scene.samples, 1.0)
    assert (first.reliable, second.reliable) == (True, True)
    assert first.frequencies == pytest.approx([0.7 / 2 / np.pi], abs=1e-6)
    assert second.start == pytest.approx(1000, abs=30)
    (skipped,) = second.notes
    assert (skipped.code, skipped.sample) == ("skipped", len(first.samples))


@pytest.mark.parametrize("call", [modlse.unfold, modlse.estimate])
def test_both_kinds_of_result_have_the_same_names(call):
    samples = modlse.fold(9 * np.exp(0.7j * np.arange(300)), 1.0)
    found = pickle.loads(pickle.dumps(call(samples)))
    assert np.array_equal(found.folded, samples)
    assert np.array_equal(found.counts, np.round(found.counts))
    assert found.unfolded == pytest.approx(samples + 2 * found.threshold * found.counts)
    assert (found.stretches.tolist(), found.jumps.tolist()) == ([[0, 300]], [])
    assert [(note.code, note.sample) for note in found.notes] == [("threshold_measured", None)]
    assert replace(found, notes=("Mine.",)).notes[0].code == "remark"


def test_a_stricter_risk_leaves_less_in_the_stretches():
    rng = np.random.default_rng(0)
    samples = plain(np.cumsum(rng.normal(0, 0.29, 6000))).samples
    loose, strict = (modlse.unfold(samples, 1.0, max_risk=risk) for risk in (0.3, 1e-3))
    assert np.array_equal(loose.samples, strict.samples)
    assert np.diff(loose.stretches).sum() > np.diff(strict.stretches).sum()


def test_the_stream_takes_back_its_word_on_a_cycle_that_one_window_could_not_show():
    """Beside 3/31 of the rate, a carrier less a cycle of folds seems to swell from nothing."""
    m, misled = np.arange(4000), []
    for rng in map(np.random.default_rng, range(6)):
        weak = 0.1 * np.repeat(1j ** rng.integers(4, size=500), 8)
        carrier = 30 * (m > 600) * np.exp(2j * np.pi * (rng.random() - (3 / 31 + 2e-4) * m))
        misled.append(streamed(plain(carrier + weak, rng.normal(0, 0.007, (4000, 2)) @ [1, 1j]))[2])
    assert max(misled) < 0.002
