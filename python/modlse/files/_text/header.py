"""Reads the titles, units and settings that stand above or beside a table."""

import math
import re
from dataclasses import dataclass

from .._source import printable
from .._words import PREFIXES, folded, is_signal_unit, is_time, is_unit, seconds_in, split_unit
from .cells import LOG, SPACES, Dialect, is_blank, unit_of
from .table import Table, has_labels

_RATE = r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|abtastrate|fs|(?<!\w[ _])rate"
_INTERVAL = (
    r"(?:sampl(?:e|ing)|time)[ _]?(?:interval|period|step)|(?:x[ _]?)?increment|[tx]inc"
    r"|delta[ _]?[tx]|dt|hresolution|(?<!\w[ _])interval"
)
_SETTING = re.compile(
    rf"(?<![^\W_])(?:(?P<rate>{_RATE})|{_INTERVAL})"
    r"(?:[ _]?[(\[](?P<unit>[^)\]]*)[)\]]|_(?P<tail>\w+))?"
    r"[\s\"':=,;]+(?:(?:ch\d|analog): ?)?(?P<value>\+?\d[\d.,]*(?:e[-+]?\d+)?)"
    r"[ \"]*(?P<after>[^\W\d][\w/]*)?",
    re.IGNORECASE,
)
_PER_SECOND = re.compile(r"([kKMGm]?)(?i:hz|sa?/s(?:ec)?|sps|samples(?:/s(?:ec|econd)?)?|)")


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
    names = rows[-1] if rows else None
    units = None
    if names and _is_units(names, rows[0] if len(rows) == 2 else None):
        units = [cell.strip("()[] ") for cell in names]
        upper = rows[0] if len(rows) == 2 else None
        # Over a row such as `Second,Volt` there may be just another setting.
        sure = names[0] != units[0] or table.columns[0] > 1
        if upper and (sure or " " not in upper[0] or is_time(upper[0], None)):
            names = upper
        else:
            names = [cell if len(names) == 1 else "" for cell in names]

    titles = {}
    for position, column in enumerate(table.columns):
        name, unit = split_unit(printable(names[position] if names else "", 200))
        if has_labels(table) and (label := _label(table, column)):
            name, unit = split_unit(label)
        if units and _has_words(units[position]):
            unit = split_unit(printable(units[position]))[1] or printable(units[position])
        titles[column] = Title(name, "".join(unit_of(table.rows[0][column])) or unit)
    return _with_settings(titles, lines, table)


def _has_words(line: str) -> bool:
    return bool(re.search(r"\w", line))


def _label(table: Table, column: int) -> str:
    labels = set(table.cells(column - 1)) if column and column - 1 not in table.columns else set()
    label = labels.pop().strip(":=") if len(labels) == 1 else ""
    return printable(label) if _has_words(label) else ""


def _title_cells(line: str, table: Table) -> list[str] | None:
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
    is_setting = columns[0] < 2 and _SETTING.match(line.lstrip(' "'))
    is_setting = is_setting or not all(map(str.isdecimal, numbers))
    return None if is_setting or len(numbers) == len(cells) or not any(cells) else cells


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
    found: dict[str, list[str]] = {}
    for line in _setting_lines(lines, table):
        cells = table.dialect.split(line)
        for at, cell in enumerate(cells):
            key = re.sub(r"[\s:_]", "", cell.lower())
            if key in ("source", "verticalunits", "horizontalunits"):
                values = cells[at + 1 : at + 2] if table.columns[0] > 1 else cells[at + 1 :]
                found.setdefault(key, []).extend(printable(v) for v in values if v)
    columns = list(table.columns)
    sources, units = found.get("source", []), found.get("verticalunits", [])
    # Either each channel has its own time column, or one comes before them all.
    paired = len(columns) == 2 * len(sources)
    channels = columns[1::2] if paired else columns[len(columns) > max(len(sources), 1) :]
    for position, column in enumerate(channels):
        name, unit = titles[column].name, titles[column].unit
        if len(sources) == len(channels) and (not name or is_signal_unit(name)):
            name = sources[position]
        if len(units) == len(channels) and unit in (None, "Value"):
            unit = units[position].split(":")[-1]
        titles[column] = Title(name, unit)
    for unit in found.get("horizontalunits", [])[:1]:
        for column in set(columns) - set(channels):
            titles[column] = Title(titles[column].name, titles[column].unit or unit)
    return titles


def _setting_lines(lines: list[str], table: Table) -> list[str]:
    beside = 40 if len(table.rows[0]) > len(table.columns) + 1 and not has_labels(table) else 0
    return [line for line in lines[: table.first + beside][-400:] if len(line) < 4000]


def stated_rate(lines: list[str], table: Table) -> float | None:
    """The rate from a setting, whose value follows its key or stands under it."""
    settings = _setting_lines(lines, table)
    rows = [table.dialect.split(line) for line in settings[: table.first] if not is_blank(line)]
    under = [
        f"{key}\t{value}"
        for keys, values in zip(rows, rows[1:], strict=False)
        for key, value in zip(keys, values, strict=False)
    ]
    for line in settings + under:
        for match in _SETTING.finditer(line):
            if rate := _rate_of(match, table.dialect):
                return rate
    return None


def _rate_of(match: re.Match[str], dialect: Dialect) -> float | None:
    text = match["value"].rstrip(".,")
    if dialect.delimiter == "," and match.string[match.start("value") - 1] != '"':
        text = text.split(",")[0]
    elif dialect.decimal == "." and re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+", text):
        text = text.replace(",", "")
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        return None
    if not 1e-100 < value < math.inf:
        return None
    unit = match["unit"] or match["tail"] or match["after"] or ""
    if not unit:  # it may have a cell of its own
        beside = re.match(r'[,;\t]"?([\w/]+)"?(?:[,;\t]|$)', match.string[match.end() :])
        unit = beside[1] if beside and (seconds_in(beside[1]) or "z" in beside[1]) else ""
    if match["rate"]:
        prefix = _PER_SECOND.fullmatch(unit)
        # In lower case, `mhz` and `msps` are mega.
        scale = prefix and PREFIXES[prefix[1].upper() if unit.islower() else prefix[1]]
        return value * scale if scale else None
    seconds = seconds_in(unit) if unit else 1.0
    return float(f"{1 / (value * seconds):.15g}") if seconds else None
