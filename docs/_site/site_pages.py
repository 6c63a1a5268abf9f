"""Readers that make notebooks of the manual's plain Markdown and of the vignettes."""

import functools
import re

import jupytext
from nbformat.v4 import new_code_cell, new_markdown_cell
from sphinx.util import logging

import pyspat as ps
from pyspat.datasets._files import SOURCES

SETUP = """
%config InlineBackend.figure_format = "retina"
import matplotlib
matplotlib.rcParams["figure.figsize"] = (6, 4)
"""
SHORT_TABLES = "import pandas; pandas.options.display.max_rows = 10"
IN_PYTHON = "---\njupyter:\n  jupytext:\n    main_language: python\n---\n\n"
SHELL = "%%sh -e\n"
USES_REAL_DATA = re.compile(r"ps\.datasets\.(?!spatstat)|^import \w+_data$", re.MULTILINE)


def read_page(text):
    """Its blocks of ``python`` and ``sh`` run in order. Any other block is only shown."""
    notebook = jupytext.reads(IN_PYTHON + text, fmt="md")
    for cell in notebook.cells:
        cell.source = re.sub(r"\A%%sh\n", SHELL, cell.source)
    return prepared(notebook, SETUP + SHORT_TABLES)


def read_vignette(text):
    notebook = prepared(jupytext.reads(text, fmt="py:percent"), SETUP)
    if USES_REAL_DATA.search(text) and not has_real_data():
        note = "**This page has no results**, since its data were not at hand when it was built."
        notebook.cells.insert(2, new_markdown_cell(note))
        notebook.metadata["mystnb"] = {"execution_mode": "off"}
    return notebook


def prepared(notebook, setup):
    kernel = {"name": "python3", "language": "python", "display_name": "Python"}
    notebook.metadata = {"kernelspec": kernel, "language_info": {"name": "ipython3"}}
    if any(cell.cell_type == "code" for cell in notebook.cells):
        notebook.cells.insert(0, new_code_cell(setup, metadata={"tags": ["remove-cell"]}))
    else:
        notebook.metadata["mystnb"] = {"execution_mode": "off"}
    return notebook


@functools.cache
def has_real_data():
    try:
        return all(ps.datasets.path(name).is_file() for name in SOURCES)
    except ConnectionError as error:
        logging.getLogger(__name__).info(f"The vignettes on real data are not run: {error}")
        return False
