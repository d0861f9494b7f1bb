"""The site of the manual. `sphinx-build -W docs build/site` builds it, and needs no network."""

import sys
from pathlib import Path

import latsim

sys.path.insert(0, str(Path(__file__).parent / "_ext"))

project = "latsim"
release = latsim.__version__

extensions = [
    "myst_parser",
    "sphinx.ext.autodoc",
    "numpydoc",
    "sphinx.ext.mathjax",
    "sphinx-mathjax-offline",  # copies MathJax into the site, so that formulas are typeset with no network
    "python_reference",
    "command_reference",
    "source_links",
]

# Only what a repository's own Markdown viewer also shows: $...$, fences of math, and links to headings.
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 3

smartquotes = False  # it would make a dash of the two hyphens in an option
default_role = "literal"
autodoc_typehints = "none"
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"latsim {release}"
html_static_path = ["_static"]
html_css_files = ["manual.css"]
html_show_copyright = False
html_copy_source = False
