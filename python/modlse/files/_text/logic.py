"""What an FPGA's tools export: Vivado's ILA, Quartus's SignalTap, and a bare column of hex."""

import csv
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from modlse_rs._arrays import Samples

from .._channels import open_channels, open_only_channel
from .._source import AS_GAPS, Request, Source, check_size, printable, rate_of
from .._words import seconds_in
from .codes import as_samples, of_unknown_sign, parsed

_BASES = {"hex": 16, "bin": 2, "oct": 8, "uns": 10, "sig": 10, "sde": 10, "ude": 10, "dec": 10}
_BUS = re.compile(r"(.*?)\s*\[(-?\d{1,3}) ?(?::|\.\.) ?(-?\d{1,3})\]")
_ILA_TITLE = "sample in window"
_ILA_COLUMNS = ("sample in buffer", _ILA_TITLE, "trigger", "gap")
_MOST_ABOVE = 40
_HEX = re.compile(r"[0-9a-fA-F]{1,16}")
_DECIMAL = re.compile(r"\d+([eE]\d+)?")

_Text = Callable[[], Iterable[str]]


@dataclass(frozen=True)
class _Probe:
    name: str
    width: int | None
    """None for a bus whose title has no range of bits."""
    base: int | None
    cells: list[str]
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, title: str, radix: str, cells: list[str]) -> "_Probe":
        base = _BASES.get(radix[:3].lower())
        if radix and base is None:
            base = 0
        if bus := _BUS.fullmatch(title):
            return cls(printable(bus[1], 200), abs(int(bus[2]) - int(bus[3])) + 1, base, cells)
        is_bit = set(cells) <= {*"01xXzZuU", ""}
        return cls(printable(title, 200), 1 if is_bit else None, base, cells)

    def samples(self) -> Samples:
        """Bits are in two's complement. A cell that is not known, such as X, is NaN."""
        if self.base == 0:
            raise ValueError(
                f"{self.name} is in a radix that is not read; export it as signed or hex"
            )
        base = self.base or self._likely_base()
        cells = self.cells if base == 10 else [c.removesuffix("h") for c in self.cells]
        cells = [cell.removesuffix("b") for cell in cells] if base == 2 else cells
        codes = [parsed(cell, base) for cell in cells]
        if base == 10 or self.width == 1 or not any(codes):
            return as_samples(codes)
        if self.width:
            return as_samples(codes, self.width)
        samples, note = of_unknown_sign(codes, max(map(len, cells)), base)
        self.notes.append(f"{self.name} states no width; {note}")
        return samples

    def _likely_base(self) -> int:
        """With none stated, bits are told by their fixed length."""
        known = [cell.removesuffix("h") for cell in self.cells if not re.search("[xXzZuU]", cell)]
        lengths = set(map(len, known))
        is_fixed = len(lengths) == 1 and self.width in (None, *lengths)
        if is_fixed and not set("".join(known)) - {"0", "1"}:
            return 2
        return 16 if re.search("[a-fA-F]", "".join(known)) else 10


def open_logic(lines: list[str], text: _Text, request: Request) -> Source | None:
    """None unless the first `lines` are those of such a file."""
    starts = [line.strip(' "').lower() for line in lines]
    if titles := next((line for line in starts[:_MOST_ABOVE] if _ILA_TITLE in line), None):
        return _open_ila(_rows(text, max(",;\t", key=titles.count)), request)
    if titles := next((line for line in starts if line.startswith("time unit:")), None):
        return _open_signal_tap(_rows(text, max(",;\t", key=titles.count)), request)
    words = list(_words(lines))
    others = [word for word in words[1:] if not _HEX.fullmatch(word)]
    if others or sum(not _DECIMAL.fullmatch(word) for word in words[1:]) < max(len(words) / 20, 2):
        return None
    words = list(_words(line for batch in text() for line in batch.split("\n")))
    # A first line that is no code is a title.
    words = words[not _HEX.fullmatch(words[0]) :]
    check_size(len(words), "split the file")
    codes = [parsed(word, 16) for word in words]
    samples, note = of_unknown_sign(codes, max(map(len, words[:99])), 16)
    source = open_only_channel(samples, request)
    source.notes.append(note)
    return _checked(source, request)


def _words(lines: Iterable[str]) -> Iterator[str]:
    """One for each line that is no comment, as `$readmemh` takes them."""
    stripped = (line.split("//")[0].strip(" \t,;") for line in lines)
    return (line for line in stripped if line and not line.startswith(("#", "@")))


def _rows(text: _Text, delimiter: str) -> list[list[str]]:
    lines = (line.replace("\0", "") for batch in text() for line in batch.split("\n"))
    try:
        rows = [[cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter)]
    except csv.Error as error:
        raise ValueError(f"its rows cannot be split: {error}") from None
    return [row for row in rows if any(row)]


def _columns(rows: list[list[str]], count: int) -> list[list[str]]:
    return [[row[at] if at < len(row) else "" for row in rows] for at in range(count)]


def _open_ila(rows: list[list[str]], request: Request) -> Source:
    top = next((at for at, row in enumerate(rows) if _ILA_TITLE in map(str.lower, row)), None)
    if top is None:
        raise ValueError("the titles of this ILA export cannot be told apart; save it as CSV again")
    titles, *rows = (row for row in rows[top:] if len(row) > 1 or row[0].isdecimal())
    has_radix = bool(rows) and any(cell.lower().startswith("radix") for cell in rows[0])
    radixes = [cell.split("-")[-1].strip() for cell in rows.pop(0)] if has_radix else []
    radixes += [""] * len(titles)
    probes = list(map(_Probe.of, titles, radixes, _columns(rows, len(titles))))
    source = _open_probes([own for own in probes if own.name.lower() not in _ILA_COLUMNS], request)
    in_window = next((own.cells for own in probes if own.name.lower() == _ILA_TITLE), [])
    if again := next((row for row in source.span[1:] if in_window[row : row + 1] == ["0"]), None):
        source.notes.append(
            f"a new capture window begins at sample {again}, where time jumps; "
            "start and count pick one window"
        )
    return source


def _open_signal_tap(rows: list[list[str]], request: Request) -> Source:
    top = next(at for at, row in enumerate(rows) if row[0].lower().startswith("time unit:"))
    radixes = {row[0].rstrip("= "): [*filter(None, row)][-1] for row in rows[:top] if "=" in row[0]}
    radixes = {name: radix for name, radix in radixes.items() if radix[:3].lower() in _BASES}
    titles = [title for title in rows[top] if title]
    # Nothing is known before the capture starts, or after it ends.
    known = [
        at
        for at in range(top + 1, len(rows))
        if set("".join(rows[at][2 : len(titles)] or rows[at][1:])) - set("Xx")
    ]
    times, *columns = _columns(rows[known[0] : known[-1] + 1] if known else [], len(titles))
    counts_rows = len(times) > 1 and bool(np.all(np.diff(np.array(times, np.float64)) == 1))
    # With the clock among the signals there is a row for each of its edges.
    clocks = [own for own in columns if len(own) > 4 and {*own[::2]} ^ {*own[1::2]} == {"0", "1"}]
    if clocks:
        first = int(not all(own[:-1:2] == own[1::2] for own in columns if own not in clocks))
        if all(own[first:-1:2] == own[first + 1 :: 2] for own in columns if own not in clocks):
            times, columns = times[first::2], [own[first::2] for own in columns]
    each = zip(titles[1:], columns, strict=True)
    source = _open_probes([_Probe.of(t, radixes.get(t, ""), cells) for t, cells in each], request)
    unit, steps = seconds_in(titles[0].partition(":")[2]), np.diff(np.array(times, np.float64))
    if unit and len(steps) and not request.ignore_times:
        if np.ptp(steps) > 0.25 * abs(steps.mean()):
            raise ValueError("its time steps are uneven; read it with ignore_times")
        # With no period set, the times count rows. A period of 1 us or 1 ms may well be meant.
        if (counts_rows or np.all(steps == 1)) and not 1e-6 <= unit < 1:
            source.notes.append("its times only count the rows, so they give no rate")
        else:
            source.rate = rate_of(float(steps.mean()) * unit)
    return source


def _open_probes(probes: list[_Probe], request: Request) -> Source:
    """Buses come first, as a lone bit is seldom the signal."""
    if not probes:
        raise ValueError("it has no probes, only the analyser's own columns")
    probes = sorted(probes, key=lambda probe: probe.width == 1)
    names = [probe.name for probe in probes]
    source, _ = open_channels(names, lambda at: probes[at].samples(), request)
    source.notes += [note for probe in probes for note in probe.notes]
    return _checked(source, request)


def _checked(source: Source, request: Request) -> Source:
    unknown = np.flatnonzero(np.isnan(source.fetch(source.span)))
    if len(unknown) and not request.omits_gaps:
        raise ValueError(
            f"sample {source.span.start + unknown[0]} is no code; read around it with start and "
            f"count, or take it as a gap with {AS_GAPS}"
        )
    return source
