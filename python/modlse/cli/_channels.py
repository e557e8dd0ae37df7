"""Reads several channels of a file together."""

import argparse
from dataclasses import replace

import numpy as np

from .. import combine
from ..files import Capture
from ..files._channels import iq_pair, listed
from ..files._read import whole
from ..files._source import Source, check_size
from . import _options
from ._wording import counting_from

_MOST_CHANNELS = 256
"""The file is read once for each."""


def read_rows(path: str, args: argparse.Namespace) -> Capture:
    """One row for each channel that `--channel` lists, or for every channel or row of the file."""
    picks, iq = args.channel.split(",") if args.channel else [], args.iq
    if len(picks) < 2:
        first = _options.open_source(path, args)
        if first.records > 1:
            return replace(whole(path, first), channels=())
        picks, iq = (picks, iq) if picks else _every_channel(path, first, iq)
    if len(picks) > _MOST_CHANNELS:
        raise ValueError(
            f"{path}: {len(picks):,} channels are over the limit of {_MOST_CHANNELS}; "
            "save them as the rows of a .npy file"
        )
    captures = []
    for pick in picks or [None]:
        one = argparse.Namespace(**vars(args) | {"channel": pick, "iq": iq})
        source = _options.open_source(path, one)
        check_size(len(source.span) * len(picks), "read a part with --start and --count")
        captures.append(whole(path, source))
    return _stacked(path, captures)


def read_combined(path: str, args: argparse.Namespace) -> tuple[Capture, float]:
    """The one signal of a file's converters, and the wide threshold that it is folded at."""
    rows = read_rows(path, args)
    try:
        with counting_from(args.start):
            thresholds = np.ravel(args.threshold)
            samples, wide = combine(rows.samples, thresholds, nan_policy=args.nan_policy)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from error
    note = f"{len(rows.samples)} converters were combined, which fold together at {wide:.6g}"
    return Capture(samples, rows.rate, (note, *rows.notes), unit=rows.unit), wide


def _every_channel(path: str, first: Source, iq: bool) -> tuple[list[str], bool]:
    """Their names, or their numbers where names repeat; and whether each is I beside its Q."""
    names = first.channels
    picks = [own if names.count(own) == 1 else str(at + 1) for at, own in enumerate(names)]
    if " + j " not in (first.channel or ""):
        return picks, iq
    pairs = [names[at : at + 2] for at in range(0, len(names), 2)]
    if not iq and any(iq_pair(pair) != (0, 1) for pair in pairs):
        raise ValueError(
            f"{path}: its channels, {listed(names)}, are not all I followed by Q; "
            "list the ones to take with --channel"
        )
    return picks[::2], True


def _stacked(path: str, captures: list[Capture]) -> Capture:
    first = captures[0]
    for other in captures:
        if (other.rate, other.samples.shape) != (first.rate, first.samples.shape):
            raise ValueError(
                f"{path}: channels {first.channel} and {other.channel} differ in their rate or "
                "their length; list ones that were sampled together with --channel"
            )
    if first.samples.ndim > 1:
        raise ValueError(f"{path}: {first.channel} holds many records; take it alone")
    notes = tuple(dict.fromkeys(note for capture in captures for note in capture.notes))
    unit = first.unit if all(capture.unit == first.unit for capture in captures) else None
    names = tuple(capture.channel or "1" for capture in captures)
    return Capture(
        np.array([own.samples for own in captures]), first.rate, notes, None, unit, names
    )
