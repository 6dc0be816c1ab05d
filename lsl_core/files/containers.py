"""Named arrays in and out of .npz and .mat files, safely."""

import math
import os
import zipfile
from collections.abc import Callable, Collection, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..basics.aliases import Array, PathLike
from ..basics.errors import InputError, require_memory
from ..basics.writing import replacing

Admit = Callable[[str, tuple[int, ...], int], None]

FORMAT_VERSION = 1
_HDF5 = b"\x89HDF\r\n\x1a\n"


def read_arrays(path: PathLike, keys: Collection[str], memory_limit: float) -> dict[str, Array]:
    """Read those of `keys` that a file holds. Its content, not its name, tells its format.

    Nothing is unpickled, and each array's size is checked before it is allocated.
    """
    total = 0

    def admit(key: str, shape: tuple[int, ...], itemsize: int) -> None:
        nonlocal total
        total += 2 * math.prod(shape) * max(itemsize, 8)  # as read, and in double precision
        require_memory(total, memory_limit, f"{key}: reading its shape {shape} from {path}")

    try:
        with open(path, "rb") as stream:
            head = stream.read(520)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if head.startswith(b"PK"):
        reader = _read_npz
    elif _HDF5 in (head[:8], head[512:]):
        reader = _read_hdf5
    elif head.startswith(b"MATLAB") or (head and Path(path).suffix.lower() == ".mat"):
        reader = _read_mat
    else:
        raise InputError(f"{path}: is empty, cut off, or neither a .npz nor a .mat file")
    try:
        arrays = reader(path, {*keys, "format_version"}, admit)
    except InputError:
        raise
    except Exception as error:  # each library has its own ways of failing on a damaged file
        raise InputError(f"{path}: the file is cut off or damaged ({error})") from error
    version = arrays.get("format_version", np.array(FORMAT_VERSION))
    if version.size == 1 and version.dtype.kind in "iuf" and version.item() > FORMAT_VERSION:
        raise InputError(
            f"format_version: {path} has {version.item():g}; upgrade lsl_core to read it"
        )
    return arrays


def _read_npz(path: PathLike, keys: set[str], admit: Admit) -> dict[str, Array]:
    arrays, npy = {}, np.lib.format
    with zipfile.ZipFile(path) as archive:
        for key in sorted(key for key in keys if f"{key}.npy" in archive.namelist()):
            with archive.open(f"{key}.npy") as stream:
                old = npy.read_magic(stream) == (1, 0)
                shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(
                    stream
                )
                if dtype.hasobject:
                    raise InputError(
                        f"{key}: holds Python objects, such as None, which are never unpickled; "
                        "save a numeric array or leave the key out"
                    )
                admit(key, shape, dtype.itemsize)
                stream.seek(0)
                arrays[key] = npy.read_array(stream, allow_pickle=False)
    return arrays


def _read_mat(path: PathLike, keys: set[str], admit: Admit) -> dict[str, Array]:
    from scipy.io import loadmat, whosmat  # slow to import

    with open(path, "rb") as stream:
        listed = [entry for entry in whosmat(stream) if entry[0] in keys]
        for key, shape, kind in listed:
            if kind in ("cell", "struct", "object", "sparse", "function", "opaque"):
                raise InputError(f"{key}: expected a full numeric array, got a MATLAB {kind}")
            admit(key, shape, 16)
        # A name that no variable has makes the reader go on to the end, and notice a cut.
        arrays = loadmat(stream, variable_names=[*(key for key, _, _ in listed), " "])
        if stream.tell() > os.fstat(stream.fileno()).st_size:
            raise EOFError("it ends inside a variable")
    return {key: arrays[key] for key, _, _ in listed}


def _read_hdf5(path: PathLike, keys: set[str], admit: Admit) -> dict[str, Array]:
    """Read MATLAB's v7.3 format, which stores the axes in reverse."""
    import h5py  # slow to import

    arrays = {}
    with h5py.File(path, "r") as file:
        for key in sorted(keys & set(file)):
            own = isinstance(file.get(key, getlink=True), h5py.HardLink)
            if (
                not own
                or not isinstance(item := file[key], h5py.Dataset)
                or item.external
                or item.is_virtual
            ):
                raise InputError(f"{key}: expected a full numeric array stored in the file itself")
            if item.attrs.get("MATLAB_class") in (b"char", "char"):
                raise InputError(f"{key}: expected numbers, got text")
            admit(key, item.shape[::-1], item.dtype.itemsize)
            values: Any = np.empty(0) if item.attrs.get("MATLAB_empty") else np.transpose(item)
            arrays[key] = values["real"] + 1j * values["imag"] if values.dtype.names else values
    return arrays


def write_arrays(path: PathLike, arrays: Mapping[str, Any]) -> None:
    """Write a .mat file if the name asks for one, else a .npz file, under exactly that name."""
    arrays = {"format_version": FORMAT_VERSION, **arrays}
    with replacing(path) as stream:
        if Path(path).suffix.lower() == ".mat":
            from scipy.io import savemat  # slow to import

            savemat(stream, arrays)
        else:
            np.savez(stream, **arrays)
