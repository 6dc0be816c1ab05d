"""What every kind of data owes the layers that all kinds share."""

from dataclasses import replace
from importlib import import_module
from inspect import isclass
from pkgutil import walk_packages
from typing import Protocol

import numpy as np
import pytest

import lsl_imaging as lsl
from lsl_imaging.fitting.options import Options
from lsl_imaging.inversion import formulate
from lsl_imaging.kinds import KINDS, kind_of
from lsl_imaging.optics.scattering import ScatteringKernels

from helpers import case, problem_of, small


def rows_of(survey):
    formulation = formulate(survey, Options())
    return formulation.linear.kernels, formulation.grid.weights


def scattering_rows():
    problem = problem_of(case("medical_complex"))
    grid = problem.solver.grid
    return ScatteringKernels(problem.rows, problem.background.U, grid), grid.weights


KERNELS = {
    "System": lambda: rows_of(case("medical_complex")),
    "ScatteringKernels": scattering_rows,
    "WaveKernels": lambda: rows_of(case("wave_rod")),
    "ShotKernels": lambda: rows_of(case("shots_rod")),
}


@pytest.mark.parametrize("name", KERNELS)
def test_the_blocks_of_every_system_are_the_adjoint_of_its_product(name):
    (kernels, weights), rng = KERNELS[name](), np.random.default_rng(0)
    assert type(kernels).__name__ == name
    p, scale = rng.standard_normal((2, weights.size))
    product = kernels.apply(scale * p)
    y = rng.standard_normal((20, product.size))
    adjoint = y @ np.vstack(list(kernels.blocks(weights * scale)))
    assert np.linalg.norm(adjoint @ p - y @ product) < 1e-4 * np.linalg.norm(y @ product)


def test_no_system_is_left_out_of_the_adjoint_test():
    names = (module.name for module in walk_packages(lsl.__path__, "lsl_imaging."))
    modules = (import_module(name) for name in names if not name.endswith("__main__"))
    classes = {item for module in modules for item in vars(module).values() if isclass(item)}
    classes = {each for each in classes if Protocol not in each.__bases__}
    found = {each.__name__ for each in classes if {"blocks", "apply"} <= set(dir(each))}
    assert found == KERNELS.keys()


@pytest.mark.parametrize(
    ("name", "kind", "key"),
    [
        ("optics_frequency", KINDS[0], "mua"),
        ("rod", KINDS[1], "p"),
        ("wave_rod", KINDS[2], "p"),
        ("shots_rod", KINDS[3], "log_impedance"),
    ],
)
def test_a_survey_and_its_result_carry_their_unknown(name, kind, key):
    survey = case(name)
    result = lsl.invert(survey, method="born")
    assert kind_of(survey) is kind
    assert survey.unknown.key == key
    assert result.unknown is survey.unknown
    np.testing.assert_allclose(getattr(result, key), survey.unknown.per_p(survey) * result.p)

    by_hand = lsl.Result(**{k: v for k, v in vars(result).items() if k != "unknown"})
    assert by_hand.unknown is survey.unknown


@pytest.mark.parametrize("name", ["r.npz", "r.mat"])
def test_a_saved_result_keeps_its_unknown_whatever_other_images_it_holds(name, tmp_path):
    result = lsl.invert(case("shots_rod"), method="born")
    lsl.save_result(tmp_path / name, replace(result, mua=result.p / 3))
    assert lsl.load_result(tmp_path / name).unknown.key == "log_impedance"


def test_a_stated_scattering_alone_gives_the_image_a_unit_and_changes_nothing_else():
    survey = replace(small(), musp=2.0)
    np.testing.assert_allclose(lsl.invert(survey).mua, lsl.invert(small()).p / 6, atol=1e-9)
    with pytest.raises(lsl.InputError, match="scattering: applies only"):
        lsl.invert(survey, scattering=True)
