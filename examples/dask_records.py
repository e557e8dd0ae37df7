"""Finds the strongest tone in each row of a Dask array.

Usage: python examples/dask_records.py [SCHEDULER]. With no address it starts a local cluster.
"""

import sys

import dask.array as da
import numpy as np
from dask.distributed import Client, LocalCluster

import modlse
from modlse.simulate import modulo_adc, tones

RATE, THRESHOLD, LENGTH = 48_000.0, 1.0, 512
TRUTH = np.linspace(500, 3000, 256)


def record(frequencies):
    """Stands in for reading a part of a large data set: one folded tone a row."""
    signals = [tones([f], [8.0], LENGTH, rate=RATE) for f in frequencies]
    rng = np.random.default_rng(int(frequencies[0]))
    return np.array([modulo_adc(y, THRESHOLD, noise_after=0.01, rng=rng) for y in signals])


def strongest(records):
    """The frequency of each row's strongest line, or NaN if it has none that can be trusted."""
    # Dask already runs a task on each core.
    spectra = modlse.estimate_many(records, THRESHOLD, rate=RATE, workers=1, progress=False)
    return np.array(
        [s.frequencies[0] if s.reliable and len(s.frequencies) else np.nan for s in spectra]
    )


def local_cluster():
    return LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)


def main(scheduler):
    records = da.from_array(TRUTH, chunks=64).map_blocks(
        record, new_axis=1, chunks=(64, LENGTH), meta=np.empty((0, 0), complex)
    )
    # A chunk must hold whole rows.
    frequencies = records.rechunk({1: -1}).map_blocks(strongest, drop_axis=1, meta=np.empty(0))
    with Client(scheduler):
        found = frequencies.compute()
    print(f"{np.isfinite(found).sum()} of {len(found)} records are reliable")
    print(f"largest error: {np.nanmax(abs(found - TRUTH)):.3f} Hz")


if __name__ == "__main__":
    if len(sys.argv) > 1:
        main(sys.argv[1])
    else:
        with local_cluster() as cluster:
            main(cluster)
