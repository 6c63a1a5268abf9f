"""Column names: how they are compared, and the usual ones."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable

from pyspat.core.measures._axes import USUAL_X, USUAL_Y, Standing, pairs_among
from pyspat.core.measures._axes import folded as folded
from pyspat.core.measures._axes import key as key
from pyspat.core.measures._axes import words as _words

X, Y = USUAL_X, USUAL_Y
GEOMETRY = _words("wkt geometry geom thegeom")
TIME = _words("t time times timestamp datetime date eventtime spiketime zeit datum seconds")
CLOCK = _words("time clock timeofday localtime utctime gmttime zeit uhrzeit heure hora")
REPLICATE = _words("replicate rep id cell neuron unit subject trial session group plot auction")
POINT = _words(
    "point id station site tree tag sample subject curve label pointid stationid siteid treeid"
)
GRID = TIME | _words("grid day doy week month year hour age depth wavelength")
TRACK = _words("track id trackid animal animalid subject individual trial session")
RING = _words("ring part piece id group polygon l1 l2 l3 plot region")
RING |= _words("ringid partid polygonid polyid plotid")
ORDER = _words("order vertex seq sequence vertexindex")


def clean(text: str) -> str:
    """Text without stray spaces, with each accent in one form."""
    text = text.strip()
    return text if text.isascii() else unicodedata.normalize("NFC", text).strip("\u200b")


def expected(*groups: Iterable[str] | str | None) -> frozenset[str]:
    """The keys by which a header is known: usual names, and those that the user gave."""
    names = [[group] if isinstance(group, str | int) else group or () for group in groups]
    return frozenset(key(name) for group in names for name in group)


def hits(cells: Iterable[object], expected: frozenset[str]) -> int:
    """How many of a row's cells are names that the reader looks for."""
    names = [cell for cell in cells if isinstance(cell, str) and any(map(str.isalpha, cell))]
    keys = set(map(key, names)) & expected
    if expected >= X and not (keys & X and keys & Y):
        ranks = [rank for _, _, rank in pairs_among(names)]
        if max(ranks, default=Standing.NONE) > Standing.NONE:
            return len(keys - X - Y) + 2
    return len(keys)
