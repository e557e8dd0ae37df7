"""The benchmarks behind `modlse bench`.

Each group is a module here with `rows(quick: bool) -> Iterator[Row]`. It times its work and a
baseline with `medians`, checks the answers, and yields their ratio beside its target.
"""

import os
import platform
from collections.abc import Iterator
from importlib import import_module

import numpy as np

from modlse_rs import __version__

from ._harness import Row, duration, medians

__all__ = ["GROUPS", "Row", "describe_machine", "duration", "measure", "medians"]

GROUPS = (
    "estimate",
    "scale",
    "hops",
    "changing",
    "batch",
    "channels",
    "stream",
    "phase",
    "files",
    "sparse",
    "milp",
    "startup",
)  # fmt: skip


def measure(group: str, quick: bool) -> Iterator[Row]:
    """The rows of one group, each as soon as it is measured."""
    try:
        yield from import_module(f"{__name__}.{group}").rows(quick)
    except ModuleNotFoundError as error:
        raise ImportError(
            f"this benchmark needs {error.name}: pip install scipy scikit-learn threadpoolctl"
        ) from error


def describe_machine() -> str:
    """What the figures were measured on."""
    return (
        f"modlse {__version__}, numpy {np.__version__}, Python {platform.python_version()}, "
        f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    )
