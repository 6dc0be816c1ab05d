"""A linear system reduced to its numerical rank, in one pass over its rows."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from lsl_core.inputs import Array

from ..runtime.memory import MEMORY_LIMIT, require_memory
from ..runtime.messages import Progress, silent
from .prior import Prior

_BATCH_ROWS = 384  # enough for BLAS to run at speed, and few enough for a quick eigh
_GATHERED_ENTRIES = 2**15  # short blocks are joined up to this size before they are transformed
_REPORT_EVERY = 10  # percent
_LONG_PASS = 1e8  # rows times nodes, from which on a pass takes seconds and is reported
_ROUNDING = 1e-14  # of the top eigenvalue of a Gram matrix; fainter ones are not orthogonal
_SINGLE_TOLERANCE = 1e-5  # above this, single precision errs by a hundredth of what is cut
_PROJECTION_ERROR = 10  # units of rounding; a direction as faint in its batch may be rounding alone
_COPIES = 3  # of the two factors that a fit holds at its peak


class Kernels(Protocol):
    """All that the fit asks of a linear system: row i is ∫ kernel_i p dx."""

    def blocks(self, node_scale: Array) -> Iterator[Array]:
        """Yield the kernels of consecutive rows, times `node_scale`; shape (rows, N)."""

    def apply(self, p: Array) -> Array:
        """Return the rows' values for a medium p."""


@dataclass(frozen=True, eq=False)
class Operator:
    """The map from the prior's unknown z to the rows, as the product ``left @ right``.

    Attributes:
        left: shape (rows, rank).
        right: orthonormal rows, shape (rank, unknowns).
        prior: what z means.
        is_whole: whether `right` is the identity.
    """

    left: Array
    right: Array
    prior: Prior
    is_whole: bool = False

    def expand(self, rows: Array) -> Array:
        """Return ``rows @ right`` as a new array, in the precision of the rows."""
        return rows.copy() if self.is_whole else rows @ self.right.astype(rows.dtype, copy=False)


def compress(
    kernels: Kernels,
    prior: Prior,
    std: Array,
    tolerance: float,
    memory_limit: float = MEMORY_LIMIT,
    progress: Progress = silent,
) -> Operator:
    """Factor a system, with each row as accurate as its error makes it worth.

    Each batch of rows is expanded in the directions found so far, and adds to them what it
    holds beyond `tolerance` times the largest singular value. The cost is rows x unknowns x
    rank, and no matrix of rows x rows or rows x nodes is formed.
    """
    count, unknowns = len(std), prior.cosines.spectrum.size
    right = np.empty((0, unknowns), np.float32 if tolerance > _SINGLE_TOLERANCE else float)
    noise = _PROJECTION_ERROR * float(np.finfo(right.dtype).eps)
    pieces, largest, done, told = [], 0.0, 0, 0
    if count > 2 * _BATCH_ROWS:  # the first batches may be faint: measure them by the typical one
        broadest = kernels.apply(prior.media(np.eye(1, unknowns))[0]) / std
        largest = float(broadest @ broadest) * _BATCH_ROWS / count
    for batch in _joined(transformed(kernels, prior), _BATCH_ROWS * unknowns):
        batch /= std[done : done + len(batch), None]
        unit = np.linalg.norm(batch) or 1.0  # keeps single precision within its range
        rest = np.divide(batch, unit, out=np.empty_like(batch, right.dtype))
        known = rest @ right.T
        rest -= known @ right
        if float(np.vdot(rest, rest)) > tolerance**2 * largest / unit**2:
            squares, vectors = np.linalg.eigh(_gram(rest))
            largest = max(largest, unit**2 * squares[-1])
            new = squares > max(tolerance**2 * largest / unit**2, _ROUNDING * squares[-1], noise**2)
            vectors, lengths = vectors[:, new], np.sqrt(squares[new])
            factor, found = _orthonormal((vectors / lengths).T.astype(rest.dtype) @ rest, right)
            right, known = np.vstack([right, found]), np.hstack([known, vectors * lengths @ factor])
            _check_size(count, unknowns, len(right), memory_limit)
        pieces.append(np.multiply(unit, known, dtype=float))
        done += len(batch)
        percent = 100 * done // count
        if count * prior.size.size > _LONG_PASS and percent >= min(told + _REPORT_EVERY, 100):
            progress(f"reducing {count} rows: {percent} %")
            told = percent

    left = np.zeros((count, len(right)))
    for piece, end in zip(pieces, np.cumsum([len(piece) for piece in pieces]), strict=True):
        left[end - len(piece) : end, : piece.shape[1]] = piece
    left *= std[:, None]
    return Operator(left, right.astype(float, copy=False), prior)


def uncompressed(kernels: Kernels, prior: Prior, count: int, memory_limit: float) -> Operator:
    """Return `count` rows as they are, which is cheaper than finding that they have full rank."""
    unknowns = prior.cosines.spectrum.size
    _check_size(count, unknowns, unknowns, memory_limit)
    left = np.vstack(list(transformed(kernels, prior)))
    return Operator(left, np.eye(unknowns), prior, is_whole=True)


def _check_size(count: int, unknowns: int, rank: int, memory_limit: float) -> None:
    size = 8.0 * _COPIES * rank * (count + unknowns)
    require_memory(size, memory_limit, f"F: {count} rows of rank {rank} or more")


def _gram(rows: Array) -> Array:
    """Return the products of all rows with each other, in double precision."""
    rows = rows.astype(float, copy=False)
    return rows @ rows.T


def _orthonormal(found: Array, right: Array) -> tuple[Array, Array]:
    """Mend the rounding in nearly orthonormal rows, which later batches would amplify.

    Returns:
        A triangular factor, and the orthonormal rows from which it makes those `found`.
    """
    found -= (found @ right.T) @ right
    factor = np.linalg.cholesky(found @ found.T)
    return factor, np.linalg.inv(factor) @ found


def transformed(kernels: Kernels, prior: Prior) -> Iterator[Array]:
    """Yield the rows as functions of z."""
    cosines = prior.cosines
    for block in _joined(kernels.blocks(cosines.grid.weights * prior.size), _GATHERED_ENTRIES):
        yield cosines.analyse(block) * cosines.spectrum


def _joined(blocks: Iterator[Array], entries: int) -> Iterator[Array]:
    """Stack consecutive blocks until they have at least this many entries."""
    waiting, size = [], 0
    for block in blocks:
        waiting.append(block)
        size += block.size
        if size >= entries:
            yield np.vstack(waiting) if len(waiting) > 1 else block
            waiting, size = [], 0
    if waiting:
        yield np.vstack(waiting)
