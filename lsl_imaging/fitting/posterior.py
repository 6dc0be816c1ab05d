"""What the data and the prior together say of the medium: its image, uncertainty and blur.

The likeliest medium minimises |whitened residual|² + |z / amplitude|², as in Tikhonov's method.
"""

from collections.abc import Iterator

import numpy as np

from lsl_core.inputs import Array

from .likelihood import MarginalLikelihood

BIAS = 4.5
"""An image's relative error over the root of its damping, which is Tikhonov's classical rate."""

_UNRESOLVED = 1e-3  # a direction of which less passes into the image adds nothing to the maps
_MAP_ENTRIES = 2**21  # of the singular functions at a time


def image(likelihood: MarginalLikelihood, rhs: Array) -> Array:
    """Return the likeliest contrast for a right-hand side."""
    operator = likelihood.operator
    return operator.prior.media(likelihood.coefficients(rhs)[None] @ operator.right)[0]


def uncertainty(likelihood: MarginalLikelihood) -> Array:
    """Return the posterior standard deviation of p at each node."""
    prior = likelihood.operator.prior
    before = prior.variance()
    learnt = sum(resolved @ prior.media(z) ** 2 for resolved, z in _directions(likelihood))
    return likelihood.amplitude * np.sqrt(np.maximum(before - learnt, _UNRESOLVED**2 * before))


def calibrated_uncertainty(final: MarginalLikelihood, pilot: MarginalLikelihood) -> Array:
    """Return the standard deviation of p at each node, allowing that the prior may be wrong.

    A posterior takes its prior for true. How much that matters shows in how far the images under
    the reweighted prior and the pilot's lie apart, and in how strongly the image is damped. Both
    are measured in the image's features, and spread over the domain as the pilot's posterior is.
    """
    contrast, spread = image(final, final.rhs), uncertainty(pilot)
    in_features = final.operator.prior.cosines.grid.weights * contrast**2
    doubt = (contrast - image(pilot, pilot.rhs)) ** 2 + BIAS**2 * final.damping * contrast**2
    scale = (in_features @ doubt) / (in_features @ spread**2) if in_features.any() else 1.0
    return np.sqrt(uncertainty(final) ** 2 + scale * spread**2)


def resolution(likelihood: MarginalLikelihood) -> Array:
    """Return at each node the side of a cell that holds one degree of freedom of the image.

    The diagonal of the resolution matrix, per volume, is the density of the independent values
    that the image draws from the data.
    """
    cosines = likelihood.operator.prior.cosines
    density = sum(resolved @ cosines.synthesise(z) ** 2 for resolved, z in _directions(likelihood))
    return cell_sides(
        density + np.zeros(cosines.grid.weights.size), cosines.grid.weights, cosines.grid.dimension
    )


def cell_sides(density: Array, weights: Array, dimension: int) -> Array:
    """Turn values per volume into the side of a cell, at most as large as the domain."""
    return np.maximum(density, 1 / weights.sum()) ** (-1 / dimension)


def _directions(likelihood: MarginalLikelihood) -> Iterator[tuple[Array, Array]]:
    """Yield batches of singular directions z, with the fraction of each that the image keeps."""
    (squares, vectors), operator = likelihood.spectrum, likelihood.operator
    resolved = squares / (squares + likelihood.amplitude**-2)
    kept = np.flatnonzero(resolved > _UNRESOLVED)
    for batch in np.array_split(kept, 1 + kept.size * operator.prior.size.size // _MAP_ENTRIES):
        if batch.size:
            yield resolved[batch], operator.expand(vectors.T[batch])
