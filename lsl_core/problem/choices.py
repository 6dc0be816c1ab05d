"""What the evidence decides before an image is made: noise, background and the ROM's rank."""

from dataclasses import replace
from functools import cache, partial
from itertools import product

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

# How far noise may change M. Beyond the first, the fields err by about as much as they correct,
# so such a ROM serves only where there is no other; beyond the second, M is hardly definite.
_DISTURBANCES = (0.1, 0.6)
_FEWEST_BLOCKS = 3  # a ROM cut shorter misses the fields by more than the background's do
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


def likeliest_models(model: ErrorModel) -> Models:
    """Choose the ROMs of the collocated groups: of those that bear the noise, the likeliest.

    Groups are halved only if noise leaves them no model. With none at all, LSL is Born.
    """
    largest = max((len(group.sensors) for group in model.problem.data.groups), default=0)
    halvings = range(largest.bit_length() + 1) if largest else ()
    sizes = dict.fromkeys(-(-largest // 2**count) for count in halvings)
    ladders_of = cache(partial(_ladders, model))
    for most, size in product(_DISTURBANCES, sizes):
        ladders = [[rom for rom, noise in ladder if noise <= most] for ladder in ladders_of(size)]
        rivals = [
            tuple(ladder[: step + 1][-1] for ladder in ladders if ladder)
            for step in range(max(map(len, ladders), default=0))
        ]
        if rivals:
            return min(rivals, key=partial(_surprise, model)) if rivals[1:] else rivals[0]
    return ()


def _ladders(model: ErrorModel, size: int) -> list[list[tuple[Truncation, float]]]:
    """Divide the groups to at most `size`, and list each one's ROMs with their disturbance."""
    data, background = model.problem.data, model.problem.background
    ladders = []
    for part in (part for group in data.groups for part in group.split(size)):
        roms = truncations(data, part, background)
        roms = [rom for rom in roms if rom.blocks >= _FEWEST_BLOCKS or rom.is_full]
        ladders.append(list(zip(roms, disturbances(model, roms), strict=True)))
    return ladders


def _surprise(model: ErrorModel, models: Models) -> float:
    linear, operator = model.sampled(weighed_lsl(model, models))
    deviations = linear.model_error(linear.side, linear.noise.total)
    return least_surprise(operator, linear.side, linear.noise, deviations)
