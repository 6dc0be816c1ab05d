"""The signature of a wrong geometry, from the background data of a trial one."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..basics.aliases import Array
from ..problem.responses import background_data
from ..problem.spectral import Problem

PROBE = 0.02  # the size of the fault from which a signature is first taken
_LARGEST = 2.0  # the logarithm of the factor beyond which a geometry is not tried


def trial_data(problem: Problem, **changes: Any) -> Array:
    """Return the background data, by channel, with parts of the geometry changed."""
    data = problem.data
    given = {"lambdas": data.lambdas, "sensors": data.sensors, "pairs": data.pairs}
    arguments: dict[str, Any] = given | {"width": problem.width} | changes
    return background_data(problem.solver, p0=problem.p0, **arguments)


def secant_of(problem: Problem, changed: Callable[[float], Array]) -> Callable[[float], Array]:
    """Turn the background data of a fault of any size into its signature."""

    def signature(size: float) -> Array:
        size = float(np.clip(size, -_LARGEST, _LARGEST)) or PROBE
        return problem.rows.pick(problem.background.F - changed(size)) / size

    return signature
