"""A Sphinx extension that finds the site's pages, so that a new one needs no entry anywhere."""

import html
import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

import lsl_core
import lsl_imaging
from lsl_imaging import plots

# The reading order of the manual. A page that is not named here follows "files".
FIRST_PAGES = ("paper", "own_data", "reflections", "losses", "api", "files")
LAST_PAGES = ("accuracy", "speed", "limits", "bibliography", "reference", "development", "tuning")
# The core's modules, in the order in which to read them.
CORE = (
    *("method", "inverse_problem", "rom", "truncation", "lanczos", "solutions"),
    *("lippmann_schwinger", "svd", "inputs"),
    *(f"own_data.{name}" for name in ("preparation", "reconstruction", "values")),
    *(f"forward.{name}" for name in ("solver", "sensors", "line", "mesh", "grid")),
    *(f"later.{name}" for name in ("focusing", "resonances", "reflections", "lossy_line")),
    *(f"later.{name}" for name in ("lossy_poles", "losses", "lossy_reconstruction")),
    *(f"later.{name}" for name in ("time_domain", "completion", "first_order")),
)
# The notebooks with these numbers are the toolkit's, and all others the paper's.
TOOLKIT_NOTEBOOKS = ("04", "05", "06", "07", "08", "09", "11")

_BEFORE_NAPOLEON = 400  # Sphinx calls handlers in ascending order, and the default is 500
_CODE_OR_MARKUP = re.compile(r"(`+[^`]*`+|^\s*\*{1,2}\w+:)|([*|]|(?<=\w)_\b)")
_LINK_OR_IMAGE = re.compile(r'<a\s.*?</a>|<img\s[^>]*?\bsrc="([^"]+)"[^>]*>', re.DOTALL)
_NAME_IN_CODE = re.compile(r"(?<![\[`])`([\w.]+)`")
_ANCHOR = re.compile(r'^<a id="[\w-]+"></a>$', re.MULTILINE)  # the site gives headings their own
_DOWNLOAD = re.compile(r'<a class="reference download[^>]* href="([./]*)_downloads/([^"]+)">')
_FRONT_DOOR = """<!doctype html>
<meta charset="utf-8">
<meta http-equiv="refresh" content="0; url={page}">
<title>lsl-core</title>
<a href="{page}">lsl-core</a>
"""


def contents(documents: set[str]) -> str:
    """Return the reading order: the README, the two tracks of notebooks, and the manual."""
    named = [f"docs/{name}" for name in (*FIRST_PAGES, *LAST_PAGES, "index")]
    manual = [
        *(f"docs/{name}" for name in FIRST_PAGES),
        *sorted(name for name in documents if name.startswith("docs/") and name not in named),
        *(f"docs/{name}" for name in LAST_PAGES),
    ]
    notebooks = sorted(name for name in documents if name.startswith("notebooks/"))
    of_toolkit = [name for name in notebooks if Path(name).name.startswith(TOOLKIT_NOTEBOOKS)]
    parts = {
        "Start": ["README"],
        "The paper's notebooks": [name for name in notebooks if name not in of_toolkit],
        "The toolkit's notebooks": of_toolkit,
        "Manual": manual,
    }
    text = ""
    for caption, names in parts.items():
        entries = "".join(f"/{name}\n" for name in names if name in documents)
        text += f"\n```{{toctree}}\n:caption: {caption}\n:maxdepth: 1\n\n{entries}```\n"
    return text


def reference() -> str:
    """Return the sections of the API reference."""
    modules = [
        "lsl_core",
        *(f"lsl_core.{name}" for name in CORE),
        "lsl_imaging",
        "lsl_imaging.plots",
    ]
    directives = {module: f".. automodule:: {module}\n" for module in modules}
    directives["lsl_core"] += "   :no-members:\n"
    directives["lsl_core.lippmann_schwinger"] += "   :inherited-members:\n"
    directives["lsl_core.forward.mesh"] += "   :inherited-members:\n   :exclude-members: Line\n"
    directives["lsl_imaging"] += (
        "   :exclude-members: InputError, Mesh, SurveyWarning\n"  # which are the core's
        "\n.. autoclass:: lsl_imaging.surveys.base.SurveyBase\n"  # the keys that surveys share
    )
    return "".join(
        f"\n## `{module}`\n\n```{{eval-rst}}\n{text}```\n" for module, text in directives.items()
    )


def complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Add to two pages what a repository's viewer could not show, and drop JupyterLab's anchors."""
    source[0] = _ANCHOR.sub("", source[0])
    if name == app.config.root_doc:
        source[0] += contents(app.env.found_docs)
    elif name == "docs/reference":
        source[0] += reference()
    elif name == "docs/paper":
        source[0] = _NAME_IN_CODE.sub(link_to_reference, source[0])


def link_to_reference(found: re.Match[str]) -> str:
    """Turn a name of the core into a link to its entry in the API reference."""
    name = found[1]
    if name.split(".")[0] not in dir(lsl_core):
        return found[0]
    return f"{{py:obj}}`.{name}`"


def escape_formulas(*event: object) -> None:
    """Keep the stars and bars of a docstring's formulas, as in |F|, from being read as markup."""
    lines = event[-1]
    assert isinstance(lines, list)
    code_depth = None  # the indentation of the line that opened a block of code
    for number, line in enumerate(lines):
        depth = len(line) - len(line.lstrip())
        if code_depth is not None and (depth > code_depth or not line.strip()):
            continue
        code_depth = depth if line.endswith("::") else None
        if not line.lstrip().startswith((">>>", "...")):
            lines[number] = _CODE_OR_MARKUP.sub(lambda found: found[1] or f"\\{found[2]}", line)


def link_figures(app: Sphinx, page: str, template: str, context: dict[str, Any], _: object) -> None:
    """Make each figure that is not yet a link lead to its file, where a reader can zoom in."""

    def linked(found: re.Match[str]) -> str:
        link = f'<a class="image-reference" href="{found[1]}">{found[0]}</a>'
        return link if found[1] else found[0]

    if "body" in context:
        context["body"] = _LINK_OR_IMAGE.sub(linked, context["body"])


def source_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, str], str]]:
    """Yield a page for each text file that the site links to."""
    highlighter = app.builder.highlighter  # type: ignore[attr-defined]
    for name, (_, copy) in app.env.dlfiles.items():
        path = Path(app.srcdir, name)
        if path.suffix != ".png":
            language = "python" if path.suffix == ".py" else "text"
            title = html.escape(Path(name).as_posix())
            listing = highlighter.highlight_block(path.read_text(encoding="utf-8"), language)
            context = {"title": title, "body": f"<h1>{title}</h1>{listing}"}
            yield f"_files/{Path(copy).as_posix()}", context, "page.html"


def open_files(app: Sphinx, page: str, template: str, context: dict[str, Any], _: object) -> None:
    """Make a link to a figure or a text file open it, where Sphinx would download it."""

    def opened(found: re.Match[str]) -> str:
        to_root, copy = found.groups()
        target = f"_downloads/{copy}" if copy.endswith(".png") else f"_files/{copy}.html"
        return f'<a class="reference internal" href="{to_root}{target}">'

    if "body" in context:
        context["body"] = _DOWNLOAD.sub(opened, context["body"])


def offer_notebook(
    app: Sphinx, page: str, template: str, context: dict[str, Any], _: object
) -> None:
    """Copy a notebook beside its page, and open the page with a link that downloads it."""
    if page.startswith("notebooks/"):
        source = Path(app.env.doc2path(page))
        Path(app.outdir, "notebooks").mkdir(exist_ok=True)
        shutil.copyfile(source, Path(app.outdir, "notebooks", source.name))
        link = f'<p><a href="{source.name}" download>Download this notebook</a></p>'
        context["body"] = link + context["body"]


def add_front_door(app: Sphinx, error: Exception | None) -> None:
    """Lead from the site's root to its first page."""
    if error is None:
        page = _FRONT_DOOR.format(page=f"{app.config.root_doc}.html")
        Path(app.outdir, "index.html").write_text(page, encoding="utf-8")


def setup(app: Sphinx) -> None:
    """Register the handlers."""
    for package in (lsl_imaging, plots):
        for name in package.__all__:  # autodoc overlooks a name that is imported on demand
            setattr(package, name, getattr(package, name))
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", escape_formulas, priority=_BEFORE_NAPOLEON)
    app.connect("html-page-context", link_figures)
    app.connect("html-page-context", open_files)
    app.connect("html-page-context", offer_notebook)
    app.connect("html-collect-pages", source_pages)
    app.connect("build-finished", add_front_door)
