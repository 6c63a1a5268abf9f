"""How much each replicate moves the multiplicative fit: leave-one-out and standard errors."""

from __future__ import annotations

from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy import linalg

from pyspat.core._base import FloatArray
from pyspat.replicated.bases._basis import UnitBasis
from pyspat.replicated.multiplicative._fit import Criterion, deviations

_STEP = 1e-4  # in whitened variables


class Influences(NamedTuple):
    moves: FloatArray  # H^-1 (g_i - mean g) for each replicate
    root: FloatArray  # R, such that R'R is H^-1
    is_firm: bool  # whether H is safely positive definite


def influences(criterion: Criterion, theta: FloatArray) -> Influences:
    """H is the negative Hessian of rho, and g_i the gradient of a replicate's log-likelihood.

    H is inverted across the directions that are not rotations of the loadings, along which rho is
    constant.
    """
    p, sums = criterion.p, criterion.sums
    gradients = criterion.likelihood(theta).laplace(sums, criterion.modes, each=True)[1]
    gradients = (gradients - gradients.mean(axis=0)).reshape(len(sums), -1)
    directions = linalg.block_diag(*criterion.whiteners(theta))
    if p > 1:
        rotations = np.zeros((p * (p - 1) // 2, *theta.shape))
        for rotation, (j, k) in zip(rotations, combinations(range(1, p + 1), 2), strict=True):
            rotation[j], rotation[k] = theta[k], -theta[j]
        flat = np.linalg.solve(directions.T, rotations.reshape(len(rotations), -1).T)
        directions = np.linalg.qr(flat, mode="complete")[0][:, len(rotations) :].T @ directions
    modes, changes = criterion.modes.copy(), []
    for direction in directions:
        step = _STEP * direction.reshape(theta.shape)
        criterion.modes[:] = modes
        behind = criterion(theta - step)[1]
        criterion.modes[:] = 2 * modes - criterion.modes
        changes.append((behind - criterion(theta + step)[1]).ravel() / (2 * _STEP))
    hessian = np.array(changes) @ directions.T
    curvatures, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    axes, firm = axes.T @ directions, curvatures > 1e-6
    root = axes[firm] / np.sqrt(curvatures[firm, None])
    moves = (gradients @ root.T @ root).reshape(len(sums), *theta.shape)
    return Influences(moves, root, bool(firm.all()))


def through_final_form(
    basis: UnitBasis, theta: FloatArray, moves: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The delta method: small moves of ``theta`` as moves of the components and of sigma."""
    sigmas = deviations(basis, theta)
    components = theta[1:] / sigmas[:, None]
    overlaps = moves[:, 1:] @ basis.gram @ theta[1:].T
    changes = overlaps + overlaps.transpose(0, 2, 1)  # of M, which is diagonal at the fit
    gaps = sigmas[:, None] ** 2 - sigmas**2
    turns = changes / np.where(gaps == 0, np.inf, gaps)
    by_sigma = np.diagonal(changes, axis1=1, axis2=2) / (2 * sigmas)
    by_loading = moves[:, 1:] + turns @ theta[1:]
    return (by_loading - by_sigma[:, :, None] * components) / sigmas[:, None], by_sigma
