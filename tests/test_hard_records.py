"""Records near the limits of the search, each with the outcome that it must reach."""

import numpy as np
import pytest

import modlse
import scenes
from families import draw

RANKS = ["misled", "refused", "right", "vouched"]

SEEDS = {
    "vouched": {
        "bandlimited": [68],
        "barely_folded": [52, 68, 119, 82000484],
        "changing": [15],
        "close_jumps": [8],
        "cluster": [24, 38, 61, 254],
        "dropout": [91, 95000032],
        "dropped": [30, 89],
        "exact_cycle": [14, 45],
        "gentle": [156, 162, 3000045, 80000500, 80000638, 82000309, 92000039, 92000089, 92000152],
        "glitched": [85],
        "huge": [2],
        "in_heavy_noise": [88],
        "never_folded": [0, 36, 91, 154, 82000507],
        "on_fractions": [6, 39, 60, 69, 80],
        "pulses": [0, 82],
        "ring_down": [14, 39],
        "rough": [18, 82, 89],
        "rough_with_jumps": [14],
        "short": [95],
        "slipped_clock": [101],
        "slow": [46],
        "stream": [416, 95000003, 95000033, 95000140, 95000204, 95000285, 95000313],
        "sweep": [21, 53],
        "sweep_of_any_length": [3000057],
        "untold_in_noise": [19, 4000082],
    },
    "right": {
        "gentle": [164, 183, 81000067],
        "never_folded": [151, 308],
        "short": [85001526],
        "untold_in_noise": [3000054, 92000194],
        "with_gaps": [2000029],
    },
    "refused": {
        "barely_folded": [2000024],
        "bursts": [80000568, 95000052],
        "close_jumps": [95000078],
        "dropped": [0],
        "noise_of_any_length": [3000003],
        "on_fractions": [95000035, 95000059],
        "round": [3000092],
        "short": [2000017],
        "slipped_clock": [241],
        "sweep": [109],
        "switched_on": [15, 151, 4000033, 4000057],
        "untold_in_noise": [95000088],
        "with_gaps": [95000014],
    },
}
MISSED = {
    ("barely_folded", 2000024): "one lone fold passes for a glitch",
    ("bursts", 80000568): "a jump of 4.8 folds passes for one of -0.2",
}
CASES = [
    (family, seed, least)
    for least, families in SEEDS.items()
    for family, seeds in families.items()
    for seed in seeds
]


@pytest.mark.parametrize(("family", "seed", "least"), CASES)
def test_a_hard_record(family, seed, least, request):
    if reason := MISSED.get((family, seed)):
        request.applymarker(pytest.mark.xfail(reason=reason, strict=True))
    assert RANKS.index(draw(family, seed).outcome(effort=0.5)) >= RANKS.index(least)


@pytest.mark.parametrize("given", [0.7, 1.22])
def test_the_bulk_is_searched_when_the_threshold_seems_off(given):
    scene = scenes.anywhere(np.random.default_rng(0), 3, 30)
    found = modlse.estimate(scene.samples, given, effort=0.2)
    assert found.reliable
    assert found.threshold == pytest.approx(1, abs=0.005)


def test_a_source_that_stumbles_has_not_jumped():
    m = np.arange(800)
    signal = 6 * np.cos(0.5 * m + 0.01 * (m > 400)) + np.random.default_rng(0).normal(0, 1e-3, 800)
    assert not len(modlse.estimate(modlse.fold(signal, 1.0), 1.0).jumps)


def test_two_tones_break_a_tie():
    rng = np.random.default_rng(7)
    period = rng.choice([16, 20, 24, 30, 48])
    places = [p for p in range(1, period // 2) if np.gcd(p, period) == 1]
    frequencies = rng.choice(places, 2, replace=False) / period
    scene = scenes.build(rng, frequencies, rng.uniform(3, 30, 2), 1, 1024, 1, 55, True)
    found = modlse.estimate(scene.samples, 1.0, effort=0.3)
    assert found.reliable
    assert scene.is_unfolded_by(found.unfolded)


def test_spurs_are_not_fitted_while_the_step_is_measured():
    rng = np.random.default_rng(10)
    scene = scenes.build(rng, [rng.uniform(0.01, 0.3)], [rng.uniform(2, 6)], 1, 4000, 1, 60, True)
    assert len(modlse.estimate(scene.samples, effort=0.3).frequencies) == 1
