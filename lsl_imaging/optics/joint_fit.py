"""One fit of everything that may have changed since the reference, in Rytov's approximation.

    log(F / F0) = absorption + scattering + bulk + drift + noise.

Each term is random, with a size that the marginal likelihood sets. A term that the data can do
without has the size zero, so a signal that either a medium or a drift explains stays a medium.
The sizes are set on a sample of the rows, and the likeliest values then on all of them.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from lsl_core.inputs import Array
from lsl_core.lippmann_schwinger import Rows

from ..fitting.compression import Kernels, Operator, compress, transformed
from ..fitting.direct import RANK_TOLERANCE
from ..fitting.likelihood import MarginalLikelihood
from ..fitting.prior import Prior
from ..fitting.variance_components import Components
from ..spectral.spectral_errors import ErrorModel
from .changes import Change, Term
from .ratios import times
from .scattering import ScatteringKernels

BULK = ("bulk mua", "bulk musp")

RYTOV_ERROR = 0.05
"""The error of a channel's rows, against the signal that a field is expected to have in each."""

FAINTEST_MEDIUM, FAINTEST_DRIFT = 0.2, 0.05
"""The least signal of another change of the medium, and of a drift, against the absorber's. The
errors of Rytov's rows and of the grid are smooth, and pass for terms of up to about these sizes."""

_SAMPLE_ROWS = 400  # the cost of the sizes grows with their cube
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

    @property
    def variances(self) -> dict[str, float]:
        """The variance of each term that the data need."""
        return self._sizes.variances

    @property
    def found(self) -> list[str]:
        """The terms that the data hold, beside absorption and noise."""
        return [name for name in (*self.changes, "scattering") if name in self.variances]

    @cached_property
    def needed(self) -> list[str]:
        """Those that stand out of a direct image's own error, and are taken out and named."""
        signal, faint = self._sizes.signal, FAINTEST_DRIFT * self._sizes.signal("absorption")
        return [name for name in self.found if signal(name) > faint or name in self.least]

    @cached_property
    def noisy_model(self) -> ErrorModel:
        """The `model` with the noise that was found beyond the stated."""
        relative, floor = (np.sqrt(self.variances.get(name, 0.0)) for name in ("noise", "floor"))
        return replace(self.model, relative=np.hypot(self.model.relative, relative), floor=floor)

    def sampled_value(self, name: str) -> Array:
        """Return the likeliest numbers of a term's columns, as far as the sample shows them."""
        if name not in self.variances:
            return np.zeros(1)
        return self.variances[name] * (self._sampled[name].columns @ self._sizes.dual)

    def reweighted(self, priors: dict[str, Prior]) -> dict[str, Prior]:
        """Make priors expect more where this fit's fields are strong, or would be if needed."""
        fields = {
            name: prior.media((self._sampled[name].columns @ self._sizes.dual)[None])[0]
            for name, prior in self.priors.items()
        }
        if "scattering" in fields:  # at its full strength, this would draw a spot far too tight
            fields["scattering"] = np.sqrt(np.abs(fields["scattering"]))
        return {name: prior.reweighted(fields[name]) for name, prior in priors.items()}

    def unseen(self, name: str) -> float:
        """Return the size of a common change that could pass for the terms that were found."""
        (column,) = self._sampled[name].columns
        return float(column @ self._sizes.divide(column)) ** -0.5

    def value(self, name: str) -> Array:
        """Return the likeliest numbers of a term's columns."""
        return self.variances[name] * (self._term(name).columns @ self._dual)

    @cached_property
    def scattering(self) -> Array:
        """The logarithm of musp over its bulk value, at each node."""
        if "scattering" not in self.needed:
            return np.zeros(self.model.problem.p0.size)
        operator = self._operators["scattering"]
        return operator.prior.media(self.value("scattering")[None] @ operator.right)[0]

    def explained(self, name: str) -> Array:
        """Return a term's likeliest part of `logs`."""
        values = self._term(name).likeliest(self._rows.channel, self._dual)
        return self._as_logs(self.variances[name] * values)

    def unknowns(self, names: list[str], F: Array) -> tuple[list[Array], list[Array]]:
        """Return some terms as the `drifts` and `columns` of the noise of data F."""
        drifts: list[Array] = []
        columns: list[Array] = []
        for name in names:
            for unknowns, patterns in zip((drifts, columns), self._term(name), strict=True):
                logs = map(self._as_logs, np.sqrt(self.variances[name]) * patterns)
                unknowns += [self._rows.pick(times(F, change)) for change in logs]
        return drifts, columns

    @property
    def _rows(self) -> Rows:
        return self.model.problem.rows

    @property
    def _F0(self) -> Array:
        return self.model.problem.background.F

    @property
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

    def _field(self, A: Array, chosen: Array | slice) -> Term:
        """Return a field with its error, from the rows `chosen` as functions of its unknowns."""
        error = RYTOV_ERROR * np.linalg.norm(A, axis=1)
        return Term(np.copysign(error, self.model.problem.uniform[chosen])[None], A.T)

    @cached_property
    def _sample(self) -> Array:
        """The rows of as many channels as `_SAMPLE_ROWS` allows, spread over the array.

        Beside the values at several λ, the derivatives tell less than more channels do.
        """
        rows = self._rows
        is_long = len(rows) > _SAMPLE_ROWS and rows.j.max() > 1
        telling = np.flatnonzero(~(is_long & (rows.order == 1)))
        rank = np.random.default_rng(0).permutation(rows.channel.max() + 1).argsort()[rows.channel]
        last = np.sort(rank[telling])[:_SAMPLE_ROWS][-1]
        return telling[rank[telling] <= last]

    @cached_property
    def _sampled(self) -> dict[str, Term]:
        """The terms on the sample, each row divided by the size of its datum."""
        rows, sizes = self._rows[self._sample], self.model.sizes[self._sample]
        terms = {name: change.term(rows, self._F0) for name, change in self.changes.items()}
        for name, prior in self.priors.items():
            A = np.vstack(list(transformed(self._kernels(name, rows), prior)))
            terms[name] = self._field(A, self._sample)
        return {name: Term(t.drifts / sizes, t.columns / sizes) for name, t in terms.items()}

    @cached_property
    def _sizes(self) -> Components:
        """The terms that the sample needs, with their variances."""
        model, sample, sizes = self.model, self._sample, self.model.sizes[self._sample]
        shapes = {
            name: np.diag((model.by_row(unit)[sample] / sizes) ** 2)
            for name, unit in zip(("noise", "floor"), model.unit_noises, strict=True)
        }
        for name, term in self._sampled.items():
            shapes[name] = term.covariance(self._rows.channel[sample])
            if name in self.priors:
                shapes[name] += np.diag((_ACROSS_LAMBDAS * term.drifts[0]) ** 2)
        known = model.noise[sample].matrix() / np.outer(sizes, sizes)
        kept = {"absorption", *self.least}
        fit = Components(self._data[sample] / sizes, known, shapes, {}).needed(kept)
        media = (fit.variances.keys() - kept) & {*BULK, "scattering"}
        faint = FAINTEST_MEDIUM * fit.signal("absorption")
        fit = fit.without([name for name in media if fit.signal(name) < faint]).fitted()
        raised = {name: max(fit.variances[name], least) for name, least in self.least.items()}
        return replace(fit, variances=fit.variances | raised)

    @cached_property
    def _operators(self) -> dict[str, Operator]:
        """All rows of the fields that were found."""
        return {
            name: compress(self._kernels(name, self._rows), prior, self.model.sizes, RANK_TOLERANCE)
            for name, prior in self.priors.items()
            if name in self.variances
        }

    def _term(self, name: str) -> Term:
        """Return a term on all rows."""
        if name in self.changes:
            return self.changes[name].term(self._rows, self._F0)
        return self._field(self._operators[name].left, slice(None))

    @cached_property
    def _dual(self) -> Array:
        """All rows over their covariance, in which the absorption's size is fitted once more."""
        operator, data = self._operators["absorption"], self._data
        (error,) = np.sqrt(self.variances["absorption"]) * self._term("absorption").drifts
        drifts, columns = self.unknowns(self.needed, self._F0)
        errors = self.noisy_model.noise.plus(_ACROSS_LAMBDAS * error)
        errors = errors.with_unknowns([error, *drifts], columns)
        absorbed = operator.left @ MarginalLikelihood(operator, errors, data).coefficients(data)
        return errors.divide(data - absorbed)
