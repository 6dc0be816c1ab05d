"""A Sphinx extension that finds the site's pages, so that a new one needs no entry anywhere."""

import pkgutil
import re
from pathlib import Path

from sphinx.application import Sphinx

import lsl_core

# The reading order of the manual. A page that is not named here follows "files".
FIRST_PAGES = ("paper", "api", "files")
LAST_PAGES = ("accuracy", "speed", "limits", "reference", "development")
# The paper's steps in their order. Any other module in the package's root follows them.
STEPS = ("data", "rom", "lanczos", "internal", "system")

_BEFORE_NAPOLEON = 400  # Sphinx calls handlers in ascending order, and the default is 500
_CODE_OR_MARKUP = re.compile(r"(`+[^`]*`+|^\s*\*{1,2}\w+:)|([*|]|(?<=\w)_\b)")
_FRONT_DOOR = """<!doctype html>
<meta charset="utf-8">
<meta http-equiv="refresh" content="0; url={page}">
<title>lsl-core</title>
<a href="{page}">lsl-core</a>
"""


def contents(documents: set[str]) -> str:
    """Return the reading order: the README, the notebooks by number, and the manual."""
    named = [f"docs/{name}" for name in (*FIRST_PAGES, *LAST_PAGES, "index")]
    manual = [
        *(f"docs/{name}" for name in FIRST_PAGES),
        *sorted(name for name in documents if name.startswith("docs/") and name not in named),
        *(f"docs/{name}" for name in LAST_PAGES),
    ]
    parts = {
        "Start": ["README"],
        "Notebooks": sorted(name for name in documents if name.startswith("notebooks/")),
        "Manual": manual,
    }
    text = ""
    for caption, names in parts.items():
        entries = "".join(f"/{name}\n" for name in names if name in documents)
        text += f"\n```{{toctree}}\n:caption: {caption}\n:maxdepth: 1\n\n{entries}```\n"
    return text


def reference() -> str:
    """Return the sections of the API reference."""
    found = [module.name for module in pkgutil.iter_modules(lsl_core.__path__) if not module.ispkg]
    steps = sorted(
        (name for name in found if not name.startswith("_")),
        key=lambda name: STEPS.index(name) if name in STEPS else len(STEPS),
    )
    modules = ["lsl_core", "lsl_core.companion.plots", *(f"lsl_core.{name}" for name in steps)]
    directives = {module: f".. automodule:: {module}\n" for module in modules}
    directives["lsl_core"] += "\n.. autoclass:: lsl_core.surveys.base.SurveyBase\n"  # shared keys
    return "".join(
        f"\n## `{module}`\n\n```{{eval-rst}}\n{text}```\n" for module, text in directives.items()
    )


def complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    """Add to two pages what a repository's viewer could not show."""
    if name == app.config.root_doc:
        source[0] += contents(app.env.found_docs)
    elif name == "docs/reference":
        source[0] += reference()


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


def add_front_door(app: Sphinx, error: Exception | None) -> None:
    """Lead from the site's root to its first page."""
    if error is None:
        page = _FRONT_DOOR.format(page=f"{app.config.root_doc}.html")
        Path(app.outdir, "index.html").write_text(page, encoding="utf-8")


def setup(app: Sphinx) -> None:
    """Register the handlers."""
    for name in lsl_core.__all__:  # autodoc overlooks a name that is imported on demand
        setattr(lsl_core, name, getattr(lsl_core, name))
    app.connect("source-read", complete_page)
    app.connect("autodoc-process-docstring", escape_formulas, priority=_BEFORE_NAPOLEON)
    app.connect("build-finished", add_front_door)
