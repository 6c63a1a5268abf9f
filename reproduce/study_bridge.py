"""Replay the examples of spatstat's and GET's help pages through ps.r, and compare with plain R.

Each call is made twice with the same seed: in R, and through ps.r with its arguments converted to
Python. The second result goes back to R, where help_pages.R compares the two in all their parts.
Every call is listed in results/bridge.csv. Names of pages on the command line limit it to those.
"""

import contextlib
import functools
import io
import os
import sys
import tempfile
import warnings
from pathlib import Path

import joblib
import numpy as np
import pandas as pd

import pyspat as ps

HERE = Path(__file__).resolve().parent
MODELS = {"ppm", "kppm", "dppm", "lppm", "mppm", "slrm", "minconfit", "profilepl", "lm"}


@functools.cache
def helpers():
    """rpy2's own view of help_pages.R, so that nothing of the bridge touches the plain calls."""
    home = ps.r.new_env(parent=ps.r.globalenv())
    ps.r.sys_source(HERE / "help_pages.R", envir=home)
    return ps.to_r(home)


def works(use, handle):
    try:
        use(handle)
    except (TypeError, ValueError, AttributeError, ps.RError):
        return False
    return True


USES = {
    "numbers": lambda handle: np.asarray(handle, dtype=float),
    "test": lambda handle: handle.pvalue,
    "shapes": lambda handle: handle.to_geodataframe(),
    "envelope": ps.from_get,
    "table": lambda handle: handle.to_frame(),
}


def plot(handle):
    with ps.r.figure("page.png", dpi=30):
        handle.plot()


def use_of(value):
    """What a Python user can do with a value. A list is as useful as its least useful item."""
    if value is None:
        return "no value"
    if isinstance(value, dict | list | ps.NamedList):
        items = value.values() if isinstance(value, dict) else value
        uses = {use_of(item) for item in items if isinstance(item, ps.RObject)}
        return next((use for use in ("nothing", "plot") if use in uses), "converted")
    if not isinstance(value, ps.RObject):
        return "converted"
    if MODELS & set(value.r_class):
        return "fitted model"
    if "function" in value.r_class:
        return "function"
    found = next((name for name, use in USES.items() if works(use, value)), None)
    return found or ("plot" if works(plot, value) else "nothing")


def replay(record):
    from rpy2.rinterface import ListSexpVector

    fields = dict(zip(record.names, record, strict=True))
    row = {"function": fields["name"][0], "code": fields["code"][0]}
    given = fields["arguments"]
    names = list(given.names) if given.names else [""] * len(given)
    try:
        values = [ps.from_r(value) for value in given]
        args = [value for name, value in zip(names, values, strict=True) if not name]
        kwargs = {name: value for name, value in zip(names, values, strict=True) if name}
        ps.r.set_seed(fields["seed"][0])
        result = ps.r[row["function"]](*args, **kwargs)
        returned = ListSexpVector([ps.to_r(result)])
    except ps.RError as error:
        return row | {"outcome": "fails", "detail": str(error)}
    except (TypeError, ValueError, KeyError) as error:
        return row | {"outcome": "refused", "detail": str(error)}
    difference = list(helpers()["difference_within"](record, returned))
    kind = result.r_class[0] if isinstance(result, ps.RObject) else type(result).__name__
    row |= {"outcome": "differs" if difference else "agrees", "detail": "".join(difference)}
    return row | {"kind": kind, "use": use_of(result)}


def replay_page(package, page):
    r, rows = helpers(), []
    with (
        tempfile.TemporaryDirectory() as folder,
        contextlib.chdir(folder),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        r["open_page"](package, page)
        while (calls := r["next_calls"]()).typeof != 0:
            rows += [{"package": package, "page": page} | replay(record) for record in calls]
            r["finish_statement"]()
        r["close_page"]()
    return rows


def report(calls):
    version = ps.r.packageDescription("spatstat", fields="Version")
    print(f"spatstat {version}: {len(calls)} calls from {calls['page'].nunique()} pages\n")
    print(calls["outcome"].value_counts().to_string(), "\n")
    with pd.option_context("display.max_colwidth", 70):
        others = calls.loc[calls["outcome"] != "agrees", ["page", "outcome", "code", "detail"]]
        print(others.to_string(index=False), "\n")
    print(calls["use"].value_counts().to_string(), "\n")
    agreeing = (calls["outcome"] == "agrees").sum() / (calls["outcome"] != "refused").sum()
    uses = calls["use"].dropna()
    uses = uses[~uses.isin(["no value", "fitted model"])]
    useless = (uses == "nothing").mean()
    print(f"Agree, refusals aside: {agreeing:.2%}")
    print(f"Of no use in Python, fitted models aside: {useless:.1%} of {len(uses)} values")
    print(f"  and with those that can only be drawn: {uses.isin(['nothing', 'plot']).mean():.1%}")
    return agreeing >= 0.995 and useless < 0.1


def main(wanted):
    pages = [
        (package, page)
        for package in helpers()["packages"]()
        for page in helpers()["page_names"](package)
        if page in wanted or not wanted
    ]
    pool = joblib.Parallel(n_jobs=os.cpu_count() if len(pages) > 20 else 1)
    found = pool(joblib.delayed(replay_page)(*page) for page in pages)
    calls = pd.DataFrame([row for rows in found for row in rows])
    (HERE.parent / "results").mkdir(exist_ok=True)
    calls.to_csv(HERE.parent / "results" / "bridge.csv", index=False)
    return report(calls)


if __name__ == "__main__":
    from study_bridge import main

    sys.exit(not main(sys.argv[1:]))
