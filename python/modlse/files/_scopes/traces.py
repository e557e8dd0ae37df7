"""Picks among the traces in a scope's file, of which some may be no waveform."""

from dataclasses import dataclass, field

from modlse_rs._arrays import Samples

from .._channels import open_channels
from .._source import SPECTRUM, Request, Source
from .._words import is_signal_unit, seconds_in

HISTOGRAM = "a histogram; save the waveform"


@dataclass
class Trace:
    name: str
    values: Samples
    rate: float | None
    unit: str | None
    axis: str = ""
    """The unit of the horizontal axis, if the file gives it."""
    instead: str | None = None
    """What the trace is, with the cure, if the file marks it as no waveform."""
    notes: list[str] = field(default_factory=list)

    def fault(self) -> str | None:
        """Why the trace cannot be read as samples, or None if it can."""
        if self.axis.lower().endswith("hz"):
            return SPECTRUM
        if self.instead is None and is_signal_unit(self.axis):
            return f"a plot against {self.axis}; save the waveform"
        return self.instead


def open_traces(traces: list[Trace], request: Request) -> Source:
    """Waveforms come first, so that another kind of trace is refused only when it is asked for."""
    if not traces:
        raise ValueError("the scope saved no analogue channel in it")
    traces = sorted(traces, key=lambda trace: trace.fault() is not None)

    def values(position: int) -> Samples:
        if fault := traces[position].fault():
            raise ValueError(f"{traces[position].name} is {fault}")
        return traces[position].values

    # A channel and its envelope may share a name.
    channels = tuple(trace.name for trace in traces if not trace.fault())
    others = [t.name + " (no waveform)" * (t.name in channels) for t in traces[len(channels) :]]
    source, position = open_channels([*channels, *others], values, request)
    trace = traces[position]
    source.channels = channels
    source.rate, source.unit, source.notes = trace.rate, trace.unit, source.notes + trace.notes
    if trace.axis and seconds_in(trace.axis) != 1:
        source.rate = None
        source.notes.append(f"its axis is in {trace.axis!r}, not in seconds; give the rate")
    return source
