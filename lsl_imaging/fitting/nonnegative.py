"""The likeliest medium above a lower bound, by the alternating direction method (ADMM)."""

import numpy as np

from lsl_core.inputs import Array

from ..solvers.krylov import single
from .likelihood import MarginalLikelihood
from .matern import Cosines

TOLERANCE = 1e-3
"""The relative gap between the smooth and the bounded field at which the iteration ends."""

_STIFFNESS = 30.0  # of the coupling, against the prior's: that of the cosines that a bound bends
_RELAXATION = 1.7  # the usual over-relaxation, which about halves the iterations
_MOST_ITERATIONS = 400
_POWER_STEPS = 8
_DROWNED = 1e-3  # a direction whose data weigh less than this against the prior is left out


def bounded_image(
    likelihood: MarginalLikelihood,
    rhs: Array,
    lower: Array,
    tolerance: float = TOLERANCE,
    iterations: int = _MOST_ITERATIONS,
) -> Array:
    """Minimise what `tikhonov.image` does, over the contrasts that are at least `lower`.

    Args:
        likelihood: the system, its errors and the prior.
        rhs: the right-hand side.
        lower: the bound at each node.
        tolerance: see `TOLERANCE`.
        iterations: the most to take.

    Notes:
        The field is split into a smooth copy, which fits the data, and a bounded one. Their
        coupling is diagonal in the cosines, so the smooth copy is found exactly, by the
        Woodbury identity in the system's rank. That is well conditioned, and gives only the shift
        from the unbounded image, so single precision is enough for it.
    """
    operator, amplitude = likelihood.operator, likelihood.amplitude
    cosines, size = operator.prior.cosines, operator.prior.size
    f, weights = cosines.spectrum, cosines.grid.weights
    squares, vectors = likelihood.spectrum
    strong = squares * amplitude**2 > min(_DROWNED, squares[-1] * amplitude**2 / 2)
    ridge = 1 / (amplitude**2 * squares[strong])
    coupling = _STIFFNESS / f.max() ** 2
    held = coupling * _overlap(cosines) * f**2
    scale = (1 + held) ** -0.5
    V = operator.expand(single(vectors.T[strong]))
    V *= single(scale)
    inverse = single(np.linalg.inv(V @ V.T + np.diag(ridge)))

    coefficients = likelihood.coefficients(rhs)
    unbounded = (strong * (coefficients @ vectors)) @ vectors.T @ operator.right
    z = coefficients @ operator.right
    smooth, floor = cosines.synthesise(f * z[None])[0], lower / size
    pressure = np.zeros_like(smooth)
    bounded = np.maximum(smooth, floor)
    for _ in range(iterations):
        pull = cosines.analyse((weights * (bounded - pressure - smooth))[None])[0]
        shift = scale * (held * (z - unbounded) + coupling * f * pull) / amplitude
        shift -= inverse @ (V @ single(shift)) @ V
        z = unbounded + amplitude * scale * shift
        smooth, before = cosines.synthesise(f * z[None])[0], bounded
        relaxed = before + _RELAXATION * (smooth - before) + pressure
        bounded = np.maximum(relaxed, floor)
        pressure = relaxed - bounded
        gap = weights @ ((smooth - bounded) ** 2 + (bounded - before) ** 2)
        if gap <= tolerance**2 * (weights @ bounded**2):
            break
    return np.maximum(size * smooth, lower)


def _overlap(cosines: Cosines) -> float:
    """Bound the Gram matrix of the cosines: 1 on a box, more where a mesh aliases them."""
    vector, largest = np.ones((1, cosines.spectrum.size)), 1.0
    for _ in range(_POWER_STEPS):
        vector = cosines.analyse(
            cosines.grid.weights * cosines.synthesise(vector / np.linalg.norm(vector))
        )
        largest = float(np.linalg.norm(vector))
    return largest
