# %% [markdown]
# # Comparing groups of tissue images
#
# Two published studies ask which types of cell sit differently in which patients. We analyse both
# beside their published results, and then a small classic beside spatstat's own test.
#
# ## The pancreas in type 1 diabetes
#
# Damond and others (2019) imaged 12 donors, 4 at each stage. This is the subset of 120 images that
# comes with the R package spicyR (Canete and others 2022). As there, windows are convex hulls.

# %%
import numpy as np
import pandas as pd
from common import size

import pyspat as ps

permutations = size(999, 199)
cells = ps.datasets.pancreas_cells()
stages = ["Non-diabetic", "Onset", "Long-duration"]
cells["stage"] = pd.Categorical(cells["stage"], stages)
pancreas = ps.Hyperframe.from_points(cells, by="image", window="convex_hull", units="pixel")
test = ps.groups.compare(
    pancreas,
    "stage",
    unit="donor",
    types=size("all", [("beta", "delta"), ("alpha", "delta")]),
    mark="type",
    r=np.linspace(10, 100, 10),
    n_simulations=permutations,
    rng=0,
)
test.plot()
test

# %% [markdown]
# spicyR sums L(r) - r at 20, 50 and 100 pixels, and fits a weighted mixed model. Its stored results
# for beta and delta cells are -48.7 (p = 0.0005) at onset, and -183.7 (p = 1e-23) after long
# duration. Here is that pair, and the abundance of beta cells.

# %%
test["beta", "delta"].plot()
test.plot_points(types=("beta", "delta"))
print(test["beta", "delta"])
test.abundance.query("type == 'beta'")

# %% [markdown]
# **We do not reproduce that finding.** The long-duration images hold one beta cell between them,
# so there is no arrangement to test. At onset the pair alone has p between 0.05 and 0.25, as the
# random thinning falls, which among some 240 pairs is no evidence. spicyR's figures reappear if an
# image without beta cells is given an L of zero; without those images its own model gives -4.2
# (p = 0.74) at onset. What it detects is the loss of beta cells, which `abundance` reports.
#
# Nor could 4 donors against 4 give p = 0.0005 by permutation. They can be divided in only 35 ways.
#
# ## Colorectal cancer
#
# Schürch and others (2020) took 4 images from each of 35 patients in two groups. SpaceANOVA (Seal
# and others) compares the pair correlation up to 100 pixels in the bounding box, less its mean
# under random labelling. It leaves out a type with under 20 cells in an image, and averages by
# patient. We first follow that recipe, by passing curves of our own, and then use our defaults,
# which keep every image, pool by pairs of cells, and thin.

# %%
tumours = ps.Hyperframe.from_points(
    ps.datasets.colorectal_cells(), by="image", window="bounding_box", units="pixel"
)
recipe = {"types": "all", "r": np.linspace(5, 100, 20), "against": "labelling"}
design = {"unit": "patient", "n_simulations": permutations, "rng": 0}

curves = ps.groups.summarise(tumours, ps.pair_correlation, **recipe)
enough = curves.counts >= 20
own = {
    (a, b): np.where((enough[a] & enough[b]).to_numpy()[:, None], curves.values[:, k], np.nan)
    for k, (a, b) in enumerate(curves.pairs)
}
as_published = ps.groups.compare(tumours, "group", curves=own, r=curves.r, **design)
thinned = ps.groups.compare(tumours, "group", statistic=ps.pair_correlation, **recipe, **design)

table = (
    ps.datasets.colorectal_pvalues().set_index(["from", "to"]).rename(columns={"p": "published"})
)
for name, result in {"recipe": as_published, "thinned": thinned}.items():
    found = result.to_frame().set_index(["from", "to"])
    table[[name, f"{name} FWER", f"{name} units"]] = found[["pvalue", "pvalue_fwer", "n_units"]]
print(f"over all pairs: p = {as_published.pvalue} by the recipe, {thinned.pvalue} thinned")
table.sort_values("published").head(8)

# %%
as_published.plot()
as_published["smooth_muscle", "b_cells"].plot()
thinned["smooth_muscle", "b_cells"].plot()
thinned.abundance.query("type == 'b_cells'")

# %% [markdown]
# **The same pairs lead, with far weaker evidence.** With 999 permutations:
#
# - Smooth muscle and B cells come first, as published, and lie further apart in group 1. The pair
#   alone has p near 0.002, and not 5e-6. Group 1 has four times the B cells, but that is not the
#   cause, since thinning leaves the difference.
# - Smooth muscle and CD4 T cells, published at 0.0002, rest on 4 patients against 3, who can be
#   divided in only 35 ways. With all the images that hold both types, the difference fades.
# - Over all 121 pairs p is about 0.06 by the recipe and 0.08 by our defaults. No pair is
#   significant at 5% once we allow for having looked at so many.
#
# ## Pyramidal neurons
#
# One image from each of 31 people, in three groups. spatstat's `studpermu.test` integrates
# studentised differences of K, and drops the five patterns of under 20 points.

# %%
neurons = ps.datasets.spatstat("pyramidal")
theirs = ps.r.studpermu_test(neurons, ps.r.formula("Neurons ~ group"), nperm=permutations, rng=0)
large = neurons[np.array([len(X) >= 20 for X in neurons["Neurons"]])]
settings = {"rmax": 0.25, "n_simulations": permutations, "rng": 0}
ours = {
    "their patterns, unthinned": ps.groups.compare(large, "group", thin=False, **settings),
    "their patterns, thinned": ps.groups.compare(large, "group", **settings),
    "all patterns, thinned": ps.groups.compare(neurons, "group", **settings),
}
ours["all patterns, thinned"].plot()
print(theirs)
{name: result.pvalue for name, result in ours.items()}

# %% [markdown]
# **We do not find its difference.** `studpermu.test` gives p near 0.02, and on the same patterns
# we get about 0.1 to 0.2. The two tests look for different things. Its integral adds up a modest
# difference over all distances and all three contrasts. An envelope asks for a large one
# somewhere, and can then say where.
#
# With some 50 points a person, thinning adds much noise: it can put p anywhere from about
# 0.01 to 0.2. And each person counts alike, so the five small patterns, one of them of two points,
# drown the rest. In a study so sparse, decide beforehand on the fewest points that you will accept.
