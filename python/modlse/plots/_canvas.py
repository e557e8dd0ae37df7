"""What all the pictures share: colours, plain text, long curves, and saving."""

import os
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from modlse_rs._arrays import Samples

from .._display import printable
from ..files import whole_or_nothing

PathName = str | os.PathLike[str]
Values = NDArray[np.float64]

SUFFIXES = (".png", ".svg", ".pdf")
BLUE, GREEN, ORANGE, RED, PURPLE, GREY = (
    "#2f6fb0",
    "#3aa58b",
    "#e8820c",
    "#d62728",
    "#8e44ad",
    "0.6",
)
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
"""For text from a file, in which a dollar sign is just that."""
MOST_POINTS = 2400
"""A longer curve is drawn as its envelope, which is all that a screen can show of it."""


def new_figure(width: float, height: float, path: PathName | None) -> Figure:
    """A figure for a file stays out of pyplot, which would need a display and keep it alive."""
    if path is not None:
        return Figure((width, height), layout="constrained")
    from matplotlib import pyplot

    return pyplot.figure(figsize=(width, height), layout="constrained")


def save(figure: Figure, path: PathName) -> None:
    """Write the picture whole, or not at all."""
    if Path(path).suffix.lower() not in SUFFIXES:
        raise ValueError(f"{path}: the name of a picture must end in {' or '.join(SUFFIXES)}")
    with whole_or_nothing(path) as partial, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(partial, dpi=110)


def add_title(
    figure: Figure, title: str, reliable: bool, below: str = "", is_marked: bool = False
) -> None:
    """An unreliable result turns the whole page red, to be seen even in a thumbnail; unless it
    `is_marked` where it is in doubt, and the rest is good."""
    text = f"{textwrap.fill(printable(title), 100)}\n{below}".rstrip()
    figure.suptitle(text, color="black" if reliable else RED, fontweight="bold", **PLAIN)
    if not (reliable or is_marked):
        figure.set_facecolor("#fdeeee")


def outside(stretches: NDArray[np.intp], span: range) -> NDArray[np.intp]:
    """The parts of `span` that no stretch holds. An empty one parts two that touch."""
    rows = np.r_[span.start - 1, stretches.ravel(), span.stop + 1].reshape(-1, 2)
    rows = rows[(rows[:, 0] < span.stop) & (rows[:, 1] > span.start)]
    return np.asarray(np.clip(rows, span.start, span.stop))


def mark_doubts(axes: Axes, doubts: Values, label: str = "in doubt") -> None:
    """Shades each row `(start, stop)`, in order. The edges keep the shortest in sight."""
    if not len(doubts):
        return
    # Those that a screen cannot tell apart are drawn as one.
    is_apart = doubts[1:, 0] - doubts[:-1, 1] > np.ptp(doubts) / MOST_POINTS
    starts, stops = doubts[np.r_[True, is_apart], 0], doubts[np.r_[is_apart, True], 1]
    axes.broken_barh(
        list(zip(starts, stops - starts, strict=True)),
        (0, 1),
        transform=axes.get_xaxis_transform(),
        facecolor=(RED, 0.2),
        edgecolor=(RED, 0.6),
        linewidth=0.8,
        label=label,
        zorder=3,
    )


def mark_close_up(axes: Axes, start: float, stop: float) -> None:
    axes.axvspan(start, stop, color=GREY, alpha=0.25, linewidth=1, zorder=0)


def dress(axes: Axes, title: str, x_label: str = "", y_label: str = "") -> None:
    """Give a panel its words and the common look."""
    axes.set_title(title, loc="left", fontsize=10, **PLAIN)
    axes.set_xlabel(x_label, fontsize=9, **PLAIN)
    axes.set_ylabel(y_label, fontsize=9, **PLAIN)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)


def add_key(axes: Axes) -> None:
    """A legend above the panel, where it hides nothing, with each label once."""
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    if entries:
        axes.legend(
            entries.values(),
            entries.keys(),
            loc="lower right",
            bbox_to_anchor=(1, 1),
            ncols=len(entries),
            borderaxespad=0,
            columnspacing=1,
            handlelength=1.4,
            fontsize=8,
            frameon=False,
        ).set_in_layout(False)


def parts(values: Samples) -> list[tuple[Values, str, str | None]]:
    """The curves that draw real or I/Q samples, each with its colour and its name."""
    if np.iscomplexobj(values):
        return [(values.real, BLUE, "I"), (values.imag, GREEN, "Q")]
    return [(values, BLUE, None)]


def envelope(values: Values, columns: int) -> tuple[Values, Values, Values]:
    """The middle index, the least and the greatest of each of `columns` runs of values."""
    edges = np.linspace(0, len(values), min(columns, len(values)) + 1).astype(np.intp)
    starts = edges[:-1]
    middles = (starts + edges[1:] - 1) / 2
    return middles, np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)


def level_label(unit: str | None) -> str:
    """The title of an axis in `decibels`."""
    return f"level (dB re 1 {unit})" if unit else "level (dB)"


def decibels(sizes: Values, least: float) -> Values:
    """Levels relative to an amplitude of 1, and no lower than that of `least`."""
    return np.asarray(20 * np.log10(np.maximum(sizes, least)))
