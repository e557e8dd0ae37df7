"""The commands give the library's notes in their own words, and each once."""

import re
from pathlib import Path

import numpy as np
import pytest

from commands import folded_tones, hopeless, interrupted, run, saved
from modlse.cli._wording import _CURES
from modlse.simulate import modulo_adc

pytestmark = pytest.mark.usefixtures("empty_folder")
LIBRARY_WORDS = re.compile(
    r"estimate_segments|\w\(\)|see glitches|nan_policy|in Rust|more effort|[{}]"
)
TIME = np.arange(2000)


def folded(signal):
    return modulo_adc(signal, 1.0, noise_after=0.01, rng=0)


def test_every_phrase_that_is_replaced_is_still_the_librarys():
    source = (Path(__file__).parents[1] / "rust/modlse/src/note.rs").read_text("utf-8")
    source = re.sub(r"\\\n\s*", "", source)
    stale = [
        code for code, (old, _) in _CURES.items() if f'"{code}"' not in source or old not in source
    ]
    assert stale == []


@pytest.mark.parametrize(
    ("samples", "options", "code", "cure"),
    [
        (hopeless(), "--effort 0.05", "nothing_found", "--effort"),
        (interrupted(), "", "lost_lock", "--segments"),
        (interrupted(), "--joint", "lost_lock", "--start and --count"),
        (np.delete(folded_tones(700), np.s_[300:309]), "", "jumps", "--segments"),
        (folded(5 * np.cos(0.3 * TIME) + TIME / 1000), "", "drift", "--plot"),
        (folded_tones(), "--band 0.05", "outside_band", "--band"),
        (folded_tones(), "--grid 0.038875", "poor_fit", "--grid"),
        (1.05 * folded_tones(), "", "threshold_measured", "--calibrated"),
        ([folded_tones(), np.full(512, np.nan)], "", "refused", "--omit-gaps"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_cure_is_an_option(samples, options, code, cure):
    command = "estimate", saved("in.npy", samples), "--threshold", 1, *options.split()
    result = np.ravel(run(*command, "--json").json)[-1]
    assert cure in result["notes"][result["note_codes"].index(code)]
    printed = run(*command).out
    assert (printed.count(cure), LIBRARY_WORDS.search(printed)) == (1, None)


@pytest.mark.parametrize(
    ("command", "cure"), [("unfold -o out.npy", "--json"), ("track --window 3200", "--window")]
)
def test_no_command_offers_an_option_that_it_lacks(command, cure):
    outcome = run(*command.split(), saved("in.npy", interrupted()), "--threshold", 1, "--start", 50)
    assert re.findall(r"--[a-z]+", outcome.out + outcome.err) == [cure]
    assert int(re.search(r"near sample (\d+)", outcome.out + outcome.err)[1]) == pytest.approx(
        3000, abs=30
    )


@pytest.mark.parametrize(
    ("samples", "command"),
    [
        (interrupted(), "estimate --segments"),
        ([folded_tones()] * 3, "estimate"),
        ([folded_tones()] * 3, "unfold -o out.npy"),
    ],
    ids=["segments", "rows", "unfolded rows"],
)
def test_a_note_that_several_results_share_is_printed_once(samples, command):
    assert run(*command.split(), saved("in.npy", samples)).out.count("was measured") == 1


def test_a_shared_note_names_its_rows():
    saved("in.npy", [hopeless(), folded_tones(64), hopeless()])
    printed = run("estimate", "in.npy", "--threshold", 1, "--effort", 0.05).out
    assert re.findall(r"note: (.*)No unfolding", printed) == ["rows 1, 3: "]


def test_a_readers_note_names_the_option():
    np.savetxt("in.csv", np.c_[folded_tones(), folded_tones()], delimiter=",", header="A,B")
    assert "(pick with --channel)" in run("estimate", "in.csv", "--threshold", 1).out
