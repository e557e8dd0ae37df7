"""Pictures of results. They need matplotlib, which the extra `plot` brings."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("plots need matplotlib: pip install matplotlib") from error

from ._circuit import plot_circuit
from ._record import plot_spectrum

__all__ = ["plot_circuit", "plot_spectrum"]
