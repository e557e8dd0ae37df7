"""`modlse track`."""

import io
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modlse
from commands import FREQUENCIES, RATE, folded_tones, recording, run, saved
from modlse._history import History
from modlse.cli._windows import SPAN, estimate_windows, spans
from modlse.files import write_samples
from modlse.simulate import modulo_adc

pytestmark = pytest.mark.usefixtures("empty_folder")


def strongest(text):
    rows = np.genfromtxt(io.StringIO(text), delimiter=",", names=True, ndmin=1)
    return rows[rows["line"] <= 1]


@settings(derandomize=True, deadline=None)
@given(
    st.integers(0, 300),
    st.integers(1, 70),
    st.integers(1, 90),
    st.integers(1, 150),
    st.integers(1, 200),
)
def test_windows_do_not_depend_on_the_blocks(count, block, window, hop, least):
    samples = np.arange(float(count))
    blocks = (samples[at : at + block] for at in range(0, count, block))

    def cut(span):
        return [span[at:][:window].tolist() for at in range(0, len(span) - window + 1, hop)]

    runs = list(spans(blocks, count, window, hop, least))
    assert [row for run in runs for row in cut(run)] == cut(samples)
    assert all(len(run) <= 2 * max(least, window) + block for run in runs)


def test_it_follows_a_folded_sweep():
    time = np.arange(2 * RATE) / RATE
    sweep = 6 * np.cos(2 * np.pi * (300 * time + 5 * time**2))
    write_samples("in.wav", modulo_adc(sweep, 1.0, noise_after=0.01, rng=0), RATE)
    windows = ("--start", 1000, "--window", 256, "--hop", 1000)
    outcome = run("track", "in.wav", "--threshold", 1, *windows, "-o", "o.csv", "--plot", "o.png")
    assert (outcome.status, outcome.out, outcome.err) == (0, "", "")
    rows = strongest(Path("o.csv").read_text())
    assert rows["time"] == pytest.approx((1128 + 1000 * np.arange(15)) / RATE)
    assert rows["frequency"] == pytest.approx(300 + 10 * rows["time"], abs=0.2)
    assert Path("o.png").read_bytes().startswith(b"\x89PNG")


def test_a_bad_window_is_marked_and_the_rest_go_on():
    samples = folded_tones(4096)
    samples[1500] = np.nan
    outcome = run("track", saved("in.npy", samples), "--threshold", 1, "--rate", RATE)
    rows = strongest(outcome.out)
    assert (outcome.status, rows["reliable"].tolist()) == (1, [1, 0, 1, 1])
    assert rows["frequency"][[0, 2, 3]] == pytest.approx(FREQUENCIES[0], abs=0.1)
    assert "1 of 4 windows" in outcome.err


def test_memory_does_not_grow_with_the_file():
    count = 1 << 24
    with open("in.cs16", "wb") as file:
        file.truncate(4 * count)
    tracemalloc.start()
    try:
        outcome = run("track", "in.cs16", "--threshold", 1, "--window", 64, "--hop", 1 << 16)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(strongest(outcome.out)) == count >> 16
    assert peak < count


def test_a_long_history_is_thinned_but_keeps_its_failures():
    good = modlse.estimate(folded_tones(), 1.0)
    (bad,) = modlse.estimate_many([np.full(64, np.nan)], 1.0)
    history = History(bad if number in (6, 15_002) else good for number in range(1, 20_001))
    assert 2048 <= len(history.entries) <= 4096
    assert [entry.position for entry in history.entries if not entry.reliable] == [6, 15_002]
    assert (history.count, history.unreliable) == (20_000, 2)


def test_a_span_settles_what_one_window_cannot():
    index = np.arange(16_384)
    tone = 6 * np.cos(2 * np.pi * (1 / 8 + 3e-4) * index + 0.4)
    saved("in.npy", modulo_adc(tone, 1.0, noise_after=0.01, rng=0))
    outcome = run("track", "in.npy", "--threshold", 1, "--window", 64, "--hop", 1000)
    rows = strongest(outcome.out)
    assert outcome.status == 0
    assert rows["amplitude"] == pytest.approx(6, abs=0.02)
    assert np.average(rows["frequency"]) == pytest.approx(1 / 8 + 3e-4, abs=2e-5)


def test_lock_carries_the_counts_through_a_tone_that_comes_to_rest_on_a_tie():
    index = np.arange(2 * SPAN)
    cycles = np.cumsum(1 / 8 + np.interp(index, [2000, 40_000], [0.01, 0]))
    signal = 6 * np.cos(2 * np.pi * cycles) + 0.7 * np.cos(6 * np.pi * cycles + 1)
    samples = modulo_adc(signal, 1.0, noise_after=0.01, rng=0)
    assert not modlse.unfold(samples[SPAN:], 1.0, effort=0.05).reliable
    saved("in.npy", samples)
    outcome = run(
        "track", "in.npy", "--threshold", 1, "--window", 128, "--hop", 8192, "--effort", 0.05
    )
    assert outcome.status == 0
    assert strongest(outcome.out)["amplitude"] == pytest.approx(6, abs=0.02)


@pytest.mark.parametrize("threshold", [None, 8000, 1700], ids=["as it is", "2 folds", "10 folds"])
def test_it_follows_the_mains(threshold):
    path, known = recording("mains.wav"), ()
    samples = modlse.read(path, count=SPAN).samples
    if threshold:
        write_samples("in.wav", modlse.fold(samples, threshold), 400)
        path, known = "in.wav", ("--threshold", threshold)
    outcome = run("track", path, *known, "--count", len(samples), "--hop", 4096)
    rows, size = strongest(outcome.out), 1 << 16
    windows = samples.reshape(-1, 1024)[::4] * np.hanning(1024)
    peaks = abs(np.fft.rfft(windows, size)).argmax(axis=1) * 400 / size
    assert np.ptp(peaks) > 0.03
    assert rows["frequency"] == pytest.approx(peaks, abs=0.005)
    assert rows["amplitude"] == pytest.approx(16_850, rel=0.01)
    assert outcome.status == 0


def test_a_window_that_looks_folded_is_not_unfolded_a_second_time():
    time = np.arange(2048)
    jagged = modlse.fold(np.sin(0.05 * time), 0.2)
    signal = np.where(time < 1536, 4 * np.sin(np.pi * time / 64), jagged)
    blocks = iter([modulo_adc(signal, 1.0, noise_after=1e-3, rng=0)])
    known = {"threshold": 1.0, "rate": None, "band": None, "effort": 1.0, "nan_policy": "raise"}
    known |= {"max_risk": 0.004, "calibrated": False}
    *_, last = estimate_windows(blocks, len(time), 256, 256, known, 1)
    assert last.unfolded == pytest.approx(jagged[-256:], abs=0.01)
