"""An image, with what is known about how far to trust it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from lsl_core.forward.grid import BoxGrid, Grid, sample
from lsl_core.inputs import Array, InputError, Medium

from .runtime.messages import printable
from .surveys.base import SurveyBase, html_table
from .surveys.discretisation import regrid
from .surveys.media import oriented
from .unknowns import ABSORPTION, IMPEDANCE, POTENTIAL, Unknown

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Result:
    """What an inversion returns.

    Attributes:
        p: the medium, background included, indexed [ix, iy, iz] or by mesh node.
        grid: its nodes: `grid.axes` on a box, `grid.points` and `grid.triangles` on a mesh.
        sensitivity: how strongly the data respond to p at each node, from 0 to 1.
        resolution: at each node, the side of a cell that holds one independent value of
            the image. Smaller features are blurred.
        misfit: the fraction of F0 - F that the image leaves unexplained: in the linear system
            for a direct image, in a forward solve for a refined one.
        settings: the method and its options, with the values that were chosen for them.
        report: what was found in the data and used: rows, groups, ROM ranks, warnings.
        misfit_history: the misfit from the start of a refinement to its result.
        forward_solves: how often the forward problem was solved in an unknown medium.
        stop_reason: why a refinement stopped; empty for a direct image.
        uncertainty: the standard deviation of `p` at each node, under the error model. None
            in a file of format 1.
        background: the part of `p` that was known or fitted as uniform; None if it is zero.
        mua: of an optical survey, the absorption per mm, background included.
        musp: its reduced scattering per mm; None if the data cannot tell that from absorption.
        log_impedance: of a shot survey, ln(Z / Z0) within the wavelet's band. `p` is the same.
        primaries: its ``shots - shots0`` without their multiples, if the method was LSL.
        sources: the places of the sensors that transmitted, shape (count, d).
        receivers: those of the sensors that received.
        unknown: the quantity that is imaged. It may be left out, since the images tell it.
    """

    p: Array
    grid: Grid
    sensitivity: Array
    resolution: Array
    misfit: float
    settings: dict[str, Any]
    report: dict[str, Any]
    misfit_history: Array = field(default_factory=lambda: np.empty(0))
    forward_solves: int = 0
    stop_reason: str = ""
    uncertainty: Array | None = None
    background: Array | None = None
    mua: Array | None = None
    musp: Array | None = None
    sources: Array | None = None
    receivers: Array | None = None
    log_impedance: Array | None = None
    primaries: Array | None = None
    unknown: Unknown = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        # A result that was built or changed by hand may hold other images than its unknown names.
        if self.unknown in (None, POTENTIAL) or getattr(self, self.unknown.key) is None:
            held = (each for each in (ABSORPTION, IMPEDANCE) if getattr(self, each.key) is not None)
            object.__setattr__(self, "unknown", next(held, POTENTIAL))
        if not np.isfinite(self.p).all():
            raise InputError("F: these data give an image that is not finite; check their units")

    def error(self, p_true: Medium | None) -> float:
        """Return the relative L2 error of the whole medium against a true one.

        An array on a box is compared on the finer of its own grid and the image's.
        """
        return self._error(p_true, 0.0)

    def score(self, p_true: Medium | None) -> float:
        """Return the L2 error relative to what there was to find: p_true less `background`."""
        return self._error(p_true, 0.0 if self.background is None else self.background)

    def score_in(self, survey: SurveyBase) -> float:
        """Return the error against a survey's own truth, as its kind of data measures that."""
        return survey.unknown.score(survey, self)

    def _error(self, p_true: Medium | None, background: Medium) -> float:
        if p_true is None:
            raise InputError("p_true: missing, so there is no error to measure")
        grid = self.grid
        p_true = oriented(p_true, grid, "p_true", self.report.get("medium_shapes"))
        if isinstance(grid, BoxGrid) and not callable(p_true) and np.ndim(p_true) == grid.dimension:
            finer = np.maximum(np.shape(p_true), grid.shape)
            grid = BoxGrid.checked(grid.extent, finer, grid.origin)
        truth = sample(p_true, grid, "p_true")
        contrast = truth - sample(background, grid)
        if not contrast.any():
            raise InputError("p_true: zero everywhere, so a relative error has no meaning")
        squared = grid.weights @ (sample(self.p, grid) - truth) ** 2
        return float(np.sqrt(squared / (grid.weights @ contrast**2)))

    def plot(self, survey: SurveyBase | None = None, **options: Any) -> "Figure":
        """Draw the image, its uncertainty and where the array can see."""
        from . import plots  # imports matplotlib

        return plots.overview(survey, self, **options)

    def __repr__(self) -> str:
        facts = self.facts()
        return f"<Result: {facts['method']}; {facts['grid']}; misfit {self.misfit:.1g}>"

    def _repr_html_(self) -> str:
        warnings = " ".join(self.report.get("warnings", ())) or "none"
        return html_table("Result", self.facts() | {"warnings": warnings})

    def summary(self) -> str:
        """Describe in a few lines what was used and how well it fits."""
        return "\n".join(f"{name + ':':<16}{text}" for name, text in self.facts().items())

    def _typical_uncertainty(self) -> str:
        if self.uncertainty is None:
            return ""
        contrast = np.abs(self.p - (0 if self.background is None else self.background))
        peak = contrast.argmax()
        std, size = self.uncertainty.flat[peak], contrast.flat[peak]
        std, size = self.unknown.per_p_in(self) * np.array([std, size])
        return f"{std:.1g} {self.unknown.phrase} at the strongest feature, of {size:.2g}"

    def facts(self) -> dict[str, str]:
        """Return the lines of `summary` by name."""
        settings, report = self.settings, self.report
        options = [name for name in ("nonnegative", "refine") if settings.get(name)]
        noise = settings.get("noise", 0)
        lines = {
            "method": ", ".join([settings["method"], *options]),
            "grid": " x ".join(map(str, self.grid.shape)) + " nodes",
            "data": f"{report['rows']} rows from {report['sensors']} sensors",
            "collocated": " ".join(map(str, report["groups"])) or "none",
            "ROM ranks": " ".join(map(str, report["rom_ranks"])),
            "completion": report.get("completions") and f"{report['completions']} rounds",
            "Born rows": report["born_rows"]
            and f"{report['born_rows']}, with no ROM at either end",
            "noise": f"{noise:.1g} ({report['noise_source']})" if noise else "",
            "noise floor": settings.get("noise_floor") and f"{settings['noise_floor']:.1g}",
            "background": report.get("fitted_background")
            and f"{report['fitted_background']:.4g} more than stated, fitted as uniform",
            "reach": report.get("reach") and f"{report['reach']:.3g} from the nearest sensor",
            **self.unknown.facts(self),
            "notes": "; ".join(report.get("notes", ())),
            "regularisation": f"{settings['regularisation']:.1g}",
            "data misfit": f"{self.misfit:.1g} of the scattered signal",
            "uncertainty": self._typical_uncertainty(),
            "forward solves": self.forward_solves,
            "stopped": self.stop_reason,
        }
        return {name: printable(str(text)) for name, text in lines.items() if text}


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
    unknown = survey.unknown
    p = np.maximum(p, unknown.bound) if nonnegative else p
    if survey.medium_shapes:
        report = report | {"medium_shapes": [list(shape) for shape in survey.medium_shapes]}
    warnings = [*survey.warnings, *report.get("warnings", ())]
    heard = survey.heard
    return Result(
        **{unknown.key: unknown.per_p(survey) * p, "p": p},
        unknown=unknown,
        grid=wanted,
        sensitivity=regrid(sensitivity, grid, wanted),
        resolution=regrid(resolution, grid, wanted),
        uncertainty=regrid(uncertainty, grid, wanted),
        background=background if background.any() else None,
        sources=survey.sensors[np.unique(heard[:, 0])],
        receivers=survey.sensors[np.unique(heard[:, 1])],
        report=report | {"notes": list(survey.notes), "warnings": warnings},
        **others,
    )
