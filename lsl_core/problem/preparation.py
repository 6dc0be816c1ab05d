"""From a survey to a `Problem`: its data, its grid and its background, each checked."""

import numpy as np
from numpy.typing import ArrayLike

from ..basics.aliases import Progress
from ..basics.errors import InputError
from ..data import standardise
from ..solvers.grid import Grid, sample
from ..solvers.seam import Solver
from ..surveys.survey import Survey
from ..system import norms
from .calibration import remove_gains
from .discretisation import choose_solver
from .memory import require_room, require_room_for_data
from .refusals import (
    refuse_eigenvalues,
    refuse_opposite_lambdas,
    refuse_wrong_signs,
    refuse_wrong_sizes,
)
from .responses import respond
from .spectral import Problem


def set_up(
    survey: Survey,
    nodes: ArrayLike | None,
    solver: Solver | None,
    memory_limit: float,
    progress: Progress,
    *,
    needs_rom: bool,
    refine: bool = False,
) -> tuple[Problem, Grid]:
    """Check a survey and solve for its background. Also return the grid of the image."""
    require_room_for_data(survey, memory_limit)
    data = standardise(survey)
    if needs_rom and not data.groups:
        raise _no_rom(survey)
    solver, wanted = choose_solver(survey, np.abs(data.lambdas).max(), nodes, solver)
    grid, width = solver.grid, survey.sensor_width
    require_room(data, grid, wanted, memory_limit, refine=refine)

    progress(f"solving for the background on {' x '.join(map(str, grid.shape))} nodes")
    p0 = sample(0.0 if survey.p_background is None else survey.p_background, grid, "p_background")
    try:
        background = respond(solver, data.lambdas, data.sensors, data.pairs, width, p0)
        refuse_eigenvalues(data.lambdas, background, grid)
    except InputError:
        refuse_opposite_lambdas(data, solver, width, p0, None)
        raise
    refuse_wrong_sizes(data, background)
    refuse_opposite_lambdas(data, solver, width, p0, background.F)
    refuse_wrong_signs(data)
    if data.reference is not None:
        scales = norms(background.U[0], grid.weights)[:, data.pairs].prod(axis=2)
        data = remove_gains(data, background.F, scales)
    return Problem(data, solver, width, p0, background), wanted


def _no_rom(survey: Survey) -> InputError:
    """Say what LSL lacks in a survey, and what to use instead."""
    instead = "the methods born and rytov do without, and can be refined"
    if survey.dF is None:
        return InputError(f"dF: missing. LSL builds its model from F and dF/dλ both; {instead}")
    return InputError(
        "F: no collocated data. LSL needs a sensor that hears itself, with F[j, a, a] and "
        f"dF[j, a, a] both measured; {instead}"
        + "".join(f". Note: {note}" for note in survey.notes)
    )
