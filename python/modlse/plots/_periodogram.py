"""The panel that shows a spectrum in decibels, with its lines labelled."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from modlse_rs._arrays import Samples

from .._display import frequency_unit
from ._canvas import BLUE, GREY, MOST_POINTS, ORANGE, Values, decibels, envelope

if TYPE_CHECKING:
    from .._results import Spectrum

_MOST_LABELS = 12
_HEADROOM = 1.3
_DEEPEST = 160.0
"""Decibels shown below the strongest peak; further down there is only round-off."""
_KAISER_BETA = 14.0
"""Side lobes 105 dB down, since a folding ADC is bought to see weak tones beside strong ones."""


class Periodogram:
    """The windowed spectra of a record and of its residual; a tone peaks at its amplitude."""

    def __init__(self, spectrum: Spectrum, residual: Samples) -> None:
        self._spectrum = spectrum
        # Samples that the lines were not fitted to would only blur them.
        fitted = slice(*spectrum._fitted or (0, len(residual)))
        self._count = count = len(residual[fitted])
        # A power of two is quick at any length, and padding smooths a short record's curve.
        size = 1 << (max(count, min(8 * count, 1 << 16)) - 1).bit_length()
        knots = min(count, 4097)
        window = np.interp(
            np.linspace(0, 1, count), np.linspace(0, 1, knots), np.kaiser(knots, _KAISER_BETA)
        )
        window /= window.sum()
        # The fit stands in for what was left out.
        kept = np.where(np.isfinite(residual), residual, 0)
        kept[spectrum.glitches] = 0
        signal = spectrum.model() - spectrum.offset + kept
        self._signal, self._residual = (
            _magnitudes(x[fitted] * window, size) for x in (signal, kept)
        )
        self._step = spectrum.rate / size
        self._noise_gain = np.linalg.norm(window) * (1 if np.iscomplexobj(residual) else 2)
        self.band = (-spectrum.rate / 2 if np.iscomplexobj(residual) else 0.0, spectrum.rate / 2)

    def _noise_floor(self) -> tuple[Values, Values]:
        """Frequencies, and the rms that the fitted noise has there in these spectra."""
        white = np.array(self.band), np.full(2, self._spectrum.noise_std)
        where, levels = self._spectrum._noise_floor or white
        return where, levels * self._noise_gain

    def close_band(self) -> tuple[float, float] | None:
        """The part of the band that holds the strong lines, if that is a small part."""
        found = self._spectrum.frequencies[:_MOST_LABELS]
        if not len(found):
            return None
        margin = 0.15 * np.ptp(found) + 12 * self._spectrum.rate / self._count
        low = max(float(found.min() - margin), self.band[0])
        high = min(float(found.max() + margin), self.band[1])
        return (low, high) if high - low < (self.band[1] - self.band[0]) / 3 else None

    def draw(
        self, axes: Axes, band: tuple[float, float], share: float, labels: bool
    ) -> tuple[float, str]:
        """Draw `band` on a panel that has `share` of the page's width; return its x unit."""
        scale, unit = frequency_unit(self._spectrum.rate, max(abs(band[0]), abs(band[1])))
        first, last = (round((edge - self.band[0]) / self._step) for edge in band)
        sizes = np.abs(self._spectrum.amplitudes)
        peak = max(self._signal.max(), sizes.max(initial=0)) or 1.0
        least = peak * 10 ** (-_DEEPEST / 20)
        for values, colour, name in (
            (self._signal, BLUE, "signal"),
            (self._residual, GREY, "residual"),
        ):
            bins, _, tops = envelope(values[first : last + 1], MOST_POINTS)
            where = (self.band[0] + (first + bins) * self._step) / scale
            axes.plot(where, decibels(tops, least), color=colour, linewidth=0.8, label=name)
        where, noise = self._noise_floor()
        axes.plot(where / scale, decibels(noise, least), "k--", linewidth=0.9, label="noise floor")
        floor = min(float(np.median(self._residual)), sizes.min(initial=peak))
        bottom, top = decibels(np.array([floor, peak]), least)
        bottom -= 12
        axes.set(xlim=(band[0] / scale, band[1] / scale), ylim=(bottom, top + (top - bottom) / 5))
        found, levels = self._spectrum.frequencies / scale, decibels(sizes, least)
        axes.plot(found, levels, "o", color=ORANGE, markersize=4, label="lines")
        if labels:
            figures = 5 if band[1] - band[0] > 1e-3 * abs(band[1]) else 8
            _label_peaks(axes, found, levels, [f"{f:.{figures}g}" for f in found], share)
        return scale, unit


def _label_peaks(axes: Axes, x: Values, y: Values, texts: Sequence[str], share: float) -> None:
    """Write above the strongest points; upright, if more of the labels then find room."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    across, up = (x - left) / (right - left), (y - bottom) / (top - bottom)
    widths = [0.007 * (len(text) + 1) / share for text in texts]
    places = _room_for(across, up, widths, height=0.1)
    upright = _room_for(across, up / _HEADROOM, [0.013 / share] * len(texts), height=0.35)
    rotation = 90 if len(upright) > len(places) else 0
    if rotation:
        places = upright
        axes.set_ylim(bottom, bottom + _HEADROOM * (top - bottom))
    box = {"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5}
    style: dict[str, Any] = {"ha": "center", "va": "bottom", "fontsize": 8, "bbox": box}
    for line, (u, v) in places.items():
        label = axes.text(u, v + 0.03, texts[line], transform=axes.transAxes, **style)
        label.set(rotation=rotation, in_layout=False)


def _room_for(
    across: Values, up: Values, widths: Sequence[float], height: float
) -> dict[int, tuple[float, float]]:
    """Where each label goes, in shares of the panel, unless an earlier one is in the way."""
    places: dict[int, tuple[float, float]] = {}
    for line in np.flatnonzero((across >= 0) & (across <= 1))[:_MOST_LABELS].tolist():
        u = float(np.clip(across[line], widths[line] / 2, 1 - widths[line] / 2))
        if not any(
            abs(u - a) < (widths[line] + widths[other]) / 2 and abs(up[line] - b) < height
            for other, (a, b) in places.items()
        ):
            places[line] = u, float(up[line])
    return places


def _magnitudes(values: Samples, size: int) -> Values:
    if np.iscomplexobj(values):
        return np.asarray(np.fft.fftshift(abs(np.fft.fft(values, size))))
    return np.asarray(2 * abs(np.fft.rfft(values, size)))
