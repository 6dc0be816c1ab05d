"""One fit of everything that may have changed since the reference, in Rytov's approximation.

    log(F / F0) = absorption + scattering + bulk + drift + noise.

Each term is random, with a size that the marginal likelihood sets. A term that the data can do
without has the size zero, so a signal that either a medium or a drift explains stays a medium.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsl_core.inputs import Array
from lsl_core.lippmann_schwinger import Rows

from ..fitting.compression import Kernels, Operator, compress, transformed
from ..fitting.direct import RANK_TOLERANCE
from ..fitting.likelihood import MarginalLikelihood
from ..fitting.matern import Cosines
from ..fitting.prior import Prior
from ..fitting.row_errors import Noise
from ..fitting.variance_components import Components
from ..spectral.spectral_errors import ErrorModel
from .changes import Change
from .ratios import times
from .scattering import ScatteringKernels

RYTOV_ERROR = 0.05
"""The error of Rytov's rows, against the signal of a typical absorber in the same channel."""

POWER = dict(absorption=1, scattering=0.5)
SMOOTHER = 2
"""The correlation length of the scattering, over that of the absorption."""

FAINTEST_MEDIUM, FAINTEST_DRIFT = 0.2, 0.03
"""The least signal of another change of the medium, and of a drift, against the absorber's. The
errors of Rytov's rows and of the grid are smooth, and pass for terms of up to about these sizes."""

_MEDIA = ("scattering", "bulk mua", "bulk musp")
_SAMPLE_ROWS = 480  # on which the sizes are set; the cost grows with their cube
_ACROSS_LAMBDAS = 0.1  # the part of a channel's model error that differs from one λ to the next


@dataclass(frozen=True, eq=False)
class JointFit:
    """The terms of a survey's log ratio, their sizes and their likeliest values.

    Attributes:
        model: the background, and the noise of data that are as large as the background's.
        logs: log(F / F0) and its λ-derivative, shape (2, m, C).
        changes: the terms beside the two fields.
        priors: those of "absorption" and, if it is an unknown, of "scattering".
        least: the least variance of the terms that the user has stated.
    """

    model: ErrorModel
    logs: Array
    changes: dict[str, Change]
    priors: dict[str, Prior]
    least: dict[str, float]

    @cached_property
    def variances(self) -> dict[str, float]:
        """The variance of each term that the data need."""
        kept, terms = {"absorption", "noise", *self.least}, self._components
        found = terms.needed(kept)
        signals = terms.signals(found)
        faintest = {name: FAINTEST_MEDIUM if name in _MEDIA else FAINTEST_DRIFT for name in found}
        clear = {n for n in found if signals[n] > faintest[n] * signals["absorption"]}
        found, _ = terms.fitted({n: v for n, v in found.items() if n in {*kept, *clear, "floor"}})
        return found | {name: max(found[name], least) for name, least in self.least.items()}

    @property
    def needed(self) -> set[str]:
        """The terms that the data need, beside absorption and noise."""
        return self.variances.keys() & {*self.changes, "scattering"}

    def reweighted(self, priors: dict[str, Prior]) -> dict[str, Prior]:
        """Make priors expect more where this fit's fields are strong."""
        dual = self._inverse @ self._components.data / self._sizes
        return {
            name: prior.reweighted(
                np.abs(self.priors[name].media((dual @ self._sampled[name])[None])[0])
                ** POWER[name]
            )
            for name, prior in priors.items()
        }

    def common(self, name: str) -> float:
        """Return the number of a change that all channels share, as the sample shows it."""
        if name not in self.needed:
            return 0.0
        return self.variances[name] * self._column(name) @ self._inverse @ self._components.data

    def deviation(self, name: str) -> float:
        """Return how large such a change could be and still pass for the other terms."""
        return float((self._column(name) @ self._inverse @ self._column(name)) ** -0.5)

    @cached_property
    def estimates(self) -> dict[str, Array]:
        """The likeliest numbers of each change that is needed, and the field of scattering."""
        rows, F0, variances = self._rows, self._F0, self.variances
        if not (needed := self.needed):
            return {}
        errors = self.unknowns(F0, self._errors())
        operator = self._operators["absorption"]
        likelihood = MarginalLikelihood(operator, errors, self._data)
        dual = errors.divide(self._data - operator.left @ likelihood.coefficients(self._data))
        found = {
            name: change.estimate(rows, F0, variances[name], dual)
            for name, change in self.changes.items()
            if name in needed
        }
        if "scattering" in needed:
            found["scattering"] = variances["scattering"] * dual @ self._scattering.left
        return found

    @property
    def scattering(self) -> Array:
        """The logarithm of musp over its bulk value, at each node."""
        if "scattering" not in self.estimates:
            return np.zeros(self.model.problem.p0.size)
        operator = self._scattering
        return operator.prior.media(self.estimates["scattering"][None] @ operator.right)[0]

    def explained(self) -> Array:
        """Return the part of `logs` that is neither absorption nor noise."""
        total = np.zeros_like(self.logs)
        for name, numbers in self.estimates.items():
            total += self._change(name, numbers)
        return total

    def unknowns(self, F: Array, noise: Noise) -> Noise:
        """Add the terms that are needed to the noise of the data F, so that a fit allows for them."""
        rows, drifts, columns = self._rows, [], []
        for name in sorted(self.needed):
            size = np.sqrt(self.variances[name])
            if name == "scattering":
                sizes = size * np.linalg.norm(self._scattering.left, axis=1)
                drifts += [
                    rows.pick(times(F, v))
                    for v in self._as_logs(self._model_error(sizes, slice(None)).modes)
                ]
                logs = self._as_logs(size * self._scattering.left.T)
                columns += [rows.pick(times(F, one)) for one in logs]
            elif (change := self.changes[name]).members is None:
                drifts.append(size * change.in_rows(rows, F))
            else:
                columns += list(size * change.in_rows(rows, F) * change.members[:, rows.channel])
        return noise.with_unknowns(drifts, columns)

    def _column(self, name: str) -> Array:
        return self.changes[name].in_rows(self._rows[self._sample], self._F0) / self._sizes

    @cached_property
    def _inverse(self) -> Array:
        return self._components.inverse(self.variances)[0]

    @property
    def _sizes(self) -> Array:
        return self._noises["noise"][self._sample]

    def _change(self, name: str, numbers: Array) -> Array:
        if name == "scattering":
            return self._as_logs([self._scattering.left @ numbers])[0]
        return self.changes[name].logs(numbers)

    def _as_logs(self, values: Array) -> list[Array]:
        """Turn changes of the rows into changes of log F and its derivative."""
        F0, dF0 = self._F0
        changes = (self.model.problem.entries(one) for one in values)
        return [np.array([F / F0, (dF - dF0 * F / F0) / F0]) for F, dF in changes]

    @property
    def _rows(self) -> Rows:
        return self.model.problem.rows

    @property
    def _F0(self) -> Array:
        return self.model.problem.background.F

    @cached_property
    def _data(self) -> Array:
        return self._rows.pick(times(self._F0, self.logs))

    @cached_property
    def _sample(self) -> Array:
        """All rows of as many channels as `_SAMPLE_ROWS` allows, spread over the array."""
        channel = self._rows.channel
        order = np.random.default_rng(0).permutation(channel.max() + 1)
        before = np.cumsum(np.r_[0, np.bincount(channel)[order[:-1]]])
        return np.flatnonzero(np.isin(channel, order[before < _SAMPLE_ROWS]))

    def _kernels(self, name: str, rows: Rows) -> Kernels:
        problem = self.model.problem
        if name == "absorption":
            return replace(problem.born, rows=rows)
        return ScatteringKernels(rows, problem.background.U, problem.solver.grid)

    @cached_property
    def _sampled(self) -> dict[str, Array]:
        """The sample's rows as functions of each prior's unknowns."""
        rows = self._rows[self._sample]
        return {
            name: np.vstack(list(transformed(self._kernels(name, rows), prior)))
            for name, prior in self.priors.items()
        }

    @cached_property
    def _operators(self) -> dict[str, Operator]:
        """All rows of the fields that are needed."""
        std = self._rows.spread(np.abs(self._F0))
        return {
            name: compress(self._kernels(name, self._rows), prior, std, RANK_TOLERANCE)
            for name, prior in self.priors.items()
            if name in self.variances
        }

    @property
    def _scattering(self) -> Operator:
        return self._operators["scattering"]

    def _model_error(self, sizes: Array, chosen: Array | slice) -> Noise:
        """Return the error of some of Rytov's rows, given the size of a field's signal in each."""
        path, channel = self.model.problem.uniform[chosen], self._rows.channel[chosen]
        error = RYTOV_ERROR * sizes
        return Noise(_ACROSS_LAMBDAS * error, np.copysign(error, path)[None], channel)

    @cached_property
    def _noises(self) -> dict[str, Array]:
        return dict(
            zip(("noise", "floor"), map(self.model.by_row, self.model.unit_noises), strict=True)
        )

    def _errors(self) -> Noise:
        """Return the noise and the model's error, at the sizes that were found."""
        errors = self._noise
        for name, operator in self._operators.items():
            sizes = np.sqrt(self.variances[name]) * np.linalg.norm(operator.left, axis=1)
            of_model = self._model_error(sizes, slice(None))
            errors = errors.plus(of_model.independent).with_unknowns(of_model.modes, [])
        return errors

    @cached_property
    def _noise(self) -> Noise:
        noise = self.model.noise
        for name, unit in self._noises.items():
            noise = noise.plus(np.sqrt(self.variances.get(name, 0)) * unit)
        return noise

    @cached_property
    def _components(self) -> Components:
        """The terms on the sample, with each row divided by the size of its datum."""
        sample, rows = self._sample, self._rows[self._sample]
        fields = {
            name: A @ A.T + self._model_error(np.linalg.norm(A, axis=1), sample).matrix()
            for name, A in self._sampled.items()
        }
        shapes = {"absorption": fields.pop("absorption")}
        shapes |= {name: np.diag(unit[sample] ** 2) for name, unit in self._noises.items()}
        shapes |= {name: change.shape(rows, self._F0) for name, change in self.changes.items()}
        sizes = np.outer(self._sizes, self._sizes)
        return Components(
            self._data[sample] / self._sizes,
            self.model.noise[sample].matrix() / sizes,
            {name: G / sizes for name, G in (shapes | fields).items()},
        )


def first_priors(model: ErrorModel, *, with_scattering: bool) -> dict[str, Prior]:
    """Return the priors that know no image."""
    smoother = Cosines(model.problem.solver.grid, SMOOTHER * model.length)
    scattering = {"scattering": replace(model.prior, cosines=smoother)} if with_scattering else {}
    return {"absorption": model.prior} | scattering
