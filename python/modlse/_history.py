"""The lines of a series of results, kept for a picture in bounded memory."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ._results import Spectrum

_MOST_ENTRIES = 4096
_MOST_LINES = 16


@dataclass(frozen=True)
class Entry:
    position: float
    frequencies: NDArray[np.float64]
    sizes: NDArray[np.float64]
    reliable: bool


class History:
    """Past a few thousand results it keeps one of each 2, 4, 8 ..., an unreliable one first."""

    def __init__(self, spectra: Iterable[Spectrum] = ()) -> None:
        self.entries: list[Entry] = []
        self.count = 0
        self.unreliable = 0
        self.rate = 1.0
        self.stride = 1
        self._skipped = 0
        for spectrum in spectra:
            self.add(spectrum)

    def add(self, spectrum: Spectrum, position: float | None = None) -> None:
        """Add the next result, at `position` or else at its number from 1."""
        entry = Entry(
            self.count + self._skipped + 1 if position is None else position,
            spectrum.frequencies[:_MOST_LINES].copy(),
            np.abs(spectrum.amplitudes[:_MOST_LINES]),
            spectrum.reliable,
        )
        if self.count % self.stride:
            self.entries[-1] = _worse(self.entries[-1], entry)
        else:
            if len(self.entries) == _MOST_ENTRIES:
                self.entries = list(map(_worse, self.entries[::2], self.entries[1::2]))
                self.stride *= 2
            self.entries.append(entry)
        self.count += 1
        self.unreliable += not spectrum.reliable
        self.rate = spectrum.rate

    def skip(self) -> None:
        """Leave a number unused."""
        self._skipped += 1


def _worse(first: Entry, second: Entry) -> Entry:
    return second if first.reliable and not second.reliable else first
