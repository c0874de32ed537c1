"""The settings of the manual's site. From the top of a clone, `make site` runs:

    python -m sphinx -W -c docs . build/site

The source is the whole clone, so that one relative link works both here and in a repository viewer.
"""

import sys
from pathlib import Path

import sparseis

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # for tools.site

project = "sparseis"
release = sparseis.__version__
author = copyright = "The sparseis developers"
language = "en"

extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx.ext.viewcode",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",
    "sphinxarg.ext",
    "myst_nb",
    "numpydoc",
    "tools.site",
]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "CONTRIBUTING.md", "data/README.md"]
include_patterns += ["docs/**", "notebooks/**", "solutions/**"]
exclude_patterns = [".*", "**/.ipynb_checkpoints", "build", "docs/_templates"]
templates_path = [str(Path(__file__).resolve().with_name("_templates"))]

nb_execution_mode = "off"  # a committed notebook holds its outputs, and nbval checks them
nb_render_markdown_format = "myst"  # for the tables and equations that cells display
suppress_warnings = ["mystnb.unknown_mime_type"]  # each figure has a digest, for the tests
myst_enable_extensions = ["dollarmath", "html_image"]
myst_dmath_double_inline = True
myst_heading_anchors = 3

smartquotes = False  # a method's name must keep its straight quotes, and a flag its two hyphens
highlight_language = "none"
default_role = "py:obj"  # docstrings put names between single backticks
autodoc_typehints = "none"  # the docstrings give shapes and units, which say more
autodoc_member_order = "bysource"
numpydoc_show_class_members = False
add_module_names = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = "sparseis"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_sourcelink_suffix = ""  # so that a lesson downloads as a notebook
html_theme_options = {"top_of_page_buttons": []}
