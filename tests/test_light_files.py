"""Optical files through `load_survey` and `lsl invert`: the cases, and bad input."""

import numpy as np
import pytest
from scipy.io import savemat

import lsl_imaging as lsl
from lsl_imaging.cli import main

from helpers import CASES, case
from lighting import OPTODES, SLAB, TIMES, TISSUE, blob, counted, modulated


def saved(folder, keys):
    np.savez(folder / "light.npz", **{k: v for k, v in keys.items() if v is not None})
    return folder / "light.npz"


def test_the_counts_case_directly():
    survey = case("optics_counts")
    result = lsl.invert(survey)
    assert result.report["rom_ranks"]
    assert survey.notes == ()
    assert result.score(survey.p_true) < 0.56


def test_the_frequency_case_by_the_command(tmp_path, capsys):
    command = ["invert", str(CASES / "optics_frequency.npz"), "--out", str(tmp_path / "r.npz")]
    assert main(command) == 2
    assert "born and rytov" in capsys.readouterr().err
    outputs = ["--plot", str(tmp_path / "r.png"), "--export", str(tmp_path / "r.vtk")]
    assert main([*command, "--method", "rytov", "--refine", "--nonnegative", *outputs]) == 0
    printed = capsys.readouterr()
    assert "warning" not in printed.err
    assert "left out 16 channels" in printed.out
    error = lsl.load_result(tmp_path / "r.npz").score(case("optics_frequency").p_true)
    assert f"{error:.3f} against mua_true less the background" in printed.out
    assert error < 0.36


def test_the_drift_option_reaches_the_survey(tmp_path, capsys):
    out = ["--out", str(tmp_path / "r.npz")]
    assert main(["invert", str(saved(tmp_path, counted())), *out, "--drift"]) == 0
    assert (
        "gain by about 2.0%; a drift of each channel's delay by about 5.0"
        in capsys.readouterr().out
    )
    assert main(["invert", str(CASES / "rod.npz"), *out, "--drift", "gain"]) == 2
    assert "drift: applies only" in capsys.readouterr().err


@pytest.mark.parametrize("keys", [counted, modulated])
def test_matlab_files_and_saved_surveys_hold_the_same(keys, tmp_path):
    survey = lsl.optical_survey(**keys())
    last = {k: np.moveaxis(v, 0, -1) for k, v in keys().items() if np.ndim(v) == 3}
    savemat(tmp_path / "light.mat", keys() | last | {"lambda": 780})
    lsl.save_survey(tmp_path / "ours.npz", survey)
    for name in ("light.mat", "ours.npz"):
        loaded = lsl.load_survey(tmp_path / name)
        assert loaded.notes == survey.notes
        for key in ("F", "F0", "sensors", "lambdas", "p_true", "p_background", "robin"):
            np.testing.assert_allclose(getattr(loaded, key), getattr(survey, key), rtol=1e-9)


def test_transforms_with_the_optical_keys_get_walls_and_a_background(tmp_path):
    survey = lsl.optical_survey(**counted())
    keys = {key: getattr(survey, key) for key in ("lambdas", "F", "dF", "extent", "sensor_width")}
    loaded = lsl.load_survey(saved(tmp_path, keys | TISSUE | {"sensors": OPTODES}))
    assert (loaded.robin, loaded.p_background) == (survey.robin, survey.p_background)
    assert np.array_equal(loaded.sensors, survey.sensors)


def test_counts_between_point_optodes_need_another_method_than_lsl(tmp_path):
    survey = lsl.load_survey(saved(tmp_path, counted() | {"sensor_width": None}))
    with pytest.raises(lsl.InputError, match=r"born and rytov.*F of a point is infinite"):
        lsl.invert(survey)


BAD_COUNTS = {
    "counts: negative": lambda k: {"counts": k["counts"] - 10},
    "counts0: negative": lambda k: {"counts0": -k["counts0"]},
    "counts: .* too large": lambda k: {"counts": 1e60 * k["counts"]},
    "counts0: shape": lambda k: {"counts0": k["counts0"][:, :5]},
    "counts0: missing": lambda k: {"counts0": None},
    "musp: missing": lambda k: {"musp": None},
    "counts: shape .* the times": lambda k: {"times": TIMES[1:]},
    "counts: shape": lambda k: {"sensors": OPTODES[:5]},
    "no bins before the pulse": lambda k: {n: k[n][15:] for n in ("counts", "counts0", "times")},
    "no channel shows a pulse": lambda k: {n: k[n] / 1e6 for n in ("counts", "counts0")},
    "no channel can be used": lambda k: {"counts": 0 * k["counts"]},
    "times: .* like ps": lambda k: {"times": 1e3 * TIMES},
    "times: .* like s,": lambda k: {"times": 1e-9 * TIMES},
    "times: .* increasing": lambda k: {"times": TIMES[::-1]},
    "per cm, but": lambda k: {"mua": 0.12, "musp": 8},
    "per m, but": lambda k: {"mua": 12, "musp": 800},
    "mua: 12 is not small": lambda k: {"mua": 12},
    "refractive_index: expected": lambda k: {"refractive_index": 0.7},
    "extent: .* in mm": lambda k: {n: k[n] / 10 for n in ("extent", "sensors", "sensor_width")},
    "lambdas: these bins": lambda k: {"lambdas": [1, 4, 16]},
}
BAD_SPECTRA = {
    "like Hz": lambda k: {"frequencies": [1e8, 3e8]},
    "like GHz": lambda k: {"frequencies": [0.1, 0.3]},
    "F0: missing": lambda k: {"F0": None},
    "F0: shape": lambda k: {"F0": k["F0"][:, :3]},
    "refractive_index: missing": lambda k: {"refractive_index": None},
    "a lag is a negative phase": lambda k: {n: k[n].conj() for n in ("F", "F0")},
}


@pytest.mark.parametrize("message", [*BAD_COUNTS, *BAD_SPECTRA])
def test_bad_input_names_its_cause(message, tmp_path):
    keys = counted() if message in BAD_COUNTS else modulated()
    with pytest.raises(lsl.InputError, match=message):
        lsl.load_survey(saved(tmp_path, keys | (BAD_COUNTS | BAD_SPECTRA)[message](keys)))


@pytest.mark.parametrize(
    ("mask", "message"),
    [(1, "mua: the reference fits 0.012"), (np.where(np.eye(7), 1, np.nan), "fades too slowly")],
    ids=["several lengths", "one length"],
)
def test_an_absorption_per_cm_is_doubted_once(mask, message):
    keys = counted()
    with pytest.warns(lsl.SurveyWarning, match=message) as caught:
        lsl.optical_survey(**keys | {"mua": 0.12, "counts": mask * keys["counts"]})
    assert len(caught) == 1


@pytest.mark.parametrize(
    "options", [{"photons": 0}, {"dark": -1}, {"channels": [(0, 7)]}, {"memory_limit": 1e-6}]
)
def test_a_simulation_refuses_bad_options(options):
    with pytest.raises(lsl.InputError, match=next(iter(options))):
        lsl.simulate_counts(SLAB, blob, TIMES, OPTODES, 2.0, **TISSUE, **options)


@pytest.mark.parametrize("options", [{"drift": "yes"}, {"sensor_widht": 2}, {"frequencies": 100}])
def test_the_function_refuses_bad_options(options):
    with pytest.raises(lsl.InputError, match=next(iter(options))):
        lsl.optical_survey(**counted(), **options)
