"""The cures that the messages of kernel/, pairs/ and marks/ offer, followed."""

from functools import partial

import numpy as np
import pandas as pd
import pytest

import pyspat as ps
from tests.awkward import AWKWARD, CORNERS
from tests.zoo import UNIT, WINDOWS, X30

TYPED = X30.with_marks({"kind": ["a", "b"] * 15})
GAPPY = X30.with_marks({"kind": [None] + ["a", "b"] * 14 + ["a"]})
MASKED = ps.simulate.uniform(30, WINDOWS["mask"], rng=0)
ISOLATED = ps.PointPattern(np.vstack([X30.xy / 50, (0.9, 0.9)]), UNIT, np.arange(31.0))
LINE = ps.PointPattern(np.column_stack([X30.xy[:, 0] ** 3, np.full(30, 0.5)]), UNIT)
TIMED = X30.with_marks({"t": pd.date_range("2020-01-01", periods=30)})
BOTH = {"types": ("a", "b")}
k, marked = ps.k_function, partial(ps.marks.global_k, intensity=None)


def narrow():
    return ps.select_bandwidth(ISOLATED[:30], "scott", engine="native")


def days():
    times = TIMED.marks["t"]
    return TIMED.with_marks({"t": (times - times.min()) / pd.Timedelta("1D")})


def outlined():
    return ps.PointPattern(MASKED.xy, ps.Window.from_geometry(MASKED.window.geometry))


# The words of the cure, the call that fails, and the call that follows the cure.
CURES = [
    ("pass rmax=0.2", lambda: k(X30, 0.2), lambda: k(X30, rmax=0.2)),
    ("Pass types=", lambda: k(TYPED, mark="kind"), lambda: k(TYPED, mark="kind", **BOTH)),
    (
        "Pass types= too",
        lambda: k(TYPED, intensity={"a": 15, "b": 15}),
        lambda: k(TYPED, intensity={"a": 15, "b": 15}, **BOTH),
    ),
    (
        "such as 'cvl'",
        lambda: k(TYPED, intensity=15, **BOTH),
        lambda: k(TYPED, intensity="cvl", **BOTH),
    ),
    ("notna", lambda: k(GAPPY, **BOTH), lambda: k(GAPPY[GAPPY.marks["kind"].notna()], **BOTH)),
    ("notna", lambda: marked(GAPPY), lambda: marked(GAPPY[GAPPY.marks["kind"].notna()])),
    (
        "Window.from_geometry",
        lambda: k(MASKED, correction="isotropic"),
        lambda: k(outlined(), correction="isotropic"),
    ),
    (
        r"intensity=ps.kernel_intensity\(X, sigma, at='points'\)",
        lambda: k(ISOLATED, intensity=narrow()),
        lambda: k(ISOLATED, intensity=ps.kernel_intensity(ISOLATED, 0.5, at="points")),
    ),
    (
        "leave_one_out=False",
        lambda: marked(ISOLATED, intensity=narrow()),
        lambda: marked(ISOLATED, intensity=narrow(), leave_one_out=False),
    ),
    (
        "engine='native'",
        lambda: ps.local_k_function(X30, correction="border", engine="r"),
        lambda: ps.local_k_function(X30, [0.001], correction="border", engine="native"),
    ),
    (
        "'translation' or 'border'",
        lambda: marked(TYPED, order=3, correction="isotropic"),
        lambda: marked(TYPED, order=3, correction="border"),
    ),
    (
        "or use 'equal'",
        lambda: marked(TYPED, test_function="product"),
        lambda: marked(TYPED, test_function="equal"),
    ),
    ("pd.Timedelta", lambda: marked(TIMED), lambda: marked(days())),
    (
        "astype",
        lambda: marked(TYPED, mark_sets=(np.arange(30) % 2, None)),
        lambda: marked(TYPED, mark_sets=((np.arange(30) % 2).astype(bool), None)),
    ),
    (
        r"Sector\(-15, 15\)",
        lambda: ps.marks.Sector(345, 15),
        lambda: marked(TYPED, displacements=ps.marks.Sector(-15, 15)),
    ),
    (
        "method='cvl'",
        lambda: ps.select_bandwidth(LINE, "scott"),
        lambda: ps.kernel_intensity(LINE, ps.select_bandwidth(LINE, method="cvl")),
    ),
]


@pytest.mark.parametrize(("words", "fails", "cured"), CURES, ids=[cure[0] for cure in CURES])
def test_the_cure_of_an_error_works(words, fails, cured):
    with pytest.raises((ValueError, TypeError), match=words):
        fails()
    assert np.isfinite(cured().values).all()


def test_a_gibbs_models_predicted_intensity_is_accepted():
    fit = ps.r.ppm(X30, ps.r.formula("~ 1"), ps.r.Strauss(0.15))
    with pytest.raises(ps.RError, match=r"ps.r.predict\(model, type='intensity'\)"):
        k(X30, intensity=fit)
    assert np.isfinite(k(X30, intensity=ps.r.predict(fit, type="intensity")).values).all()


@pytest.mark.parametrize("method", ["cvl", "ppl", "diggle"])
def test_widening_a_search_finds_the_optimum(method):
    X = ps.datasets.spatstat("redwoodfull")
    if method == "ppl":
        with pytest.raises(ValueError, match="Raise sigma_max"):
            ps.select_bandwidth(X, method, sigma_min=1e-5, sigma_max=1e-4, engine="native")
    with pytest.warns(ps.PyspatWarning, match="Widen it with sigma_max="):
        ps.select_bandwidth(X, method, sigma_max=0.01, n_candidates=5, engine="native")
    assert not ps.select_bandwidth(X, method, sigma_max=0.15, engine="native").at_limit


def test_widening_is_not_advised_where_k_ends():
    X = ps.PointPattern(CORNERS + 10, AWKWARD["plots"])  # no close pair: the wider, the better
    with pytest.warns(ps.PyspatWarning, match="Plot it, and try another rule"):
        ps.select_bandwidth(X, "diggle", sigma_max=50, engine="native")


def test_removing_duplicates_restores_diggles_bandwidth():
    X = ps.datasets.spatstat("redwoodfull")
    doubled = X[[*range(len(X)), *range(40)]]
    with pytest.warns(ps.PyspatWarning, match="remove the duplicates"):
        ps.select_bandwidth(doubled, "diggle", engine="native")
    distinct = doubled[np.unique(doubled.xy, axis=0, return_index=True)[1]]
    assert not ps.select_bandwidth(distinct, "diggle", engine="native").at_limit
