"""Checks that the rows of a table are evenly spaced, and gives their rate.

The times or the index are the last of the loaded columns.
"""

import numpy as np

from modlse_rs._arrays import Samples

from .._clock import COARSE, Clock, UnevenTimes, fit_clock, is_rounded_clock
from .._source import Source
from .._words import seconds_in
from .rows import Rows
from .stamps import DAY


def check_index(rows: Rows, span: range) -> None:
    index = rows.columns[-1].real
    if not np.all(np.diff(index) == 1):
        _clock(_unwrapped(index, np.nanmax(index) + 1, stamped=False), rows, span)


def rate_from_times(
    source: Source, rows: Rows, unit: str | None, stamped: bool, stated: list[float]
) -> None:
    times = rows.columns[-1].real
    if stamped:
        times, unit = _unwrapped(times, DAY, stamped=True), "s"
    seconds = seconds_in(unit)
    try:
        clock = _clock(times, rows, source.span)
    except ValueError:
        part = times[source.span.start : source.span.stop]
        if not (stated and is_rounded_clock(part, 1 / (stated[0] * (seconds or 1)))):
            raise
        source.notes.append(COARSE)
        return
    if seconds or not unit:
        source.rate, notes = clock.rate(seconds, stated)
        source.notes += notes
    elif not stated:
        source.notes.append(f"the times are in {unit!r}, an unknown unit; give the rate")


def rate_from_settings(source: Source, stated: list[float]) -> None:
    source.rate = rate = stated[0]
    if others := [other for other in stated if abs(other / rate - 1) > 1e-3]:
        source.notes.append(f"the file states {rate:g} Hz, which was used, and {others[0]:g} Hz")


def _unwrapped(values: Samples, period: float, stamped: bool) -> Samples:
    """Times of day pass midnight, and a counter may overflow at a power of two."""
    if not stamped and not (period >= 256 and np.log2(period) % 1 == 0):
        return values
    steps = np.diff(values, prepend=values[0])
    return np.asarray(values + period * np.cumsum((steps < -period / 2) & (steps > -period)))


def _clock(times: Samples, rows: Rows, span: range) -> Clock:
    """From all the rows where they are even, as that is the most exact; else from those wanted."""
    if 1 < len(span) < len(times):
        try:
            return fit_clock(times)
        except UnevenTimes:
            pass
    if len(span) == 1:
        span = range(len(times))
    try:
        return fit_clock(times[span.start : span.stop])
    except UnevenTimes as error:
        place = f"row {rows.line_of(span.start + error.index)}"
        raise ValueError(error.describe(place, span.start)) from None
