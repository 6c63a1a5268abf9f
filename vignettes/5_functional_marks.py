# %% [markdown]
# # Functional marks: where do the curves depend on their neighbours?
#
# D'Angelo, Adelfio, Mateu and Cronie (2023, *Journal of Computational and Graphical Statistics*)
# give each point a K-function in which a neighbour is weighted by how its curve compares with the
# point's own. Shuffling the curves over the points shows what that function looks like if place and
# curve are unrelated, and a global envelope test at each point does the rest.

# %%
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from common import size

# isort: split
import study_marks_table as study

import pyspat as ps

# %% [markdown]
# ## The motivating example
#
# There are 250 uniform points whose curves are noise. Then 50 are added in one corner, with a sine
# wave in their curves. The paper uses the test function that it calls the variogram, and 39
# shuffles.

# %%
plain = ps.marks.simulate_example(features=False, rng=1)
X = ps.marks.simulate_example(features=True, rng=1)
options = {"test_function": "variogram", "n_simulations": 39, "rng": 1}

ours = [
    ps.marks.global_test(plain, intensity="cvl", **options).pvalue,
    ps.marks.global_test(X, intensity="diggle", **options).pvalue,
]
pd.DataFrame({"here": ours, "published": [0.25, 0.025]}, ["250 points", "with the 50"])

# %% [markdown]
# In the first row the null is true, so the p-value is a matter of chance, and any agreement with
# the paper's is luck. In the second it is the smallest that 39 shuffles can give. The global test
# says that something is there, and the local test says where.

# %%
test = ps.marks.local_test(X, intensity="diggle", **options)

_, axes = plt.subplots(1, 3, figsize=(15, 4.2), layout="constrained")
X.curves.plot(axes[0], color=np.where(X.marks["feature"], "C3", "C7"))
test.plot_curves(axes[1])
test.plot(axes[2])
pd.crosstab(X.marks["feature"], test.rejected, colnames=["rejected"])

# %% [markdown]
# ## Table 1
#
# About 50 feature points, among 200, have curves with another mean, another variance or a shared
# random field. TPR and FPR are the shares of feature and of other points rejected, and ACC the
# share classed rightly. The paper has 100 patterns a row, and so has `make reproduce`.

# %%
means, _ = study.table(study.ROWS, study.AS_IN_THE_PAPER, count=size(30, 2))
pd.concat([pd.concat({"published": study.PUBLISHED}, axis=1), means], axis=1).round(2)

# %% [markdown]
# **What differs.** The paper's `l2` shows the published pattern but not its digits, since the paper
# states neither the level, the number of shuffles nor the field's parameters. We use 0.05, 39 and a
# variance of 0.01.
#
# In both, `l2` is worse than chance on a shifted mean. A shifted curve among ordinary ones looks
# like any shuffle, while the ordinary curves elsewhere look unusually alike. The centred distance
# `dcov` is not in the paper, and does not have this fault. Below, the shifted curves are at the
# bottom left; `l2` is on the left and `dcov` on the right.

# %% tags=["thumbnail"]
shifted = ps.marks.simulate_scenario("homogeneous", "mean", rng=0)
_, axes = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
for ax, setting in zip(axes, study.AS_IN_THE_PAPER.values(), strict=True):
    ps.marks.local_test(shifted, rng=0, **setting).plot(ax)

# %% [markdown]
# ## Spanish weather stations
#
# The paper's earthquake waveforms are not at hand. In their place stand the mean annual curves of
# weather stations (Agencia Estatal de Meteorología, compiled by Febrero Bande and Oviedo de la
# Fuente). We leave out the Canary Islands. The source gives no window, so we take the hull and 50
# km more.

# %%
stations = ps.datasets.weather_stations().cx[:, 31:].to_crs("EPSG:25830")
window = ps.Window.convex_hull(stations).dilation(50_000)
curves = ps.FunctionalMarks.from_long(
    ps.datasets.weather_curves(), point="station", grid="day", value=["temp_c", "wind_ms"]
)
X = ps.PointPattern.from_geodataframe(stations, window, curves=curves.for_points(stations.index))
_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
X.plot(left, mark="altitude_m")
X.curves["temp_c"].plot(right)

# %% [markdown]
# As in the paper's real example, we try both bandwidths at the level 0.1. With so many tests we
# also control the false discovery rate. Diggle's bandwidth leaves lone stations without any
# neighbour within reach, so each counts in its own intensity.

# %%
options = {"test_function": "dcov", "alternative": "greater", "leave_one_out": False, "alpha": 0.1}
options |= {"n_simulations": size(9999, 999), "rng": 0}
tests, rows = {}, {}
for mark in ("temp_c", "wind_ms"):
    for rule in ("diggle", "cvl"):
        whole = ps.marks.global_test(X, mark=mark, intensity=rule, **options)
        tests[mark, rule] = ps.marks.local_test(
            X, mark=mark, intensity=rule, adjust="bh", **options
        )
        rows[mark, rule] = {"global p": whole.pvalue, "rejected": tests[mark, rule].rejected.sum()}
pd.DataFrame.from_dict(rows, orient="index")

# %%
test = tests["temp_c", "cvl"]
_, (left, right) = plt.subplots(1, 2, figsize=(13, 4.5), layout="constrained")
test.plot(left)
test.envelope(int(test.pvalues.argmin())).plot(right)
X.marks["name"].iloc[test.pvalues.argmin()]

# %% [markdown]
# Neighbouring stations have like temperatures over much of Spain, whichever bandwidth is used. For
# wind there is no such evidence. A rejection marks a place where the curves are not exchangeable
# with those elsewhere. It does not say that the station's own curve is odd.
