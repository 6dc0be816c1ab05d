"""Refusing a job that would not fit in memory, before any of it is allocated."""

import math

import numpy as np

from ..basics.errors import require_memory
from ..data import Data
from ..solvers.grid import Grid
from ..surveys.survey import Survey

# Each constant counts the numbers of 8 bytes that the measured peak holds for one of something.
_PER_ENTRY = 40  # of F: its folded copies, its rows' indices and their errors
_PER_ROM_ENTRY = 50  # of M: complex divided differences, and the draws of its noise
_PER_IMAGE_NODE = 10  # the result's maps, and their interpolation
_PER_NODE = 40  # the priors, and the images on the way
_WORK_PER_SENSOR = 12  # fields that a solve at one λ iterates on


def require_room_for_data(survey: Survey, limit: float) -> None:
    """Refuse a survey whose data alone would exceed `limit` gigabytes in their standard form."""
    reals = 2 if np.iscomplexobj(survey.lambdas) else 1
    require_memory(8.0 * _PER_ENTRY * reals * survey.F.size, limit, f"F: {survey.F.size} entries")


def require_room(data: Data, grid: Grid, wanted: Grid, limit: float, *, refine: bool) -> None:
    """Refuse an inversion whose reduced models or fields would exceed `limit` gigabytes."""
    m, n = len(data.lambdas), len(data.sensors)
    reals = 2 if np.iscomplexobj(data.lambdas) else 1
    sizes = [reals * len(group.lambdas) * len(group.sensors) for group in data.groups]
    models = 8.0 * _PER_ROM_ENTRY * sum(size**2 for size in sizes)
    require_memory(models, limit, f"lambdas: the reduced models of {m} values")

    collocated = sum(len(group.sensors) for group in data.groups)
    media = 3 if refine else 2  # the background, and trial media
    fields = reals * (2 * m * (media * n + collocated) + _WORK_PER_SENSOR * n) + _PER_NODE
    size = models + 8.0 * (
        fields * math.prod(grid.shape) + _PER_IMAGE_NODE * math.prod(wanted.shape)
    )
    shape = " x ".join(map(str, wanted.shape))
    require_memory(size, limit, f"nodes: a grid of {shape} nodes")
