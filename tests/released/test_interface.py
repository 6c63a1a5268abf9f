"""Programs written against a release keep working: the interface may only grow."""

import copy
import json
from pathlib import Path

import pytest

from tests.released.interface import interface, resolve

RELEASES = {
    path.stem: json.loads(path.read_text()) for path in Path(__file__).parent.glob("*.json")
}
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def broken_parameters(then, now):
    by_name = {name: (kind, default) for name, kind, default in now}
    for position, (name, kind, default) in enumerate(then):
        if name == "self":
            continue
        if kind.startswith("VAR_"):
            if not any(kind == other for _, other, _ in now):
                yield f"no longer takes *{name}"
        elif name not in by_name:
            yield f"lost {name}"
        elif default != "required" and by_name[name][1] != default:
            yield f"changed the default of {name}"
        elif kind in BY_POSITION and [name, kind] not in [one[:2] for one in now[position:][:1]]:
            yield f"moved {name}"
        elif kind == "KEYWORD_ONLY" and by_name[name][0] == "POSITIONAL_ONLY":
            yield f"takes {name} by position only"
    known = {name for name, _, _ in then}
    for name, kind, default in now:
        if name not in known and default == "required" and not kind.startswith("VAR_"):
            yield f"now requires {name}"


def broken_name(then, now):
    yield from broken_parameters(then.get("parameters", []), now.get("parameters", []))
    for base in set(then.get("bases", ())) - set(now.get("bases", ())):
        yield f"is no longer a {base}"
    for member, taken in then.get("members", {}).items():
        if member not in now["members"]:
            yield f"lost .{member}"
        elif (taken is None) != (now["members"][member] is None):
            yield f".{member} changed between method and attribute"
        elif taken is not None:
            faults = broken_parameters(taken, now["members"][member])
            yield from (f".{member} {fault}" for fault in faults)


def breaks(then, now):
    for name, described in then["names"].items():
        if name not in now["names"]:
            yield f"{name} is gone"
        else:
            yield from (f"{name} {fault}" for fault in broken_name(described, now["names"][name]))
    for flag, was in then["flags"].items():
        found = now["flags"].get(flag)
        if found is None:
            yield f"{flag} is gone"
        elif any(found[key] != was[key] for key in ("default", "nargs")):
            yield f"{flag} changed"
        elif found["choices"] and not set(was["choices"] or [None]) <= set(found["choices"]):
            yield f"{flag} lost a choice"
    commands = {flag.split()[0] for flag in then["flags"]}
    for flag, found in now["flags"].items():
        was_required = then["flags"].get(flag, {}).get("required")
        if flag.split()[0] in commands and found["required"] and not was_required:
            yield f"{flag} is now required"


@pytest.mark.parametrize("release", RELEASES)
def test_only_additions_since(release):
    assert list(breaks(RELEASES[release], json.loads(json.dumps(interface())))) == []


@pytest.mark.parametrize("release", RELEASES)
def test_pickles_find_every_public_name_where_it_was(release):
    for place in RELEASES[release]["places"]:
        assert resolve(place).__name__ == place.partition(":")[2]


def k_parameters(pinned):
    return pinned["names"]["pyspat.k_function"]["parameters"]


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda now: now["names"].pop("pyspat.Window"), "is gone"),
        (lambda now: now["names"]["pyspat.Window"]["members"].pop("area"), "lost .area"),
        (lambda now: k_parameters(now).pop(), "lost progress"),
        (lambda now: k_parameters(now)[2].__setitem__(2, "1"), "changed the default of rmax"),
        (lambda now: k_parameters(now)[1].__setitem__(1, "KEYWORD_ONLY"), "moved r"),
        (lambda now: k_parameters(now).insert(1, ["a", BY_POSITION[1], "1"]), "moved r"),
        (lambda now: k_parameters(now).append(["a", "KEYWORD_ONLY", "required"]), "requires a"),
        (lambda now: now["flags"].pop("analyse --window"), "is gone"),
        (lambda now: now["flags"]["analyse --null"]["choices"].pop(), "lost a choice"),
    ],
)
def test_a_break_is_noticed(change, fault):
    now = copy.deepcopy(RELEASES["c18c77b"])
    change(now)
    (found,) = breaks(RELEASES["c18c77b"], now)
    assert found.endswith(fault)
