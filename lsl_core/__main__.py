"""``python -m lsl_core``, which earlier releases offered, runs the ``lsl`` command."""

import signal
import sys
from importlib import import_module

from ._released import INTERRUPTS, note_interrupt

main = import_module("lsl_imaging.cli").main
if signal.getsignal(signal.SIGINT) is note_interrupt:
    signal.signal(signal.SIGINT, signal.default_int_handler)
if INTERRUPTS:
    print("lsl: interrupted", file=sys.stderr)
    raise SystemExit(130)
raise SystemExit(main())
