"""Which coordinate a column's name stands for, and in what unit, from the shape of the name.

A name is cut into words. One of them is the axis, one may be a unit, and the rest are its family:
``Centroid X µm`` and ``Centroid Y µm`` are a pair because they differ in the axis alone.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum
from functools import lru_cache

from pyspat.core.measures._quantities import is_degree, is_pixel, metres_in


def words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_LONGITUDE = words("lon long lng longitude decimallongitude längengrad länge longitud")
_LATITUDE = words("lat latitude decimallatitude breitengrad breite latitud")
_EAST = words("easting eastings east utme rechtswert ostwert")
_NORTH = words("northing northings north utmn hochwert nordwert")
_PLAIN = "x xcoord xcoordinate xkoordinate coordx pointx xpos posx positionx xposition gx utmx xutm"
# The keys of names that say "coordinate" and nothing else. Such a pair goes before any other.
USUAL_X = _LONGITUDE | _EAST | words(f"{_PLAIN} coordsx1 utmeasting")
USUAL_Y = _LATITUDE | _NORTH | words(f"{_PLAIN.replace('x', 'y')} coordsx2 utmnorthing")

# The words for an axis: the word, its axis and its system. "lon.x" of a merge is a longitude.
_AXES = (
    (_LONGITUDE - {"länge"}, "x", "degrees"),
    (_LATITUDE - {"breite"}, "y", "degrees"),
    (_EAST, "x", "map"),
    (_NORTH, "y", "map"),
)
_SURE = _LONGITUDE | _LATITUDE | (_EAST | _NORTH) - {"east", "north"}
_AXIS_WORDS = _SURE | {"x", "y"}
_WHERE = words(
    "centroid centroids center centre cent ctr location loc position pos coord coords coordinate "
    "coordinates koordinate koord point global local world spatial map plot slide stage image img "
    "fov tile utm gps proj projected abs absolute fullres vertex mid"
)
_WHAT = words(
    "cell cells nucleus nuclei nuclear object spot particle roi tree stem plant nest animal head "
    "nose body led gaze mass com weighted raw"
)
_NOT_A_PLACE = words(
    "min max minimum maximum lower upper bbox box bounding bound bounds limit lim range extent "
    "size width height length len dim dimension diameter radius area span axis ellipse feret "
    "vel velocity speed acc accel acceleration gyro mag magnetic force momentum flow wind drift "
    "delta diff difference shift offset displacement step dist distance dir direction heading "
    "angle orientation rotation rot tilt normal vector gradient grad slope scale resolution res "
    "spacing pitch err error sd std stdev se sem sigma var variance uncertainty precision accuracy "
    "fwhm moment intensity count index idx id bin score prob likelihood ratio verbatim "
    "umap tsne pca pc embedding chr chrom chromosome"
)
# One letter beside the axis: global, plot, centre; and local, quadrat, ImageJ's centre of mass.
_INITIALS, _MINOR = words("g p c"), words("l q m")
_WORD = re.compile(r"[^\W\d_]+|\d+")
_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])")
_KEY_UNIT = re.compile(r"[(\[].{0,20}[)\]]$|[_. ](?:m|km|cm|mm|ft|px|deg|dd|s|ms|sec|wgs84)\.?$")
_BRACKETS = re.compile(
    r"[(\[] *(?:in +)?"
    r"(?:[x\N{MULTIPLICATION SIGN}*]? *"
    r"(?:10\^(?P<power>-?\d\d?)|(?P<times>\d+(?:\.\d+)?(?:e-?\d\d?)?)) *)?"
    r"(?P<unit>[^()\[\]]{1,20}?) *[)\]]"
)
# Outside brackets, these are more often something else: x_in and x_out, or x_left_foot.
_OTHER_SENSES = words("in mi yd foot chains å")
# Before the axis, a name says what was located: cm_x is a centre of mass, and feet_x the feet.
_LEADING_UNITS = words("um μm micron microns mm km")
_LOST_MICRO = re.compile(r"(?:[\ufffd?]|\.\.|__)m$|[\ufffd?]m[)\]]$")
_LONGEST = 200


class Standing(IntEnum):
    """How surely a name is that of a coordinate."""

    NONE = 0  # size_x, xmin
    POSSIBLE = 1  # snout_x
    MINOR = 2  # QX, XM: beside a usual pair, they are no rival
    CLEAR = 3  # x_centroid
    USUAL = 4  # x, lon


@dataclass(frozen=True)
class Axis:
    axis: str  # "x" or "y"
    system: str  # "degrees", "map" or "plain"
    family: tuple[str, ...]
    standing: Standing


def folded(name: object) -> str:
    """A name as the user might type it."""
    return unicodedata.normalize("NFKC", str(name)).strip().casefold()


def key(name: object) -> str:
    """A name without case, punctuation or a trailing unit: ``X_Coord (m)`` gives ``xcoord``."""
    return re.sub(r"[\W_]", "", _KEY_UNIT.sub("", folded(name)))


def _is_unit(word: str) -> bool:
    return metres_in(word) is not None or is_pixel(word) or is_degree(word)


def _apart(word: str) -> list[str]:
    """``xcentroid`` is two words, and so is ``gx``; ``max`` and ``sex`` are one."""
    if word in ("imagecol", "imagerow"):
        return ["image", word[-3:]]
    for axis, rest in ((word[0], word[1:]), (word[-1], word[:-1])):
        known = rest in _WHERE or rest in _WHAT or rest in _NOT_A_PLACE
        if axis in "xy" and (known or (len(rest) > 1 and rest != "in" and _is_unit(rest))):
            return [axis, rest]
    return [word]


def _stands_for_unit(word: str, later: list[str]) -> bool:
    """Whether a word of a name, with these after it, is the unit."""
    if not _is_unit(word) or word in _OTHER_SENSES or (later and len(word) == 1):
        return False
    if _AXIS_WORDS.isdisjoint(later):
        return True
    return word in _LEADING_UNITS or metres_in(word) is None


@lru_cache(maxsize=4096)
def _cut(name: str) -> tuple[tuple[str, ...], tuple[float, str] | None]:
    """The words of a name without its unit, and that unit with its multiplier."""
    text = unicodedata.normalize("NFKC", name.replace("Âµ", "µ")).strip()
    unit = None
    for found in _BRACKETS.finditer(text):
        times = float(found["times"] or f"1e{found['power'] or 0}")
        if _is_unit(found["unit"]) and times:
            unit = times, found["unit"].lower().removesuffix(".")
            text = f"{text[: found.start()]} {text[found.end() :]}".strip()
            break
    # Of "µm", only the m may have survived a wrong encoding.
    text = _LOST_MICRO.sub("", text)
    # AreaShape is one of CellProfiler's groups of measurements, and holds the centre too.
    spelt = _WORD.findall(_HUMP.sub(" ", text.replace("AreaShape_", "Shape_")).casefold())
    parts = [part for word in spelt for part in _apart(word)]
    for at in range(len(parts) - 1, -1, -1) if unit is None and len(parts) > 1 else ():
        word, last = parts[at], at == len(parts) - 1
        if word == "px" and at == 0 and not {"x", "y"} & set(parts):
            continue  # the partner of py
        if _stands_for_unit(word, parts[at + 1 :]):
            if not re.search(rf"\d{word}", text.casefold()):  # x_100m names a grid, not a unit
                unit = 1.0, parts.pop(at)
                if last and parts[-1] == "in":
                    parts.pop()
            break
    return tuple(parts), unit


def unit_in(name: object) -> tuple[float, str] | None:
    """The unit that a column's name states, such as (1, "cm") or (10, "m")."""
    return _cut(str(name))[1] if len(str(name)) <= _LONGEST else None


def axis_of(name: object) -> Axis | None:
    """What a name says, if it has an axis in it."""
    text = str(name)
    if len(text) > _LONGEST:
        return None
    short = key(text)
    if short in USUAL_X or short in USUAL_Y:
        system = "degrees" if short in _LONGITUDE | _LATITUDE else "map"
        system = "plain" if short in ("x", "y") else system
        # xpos goes with ypos before it goes with northing.
        family: tuple[str, ...]
        family = (re.sub("[xy]", "", short),) if short.replace("y", "x") in _PLAIN.split() else ()
        family = ("utm",) if "utm" in short else family
        return Axis("x" if short in USUAL_X else "y", system, family, Standing.USUAL)
    parts, unit = _cut(text)
    found = _find_axis(parts, unit is not None and is_pixel(unit[1]))
    if found is None:
        return None
    axis, system, family = found
    if "/" in text and re.search(r"/ ?(s|sec|ms|h|min|frame)\b", text):  # a rate
        return Axis(axis, system, family, Standing.NONE)
    return Axis(axis, system, family, _standing(family, bool(_SURE & set(parts))))


def _find_axis(parts: tuple[str, ...], pixels: bool) -> tuple[str, str, tuple[str, ...]] | None:
    def without(at: int) -> tuple[str, ...]:
        return parts[:at] + parts[at + 1 :]

    for spellings, axis, system in _AXES:
        for at, word in enumerate(parts):
            if word in spellings:
                return axis, system, without(at)
    for at, word in enumerate(parts):
        if word in ("x", "y"):
            return word, "plain", without(at)
        if word in ("col", "column", "row") and (pixels or {"image", "centroid"} & set(parts)):
            return "y" if word == "row" else "x", "image", without(at)
    for at, word in enumerate(parts):
        if word in ("xm", "ym"):
            return word[0], "plain", ("m", *without(at))
        if len(word) == 2 and word[1] in "xy" and word[0] in _INITIALS | {"l", "q"}:
            return word[1], "plain", (word[0], *without(at))
        if word in ("e", "n") and "utm" in parts:
            return "x" if word == "e" else "y", "map", without(at)
    return None


def _standing(family: tuple[str, ...], sure: bool) -> Standing:
    rest = set(family)
    letters = {word for word in rest if len(word) == 1 and word.isalpha()}
    if rest & _NOT_A_PLACE or letters - _INITIALS - _MINOR - {"x", "y"}:
        return Standing.NONE
    if letters & _MINOR:
        return Standing.MINOR
    if sure or rest & (_WHERE | _INITIALS) or rest <= _WHAT:
        return Standing.CLEAR
    return Standing.POSSIBLE


def pairs_among(names: Iterable[object]) -> list[tuple[str, str, Standing]]:
    """The names that differ in their axis alone, as x, y and their standing, in x's order."""
    families: dict[object, tuple[list[str], list[str]]] = {}
    axes = {name: found for name in map(str, names) if (found := axis_of(name))}
    # The x of "lon_x" repeats the axis, unless "lat_x" shows that it comes from a merge.
    merged = any({"x", "y"} - {found.axis} & set(found.family) for found in axes.values())
    for name, found in axes.items():
        family = tuple(word for word in found.family if merged or word != found.axis)
        group = found.system, family, found.standing == Standing.USUAL
        across, up = families.setdefault(group, ([], []))
        if found.axis == "y":
            up.append(name)
        else:
            across.append(name)
    order = {name: at for at, name in enumerate(axes)}
    pairs = [pair for across, up in families.values() for pair in _matched(across, up)]
    pairs.sort(key=lambda pair: order[pair[0]])
    return [(x, y, min(axes[x].standing, axes[y].standing)) for x, y in pairs]


def _matched(across: list[str], up: list[str]) -> list[tuple[str, str]]:
    """Within one family, names go together by their unit and then by their order."""
    by_unit: dict[object, tuple[list[str], list[str]]] = {}
    for side, names in enumerate((across, up)):
        for name in names:
            by_unit.setdefault(unit_in(name), ([], []))[side].append(name)
    pairs = []
    for xs, ys in [both for both in by_unit.values() if all(both)] or [(across, up)]:
        if len(xs) == 1 or len(ys) == 1:
            pairs += [(x, y) for x in xs for y in ys]
        else:
            pairs += zip(xs, ys, strict=False)
    return pairs


def is_reversed(first: object, second: object) -> bool:
    """Whether these two columns are y and then x."""
    one, other = axis_of(first), axis_of(second)
    if one is None or other is None or (one.axis, other.axis) != ("y", "x"):
        return False
    alike = (one.system, one.family) == (other.system, other.family)
    return alike or min(one.standing, other.standing) >= Standing.CLEAR
