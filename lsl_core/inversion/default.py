"""The default reconstruction, from a survey to an image."""

import numpy as np
from numpy.typing import ArrayLike

from ..basics.aliases import Medium, Progress, silent
from ..basics.errors import MEMORY_LIMIT, InputError, warn
from ..basics.threads import threads_for
from ..fitting.direct import direct_image
from ..fitting.gauss_newton import GaussNewton
from ..fitting.levels import TYPICAL_LEVEL
from ..fitting.refinement import DEEPEST_LEVEL, refined
from ..fitting.tikhonov import resolution
from ..problem.discretisation import transfer
from ..problem.spectral import set_up
from ..quality.doubts import doubt_geometry, doubt_grid, doubt_zeros
from ..quality.reciprocity import Asymmetry
from ..results.result import Result
from ..solvers.grid import sample
from ..solvers.seam import Solver
from ..surveys.survey import Survey

METHODS = ("lsl", "born", "rytov", "cheated")


def invert(
    survey: Survey,
    *,
    method: str = "lsl",
    nonnegative: bool = False,
    refine: bool = False,
    start: Medium | None = None,
    regularisation: float | None = None,
    nodes: ArrayLike | None = None,
    solver: Solver | None = None,
    memory_limit: float = MEMORY_LIMIT,
    progress: Progress = silent,
) -> Result:
    """Image the medium p of a survey.

    Args:
        survey: the domain, the array and its data.
        method: what stands in for the unknown internal solutions. "lsl" generates them from
            the data. "born" takes the background's, and so does "rytov", for the logarithm
            of the data. "cheated" solves for them in ``survey.p_true``; no other method
            reads that.
        nonnegative: keep p >= 0.
        refine: improve the image by Gauss-Newton steps, which cost forward solves.
        start: refine from this medium instead of from the method's image.
        regularisation: the damping, relative to the largest singular value; with `refine`,
            the lowest that is tried. By default it is chosen from the data.
        nodes: the image's nodes on each axis of a box; by default about one per sensor width.
        solver: a `Box` or `Mesh` to use as it is, in place of `nodes`.
        memory_limit: the gigabytes above which the job is refused before it starts.
        progress: a function, such as `print`, that is told of each long step.

    Raises:
        InputError: if the survey or an argument cannot be used.

    Warns:
        SurveyWarning: if the data disagree with the geometry or with reciprocity, or the
            grid does not resolve the sensors.
    """
    if method not in METHODS:
        raise InputError(f"method: expected one of {', '.join(METHODS)}, got {method!r}")
    if regularisation is not None and not 1e-7 <= regularisation <= 1:
        raise InputError(f"regularisation: expected a value from 1e-7 to 1, got {regularisation}")
    if start is not None and not refine:
        raise InputError("start: only a refinement has a start; add refine=True")
    problem, wanted = set_up(
        survey, nodes, solver, memory_limit, progress, needs_rom=method == "lsl", refine=refine
    )
    grid, asymmetry = problem.solver.grid, Asymmetry.of(survey)
    lower = -problem.p0 if nonnegative else None
    with threads_for(len(problem.rows), grid.weights.size):
        cheat = problem.cheated(survey.p_true) if method == "cheated" else None
        direct = direct_image(
            problem,
            method,
            cheat,
            survey.noise,
            asymmetry.scatter,
            None if refine else regularisation,
            progress,
        )
        doubts = [
            *doubt_grid(problem),
            *doubt_zeros(problem),
            *asymmetry.doubt(direct.noise, stated=survey.noise is not None),
            *doubt_geometry(problem, direct),
        ]
        for doubt in doubts:
            warn(doubt)
        if lower is not None:  # the bound sharpens errors as well as features: damp a little more
            direct = direct.bounded(lower, 1.5 if refine or regularisation is None else 1)

        inverse, contrast, misfit = direct.inverse, direct.contrast, direct.misfit
        history, solves, reason = [], int(method == "cheated"), ""
        if refine:
            first, last = max(1.5 * inverse.level, TYPICAL_LEVEL), regularisation or DEEPEST_LEVEL
            if start is not None:
                first, contrast = 0.1, sample(start, grid, "start") - problem.p0
            iteration = GaussNewton(problem, survey.noise, lower, inverse.weights)
            steps, inverse, reason = refined(iteration, contrast, max(first, last), last, progress)
            history, solves = [step.misfit for step in steps], solves + iteration.forward_solves
            contrast, misfit = steps[-1].contrast, history[-1]

        p = problem.image(contrast, wanted, smooth=not (nonnegative or refine))
        lengths = resolution(inverse.operator, inverse.spectrum, inverse.damping, grid.dimension)
    return Result(
        p=np.maximum(p, 0) if nonnegative else p,
        grid=wanted,
        sensitivity=transfer(problem.sensitivity, grid, wanted),
        resolution=transfer(lengths, grid, wanted),
        misfit=misfit,
        settings={
            "method": method,
            "nonnegative": bool(nonnegative),
            "refine": bool(refine),
            "regularisation": float(inverse.level),
            "noise": float(direct.noise),
            "nodes": list(wanted.shape),
            "solver": type(problem.solver).__name__,
        },
        report={
            **problem.report(direct.models, method),
            "noise_source": "estimated" if survey.noise is None else "given",
            "warnings": doubts,
        },
        misfit_history=np.array(history),
        forward_solves=solves,
        stop_reason=reason,
    )
