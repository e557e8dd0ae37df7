"""Samples that are missing, made up by a logger, or wild; and records that were never folded."""

import math

import numpy as np
import pytest

import field
import modlse
import scenes
from commands import column, run
from families import told

each_kind = pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
OMIT = {"nan_policy": "omit"}


def two_tones(seed, real=True, count=1000):
    rng = np.random.default_rng(seed)
    return scenes.build(rng, [0.0713, 0.2291], [9, 0.1], 1.0, count, 1.0, 35, real)


def without(scene, *parts):
    scene.valid = np.ones(len(scene.samples), bool)
    for part in parts:
        scene.valid[part] = False
    scene.samples[~scene.valid] = np.nan
    return scene


def is_right(scene, found):
    has_lines = np.allclose(found.frequencies, scene.frequencies, rtol=0, atol=1e-4)
    return found.reliable and has_lines and told(scene).has_counts(found.unfolded, found.threshold)


@each_kind
@pytest.mark.parametrize("threshold", [1.0, None])
@pytest.mark.parametrize(
    "gaps",
    [[300], [np.s_[:70], np.s_[950:]], [np.s_[350:650]], [np.s_[5::17]]],
    ids=["one", "ends", "long", "all over"],
)
def test_gaps_have_no_weight(gaps, threshold, real):
    scene = without(two_tones(0, real), *gaps)
    found = modlse.estimate(scene.samples, threshold, **OMIT)
    assert is_right(scene, found)
    assert np.array_equal(np.isfinite(found.unfolded), scene.valid)
    assert found.noise_std == pytest.approx(scene.noise.std(), rel=0.1)
    assert any(f"{np.sum(~scene.valid)} missing" in note for note in found.notes)
    assert not len(found.glitches)


@pytest.mark.parametrize("gap", [np.s_[300:700], np.s_[:500]], ids=["middle", "start"])
def test_error_bars_allow_for_a_gap(gap):
    misses = []
    for seed in range(60):
        scene = without(two_tones(seed), gap)
        found = modlse.estimate(scene.samples, 1.0, **OMIT)
        ratio = found.amplitudes[0] / scene.amplitudes[0]
        errors = found.frequencies[0] - 0.0713, 9 * (abs(ratio) - 1), np.angle(ratio)
        misses.append(
            np.divide(errors, [found.frequency_std[0], found.amplitude_std[0], found.phase_std[0]])
        )
    assert np.std(misses, axis=0) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("gap", [np.s_[:500], np.s_[500:]], ids=["start", "end"])
def test_a_gap_at_an_end_leaves_the_verdict_as_on_the_rest(gap):
    for seed in range(30):
        scene = without(two_tones(seed), gap)
        assert is_right(scene, modlse.estimate(scene.samples, 1.0, **OMIT))


def test_a_gap_beside_a_loss_is_no_stretch_and_has_no_lines():
    scene = without(two_tones(0, count=2000), np.s_[:1200])
    scene.samples[1200:1300] = np.random.default_rng(0).uniform(-1, 1, 100)
    found = modlse.estimate(scene.samples, 1.0, **OMIT)
    assert found.stretches.min() >= 1290
    assert found.frequencies == pytest.approx(scene.frequencies, abs=1e-4)


def test_the_default_raises_and_names_the_cure():
    samples = without(two_tones(0), 300).samples
    for record in (samples, np.ma.masked_invalid(samples)):
        with pytest.raises(ValueError, match=r'300.*nan_policy="omit"'):
            modlse.estimate(record, 1.0)
    with pytest.raises(ValueError, match="nan_policy must be"):
        modlse.estimate(samples, 1.0, nan_policy="propagate")
    with pytest.raises(ValueError, match="got 3 samples"):
        modlse.estimate(np.r_[samples[:3], np.full(99, np.inf)], 1.0, **OMIT)


def test_every_entry_takes_masked_samples():
    scene = without(two_tones(1), np.s_[300:310], 777)
    masked = np.ma.array(np.nan_to_num(scene.samples, nan=0.3), mask=~scene.valid)
    spectra = [
        modlse.estimate(masked, 1.0, **OMIT),
        *modlse.estimate_segments(masked, 1.0, **OMIT),
        *modlse.estimate_many(np.ma.stack([masked, masked]), 1.0, **OMIT),
        *modlse.estimate_many([masked], 1.0, **OMIT),
    ]
    assert [is_right(scene, found) for found in spectra] == [True] * 5
    stream = modlse.Unfolder(1.0, **OMIT)
    streamed = np.r_[stream.push(masked[:305]), stream.push(masked[305:]), stream.flush()]
    for unfolded in (streamed, modlse.unfold(masked, 1.0, **OMIT).samples):
        assert told(scene).has_counts(unfolded, 1.0)
    assert not stream.take_losses()


def test_a_papers_method_takes_the_longest_stretch():
    scene = without(scenes.three_tones(np.random.default_rng(0), 0.01, 40), np.s_[100:120])
    found = modlse.estimate(scene.samples, scene.threshold, method="hod", order=1, **OMIT)
    assert found.reliable
    assert told(scene).has_counts(found.unfolded, found.threshold)
    assert "hod unfolded samples 120 to 399" in found.notes[-1]


def test_a_gap_that_nothing_bridges_is_named_and_both_sides_are_unfolded():
    scene = without(field.bandlimited(np.random.default_rng(0), 6, 30, 45), np.s_[400:600])
    found = modlse.unfold(scene.samples, 1.0, effort=0.1, **OMIT)
    assert not found.reliable
    assert "gap of 200 samples at sample 400 are not related" in found.notes[0]
    errors = found.samples - scene.clean
    assert max(np.ptp(errors[:400]), np.ptp(errors[600:])) < 0.1


def test_a_decay_is_fitted_across_a_gap():
    m = np.arange(1000)
    ring = 20 * np.exp(-m / 400) * np.cos(0.5 * m) + np.random.default_rng(0).normal(0, 0.01, 1000)
    ring[300:400] = np.nan
    found = modlse.estimate(ring, math.inf, **OMIT)
    assert found.decays == pytest.approx([1 / 400], abs=4 * found.decay_std[0])


@pytest.mark.parametrize("threshold", [1.0, None])
@pytest.mark.parametrize("fill", ["held", "zeroed", "bridged"])
def test_a_stretch_that_a_logger_made_up_is_left_out(fill, threshold):
    scene = two_tones(2)
    samples = scene.samples.copy()
    line = np.linspace(samples[399], samples[430], 32)[1:-1]
    scene = without(scene, np.s_[400:430])
    scene.samples[400:430] = {"held": samples[399], "zeroed": 0, "bridged": line}[fill]
    found = modlse.estimate(scene.samples, threshold)
    assert is_right(scene, found)
    assert set(range(400, 430)) <= set(found.glitches) <= set(range(399, 431))
    assert any("flat or straight" in note for note in found.notes)


@pytest.mark.parametrize("value", [4, -9999, 1e300])
def test_a_wild_sample_hides_no_threshold(value):
    scene = without(two_tones(3), 300)
    scene.samples[300] = value
    found = modlse.estimate(scene.samples)
    assert is_right(scene, found)
    assert list(found.glitches) == [300]


@pytest.mark.parametrize("kind", [np.int16, np.uint16])
def test_integers_that_wrapped_between_silences_are_unfolded_exactly(kind):
    scene = field.overflowed_sound(np.random.default_rng(0))
    codes = (scene.clean.astype(int) + 32768 * (kind is np.uint16)).astype(kind)
    found = modlse.unfold(codes)
    assert (found.reliable, found.threshold) == (True, 32768)
    assert np.ptp(found.samples - scene.clean) == 0


def test_a_sawtooth_is_analysed_when_it_is_said_never_to_have_been_folded():
    saw = 2 * (0.0123 * np.arange(1000) % 1) + np.random.default_rng(0).normal(0, 0.01, 1000)
    found = modlse.estimate(saw, math.inf)
    assert (found.reliable, found.threshold) == (True, None)
    assert np.array_equal(found.unfolded, saw)
    assert abs(found.amplitudes[:3]) == pytest.approx(2 / np.pi / np.arange(1, 4), abs=0.01)
    with pytest.raises(ValueError, match="finite"):
        modlse.Unfolder(math.inf)


@pytest.mark.parametrize("seed", range(5))
def test_a_square_wave_is_reliable(seed):
    rng = np.random.default_rng(seed)
    square = np.sign(np.sin(rng.uniform(0.03, 0.2) * np.arange(1000))) + rng.normal(0, 0.01, 1000)
    found = modlse.estimate(square)
    assert found.reliable
    assert abs(found.amplitudes[0]) == pytest.approx(4 / np.pi, abs=0.02)


@pytest.fixture
def logged(empty_folder):
    """A table with two empty cells, and thirty rows missing."""
    scene = two_tones(4)
    rows = [f"{m / 3e3:.6f},{sample:.5f}" for m, sample in enumerate(scene.samples)]
    rows[100], rows[101] = rows[100][:9], rows[101][:9] + "NaN"
    with open("log.csv", "w") as file:
        file.write("\n".join(["time (s),volts", *rows[:500], *rows[530:]]))
    return without(scene, np.s_[100:102], np.s_[500:530])


def test_empty_cells_and_missing_rows_are_gaps(logged):
    with pytest.raises(ValueError, match="--omit-gaps"):
        modlse.read("log.csv")
    with pytest.raises(ValueError, match="--omit-gaps"):
        modlse.read("log.csv", start=200)
    capture = modlse.read("log.csv", **OMIT)
    assert capture.rate == 3000
    np.testing.assert_allclose(capture.samples, logged.samples, atol=1e-5)


def test_so_are_samples_that_a_time_vector_skips(empty_folder):
    scene = without(two_tones(4), np.s_[500:530])
    np.savez("log.npz", t=(np.arange(1000) / 3e3)[scene.valid], y=scene.samples[scene.valid])
    capture = modlse.read("log.npz", **OMIT)
    assert capture.rate == 3000
    np.testing.assert_array_equal(capture.samples, scene.samples)


def test_the_commands_omit_gaps(logged):
    outcome = run("estimate", "log.csv", "--omit-gaps", "--json", "--plot", "log.png")
    assert outcome.status == 0
    assert column(outcome.json, "frequency") == pytest.approx(3e3 * logged.frequencies, abs=0.3)
    outcome = run("track", "log.csv", "--omit-gaps", "--threshold", 1, "--window", 250)
    assert (outcome.status, len(outcome.out.splitlines())) == (0, 9)


def test_the_commands_take_an_infinite_threshold(empty_folder):
    np.save("saw.npy", 0.0123 * np.arange(2048) % 1)
    assert run("estimate", "saw.npy", "--threshold", "inf", "--json").json["threshold"] is None
    rows = run("track", "saw.npy", "--threshold", "inf", "--lines", 1).out.splitlines()[1:]
    assert [float(row.split(",")[2]) for row in rows] == pytest.approx([0.0123] * 2, abs=1e-4)


def test_a_rotor_that_speeds_up_and_holds_is_no_loggers_line():
    angle = np.cumsum(np.minimum(np.arange(2500) / 1500, 1) * 0.04)
    found = modlse.unfold(modlse.fold(angle, np.pi), np.pi, effort=0)
    assert np.ptp(found.samples - angle) < 1e-9
