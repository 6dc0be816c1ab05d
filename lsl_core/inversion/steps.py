"""The paper's recipe laid open, for those who want to look at one step or to change it."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from ..basics.aliases import Array, silent
from ..basics.errors import MEMORY_LIMIT, InputError, numbers
from ..internal import Truncation
from ..lanczos import Tridiagonal, block_lanczos
from ..results.result import Result
from ..rom import ROM, build_rom, snapshots
from ..solvers.seam import Solver
from ..surveys.survey import Survey
from ..system import System
from .recipe import PRINTED_METHODS, Projection, Recipe
from .request import check_choice


class Steps:
    """Everything between a survey and its image, in the paper's notation.

    ``Steps(survey).image()`` is ``invert_as_printed(survey)``. Fields have the shape
    (2, m, sensors, N): the value and the λ-derivative, at each λ, of each sensor, on each node.

    Args:
        survey: the domain, the array and its data.
        group: the collocated group whose matrices are given, if there are several; 0 is the
            largest. `U` covers all groups.
        nodes: as for `invert`.
        solver: as for `invert`.
        memory_limit: as for `invert`.

    Attributes:
        lambdas: the m spectral values, sorted, with one of each conjugate pair.
        sensors: the n places, the collocated ones first; shape (n, d).
        grid: the N nodes of all fields, and their quadrature `weights`.
        U0: the background solutions of all n sensors.
        rom: the group's reduced model, built from the data alone.
        M: its mass matrix.
        S: its stiffness matrix.
        B: its sources.
    """

    def __init__(
        self,
        survey: Survey,
        *,
        group: int = 0,
        nodes: ArrayLike | None = None,
        solver: Solver | None = None,
        memory_limit: float = MEMORY_LIMIT,
    ) -> None:
        self.recipe = Recipe.of(survey, nodes, solver, memory_limit, silent, needs_rom=True)
        problem, data = self.recipe.problem, self.recipe.problem.data
        if group not in range(len(data.groups)):
            raise InputError(f"group: expected 0 to {len(data.groups) - 1}, got {group!r}")
        self._group = data.groups[int(group)]
        self.lambdas, self.sensors = _frozen(data.lambdas), _frozen(data.sensors)
        self.grid, self.U0 = problem.solver.grid, _frozen(problem.background.U)
        self.rom = self._rom_of(data.values)
        self.M, self.S, self.B = map(_frozen, (self.rom.M, self.rom.S, self.rom.B))

    def __repr__(self) -> str:
        counts = f"{len(self.lambdas)} λ, {self.B.shape[1]} of {len(self.sensors)} sensors"
        return f"<Steps: {counts} in a ROM of size {len(self.M)}>"

    @property
    def T(self) -> Array:
        """The block-tridiagonal Q'SQ: smaller than M if noise or rounding has made M indefinite."""
        return self._lanczos(self.rom).T

    @property
    def Q(self) -> Array:
        """The Lanczos vectors, with Q'MQ = I."""
        return self._model.directions @ self._lanczos(self.rom).Q

    @cached_property
    def U(self) -> Array:
        """The internal solutions of the collocated sensors, generated from the data."""
        return _frozen(self.recipe.system("lsl").U)

    def internal(self, rom: ROM) -> Array:
        """Return `U` as it would be with a changed `rom`, such as one with a regularised M."""
        if (rom.M.shape, rom.S.shape, rom.B.shape) != (self.M.shape, self.S.shape, self.B.shape):
            raise InputError(f"rom: expected M and S of shape {self.M.shape}, B of {self.B.shape}")
        group, U = self._group, self.U.copy()
        V0 = snapshots(
            self.lambdas[group.lambdas], self.U0[0][np.ix_(group.lambdas, group.sensors)]
        )
        Q0 = self._model.directions @ self._lanczos(self._rom_of(self._F0)).Q
        U[:, :, group.sensors] = self._lanczos(rom).state(self.lambdas) @ Q0.T @ V0
        return U

    def system(self, U: str | ArrayLike = "lsl") -> System:
        """Return the linear system: for "lsl", "born", "cheated", or for fields shaped like `U`."""
        if isinstance(U, str):
            check_choice("U", U, PRINTED_METHODS)
            return self.recipe.system(U)
        fields = numbers(U, "U", real=False)
        (_, m, n, N), shape = self.U0.shape, fields.shape
        if len(shape) != 4 or shape != (2, m, min(shape[2], n), N):
            raise InputError(
                f"U: expected the fields of the first K sensors, shape (2, {m}, K, {N}) as in "
                f"steps.U, got {shape}"
            )
        return self.recipe.problem.with_internal(fields)

    def image(
        self,
        U: str | ArrayLike = "lsl",
        *,
        cut: float | None = None,
        unit_rows: bool = False,
        background_basis: bool = False,
    ) -> Result:
        """Solve ``system(U)`` for the medium; the options are those of `invert_as_printed`."""
        projection = Projection(cut, unit_rows, background_basis)
        return self.recipe.image(self.system(U), U if isinstance(U, str) else "own U", projection)

    @property
    def _F0(self) -> Array:
        return self.recipe.problem.background.F

    @cached_property
    def _model(self) -> Truncation:
        for model in self.recipe.models:
            if model.group is self._group:
                return model
        raise InputError("F: no part of this group's M is positive definite; use invert")

    def _rom_of(self, F: Array) -> ROM:
        block = self.recipe.problem.data.collocated(self._group, F)
        return build_rom(self.lambdas[self._group.lambdas], block)

    def _lanczos(self, rom: ROM) -> Tridiagonal:
        """Run Lanczos in the directions in which the data's M is positive definite."""
        try:
            return block_lanczos(rom.project(self._model.directions))
        except np.linalg.LinAlgError:
            raise InputError("rom: Lanczos needs a positive definite M; change it less") from None


def _frozen(values: Array) -> Array:
    """Return a view that refuses changes in place, which later steps would not all notice."""
    view = values.view()
    view.flags.writeable = False
    return view
