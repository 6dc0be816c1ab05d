"""One regularised linear solve, as the direct image and every refinement step need it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import MEMORY_LIMIT, require_memory
from .levels import TYPICAL_LEVEL, choose_level, weigh_noise
from .nonnegative import bounded_tikhonov
from .tikhonov import Operator, Spectrum

_LOWEST_LEVEL = 1e-4  # internal solutions from a ROM are never more accurate than this asks


@dataclass(frozen=True, eq=False)
class Inverse:
    """A regularised inverse of a linear system, ready for any right-hand side.

    Attributes:
        operator: the scaled system.
        spectrum: its spectrum, with noisy rows turned down.
        level: the damping, relative to the operator's largest singular value.
        noise: the standard deviation of each row.
        memory_limit: in gigabytes.
    """

    operator: Operator
    spectrum: Spectrum
    level: float
    noise: Array
    memory_limit: float = MEMORY_LIMIT

    @classmethod
    def fitted(
        cls,
        operator: Operator,
        d: Array,
        noise: Array,
        level: float | None,
        memory_limit: float,
        *,
        rom_noise: float = 0.0,
    ) -> "Inverse":
        """Weigh the rows for data d with deviations `noise`; choose `level` if it is None.

        `rom_noise` is the share of the ROM's mass matrix that noise has changed. The error
        that this puts into the kernels is smooth, so the data alone would not reveal it.
        """
        d = d / operator.scales
        spectrum, least = weigh_noise(operator, d, noise / operator.scales, level or TYPICAL_LEVEL)
        level = level or choose_level(
            spectrum, d, operator.spectrum.values[0], max(least, 0.02 * rom_noise, _LOWEST_LEVEL)
        )
        return cls(operator, spectrum, level, noise, memory_limit)

    @property
    def damping(self) -> float:
        """The weight of |z| against the misfit."""
        return self.level * self.operator.spectrum.values[0]

    def residual(self, d: Array) -> Array:
        """Return what the unconstrained solution leaves of d."""
        return d - self.operator.predict(
            self.spectrum.multipliers(d / self.operator.scales, self.damping)
        )

    def solve(self, d: Array, lower: Array | None = None, guess: Array | None = None) -> Array:
        """Return the medium that explains d, at least `lower` if that is given."""
        operator, d = self.operator, d / self.operator.scales
        if lower is None:
            return operator.medium(operator.combine(self.spectrum.multipliers(d, self.damping)))
        project, rows = self._compressed
        start = None if guess is None else operator.unknown(guess)
        z = bounded_tikhonov(rows, project @ d, self.damping, operator.unknown(lower), start)
        return np.maximum(operator.medium(z), lower)

    @property
    def weights(self) -> Array:
        """The weight of each row in the misfit."""
        return self.spectrum.row_weights / self.operator.scales

    def cost(self, residual: Array, p: Array) -> float:
        """Return what `solve` minimises, for a medium p that leaves `residual`."""
        damped = self.damping * self.operator.unknown(p)
        return float(np.sum((self.weights * residual) ** 2) + np.sum(damped**2))

    @cached_property
    def _compressed(self) -> tuple[Array, Array]:
        """The few combinations of rows that the damping does not drown, and their kernels."""
        project = self.spectrum.above(self.damping / 30).project
        size = 16 * len(project) * self.operator.prior.size
        require_memory(size, self.memory_limit, "nodes: a non-negative image on this grid")
        return project, self.operator.combine(project)
