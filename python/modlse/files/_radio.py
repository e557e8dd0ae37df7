"""The rate and the centre frequency of an I/Q capture."""

import math
from collections.abc import Mapping
from typing import Any

_WINDOW_WIDTHS = {
    "blackharris": 1.9,
    "flattop2": 3.77,
    "hanning": 1.44,
    "hamming": 1.3,
    "rectangle": 0.89,
    "kaiserbessel": 2.23,
}
"""The resolution bandwidth of each of Tektronix's windows, in bins of the FFT."""


def centre_notes(centre: object) -> list[str]:
    if isinstance(centre, (int, float)) and 0 < abs(centre) < 1e30:
        return [f"frequencies are relative to the capture's centre, {centre / 1e6:.12g} MHz"]
    return []


def tektronix_iq(settings: Mapping[str, Any], rate: float | None) -> tuple[float | None, list[str]]:
    """The rate of the I/Q pairs and notes, from the `IQ_` settings and the `rate` of the time axis.

    A scope's time axis steps once for I and once for Q, and is less exact than its settings.
    """

    def number(key: str) -> float:
        try:
            return float(settings[f"IQ_{key}"])
        except (KeyError, ValueError):
            return math.nan

    notes = centre_notes(number("centerFrequency"))
    width = _WINDOW_WIDTHS.get(str(settings.get("IQ_windowType")).lower(), math.nan)
    for stated in number("sampleRate"), number("fftLength") * number("rbw") / width:
        if rate and any(math.isclose(stated * steps, rate, rel_tol=1e-3) for steps in (2, 1)):
            return float(f"{stated:.12e}"), notes
    return rate and rate / 2, [*notes, "the stated interval was taken as half that of an I/Q pair"]
