"""Finds the tones in a signal that a modulo ADC has folded."""

from modlse_rs import __version__, fold

from ._results import Spectrum, Unfolding

__all__ = [
    "Spectrum",
    "Unfolding",
    "__version__",
    "fold",
]
