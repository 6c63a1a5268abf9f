"""Run spatstat and the native engine on one pattern, and tabulate differences and times."""

from __future__ import annotations

import argparse

from pyspat import datasets
from pyspat.cli import _input
from pyspat.core.patterns._pattern import check_pattern
from pyspat.crosscheck import crosscheck


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _input.add_arguments(parser, required=False)
    parser.add_argument("--dataset", help="a point pattern of spatstat.data, in place of POINTS")
    parser.add_argument(
        "--max-points", type=int, default=2000, help="thin to this many; 0 for all (default: 2000)"
    )
    parser.epilog = "The exit status is 0 if everything agrees, and 1 if not."


def run(arguments: argparse.Namespace) -> int:
    if (arguments.points is None) == (arguments.dataset is None):
        raise ValueError("Give either POINTS --window FILE, or --dataset NAME.")
    if arguments.dataset is None:
        data = _input.read_input(arguments, [])
        print(*data.lines(), sep="\n")
        X = data.pattern
    elif arguments.window is not None:
        raise ValueError("A data set has its own window. Leave --window out.")
    else:
        X = check_pattern(datasets.spatstat(arguments.dataset), f"The data set {arguments.dataset}")
    table = crosscheck(X, max_points=arguments.max_points or None)
    formats = {"difference": "{:.1e}".format, "tolerance": "{:.0e}".format}
    print(
        X, table.to_string(index=False, formatters=formats, float_format="{:.3f}".format), sep="\n"
    )
    return 0 if table["agrees"].all() else 1
