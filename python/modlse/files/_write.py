"""Writes output whole or not at all, and never over an input."""

import errno
import math
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.lib import format as npy
from numpy.typing import ArrayLike

from modlse_rs._arrays import Samples, as_float, as_numbers, as_vector

from .._forks import NO_FORK

_Path = str | os.PathLike[str]
_ROWS_A_WRITE = 1 << 16

SUFFIXES = ".npy", ".csv", ".wav", ".cf32"

UNFINISHED: set[Path] = set()
"""The temporary files that a program must remove if it ends without unwinding."""


@contextmanager
def whole_or_nothing(path: _Path, inputs: Iterable[_Path] = ()) -> Iterator[Path]:
    """Yields a temporary path with the same suffix, which becomes `path` if the block succeeds.

    Raises:
        ValueError: `path` is one of `inputs` or a file that one refers to, under any name, or is
            not a regular file.
    """
    target = Path(os.path.realpath(path))
    if target.exists():
        if not target.is_file():
            raise ValueError(f"{path} is a folder, pipe or device; name a file for the output")
        for each in [inputs] if isinstance(inputs, (str, os.PathLike)) else inputs:
            _require_apart(path, Path(each))
        if not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), os.fspath(path))
    temporary = target.with_name(f".part-{os.urandom(6).hex()}{Path(path).suffix}")
    UNFINISHED.add(temporary)
    try:
        temporary.touch(exist_ok=False)
        if target.exists():
            temporary.chmod(target.stat().st_mode & 0o777)
        yield temporary
        with temporary.open("rb+") as file:
            os.fsync(file.fileno())
        temporary.replace(target)
    except OSError as error:
        # A full disk names no file, and the temporary one means nothing to the caller.
        if error.errno is None or str(error.filename or temporary) != str(temporary):
            raise
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None
    finally:
        with suppress(OSError):
            temporary.unlink()
        UNFINISHED.discard(temporary)


def _require_apart(output: _Path, source: Path) -> None:
    # Imported here to keep `import modlse` quick.
    with NO_FORK:
        from ._references import referred_files

    def is_output(other: Path) -> bool:
        return os.path.exists(other) and os.path.samefile(output, other)

    if is_output(source):
        raise ValueError(f"{output} is the input; choose another name for the output")
    if any(map(is_output, referred_files(source))):
        raise ValueError(f"{output} is part of the input {source}; choose another output")


def write_samples(
    path: _Path, samples: ArrayLike, rate: float | None = None, *, inputs: Iterable[_Path] = ()
) -> None:
    """Writes samples as .npy, .csv, .wav or .cf32 by the suffix, and never over `inputs`.

    A .csv file has a time column if `rate` is given. A .wav file needs a whole `rate`, and holds
    I/Q as stereo. A .npy file keeps no rate, and alone can hold one record a row. Those
    lose nothing. A .cf32 file is bare I/Q in single precision, with a Q of zero for real samples.
    """
    suffix = _suffix_of(path)
    if rate is not None and not 0 < (rate := as_float(rate, "rate")) < math.inf:
        raise ValueError(f"rate must be positive and finite, not {rate}")
    values = as_numbers(samples)
    if suffix == ".npy":
        with whole_or_nothing(path, inputs) as temporary, temporary.open("wb") as file:
            _write_npy_header(file, values, values.shape)
            file.write(values.reshape(-1).data)
        return
    if values.squeeze().ndim > 1:
        raise ValueError(f"{path}: only a .npy file can hold an array of shape {values.shape}")
    values = as_vector(values)
    starts = range(0, max(len(values), 1), _ROWS_A_WRITE)
    blocks = (values[at : at + _ROWS_A_WRITE, None] for at in starts)
    write_blocks(path, blocks, len(values), rate, inputs=inputs)


def write_blocks(
    path: _Path,
    blocks: Iterator[Samples],
    total: int,
    rate: float | None,
    *,
    inputs: Iterable[_Path] = (),
    is_for_playing: bool = False,
) -> None:
    """Each block has a column for each channel, and only a .wav file can have more than one."""
    with NO_FORK:
        from ._wav import wav_header, whole_rate

    suffix = _suffix_of(path)
    # The first block may be long in coming.
    per_second = whole_rate(rate) if suffix == ".wav" else 0
    first = next(blocks)
    blocks, number = chain([first], blocks), np.dtype("<f4" if is_for_playing else "<f8")
    with whole_or_nothing(path, inputs) as temporary, temporary.open("wb") as file:
        if suffix == ".csv":
            _write_csv(file, blocks, first.dtype.kind == "c", rate)
            return
        if suffix == ".cf32":
            _write_cf32(file, blocks)
            return
        if suffix == ".npy":
            _write_npy_header(file, first, (total,))
            number = np.dtype(np.float64)
        else:
            file.write(wav_header(total, first.shape[1] * first.itemsize // 8, number, per_second))
        for block in blocks:
            parts = np.ascontiguousarray(block).reshape(-1).view(np.float64)
            file.write(parts.astype(number, copy=False).data)


def _suffix_of(path: _Path) -> str:
    if (suffix := Path(path).suffix.lower()) not in SUFFIXES:
        raise ValueError(f"{path}: the name of the output must end in {' or '.join(SUFFIXES)}")
    return suffix


def _write_npy_header(file: BinaryIO, like: Samples, shape: tuple[int, ...]) -> None:
    """numpy's own writer takes no blocks, and reports a full disk with no cause."""
    fields = {"descr": like.dtype.str, "fortran_order": False, "shape": shape}
    npy.write_array_header_1_0(file, fields)


def _write_cf32(file: BinaryIO, blocks: Iterator[Samples]) -> None:
    for block in blocks:
        try:
            with np.errstate(over="raise"):
                file.write(block[:, 0].astype("<c8").data)
        except FloatingPointError:
            raise ValueError("a sample is too large for .cf32; save it as .npy") from None


def _write_csv(file: BinaryIO, blocks: Iterator[Samples], iq: bool, rate: float | None) -> None:
    file.write((b"time (s)," if rate else b"") + (b"I,Q\n" if iq else b"signal\n"))
    at = 0
    for block in (frames[:, 0] for frames in blocks if len(frames)):
        columns = [np.arange(at, at + len(block)) / rate] if rate else []
        columns += [block.real, block.imag] if iq else [block]
        cells = (map(repr, column.tolist()) for column in columns)
        file.write(("\n".join(map(",".join, zip(*cells, strict=True))) + "\n").encode())
        at += len(block)
