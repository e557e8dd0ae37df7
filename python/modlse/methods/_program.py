"""The paper's Algorithm 2 on HiGHS, in units of one fold since its tolerances are absolute:

minimise sum(xi + zeta)  such that  |A (xi - zeta) - steps - differences| <= tolerance,

with xi, zeta >= 0 and each step of the fold counts in {-1, 0, 1}.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._forks import NO_FORK

Vector = NDArray[np.float64]

_NO_STEPS = np.zeros((2, 0))


@dataclass(frozen=True, eq=False)
class Solution:
    """How a solve ended. With no feasible point, it has no coefficients and no steps."""

    status: str
    """One of "optimal", "time limit" and "infeasible", or HiGHS's word for anything else."""
    coefficients: Vector | None = None
    steps: Vector | None = None
    gap: float = math.inf
    """How far the objective may be above the optimum, as a share of the objective."""

    @property
    def objective(self) -> float:
        return math.inf if self.coefficients is None else float(abs(self.coefficients).sum())


class Program:
    """The model for one record: `atoms` is real, with a row for each of the `differences`."""

    def __init__(self, atoms: Vector, differences: Vector, tolerance: float) -> None:
        try:
            with NO_FORK:
                import highspy
        except ImportError as error:
            raise ImportError("the MILP needs highspy: pip install highspy") from error
        self._highspy: Any = highspy
        self.atoms, self.differences, self.tolerance = atoms, differences, tolerance

    def solve_with(self, steps: Vector, seconds: float) -> Solution:
        """The linear program that is left once the steps are fixed. It proves no gap."""
        if abs(steps).max() > 1:
            return Solution("infeasible")
        solver = self._solver(self.differences + steps, _NO_STEPS, seconds)
        # The rows are dense and alike, so presolving takes longer than solving.
        self._set(solver, presolve="off")
        status, values = self._run(solver)
        if values is None or status != "optimal":
            return Solution(status)
        return Solution(status, self._coefficients(values), steps)

    def search(self, start: Solution | None, seconds: float) -> Solution:
        """Branch and bound, from a feasible solution or from nothing."""
        solver = self._solver(
            self.differences, np.outer([-1, 1], np.ones_like(self.differences)), seconds
        )
        if start is not None and start.coefficients is not None:
            known = self._highspy.HighsSolution()
            signed = np.r_[start.coefficients, -start.coefficients]
            known.col_value = np.r_[np.maximum(signed, 0), start.steps]
            solver.setSolution(known)
        status, values = self._run(solver)
        if values is None:
            # The limit can pass before HiGHS has looked at the start.
            return Solution(status, start.coefficients, start.steps) if start else Solution(status)
        steps = np.round(values[-len(self.differences) :])
        return Solution(status, self._coefficients(values), steps, solver.getInfo().mip_gap)

    def search_window(self, fixed: Vector, bounds: Vector, gap: float, seconds: float) -> Solution:
        """On the first rows alone: some with `fixed` steps, and then one for each column of
        `bounds`, which holds its least and greatest step. It stops within `gap` of their optimum.
        """
        loose = bounds.shape[1]
        targets = self.differences[: len(fixed) + loose] + np.r_[fixed, np.zeros(loose)]
        solver = self._solver(targets, bounds, seconds)
        self._set(solver, mip_rel_gap=gap)
        status, values = self._run(solver)
        if values is None:
            return Solution(status)
        return Solution(status, self._coefficients(values), np.r_[fixed, np.round(values[-loose:])])

    def holder(self, seconds: float) -> Callable[[Vector], Solution]:
        """Like `solve_with`, for the steps of the first rows alone. Each solve goes on from the
        last, which is quick when few of them have changed."""
        solver = self._solver(self.differences, _NO_STEPS, seconds)
        self._set(solver, presolve="off")
        rows = np.arange(len(self.differences))

        def solve(steps: Vector) -> Solution:
            targets = self.differences + np.r_[steps, np.zeros(len(rows) - len(steps))]
            room = np.where(rows < len(steps), self.tolerance, math.inf)
            # One by one, as the older highspy has no call for many rows.
            for row, bounds in enumerate(zip(targets - room, targets + room, strict=True)):
                solver.changeRowBounds(row, *bounds)
            status, values = self._run(solver)
            if values is None or status != "optimal":
                return Solution(status)
            return Solution(status, self._coefficients(values), steps)

        return solve

    def _coefficients(self, values: Vector) -> Vector:
        count = self.atoms.shape[1]
        return values[:count] - values[count : 2 * count]

    def _solver(self, targets: Vector, bounds: Vector, seconds: float) -> Any:
        """With a row for each of the `targets`. The last of them have steps, within `bounds`."""
        atoms = self.atoms[: len(targets)]
        signed = np.r_[atoms.T, -atoms.T]
        (reals, rows), integers = signed.shape, bounds.shape[1]
        present = signed != 0
        lengths = np.r_[present.sum(axis=1), np.ones(integers, int)]
        model = self._highspy.HighsLp()
        model.num_col_, model.num_row_ = reals + integers, rows
        model.col_cost_ = np.repeat([1.0, 0.0], [reals, integers])
        model.col_lower_ = np.r_[np.zeros(reals), bounds[0]]
        model.col_upper_ = np.r_[np.full(reals, math.inf), bounds[1]]
        model.row_lower_, model.row_upper_ = targets - self.tolerance, targets + self.tolerance
        model.a_matrix_.start_ = np.r_[0, lengths.cumsum()].tolist()
        model.a_matrix_.index_ = np.r_[present.nonzero()[1], rows - integers : rows].tolist()
        model.a_matrix_.value_ = np.r_[signed[present], -np.ones(integers)].tolist()
        if integers:
            kinds = self._highspy.HighsVarType
            model.integrality_ = [kinds.kContinuous] * reals + [kinds.kInteger] * integers
        solver = self._highspy.Highs()
        self._set(solver, output_flag=False, threads=1, time_limit=float(max(seconds, 0)))
        if solver.passModel(model) == self._highspy.HighsStatus.kError:
            raise ValueError("HiGHS refused the model; are the samples folded at this threshold?")
        return solver

    def _set(self, solver: Any, **options: object) -> None:
        for name, value in options.items():
            if solver.setOptionValue(name, value) != self._highspy.HighsStatus.kOk:
                raise ValueError(f"HiGHS refused {name} = {value!r}")

    def _run(self, solver: Any) -> tuple[str, Vector | None]:
        """Solves in a thread, so that Ctrl-C reaches this one."""
        solver.HandleUserInterrupt = True
        finished = threading.Event()

        def work() -> None:
            try:
                solver.run()
            finally:
                finished.set()

        try:
            threading.Thread(target=work, name="modlse-milp").start()
            while not finished.wait(0.1):
                pass
        except BaseException:
            solver.cancelSolve()
            # HiGHS looks for the request only between steps, some of which are long.
            finished.wait(1)
            raise
        # The callbacks refer back to the solver, which would keep its memory until a collection.
        solver.HandleUserInterrupt = False
        status = solver.modelStatusToString(solver.getModelStatus()).lower()
        status = "infeasible" if "infeasible" in status else status.removesuffix(" reached")
        if solver.getInfo().primal_solution_status != self._highspy.kSolutionStatusFeasible:
            return status, None
        return status, np.array(solver.getSolution().col_value)
