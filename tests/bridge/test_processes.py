"""What can be seen only from a fresh Python process."""

import os
import pickle
import signal
import subprocess
import sys
import textwrap
import time

import pytest

import pyspat as ps
from pyspat.bridge._installation import loading_problem, rpy2_problems
from tests.zoo import X30


def run(code, *args, **environment):
    command = [sys.executable, "-c", "import pyspat as ps, sys\n" + textwrap.dedent(code), *args]
    done = subprocess.run(command, env=os.environ | environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done


def test_without_r_import_and_pickles_work_and_auto_is_quietly_native(tmp_path):
    stored = tmp_path / "objects.pickle"
    stored.write_bytes(pickle.dumps([ps.r.Kest(X30), ps.r.ppm(X30), X30]))
    code = """
        import pickle
        K, fit, X = pickle.load(open(sys.argv[1], "rb"))
        assert not hasattr(ps.r, "_repr_html_")
        assert not {"rpy2", "numba", "matplotlib", "sklearn"} & set(sys.modules)
        print(K.name, fit, ps.kernel_intensity(X, 0.1).engine)
        try:
            ps.kernel_intensity(X, 0.1, engine="r")
        except ps.RUnavailableError as error:
            print(error)
    """
    done = run(code, str(stored), PATH=str(tmp_path), R_HOME="")
    assert done.stdout.startswith("K <R object of class ppm> native\nR was not found")
    assert done.stderr == ""


def test_a_wrong_r_home_raises_with_the_cure_and_auto_warns_once(tmp_path):
    code = """
        import warnings
        warnings.simplefilter("always")
        X = ps.simulate.uniform(9, ps.Window.disc((0, 0), 1), rng=0)
        print([ps.select_bandwidth(X, "scott").engine for _ in range(2)])
        try:
            ps.r.Kest(X)
        except ps.RUnavailableError as error:
            print(error)
    """
    done = run(code, R_HOME=str(tmp_path / "missing"))
    assert done.stdout.startswith("['native', 'native']\nR_HOME is")
    assert done.stderr.count("Unset R_HOME") == 1


def test_starting_r_leaves_child_processes_their_own_libraries():
    code = """
        import os
        ps.converter
        print(os.environ["LD_LIBRARY_PATH"])
    """
    assert run(code, LD_LIBRARY_PATH="/nowhere").stdout == "/nowhere\n"


def test_ctrl_c_interrupts_r_and_leaves_it_usable():
    code = """
        import pyspat as ps, signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        endless = ps.r.parse(text="cat('running\\\\n'); repeat {}")
        try:
            ps.r.eval(endless)
        except KeyboardInterrupt:
            print("interrupted", ps.r.sum([1, 2]))
    """
    command = [sys.executable, "-u", "-c", textwrap.dedent(code)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert process.stdout.readline() == "running\n"
            time.sleep(0.2)
            process.send_signal(signal.SIGINT)
            assert process.communicate(timeout=60)[0] == "interrupted 3.0\n"
        finally:
            process.kill()


@pytest.mark.parametrize(
    ("r", "versions", "cure"),
    [
        ("4.2.2", ["3.6.7", "3.6.6"], '"rpy2>=3.5.17,<3.6"'),
        ("4.2.2", ["3.6.4", "3.6.6"], '"rpy2>=3.5.17,<3.6"'),
        ("4.2.2", ["3.6.4", "3.6.3"], None),
        ("4.2.2", ["3.6.6", "3.6.5"], None),
        ("4.4.1", [None], '"rpy2>=3.5.17,<3.6"'),
        ("4.5.0", [None], '"rpy2>=3.6.7"'),
        ("4.5.0", ["3.5.1"], '"rpy2>=3.6.7"'),
        ("4.5.0", ["3.5.17"], None),
        ("4.10.0", ["3.6.7", "3.6.6"], None),
    ],
)
def test_the_rpy2_named_suits_the_r(r, versions, cure):
    problems = rpy2_problems(r, *versions)
    assert problems[0].endswith(cure) if cure else not problems


def test_the_environment_sets_the_default_engine(monkeypatch):
    assert (ps.k_function(X30).engine, ps.kernel_intensity(X30, 0.1).engine) == ("native", "r")
    for engine in ("r", "native"):
        monkeypatch.setenv("PYSPAT_ENGINE", engine)
        assert ps.k_function(X30).engine == ps.kernel_intensity(X30, 0.1).engine == engine
    assert ps.kernel_intensity(X30, 0.1, engine="auto").engine == "r"
    monkeypatch.setenv("PYSPAT_ENGINE", "R")
    with pytest.raises(ValueError, match="PYSPAT_ENGINE='R' is not one of"):
        ps.k_function(X30)


def test_a_system_library_too_old_for_r_is_not_blamed_on_rpy2():
    error = "libstdc++.so.6: version `CXXABI_1.3.15' not found (required by libicui18n.so.78)"
    advice = loading_problem("4.5.3", error)
    assert error in advice
    assert "conda install -c conda-forge python" in advice
    assert "pip uninstall" not in advice
    assert "pip uninstall" in loading_problem("4.5.3", "undefined symbol: R_getVar")
