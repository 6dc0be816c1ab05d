"""Whether a reference is the background that the survey states.

A ratio cancels the instrument, and with it any sign that mua or musp is wrong. But the reference's
own light fades and lags with distance at rates that they set.
"""

from dataclasses import replace

import numpy as np

from lsl_core.inputs import Array, InputError

from ..runtime.messages import warn
from ..solvers.responses import data_in_batches
from ..surveys.discretisation import choose_solver
from ..surveys.survey import Survey
from .diffusion import Optics
from .ratios import log_ratio

WRONG = 1.4
"""The factor from which on a coefficient is named. Diffusion itself errs by up to a fifth."""

_SURE = 4.0  # standard deviations
_UNLIKE = 20.0  # a reference that asks for a larger factor has been levelled, and says nothing
_JUDGES = 60  # channels; each trial background is solved for all of their optodes
_STEPS, _LONGEST_STEP, _PROBE = 6, 0.7, 0.01  # of Gauss-Newton, in the coefficients' logarithms
_LEAST_SCATTER = 0.01  # of a band's range: the error of the model, which does not average out
_COHERENT = 0.3  # conjugate data must leave less than this fraction of the scatter of the phases
_SCATTERED = 0.02  # a scatter, 1 - |mean exp(i phase)|, of 0.2 radians: any model may err so


def check_phases(reference: Array, model: Array) -> None:
    """Refuse a reference, shape (m, C), whose phases grow with distance where they should fall."""

    def scatter(values: Array) -> float:
        both = np.nan_to_num(values * model.conj())
        turns = np.exp(1j * np.angle(both)) * (both != 0)
        return float(1 - np.abs(turns.sum(axis=1)).sum() / max(np.count_nonzero(both), 1))

    as_given = scatter(reference)
    if as_given > _SCATTERED and scatter(reference.conj()) < _COHERENT * as_given:
        raise InputError(
            "F0: its phase grows with the distance, but a lag is a negative phase here; "
            "conjugate F and F0"
        )


def check_coefficients(survey: Survey, reference: Array) -> None:
    """Warn if the reference fits another mua or musp than the survey states.

    Args:
        survey: the calibrated survey.
        reference: the instrument's own transform and its λ-derivative, shape (2, m, C).
    """
    lengths = np.linalg.norm(np.subtract(*survey.sensors[survey.pairs.T]), axis=1)
    usable = np.isfinite(survey.by_channel(survey.F) * reference[0]).all(axis=0)
    usable &= lengths > 0  # the light that a fibre sees of itself is hardly diffuse
    judges = np.flatnonzero(usable)[np.argsort(lengths[usable], kind="stable")]
    judges = judges[:: -(-len(judges) // _JUDGES) or 1]
    if len(judges) < 3 or np.ptp(np.asarray(survey.p_background)) or not survey.mua:
        return

    def mismatch(sizes: Array) -> Array:
        """Return how the channels differ from each other beyond a background's, band by band."""
        value, slope = log_ratio(reference[..., judges], _light(survey, judges, *np.exp(sizes)))
        if survey.dF is not None:  # each channel may have an attenuator; the times tell enough
            value = value - value[0].real
        bands = np.vstack([value.real, np.unwrap(value.imag), slope.real, slope.imag])
        bands = bands[np.isfinite(bands).all(axis=1) & bands.any(axis=1)]
        return bands - bands.mean(axis=1, keepdims=True)

    sizes = np.zeros(2)
    for _ in range(_STEPS):
        left = mismatch(sizes)
        slopes = np.array([left - mismatch(sizes + probe) for probe in _PROBE * np.eye(2)]) / _PROBE
        error = np.hypot(left.std(axis=1), _LEAST_SCATTER * np.ptp(slopes, axis=2).max(axis=0))
        A = (slopes / error[:, None]).reshape(2, -1)
        covariance = np.linalg.inv(A @ A.T + np.eye(2))  # a priori, each is known to a factor of e
        step = covariance @ (A @ (left / error[:, None]).ravel() - sizes)
        sizes += step / max(np.abs(step).max() / _LONGEST_STEP, 1)
        if np.abs(step).max() < np.log(WRONG) / _SURE:
            break
    if np.abs(sizes).max() > np.log(_UNLIKE):
        return
    least = np.maximum(np.log(WRONG), _SURE * np.sqrt(covariance.diagonal()))
    for key, size, is_wrong in zip(("mua", "musp"), sizes, np.abs(sizes) > least, strict=True):
        if is_wrong:
            stated = getattr(survey, key)
            warn(
                f"{key}: the reference fits {stated * np.exp(size):.2g} per mm, not {stated:g}, by "
                "how its light fades and lags with distance; the image rests on the stated value"
            )


def _light(survey: Survey, channels: Array, absorption: float, scattering: float) -> Array:
    """Return the background's data, up to a factor, with factors on its mua and musp."""
    optics, lambdas = Optics.of(survey), scattering * survey.lambdas
    leakier = replace(survey, robin=scattering * (survey.robin or 0))
    solver, _ = choose_solver(leakier, np.abs(lambdas).max(), None, None)
    p0 = np.full(solver.grid.weights.size, absorption * scattering * optics.mua / optics.diffusion)
    pairs = survey.pairs[channels]
    F, dF = data_in_batches(solver, lambdas, survey.sensors, pairs, survey.sensor_width, p0)
    return np.array([F, scattering * dF])
