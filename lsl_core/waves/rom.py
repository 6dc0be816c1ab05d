"""The reduced model of a wave record, and the internal solutions that it generates.

The snapshots u_k = cos(kτ √A) g are unknown, but their Gram matrix is in the data, since
2 cos x cos y = cos(x + y) + cos(x - y). Orthogonalised in the order of time, each keeps little
but its advancing front, and fronts hardly depend on p. So the background's stand in for them.
"""

import numpy as np

from ..basics.aliases import Array

LEAST_RIDGE = 1e-6
"""Of a sensor's squared norm. Snapshots that have filled the box depend on the earlier ones."""

_RIDGE_MARGIN = 2.0  # noise spreads eigenvalues both ways, so the least of M shows its size


def mass_matrix(f: Array) -> Array:
    """Return the Gram matrix of n snapshots, with blocks M_kl = (f_(k+l) + f_|k-l|) / 2.

    Args:
        f: the record of K collocated sensors at 2n - 1 even times, shape (2n - 1, K, K).
    """
    n, K = (len(f) + 1) // 2, f.shape[1]
    row, column = np.indices((n, n))
    blocks = (f[row + column] + f[np.abs(row - column)]) / 2
    return blocks.swapaxes(1, 2).reshape(n * K, n * K)


def block_cholesky(M: Array, K: int) -> Array:
    """Return the block upper triangular R with R'R = M and symmetric positive diagonal blocks.

    Unlike the plain factor, it does not depend on the order of the K sensors.
    """
    R = np.linalg.cholesky(M).T
    for first in range(0, len(M), K):
        block = slice(first, first + K)
        left, _, right = np.linalg.svd(R[block, block])
        R[block] = (left @ right).T @ R[block]
    return R


def internal_solutions(f: Array, f0: Array, U0: Array) -> tuple[Array, int]:
    """Return the snapshots U0 R0⁻¹ R, shaped as `U0`, and the rank of M above its ridge.

    Args:
        f: the collocated record, shape (2n - 1, K, K).
        f0: that of the background.
        U0: the background's first n snapshots, shape (n, K, N).

    Notes:
        One ridge on both M and M0 keeps them definite. Whatever lies below it is left as it
        is in the background, so that louder noise leads back to Born's fields.
    """
    n, K, _ = U0.shape
    M, M0 = mass_matrix(f), mass_matrix(f0)
    eigenvalues = np.linalg.eigvalsh(M)
    ridge = max(LEAST_RIDGE * M0.diagonal().max(), -_RIDGE_MARGIN * eigenvalues[0])
    R, R0 = (block_cholesky(mass + ridge * np.eye(n * K), K) for mass in (M, M0))
    U = np.linalg.solve(R0, R).T @ U0.reshape(n * K, -1)
    return U.reshape(U0.shape), int(np.sum(eigenvalues > ridge))
