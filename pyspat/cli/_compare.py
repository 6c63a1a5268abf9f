"""Compare groups of images: which types of point sit differently in which group."""

from __future__ import annotations

import argparse
import re
from pathlib import Path
from typing import Any

import pandas as pd

from pyspat import groups
from pyspat._version import __version__
from pyspat.cli import _input
from pyspat.cli._analyse import _length, _whole
from pyspat.cli._report import Report, reporting
from pyspat.cli._wording import reworded
from pyspat.core import Hyperframe
from pyspat.core._checks import suggestion
from pyspat.core._warnings import muted
from pyspat.core._words import counted, listed_briefly
from pyspat.io import read_patterns
from pyspat.io._points import read_rows
from pyspat.io.tables._names import key
from pyspat.pairs import g_function, k_function, l_function, pair_correlation
from pyspat.saving import save

_STATISTICS = {"L": l_function, "K": k_function, "pcf": pair_correlation, "G": g_function}
_MOST_DRAWN, _FEWEST_DRAWN, _MOST_TYPES = 12, 3, 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("points", metavar="CELLS", help="a table with a row for each point")
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="for the results")
    add = parser.add_argument_group("columns").add_argument
    column: dict[str, Any] = {"metavar": "COLUMN"}
    several: dict[str, Any] = column | {"action": "append"}
    add("--by", required=True, help="names the image; repeat it if that takes two", **several)
    add("--group", required=True, help="the groups, or a numeric variable", **column)
    add("--unit", help="what was sampled independently, such as the patient", **several)
    add("--mark", help="the types of point, or none (default: the one column of labels)", **column)
    add("--covariate", default=[], help="allow for it; may be repeated", **several)
    add("--formula", help="covariates as code that is evaluated, such as '~ sex + log(age)'")
    add("--categorical", default=[], help="its numbers are labels; may be repeated", **several)
    add = parser.add_argument_group("analysis").add_argument
    add(
        "--window",
        default="convex_hull",
        help="of each image: convex_hull (default), concave_hull, bounding_box or a file",
    )
    add("--outside", choices=("raise", "drop"), default="raise", help="points outside the window")
    add("--too-small", choices=("raise", "drop"), default="raise", help="images without an area")
    add("--types", nargs=2, action="append", metavar=("FROM", "TO"), help="default: all pairs")
    add("--statistic", choices=tuple(_STATISTICS), default="L", help="default: L")
    add("--against", choices=("labelling",), help="allow for gaps and folds in the tissue")
    add("--rmax", type=_length, metavar="LENGTH", help="the largest distance tested")
    add("--no-thinning", action="store_true", help="let abundance be part of the question")
    add("--simulations", type=_whole(19), default=999, metavar="N", help="default: 999")
    add("--seed", type=_whole(0), default=0, metavar="N", help="default: 0")
    add("--jobs", type=_whole(1), metavar="N", help="workers; the results do not depend on it")
    add("--draw", action="append", metavar="IMAGE", help="draw its points; may be repeated")
    _input.add_reading(parser.add_argument_group("reading", _input.R_NOTICE), twins=False)


def run(arguments: argparse.Namespace) -> int:
    if arguments.formula is not None and arguments.covariate:
        raise ValueError("Give covariates by --covariate or by --formula, not by both.")
    if arguments.formula is not None and not arguments.formula.lstrip().startswith("~"):
        raise ValueError("--formula must start with ~, as in '~ sex + log(age)'.")
    inputs = [arguments.points, arguments.window]
    with reporting(arguments.out.expanduser(), inputs) as report, reworded():
        images, coordinates = _read(arguments)
        for name in arguments.categorical:
            own = _of_images(images, name)
            images = images.assign(**{own: images[own].astype("category")})
        mark = _mark(images, arguments.mark)
        taken = {
            "group": _of_images(images, arguments.group),
            "unit": [_of_images(images, name) for name in arguments.unit or ()],
            "covariates": [_of_images(images, name) for name in arguments.covariate],
        }
        _describe(report, images, {"coordinates": coordinates, "types": mark, **taken}, arguments)
        drawn = [_named(text, images.index.tolist(), "image") for text in arguments.draw or ()]
        test = groups.compare(
            images,
            taken["group"],
            unit=taken["unit"] or None,
            covariates=arguments.formula or taken["covariates"],
            statistic=_STATISTICS[arguments.statistic],
            rmax=arguments.rmax,
            types=_types(images, mark, arguments.types),
            mark=mark,
            against=arguments.against,
            thin=False if arguments.no_thinning else None,
            n_simulations=arguments.simulations,
            rng=arguments.seed,
            n_jobs=arguments.jobs,
        )
        _write(report, test, drawn)
    print(f"Figures, tables and summary.json are in {arguments.out}")
    return 0


def _read(arguments: argparse.Namespace) -> tuple[Hyperframe, list[str]]:
    options = _input.reading_options(arguments)
    options = {name: value for name, value in options.items() if value is not None}
    dropping = {"outside": arguments.outside, "too_small": arguments.too_small}
    images = read_patterns(arguments.points, arguments.by, arguments.window, **options, **dropping)
    x, y, crs, swap_xy = (options.pop(name, None) for name in ("x", "y", "crs", "swap_xy"))
    with muted():  # a hyperframe does not say where its coordinates came from
        rows = read_rows(arguments.points, x, y, [], None, crs, swap_xy, options, lengths=True)
    return images, list(rows.places.columns[::-1] if swap_xy else rows.places.columns)


def _column(name: str, columns: list[Any]) -> Any:
    """The column that is meant, whatever its case, or None."""
    alike = [column for column in columns if key(column) == key(name)]
    return name if name in columns else alike[0] if len(alike) == 1 else None


def _of_images(images: Hyperframe, name: str) -> Any:
    columns = [column for column in images.columns if column != "pattern"]
    if (found := _column(name, columns)) is not None:
        return found
    if _column(name, list(images["pattern"].iloc[0]._table.columns)) is not None:
        raise ValueError(
            f"{name!r} varies within an image, so it cannot describe images. If their names "
            "repeat, give --by once more, with the column that tells them apart."
        )
    raise ValueError(
        f"There is no column {name!r}. Images are described by {listed_briefly(columns, 30)}."
        + suggestion(name, columns)
    )


def _mark(images: Hyperframe, name: str | None) -> Any:
    marks = pd.concat([X._table for X in images["pattern"]])
    columns = list(marks.columns)
    if name is not None:
        found = _column(name, columns)
        if found is None and name.lower() != "none":
            raise ValueError(
                f"--mark needs a column that varies within images, from {columns}, not {name!r}."
                + suggestion(name, columns)
            )
        return found
    few = [one for one in columns if marks[one].dtype.kind != "f"]
    few = [one for one in few if marks[one].nunique() <= _MOST_TYPES]
    labels = [one for one in few if marks[one].dtype.kind not in "iumM"]
    if len(labels) == 1 or not few:
        return labels[0] if labels else None
    raise ValueError(
        f"Name the column of types with --mark, from {listed_briefly(few)}, or pass --mark none."
    )


def _types(images: Hyperframe, mark: Any, pairs: list[list[str]] | None) -> Any:
    if mark is None and pairs:
        raise ValueError("--types needs a column of types. Name it with --mark.")
    if not pairs:
        return None if mark is None else "all"
    known = pd.concat([X._table[mark] for X in images["pattern"]]).dropna().unique().tolist()
    return [tuple(_named(text, known, "type") for text in pair) for pair in pairs]


def _named(text: str, labels: list[Any], what: str) -> Any:
    """The label that is written so."""
    written = {str(label): label for label in labels}
    if text not in written:
        raise ValueError(
            f"There is no {what} {text!r}; there are {listed_briefly(list(written), 20)}."
            + suggestion(text, written)
        )
    return written[text]


def _describe(
    report: Report, images: Hyperframe, taken: dict[str, Any], arguments: argparse.Namespace
) -> None:
    columns = {"image": images.columns[: len(arguments.by)], **taken}
    n_points = sum(len(X) for X in images["pattern"])
    report.say(
        f"{n_points:,} points in {counted(len(images), 'image')}; windows: {arguments.window}"
    )
    for role, names in columns.items():
        listed = listed_briefly(names if isinstance(names, list) else [names], 30)
        report.say(f"  {role}: {listed if names else 'none'}")
    report.summary |= {
        "pyspat_version": __version__,
        "input": {"points": arguments.points, "window": arguments.window},
        "columns": columns,
        "formula": arguments.formula,
        "seed": arguments.seed,
        "n_images": len(images),
        "n_points": n_points,
    }


def _write(report: Report, test: groups.GroupComparison, images: list[Any]) -> None:
    for line in test._summary():
        report.say(line)
    names = "pvalue", "alpha", "design", "paired", "thinned", "n_simulations", "against"
    report.summary |= {name: getattr(test, name) for name in names}
    report.summary |= {"statistic": test.name, "rmax": test.r[-1], "units": str(test.units)}
    report.table("pairs", test.to_frame().sort_values(["pvalue_fwer", "pvalue"], kind="stable"))
    ranked = test._ranked()
    envelopes = {one.pair: one.to_frame() for one in ranked}
    table = pd.concat(envelopes, names=["from", "to"]) if test._has_types else ranked[0].to_frame()
    report.table("envelopes", table.reset_index(["from", "to"]) if test._has_types else table)
    if test.abundance is not None:
        report.table("abundance", test.abundance)
    save(test, report.folder / "comparison.pyspat")
    if len(test.tests) > 1:
        report.figure("pairs", test.plot())
    # A pair and its reverse look the same, so the better of them stands for both.
    distinct: dict[frozenset[Any], groups.PairComparison] = {}
    for one in ranked:
        distinct.setdefault(frozenset(one.pair), one)
    count = max(sum(one.pvalue_fdr <= test.alpha for one in distinct.values()), _FEWEST_DRAWN)
    for place, one in enumerate(list(distinct.values())[: min(count, _MOST_DRAWN)], start=1):
        words = "-".join(re.findall(r"[A-Za-z0-9]+", one._title()))[:60]
        report.figure(f"pair-{place:02}-{words}".rstrip("-"), one.plot())
    report.figure("points", test.plot_points(images or None))
