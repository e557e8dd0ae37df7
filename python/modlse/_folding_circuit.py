"""One channel of a simulated folding circuit, with its faults."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike, NDArray

from modlse_rs import fold
from modlse_rs._arrays import as_count

from ._checks import finite, within

Values = NDArray[np.float64]

SLOWEST = 64
"""In samples, the longest reset and the longest time constant."""
_MOST_IN_TRANSIT = 16
"""Of more folds than this between two samples, the earlier ones are taken as instant."""


@dataclass(frozen=True)
class FoldingCircuit:
    """It resets by `step` on reaching +-`level`. The rest are as in `simulate.modulo_adc`."""

    level: float
    step: float
    reset_time: float
    time_constant: float
    level_errors: Values
    down_step_error: float
    most_folds: float

    @staticmethod
    def checked(
        level: float,
        hysteresis: float,
        reset_time: float,
        time_constant: float,
        level_errors: ArrayLike | None,
        down_step_error: float,
        most_folds: int | None,
    ) -> FoldingCircuit:
        errors = finite([0.0] if level_errors is None else level_errors, "level_errors")
        if np.iscomplexobj(errors) or errors.ndim != 1 or len(errors) % 2 == 0:
            raise ValueError(
                "level_errors must be an odd number of real errors, for counts -K to K"
            )
        return FoldingCircuit(
            level,
            2 * level - within(hysteresis, "hysteresis", 0, level),
            within(reset_time, "reset_time", 0, SLOWEST),
            within(time_constant, "time_constant", 0, SLOWEST),
            errors,
            within(down_step_error, "down_step_error", -0.5, 1),
            math.inf if most_folds is None else as_count(most_folds, "most_folds"),
        )

    def scaled(self, factor: float) -> FoldingCircuit:
        return replace(self, level=self.level * factor, step=self.step * factor)

    def output(self, values: Values) -> Values:
        """For an input that moves in a straight line between these samples."""
        is_slow = self.reset_time or self.time_constant
        is_uneven = self.level_errors.any() or self.down_step_error or self.most_folds < math.inf
        if self.step == 2 * self.level and not (is_slow or is_uneven):
            return fold(values, self.level)
        counts = self._counts(values)
        falls = np.cumsum(np.maximum(-np.diff(counts, prepend=counts[:1]), 0))
        output = values - self._taken(counts) + self.down_step_error * self.step * falls
        return np.asarray(output + self._undone(values, counts) if is_slow else output)

    def _counts(self, values: Values) -> Values:
        least = np.floor((values - self.level) / self.step) + 1
        most = np.floor((values + self.level) / self.step)
        held = accumulate(
            zip(least.tolist(), most.tolist(), strict=True),
            lambda count, allowed: min(max(count, allowed[0]), allowed[1]),
            initial=0.0,
        )
        return np.clip(np.fromiter(held, np.float64)[1:], -self.most_folds, self.most_folds)

    def _taken(self, counts: Values) -> Values:
        reach = len(self.level_errors) // 2
        errors = np.interp(counts, np.arange(-reach, reach + 1), self.level_errors, left=0, right=0)
        return np.asarray(self.step * counts + errors)

    def _undone(self, values: Values, counts: Values) -> Values:
        """What the folds in transit have yet to take off each sample."""
        changes, undone = np.diff(counts, prepend=counts[:1]), np.zeros(len(values))
        # The pole has then let all but a billionth through.
        lags = range(math.ceil(self.reset_time + 21 * self.time_constant) + 1)
        for back in range(min(int(abs(changes).max(initial=0)), _MOST_IN_TRANSIT)):
            after = np.flatnonzero(abs(changes) > back)
            direction = np.sign(changes[after])
            old = counts[after] - direction * (back + 1)
            crossed = old * self.step + direction * self.level
            elapsed = (values[after] - crossed) / (values[after] - values[after - 1])
            size = self._taken(old + direction) - self._taken(old)
            size *= 1 + self.down_step_error * (direction < 0)
            for lag in lags:
                inside = after + lag < len(values)
                undone[after[inside] + lag] += (size * self._left(elapsed + lag))[inside]
        return undone

    def _left(self, times: Values) -> Values:
        """The share of a fold that is not done so long after it began."""
        ramp, pole = self.reset_time, self.time_constant
        if not ramp:
            return np.asarray(np.exp(-times / pole))
        left = np.clip(1 - times / ramp, 0, 1)
        if pole:
            lagging = np.exp(-np.maximum(times - ramp, 0) / pole) - np.exp(-times / pole)
            left += pole / ramp * lagging
        return np.asarray(left)
