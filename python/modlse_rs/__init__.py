"""The numerical building blocks of modlse, from its Rust crate."""

from ._fold import fold, fold_counts
from ._native import __version__

__all__ = [
    "__version__",
    "fold",
    "fold_counts",
]
