"""MATLAB's formats up to v7.

SciPy decodes the variables. From v5 on they are listed here, since SciPy's listing fails on any
object (a string, a table, a date), and tells neither the size of a struct nor whether it is whole.
"""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from typing import Any, BinaryIO

import numpy as np
from scipy import sparse
from scipy.io import loadmat, whosmat
from scipy.io.matlab import MatlabFunction, MatlabObject, MatlabOpaque

from lsl_core.inputs import Array

from .variables import Budget, Variable, Variables, compressed_columns, in_cells, not_numbers

_HEADER, _TAG = 128, 8  # bytes
_PEEK = 4096  # bytes, enough for the class, shape and name of a variable
_MATRIX, _COMPRESSED = 14, 15  # the codes of elements
_NUMBER_CODES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}
_CELL, _STRUCT, _SPARSE, _OPAQUE = 1, 2, 5, 17  # the classes of matrices
_OBJECTS = (3, 16, _OPAQUE)  # those of old objects, function handles and new objects
_COMPLEX_FLAG = 0x800
_OBJECT = "a MATLAB object, such as a table or a string"


def variables_v4(stream: BinaryIO, budget: Budget) -> Variables:
    """List the variables of a file of format v4, which has only matrices and text."""

    def load(name: str, shape: tuple[int, ...], key: str) -> Array:
        budget.admit(key, shape, 16)
        return _array(loadmat(stream, variable_names=[name])[name], budget, key)

    listed = whosmat(stream)
    if stream.tell() > stream.seek(0, io.SEEK_END):
        raise EOFError("it ends inside a variable")
    return {name: Variable(partial(load, name, shape)) for name, shape, _ in listed}


def variables(stream: BinaryIO, budget: Budget) -> Variables:
    """List the variables of a file of format v5, v6 or v7."""
    header = stream.read(_HEADER)
    order = {b"IM": "<", b"MI": ">"}[header[-2:]]

    def variable(start: int, head: bytes) -> tuple[str, Variable]:
        code, size = struct.unpack_from(f"{order}II", head)
        if code != _MATRIX:
            raise ValueError(f"no variable at byte {start}")
        parts = (part for _, part in _elements(memoryview(head)[_TAG:], order))
        kind = _class(next(parts), order)
        shape = () if kind == _OPAQUE else _shape(next(parts), order)
        name = bytes(next(parts)).decode("latin-1")

        @cache
        def decoded(key: str) -> Any:
            budget.admit(key, shape[1:] if kind == _SPARSE else shape)
            replace(budget).admit(key, (size // 8 + 1,))  # the bytes, only while they are decoded
            content, _ = _unpacked(stream, start, order, _TAG + size)
            _check_matrix(memoryview(content)[_TAG:], order)
            return loadmat(io.BytesIO(header + content))[name]

        if kind in _OBJECTS:
            return name, Variable(partial(not_numbers, _OBJECT))
        if kind == _STRUCT:
            refuse = partial(not_numbers, "a struct")
            return name, Variable(refuse, lambda: _fields(decoded(name), budget))
        first_cell = next(parts, None) if kind == _CELL else None
        inside = in_cells if first_cell and _class(first_cell[_TAG:], order) == _STRUCT else dict
        return name, Variable(lambda key: _array(decoded(key), budget, key), inside)

    found, start, end = [], _HEADER, stream.seek(0, io.SEEK_END)
    while start < end:
        head, stop = _unpacked(stream, start, order, _PEEK)
        if stop > end:
            raise EOFError("it ends inside a variable")
        found.append(variable(start, head))
        start = stop
    return {name: variable for name, variable in found if name}


def _fields(value: Any, budget: Budget) -> Variables:
    """List the fields of a struct. SciPy gives each as a cell array over the struct's elements."""
    if type(value) is not np.ndarray:
        return {}
    if value.dtype == object and value.size:
        first = _fields(value.flat[0], budget)
        return in_cells() if first and value.size > 1 else first
    return {
        name: Variable(partial(_array, value[name], budget), partial(_fields, value[name], budget))
        for name in value.dtype.names or ()
    }


def _array(value: Any, budget: Budget, key: str) -> Array:
    if sparse.issparse(value):
        matrix = sparse.csc_array(value)
        columns = compressed_columns(matrix.indptr, matrix.data.size)
        return budget.dense(key, matrix.shape, matrix.indices, columns, matrix.data)
    if isinstance(value, MatlabOpaque | MatlabObject | MatlabFunction):
        return not_numbers(_OBJECT, key)
    if not isinstance(value, np.ndarray) or value.dtype.names:
        return not_numbers("a struct", key)
    if value.dtype.hasobject:
        return budget.stacked(key, value.shape, [_array(cell, budget, key) for cell in value.flat])
    return value


def _unpacked(stream: BinaryIO, start: int, order: str, most: int) -> tuple[bytes, int]:
    """Return up to `most` bytes of the variable at `start`, and where the next one starts."""
    stream.seek(start)
    tag = stream.read(_TAG)
    code, size = struct.unpack(f"{order}II", tag)
    stop = start + _TAG + size
    if code != _COMPRESSED:
        return tag + stream.read(min(size, most)), stop
    # Deflate adds little to what it cannot pack; one byte more lets it reach its checksum.
    packed = stream.read(min(size, 2 * most + _PEEK))
    return zlib.decompressobj().decompress(packed, most + 1), stop


def _elements(content: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Split a run of tagged elements into their type codes and their bytes."""
    at = 0
    while at < len(content):
        code, size = struct.unpack_from(f"{order}II", content, at)
        if code >> 16:  # up to four bytes share eight with their tag
            yield code & 0xFFFF, content[at + 4 : at + 4 + (code >> 16)]
            at += _TAG
        else:
            yield code, content[at + _TAG : at + _TAG + size]
            at += _TAG + size + -size % 8


def _check_matrix(content: memoryview, order: str) -> None:
    """Refuse a matrix whose parts are not those of its class, on which SciPy would crash."""
    parts = list(_elements(content, order))
    if not parts:  # an empty cell
        return
    flags, _ = struct.unpack(f"{order}II", parts[0][1])
    kind, codes = flags & 0xFF, [code for code, _ in parts]
    if kind in (_CELL, _STRUCT, *_OBJECTS):
        is_sound = set(codes) <= {_MATRIX, *_NUMBER_CODES}
    else:  # flags, shape and name; a sparse matrix's two indices; the real and imaginary values
        count = 3 + 2 * (kind == _SPARSE) + 1 + bool(flags & _COMPLEX_FLAG)
        is_sound = set(codes) <= _NUMBER_CODES and len(codes) == count
    if kind not in (_SPARSE, _OPAQUE):
        shape = _shape(parts[1][1], order)
        is_sound &= len(shape) >= 2 and math.prod(shape) <= len(content)
    if not is_sound:
        raise ValueError("a variable does not have the parts that its head announces")
    for code, part in parts:
        if code == _MATRIX:
            _check_matrix(part, order)


def _class(flags: memoryview, order: str) -> int:
    return struct.unpack_from(f"{order}I", flags)[0] & 0xFF


def _shape(lengths: memoryview, order: str) -> tuple[int, ...]:
    return struct.unpack(f"{order}{len(lengths) // 4}I", lengths)
