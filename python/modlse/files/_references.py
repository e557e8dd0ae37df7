"""The other files that an input refers to. They are part of it, so no output may replace them."""

from contextlib import suppress
from pathlib import Path

from . import _arrays, _scopes, _sigmf


def referred_files(path: Path) -> list[Path]:
    """As far as they can be told: what is wrong with the input is for its reader to report."""
    if not path.is_file():
        return []
    with suppress(OSError, ValueError, ImportError):
        if path.suffix.lower() in _sigmf.SUFFIXES:
            return _sigmf.recording_files(path)
        if _arrays.is_hdf5(path):
            return _arrays.hdf5_references(path)
    return _scopes.pair_of(path)
