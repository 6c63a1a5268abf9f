"""Column names: how they are compared, and the usual ones."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable

_UNIT = re.compile(r"\s*[(\[].{0,20}[)\]]$|[_. ](?:m|km|cm|mm|ft|px|deg|dd|s|ms|sec|wgs84)\.?$")


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


LONGITUDE = _words("lon long lng longitude decimallongitude längengrad länge longitud")
LATITUDE = _words("lat latitude decimallatitude breitengrad breite latitud")
_X = "x xcoord xcoordinate xkoordinate coordx coordsx1 pointx xpos posx positionx xposition gx"
X = LONGITUDE | _words(f"{_X} easting eastings east utmx xutm utme utmeasting rechtswert ostwert")
Y = LATITUDE | _words(_X.replace("coordsx1", "").replace("x", "y"))
Y |= _words("coordsx2 northing northings north utmy yutm utmn utmnorthing hochwert nordwert")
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


def folded(name: object) -> str:
    """A name as the user might type it."""
    return unicodedata.normalize("NFKC", str(name)).strip().casefold()


def key(name: object) -> str:
    """A name without case, punctuation or a trailing unit: ``X_Coord (m)`` gives ``xcoord``."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", folded(name)))


def expected(*groups: Iterable[str] | str | None) -> frozenset[str]:
    """The keys by which a header is known: usual names, and those that the user gave."""
    names = [[group] if isinstance(group, str | int) else group or () for group in groups]
    return frozenset(key(name) for group in names for name in group)
