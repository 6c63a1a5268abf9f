"""Sphinx's settings. The source folder is the repository's root, and its README is the home page.

So the same links work on the site and among the files. See "The manual" in architecture.md.
"""

import os
import sys
from pathlib import Path

import pyspat

DOCS = Path(__file__).resolve().parent
sys.path.insert(0, str(DOCS / "_site"))

project = html_title = "pyspat"
release = pyspat.__version__
root_doc = "README"
include_patterns = ["README.md", "docs/**", "vignettes/README.md", "vignettes/[0-9]*.py"]
exclude_patterns = [".*", "results", "docs/conf.py", "docs/_site"]
extensions = [
    "myst_nb",
    "numpydoc",
    "sphinx.ext.autosummary",
    "sphinx_copybutton",
    "site_outputs",
    "site_sections",
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3

nb_custom_formats = {".md": "site_pages.read_page", ".py": "site_pages.read_vignette"}
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_show_tb = True
nb_execution_timeout = 1200

# The examples call the command pyspat, and the vignettes import their common.py.
FOLDERS = {"PATH": Path(sys.executable).parent, "PYTHONPATH": DOCS.parent / "vignettes"}
for name, folder in FOLDERS.items():
    os.environ[name] = os.pathsep.join(filter(None, [str(folder), os.environ.get(name)]))

smartquotes = False  # quotes in docstrings are Python's
default_role = "py:obj"
autodoc_typehints = "none"
numpydoc_show_class_members = False
# These differ from a class only in case, which some file systems do not tell apart.
autosummary_filename_map = {
    name: f"{name}-function"
    for name in ("pyspat.simulate.thomas", "pyspat.replicated.quadrature")
}
templates_path = [str(DOCS / "_site" / "templates")]

html_theme = "pydata_sphinx_theme"
html_theme_options = {"navigation_with_keys": False, "footer_start": []}
html_context = {"default_mode": "light"}
html_sidebars = {"README": []}
html_static_path = ["_site/static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False
