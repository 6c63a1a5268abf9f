import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pyspat as ps
from tests.zoo import WINDOWS, X30


def colour_at(ax, x, y):
    ax.figure.canvas.draw()
    pixels = np.asarray(ax.figure.canvas.buffer_rgba())
    column, row = ax.transData.transform((x, y)).astype(int)
    return tuple(pixels[-row, column, :3])


def test_holes_are_not_filled():
    ax = WINDOWS["islands"].plot(facecolor="black")
    assert [colour_at(ax, at, at)[0] for at in (0.5, 1.5, 2.5, 4)] == [0, 255, 0, 255]


def test_an_image_is_drawn_the_right_way_up_with_its_units():
    ax = ps.Image([[0, 0, 1], [0, 0, 0]], (0, 3), (0, 2), units="km").plot(cmap="gray")
    assert [colour_at(ax, 2.5, y)[0] for y in (0.5, 1.5)] == [255, 0]
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("x (km)", "y (km)")


@pytest.mark.parametrize(
    "marks",
    [
        None,
        [np.nan, *range(29)],
        pd.array([None, *range(29)], dtype="Int64"),
        [None, "$\\bad{$", "_b"] * 10,
        [True, False] * 15,
        pd.date_range("2020-01-01", periods=30, tz="Europe/Madrid"),
    ],
)
def test_every_point_is_drawn_whatever_its_mark(marks):
    _, ax = plt.subplots()
    assert X30.with_marks(marks).plot(ax) is ax
    ax.figure.canvas.draw()
    assert (
        sum(np.ma.compress_rows(np.ma.array(c.get_offsets())).shape[0] for c in ax.collections)
        == 30
    )


def test_curves_show_their_own_numbers():
    K = ps.k_function(X30)
    np.testing.assert_array_equal(
        K.plot(centred=True).lines[-1].get_ydata(), K.values - K.theoretical
    )
    bandwidth = ps.select_bandwidth(ps.datasets.spatstat("redwood"), "diggle")
    assert bandwidth.plot().lines[-1].get_xdata()[0] == bandwidth.sigma
    assert len(ps.local_k_function(X30).plot().collections[0].get_segments()) == 30
    labels = [line.get_label() for line in ps.r.Gest(X30).plot().lines]
    assert ("km" in labels, "hazard" in labels) == (True, False)


@pytest.mark.parametrize("alternative", ["two-sided", "less"])
def test_an_envelope_marks_where_the_curve_is_outside(alternative):
    test = ps.envelope(X30, n_simulations=39, alternative=alternative, rng=0)
    ax = test.plot()
    marked = next(line for line in ax.lines if line.get_label() == "outside")
    np.testing.assert_array_equal(marked.get_xdata(), test.r[test.outside])
    assert np.isfinite(ax.get_ylim()).all()


def test_panels():
    table = X30.with_marks(["a", "b", "c"] * 10).split()
    assert [ax.get_title() for ax in table.plot(title="marks").axes] == ["a", "b", "c"]
    assert len(ps.datasets.spatstat("gorillas.extra")[:3].plot().axes) == 3
    combined = ps.envelope(X30, [ps.k_function, ps.l_function], n_simulations=19, rng=0)
    assert [ax.get_ylabel() for ax in combined.plot().axes] == ["K(r)", "L(r)"]
    with pytest.raises(ValueError, match="Select some"):
        ps.NamedList([X30] * 365).plot()
