"""Unfolds an opened file: whole if it fits, and otherwise as a stream."""

import math
from array import array
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from modlse_rs._arrays import Samples, as_vector

from .. import Unfolder, Unfolding, _default, unfold
from .._circuit import Circuit
from .._display import counted
from .._knowledge import knowledge, with_hints
from .._notes import Note, moved
from ..files._read import in_blocks, whole
from ..files._source import Source
from ._wording import counting_from

MOST_AT_ONCE = 1 << 24
"""The most samples that are unfolded as one record, which settles more than a stream can."""
BLOCK = 1 << 16
_CHECKED_BLOCKS = 64
"""A threshold that is given is only checked, which needs no pass over all of a long file."""
_MOST_GLITCHES = 1 << 16
_THRESHOLD_DOUBTS = "threshold_uncertain", "threshold_ties", "threshold_too_large"

Progress = Callable[[int], None]
Blocks = Iterator[tuple[Samples, Samples]]


class Unfolded:
    """One record, with the fields of an `Unfolding`. Places count from the first sample read.

    By itself it is the record as it came, with no stretches.
    """

    def __init__(self, path: str, source: Source) -> None:
        self._path, self._source = path, source
        self.threshold: float | None = None
        self.reliable, self.risk = False, math.nan
        self.notes: tuple[Note, ...] = ()
        self.glitches = self.jumps = np.zeros(0, np.intp)
        self.circuit: Circuit | None = None
        self._edges = array("q")
        """The start and the stop of each stretch in turn."""

    def blocks(self) -> Blocks:
        """Folded and unfolded samples, `BLOCK` at a time. The stretches of each are known once it
        is given, and the other fields once all are."""
        return ((block, block) for block in in_blocks(self._path, self._source, BLOCK))

    @property
    def stretches(self) -> NDArray[np.intp]:
        rows = np.array(self._edges, np.intp).reshape(-1, 2)
        return rows[rows[:, 0] < rows[:, 1]]

    def sure_until(self, start: int) -> int:
        """The end of the stretch that holds sample `start`; `start` itself if none does."""
        after = bisect_right(self._edges, start)
        return self._edges[after] if after % 2 else start


def unfolded(
    path: str, source: Source, known: dict[str, Any], most: int, show: Progress
) -> Unfolded:
    """As a stream past the `most` samples, or if memory is short."""
    if len(source.span) <= most:
        with suppress(MemoryError):
            return Whole(at_once(whole(path, source).samples, source.span.start, known, show))
    return Streamed(path, source, known, show)


def at_once(
    samples: Samples, first: int, known: dict[str, Any], show: Progress, **hints: Any
) -> Unfolding:
    """The `samples` begin at the `first` of their file. The `hints` are `events` and `counter`."""
    furthest = 0

    def reach(sample: int) -> None:
        """The search goes back and forth, and a bar should not."""
        nonlocal furthest
        show(furthest := max(furthest, sample))

    with counting_from(first):
        checked = knowledge(lines=None, grid=None, **known)
        checked = with_hints(checked, None, samples.shape, **hints)
        return _default.unfold(as_vector(samples), checked, reach)


class Whole(Unfolded):
    """Held in memory. Its samples are the mended ones if it is to `mend` them."""

    def __init__(self, found: Unfolding, mend: bool = False) -> None:
        self._folded, self.samples = found.folded, found.mended() if mend else found.samples
        self.circuit = found.circuit
        self.threshold, self.reliable, self.risk = found.threshold, found.reliable, found.risk
        self.notes, self.glitches, self.jumps = found.notes, found.glitches, found.jumps
        self._edges = array("q", found.stretches.ravel().tolist())

    def blocks(self) -> Blocks:
        for at in range(0, len(self.samples), BLOCK):
            yield self._folded[at : at + BLOCK], self.samples[at : at + BLOCK]


class Streamed(Unfolded):
    """Unfolded anew each time that its blocks are taken, from the threshold of the widest."""

    def __init__(self, path: str, source: Source, known: dict[str, Any], show: Progress) -> None:
        super().__init__(path, source)
        self._known = known
        most = None if known["threshold"] is None else _CHECKED_BLOCKS
        start, widest = _widest(islice(in_blocks(path, source, BLOCK), most), show)
        with counting_from(source.span.start + start):
            found = unfold(widest, **known)
        self.threshold, self._doubts = found.threshold, _doubts(found.notes)
        # Only if no threshold shows does "never folded" hold beyond that block.
        codes = "threshold_measured", "wrapped", *["never_folded"] * (found.threshold is None)
        self._remarks = [note for note in found.notes if note.code in codes]
        if known["threshold"] is None and not len(found.stretches):
            guess = Note("The threshold is a guess; give --threshold.", "threshold_uncertain")
            self._doubts = self._doubts or [moved(found.notes[0], start), guess]
        elif known["threshold"] is not None and self._doubts:
            # One block does not overrule the user; the stream will judge.
            self.threshold, self._doubts, self._remarks = known["threshold"], [], []
        self._first_threshold = self.threshold

    def blocks(self) -> Blocks:
        threshold, span = self._first_threshold or math.inf, self._source.span
        settings: dict[str, Any] = self._known | {"threshold": threshold}
        stream = Unfolder(**settings) if threshold < math.inf else None
        self._edges = array("q", [] if self._doubts else [0, 0])
        glitches: list[int] = []
        waiting: list[Samples] = []
        ready: Samples = np.zeros(0)
        taken = given = glitch_count = 0
        for block, _ in super().blocks():
            with counting_from(span.start + taken):
                output, losses = stream.push(block) if stream else block, []
            taken += len(block)
            if stream:
                output = np.concatenate([output, stream.flush()]) if taken == len(span) else output
                self.threshold, losses = stream.threshold, stream.take_losses()
                glitch_count += len(latest := stream.take_glitches())
                glitches += latest[: _MOST_GLITCHES - len(glitches)]
            given += len(output)
            self._extend(losses, given)
            # The output lags, and channels side by side need blocks of one length.
            waiting.append(block)
            ready = np.concatenate([ready, output])
            while waiting and len(ready) >= (count := len(waiting[0])):
                yield waiting.pop(0), ready[:count]
                ready = ready[count:]
        self.reliable = self.sure_until(0) == len(span)
        self.glitches = np.array(glitches, np.intp)
        self.notes = tuple(self._notes(glitch_count))

    def _extend(self, losses: list[tuple[int, int]], given: int) -> None:
        """Carries the stretches on to sample `given`, around the `losses`."""
        if edges := self._edges:
            for start, stop in losses:
                edges[-1] = start
                if edges[-2] == start:
                    del edges[-2:]
                edges.extend((stop, stop))
            edges[-1] = given

    def _notes(self, glitch_count: int) -> Iterator[Note]:
        yield from self._doubts
        if not (self.reliable or self._doubts):
            first = self.sure_until(0)
            yield Note(
                f"The stream was not locked at sample {first}. Outside its stretches the output "
                "is a best guess, and they may differ by whole folds. To learn why, or to settle "
                "more, unfold that part whole: with --start and --count, and no --stream.",
                "lost_lock",
                first,
            )
        if self.threshold == self._first_threshold:
            yield from self._remarks
        else:
            text = f"The threshold was measured as {self.threshold:.5g} on the way, and used since."
            yield Note(text, "threshold_measured")
        if glitch_count:
            first, number = int(self.glitches[0]), counted(glitch_count, "sample")
            text = f"The stream found no unfolding to fit {number}, first at sample {first}."
            yield Note(text, "glitches", first)
        yield Note("The file was unfolded as a stream.", "streamed")


def _doubts(notes: tuple[Note, ...]) -> list[Note]:
    """Those about the size of a fold, which no stretch escapes."""
    return [note for note in notes if note.code in _THRESHOLD_DOUBTS]


def _widest(blocks: Iterator[Samples], show: Progress) -> tuple[int, Samples]:
    """The block that is likeliest to show the threshold, after its place."""

    def width(placed: tuple[int, Samples]) -> float:
        """That of the bulk, which a wild sample does not move."""
        show(placed[0])
        parts = placed[1].view(np.float64)
        parts = parts[np.isfinite(parts)]
        return np.ptp(np.quantile(parts, [0.001, 0.999])) if len(parts) >= BLOCK / 64 else -1.0

    return max(((number * BLOCK, block) for number, block in enumerate(blocks)), key=width)
