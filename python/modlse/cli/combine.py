"""Make one signal of converters side by side, with different thresholds.

It needs no oversampling and no model of the signal. The thresholds must be in a ratio of small
whole numbers, and the output is folded at their least common multiple. It holds 64-bit floats in
the input's units.
"""

import argparse
from pathlib import Path

from .._display import counted, printable
from ..files import write_samples
from ..files._write import SUFFIXES
from . import _options
from ._channels import read_combined
from ._wording import remarks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="a file with a channel or a row for each converter")
    add(
        "--threshold",
        type=_options.thresholds,
        required=True,
        metavar="T1,T2,...",
        help="where each converter folds, such as 1,8/7",
    )
    add("-o", "--output", required=True, metavar="OUT", help="a .npy, .csv, .wav or .cf32 file")
    _options.add_reading(parser)


def run(args: argparse.Namespace) -> int:
    _options.check_numbers(args)
    _options.check_output(args.output, [args.file], *SUFFIXES)
    capture, wide = read_combined(args.file, args)
    write_samples(args.output, capture.samples, capture.rate)
    print(f"{counted(len(capture.samples), 'sample')}, threshold {wide:.6g}")
    notes = [f"if the signal passes that, use modlse unfold --threshold {wide:.12g} on the output"]
    if capture.rate is not None and Path(args.output).suffix.lower() == ".npy":
        notes.append(f"a .npy file keeps no rate; read it with --rate {capture.rate:.12g}")
    notes += remarks(capture.notes[1:])
    print(*(printable(f"note: {note}") for note in notes), sep="\n")
    return 0
