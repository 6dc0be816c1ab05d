"""One fit of everything that may have changed since the reference, in Rytov's approximation.

    log(F / F0) = absorption + scattering + bulk + drift + noise.

Each term is random, with a size that the marginal likelihood sets. A term that the data can do
without has the size zero, so a signal that either a medium or a drift explains stays a medium.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsl_core.inputs import Array
from lsl_core.lippmann_schwinger import Rows

from ..fitting.compression import Kernels, Operator, compress, transformed
from ..fitting.direct import RANK_TOLERANCE
from ..fitting.likelihood import MarginalLikelihood
from ..fitting.prior import Prior
from ..fitting.row_errors import Noise
from ..fitting.variance_components import Components
from ..spectral.spectral_errors import ErrorModel
from .bulk import BULK
from .changes import Change
from .ratios import times
from .scattering import ScatteringKernels

RYTOV_ERROR = 0.05
"""The error of Rytov's rows, against the signal that a field is expected to have in each."""

FAINTEST_MEDIUM, FAINTEST_DRIFT = 0.2, 0.05
"""The least signal of another change of the medium, and of a drift, against the absorber's. The
errors of Rytov's rows and of the grid are smooth, and pass for terms of up to about these sizes."""

FINEST = 1e-4
"""The least relative error of a datum. With less, rounding spoils the fit of exact data."""

_SAMPLE_ROWS = 400  # on which the sizes are set; the cost grows with their cube
_ACROSS_LAMBDAS = 0.1  # the part of a channel's model error that differs from one λ to the next


@dataclass(frozen=True, eq=False)
class JointFit:
    """The terms of a survey's log ratio, their sizes and their likeliest values.

    Attributes:
        model: the background, and the stated noise of data that are as large as the background's.
        logs: log(F / F0) and its λ-derivative, shape (2, m, C).
        changes: the terms beside the two fields and the noise.
        priors: those of the fields: "absorption" and, if it is an unknown, "scattering".
        least: the least variance of the terms that are kept, whatever the data say.
    """

    model: ErrorModel
    logs: Array
    changes: dict[str, Change]
    priors: dict[str, Prior]
    least: dict[str, float]

    @cached_property
    def variances(self) -> dict[str, float]:
        """The variance of each term that the data need."""
        kept, terms = {"absorption", *self.least}, self._components
        found = terms.needed(kept)
        signals = terms.signals(found)
        for name in (found.keys() - kept) & {*BULK, "scattering"}:
            if signals[name] < FAINTEST_MEDIUM * signals["absorption"]:
                del found[name]
        found, _ = terms.fitted(found)
        return found | {name: max(found[name], least) for name, least in self.least.items()}

    @property
    def terms(self) -> list[str]:
        """The terms that the data hold, beside absorption and noise."""
        return [name for name in (*self.changes, "scattering") if name in self.variances]

    @cached_property
    def needed(self) -> list[str]:
        """Those that stand out of a direct image's own error, and are taken out and named."""
        signals = self._components.signals(self.variances)
        faint = FAINTEST_DRIFT * signals["absorption"]
        return [name for name in self.terms if signals[name] > faint or name in self.least]

    @cached_property
    def noisy_model(self) -> ErrorModel:
        """The `model` with the noise that was found beyond the stated."""
        relative, floor = (np.sqrt(self.variances.get(name, 0.0)) for name in ("noise", "floor"))
        return replace(self.model, relative=np.hypot(self.model.relative, relative), floor=floor)

    def reweighted(self, priors: dict[str, Prior]) -> dict[str, Prior]:
        """Make priors expect more where this fit's fields are strong."""
        dual = self._inverse @ self._components.data / self._sizes
        fields = {
            name: prior.media((dual @ self._sampled[name])[None])[0]
            for name, prior in self.priors.items()
        }
        if "scattering" in fields:  # at its full strength, this would draw a spot far too tight
            fields["scattering"] = np.sqrt(np.abs(fields["scattering"]))
        return {name: prior.reweighted(fields[name]) for name, prior in priors.items()}

    def common(self, name: str) -> tuple[float, float]:
        """For a change that all channels share, return its value and what could pass for others."""
        if name not in self.changes:
            return 0.0, 0.0
        column = self.changes[name].in_rows(self._rows[self._sample], self._F0) / self._sizes
        weighted = self._inverse @ column
        value = self.variances.get(name, 0.0) * float(weighted @ self._components.data)
        return value, float(weighted @ column) ** -0.5

    @cached_property
    def estimates(self) -> dict[str, Array]:
        """The likeliest numbers of each term that is needed, from all rows."""
        if not self.needed:
            return {}
        rows, F0, operator = self._rows, self._F0, self._operators["absorption"]
        error = self._error_of("absorption")
        errors = self.noisy_model.noise.plus(FINEST * self.model.sizes)
        errors = errors.plus(error.independent).with_unknowns(error.modes, [])
        errors = errors.with_unknowns(*self.unknowns(self.needed, F0))
        likelihood = MarginalLikelihood(operator, errors, self._data)
        dual = errors.divide(self._data - operator.left @ likelihood.coefficients(self._data))
        return {
            name: self.changes[name].estimate(rows, F0, self.variances[name] * dual)
            if name in self.changes
            else self.variances[name] * dual @ self._operators[name].left
            for name in self.needed
        }

    @cached_property
    def scattering(self) -> Array:
        """The logarithm of musp over its bulk value, at each node."""
        if "scattering" not in self.needed:
            return np.zeros(self.model.problem.p0.size)
        operator = self._operators["scattering"]
        return operator.prior.media(self.estimates["scattering"][None] @ operator.right)[0]

    def explained(self) -> Array:
        """Return the part of `logs` that is neither absorption nor noise."""
        total = np.zeros_like(self.logs)
        for name, numbers in self.estimates.items():
            if name in self.changes:
                total += self.changes[name].logs(numbers)
            else:
                total += self._as_logs(self._operators[name].left @ numbers)
        return total

    def unknowns(self, names: list[str], F: Array) -> tuple[list[Array], list[Array]]:
        """Return some terms as the `drifts` and `columns` of the noise of data F."""

        def rescaled(terms: Iterable[Array]) -> list[Array]:
            return [rows.pick(times(F, self._as_logs(term))) for term in terms]

        rows, drifts, columns = self._rows, [], []
        for name in names:
            size = np.sqrt(self.variances[name])
            if name not in self.changes:
                drifts += rescaled(self._error_of(name).modes)
                columns += rescaled(size * self._operators[name].left.T)
            elif (change := self.changes[name]).members is None:
                drifts.append(size * change.in_rows(rows, F))
            else:
                columns += list(size * change.in_rows(rows, F) * change.members[:, rows.channel])
        return drifts, columns

    @property
    def _rows(self) -> Rows:
        return self.model.problem.rows

    @property
    def _F0(self) -> Array:
        return self.model.problem.background.F

    @cached_property
    def _data(self) -> Array:
        return self._rows.pick(times(self._F0, self.logs))

    def _as_logs(self, values: Array) -> Array:
        """Turn a change of the rows into that of log F and its derivative."""
        (F0, dF0), (F, dF) = self._F0, self.model.problem.entries(values)
        return np.array([F / F0, (dF - dF0 * F / F0) / F0])

    def _kernels(self, name: str, rows: Rows) -> Kernels:
        problem = self.model.problem
        if name == "absorption":
            return replace(problem.born, rows=rows)
        return ScatteringKernels(rows, problem.background.U, problem.solver.grid)

    @cached_property
    def _operators(self) -> dict[str, Operator]:
        """All rows of the fields that are needed."""
        return {
            name: compress(self._kernels(name, self._rows), prior, self.model.sizes, RANK_TOLERANCE)
            for name, prior in self.priors.items()
            if name in self.variances
        }

    def _error_of(self, name: str) -> Noise:
        return self._rytov_error(np.sqrt(self.variances[name]) * self._operators[name].left)

    def _rytov_error(self, field: Array, chosen: Array | slice = slice(None)) -> Noise:
        """Return the error of the rows `chosen`, given as functions of a field's unknowns."""
        path, channel = self.model.problem.uniform[chosen], self._rows.channel[chosen]
        error = RYTOV_ERROR * np.linalg.norm(field, axis=1)
        return Noise(_ACROSS_LAMBDAS * error, np.copysign(error, path)[None], channel)

    @cached_property
    def _sample(self) -> Array:
        """All rows of as many channels as `_SAMPLE_ROWS` allows, spread over the array."""
        channel = self._rows.channel
        order = np.random.default_rng(0).permutation(channel.max() + 1)
        before = np.cumsum(np.r_[0, np.bincount(channel)[order[:-1]]])
        return np.flatnonzero(np.isin(channel, order[before < _SAMPLE_ROWS]))

    @cached_property
    def _sizes(self) -> Array:
        """The size of the datum in each row of the sample."""
        return self.model.sizes[self._sample]

    @cached_property
    def _sampled(self) -> dict[str, Array]:
        """The sample's rows as functions of each field's unknowns."""
        rows = self._rows[self._sample]
        return {
            name: np.vstack(list(transformed(self._kernels(name, rows), prior)))
            for name, prior in self.priors.items()
        }

    @cached_property
    def _components(self) -> Components:
        """The terms on the sample, from the plainest to the most elaborate."""
        model, sample, sizes = self.model, self._sample, np.outer(self._sizes, self._sizes)
        fields = {
            name: A @ A.T + self._rytov_error(A, sample).matrix()
            for name, A in self._sampled.items()
        }
        shapes = {"absorption": fields.pop("absorption")}
        for name, unit in zip(("noise", "floor"), model.unit_noises, strict=True):
            shapes[name] = np.diag(model.by_row(unit)[sample] ** 2)
        for name, change in self.changes.items():
            shapes[name] = change.shape(self._rows[sample], self._F0)
        return Components(
            self._data[sample] / self._sizes,
            model.noise[sample].plus(FINEST * self._sizes).matrix() / sizes,
            {name: G / sizes for name, G in (shapes | fields).items()},
        )

    @cached_property
    def _inverse(self) -> Array:
        return self._components.inverse(self.variances)[0]


def first_priors(model: ErrorModel, *, with_scattering: bool) -> dict[str, Prior]:
    """Return the priors that know no image. Depth weighting would give the scattering ghosts."""
    even = replace(model.prior, size=np.ones(model.prior.size.size))
    return {"absorption": model.prior} | ({"scattering": even} if with_scattering else {})
