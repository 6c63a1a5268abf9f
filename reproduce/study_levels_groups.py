"""How often `groups.compare` rejects at the 5% level, with equal arrangement and with unequal.

Give the numbers of some rows, from 0 to 18, to run only those. Each row's seed comes from its name.

Most of the time of so small a study goes into building patterns. So K is computed here from plain
arrays, and handed to the parts of `compare` that thin and test. The first study of each row also
goes through the public function, and must give the same p-values.
"""

import math
import sys
import warnings
import zlib
from functools import lru_cache, partial

import numba
import numpy as np
import pandas as pd
from groups_truths import ManyTypes, Truth, image

import pyspat as ps
from pyspat.core._parallel import spawn_streams
from pyspat.groups._study import count_pairs
from pyspat.groups.comparison._abundance import draw_kept, matched_counts
from pyspat.groups.comparison._design import Design
from pyspat.groups.comparison._model import draw_keys
from pyspat.groups.comparison._permutation import PermutationTest, adjusted

STUDIES, FOR_OTHERS, DOUBT, HIGHEST = 1000, 400, 0.06, 0.07
NAMES = np.array(list("ABCDEFGHIJ"))
UNEQUAL = {"patients": (5, 12), "of_b": (8, 150)}
DIFFERING = {"patients": (5, 12), "of_b": (25, 150), "differ": True}
TRUTHS = {
    "patients differ; 8 + 8": Truth(differ=True, effect=0.2),
    "8 against 150 of B; 8 + 8": Truth(of_b=(8, 150)),
    "8 against 150; 5 + 12": Truth(**UNEQUAL),
    "25 against 150, patients differ; 5 + 12": Truth(**DIFFERING),
    "a confounded covariate, 25 against 150; 8 + 8": Truth(
        of_b=(25, 150), differ=True, design="covariate"
    ),
    "paired, 8 against 150; 10": Truth((10,), (8, 150), differ=True, design="paired"),
    "clustered types, 8 against 150; 5 + 12": Truth(**UNEQUAL, clustered=True),
    "windows of area 0.5 against 2; 5 + 12": Truth(
        (5, 12), (25, 25), (0.7, 1.4), options={"types": ("A", "B"), "rmax": 0.175}
    ),
    "abundance varies widely, 15 against 100; 5 + 12": Truth((5, 12), (15, 100), spread=1.0),
    "three groups, 8, 40 and 150; 5 + 6 + 8": Truth((5, 6, 8), (8, 40, 150), differ=True),
    "a numeric variable, 8 to 150; 16": Truth((16,), (8, 150), differ=True, design="numeric"),
    "few patients, who differ; 4 + 4": Truth((4, 4), differ=True, effect=0.4),
}
MANY = {"none differs": 0.0, "A and B differ": 0.3}
HULLS = [
    ("convex_hull", (100, 400), False),
    ("convex_hull", (30, 400), False),
    ("convex_hull", (100, 400), True),
    ("bounding_box", (30, 400), False),
    ("concave_hull", (100, 400), False),  # has no cure, and warns
]


@numba.njit
def isotropic_sums(xy, codes, n_types, side, r, crossing):
    """By the two types and r, which has even steps and ends within half the square's side."""
    sums, step = np.zeros((n_types, n_types, len(r))), r[1] - r[0]
    others = np.flatnonzero(codes < n_types)
    centres = np.flatnonzero(codes == 0) if crossing else others
    others = np.flatnonzero(codes == 1) if crossing else others
    for i in centres:
        across, up = min(xy[i, 0], side - xy[i, 0]), min(xy[i, 1], side - xy[i, 1])
        for j in others:
            square = (xy[i, 0] - xy[j, 0]) ** 2 + (xy[i, 1] - xy[j, 1]) ** 2
            if square <= r[-1] ** 2 and i != j:
                d = math.sqrt(square)
                a = math.acos(across / d) if across < d else 0.0
                b = math.acos(up / d) if up < d else 0.0
                lost = 2 * (a + b) - max(a + b - math.pi / 2, 0.0)
                slot = min(max(math.ceil((d - r[0]) / step), 0), len(r) - 1)
                sums[codes[i], codes[j], slot] += 1 / (1 - lost / (2 * math.pi))
    return sums


@lru_cache(maxsize=1)
def design_of(rows, kind):
    table = pd.DataFrame(rows, columns=["patient", "by", "age"])
    if kind != "numeric":
        table["by"] = table["by"].astype("category")
    covariates = "age" if kind == "covariate" else None
    return Design.of(table, "by", "patient", covariates), table, covariates


def pooled_k(design, images, keep, pairs, r):
    """Pairs by the design's rows by r."""
    size, sums, weights = pairs.max() + 1, [], []
    for (side, xy, codes), kept in zip(images, keep, strict=True):
        sums.append(side**2 * isotropic_sums(xy[kept], codes[kept], size, side, r, len(pairs) == 1))
        weights.append(np.bincount(codes[kept], minlength=size))
    sums = design.totals(np.array(sums)[:, pairs[:, 0], pairs[:, 1]]).cumsum(axis=2)
    weights = design.totals(count_pairs(np.array(weights), pairs))[..., None]
    return (sums / np.where(weights > 0, weights, np.nan)).transpose(1, 0, 2)


def capped_counts(design, counts, areas):
    """Another thinning: each patient keeps at most the median count of the poorest group."""
    totals = design.totals(counts)
    medians = [np.median(totals[design.groups == k], axis=0) for k in range(len(design.labels))]
    return np.minimum(totals, np.min(medians, axis=0)).astype(int)


WAYS = {
    "default": matched_counts,
    "capped": capped_counts,
    "unthinned": lambda design, counts, areas: design.totals(counts),
}


def through_compare(table, images, options):
    patterns = [
        ps.PointPattern(xy, ps.Window.rectangle((0, side), (0, side)), NAMES[codes])
        for side, xy, codes in images
    ]
    frame = ps.Hyperframe({**table, "pattern": patterns})
    return ps.groups.compare(frame, "by", unit="patient", **options).to_frame()


def studies(name, truth, effect, count, n_simulations, others=()):
    """For each study, the p-values of the default and of the other ways, on the same points."""
    options, size = truth.options, 10 if truth.options["types"] == "all" else 2
    pairs = np.array(list(np.ndindex(size, size)) if size > 2 else [(0, 1)])
    r = options.get("r", np.linspace(0, options.get("rmax", 0.25), 51))
    seeds = np.random.SeedSequence(zlib.crc32(f"{name} {effect}".encode())).spawn(count)
    for number, seed in enumerate(seeds):
        rng = np.random.default_rng(seed)
        (rows, images), own = truth.simulate(effect, rng), rng.integers(2**62)
        design, table, covariates = design_of(rows, truth.design)
        thinning, permuting = spawn_streams(own, 2)
        test = PermutationTest(design, draw_keys(len(design), n_simulations, permuting), 0.05, True)
        sides, _, codes = zip(*images, strict=True)
        counts, found = np.array([np.bincount(one, minlength=size) for one in codes]), {}
        for way in ["default", *others] if number < FOR_OTHERS else ["default"]:
            keep = draw_kept(design, codes, WAYS[way](design, counts, np.square(sides)), thinning)
            found[way] = adjusted(list(map(test, pooled_k(design, images, keep, pairs, r))))
        if number == 0:
            settings = {"covariates": covariates, "n_simulations": n_simulations, "rng": own}
            public = through_compare(table, images, options | settings)
            for column, pvalues in found["default"].items():
                np.testing.assert_allclose(public[column], pvalues)
        yield found


def shares(results):
    rejected = {}
    for found in results:
        for way, pvalues in found.items():
            rejected.setdefault(way, []).append(pvalues["pvalue"][0] <= 0.05)
    return {way: np.mean(outcomes) for way, outcomes in rejected.items()}


def one_pair(chosen):
    print("| Truth; patients | Level | Power | Level, capped | Power, capped | Level, unthinned |")
    print("| --- | --- | --- | --- | --- | --- |")
    for number, (name, truth) in enumerate(TRUTHS.items()):
        if number not in chosen:
            continue
        others = ["capped"] if number < 4 or truth.spread else []
        level = shares(studies(name, truth, 0.0, STUDIES, 199, [*others, "unthinned"]))
        power = shares(studies(name, truth, truth.effect, FOR_OTHERS, 199, others))
        cap = f"{level['capped']:.1%} | {power['capped']:.0%}" if others else " | "
        cells = (
            f"{level['default']:.1%} | {power['default']:.0%} | {cap} | {level['unthinned']:.1%}"
        )
        print(f"| {name} | {cells} |", flush=True)
        yield name, level["default"]


def many_pairs(chosen):
    print("\n| 100 pairs | A false finding, family-wise | False discovery rate | Power, each way |")
    print("| --- | --- | --- | --- |")
    for number, (name, effect) in enumerate(MANY.items(), len(TRUTHS)):
        if number not in chosen:
            continue
        changed, rows = np.zeros(100, dtype=bool), []
        if effect:
            changed[[1, 10, 11]] = True  # A to B, B to A and B to B
        for found in studies(name, ManyTypes(), effect, FOR_OTHERS, 999):
            fwer, fdr = (
                found["default"][column] <= 0.05 for column in ("pvalue_fwer", "pvalue_fdr")
            )
            false_share = fdr[~changed].sum() / max(fdr.sum(), 1)
            rows.append((fwer[~changed].any(), false_share, fwer[1], fdr[1]))
        level, rate, *power = np.mean(rows, axis=0)
        powers = "{:.0%} and {:.0%}".format(*power) if effect else ""
        print(f"| {name} | {level:.1%} | {rate:.1%} | {powers} |", flush=True)
        yield name, level


def in_own_windows(window, counts, clustered, rng):
    """One study through the public functions: whether it rejects, and whether it warns."""
    frames = []
    for number in range(32):
        group = number // 16
        _, xy, _ = image(1.0, np.array([counts[group]]), 0.0, clustered, rng)
        cells = pd.DataFrame(xy, columns=["x", "y"])
        frames.append(cells.assign(image=number, patient=number // 2, group=group))
    images = ps.Hyperframe.from_points(pd.concat(frames, ignore_index=True), "image", window)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ps.PyspatWarning)
        test = ps.groups.compare(images, "group", unit="patient", n_simulations=199, rng=rng)
    return test.rejected, bool(caught)


def own_windows(chosen):
    print("\n| Window | Points an image | Studies | Level | Warned |")
    print("| --- | --- | --- | --- | --- |")
    for number, (window, counts, clustered) in enumerate(HULLS, len(TRUTHS) + len(MANY)):
        if number not in chosen:
            continue
        name = f'`"{window}"` | {counts[0]} against {counts[1]}'
        if clustered:
            name += ", clustered"
        streams = spawn_streams(zlib.crc32(name.encode()), 4 * FOR_OTHERS)
        study = partial(in_own_windows, window, counts, clustered)
        found = list(map(study, streams[:FOR_OTHERS]))
        if np.mean([rejects and not warns for rejects, warns in found]) > DOUBT:
            found += map(study, streams[FOR_OTHERS:])
        rejected, warned = np.transpose(found)
        cells = f"{len(found):,} | {rejected.mean():.1%} | {warned.mean():.0%}"
        print(f"| {name} | {cells} |", flush=True)
        yield name, np.mean(rejected & ~warned)


if __name__ == "__main__":
    warnings.simplefilter("error", RuntimeWarning)
    chosen = list(map(int, sys.argv[1:])) or range(len(TRUTHS) + len(MANY) + len(HULLS))
    levels = dict([*one_pair(chosen), *many_pairs(chosen), *own_windows(chosen)])
    if too_liberal := [name for name, level in levels.items() if level > HIGHEST]:
        sys.exit(f"The level is above {HIGHEST:.0%} for: {too_liberal}")
