"""The packaging files agree with each other, and the documented code runs."""

import re
import tomllib

import pytest
import yaml

import lsl_imaging as lsl

from helpers import ROOT, case


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_every_dependency_is_pinned_and_conda_uses_the_pins():
    project = tomllib.loads(read("pyproject.toml"))["project"]
    groups = [project["dependencies"], *project["optional-dependencies"].values()]
    needed = {re.match(r"[\w-]+", line)[0] for group in groups for line in group}
    assert needed <= set(re.findall(r"^([\w-]+)==", read("constraints.txt").lower(), re.MULTILINE))
    assert (
        "--constraint constraints.txt"
        in yaml.safe_load(read("environment.yml"))["dependencies"][-1]["pip"]
    )


def test_the_citation_names_this_version():
    assert yaml.safe_load(read("CITATION.cff"))["version"] == lsl.__version__


def test_every_public_name_exists_and_is_documented():
    for name in lsl.__all__:
        assert getattr(lsl, name).__doc__
        assert f"`{name}" in read("docs/api.md")


def test_the_readmes_headline_figures_are_the_medians_of_the_manual():
    headlines = re.findall(
        r"^\| (\w+).*?((?: \| \d\.\d\d){4}) \|$", read("README.md"), re.MULTILINE
    )
    manual = re.sub(r" \(\d+\.\d\d\)", "", read("docs/accuracy.md"))
    assert len(headlines) == 5
    for kind, figures in headlines:
        assert f"| {kind}{figures} |" in manual


@pytest.mark.parametrize(
    ("name", "documented"),
    [
        ("surface_noisy", [0.59, 0.37, 0.12]),
        ("optics_counts", [0.65, 0.45, 0.13]),
        ("wave_surface", [0.80, 0.28, 0.07]),
    ],
)
def test_born_lsl_and_refinement_score_at_most_as_documented(name, documented):
    survey, options = case(name), [{"method": "born"}, {}, {"refine": True, "nonnegative": True}]
    for chosen, bound in zip(options, documented, strict=True):
        assert lsl.invert(survey, **chosen).score(survey.p_true) <= bound + 0.02


@pytest.mark.parametrize(
    "page", ["README.md", "docs/api.md", "docs/files.md", "docs/waves.md", "docs/shots.md"]
)
def test_the_documented_python_runs_and_gives_an_image(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for snippet in re.findall(r"```python\n(.*?)```", read(page), re.DOTALL):
        exec(snippet, namespace)
    assert namespace["result"].error(namespace["bump"]) < 0.6
