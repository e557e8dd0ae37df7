"""Several results for one signal, each beside the true tones."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from .._display import titled
from .._results import Spectrum
from . import _canvas as canvas
from ._canvas import BLUE, PathName
from ._periodogram import Periodogram

_CYCLES_SHOWN = 2.5
_SPECTRUM_SHARE = 0.6


def plot_comparison(
    results: Mapping[str, Spectrum], tones: Mapping[float, float], path: PathName, unit: str
) -> Figure:
    """A row for each result of real samples: their start, and their spectrum around `tones`."""
    figure = canvas.new_figure(11, 2.3 * len(results), path)
    shares = (1 - _SPECTRUM_SHARE, _SPECTRUM_SHARE)
    rows = figure.subplots(len(results), 2, width_ratios=shares, squeeze=False)
    levels = 20 * np.log10(list(tones.values()))
    for (name, result), (wave, lines) in zip(results.items(), rows, strict=True):
        shown = result.unfolded[: round(_CYCLES_SHOWN * result.rate / min(tones))]
        wave.plot(1e3 * np.arange(len(shown)) / result.rate, shown, ".-", color=BLUE, lw=0.6, ms=3)
        canvas.dress(wave, name, "time (ms)", unit)
        periodogram = Periodogram(result, result.unfolded - result.model())
        band = 0.0, min(3 * max(tones), result.rate / 2)
        scale, hertz = periodogram.draw(lines, band, _SPECTRUM_SHARE, labels=False)
        lines.plot(np.array(list(tones)) / scale, levels, "ko", fillstyle="none", label="truth")
        lines.set_ylim(levels.min() - 50, levels.max() + 15)
        canvas.dress(lines, "", titled("frequency", hertz), canvas.level_label(unit))
    canvas.add_key(rows[0][1])
    canvas.save(figure, path)
    return figure
