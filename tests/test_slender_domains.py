"""A long, thin domain is imaged as well as a compact one, whatever its aspect ratio."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial import Delaunay

import lsl_imaging as lsl
from lsl_imaging.spectral.spectral_errors import is_slender

from helpers import case, problem_of

LAMBDAS = np.array([1.5, 7, 25, 90, 230])
ALONG = [0.45, 0.2, 0.0, 0.3, 0.6, 0.7, 0.85, 1.0]


def bump(x, *across):
    return 9 * np.exp(-((x - 0.72) ** 2) / 0.025)


def assert_well_imaged(survey):
    result = lsl.invert(survey)
    assert result.score(bump) < 0.35
    assert not result.report["warnings"]


@pytest.mark.parametrize("aspect_ratio", [3, 6, 18, 60])
def test_a_bump_beyond_the_sources_of_a_strip_is_imaged_with_no_fault_named(aspect_ratio):
    width = 1 / aspect_ratio
    sensors = np.c_[ALONG, width * (np.arange(8) % 2)]
    strip = lsl.Box([1, width], [181, round(180 * width) + 6])
    assert_well_imaged(lsl.simulate(strip, bump, LAMBDAS, sensors, 0.014, sources=3))


def test_so_is_one_in_a_rod_whose_sources_lie_inside_it():
    rod = lsl.Box([1], 501)
    assert_well_imaged(lsl.simulate(rod, bump, LAMBDAS, np.c_[ALONG], 0.014, sources=3))


def test_a_winding_strip_is_slender_by_its_mean_width():
    x, y = np.meshgrid(np.linspace(0, 6, 25), [0, 1])
    straight = np.c_[x.ravel(), y.ravel()]
    nodes = straight + np.c_[0 * x.ravel(), np.sin(x.ravel())]
    winding = lsl.Mesh(nodes, Delaunay(straight).simplices).grid
    data = SimpleNamespace(lambdas=np.array([1.0, 4.0]))
    assert is_slender(data, winding, p0=0.0)
    assert not is_slender(data, lsl.Box(winding.extent, 9).grid, p0=0.0)


@pytest.mark.parametrize("name", ["surface", "medical", "rod"])
def test_the_papers_domains_are_not_slender(name):
    problem = problem_of(case(name))
    assert not is_slender(problem.data, problem.solver.grid, p0=0.0)
