"""HDF5 files: MATLAB's from version 7.3, scopes' exports, and any others."""

import math
import re
import sys
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from modlse_rs._arrays import Samples

from .._channels import choose, iq_pair
from .._source import LEAST_RECORD, Request, Source, library, pair, parsing, printable
from . import matlab
from .samples import open_variables
from .variable import NO_NUMBERS, Index, Variable

_TRACE = re.compile(r"(?:Waveforms\.)?([^.]+)\.\1(?: ?Seg(\d+))? ?Data")
"""Keysight names a dataset after its group, and numbers those of a segmented capture."""
_UNITS = {"Volt": "V", "Amp": "A", "Ampere": "A", "Watt": "W", "Unknown": None, "": None}

_Attributes = dict[str, dict[str, Any]]


def is_hdf5(path: Path) -> bool:
    """The signature may follow a user block of 512 bytes times a power of two."""
    with path.open("rb") as file:
        for offset in (0, *(1 << bits for bits in range(9, path.stat().st_size.bit_length()))):
            file.seek(offset)
            if file.read(8) == b"\x89HDF\r\n\x1a\n":
                return True
    return False


def hdf5_references(path: Path) -> list[Path]:
    """The files that hold its external links, external storage and virtual datasets."""
    h5py = library("h5py", "an HDF5 file")
    names: list[str] = []

    def visit(name: str, item: Any) -> None:
        names.extend(other for _, other in _elsewhere(h5py, item))

    with parsing("HDF5"), h5py.File(path, "r") as file:
        visit("/", file)
        file.visititems(visit)
    # HDF5 looks for a relative name both beside the file and in the working folder.
    return [folder / name for name in names for folder in (path.parent, Path())]


def _elsewhere(h5py: Any, item: Any) -> Iterator[tuple[str, str]]:
    """Each external link of a group and its file; for a dataset, "" and each file that holds it."""
    if isinstance(item, h5py.Group):
        links = ((child, item.get(child, getlink=True)) for child in item)
        yield from ((c, link.filename) for c, link in links if isinstance(link, h5py.ExternalLink))
    elif isinstance(item, h5py.Dataset):
        yield from (("", part[0]) for part in item.external or ())
        yield from (("", s.file_name) for s in (item.virtual_sources() if item.is_virtual else ()))


def open_hdf5(path: Path, request: Request) -> Source:
    """An attribute counts as a field of its dataset or group, so it can give the rate."""
    datasets, attributes = _contents(path)
    if traces := [match for name in datasets if (match := _TRACE.fullmatch(name))]:
        return _open_keysight(traces, datasets, attributes, request)
    return open_variables(datasets | dict(_numbers_among(attributes)), request)


def _contents(path: Path) -> tuple[dict[str, Variable], _Attributes]:
    h5py = library("h5py", "an HDF5 or .mat 7.3 file")
    datasets: dict[str, Variable] = {}
    attributes = {}

    def take(name: str, index: Index) -> Samples:
        with parsing("HDF5"), h5py.File(path, "r") as file:
            return np.asarray(file[name][index])

    def visit(name: str, item: Any) -> None:
        if name.startswith("#"):
            return
        dotted = name.replace("/", ".")
        own = attributes[dotted] = dict(_readable(item.attrs))
        for child, other in _elsewhere(h5py, item):
            # What a link leads to is not opened, so it may be of any size.
            count = sys.maxsize if child else item.size
            place = "another dataset" if other == "." else printable(other)
            fault = f"is stored in {place}, which is not opened; read the samples there"
            datasets[f"{dotted}.{child}".strip(".")] = Variable.unreadable(fault, count)
        if dotted in datasets or not isinstance(item, h5py.Dataset) or item.shape is None:
            return
        kind = own.get("MATLAB_class", "double")
        if kind == "char" or "MATLAB_empty" in own:
            return
        if kind not in matlab.NUMBERS or "MATLAB_sparse" in item.parent.attrs:
            datasets.update({dotted: Variable.unreadable(NO_NUMBERS)} if item.size > 1 else {})
            return
        for part, variable in _fields(dotted, item.dtype, item.shape, partial(take, name)):
            # MATLAB stores each array transposed.
            is_turned = (is_matlab or "MATLAB_class" in own) and not variable.fault
            datasets[part] = variable.transposed() if is_turned else variable

    with path.open("rb") as start:
        is_matlab = start.read(6) == b"MATLAB"
    with parsing("HDF5"), h5py.File(path, "r") as file:
        visit("", file)
        file.visititems(visit)
    return datasets, attributes


def _fields(
    name: str, dtype: np.dtype[Any], shape: tuple[int, ...], take: Callable[[Index], Samples]
) -> Iterator[tuple[str, Variable]]:
    """The dataset itself, or each field of a compound. Two fields named as I and Q are complex."""
    fields = dtype.names or ()
    is_pair = len(fields) == 2 and all(dtype[field].kind in "iuf" for field in fields)
    if is_pair and (both := (0, 1) if fields == ("r", "i") else iq_pair(fields)):

        def take_pair(index: Index) -> Samples:
            values = take(index)
            return pair(*(values[fields[at]] for at in both))

        yield name, Variable(shape, take_pair)
    elif fields:
        for field in fields:
            inner = partial(lambda own, index: take(index)[own], field)
            yield from _fields(f"{name}.{field}", dtype[field], shape, inner)
    elif dtype.kind in "iufc":
        yield name, Variable(shape, take)
    elif dtype.shape:
        yield name, Variable.unreadable(NO_NUMBERS, math.prod(shape + dtype.shape))
    elif dtype.metadata and isinstance(dtype.metadata.get("vlen"), np.dtype):
        yield name, Variable.unreadable(NO_NUMBERS, sys.maxsize)  # rows of any length
    elif math.prod(shape) >= LEAST_RECORD:
        yield name, Variable.unreadable(NO_NUMBERS)


def _readable(attributes: Any) -> Iterator[tuple[str, Any]]:
    """Those that are one number or text."""
    for key in attributes:
        try:
            value = np.asarray(attributes[key])
        except (OSError, TypeError):  # of a type that numpy lacks
            continue
        if value.size == 1 and isinstance(item := value.item(), (int, float, str, bytes)):
            yield key, item.decode("latin-1") if isinstance(item, bytes) else item


def _numbers_among(attributes: _Attributes) -> Iterator[tuple[str, Variable]]:
    for owner, own in attributes.items():
        for key, value in own.items():
            if not isinstance(value, str):
                yield f"{owner}.{key}".lstrip("."), Variable.of(float(value))


def _open_keysight(
    traces: list[re.Match[str]],
    datasets: dict[str, Variable],
    attributes: _Attributes,
    request: Request,
) -> Source:
    """Integer samples are codes, and floats are in the scope's unit already."""
    parts: dict[str, list[str]] = {}
    for trace in sorted(traces, key=lambda trace: int(trace[2] or 0)):
        parts.setdefault(printable(trace[1]), []).append(trace[0])
    names = sorted(parts, key=lambda name: (not name.startswith("Channel"), len(name), name))
    # With one channel in segments, a number can only mean a segment.
    picks_row = len(names) == 1 and len(parts[names[0]]) > 1 and str(request.channel).isdecimal()
    choice = choose(names, replace(request, channel=None) if picks_row else request)
    variables = {}
    for part, position in zip(("I", "Q"), choice.positions, strict=False):
        first = parts[names[position]][0]
        if fault := next(filter(None, (datasets[n].fault for n in parts[names[position]])), None):
            raise ValueError(f"{names[position]} {fault}")
        own = attributes[first] | attributes[first.rpartition(".")[0]]
        if own.get("XUnits", "Second") not in ("Second", "s", "Unknown", ""):
            raise ValueError(
                f"{names[position]} is no waveform: its axis is in {printable(str(own['XUnits']))}"
            )
        variables[part] = _scaled([datasets[name] for name in parts[names[position]]], own)
    variables |= dict(_numbers_among({"": {"XInc": own.get("XInc", "")}}))
    row = request.channel if picks_row else None
    source = open_variables(variables, replace(request, channel=row, iq=False))
    source.channel, source.channels = choice.name, tuple(names)
    unit = printable(str(own.get("YUnits", "")))
    source.unit, source.notes = _UNITS.get(unit, unit), choice.notes + source.notes
    return source


def _scaled(segments: list[Variable], own: dict[str, Any]) -> Variable:
    """With one segment a row, if there are several."""
    if len({segment.shape for segment in segments}) > 1:
        raise ValueError("its segments differ in length")

    def take(segment: Variable, index: Index) -> Samples:
        values = segment.take(index)
        if values.dtype.kind not in "iu" or "YInc" not in own:
            return values
        codes = values.astype(np.float64) - float(own.get("YReference", 0))
        return codes * float(own["YInc"]) + float(own.get("YOrg", 0))

    def take_rows(index: Index) -> Samples:
        picked = segments[index[0]]
        if isinstance(picked, Variable):
            return take(picked, index[1:])
        return np.array([take(segment, index[1:]) for segment in picked])

    if len(segments) == 1:
        return Variable(segments[0].shape, partial(take, segments[0]))
    return Variable((len(segments), *segments[0].shape), take_rows)
