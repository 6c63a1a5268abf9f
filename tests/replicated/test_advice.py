"""Each cure that a message offers works when it is followed."""

import re

import numpy as np
import pandas as pd
import pytest
import shapely
from sklearn.model_selection import KFold

import pyspat as ps
from pyspat.replicated import (
    AdditiveComponents,
    BSplineBasis,
    KernelComponents,
    RadialBasis,
    TensorSplineBasis,
)

RNG = np.random.default_rng(0)
TIMES = [RNG.beta(a, 6 - a, RNG.poisson(10 * a)) for a in RNG.uniform(1, 5, 15)]
TABLE = pd.DataFrame({"day": np.repeat(range(15), list(map(len, TIMES))), "t": np.hstack(TIMES)})
PAIRS = RNG.random((12, 2))
SQUARE, HALF = ps.Window.rectangle((0, 1), (0, 1)), ps.Window.rectangle((0, 0.5), (0, 1))
PATTERNS = [ps.PointPattern(RNG.random((n, 2)), SQUARE) for n in range(10, 90, 10)]
UNEVEN = [PATTERNS[0][HALF], *PATTERNS[1:]]
POOLED = ps.PointPattern(
    RNG.random((60, 2)), SQUARE, marks={"day": np.repeat([1, 2, 3], [5, 15, 40])}
)


def additive(data, n_components=1, **options):
    options = {"smoothing": "rule", "rng": 0} | options
    return AdditiveComponents(n_components, **options).fit(data).scores_


def kernel(data):
    return KernelComponents(1, domain=(0, 1)).fit(data).scores_


@pytest.mark.parametrize(
    ("words", "wrong", "cured"),
    [
        (r"list\(array\)", lambda: kernel(PAIRS), lambda: kernel(list(PAIRS))),
        (r"table.groupby", lambda: kernel(TABLE), lambda: kernel(TABLE.groupby("day")["t"])),
        (r"\.split", lambda: additive(POOLED), lambda: additive(POOLED.split("day"))),
        (
            r"pattern\[window\]",
            lambda: additive(UNEVEN, domain=HALF),
            lambda: additive([X[HALF] for X in UNEVEN], domain=HALF),
        ),
        (
            "domain=window",
            lambda: additive([X.xy for X in PATTERNS]),
            lambda: additive([X.xy for X in PATTERNS], domain=SQUARE),
        ),
        (
            "Window.from_geometry",
            lambda: additive(PATTERNS, domain=shapely.box(0, 0, 1, 1)),
            lambda: additive(
                [X.xy for X in PATTERNS], domain=ps.Window.from_geometry(shapely.box(0, 0, 1, 1))
            ),
        ),
        (
            "Leave domain out",
            lambda: additive(TIMES, domain=(0, 2), basis=BSplineBasis((0, 1))),
            lambda: additive(TIMES, basis=BSplineBasis((0, 1))),
        ),
        (
            "covers all that was observed",
            lambda: additive(TIMES, domain=(0, 0.5)),
            lambda: additive(TIMES, domain=(0, 1)),
        ),
        (
            "number of folds",
            lambda: additive(TIMES, domain=(0, 1), cv="loo"),
            lambda: additive(TIMES, [1], domain=(0, 1), cv=KFold(3)),
        ),
        (
            "use TensorSplineBasis",
            lambda: BSplineBasis(SQUARE),
            lambda: TensorSplineBasis(SQUARE).integrals,
        ),
        (
            r"np.unique\(centres, axis=0\)",
            lambda: RadialBasis((0, 1), centres=[0, 0, 1]),
            lambda: RadialBasis((0, 1), centres=np.unique([0, 0, 1], axis=0)).integrals,
        ),
        (
            r"window.contains\(t\)",
            lambda: TensorSplineBasis(HALF)(PAIRS),
            lambda: TensorSplineBasis(HALF)(PAIRS[HALF.contains(PAIRS)]),
        ),
    ],
)
def test_the_cure_works(words, wrong, cured):
    with pytest.raises((TypeError, ValueError), match=words):
        wrong()
    assert np.isfinite(cured()).all()


def test_the_advised_grid_is_fine_enough():
    model = KernelComponents(1, domain=(0, 1), bandwidths=(0.003, 0.1))
    with pytest.warns(ps.PyspatWarning, match="n_grid=") as caught:
        model.fit(TIMES)
    advised = int(re.search(r"n_grid=(\d+)", str(caught[0].message))[1])
    assert model.set_params(n_grid=advised).fit(TIMES).scores_.shape == (15, 1)


def test_a_model_of_times_offers_curves_in_place_of_images():
    model = AdditiveComponents(1, domain=(0, 1), smoothing="rule", rng=0).fit(TIMES)
    with pytest.raises(TypeError, match=r"to_hyperframe\(\)"):
        model.mean_image()
    assert len(model.to_hyperframe()["intensity"]) == 15
    with pytest.raises(TypeError, match=r"write \[times\]"):
        model.transform(TIMES[0])
    assert model.transform([TIMES[0]]) == pytest.approx(model.scores_[:1])
