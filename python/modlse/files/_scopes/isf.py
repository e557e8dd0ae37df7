"""Tektronix ISF: a scope's answer to `WFMPRE?` and `CURVE?`, saved as it came.

RigolWFM 1.6 takes every curve for binary signed codes, and strips a last byte that looks like the
end of a line, so it is not used for these.
"""

import re
from pathlib import Path

import numpy as np

from modlse_rs._arrays import Samples

from .._source import ENVELOPE, Request, Source, check_size, parsing, printable, rate_of
from .traces import Trace, open_traces

_CURVE = re.compile(rb":CURVE? *(?=[-+#\d])", re.IGNORECASE)
_ASCII_CURVE = re.compile(rb"[^#;:][^;:]*")
_FIELD = re.compile(r'([A-Za-z_]+) +("[^"]*"|[^;]*)')
_KINDS = {"RI": "i", "RP": "u", "FP": "f"}


def is_isf(head: bytes) -> bool:
    return bool(re.match(rb"\s*:?(WFM|HEAD|VERB|BYT_N)", head, re.I) and _CURVE.search(head))


def open_isf(path: Path, request: Request) -> Source:
    """The file may hold several curves, each after its own header."""
    check_size(path.stat().st_size // 8, "save a shorter record")
    data, at = path.read_bytes(), 0
    traces: list[Trace] = []
    while curve := _CURVE.search(data, at):
        with parsing("Tektronix ISF"):
            trace, at = _trace(data[at : curve.start()], data, curve.end())
        trace.name = trace.name or str(len(traces) + 1)
        traces.append(trace)
    source = open_traces(traces, request)
    if rest := len(data[at:].strip(b";\0\r\n ")):
        source.notes.append(f"{rest:,} bytes with no header follow the curve, and were left out")
    return source


def _trace(head: bytes, data: bytes, start: int) -> tuple[Trace, int]:
    """The curve that begins at `start`, and where it ends."""
    fields = [
        (key.upper(), text.strip('" ')) for key, text in _FIELD.findall(head.decode("latin-1"))
    ]

    def field(stem: str, default: str | None = None) -> str:
        """A key may be cut down to its stem."""
        found = next((text for key, text in reversed(fields) if key.startswith(stem)), default)
        if found is None:
            raise ValueError(f"its header has no {stem}")
        return found

    if listed := _ASCII_CURVE.match(data, start):
        codes, end = np.array(listed[0].split(b","), np.float64), listed.end()
        if len(codes) < int(field("NR_P", "0")):
            raise ValueError(f"it is cut short: it has {len(codes)} of {field('NR_P')} samples")
    else:
        order = "<" if field("BYT_O", "MSB").upper() == "LSB" else ">"
        number = order + _KINDS[field("BN_F", "RI").upper()] + field("BYT_N", "2")
        codes, end = _block(data, start, number)
    values = (codes - float(field("YOF", "0"))) * float(field("YMU")) + float(field("YZE", "0"))
    name, unit = printable(field("WFI", "").split(",")[0]), printable(field("YUN", "")) or None
    trace = Trace(name, values, rate_of(float(field("XIN"))), unit, printable(field("XUN", "")))
    if (form := field("PT_F", "Y").upper()) != "Y":
        trace.instead = ENVELOPE if form.startswith("ENV") else "pairs of values; save the waveform"
    return trace, end


def _block(data: bytes, start: int, number: str) -> tuple[Samples, int]:
    """The codes in a block, which is `#`, a count of digits, its size, and so many bytes."""
    first = start + 2 + int(data[start + 1 : start + 2])
    size = int(data[start + 2 : first])
    if len(block := data[first : first + size]) < size:
        raise ValueError(f"it is cut short: it has {len(block)} of {size} bytes")
    return np.frombuffer(block, number).astype(np.float64), first + size
