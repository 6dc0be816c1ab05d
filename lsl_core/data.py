"""The extended data matrix (paper, section 1): any array, brought into one standard form."""

from dataclasses import dataclass

import numpy as np

from .basics.aliases import Array
from .surveys.survey import SAME, Survey


@dataclass(frozen=True, eq=False)
class Group:
    """Sensors that all hear each other and themselves, so that they can have a ROM.

    Attributes:
        sensors: their places in the standard order.
        lambdas: the indices of the spectral values at which F and dF are complete.
    """

    sensors: Array
    lambdas: Array

    def block(self, F: Array) -> Array:
        """Cut this group's collocated data out of an array of shape (2, m, n, n)."""
        return F[np.ix_(np.arange(2), self.lambdas, self.sensors, self.sensors)]

    def split(self, size: int) -> list["Group"]:
        """Deal the sensors out to interleaved groups of at most `size`."""
        count = -(-len(self.sensors) // size)
        return [Group(self.sensors[first::count], self.lambdas) for first in range(count)]


@dataclass(frozen=True, eq=False)
class Data:
    """What an inversion may know of a survey, independent of the order it was listed in.

    Attributes:
        lambdas: sorted, with one value for each conjugate pair.
        sensors: one per place; the collocated ones first, group by group.
        labels: the index of each of them in the survey.
        F: shape (2, m, n, n), symmetric, NaN where neither direction was measured.
        F0: the measured background in the same form, if there is one.
        repeats: how many measurements were averaged into each entry.
        groups: the reciprocal subsets.
        precision: the relative rounding error of the numbers.
    """

    lambdas: Array
    sensors: Array
    labels: Array
    F: Array
    F0: Array | None
    repeats: Array
    groups: tuple[Group, ...]
    precision: float


def standardise(survey: Survey) -> Data:
    """Fold a survey by reciprocity and conjugation, and find its collocated groups."""
    given = survey.lambdas
    side = np.sign(given.imag) * (np.abs(given.imag) > SAME * np.abs(given))
    upper = given.real + 1j * side * given.imag if side.any() else given.real
    first, spectral = _distinct(np.c_[upper.real, upper.imag], SAME * np.abs(upper))
    labels, place = _distinct(survey.sensors, 1e-4 * survey.sensor_width)
    measured = np.stack([survey.F, survey.dF])
    order, j, a, b = entries = np.nonzero(~np.isnan(measured))

    def total(values: Array) -> Array:
        """Add up the measurements of each entry, in both of its directions."""
        folded = np.zeros((2, len(first), len(labels), len(labels)), values.dtype)
        np.add.at(folded, (order, spectral[j], place[a], place[b]), values)
        return folded + folded.swapaxes(2, 3) * (1 - np.eye(len(labels)))

    repeats = total(np.ones(len(j)))
    groups = _find_groups(repeats.min(axis=0) > 0)
    collocated = [sensor for members, _ in groups for sensor in members]
    others = [i for i in np.flatnonzero(repeats.any(axis=(0, 1, 2))) if i not in collocated]
    used = np.array(collocated + others)

    def mean(recorded: Array) -> Array:
        values = recorded[entries]
        values = values.real + 1j * side[j] * values.imag if side.any() else values.real
        averaged = np.where(repeats, total(values) / np.maximum(repeats, 1), np.nan)
        return averaged[:, :, used[:, None], used]

    parts = np.concatenate([measured[entries].real, measured[entries].imag])
    single = not np.any(np.frexp(parts)[0] * 2**24 % 1)  # every mantissa fits in 24 bits
    return Data(
        lambdas=upper[first],
        sensors=survey.sensors[labels[used]],
        labels=labels[used],
        F=mean(measured),
        F0=None if survey.F0 is None else mean(np.array([survey.F0, survey.dF0])),
        repeats=repeats[:, :, used[:, None], used],
        groups=tuple(Group(np.flatnonzero(np.isin(used, members)), at) for members, at in groups),
        precision=3e-8 if single else 1e-15,
    )


def _distinct(points: Array, tolerance: Array | float) -> tuple[Array, Array]:
    """Sort points and merge near ones. Return one index per class, and each point's class."""
    twin = np.array(
        [np.argmax(np.abs(points - point).max(axis=1) <= tolerance) for point in points]
    )
    first = np.unique(twin)
    first = first[np.lexsort(points[first].T[::-1])]
    rank = np.empty(len(points), int)
    rank[first] = np.arange(len(first))
    return first, rank[twin]


def _find_groups(complete: Array) -> list[tuple[list[int], Array]]:
    """Split the sensors that hear themselves into groups, largest first.

    `complete` has shape (m, n, n) and marks the entries that have both F and dF. A group
    grows greedily from a seed, with sensors that hear themselves at the same lambdas.
    """
    itself = complete.diagonal(axis1=1, axis2=2)
    free = np.flatnonzero(itself.any(axis=0)).tolist()
    alike = (itself[:, :, None] == itself[:, None, :]).all(axis=0)
    linked = alike & (complete | ~itself[:, :, None]).all(axis=0)

    def grow(seed: int) -> list[int]:
        members, open_to = [], linked[seed].copy()
        for sensor in filter(open_to.__getitem__, free):
            members.append(sensor)
            open_to &= linked[sensor]
        return members

    groups = []
    while free:
        members = max(map(grow, free), key=len)
        groups.append((members, np.flatnonzero(itself[:, members[0]])))
        free = [sensor for sensor in free if sensor not in members]
    return groups
