"""KML and GPX, as Google Earth and receivers write them."""

import io
import zipfile

import numpy as np
import pyproj
import pytest

import pyspat as ps

GEOD = pyproj.Geod(ellps="WGS84")
PARK = ps.Window.rectangle((14, 15), (50, 51), crs=4326)
START = "2024-05-01T10:00:00Z"
RING = "14,50,0 15,50,0 15,51,0 14,51,0 14,50,0"
BOUNDARY = (
    "<Placemark><name>park</name><Polygon><outerBoundaryIs><LinearRing>"
    f"<coordinates>{RING}</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
)


def kml(*parts):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2" '
        f'xmlns:gx="http://www.google.com/kml/ext/2.2"><Document>{"".join(parts)}</Document></kml>'
    )


def pin(name, place, **data):
    fields = "".join(f'<Data name="{k}"><value>{v}</value></Data>' for k, v in data.items())
    return (
        f"<Placemark><name>{name}</name><ExtendedData>{fields}</ExtendedData>"
        f"<Point><coordinates>{place}</coordinates></Point></Placemark>"
    )


def folder(name, *parts):
    return f"<Folder><name>{name}</name>{''.join(parts)}</Folder>"


NESTS = kml(
    folder("owls", pin("007", "14.25,50.5,300", eggs=3), pin("008", "14.5,50.75", eggs=1)),
    folder("kites", pin("009", "14.75,50.25", eggs=2)),
    BOUNDARY,
)


def test_kml_gives_the_points_of_all_its_folders_and_its_boundary(file):
    path = file(NESTS, "nests.kml")
    X = ps.read_points(path, path)
    assert X.window == PARK
    assert X.xy.tolist() == [[14.25, 50.5], [14.5, 50.75], [14.75, 50.25]]
    assert X.marks["Name"].tolist() == ["007", "008", "009"]
    assert X.marks["eggs"].tolist() == [3, 1, 2]
    assert X.marks["folder"].tolist() == ["owls", "owls", "kites"]
    assert len(ps.read_points(path, PARK, layer="kites")) == 1


def test_kmz(file):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("doc.kml", NESTS)
        archive.writestr("files/credits.txt", "a,b\n1,2\n")
    assert len(ps.read_points(file(packed.getvalue(), "nests.kmz"), PARK)) == 3


def test_placemarks_that_are_left_out_are_reported(file):
    path = f"<Placemark><LineString><coordinates>{RING}</coordinates></LineString></Placemark>"
    with pytest.warns(UserWarning, match="leaves out 1 other placemarks, such as a LineString"):
        assert len(ps.read_points(file(kml(pin("a", "14.5,50.5"), path), "a.kml"), PARK)) == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NESTS[:-200], "cut short"),
        (NESTS.replace("14.25,50.5", "14.25,N50.5"), "Correct them to numbers"),
        (NESTS.replace("14.25,50.5,300", "14,25,50,5"), "Correct them to numbers"),
        (kml(), "no placemark"),
    ],
    ids=["cut", "letter", "decimal commas", "empty"],
)
def test_faulty_kml_is_refused(file, text, message):
    with pytest.raises(ValueError, match=message):
        ps.read_points(file(text, "a.kml"), PARK)


def test_google_earths_track_keeps_its_times(file):
    times = "".join(f"<when>2024-05-01T10:00:{second:02}Z</when>" for second in (0, 10, 30))
    places = "".join(
        f"<gx:coord>{at} 0</gx:coord>" for at in ("14.5 50.5", "14.5 50.6", "14.503 50.5")
    )
    path = file(kml(f"<Placemark><gx:Track>{times}{places}</gx:Track></Placemark>"), "fox.kml")
    track = ps.read_track(path, "bounding_box", origin=START)
    assert (track.t.tolist(), track.window.crs.to_epsg()) == ([0, 10, 30], 32633)
    distance = GEOD.inv(14.5, 50.5, 14.503, 50.5)[2]
    assert np.hypot(*(track.xy[2] - track.xy[0])) == pytest.approx(distance, rel=1e-3)


def gpx(*parts):
    return (
        '<?xml version="1.0"?>\n<gpx version="1.1" creator="test" '
        f'xmlns="http://www.topografix.com/GPX/1/1">{"".join(parts)}</gpx>'
    )


def trk(name, *segments):
    def point(second):
        place = f'lat="{50.5 + second / 1e5}" lon="{14.5 + second**2 / 1e6}"'
        return f"<trkpt {place}><time>2024-05-01T12:00:{second:02}+02:00</time></trkpt>"

    pieces = "".join(f"<trkseg>{''.join(map(point, seconds))}</trkseg>" for seconds in segments)
    return f"<trk><name>{name}</name>{pieces}</trk>"


WAYPOINT = '<wpt lat="50.25" lon="14.75"><ele>312.5</ele><name>007</name></wpt>'
WALK = gpx(WAYPOINT, trk("fox", [0, 1, 2], [3, 4]))


def test_gpx_gives_waypoints_as_points_and_the_track_as_a_track(file):
    path = file(WALK, "walk.gpx")
    X = ps.read_points(path, PARK)
    assert (X.xy.tolist(), X.marks.to_numpy().tolist()) == ([[14.75, 50.25]], [[312.5, "007"]])
    assert len(ps.read_points(path, PARK, layer="track_points")) == 5
    track = ps.read_track(path, PARK.to_crs("utm"), origin=START)
    assert track.t.tolist() == [0, 1, 2, 3, 4]
    assert track.observed.tolist() == [True, True, False, True]  # the receiver lost its signal


def test_several_tracks_in_gpx(file):
    path = file(gpx(trk("fox", [0, 1, 2]), trk("badger", [1, 2, 3, 4])), "walks.gpx")
    tracks = ps.read_tracks(path, "bounding_box", track="track")
    assert {name: len(track.t) for name, track in tracks.items()} == {"fox": 3, "badger": 4}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (WALK[:-60], "cut short"),
        (WALK.replace('lat="50.25"', 'lat="50,25"'), "place 1: its lon and lat are no numbers"),
        (WALK.replace('lat="50.25"', ""), "place 1: its lon and lat are no numbers"),
    ],
    ids=["cut", "decimal comma", "no latitude"],
)
def test_faulty_gpx_is_refused(file, text, message):
    with pytest.raises(ValueError, match=message):
        ps.read_points(file(text, "a.gpx"), PARK)
