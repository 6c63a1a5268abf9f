"""Summaries of draws, and the reasons to doubt them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pyspat.core._base import FloatArray
from pyspat.cox.inference._priors import NormalPrior

if TYPE_CHECKING:
    from pyspat.cox.inference._posterior import Posterior

_WORST_RHAT, _FEWEST_DRAWS = 1.05, 100
_UNINFORMED = 0.9  # the posterior's spread over the prior's
_SHORTEST = 8  # draws in a chain, below which there are no diagnostics


def scalar_draws(name: str, values: FloatArray) -> dict[str, FloatArray]:
    """Arrays (chains, draws) by label, such as "rate[0, 1]"."""
    if values.ndim == 2:
        return {name: values}
    return {f"{name}{list(index)}": values[:, :, *index] for index in np.ndindex(values.shape[2:])}


def all_scalars(posterior: Posterior) -> dict[str, FloatArray]:
    each = (scalar_draws(name, values) for name, values in posterior.draws.items())
    return {label: values for scalars in each for label, values in scalars.items()}


def convergence(posterior: Posterior) -> pd.DataFrame:
    """Rank-normalised split R-hat and effective sample sizes (Vehtari and others 2021)."""
    from arviz_stats.base import array_stats

    rows = {}
    for label, values in all_scalars(posterior).items():
        rows[label] = [np.nan] * 3
        if values.shape[1] >= _SHORTEST and np.ptp(values, axis=1).all():
            # One chain is judged by its halves.
            halves = (
                values[0, : values.size // 2 * 2].reshape(2, -1) if len(values) == 1 else values
            )
            rows[label] = [
                float(array_stats.ess(values.copy(), method="bulk")),
                float(array_stats.ess(values.copy(), method="tail", prob=(0.05, 0.95))),
                float(array_stats.rhat(halves.copy())),
            ]
    return pd.DataFrame.from_dict(rows, "index", columns=["ess_bulk", "ess_tail", "r_hat"])


def summary(posterior: Posterior, level: float) -> pd.DataFrame:
    scalars = all_scalars(posterior)
    values = np.array([draws.ravel() for draws in scalars.values()])
    ddof = 1 if values.shape[1] > 1 else 0
    columns = {"mean": values.mean(axis=1), "sd": values.std(axis=1, ddof=ddof)}
    for share in ((1 - level) / 2, 0.5, (1 + level) / 2):
        columns[f"{100 * share:.4g}%"] = np.quantile(values, share, axis=1)
    return pd.DataFrame(columns, list(scalars)).join(posterior._convergence)


def problems(posterior: Posterior) -> tuple[str, ...]:
    found = (_poor_mixing(posterior), _confounded(posterior), _uninformed(posterior))
    return tuple(problem for problem in found if problem)


def _listed(labels: Any) -> str:
    labels = list(labels)
    return ", ".join(labels[:5]) + (f" and {len(labels) - 5} more" if len(labels) > 5 else "")


def _poor_mixing(posterior: Posterior) -> str:
    table = posterior._convergence
    table = table[(table.index != "mean_rate") | table["r_hat"].notna()]  # it may be a constant
    poor = table[~((table["r_hat"] <= _WORST_RHAT) & (table["ess_bulk"] >= _FEWEST_DRAWS))]
    if poor.empty:
        return ""
    cure = "Raise n_draws or thin."
    if posterior.method == "birth-death":
        cure = "The birth-death sampler mixes only on small problems; use method='collapsed'."
    elif {"decay", "speed"} & set(poor.index):
        cure = "Raise n_draws or thin, or fix decay and speed at the values that cox.fit finds."
    if poor["r_hat"].isna().any():
        return f"The chains are too short, or stuck, to judge {_listed(poor.index)}. {cure}"
    return (
        f"The chains have mixed poorly for {_listed(poor.index)}: R-hat is up to "
        f"{poor['r_hat'].max():.2f} (at most {_WORST_RHAT} is wanted) and the effective sample "
        f"size down to {poor['ess_bulk'].min():.0f} (at least {_FEWEST_DRAWS}). {cure}"
    )


def _confounded(posterior: Posterior) -> str:
    if not ({"rate", "speed"} <= set(posterior.free) and posterior._start._is_stationary):
        return ""
    fastest = posterior.track._top_speed
    share = float((posterior.draws["speed"] > fastest).mean())
    if share < 0.25:
        return ""
    return (
        f"rate and speed are not identified: in {share:.0%} of the draws the field spreads faster "
        f"than the track nearly ever moves ({fastest:.3g}), and then the events depend only on "
        "rate * speed^2. Fix one of the two. mean_rate is not affected."
    )


def _uninformed(posterior: Posterior) -> str:
    vague = []
    for name, prior in posterior.priors.items():
        for k, (label, values) in enumerate(scalar_draws(name, posterior.draws[name]).items()):
            if isinstance(prior, NormalPrior):
                kept = values.std() / prior.sigma[k % len(prior.sigma)]
            else:
                logs = np.log(np.maximum(values, 1e-300))
                # A posterior that is as wide, but somewhere else, has still learned something.
                moved = abs(np.median(logs) - np.log(prior._quantile(0.0))) > prior._spread
                kept = 0.0 if moved else logs.std() / prior._spread
            if kept > _UNINFORMED:
                vague.append(label)
    if not vague:
        return ""
    return (
        f"Not identified by the data: {_listed(vague)}. The posterior is about as wide as the "
        "prior, which therefore decides the result. Fix such parameters, or choose the prior "
        "with care."
    )
