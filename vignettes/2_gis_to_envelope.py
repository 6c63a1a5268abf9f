# %% [markdown]
# # From GIS files to an intensity map and a global envelope test
#
# The files are a table of 16,282 street thefts in 2014, with longitude and latitude, and the city
# limits of Chicago. They are the Chicago Police Department's and the City of Chicago's.

# %%
import matplotlib.pyplot as plt
import numpy as np
from common import size

import pyspat as ps

boundary_file = ps.datasets.path("chicago_boundary.geojson")
thefts_file = ps.datasets.path("chicago_street_thefts_2014.csv.gz")

city = ps.read_window(boundary_file)
city

# %% [markdown]
# ## Project first
#
# The window is in degrees, which are not lengths, so pyspat will compute nothing in it.

# %%
try:
    print(city.area)
except ValueError as error:
    print(error)

city = city.to_crs("utm")
print(f"{city.area / 1e6:.0f} square kilometres")

# %% [markdown]
# ## Points just outside
#
# The reader finds the coordinates and projects them to the window's CRS. A few lie outside, and
# dropping them has to be your decision.

# %%
try:
    ps.read_points(thefts_file, window=city)
except ValueError as error:
    print(error)

# %% [markdown]
# They are thefts on streets that form the city limit, and miss it by rounding alone. Half a metre
# more window keeps them all. `outside="drop"` is the other way.

# %%
X = ps.read_points(thefts_file, window=city.dilation(0.5))
print(X)

# %% [markdown]
# That puts a tiny arc at every corner. For the analysis we simplify the boundary instead, which
# also makes it quicker: shapely's tools apply to `window.geometry`.

# %%
outline = city.geometry.buffer(10, join_style="mitre").simplify(5)
X = ps.read_points(thefts_file, window=ps.Window.from_geometry(outline, crs=city.crs))
X

# %% [markdown]
# ## Two bandwidths
#
# Places are given to the block, so many points coincide. Diggle's rule takes that for clustering at
# the scale of metres, and pyspat warns of it. Cronie and van Lieshout's rule is not misled.

# %%
diggle = ps.select_bandwidth(X, "diggle", engine="native")
cvl = ps.select_bandwidth(X, "cvl", engine="native")

_, axes = plt.subplots(1, 2, figsize=(10, 3.5), layout="constrained")
diggle.plot(axes[0])
cvl.plot(axes[1])
diggle, cvl

# %% [markdown]
# The default search takes only 16 steps over five orders of magnitude. A second pass refines it.

# %% tags=["thumbnail"]
limits = {"sigma_min": cvl.sigma / 3, "sigma_max": cvl.sigma * 3, "n_candidates": 32}
bandwidth = ps.select_bandwidth(X, "cvl", engine="native", **limits)
image = ps.kernel_intensity(X, bandwidth, pixel_size=100)
per_km2 = image.with_values(image.values * 1e6, name="thefts per square kilometre")

_, (left, right) = plt.subplots(1, 2, figsize=(11, 5.5), layout="constrained")
X.plot(left)
X.window.plot(per_km2.plot(right))
bandwidth

# %% [markdown]
# ## Do one week's thefts cluster beyond their trend?
#
# Take the busiest week. With its points alone, the intensity has to be estimated from the pattern
# under test. A kernel estimate will not do for that, and a `Trend` will: it is fitted anew to each
# simulated pattern. Here, what varies over three kilometres or more is to count as trend.

# %%
weeks = X.split("datetime", freq="W")
busiest = weeks.row(weeks.map(len).argmax())
week = busiest["pattern"]
print(f"Week of {busiest['datetime']:%d %B}: {len(week)} thefts")

trend = ps.Trend(3000)
alone = ps.envelope(week, ps.l_function, intensity=trend, n_simulations=size(999, 99), rng=0)

_, (left, right) = plt.subplots(1, 2, figsize=(11, 5), layout="constrained")
week.plot(trend.map(week, pixel_size=100).plot(left), color="white", s=2)
alone.plot(right, centred=True)
print(alone)

# %% [markdown]
# ## Is that week just a sample of the year?
#
# Now the null is that its thefts fall independently, with the intensity of the other weeks. The
# count is held fixed, and the week itself is left out of the map, so the null is not fitted to the
# data under test.

# %%
rest = ps.kernel_intensity(X[~X.index.isin(week.index)], bandwidth, pixel_size=100)

null = ps.simulate.InhomogeneousPoisson(rest, fixed_count=True)
options = {"rmax": 2000, "n_simulations": size(999, 99), "rng": 0}
smooth = ps.envelope(week, ps.l_function, null=null, **options)
print(smooth)

# %% [markdown]
# The map is smooth over a kilometre, while thefts keep to particular streets all year, so that null
# is easily rejected. A sharper one is that the week is a random sample of the year's own places.
# Any function that returns a pattern can serve as a null model.


# %%
def sample_of_the_year(rng):
    return X[rng.choice(len(X), len(week), replace=False)]


sampled = ps.envelope(week, ps.l_function, null=sample_of_the_year, **options)

_, axes = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
smooth.plot(axes[0], centred=True)
sampled.plot(axes[1], centred=True)
print(sampled)

# %%
for name, test in [("a smooth map", smooth), ("the year's own places", sampled)]:
    where = f"from {np.min(test.r[test.outside]):.0f} m" if test.outside.any() else "nowhere"
    print(f"Against {name}: p = {test.pvalue:.3f}; outside the band {where}")

# %% [markdown]
# The results go back to GIS tools with `ps.write_points` and `ps.write_image`. The command
# `pyspat analyse` runs a standard version of these steps on two files.
