"""Parquet and AnnData files, written by their own libraries."""

import sys

import anndata
import geopandas
import h5py
import numpy as np
import pandas as pd
import pytest
import shapely

import pyspat as ps

SLIDE = ps.Window.rectangle((0, 100), (0, 50))
XY = np.random.default_rng(0).uniform((0, 0), (100, 50), (6, 2))
CELLS = pd.DataFrame(
    {
        "cell_id": ["007", "008", "NA", "010", "=1+1", "é"],
        "x_centroid": XY[:, 0],
        "y_centroid": XY[:, 1],
        "type": pd.Categorical(list("TBTBTB"), ["T", "B"]),
        "count": pd.array([2**60 + 1, None, 3, 4, 5, 6]),
        "seen": pd.date_range("2024-03-30", periods=6, tz="Europe/Prague"),
    }
)


def test_parquet_keeps_its_types(tmp_path):
    CELLS.to_parquet(tmp_path / "cells.parquet")
    X = ps.read_points(tmp_path / "cells.parquet", SLIDE)
    np.testing.assert_array_equal(X.xy, XY)
    for name in ("cell_id", "type", "count", "seen"):
        assert X.marks[name].tolist() == CELLS[name].tolist()
    assert list(X.marks["type"].cat.categories) == ["T", "B"]


def test_parquet_is_known_without_its_ending_and_keeps_a_named_index(tmp_path):
    CELLS.set_index("cell_id").astype({"x_centroid": "float32"}).to_parquet(tmp_path / "cells")
    X = ps.read_points(tmp_path / "cells", SLIDE, index="cell_id", marks="type")
    assert X.marks.index.tolist() == CELLS["cell_id"].tolist()
    np.testing.assert_array_equal(X.xy[:, 0], XY[:, 0].astype("float32"))


def test_labels_stored_as_bytes_and_lists_become_text(tmp_path):
    table = pd.DataFrame({"x": [1, 2], "y": [3, 4], "id": [b"a-1", b"b-1"], "genes": [[1], [2, 3]]})
    table.to_parquet(tmp_path / "a.parquet")
    marks = ps.read_points(tmp_path / "a.parquet", SLIDE).marks
    assert marks.to_numpy().tolist() == [["a-1", "[1]"], ["b-1", "[2, 3]"]]


def test_geoparquet_brings_its_crs(tmp_path):
    plot = shapely.box(4e5, 46e5, 4e5 + 100, 46e5 + 50)
    geopandas.GeoDataFrame(geometry=[plot], crs=32616).to_parquet(tmp_path / "plot.parquet")
    trees = geopandas.GeoDataFrame(geometry=shapely.points(XY + plot.bounds[:2]), crs=32616)
    trees.to_crs(4326).to_parquet(tmp_path / "trees.parquet")
    X = ps.read_points(tmp_path / "trees.parquet", tmp_path / "plot.parquet")
    assert (X.window.crs.to_epsg(), X.window.area) == (32616, 5000)
    np.testing.assert_allclose(X.xy, XY + plot.bounds[:2], rtol=0, atol=1e-6)


def test_a_track_and_events_from_parquet(tmp_path):
    path = tmp_path / "rat.parquet"
    pd.DataFrame({"time": np.arange(6) / 2, "x": XY[:, 0], "y": XY[:, 1]}).to_parquet(path)
    track = ps.read_track(path, SLIDE)
    np.testing.assert_array_equal(track.xy, XY)
    np.testing.assert_array_equal(ps.read_event_times(path, replicate=False)[0], track.t)


def test_a_parquet_file_that_is_cut_short_is_refused(file):
    whole = CELLS.to_parquet()
    for size in (3, 4, 100, len(whole) - 1):
        with pytest.raises(ValueError, match="cut short"):
            ps.read_points(file(whole[:size], "cells.parquet"), SLIDE)
    with pytest.raises(ValueError, match="damaged"):
        ps.read_points(file(whole[:50] + whole[-4:], "cells.parquet"), SLIDE)


def test_a_missing_library_is_named(file, monkeypatch):
    path = file(CELLS.to_parquet(), "cells.parquet")
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(ImportError, match=r"cells\.parquet.*pip install"):
        ps.read_points(path, SLIDE)


def with_plain_text(table):
    """anndata 0.12 cannot write the text of pandas 3."""
    if not isinstance(table, pd.DataFrame):
        return table
    table = table.set_axis(table.index.astype(object))
    if "type" in table:
        table["type"] = table["type"].cat.rename_categories(pd.Index(["T", "B"], dtype=object))
    return table


def h5ad(folder, obs=None, **obsm):
    obs = CELLS.set_index("cell_id")[["type"]].rename_axis(None) if obs is None else obs
    obsm = {name: with_plain_text(places) for name, places in obsm.items()}
    genes = with_plain_text(pd.DataFrame(index=["CD3", "CD8", "CD20"]))
    data = anndata.AnnData(np.ones((6, 3)), with_plain_text(obs), genes, obsm=obsm)
    data.write_h5ad(folder / "tissue.h5ad")
    return folder / "tissue.h5ad"


def test_anndata_is_read_at_its_places_and_not_at_an_embedding(tmp_path):
    path = h5ad(tmp_path, X_umap=XY / 2, spatial=XY)
    X = ps.read_points(path, SLIDE)
    np.testing.assert_array_equal(X.xy, XY)
    assert X.marks["type"].to_dict() == dict(zip(CELLS["cell_id"], CELLS["type"], strict=True))
    np.testing.assert_array_equal(ps.read_points(path, SLIDE, layer="X_umap").xy, XY / 2)
    with pytest.raises(ValueError, match="x="):
        ps.read_points(h5ad(tmp_path, X_umap=XY), SLIDE)


def test_places_in_obs_or_in_a_table_with_y_first(tmp_path):
    obs = CELLS.set_index("cell_id")[["y_centroid", "x_centroid"]]
    np.testing.assert_array_equal(ps.read_points(h5ad(tmp_path, obs), SLIDE).xy, XY)
    path = h5ad(tmp_path, obs[[]], spatial=obs)
    np.testing.assert_array_equal(ps.read_points(path, SLIDE).xy, XY)


def test_a_third_coordinate_is_kept_and_reported(tmp_path):
    with pytest.warns(UserWarning, match="more than two coordinates"):
        X = ps.read_points(h5ad(tmp_path, spatial=np.column_stack([XY, np.arange(6)])), SLIDE)
    assert X.marks["spatial_3"].tolist() == list(range(6))


def test_the_images_of_one_anndata_file(tmp_path):
    patterns = ps.read_patterns(h5ad(tmp_path, spatial=XY), "type", SLIDE)
    np.testing.assert_array_equal(patterns[patterns["type"] == "B"].row(0)["pattern"].xy, XY[1::2])


def test_what_is_no_whole_anndata_is_refused(tmp_path, file):
    whole = h5ad(tmp_path, spatial=XY).read_bytes()
    with pytest.raises(ValueError, match="cut short"):
        ps.read_points(file(whole[: len(whole) // 2], "half.h5ad"), SLIDE)
    with h5py.File(tmp_path / "other.h5ad", "w") as store:
        store["xy"] = XY
    with pytest.raises(ValueError, match="HDF5"):
        ps.read_points(tmp_path / "other.h5ad", SLIDE)
