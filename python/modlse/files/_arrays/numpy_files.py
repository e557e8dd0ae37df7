""".npy and .npz files."""

import math
import zipfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from modlse_rs._arrays import Samples

from .._source import LEAST_RECORD, Request, Source, check_size, parsing
from .samples import open_variables
from .variable import NO_NUMBERS, READ_WHOLE, Index, Variable

_Header = tuple[tuple[int, ...], np.dtype[Any]]
_PICKLED = "holds pickled objects, which are never loaded; save a numeric array"


def open_npy(path: Path, request: Request) -> Source:
    with parsing(".npy"), path.open("rb") as file:
        shape, dtype = _header(file)
        present = path.stat().st_size - file.tell()
    if dtype.hasobject:
        raise ValueError(f"it {_PICKLED}")
    if present < math.prod(shape) * dtype.itemsize:
        raise ValueError(f"the file is cut short: it has too few bytes for its shape {shape}")
    if not dtype.names and dtype.kind not in "iufc":
        raise ValueError(f"it holds {dtype}, not real or complex numbers")
    # Mapping anew for each part keeps the pages of earlier parts out of memory.
    load = partial(np.load, path, mmap_mode="r", allow_pickle=False)
    return open_variables(_variables("", (shape, dtype), load), request)


def open_npz(path: Path, request: Request) -> Source:
    @cache
    def load(name: str, count: int) -> Samples:
        check_size(count, READ_WHOLE)
        with parsing(".npz"), zipfile.ZipFile(path) as archive, archive.open(name) as file:
            return npy.read_array(file, allow_pickle=False)

    variables: dict[str, Variable] = {}
    with parsing(".npz"), zipfile.ZipFile(path) as archive:
        for name in filter(lambda name: name.endswith(".npy"), archive.namelist()):
            with archive.open(name) as file:
                header = _header(file)
            variables |= _variables(name[:-4], header, partial(load, name, math.prod(header[0])))
    return open_variables(variables, request)


def _header(file: IO[bytes]) -> _Header:
    major, _ = npy.read_magic(file)
    shape, _, dtype = (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(file)
    if major > 2 and dtype.names:
        # Version 3 differs from 2 only in that names are UTF-8, and numpy has no reader for it.
        dtype.names = tuple(name.encode("latin-1").decode() for name in dtype.names)
    return shape, dtype


def _variables(name: str, header: _Header, load: Callable[[], Samples]) -> dict[str, Variable]:
    """The array itself, or each of its fields, which may be arrays or have fields in turn."""
    shape, dtype = header[0] + header[1].shape, header[1].base
    if dtype.hasobject:
        return {name: Variable.unreadable(_PICKLED)}
    if dtype.names:
        fields: dict[str, Variable] = {}
        for field in dtype.names:
            inner = partial(lambda own: load()[own], field)
            fields |= _variables(f"{name}.{field}".lstrip("."), (shape, dtype[field]), inner)
        return fields
    if dtype.kind in "mM" and 0 not in shape:
        return {name: Variable(shape, partial(_seconds, load), is_clock=True)}
    if dtype.kind in "iufc":
        return {name: Variable(shape, lambda index: np.array(load()[index]))}
    return {name: Variable.unreadable(NO_NUMBERS)} if math.prod(shape) >= LEAST_RECORD else {}


def _seconds(load: Callable[[], Samples], index: Index) -> Samples:
    """Dates count from the first, as a double cannot hold nanoseconds since 1970."""
    times = load()
    with parsing("times"):
        spans = times[index] - times.flat[0] if times.dtype.kind == "M" else times[index]
        return np.asarray(spans / np.timedelta64(1, "s"))
