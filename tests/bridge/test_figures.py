"""R's plots: in files, in matplotlib and in a real Jupyter kernel."""

import base64
import io
import os
import re
import subprocess
import sys

import nbclient
import nbformat
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import pyspat as ps
from tests.zoo import ignoring, in_r

data = ps.datasets.spatstat
GGPLOT = "ggplot2::ggplot(cars, ggplot2::aes(speed, dist)) + ggplot2::geom_point(colour = 'red')"


@pytest.fixture(scope="module")
def fit():
    return ps.r.ppm(data("cells"), ps.r.formula("~ x"))


def pixels_of(png):
    return np.asarray(Image.open(io.BytesIO(png)).convert("RGB"))


def has_red(pixels):
    return bool((pixels == [255, 0, 0]).all(axis=2).any())


@pytest.mark.parametrize(
    "code",
    [
        "alltypes(amacrine, 'G')",
        "chicago",
        "simplenet",
        "dirichlet(cells)",
        "quadrat.test(swedishpines, 3)",
        "residuals(ppm(cells ~ x))",
        "diagnose.ppm(ppm(cells ~ x), plot.it = FALSE)",
        "distfun(cells)",
        GGPLOT,
    ],
)
def test_a_handle_draws_itself(code):
    devices = in_r("length(dev.list())")
    (ax,) = in_r(code).plot().axes
    assert 0.005 < (ax.images[0].get_array() < 255).mean() < 0.9
    assert in_r("length(dev.list())") == devices


def test_options_reach_r_and_the_picture_goes_on_given_axes():
    ax = Figure().add_subplot()
    assert data("simplenet").plot(ax, col="red", lwd=3) is ax
    assert has_red(ax.images[0].get_array())
    table = ps.Hyperframe({"network": [data("simplenet"), data("spiders")]})
    assert len(table.plot("network").axes) == 2


def test_all_the_pages_are_kept(fit, tmp_path):
    assert len(fit.plot().axes) == 2  # the trend and its standard error
    with pytest.raises(ValueError, match="2 pages, and ax holds one"):
        fit.plot(Figure().add_subplot())
    assert fit.plot(Figure().add_subplot(), se=False).images
    with ps.r.figure(tmp_path / "100%d.png", figsize=(5, 4), dpi=50) as files:
        assert fit.plot() is None
        ps.r.diagnose_ppm(fit)
    assert [file.name for file in files] == ["100%d-1.png", "100%d-2.png", "100%d-3.png"]
    assert sorted(tmp_path.iterdir()) == files
    assert pixels_of(files[0].read_bytes()).shape == (200, 250, 3)


@pytest.mark.parametrize(("name", "start"), [("a.pdf", b"%PDF"), ("a.SVG", b"<?xml")])
def test_vector_formats(tmp_path, name, start):
    with ps.r.figure(tmp_path / name) as files:
        ps.r.plot(data("cells"))
        ps.r.points(0.5, 0.5)
    assert files == [tmp_path / name]
    assert files[0].read_bytes().startswith(start)


def test_a_failure_writes_nothing_and_closes_the_device(fit, tmp_path):
    devices = in_r("length(dev.list())")

    def draw(path, *calls, **options):
        with ps.r.figure(path, **options):
            for call in calls:
                call()

    with pytest.raises(ps.RError, match="halfway"):
        draw(tmp_path / "a.pdf", fit.plot, lambda: ps.r.stop("halfway"))
    with pytest.raises(ValueError, match="R drew nothing"):
        draw(tmp_path / "a.pdf", data("cells").plot)
    with pytest.raises(ValueError, match="must end in"):
        draw(tmp_path / "a.doc")
    with pytest.raises(ValueError, match="in inches"):
        draw(tmp_path / "a.png", figsize=(800, 600))
    with pytest.raises(TypeError, match="no plot for a interact"):
        ps.r.Strauss(1).plot()
    assert (list(tmp_path.iterdir()), in_r("length(dev.list())")) == ([], devices)


def test_a_device_of_the_users_own_is_drawn_on(tmp_path):
    ps.r.png(str(tmp_path / "mine.png"))
    ps.r.plot(data("cells"), cols="red", pch=16)
    with ignoring():
        data("simplenet").plot()
    ps.r.dev_off()
    assert has_red(pixels_of((tmp_path / "mine.png").read_bytes()))


def test_a_script_neither_waits_nor_litters(tmp_path):
    code = (
        "import pyspat as ps\n"
        "fit = ps.r.ppm(ps.datasets.spatstat('cells'), ps.r.formula('~ x'))\n"
        "ps.r.plot(fit); ps.r.diagnose_ppm(fit); ps.r.plot(ps.r.lm(ps.r.formula('dist ~ speed'), "
        "ps.r.get('cars')))"
    )
    keyboard, unused = os.pipe()  # it stays open, and nobody types
    run = subprocess.run(
        [sys.executable, "-c", code],
        cwd=tmp_path,
        stdin=keyboard,
        capture_output=True,
        text=True,
        timeout=200,
    )
    os.close(keyboard)
    os.close(unused)
    assert run.returncode == 0, run.stderr
    assert "Return" not in run.stdout + run.stderr
    assert run.stderr.count("ps.r.figure") == 1
    assert list(tmp_path.iterdir()) == []


CELLS = {
    "import pyspat as ps\nX = ps.datasets.spatstat('cells')": 0,
    "fit = ps.r.ppm(X, ps.r.formula('~ x'))": 0,
    "ps.r.plot(fit);": 2,
    "fit.plot()": 1,
    "fit.plot();": 1,
    "ps.r.diagnose_ppm(fit);": 1,
    "ps.r.plot(X); ps.r.plot(X, add=True, cols='red', pch=16);": 1,
    "ps.r.plot(ps.r.alltypes(ps.datasets.spatstat('amacrine'), 'G'));": 1,
    "ps.r.plot(ps.datasets.spatstat('chicago'));": 1,
    f"ps.r.eval(ps.r.parse(text={GGPLOT!r}))": 1,
    "with ps.r.figure(figsize=(9, 4)):\n    ps.r.plot(X)": 1,
    "ps.Hyperframe({'a': [X, X]}).plot('a')": 1,
    "X": 1,
    "X.window": 1,
    "ps.kernel_intensity(X, 0.1, engine='r')": 1,
    "ps.r.Kest(X)": 1,
    "fit": 0,
}


def pictures_in(cell):
    found = []
    for output in cell.outputs:
        shown = output.get("data", {})
        found += [shown["image/png"]] if "image/png" in shown else []
        found += re.findall(r'base64,([^"]+)"', shown.get("text/html", ""))
    return [pixels_of(base64.b64decode(text)) for text in found]


def test_a_notebook_shows_each_figure_once(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, CELLS)))
    nbclient.execute(notebook, cwd=tmp_path, timeout=200)
    pictures = {cell.source: pictures_in(cell) for cell in notebook.cells}
    assert {source: len(found) for source, found in pictures.items()} == CELLS
    assert all(picture.std() > 5 for found in pictures.values() for picture in found)
    assert all(has_red(found[0]) for source, found in pictures.items() if "'red'" in source)
    outputs = [out for cell in notebook.cells for out in cell.outputs]
    complaints = [out["text"] for out in outputs if out.get("name") == "stderr"]
    # An rpy2 that was built without R's headers says which way it loads.
    assert [text for text in complaints if not re.search("in A[BP]I mode", text)] == []
    assert list(tmp_path.iterdir()) == []
