"""Follow the lines of a long recording, window by window.

It prints CSV, with a row for each line of each window. Raw, SigMF, WAV and .npy files may be
larger than memory. The exit status is 1 if a window is not reliable.
"""

import argparse
import csv
import math
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TextIO

import numpy as np

from .._history import History
from .._progress import progress_bar
from .._results import Spectrum
from ..files import whole_or_nothing
from ..files._source import Source
from . import _options
from ._errors import complain
from ._unfolding import Unfolded, unfolded
from ._windows import estimate_windows
from ._wording import in_own_words, remarks

_COLUMNS = "time line frequency amplitude phase frequency_std amplitude_std noise_std reliable"
_WINDOW = 1024
_MOST_AT_ONCE = 1 << 22
"""Less than `unfold` takes whole, as no row is printed until that is done."""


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
    source = _options.open_source(args.file, args)
    if source.records > 1:
        raise ValueError(f"{args.file}: it holds {source.records} records; pick one with --channel")
    rate, total = source.rate, len(source.span)
    window = args.window or min(_WINDOW, total)
    if window > total:
        raise ValueError(f"--window is {window}, but there are only {total} samples")
    hop = args.hop or window
    known = _options.estimation(args, rate)
    spectra = estimate_windows(
        _unfolded(args, source), source.span, window, hop, known, args.workers
    )
    history, trouble = History(), ""
    # Rows that scroll up a terminal show the progress, and a bar would garble them.
    bar = False if args.output is None and sys.stdout.isatty() else None
    windows = (total - window) // hop + 1
    with _table(args.output) as output, progress_bar("Tracking", windows, bar) as show:
        writer = csv.writer(output, lineterminator="\n")
        for spectrum in spectra:
            if not history.count:
                for note in remarks(source.notes):
                    complain(f"note: {note}")
                writer.writerow(_COLUMNS.split())
            first = args.start + history.count * hop
            time = (first + window / 2) / spectrum.rate
            writer.writerows(_rows(time, spectrum))
            history.add(spectrum, time)
            if not (spectrum.reliable or trouble):
                place = f"samples {first} to {first + window - 1}" + f" ({time:g} s)" * bool(rate)
                trouble = f"the first is {place}: {in_own_words(spectrum.notes, first, args)[0]}"
            show(history.count)
    if args.plot:
        from ..plots._history import plot_history

        across, width = "time (s)" if rate else "sample", hop / (rate or 1)
        plot_history(history, args.plot, Path(args.file).name, across, source.unit, width)
    if trouble:
        complain(f"{history.unreliable:,} of {history.count:,} windows are not reliable; {trouble}")
    return int(bool(trouble))


def _unfolded(args: argparse.Namespace, source: Source) -> Unfolded:
    """Bad samples spoil only the windows that hold them."""
    known = _options.unfolding(args, source.rate) | {"nan_policy": "omit"}
    if args.threshold != math.inf:
        with suppress(ValueError), progress_bar("Unfolding", len(source.span), None) as show:
            return unfolded(args.file, source, known, _MOST_AT_ONCE, show)
    return Unfolded(args.file, source)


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
