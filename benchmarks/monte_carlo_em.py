"""A plain Monte Carlo EM for the multiplicative model: the yardsticks of bench_replicated.py.

It integrates over the scores with draws from their prior, which are kept through all iterations so
that the steps settle. The work is done in matrix products, from the same moment estimate as the
real fit. It stops when no coefficient and no sigma moves by ``tol``.

With ``shared``, one set of draws serves all replicates, and otherwise each has its own. The first
is far quicker. The second is more accurate, since the replicates' errors cancel.
"""

import numpy as np
from scipy import linalg
from scipy.special import softmax


def fit(replicates, basis, p, smoothing, *, shared=False, n_draws=1000, tol=1e-4, rng=0):
    """The log baseline's coefficients, the components' (rows), sigma, and the iterations taken."""
    at_nodes, weights = basis(basis.quadrature.nodes), basis.quadrature.weights
    owners = np.repeat(np.arange(len(replicates)), [len(times) for times in replicates])
    sums = np.zeros((len(replicates), basis.n_functions))
    np.add.at(sums, owners, basis(np.concatenate(replicates)))
    penalty = linalg.block_diag(
        *[2 * nu * basis.penalty for nu in [smoothing[0], *[smoothing[1]] * p]]
    )
    curves, sigma = _start(sums, basis, at_nodes, p, smoothing)
    groups = [sums] if shared else sums[:, None]
    normals = np.random.default_rng(rng).standard_normal((len(groups), n_draws, p))
    for iteration in range(1, 1001):  # noqa: B007
        # E-step: weigh the draws by each replicate's likelihood, and take the expectations.
        log_intensities, observed, moments, squares = curves @ at_nodes.T, 0, 0, 0
        for group, draws in zip(groups, normals, strict=True):
            scores = np.column_stack([np.ones(n_draws), draws * sigma])
            heights = np.exp(scores @ log_intensities)
            posterior = softmax(group @ curves.T @ scores.T - heights @ weights, axis=1)
            weighed = scores.T * (posterior.sum(axis=0) / len(sums))
            observed += (posterior @ scores).T @ group / len(sums)
            moments += (weighed[:, None] * scores.T).reshape(-1, n_draws) @ heights * weights
            squares += weighed @ scores

        # M-step: one Newton step that keeps the components orthonormal, and the variances.
        moments = moments.reshape(p + 1, p + 1, -1)
        gradient = (observed - moments[0] @ at_nodes).ravel()
        hessian = np.block([[(at_nodes.T * m) @ at_nodes for m in row] for row in moments])
        step = _constrained_step(
            hessian + penalty, gradient - penalty @ curves.ravel(), curves, basis
        )
        curves = curves + step / max(1.0, np.abs(step).max())
        values, vectors = np.linalg.eigh(curves[1:] @ basis.gram @ curves[1:].T)
        curves[1:] = (vectors / np.sqrt(values)) @ vectors.T @ curves[1:]
        before, sigma = sigma, np.sqrt(np.diag(squares)[1:])
        if max(np.abs(step).max(), np.abs(sigma - before).max()) < tol:
            break
    return curves[0], curves[1:], sigma, iteration


def _constrained_step(hessian, gradient, curves, basis):
    normals = []
    for j, k in zip(*np.triu_indices(len(curves) - 1), strict=True):
        normal = np.zeros_like(curves)
        normal[1 + j] += basis.gram @ curves[1 + k]
        normal[1 + k] += basis.gram @ curves[1 + j]
        normals.append(normal.ravel())
    normals = np.array(normals)
    system = np.block([[hessian, normals.T], [normals, np.zeros((len(normals),) * 2)]])
    solution = np.linalg.solve(system, np.append(gradient, np.zeros(len(normals))))
    return solution[: curves.size].reshape(curves.shape)


def _start(sums, basis, at_nodes, p, smoothing):
    mean_sums, mean_count = sums.mean(axis=0), sums.sum() / len(sums)
    baseline = np.log(mean_sums / basis.integrals)
    for _ in range(10):
        expected = basis.quadrature.weights * np.exp(at_nodes @ baseline)
        noise, penalty = (at_nodes.T * expected) @ at_nodes, 2 * smoothing[0] * basis.penalty
        slope = mean_sums - expected @ at_nodes - penalty @ baseline
        baseline = baseline + np.linalg.solve(noise + penalty, slope)
    metric = noise + 2 * smoothing[1] * mean_count / basis.integrals.sum() * basis.penalty
    excess, directions = linalg.eigh(np.cov(sums.T) - noise, metric)
    loadings = directions[:, -p:] * np.sqrt(mean_count * np.log1p(excess[-p:] / mean_count))
    variances, axes = np.linalg.eigh(loadings.T @ basis.gram @ loadings)
    sigma = np.sqrt(variances[::-1])
    return np.vstack([baseline, (loadings @ axes[:, ::-1] / sigma).T]), sigma
