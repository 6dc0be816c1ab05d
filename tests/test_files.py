"""Survey and result files, in the forms in which people save them."""

import os
import zipfile
from dataclasses import replace

import h5py
import numpy as np
import pytest

import lsl_imaging as lsl

from helpers import CASES, arrays_of, case, distance, small, small_image, with_data
from saving import assert_same, write_mat, write_npz, writers

VERSION_1 = CASES.parent / "format_1"


def data(change):
    return lambda a: a | {key: change(a[key]) for key in ("F", "dF")}


HABITS = {
    "plain": lambda a: a,
    "columns": lambda a: a | {key: a[key][:, None] for key in ("lambdas", "extent")},
    "rows": lambda a: a | {key: a[key][None] for key in ("lambdas", "extent")},
    "1 x 1 scalar": lambda a: a | {"sensor_width": [[a["sensor_width"]]]},
    "sensors transposed": lambda a: a | {"sensors": a["sensors"].T},
    "squeezed": lambda a: {key: np.squeeze(values) for key, values in a.items()},
    "lambda last": data(lambda F: np.moveaxis(F, 0, -1)),
    "lambda last, squeezed": data(lambda F: np.moveaxis(F, 0, -1).squeeze()),
    "integers": lambda a: a | {"extent": a["extent"].astype("u1")},
    "complex type": lambda a: {key: np.asarray(values, complex) for key, values in a.items()},
    "other keys": lambda a: a | {"site": np.arange(3), "times": 5},
}


@writers
@pytest.mark.parametrize("habit", HABITS)
@pytest.mark.parametrize("survey", ["rod", "surface_noisy", "medical_complex"])
def test_each_habit_gives_the_clean_survey(tmp_path, write, name, habit, survey):
    write(tmp_path / name, HABITS[habit](arrays_of(case(survey))))
    assert_same(lsl.load_survey(tmp_path / name), case(survey))


def test_single_precision_gives_the_clean_image(tmp_path):
    write_mat(tmp_path / "s.mat", {key: np.float32(v) for key, v in arrays_of(small()).items()})
    assert distance(lsl.invert(lsl.load_survey(tmp_path / "s.mat")).p, small_image()) < 0.02


@writers
def test_one_sensor_and_one_lambda_survive_dropped_axes(tmp_path, write, name):
    echo = with_data(small(), lambda F: F[:, :1, :1], sensors=small().sensors[:1])
    single = with_data(small(), lambda F: F[:1], lambdas=small().lambdas[:1])
    for survey in (echo, single):
        write(tmp_path / name, HABITS["squeezed"](arrays_of(survey)))
        assert_same(lsl.load_survey(tmp_path / name), survey)


@pytest.mark.parametrize("habit", ["plain", "lambda last", "squeezed", "lambda last, squeezed"])
@pytest.mark.parametrize("rows", [1, 2])
def test_physics_settles_a_shape_that_fits_both_ways(tmp_path, habit, rows):
    survey = with_data(small(), lambda F: F[:, :rows, :5])
    write_npz(tmp_path / "s.npz", HABITS[habit](arrays_of(survey)))
    assert_same(lsl.load_survey(tmp_path / "s.npz"), survey)


def test_a_truly_ambiguous_shape_says_how_to_settle_it(tmp_path):
    survey = with_data(small(), lambda F: np.where(np.arange(5) == 0, np.nan, F[:, :1, :5]))
    arrays = HABITS["lambda last, squeezed"](arrays_of(survey))
    write_npz(tmp_path / "s.npz", arrays)
    with pytest.raises(lsl.InputError, match=r"F: shape \(5, 5\) is ambiguous.*lambda_axis"):
        lsl.load_survey(tmp_path / "s.npz")
    write_npz(tmp_path / "s.npz", arrays | {"lambda_axis": -1})
    assert_same(lsl.load_survey(tmp_path / "s.npz"), survey)


@pytest.mark.parametrize("name", ["s.npz", "s.mat", "s.NPZ", "no_extension"])
@pytest.mark.parametrize(
    "source", [CASES / "surface_calibrated.npz", VERSION_1 / "disk_survey.mat"]
)
def test_a_saved_survey_comes_back_whole(tmp_path, name, source):
    survey = lsl.load_survey(source)
    lsl.save_survey(tmp_path / name, survey)
    assert os.listdir(tmp_path) == [name]
    assert_same(lsl.load_survey(tmp_path / name), survey)


def test_a_matlab_mesh_may_count_from_one(tmp_path):
    survey = lsl.load_survey(VERSION_1 / "disk_survey.mat")
    write_mat(
        tmp_path / "s.mat",
        arrays_of(
            survey, mesh_nodes=survey.mesh_nodes.T, mesh_triangles=survey.mesh_triangles.T + 1
        ),
    )
    assert_same(lsl.load_survey(tmp_path / "s.mat"), survey)


@pytest.mark.parametrize("source", [CASES / "rod.npz", VERSION_1 / "disk_survey.mat"])
def test_a_saved_result_comes_back_whole(tmp_path, source):
    result = lsl.invert(lsl.load_survey(source), refine=True)
    lsl.save_result(tmp_path / "r.npz", result)
    loaded = lsl.load_result(tmp_path / "r.npz")
    assert_same(loaded, result)
    np.testing.assert_array_equal(loaded.grid.points, result.grid.points)
    assert loaded.summary() == result.summary()


@pytest.mark.parametrize(
    ("survey", "result"),
    [("box_survey.npz", "box_result.npz"), ("disk_survey.mat", "disk_result.npz")],
)
def test_files_of_format_1_still_open_whole(survey, result):
    """These files stand for what users have saved. Never regenerate them."""
    survey, stored = lsl.load_survey(VERSION_1 / survey), np.load(VERSION_1 / result)
    result = lsl.load_result(VERSION_1 / result)
    assert stored["format_version"] == 1
    assert all(getattr(survey, key) is not None for key in ("F0", "noise", "p_background"))
    for key in (
        "p",
        "sensitivity",
        "resolution",
        "misfit",
        "misfit_history",
        "forward_solves",
        "stop_reason",
    ):
        np.testing.assert_array_equal(getattr(result, key), stored[key])
    assert result.settings["refine"]
    assert result.report["groups"] == [[0, 1]]
    assert result.error(survey.p_true) < 0.3


@writers
@pytest.mark.parametrize("share", [0, 0.001, 0.3, 0.7, 0.99])
def test_a_cut_off_file_is_refused(tmp_path, write, name, share):
    path = tmp_path / name
    write(path, arrays_of(case("surface_noisy"), notes=np.arange(3000.0)))
    path.write_bytes(path.read_bytes()[: int(share * path.stat().st_size)])
    with pytest.raises(lsl.InputError, match=f"{name}: .*cut off"):
        lsl.load_survey(path)


class Tripwire:
    def __reduce__(self):
        return pytest.fail, ("a file was unpickled",)


def test_nothing_is_unpickled(tmp_path):
    trap = np.array([Tripwire()])
    write_npz(tmp_path / "s.npz", arrays_of(small(), remarks=trap))
    with pytest.warns(lsl.SurveyWarning, match="remarks: ignored.* never unpickled"):
        assert_same(lsl.load_survey(tmp_path / "s.npz"), small())
    write_npz(tmp_path / "s.npz", arrays_of(small(), F=trap))
    with pytest.raises(lsl.InputError, match="F: holds Python objects"):
        lsl.load_survey(tmp_path / "s.npz")


def test_a_huge_array_is_refused_from_its_header(tmp_path):
    write_npz(tmp_path / "s.npz", arrays_of(small(), F=None))
    with zipfile.ZipFile(tmp_path / "s.npz", "a") as archive, archive.open("F.npy", "w") as stream:
        header = {"descr": "<f8", "fortran_order": False, "shape": (5, 10**6, 10**6)}
        np.lib.format.write_array_header_1_0(stream, header)
    with h5py.File(tmp_path / "s.mat", "w") as file:
        file.create_dataset("F", (10**6, 10**6, 5), "f8", chunks=(10, 10, 5))
    for name in ("s.npz", "s.mat"):
        with pytest.raises(lsl.InputError, match=r"F: .* above the limit of 4 GB"):
            lsl.load_survey(tmp_path / name)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def full_disk(stream, **arrays):
        stream.write(b"half")
        raise OSError(28, "No space left on device")

    lsl.save_survey(tmp_path / "s.npz", small())
    monkeypatch.setattr(np, "savez", full_disk)
    with pytest.raises(lsl.InputError, match="No space left"):
        lsl.save_survey(tmp_path / "s.npz", replace(small(), noise=0.1))
    assert os.listdir(tmp_path) == ["s.npz"]
    assert_same(lsl.load_survey(tmp_path / "s.npz"), small())


def test_a_survey_is_not_taken_for_a_result():
    with pytest.raises(lsl.InputError, match="not a result file"):
        lsl.load_result(CASES / "rod.npz")
