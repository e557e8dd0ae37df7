"""Tells the format of a file and reads the wanted part of it."""

import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import DTypeLike

from modlse_rs._arrays import Samples, as_count

from .._checks import omits_gaps
from .._forks import NO_FORK
from ._source import Request, Source, check_size

_HEAD = 8192
"""The bytes that tell a format."""
_SPICE = re.compile(rb"\W{0,3}(Title|Plotname):.*\nNo\. Variables:", re.DOTALL)


@dataclass(frozen=True, eq=False)
class Capture:
    """Samples from a file, in the file's own units."""

    samples: Samples
    """float64 or complex128. A vector, or one record a row for a file that holds a matrix."""
    rate: float | None
    """Samples a second, or None if the file does not say."""
    notes: tuple[str, ...] = ()
    """What was assumed or left out."""
    channel: str | None = None
    """The name of the channel that was read, if it has one."""
    unit: str | None = None
    """The unit of the samples, if the file gives it."""
    channels: tuple[str, ...] = ()
    """The names of all the file's channels."""


def read(
    path: str | os.PathLike[str],
    *,
    channel: int | str | None = None,
    start: int = 0,
    count: int | None = None,
    dtype: DTypeLike | None = None,
    iq: bool = False,
    ignore_times: bool = False,
    nan_policy: str = "raise",
) -> Capture:
    """Reads a table in text, or a scope's own, WAV, .npy, .npz, .mat, HDF5, SigMF or raw file.

    Args:
        path: The file.
        channel: A channel's or an array's name, or its number from 1. By default, the first.
        start: The first sample to read, from 0.
        count: How many samples to read. By default, all that follow.
        dtype: The sample type of a raw file, as numpy (`">i4"`) or SigMF (`"ci16_le"`) names it.
        iq: Take the channel as I and the next as Q; in a raw file, alternate numbers.
        ignore_times: Take the samples as evenly spaced, whatever a time or index column says.
        nan_policy: With "omit", cells with no number, and rows missing from an even clock, are NaN.

    Raises:
        ValueError: The file is broken or ambiguous. The message names the cause and the cure.
        OSError: The file cannot be opened.
        ImportError: A .mat or HDF5 file needs the extra `mat`, and a scope's the extra `scopes`.
    """
    return whole(path, opened(path, channel, start, count, dtype, iq, ignore_times, nan_policy))


def read_blocks(
    path: str | os.PathLike[str],
    size: int,
    *,
    channel: int | str | None = None,
    start: int = 0,
    count: int | None = None,
    dtype: DTypeLike | None = None,
    iq: bool = False,
    ignore_times: bool = False,
    nan_policy: str = "raise",
) -> tuple[float | None, int, Iterator[Samples]]:
    """The rate, the number of samples, and the samples in blocks of `size` (the last may be short).

    The keywords are those of `read`. Memory is constant for raw, SigMF, WAV, .npy and HDF5
    files, which may be of any length; the others are read whole first.
    """
    if as_count(size, "size") == 0:
        raise ValueError("size must be at least 1")
    source = opened(path, channel, start, count, dtype, iq, ignore_times, nan_policy)
    return source.rate, len(source.span), in_blocks(path, source, size)


def opened(
    path: str | os.PathLike[str],
    channel: int | str | None,
    start: int,
    count: int | None,
    dtype: DTypeLike | None,
    iq: bool,
    ignore_times: bool,
    nan_policy: str,
) -> Source:
    """With its rate and notes, for `whole` or `in_blocks` to read."""
    request = _request(channel, start, count, iq, ignore_times, nan_policy)
    with _naming(path):
        return _open(Path(path), request, dtype)


def whole(path: str | os.PathLike[str], source: Source) -> Capture:
    with _naming(path):
        check_size(len(source.span) * source.records, "read a part with start and count")
        samples = source.fetch(source.span)
    notes = tuple(source.notes)
    return Capture(samples, source.rate, notes, source.channel, source.unit, source.channels)


def in_blocks(path: str | os.PathLike[str], source: Source, size: int) -> Iterator[Samples]:
    with _naming(path):
        if source.records > 1:
            raise ValueError(f"it holds {source.records} records; pick one with channel")
        check_size(min(size, len(source.span)), "use smaller blocks")

    def blocks() -> Iterator[Samples]:
        for at in range(0, len(source.span), size):
            with _naming(path):
                block = source.fetch(source.span[at : at + size])
            yield block

    return blocks()


def _request(
    channel: int | str | None,
    start: int,
    count: int | None,
    iq: bool,
    ignore_times: bool,
    nan_policy: str,
) -> Request:
    if channel is not None and not isinstance(channel, str):
        channel = as_count(channel, "channel")
    if count is not None and (count := as_count(count, "count")) == 0:
        raise ValueError("count must be at least 1")
    start, gaps = as_count(start, "start"), omits_gaps(nan_policy)
    return Request(channel, start, count, bool(iq), bool(ignore_times), gaps)


@contextmanager
def _naming(path: str | os.PathLike[str]) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _open(path: Path, request: Request, dtype: DTypeLike | None) -> Source:
    # Imported here to keep `import modlse` quick.
    with NO_FORK:
        from . import _arrays, _preload, _raw, _scopes, _sigmf, _wav  # noqa: F401
        from ._text import open_text

    if not stat.S_ISREG(path.stat().st_mode):
        raise ValueError("this is a folder, pipe or device; give a file")
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if not head:
        raise ValueError("the file is empty")
    suffix = path.suffix.lower()
    is_npy = head.startswith(b"\x93NUMPY")
    # LTspice writes its header in UTF-16.
    if _SPICE.match(head.replace(b"\0", b"")):
        raise ValueError(
            "SPICE's .raw files are not read; export the trace as text, with even time steps"
        )
    if dtype is not None:
        if is_npy or _wav.is_wav(head) or head.startswith(b"MATLAB "):
            raise ValueError("dtype is for raw files, and this one states its type; leave it out")
        return _raw.open_raw(path, dtype, request)
    if _sigmf.is_sigmf(path):
        return _sigmf.open_sigmf(path, request)
    if _wav.is_wav(head) or suffix == ".wav":
        return _wav.open_wav(path, request)
    if is_npy or (suffix == ".npy" and not head.startswith(b"PK")):
        return _arrays.open_npy(path, request)
    if suffix in _raw.SUFFIX_TYPES:
        return _raw.open_raw(path, _raw.SUFFIX_TYPES[suffix], request)
    if suffix in (".xlsx", ".xls", ".xlsm", ".ods", ".numbers"):
        raise ValueError("this is a workbook; save the sheet as CSV")
    if suffix in (".npz", ".npy"):
        return _arrays.open_npz(path, request)
    if head.startswith((b"PK\x03\x04", b"\x1f\x8b\x08")):
        raise ValueError("this is a compressed archive; unpack it first")
    if _arrays.is_hdf5(path):
        return _arrays.open_hdf5(path, request)
    if head.startswith(b"MATLAB 5") or suffix == ".mat":
        return _arrays.open_mat(path, request)
    if _scopes.is_isf(head):
        return _scopes.open_isf(path, request)
    if _scopes.is_keysight(head):
        return _scopes.open_keysight(path, request)
    if _scopes.may_be_a_scopes(path, head):
        return _scopes.open_scope(path, head, request)
    return open_text(path, request)
