"""What a result has learnt of the folding circuit."""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from modlse_rs._arrays import Samples

from ._forks import NO_FORK

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Circuit:
    """How a folding circuit departs from the ideal one.

    For I/Q, the real part of each number belongs to I's circuit, and the imaginary part to Q's.
    """

    step_up: float | complex
    """What a fold takes off as the signal rises, in the samples' units."""
    step_down: float | complex
    """What a fold gives back as it falls. If the two differ, the output creeps."""
    levels: NDArray[np.int64]
    """The fold counts that have an entry of `level_errors`; empty if the levels are even."""
    level_errors: Samples
    """What the circuit takes off at each of those, beyond its steps. Their mean is not known."""
    settling_time: float
    """From a fold's leaving the old level to its staying within 1% of a step of the new one. In
    seconds, or in samples if no rate was given; 0 if no fold was seen to take time."""
    response_times: NDArray[np.float64]
    """The times of `response`, since the signal crossed a level; empty if folds are instant."""
    response: Samples
    """How much of a fold is done at each of those times, from 0 to 1."""
    in_transit: NDArray[np.intp]
    """The samples that a fold under way has moved by several times the noise."""
    clipped: NDArray[np.intp]
    """The samples that lie on a rail of the converter, with the signal beyond it."""

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the response of a fold and the errors of the levels; save them if given a path."""
        with NO_FORK:
            from .plots import plot_circuit

            return plot_circuit(self, path)

    def __repr__(self) -> str:
        with NO_FORK:
            from ._display import circuit_text

        return circuit_text(self)
