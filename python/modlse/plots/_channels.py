"""The amplitudes of shared lines, across the rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from .._channel_display import channels_headline, rms_sizes
from .._display import frequency_unit, printable, titled
from .._results import Spectrum
from . import _canvas as canvas
from ._canvas import GREY, RED, PathName, Values

# Red is kept for what is not reliable, and grey for the lines that are left out.
_COLOURS = [colormaps["tab10"](k) for k in (0, 1, 2, 4, 5, 6, 8, 9)]
_MOST_NAMED = 16
_SEEN = 3
"""In standard deviations, the size under which a line has no phase to draw."""


def plot_channels(
    spectra: Sequence[Spectrum],
    channels: Sequence[str],
    path: PathName,
    name: str,
    unit: str | None = None,
) -> Figure:
    """The lines by frequency, then the level and the phase of the strongest in each row."""
    figure = canvas.new_figure(11, 8.5, path)
    lines, levels, phases = figure.subplots(3, height_ratios=(2, 3, 3))
    levels.sharex(phases)
    rows, count = np.arange(1, len(spectra) + 1), len(spectra[0].frequencies)
    _draw_lines(lines, spectra, unit)
    for line, colour in zip(range(count), _COLOURS, strict=False):
        gains = np.array([spectrum.amplitudes[line] for spectrum in spectra])
        stds = np.array([spectrum.amplitude_std[line] for spectrum in spectra])
        is_seen = abs(gains) > _SEEN * stds
        sizes = np.where(is_seen, abs(gains), np.nan)
        low, high = (20 * np.log10(sizes + side * stds) for side in (-2, 2))
        levels.fill_between(rows, low, high, color=colour, alpha=0.2, linewidth=0)
        levels.plot(rows, 20 * np.log10(sizes), ".-", color=colour, label=f"line {line + 1}")
        phases.plot(rows[is_seen], _turning(gains, is_seen), ".-", color=colour)
    doubtful = rows[[not spectrum.reliable for spectrum in spectra]]
    for axes in levels, phases:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.ticklabel_format(axis="y", useOffset=False)
        if len(doubtful):
            style = {"color": RED, "alpha": 0.2, "zorder": 0, "label": "not reliable"}
            axes.bar(doubtful, 1, 1, transform=axes.get_xaxis_transform(), **style)
        if 0 < len(channels) <= _MOST_NAMED:
            axes.set_xticks(rows, map(printable, channels), **canvas.PLAIN)
    canvas.dress(levels, "In each row", y_label=canvas.level_label(unit))
    canvas.dress(phases, "", "channel" if channels else "row", "phase (rad), unwrapped")
    canvas.add_key(levels)
    canvas.add_title(figure, f"{name}: {channels_headline(spectra)}", reliable=not len(doubtful))
    canvas.save(figure, path)
    return figure


def _draw_lines(axes: Axes, spectra: Sequence[Spectrum], unit: str | None) -> None:
    first = spectra[0]
    scale, hertz = frequency_unit(first.rate, first.rate / 2)
    title = "The shared lines" if len(first.frequencies) else "No lines were found"
    if len(first.frequencies):
        levels = canvas.decibels(rms_sizes(spectra), np.finfo(np.float64).tiny.item())
        colours: list[Any] = [*_COLOURS, *[GREY] * len(levels)][: len(levels)]
        axes.vlines(first.frequencies / scale, levels.min() - 20, levels, colors=colours)
        axes.scatter(first.frequencies / scale, levels, s=18, color=colours)
    half = first.rate / 2 / scale
    axes.set_xlim(-half * np.iscomplexobj(first.samples), half)
    canvas.dress(axes, title, titled("frequency", hertz), f"rms {canvas.level_label(unit)}")


def _turning(gains: NDArray[np.complex128], is_seen: NDArray[np.bool_]) -> Values:
    """The phases that are seen, unwrapped about their mean turn from one row to the next."""
    seen = np.where(is_seen, gains, 0)
    ramp = np.angle(np.vdot(seen[:-1], seen[1:])) * np.flatnonzero(is_seen)
    return np.asarray(np.unwrap(np.angle(gains[is_seen]) - ramp) + ramp)
