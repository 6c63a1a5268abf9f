"""Simulation against the moments, and the field against plain sums over its jumps."""

import numpy as np
import pytest

import pyspat as ps
from pyspat.cox import GridCox, OUCox, PiecewiseRate, Track, ZernikeRate

DISC = ps.Window.disc((0, 0), 1)
EAST = ps.Window.rectangle((0, 1), (-1, 1))
BASE = OUCox(rate=0.2, decay=1.0, speed=0.4, jump_mean=2.0)
MODELS = {
    "constant jumps": BASE.replace(jumps="constant", ambit="square", background=0.1),
    "zernike": BASE.replace(rate=ZernikeRate([-2, 0.5, 1.5, 0, -0.5, 0.3], DISC)),
    "piecewise and superposed": BASE.replace(
        rate=PiecewiseRate([[[0.0, 0.4]], [[0.3, 0.1]]], DISC, breaks=[1008])
    )
    + BASE.replace(rate=0.3, decay=3.0),
}


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("direct", [True, False])
def test_counts_have_their_moments(ragged, mean_is, name, direct):
    model, track = MODELS[name], ragged.restrict(period=(1003, 1014))
    rng, east = np.random.default_rng(0), track.restrict(EAST)
    runs = [
        model.simulate(track, rng=rng).events if direct else model.simulate_events(track, rng=rng)
        for _ in range(400 if direct else 1000)
    ]
    total, part = np.array([(len(t), (track.at(t)[:, 0] >= 0).sum()) for t in runs]).T
    whole, some = model.count_moments(track, n_nodes=8192), model.count_moments(track, EAST)
    mean_is(total, whole.mean)
    mean_is((total - whole.mean) ** 2, whole.variance)
    mean_is(part == 0, some.void_probability)
    mean_is(part * (total - 1), model.factorial_moment(east, track, n_nodes=8192))


@pytest.mark.parametrize("ambit", ["disc", "square"])
def test_the_field_is_the_sum_of_the_cones(ragged, ambit):
    model = BASE.replace(ambit=ambit, background=0.5)
    simulation = model.simulate(ragged, depth=5, rng=0)
    s, x, y, size = simulation.jumps[["time", "x", "y", "size"]].to_numpy().T

    def field(t, xy):
        age, offsets = t[:, None] - s, xy[:, None] - np.column_stack([x, y])
        gap = np.linalg.norm(offsets, 2 if ambit == "disc" else np.inf, axis=2)
        return 0.5 + np.where((gap <= 0.4 * age) & (age < 5), np.exp(-age), 0) @ size + 0 * xy[:, 0]

    np.testing.assert_allclose(simulation.intensity, field(ragged.t, ragged.xy), rtol=1e-9)
    image = simulation.field(1030, shape=(9, 12))
    xy, inside = image._grid.centres(), ~np.isnan(image.values.ravel())
    expected = field(np.full(len(xy), 1030.0), xy)
    np.testing.assert_allclose(image.values.ravel()[inside], expected[inside], rtol=1e-9)
    assert len(simulation.pattern) == len(simulation.events)
    with pytest.raises(ValueError, match="beyond the track"):
        simulation.field(0)


def test_the_field_has_its_moments_where_the_rate_varies(mean_is):
    model, track = MODELS["zernike"], Track([0, 0.5], [[0.5, 0], [0.7, 0.3]])
    rng = np.random.default_rng(0)
    values = np.array([model.simulate(track, rng=rng).intensity for _ in range(600)])
    means = model.field_mean(track.xy)
    mean_is(values, means)
    mean_is((values - means).prod(axis=1), model.field_covariance(0.5, (0.2, 0.3), xy=(0.5, 0)))


def test_the_clock_s_origin_does_not_matter(walk):
    late = Track(walk.t + 1.7e9, walk.xy, walk.window)
    here, there = (BASE.simulate(track, rng=0) for track in (walk, late))
    np.testing.assert_allclose(there.events - 1.7e9, here.events, atol=1e-5)


def test_the_grid_field_is_the_printed_sum():
    model = GridCox(rate=np.arange(25).reshape(5, 5) * 3.0, size=5, n_lags=6)
    track = model.random_walk(30, rng=0)
    simulation = model.simulate(track, rng=0)
    step, x, y, _ = simulation._jumps.T
    for k in range(31):
        lag, sites = k - step, np.arange(-2, 3)[:, None]
        weights = np.where(lag <= 6, np.exp(-0.1 * lag), 0)
        expected = np.where(abs(sites - y) <= lag, weights, 0) @ (abs(sites - x) <= lag).T
        image = simulation.field(track.t[k])
        np.testing.assert_allclose(image.values, expected, atol=1e-9)
        assert simulation.intensity[k] == pytest.approx(image.at(track.xy[k])[0])


def test_the_grid_model_has_its_moments_and_fano_factors(mean_is):
    model = GridCox(rate=np.linspace(5, 60, 9).reshape(3, 3), size=3, n_lags=8)
    track, rng = model.random_walk(20, rng=0), np.random.default_rng(0)
    runs = [model.simulate(track, rng=rng) for _ in range(1000)]
    fields = np.array([run.field(1.0).values for run in runs])
    mean_is(fields, model.field_mean())
    mean_is((fields - model.field_mean()) ** 2, model.field_variance())
    counts = np.array([len(run.events) for run in runs])
    fano = model.box_fano(track, 1, n_simulations=2000, rng=0).values[0, 0]
    mean_is((counts - counts.mean()) ** 2 / counts.mean(), fano)


def test_the_grid_walk_moves_to_neighbours_and_is_reflected():
    sites = np.rint(GridCox(rate=1, size=5).random_walk(4000, rng=0).xy * 10)
    assert sites[0].tolist() == [0, 0]
    assert (np.abs(np.diff(sites, axis=0)).sum(axis=1) == 1).all()
    assert (sites.min(), sites.max()) == (-2, 2)
