# %% [markdown]
# # The additive model for replicated patterns
#
# Gervini (2016, *Spatial Statistics* 18) writes each replicate's intensity as a sum of a few
# non-negative components with random weights,
#
# $$\lambda(t) = \sum_k U_k \phi_k(t), \qquad U_k \sim \text{Gamma}(\alpha_k, \beta),$$
#
# where each $\phi_k$ is a density. A replicate with few points then borrows its shape from the
# rest.

# %%
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import size

# isort: split
import replicated_data
import study_replicated_simulation as study

import pyspat as ps
from pyspat.replicated import AdditiveComponents, BSplineBasis

# %% [markdown]
# ## One data set of the paper's simulation
#
# Model 2 has two overlapping bumps on [0, 1], with about 30 and 20 points in each replicate. We fit
# it with both of pyspat's estimators.

# %%
rng = np.random.default_rng(0)
replicates = study.draw_replicates(2, study.draw_scores(150, rng), rng)
options = {"basis": BSplineBasis((0, 1), n_knots=10), "smoothing": 1e-6}

_, axes = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained", sharey=True)
for ax, estimator in zip(axes, ["localised", "converged"], strict=True):
    model = AdditiveComponents(2, estimator=estimator, **options).fit(replicates)
    model.plot_components(ax).set_title(f"{estimator}; the truth is dotted")
    ax.plot(study.RULE.nodes, study.true_components(2), ":", color="black")

# %% [markdown]
# The mean intensity fixes only the sum of the components. Their split is learnt from variation
# beyond Poisson, and this design has almost none, hence the warning. The *converged* estimator is
# the true penalised maximum, and strays. The *localised* one starts with a region for each
# component and stops early, so it keeps them apart whatever the data say. Only that resembles the
# paper.
#
# ## Tables 1 and 2
#
# The paper has 500 runs a cell, and so has `make reproduce`. Here there are fewer, which inflates
# the bias a little. Table 1 gives the bias, standard deviation and root mean squared error of the
# components, with smoothing chosen by cross-validation (cv) or by the true error (opt).

# %%
bases = {knots: BSplineBasis((0, 1), knots) for knots in (5, 10)}
runs = {
    (model, n): [study.one_run((model, n, run, bases)) for run in range(size(25, 2))]
    for model, n in study.CELLS
}
study.first_table(runs).style.format("{:.2f}", na_rep="")

# %% [markdown]
# Table 2 gives the errors of each replicate's intensity and density, with 10 knots.

# %%
study.second_table(runs)[0].style.format("{:g}", na_rep="")

# %% [markdown]
# **What differs.** With 5 knots the error is the basis's, and we match it, except that the paper's
# two components differ (.73 and .81) in a design that is mirror-symmetric. With 10 knots our errors
# are smaller than the published ones. The converged components are far off, yet Table 2 shows that
# its intensities are as good: weak identification harms the interpretation, not the fit.
#
# ## Street thefts in Chicago
#
# Each day of 2014 is a replicate (data: Chicago Police Department). To follow the paper we treat
# degrees as lengths and cut off O'Hare. Project your own data, as the second vignette does.

# %% tags=["thumbnail"]
days = replicated_data.chicago()
basis = replicated_data.chicago_basis(days, 7)
model = AdditiveComponents(4, basis=basis, smoothing=1e-9, estimator="localised").fit(days)
model.plot_components()
print(f"{days.map(len).sum():,} thefts; the paper has 16,278")

# %%
with warnings.catch_warnings():
    warnings.simplefilter("ignore", ps.PyspatWarning)  # weakly identified, as the table says
    converged = AdditiveComponents(4, basis=basis, smoothing=1e-9, n_starts=size(3, 1)).fit(days)

rows = {"published": [13.37, 11.85, 10.93, 9.50, 2.70, None]}
for name, fit in [("localised", model), ("converged", converged)]:
    rows[name] = [*fit.means_.round(2), round(fit.scale_, 2), fit.weakly_identified_]
pd.DataFrame(rows, ["E U1", "E U2", "E U3", "E U4", "beta", "weakly identified"]).T

# %% [markdown]
# **The published numbers do not reproduce.** The localised fit has four regional components of
# comparable mass, like the paper's. But the paper gives neither its smoothing nor its start, and
# its mean scores add up to 45.6, where any maximum must match the mean count of 44.6. Components
# are ordered by mass, so their numbers need not be the paper's.
#
# ### Extreme days
#
# The paper picks out 8 November (43 thefts, 35 of them from its Near North component) and 25 July
# (72 thefts, labelled 17, 17, 0 and 38). Here are those days, and our own top day for each score.

# %%
dates = days["datetime"]
chosen = [*np.flatnonzero(dates.isin(pd.to_datetime(["2014-11-08", "2014-07-25"])))]
chosen += list(model.scores_.argmax(axis=0))
chances = model.component_probabilities()
labels = [np.bincount(chances[day].argmax(axis=1), minlength=4) for day in chosen]
why = ["in the paper"] * 2 + [f"top score {k}" for k in (1, 2, 3, 4)]
pd.DataFrame(labels, [why, dates[chosen].dt.date], columns=[1, 2, 3, 4])

# %%
_, axes = plt.subplots(1, 2, figsize=(10, 5), layout="constrained")
for ax, day in zip(axes, chosen[:2], strict=True):
    model.plot_replicate(day, ax).set_title(f"{dates[day]:%d %B}")

# %% [markdown]
# 8 November is dominated by the Near North component here too. 25 July is not one-sided in our fit,
# whose western components are not the paper's.
#
# ### Seasons
#
# In the paper three scores peak in July, and the fourth in April and September.

# %%
model.plot_scores()
by_month = pd.DataFrame(model.scores_, columns=[1, 2, 3, 4]).groupby(dates.dt.month_name())
by_month.mean().idxmax().rename("peak month")

# %% [markdown]
# ### Time of day
#
# The model ignores marks, but each theft has a probability for each component, so any mark can be
# broken down afterwards. In the paper thefts are commonest near 20:00 and rarest at 05:00.

# %%
hours = pd.concat([day.marks["datetime"].dt.hour for day in days["pattern"]]).to_numpy()
by_hour = pd.DataFrame(np.vstack(chances), columns=[1, 2, 3, 4]).groupby(hours).sum()
(by_hour / by_hour.sum()).plot(xlabel="hour", ylabel="share of the component's thefts")
total = by_hour.sum(axis=1)
print(f"Commonest at {total.idxmax():02}:00 and rarest at {total.idxmin():02}:00")

# %% [markdown]
# The day's shape is the paper's: a broad evening peak and a trough before dawn. The exact hours
# differ: ours are those of the raw counts, with no smoothing.
