"""What `estimate` and `unfold` return."""

import math
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from modlse_rs import _native
from modlse_rs._arrays import Samples

from ._circuit import Circuit
from ._forks import NO_FORK
from ._notes import Note, as_notes
from ._room import require_room

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Shape = tuple[float, float, Samples, Samples, Samples]
"""The fields of the crate's `Envelope`. Pickles hold them, so their meaning is fixed."""

_Result = TypeVar("_Result", "Spectrum", "Unfolding")
_TRENDS = "decays", "decay_std", "chirps", "chirp_std"


def _none_yet() -> NDArray[np.float64]:
    return np.zeros(0)


def _no_places() -> NDArray[np.intp]:
    return np.zeros(0, np.intp)


def from_native(kind: type[_Result], fields: tuple[Any, ...]) -> _Result:
    """`kind(*fields)` for all of its fields, which a frozen class would slowly set one by one."""
    result = object.__new__(kind)
    vars(result).update(zip(kind.__match_args__, fields, strict=True))
    result.__post_init__()
    return result


def _complete(result: "Spectrum | Unfolding") -> None:
    """Gives a result that was made or stored with less the notes and stretches of a new one."""
    vars(result)["notes"] = as_notes(result.notes)
    if isinstance(result.circuit, tuple):
        vars(result)["circuit"] = Circuit(*result.circuit)
    if np.ndim(vars(result).get("stretches", ())) != 2:
        whole = np.array([[0, len(result.unfolded)]], np.intp)
        vars(result)["stretches"] = whole[: int(result.reliable)]


def _mended(result: "Spectrum | Unfolding") -> Samples:
    if result._mended is not None:
        return result._mended.copy()
    require_room(result.unfolded)
    return _native.filled(result.unfolded, result.glitches.tolist())


@dataclass(frozen=True, repr=False)
class Metrics:
    """A converter's figures, by the sine-fit definitions of IEEE 1241.

    A steady sine is fitted at the strongest line. All that it leaves, other tones and drift too, is
    noise and distortion. If a band was given, only what lies in it counts.
    """

    snr_db: float
    """The sine's power over that of all that is no harmonic."""
    sinad_db: float
    """Its power over that of all that it leaves."""
    sfdr_db: float
    """Its power over that of the largest spur, harmonic or not."""
    thd_db: float
    """The power of harmonics 2 to 10, wherever they alias to, over the sine's."""
    enob: float
    """The bits of an ideal converter of `full_scale` that leaves as much. It is defined for one
    sine, and is NaN if there are two like tones."""
    full_scale: float
    """The sine's own swing from peak to peak, as a folding converter has no range to refer to."""
    bits_gained: float
    """How many of those bits come from folding: `log2(full_scale / (2 * threshold))`, or else 0."""
    reliable: bool
    """Whether the fold counts behind the figures can be trusted."""
    left_out: int = 0
    """The samples that do not count: glitches, gaps, and those outside the stretch measured."""
    sinad_with_glitches_db: float = math.nan
    """`sinad_db` with the glitches counted too; NaN in figures that were stored without it."""
    imd3_db: float | None = None
    """For two like tones, the power of the larger product at `2 f1 - f2` or `2 f2 - f1`, over their
    mean power; NaN if neither product can be seen. None for one tone."""
    band: tuple[float, float] | None = None
    """The frequencies, in Hz, to which the figures keep; None for all."""

    def __repr__(self) -> str:
        with NO_FORK:
            from ._display import metrics_text

        return metrics_text(self)


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """The lines of one record, strongest first, with error bars and a verdict.

    Complex samples are `offset + sum(a * exp(2j * pi * f * m / rate))` and real ones are
    `offset + sum(abs(a) * cos(2 * pi * f * m / rate + angle(a)))`, for m = 0, 1, ...
    Where a line is not steady or the baseline drifts, that is the best steady description, and
    `envelopes`, `baseline` and `model` give the rest. From `estimate_channels`, the order is that
    of all the rows together.
    """

    frequencies: NDArray[np.float64]
    """In Hz, at the record's middle; in cycles a sample if no rate was given."""
    amplitudes: NDArray[np.complex128]
    """Mean size, and phase carried back to the first sample."""
    frequency_std: NDArray[np.float64]
    """Standard deviation of each frequency; zero on a grid."""
    amplitude_std: NDArray[np.float64]
    """Standard deviation of each size, `abs(amplitudes)`."""
    phase_std: NDArray[np.float64]
    """Standard deviation of each phase, in radians."""
    noise_std: float
    """Root mean square of what the lines leave; of both parts together for I/Q."""
    offset: float | complex
    """The baseline's mean, known only modulo `2 * threshold`."""
    threshold: float | None
    """Half the fold step, as measured if it differs from the one given; None if none was given
    and the samples were never folded."""
    rate: float
    samples: Samples
    """The folded samples that were given."""
    unfolded: Samples
    """The samples with their folds put back."""
    reliable: bool
    """Whether the fold counts can be trusted, as those of one continuous record."""
    notes: tuple[Note, ...]
    """What to know about this result; if it is not reliable, why, and what to change. Each is a
    `str` that also has a `code`, and the `sample` that it names or None."""
    glitches: NDArray[np.intp]
    """The samples that were left out of the fit, and those in transit."""
    jumps: NDArray[np.intp]
    """The first sample after each jump in time."""
    start: int = 0
    """Where this stretch starts in the record given to `estimate_segments`."""
    method: str = "auto"
    report: dict[str, Any] = field(default_factory=dict)
    """What a paper method's solver said: its order, iterations, start, status or gap; and how
    many of its fold counts the refit changed."""
    decays: NDArray[np.float64] = field(default_factory=_none_yet)
    """In 1/s: a line's size goes as `exp(-decay * t)`. Exactly 0 where none is needed."""
    decay_std: NDArray[np.float64] = field(default_factory=_none_yet)
    """Standard deviation of each decay; zero where there is none."""
    chirps: NDArray[np.float64] = field(default_factory=_none_yet)
    """In Hz/s, how fast each frequency rises. Exactly 0 where none is needed."""
    chirp_std: NDArray[np.float64] = field(default_factory=_none_yet)
    """Standard deviation of each chirp; zero where there is none."""
    _shapes: dict[int, _Shape] = field(default_factory=dict)
    """What multiplies the amplitude of each line that is not steady."""
    _drift: _Shape | None = None
    _noise_floor: tuple[NDArray[np.float64], NDArray[np.float64]] | None = None
    """Frequencies, and the rms of white noise as loud as the noise there; None if it is white."""
    risk: float = math.nan
    """The chance that any count is wrong; NaN in a result that was stored without it."""
    stretches: NDArray[np.intp] = field(default_factory=_no_places)
    """A row `(start, stop)` for each, in order. Inside one the counts are vouched for, up to a
    constant of its own. The result is `reliable` only if one covers the record."""
    _fitted: tuple[int, int] | None = None
    """The ends of the samples that the lines were fitted to, if that is known."""
    _band: tuple[float, float] | None = None
    """The band that was given, in radians a sample."""
    circuit: Circuit | None = None
    """What was learnt of the folding circuit, if it has a fault."""
    _mended: Samples | None = None

    def __post_init__(self) -> None:
        """Lines that are given, or were stored, with nothing more said of them are steady."""
        _complete(self)
        if len(self.decays) != len(self.frequencies):
            vars(self).update({name: np.zeros(len(self.frequencies)) for name in _TRENDS})
            vars(self)["_shapes"] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(dict.fromkeys(_TRENDS, _none_yet()), _shapes={})
        vars(self).update(state)
        self.__post_init__()

    @property
    def folded(self) -> Samples:
        """The `samples` that were given, by the name that an `Unfolding` has for them too."""
        return self.samples

    @property
    def counts(self) -> Samples:
        """Whole numbers, such that `unfolded = folded + 2 * threshold * counts`; 0 at a gap."""
        with np.errstate(invalid="ignore"):
            counts = np.round((self.unfolded - self.samples) / (2 * (self.threshold or math.inf)))
        return np.where(np.isfinite(counts), counts, 0) + 0.0

    def mended(self) -> Samples:
        """The unfolded samples, less the errors of the `circuit`, and with glitches and gaps of up
        to 32 samples filled in. With a circuit, the lines are those of this waveform."""
        return _mended(self)

    def envelopes(self) -> NDArray[np.complex128]:
        """A row for each line: what multiplies `exp(2j * pi * f * m / rate)` at each sample."""
        rows = np.repeat(self.amplitudes[:, None], len(self.unfolded), axis=1)
        for line, shape in self._shapes.items():
            rows[line] = _add(np.zeros_like(rows[line]), [(shape, self.amplitudes[line], 0.0)])
        return rows

    def baseline(self) -> Samples:
        """The offset and any drift, at each sample."""
        return _add(np.full(len(self.unfolded), self.offset, self.unfolded.dtype), self._drifts())

    def model(self) -> Samples:
        """The baseline and the lines with their envelopes, at each sample."""
        steady = (np.delete(x, list(self._shapes)) for x in (self.frequencies, self.amplitudes))
        frequencies, amplitudes = map(np.append, steady, (0, self.offset))
        real = not np.iscomplexobj(self.unfolded)
        values = _native.synthesize(frequencies, amplitudes, self.rate, len(self.unfolded), real)
        shaped = [
            (shape, self.amplitudes[line], self.frequencies[line] / self.rate)
            for line, shape in self._shapes.items()
        ]
        return _add(values, shaped + self._drifts())

    def metrics(self) -> Metrics:
        """SNR, SINAD, SFDR, THD and ENOB of the unfolded signal, about its strongest line.

        Glitches and gaps are left out. Where the lines are those of the longest stretch, so
        are the figures, and they keep to `band` if it was given. With no line it raises ValueError.
        """
        require_room(self.unfolded)
        lines = list(zip(self.frequencies / self.rate, abs(self.amplitudes), strict=True))
        fitted = self._fitted or (0, len(self.unfolded))
        places = self.glitches.tolist(), self.jumps.tolist(), fitted
        verdict = self.threshold, bool(self.reliable)
        figures = _native.metrics(self.unfolded, places, lines, self._band, *verdict)
        hertz = self.rate / math.tau
        return Metrics(*figures, self._band and (self._band[0] * hertz, self._band[1] * hertz))

    def _drifts(self) -> list[tuple[_Shape, complex, float]]:
        return [] if self._drift is None else [(self._drift, 1, 0.0)]

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the samples, the fit, the spectrum and the residual; save them if given a path."""
        # matplotlib goes on importing as it draws and saves.
        with NO_FORK:
            from .plots import plot_spectrum

            return plot_spectrum(self, path)

    def __repr__(self) -> str:
        with NO_FORK:
            from ._display import spectrum_text

        return spectrum_text(self)

    def _repr_html_(self) -> str:
        with NO_FORK:
            from ._display import spectrum_html

        return spectrum_html(self)


def _add(values: Samples, lines: list[tuple[_Shape, complex, float]]) -> Samples:
    """Each line is a shape, an amplitude, and cycles a sample."""
    parted = [(shape, (gain.real, gain.imag), cycles) for shape, gain, cycles in lines]
    return _native.add_shaped(values, parted) if lines else values


@dataclass(frozen=True, eq=False, repr=False)
class Unfolding:
    """A record with its folds put back: `samples = folded + 2 * threshold * counts`."""

    samples: Samples
    """Known up to one constant, a multiple of `2 * threshold`."""
    counts: Samples
    """Whole numbers, in the samples' type."""
    threshold: float | None
    """As in `Spectrum`."""
    reliable: bool
    """Whether the counts can be trusted."""
    notes: tuple[Note, ...]
    """As in `Spectrum`."""
    glitches: NDArray[np.intp]
    """The samples that fit no unfolding, and those in transit or clipped."""
    risk: float = math.nan
    """As in `Spectrum`."""
    stretches: NDArray[np.intp] = field(default_factory=_no_places)
    """As in `Spectrum`."""
    jumps: NDArray[np.intp] = field(default_factory=_no_places)
    """The first sample after each jump in time."""
    _folded: Samples | None = None
    circuit: Circuit | None = None
    """As in `Spectrum`."""
    _mended: Samples | None = None

    def __post_init__(self) -> None:
        _complete(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"jumps": _no_places()} | state)
        _complete(self)

    @property
    def unfolded(self) -> Samples:
        """The `samples`, by the name that a `Spectrum` has for them too."""
        return self.samples

    @property
    def folded(self) -> Samples:
        """The samples that were given."""
        if self._folded is None:
            return self.samples - 2 * (self.threshold or 0.0) * self.counts
        return self._folded

    def mended(self) -> Samples:
        """The unfolded samples, less the errors of the `circuit`, and with glitches and gaps of up
        to 32 samples filled in."""
        return _mended(self)

    def __repr__(self) -> str:
        with NO_FORK:
            from ._display import unfolding_text

        return unfolding_text(self)
