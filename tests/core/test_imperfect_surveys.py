"""More data do no harm, the same data give the same image, and a slip is named."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial import Delaunay

import lsl_core as core
from benchmarks.core_problems import problem

from small_surveys import (
    ARRAY,
    LAMBDAS,
    MESH,
    arguments,
    bump,
    hill,
    noisy,
    outcome,
    plane,
    rod,
    scaled,
)

RESONANT = -((np.pi * (np.arange(30) + 0.5) / 3) ** 2)
RING = np.c_[np.cos(np.arange(12) * np.pi / 6), np.sin(np.arange(12) * np.pi / 6)]


def with_plain_pair(a, b, **changes):
    is_lost = np.ones((7, 7), bool)
    is_lost[:2] = False
    is_lost[a, b] = False
    return scaled(plane(sources=7, **changes), np.s_[:, is_lost], np.nan)


def crowded(count):
    sensors = np.c_[np.linspace(0.1, 1.9, count), np.zeros(count)]
    return plane(sensors=sensors, sources=count, width=0.1)


def resonant(sensors=(0,), sources=1, nodes=801, level=0.0):
    finely = {"solver": core.Line(1, 801), "width": 0, "lambdas": RESONANT}
    moved = {"lambdas": RESONANT - level, "background": level, "truth": lambda x: level + hill(x)}
    return rod(sensors=sensors, sources=sources, **finely) | moved | {"solver": core.Line(1, nodes)}


def from_text(count, digits=8):
    exact = rod(width=0.04, lambdas=np.geomspace(1, 128, count))
    rounded = np.vectorize(lambda value: float(f"{value:.{digits - 1}e}"))
    return exact | {"F": rounded(exact["F"]), "dF": rounded(exact["dF"])}


def values_alone(lambdas):
    medium = {"p": lambda x: 3 + hill(x - 0.4) / 3, "background": 3.0}
    return rod(lambdas=lambdas, **medium) | {"dF": None}


def on_a_rim(radius):
    disk = {"solver": core.Mesh.disk(1, 4), "p": lambda x, y: bump(x + 0.4, y)}
    return plane(sensors=radius * RING, width=0, gain=1, **disk)


def graded():
    padding = np.cumsum(0.05 * 1.4 ** np.arange(1, 13))
    x = np.r_[-padding[::-1], np.linspace(0, 2, 41), 2 + padding]
    y = np.r_[np.linspace(0, 1, 21), 1 + padding]
    nodes = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    return plane(solver=core.Mesh(nodes, Delaunay(nodes).simplices))


def as_matlab_saves_it():
    flat = one_sensor()
    return flat | {"F": flat["F"][:, 0], "dF": flat["dF"][:, 0], "background": np.full((1, 1), 5)}


def one_sensor():
    return rod(p=lambda x: 5 + hill(x), sensors=[0], background=5.0)


def swapped():
    sound = plane(gain=1)
    return sound | {"F": sound["F0"], "dF": sound["dF0"], "F0": sound["F"], "dF0": sound["dF"]}


def around_a_hole():
    nodes = MESH.grid.points
    triangles = Delaunay(nodes).simplices
    is_kept = np.linalg.norm(nodes[triangles].mean(axis=1) - [1.6, 0.6], axis=1) > 0.2
    return plane(solver=core.Mesh(nodes, triangles[is_kept]), sensors=[*ARRAY, (1.6, 0.6)])


TWINS = {
    "a pair of plain receivers": (lambda: with_plain_pair(4, 5), plane, 0.08),
    "a far receiver among the resonances": (lambda: resonant([0, 1]), resonant, 0.04),
    "a far source among the resonances": (lambda: resonant([0, 1], 2), resonant, 0.04),
    "crowded sources": (lambda: crowded(30), lambda: crowded(10), 0.08),
    "20 λ with eight digits": (lambda: from_text(20), lambda: from_text(8), 0.08),
    "20 λ with six digits": (lambda: from_text(20, 6), lambda: from_text(8), 0.15),
    "a nearly repeated λ": (lambda: rod(lambdas=[*LAMBDAS, 14 + 1e-8]), rod, 0.04),
    "λ = 0 with values alone": (
        lambda: values_alone([0, 4, 8, 14, 30, 50, 128]),
        lambda: values_alone([4, 8, 14, 30, 50, 128]),
        0.08,
    ),
    "a lost collocated entry": (lambda: scaled(plane(), np.s_[2, 1, 1], np.nan), plane, 0.15),
    "a lost λ": (lambda: scaled(plane(), 2, np.nan), plane, 0.15),
    "a gain on F and F0": (lambda: rod(gain=1.05), rod, 0.001),
    "a gain for each receiver": (lambda: plane(gain=np.linspace(0.9, 1.1, 7)), plane, 0.01),
    "a coarser Line among the resonances": (lambda: resonant(nodes=201), resonant, 0.04),
    "a high background among them": (lambda: resonant(nodes=201, level=1e3), resonant, 0.04),
    "points on a rim": (lambda: on_a_rim(1), lambda: on_a_rim(0.995), 0.04),
    "a graded mesh": (graded, plane, 0.04),
    "MATLAB's shapes": (as_matlab_saves_it, one_sensor, 1e-9),
}


@pytest.mark.parametrize("name", TWINS)
def test_a_survey_is_imaged_like_its_sound_twin_and_with_no_warning(name):
    make, make_twin, allowed = TWINS[name]
    ours = outcome(make())
    twin = outcome(make_twin())
    assert twin.error < 0.8
    assert ours.error <= twin.error + allowed
    assert not ours.messages


def sloping(x, y):
    return 10 * y


SLIPS = {
    "no medium explains 1 of": lambda: scaled(plane(), np.s_[2, 0, 6], -1e6),
    "[6] read with the wrong sign": lambda: scaled(plane(), np.s_[..., 6], -1),
    "[6] read only zeros": lambda: scaled(plane(), np.s_[..., 6], 0),
    "outside the domain": lambda: plane() | {"sensors": ARRAY - [0, 0.2]},
    "[7] lie outside the domain or in a hole": around_a_hole,
    "lack a coordinate": lambda: plane() | {"sensors": ARRAY[:, :1]},
    "order of the data": lambda: plane() | {"sensors": np.sort(ARRAY, axis=0)},
    "transposed": lambda: plane() | {"background": sloping(*np.meshgrid(*MESH.grid.axes))},
    "swapped": swapped,
    "hides the medium": lambda: noisy(plane(p=lambda x, y: bump(x, y) / 200), 0.01),
    "three values": lambda: values_alone([1, 14, 128]),
    "boundary condition": lambda: (
        plane(solver=core.Mesh.half_plane([2, 1], [41, 21]), gain=1) | {"solver": MESH}
    ),
}


@pytest.mark.parametrize("cause", SLIPS)
def test_a_slip_gets_a_warning_that_names_it(cause):
    assert any(cause in message for message in outcome(SLIPS[cause]()).messages)


def test_a_drift_after_the_reference_is_not_answered_by_asking_for_one():
    messages = outcome(scaled(plane(gain=1), ..., 1.05)).messages
    assert any("drifted" in message for message in messages)
    assert not any("as F0 and dF0" in message for message in messages)


@pytest.mark.parametrize("pair", [(4, 4 * (1 + 1e-15)), (4 + 9j, (4 - 9j) * (1 + 1e-15))])
def test_a_lambda_that_is_repeated_to_rounding_is_refused(pair):
    with pytest.raises(core.InputError, match="each value once"):
        outcome(rod(lambdas=np.array([1, 50, *pair])))


def test_complex_data_at_a_real_lambda_give_no_rom():
    with pytest.raises(core.InputError, match="real at a real λ"):
        core.build_rom([1], np.reshape([1 + 0.01j, -1], (2, 1, 1, 1)))


def test_noise_that_was_not_stated_is_read_from_the_mass_matrix():
    shaken = noisy(plane(lambdas=np.geomspace(1, 128, 12)), 1e-3)
    del shaken["truth"], shaken["noise"]
    assert 4e-4 < core.prepare(**shaken).noise < 3e-3


@given(
    more=st.sampled_from(["lambdas", "sources", "receivers", "pairs"]),
    height=st.floats(0.5, 2),
    shift=st.floats(-0.2, 0.4),
)
def test_exact_extra_data_do_no_harm(more, height, shift):
    def medium(x, y):
        return height * bump(x - shift, y)

    larger = {
        "lambdas": lambda: plane(p=medium, lambdas=np.r_[LAMBDAS, 2, 8, 30, 80]),
        "sources": lambda: plane(p=medium, sources=5),
        "receivers": lambda: plane(p=medium, sensors=[*ARRAY, (0.55, 0), (1.15, 0), (1.4, 0)]),
        "pairs": lambda: with_plain_pair([2, 3, 4], [5, 4, 6], p=medium),
    }
    smaller = outcome(plane(p=medium)).error
    assert smaller < 0.75
    assert outcome(larger[more]()).error < smaller + 0.08


def test_a_seeded_part_of_the_battery_is_imaged_and_never_silently_wrong():
    problems = [each for each in map(problem, range(30)) if len(each.lambdas) <= 25]
    outcomes = [each.outcome() for each in problems]
    errors = np.array([each.error for each in outcomes])
    assert np.isfinite(errors).all()
    assert np.median(errors) < 0.6
    assert all(each.messages for each in outcomes if each.error > 1.1 or each.rank == 0)


def test_a_monostatic_array_keeps_the_rows_of_the_sensors_outside_its_rom():
    monostatic = scaled(plane(sources=7), np.s_[:, ~np.eye(7, dtype=bool)], np.nan)
    del monostatic["truth"]
    with pytest.warns(core.SurveyWarning, match="stay out of the ROM"):
        prepared = core.prepare(**monostatic)
    image = core.linear_image(prepared, core.reduced_model(prepared).U)
    assert image.scales == pytest.approx(image.system.scales, rel=0.05)


def test_a_phase_between_the_sensors_at_real_lambdas_is_named():
    given = plane()
    phases = np.where(np.arange(7) < 2, 1, np.exp(0.5j))
    _, _, said = outcome(given | {"F": phases * given["F"], "dF": phases * given["dF"]})
    assert "complex at real lambdas" in said[0]


def test_a_problem_keeps_its_own_copy_of_the_reference():
    given = plane(gain=1.0)
    prepared = core.prepare(**arguments(given))
    given["F0"] *= 2
    np.testing.assert_array_equal(prepared.with_data(given["F"], given["dF"]).F, prepared.F)
