"""Refuses work that memory cannot hold. In the crate, a failed allocation would end the process."""

import mmap

from modlse_rs._arrays import Samples

_MOST_COPIES = 10
"""What the work on a record adds at most, in copies of it."""
_SMALL = 1 << 22
_PRIVATE = {"flags": mmap.MAP_PRIVATE} if hasattr(mmap, "MAP_PRIVATE") else {}


def require_room(samples: Samples, copies: int = _MOST_COPIES) -> None:
    if samples.nbytes >= _SMALL and not _is_granted(copies * samples.nbytes):
        raise MemoryError(
            f"out of memory: {samples.size:,} samples need up to {copies * samples.nbytes >> 20:,} "
            "MiB more; take a part of them, or unfold them as a stream with Unfolder"
        )


def _is_granted(size: int) -> bool:
    """Asks the system for the pages, and hands them back untouched. They are asked for as one map,
    since Linux weighs each map alone against its memory."""
    try:
        mmap.mmap(-1, size, **_PRIVATE).close()
    except (OSError, OverflowError):
        return False
    return True
