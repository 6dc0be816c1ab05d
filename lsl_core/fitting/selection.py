"""The regularised ROM: which reduced models to use, and how noisy the data are."""

from collections.abc import Callable
from functools import cache

from ..basics.aliases import Array
from ..internal import Truncation, truncations
from ..problem.spectral import Problem
from .evidence import Fit, fit

Models = tuple[Truncation, ...]

_NOISE_SHARE = 0.7  # of M that noise may change, on the scale of `Truncation.noise_gain`
_NOISE_TO_SIGNAL = 6
_SMALL_GROUPS = (4, 2, 1)


def choose_models(
    problem: Problem, prior: Array, noise: float | None, least_noise: float = 0.0
) -> tuple[Models, float]:
    """Choose the ROMs of the collocated groups, and estimate the noise if it is None.

    The noise rules out the ranks at which it would swamp M, or the medium's trace in M.
    Among the rest, the models that explain the data best are taken. If a group cannot keep
    its full rank, its divisions into small groups compete too, since those bear more noise.
    Where no rank is left, the sensors go without a model, and LSL becomes Born.
    """
    data = problem.data
    largest = max((len(group.sensors) for group in data.groups), default=1)

    @cache
    def ladders(size: int) -> list[list[Truncation]]:
        """Return the models of every rank, for groups of at most `size` sensors."""
        parts = [part for group in data.groups for part in group.split(size)]
        return [truncations(data, part, problem.background) for part in parts]

    @cache
    def fit_of(models: Models) -> Fit:
        return fit(problem, problem.lsl(models), problem.scattered, prior)

    def options(level: float, worthwhile: Callable[[Truncation], bool]) -> list[Models]:
        found: list[Models] = []
        for size in (largest, *(size for size in _SMALL_GROUPS if size < largest)):
            usable = [
                [t for t in ladder if worthwhile(t) and _survives(t, level)]
                for ladder in ladders(size)
            ]
            steps = range(max(map(len, usable), default=0))
            found += [
                tuple(ladder[: step + 1][-1] for ladder in usable if ladder) for step in steps
            ]
            if all(ladder and ladder[-1].is_full for ladder in usable):
                break
        return found

    def best(level: float) -> Models:
        level = max(level, data.precision)
        # Two blocks make a poor model, but still beat Born where the medium is strong.
        found = options(level, lambda t: t.blocks >= 3 or t.is_full)
        found = found or options(level, lambda t: t.blocks == 2 and t.signal > 0.1) or [()]
        return min(found, key=fit_of) if len(found) > 1 else found[0]

    if noise is not None:
        return best(noise), noise
    # Model error passes for noise, and LSL and Born err differently: trust the lesser.
    models = best(least_noise)
    noise = min(fit_of(models).noise, fit_of(()).noise)
    if models and all(model.is_full for model in models):  # more noise would have broken them
        noise = min(noise, *(1 / model.noise_gain for model in models))
    return best(max(noise / 2, least_noise)), max(noise, least_noise)


def _survives(model: Truncation, noise: float) -> bool:
    return noise * model.noise_gain <= min(_NOISE_SHARE, _NOISE_TO_SIGNAL * model.signal)
