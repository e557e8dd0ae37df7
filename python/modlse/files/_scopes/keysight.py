"""Keysight's `.bin` files, and Rigol's, which have the same layout.

RigolWFM 1.6 keeps four traces at most, and drops their labels and the unit of their axis, so it is
not used for these.
"""

import re
import struct
from pathlib import Path

import numpy as np

from .._source import ENVELOPE, Request, Source, check_size, parsing, printable, rate_of
from .traces import HISTOGRAM, Trace, open_traces

_MARK = re.compile(rb"AG(01|03|10)[^\0]{0,8}\0|RG0[13]")
_WAVEFORM = struct.Struct("<4I16xd8x2I56x16s")
"""Size, type, buffers, points, interval, the units of x and y, and the label."""
_UNITS = {1: "V", 2: "s", 4: "A", 5: "dB", 6: "Hz"}
_LOGIC = "a logic channel; pick an analogue one"
_WAVEFORM_TYPES = {2: ENVELOPE, 4: HISTOGRAM, 5: HISTOGRAM, 6: _LOGIC}
_BUFFER_TYPES = {1: None, 2: ENVELOPE, 3: ENVELOPE, 4: HISTOGRAM}


def is_keysight(head: bytes) -> bool:
    return bool(_MARK.match(head))


def open_keysight(path: Path, request: Request) -> Source:
    check_size(path.stat().st_size // 8, "save a shorter record")
    with parsing("a scope's file"):
        traces = _traces(path.read_bytes())
    names = [trace.name for trace in traces if not trace.fault()]
    if len(set(names)) < len(names):
        raise ValueError("it is a segmented capture; save one segment, or save it as HDF5")
    return open_traces(traces, request)


def _traces(data: bytes) -> list[Trace]:
    # Version 3 has sizes of 64 bits.
    size = "Q" if data[2:4] == b"03" else "I"
    top, buffer = struct.Struct(f"<4x{size}I"), struct.Struct(f"<4xHH{size}")
    at, traces = top.size, []
    for number in range(1, top.unpack_from(data)[1] + 1):
        length, kind, buffers, points, interval, x, y, label = _WAVEFORM.unpack_from(data, at)
        at += max(length, _WAVEFORM.size)
        name = printable(label.split(b"\0")[0].decode("latin-1")) or str(number)
        name = f"CH{name}" if name.isdecimal() else name
        trace = Trace(name, np.zeros(0), rate_of(interval), _UNITS.get(y), _UNITS.get(x, ""))
        trace.instead = _LOGIC if name.startswith("LA") else _WAVEFORM_TYPES.get(kind)
        # Rigol writes one buffer a trace, whatever count it states.
        for _ in range(buffers if data.startswith(b"AG") else 1):
            form, width, stored = buffer.unpack_from(data, at)
            at += buffer.size
            if at + stored > len(data):
                raise ValueError(f"it is cut short in {name}")
            trace.instead = trace.instead or _BUFFER_TYPES.get(form, _LOGIC)
            if not trace.instead:
                if (width, stored) != (4, 4 * points):
                    raise ValueError(f"{name} has {stored} bytes for {points} float32 samples")
                trace.values = np.frombuffer(data, "<f4", points, at)
            at += stored
        traces += [trace] if trace.instead or len(trace.values) else []
    return traces
