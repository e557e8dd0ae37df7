"""Lines over time, or over the rows of an array."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure

from .._display import frequency_unit, titled
from .._history import Entry, History
from . import _canvas as canvas
from ._canvas import BLUE, RED, PathName

# Its yellow end is left off, which does not show on white.
_LEVEL_COLOURS = ListedColormap(colormaps["viridis"](np.linspace(0.8, 0, 128)))


def plot_history(
    history: History,
    path: PathName,
    name: str,
    across: str,
    unit: str | None = None,
    step: float = 1.0,
) -> Figure:
    """Every line by level, then the frequency and size of the strongest.

    `across` names x, on which the results are a `step` apart.
    """
    figure = canvas.new_figure(11, 8.5, path)
    every, frequency, size = figure.subplots(3, sharex=True, height_ratios=(2, 1, 1))
    entries = [entry for entry in history.entries if len(entry.frequencies)]
    # A wrong unfolding would set the scales, so it is drawn only when there is nothing else.
    shown = [entry for entry in entries if entry.reliable] or entries
    highest = max((float(abs(entry.frequencies).max()) for entry in shown), default=0.0)
    scale, hertz = frequency_unit(history.rate, highest)
    if shown:
        _draw_every_line(figure, every, shown, scale, unit)
        where = [entry.position for entry in shown]
        colour = BLUE if shown[0].reliable else RED
        frequency.plot(where, [e.frequencies[0] / scale for e in shown], ".", color=colour, ms=3)
        size.plot(where, [entry.sizes[0] for entry in shown], ".", color=colour, ms=3)
    doubtful = np.array([entry.position for entry in history.entries if not entry.reliable])
    for axes in every, frequency, size:
        axes.ticklabel_format(useOffset=False)
        canvas.mark_doubts(axes, doubtful[:, None] + [-step / 2, step / 2], "not reliable")
    thinned = f" (one result of each {history.stride})" if history.stride > 1 else ""
    canvas.dress(
        every,
        f"Lines{thinned}" if shown else "No lines were found",
        y_label=titled("frequency", hertz),
    )
    canvas.dress(frequency, "The strongest line", y_label=titled("frequency", hertz))
    canvas.dress(size, "", across, titled("amplitude", unit))
    canvas.add_key(every)
    verdict = f"{history.unreliable:,} of {history.count:,} results NOT RELIABLE"
    title = f"{name}: {verdict if history.unreliable else 'all results reliable'}"
    canvas.add_title(figure, title, reliable=not history.unreliable, is_marked=True)
    canvas.save(figure, path)
    return figure


def _draw_every_line(
    figure: Figure, axes: Axes, entries: list[Entry], scale: float, unit: str | None
) -> None:
    where = np.concatenate([np.full(len(entry.sizes), entry.position) for entry in entries])
    found = np.concatenate([entry.frequencies for entry in entries]) / scale
    sizes = np.concatenate([entry.sizes for entry in entries])
    order = np.argsort(sizes)
    levels = canvas.decibels(sizes[order], np.finfo(np.float64).tiny.item())
    dots = axes.scatter(
        where[order],
        found[order],
        s=9,
        c=levels,
        cmap=_LEVEL_COLOURS,
        linewidths=0,
        rasterized=True,
    )
    bar = figure.colorbar(dots, ax=axes, pad=0.01)
    bar.ax.tick_params(labelsize=8)
    bar.set_label(canvas.level_label(unit), fontsize=9, **canvas.PLAIN)
