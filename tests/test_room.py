"""Work that memory cannot hold is refused before it starts."""

import os
from pathlib import Path

import numpy as np
import pytest

from modlse._room import require_room

OVERCOMMIT = Path("/proc/sys/vm/overcommit_memory")


@pytest.mark.skipif(
    not OVERCOMMIT.exists() or OVERCOMMIT.read_text().strip() == "1",
    reason="the system grants any amount of memory",
)
def test_copies_that_fit_one_by_one_but_not_together_are_refused():
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    require_room(np.zeros(1 << 20))
    with pytest.raises(MemoryError, match="as a stream"):
        require_room(np.broadcast_to(0.0, memory // 16), 40)
