"""Small studies that the tests of groups share."""

import numpy as np
import shapely

import pyspat as ps

FRAME = ps.Window.rectangle((0, 30), (0, 24))
HOLED = ps.Window.from_geometry(
    shapely.Polygon([(0, 0), (30, 2), (28, 24), (1, 22)]).difference(shapely.box(12, 9, 17, 14))
)


def image(window, counts, rng, *, whole=True):
    """With whole coordinates there are duplicates, and ties with a whole r and with the border."""
    total = sum(counts.values())
    xy = rng.random((6 * total + 6, 2)) * (30, 24)
    xy = xy.round() if whole else xy
    xy = xy[window.contains(xy)][:total]
    if whole and total > 3:
        xy[[1, -1]] = xy[0]
    types = [name for name, count in counts.items() for _ in range(count)]
    return ps.PointPattern(xy, window, {"type": types, "size": rng.random(total)})


def study(*, whole=True, windows=(FRAME, HOLED)):
    """Six images of three patients. The third image has one c, and the fourth has no b."""
    rng = np.random.default_rng(0)
    counts = [(30, 20, 9), (25, 40, 4), (35, 12, 1), (40, 0, 6), (15, 30, 12), (22, 18, 7)]
    patterns = [
        image(windows[k % len(windows)], dict(zip("abc", row, strict=True)), rng, whole=whole)
        for k, row in enumerate(counts)
    ]
    columns = {"patient": [1, 1, 2, 2, 3, 3], "stage": ["early"] * 4 + ["late"] * 2}
    return ps.Hyperframe(columns | {"pattern": patterns}, index=list("uvwxyz"))
