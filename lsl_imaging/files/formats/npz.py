"""NumPy's .npz archives. Nothing is ever unpickled."""

import zipfile
from functools import partial
from typing import BinaryIO

import numpy as np

from lsl_core.inputs import Array, InputError

from .variables import Budget, Variable, Variables


def variables(stream: BinaryIO, budget: Budget) -> Variables:
    """List the arrays of an archive."""
    archive, npy = zipfile.ZipFile(stream), np.lib.format

    def header(name: str) -> tuple[tuple[int, ...], np.dtype]:
        with archive.open(f"{name}.npy") as member:
            is_old = npy.read_magic(member) == (1, 0)
            read = npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0
            shape, _, dtype = read(member)
        if dtype.hasobject:
            raise InputError(
                f"{name}: holds Python objects, such as None or a dict, which are never unpickled; "
                "save each numeric array under its own key, and leave an absent key out"
            )
        return shape, dtype

    def load(name: str, key: str) -> Array:
        shape, dtype = header(name)
        budget.admit(key, shape, dtype.itemsize)
        with archive.open(f"{name}.npy") as member:
            return npy.read_array(member, allow_pickle=False)

    def fields(name: str) -> Variables:
        header(name)  # a pickled dict has fields that we cannot list
        return {}

    names = [name.removesuffix(".npy") for name in archive.namelist() if name.endswith(".npy")]
    return {name: Variable(partial(load, name), partial(fields, name)) for name in names}
