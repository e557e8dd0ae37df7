"""The scopes' files that RigolWFM reads."""

import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import numpy as np

from .._source import Request, Source, check_size, library, parsing, printable, rate_of
from .._text import is_text
from .headers import amend
from .traces import Trace, open_traces

_MARKS = re.compile(
    rb"[\xa1\xa5]\xa5(\x00\x00|\x38\x00|\xa4\x01)|\x01\xff\xff\xff"  # Rigol
    rb"|..:WFM#|.{0,3}LLWFM"  # Tektronix
    rb"|.{0,64}WAVEDESC\0"  # LeCroy
    rb'|<\?xml.*SaveItemType="Data"'  # Rohde & Schwarz
    rb"|.*\$PublicInfo|(?=.*NR_PT:).*YMU:",  # Yokogawa
    re.DOTALL,
)
_UNMARKED = (".bin", ".wfm", ".trc")
"""Siglent's files and some of Rigol's have no mark, and the library knows them by their values."""
_PAIRS = {".wfm.bin": (".bin", ".Wfm.bin"), ".wvf": (".hdr", ".wvf")}
"""The endings of a header and of the samples that it describes, by the latter."""
_SIGLENT_UNIT_WORDS = {
    "v5": (0x1B74, 0x1B84),
    "v4": (0x1A8, 0x1FC),
    "v3": (0x1A4, 0x1F8),
    "v2": (0x1A4, 0x1F8),
    "v1": (0xE0, 0x104),
    "v0_2": (0xDC4, 0xDE8),
    "v0_1": (0xA90, 0xAB4),
}
"""By revision, the offsets of the two unit words by which the library knows a Siglent file."""
_UNITS = {"v": "V", "a": "A", "w": "W", "db": "dB", "hz": "Hz", "s": "s"}
_RAW = "for raw samples give their dtype"
_IS_PARSING = ContextVar("is_parsing", default=False)


def may_be_a_scopes(path: Path, head: bytes) -> bool:
    is_unmarked = path.suffix.lower() in (*_UNMARKED, ".wvf") and not is_text(path)
    return is_unmarked or bool(_MARKS.match(head))


def pair_of(path: Path) -> list[Path]:
    """The header and the samples, if the recording that `path` is part of may be in two files."""
    for endings in _PAIRS.values():
        for ending in reversed(endings):
            if path.name.lower().endswith(ending.lower()):
                stem = path.name[: -len(ending)]
                cases = (str.upper if path.suffix.isupper() else str, str)
                return [path.with_name(stem + case(each)) for case in cases for each in endings]
    return []


def open_scope(path: Path, head: bytes, request: Request) -> Source:
    is_marked = bool(_MARKS.match(head))
    if b"$PublicInfo" in head or path.suffix.lower() == ".wvf":
        raise ValueError("Yokogawa's .hdr and .wvf files are not read; export the capture as CSV")
    if not is_marked:
        path = next((header for header in pair_of(path)[::2] if header.is_file()), path)
    wfm = library(
        "RigolWFM.wfm", "a scope's binary file" if is_marked else f"{_RAW}; a scope's file"
    )
    check_size(path.stat().st_size // 8, "save a shorter record")
    with _without_stray_words(path, head, wfm) as path:
        try:
            wfm.detect_model(str(path))
        except wfm.Parse_WFM_Error:
            raise ValueError(
                f"this is not text or a known format; {_RAW}, or else export the capture as CSV"
            ) from None
        with parsing("a scope's file"), _quietly(wfm):
            waveform = wfm.Wfm.from_file(str(path))
            traces = [_trace(own) for own in waveform.channels if np.size(own.volts) > 1]
            for trace in traces:
                amend(trace, waveform, head)
    source = open_traces(traces, request)
    if waveform.logic_channels:
        source.notes.append("its logic channels were left out")
    return source


@contextmanager
def _without_stray_words(path: Path, head: bytes, wfm: Any) -> Iterator[Path]:
    """Siglent's scopes leave stray values in unit words, and the library then does not know the
    file. It takes only a path, so it gets a copy with those words cleared."""
    siglent, size = wfm.RigolWFM.siglent, path.stat().st_size

    def revision(data: bytes) -> str | None:
        with suppress(ValueError):
            return str(siglent.detect_revision_from_bytes(data, size))
        return None

    may_have_them = path.suffix.lower() == ".bin" and not _MARKS.match(head)
    if may_have_them and revision(head) in (None, "old"):
        for name, offsets in _SIGLENT_UNIT_WORDS.items():
            cleared = bytearray(head)
            for at in offsets:
                cleared[at : at + 4] = bytes(len(cleared[at : at + 4]))
            if revision(bytes(cleared)) == name:
                # The library leaves the copy open, and Windows cannot then delete it.
                with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                    with shutil.copyfile(path, copy := Path(folder, path.name)).open("rb+") as file:
                        file.write(cleared)
                    yield copy
                return
    yield path


@contextmanager
def _quietly(wfm: Any) -> Iterator[None]:
    """Mutes the library's remarks on this thread alone; redirecting stderr would mute them all."""
    wfm.print = _print_unless_parsing
    token = _IS_PARSING.set(True)
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _IS_PARSING.reset(token)


def _print_unless_parsing(*words: object, **settings: Any) -> None:
    if not _IS_PARSING.get():
        print(*words, **settings)


def _trace(channel: Any) -> Trace:
    """The library names a channel by its slot, and keeps the file's own name in its header."""
    slot = channel.waveform.header.ch[channel.channel_number - 1]
    name = printable(getattr(slot, "name", "")) or f"CH{channel.channel_number}"
    unit = _UNITS.get(getattr(channel.unit, "name", ""))
    return Trace(name, channel.volts, rate_of(_interval(channel)), unit)


def _interval(channel: Any) -> float:
    """For some models the library's times span one sample too many. For others only they are the
    channel's own."""
    stated, steps = float(channel.seconds_per_point), len(channel.times) - 1
    spanned = float(channel.times[-1] - channel.times[0]) / max(steps, 1)
    return stated if abs(spanned - stated) * steps <= 1.5 * abs(stated) else spanned
