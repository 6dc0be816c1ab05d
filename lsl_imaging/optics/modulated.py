"""Data that are transforms already: the amplitude and phase of modulated light."""

import numpy as np

from lsl_core.inputs import Array, InputError, numbers

from ..surveys.survey import SAME, Survey
from .ratios import Ratio, log_ratio

_LOWEST_MHZ, _HIGHEST_MHZ = 2.0, 2e4  # instruments modulate at 20 to 2000 MHz


def laplace_values(frequencies: object) -> Array:
    """Return s = 2πi f per ns, for frequencies in MHz."""
    f = np.atleast_1d(numbers(frequencies, "frequencies").squeeze())
    if f.ndim != 1 or not f.size or f.min() < 0:
        raise InputError("frequencies: expected a list of values in MHz, 0 or more")
    if np.any(np.diff(np.sort(f)) <= SAME * f.max()):
        raise InputError("frequencies: one is repeated; average its data or leave one out")
    if f.max() > _HIGHEST_MHZ or 0 < f.max() < _LOWEST_MHZ:
        unit, remedy = ("Hz", "divide by 1e6") if f.max() > _HIGHEST_MHZ else ("GHz", "use 1000 f")
        raise InputError(
            f"frequencies: {f.max():g} looks like {unit}, but frequencies are in MHz; {remedy}"
        )
    return 2e-3j * np.pi * f if f.any() else f


def ratio_of_spectra(raw: Survey) -> Ratio:
    """Compare F with F0, both in the units of the instrument."""
    F, F0 = map(raw.by_channel, raw.with_derivatives())
    logs = log_ratio(F, F0)
    dead = ~np.isnan(F[0]).all(axis=0) & np.isnan(logs[0]).all(axis=0)
    return Ratio(raw.lambdas, logs, np.empty((0, *logs.shape)), F0, {"with no signal": dead})
