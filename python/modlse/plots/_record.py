"""One record from its folded samples to its lines, in four rows, and one for a circuit's faults."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from modlse_rs._arrays import Samples

from .._display import coverage, headline, printable, titled
from . import _canvas as canvas
from ._canvas import ORANGE, PLAIN, PURPLE, RED, PathName
from ._circuit import draw_circuit
from ._periodogram import Periodogram

if TYPE_CHECKING:
    # A result calls this module, so the module needs it only as a type.
    from .._results import Spectrum

_LONGEST_CLOSE_UP = 300
_MOST_MARKS = 2000
_MOST_NOTES = 4
_WHOLE_SHARE = 0.6
_TIME_UNITS = ((1.0, "s"), (1e-3, "ms"), (1e-6, "µs"), (1e-9, "ns"))


def plot_spectrum(spectrum: Spectrum, path: PathName | None = None) -> Figure:
    """Draw the folded samples, the unfolded signal with the fit, the spectrum and the residual.

    With a `path` (.png, .svg or .pdf) the picture is saved there. Without one the figure belongs
    to pyplot, so a notebook or `pyplot.show()` shows it.
    """
    return plot_stretches([spectrum], path)


def plot_stretches(
    stretches: Sequence[Spectrum],
    path: PathName | None,
    name: str = "",
    unit: str | None = None,
    folded: Samples | None = None,
    origin: int = 0,
) -> Figure:
    """The same for the stretches of one record. The spectrum shown is that of the longest.

    They may leave out some of the record's `folded` samples, which begin at `origin` in their file.
    """
    record = _Record(stretches, folded, origin)
    circuit = record.longest.circuit
    figure = canvas.new_figure(11, 11.7 if circuit else 9.5, path)
    grid = figure.add_gridspec(
        5 if circuit else 4, 2, width_ratios=(_WHOLE_SHARE, 1 - _WHOLE_SHARE)
    )
    close = record.close_up()
    for row, title, draw in (
        (0, "Folded samples", record.draw_folded),
        (1, "Mended signal" if circuit else "Unfolded signal", record.draw_unfolded),
        (3, record.residual_title(), record.draw_residual),
    ):
        whole = figure.add_subplot(grid[row, 0] if close else grid[row, :])
        draw(whole, record.span)
        canvas.dress(whole, title, record.mark_time(whole), unit or "")
        canvas.add_key(whole)
        if close:
            part = figure.add_subplot(grid[row, 1])
            draw(part, close)
            canvas.dress(part, "close-up", record.mark_time(part))
            canvas.mark_close_up(whole, record.time(close.start), record.time(close.stop))

    periodogram = Periodogram(record.longest, record.residual[_span(record.longest)])
    band = periodogram.close_band()
    whole = figure.add_subplot(grid[2, 0] if band else grid[2, :])
    _, hertz = periodogram.draw(whole, periodogram.band, 1.0, labels=not band)
    is_whole = len(range(*_fitted(record.longest))) == len(record.span)
    title = "Spectrum" if is_whole else "Spectrum of the longest stretch"
    canvas.dress(whole, title, titled("frequency", hertz), canvas.level_label(unit))
    canvas.add_key(whole)
    if band:
        part = figure.add_subplot(grid[2, 1])
        _, hertz = periodogram.draw(part, band, 1 - _WHOLE_SHARE, labels=True)
        canvas.dress(part, "close-up", titled("frequency", hertz))

    if circuit:
        left, right = (figure.add_subplot(grid[4, column]) for column in (0, 1))
        draw_circuit(left, right, circuit, record.rate)
    _add_verdict(figure, stretches, name, record)
    if path is not None:
        canvas.save(figure, path)
    return figure


class _Record:
    """The stretches on one axis of time; what none of them covers is NaN, which is not drawn."""

    def __init__(self, stretches: Sequence[Spectrum], folded: Samples | None, origin: int) -> None:
        self._stretches, self._origin = stretches, origin
        self.longest = max(stretches, key=lambda stretch: len(stretch.samples))
        self.rate = self.longest.rate
        if folded is None:
            self.span = range(stretches[0].start, _span(stretches[-1]).stop)
            self._folded = self._joined([stretch.samples for stretch in stretches])
        else:
            self.span, self._folded = range(len(folded)), _with_gaps(folded)
        self._unfolded = self._joined([s.mended() if s.circuit else s.unfolded for s in stretches])
        self._fit = self._joined([_where_fitted(s, s.model()) for s in stretches])
        self._baseline = self._joined([_where_fitted(s, s.baseline()) for s in stretches])
        self.residual = self._unfolded - self._fit
        self._glitches = np.concatenate([s.start + _lone_glitches(s) for s in stretches])
        meetings = [b.start for a, b in pairwise(stretches) if _span(a).stop == b.start]
        self._jumps = np.sort(np.concatenate([meetings, *(s.start + s.jumps for s in stretches)]))
        self.sure = np.concatenate([s.start + s.stretches for s in stretches])

    def time(self, samples: Any) -> Any:
        return (self._origin + samples) / self.rate

    def doubts(self, span: range) -> NDArray[np.intp]:
        """A jump between two stretches that touch has a mark of its own."""
        rows = canvas.outside(self.sure, span)
        return rows[(rows[:, 0] < rows[:, 1]) | ~np.isin(rows[:, 0], self._jumps)]

    def close_up(self) -> range | None:
        """A few cycles around the first trouble, if the whole record is too dense to read."""
        cycles = abs(self.longest.frequencies[:1]).sum() / self.rate
        size = int(np.clip(3 / cycles, 60, _LONGEST_CLOSE_UP)) if cycles else _LONGEST_CLOSE_UP
        if len(self.span) <= max(3 * size, 400):
            return None
        breaks = sorted([*self._jumps[:1], *self.doubts(self.span)[:1, 0]])
        start, stop = _fitted(self.longest)
        if len(self._stretches) == 1 and stop - start < len(self.longest.samples):
            # Only at an end of what was fitted is there a fit to see.
            breaks = [self.longest.start + (start or stop)]
        middle = int(next(iter([*breaks, *self._glitches[:1]]), 0))
        start = min(max(middle - size // 2, self.span.start), self.span.stop - size)
        return range(start, start + size)

    def mark_time(self, axes: Axes) -> str:
        """Write the ticks of a finished panel in a unit that suits them; return its label."""
        end = axes.get_xlim()[1]
        scale, unit = next((s, name) for s, name in _TIME_UNITS if end >= s or name == "ns")
        axes.xaxis.set_major_formatter(lambda time, _: f"{time / scale:.10g}")
        axes.locator_params("x", nbins=7)
        return "sample" if self.rate == 1 else f"time ({unit})"

    def residual_title(self) -> str:
        return "Residual, with glitches clipped" if len(self._glitches) else "Residual"

    def draw_folded(self, axes: Axes, span: range) -> None:
        rest = np.delete(self._folded, self._glitches).view(np.float64)
        low, high = np.nanmin(rest, initial=np.inf), np.nanmax(rest, initial=-np.inf)
        # A wild sample would flatten the rest.
        room = (high - low) / 2 if high > low else np.inf
        shown = self._folded.view(np.float64)
        shown = np.clip(shown, low - room, high + room) if room < np.inf else shown
        self._draw(
            axes, shown.view(self._folded.dtype), span, linewidth=0.5, marker=".", markersize=2.5
        )

    def draw_unfolded(self, axes: Axes, span: range) -> None:
        self._draw(axes, self._unfolded, span, linewidth=0, marker=".", markersize=4)
        for part, _, _ in canvas.parts(self._fit[span.start : span.stop]):
            if len(span) <= canvas.MOST_POINTS:
                where, curves = np.arange(len(span)) * 1.0, [part]
            else:
                where, *curves = canvas.envelope(part, _columns(span))
            for curve in curves:
                times = self.time(span.start + where)
                axes.plot(times, curve, color=ORANGE, linewidth=0.7, label="fit")
        # A baseline is smooth, so a few hundred points draw it.
        places = np.unique(np.linspace(span.start, span.stop - 1, 400).astype(int))
        for part, _, _ in canvas.parts(self._baseline[places]):
            axes.plot(self.time(places), part, "k--", linewidth=0.9, label="baseline")

    def draw_residual(self, axes: Axes, span: range) -> None:
        """Glitches are cut down to size, or they would flatten the rest."""
        rest = np.delete(self.residual, self._glitches).view(np.float64)
        limit = 1.3 * np.nanmax(abs(rest), initial=0) or np.inf
        shown = np.clip(self.residual.view(np.float64), -limit, limit).view(self.residual.dtype)
        self._draw(axes, shown, span, linewidth=0.6)

    def _draw(self, axes: Axes, values: Samples, span: range, **style: Any) -> None:
        for part, colour, name in canvas.parts(values[span.start : span.stop]):
            if len(span) <= canvas.MOST_POINTS:
                axes.plot(self.time(np.array(span)), part, color=colour, label=name, **style)
            else:
                where, low, high = canvas.envelope(part, _columns(span))
                times = self.time(span.start + where)
                axes.fill_between(times, low, high, color=colour, alpha=0.6, label=name)
        glitches = _some(self._glitches, span)
        if len(glitches):
            parts = np.array([part for part, _, _ in canvas.parts(values[glitches])])
            errors = np.array([abs(part) for part, _, _ in canvas.parts(self.residual[glitches])])
            heights = np.choose(errors.argmax(axis=0), parts)
            axes.plot(self.time(glitches), heights, "x", color=RED, label="glitch", zorder=4)
        jumps = _some(self._jumps, span)
        if len(jumps):
            style = {"colors": PURPLE, "linestyles": "dashed", "linewidths": 1, "label": "jump"}
            axes.vlines(self.time(jumps - 0.5), 0, 1, transform=axes.get_xaxis_transform(), **style)
        canvas.mark_doubts(axes, self.time(self.doubts(span) - 0.5))
        axes.set_xlim(self.time(span.start), self.time(span.stop - 1))

    def _joined(self, pieces: Sequence[Samples]) -> Samples:
        whole = np.full(self.span.stop, np.nan, pieces[0].dtype)
        for stretch, piece in zip(self._stretches, pieces, strict=True):
            whole[_span(stretch)] = piece
        return _with_gaps(whole)


def _with_gaps(values: Samples) -> Samples:
    """NaN, in both parts, for what is not finite."""
    gap = complex(np.nan, np.nan) if np.iscomplexobj(values) else np.nan
    return np.where(np.isfinite(values), values, gap)


def _lone_glitches(stretch: Spectrum) -> NDArray[np.intp]:
    """Those that the circuit does not explain."""
    circuit = stretch.circuit
    known = np.r_[circuit.in_transit, circuit.clipped] if circuit else []
    return stretch.glitches[~np.isin(stretch.glitches, known)]


def _fitted(stretch: Spectrum) -> tuple[int, int]:
    return stretch._fitted or (0, len(stretch.samples))


def _where_fitted(stretch: Spectrum, values: Samples) -> Samples:
    """The lines say nothing of the samples that they were not fitted to."""
    start, stop = _fitted(stretch)
    values[:start] = values[stop:] = np.nan
    return values


def _span(stretch: Spectrum) -> slice:
    return slice(stretch.start, stretch.start + len(stretch.samples))


def _columns(span: range) -> int:
    return min(len(span) // 8, 600)


def _some(indices: Samples, span: range) -> Samples:
    inside = indices[(span.start <= indices) & (indices < span.stop)]
    return inside[:: len(inside) // _MOST_MARKS + 1]


def _add_verdict(figure: Figure, stretches: Sequence[Spectrum], name: str, record: _Record) -> None:
    doubtful = sum(not stretch.reliable for stretch in stretches)
    if len(stretches) == 1:
        title = headline(stretches[0])
    else:
        verdict = f"{doubtful} NOT RELIABLE" if doubtful else "all reliable"
        title = f"{len(stretches)} segments, {verdict}"
    is_partly_sure = len(record.sure) and len(record.doubts(record.span))
    sure = coverage(record.sure, len(record.span)) if is_partly_sure else ""
    canvas.add_title(figure, f"{name}: {title}" if name else title, not doubtful, sure)
    worst_first = sorted(stretches, key=lambda stretch: stretch.reliable)
    notes = list(dict.fromkeys(note for stretch in worst_first for note in stretch.notes))
    if notes:
        text = "\n".join(textwrap.fill(printable(note), 160) for note in notes[:_MOST_NOTES])
        figure.supxlabel(text, x=0.01, ha="left", fontsize=8.5, **PLAIN)
