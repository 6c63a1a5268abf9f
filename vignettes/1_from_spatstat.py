# %% [markdown]
# # From spatstat to pyspat
#
# One analysis, each step first in R and then in Python: are the longleaf pines of the Wade Tract in
# Georgia more clustered than a smooth trend explains? The data are Platt, Evans and Rathbun's
# (1988), from spatstat.data. The R cells run in the same R that pyspat uses.

# %%
import tempfile

import matplotlib.pyplot as plt
import numpy as np
from common import size

import pyspat as ps

X = ps.datasets.spatstat("longleaf")
print(X)

# %%
# %load_ext rpy2.ipython

# %% [markdown]
# ## The pattern
#
# Marks are always a DataFrame. A plain vector in R becomes the column `marks`, which we rename.

# %% language="R"
# adults <- subset(longleaf, marks >= 30)
# c(npoints(adults), area(adults))

# %%
X = X.with_marks({"dbh": X.marks["marks"]})
adults = X[X.marks["dbh"] >= 30]
X.plot()
len(adults), adults.window.area

# %% [markdown]
# ## Bandwidth and intensity

# %% language="R"
# sigma <- bw.CvL(adults)
# Z <- density(adults, sigma)
# c(sigma, integral(Z))

# %%
bandwidth = ps.select_bandwidth(adults, "cvl")
intensity = ps.kernel_intensity(adults, bandwidth)

_, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
bandwidth.plot(left)
adults.plot(intensity.plot(right), color="white", s=6)
bandwidth.sigma, intensity.integral()

# %% [markdown]
# ## The inhomogeneous L-function
#
# One function covers `Lest`, `Linhom` and `Lcross`. Given a bandwidth, it uses the leave-one-out
# kernel estimate, as `Linhom` does. With `-c ps.converter`, an R cell hands its objects over as
# pyspat's.

# %% magic_args="-c ps.converter -o L_in_r" language="R"
# L_in_r <- Linhom(adults, sigma = sigma, correction = "isotropic")

# %%
L = ps.l_function(adults, intensity=bandwidth)
L.plot(centred=True)
print(f"Largest difference from R: {np.abs(L.values - L_in_r.values).max():.1e}")  # noqa: F821

# %% [markdown]
# ## A test
#
# In R, `envelope` gives a pointwise band, which is no test, and it simulates a homogeneous process
# unless told otherwise. Saving the curves lets pyspat run a global test on them.

# %% magic_args="-c ps.converter -o in_r" language="R"
# set.seed(1)
# in_r <- envelope(adults, Linhom, sigma = sigma, correction = "isotropic", nsim = 39,
#                  simulate = expression(rpoispp(Z)), savefuns = TRUE, verbose = FALSE)

# %%
ps.global_envelope_test(in_r)  # noqa: F821

# %% [markdown]
# That usual recipe cannot be trusted, though. A kernel flattens peaks, and what it leaves over
# reads as clustering, so it can reject most patterns that are truly Poisson. `ps.Trend` is a smooth
# intensity that is fitted anew to each simulated pattern, and its test keeps its level.
# `ps.envelope` takes the null model from it, simulates, and tests.

# %%
options = {"n_simulations": size(999, 199), "rng": 1}
test = ps.envelope(adults, ps.l_function, intensity=ps.Trend(), **options)

_, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
adults.plot(ps.Trend().map(adults).plot(left), color="white", s=6)
test.plot(right, centred=True)
print(test)

# %% [markdown]
# The curve leaves the band: the adults stand closer together than a trend at a scale of 31 metres
# explains. The answer belongs to that scale, since one pattern cannot tell trend from clustering.
# The evidence is weaker at some other scales, so choose one before you see a p-value.

# %%
for scale in (60, 40, 20):
    other = ps.envelope(adults, intensity=ps.Trend(scale), **options)
    print(f"Scale {scale} m: p = {other.pvalue:.3f}")

# %% [markdown]
# ## The rest of spatstat
#
# Whatever pyspat has no name for is in `ps.r`. A fitted model stays in R, behind a handle.

# %% language="R"
# coef(kppm(unmark(adults) ~ x, "Thomas"))

# %%
fit = ps.r.kppm(adults.with_marks(None), ps.r.formula("~ x"), "Thomas")
ps.r.coef(fit)

# %% [markdown]
# ## A model with a raster covariate
#
# The longleaf plot has no covariates, so we move to the gorilla nests of Kagwene in Cameroon
# (Funwi-Gabga and Mateu 2012, also from spatstat.data). Covariates usually come as GeoTIFF files.
# We write one, and read it as you would read your own.

# %% tags=["thumbnail"]
nests = ps.datasets.spatstat("gorillas").with_marks(None)
with tempfile.TemporaryDirectory() as folder:
    ps.write_image(ps.datasets.spatstat("gorillas.extra")["elevation"], f"{folder}/elevation.tif")
    elevation = ps.read_image(f"{folder}/elevation.tif", nests.window)
nests.plot(elevation.plot(), color="white", s=4)

# %% language="R"
# coef(ppm(unmark(gorillas) ~ elevation, data = gorillas.extra))

# %%
model = ps.r.ppm(nests, ps.r.formula("~ elevation"), data={"elevation": elevation})
model.to_frame()

# %% [markdown]
# Nests are denser on high ground, by a factor of about 1.5 for each 100 metres. But does the model
# fit? R's plots appear below the cell that draws them. The partial residuals show the effect of
# elevation as the data have it, beside the model's straight line.

# %%
with ps.r.figure(figsize=(6, 4.5)):
    ps.r.plot(ps.r.parres(model, "elevation"), main="Partial residuals", legend=False)

# %% [markdown]
# `diagnose.ppm` shows where the model is wrong. It maps the smoothed residuals, and sums them along
# each axis, where they should stay between the dotted lines.

# %%
diagnostics = ps.r.diagnose_ppm(model)

# %% [markdown]
# They do not: the north-west has far more nests than its height explains. So the Poisson model's
# standard errors are too small. A cluster model allows for the variation that is left over, and is
# much less sure of the effect.

# %%
clustered = ps.r.kppm(nests, ps.r.formula("~ elevation"), "Thomas", data={"elevation": elevation})
clustered.to_frame()

# %% [markdown]
# ## Do the engines agree on your data?
#
# Above, spatstat gave the bandwidth and native code gave L. `crosscheck` computes every statistic
# both ways. Run it once on a new data set.

# %%
ps.crosscheck(X)[["quantity", "difference", "agrees", "r_seconds", "native_seconds"]]
