"""Spectral data F(λ) as a linear system, and the checks of their image."""

from copy import copy
from dataclasses import replace
from typing import Any

import numpy as np

from lsl_core.forward.grid import Grid
from lsl_core.inputs import Array
from lsl_core.later.resonances import among_resonances
from lsl_core.own_data.values import doubt_of_derivative

from ..diagnostics.checks import Diagnostics, check_grid, has_signal
from ..diagnostics.nuisance import SIGNIFICANT, Finding, NuisanceParameter, investigate
from ..fitting.direct import Direct
from ..fitting.hyperparameters import Linear, weigh
from ..fitting.likelihood import MarginalLikelihood
from ..fitting.options import Options
from ..formulation import Formulation
from ..runtime.threads import threads_for
from ..surveys.discretisation import finest_detail
from .background import with_likeliest_background
from .data import standardise
from .faults import check_boundary, nuisance_parameters
from .noise import with_likeliest_noise
from .passivity import check_lambda_order
from .ranks import likeliest_models
from .reciprocity import check_reciprocity
from .resonant import resonant_lsl, resonant_models
from .shrinkage import shrunk_lsl
from .spectral_errors import ErrorModel
from .spectral_problem import Problem
from .survey import Survey

_SPOILS_REFINEMENT = 0.5  # of the image; precise data make far smaller faults significant
_TAKEN_OUT = "This image has that fault taken out, roughly; correct the survey for a better one"
_DIVIDED_OUT = "This image has it divided out"
_LEFT_IN = "A medium could do the same, so this image is left as it is"
_UNSURE = 0.1  # the relative error of a fault's fitted size, which later fits may correct
_QUIETER = 0.1  # of the estimated noise: what may be left once a fault is taken out
_DUE = 1e-6  # of the strongest channel: a signal that an instrument would not round to zero
_UNDERSTATED = 2.0  # the factor by which found noise must exceed the stated to be worth a word
_NOISY_ROWS = 0.1  # and the fraction of the rows whose error it must rule


class SpectralFormulation(Formulation):
    """The rows of a `Problem` for one method, once its background and its noise are settled."""

    problem: Problem

    def __init__(self, survey: Survey, options: Options, problem: Problem, wanted: Grid) -> None:
        self._survey, self._options, self.wanted = survey, options, wanted
        self._boundary = [] if survey.is_optical else check_boundary(problem, standardise(survey))
        self._build(ErrorModel(problem, survey.noise or 0.0, of_light=survey.is_optical))

    def _build(self, model: ErrorModel) -> None:
        survey, method = self._survey, self._options.method
        with threads_for(len(model.problem.rows), model.problem.p0.size):
            roms, self._obstacle = resonant_models(model, method)
            model, solves = (model, 0) if roms else self._settled(model)  # that takes Born's rows
            problem = model.problem
            if roms:
                self.linear = resonant_lsl(model, roms)
            elif method == "lsl":
                self._options.progress("building the reduced models")
                roms = likeliest_models(model)
                self.linear = shrunk_lsl(model, roms)
            elif method == "cheated":
                self.linear, solves = model.exact(problem.cheated(survey.p_true)), solves + 1
            else:
                self.linear = model.born(problem.rytov() if method == "rytov" else None)
        self._model, self.problem, self.prior = model, problem, model.prior
        self._noise_was_raised = (model.relative, model.floor) != (survey.noise or 0, 0)
        self._roms = roms
        self.forward_solves = solves
        self.settings = {
            "noise": float(model.relative),
            "noise_floor": float(np.hypot(model.floor, survey.noise_floor or 0)),
            "solver": type(problem.solver).__name__,
        }
        as_stated = survey.states_noise and not self._noise_was_raised
        self.report = problem.report(roms, method) | {
            "noise_source": "given" if as_stated else "estimated",
            **self._findings(),
        }

    def _settled(self, model: ErrorModel) -> tuple[ErrorModel, int]:
        """Fit the background and the noise, and count the solves that this took."""
        model, solves = with_likeliest_background(model)
        return with_likeliest_noise(model, stated=self._survey.states_noise), solves

    def _findings(self) -> dict[str, Any]:
        return {"fitted_background": self.problem.offset}

    def check_data(self) -> list[str]:
        """Check the grid, zeros where a signal is due, a fitted derivative and reciprocity."""
        problem, survey = self.problem, self._survey
        found = check_grid(problem.solver.spacing_at(problem.data.sensors), finest_detail(survey))
        due = np.abs(problem.background.F[0])
        if count := np.sum((problem.data.values[0] == 0) & (due > _DUE * due.max())):
            found.append(
                f"F: {count} entries are exactly zero; if they were not measured, set them to NaN"
            )
        if self._roms and not problem.data.has_dF:
            doubt = doubt_of_derivative(min(len(rom.group.lambdas) for rom in self._roms))
            found += [doubt] if doubt else []
        return found + self._check_reciprocity()

    def check_noise(self, direct: Direct) -> list[str]:
        """Say so if the data are much noisier than the survey states."""
        model, survey = self._model, self._survey
        if not survey.states_noise:
            return []
        stated, found = ErrorModel(self.problem, survey.noise or 0.0).noise.total, model.noise.total
        rules = 2 * found**2 > direct.first.errors.total**2
        if np.mean((found > _UNDERSTATED * stated) & rules) < _NOISY_ROWS:
            return []
        size = f"a floor of {model.floor:.1g}" if model.floor else f"{model.relative:.1g}"
        return [f"noise: the data are noisier than stated; they show {size}, and that is used"]

    def find_fault(self, direct: Direct) -> Diagnostics:
        """Look for misordered or resonant λ, then for a fault of the instrument or its geometry."""
        still = among_resonances(self.problem.data.lambdas, self.problem.p0)  # with the fitted p0
        of_lambdas = check_lambda_order(self._survey) or (self._obstacle if still else [])
        if (found := of_lambdas or self._boundary) or not has_signal(direct):
            return Diagnostics(found)
        problem, model, quieter = self.problem, self._model, None
        if self._noise_was_raised:
            relative = max(_QUIETER * model.relative, self._survey.noise or 0.0)
            quieter = replace(model, relative=relative, floor=_QUIETER * model.floor).noise
        linear, likelihood = direct.linear, direct.first
        if self._options.method == "rytov":  # a fault adds to F0 - F, not to a logarithm
            linear = replace(linear, rhs=problem.scattered)
            likelihood, _ = weigh(linear, likelihood.operator)
        faults = self._faults(likelihood)
        for finding in investigate(linear, likelihood, faults, quieter, contested=True):
            if finding.is_significant:
                return _mended(finding)
        return Diagnostics()

    def find_refined_fault(self, direct: Direct, likelihood: MarginalLikelihood) -> Diagnostics:
        """Name a fault that hid in the direct image's errors, and that a refinement has fitted."""
        if likelihood is direct.pilot or not has_signal(direct):
            return Diagnostics()
        exact = direct.linear.model_error.exact()
        linear = Linear(direct.linear.kernels, likelihood.rhs, likelihood.errors, exact)
        for finding in investigate(linear, likelihood, self._faults(likelihood)):
            if finding.significance > SIGNIFICANT and finding.effect > _SPOILS_REFINEMENT:
                goes_on = finding.parameter.is_exact or finding.parameter.is_ambiguous
                return _mended(finding) if goes_on else Diagnostics([finding.message])
        return Diagnostics()

    def without(self, correction: Array) -> "SpectralFormulation":
        """Start again from data that have a fault's part taken out, and allow for its error."""
        model, mended = self._model, copy(self)
        problem, columns = self.problem.without(correction), [*model.columns, _UNSURE * correction]
        stated = self._survey.noise or 0.0
        mended._build(replace(model, problem=problem, relative=stated, floor=0.0, columns=columns))
        return mended

    def _faults(self, likelihood: MarginalLikelihood) -> list[NuisanceParameter]:
        has_dF = self._survey.dF is not None and not self._survey.is_optical
        key = "F and dF" if has_dF else "the data"
        return nuisance_parameters(self.problem, likelihood, key)

    def _check_reciprocity(self) -> list[str]:
        return check_reciprocity(self._survey, self._model.relative, self._model.floor)


def _mended(finding: Finding) -> Diagnostics:
    """Have a fault taken out, unless it may be medium. Only a rough repair stops a refinement."""
    if finding.parameter.is_ambiguous:
        return Diagnostics([], [f"{finding.message}. {_LEFT_IN}"])
    if finding.parameter.is_exact:
        return Diagnostics([], [f"{finding.message}. {_DIVIDED_OUT}"], finding.correction)
    return Diagnostics([f"{finding.message}. {_TAKEN_OUT}"], [], finding.correction)
