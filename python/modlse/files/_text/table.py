"""Finds the table among the first lines of a file: its dialect, first row and numeric columns."""

import re
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from .._clock import runs_forward
from .cells import LOG, SPACES, WHOLE_LINE, Dialect, find_dialect, is_blank, is_comment

MOST_COLUMNS = 4096
_ROWS_TO_STUDY = 300
_SETTLED = 4
"""So many rows of numbers in a run are data, whatever follows them."""
_MISSING = re.compile(r"#.*|n/?a|null|none|err(or)?|ovf|overflow|\W+", re.IGNORECASE)


@dataclass
class Table:
    dialect: Dialect
    first: int
    """The number of lines above the first row."""
    columns: tuple[int, ...]
    """Where the numbers are in a row."""
    rows: list[list[str]]
    """The cells of the first whole rows."""
    notes: list[str] = field(default_factory=list)
    header_keys: set[str] = field(default_factory=set)
    """How the lines above the table begin. One that comes again begins another block of rows."""

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]


def find_table(lines: list[str]) -> Table:
    filled = [at for at, line in enumerate(lines) if not (is_blank(line) or is_comment(line))]
    numeric = [lines[at] for at in filled if re.search(r"\d", lines[at])]
    late = numeric[len(numeric) // 2 :]
    sample = late[:: len(late) // 24 + 1]
    if any(len(line) > 40 * MOST_COLUMNS for line in sample):
        raise ValueError(f"the rows are over the limit of {MOST_COLUMNS} columns; use a .npy file")
    dialect = find_dialect(sample, lines[filled[0]] if filled else "")
    table = _locate(lines, filled, sample, dialect)
    if dialect.delimiter == "," and len(table.columns) == 2:
        body = [lines[at].strip() for at in filled if at >= table.first]
        above = [lines[at] for at in filled if at < table.first]
        if _has_decimal_comma(table, body, above):
            table = _locate(lines, filled, sample, Dialect(WHOLE_LINE, ","))
    _refuse_interleaving(table)
    row_keys = {key_of(line) for line in [lines[table.first], *sample[-1:]]}
    keys = set(map(key_of, lines[: table.first])) - row_keys
    table.header_keys = {
        key for key in keys if _has_letters(key) and not _MISSING.fullmatch(key.lstrip("#"))
    }
    return table


def key_of(line: str) -> str:
    return re.split(r"[\d:=,;\t]", line, maxsplit=1)[0].strip()


def _has_letters(text: str) -> bool:
    return any(map(str.isalpha, text))


def _locate(lines: list[str], filled: list[int], sample: list[str], dialect: Dialect) -> Table:
    columns, label = _usual_row([dialect.split(line) for line in sample], dialect)

    def held(cells: list[str]) -> list[bool]:
        if label is not None and cells[columns[0] - 1 : columns[0]] != [label]:
            return [False]
        return [at < len(cells) and dialect.holds_data(cells[at]) for at in columns]

    first, skipped, titled = None, 0, False
    rows: list[list[str]] = []
    for at in filled:
        cells = dialect.split(lines[at])
        found = held(cells)
        lead = cells[columns[0]] if len(cells) > columns[-1] else None
        if all(found):
            first = at if first is None else first
            rows.append(cells)
            if len(rows) >= _ROWS_TO_STUDY or len(rows) * len(columns) >= 8 * _ROWS_TO_STUDY:
                break
        elif first is not None:
            worded = not found[0] and _is_word(lead or "")
            if len(rows) < _SETTLED and worded and not _is_spoilt(lead or "", found, True):
                skipped, first, rows = first + 1, None, []
        elif lead is not None and (found[0] or _is_spoilt(lead, found, titled)):
            first = at  # a row with a bad cell, to be reported
        elif cells and cells[0] and all(map(dialect.holds_data, filter(None, cells))):
            skipped = skipped or at + 1
        elif dialect.delimiter == SPACES and len(cells) > len(columns) > 1:
            # Settings beside the first rows push their numbers out of the columns.
            beside = all(map(dialect.holds_data, cells[-len(columns) :]))
            skipped = skipped or (at + 1) * beside
        titled = bool(lead) and not any(found)
    if first is None or not rows:
        raise ValueError("no table of numbers was found in it")
    notes = [f"the numbers in row {skipped} were not taken as samples"] if skipped else []
    table = Table(dialect, first, columns, rows, notes)
    between = range(columns[0], columns[-1] + 1)
    table.columns = tuple(c for c in between if c in columns or _is_damaged_channel(table, c))
    return table


def _is_damaged_channel(table: Table, column: int) -> bool:
    """Such a column must not be passed over for the next; one of settings has keys on its left."""
    keys = [] if column - 1 in table.columns else table.cells(column - 1)
    is_settings = any(keys) and not keys[-1]
    return not is_settings and any(map(table.dialect.holds_data, table.cells(column)))


def _is_word(cell: str) -> bool:
    return bool(cell) and not cell[0].isdigit() and not _MISSING.fullmatch(cell)


def _is_spoilt(lead: str, found: list[bool], titled: bool) -> bool:
    """Whether a row that starts with no number is a row of data, and not a setting or titles."""
    if len(found) == 1:
        return bool(_MISSING.fullmatch(lead)) and _has_letters(lead)
    damaged = not _is_word(lead) or re.search(r"\s[-+]?\d", lead)
    return all(found[1:]) and bool(damaged) and (titled or bool(_MISSING.fullmatch(lead)))


def _usual_row(rows: list[list[str]], dialect: Dialect) -> tuple[tuple[int, ...], str | None]:
    """The numeric columns of the usual row, and the label before them if all rows share one."""
    votes: Counter[tuple[int, ...]] = Counter()
    shapes = [tuple(at for at, c in enumerate(row) if dialect.holds_data(c)) for row in rows]
    for row, shape in zip(rows, shapes, strict=True):
        if shape:
            # Settings may outnumber the rows of a short table, but they have words in them.
            votes[shape] += 8 if len(shape) == sum(map(bool, row)) else 1
    if not votes:
        raise ValueError("no table of numbers was found in it")
    columns = votes.most_common(1)[0][0]
    if len(columns) > MOST_COLUMNS:
        raise ValueError(f"the rows are over the limit of {MOST_COLUMNS} columns; use a .npy file")
    before = columns[0] - 1
    labels = {row[before] for row, shape in zip(rows, shapes, strict=True) if shape == columns}
    # Where two columns to the left are free, they may hold settings beside the first rows.
    if before < 0 or len(labels) > 1 or (labels == {""} and before > 0):
        return columns, None
    return columns, labels.pop()


def _has_decimal_comma(table: Table, body: list[str], above: list[str]) -> bool:
    """Whether rows such as `12,5` are one number, and not two whole ones."""
    pairs = [re.fullmatch(r"([-+]?\d+),(\d+(?:[eE][-+]?\d+)?)", line) for line in body]
    if any("," in line and not pair for line, pair in zip(body[:-3], pairs, strict=False)):
        return False
    wholes, parts = ([pair[side] for pair in pairs if pair] for side in (1, 2))
    left = np.array(wholes, float)
    if not wholes or (runs_forward(left) and np.all(np.diff(left) != 0)):
        return False
    padded = any(re.match(r"0\d", whole) for whole in wholes)
    if "-0" in wholes or (not padded and any(re.match(r"0\d|\d+[eE]", part) for part in parts)):
        return True
    words = [line for line in above if not re.match(r"[-+\d]", line)]
    titles = len(table.dialect.split(words[-1])) if words else 0
    if titles == 2:
        return False
    if sum("," not in line for line in body[1:-1]) > len(body) / 50:
        return True
    # Fractions have a fixed length or drop their trailing zeros; whole numbers do neither.
    if len({len(part) for part in parts}) > 1 and any(re.search(r"\d0$", p) for p in parts):
        return False
    if len(set(wholes)) > 16 and any(part.endswith("0") for part in parts):
        table.notes.append("the commas were taken to part two columns, not as decimal commas")
        return False
    if titles == 1:
        return True
    raise ValueError(
        f"row {table.first + 1}, {body[0]!r}, may be two columns or have a decimal comma; "
        "put a title over each column, or use decimal points"
    )


def _refuse_interleaving(table: Table) -> None:
    """Rows that take turns, as `x 1`, `y 2`, `x 3` do, would read as one scrambled channel."""
    for column in range(table.columns[-1] + 2):
        labels = table.cells(column)
        period = len(set(labels))
        cyclic = 1 < period <= len(labels) // 4 and labels[period:] == labels[:-period]
        if cyclic and column not in table.columns and all(labels):
            raise ValueError(
                f"the rows take turns between {labels[0]!r} and {labels[1]!r}; "
                "give each channel a column of its own"
            )


def has_labels(table: Table) -> bool:
    return table.dialect.delimiter in (LOG, SPACES)
