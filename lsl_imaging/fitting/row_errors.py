"""The error of each row: noise, and the error of the linear model itself."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from lsl_core.inputs import Array

_LEAST_SIGNAL = 0.3  # of a band's size: less than this cannot be told apart from its noise
_TINY = 1e-100  # keeps the error of a row with no signal and no noise above zero
_CROWD_SAMPLE = 2000  # channels; a count of neighbours among so many is good to a few percent
LEAST_ERROR = 0.01
"""The relative error of even the best linear model, since grids and sensors err too."""


@dataclass(frozen=True, eq=False)
class Noise:
    """The noise of the rows.

    Attributes:
        independent: the standard deviation of each row's own noise, shape (rows,).
        modes: patterns, shape (k, rows), each with one standard normal factor per channel.
        channel: the channel of each row; needed only with `modes` or `drifts`.
        drifts: unknowns that act as `modes` do, but whose likeliest values have been taken out
            of the data already, so that they do not count in `total`.
        columns: more such unknowns, shape (k, rows), each with one factor for all rows.
    """

    independent: Array
    modes: Array = field(default_factory=lambda: np.empty((0, 1)))
    channel: Array = field(default_factory=lambda: np.empty(0, int))
    drifts: Sequence[Array] = ()
    columns: Sequence[Array] = ()

    @cached_property
    def total(self) -> Array:
        """The standard deviation of each row."""
        return np.sqrt(self.independent**2 + np.sum(self.modes**2, axis=0))

    def plus(self, std: Array) -> "Noise":
        """Add an independent error to each row."""
        return replace(self, independent=np.hypot(self.independent, std))

    def with_unknowns(self, drifts: Iterable[Array], columns: Iterable[Array]) -> "Noise":
        """Add unknowns, which a fit under this noise then allows for."""
        return replace(self, drifts=[*self.drifts, *drifts], columns=[*self.columns, *columns])

    def __getitem__(self, chosen: Array) -> "Noise":
        if not self._by_channel and not self.columns:
            return Noise(self.independent[chosen])
        drifts, columns = ([v[chosen] for v in part] for part in (self.drifts, self.columns))
        modes = self.modes[:, chosen] if len(self.modes) else np.empty((0, 1))
        return Noise(self.independent[chosen], modes, self.channel[chosen], drifts, columns)

    def matrix(self) -> Array:
        """Return the covariance of a few rows, without the unknowns."""
        shared = (
            self.modes.T @ self.modes * (self.channel[:, None] == self.channel)
            if len(self.modes)
            else 0
        )
        return np.diag(self.independent**2) + shared

    def whiten(self, values: Array) -> Array:
        """Transform rows, along the first axis, so that this noise becomes standard normal."""
        return self._without_columns(self._without_shared((values.T / self.independent).T), 1 / 2)

    def divide(self, values: Array) -> Array:
        """Multiply rows, along the first axis, by the inverse of the covariance."""
        whitened = self._without_shared((values.T / self.independent).T)
        return (self._without_shared(self._without_columns(whitened, 1)).T / self.independent).T

    def log_determinant(self) -> float:
        """Return the logarithm of the determinant of the covariance."""
        shared = np.log1p(self._shared[2] ** 2).sum() if self._by_channel else 0
        common = np.log1p(self._common[1]).sum() if self.columns else 0
        return float(2 * np.log(self.independent).sum() + shared + common)

    @property
    def _by_channel(self) -> list[Array]:
        return [*self.modes, *self.drifts]

    def _without_shared(self, scaled: Array) -> Array:
        """Whiten rows whose independent noise is 1, as far as each channel's modes go."""
        if not self._by_channel:
            return scaled
        slot, directions, strengths = self._shared
        padded = np.zeros((*directions.shape[:2], scaled[0].size))
        padded[slot] = scaled.reshape(len(scaled), -1)
        shrink = 1 - (1 + strengths**2) ** -0.5
        padded -= directions @ (shrink[..., None] * (directions.swapaxes(1, 2) @ padded))
        return padded[slot].reshape(scaled.shape)

    def _without_columns(self, whitened: Array, power: float) -> Array:
        """Divide rows that are white but for the `columns` by a power of their covariance."""
        if not self.columns:
            return whitened
        directions, squares = self._common
        shrink = 1 - (1 + squares) ** -power
        return whitened - directions @ (shrink * (whitened.T @ directions)).T

    @cached_property
    def _shared(self) -> tuple[tuple[Array, Array], Array, Array]:
        """Each row's place in a table of channels, and the SVD of each channel's modes."""
        _, channel, counts = np.unique(self.channel, return_inverse=True, return_counts=True)
        place = np.argsort(np.argsort(channel, kind="stable")) - (counts.cumsum() - counts)[channel]
        table = np.zeros((len(counts), counts.max(), len(self._by_channel)))
        table[channel, place] = (self._by_channel / self.independent).T
        directions, strengths, _ = np.linalg.svd(table, full_matrices=False)
        return (channel, place), directions, strengths

    @cached_property
    def _common(self) -> tuple[Array, Array]:
        """The left singular vectors of the whitened `columns`, and their squared values."""
        whitened = self._without_shared((np.array(self.columns) / self.independent).T)
        directions, strengths, _ = np.linalg.svd(whitened, full_matrices=False)
        return directions, strengths**2


@dataclass(frozen=True, eq=False, kw_only=True)
class ModelError:
    """How far the rows of a linear system are from the truth, relative to their signal.

    Rows that are alike, such as those of one λ, form a band. With s the rms of the scattered
    signal in a row's band, S the largest such s, d the row's own signal, and t the rms of
    the band's whole data,

        error² = crowding * ((relative_error² + (linearisation s / t)²) (s² + d²) / 2
                             + error_floor² s S + leak²).

    All are measured in units of `scales`. Every attribute has one value per row.

    Attributes:
        bands: the number of the band.
        scales: the natural size of the row.
        totals: the size of the whole datum, of which the scattered signal is a part.
        crowding: how many channels share the row's error, which so does not average out.
        relative_error: the error that remains however weak the medium is.
        linearisation: the error of using the background's fields, which grows with the signal.
        error_floor: the error of fields that are wrong even where the true ones have died away.
        leak: the error that a medium anywhere causes, even in a row that does not see it.
        shadowing: the relative change of the fields per unit of p around them that the
            method misses. See `second_order`.
    """

    bands: Array
    scales: Array
    totals: Array
    crowding: Array
    relative_error: Array | float = 0.0
    linearisation: Array | float = 0.0
    error_floor: Array | float = 0.0
    leak: Array | float = 0.0
    shadowing: Array | float = 0.0

    def __call__(self, rhs: Array, noise: Array) -> Array:
        """Return the standard deviation of each row, for a right-hand side with this noise."""
        s = self.signal(rhs, noise)
        own = (s**2 + np.maximum(rhs**2 - noise**2, 0) / self.scales**2) / 2
        relative_error = np.hypot(self.relative_error, self.linearisation * self.moved(s))
        squared = relative_error**2 * own + self.error_floor**2 * s * s.max()
        squared += (self.leak / self.scales) ** 2
        return np.sqrt(self.crowding * squared) * self.scales + _TINY

    def second_order(self, shadowed: Array) -> Array:
        """Return the error of each row, given its response to the medium times its own shadow."""
        term = self.shadowing * shadowed
        squared = (self.rms(term) ** 2 + (term / self.scales) ** 2) / 2
        return np.sqrt(self.crowding * squared) * self.scales

    def exact(self) -> "ModelError":
        """Return the same bands with no error."""
        return ModelError(
            bands=self.bands, scales=self.scales, totals=self.totals, crowding=self.crowding
        )

    def moved(self, signal: Array) -> Array:
        """Return a band's `signal` as a fraction of its whole data."""
        return signal / (self.rms(self.totals) + _TINY * (signal + 1))

    def signal(self, rhs: Array, noise: Array) -> Array:
        """Return the rms of each row's band without its noise, in units of `scales`."""
        seen = self.rms(rhs)
        return np.sqrt(np.maximum(seen**2 - self.rms(noise) ** 2, (_LEAST_SIGNAL * seen) ** 2))

    def rms(self, values: Array) -> Array:
        """Return the rms of `values` over each row's band, in units of `scales`."""
        squares = np.bincount(self.bands, (values / self.scales) ** 2)
        return np.sqrt(squares[self.bands] / np.bincount(self.bands)[self.bands])

    def __getitem__(self, chosen: Array) -> "ModelError":
        return replace(self, **{k: v[chosen] for k, v in vars(self).items() if np.ndim(v)})


def crowding(sensors: Array, pairs: Array, length: float) -> Array:
    """Count for each channel those whose two ends lie within about `length` of its own."""
    others = pairs[:: -(-len(pairs) // _CROWD_SAMPLE)]
    counts = []
    for part in np.array_split(pairs, -(-len(pairs) * len(others) // _CROWD_SAMPLE**2)):
        used, ends = np.unique(part, return_inverse=True)
        a, b = ends.reshape(part.shape).T
        first, second = (
            np.exp(-np.square((sensors[used, None] - sensors[end]) / length).sum(axis=2) / 2)
            for end in others.T
        )
        counts.append(np.maximum(first[a] * second[b], second[a] * first[b]).sum(axis=1))
    return np.maximum(np.concatenate(counts) * len(pairs) / len(others), 1)
