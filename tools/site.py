"""A Sphinx extension that fits the project's Markdown, notebooks and docstrings to the site.

The pages stay plain, so that they also read well in JupyterLab and in a repository viewer. What
only the site needs, such as its menus and the alt text of computed figures, is added here.
"""

import json
import re
import shutil
from pathlib import Path

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.util.osutil import relative_uri

HOW_TO = ("install", "notebooks", "teaching", "choosing", "your-data", "wells", "several-wells")
HOW_TO += ("large-surveys", "warnings")
REFERENCE = ("reference", "commands", "options", "conventions", "segy", "logs-and-tables")
REFERENCE += ("stored-formats", "benchmarks")
# For each page, the menus under it: a caption, and the pages in their order.
MENUS = {
    "README": {
        "Tutorials": ["docs/lessons"],
        "Verdicts": ["docs/reproduction"],
        "How-to guides": [f"docs/{name}" for name in HOW_TO],
        "Explanation": ["docs/methods", "docs/about-wells", "docs/architecture"],
        "Reference": [*(f"docs/{name}" for name in REFERENCE), "data/README"],
        "The project": ["CONTRIBUTING", "CHANGELOG"],
    },
    "docs/lessons": {"": ["/notebooks/*", "/solutions/*"]},
    "docs/reproduction": {"": ["/notebooks/claims/*"]},
}
STORED = (
    "```{note}\nThis page shows a stored run. To run the code and move any sliders, "
    "[install sparseis](/docs/install.md) and start `sparseis lab`.\n```"
)
PAPER = re.compile(r"lib/(sparseis/papers/\w+)\.py$")


def adapt_source(app: Sphinx, page: str, source: list[str]) -> None:
    """Add the menus to a page, or the note and the tags to a notebook."""
    for caption, pages in MENUS.get(page, {}).items():
        options = [":hidden:", ":glob:", *([f":caption: {caption}"] if caption else [])]
        source[0] += "\n".join(["\n\n```{toctree}", *options, "", *pages, "```\n"])
    if is_notebook(app, page):
        notebook = json.loads(source[0])
        title, text = "".join(notebook["cells"][0]["source"]).split("\n", 1)
        title = title.replace("# ", f"# {Path(page).name[:2]}. ", 1)  # the text cites these numbers
        notebook["cells"][0]["source"] = f"{title}\n\n{STORED}\n{text}"
        if "/claims/" in page:  # they are read for their findings, whereas a lesson shows its code
            for cell in (each for each in notebook["cells"] if each["cell_type"] == "code"):
                cell["metadata"].setdefault("tags", []).append("hide-input")
        source[0] = json.dumps(notebook)


def is_notebook(app: Sphinx, page: str) -> bool:
    return (app.srcdir / f"{page}.ipynb").exists()


def describe_figures(app: Sphinx, tree: nodes.document) -> None:
    """Give each computed figure the description that `Report` has stored beside it."""
    page = app.env.docname
    if not is_notebook(app, page):
        return
    cells = json.loads((app.srcdir / f"{page}.ipynb").read_text(encoding="utf-8"))["cells"]
    outputs = [each.get("data", {}) for cell in cells for each in cell.get("outputs", [])]
    texts = ["".join(data["text/plain"]) for data in outputs if "image/png" in data]
    for image, text in zip(tree.findall(nodes.image), texts, strict=True):
        image["alt"] = text


def link_to_listings(app: Sphinx, tree: nodes.document) -> None:
    """A link to a paper's file opens its listing. Sphinx would offer the file as a download."""
    for link in list(tree.findall(addnodes.download_reference)):
        if paper := PAPER.search(link["reftarget"]):
            address = relative_uri(f"{app.env.docname}.html", f"_modules/{paper[1]}.html")
            link.replace_self(nodes.reference("", "", *link.children, refuri=address))


def keep_displays(app: Sphinx, kind: str, name: str, _: object, __: object, lines: list) -> None:
    """Show an indented equation or table as it was typed, and not as a reflowed quotation."""
    for number in range(len(lines) - 1, 1, -1):
        before, gap, line = lines[number - 2 : number + 1]
        is_prose = before[:1].strip() and not before.endswith("::") and not before.startswith("..")
        if is_prose and not gap and line.startswith("    "):
            lines[number:number] = ["::", ""]


def add_entrances(app: Sphinx, error: Exception | None) -> None:
    """Add index.html, and a page under each name that `make html` has given to a notebook."""
    if error or app.builder.name != "html":
        return
    shutil.copy(app.outdir / "README.html", app.outdir / "index.html")
    prefixes = {"notebooks": "", "notebooks/claims": "claims_", "solutions": "solutions_"}
    for page in (Path(each) for each in app.env.found_docs if is_notebook(app, each)):
        address = f"{page.as_posix()}.html"
        text = f'<!DOCTYPE html>\n<meta http-equiv="refresh" content="0; url={address}">\n'
        name = f"{prefixes[page.parent.as_posix()]}{page.name}.html"
        (app.outdir / name).write_text(f'{text}<a href="{address}">{page.name}</a>\n', "utf-8")


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", adapt_source)
    app.connect("doctree-read", describe_figures, priority=100)
    app.connect("doctree-read", link_to_listings, priority=100)  # before downloads are collected
    app.connect("autodoc-process-docstring", keep_displays, priority=100)  # before numpydoc
    app.connect("build-finished", add_entrances)
    return {"parallel_read_safe": True}
