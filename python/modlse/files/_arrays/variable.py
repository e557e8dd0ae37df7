"""An array in a file, of which any part can be read."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from modlse_rs._arrays import Samples, as_numbers

Index = tuple[int | slice, ...]
NO_NUMBERS = "is no plain array of numbers; save its samples as one"
READ_WHOLE = "this format is read whole, so save the samples as .npy"


@dataclass(frozen=True)
class Variable:
    shape: tuple[int, ...]
    take: Callable[[Index], Samples]
    is_clock: bool = False
    """Whether its type is one of time, whatever its name. It is then given in seconds."""
    fault: str | None = None
    """Why it cannot be read, with the cure."""

    @classmethod
    def of(cls, values: Samples | float) -> "Variable":
        array = np.asarray(values)
        return cls(array.shape, array.__getitem__)

    @classmethod
    def unreadable(cls, fault: str, count: int = 0) -> "Variable":
        """An entry that may hold up to `count` samples, but cannot be read."""
        return replace(cls.of(0), shape=(count,), fault=fault)

    def squeezed(self) -> "Variable":
        def take(index: Index) -> Samples:
            given = iter(index)
            return as_numbers(self.take(tuple(0 if n == 1 else next(given) for n in self.shape)))

        return replace(self, shape=tuple(size for size in self.shape if size != 1), take=take)

    def transposed(self) -> "Variable":
        return Variable(self.shape[::-1], lambda index: as_numbers(self.take(index[::-1]).T))
