"""Many records at once."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modlse_rs import _native
from modlse_rs._arrays import Samples, as_count, as_numbers, as_vector

from ._knowledge import MAX_RISK, Band, Counter, Knowledge, knowledge, with_gaps, with_hints
from ._notes import Note
from ._progress import progress_bar
from ._results import Spectrum, from_native
from ._room import require_room
from ._slips import naming_the_cure


@naming_the_cure
def estimate_many(
    records: ArrayLike | Iterable[ArrayLike],
    threshold: float | None = None,
    *,
    rate: float | None = None,
    lines: int | None = None,
    band: Band | None = None,
    grid: ArrayLike | None = None,
    effort: float = 1.0,
    nan_policy: str = "raise",
    max_risk: float = MAX_RISK,
    calibrated: bool = False,
    weights: ArrayLike | None = None,
    events: ArrayLike | None = None,
    counter: Counter | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> list[Spectrum]:
    """`estimate` for each row of a 2-D array, or each of several records, on threads.

    The results are those of `estimate`, whatever the number of `workers` (every core by default).
    A record that is bad input gets a result with no lines, `reliable` False and the cause in
    `notes`. `weights`, `events` and `counter` have a row for each record, or one for all.
    `progress` turns the bar on or off; by default it shows for long work on a terminal.
    """
    known = knowledge(threshold, rate, lines, band, grid, effort, nan_policy, max_risk, calibrated)
    threads = None if workers is None else as_count(workers, "workers")
    groups, faults = _gather(with_gaps(records, known.omits_gaps), known)
    if any(given is not None for given in (weights, events, counter)):
        (_, _, lengths), *others = groups
        if others or len(set(lengths)) > 1:
            name = "weights" if weights is not None else "events and a counter"
            raise ValueError(f"{name} need records of one length, all real or all complex")
        known = with_hints(known, weights, (len(lengths), max(lengths, default=0)), events, counter)
    total = sum(len(places) for places, _, _ in groups)
    found: dict[int, Spectrum] = {}
    with progress_bar("Estimating", total, progress) as show:
        for places, samples, lengths in groups:
            # Each result keeps its record twice, and only a few are worked on at once.
            require_room(samples, 3 + min(28 // max(len(lengths), 1), 7))
            results = _native.estimate_many(
                samples, lengths, known, threads, lambda done: show(len(found) + done)
            )
            found.update(
                zip(places, (from_native(Spectrum, fields) for fields in results), strict=True)
            )
    for place, fault in faults.items():
        note = Note(f"This record was refused: {fault}.", "refused")
        found[place] = replace(found[place], notes=(note,))
    return [found[place] for place in range(total)]


def _gather(
    records: Any, known: Knowledge
) -> tuple[list[tuple[list[int], Samples, list[int]]], dict[int, str]]:
    """The real and the complex records, each as places, samples end to end, and lengths.

    A record that is no vector of numbers goes in empty, and its fault is returned by its place.
    """
    if getattr(records, "ndim", 1) == 2 and not isinstance(records, np.ma.MaskedArray):
        table = as_numbers(records, "records")
        return [(list(range(len(table))), table.reshape(-1), [table.shape[1]] * len(table))], {}
    rule = "records must be a 2-D array or a sequence of records; for one record, use estimate"
    if not isinstance(records, Iterable) or getattr(records, "ndim", 1) not in (1, 2):
        raise ValueError(rule)
    vectors, faults = [], {}
    for place, record in enumerate(records):
        if np.isscalar(record):
            raise ValueError(rule)
        try:
            vectors.append(as_vector(with_gaps(record, known.omits_gaps), "a record"))
        except (TypeError, ValueError) as fault:
            vectors.append(np.zeros(0))
            faults[place] = str(fault)
    groups = []
    for kind in "fc":
        places = [place for place, vector in enumerate(vectors) if vector.dtype.kind == kind]
        if chosen := [vectors[place] for place in places]:
            groups.append((places, np.concatenate(chosen), [len(vector) for vector in chosen]))
    # With no records, the options are still checked.
    return groups or [([], np.zeros(0, np.complex128), [])], faults
