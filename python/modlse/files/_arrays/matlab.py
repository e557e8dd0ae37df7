"""MATLAB files up to version 7."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._source import SPECTRUM, Request, Source, check_size, library, parsing
from .samples import open_variables
from .variable import NO_NUMBERS, READ_WHOLE, Variable

NUMBERS = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}
_MOST_ELEMENTS = 4096
"""Of a cell or struct array, each of which is listed by name."""
_NO_ARRAY = (
    "it holds no numeric array of samples; a table, timeseries or other object cannot be read, "
    "so save its numbers as a plain array"
)


def open_mat(path: Path, request: Request) -> Source:
    """Parts are named as in MATLAB: `struct.field`, `structs(2).field` and `cell{2}`."""
    io = library("scipy.io", "this .mat file")
    with parsing(".mat"), path.open("rb") as file:
        try:
            listing = io.whosmat(file)
        except TypeError:  # scipy cannot list a file with an object in it, though it can load one
            listing = None
    shapes = {n: shape for n, shape, kind in listing or () if kind in NUMBERS | {"struct", "cell"}}
    check_size(sum(math.prod(shape) for shape in shapes.values()), READ_WHOLE)
    with parsing(".mat"), path.open("rb") as file:
        if listing is not None:
            content = io.loadmat(file, variable_names=[*shapes, "waveformType", "horizontalUnits"])
        else:
            # scipy gives all objects one name, and would warn of it if it met two at once.
            parts = (io.loadmat(part) for _, part in io.matlab.varmats_from_mat(file))
            content = {name: value for part in parts for name, value in part.items()}
    # Objects keep their state in a variable of bytes, which scipy names like its own entries.
    own = {name: value for name, value in content.items() if not name.startswith("__")}
    variables = dict(item for name, value in own.items() for item in _flatten(name, value))
    if not any(math.prod(variable.shape) > 1 for variable in variables.values()):
        raise ValueError(_NO_ARRAY)
    for name, shape, kind in listing or ():
        if name not in shapes and kind != "char" and math.prod(shape) > 1 and name[:2] != "__":
            variables[name] = Variable.unreadable(NO_NUMBERS)
    # These two settings are Tektronix's. Its interval is that of one number, not of an I/Q pair.
    if np.array_equal(own.get("horizontalUnits", ""), ["Hz"]):
        raise ValueError(f"it is {SPECTRUM}")
    if np.array_equal(own.get("waveformType", ""), ["IQ"]) and "sampleInterval" in variables:
        del variables["sampleInterval"]
        variables.setdefault("sampleRate", Variable.of(0.5 / own["sampleInterval"]))
    return open_variables(variables, request)


def _flatten(name: str, value: Any) -> Iterator[tuple[str, Variable]]:
    # Objects and function handles come as subclasses.
    if type(value) is not np.ndarray or (value.dtype.hasobject and value.size > _MOST_ELEMENTS):
        yield "an object" if name == "None" else name, Variable.unreadable(NO_NUMBERS)
    elif value.dtype.kind in "iufc":
        yield name, Variable.of(value)
    elif value.dtype.hasobject:
        for number, element in enumerate(value.ravel("F"), 1):
            if not value.dtype.names:
                yield from _flatten(f"{name}{{{number}}}", element)
            for field in value.dtype.names or ():
                place = f"({number})" * (value.size > 1)
                yield from _flatten(f"{name}{place}.{field}", element[field])
