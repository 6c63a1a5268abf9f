"""The statistics and p-values of `groups.compare`, against scipy, brute force and GET."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pyspat as ps
from pyspat.core._parallel import spawn_streams
from pyspat.groups import compare
from pyspat.groups.comparison._model import draw_keys
from pyspat.groups.comparison._permutation import false_discovery, step_down


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def grouped(*sizes):
    return pd.DataFrame({"g": np.repeat(list("abcd"[: len(sizes)]), sizes)})


def orders(count, n_simulations, rng):
    """The permutations that `compare` uses for rows that are in order of the variable."""
    return draw_keys(count, n_simulations, spawn_streams(rng, 2)[1]).argsort(axis=1)


def erl_pvalue(curves):
    """Of the first row, where large is extreme."""
    keys = [sorted(row) for row in stats.rankdata(-curves.round(9), axis=0).tolist()]
    return np.mean([key <= keys[0] for key in keys])


def test_groups_are_compared_by_welchs_t_and_ranked_as_brute_force_does():
    table, y = grouped(4, 7, 5), noise(16, 6) * np.linspace(1, 3, 16)[:, None]
    y[:4] += 1.2
    test = compare(table, "g", curves=y, n_simulations=99, rng=3).tests[0]
    parts = np.split(y[orders(16, 99, 3)], [4, 11], axis=1)
    among = itertools.combinations(parts, 2)
    t = np.stack([stats.ttest_ind(b, a, axis=1, equal_var=False)[0] for a, b in among], axis=1)
    assert test.contrasts == ("b - a", "c - a", "c - b")
    np.testing.assert_allclose(test.observed, t[0], rtol=1e-6)
    np.testing.assert_allclose(test.estimates[0], y[4:11].mean(0) - y[:4].mean(0))
    sizes = np.abs(t).reshape(100, -1)
    assert test.pvalue == erl_pvalue(sizes)
    band = ps.global_envelope_test(sizes[0], sizes[1:], alternative="greater", engine="native")
    np.testing.assert_allclose(test.upper.ravel(), band.upper, rtol=1e-6)


@pytest.mark.parametrize("numeric", [False, True])
def test_covariates_follow_freedman_and_lane(numeric):
    x = np.sort(noise(14, seed=1)) if numeric else np.repeat([0.0, 1.0], [6, 8])
    table = pd.DataFrame({"x": x, "age": x + noise(14, seed=2), "sex": list("fm") * 7})
    y = noise(14, 5) + table[["age"]].to_numpy() + 0.8 * x[:, None]
    reduced = np.column_stack([np.ones(14), table["age"], table["sex"] == "m"])
    full, fitted = np.column_stack([reduced, x]), reduced @ np.linalg.lstsq(reduced, y)[0]
    inverse, t = np.linalg.pinv(full), []
    for order in orders(14, 99, 0):
        moved = fitted + (y - fitted)[order]
        squares = (moved - full @ inverse @ moved) ** 2 / (1 - np.diag(full @ inverse))[:, None]
        t.append(inverse[-1] @ moved / np.sqrt(inverse[-1] ** 2 @ squares))
    for covariates in (["age", "sex"], "~ I(2 * age) + sex"):
        test = compare(table, "x", covariates=covariates, curves=y, n_simulations=99, rng=0)
        np.testing.assert_allclose(test.tests[0].observed[0], t[0], rtol=1e-6)
        assert test.pvalue == erl_pvalue(np.abs(t))


def test_a_paired_design_gives_the_paired_t_and_the_exact_sign_flip_pvalue():
    table = pd.DataFrame({"patient": np.repeat(range(7), 2), "when": ["early", "late"] * 7})
    y = noise(14) + 50 * noise(7, seed=1).repeat(2) + [0, 0.9] * 7
    test = compare(table, "when", unit="patient", curves=y, n_simulations=9999, rng=0)
    exact = stats.permutation_test((y[1::2] - y[::2],), np.mean, permutation_type="samples").pvalue
    assert test.paired
    assert test.tests[0].observed[0, 0] == pytest.approx(stats.ttest_rel(y[1::2], y[::2])[0])
    assert test.pvalue == pytest.approx(exact, abs=4 * np.sqrt(exact * (1 - exact) / 9999))
    assert test.tests[0].smallest_pvalue == 2 / 2**7


def test_images_are_averaged_in_their_units_whatever_their_order():
    table, y = grouped(10, 12).assign(patient=np.arange(22) // 2), noise(22, 4)
    mixed = np.random.default_rng(0).permutation(22)
    nested = compare(table.iloc[mixed], "g", unit="patient", curves=y[mixed], rng=0)
    flat = compare(grouped(5, 6), "g", curves=y.reshape(11, 2, 4).mean(axis=1), rng=0)
    assert nested.pvalue == flat.pvalue
    np.testing.assert_allclose(nested.tests[0].observed, flat.tests[0].observed, rtol=1e-6)


@pytest.mark.parametrize("scale", [1e-12, 1.0, 1e12])
def test_four_against_four_stop_at_one_in_35(scale):
    y = (noise(8, 9) + np.repeat([0, 40], 4)[:, None] + 1000) * scale
    y[:, 0] = 0.1 * scale
    test = compare(grouped(4, 4), "g", curves=y, n_simulations=1999, rng=0).tests[0]
    chosen = np.sort(orders(8, 1999, 0)[:, :4], axis=1)
    alike = (chosen == [0, 1, 2, 3]).all(axis=1) | (chosen == [4, 5, 6, 7]).all(axis=1)
    assert test.smallest_pvalue == 1 / 35
    assert test.pvalue == max(alike.mean(), 1 / 35)
    assert test.observed[0, 0] == 0
    assert test.outside[0, 1:].all()


@pytest.mark.parametrize("rng", range(5))
def test_repeated_arrangements_do_not_hide_a_difference_that_holds_at_most_r(rng):
    y = noise(8, 51, seed=rng)
    y[:4, :35] += 20
    test = compare(grouped(4, 4), "g", curves=y, rng=rng)
    groups = np.sort(orders(8, 999, rng)[:, :4], axis=1)
    alike = (groups == [0, 1, 2, 3]).all(axis=1) | (groups == [4, 5, 6, 7]).all(axis=1)
    assert test.pvalue == max(alike.mean(), 1 / 35)


def test_the_table_does_not_name_a_place_where_all_permutations_tie():
    y = noise(12, 5)
    y[1:, 0] = 0
    test = compare(grouped(6, 6), "g", curves=y, r=np.arange(5), rng=0)
    assert not test.rejected
    assert test.to_frame()["r"].item() == np.abs(test.tests[0].observed).argmax() != 0


def test_the_adjustments_follow_their_definitions():
    scores = np.random.default_rng(0).integers(0, 400, (6, 50))
    scores[:3, 0] = 3, 20, 20
    own = scores[:, 0]
    shares = np.array([(scores[own >= s].min(axis=0) <= s).mean() for s in own])
    np.testing.assert_allclose(step_down(scores), [shares[own <= s].max() for s in own])
    rates = np.array([(scores <= s).sum() / 50 / (own <= s).sum() for s in own])
    np.testing.assert_allclose(false_discovery(scores), [rates[own >= s].min() for s in own])


def test_one_clear_pair_among_a_hundred_is_found_with_999_permutations():
    y = noise(100, 24, 4)
    y[37, :12] += 5
    curves = dict(zip(itertools.product(range(10), repeat=2), y, strict=True))
    test = compare(grouped(12, 12), "g", curves=curves, rng=0)
    table = test.to_frame()
    assert test.pvalue == test[3, 7].pvalue_fwer == test[3, 7].pvalue_fdr == 0.001
    assert (table["pvalue_fwer"] <= 0.05).sum() == 1
    assert (table["pvalue"] <= table[["pvalue_fwer", "pvalue_fdr"]].min(axis=1)).all()


def test_copies_of_one_pair_cost_nothing():
    y = noise(12, 4) + np.repeat([0, 1.5], 6)[:, None]
    alone = compare(grouped(6, 6), "g", curves=y, rng=0)
    copies = compare(grouped(6, 6), "g", curves={(0, k): y for k in range(5)}, rng=0)
    assert copies.pvalue == alone.pvalue == copies[0, 3].pvalue_fdr


GET_TESTS = """function(y, x, z, how, nsim) {
    set.seed(1)
    curves <- GET::create_curve_set(list(r = seq_len(ncol(y)), obs = t(y)))
    found <- switch(how,
        fanova = GET::graph.fanova(nsim, curves, factor(x), contrasts = TRUE),
        welch = GET::frank.fanova(nsim, curves, factor(x), variances = "unequal"),
        flm = GET::graph.flm(nsim, Y ~ z + x, Y ~ z, list(Y = curves), data.frame(x = x, z = z)))
    parts <- if (is.data.frame(found)) list(found) else found
    c(attr(found, "p"), unlist(lapply(parts, function(part) part$obs), use.names = FALSE))
}"""
GET_DRAWS = "function(n, nsim) { set.seed(1); replicate(nsim, sample(n)) }"


@pytest.mark.parametrize(
    ("how", "sizes"), [("fanova", (9, 11)), ("fanova", (6, 7, 7)), ("welch", (8, 12)), ("flm", ())]
)
def test_it_agrees_with_get_on_its_permutations(get_package, monkeypatch, how, sizes):
    x = np.repeat(np.arange(len(sizes)), sizes) * 1.0 if sizes else np.sort(noise(20, seed=1))
    z, count = x + noise(20, seed=2), 499
    y = noise(20, 8).cumsum(axis=1) + 0.9 * x[:, None]
    pvalue, *observed = ps.r.eval(ps.r.parse(text=GET_TESTS))(y, x, z, how, count)
    drawn = np.asarray(ps.r.eval(ps.r.parse(text=GET_DRAWS))(20, count)).T - 1
    # GET deals out the labels of groups, but moves the residuals of a linear model.
    moved = np.vstack([np.arange(20), drawn.argsort(axis=1) if sizes else drawn])
    keys = moved.argsort(axis=1) / 20
    monkeypatch.setattr("pyspat.groups.comparison._compare.draw_keys", lambda *_: keys)
    table = pd.DataFrame({"x": pd.Categorical(x) if sizes else x, "z": z})
    options = {"studentise": how == "welch", "covariates": None if sizes else "z"}
    test = compare(table, "x", curves=y, n_simulations=count, rng=0, **options).tests[0]
    # GET subtracts the later group from the earlier, and its F is the square of t.
    ours = {"fanova": -test.observed, "welch": test.observed**2, "flm": test.observed}[how]
    np.testing.assert_allclose(ours.ravel(), observed, rtol=1e-6)
    assert test.pvalue == pytest.approx(pvalue, abs=1e-12)
