"""How the commands report bad input: one line, and exit status 2."""

import errno
import os
import sys
from contextlib import suppress
from typing import TextIO

from ._wording import with_options

BAD_INPUT = 2
INPUT_ERRORS = (ValueError, TypeError, OSError, ImportError, MemoryError)


def describe(error: BaseException) -> str:
    """The cause of an error, on one line."""
    if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
        text = (
            "out of memory; take a part of the record with --count, or use modlse track or unfold"
        )
    elif isinstance(error, OSError) and error.strerror and error.filename:
        text = f"{error.filename}: {error.strerror}"
    else:
        text = str(error) or type(error).__name__
    return with_options(" ".join(text.split()))


def complain(message: str) -> None:
    """Write one line to standard error. If that fails, the exit status must still tell."""
    try:
        print(f"modlse: {message}", file=sys.stderr)
    except OSError:
        discard(sys.stderr)


def discard(stream: TextIO) -> None:
    """For a stream that cannot be written, which Python would flush once more on its way out."""
    with suppress(OSError), open(os.devnull, "wb") as null:
        os.dup2(null.fileno(), stream.fileno())
