"""What an image shows, in which units, and the value from which its colours depart."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from lsl_core.grid import Grid, sample
from lsl_core.inputs import Array, Medium

from ..result import Result
from ..surveys.base import SurveyBase

_UNIFORM = 1e-9  # a background that varies by less than this fraction of itself is one number


@dataclass(frozen=True)
class Quantity:
    """p itself, the absorption that an optical survey measures, or the impedance under shots.

    Attributes:
        background: the known medium, in the units of p.
        absorption: mua over p; None where p itself is shown.
        is_impedance: whether p stands for ln(Z / Z0).
    """

    background: Medium = 0.0
    absorption: float | None = None
    is_impedance: bool = False

    @classmethod
    def of(cls, survey: SurveyBase | None, results: Sequence[Result] = ()) -> "Quantity":
        """Choose for images that share a figure: the first background among them serves all."""
        backgrounds: list[Medium] = [
            sample(result.background, result.grid).reshape(result.grid.shape)
            for result in results
            if result.background is not None
        ]
        if survey is not None and survey.p_background is not None:
            backgrounds.append(survey.p_background)
        factors = [
            float(np.abs(result.mua).sum() / np.abs(result.p).sum())
            for result in results
            if result.mua is not None and result.p.any()
        ]
        if musp := getattr(survey, "musp", None):
            factors.append(1 / (3 * musp))
        is_impedance = hasattr(survey, "shots") or any(r.log_impedance is not None for r in results)
        return cls(next(iter(backgrounds), 0.0), next(iter(factors), None), is_impedance)

    @property
    def factor(self) -> float:
        """What p is multiplied by."""
        return self.absorption or 1.0

    @property
    def symbol(self) -> str:
        """Its name in labels."""
        if self.is_impedance:
            return "ln(Z / Z₀)"
        return "p" if self.absorption is None else r"$\mu_a$"

    @property
    def length_unit(self) -> str:
        """The unit of the coordinates, if they have one."""
        return "" if self.absorption is None else "mm"

    @property
    def is_uniform(self) -> bool:
        """Whether the background is one number."""
        values = np.asarray(self.background, float)
        return bool(np.ptp(values) <= _UNIFORM * np.abs(values).max())

    @property
    def centre(self) -> float:
        """The value that is white in an image. A varying background is subtracted instead."""
        return self.factor * float(np.ravel(np.asarray(self.background))[0]) * self.is_uniform

    @property
    def colour_label(self) -> str:
        """The label of a colour bar for `centre` + `contrast`."""
        return self.label("{}" if self.is_uniform else "{} − background")

    def label(self, text: str = "{}") -> str:
        """Put the symbol into a text, and add the unit."""
        return text.replace("{}", self.symbol) + ("" if self.absorption is None else " (1/mm)")

    def values(self, p: Medium, grid: Grid) -> Array:
        """Return the quantity at the nodes, shape (N,)."""
        return self.factor * sample(p, grid)

    def contrast(self, p: Medium, grid: Grid) -> Array:
        """Return its departure from the background, shape (N,)."""
        known = self.centre if self.is_uniform else self.values(self.background, grid)
        return self.values(p, grid) - known
