"""Reads the settings above or beside a table: the rate, and what they say of the columns."""

import math
import re

from .._source import printable
from .._words import PREFIXES, seconds_in
from .cells import Dialect, is_blank
from .table import Table, has_labels

_RATE = r"sampl(?:e|ing)[ _]?(?:rate|freq(?:uency)?)|samples? per sec(?:ond|\.)?|abtastrate|fs"
_INTERVAL = (
    r"(?:sampl(?:e|ing)|time)[ _]?(?:interval|period|step)|(?:x[ _]?)?increment|[tx]inc"
    r"|delta[ _]?[tx]|delta(?=\(s)|dt|hresolution|(?<!\w[ _-])interval"
)
_SETTING = re.compile(
    rf"(?<![^\W_])(?<!max )(?<!maximum )"
    rf"(?:(?P<rate>{_RATE}|(?<!\w[ _-])rate|sampling(?=\W+[\d.]+ ?\w?Sa?/s))|{_INTERVAL})"
    r"(?:[ _]?[(\[](?P<unit>[^)\]]*)[)\]]|_(?P<tail>\w+))?"
    r"[\s\"':=,;]+(?:(?:ch\d|analog): ?|\()?"
    r"(?P<value>\+?(?:\d{1,3}(?:[ '’\xa0\u202f]\d{3})+(?![\d.,])|\d[\d.,]*(?:e[-+]?\d+)?))"
    r"(?: ?/ ?(?P<divisor>[1-9]\d{0,20}(?:e\d)?))?[ \"]*(?P<after>[^\W\d][\w/]*)?",
    re.IGNORECASE,
)
_PER_SECOND = re.compile(r"([kKMGm]?)(?i:hz|sa?/s(?:ec)?|sps|samples(?:/s(?:ec|econd)?)?|)")
_COLUMN_KEYS = {
    **dict.fromkeys(["source", "tracename"], "names"),
    **dict.fromkeys(["verticalunits", "vunit", "yunit", "yunits", "yunitlabel"], "units"),
    **dict.fromkeys(["horizontalunits", "hunit", "xunit", "xunits"], "time units"),
}


def is_setting(line: str) -> bool:
    """Whether a line gives the rate or units, and so cannot be titles."""
    key = _kind_of(re.split(r"[,;\t]", line, maxsplit=1)[0])
    return key in ("units", "time units") or bool(_SETTING.match(line.lstrip(' "')))


def _kind_of(key: str) -> str | None:
    return _COLUMN_KEYS.get(re.sub(r'[\s:_"]', "", key.lower()))


def column_settings(lines: list[str], table: Table) -> dict[str, list[str]]:
    """The `names`, `units` and `time units` from rows such as `Source,CH1,CH2`."""
    found: dict[str, list[str]] = {kind: [] for kind in _COLUMN_KEYS.values()}
    for number, line in _setting_lines(lines, table):
        kind = None
        for cell in filter(None, table.dialect.split(line)):
            if key := _kind_of(cell):
                kind = key
            elif kind:
                found[kind].append(printable(cell))
                if number >= table.first:  # the samples follow
                    kind = None
    return found


def stated_rates(lines: list[str], table: Table) -> list[float]:
    """The rates from settings, whose values follow their keys or stand under them.

    Intervals come first: they describe the export, where a rate may be the converter's.
    """
    settings = [line for _, line in _setting_lines(lines, table)]
    rows = [table.dialect.split(line) for line in settings[: table.first] if not is_blank(line)]
    under = [
        f"{key}\t{value}"
        for keys, values in zip(rows, rows[1:], strict=False)
        for key, value in zip(keys, values, strict=False)
    ]
    for texts in (settings, under):
        matches = [match for text in texts for match in _SETTING.finditer(text)]
        matches.sort(key=lambda match: bool(match["rate"]))
        if rates := [rate for match in matches if (rate := _rate_of(match, table.dialect))]:
            return rates
    return []


def _setting_lines(lines: list[str], table: Table) -> list[tuple[int, str]]:
    beside = 40 if len(table.rows[0]) > len(table.columns) + 1 and not has_labels(table) else 0
    numbered = list(enumerate(lines[: table.first + beside]))
    return [(number, line) for number, line in numbered[-400:] if len(line) < 4000]


def _rate_of(match: re.Match[str], dialect: Dialect) -> float | None:
    value = _value_of(match, dialect)
    if not 1e-100 < value < 1e100:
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


def _value_of(match: re.Match[str], dialect: Dialect) -> float:
    text = re.sub(r"[\s'’]", "", match["value"]).rstrip(".,")
    before = match.string[: match.start("value")].rstrip()
    other_mark = "," if dialect.decimal == "." else r"\."
    if dialect.delimiter == "," and before.endswith(","):
        text = text.split(",")[0]
    elif re.fullmatch(rf"[1-9]\d{{0,2}}({other_mark}\d{{3}})+", text):
        # With a prefix, as in `44.100 kHz`, the mark is a decimal one whatever the table uses.
        prefixed = re.match(r"[kKMGmuµn].", match["after"] or "")
        if prefixed and dialect.decimal == ",":
            return float(text) if text.count(".") == 1 else math.nan
        text = re.sub(other_mark, "", text)
    elif dialect.delimiter == "," and not before.endswith('"'):
        text = text.split(",")[0]
    try:
        return float(text.replace(",", ".")) / float(match["divisor"] or 1)
    except ValueError:
        return math.nan
