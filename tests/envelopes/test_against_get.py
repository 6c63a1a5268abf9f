"""get_envelopes.json.gz holds generated curves and the answers of GET 1.0-7 on them."""

import gzip
import json
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

import pyspat as ps

REFERENCE = json.loads(
    gzip.decompress(Path(__file__).with_name("get_envelopes.json.gz").read_bytes())
)
SETS = REFERENCE["sets"]
KINDS = ["erl", "rank", "cont", "area", "qdir", "st", "unscaled"]


@pytest.fixture(params=["native", "r"])
def engine(request):
    if request.param == "r":
        request.getfixturevalue("get_package")
    return request.param


def assert_curve(ours, theirs, infinity=np.nan):
    theirs = [infinity if value is None else value for value in theirs or [None]]
    np.testing.assert_allclose(ours, np.broadcast_to(theirs, ours.shape), rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", SETS)
def test_every_single_test(name, engine):
    cases = [case for case in REFERENCE["tests"] if case["set"] == name]
    assert len(cases) == 30
    for case in cases:
        options = {key: case[key] for key in ("kind", "alternative", "alpha")}
        test = ps.global_envelope_test(**SETS[name], **options, engine=engine)
        assert (test.pvalue, test.critical) == pytest.approx((case["pvalue"], case["critical"])), (
            options
        )
        assert test.p_interval == (case["p_interval"] and pytest.approx(case["p_interval"]))
        assert_curve(test.measure, case["measure"])
        assert_curve(test.central, case["central"])
        assert_curve(test.lower, case["lower"], -np.inf)
        assert_curve(test.upper, case["upper"], np.inf)
        assert test.engine == engine


@pytest.mark.parametrize("case", REFERENCE["combined"], ids=lambda case: case["kind"])
def test_combined_tests(case, engine):
    parts = {key: [SETS[name][key] for name in case["sets"]] for key in SETS["skewed"]}
    test = ps.combined_envelope_test(**parts, kind=case["kind"], alpha=case["alpha"], engine=engine)
    assert test.pvalue == pytest.approx(case["pvalue"])
    for part, lower, upper in zip(test.tests, case["lower"], case["upper"], strict=True):
        assert_curve(part.lower, lower)
        assert_curve(part.upper, upper)


@pytest.mark.parametrize("case", REFERENCE["central_regions"], ids=lambda case: case["coverage"])
def test_central_regions(case, engine):
    curves = [SETS[case["set"]]["observed"], *SETS[case["set"]]["simulated"]]
    region = ps.central_region(curves, coverage=case["coverage"], kind=case["kind"], engine=engine)
    for name in ("central", "lower", "upper"):
        assert_curve(getattr(region, name), case[name])


@pytest.mark.usefixtures("get_package")
@pytest.mark.parametrize("kind", KINDS)
def test_native_equals_live_get_beyond_the_stored_cases(kind):
    rng = np.random.default_rng(0)
    a, b = rng.gamma(2, size=(2, 80, 9)).cumsum(axis=2)
    b[:, :3] = b[:, :3].round()
    for alternative in ["two-sided", "less", "greater"][: 3 if kind in KINDS[:4] else 1]:
        ours, theirs = (
            ps.combined_envelope_test(
                [a[0], b[0]],
                [a[1:], b[1:]],
                kind=kind,
                alternative=alternative,
                alpha=0.1,
                engine=engine,
            )
            for engine in ("native", "r")
        )
        assert (ours.pvalue, ours.critical) == pytest.approx((theirs.pvalue, theirs.critical))
        for mine, other in zip(ours.tests, theirs.tests, strict=True):
            np.testing.assert_allclose(mine.to_frame(), other.to_frame())
    ours, theirs = (
        ps.central_region(b, kind=kind, coverage=0.7, engine=e) for e in ("native", "r")
    )
    np.testing.assert_allclose(ours.to_frame(), theirs.to_frame())


def test_deviations_that_differ_by_rounding_alone_are_ties(engine):
    counts = np.random.default_rng(0).poisson(2, (40, 6)) * [0, 1, 1, 1, 1, 1]
    exact = np.vectorize(Fraction)(counts.astype(object))
    deviation = np.sort(exact - exact.sum(axis=0) / 40, axis=0)
    below = abs(deviation[0] + (deviation[1] - deviation[0]) * Fraction(39, 40))
    above = abs(deviation[38] + (deviation[39] - deviation[38]) * Fraction(1, 40))
    measures = [
        max(d / b if d > 0 else -d / a for d, a, b in zip(row, below, above, strict=True) if d)
        for row in exact - exact.sum(axis=0) / 40
    ]
    test = ps.global_envelope_test(counts[0], counts[1:], kind="qdir", engine=engine)
    assert test.pvalue == np.mean([measure >= measures[0] for measure in measures])


def test_auto_follows_get_and_r_never_falls_back():
    curves = SETS["few_curves"]
    if ps.r.requireNamespace("GET", quietly=True):
        assert ps.global_envelope_test(**curves).engine == "r"
    else:
        assert ps.global_envelope_test(**curves).engine == "native"
        with pytest.raises(ps.RUnavailableError, match=r'install.packages\("GET"'):
            ps.global_envelope_test(**curves, engine="r")
