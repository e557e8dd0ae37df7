"""Ends the command at Ctrl-C or SIGTERM, even in the middle of a long call into native code."""

import os
import signal
import socket
import threading
import time
from contextlib import suppress
from types import FrameType

from ..files._write import UNFINISHED
from ._errors import complain

# In seconds, how long the main thread has to unwind by itself.
_GRACE = 0.5
_WORDS = {"SIGINT": "interrupted", "SIGTERM": "terminated", "SIGHUP": "terminated"}
_said = threading.Lock()


class Stopped(KeyboardInterrupt):
    """By another signal than Ctrl-C's. Whatever lets that pass lets this pass too."""

    def __init__(self, number: int) -> None:
        super().__init__()
        self.number = number


def report(number: int) -> int:
    """Says once why the command ends, and returns the status that a shell gives for that signal."""
    if _said.acquire(blocking=False):
        complain(_WORDS[signal.Signals(number).name])
    return 128 + number


def forget() -> None:
    """For a caller that runs one command after another."""
    with suppress(RuntimeError):
        _said.release()


def watch() -> None:
    """Python runs a handler only between bytecodes, but writes to a socket at once."""
    if threading.current_thread() is not threading.main_thread():
        return
    for name in ("SIGTERM", "SIGHUP"):
        number = getattr(signal, name, None)
        if number is not None and signal.getsignal(number) == signal.SIG_DFL:
            signal.signal(number, _stop)
    # With no room for a thread or a socket, the handlers alone must do.
    with suppress(RuntimeError, OSError):
        pair = socket.socketpair()
        pair[1].setblocking(False)
        threading.Thread(target=_wait, args=pair, name="modlse-signals", daemon=True).start()
        signal.set_wakeup_fd(pair[1].fileno())


def _stop(number: int, _: FrameType | None) -> None:
    raise Stopped(number)


def _wait(reader: socket.socket, _kept_open: socket.socket) -> None:
    while signal.Signals(number := reader.recv(1)[0]).name not in _WORDS:
        pass
    time.sleep(_GRACE)
    for path in list(UNFINISHED):
        with suppress(OSError):
            path.unlink()
    os._exit(report(number))
