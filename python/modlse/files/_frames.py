"""Reads interleaved binary samples from any place in a file, with no more memory than they need."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from modlse_rs._arrays import Samples

from ._channels import choose, numbered
from ._source import Request, Source, pair

_BYTES_A_READ = 1 << 22


@dataclass(frozen=True)
class Frames:
    """A frame holds one sample of each channel; an I/Q sample is two numbers."""

    path: Path
    offset: int
    number: np.dtype[Any]
    channels: int = 1
    iq: bool = False
    packed_24: bool = False
    """Each number is the top three bytes of `number`."""

    @property
    def size(self) -> int:
        return (3 if self.packed_24 else self.number.itemsize) * self.channels * (1 + self.iq)

    def source(self, total: int, request: Request, rate: float | None) -> Source:
        names = numbered(self.channels)
        if self.iq:
            request = replace(request, iq=False)
        choice = choose(names, request)
        first = choice.positions[0]
        columns = (2 * first, 2 * first + 1) if self.iq else choice.positions
        source = Source(request.span(total), lambda part: self._read(part, columns), rate)
        if self.channels > 1:
            source.channel, source.channels, source.notes = choice.name, names, choice.notes
        return source

    def _read(self, part: range, columns: tuple[int, ...]) -> Samples:
        samples = np.empty(len(part), complex if len(columns) == 2 else float)
        step = max(1, _BYTES_A_READ // self.size)
        with self.path.open("rb") as file:
            file.seek(self.offset + part.start * self.size)
            for at in range(0, len(part), step):
                count = min(step, len(part) - at)
                data = file.read(count * self.size)
                if len(data) < count * self.size:
                    raise ValueError("the file became shorter while it was read")
                table = self._numbers(data).reshape(count, -1)
                parts = [table[:, column] for column in columns]
                with np.errstate(invalid="ignore"):  # widening a signalling NaN warns
                    samples[at : at + count] = pair(*parts) if len(parts) == 2 else parts[0]
        return samples

    def _numbers(self, data: bytes) -> Samples:
        if not self.packed_24:
            return np.frombuffer(data, self.number)
        wide = np.zeros((len(data) // 3, 4), np.uint8)
        top = slice(0, 3) if self.number.str[0] == ">" else slice(1, 4)
        wide[:, top] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return np.asarray(wide.view(self.number) >> 8)
