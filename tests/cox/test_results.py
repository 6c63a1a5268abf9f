"""Every result draws itself and crosses to R."""

import numpy as np
import pytest

import pyspat as ps
from pyspat import cox

MODEL = cox.OUCox(rate=1.0, decay=2.0, speed=0.8, jump_mean=3.0)


@pytest.fixture(scope="module")
def results(ragged, quietly):
    data = MODEL.simulate(ragged, rng=0)
    events, filtered = data.events, MODEL.filter(ragged, data.events, n_particles=20, rng=0)
    start = MODEL.replace(rate=cox.ZernikeRate.flat(1, ragged.window, 1))
    posterior = quietly(start, ragged, events, n_draws=10, n_warmup=5, n_chains=2, rng=0)
    return {
        "simulation": data,
        "posterior": posterior,
        "space": posterior.check_space(2, n_simulations=4, rng=0),
        "time": posterior.check_time(3, n_simulations=4, rng=0),
        "filter": filtered,
        "residuals": filtered.residuals(),
        "rescaling": filtered.time_rescaling(),
        "eden": cox.eden_filter(ragged, events),
        "grid": cox.likelihood_grid(MODEL, ragged, events, speed=[0.2, 0.4], n_particles=10, rng=0),
        "shift": cox.shift_test(ragged, events),
        "weighted": cox.weighted_l_function(ragged, events, rng=0),
    }


def drawn(ax, values):
    return any(np.array_equal(line.get_ydata(), values, equal_nan=True) for line in ax.lines)


@pytest.mark.parametrize(
    ("name", "attribute"),
    [
        ("simulation", "intensity"),
        ("posterior", "intensity"),
        ("filter", "intensity"),
        ("residuals", "values"),
        ("shift", "observed"),
        ("weighted", "values"),
    ],
)
def test_a_plot_shows_its_result(results, name, attribute):
    ax = results[name].plot()
    assert drawn(ax, getattr(results[name], attribute))
    assert ax.get_xlabel()
    assert type(results[name]).__name__ in repr(results[name])


def test_the_other_plots(results, ragged):
    events = results["simulation"].events
    assert len(ragged.plot(events=events).collections[0].get_offsets()) == len(events)
    assert len(results["posterior"].plot_trace().axes) == 5
    assert results["space"].plot().axes[0].get_title() == "observed counts"
    assert drawn(results["time"].plot().axes[0], results["time"].table["observed"])
    assert len(results["eden"].plot_coefficients().lines) == 6
    assert results["grid"].plot().images[0].get_array().max() == 0
    assert "p = " in results["rescaling"].plot().get_title()
    assert MODEL.plot_correlation().get_xlabel() == "lag"
    with pytest.raises(ValueError, match="one value for each"):
        results["filter"].plot(truth=[1, 2])


def test_results_cross_to_r(results):
    for name, result in results.items():
        if hasattr(result, "to_summary_function"):
            expected = result.to_summary_function().values
            np.testing.assert_array_equal(ps.from_r(ps.to_r(result)).values, expected)
        elif name != "simulation":
            assert len(ps.from_r(ps.to_r(result))) == len(result.to_hyperframe())
