"""Puts the steps of reading a text file together."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from modlse_rs._arrays import Samples

from .._channels import choose
from .._clock import COARSE, Clock, UnevenTimes, fit_clock, is_rounded_clock, swings
from .._source import LEAST_RECORD, Request, Source, pair, printable
from .._words import is_signal_unit, seconds_in
from .columns import assign_roles
from .header import Title, read_titles
from .lines import batches, upright
from .rows import Rows, load_plain_file, load_rows
from .settings import stated_rates
from .stamps import DAY, is_stamp
from .table import find_table

_HEAD_LINES = 4000
_HEAD_CHARACTERS = 1 << 23
_OVERFLOW = 9.9e37
"""What instruments that speak SCPI write for a sample that is out of range."""


def open_text(path: Path, request: Request, guess_times: bool = True) -> Source:
    head, whole = _head(batches(path))
    turned = upright(head) if whole else None
    lines = (turned or head).split("\n", _HEAD_LINES)[:_HEAD_LINES]

    def text() -> Iterable[str]:
        return [turned or head] if whole else batches(path)

    table = find_table(lines)
    titles = read_titles(lines, table)
    roles = assign_roles(table, titles, lines[table.first], guess_times)
    names = tuple(titles[c].name or str(at + 1) for at, c in enumerate(roles.channels))
    is_complex = any(isinstance(table.dialect.number(c), complex) for c in table.rows[0])
    choice = choose(names, replace(request, iq=request.iq and not is_complex))
    wanted = [roles.channels[position] for position in choice.positions]
    time = roles.time_of(wanted[0])
    axis = None if request.ignore_times else roles.index if time is None else time

    loaded = wanted + ([] if axis is None else [axis])
    rows = None if whole else load_plain_file(path, table, loaded)
    rows = rows or load_rows(text(), table, loaded)
    if roles.guessed and axis is not None and swings(rows.columns[-1].real):
        return open_text(path, request, guess_times=False)  # a slow signal that began by rising
    if len(table.columns) == 1 and table.first == 0 and not rows.remarks:
        rows = _without_count(rows)
    span = request.span(len(rows.columns[0]))
    notes = choice.notes + table.notes + roles.notes + rows.notes
    if axis is None:
        span = _unbroken(rows, span, request, notes)
    _refuse_bad_rows(rows, span, text)
    samples = pair(*rows.columns[:2]) if len(wanted) == 2 else rows.columns[0]
    source = Source(span, lambda part: samples[part.start : part.stop].copy())
    source.notes = notes
    title = titles[wanted[0]]
    if title.name or len(names) > 1:
        source.channel, source.channels = choice.name, names
    source.unit = _unit(title)
    stated = stated_rates(lines, table)
    if axis is not None and len(samples) > 1:
        values = rows.columns[-1].real
        if time is None:
            if not np.all(np.diff(values) == 1):
                _clock(_unwrapped(values, np.nanmax(values) + 1, stamped=False), rows, span)
        elif is_stamp(table.rows[0][time]):
            _set_rate(source, _unwrapped(values, DAY, stamped=True), "s", stated, rows)
        else:
            _set_rate(source, values, titles[time].unit, stated, rows)
    if source.rate is None and stated:
        source.rate = stated[0]
        if others := [rate for rate in stated if abs(rate / stated[0] - 1) > 1e-3]:
            notes.append(f"the file states {stated[0]:g} Hz, which was used, and {others[0]:g} Hz")
    return source


def _without_count(rows: Rows) -> Rows:
    """A bare column may begin with its length and a few settings, as bare numbers too."""
    (values,) = rows.columns
    if len(values) < 2 * LEAST_RECORD or len(values) - values[0] not in range(1, 7):
        return rows
    skip = len(values) - int(values[0].real)
    rest = values[skip:].real
    if not values[0].real > rest.max() + np.ptp(rest):
        return rows
    note = f"row 1 gives the number of samples, so they were taken to begin at row {skip + 1}"
    return Rows([values[skip:]], lambda row: rows.line_of(row + skip), [*rows.notes, note])


def _unbroken(rows: Rows, span: range, request: Request, notes: list[str]) -> range:
    """With no times to show whether rows follow on, a second header ends the record."""
    if restart := next((row for row in rows.restarts if row in span[1:]), None):
        place = f"the header comes again above row {rows.line_of(restart)} (sample {restart})"
        if request.count is None:
            span = range(span.start, restart)
            notes.append(f"{place}, so the record ends there; read on with start or count")
        else:
            notes.append(f"{place}; the record may break there")
    if remark := next((row for row in rows.remarks if row in span[1:]), None):
        notes.append(
            f"there is a comment above row {rows.line_of(remark)} (sample {remark}); "
            "if the record breaks there, use start and count"
        )
    return span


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
        short = re.sub(r"(?i)volt", "V", re.sub(r"(?i)amp(ere)?", "A", title.unit or "")).rstrip(
            "s"
        )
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


def _set_rate(
    source: Source, times: Samples, unit: str | None, stated: list[float], rows: Rows
) -> None:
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
