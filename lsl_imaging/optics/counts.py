"""From two sets of histograms to their ratio, at values of s that suit the record."""

import numpy as np

from lsl_core.inputs import Array, InputError

from .diffusion import Optics
from .histograms import FEWEST_DARK_BINS, as_photons, find_windows
from .ratios import Ratio, exponential
from .transforms import log_ratios

RATES = np.array([0.0, 3.0, 8.0, 20.0])
"""The default s, times the light's duration: from all the light to little but its rise."""

_FADED = 1e-3  # of the peak, where the light's duration ends
_CUT_OFF = 1e-2  # of the peak: the most that exp(-st) times the light may keep at the record's end
_DIFFUSE = 0.1  # s / v acts as an absorption, which must stay below this fraction of musp
_STEEPEST = 2.0  # s times the width of a bin, beyond which one bin holds the whole transform
_CLEAR_PULSE = 6.0  # standard deviations above the median bin, which dark counts do not reach
_MOST_LATE = 0.03  # of the channels: if more start in mid-pulse, it is the record that is late


def ratio_of_counts(times: Array, counts: Array, optics: Optics, lambdas: Array | None) -> Ratio:
    """Compare the medium's histograms with the reference's, shape (2, T, C) together."""
    gaps = np.isnan(counts).any(axis=(0, 1))
    measured = ~np.isnan(counts[0]).all(axis=0)
    times, counts, notes = as_photons(times, np.where(gaps, 0, counts))
    widths = np.gradient(times)
    total = counts.sum(axis=0) * (widths.mean() / widths)[:, None]
    windows = find_windows(total)
    typical = np.quantile(total, 0.25, axis=0)
    lit = total.max(axis=0) > typical + _CLEAR_PULSE * np.sqrt(typical + 1)
    if not lit.any():
        raise InputError(
            "counts: no channel shows a pulse above its dark counts; give numbers of photons, "
            "not normalised histograms, with time as the first axis"
        )
    late = lit & (windows[0] < FEWEST_DARK_BINS)
    if late.sum() > _MOST_LATE * lit.sum():
        raise InputError(
            f"counts: {late.sum()} of {lit.sum()} channels have no bins before the pulse, from "
            f"which the dark counts are taken; start the record {FEWEST_DARK_BINS} or more bins "
            "before the first light"
        )

    good = lit & ~late
    duration, decay, cut_off = _course(times, total[:, good], windows[:, good])
    steepest = _STEEPEST / np.median(widths)
    if lambdas is None:
        highest = min(RATES[-1] / duration, _DIFFUSE * optics.speed * optics.musp, steepest / 2)
        s = np.log(max(cut_off / _CUT_OFF, 1)) / duration + RATES / RATES[-1] * highest
        lambdas = s / optics.diffusivity
    elif lambdas.real.min() < 0 or np.abs(lambdas).max() > steepest / optics.diffusivity:
        raise InputError(
            f"lambdas: these bins allow 0 to {steepest / optics.diffusivity:.3g} per mm², "
            "with λ = s / (v D); leave lambdas out to have them chosen"
        )

    logs, modes, reference = log_ratios(optics.diffusivity * times, counts, windows, lambdas)
    logs[..., ~good] = np.nan
    left_out = {
        "with gaps in their histograms": measured & gaps,
        "with no bins before the pulse": late,
        "with too few photons": ~gaps & ~late & np.isnan(logs[0]).all(axis=0),
    }
    return Ratio(lambdas, logs, modes, exponential(reference), left_out, notes, decay)


def _course(times: Array, counts: Array, windows: Array) -> tuple[float, float, float]:
    """Describe the typical channel's light.

    Returns:
        For how long it is seen, its mean rate of decay after the peak, and the fraction of the
        peak that is left at the end of the record.
    """
    start, peak, end = windows
    bins, columns = np.arange(len(times))[:, None], np.arange(counts.shape[1])
    dark = np.sum(counts * (bins < start), axis=0) / start
    light = counts - dark
    top = np.maximum(light[peak, columns], 1)
    faint = np.maximum(_FADED * top, np.sqrt(dark + 1))
    seen = np.sum((light > faint) & (start <= bins) & (bins < end), axis=0)
    last = np.minimum(start + np.maximum(seen, 1), len(times) - 1)
    left = light[-FEWEST_DARK_BINS:].mean(axis=0)
    falling = np.maximum(times[last] - times[peak], np.diff(times).min())
    decay = np.log(np.maximum(top / np.maximum(faint, left), np.e)) / falling
    duration = times[last] - times[start]
    return float(np.median(duration)), float(np.median(decay)), float(np.median(left / top))
