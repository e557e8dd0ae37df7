"""What a maker's header says of its traces, where RigolWFM 1.6 passes it over or guesses."""

import struct
from typing import Any

from .._radio import tektronix_iq
from .._source import ENVELOPE, SPECTRUM, printable
from .traces import HISTOGRAM, Trace

_LECROY_RECORD_TYPES = {
    2: HISTOGRAM,
    4: "a filter's coefficients; save the waveform",
    5: SPECTRUM,
    6: ENVELOPE,
}
_TEKTRONIX_OFFSETS = {b"001": (166, 478), b"002": (168, 480), b"003": (168, 488)}
"""By version, where the vertical and the horizontal axis are described."""
_TEKTRONIX_STORAGE_TYPES = {1: ENVELOPE, 2: HISTOGRAM, 3: HISTOGRAM}
_TEKTRONIX_IMAGE_TYPES = (3, 5)


def amend(trace: Trace, waveform: Any, head: bytes) -> None:
    """`waveform` is the library's `Wfm`, and `head` the first bytes of its file."""
    header = waveform.channels[0].waveform.header
    if waveform.parser_name == "lecroy_trc":
        _lecroy(trace, head[head.index(b"WAVEDESC") :])
    elif waveform.parser_name == "tek_wfm" and head[7:10] in _TEKTRONIX_OFFSETS:
        _tektronix(trace, waveform, head)
    elif waveform.parser_name == "wfm1000z":
        # The rate is stored in gigahertz, in single precision.
        trace.rate = trace.rate and float(f"{trace.rate:.5e}")
        trace.notes.append(
            "the volts of a DS1000Z's .wfm are a guess: their scale may be 15% off and their "
            "offset half a division, and the last few hundred samples may be stale (leave them "
            "out with count); the scope's CSV is exact"
        )
    elif getattr(header, "revision", None) == "V4.0" and any(head[0x404:0x414]):
        trace.notes.append("it also has channels above CH4, which are not read; export them as CSV")
    mode = getattr(header, "acq_mode", None) or getattr(header, "acquisition_mode", None)
    if getattr(mode, "name", None) == "peak":
        trace.notes.append("it was taken with peak detect, so its samples may be an envelope")


def _lecroy(trace: Trace, descriptor: bytes) -> None:
    order = "<" if descriptor[34] else ">"
    is_old = descriptor[16:26] == b"LECROY_1_0"
    segments_at, units_at, type_at = (108, 154, 270) if is_old else (144, 196, 316)
    trace.unit, trace.axis = _text(descriptor, units_at) or None, _text(descriptor, units_at + 48)
    trace.instead = _LECROY_RECORD_TYPES.get(*struct.unpack_from(f"{order}H", descriptor, type_at))
    if not is_old:
        # The library calls every source past the third CH4. 9 stands for math and memories.
        (source,) = struct.unpack_from(f"{order}H", descriptor, 344)
        trace.name = f"CH{source + 1}" if source < 8 else _text(descriptor[:112], 96) or "trace"
    (segments,) = struct.unpack_from(f"{order}i", descriptor, segments_at)
    if segments > 1:
        trace.notes.append(
            f"it holds {segments} segments of {len(trace.values) // segments} samples, "
            "end to end; start and count pick one"
        )


def _tektronix(trace: Trace, waveform: Any, head: bytes) -> None:
    vertical, horizontal = _TEKTRONIX_OFFSETS[head[7:10]]
    word = struct.Struct("<i" if head[0] == 0x0F else ">i")
    trace.unit, trace.axis = _text(head, vertical + 20) or None, _text(head, horizontal + 20)
    trace.instead = _TEKTRONIX_STORAGE_TYPES.get(*word.unpack_from(head, vertical + 76))
    if word.unpack_from(head, 122)[0] in _TEKTRONIX_IMAGE_TYPES:
        trace.instead = "an image of many sweeps; turn FastAcq off"
    if waveform.iq_info:
        trace.instead = None  # I/Q pairs are marked as if they were minima and maxima
        trace.rate, trace.notes = tektronix_iq(waveform.iq_info, trace.rate)
    if waveform.frame_count > 1:
        trace.notes.append(
            f"read the first of {waveform.frame_count} frames; save another alone to read it"
        )


def _text(data: bytes, start: int) -> str:
    return printable(data[start : start + 20].split(b"\0")[0].decode("latin-1"))
