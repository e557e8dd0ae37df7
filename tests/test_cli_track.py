"""`modlse track`."""

import io
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modlse
from commands import (
    FREQUENCIES,
    RATE,
    folded_tones,
    interrupted,
    marked,
    picture_of,
    recording,
    run,
    saved,
)
from modlse._history import History
from modlse.cli._unfolding import BLOCK
from modlse.cli._windows import spans
from modlse.files import write_samples
from modlse.simulate import modulo_adc

pytestmark = pytest.mark.usefixtures("empty_folder")


@pytest.fixture(params=["at once", "as a stream"])
def either_way(request, monkeypatch):
    if request.param == "as a stream":
        monkeypatch.setattr("modlse.cli.track._MOST_AT_ONCE", 0)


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


def test_a_bad_window_is_marked_and_the_rest_go_on(either_way):
    samples = folded_tones(4096)
    samples[1500] = np.nan
    outcome = run("track", saved("in.npy", samples), "--threshold", 1, "--rate", RATE)
    rows = strongest(outcome.out)
    assert (outcome.status, rows["reliable"].tolist()) == (1, [1, 0, 1, 1])
    assert rows["frequency"][[0, 2, 3]] == pytest.approx(FREQUENCIES[0], abs=0.1)
    assert "1 of 4 windows" in outcome.err
    assert "sample 1500 is NaN" in outcome.err


def test_windows_in_a_stretch_take_its_counts_and_the_others_stand_alone(either_way):
    # No window of 32 can tell this tone from a pattern of folds.
    tone = 6 * np.cos(2 * np.pi * (1 / 8 + 1e-3) * np.arange(12_000))
    samples = modulo_adc(tone, 1.0, noise_after=0.01, rng=0)
    samples[6000:6300] = np.random.default_rng(0).uniform(-1, 1, 300)
    assert not modlse.estimate(samples[10_100:10_132], 1.0, effort=0.1).reliable
    windows = "--start", 100, "--window", 32, "--hop", 2000, "--effort", 0.1
    outcome = run("track", saved("in.npy", samples), "--threshold", 1, *windows)
    rows = strongest(outcome.out)
    assert rows["reliable"][1:].tolist() == [1, 1, 0, 1, 1]
    assert rows["amplitude"][[1, 2, 4, 5]] == pytest.approx(6, abs=0.02)


def test_samples_beyond_the_threshold_spoil_only_their_windows():
    samples = folded_tones(4096)
    samples[2048:3072] *= 30
    outcome = run("track", saved("in.npy", samples), "--threshold", 1)
    assert strongest(outcome.out)["reliable"].tolist() == [1, 1, 0, 1]
    assert "the first is samples 2048 to 3071: This record was refused" in outcome.err


def test_the_picture_marks_a_doubtful_window_on_a_white_page():
    known = "--threshold", 1, "--effort", 0.05
    figure = picture_of("track", saved("in.npy", interrupted()), *known, "--window", 700)
    assert figure.get_facecolor() == (1, 1, 1, 1)
    assert marked(figure.axes[0], "not reliable").tolist() == [[2800, 3500]]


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


def test_lock_carries_the_counts_through_a_tone_that_comes_to_rest_on_a_tie(either_way):
    index = np.arange(2 * BLOCK)
    cycles = np.cumsum(1 / 8 + np.interp(index, [2000, 40_000], [0.01, 0]))
    signal = 6 * np.cos(2 * np.pi * cycles) + 0.7 * np.cos(6 * np.pi * cycles + 1)
    samples = modulo_adc(signal, 1.0, noise_after=0.01, rng=0)
    assert not modlse.unfold(samples[BLOCK:], 1.0, effort=0.05).reliable
    saved("in.npy", samples)
    outcome = run(
        "track", "in.npy", "--threshold", 1, "--window", 128, "--hop", 8192, "--effort", 0.05
    )
    assert outcome.status == 0
    assert strongest(outcome.out)["amplitude"] == pytest.approx(6, abs=0.02)


@pytest.mark.parametrize("threshold", [None, 8000, 1700], ids=["as it is", "2 folds", "10 folds"])
def test_it_follows_the_mains(threshold):
    path, known = recording("mains.wav"), ()
    samples = modlse.read(path, count=BLOCK).samples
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
    saved("in.npy", modulo_adc(signal, 1.0, noise_after=1e-3, rng=0))
    outcome = run("track", "in.npy", "--threshold", 1, "--window", 256)
    expected = modlse.estimate(jagged[-256:], np.inf)
    assert outcome.status == 0
    assert strongest(outcome.out)["amplitude"][-1] == pytest.approx(
        abs(expected.amplitudes[0]), abs=0.03
    )
