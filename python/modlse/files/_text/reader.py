"""Puts the steps of reading a text file together."""

from collections.abc import Callable, Iterable
from itertools import chain
from pathlib import Path

import numpy as np

from modlse_rs._arrays import Samples

from .._channels import choose
from .._clock import ASSUMED_SECONDS, Clock, UnevenTimes, fit_clock
from .._source import Request, Source, pair, printable
from .._words import is_signal_unit, seconds_in
from .columns import assign_roles
from .header import Title, read_titles, stated_rate
from .lines import batches, upright
from .rows import Rows, load_plain_file, load_rows
from .stamps import DAY, is_stamp
from .table import find_table

_HEAD_LINES = 4000
_HEAD_CHARACTERS = 1 << 23
_OVERFLOW = 9.9e37
"""What instruments that speak SCPI write for a sample that is out of range."""


def open_text(path: Path, request: Request) -> Source:
    head, whole = _head(batches(path))
    turned = upright(head) if whole else None
    lines = (turned or head).split("\n", _HEAD_LINES)[:_HEAD_LINES]

    def text() -> Iterable[str]:
        return [turned or head] if whole else batches(path)

    table = find_table(lines)
    titles = read_titles(lines, table)
    roles = assign_roles(table, titles)
    names = tuple(titles[c].name or str(at + 1) for at, c in enumerate(roles.channels))
    is_complex = any(isinstance(table.dialect.number(c), complex) for c in table.rows[0])
    if is_complex:
        request = Request(request.channel, request.start, request.count, iq=False)
    choice = choose(names, request)
    wanted = [roles.channels[position] for position in choice.positions]
    time = roles.time_of(wanted[0])
    axis = roles.index if time is None else time

    loaded = wanted + ([] if axis is None else [axis])
    rows = None if whole else load_plain_file(path, table, loaded)
    rows = rows or load_rows(text(), table, loaded)
    span = request.span(len(rows.columns[0]))
    _refuse_bad_rows(rows, span, text)
    samples = pair(*rows.columns[:2]) if len(wanted) == 2 else rows.columns[0]
    source = Source(span, lambda part: samples[part.start : part.stop].copy())
    source.notes = choice.notes + table.notes + roles.notes + rows.notes
    title = titles[wanted[0]]
    if title.name or len(names) > 1:
        source.channel, source.channels = choice.name, names
    source.unit = _unit(title)
    source.rate = stated_rate(lines, table)

    if axis is not None and len(samples) > 1:
        values = rows.columns[-1].real
        stamped = is_stamp(table.rows[0][axis])
        if time is None and np.all(np.diff(values) == 1):
            return source
        if stamped or time is None:
            values = _unwrapped(values, DAY if stamped else np.nanmax(values) + 1, stamped)
        clock = _clock(values, rows, span)
        if time is not None:
            _set_rate(source, clock, Title(unit="s") if stamped else titles[time])
    return source


def _head(text: Iterable[str]) -> tuple[str, bool]:
    """The first lines, and whether they are the whole file."""
    parts: list[str] = []
    for part in text:
        lines = sum(each.count("\n") + 1 for each in parts)
        if lines >= _HEAD_LINES or (lines > 16 and sum(map(len, parts)) > _HEAD_CHARACTERS):
            return "\n".join(parts), False
        parts.append(part)
    return "\n".join(parts), True


def _unit(title: Title) -> str | None:
    if is_signal_unit(title.unit):
        short = (title.unit or "").replace("Ampere", "A").replace("olt", "").rstrip("s")
        return {"Value": None, "count": "counts", "code": "codes"}.get(short, short)
    return title.unit


def _refuse_bad_rows(rows: Rows, span: range, text: Callable[[], Iterable[str]]) -> None:
    parts = [column[span.start : span.stop] for column in rows.columns]
    if all(
        np.isrealobj(part) and -_OVERFLOW < part.min() <= part.max() < _OVERFLOW for part in parts
    ):
        return
    bad = np.flatnonzero(~(np.abs(parts) < _OVERFLOW).all(axis=0))
    if len(bad):
        at = span.start + int(bad[0])
        number = rows.line_of(at)
        lines = chain.from_iterable(batch.split("\n") for batch in text())
        line = next((line for seen, line in enumerate(lines, 1) if seen == number), "")
        raise ValueError(
            f"row {number}, {printable(line)!r}, has a missing, extra or non-finite value "
            f"(sample {at}); mend it, or read around it with start and count"
        )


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


def _set_rate(source: Source, clock: Clock, title: Title) -> None:
    unit = seconds_in(title.unit)
    if unit is None and title.unit:
        if source.rate is None:
            source.notes.append(f"the times are in {title.unit!r}, an unknown unit; give the rate")
        return
    stated = source.rate
    source.rate, notes = clock.rate(unit, stated)
    source.notes += notes if unit or stated else [*notes, ASSUMED_SECONDS]
