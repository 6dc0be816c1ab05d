"""A ratio times the computed background: the data that an ideal instrument would have given."""

from dataclasses import replace
from typing import Any

import numpy as np

from lsl_core.grid import sample
from lsl_core.inputs import Array, InputError

from ..solvers.responses import data_in_batches
from ..surveys.discretisation import choose_solver
from ..surveys.survey import Survey
from .diffusion import Optics
from .optodes import POINT_CLEARANCE, separations, stand_in_width
from .ratios import Ratio
from .reference import check_coefficients, check_phases

_FAINTEST = 1e-11  # of the strongest channel at its λ; the solvers' rounding rules below
_MOST_NAMED = 4  # channels in a note


def calibrated(raw: Survey, ratio: Ratio, optics: Optics, *, are_points: bool) -> Survey:
    """Return the survey of a ratio.

    Args:
        raw: the domain and the array, with the instrument's own F and F0 if it has any.
        ratio: the measurement against its reference.
        optics: the background.
        are_points: whether the width of `raw` is still to be chosen.
    """
    measured, left_out = ~np.isnan(ratio.logs[0]).all(axis=0), dict(ratio.left_out)
    width, notes = raw.sensor_width, [*raw.notes, *ratio.notes]
    if are_points:
        width = stand_in_width(raw, optics.musp)
        notes.append(f"Gaussians of width {width:.2g} mm stand in for the point optodes")
    lengths = separations(raw) / width
    if are_points and raw.domain.dimension > 1:
        near = measured & (lengths < POINT_CLEARANCE)
        cause = f"shorter than {POINT_CLEARANCE * width:.2g} mm, as F of a point is infinite there"
        left_out[cause], measured = near, measured & ~near

    lambdas = ratio.s / optics.diffusivity
    background = _background(replace(raw, sensor_width=width), lambdas, measured)
    left_out["too long to compute"] = measured & np.isnan(background[0]).all(axis=0)
    notes += [_note(raw.pairs[which], cause) for cause, which in left_out.items() if which.any()]
    data, modes = ratio.times(background, optics.diffusivity)
    if np.isnan(data[0]).all():
        key = "counts" if raw.F0 is None else "F"
        raise InputError(f"{key}: no channel can be used: {'; '.join(notes)}")

    background[np.isnan(data)] = np.nan
    arrays = {"F": data[0], "F0": background[0], "noise_modes": modes}
    if not np.isnan(data[1]).all():
        arrays |= {"dF": data[1], "dF0": background[1]}
    if raw.F0 is not None:
        check_phases(raw.by_channel(raw.F0), background[0])
        arrays |= _rescaled_errors(raw, background[0], modes)
    shaped: dict[str, Any] = {
        key: values.reshape(*values.shape[:-1], *raw.F.shape[1:]) if values.size else None
        for key, values in arrays.items()
    }
    survey = replace(
        raw, lambdas=lambdas, sensor_width=width, noise_floor=None, notes=tuple(notes), **shaped
    )
    check_coefficients(survey, ratio.reference)
    return survey


def _background(survey: Survey, lambdas: Array, measured: Array) -> Array:
    """Compute F0 and dF0 on the measured channels, shape (2, m, C); NaN elsewhere."""
    F0 = np.full((2, len(lambdas), len(measured)), np.nan, np.result_type(lambdas, float))
    if measured.any():
        solver, _ = choose_solver(survey, np.abs(lambdas).max(), None, None)
        p0 = sample(0.0 if survey.p_background is None else survey.p_background, solver.grid)
        pairs = survey.pairs[measured]
        F = data_in_batches(solver, lambdas, survey.sensors, pairs, survey.sensor_width, p0)
        heard = np.abs(F[0]) > _FAINTEST * np.abs(F[0]).max(axis=1, keepdims=True)
        F0[..., measured] = np.where(heard, F, np.nan)
    return F0


def _rescaled_errors(raw: Survey, background: Array, modes: Array) -> dict[str, Array]:
    """Carry the errors that are stated in the instrument's units over to those of the model."""
    assert raw.F0 is not None
    with np.errstate(all="ignore"):  # a dead channel
        factor = np.nan_to_num(background / raw.by_channel(raw.F0), posinf=0, neginf=0)
    errors = {}
    if raw.noise_modes is not None:
        errors["noise_modes"] = np.concatenate([modes, factor * raw.by_channel(raw.noise_modes)])
    if raw.noise_floor is not None or raw.F_deviation is not None:
        floor = np.sqrt(2) * (raw.noise_floor or 0)  # of F and of F0
        for key in ("F_deviation", "dF_deviation")[: 1 if raw.dF is None else 2]:
            own = 0 if getattr(raw, key) is None else raw.by_channel(getattr(raw, key))
            errors[key] = np.abs(factor) * np.hypot(own, floor)
    return errors


def _note(pairs: Array, cause: str) -> str:
    named = ", ".join(f"{a}->{b}" for a, b in pairs[:_MOST_NAMED])
    more = ", ..." if len(pairs) > _MOST_NAMED else ""
    return f"left out {len(pairs)} channel{'s' * (len(pairs) > 1)} ({named}{more}) {cause}"
