"""What the circuit knows, from other channels of a file: its fold flag and its counter."""

import argparse
from typing import Any

import numpy as np

from modlse_rs._arrays import Samples

from . import _options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "what the circuit knows (other channels of the file)"
    ).add_argument
    add("--events", metavar="C", help="a flag that is high if it folded since the last sample")
    add("--counter", nargs=2, metavar=("C", "BITS"), help="the low bits of its fold counter")


def are_given(args: argparse.Namespace) -> bool:
    return args.events is not None or args.counter is not None


def check(args: argparse.Namespace) -> None:
    if args.counter is None:
        return
    if not args.counter[1].isdecimal():
        raise ValueError(f"--counter takes a channel and a number of bits, not {args.counter[1]!r}")
    if args.threshold is None:
        raise ValueError("--counter needs --threshold")


def read(path: str, args: argparse.Namespace, samples: Samples) -> dict[str, Any]:
    """The keywords of `estimate` and `unfold` for these `samples` of the file."""
    if are_given(args) and samples.ndim > 1:
        raise ValueError("--events and --counter take one record; pick it with --channel")
    known: dict[str, Any] = {}
    if args.events is not None:
        known["events"] = _is_high(_channel(path, args, args.events, iq=False))
    if args.counter is not None:
        low = _channel(path, args, args.counter[0], iq=np.iscomplexobj(samples))
        known["counter"] = np.nan_to_num(low), int(args.counter[1])
    return known


def _channel(path: str, args: argparse.Namespace, name: str, iq: bool) -> Samples:
    pick = argparse.Namespace(**vars(args) | {"channel": name, "iq": iq})
    return _options.read_capture(path, pick).samples


def _is_high(levels: Samples) -> Samples:
    """A scope records a logic line as two noisy voltages."""
    low, high = np.nanmin(levels), np.nanmax(levels)
    return np.asarray(levels > ((low + high) / 2 if high > low else 0))
