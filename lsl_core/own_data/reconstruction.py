"""The guarded door to the method: its steps, with checks before and after them."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..forward.sensors import Sensors
from ..forward.solver import Solver
from ..inputs import Array, InputError, Medium, warn
from ..inverse_problem import InverseProblem
from ..later.resonances import COARSE_THRESHOLD, among_resonances, resonant_roms, why_lsl_fails
from ..method import LinearImage, ReducedModel, Regulariser, linear_image, reduced_model
from ..rom import ROM
from ..truncation import NoStableROM, receivers_miss
from .image_checks import (
    POOR_MISFIT_RATIO,
    is_hidden_by_noise,
    misfit_ratio,
    peaks_on_sensors,
    spike_warning,
)
from .preparation import prepare
from .values import doubt_of_derivative

# Receivers that read nothing in the background give a miss of 1, to the error of the grid.
_WORSE_THAN_BORN = 1.02


def reconstruct(
    lambdas: ArrayLike,
    F: ArrayLike,
    dF: ArrayLike | None,
    solver: Solver,
    sensors: Sensors,
    sensor_width: ArrayLike | None,
    *,
    F0: ArrayLike | None = None,
    dF0: ArrayLike | None = None,
    background: Medium | None = None,
    noise: float | None = 0.0,
    method: str = "lsl",
    threshold: float | None = None,
    regulariser: Regulariser | None = None,
    background_basis: bool = False,
    check: bool = True,
    report: dict[str, Any] | None = None,
) -> Array:
    """Image p in -Δu + pu + λu = g by the method of Druskin et al. (2022), section 3.

    This is `prepare`, `reduced_model` and `linear_image`, with checks of the model and the image.

    Args:
        lambdas: the spectral values, shape (m,), with one of each conjugate pair.
        F: the data, shape (m, sources, receivers). Sensor a transmits and b receives in
            ``F[j, a, b]``, and NaN marks an entry that was not measured.
        dF: their λ-derivative, of the same shape; None if only values were measured.
        solver: solves the background problem.
        sensors: their centres, shape (n, d). Any of them may be a `Distribution` instead.
        sensor_width: the standard deviation of the Gaussians, or one for each; 0 for a point.
        F0: the background's data from the same simulator or instrument as `F`. Give them unless
            `F` comes from `solver` itself, or both are very accurate.
        dF0: their λ-derivative.
        background: the known medium: a number, an array or a function. By default it is 0.
        noise: the relative error of the data.
        method: "lsl", or "born" for the image from the background's fields.
        threshold: the smallest singular value that is kept, over the largest.
        regulariser: replaces the truncated SVD, as `Focusing` does.
        background_basis: seek p in the span of the background's fields, as the paper does in 1D.
        check: test the image against the data, by a forward solve at two λ.
        report: a dictionary that receives the "method" that made the image, its "threshold", the
            ROM's "rank" (0 for Born) and "sensors", and the "misfit_ratio" of the check.

    Returns:
        p, background included, on the nodes of the solver's grid and in the shape of that grid.

    Warns:
        SurveyWarning: if the data do not match the solver, if the image is Born's in place of
            LSL's, or if it explains the data hardly better than a blank one.
    """
    check_method(method)
    problem = prepare(
        lambdas,
        F,
        dF,
        solver,
        sensors,
        sensor_width,
        F0=F0,
        dF0=dF0,
        background=background,
        noise=noise,
    )
    image = guarded_image(
        problem,
        method=method,
        threshold=threshold,
        regulariser=regulariser,
        background_basis=background_basis,
        check=check,
        report=report,
    )
    return image.p


def guarded_image(
    problem: InverseProblem,
    *,
    method: str = "lsl",
    threshold: float | None = None,
    regulariser: Regulariser | None = None,
    background_basis: bool = False,
    check: bool = True,
    report: dict[str, Any] | None = None,
) -> LinearImage:
    """Do all that `reconstruct` does after `prepare`, and return the whole `LinearImage`.

    The keywords and the warnings are those of `reconstruct`.
    """
    check_method(method)
    model, caveat = trusted_model(problem) if method == "lsl" else (None, "")
    is_resonant = among_resonances(problem.lambdas, problem.p0)
    if model is None and is_resonant and threshold is None and regulariser is None:
        threshold = COARSE_THRESHOLD

    image = linear_image(
        problem,
        problem.U0 if model is None else model.U,
        threshold=threshold,
        regulariser=regulariser,
        background_basis=background_basis,
    )

    ratio = _checked_ratio(problem, image.p) if check else None
    doubts = [text for text in (caveat, _doubt(problem, image.p, ratio)) if text]
    if doubts:
        warn(". ".join(doubts))
    if report is not None:
        report["method"] = "born" if model is None else "lsl"
        report["threshold"] = image.threshold
        report["rank"] = 0 if model is None else len(model.rom.M)
        report["sensors"] = problem.order[: problem.K].tolist()
        report["misfit_ratio"] = ratio
    return image


def trusted_model(problem: InverseProblem) -> tuple[ReducedModel | None, str]:
    """Return the reduced model that suits the λ, or None for Born; and what to warn of."""
    lambdas = problem.lambdas[problem.for_rom]
    K = problem.K
    try:
        if among_resonances(problem.lambdas, problem.p0):
            model = reduced_model(problem, resonant_roms)
            cause = why_lsl_fails(
                lambdas, model.rom, problem.grid, problem.sensors[:K], problem.widths[:K]
            )
        else:
            model = reduced_model(problem)
            cause = _why_worse_than_born(problem, model)
    except NoStableROM as refusal:
        cause = f"{refusal}. The image is Born's, and not LSL's"
    if cause:
        return None, cause
    if np.isnan(problem.F[1]).all():
        return model, doubt_of_derivative(len(lambdas))
    return model, ""


def _why_worse_than_born(problem: InverseProblem, model: ReducedModel) -> str:
    lambdas = problem.lambdas[problem.for_rom]
    if len(model.rom.M) == problem.K and len(lambdas) > 1:
        return (
            "F: the image is Born's, and not LSL's, since the data support a ROM of one block "
            "only, whose fields have one shape at every λ. Noise or a faulty sensor can do that"
        )
    F, F0 = problem.source_data
    miss = receivers_miss(lambdas, F, F0, model.rom, model.rom0)
    where = "extra receivers'"
    if miss <= _WORSE_THAN_BORN:
        miss = _own_miss(lambdas, F[0, ..., : problem.K], F0[0, ..., : problem.K], model.rom)
        where = "collocated sensors'"
    if miss <= _WORSE_THAN_BORN:
        return ""
    return (
        f"F: the image is Born's, and not LSL's, since the ROM misses the {where} readings "
        f"{miss:.3g} times as far as the background does. That happens if the medium is so weak "
        "that Born holds, if noise or too few λ leave too small a ROM, or if the sensors are not "
        'listed in the order of the data. To ask for Born, give method="born"'
    )


def _own_miss(lambdas: Array, F: Array, F0: Array, rom: ROM) -> float:
    """Return how far a truncated ROM is from its own values, over the background's distance."""
    modelled = np.array([rom.transfer(lam)[0] for lam in lambdas])
    born_miss = np.linalg.norm(F0 - F)
    return float(np.linalg.norm(modelled - F) / born_miss) if born_miss else 0.0


def _checked_ratio(problem: InverseProblem, p: Array) -> float | None:
    try:
        return misfit_ratio(problem, p)
    except Exception as failure:  # A reader's own solver may know only the background.
        warn(
            f"check: the image is unchecked, since the solver failed in it ({failure}); "
            "give check=False to do without"
        )
        return None


def _doubt(problem: InverseProblem, p: Array, ratio: float | None) -> str:
    """Return the likeliest reason to distrust an image, or "" if there is none."""
    if is_hidden_by_noise(problem):
        return (
            f"noise: at {problem.noise:.2g} it hides the medium, whose data differ from the "
            "background's by no more than that. The image shows little but noise"
        )
    if peaks_on_sensors(problem, p):
        return spike_warning(has_reference=problem.has_reference)
    if ratio is not None and not ratio <= POOR_MISFIT_RATIO:
        return (
            f"F: the image explains the data hardly better than a blank one, or worse: its misfit "
            f"is {ratio:.3g} times that one's. The data may have more noise than stated or a "
            "faulty sensor, or the medium may be too strong for a linear image"
        )
    return ""


def check_method(method: str) -> None:
    """Refuse a method that `reconstruct` does not have."""
    if method not in ("lsl", "born"):
        raise InputError(f'method: expected "lsl" or "born", got {method!r}')
