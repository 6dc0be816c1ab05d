"""The text that Octave's `save` writes by default.

Each variable is a line "# name:", a line "# type:", lines "# attribute: value" and its
numbers. The members of a cell or a struct follow it as variables of their own.
"""

import io
import json
import math
import re
from dataclasses import dataclass, field
from functools import partial
from typing import BinaryIO

import numpy as np

from lsl_core.inputs import Array

from .variables import Budget, Variable, Variables, densified, not_numbers, stacked

_HEAD = re.compile(rb"^# name: (.*?)\s*\n# type: (?:global )?(.*?)[ \t]*\n", re.MULTILINE)
_ATTRIBUTE = re.compile(rb"^# (\w+): (\d+)[ \t]*\n", re.MULTILINE)
_SHAPE = re.compile(rb"^# ndims: \d+\s*\n(.*)\n", re.MULTILINE)
_LINE_END = re.compile(rb"[ \t]*\n")
_COMMENT = re.compile(rb"^#.*\n", re.MULTILINE)
_NUMERIC = re.compile(
    r"(float |u?int\d+ |sparse )?(complex |bool )?(diagonal )?(scalar|matrix)|bool"
)
_RANGE_ROUNDING = 1e-10  # of a step: by this the last element of a range may pass its limit


@dataclass
class _Node:
    kind: str
    shape: tuple[int, ...] = ()
    sizes: dict[bytes, int] = field(default_factory=dict)
    body: bytes = b""
    lines: list[str] = field(default_factory=list)
    members: list[tuple[str, "_Node"]] = field(default_factory=list)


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
    text, at, root = _normalised(stream.read()), 0, _Node("scalar struct")
    while _HEAD.search(text, at):
        at = _parse(text, at, root)
    last = root
    while last.members:
        last = last.members[-1][1]
    # Octave ends with two blank lines. If an editor has trimmed them, the numbers must be whole.
    if not text.endswith(b"\n\n"):
        if not text.rstrip(b" \t").endswith(b"\n") or last is root:
            raise EOFError("it ends inside a line")
        if _NUMERIC.fullmatch(last.kind):
            _load(last, budget, "the last variable")
    return _fields(root, budget)


def _parse(text: bytes, at: int, parent: _Node) -> int:
    """Add the next variable to the members of `parent`, and return where it ends."""
    if not (head := _HEAD.search(text, at)):
        raise EOFError("it ends inside a cell or a struct")
    node, at = _Node(head[2].decode()), head.end()
    parent.members.append((head[1].decode(), node))
    if node.kind.endswith("string"):  # text may look like anything, so it is skipped by length
        rows = _ATTRIBUTE.search(text, at)
        if rows and rows[1] == b"elements":
            at = rows.end()
            for _ in range(int(rows[2])):
                if not (length := _ATTRIBUTE.search(text, at)):
                    raise EOFError("it ends inside a text")
                at = length.end() + int(length[2])
                if not _LINE_END.match(text, at):  # an editor has trimmed its trailing spaces
                    at = text.index(b"\n", length.end())
                node.lines.append(text[length.end() : at].decode(errors="replace"))
        return at

    following = _HEAD.search(text, at)
    end = following.start() if following else len(text)
    block = text[at:end]
    node.sizes = {name: int(value) for name, value in _ATTRIBUTE.findall(block)}
    if lengths := _SHAPE.search(block):
        node.shape, block = tuple(map(int, lengths[1].split())), block[lengths.end() :]
    elif b"rows" in node.sizes:
        node.shape = (node.sizes[b"rows"], node.sizes[b"columns"])
    node.body = _COMMENT.sub(b"", block)
    count = math.prod(node.shape) if node.kind == "cell" else node.sizes.get(b"length", 0)
    for _ in range(1 if node.kind == "lazy_index" else count):
        end = _parse(text, end, node)
    return end


def _fields(node: _Node, budget: Budget) -> Variables:
    return {
        name: Variable(partial(_load, member, budget), partial(_fields, member, budget))
        for name, member in (node.members if node.kind.endswith("struct") else ())
    }


def _load(node: _Node, budget: Budget, key: str) -> Array:
    kind, shape = node.kind, node.shape
    if kind.endswith("string") or kind == "null_matrix":
        return np.array(node.lines, str)
    if kind in ("cell", "lazy_index"):
        cells = [_load(member, budget, key) for _, member in node.members]
        order = np.arange(len(cells)).reshape(shape, order="F")
        return stacked(key, shape, [cells[index] for index in order.flat], budget)
    if kind.endswith("range"):
        first, limit, step = _numbers(node.body)[:3].tolist()
        count = max(math.floor((limit - first) / step + _RANGE_ROUNDING) + 1, 0)
        budget.admit(key, (count,))
        return np.clip(first + step * np.arange(count), *sorted((first, limit)))
    if not _NUMERIC.fullmatch(kind):
        raise not_numbers(key, f"an Octave {kind}")

    values, is_complex = _numbers(node.body), "complex" in kind
    if kind.startswith("sparse"):
        table = values.reshape(node.sizes[b"nnz"], 4 if is_complex else 3)
        rows, columns = table[:, :2].T.astype(int) - 1
        entries = table[:, 2] + 1j * table[:, 3] if is_complex else table[:, 2]
        return densified(key, shape, rows, columns, entries, budget)
    if is_complex:
        values = values.view(complex)
    if "diagonal" in kind:
        diagonal = np.arange(values.size)
        return densified(key, shape, diagonal, diagonal, values, budget)
    budget.admit(key, shape, values.itemsize)
    return values.reshape(shape, order="C" if b"rows" in node.sizes else "F")


def _numbers(body: bytes) -> Array:
    """Read numbers, a complex one "(a,b)" as two, and Octave's missing value NA as NaN."""
    plain = body.translate(bytes.maketrans(b"(,)", b"   ")).replace(b"NA", b"NaN")
    return np.fromiter((float(word[0]) for word in re.finditer(rb"\S+", plain)), float)
