"""From a fit on the working grid to a `Result` on the grid that was asked for."""

from typing import Any

import numpy as np

from lsl_core.grid import Grid
from lsl_core.inputs import Array

from ..result import Result
from ..surveys.base import SurveyBase
from ..surveys.discretisation import regrid


def result_on(
    survey: SurveyBase,
    grid: Grid,
    wanted: Grid,
    contrast: Array,
    p0: Array,
    *,
    sensitivity: Array,
    resolution: Array,
    uncertainty: Array,
    report: dict[str, Any],
    nonnegative: bool = False,
    **others: Any,
) -> Result:
    """Carry nodal values from `grid` to `wanted`; `others` go to the `Result` as they are."""
    background = regrid(p0, grid, wanted)
    p = background + regrid(contrast, grid, wanted, smooth=not nonnegative)
    p = np.maximum(p, 0) if nonnegative else p
    if survey.medium_shapes:
        report = report | {"medium_shapes": [list(shape) for shape in survey.medium_shapes]}
    warnings = [*survey.warnings, *report.get("warnings", ())]
    heard = survey.heard
    musp = getattr(survey, "musp", None)
    return Result(
        p=p,
        grid=wanted,
        sensitivity=regrid(sensitivity, grid, wanted),
        resolution=regrid(resolution, grid, wanted),
        uncertainty=regrid(uncertainty, grid, wanted),
        background=background if background.any() else None,
        mua=None if musp is None else p / (3 * musp),
        sources=survey.sensors[np.unique(heard[:, 0])],
        receivers=survey.sensors[np.unique(heard[:, 1])],
        report=report | {"notes": list(survey.notes), "warnings": warnings},
        **others,
    )
