"""The reconstruction as the paper prints it (sections 2.3, 3.3 and 4).

There is no background correction, no model of the rows' errors and no prior, and the system
is projected on its dominant eigenvectors. Value and derivative rows have different units, so
unless they are scaled, this recipe depends on the unit of length.
"""

from numpy.typing import ArrayLike

from ..basics.aliases import Progress, silent
from ..basics.errors import MEMORY_LIMIT
from ..results.result import Result
from ..solvers.seam import Solver
from ..surveys.survey import Survey
from .recipe import PRINTED_METHODS, Projection, Recipe
from .request import check_choice


def invert_as_printed(
    survey: Survey,
    *,
    method: str = "lsl",
    cut: float | None = None,
    unit_rows: bool = False,
    background_basis: bool = False,
    nodes: ArrayLike | None = None,
    solver: Solver | None = None,
    memory_limit: float = MEMORY_LIMIT,
    progress: Progress = silent,
) -> Result:
    """Image the medium by the paper's recipe, which is meant for exact data.

    Args:
        survey: the domain, the array and its data.
        method: "lsl", "born" or "cheated", as for `invert`.
        cut: keep the singular values above this share of the largest. The paper gives no
            value; by default it is the cut at which the image's norm has settled best.
        unit_rows: scale each row to norm 1 first. The paper is silent on this. Without it,
            the rows of the smallest λ outweigh the rest, which harms Born most.
        background_basis: expand p in the background solutions, as the paper does in 1D.
        nodes: as for `invert`.
        solver: as for `invert`.
        memory_limit: as for `invert`.
        progress: as for `invert`.

    Returns:
        The image. Its `report` also lists the "singular_values", over the largest. Its
        uncertainty is its rms distance from the media that Born's rows find likely.
    """
    check_choice("method", method, PRINTED_METHODS)
    projection = Projection(cut, unit_rows, background_basis)
    recipe = Recipe.of(survey, nodes, solver, memory_limit, progress, needs_rom=method == "lsl")
    return recipe.image(recipe.system(method), method, projection)
