"""The same seed gives the same result on one core, on several, and on a cluster."""

import os
import signal
import warnings
from functools import partial

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster, WorkerPlugin

import pyspat as ps
from tests.zoo import WINDOWS

X = ps.simulate.uniform(80, WINDOWS["star"], rng=0)
run_envelope = partial(ps.envelope, X, n_simulations=199, rng=1, engine="native")


@pytest.fixture(scope="module")
def cluster():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as local,
        Client(local) as client,
    ):
        yield client


def dying_once(function, folder, after):
    """Wrap a function so that one worker process is killed outright, midway through the work."""
    parent = os.getpid()

    def wrapped(*args, **kwargs):
        assert os.getpid() != parent or not (folder / "calls").exists()
        if os.getpid() != parent:
            with open(folder / "calls", "a") as log:
                log.write(f"{os.getpid()}\n")
            if len((folder / "calls").read_text().split()) > after:
                try:
                    (folder / "killed").touch(exist_ok=False)
                    os.kill(os.getpid(), signal.SIGKILL)
                except FileExistsError:
                    pass
        return function(*args, **kwargs)

    return wrapped


def test_envelopes_do_not_depend_on_n_jobs():
    np.testing.assert_array_equal(run_envelope(n_jobs=2).simulated, run_envelope().simulated)


def test_warnings_in_worker_processes_reach_the_caller():
    table = ps.Hyperframe({"pattern": [X, X]})
    with pytest.warns(UserWarning, match="from a worker"):
        table.map(lambda _: warnings.warn("from a worker", stacklevel=1), n_jobs=2)


def test_progress_bars_count_the_work(capsys):
    run_envelope(progress=True)
    assert "199/199" in capsys.readouterr().err
    run_envelope()
    assert capsys.readouterr().err == ""


def test_pair_sums_and_bandwidths_on_a_cluster(cluster):
    many = ps.simulate.uniform(2500, WINDOWS["star"], rng=0)
    k = partial(ps.k_function, many, rmax=0.3)
    bandwidth = partial(ps.select_bandwidth, X, "cvl", engine="native")
    with joblib.parallel_config(backend="dask"):
        found = k(n_jobs=-1).values, bandwidth(n_jobs=-1).criterion
    np.testing.assert_array_equal(found[0], k().values)
    np.testing.assert_array_equal(found[1], bandwidth().criterion)


def test_cross_validation_on_a_cluster_that_loses_a_worker(cluster, tmp_path):
    rng = np.random.default_rng(0)
    days = [rng.beta(a, 2, rng.poisson(20)) for a in rng.uniform(1, 4, 60)]
    options = {"domain": (0, 1), "smoothing": [(1e-5, 10.0**k) for k in range(-6, 2)]}
    expected = ps.replicated.MultiplicativeComponents(1, **options).fit(days)
    sabotage = dying_once(lambda: None, tmp_path, 3)

    class Saboteur(WorkerPlugin):
        def transition(self, key, start, finish, **more):
            if finish == "executing":
                sabotage()

    with joblib.parallel_config(backend="dask"):
        whole = ps.replicated.MultiplicativeComponents(1, n_jobs=-1, **options).fit(days)
        cluster.register_plugin(Saboteur(), name="saboteur")
        hurt = ps.replicated.MultiplicativeComponents(1, n_jobs=-1, **options).fit(days)
    cluster.unregister_worker_plugin("saboteur")
    assert (tmp_path / "killed").exists()
    for found in (whole, hurt):
        assert found.cv_results_.table.equals(expected.cv_results_.table)
        np.testing.assert_array_equal(found.scores_, expected.scores_)


def test_envelopes_on_a_cluster_that_loses_a_worker(cluster, tmp_path):
    expected = run_envelope()
    cluster.wait_for_workers(2)
    with joblib.parallel_config(backend="dask"):
        np.testing.assert_array_equal(run_envelope(n_jobs=-1).simulated, expected.simulated)
        found = run_envelope(dying_once(ps.l_function, tmp_path, 90), r=expected.r, n_jobs=-1)
    assert (tmp_path / "killed").exists()
    assert len(set((tmp_path / "calls").read_text().split())) >= 2
    np.testing.assert_array_equal(found.simulated, expected.simulated)
