"""The simplest rivals of `cox.fit`: Poisson regressions on the place, with or without history."""

import numpy as np
from scipy import signal, stats

from pyspat import cox

BIN = 1 / 300  # seconds
TIME_CONSTANTS = (0.005, 0.02, 0.1, 0.5, 3.0)


def regression(track, spikes, split, with_history):
    """Fit up to the time ``split``. Gives the log-likelihood and the KS distance of the rest."""
    edges = np.arange(track.span[0], track.span[1], BIN)
    counts = np.histogram(spikes, edges)[0].astype(float)
    columns = [cox.zernike(track.at(edges[:-1] + BIN / 2), track.window, 2)]
    for fading in np.exp(-BIN / np.array(TIME_CONSTANTS)) if with_history else ():
        columns.append(np.log1p(signal.lfilter([0, fading], [1, -fading], counts))[:, None])
    design, is_early = np.hstack(columns), edges[:-1] < split
    logs = design[~is_early] @ poisson_fit(design[is_early], counts[is_early])
    log_likelihood = counts[~is_early] @ (logs - np.log(BIN)) - np.exp(logs).sum()
    later = edges[is_early.sum() :]
    clock = np.interp(spikes[spikes > later[0]], later, np.append(0, np.exp(logs).cumsum()))
    return log_likelihood, stats.kstest(np.diff(clock, prepend=0), "expon").statistic


def poisson_fit(design, counts):
    """Newton's method. The first column is the constant."""

    def value(coefficients):
        logs = design @ coefficients
        return counts @ logs - np.exp(logs.clip(max=50)).sum()

    coefficients = np.append(np.log(counts.mean()), np.zeros(design.shape[1] - 1))
    for _ in range(100):
        means = np.exp(design @ coefficients)
        step = np.linalg.solve((design.T * means) @ design, design.T @ (counts - means))
        before = value(coefficients)
        while value(coefficients + step) < before:
            step /= 2
        coefficients += step
        if value(coefficients) - before < 1e-6:
            break
    return coefficients
