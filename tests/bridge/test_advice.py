"""Each cure that a message offers is followed, and works."""

import os
import pickle
import shlex
import subprocess
import sys
from decimal import Decimal

import geopandas
import numpy as np
import pandas as pd
import pyproj
import pytest
from dateutil import tz

import pyspat as ps
from pyspat.bridge._installation import _REPOSITORY, install_package, install_rpy2
from tests.zoo import UNIT, X30, in_r

r = ps.r
RHO = ps.Image.from_function(lambda x, y: 1 + x, UNIT)


@pytest.mark.parametrize("values", [[2**60, 1], [2**70, 1], [Decimal(1), "a"], [1, "a"]])
def test_values_that_r_cannot_hold_go_as_text(values):
    column = pd.Series(values)
    with pytest.raises((ValueError, TypeError), match=r"\.astype\(str\)"):
        r.identity(column)
    assert list(r.identity(column.astype(str))) == [str(value) for value in values]


def test_a_zone_without_a_name_is_converted():
    instants = pd.Series(pd.to_datetime(["2020-01-01", "2020-07-01"], utc=True))
    times = instants.dt.tz_convert(tz.tzstr("EST5EDT"))
    with pytest.raises(ValueError, match="tz_convert"):
        r.identity(times)
    assert list(r.identity(times.dt.tz_convert("America/New_York"))) == list(instants)


def test_a_geodataframe_is_converted():
    frame = geopandas.GeoDataFrame(geometry=geopandas.points_from_xy(*X30.xy.T))
    with pytest.raises(TypeError, match=r"PointPattern.from_geodataframe"):
        r.npoints(frame)
    assert r.npoints(ps.PointPattern.from_geodataframe(frame, UNIT)) == 30
    outline = frame.union_all().convex_hull
    with pytest.raises(TypeError, match=r"Window.from_geometry"):
        r.area(outline)
    assert r.area(ps.Window.from_geometry(outline)) == pytest.approx(outline.area)


def test_degrees_and_different_crss_are_projected():
    field = ps.Window.rectangle((-87.01, -87), (36, 36.01), crs="EPSG:4326")
    X = ps.PointPattern([[-87.005, 36.005]], field)
    with pytest.raises(ValueError, match=r"to_crs\('utm'\)"):
        r.npoints(X)
    here, there = X.to_crs("utm"), X.to_crs("EPSG:26916")
    with pytest.warns(ps.PyspatWarning, match="to_crs"):
        r.crossdist(here, there)
    assert np.asarray(r.crossdist(here, there.to_crs(here.window.crs))).max() < 1e-3


def test_an_image_in_degrees_is_resampled():
    field = ps.Window.rectangle((-87.01, -87), (36, 36.01), crs="EPSG:4326")
    image = ps.Image.from_function(lambda x, y: y, field)
    with pytest.raises(ValueError, match="an Image is in degrees") as caught:
        r.mean(image)
    first, second = str(caught.value).partition(": with ")[2].split(", that is ")
    names = {"W": field.to_crs("utm"), "image": image, "Image": ps.Image, "np": np}
    exec(first, names | {"pyproj": pyproj}, names)
    assert r.mean(eval(second.rstrip("."), names)) == pytest.approx(36.005, abs=1e-4)


@pytest.mark.parametrize("model", ["ppm", "kppm"])
def test_new_covariates_reach_an_update_by_data(model):
    X = ps.simulate.thomas(10, 0.04, 6, UNIT, rng=0)
    fit = r[model](X, r.formula("~ x"), nd=12)
    with pytest.raises(ps.RError, match=r"afresh.*data="):
        r.update(fit, r.formula("~ z", z=RHO))
    afresh = r[model](X, r.formula("~ z", z=RHO), nd=12)
    np.testing.assert_allclose(
        r.coef(r.update(fit, r.formula("~ z"), data={"z": RHO})), r.coef(afresh)
    )


def test_a_model_made_from_an_image_or_an_r_function_outlives_pickling():
    for covariate in (RHO, in_r("function(x, y) 1 + x")):
        fit = r.ppm(X30, r.formula("~ z"), data={"z": covariate}, nd=12)
        assert r.predict(pickle.loads(pickle.dumps(fit))).integral() == pytest.approx(30, rel=0.02)


def test_the_cure_for_rpy2_runs_the_pip_of_this_python_and_names_only_rpy2():
    for command in install_rpy2("4.2.2").split(" && "):
        python, _, pip, _, *words = shlex.split(command)
        assert (python, pip) == (sys.executable, "pip")
        assert all(word.startswith(("-", "rpy2")) for word in words)


def test_the_cure_for_a_missing_r_package_installs_into_a_library_of_the_user(tmp_path):
    source, shelf = tmp_path / "tiny", tmp_path / "src" / "contrib"
    source.mkdir()
    shelf.mkdir(parents=True)
    (source / "DESCRIPTION").write_text("Package: tiny\nVersion: 1.0\n")
    (source / "NAMESPACE").write_text("")
    (shelf / "PACKAGES").write_text("Package: tiny\nVersion: 1.0\n")
    subprocess.run(["tar", "czf", shelf / "tiny_1.0.tar.gz", "tiny"], cwd=tmp_path, check=True)
    command = install_package("tiny").replace(_REPOSITORY, f'repos = "{tmp_path.as_uri()}"')
    assert "http" not in command
    environment = os.environ | {"R_LIBS_USER": str(tmp_path / "not" / "yet")}
    subprocess.run(command, shell=True, env=environment, check=True, capture_output=True)
    assert (tmp_path / "not" / "yet" / "tiny" / "Meta").is_dir()
