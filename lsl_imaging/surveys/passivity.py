"""What spectral data satisfy in any real medium, and so tell about the order of their λ."""

import numpy as np

from lsl_core.inputs import Array
from lsl_core.rom import build_rom, positivity

from .survey import Survey

_MOST_LAMBDAS = 32  # are compared, which keeps the Loewner matrix small
_BEYOND_NOISE = 0.3  # a violation, or a relative change of F, that noise does not explain
_POSITIVE = 0.9  # the sum of F over that of |F|; among the resonances, channels differ in sign
_MENDED = 0.2  # the fraction of the violation that may remain in the right order


def violation(lambdas: Array, collocated: Array) -> float:
    """Return how far from positive the mass matrix of one sensor's data, (1 or 2, m), is."""
    _, distinct = np.unique(lambdas.real + 1j * np.abs(lambdas.imag), return_index=True)
    lambdas, collocated = lambdas[distinct], collocated[:, distinct]
    if len(collocated) == 2:
        return max(-positivity(build_rom(lambdas, collocated[..., None, None])), 0)
    # Without dF some entries remain: F[a, a] falls along λ > 0, and its phase opposes that of λ.
    F = collocated[0]
    falling = F[(lambdas.imag == 0) & (lambdas.real > 0)].real
    rises = np.r_[falling - np.minimum.accumulate(falling), F.imag * np.sign(lambdas.imag)]
    return float(rises.max(initial=0) / (np.abs(F).max() or 1))


def check_lambda_order(survey: Survey) -> list[str]:
    """Say so if the data are impossible at `lambdas`, but possible with those in another order.

    The sum of the collocated data has a positive mass matrix at any λ, complex or among the
    resonances. Above the resonances, F is also positive and falls with λ on every channel.
    """
    data = survey.by_channel(np.array([v for v in (survey.F, survey.dF) if v is not None]))
    kept = np.flatnonzero(~np.isnan(data[0]).all(axis=1))
    kept = kept[:: len(kept) // _MOST_LAMBDAS + 1]
    given, data = survey.lambdas[kept], data[:, kept]
    is_whole, is_collocated = np.isfinite(data.sum(axis=1)), np.equal(*survey.pairs.T)
    trace = data[..., is_whole.all(axis=0) & is_collocated].sum(axis=2)
    F = data[0][:, is_whole[0]]
    size, threshold = np.abs(F).sum(axis=1), _BEYOND_NOISE + 3 * (survey.noise or 0)
    is_positive = np.all(F.real.sum(axis=1) > _POSITIVE * size)
    lowest_p = 0 if survey.p_background is None else min(survey.p_background.min(), 0)

    def flaw(lambdas: Array) -> float:
        rise = violation(lambdas + lowest_p, size[None]) if is_positive else 0
        return max(rise, violation(lambdas + lowest_p, trace) if trace.any() else 0)

    if (as_given := flaw(given)) <= threshold:
        return []
    orders = {"the opposite order to": survey.lambdas[::-1][kept]}
    if is_positive and not given.imag.any():
        orders["another order than"] = np.sort(given)[np.argsort(np.argsort(-size))]
    for name, lambdas in orders.items():
        before, after = size[np.argsort(given)], size[np.argsort(lambdas)]
        matters = np.any(np.abs(after - before) > threshold * np.maximum(after, before))
        if matters and flaw(lambdas) < _MENDED * as_given:
            return [f"lambdas: they seem to be in {name} the data; F[j] must be at lambdas[j]"]
    return []
