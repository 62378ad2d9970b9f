"""Sphinx's settings for `make docs`. The site is built from the repository's root, so the pages' own links hold."""

from importlib.metadata import version as installed_version

project = "evoforecast"
version = release = installed_version(project)

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "index"
include_patterns = ["index.rst", "C*.md", "docs/*.md", "docs/*.rst", "experiments/README.md", "results/**.md"]
myst_heading_anchors = 3

autodoc_member_order = "bysource"
# scikit-learn adds these to an estimator, with docstrings that link into its own site.
autodoc_default_options = {"exclude-members": "set_fit_request, set_predict_request"}
autodoc_typehints = "none"
napoleon_use_ivar = True

html_theme = "furo"
html_title = f"{project} {version}"
html_show_copyright = False
html_copy_source = False
