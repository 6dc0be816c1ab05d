"""The optical front end and the simulated counts, against closed forms and statistics."""

import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

import lsl_imaging as lsl

from lighting import DIFFUSIVITY, OPTODES, TIMES, TISSUE, blob, counted, modulated

NEAR = np.abs(np.subtract.outer(range(7), range(7))) <= 3
"""Up to 30 mm. The light of a longer channel outlasts the record, and its rise is cut off."""


def changes(keys):
    with warnings.catch_warnings(action="ignore", category=lsl.SurveyWarning):
        found = lsl.invert(lsl.optical_survey(**keys), method="rytov").report["changes"]
    return "; ".join(phrase for phrase in found if "cannot be told" not in phrase)


def log_ratio(survey):
    return np.log(survey.F / survey.F0)


def test_simulated_counts_are_the_heat_kernel_of_an_open_medium():
    distances, width = np.array([0, 10, 25.0]), 2.0
    keys = lsl.simulate_counts(
        lsl.Box([240, 240], [81, 81]),
        0.012,
        TIMES,
        [(110 + d, 120) for d in distances],
        width,
        channels=[(0, 0), (0, 1), (2, 0)],
        dark=0,
        poisson=False,
        pulse_time=0.5,
        **TISSUE,
    )
    t = (np.arange(10_000)[:, None] + 0.5) * 5e-4
    variance = 2 * width**2 + 2 * DIFFUSIVITY * t
    kernel = np.exp(-(distances**2) / (2 * variance) - 299.792458 / 1.4 * 0.012 * t) / variance
    edges = np.r_[TIMES, 4.8][:, None] - 0.015
    expected = np.diff(ndtr((edges - 0.5 - t.T) / 0.04) @ kernel, axis=0)
    expected *= 1e6 / expected.sum(axis=0)
    assert np.all(np.abs(keys["counts"] - expected) < 1e-4 * expected.max(axis=0))


def test_the_ratio_of_histograms_is_that_of_the_transfer_functions():
    survey = lsl.optical_survey(**counted(poisson=False, photons=1e9))
    assert np.all(survey.sensors[:, 1] == 1 / 0.8)
    reflectance = -1.44 / 1.96 + 0.71 / 1.4 + 0.668 + 0.0636 * 1.4
    assert survey.robin == pytest.approx(1.2 * (1 - reflectance) / (1 + reflectance))
    solver = lsl.Mesh.rectangle([80, 36], [121, 55], robin=survey.robin)
    medium, background = (
        solver.solve(survey.lambdas, survey.sensors, 2.0, p).F
        for p in (lambda x, y: 2.4 * blob(x, y), 2.4 * 0.012)
    )
    ours = np.array([survey.F / survey.F0, survey.dF / survey.dF0])
    assert np.abs(ours - 1).max() > 0.2
    assert np.abs(ours - medium / background)[..., NEAR].max() < 0.005


@pytest.mark.parametrize("lambdas", [[0.0, 0.03], [0.01 + 0.02j, 0.04]])
def test_more_uniform_absorption_shifts_lambda(lambdas):
    keys = counted(0.014, poisson=False, photons=1e9)
    survey = lsl.optical_survey(**keys, lambdas=lambdas, drift=False)
    solver = lsl.Box([80, 36], [30, 14], robin=survey.robin)
    F, dF = solver.solve(np.array(lambdas), survey.sensors, 2.0, 2.4 * 0.014).F
    assert np.abs(survey.F / F - 1)[:, NEAR].max() < 1e-3
    assert np.abs(survey.dF / dF - 1)[:, NEAR].max() < 1e-3


@settings(phases=[Phase.generate])
@given(
    origin=st.floats(-50, 50),
    dark=st.floats(0, 200),
    tail=st.floats(0, 0.7),
    seed=st.integers(0, 99),
)
def test_origin_dark_counts_pulse_and_gains_cancel(origin, dark, tail, seed):
    keys = counted(poisson=False, photons=1e9, dark=0.0)
    plain = lsl.optical_survey(**keys)
    pulse, gains = tail ** np.arange(8), np.random.default_rng(seed).uniform(0.3, 3, (7, 7))
    for key, level in (("counts", dark), ("counts0", 2 * dark)):
        spread = np.apply_along_axis(np.convolve, 0, keys[key], pulse)[: len(TIMES)]
        keys[key] = gains * spread + level
    other = lsl.optical_survey(**keys | {"times": TIMES + origin}, lambdas=plain.lambdas)
    assert np.abs(log_ratio(other) - log_ratio(plain))[:, NEAR].max() < 1e-3


def test_the_stated_errors_are_those_of_repeated_counting():
    expected, repeats = counted(poisson=False, photons=1e5), 1500
    rng = np.random.default_rng(0)
    keys = {k: rng.poisson(expected[k][:, 1, [3] * repeats]) for k in ("counts", "counts0")}
    survey = lsl.optical_survey(**expected | keys, channels=[(1, 3)] * repeats, drift="none")
    seen = np.cov(np.concatenate([survey.F, survey.dF]))
    modes = survey.noise_modes.reshape(-1, 8, repeats)
    stated = np.einsum("kic,kjc->ij", modes, modes) / repeats
    sizes = [np.sqrt(np.diag(covariance)) for covariance in (seen, stated)]
    assert np.all(np.abs(sizes[0] / sizes[1] - 1) < 0.15)
    assert np.abs(seen / np.outer(*sizes[:1] * 2) - stated / np.outer(*sizes[1:] * 2)).max() < 0.1


def test_a_channel_list_gives_the_same_survey_as_the_matrix():
    keys, pairs = counted(), np.array([(2, 2), (0, 3), (6, 1)])
    square = lsl.optical_survey(**keys)
    listed = {key: keys[key][:, *pairs.T] for key in ("counts", "counts0")}
    survey = lsl.optical_survey(
        **keys | listed, channels=pairs, lambdas=square.lambdas, drift="none"
    )
    assert np.allclose(log_ratio(survey), log_ratio(square)[:, *pairs.T], atol=1e-10)
    assert np.allclose(survey.F0, square.F0[:, *pairs.T], rtol=1e-6, atol=0)


def test_a_scan_of_thousands_of_positions_needs_no_square_array():
    n = 2500
    sensors, channels = np.linspace(5, 75, n)[:, None], np.c_[range(n), range(n)]
    tracemalloc.start()
    keys = lsl.simulate_counts(
        lsl.Box([80], [17]),
        0.012,
        0.1 * np.arange(24),
        sensors,
        4.0,
        channels=channels,
        pulse_time=0.9,
        pulse_width=0.1,
        seed=0,
        **TISSUE,
    )
    survey = lsl.optical_survey(**keys)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * n * n
    assert survey.F.shape == (4, n)
    assert np.abs(log_ratio(survey)).max() < 0.02


def test_unusable_channels_are_left_out_and_named():
    keys = counted()
    keys["counts"][:, 0, 1] = 0
    keys["counts0"][40, 2, 3] = np.nan
    keys["counts"][:, 4, 5] = keys["counts0"][:, 4, 5] = np.nan
    survey = lsl.optical_survey(**keys)
    assert np.argwhere(np.isnan(survey.F).all(axis=0)).tolist() == [[0, 1], [2, 3], [4, 5]]
    result = lsl.invert(survey)
    assert "(0->1) with too few photons" in result.summary()
    assert "(2->3) with gaps" in result.summary()
    assert "4->5" not in result.summary()
    assert result.score(survey.p_true) < 0.4


def test_modulated_light_between_point_optodes_is_imaged_without_dF():
    survey = lsl.optical_survey(**modulated())
    assert survey.lambdas == pytest.approx(2e-3j * np.pi * np.array([100, 300]) / DIFFUSIVITY)
    assert "left out 7 channels" in survey.notes[1]
    with pytest.raises(lsl.InputError, match=r"method: LSL needs the histograms.*born and rytov"):
        lsl.invert(survey)
    result = lsl.invert(survey, method="rytov", refine=True, nonnegative=True)
    assert result.score(survey.p_true) < 0.35
    assert np.median(result.mua) == pytest.approx(0.012, rel=0.02)


def test_unstated_noise_is_not_called_a_drift():
    keys = modulated()
    keys["F"] *= 1 + 0.003 * np.random.default_rng(0).standard_normal(keys["F"].shape)
    assert changes(keys | {"noise": None}) == ""


def test_a_noise_floor_is_in_the_units_of_the_instrument():
    keys = modulated()
    survey = lsl.optical_survey(**keys, noise_floor=0.5)
    relative = (survey.F_deviation / np.abs(survey.F0))[:, 0, 1:]
    assert relative == pytest.approx(np.sqrt(2) * 0.5 / np.abs(keys["F0"][:, 0, 1:]))


def test_optodes_on_a_curved_wall_move_inwards_and_see_the_inclusion():
    angles = np.linspace(0, 2 * np.pi, 8, endpoint=False) + 0.1
    ring = 25 * np.c_[np.cos(angles), np.sin(angles)]

    def medium(x, y):
        return blob(x + 23, y + 11)

    keys = lsl.simulate_counts(lsl.Mesh.disk(25, 4), medium, TIMES, ring, 2.0, seed=0, **TISSUE)
    survey = lsl.optical_survey(**keys)
    assert np.linalg.norm(survey.sensors, axis=1) == pytest.approx(23.75, abs=0.05)
    assert lsl.invert(survey).score(survey.p_true) < 0.45


def drifted_optodes(keys, gains):
    return keys | {"counts": keys["counts"] * np.outer(gains, gains)}


@pytest.mark.parametrize("drift", ["auto", "both"])
@pytest.mark.parametrize(
    "keys",
    [
        lambda: counted(0.012, gain_drift=0.03),
        lambda: counted(0.012, gain_drift=0.2, delay_drift=0.04),
        lambda: drifted_optodes(counted(0.012), np.full(7, 0.97)),
        lambda: drifted_optodes(counted(0.012), [1, 1, 1.15, 1, 1, 1, 1]),
    ],
    ids=["channels", "with delays", "laser", "one fibre"],
)
def test_an_empty_phantom_with_drift_shows_no_inclusion(keys, drift):
    survey = lsl.optical_survey(**keys(), drift=drift)
    with warnings.catch_warnings(action="ignore", category=lsl.SurveyWarning):
        result = lsl.invert(survey)
    assert "gain" in result.report["changes"][0]
    assert np.abs(result.mua - 0.012).max() < 0.001
    assert np.all(np.abs(result.p - survey.p_background) <= 3 * result.uncertainty)


def test_an_inclusion_is_found_through_a_drift_that_would_ruin_the_image():
    keys = counted(gain_drift=0.2, delay_drift=0.04)
    survey = lsl.optical_survey(**keys)
    assert lsl.invert(survey).score(survey.p_true) < 0.4
    with pytest.warns(lsl.SurveyWarning):
        ruined = lsl.invert(lsl.optical_survey(**keys, drift="none"))
    assert ruined.score(survey.p_true) > 1


@pytest.mark.parametrize("echoes", [1, np.nan])
def test_drifted_amplitudes_are_found_and_an_inclusion_is_not_taken_for_them(echoes):
    keys, mask = modulated(), np.where(np.eye(len(OPTODES)), echoes, 1)
    assert changes(keys | {"F": keys["F"] * mask}) == ""
    gains = np.exp(np.random.default_rng(0).normal(0, 0.1, mask.shape))
    assert "each channel's gain" in changes(keys | {"F": keys["F0"] * mask * gains})
