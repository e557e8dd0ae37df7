"""Real recordings, folded in software, so that the original is the truth."""

from pathlib import Path

import numpy as np
import pytest

import changing
import modlse
import scenes
from test_rows import shares

RECORDINGS = Path(__file__).parents[2] / "shared" / "data" / "recordings"
pytestmark = pytest.mark.skipif(not RECORDINGS.is_dir(), reason="the recordings are absent")


def recording(name):
    if name == "nmr":
        return (np.fromfile(RECORDINGS / "nmr-aspirin.fid", ">i4").reshape(-1, 2) @ [1, 1j])[
            80:1200
        ]
    if name == "tide":
        level = np.loadtxt(RECORDINGS / "tide-honolulu.asc")[:, 1]
        return level - level.mean()
    return modlse.read(RECORDINGS / f"{name}.wav").samples[20_000:80_000].astype(float)


def leads(name, count):
    """The rows of a PhysioNet file in format 212, which packs two 12-bit codes into three bytes."""
    packed = np.fromfile(RECORDINGS / f"{name}.dat", np.uint8).reshape(-1, 3).astype(int)
    codes = packed[:, ::2] + 256 * np.c_[packed[:, 1] % 16, packed[:, 1] // 16]
    return scenes.fold(codes.reshape(-1, count).T, 2048.0)


def outcomes(signal, peak, trials, effort=1.0):
    rng = np.random.default_rng(5)
    rows = []
    for scene in (scenes.folded_recording(rng, signal, peak) for _ in range(trials)):
        found = modlse.unfold(scene.samples, scene.threshold, effort=effort)
        rows.append((scene.is_unfolded_by(found.samples), found.reliable))
    return np.transpose(rows)


@pytest.mark.parametrize(
    ("name", "peak"), [("vibraphone-C6", 200), ("flute-A4", 15), ("nmr", 100), ("tide", 5)]
)
def test_recordings_unfold(name, peak):
    # The tide has a disturbance of over half a fold near sample 1391.
    exact, reliable = outcomes(recording(name)[1500 if name == "tide" else 0 :], peak, 20)
    assert exact.mean() >= 0.85
    assert not any(reliable & ~exact)


@pytest.mark.parametrize("peak", [3, 5])
def test_an_event_that_jumps_over_half_a_fold_is_not_vouched_for(peak):
    exact, reliable = outcomes(recording("tide")[500:2300], peak, 8, effort=0.1)
    assert not any(reliable & ~exact)


@pytest.mark.parametrize(("name", "peak"), [("mains", 10), ("flute-A4", 40)])
def test_recordings_past_the_limit_are_not_vouched_for(name, peak):
    exact, reliable = outcomes(recording(name), peak, 15, effort=0.05)
    assert not exact.all()
    assert not any(reliable & ~exact)


def test_mains_as_it_is_gives_one_line_at_its_full_size():
    for window in recording("mains")[: 20 * 1024].reshape(20, -1):
        found = modlse.estimate(window, rate=400)
        assert found.reliable
        assert found.frequencies[0] == pytest.approx(50, abs=0.05)
        assert abs(found.amplitudes[0]) == pytest.approx(16850, rel=0.02)


def test_the_flute_reads_as_its_harmonics():
    capture = modlse.read(RECORDINGS / "flute-A4.wav")
    found = modlse.estimate(capture.samples, rate=capture.rate)
    harmonics = found.frequencies[:12] / found.frequencies[0]
    assert harmonics == pytest.approx(np.round(harmonics), abs=0.02)
    assert len(set(np.round(harmonics))) == 12


def test_no_lines_cancel_where_the_model_does_not_hold():
    # The receiver's filter rings for the first 70 samples.
    decay = np.fromfile(RECORDINGS / "nmr-aspirin.fid", ">i4").reshape(-1, 2) @ [1, 1j]
    found = modlse.estimate(decay)
    assert abs(found.amplitudes).max() < decay.std()
    assert found.noise_std < 0.6 * decay.std()


def test_aspirin_reads_as_resonances_with_widths():
    decay = np.fromfile(RECORDINGS / "nmr-aspirin.fid", ">i4").reshape(-1, 2)[80:] @ [1, 1j]
    found = modlse.estimate(decay, rate=4789.272)
    assert found.frequencies[0] == pytest.approx(-1562.5, abs=0.2)
    multiplets = [-134, -126, -74, -66, -58, 8, 157, 165]
    assert abs(np.subtract.outer(multiplets, found.frequencies[:24])).min(axis=1).max() < 2.5
    assert np.median(found.decays[:12]) == pytest.approx(4, abs=2)
    assert found.noise_std < 0.3 * decay.std()


def test_aspirin_has_the_same_lines_when_it_is_cut_by_a_few_samples():
    decay = np.fromfile(RECORDINGS / "nmr-aspirin.fid", ">i4").reshape(-1, 2)[80:] @ [1, 1j]
    whole, cut = (modlse.estimate(own, np.inf, rate=4789.272) for own in (decay, decay[5:-5]))
    apart = abs(np.subtract.outer(whole.frequencies[:10], cut.frequencies))
    assert apart.min(axis=1).max() < 0.4
    twins = abs(cut.amplitudes[apart.argmin(axis=1)])
    assert np.median(abs(twins / abs(whole.amplitudes[:10]) - 1)) < 0.03


@pytest.mark.parametrize("lead", range(4))
def test_a_hospital_record_that_overflowed_is_mended(lead):
    truth = np.load(RECORDINGS / "ecg-wrapped-v102s-counts.npz")["counts"][lead]
    found = modlse.unfold(leads("ecg-wrapped-v102s", 4)[lead], 2048)
    assert found.reliable
    assert np.ptp(found.counts - truth) == 0


def scaled(signal, peak):
    clean = (signal - np.median(signal)) * peak / abs(signal - np.median(signal)).max()
    return changing.plain(clean, np.random.default_rng(0).normal(0, 0.003, len(clean)))


@pytest.mark.parametrize("run", [changing.offline, changing.streamed])
def test_a_loud_sentence_is_vouched_for_between_its_doubts(run):
    right, vouched, misled = run(scaled(recording("speech-female"), 25))
    assert min(right, vouched) > 0.97
    assert misled < 0.002


@pytest.mark.parametrize("run", [changing.offline, changing.streamed])
def test_beats_that_fold_into_wiggles_are_doubted_where_others_slip(run):
    _, vouched, misled = run(scaled(leads("ecg-mitbih-100", 2)[0, :8000], 14))
    assert vouched > 0.7
    assert misled < 0.005


def test_a_lead_that_its_neighbour_cannot_predict_keeps_its_own_stretches():
    both = leads("ecg-mitbih-100", 2)
    both, joint, alone = both - np.median(both, axis=1)[:, None], [], []
    # Which beats are vouched for turns on where the record starts.
    for start in range(382_177, 382_677, 100):
        truth = both[:, start : start + 3600]
        threshold = abs(truth).max() / 14 * 1.0001
        folded = modlse.fold(truth, threshold)
        found = modlse.unfold_channels(folded, threshold, effort=0.2)
        joint.append(shares(found, truth, threshold))
        found = [modlse.unfold(row, threshold, effort=0.2) for row in folded]
        alone.append(shares(found, truth, threshold))
    right, vouched, wrong = np.mean(joint, axis=0)
    assert right >= 0.6
    assert vouched >= 0.9 * np.mean(alone, axis=0)[1] > 0.5
    # A beat of 14 thresholds can fold into a gentle wiggle.
    assert wrong < 0.01


def test_the_threshold_of_a_sentence_is_measured_though_it_begins_in_silence():
    scene = scaled(modlse.read(RECORDINGS / "speech-female.wav").samples[:60_000], 10)
    found = modlse.unfold(scene.samples)
    assert found.threshold == pytest.approx(1, abs=0.003)
    assert np.diff(found.stretches).sum() > 0.99 * len(scene.samples)
