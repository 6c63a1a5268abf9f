"""A small object of each kind that release 0.1.0 could save, and what its interface says of it.

The files in fixtures/version1 were made from these, and are never written again. A class that is
added later needs nothing here: see keeping.py.
"""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pyspat as ps

FIXTURES = Path(__file__).with_name("fixtures")
R, T, XY = np.linspace(0, 0.2, 6), [0.2, 0.5, 0.9], [[0.3, 0.4], [0.7, 0.6]]
UNIT = ps.Window.rectangle((0, 1), (0, 1), units="m")


def core_examples():
    rng = np.random.default_rng(0)
    shell, hole = [(0, 0), (1, 0), (1.2, 1), (0, 0.8)], [(0.4, 0.4), (0.6, 0.4), (0.5, 0.6)]
    offset = np.array([440_000, 4_640_000])
    plot = ps.Window.polygon(shell + offset, [hole + offset], crs="EPSG:32616")
    marks = {
        "tag": ["007", "Müller", None],
        "species": pd.Categorical(["oak", None, "ash"], ["oak", "ash", "elm"], ordered=True),
        "age": pd.array([3, None, 2**40], dtype="Int64"),
        "dbh": [20.5, np.nan, 31.0],
        "seen": pd.to_datetime(["2014-03-09 03:30", None, "2014-11-02 00:00"]).tz_localize(
            "America/Chicago"
        ),
    }
    curves = ps.FunctionalMarks(rng.random((3, 4, 2)), [0, 1, 2, 4], components=["sun", "rain"])
    xy = offset + np.array([[0.1, 0.1], [0.9, 0.5], [0.2, 0.7]])
    trees = ps.PointPattern(xy, plot, pd.DataFrame(marks, index=[4, 8, 15]), curves=curves)
    X = ps.simulate.uniform(25, UNIT, rng=0)
    test = {"r": R, "n_simulations": 19, "rng": 0, "engine": "native"}
    return {
        "Units": ps.Units("micron", "microns", 662),
        "Window": ps.Window.disc((0, 0), 1).to_mask((6, 8)),
        "PointPattern": trees,
        "FunctionalMarks": curves["rain"],
        "Image": ps.kernel_intensity(X, 0.2, shape=(5, 6), engine="native"),
        "SummaryFunction": ps.k_function(X, r=R),
        "Bandwidth": ps.select_bandwidth(X, "cvl", engine="native"),
        "Hyperframe": X.with_marks(np.arange(25) % 3).split(),
        "NamedList": ps.NamedList({"plot": UNIT, "count": 3}),
        "LocalFunctions": ps.local_k_function(X, r=R),
        "CentralRegion": ps.central_region(rng.random((20, 6)), engine="native"),
        "EnvelopeTest": ps.envelope(X, **test),
        "CombinedEnvelopeTest": ps.envelope(X, [ps.k_function, ps.l_function], **test),
        "PointwiseEnvelope": ps.r.envelope(X, nsim=3, nrval=6, savefuns=True, verbose=False, rng=0),
    }


def marks_examples():
    from pyspat import marks

    curves = ps.FunctionalMarks(np.random.default_rng(0).random((25, 6)))
    X = ps.simulate.uniform(25, UNIT, rng=0).with_curves(curves)
    options = {"r": R, "intensity": None, "test_function": marks.LpDistance(1), "engine": "native"}
    return {
        "LocalMarkFunctions": marks.local_k(X, **options),
        "LocalTest": marks.local_test(X, n_simulations=19, adjust=None, rng=0, **options),
        "settings": {
            "FpcaDistance": marks.FpcaDistance(2),
            "Annulus": marks.Annulus(0.5),
            "Sector": marks.Sector(0.1, 0.7),
            "Ellipse": marks.Ellipse(0.5, 0.3),
            "Rectangle": marks.Rectangle(0.25, 0.2),
            "Vectorised": marks.Vectorised(np.minimum),
            "Displacements": marks.Displacements(np.hypot, np.pi, 1.0),
        },
    }


def replicated_examples():
    from pyspat import replicated

    rng = np.random.default_rng(0)
    times = [rng.beta(*rng.uniform(1, 4, 2), count) for count in rng.poisson(rng.gamma(4, 2, 20))]
    patterns = [ps.simulate.uniform(int(n), UNIT, rng=rng) for n in rng.poisson(rng.gamma(3, 3, 6))]
    splines = replicated.BSplineBasis((0, 1), n_knots=2)
    kernels = replicated.RadialBasis(UNIT, shape=(2, 2), resolution=3)
    smoothing = {"smoothing": [(1e-4, 1e-3), (1e-3, 1e-2)], "cv": 2}
    logs = replicated.MultiplicativeComponents(1, basis=splines, **smoothing).fit(times)
    sums = replicated.AdditiveComponents(1, basis=kernels, smoothing=1e-4, n_starts=1).fit(patterns)
    return {
        "MultiplicativeComponents": logs,
        "AdditiveComponents": sums,
        "KernelComponents": replicated.KernelComponents(1, domain=(0, 1), n_grid=12).fit(times),
        "TensorSplineBasis": replicated.TensorSplineBasis(UNIT, 1, resolution=4),
        "CrossValidation": logs.cv_results_,
        "StandardErrors": logs.standard_errors(),
        "GoodnessOfFit": logs.goodness_of_fit(n_simulations=19, rng=0, engine="native"),
        "MeanComparison": sums.compare_mean(0.3, shape=6, engine="native"),
    }


def cox_examples():
    from pyspat import cox

    track = cox.foraging_walk(20, radius=2, speed=1, step=0.25, rng=0)
    track = cox.Track(track.t, track.xy, ps.Window.rectangle((-2, 2), (-2, 2), units="m"))
    model = cox.OUCox(rate=0.4, decay=1.0, speed=1.0, background=0.2)
    simulation = model.simulate(track, depth=2.0, rng=0)
    data = track, simulation.events
    filtered = model.filter(*data, n_particles=20, rng=0)
    priors = {"rate": cox.GammaPrior(2, 4), "jump_mean": cox.LogNormalPrior(1, 0.5)}
    chains = {"n_draws": 12, "n_warmup": 5, "n_chains": 2, "n_paths": 20, "n_nodes": 64}
    posterior = cox.sample_posterior(model, *data, priors=priors, rng=0, **chains)
    grid = cox.GridCox(rate=0.5, size=5, n_lags=3)
    rates = cox.PiecewiseRate([[0.1, 0.2], [0.3, 0.4]], track.window)
    zernike = cox.ZernikeRate([-1.0, 0.2, 0.1], track.window)
    return {
        "Track": track.restrict(ps.Window.rectangle((-2, 1), (-2, 2))),
        "Superposition": model.replace(rate=rates) + model.replace(rate=zernike, ambit="square"),
        "NormalPrior": cox.NormalPrior([-2, 0, 0], 1),
        "Simulation": simulation,
        "GridSimulation": grid.simulate(grid.random_walk(20, rng=0), rng=0),
        "CountMoments": model.count_moments(track, n_nodes=256),
        "FilterResult": filtered,
        "EdenResult": cox.eden_filter(*data, degree=1, step=2.0),
        "Residuals": filtered.residuals(),
        "TimeRescaling": filtered.time_rescaling(),
        "LikelihoodGrid": cox.likelihood_grid(model, *data, decay=[1, 2], n_particles=10, rng=0),
        "Posterior": posterior,
        "CountCheck": posterior.check_space(2, n_simulations=20, rng=0),
        "DependenceTest": cox.shift_test(*data, piece=0.5, r=[0.3, 0.6]),
        "WeightedK": cox.weighted_k_function(
            *data, r=[0, 0.5, 1], n_pieces=10, n_simulations=19, rng=0
        ),
    }


def build():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ps.PyspatWarning)  # these samples are far too small
        return core_examples() | marks_examples() | replicated_examples() | cox_examples()


def _model(model, at):
    parts = model.intensity(at), model.mean_intensity(at), model.components(at), model.scores_
    return *parts, model.log_likelihood_, model.basis_.integrals, model.basis_.gram


def _band(band):
    return band.to_frame(), band.measure, band.critical, band.kind


def _combined(test):
    return test.pvalue, test.rejected, [_band(each) for each in test.tests]


# Public attributes and methods only, and none whose values depend on a stream of random numbers.
PROBES = {
    "Units": str,
    "Window": lambda w: (w.kind, w.area, w.mask, w.bounds),
    "PointPattern": lambda X: (
        *(X.xy, X.marks, list(X.index), X.window.area, X.crs.to_epsg(), str(X.units)),
        *(X.curves.to_frame(), list(X.marks["species"].cat.categories)),
    ),
    "FunctionalMarks": lambda c: c.to_frame(),
    "Image": lambda i: (i.values, i.at(XY), i.integral(), i.name, i.engine),
    "SummaryFunction": lambda f: (f.to_frame(), f.values, f.name, str(f.units)),
    "PointwiseEnvelope": lambda e: (e.values, e.lower, e.upper, e.simulated),
    "Bandwidth": lambda b: (b.sigma, b.at_limit, b.method, b.candidates, b.criterion),
    "Hyperframe": lambda h: (h["marks"], [X.xy for X in h["pattern"]]),
    "NamedList": lambda n: (n.names, n["plot"].area, n["count"]),
    "LocalFunctions": lambda f: (f.r, f.values, f.theoretical, list(f.index)),
    "CentralRegion": lambda c: (*_band(c), c.coverage),
    "EnvelopeTest": lambda t: (*_band(t), t.pvalue, t.simulated, t.null),
    "CombinedEnvelopeTest": _combined,
    "LocalMarkFunctions": lambda f: (f.values, f.global_k.values, f.intensity, f.correction),
    "LocalTest": lambda t: (t.to_frame(), t.envelope(3).observed, t.pattern.curves.values),
    "settings": lambda s: (
        *(s["FpcaDistance"].n_components, s["Annulus"].inner, s["Sector"].end),
        *(s["Ellipse"].angle, s["Rectangle"].ratio, s["Displacements"].area),
    ),
    "MultiplicativeComponents": lambda m: (*_model(m, T), m.sigma_, m.transform([T]), m.score([T])),
    "AdditiveComponents": lambda m: (*_model(m, XY), m.shapes_, m.transform([XY]), m.score([XY])),
    "KernelComponents": lambda m: (m.scores_, m.variances_, m.components(T), m.transform([T])),
    "TensorSplineBasis": lambda b: (b(XY), b.integrals, b.quadrature.weights.sum()),
    "CrossValidation": lambda c: (c.table, c.smoothing, c.log_likelihood),
    "StandardErrors": lambda e: (e.parameters, e.components(T), e.baseline_band(T)),
    "GoodnessOfFit": _combined,
    "MeanComparison": lambda c: (c.fitted.values, c.kernel.values, c.discrepancy, c.correlation),
    "Track": lambda t: (t.to_frame(), t.duration, t.gaps, t.window.area),
    "Superposition": lambda s: [
        (part.rate.at(XY), part.ambit, part.background) for part in s.components
    ],
    "NormalPrior": lambda p: (p.mean, p.sigma),
    "Simulation": lambda s: (s.events, s.intensity, s.pattern.xy, s.field(5.0, shape=4).values),
    "GridSimulation": lambda s: (s.events, s.intensity, s.field(1.0).values),
    "CountMoments": lambda m: (m.mean, m.variance, m.fano, m.void_probability),
    "FilterResult": lambda f: (f.intensity, f.log_likelihood, f.time_rescaling().intervals),
    "EdenResult": lambda e: (e.coefficients, e.log_likelihood, e.rate_map(shape=4).values),
    "Residuals": lambda r: (r.t, r.values, r.variance, r.alpha),
    "TimeRescaling": lambda t: (t.uniforms, t.statistic),
    "LikelihoodGrid": lambda g: (g.table, g.best.decay, g.at_limit),
    "Posterior": lambda p: (
        *(p.draws["rate"], p.draws["jump_mean"], p.free, p.model_at(1, 3).rate, p.model.jump_mean),
        *(p.priors["rate"].shape, p.priors["jump_mean"].sigma, p.events, p.track.length),
    ),
    "CountCheck": lambda c: (c.table["observed"], c.realised, c.to_image().values),
    "DependenceTest": lambda t: (t.curves, t.statistic, t.pvalue, t.kind),
    "WeightedK": lambda k: (k.r, k.values, k.lower, k.upper, k.weights),
}


def flat(value):
    """Every number and text within a value, in order. None stands for what is not finite."""
    if isinstance(value, pd.DataFrame):
        return [leaf for name in value for leaf in (str(name), *flat(value[name]))]
    if isinstance(value, list | tuple | np.ndarray | pd.Series):
        return [leaf for item in value for leaf in flat(item)]
    if isinstance(value, pd.Timestamp):
        return [value.isoformat()]
    if isinstance(value, str):
        return [value]
    return [None if pd.isna(value) or not np.isfinite(value) else float(value)]
