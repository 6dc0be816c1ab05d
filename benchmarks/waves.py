"""Wave surveys: the time and the memory of their images, and their accuracy."""

import numpy as np

import lsl_core as lsl
from lsl_core.basics.aliases import Array
from lsl_core.surveys.records import WaveSurvey
from lsl_core.waves.simulation import simulate_waves

ARRAYS = ("rod", "block", "monostatic", "around")
NOISES = (0.0, 0.03, 0.2)


def random_survey(seed: int) -> WaveSurvey:
    """Draw a medium of layers or blobs, an array and a record; each seed has its own kind."""
    rng, array = np.random.default_rng(seed), ARRAYS[seed % len(ARRAYS)]
    if array == "rod":
        extent, width = np.ones(1), rng.uniform(0.006, 0.02)
        sensors, sources = np.array([[0.0], [1.0]])[: rng.integers(1, 3)], 1
        end, strength = rng.uniform(2.2, 4.5), rng.uniform(30, 250)
    else:
        extent, width = np.array([rng.uniform(1.2, 1.6), 1.0]), rng.uniform(0.032, 0.042)
        along = rng.permutation(np.linspace(0.15, 0.85, rng.integers(7, 11)))
        sensors, sources = np.c_[along * extent[0], 0 * along], int(rng.integers(2, 4))
        if array == "around":
            sensors[1::2, 1] = 1.0
        end, strength = rng.uniform(1.8, 3.4), rng.uniform(30, 130)
    centres = rng.uniform(0.22, 0.75, (3, extent.size)) * extent
    radii = width * rng.uniform(1.0, 3.0, centres.shape)
    radii[:, :-1] *= rng.uniform(1, 4, (3, 1))
    heights = strength * rng.uniform(0.5, 1, 3) * [1, 1, -0.4 if seed % 5 == 4 else 1]
    power = rng.choice([1, 1, 3])  # Gaussians, or plateaus with steep edges

    def medium(*axes: Array) -> Array:
        squares = (((np.transpose(axes)[:, None] - centres) / radii) ** 2).sum(axis=2)
        return np.exp(-((squares / 2) ** power)) @ heights

    is_monostatic = array == "monostatic"
    return simulate_waves(
        lsl.Box(extent, np.ceil(2 * extent / width) + 1),
        medium,
        np.arange(0, end, rng.uniform(0.2, 0.9) * width),
        sensors,
        width,
        sources=None if is_monostatic else sources,
        measured=np.eye(len(sensors)) if is_monostatic else True,
        noise=NOISES[seed % len(NOISES)],
        seed=seed,
    )
