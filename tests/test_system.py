"""The linear system and its solvers, against identities and SciPy."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear, nnls

import lsl_core as lsl
from lsl_core import system
from lsl_core.fitting import tikhonov
from lsl_core.fitting.nonnegative import bounded_tikhonov
from lsl_core.solvers.grid import sample

from helpers import SMALL, distance, problem_of, small

MIXED = replace(SMALL, lambdas=[-5, 3, 20 + 30j])
solvers = pytest.mark.parametrize(
    "solver",
    [lsl.Box(SMALL.extent, [41, 21]), lsl.Mesh.rectangle(SMALL.extent, [31, 16], [61, 31])],
)


@solvers
@pytest.mark.parametrize("symmetric", [False, True])
def test_true_fields_satisfy_the_lippmann_schwinger_identity(solver, symmetric):
    problem = problem_of(MIXED.measure(solver, p_background=lambda x, y: 2 * y), solver)
    cheated = replace(problem.cheated(SMALL.medium), symmetric=symmetric)
    contrast = sample(SMALL.medium, solver.grid) - problem.p0
    scales = cheated.scales
    assert distance(cheated.apply(contrast) / scales, problem.scattered / scales) < 1e-7
    assert distance(problem.born.apply(contrast) / scales, problem.scattered / scales) > 0.05


@solvers
def test_the_jacobian_matches_finite_differences(solver):
    problem = problem_of(MIXED.measure(solver), solver)
    p = sample(SMALL.medium, solver.grid)
    direction = np.random.default_rng(0).standard_normal(p.size)

    def fields(medium):
        return solver.solve(problem.data.lambdas, problem.data.sensors, problem.width, medium)

    jacobian = problem.linearised(fields(p))
    difference = problem.rows.pick(fields(p - 1e-3 * direction).F - fields(p + 1e-3 * direction).F)
    assert (
        distance(jacobian.apply(direction) / jacobian.scales, difference / 2e-3 / jacobian.scales)
        < 1e-6
    )


@pytest.mark.parametrize("as_if_large", [False, True])
def test_the_gram_route_solves_the_dense_problem(monkeypatch, as_if_large):
    problem = problem_of(small())
    born, prior = problem.born, tikhonov.depth_prior(problem.sensitivity)
    _, order, j, a, b = born.rows.table
    U = born.U0
    kernels = U[order, j, a] * U[0, j, b] + order[:, None] * U[0, j, a] * U[1, j, b]
    A, d = (
        kernels * prior * np.sqrt(born.weights) / born.scales[:, None],
        problem.scattered / born.scales,
    )
    left, values, right = np.linalg.svd(A, full_matrices=False)
    damping = 1e-3 * values[0]
    if as_if_large:
        monkeypatch.setattr(tikhonov, "_MANY_ROWS", 1)
        monkeypatch.setattr(system, "_BLOCK_ENTRIES", 1)
        monkeypatch.setattr(system, "_BLOCK_NODES", 333)

    operator = tikhonov.Operator(born, born.scales, prior)
    z = operator.combine(operator.spectrum.multipliers(d, damping))
    assert (
        distance(z, (d @ left * values / (values**2 + damping**2)) @ right) < 1e-5
    )  # the Gram matrix squares rounding
    lengths = tikhonov.resolution(operator, operator.spectrum, damping, 2)
    diagonal = values**2 / (values**2 + damping**2) @ right**2
    assert distance(lengths, np.sqrt(born.weights / diagonal)) < 0.02


problems = given(
    seed=st.integers(0, 10**6),
    rows=st.integers(1, 12),
    columns=st.integers(1, 40),
    damping=st.sampled_from([1e-3, 0.05, 2.0]),
)


def stacked(seed, rows, columns, damping):
    rng = np.random.default_rng(seed)
    A = rng.standard_normal((rows, columns))
    d = A @ rng.random(columns) + rng.standard_normal(rows)
    return A, d, np.vstack([A, damping * np.eye(columns)]), np.r_[d, np.zeros(columns)]


@problems
def test_the_constrained_solver_agrees_with_nnls(seed, rows, columns, damping):
    A, d, tall, padded = stacked(seed, rows, columns, damping)
    expected = nnls(tall, padded, maxiter=5000)[0]
    for guess in (None, np.arange(columns) % 2):
        ours = bounded_tikhonov(A, d, damping, np.zeros(columns), guess)
        np.testing.assert_allclose(ours, expected, atol=1e-6)


@problems
def test_the_constrained_solver_takes_any_lower_bound(seed, rows, columns, damping):
    A, d, tall, padded = stacked(seed, rows, columns, damping)
    lower = -np.linspace(0, 0.5, columns)
    expected = lsq_linear(tall, padded, (lower, np.inf), method="bvls", tol=1e-14).x
    np.testing.assert_allclose(bounded_tikhonov(A, d, damping, lower), expected, atol=1e-6)
