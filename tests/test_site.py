"""The site builds without a warning, is whole, and asks nothing of the network."""

import html
import re
import shutil
import subprocess
import sys
import unicodedata
from urllib.parse import unquote, urlsplit

import pytest

import lsl_core
import lsl_imaging as lsl

from helpers import ROOT


def build(source, out):
    options = ["--quiet", "--fail-on-warning", "--conf-dir", ROOT / "docs"]
    command = [sys.executable, "-m", "sphinx", *options, source, out]
    return subprocess.run(command, capture_output=True, text=True)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    out = tmp_path_factory.mktemp("build") / "site"
    finished = build(ROOT, out)
    assert finished.returncode == 0, finished.stderr
    return {path: path.read_text(encoding="utf-8") for path in out.rglob("*.html")}, out


def test_every_link_has_its_target_and_nothing_is_fetched(site):
    pages, _ = site
    for page, text in pages.items():
        for tag, link in re.findall(r'<(\w+)\s[^>]*?\b(?:href|src)="([^"]*)"', text):
            url = urlsplit(html.unescape(link))
            if url.scheme or url.netloc:
                assert tag == "a", (page, link)
                continue
            target = (page.parent / unquote(url.path)).resolve() if url.path else page
            assert target.is_file(), (page, link)
            if url.fragment and "_modules" not in (*page.parts, *target.parts):
                assert f'id="{unquote(url.fragment)}"' in pages[target], (page, link)


def test_next_leads_through_every_notebook_in_order_and_every_page(site):
    pages, out = site
    page, visited = out / "docs" / "index.html", []
    while found := re.search(r'<link rel="next"[^>]* href="([^"]+)"', pages[page]):
        page = (page.parent / found[1]).resolve()
        visited.append(page.stem)
    notebooks = sorted(path.stem for path in (ROOT / "notebooks").glob("*.ipynb"))
    manual = {path.stem for path in (ROOT / "docs").glob("*.md")} - {"index"}
    order = [0, 1, 2, 3, 10, 12, 13, 14, 15, 16, 17, 4, 5, 6, 7, 8, 9, 11]
    assert visited[: len(notebooks) + 1] == ["README", *(notebooks[k] for k in order)]
    assert set(visited[len(notebooks) + 1 :]) == manual
    assert all("<img" in pages[out / "notebooks" / f"{name}.html"] for name in notebooks)


def test_each_notebook_can_be_downloaded_and_the_papers_formulas_are_mathematics(site):
    pages, out = site
    for path in (ROOT / "notebooks").glob("*.ipynb"):
        assert f'href="{path.name}" download' in pages[out / "notebooks" / f"{path.stem}.html"]
        assert (out / "notebooks" / path.name).read_bytes() == path.read_bytes()
    assert pages[out / "docs" / "paper.html"].count('class="math') > 30


def test_a_link_to_a_source_file_opens_its_text(site):
    pages, out = site
    (link,) = re.findall(r'href="([^"]*method\.py[^"]*)"', pages[out / "README.html"])
    assert "reduced_model" in pages[out / link]
    assert not any("reference download" in text for text in pages.values())


def test_the_reference_has_every_public_name(site):
    pages, out = site
    for name in {*lsl.__all__, *lsl_core.__all__}:
        assert re.search(rf'id="lsl_[\w.]+\.{name}"', pages[out / "docs" / "reference.html"]), name


def test_every_figure_is_a_link_to_its_own_file(site):
    pages, _ = site
    figures = 0
    for page, text in pages.items():
        images = re.findall(r'(?:<a\s([^>]*)>)?<img\s[^>]*?\bsrc="([^"]*_images/[^"]*)"', text)
        for link, source in images:
            assert f'href="{source}"' in link, (page, source)
        assert not re.search(r"<a\s[^>]*><a\s", text), page
        figures += len(images)
    assert figures


def test_formulas_are_mended_after_they_are_rendered(site):
    pages, _ = site
    with_formulas = [text for text in pages.values() if 'class="math' in text]
    assert with_formulas
    for text in with_formulas:
        assert text.index("_static/katex_autorenderer.js") < text.index("_static/site.js")


def letter_styles():
    """Return where the site's script takes each style's Latin, Greek and digits to start."""
    script = (ROOT / "docs" / "static" / "site.js").read_text(encoding="utf-8")
    rows = re.findall(r'"([a-z-]+)": \[(0x.*)\]', script)
    return {style: [int(start, 16) for start in starts.split(",")] for style, starts in rows}


def test_every_style_that_katex_writes_has_its_letters(site):
    _, out = site
    katex = (out / "_static" / "katex.min.js").read_text(encoding="utf-8")
    word = "(?:bold|italic|script|fraktur|double-struck|sans-serif|monospace)"
    assert set(re.findall(f'"({word}(?:-{word})*)"', katex)) == set(letter_styles())


def test_each_style_starts_at_the_letter_that_unicode_names_so():
    for style, (latin, greek, digits) in letter_styles().items():
        name = "MATHEMATICAL " + style.upper().replace("-", " ")
        name = name.replace("BOLD SANS SERIF", "SANS SERIF BOLD")
        assert unicodedata.name(chr(latin)).replace("-", " ") == f"{name} CAPITAL A"
        if greek:
            assert unicodedata.name(chr(greek)).replace("-", " ") == f"{name} CAPITAL ALPHA"
        if digits:
            assert unicodedata.digit(chr(digits)) == 0


def test_each_work_has_one_label_that_fits_its_reference():
    text = (ROOT / "docs" / "bibliography.md").read_text(encoding="utf-8")
    entries = re.findall(r"^### ((\w+).* (\d{4})[a-z]?)\n\n((?:.+\n)+)", text, re.MULTILINE)
    assert len({label for label, *_ in entries}) == text.count("\n### ") > 0
    for label, author, year, reference in entries:
        assert author in reference.split(",")[0], label
        assert f"({year})" in reference, label


def test_a_broken_link_fails_the_build(tmp_path):
    (tmp_path / "source" / "docs").mkdir(parents=True)
    shutil.copy(ROOT / "docs" / "index.md", tmp_path / "source" / "docs")
    finished = build(tmp_path / "source", tmp_path / "site")
    assert finished.returncode != 0
    assert "README.md" in finished.stderr
