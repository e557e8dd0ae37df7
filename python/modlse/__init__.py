"""Finds the tones in a signal that a modulo ADC has folded."""

from modlse_rs import __version__, fold

from . import design, simulate
from ._channels import combine, estimate_channels, unfold_channels
from ._circuit import Circuit
from ._estimate import estimate, estimate_segments, unfold
from ._many import estimate_many
from ._results import Spectrum, Unfolding
from ._stream import Unfolder
from ._unwrap import UnwrapWarning, unwrap
from .files import Capture, read

__all__ = [
    "Capture",
    "Circuit",
    "Spectrum",
    "Unfolder",
    "Unfolding",
    "UnwrapWarning",
    "__version__",
    "combine",
    "design",
    "estimate",
    "estimate_channels",
    "estimate_many",
    "estimate_segments",
    "fold",
    "read",
    "simulate",
    "unfold",
    "unfold_channels",
    "unwrap",
]
