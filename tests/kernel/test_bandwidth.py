import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.spatial.distance import cdist

import pyspat as ps
from tests.zoo import UNIT, WINDOWS, X30, ignoring

ENGINES = ("r", "native")


def spatstats(X, method, **options):
    name = {"diggle": "bw.diggle", "cvl": "bw.CvL", "ppl": "bw.ppl"}[method]
    return ps.r[name](X, warn=False, **options, **({"shortcut": False} if method == "ppl" else {}))


@pytest.mark.parametrize("name", ["rectangle", "star", "islands", "mask"])
@pytest.mark.parametrize("method", ["diggle", "cvl", "ppl"])
def test_both_engines_choose_what_spatstat_chooses(name, method):
    window = WINDOWS[name]
    X = ps.simulate.thomas(12 / window.area, 0.2, 8, window, rng=3)
    with ignoring():
        theirs = spatstats(X, method)
        for engine in ENGINES:
            ours = ps.select_bandwidth(X, method, engine=engine)
            assert (ours.engine, ours.at_limit) == (engine, theirs.at_limit)
            np.testing.assert_allclose(ours.candidates, theirs.candidates, rtol=1e-9)
            assert ours.sigma == pytest.approx(theirs.sigma, rel=1e-9)
            # Below the pixel size, spatstat's likelihood is made of the FFT's noise.
            sound = theirs.candidates > (max(window._sides) / 40 if method == "ppl" else 0)
            np.testing.assert_allclose(ours.criterion[sound], theirs.criterion[sound], rtol=1e-6)


@pytest.mark.parametrize("count", [999, 1000, 3000])
def test_diggles_default_correction_changes_where_spatstats_does(count):
    X = ps.simulate.thomas(100, 0.02, 50, UNIT, rng=count)[:count]
    ours = ps.select_bandwidth(X, "diggle", engine="native")
    np.testing.assert_allclose(ours.criterion, spatstats(X, "diggle").criterion, rtol=1e-6)


@pytest.mark.parametrize("engine", ENGINES)
def test_scott(engine):
    assert ps.select_bandwidth(X30, "scott", engine=engine).sigma == pytest.approx(
        list(ps.r.bw_scott(X30))
    )
    one = ps.select_bandwidth(X30, "scott", isotropic=True, engine=engine)
    assert float(one) == pytest.approx(ps.r.bw_scott_iso(X30).iloc[0])
    assert not one.at_limit


@pytest.mark.parametrize("engine", ENGINES)
def test_coincident_points_collapse_diggles_bandwidth_with_a_warning(engine):
    with ignoring():
        assert ps.select_bandwidth(X30, "diggle", engine=engine).sigma == pytest.approx(
            0.0624, abs=5e-5
        )
    with pytest.warns(ps.PyspatWarning, match="10 of 40 points coincide.*collapse Diggle"):
        collapsed = ps.select_bandwidth(X30[[*range(30), *range(10)]], "diggle", engine=engine)
    assert collapsed.sigma == pytest.approx(0.00024, abs=5e-6)
    assert collapsed.at_limit


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize("method", ["diggle", "cvl", "ppl"])
def test_the_search_limit_does_not_pass_for_an_optimum(engine, method):
    grid = ps.PointPattern((np.mgrid[:5, :5].reshape(2, -1).T + 0.5) / 5, UNIT)
    with pytest.warns(ps.PyspatWarning, match="search limit"):
        assert ps.select_bandwidth(grid, method, engine=engine).at_limit


@pytest.mark.parametrize("engine", ENGINES)
def test_the_search_can_be_set(engine):
    X = ps.datasets.spatstat("redwood")
    ours = ps.select_bandwidth(
        X, "cvl", sigma_min=0.05, sigma_max=0.2, n_candidates=40, engine=engine
    )
    assert ours.sigma == pytest.approx(spatstats(X, "cvl", srange=[0.05, 0.2], ns=40).sigma)
    ours = ps.select_bandwidth(
        X, "diggle", sigma_max=0.04, n_candidates=50, correction="border", engine=engine
    )
    assert ours.sigma == pytest.approx(
        spatstats(X, "diggle", hmax=0.04, nr=100, correction="border").sigma
    )


def test_bad_requests():
    with pytest.raises(ValueError, match="at least 2 points, but the pattern has 1"):
        ps.select_bandwidth(X30[:1])
    with pytest.raises(ValueError, match="All 2 points coincide"):
        ps.select_bandwidth(X30[[0, 0]])
    with pytest.raises(TypeError, match="sigma_min does not apply to 'diggle'"):
        ps.select_bandwidth(X30, "diggle", sigma_min=0.1)
    with pytest.raises(ValueError, match="Did you mean 'diggle'"):
        ps.select_bandwidth(X30, "digle")
    metres = ps.PointPattern(X30.xy, ps.Window.rectangle((0, 1), (0, 1), units="m"))
    with pytest.raises(ValueError, match="bandwidth is in m but the pattern in metres"):
        ps.kernel_intensity(ps.datasets.spatstat("longleaf"), ps.select_bandwidth(metres, "scott"))


@pytest.mark.parametrize("engine", ENGINES)
def test_refining_cvl_gives_the_root(engine):
    X = ps.datasets.spatstat("redwoodfull")
    squared = cdist(X.xy, X.xy, "sqeuclidean")

    def excess(sigma):
        return np.sum(2 * np.pi * sigma**2 / np.exp(-squared / (2 * sigma**2)).sum(axis=1)) - 1

    found = ps.select_bandwidth(X, "cvl", refine=True, engine=engine)
    assert found.sigma == pytest.approx(brentq(excess, 0.01, 0.5), rel=1e-4)
    assert (np.diff(found.candidates) > 0).all()


@pytest.mark.parametrize("method", ["ppl", "diggle"])
def test_refining_beats_the_grid_and_is_the_same_on_both_engines(method):
    X = ps.datasets.spatstat("redwoodfull")
    coarse = ps.select_bandwidth(X, method, engine="native")
    theirs, ours = (ps.select_bandwidth(X, method, refine=True, engine=e) for e in ENGINES)
    assert ours.sigma == pytest.approx(theirs.sigma, rel=1e-4)
    sign = -1 if method == "ppl" else 1
    assert np.nanmin(sign * ours.criterion) < np.nanmin(sign * coarse.criterion)
    assert not ours.at_limit


def test_refining_keeps_a_limit_and_a_formula():
    with pytest.warns(ps.PyspatWarning, match="search limit"):
        assert ps.select_bandwidth(X30, sigma_max=0.05, sigma_min=0.01, refine=True).at_limit
    scott = [ps.select_bandwidth(X30, "scott", refine=refine).sigma for refine in (True, False)]
    assert scott[0] == scott[1]
