"""A circuit's faults: the response of a fold, and the errors of the levels."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from . import _canvas as canvas
from ._canvas import GREY, PathName

if TYPE_CHECKING:
    # A circuit calls this module, so the module needs it only as a type.
    from .._circuit import Circuit


def plot_circuit(circuit: Circuit, path: PathName | None = None) -> Figure:
    """Draw the response of a fold and the errors of the levels; save them if given a `path`."""
    figure = canvas.new_figure(11, 3.4, path)
    draw_circuit(figure.add_subplot(1, 2, 1), figure.add_subplot(1, 2, 2), circuit, None)
    if path is not None:
        canvas.save(figure, path)
    return figure


def draw_circuit(left: Axes, right: Axes, circuit: Circuit, rate: float | None) -> None:
    """With a `rate`, times are in samples."""
    times = circuit.response_times * (rate or 1)
    for part, colour, name in canvas.parts(circuit.response):
        left.plot(times, 100 * part, color=colour, label=name)
    if len(times):
        ends = min(times[0], 0), times[-1]
        left.plot([ends[0], 0, 0, ends[1]], [0, 0, 100, 100], "--", color=GREY, label="ideal")
    else:
        _say(left, "no fold was seen to take time")
    since = "samples" if rate else "time"
    canvas.dress(left, "Response of a fold", f"{since} since the signal crossed a level", "% done")
    step = float(np.real(circuit.step_up + circuit.step_down)) / 2
    parts = canvas.parts(100 * circuit.level_errors / step)
    for number, (part, colour, name) in enumerate(parts):
        places = circuit.levels + 0.8 * (number + 0.5) / len(parts) - 0.4
        right.bar(places, part, 0.8 / len(parts), color=colour, label=name)
    if len(circuit.levels):
        right.axhline(0, color=GREY, linewidth=0.8)
        right.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        _say(right, "the levels are even")
    canvas.dress(right, "Errors of the levels", "fold count", "% of a step")
    for axes, drawn in ((left, times), (right, circuit.levels)):
        if len(drawn):
            canvas.add_key(axes)


def _say(axes: Axes, text: str) -> None:
    axes.text(0.5, 0.5, text, color="0.4", ha="center", transform=axes.transAxes)
    axes.set(xticks=[], yticks=[])
