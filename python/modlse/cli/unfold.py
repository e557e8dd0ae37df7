"""Put the folds back, and save the waveform.

It takes any signal that its own past predicts well, such as sound that overflowed and wrapped.
Raw, SigMF, WAV and .npy files may be larger than memory. The output holds 64-bit floats in the
input's units, unless --normalize makes it fit to play. The exit status is 1 if the result is not
reliable; it is still saved.
"""

import argparse
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from modlse_rs._arrays import Samples

from .._display import counted, printable, with_prefix
from .._outline import Outline
from .._progress import progress_bar
from ..files import write_samples
from ..files._source import Source
from ..files._write import write_blocks
from . import _options
from ._unfolding import Outcome, unfolded_blocks, unfolded_rows


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="any file that modlse estimate reads")
    add("-o", "--output", required=True, metavar="OUT", help="a .npy, .csv or .wav file")
    add("--plot", metavar="PNG", help="save a picture (.png, .svg or .pdf)")
    add("--normalize", action="store_true", help="centre it on 0 and scale its peak to 1, to play")
    _options.add_estimation(parser, of_lines=False)
    _options.add_reading(parser)


def run(args: argparse.Namespace) -> int:
    _options.check_numbers(args)
    _options.check_output(args.output, [args.file], ".npy", ".csv", ".wav")
    if args.plot is not None:
        _options.check_picture(args.plot, [args.file])
    sources = _channels(args)
    source = sources[0]
    known = {name: getattr(args, name) for name in _options.UNFOLDING}
    known["rate"] = source.rate
    outline = Outline(len(source.span))
    if source.records > 1:
        outcomes, name = _save_rows(args, source, known), "row"
    else:
        outcomes, name = _save_channels(args, sources, known, outline), "channel"
    headline = _headline(source, outcomes, name)
    notes = [
        f"{name} {number}: {note}" if len(outcomes) > 1 else note
        for number, outcome in enumerate(outcomes, 1)
        for note in outcome.notes
    ]
    notes += [*source.notes, *_about_output(args, source, outline)]
    reliable = all(outcome.reliable for outcome in outcomes)
    if args.plot:
        from ..plots._outline import plot_outline

        title = f"{Path(args.file).name}: {headline}"
        plot_outline(outline, outcomes[0].losses, source, title, reliable, args.plot)
    print(headline, *(printable(f"note: {note}") for note in notes), sep="\n")
    return int(not reliable)


def _channels(args: argparse.Namespace) -> list[Source]:
    """From one WAV file to another, every channel is kept unless one is picked."""
    first = _options.open_source(args.file, args)
    is_sound = all(Path(name).suffix.lower() == ".wav" for name in (args.file, args.output))
    if not is_sound or args.channel is not None or args.iq or len(first.channels) < 2:
        return [first]
    picks = [argparse.Namespace(**vars(args) | {"channel": name}) for name in first.channels]
    return [_options.open_source(args.file, pick) for pick in picks]


def _save_rows(args: argparse.Namespace, source: Source, known: dict[str, Any]) -> list[Outcome]:
    if Path(args.output).suffix.lower() != ".npy" or args.plot or args.normalize:
        raise ValueError(
            f"{args.file} holds {source.records} records, which only a .npy file can, with no "
            "--plot or --normalize; or pick a row with --channel"
        )
    rows, outcomes = unfolded_rows(args.file, source, known)
    write_samples(args.output, rows)
    return outcomes


def _save_channels(
    args: argparse.Namespace, sources: list[Source], known: dict[str, Any], outline: Outline
) -> list[Outcome]:
    total, outcomes = len(sources[0].span), [Outcome() for _ in sources]

    def blocks(seen: Outline) -> Iterator[Samples]:
        pairs = zip(sources, outcomes, strict=True)
        each = [unfolded_blocks(args.file, source, known, outcome) for source, outcome in pairs]
        with progress_bar("Unfolding", total, None) as show:
            for channels in zip(*each, strict=True):
                seen.add(*channels[0])
                show(seen.count)
                yield np.column_stack([unfolded for _, unfolded in channels])

    frames = blocks(outline)
    if args.normalize:
        # The level is known only at the end, and the samples may not fit in memory.
        centre, peak = _level(blocks(Outline(total)))
        frames = ((frame - centre) / peak for frame in frames)
    write_blocks(args.output, frames, total, sources[0].rate, is_for_playing=args.normalize)
    return outcomes


def _level(frames: Iterator[Samples]) -> tuple[Samples, float]:
    """Each channel's mean, and the most that any sample lies from its own."""
    sums, counts, ends = [], [], []
    for frame in frames:
        sums.append(np.nansum(frame, axis=0))
        counts.append(np.isfinite(frame).sum(axis=0))
        ends += [end.reduce(frame.view(np.float64)) for end in (np.fmin, np.fmax)]
    centre = np.sum(sums, axis=0) / np.sum(counts, axis=0)
    return centre, float(np.nanmax(abs(np.array(ends) - centre.view(np.float64)))) or 1.0


def _headline(source: Source, outcomes: list[Outcome], name: str) -> str:
    text = counted(len(source.span), "sample")
    if len(outcomes) > 1:
        text = f"{counted(len(outcomes), name)} of {text}"
    if source.rate is not None:
        text += f" at {with_prefix(source.rate, 'S/s')}"
    thresholds = {outcome.threshold for outcome in outcomes} - {None, math.inf}
    if len(thresholds) == 1:
        text += printable(f", threshold {thresholds.pop():.6g} {source.unit or ''}").rstrip()
    return f"{text}: {'reliable' if all(own.reliable for own in outcomes) else 'NOT RELIABLE'}"


def _about_output(args: argparse.Namespace, source: Source, outline: Outline) -> list[str]:
    suffix = Path(args.output).suffix.lower()
    if suffix == ".wav" and not args.normalize and outline.peak() > 1:
        return [
            f"the WAV file is in the input's units and reaches {outline.peak():.6g}, where a "
            "player expects 1; to play it, add --normalize"
        ]
    if suffix == ".npy" and source.rate is not None:
        return [f"a .npy file keeps no rate; read it with --rate {source.rate:.12g}"]
    return []
