"""What the two directions of a pair, F[a, b] and F[b, a], say about the data's quality."""

from dataclasses import dataclass

import numpy as np

from ..surveys.survey import Survey


@dataclass(frozen=True)
class Asymmetry:
    """The relative differences between entries that reciprocity makes equal.

    Attributes:
        scatter: the noise that their random part shows; 0 if there are too few to tell.
        worst: the largest difference.
        where: its two entries.
    """

    scatter: float = 0.0
    worst: float = 0.0
    where: str = ""

    @classmethod
    def of(cls, survey: Survey) -> "Asymmetry":
        """Compare all pairs measured both ways, but for those too faint to be accurate."""
        K = min(survey.F.shape[1:])
        F = np.stack([survey.F, survey.dF])[..., :K, :K]
        faint = np.abs(F) <= 1e-4 * np.nan_to_num(np.abs(F)).max(axis=(2, 3), keepdims=True)
        with np.errstate(all="ignore"):
            if survey.F0 is not None:  # an instrument may be lopsided, if always in one way
                F = F / np.array([survey.F0, survey.dF0])[..., :K, :K]
            mirror = F.swapaxes(2, 3)
            gaps = 2 * (F - mirror) / (np.abs(F) + np.abs(mirror)) * np.exp(-1j * np.angle(mirror))
        compared = np.triu(np.isfinite(gaps) & ~(faint & faint.swapaxes(2, 3)), 1)
        if not compared.any():
            return cls()
        gaps = np.where(compared, gaps, 0)
        signed = np.ma.masked_array(gaps.real, ~compared)
        random = np.abs(signed - np.ma.median(signed, axis=1, keepdims=True)).compressed()
        order, j, a, b = np.unravel_index(np.abs(gaps).argmax(), gaps.shape)
        key = ("F", "dF")[order]
        return cls(
            # Less its pair's steady part, this quantile of a gap is about one deviation.
            float(np.quantile(random, 0.6)) if random.size >= 6 else 0.0,
            float(np.abs(gaps).max()),
            f"{key}[{j}, {a}, {b}] and {key}[{j}, {b}, {a}]",
        )

    def doubt(self, noise: float, *, stated: bool) -> list[str]:
        """Say so if the worst difference is more than the stated or estimated noise explains."""
        explained = 8 * noise if stated else min(12 * noise, 0.1)
        if self.worst <= max(explained, 1e-3):
            return []
        return [
            f"the data break reciprocity: {self.where} differ by {self.worst:.1%}; "
            "their mean is used"
        ]
