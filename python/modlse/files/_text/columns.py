"""Tells the time and index columns of a table from its channels."""

import re
from dataclasses import dataclass, field

import numpy as np

from modlse_rs._arrays import Samples

from .._channels import iq_pair
from .._clock import counts_rows, runs_forward
from .._words import folded, is_index, is_signal_unit, is_time, seconds_in
from .header import Title
from .stamps import is_date, is_stamp
from .table import Table, has_labels


@dataclass
class Roles:
    channels: list[int] = field(default_factory=list)
    times: list[int] = field(default_factory=list)
    index: int | None = None
    guessed: bool = False
    notes: list[str] = field(default_factory=list)

    def time_of(self, channel: int) -> int | None:
        """Channels may each have a time column, on their left."""
        on_left = [time for time in self.times if time < channel]
        return on_left[-1] if on_left else next(iter(self.times), None)


def assign_roles(table: Table, titles: dict[int, Title], first_line: str, guess: bool) -> Roles:
    """With `guess`, a leading column that rises is time, whatever its title."""
    roles = Roles()
    stamps = [column for column in table.columns if is_stamp(table.rows[0][column])]
    numbers = {column: _values(table, column) for column in table.columns if column not in stamps}
    if stamps and _from_terminal(table, stamps[0], first_line):
        roles.notes.append("the stamps tell when a terminal got each line, so they give no rate")
        stamps = []
    iq = [table.columns[at] for at in iq_pair([title.name for title in titles.values()]) or ()]
    has_times = any(_is_time(titles[c], values, leading=False) for c, values in numbers.items())
    for column, values in numbers.items():
        title = titles[column]
        spare = column != table.columns[-1] or bool(roles.channels)
        leading = not roles.channels and not roles.times and not stamps
        twin = bool(title.name) and any(title == titles[time] for time in roles.times)
        may_be_axis = guess and (leading or twin) and not _names_signal(title)
        _refuse_thousands(table, column)
        if leading and any(table.rows[0][column + 1 :]):
            _refuse_spectrum(title, values.real, has_times)
        if not spare and len(numbers) == 1 and _is_time(title, values, leading=False):
            roles.times.append(column)
        elif not spare and is_index(title.name) and len(values) > 2 and all(np.diff(values) == 1):
            roles.index = column
        elif not spare or column in iq or values.dtype.kind == "c":
            roles.channels.append(column)
        elif _is_no_measurement(table, column, title, stamps):
            continue
        elif _is_time(title, values, leading) or _repeats(values, roles.times, numbers):
            roles.times.append(column)
        elif roles.index is not None and np.array_equal(values, numbers[roles.index]):
            continue
        elif roles.index is None and _is_index(title, values, not roles.channels):
            roles.index = column
        elif may_be_axis and _is_axis(values, roles.index is None):
            roles.times.append(column)
            roles.guessed = True
        else:
            roles.channels.append(column)
    if not roles.channels:
        raise ValueError("the table has times or an index, but no column of samples")
    if not roles.times:
        roles.times = sorted(stamps, key=lambda column: is_date(table.rows[0][column]))[:1]
    return roles


def _from_terminal(table: Table, column: int, line: str) -> bool:
    """Terminals begin each line with `12:00:01.250 ->` or `[12:00:01.250]`."""
    arrow = table.rows[0][column + 1 : column + 2] in (["->"], ["-"])
    return arrow or line.startswith(f"[{table.rows[0][column]}]")


def _is_no_measurement(table: Table, column: int, title: Title, stamps: list[int]) -> bool:
    """The milliseconds of the stamp before it, or the `1` of `Channel 1: 512`."""
    if column - 1 in stamps:
        return title.name in ("ms", "us")
    labelled = has_labels(table) and column > 0 and column - 1 not in table.columns
    return labelled and column + 1 in table.columns and len(set(table.cells(column))) == 1


def _values(table: Table, column: int) -> Samples:
    values = [table.dialect.number(cell) for cell in table.cells(column)]
    array = np.array([np.nan if value is None else value for value in values])
    return array if array.imag.any() else array.real


def _is_time(title: Title, values: Samples, leading: bool) -> bool:
    if not is_time(title.name, title.unit) or _counts_samples(title):
        return False
    # Elsewhere in a row, `T` or `rise time` may be something that was measured.
    return (leading and len(title.name) != 1) or runs_forward(values)


def _counts_samples(title: Title) -> bool:
    return title.unit is not None and is_index(title.unit)


def _repeats(values: Samples, times: list[int], numbers: dict[int, Samples]) -> bool:
    return any(np.array_equal(values, numbers[time]) for time in times)


def _is_index(title: Title, values: Samples, leading: bool) -> bool:
    named = is_index(title.name) or _counts_samples(title)
    if len(values) < 2 or not (named or (leading and not _names_signal(title))):
        return False
    if counts_rows(values):
        return True
    whole = bool(np.all(values == np.rint(values)))
    return named and folded(title.name) != "x" and whole and runs_forward(values)


def _names_signal(title: Title) -> bool:
    named = re.fullmatch(r"ch(an|annel)? ?\w|i|re|real|adc ?\d*", folded(title.name))
    return is_signal_unit(title.unit) or (bool(named) and title.name != "i")


def _is_axis(values: Samples, first: bool) -> bool:
    """Times that run backwards count too, so that they are refused and not read as samples."""
    steps = np.diff(values)
    even = len(steps) > 2 and bool(np.ptp(steps) < 0.01 * abs(steps[0]))
    return even or (runs_forward(values) and (first or bool(np.all(steps >= 0))))


def _refuse_spectrum(title: Title, values: Samples, has_times: bool) -> None:
    name = folded(title.name)
    hertz = folded(title.unit or name).endswith("hz") or re.match(r"fr[eé][qc]", name)
    is_axis = runs_forward(values) or (not has_times and _sweeps(values))
    if hertz and seconds_in(title.unit) is None and is_axis:
        raise ValueError(
            "the first column is frequency, so this is a spectrum; export the waveform"
        )


def _sweeps(values: Samples) -> bool:
    """Whether a column runs one way, up or down, but for returns to its first value."""
    values = values[np.isfinite(values)]
    steps = np.diff(values)[values[1:] != values[:1]]
    return len(set(values.tolist())) > 2 and bool(np.all(steps >= 0) or np.all(steps <= 0))


def _refuse_thousands(table: Table, column: int) -> None:
    """`998` beside `1.002` is a code with its thousands marked, or a very odd signal."""
    cells = [cell.lstrip("+-") for cell in table.cells(column)]
    marked = [cell for cell in cells if not cell.isdecimal()]
    pattern = re.compile(rf"[1-9]\d?[{table.dialect.decimal}]\d\d\d")
    plain = [len(cell) for cell in cells if cell.isdecimal()]
    if marked and all(map(pattern.fullmatch, marked)) and max(plain, default=0) == 3:
        raise ValueError(
            f"the mark in {marked[0]!r} may part decimals or thousands; "
            "export the numbers with no thousands separator"
        )
