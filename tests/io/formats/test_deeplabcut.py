"""DeepLabCut's CSV files, which pandas writes from a table with several rows of names."""

import numpy as np
import pandas as pd
import pytest

import pyspat as ps

NOSE = np.array([[10, 20, 0.99], [11, 21, 0.9], [500, 3, 0.02], [13, 23, 0.7], [14, 24, 0.99]])
TAIL = NOSE * [2, 2, 0] + [0, 0, 1]
AXES = ["x", "y", "likelihood"]


def export(file, values, **levels):
    levels = {"scorer": ["DLC_resnet50"], **levels, "coords": AXES}
    columns = pd.MultiIndex.from_product(levels.values(), names=list(levels))
    return file(pd.DataFrame(np.hstack(values), columns=columns).to_csv(), "mouse.csv")


@pytest.fixture
def mouse(file):
    return export(file, [NOSE, TAIL], bodyparts=["nose", "tail base"])


def test_a_body_part_is_chosen_by_name(mouse):
    track = ps.read_track(mouse, bodypart="Tail base")
    np.testing.assert_array_equal(track.xy, TAIL[:, :2])
    assert track.t.tolist() == [0, 1, 2, 3, 4]
    with pytest.raises(ValueError, match=r"\['nose', 'tail base'\].*bodypart='nose'"):
        ps.read_track(mouse)
    with pytest.raises(ValueError, match="Did you mean 'nose'"):
        ps.read_track(mouse, bodypart="noes")


def test_unlikely_positions_are_gaps(mouse):
    with pytest.warns(UserWarning, match=r"1 of 5 positions have a likelihood below 0\.6"):
        track = ps.read_track(mouse, "bounding_box", bodypart="nose")
    assert track.observed.tolist() == [True, True, False, True]  # a position holds until the next
    assert track.window.xrange[1] < 20
    strict = ps.read_track(mouse, bodypart="nose", min_likelihood=0.8)
    assert strict.observed.tolist() == [True, True, False, False]
    assert ps.read_track(mouse, bodypart="nose", min_likelihood=0).observed.all()
    with pytest.raises(ValueError, match="No position"):
        ps.read_track(mouse, bodypart="nose", min_likelihood=1)


def test_frames_become_seconds_and_pixels_lengths(mouse):
    arena = ps.Window.rectangle((0, 30), (0, 30), units="cm")
    options = {"bodypart": "nose", "min_likelihood": 0.6, "frame_rate": 25}
    track = ps.read_track(mouse, arena, pixel_size="2 mm", **options)
    np.testing.assert_allclose(track.xy[0], [2, 4])
    np.testing.assert_allclose(track.t[-1], 4 / 25)
    with pytest.warns(UserWarning, match="pixel_size"):
        ps.read_track(mouse, arena, **options)


def test_several_animals(file):
    path = export(file, [TAIL, TAIL + np.array([5, 5, 0])], individuals=["a", "b"], bodyparts=["x"])
    tracks = ps.read_tracks(path, track="individual")
    np.testing.assert_array_equal(tracks["b"].xy, TAIL[:, :2] + 5)


def test_a_fault_is_reported_at_its_line(mouse, file):
    path = file(mouse.read_text().replace("26.0", "2 6 x"))
    with pytest.raises(ValueError, match="line 7"):
        ps.read_track(path, bodypart="tail base")


def test_its_options_are_refused_elsewhere(file):
    with pytest.raises(ValueError, match="bodypart= does not apply"):
        ps.read_track(file("t,x,y\n0,1,2\n1,2,3\n"), bodypart="nose")


@pytest.mark.parametrize(
    "edit",
    [
        lambda text: "Mouse 4, day 2\n\n" + text,
        lambda text: text.replace("\n", "\n,,,,,,\n", 1),
        lambda text: text.upper().replace(",", " ; "),
        lambda text: "," + text.replace("\n", "\n,")[:-1],
    ],
    ids=["title", "empty row", "capitals and spaces", "empty column"],
)
def test_a_file_that_has_been_through_a_spreadsheet(mouse, file, edit):
    track = ps.read_track(file(edit(mouse.read_text())), bodypart="tail base")
    assert (track.t.tolist(), track.xy.tolist()) == ([0, 1, 2, 3, 4], TAIL[:, :2].tolist())


def test_two_scorers_of_one_body_part_are_refused(mouse, file):
    with pytest.raises(ValueError, match="x twice for 'nose'"):
        ps.read_track(file(mouse.read_text().replace("tail base", "nose")))
