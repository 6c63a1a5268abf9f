"""Run as a program: every writer and format, over a good file, with a limit on the size of files.

It prints what went wrong, and then how many writes failed as they should.
"""

import resource
import sys
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd

import pyspat as ps
from pyspat.cli._report import reporting
from pyspat.core.files._opening import GIS_SUFFIXES, R_SUFFIXES, TABLE_SUFFIXES


def pattern(seed):
    rng = np.random.default_rng(seed)
    marks = {"size": rng.random(100), "tag": [f"tree {i}" for i in range(100)]}
    return ps.PointPattern(rng.random((100, 2)), window(seed), marks)


def window(seed):
    return ps.Window.disc((0.5, 0.5), 1 + seed, crs="EPSG:32616")


def times(seed):
    return np.sort(np.random.default_rng(seed).random(100))


def report(seed, path):
    import matplotlib.pyplot as plt

    with reporting(path, []) as results:
        results.table(f"only-{seed}", pd.DataFrame({"t": times(seed)[:9]}))
        ps.save(window(seed), results.folder / "a.pyspat")
        results.summary |= {"pyspat_version": "0", "times": np.tile(times(seed), 2)}
        axes = plt.figure(figsize=(0.5, 0.5)).add_subplot()
        axes.imshow(times(seed).reshape(10, 10))
        axes.set_axis_off()
        results.figure("figure", axes)


PLAIN = (*TABLE_SUFFIXES, *R_SUFFIXES)
WRITERS = {
    ps.write_points: (pattern, PLAIN + GIS_SUFFIXES),
    ps.write_window: (window, PLAIN + GIS_SUFFIXES),
    ps.write_event_times: (lambda seed: {"a": times(seed)}, PLAIN),
    ps.write_curves: (lambda seed: ps.FunctionalMarks([times(seed)], np.arange(100)), PLAIN),
    ps.write_track: (lambda seed: ps.cox.Track(np.arange(100), pattern(seed).xy), PLAIN),
    ps.write_image: (lambda seed: ps.Image([times(seed)], (0, 1), (0, 1)), (".tif", *R_SUFFIXES)),
    ps.save: (pattern, (".pyspat",)),
    report: (int, ("",)),
}


def contents(folder):
    return {
        str(file.relative_to(folder)): file.read_bytes() if file.is_file() else b""
        for file in folder.rglob("*")
    }


@contextmanager
def size_limit(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def main(root):
    warnings.simplefilter("error")
    refused = 0
    for write, (make, suffixes) in WRITERS.items():
        old, new = make(0), make(1)
        for suffix in suffixes:
            folder = Path(tempfile.mkdtemp(dir=root))
            path = folder / f"a{suffix}"
            write(new, path)
            sizes = sorted(map(len, contents(folder).values()))
            write(old, path)
            good = contents(folder)
            # A workbook holds the time, so its size varies by a byte or two.
            last = sizes[-1] - (8 if suffix == ".xlsx" else 1)
            for limit in {
                0,
                min(1024, last),
                last // 2,
                last,
                *(max(0, s - 1) for s in sizes[:-1]),
            }:
                try:
                    with size_limit(limit):
                        write(new, path)
                except OSError as error:
                    refused += 1
                    if "nothing was replaced" not in str(error) or ".partial/a" in str(error):
                        print(write.__name__, suffix, limit, "said", error)
                else:
                    print(write.__name__, suffix, limit, "returned")
                if contents(folder) != good:
                    print(write.__name__, suffix, limit, "changed the folder")
            write(new, path)  # as the message says, with room
            if contents(folder) == good:
                print(write.__name__, suffix, "did not recover")
    print(refused)


if __name__ == "__main__":
    main(sys.argv[1])
