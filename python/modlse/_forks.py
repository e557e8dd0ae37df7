"""Keeps a fork from interrupting an import.

A child that is forked while another thread imports inherits that module half made and locked, and
hangs when it needs it. So every import inside a call holds `NO_FORK`, and a fork waits for it.
"""

# The last hook registered runs first. Ours must run before logging's takes a lock that imports use.
import logging  # noqa: F401
import os
import threading

NO_FORK = threading.RLock()

if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=NO_FORK.acquire, after_in_parent=NO_FORK.release, after_in_child=NO_FORK.release
    )
