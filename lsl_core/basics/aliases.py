"""Type names shared by all modules."""

import os
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]

PathLike = str | os.PathLike[str]

Medium = ArrayLike | Callable[..., Array]
"""A coefficient p: a number, values on nodes, or a function of the coordinates."""

Progress = Callable[[str], None]
"""A function, such as `print`, that is told of each long step."""


def silent(message: str) -> None:
    """Ignore a progress message."""
