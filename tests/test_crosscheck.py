import numpy as np
import pytest

import pyspat as ps
from tests.pairs.test_edge_weights import shapely_weights
from tests.zoo import WINDOWS, Q, star


@pytest.mark.parametrize(
    "window",
    [star(7, 200), ps.Window.polygon(Q / 2), WINDOWS["mask"]],
    ids=["star", "ties", "mask"],
)
def test_generated_windows_agree(window):
    table = ps.crosscheck(ps.simulate.thomas(0.5, 0.3, 8, window, rng=0))
    assert list(table.columns[:4]) == ["quantity", "difference", "tolerance", "agrees"]
    assert table["agrees"].all()
    assert (table["difference"] < 1e-6).all()
    assert (table[["r_seconds", "native_seconds"]] > 0).all(axis=None)


def test_where_spatstat_is_wrong_at_a_vertex_shapely_sides_with_us_and_the_table_says_why():
    X = ps.datasets.spatstat("humberside")
    pairs = ps.close_pairs(X, 150, correction="isotropic").query("distance > 0")
    theirs = ps.r.edge_Ripley(X[pairs["i"].to_numpy()], pairs[["distance"]].to_numpy()).ravel()
    disputed = pairs[np.abs(theirs / pairs["weight"] - 1) > 1e-6]
    np.testing.assert_allclose(disputed["weight"], shapely_weights(X, disputed), rtol=1e-9)
    assert len(disputed) < 10
    table = ps.crosscheck(X)
    assert table["agrees"].all()
    assert (table["note"].str.contains("rounded") == (table["difference"] > 1e-6)).all()


def test_a_real_disagreement_is_reported(monkeypatch):
    from pyspat._neighbours import _sums

    right = _sums.ripley_k
    monkeypatch.setattr(_sums, "ripley_k", lambda *a, **k: right(*a, **k) * 1.001)
    with pytest.warns(ps.PyspatWarning, match="disagree on: .*K, isotropic"):
        table = ps.crosscheck(ps.datasets.spatstat("cells")).set_index("quantity")
    assert table.loc["K, none", "difference"] == pytest.approx(0.001)
    assert table.loc["bandwidth, scott", "agrees"]
