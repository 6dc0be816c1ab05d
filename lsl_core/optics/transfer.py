"""The transfer function on a list of channels, for any number of optodes."""

import numpy as np

from ..basics.aliases import Array
from ..problem.responses import background_data
from ..solvers.seam import Solver

_BATCH = 32  # optodes; a solve holds the fields of at most twice as many


def transfer(
    solver: Solver, lambdas: Array, sensors: Array, pairs: Array, width: float, p: Array
) -> Array:
    """Return F and dF on the channels `pairs`, shape (2, m, C), and keep no fields."""
    F = np.empty((2, len(lambdas), len(pairs)), np.result_type(lambdas, float))
    batches = np.unique(np.sort(pairs) // _BATCH, axis=0, return_inverse=True)[1].ravel()
    ends_of_batches = np.cumsum(np.bincount(batches))[:-1]
    for chosen in np.split(np.argsort(batches, kind="stable"), ends_of_batches):
        used, ends = np.unique(pairs[chosen], return_inverse=True)
        F[..., chosen] = background_data(
            solver, lambdas, sensors[used], ends.reshape(-1, 2), width, p
        )
    return F
