"""The containers: MATLAB's and Octave's formats, plain HDF5, and what damage does to them."""

import codecs
import struct
import warnings
from contextlib import suppress

import h5py
import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

import lsl_imaging as lsl
from lsl_imaging.files.containers import opened
from lsl_imaging.files.keys import Contents

from helpers import ROOT, arrays_of
from saving import INPUTS, assert_same, clean, write_mat73, write_npz

OCTAVE = ROOT / "tests" / "octave"
WITH_STRING = ROOT.parent / "shared" / "inputs" / "with_string.mat"


@pytest.mark.parametrize(
    "path",
    [INPUTS / name for name in ("cells.mat", "struct.mat", "octave_text.mat", "plain.h5")]
    + [WITH_STRING],
    ids=lambda path: path.name,
)
def test_each_form_gives_the_clean_survey(path):
    if not path.exists():
        pytest.skip("other people's data, which is not in the repository")
    assert_same(lsl.load_survey(path), clean())


def octave_data():
    F = np.arange(1, 25).reshape((3, 2, 4), order="F") / 7
    F[1, 0, 2] = np.nan
    return F


@pytest.mark.filterwarnings("ignore:f0", "ignore:options.noise", "ignore:runs.F")
@pytest.mark.parametrize("name", ["text.mat", "v7.mat"])
def test_a_workspace_that_octave_saved(name):
    survey, background = lsl.load_survey(OCTAVE / name), np.zeros((5, 3))
    background[[1, 4], [0, 2]] = 4, 9
    np.testing.assert_equal([survey.F, survey.dF], [octave_data(), -octave_data()])
    np.testing.assert_equal(survey.p_background, background)
    np.testing.assert_equal(survey.p_true, np.arange(15).reshape((5, 3), order="F") > 6)
    assert (survey.lambdas.tolist(), survey.extent.tolist()) == ([1, 3, 5], [2, 1])
    assert (survey.noise, survey.F0, survey.sensors[3, 0]) == (None, None, 0.25)


@pytest.mark.parametrize("name", ["struct_text.mat", "struct_v7.mat"])
def test_a_struct_of_complex_and_sparse_cells_that_octave_saved(name):
    with pytest.warns(lsl.SurveyWarning, match=r"options\.noise: ignored"):
        survey = lsl.load_survey(OCTAVE / name)
    np.testing.assert_allclose(survey.F, octave_data() * (1 + 2j), rtol=1e-15)
    np.testing.assert_allclose(survey.dF, octave_data() * -1j, rtol=1e-15)
    assert survey.p_true.sum() == 8  # it lies beside the struct
    assert survey.noise is None  # that of another struct is not ours


@pytest.mark.parametrize("name", ["binary.mat", "hdf5.mat", "zip.mat", "ascii.mat"])
def test_octaves_other_formats_are_told_the_remedy(name):
    with pytest.raises(lsl.InputError, match="save with -v7"):
        lsl.load_survey(OCTAVE / name)


def test_an_unknown_format_is_told_the_known_ones(tmp_path):
    (tmp_path / "s.csv").write_text("1,2\n")
    with pytest.raises(lsl.InputError, match=r"\.npz, MATLAB \.mat .*Octave.*HDF5"):
        lsl.load_survey(tmp_path / "s.csv")


def cells(shape, items):
    array = np.empty(len(items), object)
    for index, item in enumerate(items):
        array[index] = item
    return array.reshape(shape)


def test_empty_cells_and_sparse_gaps_were_not_measured(tmp_path):
    F, dF = clean().F.copy(), clean().dF.copy()
    F[:, 1, 3] = dF[:, 1, 3] = np.nan
    by_pair = [[] if np.isnan(v[0]) else v for v in F.reshape(5, -1).T], dF.reshape(5, -1).T
    by_lambda = [[sparse.csc_array(np.nan_to_num(v)) for v in data] for data in (F, dF)]
    for shape, (a, b) in {(2, 7): by_pair, (5, 1): by_lambda}.items():
        savemat(tmp_path / "s.mat", arrays_of(clean(), F=cells(shape, a), dF=cells(shape, b)))
        survey = lsl.load_survey(tmp_path / "s.mat")
        np.testing.assert_equal([survey.F, survey.dF], [F, dF])


def test_format_v4(tmp_path):
    first = {key: getattr(clean(), key)[:, 0] for key in ("F", "dF")}
    savemat(tmp_path / "s.mat", arrays_of(clean(), **first), format="4")
    np.testing.assert_equal(lsl.load_survey(tmp_path / "s.mat").F, clean().F[:, :1])


def test_structs_cells_and_sparse_matrices_of_v73(tmp_path):
    write_mat73(tmp_path / "s.mat", {})
    background = sparse.csc_array(clean().p_background)
    with h5py.File(tmp_path / "s.mat", "r+") as file:
        for key, values in arrays_of(clean(), F=None, p_background=None).items():
            file[f"survey/{key}"] = np.atleast_2d(values).T
        parts = [file.create_dataset(f"#refs#/{j}", data=F.T) for j, F in enumerate(clean().F)]
        file.create_dataset("survey/F", data=[[part.ref] for part in parts], dtype=h5py.ref_dtype)
        file["survey/F"].attrs["MATLAB_class"] = np.bytes_("cell")
        matrix = file.create_group("survey/p_background")
        matrix.attrs["MATLAB_sparse"] = background.shape[0]
        matrix.update(data=background.data, ir=background.indices, jc=background.indptr)
    assert_same(lsl.load_survey(tmp_path / "s.mat"), clean())


def test_plain_hdf5_with_a_group_an_attribute_and_complex_data(tmp_path):
    arrays = arrays_of(clean(), lambdas=clean().lambdas + 1j, F=clean().F * (1 - 1j))
    with h5py.File(tmp_path / "s.h5", "w") as file:
        file.create_group("run").update(arrays | {"itself": h5py.SoftLink("/run")})
        file.attrs["noise"] = 0.01
    assert_same(lsl.load_survey(tmp_path / "s.h5"), lsl.Survey(**arrays, noise=0.01))


def hdf5_of(path, **changes):
    file = h5py.File(path, "w")
    file.update(arrays_of(clean(), **changes))
    return file


def test_soft_links_are_followed_inside_the_file(tmp_path):
    with hdf5_of(tmp_path / "s.h5", F=None, dF=None) as file:
        file.update({"raw/one": clean().F, "raw/two": clean().dF, "last": h5py.SoftLink("/raw")})
        file.update(F=h5py.SoftLink("/raw/one"), dF=h5py.SoftLink("./last/two"))
        file.update(broken=h5py.SoftLink("/none"), loop=h5py.SoftLink("loop"))
    with pytest.warns(lsl.SurveyWarning, match="^(broken|loop): ignored.* or nowhere"):
        assert_same(lsl.load_survey(tmp_path / "s.h5"), clean())


@pytest.mark.parametrize("target", ["/outside/F", "/none", "/F", "/dF/below"])
def test_a_soft_link_to_another_file_or_to_nothing_is_refused(tmp_path, target):
    hdf5_of(tmp_path / "other.h5").close()
    with hdf5_of(tmp_path / "s.h5", F=None) as file:
        file.update(outside=h5py.ExternalLink(tmp_path / "other.h5", "/"), F=h5py.SoftLink(target))
    with pytest.raises(lsl.InputError, match=r"F: .* leads outside the file, or nowhere"):
        lsl.load_survey(tmp_path / "s.h5")


@pytest.mark.parametrize("declared", ["_FillValue", "missing_value", "on creation"])
@pytest.mark.parametrize(("fill", "dtype"), [(-9999, "f8"), (1e20, "f4"), (-9999, "c16")])
def test_a_declared_fill_value_was_not_measured(tmp_path, declared, fill, dtype):
    F = clean().F.astype(dtype)
    F[:, 1, 3] = fill
    with hdf5_of(tmp_path / "s.h5", F=None) as file:
        if declared == "on creation":
            file.create_dataset("F", data=F, fillvalue=F[0, 1, 3])
        else:
            file.create_dataset("F", data=F).attrs[declared] = fill
    F[:, 1, 3] = np.nan
    np.testing.assert_equal(lsl.load_survey(tmp_path / "s.h5").F, F.real)


def test_packed_integers_are_scaled(tmp_path):
    packed = np.round((clean().F - 1) / 1e-8).astype("i4")
    packed[:, 1, 3] = -1
    with hdf5_of(tmp_path / "s.h5", F=packed) as file:
        file["F"].attrs.update(scale_factor=1e-8, add_offset=1, _FillValue=-1)
    expected = np.where(packed == -1, np.nan, clean().F)
    np.testing.assert_allclose(lsl.load_survey(tmp_path / "s.h5").F, expected, atol=1e-8)


def test_a_matlab_object_under_our_key_is_not_read_as_its_handle(tmp_path):
    write_mat73(tmp_path / "new.mat", arrays_of(clean(), noise=np.uint32(0)))
    with h5py.File(tmp_path / "new.mat", "r+") as file:
        file["noise"].attrs.update(MATLAB_class=np.bytes_("string"), MATLAB_object_decode=3)

    def element(code, content):
        return struct.pack("<II", code, len(content)) + content + bytes(-len(content) % 8)

    head = element(6, struct.pack("<II", 17, 0)) + element(1, b"noise") + element(1, b"MCOS")
    savemat(tmp_path / "old.mat", arrays_of(clean()))
    with open(tmp_path / "old.mat", "ab") as stream:
        stream.write(element(14, head + element(1, b"string")))
    for name in ("new.mat", "old.mat"):
        with pytest.raises(lsl.InputError, match=r"noise: expected a numeric array, got a MATLAB"):
            lsl.load_survey(tmp_path / name)


def test_what_a_struct_or_a_sparse_matrix_hides_counts_against_the_limit(tmp_path):
    hidden = {"survey": arrays_of(clean(), p_true=np.zeros((1001, 501)))}
    for arrays in (hidden, arrays_of(clean(), p_true=sparse.eye_array(1001, 501, format="csc"))):
        savemat(tmp_path / "s.mat", arrays, do_compression=True)
        with pytest.raises(lsl.InputError, match=r"above the limit of 0\.002 GB"):
            lsl.load_survey(tmp_path / "s.mat", memory_limit=0.002)


def beside_the_survey(reference):
    return lambda path: savemat(path, arrays_of(clean(), reference=reference), do_compression=True)


def damaged_struct(path):
    savemat(path, arrays_of(clean(), reference={"F0": 2.5}))
    tag = struct.pack("<IId", 9, 8, 2.5)  # of one double
    path.write_bytes(path.read_bytes().replace(tag, b"\x63" + tag[1:]))


def linked_group(path):
    with hdf5_of(path) as file:
        file["reference"] = h5py.ExternalLink("other.h5", "/")


def cell_of_groups(path):
    with hdf5_of(path) as file:
        cell = [file.create_group("#refs#/a").ref]
        file.create_dataset("reference", data=cell, dtype=h5py.ref_dtype)


def octave_cell(path):
    heads = (
        "reference\n# type: cell\n# rows: 1\n# columns: 1",
        "a\n# type: scalar struct\n# length: 1",
    )
    text = "".join(f"# name: {head}\n" for head in (*heads, "F0\n# type: scalar\n1\n\n"))
    path.write_text((INPUTS / "octave_text.mat").read_text() + text)


UNOPENED = {
    "too large": (beside_the_survey({"F0": np.zeros(10**6)}), "above the limit"),
    "too deep": (beside_the_survey({"a": {"b": {"c": {"d": {"F0": 1}}}}}), "within 4 other"),
    "in a cell": (beside_the_survey(cells(1, [{"F0": 1}])), "inside an array"),
    "in a struct array": (
        beside_the_survey(np.array([({"F0": 1},)] * 2, [("run", object)])),
        "inside an array",
    ),
    "damaged": (damaged_struct, "does not have the parts"),
    "in another file": (linked_group, "outside the file"),
    "in a cell of v7.3": (cell_of_groups, "inside an array"),
    "in a cell of Octave": (octave_cell, "inside an array"),
    "pickled": (lambda path: write_npz(path, arrays_of(clean(), reference={"F0": 1})), "unpickled"),
}


@pytest.mark.parametrize("kind", UNOPENED)
def test_a_struct_that_cannot_be_opened_is_named_with_the_cause(tmp_path, kind):
    write, cause = UNOPENED[kind]
    write(tmp_path / "s.mat")
    with pytest.warns(lsl.SurveyWarning, match=f"^reference.*: ignored.*cannot be opened.*{cause}"):
        survey = lsl.load_survey(tmp_path / "s.mat", memory_limit=0.005)
    assert_same(survey, clean())
    assert len(survey.warnings) == 1


def test_a_missing_key_is_told_of_a_struct_that_may_hold_it(tmp_path):
    write_npz(tmp_path / "s.npz", arrays_of(clean(), lambdas=None, opts={"lambdas": 1}))
    with pytest.raises(lsl.InputError, match=r"lambdas: missing.*opts cannot be opened"):
        lsl.load_survey(tmp_path / "s.npz")


EDITS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 from Windows": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16, big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 without a mark": lambda text: text.encode("utf-16-le"),
    "trailing spaces": lambda text: text.replace("\n", " \t\n").encode(),
    "lines of spaces": lambda text: ("  \n" + text.replace("\n\n", "\n  \n") + "  ").encode(),
    "no blank lines at the end": lambda text: (text.rstrip() + "\n").encode(),
}


@pytest.mark.parametrize("edit", EDITS)
def test_text_that_has_been_through_an_editor(tmp_path, edit):
    trimmed = "# name: site\n# type: string\n# elements: 1\n# length: 30\nlab\n\n\n"
    text = trimmed + (INPUTS / "octave_text.mat").read_text()
    (tmp_path / "s.mat").write_bytes(EDITS[edit](text))
    assert_same(lsl.load_survey(tmp_path / "s.mat"), clean())


def test_text_that_is_cut_inside_a_variable_is_refused(tmp_path):
    text = (INPUTS / "octave_text.mat").read_bytes()
    for end in (len(text) // 2, len(text) - 5, text.index(b"\n", 400) + 1):
        (tmp_path / "s.mat").write_bytes(text[:end])
        with pytest.raises(lsl.InputError, match="cut off"):
            lsl.load_survey(tmp_path / "s.mat")


def damaged(content, rng):
    at, span = rng.integers(len(content)), rng.integers(1, 9)
    insert = [b"", rng.bytes(span), rng.bytes(1) + content[at + 1 : at + span], b"9" * span, b"-"]
    return content[:at] + insert[rng.integers(len(insert))] + content[at + span :]


@pytest.mark.parametrize("name", ["text.mat", "struct_text.mat", "v7.mat", "struct_v7.mat", "v6"])
def test_a_damaged_file_gives_an_input_error_and_nothing_else(tmp_path, name):
    path, rng, refused = tmp_path / "s.mat", np.random.default_rng(0), 0
    if name == "v6":  # not compressed, so no checksum stands between the damage and the parser
        arrays = arrays_of(lsl.load_survey(OCTAVE / "v7.mat"))
        arrays |= {"F": cells(3, arrays["F"]), "p_true": sparse.csc_array(arrays["p_true"])}
        savemat(path, {"survey": arrays})
    content = (path if name == "v6" else OCTAVE / name).read_bytes()
    for _ in range(250):
        path.write_bytes(damaged(content, rng))
        with warnings.catch_warnings(action="ignore", category=lsl.SurveyWarning):
            try:
                lsl.load_survey(path, memory_limit=0.05)
            except lsl.InputError:
                refused += 1
        with suppress(lsl.InputError), opened(path, 0.05) as variables:
            Contents(variables)
    assert refused > 50
