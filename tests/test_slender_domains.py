"""A long, thin domain is imaged as well as a compact one, whatever its aspect ratio."""

import numpy as np
import pytest

import lsl_imaging as lsl
from benchmarks import elongated
from lsl_imaging.spectral.spectral_errors import slender_length

LAMBDAS = np.array([1.5, 7, 25, 90, 230])
ALONG = [0.45, 0.2, 0.0, 0.3, 0.6, 0.7, 0.85, 1.0]


def bump(x, *across):
    return 9 * np.exp(-((x - 0.72) ** 2) / 0.025)


def assert_well_imaged(survey):
    result = lsl.invert(survey)
    assert result.score(bump) < 0.35
    assert not result.report["warnings"]


@pytest.mark.parametrize("aspect_ratio", [6, 18, 60])
def test_a_bump_beyond_the_sources_of_a_strip_is_imaged_with_no_fault_named(aspect_ratio):
    width = 1 / aspect_ratio
    sensors = np.c_[ALONG, width * (np.arange(8) % 2)]
    strip = lsl.Box([1, width], [181, round(180 * width) + 6])
    assert_well_imaged(lsl.simulate(strip, bump, LAMBDAS, sensors, 0.014, sources=3))


def test_so_is_one_in_a_rod_whose_sources_lie_inside_it():
    rod = lsl.Box([1], 501)
    assert_well_imaged(lsl.simulate(rod, bump, LAMBDAS, np.c_[ALONG], 0.014, sources=3))


def test_a_winding_strip_is_as_slender_as_the_straight_one_of_its_area():
    grid = elongated.survey(20_003).domain
    length, height = grid.extent
    assert height > 2
    assert slender_length(grid) == pytest.approx(slender_length(lsl.Box([length, 1], 9).grid))
    assert slender_length(grid) > 0


def test_compact_domains_are_not_slender():
    solvers = [lsl.Box([4, 1], 9), lsl.Box([3, 3, 1], 9), lsl.Box([7], 9), lsl.Mesh.disk(1, 2)]
    assert not any(slender_length(solver.grid) for solver in solvers)
