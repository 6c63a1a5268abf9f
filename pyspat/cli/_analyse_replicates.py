"""The component model that ``--replicate-by`` adds to an analysis."""

from __future__ import annotations

import argparse
from typing import Any

import pandas as pd

from pyspat.cli._input import Input
from pyspat.cli._report import Report
from pyspat.core import Hyperframe
from pyspat.core._base import object_array
from pyspat.core._words import counted
from pyspat.core.measures._periods import Wording, are_months, period_rule, periods_of
from pyspat.core.patterns._own_windows import warn_of_tiles
from pyspat.io.tables._dates import month_of, parse_dates, parse_months
from pyspat.saving import save

_PERIODS = {"hour": "h", "day": "D", "week": "W", "month": "M", "quarter": "Q", "year": "Y"}
_PERIODS |= {"d": "D", "w": "W", "y": "Y"}
_OPTIONS = ("period", "start", "end", "model", "estimator", "components", "smoothing")
_MOST_PERIODS = 100_000
_KEY = "replicate"  # the user's own name could clash with those of the scores


def check_arguments(arguments: argparse.Namespace) -> None:
    for name in _OPTIONS:
        if getattr(arguments, name) is not None and arguments.replicate_by is None:
            raise ValueError(f"--{name} belongs to a component model. Add --replicate-by COLUMN.")
    if arguments.estimator is not None and arguments.model == "multiplicative":
        raise ValueError("--estimator belongs to the additive model. Leave it or --model out.")
    if (arguments.start or arguments.end) and arguments.period is None:
        raise ValueError("--start and --end apply to periods of time. Add --period, such as day.")


def split(data: Input, arguments: argparse.Namespace) -> Hyperframe:
    """The replicates. This runs before the slow steps, so that mistakes show at once."""
    column = data.pattern._mark(None, "by")
    name, X = column.name, data.pattern.with_marks(column.rename(_KEY))
    if column.isna().any():
        raise ValueError(
            f"{data.where(column.isna().argmax())}: {name!r} is missing, so the point belongs to "
            f"no replicate ({column.isna().sum():,} of {len(X):,} points). Fill it in"
            + (", or pass --text-labels if NA is a label." if column.dtype.kind == "O" else ".")
        )
    period = arguments.period
    if period is not None and column.dtype.kind == "O":
        months = parse_months(column.to_numpy(object))
        column = column if months.hasnans else pd.Series(months, column.index, name=name)
    if column.dtype.kind == "M" and period is None:
        if not are_months(pd.DatetimeIndex(column)):
            raise ValueError(
                f"{name!r} holds dates. Say how long a replicate is, as with --period day."
            )
        period = "year" if (column.dt.month == 1).all() else "month"
    if period is None:
        replicates = X.split(_KEY, window=X.window)
    elif column.dtype.kind != "M":
        raise ValueError(
            f"--period needs dates, but {name!r} has values like {column.tolist()[0]!r}. Leave "
            "--period out to make each value a replicate."
        )
    else:
        replicates = _by_period(data, column, period, arguments)
    needed = (arguments.components or 2) + 1
    if len(replicates) < needed:
        raise ValueError(
            f"{name!r} gives {counted(len(replicates), 'replicate')}, but "
            f"{needed - 1} components need at least {needed}, and in practice many more. Lower "
            "--components, or choose a finer division."
        )
    if arguments.period is None and len(replicates) > 0.9 * len(X):
        raise ValueError(
            f"{name!r} has {len(replicates):,} values for {len(X):,} points, so it does not group "
            "them into replicates. Choose another column."
        )
    if period is None:
        warn_of_tiles(name, list(replicates["pattern"]), X.window)
    return replicates


def _by_period(
    data: Input, times: pd.Series, period: str, arguments: argparse.Namespace
) -> Hyperframe:
    freq = _PERIODS.get(period.lower().removesuffix("s"), period)
    try:
        period_rule(freq)
    except (ValueError, TypeError):
        raise ValueError(
            f"--period {period} is not a period. Use hour, day, week, month, quarter or year, or "
            "a pandas frequency such as 10D."
        ) from None
    start, end = (_date(getattr(arguments, option), option) for option in ("start", "end"))
    wording = Wording(
        where=data.where,
        if_right="If it is right, pass both --start and --end.",
        widen="Widen --start and --end.",
        period=f"--period {period}",
    )
    codes, starts = periods_of(times, freq, start, end, wording, _MOST_PERIODS)
    periods = pd.Categorical.from_codes(codes, starts)
    X = data.pattern.with_marks(pd.Series(periods, times.index, name=_KEY))
    return Hyperframe({_KEY: starts, "pattern": X.split(_KEY, window=X.window)["pattern"]})


def _date(text: str | None, option: str) -> Any:
    if text is None:
        return None
    dates = parse_dates(object_array([text]), None)
    if (month := month_of(text)) is not None:
        return pd.Timestamp(month)
    if dates.ambiguous is not None or not dates.valid[0]:
        raise ValueError(f"--{option} needs a date written like 2014-01-31, not {text!r}.")
    return dates.values[0]


def fit(report: Report, replicates: Hyperframe, arguments: argparse.Namespace) -> None:
    from pyspat.replicated import AdditiveComponents, MultiplicativeComponents

    kind = arguments.model or "additive"
    estimator = AdditiveComponents if kind == "additive" else MultiplicativeComponents
    model = estimator(
        arguments.components or 2,
        smoothing=arguments.smoothing or "rule",
        rng=arguments.seed,
        n_jobs=arguments.jobs,
        **({} if arguments.estimator is None else {"estimator": arguments.estimator}),
    ).fit(replicates)
    save(model, report.folder / "model.pyspat")
    counts = [len(pattern) for pattern in replicates["pattern"]]
    scores = pd.DataFrame(model.scores_, columns=model.get_feature_names_out())
    scores.insert(0, "n_points", counts)
    scores.insert(0, _KEY, replicates[_KEY].array)
    report.table("scores", scores)
    components = model.component_images().to_pandas().drop(columns="image")
    report.table("components", components)
    report.figure("components", model.plot_components())
    report.figure("variation", model.plot_variation())
    report.figure("scores", model.plot_scores(over=scores[_KEY].rename(arguments.replicate_by)))
    report.summary["component_model"] = {
        "model": kind,
        "estimator": model.get_params().get("estimator"),
        "replicate_by": arguments.replicate_by,
        "period": arguments.period,
        "n_replicates": len(replicates),
        "n_empty_replicates": counts.count(0),
        "n_components": model.n_components_,
        "n_basis_functions": model.basis_.n_functions,
        "smoothing": model.smoothing_,
        "log_likelihood": model.log_likelihood_,
        "gain": model.gain_,
        "gain_std_error": model.gain_std_error_,
        "common_factor": getattr(model, "common_factor_", None),
        "converged": model.converged_,
        "components": components.to_dict("records"),
    }
    report.say(
        f"{kind.capitalize()} model of {len(replicates):,} replicates with "
        f"{counted(model.n_components_, 'component')}: log-likelihood "
        f"{model.log_likelihood_:.6g} per replicate"
    )
    if kind == "multiplicative":
        sigmas = ", ".join(f"{sigma:.2g}" for sigma in components["log_scale_sigma"])
        report.say(f"  sigma on the log scale: {sigmas}")
    if model.gain_ is not None:
        report.say(
            f"  held-out gain over one pooled kernel density: {model.gain_:.3g} per replicate "
            f"(standard error {model.gain_std_error_:.2g})"
        )
