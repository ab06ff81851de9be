"""Sphinx's settings for `make docs`. The site's sources are the repository's own Markdown pages."""

import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[2]))

from jaxbio import __version__

project = "jaxbio"
release = __version__
root_doc = "README"
include_patterns = ["*.md", "docs/*.md", "docs/examples/*.md", "calibration/*.md"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "docs.tools.site"]
myst_enable_extensions = ["dollarmath"]
myst_dmath_allow_digits = False  # so that a price is not an equation
myst_heading_anchors = 3
default_role = "code"
autodoc_typehints = "none"
autodoc_preserve_defaults = True
autodoc_member_order = "bysource"
napoleon_use_param = False

html_theme = "furo"
html_title = "jaxbio"
html_math_renderer = "mathml"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
