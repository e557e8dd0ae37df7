"""Unfolds a stream."""

import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from modlse_rs import _native
from modlse_rs._arrays import Samples, as_vector

from ._knowledge import MAX_RISK, Band, Knowledge, knowledge, with_gaps
from ._slips import naming_the_cure


class Unfolder:
    """Unfolds samples that arrive in chunks, in constant memory.

    The output does not depend on how the stream is cut. Through a doubt it gives its best guess,
    and then locks again by itself on the level of the signal's baseline; see `take_losses`. The
    arguments are those of `estimate`. The first chunk decides whether the stream is real or I/Q.

    It can be pickled at any point. The copy learns the signal again from the latest samples, so it
    gives the same counts wherever both are sure, but may guess otherwise.
    """

    @naming_the_cure
    def __init__(
        self,
        threshold: float,
        *,
        rate: float | None = None,
        band: Band | None = None,
        effort: float = 1.0,
        nan_policy: str = "raise",
        max_risk: float = MAX_RISK,
        calibrated: bool = False,
    ) -> None:
        self._known = knowledge(
            threshold, rate, None, band, None, effort, nan_policy, max_risk, calibrated
        )
        self._stream = _native.Stream(self._known, real=False)
        self._real: bool | None = None
        self._turn = threading.Lock()

    @property
    def delay(self) -> int:
        """The most samples that are ever held back."""
        return _native.Stream.DELAY

    @property
    def locked(self) -> bool:
        """Whether the latest samples given out were unfolded under lock."""
        with self._turn:
            return self._stream.is_locked()

    @property
    def threshold(self) -> float:
        """Half the fold step: the one given, unless the samples have shown another."""
        with self._turn:
            return self._stream.threshold()

    def push(self, chunk: ArrayLike) -> Samples:
        """Take in a chunk of any size, and give out the samples that are now decided.

        A chunk that is bad input is refused whole, and the stream is as it was. After Ctrl-C the
        chunk has been taken in, and the next call goes on with it.
        """
        samples = as_vector(with_gaps(chunk, self._known.omits_gaps), "chunk", narrow=True)
        real = samples.dtype.kind != "c"
        with self._turn:
            if not samples.size:
                return np.zeros(0, float if real else complex)
            if self._real not in (None, real):
                kind = "real" if self._real else "complex"
                raise TypeError(f"chunk must be {kind}, like those before it")
            before = self._stream, self._real
            if self._real is None:
                self._stream, self._real = _native.Stream(self._known, real), real
            try:
                return self._stream.push(samples)
            except ValueError:
                self._stream, self._real = before
                raise

    def flush(self) -> Samples:
        """Give out all that is held back. The stream may go on afterwards."""
        with self._turn:
            return np.zeros(0) if self._real is None else self._stream.flush()

    def take_losses(self) -> list[tuple[int, int]]:
        """The stretches `(start, stop)`, since the last call, whose counts cannot be trusted.

        Counts on the two sides of one are not surely related. One that is still growing comes in
        parts that touch.
        """
        with self._turn:
            return self._stream.take_losses()

    def take_glitches(self) -> list[int]:
        """The samples since the last call, outside the losses, that fit no unfolding."""
        with self._turn:
            return self._stream.take_glitches()

    def __getstate__(self) -> dict[str, Any]:
        with self._turn:
            stored = None if self._real is None else self._stream.stored()
            return {"known": self._known._asdict(), "stream": stored}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._known, self._turn = Knowledge(**state["known"]), threading.Lock()
        if (stored := state["stream"]) is None:
            self._stream, self._real = _native.Stream(self._known, real=False), None
        else:
            self._stream = _native.Stream.restored(self._known, stored)
            self._real = np.isrealobj(stored["samples"])
