"""Windows that are thin or in several parts, and oracles for them from shapely."""

import numpy as np
import shapely
from shapely import affinity

import pyspat as ps


def _window(*parts):
    return ps.Window.from_geometry(shapely.union_all(parts))


_ANGLES = np.radians([90, 210, 330])
_DISC_CENTRES = [(0, 0), *(36.58 * np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)]))]
CORNERS = np.mgrid[:3, :3].reshape(2, -1).T * 1000.0
_COURSE = np.linspace(0, 1000, 120)
_BAND = np.abs(np.subtract.outer(np.arange(60), np.arange(60))) <= 1

AWKWARD = {
    "discs": _window(*(shapely.Point(centre).buffer(7.32, 32) for centre in _DISC_CENTRES)),
    "plots": _window(*shapely.box(*CORNERS.T, *(CORNERS + 20).T)),
    "transect": _window(affinity.rotate(shapely.box(0, 0, 1000, 4), 30, origin=(0, 0))),
    "ring": _window(shapely.Point(0, 0).buffer(100, 32) - shapely.Point(0, 0).buffer(97, 32)),
    "ell": _window(shapely.box(0, 0, 500, 5), shapely.box(0, 0, 5, 500)),
    "river": _window(shapely.linestrings(_COURSE, 200 * np.sin(_COURSE / 90)).buffer(4, 2)),
    "specks": _window(
        shapely.box(0, 0, 100, 100), shapely.box(900, 0, 910, 10), shapely.box(0, 900, 15, 915)
    ),
    "mask": ps.Window.from_mask(_BAND, (0, 60), (0, 60)),
}


def shared_area(window, *shifts):
    """Of the window and all these shifts of it."""
    copies = [affinity.translate(window.geometry, *-np.asarray(shift)) for shift in shifts]
    return shapely.intersection_all([window.geometry, *copies]).area


def mass_by_discs(window, place, sigma, count=200):
    """A Gaussian is a mixture of uniform discs, and shapely has their areas in the window."""
    edges = np.linspace(0, 6, count + 1)
    radii = (edges[1:] + edges[:-1]) / 2
    discs = shapely.buffer(shapely.Point(place), radii * sigma, quad_segs=24)
    near = window.geometry & discs[-1]
    return shapely.area(discs & near) @ -np.diff(np.exp(-(edges**2) / 2)) / (2 * np.pi * sigma**2)
