"""Noise, calibration and time traces."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import solve_banded

import lsl_imaging as lsl
from lsl_imaging.companion.experiments import Bumps

from helpers import FINE, SMALL, case, distance, error, noisy, small, small_image, with_data


@pytest.mark.parametrize(
    ("name", "level", "direct", "refined"),
    [
        ("surface", 1e-3, 0.42, 0.18),
        ("surface", 1e-2, 0.68, 0.36),
        ("medical", 1e-3, 0.45, 0.30),
        ("surface_monostatic", 1e-3, 0.45, 0.25),
    ],
)
@pytest.mark.parametrize("stated", [True, False])
def test_the_median_error_under_noise_is_bounded(name, level, direct, refined, stated):
    surveys = [noisy(case(name), level, seed, stated) for seed in range(3)]
    assert np.median([error(survey) for survey in surveys]) < direct
    assert np.median([error(s, refine=True, nonnegative=True) for s in surveys]) < refined


@pytest.mark.parametrize("level", [1e-6, 1e-4, 1e-3, 1e-2])
def test_lsl_keeps_a_lead_over_born_under_a_surface_array(level):
    surveys = [noisy(case("surface"), level, seed) for seed in range(5)]
    ours, born = ([error(survey, method=m) for survey in surveys] for m in ("lsl", "born"))
    assert np.median(ours) < np.median(born) < 0.75
    assert max(ours) < 0.8


def with_floor(survey, floor):
    added = floor * np.random.default_rng(0).standard_normal((2, *survey.F.shape))
    return replace(survey, F=survey.F + added[0], dF=survey.dF + added[1])


def test_an_additive_floor_may_be_stated_given_per_entry_or_left_to_be_found():
    survey = with_floor(small(), 1e-5)
    stated = lsl.invert(replace(survey, noise_floor=1e-5))
    per_entry = lsl.invert(replace(survey, F_deviation=1e-5, dF_deviation=1e-5))
    found = lsl.invert(survey)
    assert distance(per_entry.p, stated.p) < 1e-9
    assert found.settings["noise_floor"] == pytest.approx(1e-5, rel=0.4)
    assert max(stated.error(SMALL.medium), found.error(SMALL.medium)) < 0.5


def test_an_entry_with_a_large_deviation_counts_as_missing():
    bad = np.arange(8) == 4
    spoilt = with_data(small(), lambda F: F * np.where(bad, 1.5, 1))
    marked = replace(spoilt, F_deviation=bad * abs(spoilt.F), dF_deviation=bad * abs(spoilt.dF))
    dropped = with_data(small(), lambda F: np.where(bad, np.nan, F))
    assert distance(lsl.invert(marked).p, lsl.invert(dropped).p) < 0.15
    assert error(marked) < 0.35


@pytest.mark.filterwarnings("ignore::lsl_imaging.SurveyWarning")
@pytest.mark.parametrize("level", [1e-4, 1e-3, 3e-3, 1e-2])
def test_on_a_noisy_rod_with_its_few_rows_it_loses_its_lead_but_stays_near_born(level):
    surveys = [noisy(case("rod"), level, seed) for seed in range(10)]
    ours, born = (
        np.median([error(survey, method=m) for survey in surveys]) for m in ("lsl", "born")
    )
    assert ours < born + (0 if level < 1e-3 else 0.05)
    assert born < 0.9


@pytest.mark.filterwarnings("ignore:noise swamps")
@pytest.mark.parametrize("name", ["surface", "medical"])
@pytest.mark.parametrize("level", [1e-4, 1e-3, 1e-2])
def test_the_noise_is_estimated_within_a_factor_of_two(name, level):
    results = [lsl.invert(noisy(case(name), level, seed, stated=False)) for seed in range(3)]
    assert 0.5 < np.median([result.settings["noise"] for result in results]) / level < 2


def test_more_noise_lowers_the_rank_and_raises_the_damping():
    quiet, loud = (lsl.invert(noisy(small(), level, 0)) for level in (1e-9, 1e-3))
    assert sum(loud.report["rom_ranks"]) < sum(quiet.report["rom_ranks"])
    assert loud.settings["regularisation"] > quiet.settings["regularisation"]


def test_single_precision_counts_as_noise_where_the_model_is_most_fragile():
    rod = case("rod")
    assert error(replace(rod, F=rod.F.astype("f4"), dF=rod.dF.astype("f4"))) < 0.62


def test_simulated_noise_has_the_stated_size_and_follows_its_seed():
    experiment = replace(SMALL, sources=8, lambdas=[1, 4, 10j, 40j])
    clean, one, same = (experiment.measure(FINE, noise=n, seed=1) for n in (None, 0.01, 0.01))
    assert np.array_equal(one.F, same.F)
    assert np.std(one.F / clean.F) == pytest.approx(0.01, rel=0.15)


@pytest.mark.filterwarnings("ignore::lsl_imaging.SurveyWarning")
def test_calibration_rescues_coarsely_simulated_data():
    survey = case("surface_calibrated")
    assert error(survey) < 0.55 < 0.8 < error(replace(survey, F0=None, dF0=None))


def test_calibration_removes_the_gain_of_each_channel():
    survey, empty = small(), replace(SMALL, medium=0.0).measure(FINE)
    gain = np.random.default_rng(0).uniform(500, 2000, (2, 8))
    measured = replace(
        survey, F=gain * survey.F, dF=gain * survey.dF, F0=gain * empty.F, dF0=gain * empty.dF
    )
    assert distance(lsl.invert(measured).p, small_image()) < 0.02


MEDIUM, LAMBDAS = Bumps([[20, 0.08, 0.3], [15, 0.08, 0.7]]), np.array([1, 4, 15, 40 + 20j, 120])


@pytest.fixture(scope="module")
def record():
    """Traces at both ends of a rod, by finite differences and Crank-Nicolson steps."""
    x, h = np.linspace(0, 1, 801, retstep=True)
    weights = np.r_[0.5, np.ones(799), 0.5] * h
    sensors = np.exp(-((x - [[0], [1]]) ** 2) / (2 * 0.03**2))
    sensors /= sensors @ weights[:, None]
    bands = np.array([-np.ones(801), 2 + h**2 * MEDIUM(x), -np.ones(801)]) / h**2
    bands[0, 1] = bands[2, -2] = -2 / h**2
    times, u = 2e-4 * np.expm1(np.linspace(0, 9.8, 4000)), sensors[0]
    traces = [sensors * weights @ u]
    for step in np.diff(times):
        u = 2 * solve_banded((1, 1), step / 2 * bands + [[0], [1], [0]], u) - u
        traces.append(sensors * weights @ u)
    return times, np.array(traces)[:, None]


def test_time_traces_give_the_spectral_data_and_an_image(record, tmp_path):
    spectral = lsl.simulate(lsl.Box(1, 401), MEDIUM, LAMBDAS, [[0], [1]], 0.03, sources=1)
    F, dF = lsl.laplace_transform(*record, LAMBDAS)
    np.testing.assert_allclose(F, spectral.F, rtol=3e-4)
    np.testing.assert_allclose(dF, spectral.dF, rtol=3e-4)

    times, traces = record
    np.savez(
        tmp_path / "traces.npz",
        extent=1,
        lambdas=LAMBDAS,
        sensors=[0, 1],
        sensor_width=0.03,
        times=times,
        traces=traces[:, 0].T,
    )
    assert lsl.invert(lsl.load_survey(tmp_path / "traces.npz")).error(MEDIUM) < 0.6


def test_an_exponential_has_its_closed_form_and_a_missing_trace_stays_missing():
    t = np.linspace(0, 12, 600)
    F, dF = lsl.laplace_transform(t, np.exp(-2 * t)[:, None, None] * [[1, np.nan]], [0.5, 3j])
    np.testing.assert_allclose(F[:, 0, 0], 1 / np.array([2.5, 2 + 3j]), rtol=1e-6)
    np.testing.assert_allclose(dF[:, 0, 0], -1 / np.array([2.5, 2 + 3j]) ** 2, rtol=1e-6)
    assert np.isnan(F[:, 0, 1]).all()


def test_a_short_record_warns_of_the_lambdas_that_it_fails(record):
    times, traces = record
    with pytest.warns(lsl.SurveyWarning, match=r"too short for λ = 1, 4:"):
        lsl.laplace_transform(times[times < 0.6], traces[times < 0.6], [1, 4, 50])


def test_coarse_sampling_warns(record):
    times, traces = record
    kept = np.r_[0, 2000:4000:20]
    with pytest.warns(lsl.SurveyWarning, match="sampled too coarsely"):
        lsl.laplace_transform(times[kept], traces[kept], [50])


@pytest.mark.parametrize(
    ("times", "traces", "message"),
    [
        (np.arange(1.0, 11), np.ones(10), "times: must start at 0"),
        (np.zeros(10), np.ones(10), "times: expected"),
        (np.arange(10.0), np.ones(9), "traces: shape"),
        (np.arange(10.0), np.r_[np.nan, np.ones(9)], "traces: NaN inside"),
    ],
)
def test_bad_traces_are_refused(times, traces, message):
    with pytest.raises(lsl.InputError, match=message):
        lsl.laplace_transform(times, traces, [1])


def hill(x):
    return 6 * np.exp(-((x - 0.7) ** 2) / 0.02)


def test_three_values_alone_get_the_cores_warning_and_five_get_none():
    def warnings_for(lambdas):
        survey = lsl.simulate(lsl.Box([1], 301), hill, lambdas, [[0], [1]], 0.01, sources=1)
        return lsl.invert(replace(survey, dF=None)).report["warnings"]

    with pytest.warns(lsl.SurveyWarning, match="three values fit it poorly"):
        assert len(warnings_for([1, 14, 128])) == 1
    assert not warnings_for([1, 4, 14, 50, 128])


def test_one_sensors_data_may_lack_the_axes_that_matlab_drops():
    survey = lsl.simulate(lsl.Box([1], 301), hill, [1, 4, 14, 50], [[1]], 0.01)
    squeezed = replace(survey, F=survey.F[:, 0], dF=survey.dF.ravel())
    np.testing.assert_array_equal(squeezed.F, survey.F)
    np.testing.assert_array_equal(squeezed.dF, survey.dF)
