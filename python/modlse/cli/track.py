"""Follow the lines of a long recording, window by window.

It prints CSV, with a row for each line of each window. Raw, SigMF, WAV and .npy files may be
larger than memory. The exit status is 1 if a window is not reliable.
"""

import argparse
import csv
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TextIO

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from modlse_rs._arrays import Samples

from .._history import History
from .._many import estimate_many
from .._progress import progress_bar
from .._results import Spectrum
from ..files import read_blocks, whole_or_nothing
from . import _options
from ._errors import complain
from ._rows import estimate_rows

_COLUMNS = "time line frequency amplitude phase frequency_std amplitude_std noise_std reliable"
_WINDOW = 1024
_BATCH_SAMPLES = 1 << 17
_LEAST_BATCH = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="any file that modlse estimate reads")
    add("--window", type=int, metavar="N", help=f"samples in a window; default: {_WINDOW}")
    add("--hop", type=int, metavar="N", help="samples between windows; default: one window")
    add("-o", "--output", metavar="CSV", help="save the table instead of printing it")
    add("--plot", metavar="PNG", help="save a picture (.png, .svg or .pdf)")
    _options.add_estimation(parser)
    _options.add_reading(parser)


def run(args: argparse.Namespace) -> int:
    _options.check_numbers(args)
    if args.output is not None:
        _options.check_output(args.output, [args.file], ".csv")
    if args.plot is not None:
        _options.check_picture(args.plot, [args.file])
    file_rate, total, blocks = read_blocks(args.file, _BATCH_SAMPLES, **_options.reading(args))
    rate = args.rate or file_rate
    window = args.window or min(_WINDOW, total)
    if window > total:
        raise ValueError(f"--window is {window}, but there are only {total} samples")
    hop = args.hop or window
    known = _options.estimation(args, rate)
    history, trouble = History(), ""
    # Rows that scroll up a terminal show the progress, and a bar would garble them.
    bar = False if args.output is None and sys.stdout.isatty() else None
    windows = (total - window) // hop + 1
    with _table(args.output) as output, progress_bar("Tracking", windows, bar) as show:
        writer = csv.writer(output, lineterminator="\n")
        for batch in _windows(blocks, window, hop):
            if history.count:
                spectra = estimate_many(batch, workers=args.workers, progress=False, **known)
            else:
                spectra = estimate_rows(batch, known, args.workers, progress=False)
                writer.writerow(_COLUMNS.split())
            for spectrum in spectra:
                time = (args.start + history.count * hop + window / 2) / spectrum.rate
                writer.writerows(_rows(time, spectrum))
                history.add(spectrum, time)
                if not (spectrum.reliable or trouble):
                    trouble = f"the first, at {time:g}: {' '.join(spectrum.notes)}"
            show(history.count)
    if args.plot:
        from ..plots._history import plot_history

        plot_history(history, args.plot, Path(args.file).name, "time (s)" if rate else "sample")
    if trouble:
        complain(f"{history.unreliable:,} of {history.count:,} windows are not reliable; {trouble}")
    return int(bool(trouble))


def _windows(blocks: Iterator[Samples], window: int, hop: int) -> Iterator[Samples]:
    """Batches of windows, one a row, holding no more than a batch and a block at a time."""
    batch_size = max(_BATCH_SAMPLES // window, _LEAST_BATCH)
    held: Samples = np.zeros(0)
    to_skip = 0
    for block in blocks:
        held = np.concatenate([held, block[to_skip:]])
        to_skip = max(to_skip - len(block), 0)
        if len(held) < window:
            continue
        rows = sliding_window_view(held, window)[::hop]
        for first in range(0, len(rows), batch_size):
            yield rows[first : first + batch_size]
        to_skip = max(len(rows) * hop - len(held), 0)
        held = held[len(rows) * hop :]


def _rows(time: float, spectrum: Spectrum) -> list[list[object]]:
    """A window with no lines still has a row, to show its verdict."""
    columns = (
        spectrum.frequencies,
        abs(spectrum.amplitudes),
        np.angle(spectrum.amplitudes),
        spectrum.frequency_std,
        spectrum.amplitude_std,
    )
    lines = [[number, *line] for number, line in enumerate(np.transpose(columns).tolist(), 1)]
    verdict = [spectrum.noise_std, int(spectrum.reliable)]
    return [[time, *line, *verdict] for line in lines or [[0] + [""] * len(columns)]]


@contextmanager
def _table(path: str | None) -> Iterator[TextIO]:
    if path is None:
        yield sys.stdout
    else:
        with whole_or_nothing(path) as partial, partial.open("w", newline="") as file:
            yield file
