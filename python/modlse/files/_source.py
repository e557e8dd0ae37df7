"""What every format is asked for, and what it gives back."""

import importlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from modlse_rs._arrays import Samples

from .._forks import NO_FORK

MOST_SAMPLES = 2**28
"""The most samples that are held in memory at once."""

AS_GAPS = 'nan_policy="omit" (--omit-gaps)'
"""How a caller takes what a file lacks as gaps."""

SPECTRUM = "a spectrum; save the waveform"
ENVELOPE = "an envelope of minima and maxima; acquire in sample mode"
"""What a trace is instead of a waveform, with the cure."""

LEAST_RECORD = 16
"""An axis shorter than this cannot be a record, so it holds channels."""


@dataclass(frozen=True)
class Request:
    """The part of a file that the caller wants."""

    channel: int | str | None
    start: int
    count: int | None
    iq: bool
    ignore_times: bool
    omits_gaps: bool

    def span(self, total: int) -> range:
        """The wanted sample numbers, in a file of `total` samples."""
        if total == 0:
            raise ValueError("the file holds no samples")
        if self.start >= total:
            raise ValueError(f"start is {self.start}, but the file has only {total} samples")
        if self.count is not None and self.start + self.count > total:
            raise ValueError(
                f"count is {self.count}, but only {total - self.start} samples "
                f"follow start {self.start}"
            )
        return range(self.start, total if self.count is None else self.start + self.count)


@dataclass
class Source:
    """An opened file. `fetch` reads any part of `span`."""

    span: range
    fetch: Callable[[range], Samples]
    rate: float | None = None
    channel: str | None = None
    channels: tuple[str, ...] = ()
    unit: str | None = None
    notes: list[str] = field(default_factory=list)
    records: int = 1


def held(samples: Samples, request: Request) -> Source:
    """Of samples that are already in memory."""
    return Source(request.span(len(samples)), lambda part: samples[part.start : part.stop].copy())


def rate_of(interval: float) -> float | None:
    """A round rate comes back exactly, even from an interval in single precision."""
    if not 1e-100 < interval < 1e100:
        return None
    is_single = interval < 1e38 and float(np.float32(interval)) == interval
    if is_single and abs(float(f"{1 / interval:.4e}") * interval - 1) < 1e-7:
        return float(f"{1 / interval:.4e}")
    return float(f"{1 / interval:.14e}")


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """The libraries answer a damaged file with exceptions of a dozen types."""
    try:
        yield
    except (ImportError, MemoryError):
        raise
    except Exception as error:
        cause = printable(str(error), 160) or "it is cut short or damaged"
        raise ValueError(f"cannot be read as {kind}: {cause}") from error


def library(name: str, kind: str) -> Any:
    try:
        with NO_FORK:
            return importlib.import_module(name)
    except ImportError:
        package = name.partition(".")[0]
        raise ImportError(f"{kind} needs {package}: pip install {package}") from None


def check_size(count: int, cure: str) -> None:
    if count > MOST_SAMPLES:
        raise ValueError(f"{count:,} samples are over the limit of {MOST_SAMPLES:,}; {cure}")


def pair(real: Samples, imaginary: Samples) -> Samples:
    """I and Q as complex samples. Unlike `i + 1j * q`, an infinity stays in its own part."""
    if real.dtype.kind == "c" or imaginary.dtype.kind == "c":
        raise ValueError("iq pairs two real channels, but these are complex already")
    samples = real.astype(complex)
    samples.imag = imaginary
    return samples


def printable(text: str, most: int = 60) -> str:
    """Text from a file, made fit for one line of a terminal."""
    text = " ".join("".join(c if c.isprintable() else " " for c in text[: 4 * most]).split())
    return text if len(text) <= most else text[: most - 3] + "..."
