"""The manual as a site, which `.ci/site` builds.

Sphinx reads the repository from its top, so a page's relative links mean what they do there.
"""

import os

from pygments.lexers.python import PythonLexer
from sphinx.highlighting import lexers

from deconv import __version__

project = "deconv"
release = __version__
copyright = "The deconv developers"

extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_argparse_cli",
    "sphinx_external_toc",
]
external_toc_path = "docs/contents.yaml"
include_patterns = ["README.md", "docs/*", "notebooks/*.ipynb", "examples/*.md", "deconv/**.md"]
exclude_patterns = [".*", "site"]
nitpicky = True
myst_heading_anchors = 4
lexers["snakemake"] = PythonLexer()

nb_execution_mode = "force"
nb_execution_raise_on_error = True
nb_execution_timeout = 300
nb_merge_streams = True
os.environ.pop("MPLBACKEND", None)  # Any but the notebook's own would draw no pictures.

default_role = "py:obj"
autodoc_typehints = "none"  # The docstrings give the types in words.
napoleon_use_param = napoleon_use_rtype = False
napoleon_use_ivar = True
nitpick_ignore_regex = [("py:class", ".*")]  # Nor are those words links.

html_theme = "furo"
html_title = f"deconv {release}"
html_static_path = ["site.css"]
html_css_files = ["site.css"]
html_copy_source = False
smartquotes = False  # They would make a dash of each flag's two hyphens.
