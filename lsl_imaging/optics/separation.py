"""Separating absorption from all else that has changed since the reference."""

from dataclasses import dataclass, replace

import numpy as np

from lsl_core.inputs import Array, InputError

from ..fitting.options import Options
from ..spectral.spectral_errors import ErrorModel
from ..spectral.spectral_problem import Problem
from ..surveys.data import standardise
from ..surveys.survey import Survey
from .bulk import BULK, Bulk
from .changes import instrument_changes, least_variances
from .diffusion import Optics
from .joint_fit import JointFit, first_priors
from .ratios import log_ratio, times, with_logs

_MOST_ROUNDS = 6  # enough for a bulk value that has changed tenfold
_LONGEST_STEP = 0.7  # of the logarithm of a bulk value, in one round
_LINEAR = 0.05  # a step that is shorter has a square below the error of Rytov's rows
_MOST_SCATTERING = 20.0  # the factor on musp beyond which it only mimics something else


@dataclass(frozen=True, eq=False)
class Separation:
    """A survey, taken apart.

    Attributes:
        fit: the last joint fit.
        model: the data of the absorption alone, on the subject's own bulk, and their errors.
        solves: those spent on trial values of the bulk.
    """

    fit: JointFit
    model: ErrorModel
    solves: int


def separated(survey: Survey, options: Options, problem: Problem) -> Separation | None:
    """Fit every change, and take out what is not absorption. None if no subject is like that."""
    logs = _folded_logs(survey, problem)
    if np.isnan(logs[problem.data.repeats > 0]).any():
        return None
    bulk = Bulk(survey, options, problem, np.zeros(2))
    fit, solves = _fitted(bulk, logs, None), 0
    for count in range(_MOST_ROUNDS if fit.needed else 0):
        step = np.array([fit.common(name)[0] for name in BULK]) - bulk.sizes
        if count and np.abs(step).max() < _LINEAR:
            break
        if step.any():
            step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            bulk, solves = replace(bulk, sizes=bulk.sizes + step), solves + 1
        fit = _fitted(bulk, logs, fit)

    sizes = np.array([fit.estimates[name][0] if name in fit.needed else 0.0 for name in BULK])
    if np.abs(sizes[1] + fit.scattering).max() > np.log(_MOST_SCATTERING):
        return None
    problem = replace(bulk, sizes=sizes).problem
    F0 = problem.background.F
    F = with_logs(F0, fit.logs - fit.explained())
    names = fit.terms if options.refine else fit.needed
    in_logs = options.method == "rytov" and not options.refine
    drifts, columns = fit.unknowns(names, F0 if in_logs else np.nan_to_num(F))
    model = replace(fit.noisy_model, problem=_with_data(problem, F), drifts=drifts, columns=columns)
    return Separation(fit, model, solves + bool(sizes.any()))


def _fitted(bulk: Bulk, logs: Array, earlier: JointFit | None) -> JointFit:
    """Fit around a bulk, with priors that an earlier fit has reweighted."""
    survey, lambdas = bulk.survey, bulk.stated.data.lambdas
    is_steady = survey.dF is None and len(lambdas) == 1 and not lambdas.imag.any()
    if is_steady and bulk.options.scattering:
        raise InputError("scattering: steady light cannot tell it from absorption")
    problem = _with_data(bulk.problem, bulk.problem.background.F)
    model = ErrorModel(problem, survey.noise or 0.0, of_light=True)
    changes = instrument_changes(survey, problem.data, Optics.of(survey).diffusivity)
    changes |= {name: bulk.changes[name] for name in BULK[: 1 if is_steady else 2]}
    least = least_variances(survey, changes)
    if bulk.options.scattering:
        least["scattering"] = 0.0
    priors = first_priors(model, with_scattering=not is_steady)
    priors = priors if earlier is None else earlier.reweighted(priors)
    return JointFit(model, bulk.linearised(logs), changes, priors, least)


def _folded_logs(survey: Survey, problem: Problem) -> Array:
    """Return log(F / F0) by channel. Averaging the logarithms keeps a pair's two drifts linear."""
    if survey.F0 is None:
        return log_ratio(problem.data.values, problem.background.F)
    value, slope = log_ratio(*survey.with_derivatives())
    if np.any(np.isnan(value) & ~np.isnan(survey.F)):
        return np.full(problem.data.values.shape, np.nan)
    if np.iscomplexobj(value):  # keep the phases together, wherever their mean lies
        turns = np.exp(1j * value.imag).reshape(len(value), -1)
        mean = np.unwrap(np.angle(np.nansum(turns, axis=1)))[:, None]
        phase = (mean + np.angle(turns * np.exp(-1j * mean))) * (survey.lambdas.imag != 0)[:, None]
        value = value.real + 1j * phase.reshape(value.shape)
    slope = None if survey.dF is None else slope
    return standardise(replace(survey, F=value, dF=slope, F0=None, dF0=None)).values


def _with_data(problem: Problem, F: Array) -> Problem:
    """Give a problem the data F, with the relative errors of its own, against its background."""
    data, gaps = problem.data, np.isnan(problem.data.values)
    F, F0 = (np.where(gaps, np.nan, values) for values in (F, problem.background.F))
    with np.errstate(invalid="ignore"):
        ratio = F[0] / data.values[0]
    factor = np.nan_to_num([ratio, ratio * log_ratio(F, data.values)[1]])
    data = replace(
        data,
        values=F,
        reference=None if data.reference is None else F0,
        deviation=data.deviation * np.abs(factor[0]),
        modes=np.reshape([times(factor, mode) for mode in data.modes], data.modes.shape),
    )
    return replace(problem, data=data)
