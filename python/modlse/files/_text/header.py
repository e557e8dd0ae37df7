"""Gives each column of a table its name and unit."""

import re
from dataclasses import dataclass

from .._source import printable
from .._words import folded, is_signal_unit, is_time, is_unit, seconds_in, split_unit
from .cells import LOG, SPACES, is_blank, unit_of
from .settings import column_settings, is_setting
from .stamps import is_stamp
from .table import Table, has_labels

_Cells = list[str] | None


@dataclass(frozen=True)
class Title:
    name: str = ""
    unit: str | None = None


def read_titles(lines: list[str], table: Table) -> dict[int, Title]:
    """A title for each numeric column; it is empty where the file has none."""
    above = [line for line in lines[: table.first] if not is_blank(line) and _has_words(line)]
    rows = [_title_cells(line, table) for line in above[-2:]]
    if len(rows) == 2 and rows[0] and not rows[1] and is_time(*split_unit(rows[0][0])):
        rows.pop()  # a remark or a setting under the titles
    *_, upper, lower = None, None, *rows
    names, units = _names_and_units(upper, lower, table)
    titles = {}
    for position, column in enumerate(table.columns):
        name, unit = split_unit(printable(names[position] if names else "", 200))
        if has_labels(table) and (label := _label(table, column)):
            name, unit = split_unit(label)
        if units and _has_words(units[position]):
            unit = split_unit(printable(units[position]))[1] or printable(units[position])
        titles[column] = Title(name, "".join(unit_of(table.rows[0][column])) or unit)
    return _with_settings(titles, lines, table)


def _names_and_units(upper: _Cells, lower: _Cells, table: Table) -> tuple[_Cells, _Cells]:
    """From the last two rows over the table."""
    if not lower:
        return None, None
    if not _is_units(lower, upper):
        # Names differ from each other, where formats repeat.
        distinct = upper and all(upper) and len(set(lower)) < len(set(upper)) == len(upper)
        if not distinct or "" in lower or any(is_time(*split_unit(cell)) for cell in lower[:1]):
            return lower, None
        return upper, [cell if is_unit(cell) else "" for cell in _bare(lower)]
    units = _bare(lower)
    # Over a row such as `Second,Volt` there may be just another setting.
    sure = lower[0] != units[0] or table.columns[0] > 1
    if upper and (sure or " " not in upper[0] or is_time(upper[0], None)):
        return upper, units
    names = [cell if len(lower) == 1 or not is_unit(cell) else "" for cell in units]
    return names, [cell if is_unit(cell) else "" for cell in units]


def _bare(cells: list[str]) -> list[str]:
    return [cell.strip("()[] ") for cell in cells]


def _has_words(line: str) -> bool:
    return bool(re.search(r"\w", line))


def _label(table: Table, column: int) -> str:
    labels = set(table.cells(column - 1)) if column and column - 1 not in table.columns else set()
    label = labels.pop().strip(":=") if len(labels) == 1 else ""
    return printable(label) if _has_words(label) else ""


def _title_cells(line: str, table: Table) -> _Cells:
    """The cells over the numeric columns, if this line can be a row of titles."""
    line = line.lstrip("#%/\ufeff")
    columns, dialect = table.columns, table.dialect
    if dialect.delimiter in (SPACES, LOG):
        ways = [r"\t+| {2,}", r"[,;]", r" +(?![ (\[])", r"(?<=[)\]]) +"]
        splits = [[cell.strip(' "') for cell in re.split(way, line.strip())] for way in ways]
        splits.append(dialect.split(line))
        cells = next((each for each in splits if len(each) == len(table.rows[0])), [])
        if not cells and is_time(*split_unit(splits[2][0])):
            cells = splits[2][:1] + [""] * columns[-1]
    else:
        cells = dialect.split(line)
    if len(cells) <= columns[-1]:
        if dialect.delimiter == "," and 2 * len(cells) == len(columns) > 2 and _all_whole(table):
            raise ValueError(
                "the rows have twice as many cells as there are titles, as if commas both part "
                "the columns and mark decimals; export with semicolons or decimal points"
            )
        return None
    cells = [cells[column].strip(":,;") for column in columns]
    numbers = [cell for cell in cells if dialect.number(cell) is not None]
    # A title may be a channel's number, as in `x-axis,1`, but `Points,64` is a setting.
    numbering = all(cell.isdecimal() and int(cell) <= max(16, len(cells)) for cell in numbers)
    if (columns[0] < 2 and is_setting(line)) or not numbering:
        return None
    return None if len(numbers) == len(cells) or _are_settings(cells) else cells


def _are_settings(cells: list[str]) -> bool:
    """Such as `Time,19:12:02` or `timebase=40(ps),voltbase=10(uV)`."""
    keyed = (re.match(r"[^(\[]*[:=]\s*\S", cell) for cell in cells if cell)
    return all(keyed) or any(map(is_stamp, cells))


def _all_whole(table: Table) -> bool:
    return not any("." in cell for row in table.rows for cell in row)


def _is_units(cells: list[str], upper: list[str] | None) -> bool:
    bracketed = [cell[0] in "([" and cell[-1] in ")]" for cell in cells if cell]
    if all(bracketed) or folded(cells[0]) == "sequence":
        return True
    if len(cells) > 1 and len(cells[0]) > 1 and seconds_in(cells[0]):
        return True
    return upper is not None and all(is_unit(cell) for cell in cells if _has_words(cell))


def _with_settings(titles: dict[int, Title], lines: list[str], table: Table) -> dict[int, Title]:
    """Fills in what settings such as `Source,CH1` and `Vertical Units,V` tell of the columns."""
    found = column_settings(lines, table)
    columns, sources, units = list(table.columns), found["names"], found["units"]
    # Either each channel has its own time column, or one comes before them all.
    count = len(sources or units)
    channels = (
        columns[1::2] if len(columns) == 2 * count else columns[len(columns) > max(count, 1) :]
    )
    for position, column in enumerate(channels):
        name, unit = titles[column].name, titles[column].unit
        vague = is_signal_unit(name) or folded(name) in ("", "waveform data")
        if len(sources) == len(channels) and vague:
            name = sources[position]
        if len(units) == len(channels) and unit in (None, "Value"):
            unit = units[position].split(":")[-1]
        titles[column] = Title(name, unit)
    for unit in found["time units"][:1]:
        for column in set(columns) - set(channels):
            titles[column] = Title(titles[column].name, titles[column].unit or unit)
    return titles
