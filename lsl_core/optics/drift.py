"""A gain and a delay for each channel that changed between a measurement and its reference.

They add gain - s delay to log R. Their size is read off the shortest channels, which see
least of the medium. The fit is then told that each channel may err by so much in these two
ways, and the image rests on what they cannot explain.
"""

from dataclasses import replace

import numpy as np

from ..basics.aliases import Array
from ..basics.errors import InputError
from .ratios import Hints, Ratio

DRIFTS = ("auto", "none", "gain", "delay", "both")
"""What may have drifted. With "auto", it is whatever the data show."""

# Each of these holds a gain and a delay in ns.
_ECHO_CHANGE = np.array([0.003, 0.0005])  # what a medium may do to most optodes' own early light
_NEAR_CHANGE = np.array([0.015, 0.002])  # and to most channels between neighbours
_LEAST_STATED = np.array([0.02, 0.005])  # the drift to allow for, if the user says there is any

_MEDIAN_TO_DEVIATION = 1.48  # of the absolute value of a normal number
_CHANCE = 3.5  # over the root of their number: three deviations of such an estimate
_EQUALLY_SHORT = 1.1  # the factor within which channels count as an optode's shortest
_LINEAR = 0.1  # s times a delay, up to which exp(-s delay) is linear to half a percent


def checked_drift(drift: object) -> str:
    """Return one of `DRIFTS`; True stands for "both" and False for "none"."""
    if isinstance(drift, bool):
        return "both" if drift else "none"
    if not isinstance(drift, str) or drift not in DRIFTS:
        raise InputError(f"drift: expected one of {', '.join(DRIFTS)}, got {drift!r}")
    return drift


def allow_for_drift(
    ratio: Ratio, hints: Hints, drift: str, sources: Array, lengths: Array
) -> tuple[Ratio, list[str]]:
    """Return the ratio with the drift among its errors, and a note of what was found.

    Args:
        ratio: of C channels.
        hints: what each channel alone suggests.
        drift: one of `DRIFTS`.
        sources: the source of each channel.
        lengths: the distance between its two optodes, in their widths.
    """
    known = np.isfinite(hints.values[0])
    shortest = np.full(sources.max() + 1, np.inf)
    np.minimum.at(shortest, sources[known], lengths[known])
    is_echo = lengths < 1
    judges = known & (lengths <= _EQUALLY_SHORT * shortest[sources])
    if (known & is_echo).any():
        judges = known & is_echo
    sizes = _sizes(hints, judges, drift, _ECHO_CHANGE if is_echo[judges].all() else _NEAR_CHANGE)
    if not sizes.any():
        return ratio, []

    s = ratio.s[:, None]
    patterns = np.array([[s**0, 0 * s], [-s, -(s**0)]])  # of a gain and a delay, in (log R, slope)
    logs, modes = ratio.logs, ratio.modes
    deviations = np.outer(sizes, np.ones(len(lengths)))
    if hints.modes is not None:
        # An echo's earliest light has not met the medium, so its drift can be taken out. So must
        # any delay that is too long to be linear, though the medium has a share in its estimate.
        removed = known & is_echo & (sizes[:, None] > 0)
        if sizes[1] * np.abs(s).max() > _LINEAR:
            removed[1] = known
        logs = logs - np.einsum("domc,dc->omc", patterns, np.where(removed, hints.values, 0))
        modes = modes - np.einsum("domc,kdc->komc", patterns, removed * hints.modes)
        # What the medium does to the earliest light is less than it does at the largest s.
        left = np.outer([1, 1 / (np.abs(s).max() or 1)], np.abs(logs[0, np.abs(s).argmax()]))
        deviations = np.where(removed & is_echo, np.nan_to_num(left), deviations)
    if hints.modes is None or not is_echo.all():
        common = np.median(hints.values[0, judges]) if sizes[0] else 0
        is_whole = ~(known & is_echo) | (hints.modes is None)
        logs = logs - patterns[0] * common * is_whole
    shared = (patterns * deviations[:, None, None])[sizes > 0]

    found = [f"gains by {sizes[0]:.1%}", f"delays by {1000 * sizes[1]:.1f} ps"]
    what = " and ".join(text for text, size in zip(found, sizes, strict=True) if size)
    note = f"allowed for a drift of the {what} since the reference"
    return replace(ratio, logs=logs, modes=np.concatenate([modes, shared])), [note]


def _sizes(hints: Hints, judges: Array, drift: str, by_medium: Array) -> Array:
    """Return the rms drift of the gains and of the delays; 0 for one that is not allowed for."""
    if not judges.any():
        return _LEAST_STATED * [drift in ("gain", "both"), drift in ("delay", "both")]
    values, noise = (np.nan_to_num(v[:, judges]) for v in (hints.values, hints.noise))
    rms = np.sqrt(np.maximum(np.mean(values**2 - noise**2, axis=1), 0))
    if drift != "auto":
        stated = [drift in ("gain", "both"), drift in ("delay", "both")]
        return np.maximum(rms, _LEAST_STATED) * stated
    # A drift moves most channels, and an inclusion only a few: the median tells them apart.
    explained = np.hypot(noise * (1 + _CHANCE / np.sqrt(judges.sum())), by_medium[:, None])
    typical = _MEDIAN_TO_DEVIATION * np.median(np.abs(values) / explained, axis=1)
    return np.where(typical > 1, np.maximum(rms, by_medium), 0)
