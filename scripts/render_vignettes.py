"""Run the vignettes without a browser, and write each as a web page under results/vignettes/."""

import argparse
import sys
import time
from pathlib import Path

import jupytext
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from nbconvert import HTMLExporter

ROOT = Path(__file__).resolve().parents[1]
FOLDER, RESULTS = ROOT / "vignettes", ROOT / "results" / "vignettes"
NO_DATA = "is not on this machine, and could not be downloaded"


def render(source):
    notebook = jupytext.read(source, fmt="py:percent")
    resources = {"metadata": {"path": str(FOLDER)}}
    NotebookClient(notebook, kernel_name="python3", resources=resources).execute()
    for cell in notebook.cells:
        if cell.cell_type == "code":  # a progress bar is of no use on a finished page
            cell.outputs = [out for out in cell.outputs if "\r" not in out.get("text", "")]
    page, _ = HTMLExporter().from_notebook_node(notebook, {"metadata": {"name": source.stem}})
    (RESULTS / f"{source.stem}.html").write_text(page, encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("only", nargs="?", default="[0-9]", help="a vignette's number")
    sources = sorted(FOLDER.glob(f"{parser.parse_args().only}_*.py"))
    RESULTS.mkdir(parents=True, exist_ok=True)
    failed = not sources
    for source in sources:
        start = time.perf_counter()
        try:
            render(source)
            print(f"{source.stem}: rendered in {time.perf_counter() - start:.0f} s", flush=True)
        except CellExecutionError as error:
            missing = NO_DATA in error.evalue
            print(
                f"{source.stem}: " + (f"skipped. {error.evalue}" if missing else f"FAILED\n{error}")
            )
            failed |= not missing
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
