"""`modlse fold`, `demo` and `bench`, and the guide's example."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import modlse
from commands import RATE, column, run, saved, two_tones
from modlse import bench
from modlse.bench import Row
from modlse.files import write_samples

pytestmark = pytest.mark.usefixtures("empty_folder")


@pytest.mark.parametrize("real", [True, False])
@pytest.mark.parametrize("output", ["out.csv", "out.wav", "out.npy"])
def test_fold_loses_neither_precision_nor_the_rate(output, real):
    signal = two_tones(real=real)
    write_samples("in.csv", signal, RATE)
    outcome = run("fold", "in.csv", "--threshold", 0.3, "--start", 9, "--count", 99, "-o", output)
    capture = modlse.read(output, iq=output == "out.wav" and not real)
    assert outcome.status == 0
    assert np.array_equal(capture.samples, modlse.fold(signal[9:108], 0.3))
    assert capture.rate == pytest.approx(RATE) or f"--rate {RATE}" in outcome.err


def test_fold_keeps_the_rows_of_an_array():
    rows = two_tones().reshape(16, 32)
    run("fold", saved("in.npy", rows), "--threshold", 1, "-o", "out.npy")
    assert np.array_equal(np.load("out.npy"), modlse.fold(rows, 1.0))


def test_a_channel_title_never_becomes_a_formula():
    np.savetxt("in.csv", two_tones(), header="=SUM(A1)", comments="")
    run("fold", "in.csv", "--threshold", 1, "-o", "out.csv")
    for text in (Path("out.csv").read_text(), run("track", "in.csv").out):
        assert text
        assert "=SUM" not in text


def test_only_modlse_finds_both_tones_in_the_demo():
    outcome = run("demo", "--plot", "demo.png")
    rows = [row for row in outcome.out.splitlines() if row.startswith(("clipping", "modulo"))]
    assert outcome.status == 0
    assert ["wrong" in row or "missed" in row for row in rows] == [True, True, True, False]
    assert rows[-1].endswith("none")
    assert Path("demo.png").exists()


def test_the_guides_capture_needs_no_options():
    runpy.run_path(str(Path(__file__).parents[1] / "examples" / "make_capture.py"))
    outcome = run("estimate", "capture.csv", "--json")
    assert outcome.status == 0
    assert outcome.json["threshold"] == pytest.approx(1.04, abs=0.005)
    assert column(outcome.json, "frequency") == pytest.approx([1210, 3170, 4730], abs=2)


@pytest.mark.parametrize("group", ["estimate", "scale", "hops", "batch", "stream", "startup"])
def test_quick_benchmarks_give_right_answers(group):
    outcome = run("bench", group, "--quick")
    assert outcome.status == 0, outcome.out
    assert "against" in outcome.out


@pytest.mark.parametrize(
    ("row", "verdict", "status"),
    [
        (Row("work", "1 s", 2.0, at_least=1.7), "met", 0),
        (Row("work", "1 s", 1.5, at_least=1.7), "MISSED", 1),
        (Row("work", "1 s", 5.0, at_most=4), "MISSED", 1),
        (Row("work", "1 s", 3.0, at_most=4, right=False), "WRONG", 1),
        (Row("work", "1 s"), "1 s", 0),
    ],
)
def test_bench_judges_a_row(monkeypatch, row, verdict, status):
    monkeypatch.setattr(bench, "measure", lambda group, quick: [row])
    outcome = run("bench", "scale")
    assert outcome.status == status
    assert outcome.out.rstrip().endswith(verdict)


def test_timed_jobs_take_turns_after_a_warm_up():
    calls = []
    times = bench.medians(lambda: calls.append("a"), lambda: calls.append("b"), repeats=2)
    assert ("".join(calls), len(times)) == ("ababab", 2)
