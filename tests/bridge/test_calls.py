import gc
import multiprocessing
import pickle
import pydoc
from concurrent.futures import ThreadPoolExecutor

import joblib
import numpy as np
import pytest

import pyspat as ps
from pyspat.core._intensity_use import intensities_used
from tests.zoo import UNIT, X30, ignoring, in_r


def test_names_and_arguments_are_spelt_as_python_needs():
    assert ps.r.bw_scott(X30).equals(ps.r["bw.scott"](X30))
    K = ps.r.Kinhom(X30, lambda_=np.full(30, 30.0), correction="isotropic")
    np.testing.assert_allclose(K.values, ps.r.Kest(X30, correction="isotropic").values * 29 / 30)
    assert ps.r.mean([1, np.nan, 3], na_rm=True) == 2
    assert "rip" in ps.r.Kest(X30, correction="isotropic", var_approx=True).columns
    assert ps.r.hyperframe(my_column=[1, 2]).columns == ["my_column"]
    with pytest.raises(AttributeError, match="Did you mean 'Kest'"):
        _ = ps.r.kest


def test_completion_and_help():
    assert {"Kest", "bw_diggle", "density_ppp", "ppm"} <= set(dir(ps.r))
    assert "Ripley" in pydoc.render_doc(ps.r.Kest)
    assert "Point Pattern" in ps.r.density.__doc__[:200]


def test_whole_numbers_do_not_overflow():
    assert ps.r.area(ps.r.owin([0, 100_000], [0, 100_000])) == 1e10


def test_values_are_never_run_as_code():
    text = '"); stop("pasted'
    assert ps.r.identity(text) == text
    assert ps.r.list(**{text: 1}) == {text: 1}
    assert ps.r.is_call(ps.r.str2lang("stop('evaluated')"))
    with pytest.raises(ps.RError, match="needs a tilde"):
        ps.r.formula("stop('evaluated')")


def test_errors_warnings_and_messages_keep_the_words_of_r(capsys):
    with pytest.raises(ps.RError, match="unrecognised correction"):
        ps.r.Kest(X30, correction="wrong")
    with pytest.warns(ps.RWarning, match="1 point was rejected") as caught:
        assert len(ps.r.ppp([0.5, 2], [0.5, 2])) == 1
    assert caught[0].filename == __file__
    assert capsys.readouterr().err == ""
    ps.r.message("hello")
    assert capsys.readouterr().err == "hello\n"


def test_rng_is_set_seed_and_leaves_the_stream_alone():
    assert ps.r.runif(3, rng=42).tolist() == in_r("set.seed(42); runif(3)").tolist()
    following = in_r("set.seed(1); runif(1)")
    ps.r.set_seed(1)
    first, second = (ps.r.runif(1, rng=np.random.default_rng(5)) for _ in range(2))
    assert first == second
    assert ps.r.runif(1) == following


@pytest.mark.parametrize("function", ["ppm", "kppm"])
def test_fitted_models_print_pickle_and_go_back_in(function):
    X = ps.datasets.spatstat("redwood")
    height = ps.Image.from_function(lambda x, y: x * y, X.window)
    fit = ps.r[function](X, ps.r.formula("~ height"), data={"height": height})
    assert fit.r_class[0] == function
    assert repr(fit).splitlines() == list(in_r("capture.output(print(fit))", fit=fit))
    restored = pickle.loads(pickle.dumps(fit))
    assert ps.r.coef(restored).equals(ps.r.coef(fit))
    assert ps.r.predict(restored).integral() == pytest.approx(len(X), rel=0.02)
    assert list(ps.r.coef(ps.r.update(restored, ps.r.formula("~ x"))).index) == ["(Intercept)", "x"]
    assert ps.r.predict(ps.r.update(restored, X[:40])).integral() == pytest.approx(40, rel=0.02)
    table = ps.from_r(ps.to_r(ps.Hyperframe({"fit": [fit, restored]})))
    assert table["fit"][1].r_class == fit.r_class


def test_a_formula_sees_the_variables_given_to_it():
    fit = ps.r.ppm(ps.r.formula("trees ~ 1", trees=X30))
    assert fit["coef"].iloc[0] == pytest.approx(np.log(30))


def test_functions_travel_both_ways():
    envelope = ps.r.envelope(X30, ps.r.Lest, nsim=19, savefuns=True, verbose=False, rng=0)
    assert envelope.simulated.shape == (19, 513)
    np.testing.assert_array_equal(envelope.upper, envelope.simulated.max(axis=0))
    assert ps.r.distfun(X30)(*X30.xy[0]) == 0
    assert (ps.r.rpoispp(lambda x, y: 200.0 * (x > 0.5), 200, UNIT, rng=0).xy[:, 0] > 0.5).all()
    with pytest.raises(ZeroDivisionError):
        ps.r.sapply([1, 2], lambda x: x / 0)


def test_strings_work_as_types():
    X = X30.with_marks({"species": ["oak", "ash"] * 15})
    assert ps.r.Kcross(X, "oak", "ash").values[-1] > 0


def test_curves_that_r_weights_by_an_intensity_are_reported():
    X = X30.with_marks({"kind": ["inhom", "other"] * 15})
    weighted = ["Kinhom", "Linhom", "Kscaled", "Ginhom", "Kcross.inhom", "Kdot.inhom"]
    for name in [*weighted, "Kest", "Kcross", "Kdot"]:
        with intensities_used() as found, ignoring():
            ps.r[name](X)
        assert bool(found) == (name in weighted), name


def test_threads_get_the_same_answers():
    def work(count):
        return ps.r.Kest(ps.r.runifpoint(count, rng=count), correction="border").values

    with ThreadPoolExecutor(4) as pool:
        np.testing.assert_array_equal(
            list(pool.map(work, range(20, 40))), [*map(work, range(20, 40))]
        )


def test_the_users_own_converter_changes_nothing_and_ours_serves_their_code():
    converter = ps.converter
    with ignoring(Warning):
        from rpy2 import robjects
        from rpy2.robjects import pandas2ri

    expected = ps.r.Kest(X30).to_frame()
    theirs = robjects.r("finpines")
    with (robjects.default_converter + pandas2ri.converter).context():
        assert ps.r.Kest(X30).to_frame().equals(expected)
        assert len(ps.from_r(theirs)) == 126
    for rules in (converter, robjects.default_converter + converter):
        with rules.context():
            assert robjects.r["Kest"](X30).to_frame().equals(expected)
            assert isinstance(robjects.r("cells"), ps.PointPattern)
            assert isinstance(robjects.r("bw.diggle(redwood)"), ps.Bandwidth)
            assert list(robjects.r("c(1, 2)")) == [1, 2]
    assert not isinstance(robjects.r("cells"), ps.PointPattern)


def draw(queue):
    queue.put(ps.r.runif(1))


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_forked_workers_have_streams_of_their_own():
    ps.r.set_seed(1)
    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    workers = [context.Process(target=draw, args=(queue,)) for _ in range(2)]
    for worker in workers:
        worker.start()
    draws = {queue.get(timeout=60) for _ in workers} | {ps.r.runif(1)}
    for worker in workers:
        worker.join()
    assert len(draws) == 3


def test_worker_processes_start_their_own_r():
    tasks = [joblib.delayed(ps.r.runif)(1, rng=seed) for seed in (None, None, 7)]
    first, second, seeded = joblib.Parallel(n_jobs=2)(tasks)
    assert first != second
    assert seeded == ps.r.runif(1, rng=7)


def test_a_model_keeps_its_python_function_and_says_when_it_is_gone():
    fit = ps.r.ppm(X30, ps.r.formula("~ z"), data={"z": lambda x, y: 2 * x})
    plain = ps.r.predict(ps.r.ppm(X30, ps.r.formula("~ x")))
    gc.collect()
    np.testing.assert_allclose(ps.r.predict(fit).values, plain.values)
    assert ps.r.funxy(lambda x, y: x + y, UNIT)(0.25, 0.5) == 0.75
    stored = pickle.dumps(fit)
    del fit
    for _ in range(3):
        ps.r.gc()
        ps.to_r(len)
    with pytest.raises(ps.RError, match="Python function that is no longer there"):
        ps.r.predict(pickle.loads(stored))


def test_update_finds_the_old_data_and_refuses_to_overlook_new():
    cells = ps.datasets.spatstat("pyramidal")[:3]
    fit = ps.r.mppm(ps.r.formula("Neurons ~ x"), cells)
    rate = cells.map(len).sum() / cells.map(lambda X: X.window.area).sum()
    assert ps.r.coef(ps.r.update(fit, ps.r.formula("Neurons ~ 1"))).iloc[0] == pytest.approx(
        np.log(rate)
    )
    line = ps.r.lm(ps.r.formula("y ~ x"), {"x": [1, 2, 3], "y": [1, 2, 6]})
    assert ps.r.coef(ps.r.update(line, ps.r.formula("y ~ 1"))).iloc[0] == pytest.approx(3)
    with pytest.raises(ps.RError, match="would miss those of the new formula"):
        ps.r.update(ps.r.ppm(X30), ps.r.formula("X ~ x", X=X30[:15]))


def test_a_misspelt_option_is_refused():
    with pytest.raises(TypeError, match="Did you mean 'correction'"):
        ps.r.Kest(X30, corection="border")
    assert ps.r.Kest(X30, corr="border").r.size == 513
