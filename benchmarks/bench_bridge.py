"""What crossing to R and back costs."""

import gc

import numpy as np
import pandas as pd
import psutil
from harness import best_time, finish, report

import pyspat as ps


def marked_points(count):
    rng = np.random.default_rng(0)
    marks = {
        "size": rng.random(count),
        "age": rng.integers(100, size=count),
        "species": pd.Categorical.from_codes(rng.integers(3, size=count), ["ash", "elm", "oak"]),
    }
    return ps.PointPattern(rng.random((count, 2)), ps.Window.rectangle((0, 1), (0, 1)), marks)


def round_trip(ri):
    X = marked_points(1_000_000)
    floats = [X.xy[:, 0].copy(), X.xy[:, 1].copy(), X.marks["size"].to_numpy()]
    whole = [X.marks["age"].to_numpy(np.int32), X.marks["species"].cat.codes.to_numpy(np.int32)]

    def bare():
        vectors = [ri.FloatSexpVector.from_memoryview(column.data) for column in floats]
        vectors += [ri.IntSexpVector.from_memoryview(column.data) for column in whole]
        return [np.array(vector.memoryview()) for vector in vectors]

    theirs, _ = best_time(bare, 15)
    ours, back = best_time(lambda: ps.from_r(ps.to_r(X)), 15)
    assert back.equals(X)
    detail = f"{ours * 1e3:.0f} ms against {theirs * 1e3:.0f} ms"
    report("round trip of 1e6 marked points / bare rpy2", ours / theirs, at_most=5, detail=detail)


def wrapped_calls(ri):
    X = ps.datasets.spatstat("bei")
    for code, ours in [
        ("Kest(bei, correction = 'isotropic')", lambda: ps.r.Kest(X, correction="isotropic")),
        ("density(bei, sigma = 30)", lambda: ps.r.density(X, sigma=30)),
        ("bw.diggle(bei)", lambda: ps.r.bw_diggle(X)),
    ]:
        parsed = ri.parse(code)
        times = [
            [best_time(call, 1)[0] for call in (lambda e=parsed: ri.evalr_expr(e), ours)]
            for _ in range(15)
        ]
        in_r, wrapped = np.min(times, axis=0)
        detail = f"{wrapped * 1e3:.1f} ms against {in_r * 1e3:.1f} ms"
        report(f"ps.r / R: {code}", wrapped / in_r, at_most=1.2, detail=detail)


def memory():
    X = marked_points(20_000)

    def resident_after(conversions):
        for _ in range(conversions):
            ps.r.identity([X, ps.r.formula("~ x", held=X)])
        gc.collect()
        ps.r.gc()
        return psutil.Process().memory_info().rss / 2**20

    before, after = resident_after(200), resident_after(1000)
    detail = f"{before:.0f} MB, then {after:.0f} MB; a leak would add 1,200 MB"
    report(
        "memory after 1,000 more conversions / before", after / before, at_most=1.05, detail=detail
    )


if __name__ == "__main__":
    ps.r.identity(None)
    from rpy2 import rinterface

    memory()
    wrapped_calls(rinterface)
    round_trip(rinterface)
    finish()
