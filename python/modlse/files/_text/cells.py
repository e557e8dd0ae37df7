"""Splits a line into cells, and reads a cell as a number, in each dialect."""

import csv
import re
import unicodedata
from dataclasses import dataclass

from .._words import PREFIXES
from .stamps import STAMP, is_stamp

SPACES, WHOLE_LINE, LOG = "spaces", "whole line", "log"
"""Ways to split that are not one character. A log has labels, as in `adc=512 t: 20`."""

_UNIT = r"([pnuµμmk]?)([VA]|s(?:ec)?)"
_WITH_UNIT = re.compile(rf"(.*[\d.]) ?{_UNIT}")
_WORD = re.compile(rf'"[^"]*"|{STAMP}(?![^ \t])|[^ \t]+(?: {_UNIT}(?![^ \t]))?')
_LOG_WORD = re.compile(rf"{STAMP}|\([^\s,;()]*\)|[^\s,;:=|\[\]()<>{{}}]+(?: {_UNIT}(?![^\s,;]))?")
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:[,'’ ]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.'’ ]\d{3})+(?:,\d*)?"),
}
_PADDING = " \t\"'\xa0\u202f\u200b\ufeff\x00\x1a"
_SPELLINGS = str.maketrans({"−": "-", "–": "-", "∞": "inf", "D": "e", "d": "e", "i": "j", "I": "j"})


@dataclass(frozen=True)
class Dialect:
    delimiter: str
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        if self.delimiter == WHOLE_LINE:
            cells = [line]
        elif self.delimiter in (SPACES, LOG):
            word = _WORD if self.delimiter == SPACES else _LOG_WORD
            cells = [match[0] for match in word.finditer(line)]
        elif '"' in line and len(line) < csv.field_size_limit() and "\x00" not in line:
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        return [cell.strip(_PADDING) for cell in cells]

    def number(self, cell: str, prefix: str = "") -> float | complex | None:
        """The value of a cell, if it has one. One with a unit is scaled to the unit's `prefix`."""
        if not cell or len(cell) > 400 or "_" in cell:
            return None
        if self.decimal == "." or "." not in cell:
            try:
                return float(cell.replace(self.decimal, "."))
            except ValueError:
                pass
        if not re.search(r"[\d∞]", cell):
            return None
        if re.fullmatch(r"0[xX][0-9a-fA-F]{1,16}", cell):
            return float(int(cell, 16))
        if match := _WITH_UNIT.fullmatch(cell):
            value = self.number(match[1])
            return None if value is None else value * (PREFIXES[match[2]] / PREFIXES[prefix])
        if cell[-1] in "pnuµμmk" and (value := self._respelled(cell[:-1])) is not None:
            return value * PREFIXES[cell[-1]]  # as LabVIEW's graphs export them
        return self._respelled(unicodedata.normalize("NFKC", cell).translate(_SPELLINGS))

    def _respelled(self, cell: str) -> float | complex | None:
        # On a line of its own, `512 300` or `512,300` is two numbers.
        alone = self.delimiter == WHOLE_LINE and re.search(r"[ ,]", cell.replace(self.decimal, ""))
        if not alone and _GROUPED[self.decimal].fullmatch(cell):
            cell = re.sub(rf"[^-\d{self.decimal}]", "", cell)
        if self.decimal == "," and "." in cell:
            return None
        cell = re.sub(r"^([-+]) +", r"\1", cell.replace(self.decimal, "."))
        try:
            if "j" in cell:
                return complex(re.sub(r" *([-+]) *", r"\1", cell).replace("+-", "-"))
            return float(cell)
        except ValueError:
            return None

    def holds_data(self, cell: str) -> bool:
        return self.number(cell) is not None or is_stamp(cell)


def unit_of(cell: str) -> tuple[str, str]:
    """The prefix and the unit of a cell such as `12 mV`; both are empty for a bare number."""
    match = _WITH_UNIT.fullmatch(cell)
    return (match[2], match[3]) if match else ("", "")


def is_comment(line: str) -> bool:
    """`#N/A` and its kin are a spreadsheet's missing values, not comments."""
    line = line.lstrip(_PADDING)
    return line.startswith(("#", "%", "//")) and not re.match(
        r"#(N/?[AV]\b|[A-Z/0]+[!?]|##+$)", line
    )


def is_blank(line: str) -> bool:
    return not line.strip(_PADDING + ",;|\x0c")


def find_dialect(lines: list[str], top: str) -> Dialect:
    """The dialect that accounts for the most digits in these lines; the plainest, in a tie.

    If `top`, the file's first line, has a title for each cell, the cells are split no further.
    """
    delimiters = [each for each in "\t;|," if 2 * sum(each in line for line in lines) > len(lines)]
    dialects = [
        Dialect(delimiter, decimal)
        for delimiter in [*delimiters, WHOLE_LINE, SPACES]
        for decimal in ".,"
    ]

    def digits(dialect: Dialect) -> float:
        cells = [cell for line in lines for cell in dialect.split(line) if dialect.holds_data(cell)]
        # `1,234` is a decimal fraction unless something shows that the comma groups thousands.
        grouped = dialect.decimal == "." and any("," in c and "." not in c for c in cells)
        return sum(map(str.isdigit, "".join(cells))) - grouped / 2

    scores = {dialect: digits(dialect) for dialect in [*dialects, Dialect(LOG)]}
    # The looser ways to split also pick digits out of titles and notes, so they must win clearly.
    spaced = Dialect(SPACES, ",")
    clean = sum(all(map(spaced.holds_data, spaced.split(line))) for line in lines)
    handicap = {SPACES: 1 if clean > 0.8 * len(lines) else 0.85, LOG: 0.7}
    for dialect in dialects[: 2 * len(delimiters)]:
        titles = dialect.split(top)
        fit = len(titles) > 1 and len(titles) == len(dialect.split(lines[-1]))
        if fit and scores[dialect] > 0 and not any(map(dialect.holds_data, titles)):
            handicap = {SPACES: 0, LOG: 0}
    return max(scores, key=lambda each: scores[each] * handicap.get(each.delimiter, 1))
