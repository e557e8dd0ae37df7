"""Reads samples from the files that instruments and programs write, and writes them safely."""

from ._read import Capture, read, read_blocks
from ._write import whole_or_nothing, write_samples

__all__ = ["Capture", "read", "read_blocks", "whole_or_nothing", "write_samples"]
