"""Rows that share their frequencies are unfolded and fitted together."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import field
import modlse
import scenes
from commands import recording
from strategies import seeded
from test_unfolding import each_kind

EXAMPLES = Path(__file__).parents[1] / "examples"
FREQUENCIES = np.array([0.1931, 0.4117, 0.0713])


def table(rows):
    return np.array([scene.samples for scene in rows])


def steered(rng, rows, sizes=(5, 3, 2)):
    return np.exp(2j * np.pi * rng.random((rows, len(sizes)))) * sizes


def array(rows=8, count=48, real=False, seed=0):
    rng = np.random.default_rng(seed)
    return field.rows_of(rng, FREQUENCIES, steered(rng, rows), count, real=real)


def vouched(rows, found):
    pairs = zip(rows, found, strict=True)
    marks = np.array([(scene.is_unfolded_by(own.unfolded), own.reliable) for scene, own in pairs])
    assert not any(marks[:, 1] & ~marks[:, 0])
    return marks[:, 1]


def assert_solved(rows, found, frequencies=FREQUENCIES):
    assert vouched(rows, found).all()
    for scene, own in zip(rows, found, strict=True):
        assert np.array_equal(own.frequencies, found[0].frequencies)
        assert own.frequencies == pytest.approx(frequencies, abs=0.05 / len(scene.clean))
        assert own.amplitudes == pytest.approx(scene.amplitudes, abs=0.05)


@pytest.mark.parametrize(
    ("shape", "real"),
    [
        ((8, 3, 10, 32), False),
        ((16, 5, 20, 64), False),
        ((8, 2, 10, 32), True),
        ((16, 2, 10, 16), False),
        ((4, 3, 10, 2048), True),
        ((8, 1, 1e3, 32, 50), False),
    ],
)
def test_arrays_are_vouched_for(shape, real):
    rng = np.random.default_rng(1)
    arrays = [field.array(rng, *shape, real=real) for _ in range(12)]
    marks = [vouched(rows, modlse.estimate_channels(table(rows), 1, effort=0.3)) for rows in arrays]
    assert np.mean(marks) >= 0.9


def bounds(rows):
    """From plain derivatives: of the shared frequencies, and of each row's sizes."""
    m, tones = np.arange(len(rows[0].clean))[:, None], len(rows[0].frequencies)
    atoms, blocks = np.exp(2j * np.pi * m * rows[0].frequencies), []
    for place, scene in enumerate(rows):
        turned, is_real = atoms * scene.amplitudes, np.isrealobj(scene.clean)
        own = np.c_[turned / abs(scene.amplitudes), 1j * turned, m**0, 1j * m**0]
        own = np.kron(np.eye(len(rows))[place], own[:, : own.shape[1] - is_real])
        slopes = np.c_[2j * np.pi * m * turned, own]
        blocks += [slopes.real] if is_real else [slopes.real, slopes.imag]
    slopes = np.concatenate(blocks) / (10**-1.5 / 3**0.5)
    stds = np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)))
    return stds[:tones], stds[tones:].reshape(len(rows), -1)[:, :tones]


@each_kind
def test_errors_and_error_bars_are_those_of_the_joint_bound(real):
    rng, errors, bars, sizes = np.random.default_rng(2), [], [], []
    for rows in (field.array(rng, 8, 3, 10, 32 * (1 + real), real=real) for _ in range(150)):
        found = modlse.estimate_channels(table(rows), 1, effort=0.1)
        if all(own.reliable for own in found) and len(found[0].frequencies) == 3:
            order = abs(found[0].frequencies - rows[0].frequencies[:, None]).argmin(axis=1)
            of_frequencies, of_sizes = bounds(rows)
            errors.append((found[0].frequencies[order] - rows[0].frequencies) / of_frequencies)
            bars.append(found[0].frequency_std[order] / of_frequencies)
            sizes.append([own.amplitude_std[order] for own in found] / of_sizes)
    assert len(errors) >= 135
    assert np.sqrt(np.mean(np.square(errors))) == pytest.approx(1, abs=0.12)
    assert [np.mean(bars), np.mean(sizes)] == pytest.approx([1, 1], abs=0.04)


@each_kind
def test_a_threshold_for_each_row(real):
    rows, thresholds = array(real=real), np.linspace(0.8, 2, 8)
    folded = [scenes.fold(s.clean, t) + s.noise for s, t in zip(rows, thresholds, strict=True)]
    found = modlse.estimate_channels(folded, thresholds)
    assert_solved(rows, found)
    assert [own.threshold for own in found] == list(thresholds)


@each_kind
@pytest.mark.parametrize("given", [None, 0.96, 3.0])
def test_the_threshold_is_measured_on_all_the_rows(given, real):
    rows = array(12, 64, real)
    found = modlse.estimate_channels(table(rows), given)
    assert all(own.reliable for own in found)
    assert len({own.threshold for own in found}) == 1
    assert found[0].threshold == pytest.approx(1, abs=0.004)
    assert found[0].frequencies == pytest.approx(FREQUENCIES, abs=1e-4)


def test_unsigned_codes_with_no_threshold():
    rows = array(12, 64, real=True)
    found = modlse.estimate_channels(np.round(1500 * table(rows) + 2048).astype(np.uint16))
    assert all(own.reliable for own in found)
    assert found[0].threshold == pytest.approx(1500, rel=0.004)


@pytest.mark.parametrize("threshold", [None, 100.0, np.inf])
def test_rows_that_were_never_folded(threshold):
    rows = array()
    found = modlse.estimate_channels([scene.clean + scene.noise for scene in rows], threshold)
    assert_solved(rows, found)


def test_a_line_may_be_absent_from_a_row_or_in_only_one():
    rng = np.random.default_rng(0)
    amplitudes = steered(rng, 40, (5, 3, 0))
    amplitudes[::3, 0], amplitudes[17, 2] = 0, 0.25
    rows = field.rows_of(rng, FREQUENCIES, amplitudes, 48)
    assert_solved(rows, modlse.estimate_channels(table(rows), 1))


def test_a_noisier_row_has_wider_error_bars_and_less_say():
    rows = array(12, 64)
    rows[4] = field.rows_of(
        np.random.default_rng(1), FREQUENCIES, rows[4].amplitudes[None], 64, 18
    )[0]
    found, clean = (modlse.estimate_channels(table(own), 1) for own in (rows, array(12, 64)))
    assert vouched(rows, found).all()
    assert found[4].amplitude_std == pytest.approx(4 * found[3].amplitude_std, rel=0.25)
    assert found[0].frequency_std == pytest.approx(clean[0].frequency_std, rel=0.1)


def test_a_line_too_faint_for_any_row_is_found_in_all():
    rng = np.random.default_rng(0)
    rows = field.rows_of(rng, FREQUENCIES, steered(rng, 64, (5, 3, 0.005)), 64)
    assert len(modlse.estimate(rows[0].clean + rows[0].noise, np.inf).frequencies) == 2
    found = modlse.estimate_channels(table(rows), 1)
    assert found[0].frequencies == pytest.approx(FREQUENCIES, abs=0.003)


@pytest.mark.parametrize("kind", ["zeros", "faint noise", "hopeless", "NaN", "not folded"])
def test_a_bad_row_spoils_no_other(kind):
    rows, uniform = array(), np.random.default_rng(0).uniform(-1, 1, (48, 2)) @ [1, 1j]
    samples, sizes = table(rows), {"zeros": 0, "faint noise": 0.01, "NaN": np.nan, "not folded": 50}
    samples[0] = sizes.get(kind, 1) * uniform
    bad, *rest = modlse.estimate_channels(samples, 1, effort=0.1)
    assert_solved(rows[1:], rest)
    assert np.array_equal(bad.frequencies, rest[0].frequencies)
    assert bad.reliable == (kind in ("zeros", "faint noise"))
    assert np.isnan(bad.amplitudes).all() == ("refused" in "".join(bad.notes))
    assert not bad.reliable or abs(bad.amplitudes).max() < 0.01


def test_many_hopeless_rows_are_given_up_on():
    noise = np.random.default_rng(0).uniform(-1, 1, (200, 32))
    assert not any(own.reliable for own in modlse.estimate_channels(noise, 1, effort=0.05))


@each_kind
def test_glitches_and_gaps_have_no_weight(real):
    rows = array(8, 160, real)
    samples = np.ma.masked_array(table(rows))
    samples[2, 5], samples[5, 100] = samples[2, 5] + 0.7, samples[5, 100] - 0.6
    samples[3, 60:75] = samples[6, ::13] = np.ma.masked
    found = modlse.estimate_channels(samples, 1, nan_policy="omit")
    assert all(own.reliable for own in found)
    assert [list(own.glitches) for own in found] == [[], [], [5], [], [], [100], [], []]
    for scene, own in zip(rows, found, strict=True):
        assert own.amplitudes == pytest.approx(scene.amplitudes, abs=0.03)


@each_kind
@pytest.mark.parametrize(("bins", "is_resolved"), [(0.04, True), (-0.02, True), (0, False)])
def test_the_rows_together_break_a_tie_that_any_one_has(bins, is_resolved, real):
    rng = np.random.default_rng(0)
    rows = field.rows_of(rng, [0.25 + bins / 48, 0.11], steered(rng, 12, (4, 3)), 48, real=real)
    found = modlse.estimate_channels(table(rows), 1)
    assert list(vouched(rows, found)) == [is_resolved] * 12
    assert is_resolved or "rate/4" in found[0].notes[0]


def test_a_row_whose_line_whole_folds_imitate_shares_the_tie_of_the_rest():
    rng = np.random.default_rng(0)
    amplitudes = steered(rng, 4, (4.6, 3))
    amplitudes[0, 0] = 4
    rows = field.rows_of(rng, [0.25, 0.011], amplitudes, 400)
    assert not vouched(rows, modlse.estimate_channels(table(rows), 1, effort=0.1)).any()


@pytest.mark.parametrize("noise", ["coloured", "common"])
def test_noise_that_is_not_white_or_not_independent_gives_no_lines(noise):
    rng, counts = np.random.default_rng(0), []
    for rows in (array(32, 96, real=True, seed=seed) for seed in range(60)):
        coloured = [field.shaped_noise(rng, 96, lambda f: 1 / (0.2 + f)) for _ in rows]
        extra = 0.04 * (np.array(coloured) if noise == "coloured" else rng.normal(size=96))
        found = modlse.estimate_channels(table(rows) + extra, 1, effort=0.1)
        counts.append(len(found[0].frequencies))
    assert min(counts) == 3
    assert np.mean(counts) <= 3.3


def test_a_source_that_decays_is_one_line():
    rng, m = np.random.default_rng(0), np.arange(512)
    atoms = np.exp(np.outer(2j * np.pi * FREQUENCIES - [0.003, 0, 0], m))
    amplitudes = steered(rng, 6, (12, 2, 0.05))
    amplitudes[4, 2] = 0
    rng = np.random.default_rng(1)
    rows = [field.through_adc(rng, clean, 40) for clean in amplitudes @ atoms]
    found = modlse.estimate_channels(table(rows), 1)
    assert vouched(rows, found).all()
    for own, truth in zip(found, amplitudes, strict=True):
        assert np.array_equal(own.frequencies, found[0].frequencies)
        assert own.frequencies == pytest.approx(FREQUENCIES, abs=1e-4)
        assert own.decays == pytest.approx([0.003, 0, 0], abs=1e-5)
        assert own.amplitudes[1:] == pytest.approx(truth[1:], abs=0.005)
        assert np.std(own.unfolded - own.model()) < 0.01


def test_lines_do_not_vouch_for_the_folds_that_an_onset_hides():
    rng = np.random.default_rng(1)
    for rows in ([field.switched_on(rng) for _ in range(4)] for _ in range(5)):
        found = modlse.estimate_channels(table(rows), 1, effort=0.01)
        pairs = zip(rows, found, strict=True)
        assert all(scene.is_unfolded_by(own.unfolded) for scene, own in pairs if own.reliable)


def test_rows_like_their_neighbours_follow_from_their_mean():
    rng = np.random.default_rng(0)
    parts = [field.shaped_noise(rng, 128, lambda f: f < 0.1) for _ in range(2)]
    clutter, angles = 3 * (parts[0] + 1j * parts[1]), np.arange(48)[:, None] * 2 * np.pi / 48
    # White in each row, slow across them, and gone from their mean.
    moving = rng.normal(0, 0.9, (128, 2)) @ [1, 1j] * np.exp(1j * angles)
    rows = [field.through_adc(rng, clutter + own, 40) for own in moving]
    assert not modlse.estimate(rows[9].samples, 1, effort=0.1).reliable
    assert vouched(rows, modlse.estimate_channels(table(rows), 1, effort=0.1)).all()


def test_one_sure_row_unfolds_neighbours_that_are_only_noise():
    rng = np.random.default_rng(0)
    walk = np.cumsum(rng.normal(0, 0.15, (60, 128)), axis=0) + 8 * np.cos(0.3 * np.arange(128))
    rows = [field.through_adc(rng, clean, 40) for clean in walk]
    samples = table(rows)
    samples[30, 40] = np.nan
    found = modlse.estimate_channels(samples, 1, effort=0.05, nan_policy="omit")
    assert vouched(rows[31:], found[31:]).all()


@pytest.mark.parametrize("peak", [3, 6])
def test_a_real_radar_frame(peak):
    codes = np.load(recording("radar-frame.npy")).view(float).astype(np.uint16).astype(np.int16)
    threshold, frame = abs(codes).max() / peak, codes[:32].astype(float).view(complex)
    found = modlse.estimate_channels(scenes.fold(frame, threshold), threshold, effort=0.3)
    errors = np.array([own.unfolded for own in found]) - frame
    # A chirp's first five samples hold a transient that is larger than a fold, and unpredictable.
    assert not any(own.reliable for own in found)
    assert peak == 6 or abs(errors[:, 5:] - errors[:, 5:6]).max() < threshold


def test_what_is_known_of_the_lines():
    samples, hertz = table(array()), 1000 * FREQUENCIES

    def frequencies(**known):
        return modlse.estimate_channels(samples, 1, rate=1000, **known)[3].frequencies

    assert frequencies(lines=2) == pytest.approx(hertz[:2], abs=0.05)
    assert len(frequencies(lines=5)) == 5
    assert frequencies(band=(0, 300)) == pytest.approx(hertz[::2], abs=0.05)
    assert list(frequencies(grid=[-300, *hertz, 250])) == list(hertz)


def test_metrics_are_about_a_rows_own_strongest_line():
    rng = np.random.default_rng(0)
    amplitudes = steered(rng, 6, (5, 0.01))
    amplitudes[0] = 0.01, 3
    found = modlse.estimate_channels(table(field.rows_of(rng, [0.19, 0.41], amplitudes, 64)), 1)
    assert found[0].metrics().full_scale == pytest.approx(6, abs=0.1)


def test_one_row_is_a_record_and_no_row_is_nothing():
    (samples,) = table(array(1, 300))
    (found,), alone = modlse.estimate_channels([samples], [1.0]), modlse.estimate(samples, 1.0)
    assert repr(found) == repr(alone)
    assert modlse.estimate_channels([], 1.0) == []


@pytest.mark.parametrize(
    ("records", "threshold", "cause"),
    [
        ([np.zeros(40), np.zeros(33)], 1, "row 0 has 40 samples and row 1 has 33"),
        (np.zeros((70_000, 16)), 1, "at most 65536 rows"),
        (np.zeros((3, 8)), 1, "at least 16"),
        (np.zeros((500, 4)), 1, "transpose"),
        (np.zeros(64), 1, "use estimate"),
        (np.zeros((2, 2, 2, 32)), 1, "2-D array"),
        (np.zeros((3, 32)), [1, 1], "each of the 3 rows, not 2"),
        (np.zeros((2, 32)), [1, -1], "each threshold must be a positive"),
        (np.full((2, 32), np.nan), 1, "sample 0 is NaN"),
        (100 * np.random.default_rng(0).random((2, 32)), 1, "not folded"),
        ([np.ones(32), 1j * np.ones(32)], 1, "all real or all complex"),
    ],
)
def test_bad_input_is_named(records, threshold, cause):
    with pytest.raises(ValueError, match=cause):
        modlse.estimate_channels(records, threshold)


@settings(seeded, max_examples=80)
@given(
    st.integers(0, 10**6),
    st.integers(2, 5),
    st.integers(16, 80),
    st.sampled_from([1e-200, 1.0, 1e200]),
    st.sampled_from([None, 1.0, np.inf]),
    st.booleans(),
)
def test_any_rows_get_one_set_of_frequencies(seed, rows, count, unit, threshold, real):
    rng, m = np.random.default_rng(seed), np.arange(count)
    kinds = [
        lambda: np.full(count, rng.choice([0, 0.3 + 0.1j])),
        lambda: rng.uniform(-1, 1, (count, 2)) @ [1, 1j],
        lambda: scenes.fold(9 * np.exp(1j * rng.choice([0.7, np.pi, np.pi / 2, 0.01]) * m), 1.0),
        lambda: np.where(rng.random(count) < 0.1, np.nan, 0.5 * np.exp(1j * m)),
        lambda: (m == 3) + 0j,
    ]
    samples = unit * np.array([kinds[kind]() for kind in [0, *rng.integers(5, size=rows - 1)]])
    samples = rng.permutation(samples.real if real else samples)
    known = {"effort": 0.002, "nan_policy": "omit", "lines": rng.choice([None, 2])}
    found = modlse.estimate_channels(samples, threshold and threshold * unit, **known)
    assert len(found) == rows
    assert np.isfinite(found[0].frequencies).all()
    assert all(np.array_equal(own.frequencies, found[0].frequencies) for own in found)


@pytest.mark.usefixtures("empty_folder")
def test_the_example_of_directions():
    example = runpy.run_path(str(EXAMPLES / "array_directions.py"))
    assert example["directions"] == pytest.approx(example["DEGREES"], abs=0.7)
    assert Path("directions.png").exists()


@pytest.mark.usefixtures("empty_folder")
def test_the_example_of_a_radar():
    example = runpy.run_path(str(EXAMPLES / "range_doppler.py"))
    assert example["found"] == pytest.approx(np.c_[example["ranges"], example["speeds"]], abs=0.1)
    assert Path("range_doppler.png").exists()
