"""The library's notes in the command's words: its options, and places counted in the file."""

import argparse
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from .._notes import Note, as_notes, moved

_APART = "{apart}"
"""Stands for what to do with stretches that are not related, which depends on the command."""

_MEND = "Use mended() for the waveform without that."
"""The library's cure for each fault of a circuit."""

_CURES = {
    "nothing_found": (
        "More effort or more samples may help;",
        "Try a larger --effort, or give --band and check --threshold;",
    ),
    "close_rival": ("fold at a higher level.", f"fold at a higher level. {_APART}"),
    "lost_lock": ("Take each stretch alone.", _APART),
    "gap_not_bridged": ("Take each stretch alone.", _APART),
    "jumps": ("Take each stretch alone.", _APART),
    "longest_stretch": ("Use estimate_segments for those of each.", _APART),
    "simpler_rival": ("the default method", "--method auto"),
    "threshold_uncertain": ("Give the threshold,", "Give --threshold,"),
    "threshold_too_large": ("It is likely to be about", "Leave --threshold out, or try about"),
    "threshold_ties": (
        "Give the threshold as calibrated, or as infinite",
        "Give --threshold with --calibrated, or --threshold inf",
    ),
    "threshold_measured": (
        "and that was used.",
        "and that was used; --calibrated keeps the one given.",
    ),
    "made_up": ("listed in glitches", "listed as glitches"),
    "wavering": ("envelopes() has their course", "modlse track follows them"),
    "drift": ("baseline() has its course", "--plot draws it, for one record"),
    "poor_fit": (
        "Allow more lines or frequencies, or take a shorter stretch.",
        "Allow more with --lines or --grid, or take less with --start and --count.",
    ),
    "outside_band": ("Widen the band", "Widen --band"),
}
"""By a note's code: the library's words, and the command's."""

_KEYWORDS = {
    r'nan_policy="omit" \(--omit-gaps[^)]*\)': "--omit-gaps",
    r"\bstart (and|or) count\b": r"--start \1 --count",
    r"\bwith channel\b": "with --channel",
    r"\bgive the rate\b": "give --rate",
    r"\braise time_limit\b": "raise --time-limit",
    r",? or (give a|raise) tolerance\b": "",
}
"""For what has no code of its own: errors, and the remarks of readers and the paper's methods."""


def in_own_words(notes: Iterable[Note], first: int, args: argparse.Namespace) -> tuple[Note, ...]:
    """The notes of a record that begins at the `first` sample of its file."""
    apart, reworded = _apart(args), []
    mend = "--mend takes the circuit's faults out of the saved waveform."
    mend = "The saved waveform is mended." if getattr(args, "mend", False) else mend
    for note in notes:
        if note.sample is None:
            text = with_options(_placed(note, first))
        else:
            text = note = moved(note, first)
        text = text.replace(*_CURES.get(note.code, ("", "")))
        if _MEND in text:
            text, mend = text.replace(_MEND, mend).rstrip(), ""
        if _APART in text:
            text, apart = text.replace(_APART, apart).rstrip(), ""
        reworded.append(Note(text, note.code, note.sample))
    return as_notes(reworded)


def remarks(notes: Iterable[str]) -> tuple[Note, ...]:
    """A reader's notes, whose places count in the file already."""
    return as_notes(map(with_options, notes))


def with_options(text: str) -> str:
    """With the options in place of the library's keywords."""
    for keyword, option in _KEYWORDS.items():
        text = re.sub(keyword, option, text)
    return text


@contextmanager
def counting_from(first: int) -> Iterator[None]:
    """An error about samples that begin at the `first` of their file names its place there."""
    try:
        yield
    except ValueError as error:
        raise ValueError(_placed(str(error), first)) from error


def _placed(text: str, first: int) -> str:
    return re.sub(
        r"\bsample \d+|\bsamples \d+ to \d+",
        lambda place: re.sub(r"\d+", lambda number: str(int(number[0]) + first), place[0]),
        text,
    )


def _apart(args: argparse.Namespace) -> str:
    if args.command == "unfold":
        return "Each stretch can be used alone, and --json lists them all."
    if args.command == "track":
        return "A shorter --window leaves less in doubt."
    if args.segments or args.joint or args.method != "auto":
        return "--start and --count take a stretch alone."
    return "--segments takes each stretch of a record alone."
