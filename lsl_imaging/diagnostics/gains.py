"""An instrument's gains: divided out if a reference shows them, and else tested as faults."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from lsl_core.inputs import Array, InputError

from ..runtime.messages import told_apart
from ..surveys.data import Data
from .nuisance import NuisanceParameter

_GAINS_EXPLAIN = 0.3  # gains are real if they leave less than this of the reference's mismatch
_FAINTEST = 1e-16  # the squared size, against its sensors' fields, of a channel lost in rounding


def remove_gains(data: Data, model: Array, scales: Array) -> Data:
    """Divide out a gain for each channel, if gains explain why F0 is not the model's.

    Subtracting F0 cancels an instrument's offsets, but not its gains. These are fitted to
    dF0, which an offset or a sensor's exact shape hardly touches, and to F0 where there is none.

    Args:
        data: the measurements.
        model: the computed background data, shape (2, m, C).
        scales: the product of the norms of each channel's two fields, shape (m, C).
    """
    if data.reference is None:
        return data
    has_slope = ~np.isnan(data.reference[1]).all(axis=0)
    reference, model = (np.where(has_slope, F[1], F[0]) for F in (data.reference, model))
    weight = ~np.isnan(reference) / scales
    expected, measured = weight * model, weight * np.nan_to_num(reference)
    power = np.sum(np.abs(expected) ** 2, axis=0)
    heard = power > _FAINTEST * power.max()
    gain = np.where(heard, np.sum(expected.conj() * measured, axis=0).real / (power + ~heard), 1)
    left, mismatch = (np.linalg.norm(measured - factor * expected) for factor in (gain, 1))
    if left >= _GAINS_EXPLAIN * mismatch:
        return data
    if not gain.all():
        a, b = data.labels[data.pairs[np.argmax(gain == 0)]]
        key = "dF0" if has_slope.any() else "F0"
        raise InputError(f"{key}: zero between sensors {a} and {b}; mark a dead channel with NaN")
    return replace(
        data,
        values=data.values / gain,
        reference=data.reference / gain,
        deviation=data.deviation / np.abs(gain),
        modes=data.modes / gain,
    )


def gain_parameters(
    values: Array, ends: Array, labels: Array, key: str, widest: float = np.inf
) -> Iterator[NuisanceParameter]:
    """Yield a gain on all channels, then one for each sensor.

    Args:
        values: the measured datum of each row.
        ends: its two sensors, shape (rows, 2).
        labels: the number of each sensor in the survey.
        key: what the survey calls its data.
        widest: the largest factor by which the gain of one sensor is believed to be off.
    """

    def describe(size: float, which: str, power: float = 1) -> str:
        factor = 1 / (1 - power * size or np.nan)
        gain, _ = told_apart(np.sign(factor) * abs(factor) ** (1 / power), 1)
        return (
            f"{which} are about {gain} times what the sensors should read; divide that gain out, "
            "or check the units"
        )

    def secant(size: float, signature: Array, power: float) -> Array:
        if not 1 / widest < abs(1 - power * size) < widest:
            raise InputError("one sensor's gain is not that far off; its place may be")
        return signature

    yield NuisanceParameter(-values, partial(describe, which=key), is_exact=True)
    for sensor, label in enumerate(labels):
        count = np.sum(ends == sensor, axis=1)
        signature, power = -values * count, max(count.max(), 1)
        yield NuisanceParameter(
            signature,
            partial(describe, which=f"the data of sensor {label}", power=power),
            partial(secant, signature=signature, power=power),
        )
