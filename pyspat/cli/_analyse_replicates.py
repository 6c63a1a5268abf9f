"""The component model that ``--replicate-by`` adds to an analysis."""

from __future__ import annotations

import argparse
from typing import Any

import pandas as pd

from pyspat.cli._input import Input
from pyspat.cli._report import Report
from pyspat.core import Hyperframe
from pyspat.core._base import object_array
from pyspat.io import save
from pyspat.io._dates import parse_dates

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
    if column.dtype.kind == "M" and arguments.period is None:
        raise ValueError(
            f"{name!r} holds dates. Say how long a replicate is, as with --period day."
        )
    if arguments.period is None:
        replicates = X.split(_KEY)
    elif column.dtype.kind != "M":
        raise ValueError(
            f"--period needs dates, but {name!r} has values like {column.tolist()[0]!r}."
        )
    else:
        start, end = (_date(getattr(arguments, option), option) for option in ("start", "end"))
        replicates = X.split(_KEY, freq=_frequency(arguments.period, column), start=start, end=end)
    needed = (arguments.components or 2) + 1
    if len(replicates) < needed:
        raise ValueError(
            f"{name!r} gives {len(replicates)} replicate{'s' * (len(replicates) != 1)}, but "
            f"{needed - 1} components need at least {needed}, and in practice many more. Lower "
            "--components, or choose a finer division."
        )
    if arguments.period is None and len(replicates) > 0.9 * len(X):
        raise ValueError(
            f"{name!r} has {len(replicates):,} values for {len(X):,} points, so it does not group "
            "them into replicates. Choose another column."
        )
    return replicates


def _frequency(period: str, times: pd.Series) -> str:
    from pyspat.core._periods import periods_of

    freq = _PERIODS.get(period.lower().removesuffix("s"), period)
    try:
        first = times.iloc[:1].dt.tz_localize(None)
        begins = periods_of(first, freq, None, None)[1][0]
        step = pd.tseries.frequencies.to_offset(freq) if freq[-1:] in "hns" else None
    except (ValueError, TypeError, IndexError, ZeroDivisionError):
        raise ValueError(
            f"--period {period} is not a period. Use hour, day, week, month, quarter or year, or "
            "a pandas frequency such as 10D."
        ) from None
    if step and (times.max() - times.min()) / (begins + step - begins) > _MOST_PERIODS:
        raise ValueError(
            f"--period {period} gives more than {_MOST_PERIODS:,} replicates from {times.min()} "
            f"to {times.max()}. Choose a longer one."
        )
    return freq


def _date(text: str | None, option: str) -> Any:
    if text is None:
        return None
    dates = parse_dates(object_array([text]), None)
    if dates.ambiguous is not None or not dates.valid[0]:
        raise ValueError(f"--{option} needs a date written like 2014-01-31, not {text!r}.")
    return dates.values[0]


def fit(report: Report, replicates: Hyperframe, arguments: argparse.Namespace) -> None:
    from pyspat.replicated import AdditiveComponents, MultiplicativeComponents

    # Where part of the window has no points, a log intensity can vary without bound.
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
    report.figure("scores", model.plot_scores())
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
        "converged": model.converged_,
        "components": components.to_dict("records"),
    }
    report.say(
        f"{kind.capitalize()} model of {len(replicates):,} replicates with {model.n_components_} "
        f"component{'s' * (model.n_components_ != 1)}: log-likelihood "
        f"{model.log_likelihood_:.6g} per replicate"
    )
