"""The surface experiment written the plain way, as a yardstick. It uses nothing of lsl_core.

P1 elements on 451 x 151 nodes, one sparse LU per λ, the dense system on 901 x 301 nodes and a
full SVD. Run as ``python -m benchmarks.baseline SURVEY.npz``; it prints its relative error.
"""

import sys

import numpy as np
import skfem
from numpy.typing import NDArray
from scipy.interpolate import interpn
from scipy.linalg import polar
from scipy.sparse.linalg import splu
from skfem.models.poisson import laplace, mass

Array = NDArray[np.float64]
MESH, QUADRATURE, CUT = (451, 151), (901, 301), 1e-2


def regrid(values: Array, shape: tuple[int, int]) -> Array:
    """Interpolate the first two axes of `values` linearly, and flatten them."""
    old, new = ([np.linspace(0, 1, n) for n in counts] for counts in (values.shape[:2], shape))
    return interpn(old, values, np.stack(np.meshgrid(*new, indexing="ij"), -1).reshape(-1, 2))


def lanczos(lam: Array, F: Array, dF: Array) -> tuple[Array, Array, Array]:
    """Return Q, T and the first block's factor for collocated data."""

    def loewner(f: Array, df: Array) -> Array:
        pairs = range(len(lam))
        return np.block(
            [[df[i] if i == j else (f[i] - f[j]) / (lam[i] - lam[j]) for j in pairs] for i in pairs]
        )

    M, S = -loewner(F, dF), loewner(lam[:, None, None] * F, F + lam[:, None, None] * dF)
    root = np.linalg.inv(np.linalg.cholesky(M))
    A = root @ S @ root.T
    q, beta = polar(root @ np.concatenate(F))
    for _ in lam[1:]:
        block = A @ q[:, -len(beta) :]
        for _ in range(2):
            block -= q @ (q.T @ block)
        q = np.hstack([q, polar(block)[0]])
    return root.T @ q, q.T @ A @ q, beta


def main(path: str) -> None:
    """Invert a survey whose first sensors are its sources, and print the error."""
    survey = np.load(path)
    lam, F, dF, K = survey["lambdas"], survey["F"], survey["dF"], survey["F"].shape[1]
    mesh = skfem.MeshTri.init_tensor(*map(np.linspace, (0, 0), survey["extent"], MESH))
    basis = skfem.Basis(mesh, skfem.ElementTriP1())
    stiffness, gram = laplace.assemble(basis), mass.assemble(basis)
    squared = np.square(mesh.p.T[:, None] - survey["sensors"]).sum(axis=2)
    G = gram @ np.exp(-squared / (2 * survey["sensor_width"] ** 2))
    G /= G.sum(axis=0)

    fields, data = [], []
    for value in lam:
        solve = splu((stiffness + value * gram).tocsc()).solve
        u = solve(G)
        pair = (u, -solve(gram @ u))
        data.append([field[:, :K].T @ G for field in pair])
        fields.append([regrid(field.reshape(*MESH, -1), QUADRATURE).T for field in pair])
    (F0, dF0), (U0, dU0) = np.swapaxes(data, 0, 1), np.swapaxes(fields, 0, 1)

    _, T, beta = lanczos(lam, F[..., :K], dF[..., :K])
    V0Q0 = lanczos(lam, F0[..., :K], dF0[..., :K])[0].T @ np.concatenate(U0[:, :K])
    rows, side = [], []
    for j, value in enumerate(lam):
        resolvent = np.linalg.inv(T + value * np.eye(len(T)))
        state = resolvent[:, :K] @ beta
        U, dU = state.T @ V0Q0, -(resolvent @ state).T @ V0Q0
        for a, b in zip(*np.triu_indices(K, m=F.shape[2]), strict=True):
            rows += [U[a] * U0[j, b], dU[a] * U0[j, b] + U[a] * dU0[j, b]]
            side += [(F0 - F)[j, a, b], (dF0 - dF)[j, a, b]]

    A = np.array(rows) * np.prod(survey["extent"] / (np.array(QUADRATURE) - 1))
    norms = np.linalg.norm(A, axis=1)
    left, values, right = np.linalg.svd(A / norms[:, None], full_matrices=False)
    kept = values > CUT * values[0]
    p = (np.array(side) / norms @ left[:, kept] / values[kept]) @ right[kept]
    truth = regrid(survey["p_true"], QUADRATURE)
    print(f"error: {np.linalg.norm(p - truth) / np.linalg.norm(truth):.3f}")


if __name__ == "__main__":
    main(sys.argv[1])
