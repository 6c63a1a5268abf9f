# %% [markdown]
# # Testing a fitted cluster model
#
# The data are 123 trees of up to 15 m, in a plot of 75 m by 75 m in an unmanaged broadleaf forest
# in Kaluzhskie Zaseki, Russia. They come from a research programme led by O. V. Smirnova. We follow
# the analysis that the R package GET gives of them, after Myllymäki and others (2017): are they
# clustered, and does a Matérn cluster process describe how?

# %%
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
from common import size

import pyspat as ps

plot = ps.Window.rectangle((0, 75), (0, 75), units="m")
X = ps.PointPattern(ps.datasets.saplings(), plot)
X.plot(s=12)

# %% [markdown]
# ## Complete randomness
#
# With the number of points fixed, nothing is estimated, and the test is exact. We take GET's
# distances, from 0.3 to 10 m, and its edge correction.

# %%
L = partial(ps.l_function, r=np.linspace(0.3, 10, 500), correction="translation")
test = ps.envelope(X, L, null="binomial", n_simulations=size(999, 99), rng=0)
test.plot(centred=True)
print(test)

# %% [markdown]
# L lies far above the band at nearly every distance. As GET finds, the saplings are clustered.
#
# ## A model of the clusters
#
# A Matérn cluster process scatters offspring uniformly in discs around unseen parents. `fit`
# chooses the one whose K is nearest to the data's. spatstat's `kppm` gives kappa 0.008364, scale
# 3.949 and mu 2.614: about 47 parents in the plot, each with two or three saplings within 4 m.

# %% tags=["thumbnail"]
model = ps.simulate.MaternCluster.fit(X)
print(model)

figure, panels = plt.subplots(1, 3, figsize=(11, 3.9), layout="constrained")
X.plot(panels[0], s=10).set_title("The saplings")
for seed, ax in enumerate(panels[1:]):
    model.simulate(X, rng=seed).plot(ax, s=10).set_title("From the model")

# %% [markdown]
# ## Why one stage is not enough
#
# The model was chosen to match K, so the data's L lies nearer to the middle of its band than a
# fresh pattern's would. The two-stage test measures that advantage. It draws patterns from the
# model, and treats each as we treated the data: it fits the model anew, simulates, and tests.

# %%
each = size(99, 19)
by_l = ps.envelope(X, L, null=model, two_stage=True, n_simulations=each, kind="area", rng=0)
print(f"one stage: p = {by_l.unadjusted_pvalue:.3f}; two stages: p = {by_l.pvalue:.3f}")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
left.hist(by_l.second_stage, bins=np.linspace(0, 1, 21), color="0.7")
left.axvline(by_l.unadjusted_pvalue, color="black", label="the saplings")
left.set(xlabel="one-stage p-value", ylabel="patterns from the model")
left.legend()
by_l.plot(right, centred=True)

# %% [markdown]
# The model is true for every pattern in the histogram, so a valid test would make it flat. But
# small p-values hardly occur: one stage would almost never reject. The adjusted p-value is the
# share at or left of the saplings' line, and the band is narrowed to agree with it. One stage
# finds nothing wrong with the model, and two put it in doubt: the saplings have more neighbours at
# about half a metre than it allows.
#
# GET's vignette reports p = 0.3 here, but from 19 simulations in each stage, which it says are only
# for trying the code. So few make the p-value very variable. With 499, which take under a minute,
# it is about 0.014. GET's help page calls the model reasonable by L, but
# it fits it to the pair correlation and orders the curves by `"qdir"`.
#
# ## A statistic that the fit did not use
#
# J compares the distances from a tree, and from an empty place, to the nearest tree. It sees what
# K does not, such as how many trees stand alone. GET tests it up to 6 m, with no edge correction.

# %%
J = partial(ps.j_function, r=np.linspace(0.3, 6, 200), correction="none")
by_j = ps.envelope(X, J, null=model, two_stage=True, n_simulations=each, kind="qdir", rng=0)
by_j.plot()
print(by_j)

# %% [markdown]
# Here the model fails clearly, as it does in GET's example. Beyond about 4 m, J is too high: more
# saplings stand alone than clusters of one kind can explain. At half a metre it is too low, for the
# same close pairs that L showed.
#
# Having looked at two statistics, we should pay for both. A list gives one test of them together.

# %%
both = ps.envelope(X, [L, J], null=model, two_stage=True, n_simulations=each, rng=0)
both.plot(centred=True)
both

# %% [markdown]
# The joint test rejects too, mostly through J. So the saplings are clustered, but not as a Matérn
# cluster process: they look more like a mixture of tight groups and scattered trees.
