"""Dates and times of day in a time column."""

import re
from dataclasses import dataclass
from datetime import date

_MONTHS = "Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec"
_DATE = rf"(\d{{4}}|\d\d?)([-/.]\d\d?[-/.]|[- ](?:{_MONTHS})[- ])(\d{{4}}|\d\d?)"
_CLOCK = r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?(?: ?([AaPp])[Mm])?(?:Z| ?UTC|([-+]\d\d):?(\d\d))?"
_MINUTES = r"(\d+):(\d\d[.,]\d+)"
STAMP = rf"(?:{_DATE}[T ]+)?{_CLOCK}"

_STAMP, _DAY, _ELAPSED = re.compile(STAMP), re.compile(_DATE), re.compile(_MINUTES)
DAY = 86400.0


def is_stamp(cell: str) -> bool:
    return bool(_STAMP.fullmatch(cell) or _ELAPSED.fullmatch(cell) or is_date(cell))


def is_date(cell: str) -> bool:
    return bool(_DAY.fullmatch(cell)) and not re.fullmatch(r"\d+\.\d+\.\d", cell)


@dataclass
class Calendar:
    """Reads stamps as seconds from the first one's midnight, which keeps their fractions exact."""

    day_first: bool
    origin: int | None = None

    @classmethod
    def of(cls, cells: list[str]) -> "Calendar":
        """The day is the field that passes 12 or that changes. A wrong guess shows as a gap."""
        dates = [match for match in map(_DAY.match, cells) if match]
        if any(match[2][1].isalpha() for match in dates):
            return cls(day_first=True)
        firsts, seconds = {int(m[1]) for m in dates}, {int(m[2][1:-1]) for m in dates}
        if max(firsts | seconds, default=0) > 12:
            return cls(max(firsts) > 12)
        if len(firsts) != len(seconds):
            return cls(len(firsts) > len(seconds))
        return cls(not any("/" in match[0] for match in dates))

    def seconds(self, cell: str) -> float | None:
        if elapsed := _ELAPSED.fullmatch(cell):
            return 60 * float(elapsed[1]) + float(elapsed[2].replace(",", "."))
        match = _STAMP.fullmatch(cell + " 0:00" if is_date(cell) else cell)
        if not match:
            return None
        a, b, c, hour, minute, second, half, zone, zone_minutes = match.groups()
        hours = int(hour) % 12 + 12 * (half in "Pp") if half else int(hour)
        minutes = 60 * hours + int(minute)
        if zone:
            minutes -= 60 * int(zone) + int(zone[0] + zone_minutes)
        if a:
            b = _MONTHS.index(b[1:-1]) // 4 + 1 if b[1].isalpha() else b[1:-1]
            fields = (a, b, c) if len(a) == 4 else (c, b, a) if self.day_first else (c, a, b)
            year, month, day = map(int, fields)
            try:
                ordinal = date(year + 2000 * (year < 100), month, day).toordinal()
            except ValueError:
                return None
            self.origin = self.origin or ordinal
            minutes += 1440 * (ordinal - self.origin)
        return 60 * minutes + float((second or "0").replace(",", "."))
