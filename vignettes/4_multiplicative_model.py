# %% [markdown]
# # The multiplicative model for replicated patterns
#
# Gervini (2017) puts the components on the log scale,
#
# $$\log \lambda(t) = \mu(t) + \sum_k U_k \phi_k(t), \qquad U_k \sim N(0, \sigma_k^2),$$
#
# with orthonormal $\phi_k$. It is principal component analysis for intensities: each replicate is
# the baseline $e^{\mu}$ times powers of the multipliers $\xi_k = e^{\phi_k}$.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import size

# isort: split
import replicated_data

import pyspat as ps
from pyspat.replicated import BSplineBasis, MultiplicativeComponents

# %% [markdown]
# ## Bids in online auctions
#
# The replicates are 194 seven-day eBay auctions of one handheld computer (Jank and Shmueli 2010).
# We use the paper's basis and smoothing.

# %%
bids = [rows["bidtime"].to_numpy() for _, rows in ps.datasets.auction_bids().groupby("auction_id")]
basis = BSplineBasis((0, 7), n_knots=10)
model = MultiplicativeComponents(2, basis=basis, smoothing=(10**-4.5, 1e-2)).fit(bids)

errors = model.standard_errors()
model.plot_components(errors=errors)
errors.parameters

# %% [markdown]
# The first component is positive throughout, so its score measures an auction's size. The second
# sets the middle of the week against its two ends. The baseline climbs steeply towards the close.

# %%
model.plot_variation()

t = np.linspace(0, 7, 701)
first, second = model.multipliers(t).T
correlation = np.corrcoef(model.scores_[:, 0], [len(times) for times in bids])[0, 1]
rows = {
    "xi_1": (f"{first.min():.2f} to {first.max():.2f}", "above 1"),
    "xi_2 is below 1 on days": (f"{t[second < 1][0]:.1f} to {t[second < 1][-1]:.1f}", "1 to 4"),
    "corr(u_1, number of bids)": (f"{correlation:.2f}", "0.88"),
}
pd.DataFrame(rows, ["here", "published"]).T

# %% [markdown]
# **What differs.** The shapes reproduce and the correlation does not. We know of no reason for it
# at the published smoothing; the paper integrates by Monte Carlo, and we do so deterministically.
#
# ### Single auctions
#
# Even an auction with a handful of bids gets a sensible intensity.

# %%
_, axes = plt.subplots(1, 3, figsize=(12, 3.2), layout="constrained")
by_size = np.argsort([len(times) for times in bids], kind="stable")
for ax, auction in zip(axes, by_size[[30, 97, -1]], strict=True):
    model.plot_replicate(auction, ax)

# %% [markdown]
# ### Smoothing by cross-validation
#
# The paper chose $\nu_1 = 10^{-4.5}$ and $\nu_2 = 10^{-2}$. Approximate leave-one-out agrees on the
# first, and prefers a smoother second.

# %%
grid = [(10**a, 10.0**b) for a in size([-5.5, -5, -4.5, -4, -3.5], [-4.5]) for b in (-3, -2, -1, 0)]
chosen = MultiplicativeComponents(2, basis=basis, smoothing=grid, cv="loo").fit(bids)
np.log10(chosen.smoothing_)

# %% [markdown]
# ### Does the model fit?
#
# The paper does not ask. Given its intensity, an auction should be a Poisson process, but bids
# answer one another within minutes. The last panel shows the excess of close pairs.

# %%
check = model.goodness_of_fit(n_simulations=size(199, 39), rng=0)
check.plot()
check.pvalue

# %% [markdown]
# ## Street thefts in Chicago
#
# Each day of 2014 is a replicate (data: Chicago Police Department), in degrees as in the paper.

# %%
days = replicated_data.chicago()
basis = replicated_data.chicago_basis(days, 10, drop_outside=True)
model = MultiplicativeComponents(3, basis=basis, smoothing=(10**-6.5, 1e-6)).fit(days)
model.plot_components()
model.plot_variation()
plt.show()


# %%
def peak(image):
    row, column = np.unravel_index(np.nanargmax(image.values), image.shape)
    return f"highest at {-image.x[column]:.2f} W, {image.y[row]:.2f} N"


images = model.component_images()["image"]
rows = {
    "kernels inside the city": (basis.n_functions, 40),
    "baseline": (peak(model.baseline_image()), "highest at Wicker Park"),
    "phi_1": (f"from {np.nanmin(images[0].values):.1f}, {peak(images[0])}", "positive; south-east"),
    "phi_2": (peak(images[1]), "north-west against south"),
    "phi_3": (peak(images[2]), "north-east lakefront against the rest"),
}
pd.DataFrame(rows, ["here", "published"]).T

# %% [markdown]
# **What differs.** The maps agree broadly. Our grid puts more kernel centres inside the city than
# the paper's, which does not say exactly where its grid lies, and the thefts are a later extract.
#
# The first score follows the day's count, and so the seasons.

# %%
model.plot_scores()
print(f"Correlation: {np.corrcoef(model.scores_[:, 0], days.map(len))[0, 1]:.2f}")
