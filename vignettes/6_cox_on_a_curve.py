# %% [markdown]
# # A Cox process on a curve
#
# Frcalová (2010, *Spatio-temporal point processes*, doctoral thesis, Charles University) models the
# spikes of a neuron along an animal's track. Random jumps fall in space and time. Each spreads at a
# speed $u$ and fades at a rate $\gamma$, and their sum is the firing rate wherever the animal is.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import size

import pyspat as ps
from pyspat import cox

# %% [markdown]
# ## The grid model
#
# The thesis starts on a lattice, with a random walk for a track. Rates in boxes are events over
# time.

# %%
grid = cox.GridCox(rate=1.0, size=11)
walk = grid.random_walk(2000, rng=0)
simulation = grid.simulate(walk, rng=0)

_, axes = plt.subplots(1, 3, figsize=(14, 3.8), layout="constrained")
simulation.field(100).plot(axes[0]).set_title("The field at time 100")
walk.box_rates(simulation.events, 11).plot(axes[1]).set_title("Events over time")
fano = grid.box_fano(walk, 3, n_simulations=size(200, 20), rng=0)
fano.plot(axes[2]).set_title("Fano factor")
print(f"Observed rate {len(simulation.events) / walk.duration:.2f}, exact {grid.field_mean():.2f}")

# %% [markdown]
# ## The spiral
#
# Next comes a spiral track, with $\rho = 0.125$, unit jumps and $\gamma = u = 1$. The thesis does
# not say which shape the jumps have, so we try both.

# %%
spiral, rows = cox.spiral(), {}
for ambit in ("square", "disc"):
    model = cox.OUCox(rate=0.125, decay=1, speed=1, jump_mean=1, jumps="constant", ambit=ambit)
    moments = model.count_moments(spiral)
    counts = np.array([len(model.simulate_events(spiral, rng=i)) for i in range(size(2000, 100))])
    rows[ambit] = {
        "events, published": 50,
        "mean, exact": moments.mean,
        "mean, simulated": counts.mean(),
        "variance, exact": moments.variance,
        "variance, simulated": counts.var(ddof=1),
        "share with at most 50": np.mean(counts <= 50),
        "truncation loss, published": 0.38,
        "truncation loss": 8 * model.truncation_loss(6.5)[0],
    }
pd.DataFrame(rows).round(3)

# %% [markdown]
# **What differs.** The thesis has 50 events in its one simulation. That is unusual for discs and
# all but impossible for squares. Its figure for the loss from ignoring jumps older than 6.5 (last
# rows, in units of the jump rate, for squares) does not follow from its own formula, which gives
# ours. The manual lists the misprints that pyspat corrects.
#
# ### Inference
#
# From the events alone we infer the jump rate, the mean jump and the intensity along the track. The
# thesis's sampler carries every jump, some 365,000 here, and hardly moves. The default sampler
# keeps only the jumps that caused events.

# %%
model = cox.OUCox(rate=1 / 64, decay=1, speed=1, jump_mean=8, ambit="square")
simulation = model.simulate(spiral, rng=0)
posterior = cox.sample_posterior(
    model, spiral, simulation.events, free=("rate", "jump_mean"), n_draws=size(2000, 500), rng=0
)
posterior.plot(truth=simulation.intensity)
posterior.summary().assign(truth=[model.rate, model.jump_mean, model.field_mean()])

# %% [markdown]
# We made the jumps fewer and larger than the thesis's, so that there is something to see: with unit
# jumps the spiral's events are nearly Poisson.
#
# ## A real place cell
#
# The thesis's own recording is not at hand. This is cell 5 of rat 2 from R. Barbieri, through the
# nSTAT toolbox (Cajigas, Malik and Brown 2012). A few spikes come after the track's end, and
# `select` drops them.

# %%
frames = ps.datasets.place_cell_track(2)
whole = cox.Track(frames["t"], frames[["x", "y"]], ps.Window.disc((0, 0), 1))
track = whole.restrict(period=(0, size(600, 200)))
spikes = track.select(ps.datasets.place_cell_spikes(2).query("cell == 5")["t"])
track, len(spikes)

# %% [markdown]
# The jump rate is now a smooth bump, built from Zernike polynomials. Decay and speed mix slowly in
# the sampler, so we fix them first by the particle filter's likelihood. Eden's recursive filter, a
# different and much quicker model, gives a start.

# %%
eden = cox.eden_filter(track, spikes)
rate = cox.ZernikeRate(eden.coefficients.mean(axis=0), track.window)
start = cox.OUCox(rate=rate, decay=4, speed=0.5, jump_mean=70, background=0.02)
axes = {"decay": size([1.5, 3, 6, 12], [3, 6]), "speed": size([0.15, 0.4, 1], [0.4])}
choice = cox.likelihood_grid(start, track, spikes, n_particles=200, rng=0, **axes)
choice.table

# %%
free = ("rate", "jump_mean", "background")
posterior = cox.sample_posterior(
    choice.best, track, spikes, free=free, n_chains=2, n_draws=size(2500, 300), rng=0
)

_, axes = plt.subplots(1, 4, figsize=(17, 3.8), layout="constrained")
track.plot(axes[0], events=spikes)
track.rate_map(spikes).plot(axes[1]).set_title("Rate map")
posterior.mean_map().plot(axes[2]).set_title("Zernike model")
eden.rate_map().plot(axes[3]).set_title("Eden's filter")
posterior.summary()

# %% [markdown]
# ### Residuals
#
# Residuals need the intensity given only earlier spikes, so they come from the filter and not from
# the posterior, which has seen them all. Judge the path by the flat bound: it crosses the curved,
# pointwise one somewhere in nearly half of well-fitting data sets.

# %%
causal = posterior.model.filter(track, spikes, rng=0)
_, (left, right) = plt.subplots(1, 2, figsize=(12, 4), layout="constrained")
causal.residuals().plot(left)
causal.time_rescaling().plot(right)
causal.residuals().pvalue, causal.time_rescaling().pvalue

# %% [markdown]
# The model finds the field, but on these ten minutes it fails both checks. The residual drifts down
# for minutes on end, and there are more short intervals than expected. Real neurons burst and
# wander in rate, and the model has a single time scale.
#
# ### Is the field independent of the track?
#
# The model assumes so. The thesis tests it by permuting weights along the track (left). That band
# is no valid test, so pyspat draws it without a p-value. The shift test (right) holds its level. It
# asks whether the cell fires above its map's rate just when the animal lingers, or hurries.

# %%
shift = cox.shift_test(track, spikes)
_, (left, right) = plt.subplots(1, 2, figsize=(12, 4), layout="constrained")
cox.weighted_l_function(track, spikes, rng=0).plot(left, centred=True)
shift.plot(right)
shift
