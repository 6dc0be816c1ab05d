"""What else than an absorber may have changed since the reference, as terms of log(F / F0).

Each term is a pattern over the λ, times one normal number for the whole instrument, for each
source and detector, or for each channel.
"""

from dataclasses import dataclass

import numpy as np

from lsl_core.inputs import Array
from lsl_core.lippmann_schwinger import Rows

from ..surveys.data import Data
from ..surveys.survey import Survey
from .ratios import times

LEAST_STATED = {"gain": 0.02, "delay": 0.005}
"""The drift of each channel, relative and in ns, to allow for if the user says there is any."""


@dataclass(frozen=True, eq=False)
class Change:
    """One term.

    Attributes:
        pattern: what one unit of it adds to log F and to its λ-derivative; broadcasts to (2, m, C).
        members: the weight of each of its k numbers in each channel, shape (k, C). None if each
            channel has a number of its own.
    """

    pattern: Array
    members: Array | None

    def in_rows(self, rows: Rows, F: Array) -> Array:
        """Return what one unit of the pattern adds to each row of the data F."""
        return rows.pick(times(F, self.pattern))

    def shape(self, rows: Rows, F: Array) -> Array:
        """Return the covariance of the rows if each number has the variance 1."""
        if self.members is None:
            together = rows.channel[:, None] == rows.channel
        else:
            together = self.members[:, rows.channel].T @ self.members[:, rows.channel]
        values = self.in_rows(rows, F)
        return np.outer(values, values) * together

    def estimate(self, rows: Rows, F: Array, dual: Array) -> Array:
        """Return the likeliest numbers; `dual` is C⁻¹ data, times this term's variance."""
        by_channel = np.bincount(rows.channel, self.in_rows(rows, F) * dual, F.shape[2])
        return by_channel if self.members is None else self.members @ by_channel

    def logs(self, numbers: Array) -> Array:
        """Return what given numbers add to log F and to its derivative."""
        return self.pattern * (numbers if self.members is None else numbers @ self.members)


def instrument_changes(survey: Survey, data: Data, diffusivity: float) -> dict[str, Change]:
    """List the drifts that `survey.drift` allows for, from the plainest to the most elaborate."""
    one, s = np.ones((len(data.lambdas), 1)), diffusivity * data.lambdas[:, None]
    patterns = {"gain": np.array([one, 0 * one]), "delay": -np.array([s, diffusivity * one])}
    allowed = {"none": (), "gain": ("gain",), "delay": ("delay",)}.get(str(survey.drift), patterns)
    if survey.dF is None and not s.any():  # steady light has no delay
        allowed = tuple(kind for kind in allowed if kind != "delay")

    n, everywhere = len(survey.sensors), np.ones((1, len(data.pairs)))
    ends = np.hstack([survey.pairs[:, [end]] == np.arange(n) for end in range(2)])
    optodes = data.total(ends.T * 1.0) / data.total(np.ones(len(ends)))
    changes = {f"common {kind}": Change(patterns[kind], everywhere) for kind in allowed}
    if "delay" in allowed and np.count_nonzero(s.imag) > 1:  # at one frequency, it is a delay
        changes["common phase"] = Change(1j * patterns["gain"] * (s.imag != 0), everywhere)
    for scope, members in (("optode", optodes), ("channel", None)):
        changes |= {f"{scope} {kind}": Change(patterns[kind], members) for kind in allowed}
    return changes


def least_variances(survey: Survey, changes: dict[str, Change]) -> dict[str, float]:
    """Return the least variance of the terms that a survey states, and of unstated noise."""
    stated = [kind for kind in LEAST_STATED if survey.drift in (kind, "both")]
    least = {f"channel {k}": LEAST_STATED[k] ** 2 for k in stated if f"channel {k}" in changes}
    return least if survey.states_noise else least | {"noise": 0.0}
