"""`python -m modlse`, the same as the `modlse` command."""

import sys

from .cli import main

sys.exit(main())
