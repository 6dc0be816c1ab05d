"""Images and primaries of shot records that other codes have simulated, and their faults."""

import re
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import lsl_imaging as lsl

from helpers import case, distance, documented


@cache
def part(name="shots_rigid", first=5, last=12, step=1):
    """Return the middle of a case's array, and the upper 340 m, which hold two layers."""
    full, at = case(name), slice(first, last, step)
    traces = ("shots", "shots0", "primaries_true")
    return replace(
        full,
        extent=full.extent / 2,
        origin=full.origin / 2,
        sensors=full.sensors[at],
        times=full.times[:140],
        wavelet=full.wavelet[:140],
        log_impedance_true=full.log_impedance_true[24:73, :33],
        **{key: getattr(full, key)[:140, at, at] for key in traces},
    )


@cache
def image():
    return lsl.invert(part())


def only(survey, measured):
    return replace(survey, shots=np.where(measured, survey.shots, np.nan))


def errors(survey, **options):
    result = lsl.invert(survey, **options)
    return result.score_in(survey), survey.primaries_error(result.primaries)


@pytest.mark.parametrize("name", ["shots_rod", "shots_open"])
def test_the_cases_score_as_documented(name):
    _, image, _, primaries = documented("shots.md", f"`{name}`")
    assert errors(case(name)) == pytest.approx((image, primaries), abs=0.02)


def test_born_draws_ghosts_and_has_no_primaries():
    born = lsl.invert(case("shots_rod"), method="born")
    assert 0.35 < born.score_in(case("shots_rod")) < 0.7
    assert born.primaries is None


def test_the_result_lies_on_the_extent_and_never_sees_the_truth():
    survey = case("shots_rod")
    result = lsl.invert(survey, nodes=200)
    blind = lsl.invert(replace(survey, log_impedance_true=None, primaries_true=None), nodes=200)
    np.testing.assert_array_equal(result.log_impedance, blind.log_impedance)
    np.testing.assert_array_equal(result.primaries, blind.primaries)
    np.testing.assert_allclose(result.grid.axes[0], np.linspace(0, survey.extent[0], 200))
    assert result.uncertainty.shape == (200,)
    assert result.score_in(survey) < 0.12
    assert survey.image_error(0 * result.log_impedance) == pytest.approx(1)


def test_reflectors_below_the_extent_do_not_spoil_the_image():
    full = case("shots_rod")
    upper = replace(full, extent=full.extent / 2, log_impedance_true=full.log_impedance_true[:436])
    assert np.all(np.less(errors(upper), 0.11))


def test_noise_in_the_band_is_measured():
    survey, rng = part(), np.random.default_rng(0)
    white = rng.standard_normal((2 * len(survey.times) - 1, *survey.shots.shape[1:]))
    noise = np.apply_along_axis(np.convolve, 0, white, survey.wavelet, "valid")
    noise *= 0.1 * np.std(survey.shots - survey.shots0) / noise.std()
    result = lsl.invert(replace(survey, shots=survey.shots + noise))
    assert result.settings["noise_floor"] == pytest.approx(noise.std(), rel=0.2)
    assert image().settings["noise_floor"] < 0.05 * noise.std()
    assert distance(result.p, image().p) < 0.3


@pytest.mark.parametrize("name", ["shots_rigid", "shots_open"])
def test_extra_receivers_help_and_extra_sources_do_the_same(name):
    survey, is_block = part(name), np.abs(np.arange(7) - 3) <= 1
    alone = errors(only(survey, np.outer(is_block, is_block)))
    receivers, sources = (lsl.invert(only(survey, m)) for m in (is_block[:, None], is_block))
    assert receivers.score_in(survey) < 0.9 * alone[0]
    assert distance(sources.p, receivers.p) < 1e-2
    np.testing.assert_array_equal(np.isnan(receivers.primaries[0]).all(axis=1), ~is_block)


def test_missing_traces_cost_little():
    measured = np.ones((7, 7), bool)
    measured[:, 1] = measured[5, 3] = False  # a dead receiver, and one more trace
    image_error, primaries_error = errors(only(part(), measured))
    assert image_error < image().score_in(part()) + 0.05
    assert primaries_error < part().primaries_error(image().primaries) + 0.02


def test_a_monostatic_scan_is_calibrated_by_its_own_direct_waves():
    result = lsl.invert(only(part(), np.eye(7, dtype=bool)))
    assert result.p.max() == pytest.approx(part().log_impedance_true.max(), rel=0.3)
    assert result.score_in(part()) < 0.6


def test_a_record_without_reflections_gives_an_empty_image():
    survey = case("shots_rod")
    result = lsl.invert(replace(survey, shots=survey.shots0))
    assert not result.p.any()
    assert not result.primaries.any()


def stretched(survey, factor):
    peak = survey.times[survey.wavelet.argmax()]
    return np.interp(peak + factor * (survey.times - peak), survey.times, survey.wavelet)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda s: replace(s, wavelet=stretched(s, 0.88)), "wavelet: the direct waves"),
        (lambda s: replace(s, speed=1850), r"speed: .* about 2000, not 1850"),
        (lambda s: replace(s, top="open"), "top: .* seems to be rigid"),
        (lambda s: replace(part("shots_open"), top="rigid"), "top: .* seems to be open"),
        (lambda s: replace(s, shots=1.3 * s.shots), "shots: their direct waves differ by 30%"),
        (lambda s: part("shots_rigid", 4, 13, 2), "sensors: they are 96 apart"),
    ],
)
def test_a_fault_gets_one_warning_that_names_it(spoil, message):
    with pytest.warns(lsl.SurveyWarning, match=message) as said:
        lsl.invert(spoil(part()))
    assert len(said) == 1


def test_a_spacing_just_too_wide_prints_unlike_the_limit():
    survey = part("shots_rigid", 7, 9)
    sensors = np.c_[[0, 1.0001 * np.pi * survey.sensor_width], survey.sensors[:, 1]]
    with pytest.warns(lsl.SurveyWarning) as said:
        lsl.invert(replace(survey, sensors=sensors), method="born")
    text = " ".join(str(warning.message) for warning in said)
    given, needed = re.search(r"they are (\S+) apart.* at most (\S+),", text).groups()
    assert float(given) > float(needed)


@pytest.mark.parametrize("peaks", [1e3, 1e12, 1e50])
def test_a_stated_noise_that_blanks_the_image_is_named(peaks):
    survey = case("shots_rod")
    with pytest.warns(lsl.SurveyWarning, match="noise swamps the signal"):
        lsl.invert(replace(survey, noise_floor=peaks * np.abs(survey.shots).max()))


def with_trace(traces, value, times=slice(None)):
    changed = traces.copy()
    changed[times, 2, 3] = value
    return changed


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s: {"shots0": None}, "shots0: missing. Shot records need a reference"),
        (lambda s: {"shots0": 0 * s.shots0}, "shots0: zero everywhere"),
        (lambda s: {"shots0": s.shots0[:-1]}, "shots0: shape"),
        (lambda s: {"shots0": with_trace(s.shots0, np.nan)}, r"shots0: trace \[2, 3\] is NaN"),
        (lambda s: {"shots": with_trace(s.shots, 0)}, "shots: 1 traces are zero"),
        (lambda s: {"shots": with_trace(s.shots, np.nan, 9)}, "shots: NaN inside a trace"),
        (lambda s: {"shots": np.where(np.eye(7), np.nan, s.shots)}, "shots: no collocated data"),
        (lambda s: {"top": "free"}, "top: a free surface is not served"),
        (lambda s: {"top": "soft"}, "top: expected rigid or open"),
        (lambda s: {"speed": 1200}, r"speed: .* about 20[01]0, not 1200"),
        (lambda s: {"speed": -1}, "speed: must be positive"),
        (lambda s: {"speed": 2}, "check the units"),
        (lambda s: {"times": 1000 * s.times}, "extent: far smaller than the wavelength"),
        (lambda s: {"times": s.times**1.1}, "times: not evenly spaced"),
        (lambda s: {"wavelet": 0 * s.wavelet}, "wavelet: expected a pulse"),
        (lambda s: {"wavelet": s.wavelet == 1}, "too coarse for the wavelet"),
        (lambda s: {"wavelet": np.roll(s.wavelet, 60)}, "wavelet: the direct waves"),
        (lambda s: {"wavelet": np.roll(s.wavelet, 95)}, "times: the record ends too soon"),
        (lambda s: {"sensors": s.sensors + np.array([0, 9])}, "lies 9 below the top"),
        (lambda s: {"robin": 1.0}, "robin: not served"),
    ],
)
def test_bad_input_is_refused_by_name(change, message):
    with pytest.raises(lsl.InputError, match=message):
        lsl.invert(replace(part(), **change(part())))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"refine": True}, "refine: not served"),
        ({"method": "rytov"}, "method: rytov is not served"),
        ({"method": "cheated"}, "method: cheated is not served"),
        ({"solver": lsl.Box([1, 1], 9)}, "solver: not served"),
        ({"memory_limit": 1e-3}, "GB of memory"),
    ],
)
def test_what_is_not_served_is_refused_by_name(options, message):
    with pytest.raises(lsl.InputError, match=message):
        lsl.invert(part(), **options)
