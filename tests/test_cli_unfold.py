"""`modlse unfold`."""

import tracemalloc
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
import scipy.io.wavfile

import field
import modlse
from commands import (
    RATE,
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
from modlse.cli._unfolding import BLOCK
from modlse.files import write_samples

pytestmark = pytest.mark.usefixtures("empty_folder")
KNOWN = "--threshold", 1, "--effort", 0.05, "-o", "out.npy"


@pytest.fixture(params=["at once", "as a stream"])
def either_way(request, monkeypatch):
    if request.param == "as a stream":
        monkeypatch.setattr("modlse.cli._unfolding.MOST_AT_ONCE", 0)


def assert_unfolded(path, truth, within=0.1):
    errors = modlse.read(path, iq=np.iscomplexobj(truth) and path.endswith("wav")).samples - truth
    assert abs(errors - errors.mean()).max() < within


@pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
@pytest.mark.parametrize("output", ["out.npy", "out.csv", "out.wav", "out.cf32"])
def test_the_waveform_is_saved_told_nothing(either_way, output, real):
    write_samples("in.csv", folded_tones(3000, real), RATE)
    outcome = run("unfold", "in.csv", "-o", output)
    assert outcome.status == 0
    assert outcome.out.startswith("3,000 samples at 8 kS/s, threshold")
    assert_unfolded(output, two_tones(3000, real))
    assert ("--normalize" in outcome.out, "--rate" in outcome.out) == (
        "wav" in output,
        output.endswith(("npy", "cf32")),
    )


def test_a_wav_that_wrapped_is_mended_in_each_channel_and_can_be_played(either_way):
    scenes = [field.overflowed_sound(np.random.default_rng(seed)) for seed in (0, 1)]
    scipy.io.wavfile.write("in.wav", 16_000, np.transpose([s.samples for s in scenes]).astype("i2"))
    truth = np.transpose([scene.clean for scene in scenes])
    assert run("unfold", "in.wav", "-o", "out.wav").status == 0
    assert np.array_equal(scipy.io.wavfile.read("out.wav")[1], truth)
    assert "--normalize" not in run("unfold", "in.wav", "-o", "out.wav", "--normalize").out
    rate, played = scipy.io.wavfile.read("out.wav")
    truth = truth - truth.mean(axis=0)
    assert (rate, played.dtype) == (16_000, np.float32)
    np.testing.assert_allclose(played, truth / abs(truth).max(), atol=1e-6)


def test_a_long_file_takes_constant_memory(monkeypatch):
    monkeypatch.setattr("modlse.cli._unfolding.MOST_AT_ONCE", 1 << 20)
    samples = folded_tones(1 << 22)
    saved("in.npy", samples)
    tracemalloc.start()
    outcome = run("unfold", "in.npy", "--threshold", 1, "-o", "out.npy")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (outcome.status, "as a stream" in outcome.out) == (0, True)
    assert peak < samples.nbytes / 4
    assert_unfolded("out.npy", two_tones(1 << 22))


@pytest.mark.parametrize("way", [(), ("--stream",)], ids=["at once", "as a stream"])
def test_what_is_in_doubt_is_saved_and_placed_in_the_file(way):
    command = "unfold", saved("in.npy", interrupted()), *KNOWN, "--start", 1000, *way
    outcome, result = run(*command), run(*command, "--json").json
    assert (outcome.status, "NOT RELIABLE" in outcome.out, result["reliable"]) == (1, True, False)
    stretches = np.array(result["stretches"]) + result["first_sample"]
    assert stretches == pytest.approx(np.array([[1000, 3000], [3300, 6300]]), abs=100)
    assert f"of the samples, in 2 stretches: samples 1000 to {stretches[0, 1] - 1}, " in outcome.out
    assert (result["note_codes"][0], "streamed" in result["note_codes"]) == ("lost_lock", bool(way))
    assert result["note_samples"][0] == pytest.approx(3000, abs=100)
    assert f"sample {result['note_samples'][0]}" in result["notes"][0]
    errors = np.load("out.npy") - two_tones(6300)[1000:]
    assert all(np.ptp(errors[start:stop]) < 0.1 for start, stop in result["stretches"])


def test_json_of_a_good_record(either_way):
    samples = folded_tones(3000)
    samples[2000] = modlse.fold(samples[2000:2001] + 0.9, 1.0)[0]
    command = "unfold", saved("in.npy", samples), *KNOWN, "--start", 500
    result = run(*command, "--json").json
    assert " ".join(result) == (
        "count rate threshold reliable risk notes note_codes note_samples "
        "first_sample stretches glitches jumps circuit"
    )
    assert (result["count"], result["threshold"], result["reliable"]) == (2500, 1, True)
    assert (result["stretches"], result["glitches"], result["jumps"]) == ([[0, 2500]], [1500], [])
    assert result["risk"] is None if "streamed" in result["note_codes"] else result["risk"] < 0.004
    assert "glitches at sample 2000\n" in run(*command).out


def test_each_channel_has_its_own_verdict_and_the_doubtful_one_is_drawn(either_way):
    scipy.io.wavfile.write("in.wav", RATE, np.column_stack([folded_tones(6300), interrupted()]))
    command = "unfold", "in.wav", *KNOWN, "-o", "out.wav"
    results = run(*command, "--json").json
    assert [(own["channel"], len(own["stretches"])) for own in results] == [("1", 1), ("2", 2)]
    printed = run(*command).out
    assert ("channel 2: sure of" in printed, "also has" in printed) == (True, False)
    assert "in.wav: channel 2: " in picture_of(*command).texts[0].get_text()


def test_a_stream_carries_its_stretches_and_its_close_up_across_blocks():
    samples = folded_tones(2 * BLOCK + 10)
    samples[BLOCK - 20 : BLOCK + 280] = hopeless(300)
    command = "unfold", saved("in.npy", samples), *KNOWN, "--stream"
    first, second = run(*command, "--json").json["stretches"]
    assert [*first, *second] == pytest.approx([0, BLOCK - 20, BLOCK + 280, len(samples)], abs=100)
    figure = picture_of(*command)
    whole, spectrogram, folded, unfolded = figure.axes
    assert marked(whole, "in doubt").tolist() == [[first[1] - 0.5, second[0] - 0.5]]
    assert figure.get_facecolor() == (1, 1, 1, 1)
    for axes, values in (folded, samples), (unfolded, np.load("out.npy")):
        places, drawn = axes.lines[0].get_data()
        assert places[0] < first[1] < BLOCK < places[-1]
        assert np.array_equal(drawn, values[places.astype(int)])
    levels = spectrogram.images[0].get_array()
    assert np.median(levels.argmax(axis=0)) / (len(levels) - 1) == pytest.approx(
        311 / 4000, abs=0.01
    )


@pytest.mark.parametrize(("count", "panels"), [(16, 2), (2400, 4), (2401, 4)])
@pytest.mark.parametrize("kind", [float, complex])
def test_silence_of_any_length_is_drawn(count, panels, kind):
    figure = picture_of("unfold", saved("in.npy", np.zeros(count, kind)), "-o", "out.npy")
    assert len(figure.axes) == panels


def test_a_stream_finds_the_threshold_after_a_quiet_start():
    signal = two_tones(2 * BLOCK) * np.interp(np.arange(2 * BLOCK), [BLOCK, 1.1 * BLOCK], [0.05, 1])
    saved("in.npy", modlse.simulate.modulo_adc(signal, 1.0, noise_after=0.01, rng=0))
    result = run("unfold", "in.npy", "-o", "out.npy", "--stream", "--json").json
    assert (result["reliable"], result["threshold"]) == (True, pytest.approx(1, abs=0.01))
    assert_unfolded("out.npy", signal)


def test_a_stream_vouches_for_nothing_at_a_guessed_threshold():
    saved("in.npy", hopeless(500))
    result = run("unfold", "in.npy", "-o", "out.npy", "--stream", "--effort", 0.05, "--json").json
    assert (result["reliable"], result["stretches"]) == (False, [])
    assert "--threshold" in " ".join(result["notes"])


def test_bad_samples_are_named_by_their_place_in_the_file(either_way):
    samples = folded_tones(2 * BLOCK)
    run("unfold", saved("in.npy", 30 * samples), *KNOWN).assert_refused("not folded with this")
    samples[100_000] = np.nan
    outcome = run("unfold", saved("in.npy", samples), *KNOWN, "--start", 7)
    outcome.assert_refused(
        "sample 100000 is NaN or infinite; to take such samples as gaps, give --omit"
    )
    assert not Path("out.npy").exists()


def test_the_bar_moves_forward_while_one_record_is_unfolded(monkeypatch):
    shown = {}

    @contextmanager
    def bar(title, total, wanted):
        yield shown.setdefault(title, []).append

    def unfold(samples, known, progress):
        for sample in 100, 400, 50:
            progress(sample)
        return original(samples, known)

    original = modlse._default.unfold
    monkeypatch.setattr("modlse.cli.unfold.progress_bar", bar)
    monkeypatch.setattr("modlse._default.unfold", unfold)
    run("unfold", saved("in.npy", [folded_tones()] * 2), *KNOWN)
    assert shown == {"Unfolding": [100, 400, 400, 612, 912, 912]}


def test_gaps_stay_gaps(either_way):
    samples = folded_tones(3000)
    samples[1000:1003] = np.nan
    run("unfold", saved("in.npy", samples), "-o", "out.npy").assert_refused("omit")
    assert run("unfold", "in.npy", "-o", "out.npy", "--omit-gaps").status == 0
    assert np.flatnonzero(np.isnan(np.load("out.npy"))).tolist() == [1000, 1001, 1002]


def test_rows_are_unfolded_one_by_one():
    saved("in.npy", [folded_tones(seed=seed) for seed in range(3)])
    run("unfold", "in.npy", "-o", "out.csv").assert_refused("--channel")
    assert run("unfold", "in.npy", "--threshold", 1, "-o", "out.npy").out.startswith(
        "3 rows of 512"
    )
    assert np.ptp(np.load("out.npy") - two_tones(), axis=1).max() < 0.1
    assert [own["row"] for own in run("unfold", "in.npy", *KNOWN, "--json").json] == [1, 2, 3]
    run("unfold", "in.npy", *KNOWN, "--stream").assert_refused("--channel")


@pytest.mark.parametrize(
    "command", [["estimate"], ["track"], ["unfold", "-o", "out.csv"], ["fold", "-o", "out.csv"]]
)
def test_every_command_shows_the_readers_notes(command):
    Path("in.csv").write_text(
        "time,x\n" + "".join(f"{2 * m},{x}\n" for m, x in enumerate(folded_tones()))
    )
    outcome = run(*command, "in.csv", "--threshold", 1, "--rate", 500)
    assert "no unit" in outcome.out + outcome.err
    assert "--rate 500 was used" in outcome.out + outcome.err


@pytest.mark.parametrize("stride", [2, 3, 4, 5])
def test_thinned_until_a_tone_meets_a_fraction_of_the_rate_it_is_right_or_in_doubt(stride):
    ordinary, folded = np.loadtxt(recording("modulo-adc.csv"), delimiter=",", skiprows=1).T
    truth = np.round((ordinary - folded + 0.18) / 0.792)
    for first in range(stride):
        found = modlse.unfold(folded[first::stride], 0.4, effort=0.1)
        assert not found.reliable or np.ptp(found.counts - truth[first::stride]) == 0


@pytest.mark.parametrize("told", [[], ["--threshold", 0.4]])
def test_every_count_of_a_real_modulo_adc_is_right(told):
    path = recording("modulo-adc.csv")
    ordinary, folded = np.loadtxt(path, delimiter=",", skiprows=1).T
    assert run("unfold", path, "--channel", "y", *told, "-o", "out.npy").status == 0
    counts = np.round((np.load("out.npy") - folded) / 0.792)
    assert np.ptp(counts - np.round((ordinary - folded + 0.18) / 0.792)) == 0


@pytest.mark.parametrize(("text", "period"), [("360", 360), ("2pi", 2 * np.pi), ("PI", np.pi)])
def test_a_period_is_twice_a_calibrated_threshold(text, period):
    truth = period / 2 * two_tones(2000, True)
    np.save("in.npy", truth % (1.01 * period))
    assert (
        "threshold was measured"
        in run("unfold", "in.npy", "-o", "out.npy", "--threshold", period / 2).out
    )
    outcome = run("unfold", "in.npy", "-o", "out.npy", "--period", text)
    assert f"threshold {period / 2:.6g}" in outcome.out
    assert "measured" not in outcome.out


@pytest.mark.parametrize(
    "options", [("--period", "0"), ("--period", "pie"), ("--period", 2, "--threshold", 1)]
)
def test_a_bad_period_is_refused(options):
    outcome = run("unfold", "in.npy", "-o", "out.npy", *options)
    assert outcome.status == 2
    assert "--period" in outcome.err
