"""What the evidence decides before an image is made: the noise and the background."""

from dataclasses import replace

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import InputError
from ..fitting.selection import WORTH_A_PARAMETER, Linear, unstated_noise, weigh
from ..internal import most_noise
from .ranks import likeliest_models
from .rows import ErrorModel
from .trust import weighed_lsl

OVERRULING = 25.0
"""The fall in surprise at which the data overrule what a survey states: five deviations."""

_LOUDEST = 0.3  # relative noise beyond which data are not worth the name
_LUCK = 4.0  # the factor by which one draw of noise may fall short of its deviation
_JUDGES = 8  # the groups that bound the noise; more would only cost time
_OFFSET_HINT = 9.0  # the squared deviations at which a first step is worth a solve
_OFFSET_SPREAD = 0.4  # or the channels' own estimates of it agree to within this share
_OFFSET_STEPS = 12  # Newton's steps, enough to reach a background many times the largest λ
_OFFSET_SETTLED = 0.1  # squared deviations; such a step changes the image little


def with_likeliest_noise(model: ErrorModel, *, stated: bool) -> ErrorModel:
    """Add the relative or additive noise that the data show, in the same way for every method.

    Noise that is `stated` is raised only on strong evidence. A model's error can pass for
    noise, and Born and LSL err differently, so the noise must show in both their systems.
    """
    needed = OVERRULING if stated else WORTH_A_PARAMETER
    by_born = _noisier(model, model.born(), needed)
    if by_born is model or not (models := likeliest_models(model)):
        return by_born
    by_lsl = _noisier(model, weighed_lsl(model, models), needed)
    return min(by_born, by_lsl, key=lambda rival: np.linalg.norm(rival.deviation))


def _noisier(model: ErrorModel, linear: Linear, needed: float) -> ErrorModel:
    """Add the noise that one system shows, if that lowers the surprise by `needed`."""
    linear, operator = model.sampled(linear)
    proportional, additive = model.unit_noises
    typical = np.sqrt(np.mean(proportional**2) / np.mean(additive**2))
    (relative, by_relative), (floor, by_floor) = (
        unstated_noise(linear, operator, model.by_row(unit)[model.sample], _most(model, unit))
        for unit in (proportional, typical * additive)
    )
    if by_floor > max(by_relative, 0) + OVERRULING:  # relative noise is the usual kind
        return replace(model, floor=float(floor * typical))
    if by_relative > needed:
        return replace(model, relative=float(np.hypot(model.relative, relative)))
    return model


def _most(model: ErrorModel, unit: Array) -> float:
    """Return the most noise, in multiples of `unit`, that the collocated data allow."""
    data, background = model.problem.data, model.problem.background
    bounds = [most_noise(data, group, background, unit) for group in data.groups[:_JUDGES]]
    return min(_LUCK * np.sqrt(np.mean(np.square(bounds))), _LOUDEST) if bounds else _LOUDEST


def with_likeliest_background(model: ErrorModel) -> tuple[ErrorModel, int]:
    """Add a uniform background, if the data call for one. Also return the solves spent.

    A uniform medium is one more column of Born's system, with no prior on its factor.
    Newton's method fits it, and it is kept if it ends many deviations away from zero.
    """
    lambdas = model.problem.data.lambdas.real + model.problem.p0.min()
    least = -lambdas[lambdas > 0].min(initial=np.inf)  # below, a λ would enter the spectrum
    trial, solves = model, 0
    for _ in range(_OFFSET_STEPS):
        linear, operator = trial.sampled(trial.born())
        evidence, _ = weigh(linear, operator)
        uniform = linear.kernels.apply(np.ones(trial.problem.p0.size))
        against, offset = evidence.unexplained(uniform), trial.problem.offset
        weight = against @ evidence.errors.whiten(uniform)
        step = float(against @ evidence.errors.whiten(linear.side) / weight)
        if solves and step**2 * weight < _OFFSET_SETTLED and abs(step) < abs(offset) / 2:
            return trial if offset**2 * weight > OVERRULING else model, solves
        if solves == 0 and step**2 * weight < _OFFSET_HINT and not _looks_uniform(model, uniform):
            break
        step, solves = max(step, (least - offset) / 2), solves + 1
        try:
            trial = replace(trial, problem=trial.problem.shifted(step))
        except InputError:  # an eigenvalue has moved onto a λ
            break
    return model, solves


def _looks_uniform(model: ErrorModel, uniform: Array) -> bool:
    """Tell whether most sampled channels point to one uniform medium, where F has moved least.

    A large background inflates the errors by which it is measured, but there Rytov's rows stay
    nearly linear in it.
    """
    bands, side = model.bands[model.sample], model.problem.rytov()[model.sample]
    moved = bands.moved(bands.rms(side))
    linear = (moved == moved.min()) & (uniform != 0)
    means = side[linear] / uniform[linear]
    typical = np.median(means)
    return bool(np.quantile(np.abs(means - typical), 3 / 4) < _OFFSET_SPREAD * abs(typical))
