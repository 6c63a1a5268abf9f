"""Run the basic analyses once, so that their native loops are compiled before anyone waits."""

import warnings

import pyspat as ps

NATIVE = {"engine": "native"}
SQUARE = ps.Window.rectangle((0, 1), (0, 1))
POLYGON = ps.Window.polygon([(0, 0), (1, 0), (1, 0.5), (0.5, 0.5), (0.5, 1), (0, 1)])

warnings.simplefilter("ignore", ps.PyspatWarning)
for window in (SQUARE, POLYGON):
    X = ps.simulate.uniform(200, window, rng=0).with_marks({"type": ["a", "b"] * 100})
    for rule in ("cvl", "diggle", "ppl"):
        ps.kernel_intensity(X, ps.select_bandwidth(X, rule, **NATIVE), **NATIVE)
    for function in (ps.l_function, ps.pair_correlation, ps.j_function):
        function(X, types=("a", "b"), **NATIVE)
        ps.envelope(X, function, n_simulations=19, rng=0, **NATIVE)
    ps.envelope(X, intensity=ps.Trend(), n_simulations=19, rng=0, **NATIVE)
