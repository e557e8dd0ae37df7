"""Each rule of thumb in the search, with a record that fares worse without it."""

import numpy as np
import pytest

import modlse
import scenes
from families import draw

RANKS = ["misled", "refused", "right", "vouched"]

NEEDED_BY = {
    # converter
    "a short record of little kurtosis gets a glance": ("untold_in_noise", 19, "vouched"),
    "a cycle hides the step": ("on_fractions", 39, "vouched"),
    "lingering at a threshold biases the step": ("barely_folded", 68, "vouched"),
    "leaps across the range suggest folds": ("barely_folded", 119, "vouched"),
    "a quantiser's spurs are no step's": ("exact_cycle", 14, "vouched"),
    "samples with a flat top are searched in full": ("untold_in_noise", 3000054, "right"),
    "so are those flatter than their tones": ("untold_in_noise", 4000082, "vouched"),
    "so is a loud passage": ("with_gaps", 2000029, "right"),
    "one event overrules no step": ("switched_on", 4000033, "refused"),
    "glitches that a pulse joins keep its folds": ("gentle", 92000152, "vouched"),
    # acquire
    "a guess must be calm": ("rough", 89, "vouched"),
    "narrow priors": ("cluster", 38, "vouched"),
    "deep nulls hide huge tones": ("huge", 2, "vouched"),
    "a learnt prior has a floor": ("in_heavy_noise", 88, "vouched"),
    "some filter searches roam": ("bandlimited", 68, "vouched"),
    "a seed ends before its loss of lock": ("cluster", 61, "vouched"),
    "a seed ends before an outlier": ("rough", 82, "vouched"),
    "a tie is broken by one tone": ("on_fractions", 6, "vouched"),
    # track
    "the beam follows the recent variance": ("ring_down", 14, "vouched"),
    "a stale predictor is charged": ("cluster", 254, "vouched"),
    "wary steps, which learn from small errors": ("pulses", 82, "vouched"),
    "an outlier stands alone": ("dropped", 0, "refused"),
    # verify
    "a side that runs away hides a ramp": ("switched_on", 151, "refused"),
    "a cycle that was taken out stays in doubt": ("sweep", 109, "refused"),
    "a decaying line is fitted beside a cycle": ("ring_down", 39, "vouched"),
    "a slope has heavy tails": ("slow", 46, "vouched"),
    "noise that repeats is spread over harmonics": ("round", 3000092, "refused"),
    "a sweep may linger at a fraction": ("sweep_of_any_length", 3000057, "vouched"),
    "a crowd of lines hides a cycle": ("noise_of_any_length", 3000003, "refused"),
    "a long cycle fills its family": ("short", 2000017, "refused"),
    "a glitch cuts no side short": ("switched_on", 4000057, "refused"),
    # repair
    "shapes lift no doubt unless they explain as much": ("switched_on", 15, "refused"),
    "a jump in smooth counts lies between twins": ("gentle", 183, "right"),
    "a tie leaves smooth counts": ("gentle", 164, "right"),
    "glitches are mended from both sides": ("rough", 18, "vouched"),
    "lines start from a part clear of trouble": ("glitched", 85, "vouched"),
    "lines show faint jumps": ("slipped_clock", 101, "vouched"),
    "sidebands hint at a jump": ("rough_with_jumps", 14, "vouched"),
    "a faint jump lies between twins": ("sweep", 53, "vouched"),
    "a jump has the same tones on both sides": ("changing", 15, "vouched"),
    "lines that carry on are no jump": ("never_folded", 0, "vouched"),
    "a jump near an end": ("dropped", 89, "vouched"),
    "a jump near an end needs resolved lines": ("sweep", 21, "vouched"),
    "the next hint stays out of the fit": ("close_jumps", 8, "vouched"),
    "a poor side is fitted again": ("slipped_clock", 241, "refused"),
    "a new step must not trouble a predictor": ("gentle", 92000089, "vouched"),
    "retracing": ("dropped", 30, "vouched"),
    "a short piece keeps the frequencies": ("never_folded", 151, "right"),
    # the stream
    "leading glitches are the end of what came before": ("stream", 416, "vouched"),
    # search
    "smooth counts stand against doubtful ones": ("gentle", 162, "vouched"),
    "a whole unfolding stands against its pieces": ("pulses", 0, "vouched"),
    "a few crossings may leave a narrow range": ("gentle", 156, "vouched"),
    "glitches make no counts smooth": ("gentle", 3000045, "vouched"),
    "a lone fold is no glitch": ("barely_folded", 2000024, "refused"),
    "smooth counts always get a verdict": ("gentle", 80000638, "vouched"),
    "they stand where nothing has a signal": ("gentle", 81000067, "right"),
    "and against a step that hides an edge": ("gentle", 82000309, "vouched"),
    "and against lines": ("gentle", 92000039, "vouched"),
    "another step lifts no doubt": ("bursts", 80000568, "refused"),
    "a square wave has two ends": ("gentle", 80000500, "vouched"),
    "folds keep a narrow signal inside the step": ("barely_folded", 82000484, "vouched"),
    "a tie is better than noise": ("untold_in_noise", 92000194, "right"),
    "the own range gives no folds at the step given": ("never_folded", 82000507, "vouched"),
    "priors recur": ("cluster", 24, "vouched"),
    "a short record gets careful rounds": ("short", 95, "vouched"),
    "and lines choose among its ties": ("short", 85001526, "right"),
    "a tie gets more work": ("on_fractions", 69, "vouched"),
    "the same counts do not displace reliable ones": ("dropout", 91, "vouched"),
    "nor does a tie that is a little likelier": ("on_fractions", 60, "vouched"),
    "nor one whose noise repeats": ("exact_cycle", 45, "vouched"),
    "noisy samples get a glance": ("barely_folded", 52, "vouched"),
    "a glance must be convincing": ("never_folded", 91, "vouched"),
    "samples far inside the threshold hide no tie": ("never_folded", 154, "vouched"),
    "unfolding must not narrow the signal": ("never_folded", 36, "vouched"),
    "the full range is tried as the step": ("on_fractions", 80, "vouched"),
    "so is less than the bulk": ("never_folded", 308, "right"),
}


@pytest.mark.parametrize("rule", NEEDED_BY)
def test_a_record_that_needs_the_rule(rule):
    family, seed, least = NEEDED_BY[rule]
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
