"""A record before and after it is unfolded, with no lines fitted."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from modlse_rs._arrays import Samples

from .._display import coverage, frequency_unit, titled
from .._outline import Outline
from ..files._source import Source
from . import _canvas as canvas
from ._canvas import PathName

_DEPTH = 90.0
"""In decibels, what the spectrogram shows below its peak."""


def plot_outline(
    outline: Outline,
    stretches: NDArray[np.intp],
    threshold: float | None,
    source: Source,
    title: str,
    path: PathName,
) -> Figure:
    """Two rows for the whole record, and one for a close-up unless they show each sample well."""
    panels, whole = _Panels(stretches, threshold, source), range(outline.total)
    has_close_up = outline.total > 2 * len(outline.close)
    figure = canvas.new_figure(11, 8.5 if has_close_up else 5.5, path)
    grid = figure.add_gridspec(2 + has_close_up, 2)
    upper = figure.add_subplot(grid[0, :])
    lower = figure.add_subplot(grid[1, :], sharex=upper)
    if outline.is_short:
        panels.draw_samples(upper, outline.latest[0], whole, "Folded samples")
        panels.draw_samples(lower, outline.latest[1], whole, "Unfolded signal")
    else:
        panels.draw_runs(upper, outline)
        panels.draw_spectrogram(figure, lower, outline)
    canvas.add_key(upper)
    reliable = not len(canvas.outside(stretches, whole))
    if has_close_up:
        close, place = outline.close, "largest sample" if reliable else "first doubt"
        canvas.mark_close_up(upper, *panels.time(np.array([close.start, close.stop])))
        for column, name in enumerate(("Folded", "Unfolded")):
            axes = figure.add_subplot(grid[2, column])
            panels.draw_samples(
                axes, outline.close_samples[column], close, f"{name}, at the {place}"
            )
    sure = "" if reliable else coverage(stretches, outline.total)
    canvas.add_title(figure, title, reliable, sure, is_marked=len(stretches) > 0)
    canvas.save(figure, path)
    return figure


class _Panels:
    """Draws on an axis of time from the start of the file, and marks what is in doubt."""

    def __init__(
        self, stretches: NDArray[np.intp], threshold: float | None, source: Source
    ) -> None:
        self._stretches, self._threshold, self._source = stretches, threshold, source
        self._rate = source.rate or 1.0

    def time(self, samples: Samples) -> Samples:
        return np.asarray((self._source.span.start + samples) / self._rate)

    def draw_samples(self, axes: Axes, samples: Samples, span: range, title: str) -> None:
        times = self.time(np.array(span))
        for part, colour, name in canvas.parts(samples):
            axes.plot(times, part, ".-", color=colour, linewidth=0.5, markersize=2.5, label=name)
        self._finish(axes, span, title, self._source.unit or "")

    def draw_runs(self, axes: Axes, outline: Outline) -> None:
        times, (means, deviations) = self.time(outline.middles), outline.spread()
        for number, (_, colour, name) in enumerate(canvas.parts(outline.latest[1])):
            low, high = outline.lows[:, number], outline.highs[:, number]
            mean, deviation = means[:, number], deviations[:, number]
            inner = np.maximum(mean - deviation, low), np.minimum(mean + deviation, high)
            for ends, alpha, words in ((low, high), 0.3, "range"), (inner, 0.55, "mean ± rms"):
                label = f"{name or ''} {words}".strip()
                axes.fill_between(times, *ends, color=colour, alpha=alpha, lw=0.4, label=label)
        if self._threshold not in (None, math.inf):
            for level in np.array([-1, 1]) * self._threshold:
                axes.axhline(level, color="k", linestyle="--", linewidth=0.7, label="± threshold")
        self._finish(axes, range(outline.total), "Unfolded signal", self._source.unit or "")

    def draw_spectrogram(self, figure: Figure, axes: Axes, outline: Outline) -> None:
        sizes, (scale, hertz) = outline.spectra(), frequency_unit(self._rate, self._rate / 2)
        levels = canvas.decibels(sizes.T, (sizes.max() or 1.0) * 10 ** (-_DEPTH / 20))
        (start, stop), top = self.time(np.array([0, outline.total]) - 0.5), self._rate / 2 / scale
        image = axes.imshow(
            levels,
            extent=(start, stop, -top * np.iscomplexobj(outline.latest), top),
            origin="lower",
            aspect="auto",
            cmap="Blues",
            vmin=min(np.median(levels), levels.max() - 20),
        )
        bar = figure.colorbar(image, cax=axes.inset_axes((1.01, 0, 0.012, 1)))
        bar.ax.tick_params(labelsize=8)
        bar.set_label(canvas.level_label(self._source.unit), fontsize=9, **canvas.PLAIN)
        self._finish(axes, range(outline.total), "Its spectrogram", titled("frequency", hertz))

    def _finish(self, axes: Axes, span: range, title: str, y_label: str) -> None:
        canvas.mark_doubts(axes, self.time(canvas.outside(self._stretches, span) - 0.5))
        axes.set_xlim(*self.time(np.array([span.start, span.stop]) - 0.5))
        axes.xaxis.set_major_formatter("{x:.12g}")
        axes.locator_params("x", nbins=6)
        canvas.dress(axes, title, "time (s)" if self._source.rate else "sample", y_label)
