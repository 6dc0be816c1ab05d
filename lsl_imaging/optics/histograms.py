"""Photon histograms: their checks, and the bins that hold the dark counts and the light."""

from dataclasses import dataclass

import numpy as np

from lsl_core.inputs import Array, InputError, numbers

FEWEST_DARK_BINS = 3
"""With fewer bins before the pulse, its foot cannot be told from the dark counts."""

_FEWEST_BINS = 8
_SHORTEST_RECORD, _LONGEST_RECORD = 0.1, 300.0  # ns; light stays in tissue for 1 to 10
_FIRST_THRESHOLD = 0.1  # of the peak, from which the search for the foot of the pulse descends
_LAST_THRESHOLD = 1e-4  # of the peak: a fainter precursor may count as dark
_DESCENTS = 5  # each brings the threshold down by about the rise within one bin
_FOOT = 0.2  # of the time from onset to peak: light too faint to see may come this much sooner
_TAIL = 1.25  # the window, against the time for which the light is seen above the dark counts


def checked_times(times: object) -> Array:
    """Return the centres of the bins, unless they are plainly not in ns."""
    t = np.atleast_1d(numbers(times, "times").squeeze())
    if t.ndim != 1 or t.size < _FEWEST_BINS or np.any(np.diff(t) <= 0):
        raise InputError(f"times: expected {_FEWEST_BINS} or more increasing bin centres")
    if np.all(np.diff(t) == 1):
        raise InputError(
            "times: every step is 1, which looks like bin numbers, but times are in ns; "
            "multiply by the width of a bin in ns"
        )
    if (span := t[-1] - t[0]) > _LONGEST_RECORD:
        raise InputError(
            f"times: the record spans {span:g}, which looks like ps, but times are in ns; "
            "divide by 1000"
        )
    if span < _SHORTEST_RECORD:
        unit, factor = ("s", "1e9") if span < 1e-6 * _SHORTEST_RECORD else ("µs", "1000")
        raise InputError(
            f"times: the record spans {span:g}, which looks like {unit}, but times are in ns; "
            f"multiply by {factor}"
        )
    return t


def checked_counts(counts: object, counts0: object) -> Array:
    """Return the histograms of the medium and of the reference, stacked."""
    both = {"counts": counts, "counts0": counts0}
    medium, reference = (numbers(values, key, gaps=True) for key, values in both.items())
    if reference.shape != medium.shape:
        raise InputError(
            f"counts0: shape {reference.shape} differs from that of counts, {medium.shape}; "
            "the reference needs the same bins and channels"
        )
    for key, values in zip(both, (medium, reference), strict=True):
        if np.any(values < 0):
            raise InputError(
                f"{key}: negative at index {np.argwhere(values < 0)[0].tolist()}; give the raw "
                "counts, with no dark counts subtracted, and NaN for a missing channel"
            )
    return np.array([medium, reference])


@dataclass(frozen=True, eq=False)
class Windows:
    """The parts of each channel's record, as indices of bins; shape (C,).

    Attributes:
        start: the bins before this one hold only dark counts.
        peak: the fullest bin.
        end: from this bin on, the light is lost in the dark counts.
    """

    start: Array
    peak: Array
    end: Array

    @classmethod
    def of(cls, counts: Array) -> "Windows":
        """Find them in histograms of even bins, shape (T, C).

        A running sum of the counts less a threshold is least where they rise above it for
        good, and greatest where they fall below it again. No single noisy bin moves either.
        """
        T, columns = len(counts), np.arange(counts.shape[1])
        bins = np.arange(T + 1)[:, None]
        running = np.vstack([np.zeros(len(columns)), counts.cumsum(axis=0)])
        peak = (running[3:] - running[:-3]).argmax(axis=0) + 1
        lowest = counts.min(axis=0)
        amplitude = counts[peak, columns] - lowest
        threshold = lowest + _FIRST_THRESHOLD * amplitude
        for _ in range(_DESCENTS):
            onset = np.where(bins <= peak, running - bins * threshold, np.inf).argmin(axis=0)
            before = np.maximum(onset - 1, 1)
            dark = running[before, columns] / before
            threshold = dark + np.maximum(2 * np.sqrt(dark + 1), _LAST_THRESHOLD * amplitude)
        threshold = dark + np.sqrt(dark + 1)
        faded = np.where(bins > peak, running - bins * threshold, -np.inf).argmax(axis=0)
        start = onset - np.minimum(np.ceil(_FOOT * (peak - onset)).astype(int), onset // 3)
        end = np.minimum(start + np.ceil(_TAIL * (faded - start)).astype(int), T)
        return cls(start, peak, end)

    def __getitem__(self, chosen: Array | slice) -> "Windows":
        return Windows(self.start[chosen], self.peak[chosen], self.end[chosen])
