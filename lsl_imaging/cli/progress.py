"""The command's output: a bar of progress on a terminal, and plain lines anywhere else."""

import os
import re
import sys
from typing import Any, TextIO

from ..runtime.messages import printable

_PERCENTAGE = re.compile(r"(.*): +(\d+) ?%")
_LINE_EVERY = 25  # per cent, so that a log stays short


def show(text: str, stream: TextIO | None) -> None:
    """Print lines with what the stream cannot show escaped. Work goes on if its reader has left."""
    if stream is None:  # it was closed before the command started
        return
    text, encoding = "\n".join(map(printable, text.split("\n"))), stream.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), file=stream, flush=True)
    except OSError:  # Python flushes the stream again as it exits, and that must not fail
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


class Reporter:
    """A `Progress` function for the command line.

    A message that ends in ": NN %" tells how far a long pass has come. Any other is a line.
    """

    def __init__(self) -> None:
        self._bar: Any = None
        self._task, self._percent = "", 0

    def __call__(self, message: str) -> None:
        """Show one message."""
        percentage = _PERCENTAGE.fullmatch(message)
        if not percentage:
            if self._bar is not None:
                self._bar.clear()  # the next percentage draws it again
            show(message, sys.stdout)
            return
        task, percent = percentage[1], int(percentage[2])
        is_new = task != self._task or percent < self._percent
        if is_new:
            self.close()
        if sys.stdout and sys.stdout.isatty():
            self._draw(task, percent)
        elif is_new or percent // _LINE_EVERY > self._percent // _LINE_EVERY:
            show(message, sys.stdout)
        self._task, self._percent = task, percent

    def close(self) -> None:
        """Take the bar off the screen."""
        if self._bar is not None:
            self._bar.close()
        self._bar = None

    def _draw(self, task: str, percent: int) -> None:
        if self._bar is None:
            from tqdm import tqdm  # slow to import

            shape = "{desc}: {percentage:3.0f} % |{bar}| {elapsed}"
            self._bar = tqdm(desc=task, total=100, file=sys.stdout, leave=False, bar_format=shape)
        self._bar.n = percent
        self._bar.refresh()
        if percent >= 100:
            self.close()
