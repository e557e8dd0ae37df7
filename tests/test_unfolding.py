"""The default estimator recovers every fold count, told only the threshold."""

from functools import partial

import numpy as np
import pytest

import modlse
import scenes

each_kind = pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])


def outcomes(make, trials, **options):
    """For each record, whether it is exact and whether it is called reliable."""
    rng = np.random.default_rng(7)
    rows = []
    for scene in (make(rng) for _ in range(trials)):
        found = modlse.estimate(scene.samples, scene.threshold, rate=scene.rate, **options)
        rows.append((scene.is_unfolded_by(found.unfolded), found.reliable))
    return np.transpose(rows)


def check(make, trials=20, exact=0.95, reliable=0.8):
    is_exact, is_reliable = outcomes(make, trials)
    assert not any(is_reliable & ~is_exact)
    assert is_exact.mean() >= exact
    assert is_reliable.mean() >= reliable


@pytest.mark.parametrize(
    ("interval", "snr_db"),
    [(0.004, 30), (0.084, 30), (0.35, 30), (0.95, 30), (0.95, 20), (0.084, 14), (0.024, 10)],
)
def test_three_tones_at_any_rate(interval, snr_db):
    check(partial(scenes.three_tones, interval=interval, snr_db=snr_db, off_grid=True))


@each_kind
@pytest.mark.parametrize(
    ("tones", "peak", "snr_db", "band"),
    [(1, 100, 30, 1), (3, 100, 40, 1), (5, 10, 50, 1), (8, 10, 40, 0.5), (8, 100, 40, 0.25)],
)
def test_tones_anywhere(tones, peak, snr_db, band, real):
    check(partial(scenes.anywhere, tones=tones, peak=peak, snr_db=snr_db, band=band, real=real))


@each_kind
@pytest.mark.parametrize(
    "make",
    [
        scenes.harmonics,
        scenes.close_pair,
        scenes.unequal,
        scenes.noise_before_fold,
        scenes.quantised,
    ],
)
def test_awkward_scenes(make, real):
    check(partial(make, real=real), trials=60)


@each_kind
@pytest.mark.parametrize(("count", "trials"), [(128, 20), (4096, 5), (100_000, 2)])
def test_short_and_long_records(count, trials, real):
    check(partial(scenes.anywhere, tones=3, peak=10, real=real, count=count), trials, reliable=0.6)


def test_a_cluster_in_heavy_noise():
    check(scenes.noisy_cluster, exact=0.75, reliable=0.6)


def test_crowded_tones():
    check(partial(scenes.ten_tones, snr_db=20), trials=5)


@each_kind
@pytest.mark.parametrize("hertz", [[1000], [1000, 3000], [2000, 440]], ids=str)
def test_tones_at_round_fractions_of_the_rate(hertz, real):
    sizes = [9, 4][: len(hertz)]
    check(lambda rng: scenes.build(rng, hertz, sizes, 48e3, 1024, 1.0, 40, real), trials=5)


@each_kind
def test_a_huge_tone_with_a_cycle_or_two(real):
    check(lambda rng: scenes.build(rng, [rng.uniform(1, 2)], [250], 400.0, 400, 1.0, 30, real))


def test_a_tone_over_slow_clutter():
    def make(rng):
        slow = rng.uniform(-0.05, 0.05, 12)
        return scenes.build(rng, [*slow, rng.uniform(0.2, 0.45)], [10] * 13, 1.0, 1024, 1.0, 45)

    check(make, trials=5)


@pytest.mark.parametrize("decay", [0.001, 0.01])
def test_a_decaying_sweep_needs_no_line_model(decay):
    m = np.arange(1500)
    signal = 30 * np.exp(-decay * m) * np.cos(0.9 * m + 2e-5 * m**2)
    signal += np.random.default_rng(0).normal(0, 0.005, len(m))
    found = modlse.unfold(modlse.fold(signal, 1.0), 1.0)
    assert found.reliable
    assert np.ptp(found.samples - signal) < 1e-9
    assert np.allclose(found.samples, modlse.fold(signal, 1.0) + 2 * found.counts)


def test_a_known_band_spares_the_search():
    def make(rng):
        return scenes.build(rng, rng.uniform(0.3, 0.44, 40), np.full(40, 20), 1.0, 512, 1.0, 45)

    assert all(outcomes(make, 5, band=(0.3, 0.44), effort=0)[0])
    assert not any(outcomes(make, 5, effort=0)[0])


def test_effort_buys_records_and_results_repeat():
    make = partial(scenes.anywhere, tones=5, peak=10, snr_db=50)
    assert outcomes(make, 5, effort=0)[0].sum() < outcomes(make, 5)[0].sum()
    samples = scenes.anywhere(np.random.default_rng(0), 30, 300, 20).samples
    first, second = (modlse.estimate(samples, 1.0, effort=0.05) for _ in range(2))
    assert np.array_equal(first.unfolded, second.unfolded)
    assert first.notes == second.notes
