"""The native engine against live spatstat, on every planar pattern of spatstat.data."""

import argparse
import sys
import warnings
from pathlib import Path

import pandas as pd

import pyspat as ps


def patterns_in(name, item):
    if isinstance(item, ps.PointPattern):
        yield name, item
    elif isinstance(item, ps.Hyperframe):
        for column in item.columns:
            for row, cell in enumerate(item[column], 1):
                yield from patterns_in(f"{name}${column}[[{row}]]", cell)
    elif isinstance(item, dict | ps.NamedList):
        for key, part in item.items():
            yield from patterns_in(f"{name}${key}", part)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--max-points", type=int, default=400)
    max_points = parser.parse_args().max_points
    warnings.simplefilter("ignore", ps.PyspatWarning)  # disagreements are listed below
    warnings.simplefilter("ignore", ps.RWarning)  # spatstat remarks on coincident points
    tables, too_small = [], []
    for data_set in ps.datasets.spatstat_names():
        for name, X in patterns_in(data_set, ps.datasets.spatstat(data_set)):
            if len(X) < 3:
                too_small.append(name)
            else:
                tables.append(ps.crosscheck(X, max_points=max_points).assign(pattern=name))
    table = pd.concat(tables, ignore_index=True)
    Path("results").mkdir(exist_ok=True)
    table.to_csv("results/engines.csv", index=False)
    close = table["difference"] <= 1e-6
    print(f"{len(tables)} patterns of at most {max_points} points; too small: {too_small}")
    print(f"{close.sum()} of {len(table)} comparisons agree to 1e-6. The others:")
    print(table.loc[~close, ["pattern", "quantity", "difference", "agrees", "note"]].to_string())
    return 0 if table["agrees"].all() else 1


if __name__ == "__main__":
    sys.exit(main())
