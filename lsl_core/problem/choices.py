"""What the evidence decides before an image is made: noise, background and the ROM's rank."""

from dataclasses import replace
from functools import partial
from itertools import compress

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import InputError
from ..fitting.selection import WORTH_A_PARAMETER, Linear, least_surprise, unstated_noise, weigh
from ..internal import Truncation, most_noise, truncations
from .rows import ErrorModel
from .trust import disturbances, weighed_lsl

Models = tuple[Truncation, ...]

OVERRULING = 25.0
"""The fall in surprise at which the data overrule what a survey states: five deviations."""

_MOST_DISTURBANCE = 0.1  # of M by noise; beyond, the fields err by more than they correct
_FEWEST_BLOCKS = 3  # a ROM cut shorter misses the fields by more than the background's do
_LOUDEST = 0.3  # relative noise beyond which data are not worth the name
_LUCK = 4.0  # the factor by which one draw of noise may fall short of its deviation
_JUDGES = 8  # the groups that bound the noise; more would only cost time
_SMALL_GROUPS = (4, 2, 1)  # the divisions of a group to try; each halving bears more noise
_OFFSET_HINT = 9.0  # the squared deviations at which a first step is worth a solve
_OFFSET_LEAVES = 0.5  # of the signal at the largest λ; a step that leaves less is worth one too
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
        if solves == 0 and step**2 * weight < _OFFSET_HINT and not _looks_uniform(linear, uniform):
            break
        step, solves = max(step, (least - offset) / 2), solves + 1
        try:
            trial = replace(trial, problem=trial.problem.shifted(step))
        except InputError:  # an eigenvalue has moved onto a λ
            break
    return model, solves


def _looks_uniform(linear: Linear, uniform: Array) -> bool:
    """Tell whether a uniform medium explains the band that has moved least.

    A large background inflates the errors by which it is measured, but that band stays linear.
    """
    bands = linear.model_error
    moved = bands.moved(bands.rms(linear.side))
    d, u = ((v / bands.scales)[moved == moved.min()] for v in (linear.side, uniform))
    return bool(np.linalg.norm(d - u * (u @ d) / (u @ u)) < _OFFSET_LEAVES * np.linalg.norm(d))


def likeliest_models(model: ErrorModel) -> Models:
    """Choose the ROMs of the collocated groups: of those that bear the noise, the likeliest.

    Groups are divided only if noise leaves them no model. With none at all, LSL is Born.
    """
    largest = max((len(group.sensors) for group in model.problem.data.groups), default=0)
    for size in (largest, *(size for size in _SMALL_GROUPS if size < largest)):
        if rivals := _rivals(model, size):
            return min(rivals, key=partial(_surprise, model)) if rivals[1:] else rivals[0]
    return ()


def _rivals(model: ErrorModel, size: int) -> list[Models]:
    """Return the models of each rank that bear the noise, for groups of at most `size`."""
    data, background = model.problem.data, model.problem.background
    ladders = []
    for part in (part for group in data.groups for part in group.split(size)):
        rungs = truncations(data, part, background)
        rungs = [rung for rung in rungs if rung.blocks >= _FEWEST_BLOCKS or rung.is_full]
        calm = disturbances(model, rungs) <= _MOST_DISTURBANCE
        ladders.append(list(compress(rungs, calm)))
    steps = range(max(map(len, ladders), default=0))
    return [tuple(ladder[: step + 1][-1] for ladder in ladders if ladder) for step in steps]


def _surprise(model: ErrorModel, models: Models) -> float:
    linear, operator = model.sampled(weighed_lsl(model, models))
    deviations = linear.model_error(linear.side, linear.noise.total)
    return least_surprise(operator, linear.side, linear.noise, deviations)
