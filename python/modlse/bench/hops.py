"""A record full of hops: how the time and the memory of `unfold` grow."""

from collections.abc import Iterator
from functools import partial

from .. import fold, unfold
from .._changing import DWELL, hopping
from .._scenes import THRESHOLD
from ._harness import Row, duration, medians
from ._memory import CAN_MEASURE, added_bytes
from ._unwrap import share_right


def rows(quick: bool) -> Iterator[Row]:
    signals = [hopping(dwells * DWELL) for dwells in ((2, 4) if quick else (20, 200))]
    short, long = (fold(signal, THRESHOLD) for signal in signals)
    jobs = [partial(unfold, samples, THRESHOLD) for samples in (short, long)]
    before, after = medians(*jobs, repeats=1)
    yield Row(
        f"unfold, a hop every {DWELL} samples, {len(long):,} samples against {len(short):,}",
        f"{duration(after)} against {duration(before)}",
        after / before,
        "times the time",
        at_most=12,
        right=share_right(jobs[0]().samples, signals[0]) > 0.9,
    )
    if CAN_MEASURE:
        # Each thread makes plans of its own, whatever the length.
        fixed, added = (added_bytes(unfold, samples) for samples in (long[: len(long) // 5], long))
        more = 0.8 * long.nbytes
        yield Row(
            "unfold, the last four fifths of those: added peak memory, against the input",
            f"{added / 1e6:.1f} MB less {fixed / 1e6:.1f} MB against {more / 1e6:.1f} MB",
            (added - fixed) / more,
            "times the size",
            at_most=10,
        )
