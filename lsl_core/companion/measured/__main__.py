"""``python -m lsl_core.companion.measured --out figures [--data DIR]``."""

import sys

from .command import main

sys.exit(main())
