"""The Dask example, on a cluster of two processes on loopback."""

import re
import runpy
from functools import partial
from pathlib import Path

import numpy as np
import pytest

import modlse

distributed = pytest.importorskip("distributed")
da = pytest.importorskip("dask.array")
psutil = pytest.importorskip("psutil")

EXAMPLE = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "dask_records.py"))


@pytest.fixture(scope="module")
def cluster():
    with EXAMPLE["local_cluster"]() as cluster:
        yield cluster


def test_the_example_finds_every_tone(cluster, capsys):
    EXAMPLE["main"](cluster.scheduler_address)
    printed = capsys.readouterr().out
    assert "256 of 256" in printed
    assert float(re.search(r"error: (\S+)", printed)[1]) < 0.05


def test_whole_results_come_back_as_they_are_here(cluster):
    rows = EXAMPLE["record"](EXAMPLE["TRUTH"][::8])
    estimate = partial(modlse.estimate_many, threshold=1.0, rate=EXAMPLE["RATE"], workers=1)
    with distributed.Client(cluster) as client:
        blocks = client.compute(list(da.from_array(rows, chunks=(1, -1)).to_delayed().ravel()))
        tasks = client.map(estimate, blocks)
        distributed.wait(tasks)
        assert len({worker for own in client.who_has(tasks).values() for worker in own}) == 2
        parts = client.gather(tasks)
    remote = [spectrum for part in parts for spectrum in part]
    for there, here in zip(remote, estimate(rows), strict=True):
        assert there.reliable
        np.testing.assert_array_equal(there.frequencies, here.frequencies)
        np.testing.assert_array_equal(there.unfolded, here.unfolded)


def test_the_local_cluster_listens_on_loopback_only(cluster):
    processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = [socket for process in processes for socket in process.net_connections()]
    assert {socket.laddr.ip for socket in sockets if socket.status == "LISTEN"} == {"127.0.0.1"}
