"""`modlse estimate`: what it prints and saves, and its exit status."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import modlse
from commands import (
    FREQUENCIES,
    RATE,
    SIZES,
    column,
    folded_tones,
    hopeless,
    interrupted,
    marked,
    picture_of,
    recording,
    run,
    saved,
    two_tones,
)
from modlse.cli import _json
from modlse.files import write_samples
from modlse.simulate import modulo_adc, tones

pytestmark = pytest.mark.usefixtures("empty_folder")
KNOWN = ("--threshold", 1, "--rate", RATE)


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("name", ["in.csv", "in.wav"])
def test_json_has_the_tones_at_the_files_rate(name, real):
    write_samples(name, folded_tones(real=real), RATE)
    stereo = ["--iq"] if name == "in.wav" and not real else []
    outcome = run("estimate", name, "--threshold", 1, "--json", *stereo)
    result = outcome.json
    assert (outcome.status, outcome.err, result["reliable"]) == (0, "", True)
    assert " ".join(result) == (
        "lines rate threshold offset noise_std reliable risk "
        "notes note_codes note_samples first_sample stretches"
    )
    assert result["stretches"] == [[0, 512]]
    assert " ".join(result["lines"][0]) == (
        "frequency amplitude phase frequency_std amplitude_std "
        "phase_std decay decay_std chirp chirp_std"
    )
    assert column(result, "frequency") == pytest.approx(FREQUENCIES, abs=0.1)
    assert column(result, "amplitude") == pytest.approx(SIZES, abs=0.01)
    assert result["rate"] == pytest.approx(RATE)
    assert np.shape(result["offset"]) == (() if real else (2,))


def test_json_has_null_for_what_is_not_finite():
    spectrum = modlse.estimate(folded_tones(), 1.0)
    broken = replace(spectrum, noise_std=np.nan, report={"gap": np.float64("inf")})
    text = _json.dumps(_json.fields(broken))
    assert '"noise_std": null' in text
    assert '"gap": null' in text


def test_the_table_has_units_and_the_readers_notes():
    rows = np.column_stack([np.arange(512) / RATE, folded_tones(), np.zeros(512)])
    np.savetxt("in.csv", rows, delimiter=",", header="Time (s),A (mV),B (mV)", comments="")
    outcome = run("estimate", "in.csv", "--threshold", 1)
    assert outcome.out.startswith("2 lines in 512 real samples at 8 kS/s: reliable")
    for words in ("frequency (Hz)", "amplitude (mV)", "also has B"):
        assert words in outcome.out
    assert run("estimate", "in.csv", "--threshold", 1, "--channel", "B").out.startswith("0 lines")


def test_a_rate_that_contradicts_the_file_is_used_and_noted():
    write_samples("in.wav", folded_tones(), 2 * RATE)
    result = run("estimate", "in.wav", *KNOWN, "--json").json
    assert column(result, "frequency") == pytest.approx(FREQUENCIES, abs=0.1)
    assert "16000" in result["notes"][-1]


def test_an_unreliable_result_is_printed_with_status_1():
    outcome = run("estimate", saved("in.npy", hopeless()), *KNOWN, "--effort", 0.05)
    assert outcome.status == 1
    assert "NOT RELIABLE" in outcome.out
    assert "note: " in outcome.out


def test_a_part_of_a_raw_file_is_unfolded():
    np.round(1000 * folded_tones(1000)).astype(">i2").tofile("in.bin")
    part = ("--dtype", ">i2", "--start", 100, "--count", 400)
    assert run("estimate", "in.bin", "--threshold", 1000, *part, "--unfolded", "u.npy").status == 0
    assert np.ptp(np.load("u.npy") / 1000 - two_tones(1000)[100:500]) < 0.1


@pytest.mark.parametrize(
    "options",
    [
        ("--band", "-1e0,0"),
        ("--band", "-1:-.1", "--lines", 3),
        ("--grid", "-.2,-0.5,-9e-1"),
        ("--grid", "-0.95:0:0.05"),
        ("--grid", "0:-0.95:0.05", "--method", "hod", "--order", 2),
        ("--grid", "0:-0.95:-0.05", "--method", "rcs", "--no-refit", "--lines", 3),
        ("--grid", "0:-0.95:0.05", "--method", "milp", "--time-limit", 0.5),
    ],
)
def test_knowledge_and_methods_with_negative_frequencies(options):
    signal = tones([-0.2, -0.9, -0.5], [12, 1, 0.6], 400, rate=70)
    saved("in.npy", modulo_adc(signal, 1.0, snr_db=50, rng=0))
    result = run("estimate", "in.npy", "--threshold", 1, "--rate", 70, "--json", *options).json
    assert column(result, "frequency")[:3] == pytest.approx([-0.2, -0.9, -0.5], abs=1e-3)


def test_a_cold_solver_out_of_time_gives_no_answer():
    signal = tones([-0.2, -0.9, -0.5], [12, 1, 0.6], 400, rate=12)
    saved("in.npy", modulo_adc(signal, 1.0, snr_db=30, rng=0))
    solver = ("--method", "milp", "--grid", "0:-0.95:0.05", "--cold", "--time-limit", 0.01)
    outcome = run("estimate", "in.npy", "--threshold", 1, "--rate", 12, *solver, "--json")
    assert (outcome.status, outcome.json["lines"]) == (1, [])
    assert "cold" in outcome.json["report"]["start"]


def test_one_bad_file_does_not_lose_the_others():
    files = saved("a.npy", folded_tones()), "absent.npy", saved("b.npy", folded_tones(seed=1))
    outcome = run("estimate", *files, *KNOWN, "--json", "--plot", "all.svg")
    assert (outcome.status, outcome.err.count("\n")) == (2, 1)
    assert tuple(entry["file"] for entry in outcome.json) == files
    assert [len(entry.get("lines", ())) for entry in outcome.json] == [2, 0, 2]
    assert "absent.npy" in outcome.json[1]["error"]
    assert Path("all.svg").exists()
    assert run("estimate", *files, *KNOWN).out.count("2 lines in") == 2


def test_one_bad_row_does_not_lose_the_others():
    rows = np.array([folded_tones(seed=seed) for seed in range(16)])
    rows[3, 7] = np.nan
    saved("in.npy", rows)
    outcome = run("estimate", "in.npy", *KNOWN, "--json", "--workers", 2, "--unfolded", "u.npy")
    assert outcome.status == 1
    assert [entry["row"] for entry in outcome.json if not entry["reliable"]] == [4]
    spread = np.ptp(np.load("u.npy") - two_tones(), axis=1)
    assert np.isnan(np.load("u.npy")[3]).all()
    assert np.all(np.delete(spread, 3) < 0.1)


def test_segments_recover_from_dropped_samples():
    saved("in.npy", np.delete(folded_tones(700), np.s_[300:309]))
    whole = run("estimate", "in.npy", *KNOWN, "--json")
    assert (whole.status, whole.json["jumps"]) == (1, [pytest.approx(300, abs=2)])
    parts = run("estimate", "in.npy", *KNOWN, "--json", "--segments", "--plot", "parts.png")
    assert parts.status == 0
    assert [part["start"] for part in parts.json] == pytest.approx([0, 300], abs=2)
    for part in parts.json:
        assert column(part, "frequency") == pytest.approx(FREQUENCIES, abs=0.3)


def test_print_counts_in_the_file_and_json_from_the_first_sample_read():
    samples = np.delete(folded_tones(1200), np.s_[500:509])
    samples[900] = modlse.fold(samples[900:901] + 0.9, 1.0)[0]
    part = "estimate", saved("in.npy", samples), *KNOWN, "--start", 100
    whole, (_, late) = run(*part, "--json").json, run(*part, "--json", "--segments").json
    (jump,) = whole["jumps"]
    assert (jump, whole["glitches"], whole["first_sample"]) == (
        pytest.approx(400, abs=2),
        [800],
        100,
    )
    assert dict(zip(whole["note_codes"], whole["note_samples"], strict=True))["jumps"] == jump + 100
    assert (late["start"], late["first_sample"]) == (jump, jump + 100)
    assert (late["glitches"], late["note_samples"]) == ([800 - jump], [900])
    assert late["stretches"] == [[0, late["count"]]]
    assert f"jumps at sample {jump + 100}\n" in run(*part).out
    printed = run(*part, "--segments").out
    assert f"segment 2, samples {jump + 100} to 1190 ==" in printed
    assert "glitches at sample 900\n" in printed


@pytest.mark.parametrize("option", [(), ("--segments",)], ids=["longest stretch", "segments"])
def test_the_picture_marks_the_doubt_and_draws_only_what_was_fitted(option):
    figure = picture_of("estimate", saved("in.npy", interrupted()), *KNOWN, "--start", 800, *option)
    folded, close_up, _, _, residual, *_ = figure.axes
    assert marked(folded, "in doubt") * RATE == pytest.approx(np.array([[3000, 3300]]), abs=60)
    assert np.array(folded.get_xlim()) * RATE == pytest.approx([800, 6299])
    assert len(marked(close_up, "in doubt")) == 1
    assert "jump" not in folded.get_legend_handles_labels()[1]
    assert np.ptp(residual.get_ylim()) < 0.2


def test_a_folded_flute_has_the_lines_of_the_original():
    flute, part = recording("flute-A4.wav"), ("--start", 44100, "--count", 2048)
    original = modlse.read(flute, start=44100, count=2048).samples
    threshold = abs(original).max() / 10
    assert run("fold", flute, *part, "--threshold", threshold, "-o", "folded.wav").status == 0
    unwrapped = np.unwrap(modlse.read("folded.wav").samples, period=2 * threshold)
    assert np.ptp(unwrapped - original) > threshold

    outcome = run("estimate", "folded.wav", "--threshold", threshold, "--json")
    expected = run("estimate", flute, *part, "--json").json
    assert outcome.status == 0
    assert column(outcome.json, "frequency")[:2] == pytest.approx([887, 443], abs=1)
    for name in ("frequency", "amplitude"):
        assert column(outcome.json, name)[:6] == pytest.approx(column(expected, name)[:6], rel=1e-4)
