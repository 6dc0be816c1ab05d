"""Internal solutions generated from boundary data (paper, sections 2.2 and 3.2).

The Lanczos basis V Q barely depends on the medium. Putting the background's V0 Q0 in its
place turns the model's state into fields inside the domain:

    R(data) = V0 Q0 (T + λ)^-1 E1 (B' M^-1 B)^(1/2).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .basics.aliases import Array
from .data import Data, Group
from .lanczos import block_lanczos
from .rom import ROM, build_rom, snapshots
from .solvers.seam import Fields

_ROUNDING = 1e-15  # the noise that even exact data carry
_NOISE_DRAWS = 8


@dataclass(frozen=True, eq=False)
class Truncation:
    """The internal solutions of one group from a ROM of one size.

    Attributes:
        group: the collocated sensors.
        rank: the number of basis functions kept.
        medium: the coefficients of R(data) in the snapshots V0, shape (2, m, K, snapshots).
        background: those of R(background data).
        noise_gain: the change of M per unit of relative noise in the data. It is measured
            where M0 is the identity, so that M loses its meaning when the change nears 1.
        signal: the change that the medium makes to the first block of M, on that scale.
    """

    group: Group
    rank: int
    medium: Array
    background: Array
    noise_gain: float
    signal: float

    @property
    def blocks(self) -> int:
        """The number of Lanczos blocks."""
        return self.rank // len(self.group.sensors)

    @property
    def is_full(self) -> bool:
        """Whether every snapshot is kept, as in the paper."""
        return self.rank == self.medium.shape[-1]


def truncations(data: Data, group: Group, background: Fields) -> list[Truncation]:
    """Return a group's ROMs of 1, 2, ... blocks, as far as M stays positive definite.

    The medium's and the background's model are projected on the same directions. With all
    blocks kept this is only a change of basis, and the result is the paper's.
    """
    lambdas, K = data.lambdas[group.lambdas], len(group.sensors)
    F = group.block(data.F)
    rom, rom0 = build_rom(lambdas, F), build_rom(lambdas, group.block(background.F))
    reference = rom0 if data.F0 is None else build_rom(lambdas, group.block(data.F0))
    draws = np.random.default_rng(0).standard_normal((_NOISE_DRAWS, *F.shape))
    draws = np.triu(draws) + np.triu(draws, 1).swapaxes(-1, -2)
    draws *= np.sqrt((1 if data.F0 is None else 2) / group.block(data.repeats))
    shaken = np.array([build_rom(lambdas, F * draw).M for draw in draws])

    found, directions = [], _dominant_directions(rom0)
    for rank in range(K, len(directions) + 1, K):
        try:
            Z = directions[:, :rank]
            Z = Z @ np.linalg.inv(np.linalg.cholesky(rom0.project(Z).M)).T  # now Z' M0 Z = I
            ours, known, measured = (block_lanczos(r.project(Z)) for r in (rom, rom0, reference))
            states = [model.state(data.lambdas) @ (Z @ known.Q).T for model in (ours, measured)]
        except np.linalg.LinAlgError:
            break
        gain = np.linalg.norm(Z.T @ shaken @ Z) / np.sqrt(_NOISE_DRAWS * K)
        signal = np.linalg.norm(Z[:, :K].T @ (rom.M - reference.M) @ Z[:, :K]) / np.sqrt(K)
        if gain * _ROUNDING > 1:
            break
        found.append(Truncation(group, rank, states[0], states[1], float(gain), float(signal)))
    return found


def _dominant_directions(rom: ROM) -> Array:
    """Return blocks of combinations of the snapshots, those that carry most of M first.

    The combinations mix the spectral values, in the same way for every source. The dominant
    eigenvectors of M itself would give some patterns of sources more directions than others,
    and block Lanczos would then break down in a different way in each medium.
    """
    size, K = rom.B.shape
    summed = np.einsum("iaja->ij", rom.M.reshape(size // K, K, size // K, K))
    scale = 1 / np.sqrt(np.abs(np.diag(summed)))
    vectors = np.linalg.eigh(summed * np.outer(scale, scale)).eigenvectors[:, ::-1]
    return np.kron(scale[:, None] * vectors, np.eye(K))


def internal_solutions(
    data: Data, models: Sequence[Truncation], background: Fields, *, corrected: bool = True
) -> Array:
    """Return the fields of the K collocated sensors and their derivatives, (2, m, K, N).

    Notes:
        The paper uses R(data). Its λ-derivative is wrong even for p = 0, so by default
        that error is taken out: U = U0 + R(data) - R(background data). A group without a
        model keeps U0.
    """
    K = max((model.group.sensors[-1] + 1 for model in models), default=0)
    U = background.U[:, :, :K].copy()
    for model in models:
        group = model.group
        V0 = snapshots(
            data.lambdas[group.lambdas], background.U[0][np.ix_(group.lambdas, group.sensors)]
        )
        if corrected:
            U[:, :, group.sensors] += (model.medium - model.background) @ V0
        else:
            U[:, :, group.sensors] = model.medium @ V0
    return U
