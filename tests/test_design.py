import json

import pytest

from modlse import design
from modlse._scenes import GRID
from modlse.cli import main

SCENE = [0.2, 0.5, 0.9], [12, 0.6, 1], 1
COMMAND = "design --frequencies 0.2 0.5 0.9 --amplitudes 12 0.6 1 --threshold 1"


def test_the_limits_are_the_papers_figures():
    limits = design.limits(*SCENE, rate=1 / 0.052, grid=GRID, probability=0.9)
    assert limits.peak == 13.6
    assert limits.hod_interval == pytest.approx(0.0325, abs=5e-5)
    assert limits.milp_interval == pytest.approx(0.0884, abs=5e-5)
    assert limits.rcs_interval == pytest.approx(0.00884, abs=5e-6)
    assert limits.unwrap_interval == pytest.approx(0.0442, abs=5e-5)
    assert limits.equal_probability == pytest.approx(0.412, abs=5e-4)
    assert (limits.hod_order, limits.hod_length) == (None, 102)
    assert limits.coherence == pytest.approx(0.036, abs=1e-3)
    assert limits.rip_bound == 2 * limits.coherence


def test_four_tones_need_forty_folds_to_be_uniform():
    limits = design.limits([1, 2, 3, 4], [1, 1, 1, 1], 1)
    assert limits.peak / (2 * limits.uniform_threshold) == pytest.approx(40.5, abs=0.1)


def test_a_trial_tells_an_easy_scene_from_a_hopeless_one():
    assert design.trial(*SCENE, rate=20, records=3) == design.Trial(3, 3, 3, 0)
    hopeless = design.trial([0.31], [900], 1, rate=1, count=32, snr_db=1, records=1)
    assert (hopeless.unfolded, hopeless.reliable) == (0, 0)


@pytest.mark.parametrize(
    ("scene", "cause"),
    [
        (([1, 2], [1], 1), "2 frequencies"),
        (([0], [1], 1), "one tone"),
        (([1], [1], 0), "threshold"),
    ],
)
def test_a_bad_scene_is_named(scene, cause):
    with pytest.raises(ValueError, match=cause):
        design.limits(*scene)


@pytest.mark.parametrize("option", ["--trials -1", "--count 1000000000", "--rate 0"])
def test_a_bad_option_is_named(option, capsys):
    assert main(f"{COMMAND} {option}".split()) == 2
    assert option.split()[0].lstrip("-") in capsys.readouterr().err


def test_with_no_rate_the_command_stops_at_the_first_that_works(capsys):
    assert main([*COMMAND.split(), "--trials", "2", "--json"]) == 0
    *earlier, last = json.loads(capsys.readouterr().out)["trials"]
    assert last["reliable"] == 2
    assert last["rate"] < 11
    assert all(trial["reliable"] < 2 for trial in earlier)


def test_the_command(capsys):
    assert main([*COMMAND.split(), "--rate", "15", "--trials", "2"]) == 0
    text = capsys.readouterr().out
    assert "0.08842 s      11.31 Hz  met" in text
    assert "0.03253 s      30.74 Hz  not met" in text
    assert text.startswith("Yes: at 15 Hz")
    assert "2 of 2 unfolded" in text
    assert main([*COMMAND.split(), "--rate", "50", "--trials", "0", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["hod_order"] == 3


def test_a_tone_under_the_noise_is_not_passed(capsys):
    command = "design --frequencies 1013 3170 --amplitudes 10 1e-4 --threshold 1 --rate 44100"
    assert main([*command.split(), "--real", "--trials", "3"]) == 0
    first = capsys.readouterr().out.splitlines()[0]
    assert first.startswith("No:")
    assert "the tone at 3170 Hz is found in 0 of 3" in first


def test_a_trial_predicts_sinad_with_and_without_mending():
    tone = {"rate": 1e6, "real": True, "snr_db": 45, "count": 1000, "records": 2}
    ideal, slow = (design.trial([6100], [9], 1, reset_time=time, **tone) for time in (0, 1.5e-6))
    # The folded samples have about a third of the threshold's square, and the tone 40.5 times it.
    assert ideal.sinad_db == ideal.mended_sinad_db == pytest.approx(45 + 20.8, abs=1.5)
    assert (slow.reliable, slow.found) == (2, (2,))
    assert slow.sinad_db < 40 < ideal.sinad_db - 1.5 < slow.mended_sinad_db
