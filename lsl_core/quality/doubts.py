"""Signs that an image may mislead. Each check returns the warnings that it has to give."""

import numpy as np

from ..basics.aliases import Array
from ..fitting.direct import Direct
from ..problem.spectral import Problem


def doubt_grid(problem: Problem) -> list[str]:
    """Say so if the grid does not resolve the sensors."""
    spacing = problem.solver.spacing_at(problem.data.sensors)
    if spacing <= 1.3 * problem.width:
        return []
    return [
        f"the grid does not resolve the sensors: its step is {spacing:.3g} and sensor_width is "
        f"{problem.width:.3g}; use more nodes or a finer mesh"
    ]


def doubt_zeros(problem: Problem) -> list[str]:
    """Say so if zeros stand where a signal is due: they are likely gaps in the data."""
    due = np.abs(problem.background.F[0])
    count = np.triu((problem.data.F[0] == 0) & (due > 1e-6 * due.max())).sum()
    if not count:
        return []
    return [f"F: {count} entries are exactly zero; if they were not measured, set them to NaN"]


def doubt_geometry(problem: Problem, image: Direct) -> list[str]:
    """Say so if the unconstrained image shows that no medium fits the stated geometry."""
    models, contrast, misfit = image.models, image.contrast, image.misfit
    noise_misfit = problem.misfit(image.inverse.noise, image.inverse.weights)
    scales = problem.born.scales
    if np.linalg.norm(problem.scattered / scales) < 1e-5 * np.linalg.norm(problem.spread / scales):
        return []  # the data are the background's
    largest = np.abs(problem.data.lambdas).max()
    accurate = models and all(model.blocks >= 4 for model in models)
    if (excess := _excess_over_background(problem)) > 1.3:
        sign = f"F is up to {excess:.3g} times its background value, which no p >= 0 can cause"
    elif _rings_at_sensors(problem, contrast):
        sign = "the image swings between signs right at the sensors"
    elif _mixing(problem, contrast) > 0.4 and (problem.p0 + contrast).min() < -largest / 4:
        sign = "the image swings to large negative values"
    elif misfit > 2 * noise_misfit + (0.12 if accurate else 0.6):
        sign = f"the image leaves {misfit:.0%} of the scattered signal unexplained"
    elif (misfit > 0.5 and models) or image.noise > 0.1:
        return [
            "noise swamps the signal, or the data disagree with the stated geometry: at a noise "
            f"of {image.noise:.1%}, the image leaves {misfit:.0%} of the signal unexplained"
        ]
    else:
        return []
    or_else = "" if accurate else ", or the medium is too strong for this linearisation"
    return [
        f"the data disagree with the stated geometry{or_else}: {sign}. Check extent, sensors, "
        "sensor_width and the units of lambdas and F, or calibrate with F0 and dF0"
    ]


def _excess_over_background(problem: Problem) -> float:
    """Return the largest F / F0 at the largest positive λ, if the background is empty."""
    lambdas = problem.data.lambdas
    positive = np.flatnonzero((lambdas.imag == 0) & (lambdas.real > 0))
    if problem.p0.any() or not positive.size:
        return 0.0
    F, F0 = (np.abs(values[0, positive[-1]]) for values in (problem.data.F, problem.F0))
    return float(np.nan_to_num(F / (F0 + 1e-4 * np.nanmax(F0, initial=1e-300))).max())


def _rings_at_sensors(problem: Problem, contrast: Array) -> bool:
    """Tell whether the image crowds around the sensors, with both signs.

    That is how a linear inversion absorbs an error in their place, width or gain.
    """
    grid, sensors = problem.solver.grid, problem.data.sensors
    reach = 3 * max(problem.width, problem.solver.spacing_at(sensors))
    points, near = grid.points.T.copy(), np.zeros(contrast.size, bool)
    for sensor in sensors:
        near |= np.square(points - sensor[:, None]).sum(axis=0) < reach**2
    energy = grid.weights * contrast**2
    if not near.any() or not energy.any():
        return False
    crowding = energy[near].sum() / energy.sum() / (grid.weights[near].sum() / grid.weights.sum())
    mixing = _mixing(problem, contrast)
    return bool((crowding > 2 and mixing > 0.12) or (crowding > 1.4 and mixing > 0.4))


def _mixing(problem: Problem, contrast: Array) -> float:
    """Return the share of the image's squared norm that has the rarer sign."""
    energy = problem.solver.grid.weights * contrast**2
    return min(energy[contrast < 0].sum(), energy[contrast > 0].sum()) / (energy.sum() or 1)
