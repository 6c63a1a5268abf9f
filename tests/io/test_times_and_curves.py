import numpy as np
import pandas as pd
import pytest

import pyspat as ps

PLOT = ps.Window.rectangle((0, 4), (0, 3))


def events(path, **options):
    return {label: list(times) for label, times in ps.read_event_times(path, **options).items()}


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        ("Auction_ID;bidtime;bid\n07;2,5;1\n3;1;1\n07;0,5;2\n", {}, {"07": [0.5, 2.5], "3": [1]}),
        ("cell,t\n2,1\n1,\n", {}, {2: [1], 1: []}),
        ("cell,t\n2,1\n", {"replicates": [1, 2]}, {1: [], 2: [1]}),
        ("plot,t\n1.1,1\n1.10,2\n", {}, {"1.1": [1], "1.10": [2]}),
        ("t\n1,5\n0,25\n", {}, {0: [0.25, 1.5]}),
        ("a,b,c\nx,1,2\n", {"replicate": "a", "time": "c"}, {"x": [2]}),
        ("id,time\n1,0:01:30.5\n1,26:00:00\n", {}, {1: [90.5, 93600]}),
        ("id,date\n1,1970-01-02\n", {}, {1: [86400]}),
        ("id,date\n1,2014-01-02 12:00\n", {"origin": "2014-01-01", "unit": "D"}, {1: [1.5]}),
    ],
)
def test_event_times(file, content, options, expected):
    found = events(file(content), **options)
    assert (found, list(found)) == (expected, list(expected))


def test_periods_as_replicates_keep_the_empty_ones(file):
    found = events(file("time\n03.01.2014 18:30\n01.01.2014 06:00\n"), freq="D", unit="h")
    assert found == dict(
        zip(pd.date_range("2014-01-01", periods=3), [[6], [], [18.5]], strict=True)
    )


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        ("id,t\n1,2\n1,NA\n", {}, "line 3: 't' is missing"),
        ("id,t\n1,2\n,3\n", {}, "line 3: 'id' is missing"),
        ("cell,trial,t\n1,1,2\n", {}, "several columns that could be replicate"),
        ("t,height\n1,2.5\n", {}, "usual name for replicate"),
        ("id,t\n1,2\n", {"replicates": ["1"]}, "not in replicates"),
        ("id,t\n1,2\n", {"freq": "D"}, "freq needs dates"),
    ],
)
def test_faulty_event_times(file, content, options, words):
    with pytest.raises(ValueError, match=words):
        ps.read_event_times(file(content), **options)


@pytest.mark.parametrize(
    "content",
    [
        "site,day,temp,remark\n02,2,6,-\n01,0.5,7,-\n01,2,8.5,ok\n02,0.5,5,-\n",
        "Temperatures\n\nSite;2;0,5\n02;6;5\n01;8,5;7\n",
        '"","X0.5","X2"\n"02",5,6\n"01",7,8.5\n',
        "site,x,y,day_0.5,day_2\n02,0,0,5,6\n01,0,0,7,8.5\n",
    ],
)
def test_curves_find_their_points(file, content):
    X = ps.read_points(file("site,x,y\n01,1,1\n02,2,2\n", "sites.csv"), PLOT, index="site")
    curves = X.with_curves(ps.read_curves(file(content))).curves
    assert (curves.values.tolist(), curves.grid.tolist()) == ([[7, 8.5], [5, 6]], [0.5, 2])


def test_a_growing_curve_does_not_pass_for_a_header(file):
    assert ps.read_curves(file("plant,1,2,3\na,5,6,9\n")).grid.tolist() == [1, 2, 3]
    assert ps.read_curves(file(",1,2,4\na,5,6,9\n")).for_points(["a"]).grid.tolist() == [1, 2, 4]
    with pytest.raises(ValueError, match="no header"):
        ps.read_curves(file("a,5,6,9,12\nb,4,6,7,8\n"))


def test_curves_with_components_gaps_and_dates(file):
    path = file("id,t,sun,rain\n1,0,1,2\n1,1,NA,3\n1,2,3,4\n")
    with pytest.raises(ValueError, match="several columns that could be value"):
        ps.read_curves(path)
    with pytest.raises(ValueError, match="line 3: the value in column 'sun' is missing"):
        ps.read_curves(path, value="sun")
    both = ps.read_curves(path, value=["sun", "rain"], resample=[0, 1, 2])
    assert (both.components, both["sun"].values.tolist()) == (("sun", "rain"), [[1, 2, 3]])
    with pytest.raises(ValueError, match="line 3: an earlier row has the same"):
        ps.read_curves(file("id,t,v\n1,0,1\n1,0,2\n"))
    dated = file("id,2014-01-01,2014-01-08\na,1,2\n")
    assert ps.read_curves(dated, unit="D", origin="2014-01-01").grid.tolist() == [0, 7]
    with pytest.warns(ps.PyspatWarning, match=r"\['about 3'\] hold numbers"):
        ps.read_curves(file("id,1,2,about 3\na,1,2,3\n"))


def test_tracks(file):
    path = file("Time (s);X;Y\n0;0;0\n1;NA;NA\n2,5;3;2\n3;4,5;2\n")
    with pytest.raises(ValueError, match=r"line 5: \(4.5, 2\) lies outside.*'clip'"):
        ps.read_track(path, PLOT)
    track = ps.read_track(path, PLOT, outside="clip")
    assert (track.gaps.tolist(), track.xy[-1, 0]) == ([[1, 2.5]], pytest.approx(4))
    both = file("animal,t,x,y\na,0,0,0\nb,0,1,1\na,1,3,4\nb,2,1,2\n")
    with pytest.raises(ValueError, match=r"line 3: 't' is not later.*read_tracks"):
        ps.read_track(both)
    assert {name: each.span for name, each in ps.read_tracks(both).items()} == {
        "a": (0, 1),
        "b": (0, 2),
    }


def test_a_track_in_degrees_is_projected_to_its_arena(file):
    path = file("timestamp,lon,lat\n2014-01-01 00:00,-87,41.5\n2014-01-01 00:10,-87,41.6\n")
    with pytest.raises(ValueError, match="needs lengths"):
        ps.read_track(path)
    arena = ps.Window.rectangle((-88, -86), (41, 42), crs=4326).to_crs(32616)
    track = ps.read_track(path, arena)
    assert (track.duration, track.length) == (600, pytest.approx(0.9996 * 11_106, rel=1e-4))


def test_the_real_files_as_they_are(data_folder):
    bids = ps.read_event_times(data_folder / "ebay_palm_7day_bids.csv")
    assert (len(bids), sum(map(len, bids.values()))) == (194, 3832)
    assert ps.replicated.KernelComponents(1, domain=(0, 7)).fit(bids).scores_.shape == (194, 1)
    track = ps.read_track(data_folder / "placecells_rat2_track.csv.gz", ps.Window.disc((0, 0), 1))
    spikes = ps.read_event_times(data_folder / "placecells_rat2_spikes.csv.gz")
    assert (len(track), len(spikes), len(spikes[5])) == (41_348, 37, 2614)
    stations = ps.read_points(data_folder / "aemet_stations.csv", "convex_hull", index="station")
    curves = ps.read_curves(data_folder / "aemet_curves.csv.gz", value="temp_c")
    values = stations.with_curves(curves).curves.values
    np.testing.assert_allclose(
        [*values.shape, values.min(), values.max()], [73, 365, -1.6, 29.1], atol=0.05
    )
