"""A progress bar that quick work never pays for."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from ._forks import NO_FORK

_QUIET_SECONDS = 1.0


@contextmanager
def progress_bar(title: str, total: int, wanted: bool | None) -> Iterator[Callable[[int], None]]:
    """Yields a function of the steps done. The bar is made only once it is due."""
    allowed = wanted or (wanted is None and sys.stderr is not None and sys.stderr.isatty())
    due = time.monotonic() + (0 if wanted else _QUIET_SECONDS)
    bars: list[Any] = []

    def show(done: int) -> None:
        if not allowed or time.monotonic() < due:
            return
        if not bars:
            # rich goes on importing as it first draws.
            with NO_FORK:
                from rich.console import Console
                from rich.progress import Progress

                bars.append(stack.enter_context(Progress(console=Console(stderr=True))))
                bars[0].add_task(title, total=total)
                bars[0].console.render_lines(bars[0])
        bars[0].update(bars[0].task_ids[0], completed=done)

    with ExitStack() as stack:
        yield show
        show(total)
