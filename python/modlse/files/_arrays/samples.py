"""Finds the samples among the arrays of a file, and gives them their rate."""

import math
from dataclasses import replace

import numpy as np

from modlse_rs._arrays import Samples

from .._channels import choose, find, iq_pair, listed, numbered
from .._clock import UnevenTimes, counts_rows, fit_clock
from .._gaps import find_slots
from .._source import LEAST_RECORD, Request, Source, check_size, pair, printable
from .companions import looks_like_times, own_rate, own_times, time_unit, times_among
from .variable import Variable

_MOST_TIMES = 1 << 22
"""Times are checked this many at once, so that memory stays constant."""


def open_variables(variables: dict[str, Variable], request: Request) -> Source:
    variables = {printable(name, 200): variable for name, variable in variables.items()}
    unreadable = {name: variables.pop(name) for name in list(variables) if variables[name].fault}
    arrays = {name: v.squeezed() for name, v in variables.items() if math.prod(v.shape) > 1}
    clocks = {name: arrays[name] for name in times_among(arrays)}
    # Where all that there is could be times, the last is the signal.
    if clocks and len(clocks) == len(arrays) and not clocks[last := list(clocks)[-1]].is_clock:
        del clocks[last]
    arrays = {name: array for name, array in arrays.items() if name not in clocks}
    _refuse_unreadable(unreadable, arrays, request)
    if not arrays:
        raise ValueError("it holds no numeric array of samples")
    is_named = request.channel is not None and (len(arrays) > 1 or str(request.channel) in arrays)
    if len(arrays) > 1 or is_named:
        chosen = _pick(arrays, request)
        request = replace(request, channel=None, iq=request.iq and len(chosen) == 1)
    else:
        chosen = list(arrays)

    parts = [arrays[name] for name in chosen]
    fitting = {name: own for name, own in clocks.items() if own.shape[0] in parts[0].shape}
    signals = [name for name, array in arrays.items() if max(array.shape) >= LEAST_RECORD]
    time, doubts = own_times(chosen[0], fitting, signals)
    if len(parts) == 2:
        source = _open_vectors(parts, request)
    elif len(parts[0].shape) == 1:
        source = _open_vector(parts[0], chosen[0], request)
    else:
        source = _open_matrix(parts[0], request, clocks[time].shape[0] if time else None)
    if chosen[0] and not source.channel:
        source.channel, source.channels = " + j ".join(chosen), tuple(arrays)
    if not is_named and (others := [name for name in (*arrays, *unreadable) if name not in chosen]):
        read = " + j ".join(chosen)
        source.notes.append(f"read {read}; the file also has {listed(others)} (pick with channel)")
    stated, notes = own_rate(chosen[0], variables, signals)
    source.rate = stated or source.rate
    if time and not request.ignore_times:
        _set_rate(source, request, clocks[time], time_unit(time, clocks[time]), stated)
    if stated or not source.rate:
        source.notes += notes + doubts * (not stated)
    return source


def _refuse_unreadable(
    unreadable: dict[str, Variable], arrays: dict[str, Variable], request: Request
) -> None:
    """Refuses the entry that is asked for, or else one that may be larger than all the arrays."""
    largest = max((math.prod(array.shape) for array in arrays.values()), default=-1)
    for name, entry in unreadable.items():
        is_default = request.channel is None or not arrays
        if name == request.channel or (is_default and entry.shape[0] > largest):
            others = f", or pick {listed(list(arrays))} with channel" if arrays else ""
            raise ValueError(f"{name} {entry.fault}{others}")


def _pick(arrays: dict[str, Variable], request: Request) -> list[str]:
    names = list(arrays)
    long = [name for name in names if max(arrays[name].shape) >= LEAST_RECORD] or names
    vectors = [name for name in long if len(arrays[name].shape) == 1]
    if request.channel is not None:
        name = names[find(names, request.channel)]
        if not request.iq or name not in vectors or len(vectors) == 1:
            return [name]
        request = replace(request, channel=name)
    elif len(vectors) == 1 or len(long) == 1:
        return vectors or long
    if request.channel is not None or iq_pair(vectors) or (request.iq and len(vectors) == 2):
        return [vectors[position] for position in choose(vectors, request).positions]
    raise ValueError(f"it holds several arrays: {listed(long)}; name one with channel")


def _open_vector(vector: Variable, name: str, request: Request) -> Source:
    if request.channel is not None:
        find([name or "1"], request.channel)
    if request.iq and vector.take((slice(0, 1),)).dtype.kind != "c":
        raise ValueError("iq needs two channels, but the array is one real vector")
    return _open_vectors([vector], request)


def _open_vectors(parts: list[Variable], request: Request) -> Source:
    """One vector, or I and Q."""
    if len(parts[0].shape) > 1:
        raise ValueError("I and Q are each many records; save them as one complex array")
    if parts[0].shape != parts[-1].shape:
        raise ValueError(f"I and Q differ in shape: {parts[0].shape} and {parts[-1].shape}")

    def fetch(part: range) -> Samples:
        values = [vector.take((slice(part.start, part.stop),)) for vector in parts]
        return pair(*values) if len(values) == 2 else values[0]

    return Source(request.span(parts[0].shape[0]), fetch)


def _open_matrix(matrix: Variable, request: Request, times: int | None) -> Source:
    """Rows are records, unless they are too short to be: then the columns are channels. If the
    file has so many `times`, they tell which way the records lie."""
    if len(matrix.shape) > 2:
        raise ValueError(f"the array has shape {matrix.shape}; save it with one record a row")
    if times == matrix.shape[0] != matrix.shape[1] >= LEAST_RECORD:
        matrix = matrix.transposed()
    rows, columns = matrix.shape
    upright = columns < min(rows, LEAST_RECORD)

    def line(at: int) -> Variable:
        shape = (rows if upright else columns,)
        return Variable(shape, lambda part: matrix.take((*part, at) if upright else (at, *part)))

    count = columns if upright else rows
    check_size(count, "save fewer records")
    timed = count < LEAST_RECORD and times is None and looks_like_times(line(0))
    if not (upright or timed or request.iq or request.channel is not None):
        span = request.span(columns)
        return Source(
            span,
            lambda part: matrix.take((slice(None), slice(part.start, part.stop))),
            records=rows,
        )
    names = numbered(count - timed)
    choice = choose(names, request)
    source = _open_vectors([line(position + timed) for position in choice.positions], request)
    source.channel, source.channels, source.notes = choice.name, names, choice.notes
    if timed and not request.ignore_times:
        _set_rate(source, request, line(0), None, None)
    return source


def _with_gaps(source: Source, times: Variable) -> Variable:
    """Gives `source` a NaN for each sample that its times skip, and returns the times then."""
    if source.records > 1 or len(source.span) > _MOST_TIMES:
        return times
    slots = find_slots(times.take((slice(source.span.start, source.span.stop),)))
    if slots is None:
        return times
    samples = slots.spread(source.fetch(source.span))
    source.span, source.notes = range(len(samples)), source.notes + slots.notes()
    source.fetch = lambda part: samples[part.start : part.stop].copy()
    return Variable(samples.shape, lambda part: np.asarray(slots.times[part]))


def _set_rate(
    source: Source, request: Request, times: Variable, unit: float | None, stated: float | None
) -> None:
    if request.omits_gaps:
        times = _with_gaps(source, times)
    span = source.span
    # Last to first, so that the fit that stays is of a full block.
    for start in reversed(range(span.start, span.stop - 1, _MOST_TIMES)):
        values = times.take((slice(start, min(start + _MOST_TIMES + 1, span.stop)),))
        try:
            clock = fit_clock(values)
        except UnevenTimes as error:
            raise ValueError(error.describe(f"sample {start + error.index}", start)) from None
        if start == span.start and (unit or not counts_rows(values)):
            source.rate, notes = clock.rate(unit, [stated] if stated else [])
            source.notes += notes
