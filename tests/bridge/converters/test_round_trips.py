import datetime
import gc
import pickle
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pyspat as ps
from pyspat.bridge._session import session
from tests.zoo import UNIT, WINDOWS, X30, in_r

# With sf comes the package units, which claims the class of simba's unit names and fails on it.
ALL_EQUAL = """function(a, b) {
  methods <- get(".__S3MethodsTable__.", baseenv())
  if (!is.null(theirs <- methods$all.equal.units)) {
    rm("all.equal.units", envir = methods)
    on.exit(methods$all.equal.units <- theirs)
  }
  all.equal(a, b)
}"""


def back(value):
    return ps.from_r(ps.to_r(value))


def assert_r_survives(code, kind=object):
    """From R to Python, through a pickle, and back to an object that all.equal accepts."""
    with session.open():
        box = session.ri.evalr(f"list({code})")
        converted = ps.from_r(box[0])
        assert isinstance(converted, kind)
        again = session.ri.ListSexpVector([ps.to_r(pickle.loads(pickle.dumps(converted)))])
        assert list(session.ri.evalr(ALL_EQUAL)(box, again)) == [True]
    return converted


def test_every_data_set_of_spatstat_survives():
    names = ps.datasets.spatstat_names()
    handles = {name for name in names if isinstance(assert_r_survives(name), ps.RObject)}
    assert len(names) >= 70
    for name in handles:
        assert ps.datasets.spatstat(name).r_class[0] in {"lpp", "linnet", "psp", "tess"}


@pytest.mark.parametrize(
    ("code", "kind"),
    [
        ("Kest(cells)", ps.SummaryFunction),
        ("Kest(cells, ratio = TRUE)", ps.SummaryFunction),
        ("Kdot(amacrine)", ps.SummaryFunction),
        ("Ldot.inhom(amacrine)", ps.SummaryFunction),
        ("rawToChar(as.raw(183))", ps.RObject),
        ("rep(rawToChar(as.raw(183)), 40)", ps.RObject),
        ("rep(iconv('é', 'UTF-8', 'latin1'), 40)", np.ndarray),
        ("Gcross(amacrine)", ps.SummaryFunction),
        ("envelope(cells, nsim = 3, savefuns = TRUE, verbose = FALSE)", ps.PointwiseEnvelope),
        ("bw.diggle(redwood)", ps.Bandwidth),
        ("bw.ppl(redwood)", ps.Bandwidth),
        ("bw.scott(redwood)", pd.Series),
        ("density(chorley)", ps.Image),
        ("density(cells) > 40", ps.Image),
        ("cut(density(cells), 3)", ps.Image),
        ("density(cells, at = 'points')", np.ndarray),
        ("split(amacrine)", ps.NamedList),
        ("density(split(amacrine))", ps.NamedList),
        ("as.mask(letterR)", ps.Window),
        ("emptywindow(square(1))", ps.Window),
        ("timed(runifpoint(3))", ps.PointPattern),
        ("simulate(ppm(cells), 2, progress = FALSE)", ps.NamedList),
        ("density(cells)[owin(c(0.1, 0.5), c(0.2, 0.7)), drop = FALSE, tight = TRUE]", ps.Image),
        ("intersect.owin(as.mask(letterR), disc(0.5, c(3, 2)))", ps.Window),
        ("cells[0]", ps.PointPattern),
        ("amacrine[0]", ps.PointPattern),
        ("cells[1]", ps.PointPattern),
        ("finpines[c(5, 2, 2)]", ps.PointPattern),
        ("cells %mark% paste(1:42)", ps.PointPattern),
        ("cells %mark% setNames(1:42, 42:1)", ps.PointPattern),
        ("suppressWarnings(ppp(c(0.5, 2), c(0.5, 2)))", ps.PointPattern),
        (
            "hyperframe(a = 1:2, b = list(1, 'x'), c = cells, row.names = c('u', 'v'))",
            ps.Hyperframe,
        ),
        ("hyperframe(a = 1:2)", ps.Hyperframe),
        ("pyramidal[c(3, 1), ]", ps.Hyperframe),
        ("NULL", type(None)),
        ("1L", int),
        ("NA", type(pd.NA)),
        ("NA_real_", float),
        ("'é'", str),
        ("c(1 + 2i, 3i)", np.ndarray),
        ("c(NaN, NA, Inf)", np.ndarray),
        ("character()", np.ndarray),
        ("logical()", np.ndarray),
        ("as.raw(1:3)", bytes),
        ("c('a', NA)", pd.api.extensions.ExtensionArray),
        ("ordered(c('b', NA), c('b', 'a'))", pd.Categorical),
        ("as.Date(c('2020-01-01', NA))", np.ndarray),
        ("as.POSIXct('2020-06-01 12:00', tz = 'Asia/Tokyo')", pd.Timestamp),
        ("as.Date('2020-01-01')", pd.Timestamp),
        ("matrix(1:6, 2)", np.ndarray),
        ("matrix(c(TRUE, NA), 1)", np.ndarray),
        ("matrix(0, 0, 3)", np.ndarray),
        ("array(1:24 / 2, 2:4)", np.ndarray),
        ("cor(iris[1:3])", object),
        ("table(iris$Species, iris$Sepal.Length > 5)", object),
        ("intensity(amacrine)", object),
        ("iris[c(60, 3), ]", pd.DataFrame),
        ("iris[0, ]", pd.DataFrame),
        ("mtcars", pd.DataFrame),
        ("list(1, 2)", list),
        ("list()", list),
        ("list(a = 1, b = list(NULL, cells))", dict),
        ("list(a = 1, a = 2, 3)", ps.NamedList),
        ("data.frame(a = 1:2, b = I(list(1, 2:3)))", ps.RObject),
        ("addNA(factor(NA))", ps.RObject),
        ("as.Date(Inf, origin = '1970-01-01')", ps.RObject),
        ("quote(stop('evaluated'))", ps.RObject),
        ("quote(x)", ps.RObject),
        ("dirichlet(cells)", ps.RObject),
        ("runifpoint3(5)", ps.RObject),
        ("density(spiders, 100, dimyx = 16)", ps.RObject),
    ],
)
def test_r_objects_survive(code, kind):
    assert_r_survives(code, kind)


COLUMNS = {
    "int": pd.array([1, None, -3], dtype="Int64"),
    "whole": pd.array([1, 2, 3], dtype="Int64"),
    "small": np.array([1, 2, 3], dtype=np.uint8),
    "big": np.array([2**31 + 5, -(2**31), 2**53]),
    "big with gap": pd.array([2**31 + 5, None, 0], dtype="Int64"),
    "bool": pd.array([True, None, False], dtype="boolean"),
    "float": [0.1, np.nan, -np.inf],
    "single": np.array([0.1, 2, 3], dtype=np.float32),
    "nullable float": pd.array([0.1, None, 3], dtype="Float64"),
    "string": pd.array(["007", None, "NA"], dtype="string"),
    "text": ['"); stop("pasted', "Zürich 東京", ""],
    "text with gap": ["b", None, "a"],
    "object": pd.Series(["b", None, "a"], dtype=object),
    "category": pd.Categorical(["z", None, "a"], categories=["z", "m", "a"], ordered=True),
    "numbered": pd.Categorical([10, 2, 10], categories=[10, 2]),
    "cut": pd.cut([1, 5, 9], [0, 3, 10]),
    "date": [datetime.date(2020, 2, 29), None, datetime.date(1600, 1, 1)],
    "clock": pd.to_datetime(["2014-03-09 02:30:00.000001", None, "1960-01-01 00:00:00.5"]),
    "nano": pd.to_datetime(["2014-03-09 02:30", None, "2014-01-01 00:00"]).as_unit("ns"),
    "zoned": pd.date_range("2014-11-02", periods=3, freq="h", tz="America/Chicago", unit="ns"),
    "offset": pd.to_datetime(["2020-01-01 10:00-03:30"] * 3),
    "utc": pd.date_range("2020-01-01", periods=3, tz="UTC"),
    "duration": pd.to_timedelta(["90min", None, "-1s"]),
    3: [1, 2, 3],
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_single_column_of_marks_keeps_its_name_values_and_type(name):
    X = X30[[4, 2, 9]].with_marks({name: COLUMNS[name]})
    pd.testing.assert_frame_equal(back(X).marks, X.marks, check_exact=True)


@pytest.mark.parametrize(
    "index",
    [
        pd.RangeIndex(3),
        pd.Index([7, -1, 2], name="id"),
        pd.Index(["x", "y", "é"]),
        pd.Index([1, 1, 2]),
        pd.Index([2**40, 1, 2]),
        pd.DatetimeIndex(["2020-01-01 10:00", "2020-01-02 10:00", "2020-01-04 10:00"]),
        pd.MultiIndex.from_arrays([[1, 1, 2], ["a", "b", "a"]], names=["n", None]),
    ],
)
def test_a_table_of_marks_keeps_its_types_and_row_labels(index):
    X = ps.PointPattern(X30.xy[:3], UNIT, pd.DataFrame(COLUMNS).set_axis(index))
    pd.testing.assert_frame_equal(back(X).marks, X.marks, check_exact=True)
    pd.testing.assert_index_equal(back(X.with_marks(None)).index, index)


def test_r_sees_the_right_values():
    frame = pd.DataFrame(COLUMNS)
    for name in ("int", "bool", "string", "category", "date", "clock", "big with gap"):
        assert in_r("is.na(d[[name]])", d=frame, name=name).tolist() == [False, True, False]
    assert in_r("d$big[1] - 2^31", d=frame) == 5
    assert list(in_r("levels(d$category)", d=frame)) == ["z", "m", "a"]
    assert in_r("format(d$date[1])", d=frame) == "2020-02-29"
    assert in_r("format(d$clock[1], '%H:%M')", d=frame) == "02:30"
    assert in_r("format(d$offset[1], '%H:%M%z')", d=frame) == "10:00-0330"
    assert list(in_r("format(d$zoned, '%H %Z')", d=frame)) == ["00 CDT", "01 CDT", "01 CST"]
    assert in_r("nchar(d$text[2])", d=frame) == 9


def test_missing_values_from_r_take_nullable_types():
    frame = in_r("data.frame(i = c(1L, NA), l = c(TRUE, NA), s = c('a', NA), x = c(1, NA))")
    assert [str(dtype) for dtype in frame.dtypes] == ["Int64", "boolean", "string", "float64"]
    assert frame.iloc[1].isna().all()


def test_numpy_skips_the_missing_values_of_r():
    values = in_r("c(rep(c(1, NA), 50), 7, rep(c(NA, 2), 50))")
    assert np.nanmax(values) == 7
    assert in_r("sum(is.na(x) & !is.nan(x))", x=values) == 100


def test_row_labels_follow_the_rows_through_r_and_stale_hints_are_ignored():
    frame = pd.DataFrame({"n": np.array([1, 2, 3], dtype=np.uint8), "m": 0}, [10, 20, 30])
    assert in_r("d[3:2, ]", d=frame)["n"].to_dict() == {30: 3, 20: 2}
    assert in_r("d$n <- d$n * 200L; d", d=frame)["n"].tolist() == [200, 400, 600]
    dated = frame.set_axis(pd.date_range("2020-01-01", periods=3))
    assert in_r("d[3:2, ]", d=dated).index.equals(dated.index[[2, 1]])
    assert list(in_r("d <- d[3:1, ]; rownames(d) <- NULL; d", d=dated).index) == [0, 1, 2]
    X = ps.PointPattern(X30.xy[:3], UNIT, frame.set_axis(np.array([2, 1, 0], dtype=np.int32)))
    assert in_r("X[2:3]", X=X).marks["n"].to_dict() == {1: 2, 0: 3}


@given(
    st.lists(
        st.none() | st.text(st.characters(codec="utf-8", exclude_characters="\0")), max_size=40
    )
)
def test_any_text_survives(texts):
    frame = pd.DataFrame({"text": pd.array(texts, dtype="string")})
    pd.testing.assert_frame_equal(back(frame), frame)


@pytest.mark.parametrize(
    ("value", "error", "message"),
    [
        (np.array([2**53 + 1]), ValueError, "exactly"),
        (np.array(["a", "a\0b"], dtype=object), ValueError, "NUL"),
        (pd.DataFrame({"a": [1, "x"]}), TypeError, "Column 'a'.*astype"),
        (pd.Categorical([1, "1"]), ValueError, "read the same"),
        ({1, 2}, TypeError, "no counterpart"),
    ],
)
def test_what_r_cannot_hold_is_refused(value, error, message):
    with pytest.raises(error, match=message):
        ps.to_r(value)


def test_lost_nanoseconds_warn():
    with pytest.warns(ps.PyspatWarning, match="microsecond"):
        ps.to_r(pd.to_datetime(["2020-01-01 00:00:00.000000001"]))


@pytest.mark.parametrize("name", WINDOWS)
def test_python_objects_keep_their_crs(name):
    window = WINDOWS[name]._replace(crs=None)
    window = ps.Window.rectangle((-20, 20), (-20, 20), crs=32616).intersection(window)
    X = ps.simulate.uniform(5, window, rng=0)
    image = ps.Image.from_function(np.hypot, window, (5, 7), name="distance")
    table = ps.Hyperframe({"n": [1, 2], "X": [X, X[:0]], "image": image}, index=["a", "b"])
    found = back(table)
    assert (found.columns, list(found.index)) == (table.columns, ["a", "b"])
    assert found["X"]["a"].equals(X)
    assert found["X"]["b"].crs == window.crs
    assert found["image"]["b"].equals(image)
    assert found["image"]["b"].name == "distance"
    assert in_r("with(h, npoints(X))", h=table).tolist() == [5, 0]
    assert "ppp" in ps.r.capture_output(ps.r.call("print", table))[1]


def test_the_crs_follows_through_spatstat_until_the_units_change():
    X = ps.simulate.uniform(20, ps.Window.disc((440000, 4640000), 1000, crs=32616), rng=0)
    for derived in (ps.r.density(X), ps.r.rthin(X, 0.5), ps.r.as_mask(X.window)):
        assert derived.crs == X.crs
    assert (
        ps.r.rescale(X, 1000).crs is ps.r.scalardilate(X, 0.001).crs is ps.r.rotate(X).crs is None
    )
    assert ps.r.rescale(X, 1000, "km").crs is None
    assert len(ps.r.superimpose(X, ps.r.runifpoint(3, X.window))) == 23


def test_native_results_become_objects_that_spatstat_can_use(tmp_path):
    K = ps.k_function(X30, engine="native")
    again = back(K)
    assert (again.name, again.engine, again.to_frame().equals(K.to_frame())) == (
        "K",
        "native",
        True,
    )
    np.testing.assert_allclose(in_r("eval.fv(2 * K)", K=K).values, 2 * K.values)
    odd = ps.SummaryFunction([0, 1], {"50% `a` b": [1, 2]}, name="stop('x') %s")
    assert (back(odd).columns, back(odd).name) == (odd.columns, odd.name)
    bandwidth = ps.select_bandwidth(ps.datasets.spatstat("redwood"), engine="native")
    assert repr(back(bandwidth)) == repr(bandwidth)
    assert ps.r.density(X30, bandwidth).equals(ps.r.density(X30, bandwidth.sigma))
    test = ps.envelope(X30, n_simulations=19, rng=0)
    ps.r.pdf(tmp_path / "plots.pdf")
    for item in (K, bandwidth, test, ps.local_k_function(X30[:4], rmax=0.1)):
        ps.r.plot(item)
    ps.r.dev_off()
    assert (tmp_path / "plots.pdf").stat().st_size > 5000


def test_vectors_from_r_are_copies():
    with session.open():
        vector = session.ri.evalr("c(1, 2, 3)")
        values = ps.from_r(vector)
        vector[0] = 9.0
    assert values.tolist() == [1, 2, 3]


def test_reading_vectors_drops_no_reference_to_none():
    ps.r.as_list(np.arange(5.0))
    gc.collect()  # or other tests' garbage could release its references meanwhile
    before = sys.getrefcount(None)
    ps.r.as_list(np.arange(2000.0))
    assert sys.getrefcount(None) > before - 1000


def test_a_window_that_patterns_share_is_converted_once():
    found = back([X30[:1], X30[:2]])
    assert found[0].window is found[1].window
