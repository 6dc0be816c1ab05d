"""SEG-Y as recorders write it. The files are laid out here byte by byte, without segyio."""

import re
import struct
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import lsl_imaging as lsl
from lsl_imaging.cli import main

from helpers import case, distance
from saving import assert_same

T, X = 120, np.array([-48.0, 0.0, 48.0])
SOURCE, RECEIVER = np.indices((3, 3)).reshape(2, -1)
SHOTS, SHOTS0 = (
    np.round(
        traces[:T, 7:10, 7:10].reshape(T, -1).T * 1000 / np.abs(case("shots_open").shots).max()
    )
    for traces in (case("shots_open").shots, case("shots_open").shots0)
)  # whole numbers, which every format holds exactly
WAVELET = case("shots_open").wavelet[:T]
FLAGS = ["--reference", "b.sgy", "--wavelet", "w.sgy", "--speed", "2000", "--top", "open"]

# The first byte and the type of each header.
KIND, GZ, SZ, DEPTH = (29, "i2"), (41, "i4"), (45, "i4"), (49, "i4")
SCALAR, SX, SY, GX, GY = (71, "i2"), (73, "i4"), (77, "i4"), (81, "i4"), (85, "i4")
UNITS, DELAY, COUNT, STEP = (89, "i2"), (109, "i2"), (115, "u2"), (117, "u2")
WEIGHT, TIME_SCALAR = (169, "i2"), (215, "i2")
FILE_STEP, FILE_COUNT, FORMAT, SYSTEM = (3217, "H"), (3221, "H"), (3225, "h"), (3255, "h")
LONG_COUNT, LONG_STEP, REVISION, TEXTS = (3269, "i"), (3273, "d"), (3501, "B"), (3505, "h")
MINOR = (3502, "B")
OFFSET = (3521, "Q")

both_orders = pytest.mark.parametrize("order", "><")


@pytest.fixture(autouse=True)
def _clean_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("a.sgy", SHOTS)
    write("b.sgy", SHOTS0)
    write("w.sgy", WAVELET[None], rows=[0])


def write(name, traces, headers=(), *, rows=range(9), kind="f4", order=">", texts=b""):
    """Write traces at the places of the clean file's `rows`, with some headers changed."""
    headers = {
        **{FORMAT: 5, FILE_STEP: 4000, FILE_COUNT: traces.shape[1], COUNT: traces.shape[1]},
        **{KIND: 1, SCALAR: -100, SX: 100 * X[SOURCE[rows]], GX: 100 * X[RECEIVER[rows]]},
        **dict(headers),
    }
    head, block = bytearray(b"\x40" * 3200 + bytes(400)), np.zeros((len(traces), 240), np.uint8)
    for (byte, code), value in headers.items():
        if byte > 3200:
            struct.pack_into(order + code, head, byte - 1, value)
        else:
            cells = np.resize(np.round(value), (len(traces), 1)).astype(order + code).view("u1")
            block[:, byte - 1 : byte - 1 + cells.shape[1]] = cells
    samples = traces.astype(order + kind, order="C").view("u1")
    Path(name).write_bytes(head + texts + np.c_[block, samples].tobytes())


def write_both(headers=(), **options):
    write("a.sgy", SHOTS, headers, **options)
    write("b.sgy", SHOTS0, headers, **options)


def load(speed=2000):
    return lsl.load_segy("a.sgy", "b.sgy", "w.sgy", speed, "open")


def assert_clean(survey, rows=range(9), start=0.0):
    """Check that what a survey has heard is the clean file's `rows`."""
    heard = ~np.isnan(survey.shots[0])
    np.testing.assert_array_equal(survey.shots[:, heard].T, SHOTS[rows])
    np.testing.assert_array_equal(survey.shots0[:, heard].T, SHOTS0[rows])
    np.testing.assert_array_equal(survey.heard, np.c_[SOURCE, RECEIVER][rows])
    np.testing.assert_allclose(survey.sensors[:, 0] - survey.sensors[1, 0], X, atol=1e-6)
    np.testing.assert_allclose(survey.times, start + 0.004 * np.arange(T), atol=1e-12)


def one(row, value, others):
    return np.where(np.arange(9) == row, value, others)


@pytest.mark.parametrize("code", [-1, 4, 5, 6, 7, 8, 9, 10, 12, 14, 17])
def test_a_trace_that_is_not_pressure_is_left_out_and_counted(code):
    rows, odd = [0, *range(9)], np.arange(10) == 0
    headers = {KIND: np.where(odd, code, 1), DELAY: 8 * odd, SY: 9999 * odd, UNITS: 3 * odd}
    write("a.sgy", np.r_[np.ones((1, T)), SHOTS], headers, rows=rows)
    assert_clean(survey := load())
    assert survey.notes == (
        "a.sgy: of 10 traces, left out 1 not pressure, as TraceIdentificationCode (from byte 29) "
        f"is {code}",
    )


@pytest.mark.parametrize("codes", [(11, 12), (1, 12), (11, 1), (1, 0)])
def test_a_second_component_is_left_out(codes):
    for name, traces in (("a.sgy", SHOTS), ("b.sgy", SHOTS0)):
        both = np.stack([traces, np.gradient(traces, axis=1)], axis=1).reshape(18, T)
        write(name, both, {KIND: codes}, rows=np.arange(18) // 2)
    assert_clean(survey := load())
    assert all("of 18 traces, left out 9 not pressure" in note for note in survey.notes)
    assert len(survey.notes) == 2


def test_the_codes_of_pressure_may_be_mixed():
    write_both({KIND: [0, 1, 11]})
    assert_clean(survey := load())
    assert not survey.notes


@pytest.mark.parametrize(("code", "factor"), [(2, 1), (3, 1), (1, 0), (1, np.nan)])
@pytest.mark.parametrize("name", ["a.sgy", "b.sgy"])
def test_a_dead_trace_has_no_say_in_the_geometry_or_the_times(name, code, factor):
    headers = {SY: 6e8, GY: 6e8, DELAY: -20, STEP: 4000}
    write_both(headers)
    blank = {key: one(1, 0, value) for key, value in headers.items()} | {KIND: one(1, code, 1)}
    traces = (SHOTS if name == "a.sgy" else SHOTS0) * one(1, factor, 1)[:, None]
    write(name, traces, blank | {STEP: one(1, 250, 4000)})
    assert_clean(survey := load(), np.delete(range(9), 1), start=-0.02)
    assert survey.notes[0] == f"{name}: of 9 traces, left out 1 dead, dummy or zero"


@both_orders
@pytest.mark.parametrize(("code", "kind"), [(2, "i4"), (3, "i2"), (9, "i8")])
def test_integer_traces_get_their_weights(code, kind, order):
    N = np.arange(9) % 5
    write("a.sgy", SHOTS * 2 ** N[:, None], {FORMAT: code, WEIGHT: N}, kind=kind, order=order)
    assert_clean(load())


@both_orders
@pytest.mark.parametrize(("code", "kind"), [(5, "f4"), (6, "f8")])
def test_floats_have_no_weight(code, kind, order):
    write_both({FORMAT: code, WEIGHT: 1000 * np.arange(9)}, kind=kind, order=order)
    assert_clean(load())


@both_orders
def test_ibm_floats_need_not_be_normalised(order):
    words = np.abs(SHOTS) * 16 ** (shift := np.arange(T) % 4) + (70 - shift) * 2**24
    write("a.sgy", words + (SHOTS < 0) * 2**31, {FORMAT: 1, WEIGHT: 3}, kind="u4", order=order)
    assert_clean(load())
    known = np.resize([0xC276A000, 0x41100000, 0x42010000, 0x3F800000], (9, T))
    write("a.sgy", known, {FORMAT: 1}, kind="u4", order=order)
    assert load().shots[:4, 0].tolist() == [-118.625, 1, 1, 1 / 32]


def test_the_reference_may_hold_more_traces_and_more_times():
    kept = [0, 2, 3, 4, 8]
    write("a.sgy", SHOTS[kept], rows=kept)
    longer = np.pad(SHOTS0, [(0, 0), (5, 7)], constant_values=1)
    write("b.sgy", longer[::-1], {DELAY: -20}, rows=range(8, -1, -1))
    assert_clean(survey := load(), kept)
    assert not survey.notes


@pytest.mark.parametrize("speed", [2000, 100])  # at which the rounding is 0.02 σ and 0.4 σ
def test_the_reference_may_be_rounded_differently(speed):
    sx, gx = X[SOURCE] + 500_000.43, X[RECEIVER] + 500_000.43
    write("a.sgy", SHOTS, {SX: 100 * sx, GX: 100 * gx})
    write("b.sgy", SHOTS0, {SX: sx, GX: gx, SCALAR: 1})
    assert_clean(load(speed))


def test_a_trace_that_the_reference_lacks_is_left_out_and_takes_no_neighbours():
    metre_apart, kept = {SCALAR: 1, SX: SOURCE, GX: RECEIVER}, np.delete(range(9), 5)
    write("a.sgy", SHOTS, metre_apart)
    write("b.sgy", SHOTS0[kept], metre_apart | {SX: SOURCE[kept], GX: RECEIVER[kept]})
    survey = load(40)
    assert np.flatnonzero(np.isnan(survey.shots[0])).tolist() == [5]
    assert survey.notes == ("a.sgy: of its live traces, left out 1 that b.sgy lacks",)


def test_repeated_traces_of_the_reference_are_averaged():
    write("b.sgy", np.r_[SHOTS0 + 3, SHOTS0 - 3], rows=np.arange(18) % 9)
    assert_clean(load())


def test_only_the_samples_and_times_of_a_wavelets_first_trace_matter():
    headers = {KIND: [10, 1], UNITS: 3, SX: 77, DELAY: [8, 0]}
    write("w.sgy", np.array([WAVELET[2:], WAVELET[2:] ** 2]), headers)
    np.testing.assert_allclose(load().wavelet[2:-1], WAVELET[2:-1], atol=1e-6)


@pytest.mark.parametrize(
    "headers",
    [
        {GZ: -10, SZ: -10, DEPTH: 10},
        {GZ: -10, DEPTH: 10},
        {GZ: -10, SZ: -10},
        {GZ: -20, SZ: -10, DEPTH: 10},
        {GZ: 340, SZ: 350, DEPTH: 10},
    ],
)
def test_a_sources_depth_may_be_stated_once_or_twice(headers):
    write_both(headers)
    assert_clean(load())


@both_orders
@pytest.mark.parametrize(
    "headers",
    [
        {REVISION: 2, LONG_STEP: 4000, FILE_STEP: 0},
        {REVISION: 2, LONG_STEP: 4000, FILE_STEP: 1, STEP: 1},
        {REVISION: 2, LONG_COUNT: T},
        {REVISION: 1, LONG_STEP: 17, (3507, "i"): 5, (3529, "i"): 5},
        {FILE_STEP: 0, STEP: 4000},
        {COUNT: 999},
    ],
)
def test_each_revision_gives_the_times_in_its_own_way(headers, order):
    write_both(headers, order=order)
    assert_clean(load())


@both_orders
@pytest.mark.parametrize("short_count", [0, 7])
def test_revision_2s_count_of_samples_overrides_the_older_one(short_count, order):
    write_both({REVISION: 2, LONG_COUNT: T, FILE_COUNT: short_count}, order=order)
    assert_clean(load())


@both_orders
def test_revision_2_1s_type_of_survey_is_no_count_of_headers(order):
    write_both({REVISION: 2, MINOR: 1, (3509, "H"): 1 + 16}, order=order)
    assert_clean(load())


@both_orders
@pytest.mark.parametrize("texts", [0, 1, -1])
def test_revision_2s_offset_of_the_first_trace_overrides_the_count_of_texts(texts, order):
    write_both({REVISION: 2, TEXTS: texts, OFFSET: 3600 + 6528}, order=order, texts=b"@" * 6528)
    assert_clean(load())


@both_orders
@pytest.mark.parametrize("texts", [1, -1, 16448])
def test_revision_0_may_hold_anything_in_its_unassigned_bytes(texts, order):
    headers = {TEXTS: texts, LONG_COUNT: 7, OFFSET: 99, DELAY: 8, TIME_SCALAR: np.arange(9) - 4}
    write_both(headers, order=order)
    assert_clean(load(), start=0.008)


def test_counted_texts_are_passed_over_even_if_no_revision_is_stated():
    write_both({TEXTS: 2}, texts=b"@" * 6400)
    assert_clean(load())


@both_orders
def test_bytes_that_are_swapped_in_pairs_are_refused_as_such(order, capsys):
    write("a.sgy", SHOTS, {REVISION: 2, (3297, "i"): 0x01020304}, order=order)
    Path("a.sgy").write_bytes(np.fromfile("a.sgy", "u2").byteswap().tobytes())
    assert_refused("byte order (bytes 3297-3300) is swapped in pairs", capsys)


def test_times_may_be_scaled_and_intervals_long_or_fractional():
    write_both({REVISION: 1, DELAY: [-125, -1250], TIME_SCALAR: [-10, -100]})
    assert_clean(load(), start=-0.0125)
    for step, headers in {4e4: {STEP: 4e4}, 31.25: {REVISION: 2, LONG_STEP: 31.25}}.items():
        write_both(headers | {FILE_STEP: int(step)})
        survey = lsl.load_segy("a.sgy", "b.sgy", WAVELET, 8e6 / step, "open")
        assert survey.times[1] == pytest.approx(step / 1e6)


def test_feet_are_named_if_the_speed_disagrees():
    write_both({SYSTEM: 2, SX: X[SOURCE] / 0.003048, GX: X[RECEIVER] / 0.003048})
    with pytest.warns(lsl.SurveyWarning) as said:
        lsl.invert(load(), nodes=9)
    assert re.match(r"speed: .* about 65\d0, not 2000; .* in feet", str(said[0].message))
    assert not lsl.invert(load(2000 / 0.3048), nodes=9).report["warnings"]


@both_orders
def test_the_primaries_keep_every_byte_of_the_headers(order, capsys):
    unnamed = {(3297, "i"): 0x01020304, (3333, "Q"): 2**64 - 3, (3593, "Q"): 7, (233, "i8"): 99}
    headers = {REVISION: 2, LONG_STEP: 4000, FILE_STEP: 0, TEXTS: 1, FORMAT: 3, WEIGHT: 2} | unnamed
    headers[KIND], text = [6, *[1] * 9], bytes(range(200)) * 16
    layout = {"rows": [0, *range(9)], "order": order, "texts": text}
    write("a.sgy", 4 * SHOTS[layout["rows"]], headers, kind="i2", **layout)
    assert main(["invert", "a.sgy", *FLAGS, "--out", "r.npz", "--primaries", "p.sgy"]) == 0
    assert "a.sgy: of 10 traces, left out 1 not pressure" in capsys.readouterr().out

    primaries = np.nan_to_num(lsl.load_result("r.npz").primaries.T)
    write("expected.sgy", primaries, headers | {FORMAT: 5}, **layout)
    assert Path("p.sgy").read_bytes() == Path("expected.sgy").read_bytes()
    write("a.sgy", SHOTS)
    assert not primaries[0].any()
    assert distance(primaries[1:].T, lsl.invert(load()).primaries) < 1e-5


def test_a_survey_with_traces_left_out_is_saved_whole():
    write("a.sgy", SHOTS, {KIND: one(5, 2, 1)})
    lsl.save_survey("s.npz", survey := load())
    assert_same(replace(lsl.load_survey("s.npz"), warnings=()), survey)


REFUSALS = [
    ({FORMAT: 4}, "sample format (bytes 3225-3226) is 4, fixed point with gain"),
    ({FORMAT: 7}, "sample format (bytes 3225-3226) is 7, 24-bit integers"),
    ({FORMAT: 0}, "sample format (bytes 3225-3226) is 0, unknown"),
    ({FILE_COUNT: 0}, "number of samples (bytes 3221-3222) is 0"),
    ({FILE_COUNT: 119}, "6480 bytes after its headers are not whole traces of 119 samples"),
    ({FILE_COUNT: 30}, "not whole traces of 30 samples"),  # although the size would fit
    ({REVISION: 1, TEXTS: -1}, "extended text headers (bytes 3505-3506) is -1"),
    ({REVISION: 2, (3507, "i"): 1}, "additional trace headers (bytes 3507-3510) is 1"),
    ({REVISION: 2, MINOR: 1, (3507, "H"): 1}, "additional trace headers (bytes 3507-3508) is 1"),
    ({REVISION: 2, OFFSET: 12}, "first trace cannot start at 12 (bytes 3521-3528)"),
    ({REVISION: 2, LONG_COUNT: 119}, "not whole traces of 119 samples (bytes 3269-3272)"),
    ({REVISION: 2, (3529, "i"): 3}, "trailer records (bytes 3529-3532) is 3"),
    ({FILE_STEP: 0}, "one sample interval, but bytes 3217-3218 hold 0"),
    ({STEP: 2000}, "TRACE_SAMPLE_INTERVAL (from byte 117) is 2000"),
    ({REVISION: 2, LONG_STEP: np.nan}, "bytes 3273-3280 hold nan"),
    ({DELAY: one(4, 12, 0)}, "different times, as DelayRecordingTime (from byte 109) is 0, 12"),
    ({DELAY: -8}, "b.sgy: its traces have other times than the shots: 120 from 0 to 0.476 s"),
    ({UNITS: 3}, "angles, as CoordinateUnits (from byte 89) is 3"),
    ({KIND: 12}, "but 9 not pressure, as TraceIdentificationCode (from byte 29) is 12"),
    ({KIND: 2}, "no live pressure traces (code 1 or 11), but 9 dead"),
    ({FORMAT: 2, WEIGHT: 9999}, "TraceWeightingFactor (from byte 169) is 9999"),
    ({GY: one(4, 1000, 0)}, "trace 5 of a.sgy (SourceX 0, SourceY 0, SourceSurfaceElevation less"),
    ({DEPTH: 12}, "less SourceDepth -12; GroupX -48, GroupY 0, ReceiverGroupElevation 0)"),
    ({SY: 500, GY: 500}, "b.sgy: lacks 9 of the 9 live traces of the shots. The nearest to trace"),
]


def assert_refused(message, capsys, name="a.sgy"):
    assert main(["invert", name, *FLAGS, "--out", "r.npz", "--primaries", "p.sgy"]) == 2
    (said,) = capsys.readouterr().err.splitlines()
    assert message in said
    assert {path.name for path in Path().iterdir()} == {name, "a.sgy", "b.sgy", "w.sgy"}


@pytest.mark.parametrize(("headers", "message"), REFUSALS, ids=[m[:30] for _, m in REFUSALS])
def test_a_refusal_names_the_header_and_its_values(headers, message, capsys):
    write("a.sgy", SHOTS, headers)
    assert_refused(message, capsys)


@pytest.mark.parametrize(("size", "message"), [(0, "0 bytes"), (3600, "3600 bytes"), (9001, "cut")])
def test_a_file_that_is_cut_short_is_refused(size, message, capsys):
    Path("a.sgy").write_bytes(Path("a.sgy").read_bytes()[:size])
    assert_refused(message, capsys)


def test_a_dead_wavelet_is_refused(capsys):
    write("w.sgy", WAVELET[None], {KIND: 3})
    assert_refused("w.sgy: its first trace is dead, as TraceIdentificationCode", capsys)


@both_orders
@pytest.mark.parametrize(("name", "count"), [("a.su", 9), ("a.sgy", 9), ("a.su", 1)])
def test_seismic_unix_is_named_with_the_way_to_convert_it(name, count, order, capsys):
    write(name, SHOTS[:count], order=order)
    Path(name).write_bytes(Path(name).read_bytes()[3600:])
    assert_refused("it is Seismic Unix; convert it by segyhdrs", capsys, name)
