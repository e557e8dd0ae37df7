"""Finds the tones in a signal that a modulo ADC has folded."""

from modlse_rs import __version__, fold

from ._results import Spectrum, Unfolding
from .files import Capture, read

__all__ = [
    "Capture",
    "Spectrum",
    "Unfolding",
    "__version__",
    "fold",
    "read",
]
