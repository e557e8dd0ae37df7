"""`Unfolder`: any chunks in, the same samples out."""

import os
import pickle
import signal as signals
import subprocess
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import modlse
from scenes import fold

each_kind = pytest.mark.parametrize("real", [True, False], ids=["real", "complex"])
BURST = slice(2000, 2700)


def signal(count, real, frequencies=(0.0311, 0.0523), seed=0):
    """Noisy tones that `numpy.unwrap` cannot follow."""
    noise = np.random.default_rng(seed).normal(scale=0.01, size=(count, 2)) @ [1, 1j]
    waves = np.exp(2j * np.pi * np.outer(np.arange(count), frequencies)) @ [12, 0.8j] + noise
    return waves.real if real else waves


def with_burst(real):
    truth = signal(6000, real)
    burst = np.random.default_rng(1).normal(scale=9, size=(BURST.stop - BURST.start, 2)) @ [1, 1j]
    truth[BURST] = burst.real if real else burst
    return truth


def stream(samples, cuts=(), threshold=1.0, **known):
    unfolder = modlse.Unfolder(threshold, **known)
    pieces, losses = [], []
    for chunk in np.split(samples, cuts):
        pieces.append(unfolder.push(chunk))
        losses += unfolder.take_losses()
    return np.concatenate([*pieces, unfolder.flush()]), losses + unfolder.take_losses()


def joined(losses):
    """A loss that is still growing when it is taken comes in touching parts."""
    whole = []
    for start, stop in losses:
        if whole and whole[-1][1] == start:
            start = whole.pop()[0]
        whole.append((start, stop))
    return whole


def assert_right_outside(losses, unfolded, truth):
    edges = [0, *np.ravel(losses).astype(int), len(truth)]
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        error = unfolded[start:stop] - truth[start:stop]
        assert np.all(abs(error - error[:1]) < 1e-9), (start, stop)


@cache
def in_one_push(real, burst):
    samples = fold(with_burst(real) if burst else signal(6000, real), 1.0)
    return samples, stream(samples, effort=0.05)


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.booleans(), st.booleans(), st.lists(st.integers(0, 6000), max_size=40).map(sorted))
def test_the_output_does_not_depend_on_the_chunks(real, burst, cuts):
    samples, (expected, expected_losses) = in_one_push(real, burst)
    unfolded, losses = stream(samples, cuts, effort=0.05)
    assert np.array_equal(unfolded, expected)
    assert joined(losses) == expected_losses


@each_kind
def test_sample_by_sample_the_delay_is_bounded_through_a_loss(real):
    samples, (expected, _) = in_one_push(real, True)
    unfolder = modlse.Unfolder(1.0, effort=0.05)
    pieces = [unfolder.push([sample]) for sample in samples]
    held = np.cumsum([1 - len(piece) for piece in pieces])
    assert 0 <= held.min() <= held.max() <= unfolder.delay
    assert np.array_equal(np.concatenate([*pieces, unfolder.flush()]), expected)


@each_kind
@pytest.mark.parametrize("frequencies", [(0.0311, 0.0523), (0.3719, 0.2093)], ids=["slow", "fast"])
@pytest.mark.parametrize("count", [200, 511, 512, 513, 30_000])
def test_every_count_is_right(real, frequencies, count):
    truth = signal(count, real, frequencies)
    unfolded, losses = stream(fold(truth, 1.0))
    assert (len(unfolded), losses) == (count, [])
    assert_right_outside([], unfolded, truth)


@each_kind
def test_it_follows_a_tone_that_sweeps_and_swells(real):
    index = np.arange(40_000)
    sweep = (5 + index / 2000) * np.exp(2j * np.pi * (0.02 * index + 1e-6 * index**2))
    truth = (sweep.real if real else sweep) + signal(len(index), real, (0, 0)) - 12
    unfolded, losses = stream(fold(truth, 1.0))
    assert losses == []
    assert_right_outside([], unfolded, truth)


@pytest.mark.parametrize("kind", ["i1", "u1", "i2", ">i2", "u2", "i4", "u4", "f2", "f4", "c8"])
def test_narrow_samples_give_what_doubles_do(kind):
    codes = fold(np.round(50 * signal(3000, real=kind != "c8")), 50)
    narrow = (codes + 50).astype(kind)
    wide = narrow.astype(codes.dtype)
    found, expected = (modlse.Unfolder(50).push(chunk) for chunk in (narrow, wide))
    assert found.dtype == expected.dtype
    assert np.array_equal(found, expected)


@pytest.mark.parametrize("kind", ["i2", "f4", "c8"])
def test_narrow_samples_are_not_widened_by_numpy(kind):
    chunk, unfolder = np.zeros(200_000, kind), modlse.Unfolder(50)
    tracemalloc.start()
    unfolder.push(chunk)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < chunk.nbytes / 2


def test_unsigned_codes_act_as_numbers():
    truth = np.round(1000 * signal(3000, real=True))
    unfolded, losses = stream((fold(truth, 1000) + 1480).astype(np.uint16), threshold=1000)
    assert losses == []
    assert_right_outside([], unfolded, truth)


@each_kind
def test_a_burst_of_noise_is_reported_and_lock_returns(real):
    truth = with_burst(real)
    samples = fold(truth, 1.0)
    unfolder = modlse.Unfolder(1.0, effort=0.05)
    pieces, states = [], [unfolder.locked]
    for chunk in np.split(samples, [1500, 2800]):
        pieces.append(unfolder.push(chunk))
        states.append(unfolder.locked)
    unfolded = np.concatenate([*pieces, unfolder.flush()])
    ((start, stop),) = losses = unfolder.take_losses()
    assert states == [False, True, False, True]
    assert BURST.start - unfolder.delay <= start <= BURST.start
    assert BURST.stop <= stop <= BURST.stop + unfolder.delay
    assert abs(unfolded[start:stop]).max() < 2 * abs(truth).max()
    assert unfolded[-1] - truth[-1] == pytest.approx(unfolded[0] - truth[0])
    assert_right_outside(losses, unfolded, truth)
    assert unfolder.take_losses() == []


@each_kind
@pytest.mark.parametrize("cut", range(2000, 2256, 37))
@pytest.mark.parametrize("change", ["dropped samples", "new tones"])
def test_a_sudden_change_never_slips_in_silence(real, cut, change):
    before = signal(5000, real)
    after = (
        before[cut % 23 + 5 :] if change == "dropped samples" else signal(5000, real, (0.07, 0.01))
    )
    truth = np.concatenate([before[:cut], after[cut:]])
    unfolded, losses = stream(fold(truth, 1.0), effort=0.05)
    assert_right_outside(losses, unfolded, truth)
    assert all(abs(edge - cut) <= 512 for loss in losses for edge in loss)


@pytest.mark.parametrize("slope", [1 + 2j, 2, -1j])
@pytest.mark.parametrize("cut", [2000, 2130])
def test_a_hop_whose_corner_is_whole_folds_does_not_run_away(slope, cut):
    before = 0.0154
    after = before - abs(slope) / (15 * 2 * np.pi)
    turns = np.cumsum(np.repeat([before, after], [cut, 2000]))
    noise = np.random.default_rng(0).normal(scale=0.03, size=(len(turns), 2)) @ [1, 1j]
    truth = -30j * np.exp(2j * np.pi * (turns - turns[cut - 1])) * slope / abs(slope) + noise
    unfolded, losses = stream(fold(truth, 1.0))
    assert_right_outside(losses, unfolded, truth)
    assert sum(stop - start for start, stop in losses) < 600


@cache
def six_tones():
    """They need a search of some 10⁸ multiplications."""
    m, noise = np.arange(120_000), np.random.default_rng(0).normal(0, 0.006, 120_000)
    return 8 * np.cos(np.outer(m, [0.3, 0.83, 1.27, 1.9, 2.31, 2.77]) + range(6)).sum(1) + noise


def test_a_long_search_locks_later_and_sooner_with_more_effort():
    ends = []
    for effort in 1, 100:
        unfolded, losses = stream(fold(six_tones(), 1.0), effort=effort)
        assert_right_outside(losses, unfolded, six_tones())
        ends.append(max((stop for _, stop in losses), default=0))
    assert ends[1] < 2000 < ends[0] < 100_000


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_child_forked_during_a_long_search_goes_on_with_the_stream():
    samples, unfolder = fold(six_tones(), 1.0), modlse.Unfolder(1.0)
    unfolder.push(samples[:2048])
    if not (child := os.fork()):
        signals.alarm(60)
        unfolder.push(samples[2048:])
        os._exit(int(not unfolder.locked))
    assert os.waitpid(child, 0)[1] == 0


def test_lock_returns_without_oversampling_after_a_long_loss():
    truth = signal(20_000, False, (0.3719, 0.2093))
    truth[:9000] = np.random.default_rng(0).normal(scale=9, size=(9000, 2)) @ [1, 1j]
    unfolded, losses = stream(fold(truth, 1.0), effort=0.2)
    assert losses[-1][1] < 19_000
    assert_right_outside(losses, unfolded, truth)


@each_kind
def test_the_stream_goes_on_after_a_flush(real):
    truth = signal(4000, real)
    unfolder = modlse.Unfolder(1.0)
    pieces = []
    for chunk in np.split(fold(truth, 1.0), [40, 700, 701, 1900]):
        pieces.append(np.concatenate([unfolder.push(chunk), unfolder.flush()]))
        assert len(pieces[-1]) == len(chunk)
    losses = unfolder.take_losses()
    assert all(stop <= 700 for _, stop in losses)
    assert_right_outside(losses, np.concatenate(pieces), truth)


@pytest.mark.parametrize("frequency", [0.2516, 0.1643, 0.3724])
def test_a_tie_beside_a_fraction_of_the_rate_ends_with_time(frequency):
    rng, m = np.random.default_rng(0), np.arange(6000)
    weak = np.convolve(rng.normal(0, 0.03, (len(m), 2)) @ [1, 1j], np.ones(4), "same")
    truth = 30 * np.exp(2j * np.pi * frequency * m) + weak
    unfolded, losses = stream(fold(truth, 1.0))
    assert all(stop < 3000 for _, stop in losses)
    assert_right_outside(losses, unfolded, truth)


def test_it_tells_the_threshold_that_it_measured_and_its_glitches():
    samples = fold(signal(4000, real=True), 1.03)
    samples[[300, 2500]] = fold(samples[[300, 2500]] + 0.9, 1.03)
    unfolder = modlse.Unfolder(1.0)
    assert unfolder.threshold == 1
    unfolder.push(samples)
    assert unfolder.threshold == pytest.approx(1.03, abs=1e-3)
    assert (unfolder.take_losses(), unfolder.take_glitches()) == ([], [300, 2500])
    assert unfolder.take_glitches() == []


@each_kind
@pytest.mark.parametrize("cut", [0, 100, 1500, 2400, 4000])
def test_a_pickled_stream_goes_on_where_it_was(real, cut):
    samples, (expected, losses) = in_one_push(real, True)
    unfolder = modlse.Unfolder(1.0, effort=0.05)
    first = unfolder.push(samples[:cut])
    copy = pickle.loads(pickle.dumps(unfolder))
    unfolded = np.concatenate([first, copy.push(samples[cut:]), copy.flush()])
    ((start, stop),) = copy.take_losses()
    assert (start, stop) == pytest.approx(losses[0], abs=copy.delay)
    assert np.array_equal(unfolded[:start], expected[:start])
    assert np.array_equal(unfolded[4000:], expected[4000:])


def test_a_damaged_pickle_is_refused():
    unfolder = modlse.Unfolder(1.0)
    unfolder.push(fold(signal(2000, real=True), 1.0))
    state = unfolder.__getstate__()
    state["stream"]["samples"] = state["stream"]["samples"][:10]
    with pytest.raises(ValueError, match="stored stream"):
        modlse.Unfolder(1.0).__setstate__(state)


def test_too_few_samples_are_passed_on_as_lost():
    unfolded, losses = stream(np.array([0.1, -0.9, 0.4]))
    assert (unfolded.tolist(), losses) == ([0.1, -0.9, 0.4], [(0, 3)])


@pytest.mark.parametrize(
    ("bad", "cause"),
    [([0.1] * 600 + [np.nan], "600"), ([1j], "real"), (np.zeros((3, 3)), "chunk"), ("a", "chunk")],
)
def test_a_bad_chunk_leaves_the_stream_as_it_was(bad, cause):
    samples = fold(signal(2000, real=True), 1.0)
    unfolder = modlse.Unfolder(1.0)
    first = unfolder.push(samples[:900])
    with pytest.raises((TypeError, ValueError), match=cause):
        unfolder.push(bad)
    unfolded = np.concatenate([first, unfolder.push(samples[900:]), unfolder.flush()])
    assert np.array_equal(unfolded, stream(samples)[0])


@pytest.mark.parametrize(
    ("name", "value"), [("threshold", None), ("threshold", 0), ("rate", -1), ("effort", -1)]
)
def test_a_bad_option_is_named_at_once(name, value):
    with pytest.raises(ValueError, match=name):
        modlse.Unfolder(**{"threshold": 1.0, name: value})


def test_pushes_from_several_threads_take_turns():
    unfolder = modlse.Unfolder(1.0)
    with ThreadPoolExecutor(4) as pool:
        given_out = sum(map(len, pool.map(unfolder.push, [np.full(5000, 0.25)] * 40)))
    assert given_out + len(unfolder.flush()) == 200_000


GROWTH = """
import numpy as np, modlse
def resident():
    return int(open("/proc/self/statm").read().split()[1]) * 4096
tone = 12 * np.exp(2j * np.pi * 311 * np.arange(10_007) / 10_007)
chunk = modlse.fold(tone, 1.0) + np.random.default_rng(0).normal(0, 0.01, len(tone))
unfolder, sizes = modlse.Unfolder(1.0), []
for _ in range(400):
    unfolder.push(chunk)
    sizes.append(resident())
print(max(sizes) - sizes[20], len(unfolder.take_losses()))
"""


@pytest.mark.skipif(not os.path.exists("/proc/self/statm"), reason="needs Linux's /proc")
def test_memory_is_constant_over_64_megabytes_of_samples():
    growth, losses = map(int, subprocess.check_output([sys.executable, "-c", GROWTH]).split())
    assert (growth < 2e6, losses) == (True, 0)
