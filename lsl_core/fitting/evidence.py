"""How well a linear system explains the data, and the noise that this leaves over.

The marginal likelihood treats the medium as random, and the data as its image plus model
error and noise. It needs no truth, so it can rank reduced models and estimate the noise.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from ..basics.aliases import Array
from ..problem.spectral import Problem
from ..system import Rows, System
from .tikhonov import Operator

_SAMPLE_ROWS = 400  # enough for two or three parameters
_SAMPLE_NODES = 20_000
_MODEL_LEVELS = (1e-2, 1e-3, 1e-4, 1e-5)
_NOISE_RATIOS = np.r_[0, np.geomspace(1e-9, 1e3, 121)]


@dataclass(frozen=True, order=True)
class Fit:
    """Minus twice the log likelihood of the best fit, and the relative noise in that fit."""

    surprise: float
    noise: float


def fit(
    problem: Problem,
    system: System,
    d: Array,
    prior: Array,
    model_levels: Sequence[float] = _MODEL_LEVELS,
) -> Fit:
    """Fit the sizes of the medium, the model error and the noise to a right-hand side d."""
    chosen = _sample(problem)
    scales, spread, d = problem.born.scales[chosen], problem.spread[chosen], d[chosen]
    if not d.any():
        return Fit(0.0, 0.0)
    typical = np.median((spread / scales)[spread > 0]) if spread.any() else 1
    spread = spread + 1e-3 * typical * scales  # far pairs are not exact
    # A stride that shares no factor with the grid's size visits every one of its lines.
    step = next(k for k in count(1 + prior.size // _SAMPLE_NODES) if math.gcd(k, prior.size) == 1)
    U, U0, weights = (values[..., ::step] for values in (system.U, system.U0, system.weights))
    thinned = System(Rows(system.rows.table[:, chosen]), U, U0, weights)
    gram = Operator(thinned, spread, prior[::step]).gram()
    ratio = scales / spread
    top = np.linalg.eigvalsh(gram / np.outer(ratio, ratio))[-1]
    fits = []
    for level in model_levels:
        values, vectors = np.linalg.eigh(gram + np.diag(top * (level * ratio) ** 2))
        shape = np.maximum(values / values[-1], 1e-16) + _NOISE_RATIOS[:, None] ** 2
        size = np.mean((vectors.T @ (d / spread)) ** 2 / shape, axis=1)
        surprise = len(d) * np.log(size) + np.log(shape).sum(axis=1)
        best = 0 if surprise[0] < surprise.min() + 2 else surprise.argmin()  # noise must earn it
        fits.append(Fit(float(surprise[best]), float(_NOISE_RATIOS[best] * np.sqrt(size[best]))))
    return min(fits)


def _sample(problem: Problem) -> Array:
    """Pick the rows to fit: those with a collocated sensor, and of many only close pairs."""
    *_, a, b = problem.rows.table
    sensors = problem.data.sensors
    distance = np.linalg.norm(sensors[a] - sensors[b], axis=1) / problem.width
    collocated = sum(len(group.sensors) for group in problem.data.groups)
    size = min(np.count_nonzero(a < collocated) or a.size, _SAMPLE_ROWS)
    return np.sort(np.lexsort((b, distance.round(2), a))[:size])
