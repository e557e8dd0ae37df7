"""Runs one of the paper's methods, and gives its answer the usual refit and verdict."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from modlse_rs import _native
from modlse_rs._arrays import Samples

from .. import _default
from .._knowledge import Knowledge
from .._notes import Note, as_notes
from .._results import Spectrum
from ._hod import hod
from ._milp import milp
from ._problem import Answer, Problem
from ._rcs import rcs

_METHODS: dict[str, Callable[..., Answer]] = {"hod": hod, "rcs": rcs, "milp": milp}


def estimate_by(
    method: str, samples: Samples, known: Knowledge, refit: bool, solver: dict[str, Any]
) -> Spectrum:
    """Run "hod", "rcs" or "milp" on one vector of samples, with its own settings in `solver`."""
    if not isinstance(method, str) or method not in _METHODS:
        raise ValueError(f"method must be 'auto', 'hod', 'rcs' or 'milp', not {method!r}")
    if known.threshold in (None, math.inf):
        raise ValueError(f"method {method!r} needs a threshold; only 'auto' can find it")
    if known.grid is None and not (method == "hod" and refit):
        raise ValueError(f"method {method!r} needs a grid: the frequencies that it may choose from")
    settings = list(inspect.signature(_METHODS[method]).parameters)[1:]
    if unknown := [name for name in solver if name not in settings]:
        raise TypeError(f"method {method!r} takes no {unknown[0]!r}, only {', '.join(settings)}")

    if known.omits_gaps and not np.isfinite(samples).all():
        return _across_gaps(method, samples, known, refit, solver)
    problem = Problem(samples, known, refit)
    answer = _METHODS[method](problem, **solver)
    if answer.unfolded is None:
        found = replace(
            problem.blank, reliable=False, risk=1.0, stretches=np.zeros((0, 2), np.intp)
        )
    else:
        found = problem.conclude(answer.unfolded, None if refit else answer.amplitudes)
    notes, report = answer.notes + found.notes, answer.report
    if refit and answer.unfolded is not None:
        changed = _changed_counts(answer.unfolded, found.unfolded, problem.step)
        report = report | {"counts_changed": changed}
        if changed:
            notes += (f"the refit changed {changed:,} of the fold counts that {method} gave",)
    if not refit and len(found.frequencies):
        notes += (
            "the amplitudes are the method's own, and often err by more than their error bars",
        )
    return replace(found, method=method, report=report, notes=as_notes(notes))


def _changed_counts(before: Samples, after: Samples, step: float) -> int:
    """The samples whose counts differ, by more than the constant that most of them share."""
    shifts = np.unique(np.round((after - before) / step), return_counts=True)[1]
    return len(before) - int(shifts.max())


def _across_gaps(
    method: str, samples: Samples, known: Knowledge, refit: bool, solver: dict[str, Any]
) -> Spectrum:
    """The methods take differences, so they get the longest stretch with no gap in it."""
    if not refit:
        raise ValueError(f"method {method!r} needs its refit to cross gaps; or give it one stretch")
    edges = np.r_[-1, np.flatnonzero(~np.isfinite(samples)), len(samples)]
    longest = int(np.argmax(np.diff(edges)))
    start, stop = int(edges[longest]) + 1, int(edges[longest + 1])
    part = estimate_by(method, samples[start:stop], known, refit, solver)
    amplitudes = part.amplitudes * np.exp(-2j * np.pi * part.frequencies * start / known.rate)
    guess = _native.synthesize(
        part.frequencies, amplitudes, known.rate, len(samples), np.isrealobj(samples)
    )
    found = _default.conclude(samples, guess, None, known)
    note = (
        f"{method} unfolded samples {start} to {stop - 1}, and its lines were carried over the gaps"
    )
    return replace(found, method=method, report=part.report, notes=(*found.notes, Note(note)))
