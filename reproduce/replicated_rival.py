"""The simplest rival of a component model, written apart from the package's own version of it.

It is a Gaussian kernel density of the pooled points, summed exactly, with 1% of it uniform, times a
negative binomial count. Folds of whole replicates choose the bandwidth.
"""

import numpy as np
from scipy import ndimage, stats
from scipy.optimize import minimize_scalar
from scipy.spatial.distance import cdist

UNIFORM, N_FOLDS, N_PIXELS = 0.01, 5, 1000


def log_likelihoods(train, test, domain):
    """Of each replicate of ``test``. ``domain`` is an interval, or None for patterns."""
    region = train[0].window if domain is None else domain
    size = region.area if domain is None else domain[1] - domain[0]
    train, test = ([as_rows(one) for one in part] for part in (train, test))
    points, counts = np.concatenate(train), np.array([len(one) for one in train])
    folds = np.repeat(np.arange(len(train)) % N_FOLDS, counts)
    inside = share_inside(region, points)

    def log_density(at, rows, sigma, shares):
        weights = 1 / (shares[rows] * (sigma * np.sqrt(2 * np.pi)) ** at.shape[1] * rows.sum())
        sums = [
            np.exp(-np.minimum(cdist(block, points[rows], "sqeuclidean") / (2 * sigma**2), 50))
            @ weights
            for block in np.array_split(at, 1 + len(at) // 200)
        ]
        return np.log((1 - UNIFORM) * np.concatenate(sums) + UNIFORM / size)

    def held_out(sigma):
        shares = inside(sigma)
        own = (log_density(points[folds == k], folds != k, sigma, shares) for k in range(N_FOLDS))
        return sum(values.sum() for values in own)

    length = size ** (1 / points.shape[1])
    sigma = max(length * np.geomspace(0.002, 0.25, 15), key=held_out)
    sigma = max(sigma * 2 ** np.linspace(-1 / 3, 1 / 3, 5), key=held_out)
    heights = log_density(np.concatenate(test), folds >= 0, sigma, inside(sigma))
    new_counts = np.array([len(one) for one in test])
    places = np.bincount(np.repeat(np.arange(len(test)), new_counts), heights, len(test))
    return places + fitted_counts(counts).logpmf(new_counts)


def as_rows(replicate):
    return replicate[:, None] if isinstance(replicate, np.ndarray) else replicate.xy


def share_inside(region, points):
    """A function of the bandwidth: the share of each point's kernel that lies in the region."""
    if isinstance(region, tuple):
        return lambda sigma: np.diff(stats.norm.cdf(region, points, sigma))[:, 0]
    low, high = np.array([region.xrange, region.yrange]).T
    steps = (high - low) / N_PIXELS
    centres = low + steps * (np.indices((N_PIXELS, N_PIXELS)).reshape(2, -1).T + 0.5)
    mask = region.contains(centres).reshape(N_PIXELS, N_PIXELS).astype(float)
    gaps = np.subtract.outer(np.arange(N_PIXELS), np.arange(N_PIXELS))

    def shares(sigma):
        x, y = (
            np.diff(stats.norm.cdf([gaps - 0.5, gaps + 0.5], 0, sigma / step), axis=0)[0]
            for step in steps
        )
        places = ((points - low) / steps - 0.5).T
        return ndimage.map_coordinates(x @ mask @ y, places, order=1, mode="nearest").clip(0.05)

    return shares


def fitted_counts(counts):
    def law(log_shape):
        shape = np.exp(log_shape)
        return stats.nbinom(shape, shape / (shape + counts.mean()))

    return law(minimize_scalar(lambda x: -law(x).logpmf(counts).sum(), bounds=(-5, 12)).x)
