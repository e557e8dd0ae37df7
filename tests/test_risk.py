"""`risk`, `max_risk`, `calibrated` and the log, from Python and from the command."""

import logging
import math

import numpy as np
import pytest

import changing
import modlse
from commands import folded_tones, run, saved

pytestmark = pytest.mark.usefixtures("empty_folder")


def with_a_step(size):
    """A slow tone that steps by so many folds, at which another count is a close rival."""
    m = np.arange(600)
    signal = 1.5 * np.sin(0.02 * m) + 2 * size * (m >= 300)
    return modlse.fold(signal + np.random.default_rng(0).normal(0, 0.005, 600), 1.0)


def test_the_risk_grows_with_the_step_and_sets_the_verdict():
    risks = [modlse.unfold(with_a_step(size), 1.0, effort=0).risk for size in (0, 0.3, 0.49)]
    assert risks[0] < 1e-9 < risks[1] < risks[2]
    assert risks[2] > 0.1
    for call in modlse.unfold, modlse.estimate:
        lenient = call(with_a_step(0.3), 1.0, effort=0, max_risk=0.999)
        strict = call(with_a_step(0.3), 1.0, effort=0, max_risk=lenient.risk / 2)
        assert (lenient.reliable, strict.reliable) == (True, False)
        assert "The odds that a count is wrong" in " ".join(strict.notes)


def test_no_more_answers_are_wrong_than_their_risks_foretell():
    rng = np.random.default_rng(3)
    batch = [changing.sinc_burst(rng, rng.uniform(1.8, 3), 10, 0.015) for _ in range(60)]
    found = [(scene, modlse.unfold(scene.samples, 1.0, effort=0.02)) for scene in batch]
    hopeful = [(scene, each) for scene, each in found if each.risk < 0.2]
    wrong = sum(not scene.is_unfolded_by(each.samples) for scene, each in hopeful)
    assert 15 < len(hopeful) < 60
    assert wrong <= 1 + 2 * sum(each.risk for _, each in hopeful)


def test_every_kind_of_result_has_a_risk():
    samples = folded_tones()
    results = [
        *modlse.estimate_many([samples], 1.0),
        *modlse.estimate_segments(samples, 1.0),
        *modlse.estimate_channels([samples, folded_tones(seed=1)], 1.0),
        modlse.estimate(samples, math.inf),
    ]
    assert all(0 <= result.risk < 0.004 for result in results)
    assert modlse.estimate_many([[np.nan] * 64], 1.0)[0].risk == 1


@pytest.mark.parametrize("max_risk", [0, -1, 1.5, math.nan])
def test_a_risk_that_is_no_probability_is_refused(max_risk):
    with pytest.raises(ValueError, match="max_risk"):
        modlse.unfold(folded_tones(), 1.0, max_risk=max_risk)


def test_a_calibrated_threshold_is_never_measured():
    samples = folded_tones(2000)
    assert modlse.estimate(samples, 1.01).threshold == pytest.approx(1, abs=0.002)
    assert modlse.estimate(samples, 1.01, calibrated=True).threshold == 1.01
    assert modlse.unfold(samples, 2.0, calibrated=True, effort=0).threshold == 2
    with pytest.raises(ValueError, match="calibrated"):
        modlse.unfold(samples, calibrated=True)


def test_the_command_takes_both_and_gives_the_risk():
    path, told = saved("step.npy", with_a_step(0.3)), ("--threshold", 1, "--effort", 0)
    lenient = run("estimate", path, *told, "--max-risk", 0.999, "--json")
    assert lenient.status == 0
    strict = ("--max-risk", lenient.json["risk"] / 2)
    assert run("estimate", path, *told, *strict).status == 1
    assert run("unfold", path, "-o", "out.npy", *told, *strict).status == 1
    path = saved("tones.npy", folded_tones(2000))
    assert (
        run("estimate", path, "--threshold", 1.01, "--calibrated", "--json").json["threshold"]
        == 1.01
    )
    run("estimate", path, "--calibrated").assert_refused("--threshold")
    run("estimate", path, "--max-risk", 2).assert_refused("max_risk")


def test_an_interrupt_in_a_logging_handler_is_passed_up(caplog, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(caplog.handler, "emit", interrupt)
    with caplog.at_level(logging.DEBUG, logger="modlse"), pytest.raises(KeyboardInterrupt):
        modlse.unfold(with_a_step(0.49), 1.0, effort=0)


def test_the_log_tells_the_seeds_and_the_model_only_when_asked(caplog):
    modlse.unfold(folded_tones(), 1.0)
    assert not caplog.records
    with caplog.at_level(logging.DEBUG, logger="modlse"):
        modlse.unfold(with_a_step(0.49), 1.0, effort=0)
    assert all(word in caplog.text for word in ("a seed from", "nats by", "the answer is"))
