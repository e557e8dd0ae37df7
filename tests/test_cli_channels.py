"""`--joint`, `--combine`, and `modlse combine`."""

from pathlib import Path

import numpy as np
import pytest
from scipy.io import wavfile

import modlse
from commands import column, run, saved
from modlse._scenes import fibre
from test_channels import FREQUENCIES, array, table
from test_combine import converted, white

pytestmark = pytest.mark.usefixtures("empty_folder")


def as_csv(titles, columns):
    times = np.arange(len(columns[0])) / 1000
    header = ",".join(["Time (s)", *titles])
    np.savetxt("scope.csv", np.c_[times, np.transpose(columns)], "%.6f", ",", header=header)
    return "scope.csv"


def test_the_rows_of_an_array():
    rows = array()
    outcome = run("estimate", saved("a.npy", table(rows)), "--joint", "--threshold", 1, "--json")
    assert outcome.status == 0
    assert [result["row"] for result in outcome.json] == list(range(1, 9))
    for scene, result in zip(rows, outcome.json, strict=True):
        assert column(result, "frequency") == pytest.approx(FREQUENCIES, abs=1e-4)
        assert column(result, "phase") == pytest.approx(np.angle(scene.amplitudes), abs=0.01)


def test_unfold_takes_the_rows_of_an_array_together():
    truth = fibre(0, 30, 500)
    file = saved("a.npy", modlse.fold(truth, 1.0))
    outcome = run(
        "unfold", file, "--joint", "--threshold", 1, "-o", "b.npy", "--json", "--plot", "b.png"
    )
    assert [result["row"] for result in outcome.json] == list(range(1, 31))
    assert all(len(result["stretches"]) == 1 for result in outcome.json)
    assert np.mean(abs(np.load("b.npy") - truth) < 1) > 0.99
    assert Path("b.png").exists()


@pytest.mark.parametrize("output", ["b.npy", "b.wav"])
def test_unfold_takes_the_channels_of_a_file_together_at_their_thresholds(output):
    truth = np.outer([0.15, 0.4, 1, 2], np.random.default_rng(0).normal(size=600))
    file = as_csv("ABCD", [*map(modlse.fold, truth, [1, 1, 1, 2])])
    outcome = run("unfold", file, "--joint", "--threshold", "1,1,1,2", "-o", output)
    assert outcome.out.startswith("4 channels of 600 samples at 1 kS/s: reliable")
    rows = np.load(output) if output == "b.npy" else wavfile.read(output)[1].T
    assert rows == pytest.approx(truth, abs=1e-5)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--joint", "-o", "b.csv"], "only a .npy or .wav"),
        (["--joint", "--stream", "-o", "b.npy"], "does not go with --stream"),
        (["--threshold", "1,2", "-o", "b.npy"], "need --joint"),
    ],
)
def test_what_unfold_cannot_do_together_is_named(flags, cause):
    assert cause in run("unfold", saved("a.npy", table(array())), *flags).err


def test_the_channels_of_a_file_with_a_table_a_picture_and_the_waveforms():
    rows = array(4, 100, real=True)
    file = as_csv([f"CH{n} (V)" for n in range(1, 5)], table(rows))
    outcome = run(
        "estimate", file, "--joint", "--plot", "a.png", "--unfolded", "a.npy", "--metrics"
    )
    assert outcome.out.startswith("3 lines in 4 rows of 100 real samples at 1 kS/s: all reliable")
    assert outcome.out.count("\nCH3 ") == 2
    assert outcome.out.count("SINAD") == 4
    assert Path("a.png").stat().st_size > 10_000
    assert np.ptp(np.load("a.npy")[2] - rows[2].clean) < 0.2


def test_some_channels_with_a_threshold_each():
    samples = table(array(4, 100, real=True)) * np.c_[[1, 5, 2, 3]]
    file = as_csv("ABCD", samples)
    found = run("estimate", file, "--joint", "--channel", "D,1,C", "--threshold", "3,1,2", "--json")
    assert [(own["channel"], own["threshold"]) for own in found.json] == [
        ("D", 3),
        ("A", 1),
        ("C", 2),
    ]
    assert found.status == 0


@pytest.mark.parametrize(
    ("titles", "options"), [(["a_I", "a_Q", "b_I", "b_Q"], []), ("ABCD", ["--iq"])]
)
def test_channels_in_iq_pairs(titles, options):
    samples = table(array(2, 100))
    file = as_csv(titles, [part for row in samples for part in (row.real, row.imag)])
    first, _ = run("estimate", file, "--joint", "--threshold", 1, "--json", *options).json
    assert column(first, "frequency") == pytest.approx(1000 * FREQUENCIES, abs=0.1)


def test_a_bad_row_is_shown_and_sets_the_status():
    samples = table(array())
    samples[1, 7] = np.nan
    outcome = run(
        "estimate", saved("a.npy", samples), "--joint", "--threshold", 1, "--plot", "a.png"
    )
    assert outcome.status == 1
    assert "1 row NOT RELIABLE" in outcome.out
    assert "note: row 2: This record was refused" in outcome.out


def test_one_channel_or_no_line():
    file = saved("a.npy", np.zeros(40))
    outcome = run("estimate", file, file, "--joint")
    assert outcome.out.count("0 lines in 1 row of 40") == 2
    assert run("estimate", file, "--joint", "--plot", "a.png").status == 0


def test_converters_are_combined_and_saved():
    signal = white(7.5)
    file = as_csv("AB", converted(signal, (1, 8 / 7)))
    outcome = run("combine", file, "--threshold", "1,8/7", "-o", "one.csv")
    assert outcome.out.startswith("2,000 samples, threshold 8\n")
    capture = modlse.read("one.csv")
    assert capture.rate == pytest.approx(1000)
    assert abs(capture.samples - signal).max() < 0.03


def test_converters_are_combined_and_unfolded_further():
    file = as_csv("AB", converted(300 * np.cos(1.1 * np.arange(400)), (1, 8 / 7)))
    found = run("estimate", file, "--combine", "--threshold", "1,8/7", "--json").json
    assert column(found, "amplitude") == pytest.approx([300], abs=0.01)
    assert "2 converters were combined" in found["notes"][-1]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--threshold 1,2", "need --joint or --combine"),
        ("--joint --threshold 1,2,3", "each of the 2 rows"),
        ("--joint --threshold 1,-2", "--threshold must be"),
        ("--joint --threshold 1/0", "not a number"),
        ("--joint --segments", "does not go with"),
        ("--joint --channel A,Z", "no channel 'Z'"),
        ("--combine", "needs --threshold"),
        ("--combine --threshold 8/7,1", "scope.csv: no one signal"),
    ],
)
def test_bad_options_are_named(options, cause):
    file = as_csv("AB", converted(white(7), (1, 8 / 7)))
    run("estimate", file, *options.split()).assert_refused(cause)


def test_dollar_signs_in_channel_titles_stay_text_in_the_picture():
    y = modlse.fold(5 * np.cos(0.2137 * np.arange(200)), 1.0)
    np.savetxt("a.csv", np.c_[y, -y], delimiter=",", header="U$1_$2,U$3_$4", comments="")
    assert run("estimate", "a.csv", "--threshold", 1, "--joint", "--plot", "a.svg").status == 0
    assert Path("a.svg").read_text().count("U$1_$2") == 2
