"""From folded samples to lines."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from modlse_rs import _native

from . import _default
from ._forks import NO_FORK
from ._knowledge import MAX_RISK, Band, Counter, as_record, knowledge, with_hints
from ._notes import Note
from ._results import Spectrum, Unfolding, from_native
from ._room import require_room
from ._slips import naming_the_cure

_NO_EFFECT = "refit=False had no effect: it is for the methods hod, rcs and milp"


@naming_the_cure
def estimate(
    samples: ArrayLike,
    threshold: float | None = None,
    *,
    rate: float | None = None,
    method: str = "auto",
    lines: int | None = None,
    band: Band | None = None,
    grid: ArrayLike | None = None,
    refit: bool = True,
    order: int | None = None,
    effort: float = 1.0,
    nan_policy: str = "raise",
    max_risk: float = MAX_RISK,
    calibrated: bool = False,
    weights: ArrayLike | None = None,
    events: ArrayLike | None = None,
    counter: Counter | None = None,
    iq: bool = False,
    **solver: Any,
) -> Spectrum:
    """Find the tones in samples that a modulo ADC has folded into [-threshold, threshold).

    It recovers the fold counts, then fits as many lines as the samples support by least squares.
    When the noise nears half a fold, or there are too many strong tones for the rate, the counts
    cannot be found. That is no error: the result is not `reliable`, and its `notes` say why.

    Args:
        samples: One record, real or complex, of 16 samples or more.
        threshold: The ADC's nominal threshold, in the samples' units. It is corrected if the
            samples show another, and found from them if it is not given. `math.inf` says that
            they were never folded, so lines are fitted to them as they are.
        rate: Samples a second. Without it, frequencies are in cycles a sample.
        method: "auto", or the paper's "hod", "rcs" or "milp", which need a threshold and a grid.
        lines: How many lines to report, at most 256. The offset is not one.
        band: (low, high) in Hz, or the highest frequency. It guides the search, and only lines
            inside it are reported.
        grid: The only frequencies, in Hz, that lines may have. 0 stands for the offset.
        refit: False gives a paper method's own amplitudes instead of a fit to its fold counts.
        order: The order of HOD's differences.
        effort: How long to search a hard record; 1 is about a second. Easy ones end sooner.
        nan_policy: With "omit", samples that are NaN, infinite or masked are gaps, and have no
            weight. They stay so in `unfolded`.
        max_risk: The result is `reliable` if its `risk`, the chance of any wrong count, is less.
        calibrated: True says that the threshold is exact, so it is never measured.
        weights: One for each sample, whose noise has a variance in proportion to 1 / weight. Their
            scale does not matter, and 0 leaves a sample out. The paper's methods take none.
        events: For each sample, True if the circuit says that it folded since the one before.
        counter: `(low, bits)`: for each sample, the low bits of the circuit's fold counter, which
            rises with the signal; complex for I/Q. It needs a threshold. This and `events` are
            evidence, so a wrong entry does no great harm. The paper's methods take neither.
        iq: True says that the samples are I and Q, as the columns of an array of shape (N, 2).
        **solver: A paper method's own settings, such as the MILP's `time_limit` and `start`.

    Raises:
        ValueError, TypeError: For bad input, with its cause.
    """
    known = knowledge(threshold, rate, lines, band, grid, effort, nan_policy, max_risk, calibrated)
    record = as_record(samples, known, iq)
    known = with_hints(known, weights, record.shape, events, counter)
    if method != "auto":
        for name, given in (("weights", weights), ("events", events), ("counter bits", counter)):
            if given is not None:
                raise ValueError(f"{name} are for method 'auto' alone")
        # Imported here to keep `import modlse` quick.
        with NO_FORK:
            from .methods._run import estimate_by

        if order is not None:
            solver["order"] = order
        return estimate_by(method, record, known, refit, solver)
    if solver:
        raise TypeError(f"estimate takes no {next(iter(solver))!r} with method 'auto'")
    if order is not None:
        raise ValueError("order is for method 'hod' alone")
    found = _default.estimate(record, known)
    return found if refit else replace(found, notes=(*found.notes, Note(_NO_EFFECT)))


@naming_the_cure
def estimate_segments(
    samples: ArrayLike,
    threshold: float | None = None,
    *,
    rate: float | None = None,
    lines: int | None = None,
    band: Band | None = None,
    grid: ArrayLike | None = None,
    effort: float = 1.0,
    nan_policy: str = "raise",
    max_risk: float = MAX_RISK,
    calibrated: bool = False,
    weights: ArrayLike | None = None,
    events: ArrayLike | None = None,
    counter: Counter | None = None,
    iq: bool = False,
) -> list[Spectrum]:
    """Like `estimate`, with one result for each stretch between jumps in time or losses of lock.

    A result's `start` is where its stretch begins; its phases, `glitches` and `stretches` count
    from there. The places in its notes count from the start of the record.
    """
    known = knowledge(threshold, rate, lines, band, grid, effort, nan_policy, max_risk, calibrated)
    record = as_record(samples, known, iq)
    known = with_hints(known, weights, record.shape, events, counter)
    require_room(record)
    return [from_native(Spectrum, fields) for fields in _native.estimate_segments(record, known)]


@naming_the_cure
def unfold(
    samples: ArrayLike,
    threshold: float | None = None,
    *,
    rate: float | None = None,
    band: Band | None = None,
    effort: float = 1.0,
    nan_policy: str = "raise",
    max_risk: float = MAX_RISK,
    calibrated: bool = False,
    weights: ArrayLike | None = None,
    events: ArrayLike | None = None,
    counter: Counter | None = None,
    iq: bool = False,
) -> Unfolding:
    """Recover the fold counts of any signal that its own past predicts well, such as audio.

    The arguments are those of `estimate`. Where the part of the signal that cannot be predicted
    nears half a fold, it gives its best guess, and leaves those samples out of its `stretches`.
    """
    known = knowledge(threshold, rate, None, band, None, effort, nan_policy, max_risk, calibrated)
    record = as_record(samples, known, iq)
    known = with_hints(known, weights, record.shape, events, counter)
    return _default.unfold(record, known)
