"""What `estimate` and `unfold` return."""

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from modlse_rs import _native
from modlse_rs._arrays import Samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Spectrum:
    """The lines of one record, strongest first, with error bars and a verdict.

    Complex samples are `offset + sum(a * exp(2j * pi * f * m / rate))` and real ones are
    `offset + sum(abs(a) * cos(2 * pi * f * m / rate + angle(a)))`, for m = 0, 1, ...
    """

    frequencies: NDArray[np.float64]
    """In Hz; in cycles a sample if no rate was given."""
    amplitudes: NDArray[np.complex128]
    """Size, and phase at the first sample."""
    frequency_std: NDArray[np.float64]
    """Standard deviation of each frequency; zero on a grid."""
    amplitude_std: NDArray[np.float64]
    """Standard deviation of each size, `abs(amplitudes)`."""
    phase_std: NDArray[np.float64]
    """Standard deviation of each phase, in radians."""
    noise_std: float
    """Root mean square of what the lines leave; of both parts together for I/Q."""
    offset: float | complex
    """The constant term, known only modulo `2 * threshold`."""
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
    notes: tuple[str, ...]
    """What to know about this result; if it is not reliable, why, and what to change."""
    glitches: NDArray[np.intp]
    """The samples that were left out of the fit."""
    jumps: NDArray[np.intp]
    """The first sample after each jump in time."""
    start: int = 0
    """Where this stretch starts in the record given to `estimate_segments`."""
    method: str = "auto"
    report: dict[str, Any] = field(default_factory=dict)
    """What a paper method's solver said: its order, iterations, start, status or gap."""

    def model(self) -> Samples:
        """The offset and the lines, at every sample of the record."""
        tones = np.append(self.frequencies, 0), np.append(self.amplitudes, self.offset)
        real = not np.iscomplexobj(self.unfolded)
        return _native.synthesize(*tones, self.rate, len(self.unfolded), real)

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw the samples, the fit, the spectrum and the residual; save them if given a path."""
        from .plots import plot_spectrum

        return plot_spectrum(self, path)

    def __repr__(self) -> str:
        from ._display import spectrum_text

        return spectrum_text(self)

    def _repr_html_(self) -> str:
        from ._display import spectrum_html

        return spectrum_html(self)


@dataclass(frozen=True, eq=False)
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
    notes: tuple[str, ...]
    glitches: NDArray[np.intp]
    """The samples that fit no unfolding."""
