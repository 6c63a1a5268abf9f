"""Reading a million points, against pandas and the point-in-window test alone."""

import csv
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import finish, peak_memory, report

import pyspat as ps

ROWS = 1_000_000
WINDOWS = {
    "rectangle": ps.Window.rectangle((0, 5000), (0, 5000)),
    "polygon": ps.Window.disc((2500, 2500), 3600),
}
GERMAN = {"sep": ";", "decimal": ","}


def trees(count):
    rng = np.random.default_rng(0)
    seen = np.datetime64("2014-01-01") + rng.integers(525_600, size=count).astype("m8[m]")
    return pd.DataFrame(
        {
            "x": (5000 * rng.random(count)).round(3),
            "y": (5000 * rng.random(count)).round(3),
            "species": rng.choice(["ash", "elm", "oak", "silver birch"], count),
            "dbh": rng.gamma(4, 8, count).round(1),
            "age": rng.integers(1, 200, count),
            "seen": seen.astype("M8[s]"),
        }
    )


def write_files(folder, count):
    table = trees(count)
    files = {
        kind: folder / f"{i}-{count}.csv"
        for i, kind in enumerate(("x, y", "marks", "dates", "German", "labels"))
    }
    table[["x", "y"]].to_csv(files["x, y"], index=False)
    table.drop(columns="seen").to_csv(files["marks"], index=False)
    table.to_csv(files["dates"], index=False)
    as_excel = {"date_format": "%d.%m.%Y %H:%M", "lineterminator": "\r\n", "encoding": "utf-8-sig"}
    table.to_csv(files["German"], index=False, **GERMAN, **as_excel)
    tags = [f"{number:07}" for number in range(count)]  # pandas alone makes these numbers
    as_r = {"index_label": "", "quoting": csv.QUOTE_NONNUMERIC}
    table.assign(tag=tags).set_axis(table.index + 1).to_csv(files["labels"], **as_r)
    return files


def bare(file, window, options):
    """No dates are parsed and nothing is checked."""
    table = pd.read_csv(file, **options)
    return window.contains(table[["x", "y"]].to_numpy()).sum()


def shortest(*functions, repeats=4):
    """Processor seconds of each, taken in turn so that a busy machine slows all alike."""
    times = np.empty((repeats, len(functions)))
    for run, column in np.ndindex(times.shape):
        start = time.process_time()
        functions[column]()
        times[run, column] = time.process_time() - start
    return times.min(axis=0)


def read(file):
    return len(ps.read_points(file, WINDOWS["polygon"]))


def against_pandas(kind, file, shape):
    window, options = WINDOWS[shape], GERMAN if kind == "German" else {}
    assert len(ps.read_points(file, window)) == bare(file, window, options) == ROWS
    ours, theirs = shortest(
        lambda: ps.read_points(file, window), lambda: bare(file, window, options)
    )
    detail = f"{ours:.2f} s against {theirs:.2f} s"
    report(
        f"1e6 rows ({kind}; {shape}) / read_csv and contains",
        ours / theirs,
        at_most=2,
        detail=detail,
    )


def main():
    with tempfile.TemporaryDirectory() as name:
        large, small, tiny = (write_files(Path(name), count) for count in (ROWS, ROWS // 10, 100))
        for kind, file in large.items():
            for shape in WINDOWS:
                against_pandas(kind, file, shape)
        files = large["dates"], small["dates"]
        slow, quick = shortest(lambda: read(files[0]), lambda: read(files[1]))
        detail = f"{slow:.2f} s against {quick:.3f} s"
        report("time for 1e6 rows / 1e5 rows", slow / quick, at_most=12, detail=detail)
        floor = peak_memory(read, tiny["dates"])
        most, less = (peak_memory(read, file) - floor for file in files)
        detail = f"{most:.0f} MB against {less:.0f} MB, above {floor:.0f} MB for 100 rows"
        report("memory for 1e6 rows / 1e5 rows", most / less, at_most=12, detail=detail)
    finish()


if __name__ == "__main__":
    main()
