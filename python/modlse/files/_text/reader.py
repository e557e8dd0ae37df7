"""Puts the steps of reading a text file together."""

import re
from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from .._channels import choose
from .._clock import swings
from .._gaps import find_slots
from .._radio import tektronix_iq
from .._source import AS_GAPS, LEAST_RECORD, Request, Source, held, pair, printable
from .._words import is_signal_unit
from .columns import assign_roles
from .exports import (
    from_audacity,
    iq_settings,
    is_cut_short,
    lost_partner,
    refuse_envelope,
    refuse_hex,
    with_title_for_row_names,
)
from .header import Title, read_titles
from .lines import batches, ends_in_zeros, last_lines, upright
from .logic import open_logic
from .rows import Rows, load_plain_file, load_rows
from .settings import stated_rates
from .source_code import open_arrays
from .stamps import is_stamp
from .table import find_table
from .timing import check_index, rate_from_settings, rate_from_times

_HEAD_LINES = 4000
_HEAD_CHARACTERS = 1 << 23
_OVERFLOW = 9.9e37
"""What instruments that speak SCPI write for a sample that is out of range."""


def open_text(path: Path, request: Request) -> Source:
    source = _open(path, request)
    if ends_in_zeros(path):
        source.notes.append(
            "the file ends in zero bytes, as after a power cut, so its last samples may be lost"
        )
    return source


def _open(
    path: Path, request: Request, guess_times: bool = True, pairs_rows: bool = True
) -> Source:
    head, whole = _head(batches(path))
    lines = head.split("\n", _HEAD_LINES)[:_HEAD_LINES]

    def text() -> Iterable[str]:
        return [head] if whole else batches(path)

    if source := open_logic(lines, text, request) or open_arrays(head, text, request):
        return source
    if turned := from_audacity(lines, text) or (upright(head) if whole else None):
        head, whole, lines = turned, True, turned.split("\n", _HEAD_LINES)[:_HEAD_LINES]

    table = find_table(lines)
    # Tektronix's settings are above its table, or beside the first rows.
    refuse_envelope(lines[: table.first + 20])
    if pairs_rows and (settings := iq_settings(lines[: table.first])) and len(table.columns) < 3:
        numbers = replace(request, start=0, count=None, iq=False)
        return _paired(_open(path, numbers, guess_times, pairs_rows=False), settings, request)
    titles = read_titles(with_title_for_row_names(lines, table), table)
    roles = assign_roles(table, titles, lines[table.first], guess_times)
    names = tuple(titles[c].name or str(at + 1) for at, c in enumerate(roles.channels))
    is_complex = any(isinstance(table.dialect.number(c), complex) for c in table.rows[0])
    choice = choose(names, replace(request, iq=request.iq and not is_complex))
    wanted = [roles.channels[position] for position in choice.positions]
    time = roles.time_of(wanted[0])
    axis = None if request.ignore_times else roles.index if time is None else time

    loaded = wanted + ([] if axis is None else [axis])
    refuse_hex(lines, table, wanted)
    rows = None if whole else load_plain_file(path, table, loaded, counts_lines=axis is None)
    rows = rows or load_rows(text(), table, loaded)
    if not (turned or ends_in_zeros(path)) and is_cut_short(last_lines(path), table, loaded):
        note = "the file stops in the middle of a number, so its last row was left out"
        rows = replace(rows, columns=[own[:-1] for own in rows.columns], notes=[*rows.notes, note])
    if roles.guessed and axis is not None and swings(rows.columns[-1].real):
        # It is a slow signal that began by rising.
        return _open(path, request, guess_times=False, pairs_rows=pairs_rows)
    if len(table.columns) == 1 and table.first == 0 and not rows.remarks:
        rows = _without_count(rows)
    if request.omits_gaps:
        rows = _with_gaps(rows, has_axis=axis is not None)
    span = request.span(len(rows.columns[0]))
    notes = choice.notes + table.notes + roles.notes + rows.notes
    notes += lost_partner(lines, table, wanted[0])
    if axis is None:
        span = _unbroken(rows, span, request, notes)
    if not request.omits_gaps:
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
        if time is None:
            check_index(rows, span)
        else:
            rate_from_times(source, rows, titles[time].unit, is_stamp(table.rows[0][time]), stated)
    if source.rate is None and stated:
        rate_from_settings(source, stated)
    return source


def _paired(numbers: Source, settings: dict[str, str], request: Request) -> Source:
    """Tektronix's I/Q samples, from a column of `numbers` that take turns between I and Q."""
    values = numbers.fetch(numbers.span)
    pairs = held(pair(values[:-1:2], values[1::2]), request)
    rate, notes = tektronix_iq(settings, numbers.rate)
    notes = [*numbers.notes, "its rows take turns between I and Q, and were paired", *notes]
    return replace(numbers, span=pairs.span, fetch=pairs.fetch, rate=rate, notes=notes)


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


def _with_gaps(rows: Rows, has_axis: bool) -> Rows:
    """With NaN for each sample that is out of range, and for each row that the axis skips."""
    columns = [np.where(abs(column) < _OVERFLOW, column, np.nan) for column in rows.columns]
    if rows.blanks and not has_axis:
        return _with_blank_rows(replace(rows, columns=columns))
    slots = find_slots(columns[-1].real) if has_axis else None
    if slots is None:
        return replace(rows, columns=columns)
    columns = [*map(slots.spread, columns[:-1]), slots.times]
    return Rows(columns, lambda row: rows.line_of(slots.row_at(row)), rows.notes + slots.notes())


def _with_blank_rows(rows: Rows) -> Rows:
    """With no times, a blank row is all that shows a sample which was lost."""
    kept = np.insert(np.arange(len(rows.columns[0])), rows.blanks, rows.blanks)

    def moved(places: list[int]) -> list[int]:
        return [int(np.searchsorted(kept, place, "right")) - 1 for place in places]

    return Rows(
        [np.insert(column, rows.blanks, np.nan) for column in rows.columns],
        lambda row: rows.line_of(int(kept[row])),
        [*rows.notes, f"{len(rows.blanks):,} blank row(s) were taken as gaps"],
        moved(rows.restarts),
        moved(rows.remarks),
    )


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
    if blanks := [row for row in rows.blanks if row in span[1:]]:
        notes.append(
            f"{len(blanks):,} blank row(s) were skipped, first above row {rows.line_of(blanks[0])} "
            f"(sample {blanks[0]}); if they stand for lost samples, use {AS_GAPS}"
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
        return {"Value": None, "v": "V", "count": "counts", "code": "codes"}.get(short, short)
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
            f"(sample {at}); mend it, read around it with start and count, "
            f"or take it as a gap with {AS_GAPS}"
        )
