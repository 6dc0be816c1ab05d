"""Run the command line as ``python -m lsl_core``."""

from .cli import main

raise SystemExit(main())
