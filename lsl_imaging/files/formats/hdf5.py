"""HDF5: MATLAB's v7.3 files, which store the axes in reverse, and plain ones, which do not."""

from functools import partial
from pathlib import PurePosixPath
from typing import Any, BinaryIO

import h5py
import numpy as np

from lsl_core.inputs import Array, InputError

from .variables import (
    NEVER_ZERO,
    Budget,
    Variable,
    Variables,
    compressed_columns,
    in_cells,
    not_numbers,
)

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_ARRAYS = {"", "double", "single", "logical", "char", "cell", "canonical empty", *_INTEGERS}
_COMPLEX = {("real", "imag"), ("re", "im"), ("r", "i")}  # names of the two parts
_ELSEWHERE = "a link that leads outside the file, or nowhere"
_MOST_LINKS = 16  # in a chain, as in HDF5 itself; a longer one is a loop


def variables(stream: BinaryIO, budget: Budget) -> Variables:
    """List the datasets, groups and attributes at the root of a file."""
    is_matlab = stream.read(6) == b"MATLAB"
    file = h5py.File(stream, "r")
    if any("OCTAVE_NEW_FORMAT" in getattr(_follow(file, name), "attrs", ()) for name in file):
        raise InputError(f"{budget.path}: Octave's -hdf5 format is not read; save with -v7")
    return _members(file, (), is_matlab, budget)


def _follow(item: Any, path: str, links: int = _MOST_LINKS) -> Any:
    """Return the object at a path, or None. It goes link by link, so as to open no other file."""
    for name in PurePosixPath(path).parts:
        if not isinstance(item, h5py.Group) or not links:
            return None
        link = h5py.HardLink() if name == "/" else item.get(name, getlink=True)
        if isinstance(link, h5py.SoftLink):
            item = _follow(item, link.path, links - 1)
        else:
            item = item[name] if isinstance(link, h5py.HardLink) else None
    return item


def _members(group: Any, outer: tuple[Any, ...], is_matlab: bool, budget: Budget) -> Variables:
    """List a group, without the links that lead back to it or to the `outer` groups around it."""
    found, outer = {}, (*outer, group)
    for name in () if is_matlab else group.attrs:
        found[name] = Variable(partial(_attribute, group, name))
    for name in group:
        if name.startswith("#"):  # where MATLAB keeps the content of cells and objects
            continue
        if (item := _follow(group, name)) is None:
            found[name] = Variable(partial(not_numbers, _ELSEWHERE), _unreachable)
        elif not _is_struct(item):
            found[name] = Variable(partial(_load, item, is_matlab, budget), partial(_cells, item))
        elif item not in outer:
            fields = partial(_members, item, outer, is_matlab, budget)
            found[name] = Variable(partial(not_numbers, "a struct"), fields)
    return found


def _is_struct(item: Any) -> bool:
    return isinstance(item, h5py.Group) and "MATLAB_sparse" not in item.attrs


def _unreachable() -> Variables:
    raise InputError(f"it is {_ELSEWHERE}")


def _cells(item: Any) -> Variables:
    """Refuse to look into a cell array whose first cell is a struct. Other arrays hide nothing."""
    is_cell = isinstance(item, h5py.Dataset) and item.size and h5py.check_ref_dtype(item.dtype)
    return in_cells() if is_cell and _is_struct(item.file[item[(0,) * item.ndim]]) else {}


def _attribute(group: Any, name: str, key: str) -> Array:
    return np.asarray(group.attrs[name])


def _load(item: Any, is_matlab: bool, budget: Budget, key: str) -> Array:
    kind = np.asarray(item.attrs.get("MATLAB_class", "")).astype(str).item()
    if kind not in _ARRAYS or "MATLAB_object_decode" in item.attrs:
        return not_numbers(f"a MATLAB {kind}", key)
    if "MATLAB_sparse" in item.attrs:
        starts, rows, values = (
            _values(item[part], budget, key) if part in item else np.empty(0, int)
            for part in ("jc", "ir", "data")
        )
        shape, count = (int(item.attrs["MATLAB_sparse"]), starts.size - 1), int(starts[-1])
        columns = compressed_columns(starts, count)
        return budget.dense(key, shape, rows[:count], columns, values[:count])
    if item.attrs.get("MATLAB_empty") or item.shape is None:
        return np.empty(0)
    values = _values(item, budget, key)
    if is_matlab or kind:
        values = values.T
    if h5py.check_ref_dtype(item.dtype):
        cells = [_load(item.file[cell], is_matlab, budget, key) for cell in values.flat]
        return budget.stacked(key, values.shape, cells)
    if kind == "char":
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in values])
    return values


def _values(dataset: Any, budget: Budget, key: str) -> Array:
    if dataset.external or dataset.is_virtual:
        return not_numbers(_ELSEWHERE, key)
    budget.admit(key, dataset.shape, dataset.dtype.itemsize)
    if h5py.check_string_dtype(dataset.dtype):
        return np.array(dataset.asstr()[()], str)
    values = np.asarray(dataset[()])
    if (parts := values.dtype.names) and tuple(map(str.lower, parts)) in _COMPLEX:
        values = values[parts[0]] + 1j * values[parts[1]]
    return _decoded(values, dataset, key) if values.dtype.kind in "iufc" else values


def _decoded(values: Array, dataset: Any, key: str) -> Array:
    """Apply netCDF's conventions: NaN for a declared fill value, then a scale and an offset."""
    attributes = dataset.attrs
    fills = [attributes[name] for name in ("_FillValue", "missing_value") if name in attributes]
    if key in NEVER_ZERO and not dataset.dtype.names and dataset.fillvalue:
        fills.append(dataset.fillvalue)  # HDF5's own, for entries that were never written
    for fill in map(np.asarray, fills):
        if fill.dtype.kind in "iufc":
            stored = fill.real.astype(values.real.dtype) if values.dtype.kind in "fc" else fill
            values = np.where(np.isin(values.real, stored), np.nan, values)
    if "scale_factor" in attributes or "add_offset" in attributes:
        scale, offset = attributes.get("scale_factor", 1), attributes.get("add_offset", 0)
        return values * np.asarray(scale, float) + offset
    return values
