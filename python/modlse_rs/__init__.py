"""The numerical building blocks of modlse, from its Rust crate."""

from ._difference import difference, difference_adjoint, difference_matrix
from ._fold import fold, fold_counts
from ._native import __version__
from ._paper import HodFit, RcsFit, hod, hod_order, hod_unfold, rcs
from ._sparse import OmpFit, SblFit, coherence, dictionary, omp, sbl

__all__ = [
    "HodFit",
    "OmpFit",
    "RcsFit",
    "SblFit",
    "__version__",
    "coherence",
    "dictionary",
    "difference",
    "difference_adjoint",
    "difference_matrix",
    "fold",
    "fold_counts",
    "hod",
    "hod_order",
    "hod_unfold",
    "omp",
    "rcs",
    "sbl",
]
