"""What every reader offers: named variables that are loaded only on request."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from lsl_core.inputs import Array, InputError

from ...runtime.memory import require_memory
from ...runtime.writing import PathLike

NEVER_ZERO = ("F", "dF", "F0", "dF0")  # so what a sparse matrix omits was not measured


@dataclass(frozen=True)
class Variable:
    """An entry of a file.

    Attributes:
        load: returns its array, given the key that it is read as.
        fields: returns the variables inside it, or raises if it may have some that are hidden.
    """

    load: Callable[[str], Array]
    fields: Callable[[], "Variables"] = dict


Variables = dict[str, Variable]


def not_numbers(what: str, key: str) -> Array:
    """Refuse to load a variable that is something other than an array."""
    raise InputError(f"{key}: expected a numeric array, got {what}; convert it and save again")


def in_cells() -> Variables:
    """Refuse to list the fields of structs that lie in a cell array or in a struct array."""
    raise InputError("it holds structs inside an array; save each under a name of its own")


@dataclass
class Budget:
    """Makes the arrays of one file within `limit` gigabytes, and counts the bytes `spent`."""

    path: PathLike
    limit: float
    spent: float = 0

    def admit(self, key: str, shape: Sequence[int], itemsize: int = 8) -> None:
        """Refuse an array that does not fit, before it is allocated."""
        self.spent += 2 * math.prod(shape) * max(itemsize, 8)  # as read, and in double precision
        what = f"{key}: reading its shape {tuple(shape)} from {self.path}"
        require_memory(self.spent, self.limit, what)

    def stacked(self, key: str, shape: Sequence[int], cells: Sequence[Array]) -> Array:
        """Join the cells of a cell array, listed in C order. An empty cell is a gap, of NaN."""
        filled = [cell for cell in cells if cell.size]
        if not filled:
            return np.empty(0)
        if len({cell.squeeze().shape for cell in filled}) > 1:
            raise InputError(f"{key}: its cells differ in shape; pad them with NaN to one shape")
        inner = filled[0].shape
        self.admit(key, (len(cells), *inner), filled[0].itemsize)
        whole = [cell.reshape(inner) if cell.size else np.full(inner, np.nan) for cell in cells]
        return np.reshape(whole, (*(length for length in shape if length != 1), *inner))

    def dense(
        self, key: str, shape: Sequence[int], rows: Array, columns: Array, values: Array
    ) -> Array:
        """Return the full form of a sparse matrix."""
        self.admit(key, shape, values.itemsize)
        full = np.full(shape, np.nan if key in NEVER_ZERO else 0, np.result_type(values, float))
        full[rows, columns] = values
        return full


def compressed_columns(starts: Array, count: int) -> Array:
    """Return the column of each of `count` sparse entries, from where each column starts."""
    return np.searchsorted(starts, np.arange(count), side="right") - 1
