"""No name in a user's data or formula stands in for an argument: plain R is the oracle."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pyspat as ps
from tests.zoo import UNIT, X30, ignoring

r = ps.r
LEFT = ps.Window.rectangle((0, 0.6), (0, 1))
LABELS = [stem + end for stem in ("value", "X") for end in ("", "1", "2", "3", "4", "5", "34")]
AWKWARD = [*LABELS, "data", "subset", "weights", "f", "formula", "object", "lm", "ppm", "self"]


def plain(code, **variables):
    """Run code at R's top level, with variables whose names no test gives to a column."""
    names = np.array([f"my_{name}" for name in variables], dtype=str)
    r.list2env(dict(zip(names, variables.values(), strict=True)), r.globalenv())
    try:
        return r.eval(r.parse(text=code), r.globalenv())
    finally:
        r.rm(list=names, envir=r.globalenv())


def same(ours, theirs):
    np.testing.assert_allclose(np.asarray(ours, float), np.asarray(theirs, float), rtol=1e-9)


def draw_names(rng):
    """The first, which goes into the formula, is a label that we would otherwise bind."""
    first = str(rng.choice(["value", "X", "value3", "value4"]))
    return [first, *(str(name) for name in rng.permutation(AWKWARD)[:16] if name != first)]


def surfaces(names, rng):
    return {
        name: ps.Image(rng.random((4, 4)), xrange=(0, 1), yrange=(0, 1), units=UNIT.units)
        for name in names
    }


@pytest.mark.parametrize("seed", range(4))
def test_tables_with_awkward_columns_give_what_plain_r_gives(seed):
    rng = np.random.default_rng(seed)
    names = draw_names(rng)
    table, later = (
        pd.DataFrame(rng.random((30, len(columns) + 1)), columns=["out", *columns])
        for columns in (names, AWKWARD)
    )
    w, keep = rng.random(30), rng.random(30) < 0.7
    text = f"out ~ {names[0]} + {names[1]}"
    given = {"table": table, "later": later, "w": w, "keep": keep}
    for name in ("lm", "glm"):
        fit = r[name](r.formula(text), data=table, weights=w, subset=keep)
        code = f"{name}({text}, data = my_table, weights = my_w, subset = my_keep)"
        for ours, theirs in [
            (r.coef(fit), f"coef({code})"),
            (r.predict(fit, later), f"predict({code}, my_later)"),
            (r.coef(r.update(fit, data=later)), f"coef(update({code}, data = my_later))"),
            (r.coef(r.update(fit, weights=1 - w)), f"coef(update({code}, weights = 1 - my_w))"),
            (r.coef(r.step(fit, trace=0)), f"coef(step({code}, trace = 0))"),
        ]:
            same(ours, plain(theirs, **given))
    same(r.subset(table, keep), table[keep])
    same(r["with"](table, w), w)
    same(r["with"](ps.Hyperframe(table), 1 + w)[0], 1 + w)
    same(r.transform(table, extra=w)["extra"], w)
    same(r.subset(X30.with_marks(table), keep).xy, X30.xy[keep])


@pytest.mark.parametrize("seed", range(2))
def test_point_process_models_with_awkward_covariates_give_what_plain_r_gives(seed):
    rng = np.random.default_rng(seed)
    names = draw_names(rng)
    data, later = surfaces(names, rng), surfaces(AWKWARD, rng)
    X, Y = (ps.simulate.thomas(10, 0.04, 6, UNIT, rng=rng) for _ in range(2))
    trend, given = f"~ {names[0]}", {"X": X, "Y": Y, "data": data, "later": later, "W": LEFT}
    fit = r.ppm(X, r.formula(trend), subset=LEFT, data=data, nd=12)
    code = f"ppm(my_X, {trend}, subset = my_W, data = my_data, nd = 12)"
    cluster = r.kppm(X, r.formula(trend), data=data, nd=12)
    cluster_code = f"kppm(my_X, {trend}, data = my_data, nd = 12)"
    for ours, theirs in [
        (fit, code),
        (r.ppm(r.formula(f"P {trend}", P=X), subset=LEFT, data=data, nd=12), code),
        (r.update(fit, Y), f"update({code}, my_Y)"),
        (r.update(fit, data=later), f"update({code}, data = my_later)"),
        (
            r.update(r.update(cluster, Y), data=later),
            f"update({cluster_code}, my_Y, data = my_later)",
        ),
    ]:
        same(r.coef(ours), plain(f"coef({theirs})", **given))


def test_replicated_and_logistic_models_with_awkward_covariates():
    rng = np.random.default_rng(0)
    table = ps.Hyperframe({"P": [X30, X30[:20], X30[:9]]} | {n: rng.random(3) for n in AWKWARD})
    fit = r.mppm(r.formula("P ~ value"), table, nd=8)
    same(r.coef(fit), plain("coef(mppm(P ~ value, my_table, nd = 8))", table=table))
    fit = r.update(fit, r.formula("P ~ value2"))
    same(r.coef(fit), plain("coef(mppm(P ~ value2, my_table, nd = 8))", table=table))
    data = surfaces(LABELS, rng) | {"P": X30}
    fit = r.update(r.slrm(r.formula("P ~ value"), data=data), r.formula("P ~ value2"))
    same(r.coef(fit), plain("coef(slrm(P ~ value2, data = my_data))", data=data))


def test_a_covariate_called_value_leaves_the_subset_alone():
    trees, slope = ps.datasets.spatstat("bei"), ps.datasets.spatstat("bei.extra")["grad"]
    west = ps.Window.rectangle((0, 500), (0, 500))
    fit = r.ppm(trees, r.formula("~value"), subset=west, data={"value": slope})
    assert r.coef(fit)["value"] == pytest.approx(2.403, abs=5e-4)


def test_a_model_is_updated_with_a_pattern_in_another_window_and_stays_usable():
    cells, redwood = map(ps.datasets.spatstat, ("cells", "redwood"))
    first = r.ppm(cells, r.formula("~x"))
    fit = pickle.loads(pickle.dumps(r.update(first, redwood)))
    np.testing.assert_allclose(r.coef(fit), [3.9746, 0.2977], atol=5e-5)
    same(r.coef(r.update(fit, r.Strauss(0.05))), plain("coef(ppm(redwood, ~x, Strauss(0.05)))"))
    same(r.drop1(fit)["AIC"], plain("drop1(ppm(redwood, ~x))$AIC"))
    same(r.coef(r.step(fit, trace=0)), [np.log(62)])
    assert r.envelope(fit, nsim=3, verbose=False, rng=0)["obs"][-1] == r.Kest(redwood).values[-1]
    assert r.simulate(fit, drop=True, rng=0).window.yrange == redwood.window.yrange
    same(r.coef(r.update(first)), r.coef(first))


def test_each_model_of_a_list_keeps_its_own_data():
    tables = [pd.DataFrame({"x": [1, 2, 4], "y": [1, 2, top]}) for top in (3, 6)]
    lines = [r.lm(r.formula("y ~ x"), table) for table in tables]
    means = r.sapply(r.lapply(lines, r.update, r.formula("y ~ 1")), r.coef)
    same(means, [2, 3])


def test_a_variable_that_was_never_given_is_missed_as_in_r():
    table = {"x": [1, 2, 4, 5, 7], "y": [1, 2, 6, 3, 3]}
    w = np.arange(1.0, 6)
    with pytest.raises(ps.RError, match="'value3' not found"):
        r.lm(r.formula("y ~ value3"), table, weights=w)
    with pytest.raises(ps.RError, match="'value3' not found"):
        r.update(r.lm(r.formula("y ~ x"), table, weights=w), r.formula("y ~ value3"))


def test_a_formula_given_as_text_finds_the_other_arguments():
    table = {"value": [1, 2, 4, 5, 7], "y": [1, 2, 6, 3, 3]}
    w = np.arange(1.0, 6)
    slope, intercept = np.polyfit(table["value"], table["y"], 1, w=np.sqrt(w))
    same(r.coef(r.lm("y ~ value", table, weights=w)), [intercept, slope])


def test_a_handle_on_a_function_does_not_hide_a_variable():
    fit = r.get("lm")(r.formula("y ~ f", y=[2, 4, 6], f=[1, 2, 3]))
    assert r.coef(fit)["f"] == pytest.approx(2)


def test_columns_may_have_the_names_of_our_own_parameters():
    columns = {"self": [1, 2], "rng": [3, 4], "bandwidth": [5, 6], "intensity": [7, 8]}
    for make in (r.data_frame, r.hyperframe):
        table = make(**columns)
        assert {name: list(table[name]) for name in table.columns} == columns


def test_labels_stay_readable():
    fit = r.lm(r.formula("y ~ x"), {"x": [1, 2, 3], "y": [1, 2, 6]})
    assert "lm(formula = y ~ x, data = value)" in repr(fit)
    with ignoring():
        assert r.quadrat_test(X30, 2)["data.name"] == "X"
