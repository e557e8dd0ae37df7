"""Pictures of results. They need matplotlib: `pip install 'modlse[plot]'`."""

try:
    import matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("plots need matplotlib: pip install 'modlse[plot]'") from error

from ._record import plot_spectrum

__all__ = ["plot_spectrum"]
