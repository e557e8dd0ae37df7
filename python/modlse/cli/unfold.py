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

from .. import unfold_channels
from .._channel_display import note_lines
from .._display import counted, coverage, places, printable, with_prefix
from .._outline import Outline
from .._progress import progress_bar
from ..files import write_samples
from ..files._read import whole
from ..files._source import Source
from ..files._write import SUFFIXES, write_blocks
from . import _hints, _json, _options, _unfolding
from ._channels import read_rows
from ._unfolding import Progress, Unfolded, Whole, at_once
from ._wording import counting_from, in_own_words, remarks

_MOST_STRETCHES = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help="any file that modlse estimate reads")
    add("-o", "--output", required=True, metavar="OUT", help="a .npy, .csv, .wav or .cf32 file")
    add("--plot", metavar="PNG", help="save a picture (.png, .svg or .pdf)")
    add("--normalize", action="store_true", help="centre it on 0 and scale its peak to 1, to play")
    add("--mend", action="store_true", help="take out the circuit's faults, and fill in glitches")
    add("--json", action="store_true", help="print JSON instead of a summary")
    add("--stream", action="store_true", help="unfold in constant memory, however short the file")
    add = parser.add_argument_group(
        "several channels",
        "Every channel or row of the file, or those of --channel A,B,...\n"
        "--threshold may be T1,T2,... with one for each.",
    ).add_argument
    add("--joint", action="store_true", help="let each help the others; OUT is a .npy or .wav file")
    _options.add_estimation(parser, of_lines=False, of_channels=True)
    _hints.add_arguments(parser)
    _options.add_reading(parser)


def run(args: argparse.Namespace) -> int:
    _options.check_numbers(args)
    _hints.check(args)
    _options.check_output(args.output, [args.file], *SUFFIXES)
    if args.plot is not None:
        _options.check_picture(args.plot, [args.file])
    if isinstance(args.threshold, list) and not args.joint:
        raise ValueError("several thresholds need --joint")
    source, records, names = _together(args) if args.joint else _apart(args)
    outlines = [Outline(len(source.span)) for _ in records if args.plot]
    peak = _save(args, source, records, outlines)
    noun, names = (
        ("channel", names) if names else ("row", [str(k + 1) for k in range(len(records))])
    )
    common = remarks([*source.notes, *_about_output(args, source, peak)])
    notes = [in_own_words(record.notes, args.start, args) + common for record in records]
    labels = [f"{noun} {name}: " * (len(records) > 1) for name in names]
    headline = _headline(source, records, noun)
    if args.plot:
        from ..plots._outline import plot_outline

        shown = min(range(len(records)), key=lambda number: records[number].reliable)
        record = records[shown]
        title = f"{Path(args.file).name}: {labels[shown]}{_headline(source, [record], noun)}"
        plot_outline(outlines[shown], record.stretches, record.threshold, source, title, args.plot)
    if args.json:
        entries = [_json.unfolding_fields(*own, source) for own in zip(records, notes, strict=True)]
        placed = [
            {"file": args.file, noun: int(name) if noun == "row" else name} | entry
            for name, entry in zip(names, entries, strict=True)
        ]
        print(_json.dumps(placed if len(entries) > 1 else entries[0]))
    else:
        pairs = zip(labels, records, strict=True)
        details = [label + line for label, own in pairs for line in _details(own, source.span)]
        print(*map(printable, [headline, *details, *note_lines(notes, names, noun)]), sep="\n")
    return int(not all(record.reliable for record in records))


def _together(args: argparse.Namespace) -> tuple[Source, list[Unfolded], list[str]]:
    """What was read, its records, and their names unless they are the rows of an array."""
    suffix = Path(args.output).suffix.lower()
    if args.stream or _hints.are_given(args):
        raise ValueError("--joint does not go with --stream, --events or --counter")
    if suffix in (".csv", ".cf32"):
        raise ValueError("--joint saves several channels, which only a .npy or .wav file can hold")
    rows = read_rows(args.file, args)
    _check_rate(args, rows.rate)
    with counting_from(args.start):
        found = unfold_channels(rows.samples, **_options.unfolding(args, rows.rate))
    span = range(args.start, args.start + rows.samples.shape[1])
    source = Source(span, rows.samples.__getitem__, rows.rate, unit=rows.unit, notes=[*rows.notes])
    return source, [Whole(own, args.mend) for own in found], [*rows.channels]


def _apart(args: argparse.Namespace) -> tuple[Source, list[Unfolded], list[str]]:
    """The same, with each record unfolded alone."""
    sources = _channels(args)
    source, total = sources[0], len(sources[0].span)
    if source.records > 1:
        return source, _rows(args, source), []
    _check_rate(args, source.rate)
    known = _options.unfolding(args, source.rate)
    most = 0 if args.stream else _unfolding.MOST_AT_ONCE
    title = "Unfolding" if total <= most else "Reading"
    with progress_bar(title, len(sources) * total, None) as show:
        records = [
            _record(args, own, known, most, _after(number * total, show))
            for number, own in enumerate(sources)
        ]
    return source, records, [own.channel or "1" for own in sources]


def _check_rate(args: argparse.Namespace, rate: float | None) -> None:
    """A rate that the output cannot hold is refused before the work."""
    if Path(args.output).suffix.lower() == ".wav":
        from ..files._wav import whole_rate

        whole_rate(rate)


def _channels(args: argparse.Namespace) -> list[Source]:
    """From one WAV file to another, every channel is kept unless one is picked."""
    first = _options.open_source(args.file, args)
    is_sound = all(Path(name).suffix.lower() == ".wav" for name in (args.file, args.output))
    is_sound &= not _hints.are_given(args)
    if not is_sound or args.channel is not None or args.iq or len(first.channels) < 2:
        return [first]
    picks = [argparse.Namespace(**vars(args) | {"channel": name}) for name in first.channels]
    return [_options.open_source(args.file, pick) for pick in picks]


def _rows(args: argparse.Namespace, source: Source) -> list[Unfolded]:
    if Path(args.output).suffix.lower() != ".npy" or args.plot or args.normalize or args.stream:
        raise ValueError(
            f"{args.file} holds {source.records} records, which only a .npy file can, with no "
            "--plot, --normalize or --stream; or pick a row with --channel"
        )
    rows, known = whole(args.file, source).samples, _options.unfolding(args, source.rate)
    hints = _hints.read(args.file, args, rows)
    with progress_bar("Unfolding", rows.size, None) as show:
        return [
            Whole(
                at_once(row, args.start, known, _after(number * len(row), show), **hints), args.mend
            )
            for number, row in enumerate(rows)
        ]


def _save(
    args: argparse.Namespace, source: Source, records: list[Unfolded], outlines: list[Outline]
) -> float:
    """Gives the largest unfolded sample."""
    total, peak = len(source.span), 0.0
    is_table = Path(args.output).suffix.lower() == ".npy" and (args.joint or source.records > 1)
    if is_table and not (outlines or args.normalize):
        write_samples(args.output, [own.samples for own in records if isinstance(own, Whole)])
        return peak

    def frames(title: str, seen: list[Outline]) -> Iterator[Samples]:
        nonlocal peak
        with progress_bar(title, total, None) as show:
            for number, pairs in enumerate(zip(*(own.blocks() for own in records), strict=True)):
                for outline, record, (folded, unfolded) in zip(seen, records, pairs, strict=False):
                    outline.add(folded, unfolded, first_doubt=record.sure_until(0))
                frame = np.column_stack([unfolded for _, unfolded in pairs])
                peak = np.fmax.reduce(abs(frame.view(np.float64)), axis=None, initial=peak)
                show(number * _unfolding.BLOCK)
                yield frame

    output = frames("Saving" if isinstance(records[0], Whole) else "Unfolding", outlines)
    if args.normalize:
        # The level is known only at the end, and the samples may not fit in memory.
        centre, swing = _level(frames("Levelling", []))
        output = ((frame - centre) / swing for frame in output)
    if is_table:
        write_samples(args.output, np.concatenate([*output]).T)
    else:
        write_blocks(args.output, output, total, source.rate, is_for_playing=args.normalize)
    return peak


def _record(
    args: argparse.Namespace, source: Source, known: dict[str, Any], most: int, show: Progress
) -> Unfolded:
    if not (args.mend or _hints.are_given(args)):
        return _unfolding.unfolded(args.file, source, known, most, show)
    if len(source.span) > most:
        raise ValueError(
            "--mend, --events and --counter take a record whole: with no --stream, and with a "
            f"--count of at most {_unfolding.MOST_AT_ONCE}"
        )
    samples = whole(args.file, source).samples
    hints = _hints.read(args.file, args, samples)
    return Whole(at_once(samples, source.span.start, known, show, **hints), args.mend)


def _after(done: int, show: Progress) -> Progress:
    return lambda sample: show(done + sample)


def _level(frames: Iterator[Samples]) -> tuple[Samples, float]:
    """Each channel's mean, and the most that any sample lies from its own."""
    sums, counts, ends = [], [], []
    for frame in frames:
        sums.append(np.nansum(frame, axis=0))
        counts.append(np.isfinite(frame).sum(axis=0))
        ends += [end.reduce(frame.view(np.float64)) for end in (np.fmin, np.fmax)]
    centre = np.sum(sums, axis=0) / np.sum(counts, axis=0)
    return centre, float(np.nanmax(abs(np.array(ends) - centre.view(np.float64)))) or 1.0


def _headline(source: Source, records: list[Unfolded], noun: str) -> str:
    text = counted(len(source.span), "sample")
    if len(records) > 1:
        text = f"{counted(len(records), noun)} of {text}"
    if source.rate is not None:
        text += f" at {with_prefix(source.rate, 'S/s')}"
    thresholds = {record.threshold for record in records} - {None, math.inf}
    if len(thresholds) == 1:
        text += printable(f", threshold {thresholds.pop():.6g} {source.unit or ''}").rstrip()
    return f"{text}: {'reliable' if all(own.reliable for own in records) else 'NOT RELIABLE'}"


def _details(record: Unfolded, span: range) -> Iterator[str]:
    """Where it is sure, its glitches and its jumps; by their places in the file."""
    if not record.reliable:
        stretches = record.stretches + span.start
        listed = ", ".join(f"{start} to {stop - 1}" for start, stop in stretches[:_MOST_STRETCHES])
        more = f" and {len(stretches) - _MOST_STRETCHES:,} more" * (
            len(stretches) > _MOST_STRETCHES
        )
        yield coverage(stretches, len(span)) + f": samples {listed}{more}" * bool(listed)
    yield from places("glitches", record.glitches + span.start)
    yield from places("jumps", record.jumps + span.start)


def _about_output(args: argparse.Namespace, source: Source, peak: float) -> list[str]:
    suffix = Path(args.output).suffix.lower()
    if suffix == ".wav" and not args.normalize and peak > 1:
        return [
            f"the WAV file is in the input's units and reaches {peak:.6g}, where a "
            "player expects 1; to play it, add --normalize"
        ]
    if suffix in (".npy", ".cf32") and source.rate is not None:
        return [f"a {suffix} file keeps no rate; read it with --rate {source.rate:.12g}"]
    return []
