"""One medium, imaged by the paper's recipe with every method at every cut."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..basics.aliases import Array, Medium
from ..inversion.recipe import Projection
from ..inversion.steps import Steps
from ..solvers.box import Box
from ..solvers.grid import Grid, sample
from .experiments import Experiment, collocated_part, high_part
from .families import Family

CUTS = 10 ** -np.linspace(0.6, 6, 28)
"""Five to a decade, down to where the rounding of the Gram matrix begins to show."""

METHODS = {
    "LSL": ("lsl", None),
    "LSL, collocated data": ("lsl", collocated_part),
    "Born": ("born", None),
    "Born, high λ": ("born", high_part),
    "cheated": ("cheated", None),
    "cheated, collocated data": ("cheated", collocated_part),
}
"""The internal solutions of each method, and the part of the data that it is limited to."""


@dataclass(frozen=True, eq=False)
class Trial:
    """One medium, imaged on a coarse grid.

    Attributes:
        medium: the true one.
        grid: the N nodes.
        images: by method; with unscaled and with unit rows, at the `CUTS`: shape (2, cuts, N).
        settled: by method, the image that `invert_as_printed` makes by default.
    """

    medium: Medium
    grid: Grid
    images: Mapping[str, Array]
    settled: Mapping[str, Array]

    @classmethod
    def run(cls, experiment: Experiment, family: Family, names: Sequence[str]) -> "Trial":
        """Measure the medium of an experiment, and image it by the named `METHODS`."""
        survey = experiment.measure(Box(experiment.extent, family.measuring))
        box = Box(experiment.extent, family.imaging)
        parts = {METHODS[name][1] for name in names}
        steps = {part: Steps(part(survey) if part else survey, solver=box) for part in parts}
        images, settled = {}, {}
        for name in names:
            fields, part = METHODS[name]
            recipe, system = steps[part].recipe, steps[part].system(fields)
            side, scans = recipe.problem.scattered, []
            for unit_rows in (False, True):
                svd = recipe.decompose(system, Projection(None, unit_rows, family.background_basis))
                scans.append(svd.scan(side, np.r_[CUTS, svd.settled_cut(side)]))
            images[name], settled[name] = np.array(scans)[:, :-1], scans[0][-1].copy()
        return cls(experiment.medium, box.grid, images, settled)

    def error(self, p: Array) -> Array:
        """Return the relative L2 errors of images whose last axis runs over the nodes."""
        truth, weights = sample(self.medium, self.grid), self.grid.weights
        return np.sqrt((p - truth) ** 2 @ weights / (truth**2 @ weights))

    @cached_property
    def errors(self) -> dict[str, Array]:
        """The error of each of the `images`."""
        return {name: self.error(images) for name, images in self.images.items()}
