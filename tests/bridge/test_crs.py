"""A CRS stays on what is still in its place on the map, and on nothing else."""

import pytest

import pyspat as ps
from tests.zoo import ignoring, in_r

r = ps.r
PLOT = ps.Window.rectangle((500_000, 500_100), (4_000_000, 4_000_100), crs="EPSG:32616")
X = ps.simulate.uniform(20, PLOT, rng=0).with_marks({"shift": ["day", "night"] * 10})
Z = ps.Image.from_function(lambda x, y: x - 500_000, PLOT, shape=(8, 8))
BRUSH = ps.Window.rectangle((-5, 5), (-5, 5))
STEP = [10, 10]

GONE = {
    "Kmeasure": lambda: r.Kmeasure(X, 5, dimyx=16),
    "setcov": lambda: r.setcov(PLOT, dimyx=16),
    "imcov": lambda: r.imcov(Z),
    "frypoints": lambda: r.frypoints(X),
    "a sum of two places": lambda: r.convolve_im(Z, Z),
    "shift": lambda: r.shift(X, STEP),
    "a method": lambda: r.rotate_ppp(X, 0.001),
    "a handle on the function": lambda: r.get("flipxy")(Z),
    "solapply": lambda: r.solapply([X, Z], r.shift, vec=STEP)[1],
    "by name": lambda: r.lapply([X], "scalardilate", 2)[0],
    "do.call": lambda: r.do_call(r.lapply, [[X], r.reflect])[0],
    "R code": lambda: in_r("shift(P, c(1, 1))", P=X),
    "an R function": lambda: r.solapply([X], in_r("function(P) rotate(P)"))[0],
    "a Python function": lambda: r.solapply([X], lambda P: r.shift(P, STEP))[0],
    "a handle on an object": lambda: r.Window(r.shift(r.dirichlet(X), STEP)),
    "a function of place": lambda: r.as_im(r.shift(r.distfun(X), STEP), dimyx=8),
}
KEPT = {
    "density": lambda: r.solapply([X], r.density, 10, dimyx=8)[0],
    "rshift": lambda: r.rshift(r.unmark(X), rng=0),
    "a place and a displacement": lambda: r.MinkowskiSum(PLOT, BRUSH),
    "a column called shift": lambda: r.split(
        X.with_marks(X.marks.assign(a=1).astype("category")), "shift"
    )[0],
    "R code that names it": lambda: in_r("P[seq_along(shift)]", P=X, shift=[1, 2]),
    "the argument of a shift": lambda: (r.shift(tiles := r.dirichlet(X), STEP), r.Window(tiles))[1],
    "superimposed on its shift": lambda: r.superimpose(X, r.shift(X, STEP), W=PLOT),
}


def crs_of(make):
    with ignoring(ps.RWarning):
        result = make()
    return getattr(result, "window", result).crs


@pytest.mark.parametrize("case", GONE)
def test_what_has_left_its_place_has_no_crs(case):
    assert crs_of(GONE[case]) is None


@pytest.mark.parametrize("case", KEPT)
def test_what_is_in_its_place_keeps_the_crs(case):
    assert crs_of(KEPT[case]) == PLOT.crs


def test_an_object_combines_with_one_that_has_lost_its_crs():
    moved = r.solapply([X], r.shift, STEP)[0]
    both = r.superimpose(X, moved)
    assert (len(both), both.window.units, both.window.crs) == (40, PLOT.units, None)
    assert r.intersect_owin(PLOT, moved.window).area == 90 * 90
    with pytest.raises(ps.RError, match="incompatible"):
        r.superimpose(X, r.rescale(X, 1000, "km"))


@pytest.mark.parametrize(
    ("own", "space"), [("m", {"units": "metres"}), ("m", {"crs": 32616}), ("µm", {"units": "um"})]
)
def test_two_names_of_one_length_are_one_unit(own, space):
    def fitted(name, **space):
        window = ps.Window.rectangle(PLOT.xrange, PLOT.yrange, units=name)
        image = ps.Image(Z.values, Z.xrange, Z.yrange, **space)
        return r.kppm(ps.PointPattern(X.xy, window), r.formula("~ z"), data={"z": image})

    found, expected = fitted(own, **space), fitted(None)
    assert found.to_frame().equals(expected.to_frame())
    assert str(r.predict(found).units) == own
    with ignoring(), pytest.raises(ps.RError, match="incompatible"):
        fitted("km", **space)
