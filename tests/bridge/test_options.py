"""Options reach the function that they are meant for, or the user is told."""

import re
from functools import partial

import numpy as np
import pytest

import pyspat as ps
from tests.zoo import UNIT, X30

r = ps.r
RHO = ps.Image.from_function(lambda x, y: 15 + 30 * x, UNIT)
TYPED = X30.with_marks({"species": ["oak", "ash"] * 15})
QUICK = {"nsim": 3, "verbose": False, "rng": 0}


def advised(message):
    return re.findall(r"(\w+)=", re.search(r"calls? it ([^.;]*)", str(message))[1])


@pytest.mark.parametrize(
    ("name", "args", "key", "values", "check"),
    [
        ("Kinhom", [X30], "intensity", [RHO], lambda K: K.values[-1] != r.Kinhom(X30).values[-1]),
        ("Kcross_inhom", [TYPED], "intensity", [RHO, RHO], lambda K: K.values[-1] > 0),
        ("Kcross", [TYPED], "types", ["oak", "ash"], lambda K: "oak,ash" in K.name),
        ("density", [X30], "bandwidth", [1e3], lambda Z: np.ptp(Z.values) < 1e-3),
        ("density", [[1.0, 2.0, 4.0]], "bandwidth", [0.3], lambda fit: fit["bw"] == 0.3),
        ("as_mask", [UNIT], "pixel_size", [0.25], lambda W: W.mask.shape == (4, 4)),
        ("as_mask", [UNIT], "shape", [(2, 3)], lambda W: W.mask.shape == (2, 3)),
        ("rpoispp", [5], "n_simulations", [3], lambda patterns: len(patterns) == 3),
        ("runifpoint", [5], "window", [ps.Window.disc((9, 9), 1)], lambda X: X.xy.min() > 8),
    ],
)
def test_our_name_for_an_option_is_refused_and_the_advised_one_works(
    name, args, key, values, check
):
    with pytest.raises(TypeError, match="pyspat's name") as caught:
        r[name](*args, **{key: values[0]})
    assert check(r[name](*args, **dict(zip(advised(caught.value), values, strict=True))))


def test_our_name_is_pointed_out_where_r_hands_options_on():
    with pytest.warns(ps.PyspatWarning, match="pyspat's name") as caught:
        r.Linhom(X30, intensity=RHO)
    L = r.Linhom(X30, **dict.fromkeys(advised(caught[0].message), RHO))
    np.testing.assert_allclose(np.pi * L.values**2, r.Kinhom(X30, RHO).values)
    with pytest.raises(TypeError, match="lambda_="):
        r.envelope(X30, r.Kinhom, intensity=RHO)
    with pytest.raises(TypeError, match="nsim="):
        r.envelope(X30, n_simulations=19)
    with pytest.raises(TypeError, match="lambda_="):
        r.Kinhom(X30, intensity=lambda x, y: 30 + x)


def test_our_name_for_an_edge_correction_is_pointed_out():
    with pytest.warns(ps.PyspatWarning, match="diggle=True"), pytest.raises(ps.RError):
        r.density(X30, 0.1, edge="diggle")
    ours = ps.kernel_intensity(X30, 0.1, edge="diggle", engine="native")
    assert r.density(X30, 0.1, diggle=True).integral() == pytest.approx(ours.integral(), rel=0.01)


def test_calls_that_use_those_names_rightly_still_work():
    with pytest.warns(ps.PyspatWarning, match="Leave bandwidth= out"):
        assert r.density(X30, sigma=0.1, bandwidth=0.1).equals(r.density(X30, sigma=0.1))
    assert r.Kest(X30, n_jobs=2, intensity=None).values[-1] == r.Kest(X30).values[-1]
    assert r.rgamma(1, shape=2, rng=0) == r.sapply([1], r.rgamma, shape=2, rng=0)
    assert r.as_im(lambda x, y, bandwidth: x * 0 + bandwidth, UNIT, bandwidth=2).integral() == 2
    assert r.solist(intensity=RHO, bandwidth=RHO).names == ("intensity", "bandwidth")
    assert r.rmpoispp(9, types=["a", "b"], rng=0).marks["marks"].nunique() == 2


@pytest.mark.parametrize(
    ("statistic", "passed", "meant"),
    [
        (lambda X, r=None: ps.l_function(X, r), {}, {}),
        (lambda X, /, r=None: ps.l_function(X, r), {}, {}),
        (lambda *X, r=None: ps.l_function(*X, r), {}, {}),
        (ps.l_function, {}, {}),
        (ps.l_function, {"correction": "border"}, {"correction": "border"}),
        (ps.l_function, {"intensity": RHO, "progress": False}, {"intensity": RHO}),
        (partial(ps.l_function, correction="translate"), {}, {"correction": "translate"}),
        (ps.l_function, {"correction": "best"}, {}),
        (ps.l_function, {"n_jobs": 1}, {}),
        (lambda X, **options: ps.l_function(X, **options), {}, {}),
        (
            lambda X, **options: ps.l_function(X, **options),
            {"correction": "border", "n_jobs": 1},
            {"correction": "border"},
        ),
    ],
)
def test_a_python_statistic_gets_the_options_that_it_takes(statistic, passed, meant):
    found = r.envelope(X30, statistic, **passed, **QUICK)
    np.testing.assert_allclose(found["obs"], ps.l_function(X30, **meant).values)


def test_a_python_statistic_may_wrap_one_that_asks_for_more_options():
    found = r.envelope(X30, lambda X, r=None: ps.r.Fest(X, r=r), **QUICK)
    np.testing.assert_array_equal(found["hi"], r.envelope(X30, r.Fest, **QUICK)["hi"])


def test_an_option_that_a_python_function_does_not_take_is_refused():
    with pytest.raises(ps.RError, match=r"unused argument.*correction"):
        r.envelope(X30, lambda X, r=None: ps.l_function(X, r), correction="border", **QUICK)
    with pytest.raises(ps.RError, match=r"should have an argument named .r."):
        r.envelope(X30, lambda X: ps.l_function(X), **QUICK)


def test_a_python_function_gets_dotted_names_and_any_that_it_asks_for():
    assert r.sapply([1], lambda x, na_rm=False: na_rm, na_rm=True)
    assert r.sapply([1], lambda x, lambda_=0: lambda_, lambda_=3) == 3
    assert r.sapply([1], lambda x, **more: more["other"], other=4) == 4
    assert r.do_call(lambda: 5, []) == 5


def test_a_wrapper_of_an_r_function_keeps_the_correction_that_spatstat_offers():
    received = []

    def statistic(X, **options):
        received.append(options["correction"])
        return r.Kest(X, **options)

    r.envelope(X30, statistic, **QUICK)
    assert received == ["best"] * 4


def test_only_an_offer_that_is_refused_at_once_is_withdrawn():
    received = []

    def failing_later(X, r=None, correction=None):
        received.append(correction)
        return ps.l_function(X, r if len(received) == 1 else [-1])

    with pytest.raises(ValueError, match="r must be"):
        r.envelope(X30, failing_later, **QUICK)
    assert set(received) == {"best"}
    with pytest.raises(ValueError, match="correction='best'"):
        r.envelope(
            X30,
            lambda X, r=None, correction=None: ps.l_function(X, r, correction=correction),
            correction="best",
            **QUICK,
        )
    with pytest.raises(ValueError, match="correction='wrong'"):
        r.envelope(X30, lambda X, **more: ps.l_function(X, correction="wrong", **more), **QUICK)


def test_a_number_that_r_hands_on_keeps_the_type_that_it_was_written_with():
    def types(x, **options):
        return " ".join(type(value).__name__ for value in (x, *options.values()))

    assert r.sapply([1.0], types, a=2, b=2.0, na_rm=3, lambda_=4) == "float int float int int"
    halving = r.eval(r.str2lang("function(f, k) f(0, k = k / 2)"))
    assert halving(lambda x, k: repr(k), k=3) == "1.5"
    assert r.do_call(types, {"x": 1.0, "a": 2.0}) == "float float"
