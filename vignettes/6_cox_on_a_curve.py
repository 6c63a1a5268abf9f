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
# ours. The guide lists the
# [misprints](../docs/guide/cox-on-curve.md#departures-from-the-source) that pyspat corrects.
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
all_spikes = whole.select(ps.datasets.place_cell_spikes(2).query("cell == 5")["t"])
split = size(690, 200)
track, later = whole.restrict(period=(0, split)), whole.restrict(period=(split, 2 * split))
spikes, later_spikes = track.select(all_spikes), later.select(all_spikes)
cox.spatial_information(track, spikes, rng=0)

# %% [markdown]
# So it is a place cell. Real neurons also fall silent for a few milliseconds after a spike, and
# then burst, which the thesis's model cannot do. `cox.fit` multiplies the field by a factor for the
# time since the last spike, and chooses everything from the data. We keep the second half back.

# %% tags=["thumbnail"]
fit = cox.fit(track, spikes, rng=0)
fit.plot()
fit

# %% [markdown]
# The figure's lower row says how far to trust it. An interval that is open at an end marks a
# parameter that these spikes do not pin down. The two checks rest on the rate given only earlier
# spikes. Judge the residual by the flat bound: it crosses the curved, pointwise one somewhere in
# nearly half of well-fitting data sets.
#
# ### On spikes that it has not seen
#
# Checks on the fitted spikes are lenient. Here are the held-out half's, beside the thesis's model
# without a history, and Eden's recursive filter, a different and much quicker model.

# %%
plain = cox.fit(track, spikes, history=False, rng=0)
options = {"n_particles": 200, "n_nodes": 16, "rng": 0}
filters = {
    "with history": fit.model.filter(later, later_spikes, **options),
    "without": plain.model.filter(later, later_spikes, **options),
    "Eden's filter": cox.eden_filter(later, later_spikes),
}
rate = len(spikes) / track.duration
constant = len(later_spikes) * np.log(rate) - rate * later.duration
pd.DataFrame(
    {
        "nats a spike over a constant rate": (causal.log_likelihood - constant) / len(later_spikes),
        "Kolmogorov-Smirnov distance": causal.time_rescaling().statistic,
    }
    for causal in filters.values()
).set_axis(list(filters)).round(3)

# %% [markdown]
# Given the spikes so far and where the rat will go, the model also forecasts the next minute.

# %%
minute = whole.restrict(period=(split, split + 60))
forecast = fit.model.forecast(track, spikes, minute, n_paths=size(400, 40), rng=0)
forecast.plot(events=minute.select(all_spikes))
forecast

# %% [markdown]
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
print(shift)
