"""A survey of light as a linear system for the absorption, once all other changes are fitted."""

from dataclasses import replace
from typing import Any

import numpy as np

from lsl_core.inputs import Array

from ..diagnostics.nuisance import NuisanceParameter
from ..fitting.direct import Direct
from ..fitting.likelihood import MarginalLikelihood
from ..spectral.spectral_errors import ErrorModel
from ..spectral.spectral_formulation import SpectralFormulation
from ..spectral.spectral_problem import Problem
from ..surveys.data import standardise
from ..surveys.survey import Survey
from .bulk import BULK, Bulk
from .changes import instrument_changes, least_variances
from .diffusion import Optics
from .findings import described
from .joint_fit import JointFit, first_priors
from .ratios import log_ratio, times, with_logs

_MOST_ROUNDS = 6  # enough for a bulk value that has changed tenfold
_LONGEST_STEP = 0.7  # of the logarithm of a bulk value, in one round
_LINEAR = 0.05  # a step that is shorter has a square below the error of Rytov's rows
_MOST_SCATTERING = 20.0  # the factor on musp beyond which it only mimics something else
_IMPLAUSIBLE = (
    "no likely change of the medium or of the instrument explains the data, so all is shown as "
    "absorption; check the reference, and the option drift"
)


class LightFormulation(SpectralFormulation):
    """The rows of an optical survey, with all that is not absorption taken out and allowed for."""

    _fit: JointFit | None = None
    _cautions: tuple[str, ...] = ()

    def _settled(self, model: ErrorModel) -> tuple[ErrorModel, int]:
        if self._fit is not None:  # a fault has been taken out since
            found = self._fit.noisy_model
            return replace(model, relative=found.relative, floor=found.floor), self.forward_solves
        survey, options, problem = self._survey, self._options, model.problem
        logs = _folded_logs(survey, problem)
        if np.isnan(logs[problem.data.repeats > 0]).any():  # such data are no light
            return super()._settled(model)
        fit, solves = _joint_fit(Bulk(survey, options, problem, np.zeros(2)), logs)
        if not _is_plausible(fit):
            self._cautions = (_IMPLAUSIBLE,)
            return super()._settled(model)
        self._fit, problem = fit, fit.model.problem
        F0 = problem.background.F
        F = with_logs(F0, fit.logs - fit.explained())
        names = fit.terms if options.refine else fit.needed
        in_logs = options.method == "rytov" and not options.refine
        drifts, columns = fit.unknowns(names, F0 if in_logs else np.nan_to_num(F))
        problem = _with_data(problem, F)
        return replace(fit.noisy_model, problem=problem, drifts=drifts, columns=columns), solves

    def _findings(self) -> dict[str, Any]:
        if self._fit is None:
            return super()._findings()
        return {"changes": described(self._fit, self._survey), **self._bulk_values()}

    def further_images(self) -> dict[str, Array]:
        """Return the scattering, if the data can tell it from absorption."""
        if self._fit is None or "scattering" not in self._fit.priors:
            return {}
        return {"musp": self._bulk_values()["bulk_musp"] * np.exp(self._fit.scattering)}

    def check_data(self) -> list[str]:
        """Also say so if the joint fit had to be given up."""
        return [*self._cautions, *super().check_data()]

    def check_image(self, direct: Direct) -> list[str]:
        """Say so if the image shows nothing, unless the subject has changed in another way."""
        if self._fit is not None and {*BULK, "scattering"} & {*self._fit.needed}:
            return []
        return super().check_image(direct)

    def _check_reciprocity(self) -> list[str]:
        """Leave the two directions of a pair alone if each has a drift of its own."""
        needed = () if self._fit is None else self._fit.needed
        if any(name.startswith(("optode", "channel")) for name in needed):
            return []
        return super()._check_reciprocity()

    def _faults(self, likelihood: MarginalLikelihood) -> list[NuisanceParameter]:
        """List none if a reference vouches for the geometry, and the gains are unknowns."""
        has_gains = self._fit is not None and "common gain" in self._fit.changes
        return [] if has_gains and self._survey.F0 is not None else super()._faults(likelihood)

    def _bulk_values(self) -> dict[str, float]:
        optics, problem = Optics.of(self._survey), self.problem
        mua = float(problem.p0.mean()) * optics.diffusion
        return {"bulk_mua": mua, "bulk_musp": optics.musp * float(problem.scattering)}


def _joint_fit(bulk: Bulk, logs: Array) -> tuple[JointFit, int]:
    """Fit, and if more than an absorber is found, fit again around that. Also count the solves."""
    survey, data = bulk.survey, bulk.stated.data
    drifts = instrument_changes(survey, data, Optics.of(survey).diffusivity)
    least = least_variances(survey, drifts)
    is_steady = survey.dF is None and len(data.lambdas) == 1 and not data.lambdas.imag.any()

    def fitted(bulk: Bulk, earlier: JointFit | None) -> JointFit:
        problem = _with_data(bulk.problem, bulk.problem.background.F)
        model = ErrorModel(problem, survey.noise or 0.0, of_light=True)
        priors = first_priors(model, with_scattering=not is_steady)
        changes = drifts | {name: bulk.changes[name] for name in BULK[: 1 if is_steady else 2]}
        priors = priors if earlier is None else earlier.reweighted(priors)
        return JointFit(model, bulk.linearised(logs), changes, priors, least)

    fit, solves = fitted(bulk, None), 0
    for count in range(_MOST_ROUNDS if fit.needed else 0):
        step = np.array([fit.common(name)[0] for name in BULK]) - bulk.sizes
        if count and np.abs(step).max() < _LINEAR:
            break
        if step.any():
            step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
            bulk, solves = replace(bulk, sizes=bulk.sizes + step), solves + 1
        fit = fitted(bulk, fit)
    return fit, solves


def _is_plausible(fit: JointFit) -> bool:
    """Tell whether the scattering stays near the reference's, everywhere."""
    change = np.log(fit.model.problem.scattering) + fit.scattering
    return bool(np.abs(change).max() < np.log(_MOST_SCATTERING))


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
