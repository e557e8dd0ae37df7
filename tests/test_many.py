"""`estimate_many`, and sending its work to other processes."""

import multiprocessing
import os
import pickle
import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import fields
from functools import partial

import numpy as np
import pytest

import modlse
from modlse import _progress
from scenes import PAPER_GRID, anywhere, three_tones

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs fork and POSIX signals")


def records(count=12, interval=0.084):
    rng = np.random.default_rng(0)
    return np.array([three_tones(rng, interval).samples for _ in range(count)])


def assert_same(found, expected):
    for first, second in zip(found, expected, strict=True):
        for field in fields(first):
            np.testing.assert_equal(getattr(first, field.name), getattr(second, field.name))


def one_by_one(rows, **known):
    return [modlse.estimate(row, 1.0, **known) for row in rows]


@pytest.mark.parametrize("workers", [1, 2, 5, None])
def test_any_number_of_workers_gives_the_results_of_estimate(workers):
    rows = np.vstack([records(3, interval=0.95), records(), records(3, interval=0.4)])
    found = modlse.estimate_many(rows, 1.0, rate=3.0, workers=workers)
    assert all(spectrum.reliable for spectrum in found)
    assert_same(found, one_by_one(rows, rate=3.0))


@pytest.mark.parametrize(
    "known", [{"lines": 2}, {"band": (-0.6, 0)}, {"grid": PAPER_GRID}, {"effort": 0.0}]
)
def test_knowledge_reaches_every_row(known):
    known = {"rate": 1 / 0.084, **known}
    assert_same(modlse.estimate_many(records(3), 1.0, **known), one_by_one(records(3), **known))


class Table:
    """Like a data frame, it has a `mask` method and iterates over its titles."""

    ndim = 2

    def __init__(self, values):
        self.values = values

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __iter__(self):
        return iter(range(self.values.shape[1]))

    def mask(self):
        raise NotImplementedError


@pytest.mark.parametrize(
    "form",
    [np.asfortranarray, np.ndarray.tolist, iter, Table, lambda rows: rows.astype(">c16")],
    ids=["Fortran", "lists", "iterator", "data frame", "big-endian"],
)
def test_records_come_in_any_container(form):
    assert_same(modlse.estimate_many(form(records(3)), 1.0), one_by_one(records(3)))


def test_records_may_differ_in_length_and_kind():
    real = anywhere(np.random.default_rng(0), 2, 8, band=0.1, real=True).samples
    rows = [records(1)[0], real, records(1)[0][:200], real[:300]]
    assert_same(modlse.estimate_many(rows, 1.0), one_by_one(rows))


@pytest.mark.parametrize("nothing", [[], np.zeros((0, 400))])
def test_no_records_give_no_results(nothing):
    assert modlse.estimate_many(nothing, 1.0) == []


@pytest.mark.parametrize(
    ("bad", "cause"),
    [
        (np.where(np.arange(400) == 37, np.nan, 0), "37"),
        (np.ma.masked_equal(np.arange(400) / 400, 0.5), "200 is masked"),
        (np.arange(400.0), "not folded"),
        (np.zeros(3), "16"),
        ([], "16"),
        (["a"] * 400, "numbers"),
        (np.zeros((20, 20)), "one-dimensional"),
        (None, "numbers"),
    ],
)
def test_a_bad_record_keeps_the_others(bad, cause):
    good = records(2)
    first, refused, last = modlse.estimate_many([good[0], bad, good[1]], 1.0)
    assert_same([first, last], one_by_one(good))
    assert (refused.reliable, len(refused.frequencies)) == (False, 0)
    assert cause in repr(refused)


def test_a_masked_sample_spoils_its_row_alone():
    rows = np.ma.masked_array(records(3))
    rows[1, 5] = np.ma.masked
    assert [found.reliable for found in modlse.estimate_many(rows, 1.0)] == [True, False, True]


@pytest.mark.parametrize("given", [np.zeros(400), [0.5] * 400, np.zeros((2, 2, 400)), np.array(3)])
def test_what_is_no_set_of_records_is_refused(given):
    with pytest.raises(ValueError, match="2-D array"):
        modlse.estimate_many(given, 1.0)


@pytest.mark.parametrize("rows", [records(2), []], ids=["some", "none"])
@pytest.mark.parametrize(
    ("name", "value"),
    [("threshold", -1), ("rate", 0), ("lines", 999), ("workers", 0), ("workers", 10**6)],
)
def test_a_bad_option_is_an_error_of_the_call(rows, name, value):
    with pytest.raises(ValueError, match=name):
        modlse.estimate_many(rows, **{"threshold": 1.0, name: value})


def test_several_threads_may_call_at_once():
    rows = records(48)
    calls = [(rows[n::4], 1 + n % 3) for n in range(4)] * 3
    with ThreadPoolExecutor(6) as pool:
        futures = [pool.submit(modlse.estimate_many, r, 1.0, workers=w) for r, w in calls]
    for future, (part, _) in zip(futures, calls, strict=True):
        assert_same(future.result(), one_by_one(part))


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_it_works_after_a_fork_even_in_the_middle_of_a_call():
    job = partial(modlse.estimate_many, threshold=1.0, workers=2)
    expected = job(records())
    with ThreadPoolExecutor(1) as thread:
        for busy in (records(1), records(24, interval=0.95)):
            thread.submit(job, busy)
            with multiprocessing.get_context("fork").Pool(1) as pool:
                assert_same(pool.apply_async(job, [records()]).get(timeout=60), expected)


HOURS_OF_WORK = """
import signal, numpy as np, modlse
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGALRM, lambda *_: print("working", flush=True))
noise = np.random.default_rng(0).uniform(-1, 1, (4096, 512))
signal.setitimer(signal.ITIMER_REAL, 0.3)
try:
    modlse.estimate_many(noise, 1.0, workers=2, effort={effort})
except KeyboardInterrupt:
    print(len(modlse.estimate_many(np.zeros((3, 64)), 1.0, workers=2)))
"""


@posix_only
@pytest.mark.parametrize("effort", [0.2, 1000], ids=["between records", "inside a record"])
def test_ctrl_c_stops_it_and_the_next_call_works(effort):
    command = [sys.executable, "-c", HOURS_OF_WORK.format(effort=effort)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "working\n"
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=20)[0] == "3\n"
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("progress", "terminal", "quiet_seconds", "shown"),
    [
        (True, False, 1e9, True),
        (False, True, 0, False),
        (None, False, 0, False),
        (None, True, 1e9, False),
        (None, True, 0, True),
    ],
)
def test_the_bar_shows_when_asked_or_for_long_work_on_a_terminal(
    capsys, monkeypatch, progress, terminal, quiet_seconds, shown
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    monkeypatch.setattr(_progress, "_QUIET_SECONDS", quiet_seconds)
    modlse.estimate_many(records(), 1.0, progress=progress)
    out, err = capsys.readouterr()
    assert (out, "100%" in err, bool(err)) == ("", shown, shown)


def test_results_and_options_pickle():
    job = partial(modlse.estimate_many, threshold=1.0, rate=1 / 0.084, grid=PAPER_GRID, workers=1)
    rows = [*records(2), [np.nan] * 20]
    results = [*job(rows), modlse.unfold(rows[0], 1.0)]
    assert_same(pickle.loads(pickle.dumps(job))(rows), results[:3])
    assert_same(pickle.loads(pickle.dumps(results)), results)


@pytest.mark.skipif(not os.path.exists("/proc/self/task"), reason="needs Linux's /proc")
def test_checking_options_starts_no_threads():
    before = set(os.listdir("/proc/self/task"))
    assert not len(modlse.estimate_many([], 1.0, workers=7))
    assert set(os.listdir("/proc/self/task")) <= before
