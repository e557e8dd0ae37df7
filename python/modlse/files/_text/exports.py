"""What some programs say of their tables, and the faults that only a table's edges show."""

import re
from collections.abc import Callable, Iterable

from .._channels import iq_pair
from .._source import ENVELOPE
from .cells import is_blank, is_comment
from .table import Table

_HEX_ONLY = re.compile(r"(?=.*\d)[0-9a-fA-F]{2,16}")
_SHAPE = re.compile(r"[-+]?\d+(?:[.,](\d*))?(?:([eE])[-+]?(\d*))?")
_TEKTRONIX_ENVELOPE = re.compile(r'"?(Pt Fmt|Point Format)"?[,;\t]\W*ENV', re.IGNORECASE)
_TEKTRONIX_IQ = re.compile(
    r'\b(IQ_(?:centerFrequency|fftLength|rbw|span|windowType|sampleRate))"?[,;\t]"?([^,;\t"]*)'
)
_LEAST_ALIKE = 12
"""So many numbers of one shape show a fixed format."""


def from_audacity(lines: list[str], text: Callable[[], Iterable[str]]) -> str | None:
    """With its two channels side by side, if its header says that they take turns."""
    header = " ".join(line for line in lines[:12] if not line[:1].isdigit()).lower()
    if "values on db scale" in header:
        raise ValueError(
            "the values are in decibels, which have no sign; export on the linear scale"
        )
    if "on alternate lines" not in header:
        return None
    everything = [line for line in "\n".join(text()).split("\n") if not is_blank(line)]
    rows = [line for line in everything if re.fullmatch(r"[-+\d.,eE\s]+", line)]
    if len(rows) % 2:
        raise ValueError("its channels take turns, but it has an odd number of rows")
    pairs = (
        f"{left}\t{right.split()[-1]}" for left, right in zip(rows[::2], rows[1::2], strict=True)
    )
    return "\n".join([*everything[: len(everything) - len(rows)], *pairs])


def refuse_envelope(above: list[str]) -> None:
    if any(map(_TEKTRONIX_ENVELOPE.match, above)):
        raise ValueError(f"it is {ENVELOPE}")


def iq_settings(above: list[str]) -> dict[str, str]:
    """Tektronix's `IQ_` settings. They show that the rows take turns between I and Q."""
    return {match[1]: match[2] for match in map(_TEKTRONIX_IQ.search, above) if match}


def with_title_for_row_names(lines: list[str], table: Table) -> list[str]:
    """R's `write.table` gives its quoted row names no title, so the others sit one to the left."""
    split, above = table.dialect.split, lines[table.first - 1] if table.first else ""
    is_short = len(split(above)) + 1 == len(table.rows[0]) and above.startswith('"')
    if not is_short or not re.match(r'"[^"]*"([\t ,;])[^"]', lines[table.first]):
        return lines
    between = lines[table.first][lines[table.first].index('"', 1) + 1]
    return [*lines[: table.first - 1], f'"row"{between}{above}', *lines[table.first :]]


def refuse_hex(lines: list[str], table: Table, wanted: list[int]) -> None:
    """Those of its codes that have no letter in them would pass for decimal."""
    rows = [table.dialect.split(line) for line in lines[table.first :][:300]]
    for column in wanted:
        cells = [row[column] for row in rows if column < len(row)]
        odd = [c for c in cells if _HEX_ONLY.fullmatch(c) and table.dialect.number(c) is None]
        if len(odd) > max(len(cells) / 10, 2):
            raise ValueError(
                f"codes such as {odd[0]!r} are hex; write them in decimal or with 0x, "
                "or save that column alone"
            )


def lost_partner(lines: list[str], table: Table, column: int) -> list[str]:
    """A note if the titles pair `column` as I or Q with one that holds nothing."""
    above = [line for line in lines[: table.first] if not is_blank(line)]
    titles = table.dialect.split(above[-1]) if above else []
    both = iq_pair(titles) or ()
    return [
        f"column {titles[other]} is empty, so {titles[column]} was read alone, as real samples"
        for other in both
        if column in both and other != column and not any(table.cells(other))
    ]


def is_cut_short(tail: list[str], table: Table, wanted: list[int]) -> bool:
    """Whether the file stops inside a wanted number: with no end of line, and with fewer digits
    than the fixed format of the rows before."""
    rows = [table.dialect.split(line) for line in tail[-2 * _LEAST_ALIKE :] if not is_comment(line)]
    if len(rows) <= _LEAST_ALIKE or not tail[-1] or (column := len(rows[-1]) - 1) not in wanted:
        return False
    *shapes, last = (_shape(row[column]) if column < len(row) else None for row in rows)
    usual = shapes[0]
    return (
        len(set(shapes)) == 1 and usual is not None and last is not None and sum(last) < sum(usual)
    )


def _shape(cell: str) -> tuple[int, ...] | None:
    """The lengths of a number's decimals and exponent."""
    match = _SHAPE.fullmatch(cell)
    return tuple(len(part or "") for part in match.groups()) if match else None
