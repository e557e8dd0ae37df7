"""Scopes' own binary files.

Each reader lists the file's traces, and `traces` picks one. `keysight` and `isf` parse their own
formats. The others go through RigolWFM (`library`), and `headers` adds what that leaves out.
"""

from .isf import is_isf, open_isf
from .keysight import is_keysight, open_keysight
from .library import may_be_a_scopes, open_scope, pair_of

__all__ = [
    "is_isf",
    "is_keysight",
    "may_be_a_scopes",
    "open_isf",
    "open_keysight",
    "open_scope",
    "pair_of",
]
