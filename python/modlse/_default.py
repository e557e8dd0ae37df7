"""The default estimator, and its last stages alone for the paper's methods."""

from collections.abc import Callable

from modlse_rs import _native
from modlse_rs._arrays import Samples, as_vector

from ._knowledge import Knowledge
from ._results import Spectrum, Unfolding, from_native
from ._room import require_room


def estimate(samples: Samples, known: Knowledge) -> Spectrum:
    """Find the fold counts, judge them, and fit lines."""
    require_room(samples)
    return from_native(Spectrum, _native.estimate(samples, known))


def unfold(
    samples: Samples, known: Knowledge, progress: Callable[[int], None] | None = None
) -> Unfolding:
    """Find the fold counts and judge them. `progress` is told now and then which sample is next."""
    require_room(samples)
    return from_native(Unfolding, _native.unfold(samples, known, progress))


def conclude(
    samples: Samples, guess: Samples, amplitudes: Samples | None, known: Knowledge
) -> Spectrum:
    """Round the counts against a paper method's `guess` of the signal, and judge them.

    Its `amplitudes` on the grid are reported as they are; without them, lines are fitted afresh.
    """
    require_room(samples)
    given = None if amplitudes is None else as_vector(amplitudes, "amplitudes")
    return from_native(Spectrum, _native.conclude(samples, as_vector(guess, "guess"), given, known))
