"""The text that Octave's `save` writes by default.

Each variable is a line "# name:", a line "# type:", lines "# attribute: value" and its
numbers. The members of a cell or a struct follow it as variables of their own.
"""

import io
import json
import math
import re
from collections.abc import Sequence
from functools import partial
from typing import BinaryIO

import numpy as np

from lsl_core.inputs import Array

from .variables import Budget, Variable, Variables, in_cells, not_numbers

_HEAD = re.compile(rb"^# name: (.*?)\s*\n# type: (?:global )?(.*?)[ \t]*\n", re.MULTILINE)
_ATTRIBUTE = re.compile(rb"^# (\w+): (\d+)[ \t]*\n", re.MULTILINE)
_SHAPE = re.compile(rb"^# ndims: \d+\s*\n(.*)\n", re.MULTILINE)
_LINE_END = re.compile(rb"[ \t]*\n")
_COMMENT = re.compile(rb"^#.*\n", re.MULTILINE)
_NUMERIC = re.compile(
    r"(float |u?int\d+ |sparse )?(complex |bool )?(diagonal )?(scalar|matrix)|bool"
)
_CELLS = ("cell", "lazy_index")  # the second wraps one matrix
_ENDING = b"\n\n"  # of a file as Octave wrote it
_RANGE_ROUNDING = 1e-10  # of a step: by this the last element of a range may pass its limit


def is_text(head: bytes) -> bool:
    """Tell whether a file starts as Octave's text does."""
    text = _normalised(head).lstrip()
    return text.startswith(b"#") and (b"# name: " in text or b"by Octave" in text)


def _normalised(content: bytes) -> bytes:
    """Undo an editor's choice of byte-order mark, Unicode encoding and line ends."""
    if (encoding := json.detect_encoding(content)) != "utf-8":  # it suits any text led by ASCII
        content = content.decode(encoding, "replace").encode()
    return content.replace(b"\r\n", b"\n") if b"\n" in content else content.replace(b"\r", b"\n")


def variables(stream: BinaryIO, budget: Budget) -> Variables:
    """List the variables of a file."""
    budget.admit("the text", (stream.seek(0, io.SEEK_END) // 4,))  # held twice while it is split
    stream.seek(0)
    text, at, found = _normalised(stream.read()), 0, {}
    while _HEAD.search(text, at):
        name, variable, at = _parse(text, at, budget)
        found[name] = variable
    if not text.rstrip(b" \t").endswith(b"\n") or not (found or text.endswith(_ENDING)):
        raise EOFError("it ends inside a line")
    return found


def _parse(text: bytes, at: int, budget: Budget) -> tuple[str, Variable, int]:
    """Return the name of the next variable, the variable, and where it ends."""
    if not (head := _HEAD.search(text, at)):
        raise EOFError("it ends inside a cell or a struct")
    name, kind = head[1].decode(), head[2].decode()
    if kind.endswith("string"):
        lines, end = _lines(text, head.end())
        return name, Variable(lambda key: np.array(lines, str)), end

    following = _HEAD.search(text, head.end())
    end = following.start() if following else len(text)
    block = text[head.end() : end]
    sizes = {attribute: int(value) for attribute, value in _ATTRIBUTE.findall(block)}
    shape: tuple[int, ...] = (sizes[b"rows"], sizes[b"columns"]) if b"rows" in sizes else ()
    if lengths := _SHAPE.search(block):
        shape, block = tuple(map(int, lengths[1].split())), block[lengths.end() :]
    members = []
    for _ in range(math.prod(shape) if kind in _CELLS else sizes.get(b"length", 0)):
        field, member, end = _parse(text, end, budget)
        members.append((field, member))

    def cells(key: str) -> Array:
        order = np.arange(len(members)).reshape(shape, order="F")
        return budget.stacked(key, shape, [members[index][1].load(key) for index in order.flat])

    def inside_cells() -> Variables:
        return in_cells() if members and members[0][1].fields() else {}

    if kind in _CELLS:
        return name, Variable(cells, inside_cells), end
    load = partial(_load, kind, shape, sizes, _COMMENT.sub(b"", block), budget)
    if not following and not text.endswith(_ENDING) and _NUMERIC.fullmatch(kind):
        load("the last variable")  # an editor may have trimmed the ending, but no number
    return name, Variable(load, partial(dict, members if kind.endswith("struct") else ())), end


def _lines(text: bytes, at: int) -> tuple[list[str], int]:
    """Return the lines of a string and their end. They may look like anything, so lengths tell."""
    rows, lines = _ATTRIBUTE.search(text, at), []
    if rows and rows[1] == b"elements":
        at = rows.end()
        for _ in range(int(rows[2])):
            if not (length := _ATTRIBUTE.search(text, at)):
                raise EOFError("it ends inside a text")
            at = length.end() + int(length[2])
            if not _LINE_END.match(text, at):  # an editor has trimmed its trailing spaces
                at = text.index(b"\n", length.end())
            lines.append(text[length.end() : at].decode(errors="replace"))
    return lines, at


def _load(
    kind: str, shape: Sequence[int], sizes: dict[bytes, int], body: bytes, budget: Budget, key: str
) -> Array:
    if kind == "null_matrix":
        return np.empty(0)
    if kind.endswith("range"):
        first, limit, step = _numbers(body)[:3].tolist()
        count = max(math.floor((limit - first) / step + _RANGE_ROUNDING) + 1, 0)
        budget.admit(key, (count,))
        return np.clip(first + step * np.arange(count), *sorted((first, limit)))
    if not _NUMERIC.fullmatch(kind):
        return not_numbers(f"an Octave {kind}", key)

    values, is_complex = _numbers(body), "complex" in kind
    if kind.startswith("sparse"):
        table = values.reshape(sizes[b"nnz"], 4 if is_complex else 3)
        rows, columns = table[:, :2].T.astype(int) - 1
        entries = table[:, 2] + 1j * table[:, 3] if is_complex else table[:, 2]
        return budget.dense(key, shape, rows, columns, entries)
    if is_complex:
        values = values.view(complex)
    if "diagonal" in kind:
        diagonal = np.arange(values.size)
        return budget.dense(key, shape, diagonal, diagonal, values)
    budget.admit(key, shape, values.itemsize)
    return values.reshape(shape, order="C" if b"rows" in sizes else "F")


def _numbers(body: bytes) -> Array:
    """Read numbers, a complex one "(a,b)" as two, and Octave's missing value NA as NaN."""
    plain = body.translate(bytes.maketrans(b"(,)", b"   ")).replace(b"NA", b"NaN")
    return np.fromiter((float(word[0]) for word in re.finditer(rb"\S+", plain)), float)
