"""The paper's three methods behind `estimate`, with the default estimator's refit and verdict."""

import inspect
import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

import modlse_rs
from modlse_rs import _native
from modlse_rs._arrays import Samples

from ._checks import positive
from ._milp_method import milp
from ._problem import Answer, Problem
from ._results import Spectrum


def estimate_by(
    method: str,
    samples: Samples,
    threshold: float | None,
    *,
    rate: float | None,
    lines: int | None,
    band: Any,
    grid: ArrayLike | None,
    refit: bool,
    order: int | None,
    effort: float,
    **solver: Any,
) -> Spectrum:
    """Run "hod", "rcs" or "milp" on one clean vector of samples."""
    if not isinstance(method, str) or method not in _METHODS:
        raise ValueError(f"method must be 'auto', 'hod', 'rcs' or 'milp', not {method!r}")
    if threshold is None:
        raise ValueError(f"method {method!r} needs a threshold; only 'auto' can find it")
    if grid is None and not (method == "hod" and refit):
        raise ValueError(f"method {method!r} needs a grid: the frequencies that it may choose from")
    if order is not None:
        solver["order"] = order
    settings = list(inspect.signature(_METHODS[method]).parameters)[1:]
    if unknown := [name for name in solver if name not in settings]:
        raise TypeError(f"method {method!r} takes no {unknown[0]!r}, only {', '.join(settings)}")

    problem = Problem(samples, threshold, rate, lines, band, grid, refit, effort)
    answer = _METHODS[method](problem, **solver)
    if answer.unfolded is None:
        found = replace(problem.blank, reliable=False)
    else:
        found = problem.conclude(answer.unfolded, None if refit else answer.amplitudes)
    notes = answer.notes + found.notes
    if not refit and len(found.frequencies):
        notes += (
            "the amplitudes are the method's own, and often err by more than their error bars",
        )
    return replace(found, method=method, report=answer.report, notes=notes)


def _hod(
    problem: Problem,
    *,
    order: int | None = None,
    peak: float | None = None,
    swap: bool = True,
    tolerance: float | None = None,
) -> Answer:
    samples, threshold = problem.samples, problem.threshold
    source = "given"
    if order is None:
        order, source = _choose_order(problem, peak)
    report: dict[str, Any] = {"order": order, "order_from": source}
    unfolded = modlse_rs.hod_unfold(samples, threshold, order)
    if not abs(unfolded).max() < 2**40 * threshold:
        note = f"the differences of order {order} slipped, and their sums ran away; lower the order"
        return Answer(None, None, report, (note,))
    if problem.refit:
        return Answer(unfolded, None, report)
    sparsity = problem.lines
    if sparsity is None and tolerance is None:
        # Slow tones lie under the noise of the differences, so no residual norm can count them.
        sparsity = len(problem.conclude(unfolded, None).frequencies)
        report["lines_from"] = "a fit to the unfolded samples"
    fit = modlse_rs.hod(
        samples,
        threshold,
        problem.atoms,
        order=order,
        rate=problem.rate,
        sparsity=sparsity,
        tolerance=tolerance,
        swap=swap,
    )
    report.update(swaps=fit.swaps, residual_norm=fit.residual_norm)
    return Answer(unfolded, fit.amplitudes, report)


def _choose_order(problem: Problem, peak: float | None) -> tuple[int, str]:
    """Theorem 1's order where it has one, and else the one least likely to slip."""
    safest = _native.safest_order(problem.samples, problem.threshold)
    if peak is None:
        unfolded = modlse_rs.hod_unfold(problem.samples, problem.threshold, safest)
        peak = max(float(abs(unfolded - unfolded.mean()).max()), problem.threshold)
    peak = positive(peak, "peak")
    if 0 < problem.highest < math.inf:
        order = modlse_rs.hod_order(peak, problem.threshold, problem.highest, rate=problem.rate)
        # Only an unfolding that ran away gives a peak that calls for more.
        if order is not None and order <= 32:
            return order, "Theorem 1"
    return safest, "the smallest folded differences"


def _rcs(problem: Problem, *, max_iterations: int = 1000, tolerance: float = 1e-6) -> Answer:
    fit = modlse_rs.rcs(
        problem.samples,
        problem.threshold,
        problem.atoms,
        rate=problem.rate,
        max_iterations=max_iterations,
        tolerance=tolerance,
    )
    report = {
        "iterations": fit.iterations,
        "converged": fit.converged,
        "outlier_share": fit.outlier_share,
    }
    notes = () if fit.converged else (f"SBL had not converged after {fit.iterations} iterations",)
    return Answer(fit.unfolded, fit.amplitudes, report, notes)


_METHODS: dict[str, Callable[..., Answer]] = {"hod": _hod, "rcs": _rcs, "milp": milp}
