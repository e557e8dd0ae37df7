"""Fold a recording as an ideal modulo ADC would.

The output holds 64-bit floats in the input's units. A .csv or .wav file keeps the rate.
"""

import argparse
from pathlib import Path

from modlse_rs import fold

from ..files import write_samples
from ..files._write import SUFFIXES
from . import _options
from ._errors import complain
from ._wording import counting_from, remarks


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="any file that modlse estimate reads")
    add("--threshold", type=float, required=True, metavar="T", help="fold into [-T, T)")
    add("-o", "--output", required=True, metavar="OUT", help="a .npy, .csv, .wav or .cf32 file")
    _options.add_reading(parser)


def run(args: argparse.Namespace) -> int:
    _options.check_numbers(args)
    _options.check_output(args.output, [args.file], *SUFFIXES)
    capture = _options.read_capture(args.file, args)
    with counting_from(args.start):
        folded = fold(capture.samples, args.threshold)
    write_samples(args.output, folded, capture.rate)
    for note in remarks(capture.notes):
        complain(f"note: {note}")
    if capture.rate is not None and Path(args.output).suffix.lower() == ".npy":
        complain(f"note: a .npy file keeps no rate; read it with --rate {capture.rate:.12g}")
    return 0
