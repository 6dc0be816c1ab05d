"""Refusing a job that would not fit in memory, before it allocates."""

from lsl_core.inputs import InputError

from .messages import told_apart

MEMORY_LIMIT = 4.0
"""The default limit, in gigabytes, on the arrays that one file or inversion may allocate."""

_HIGH_RANK, _BATCH = 1500, 384  # few direct images have a higher rank; rows reduced at a time

# The numbers of 8 bytes that a job's measured peak holds for one of each of these.
_NUMBERS_PER = {
    "field_values": 1,
    "spectral_data": 40,  # their folded copies, their rows' indices and their errors
    "wave_samples": 6,  # the traces while they are folded, or the sensors while they are stepped
    "histogram_bins": 14,  # both measurements, checked and stacked, and the sums that find a pulse
    "loewner_entries": 50,  # of a spectral M: complex divided differences, and draws of its noise
    "gram_entries": 8,  # of a time-domain M: two such matrices, and their factors
    "row_pairs": 3,  # of a truncated SVD: the Gram matrix, its eigenvectors and their workspace
    "image_nodes": 10,  # the result's maps, and their interpolation
    "plotted_nodes": 25,  # the same, and the copies from which a figure is drawn
    "factor_entries": 3,  # of a reduced system: see `factor_entries`
}


def factor_entries(rows: float, cosines: float, rank: float = _HIGH_RANK) -> float:
    """Return the size of a fit's two factors and of a batch of rows, for at most this rank."""
    return min(rows, cosines, rank) * (rows + cosines) + 2 * min(rows, _BATCH) * cosines


def require_room(limit: float, what: str, **counts: float) -> None:
    """Refuse a job above `limit` gigabytes, given how many it holds of each kind of thing."""
    require_memory(8.0 * sum(_NUMBERS_PER[kind] * n for kind, n in counts.items()), limit, what)


def require_memory(size: float, limit: float, what: str) -> None:
    """Refuse a job of `size` bytes that exceeds `limit` gigabytes."""
    if not limit > 0:
        raise InputError(f"memory_limit: expected a positive number of gigabytes, got {limit}")
    if size > limit * 1e9:
        needed, allowed = told_apart(size / 1e9, limit)
        raise InputError(
            f"{what} would need {needed} GB of memory, above the limit of {allowed} GB "
            "(raise it with --memory-limit or memory_limit=)"
        )
