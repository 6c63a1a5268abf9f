"""Rasters, against files that rasterio wrote and against what terra and rioxarray read."""

import re

import numpy as np
import pyproj
import pytest
import rasterio
import rioxarray
import xarray
from PIL import Image as Picture

import pyspat as ps
from tests.zoo import ignoring, in_r

HEIGHTS = np.arange(12, dtype="int16").reshape(3, 4)  # the first row is the northern one
WEST, NORTH = 5e5, 46e5
GRID = rasterio.Affine(30, 0, WEST, 0, -20, NORTH)


def on_the_map(rows, columns):
    return np.column_stack([WEST + 30 * columns, NORTH - 20 * rows])


CENTRES = on_the_map(*np.indices((3, 4)).reshape(2, -1) + 0.5)


@pytest.fixture
def tiff(tmp_path):
    def write(*bands, transform=GRID, crs="EPSG:32616", nodata=None, **attributes):
        height, width = bands[0].shape
        layout = {"transform": transform, "crs": crs, "nodata": nodata, "dtype": bands[0].dtype}
        with rasterio.open(
            tmp_path / "a.tif", "w", "GTiff", width, height, len(bands), **layout
        ) as to:
            to.write(np.array(bands))
            for name, value in attributes.items():
                setattr(to, name, value)
        return tmp_path / "a.tif"

    return write


def test_each_value_is_at_its_place(tiff):
    image = ps.read_image(tiff(HEIGHTS))
    np.testing.assert_array_equal(image.at(CENTRES), HEIGHTS.ravel())
    assert (image.crs.to_epsg(), image.kind) == (32616, "integer")
    assert (image.xrange, image.yrange) == ((WEST, WEST + 120), (NORTH - 60, NORTH))
    upside_down = rasterio.Affine(30, 0, WEST, 0, 20, NORTH - 60)
    assert ps.read_image(tiff(HEIGHTS[::-1], transform=upside_down)).equals(image)


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning:rioxarray")
def test_gaps_scale_and_offset_are_applied_as_by_rioxarray(tiff):
    path = tiff(HEIGHTS, nodata=5, scales=[0.1], offsets=[100])
    image = ps.read_image(path)
    np.testing.assert_allclose(
        image.at(CENTRES), np.where(HEIGHTS == 5, np.nan, HEIGHTS / 10 + 100).ravel()
    )
    for decoded in (True, False):
        with rioxarray.open_rasterio(path, mask_and_scale=decoded) as array:
            other = ps.Image.from_xarray(array)
        assert (other.xrange, other.yrange, other.crs) == (image.xrange, image.yrange, image.crs)
        np.testing.assert_allclose(other.values, image.values, rtol=1e-6)


@pytest.mark.parametrize(
    ("dtype", "filler"),
    [
        ("float32", "-9999"),
        ("float32", "-3.4028235e+38"),
        ("float32", "9.96921e+36"),
        ("float32", "1e+20"),
        ("int16", "-32768"),
        ("uint16", "65535"),
        ("uint8", "255"),
    ],
)
def test_a_filler_that_the_file_does_not_declare(tiff, dtype, filler):
    path = tiff(np.where(HEIGHTS == 5, float(filler), HEIGHTS).astype(dtype), scales=[2])
    with pytest.warns(ps.PyspatWarning, match=re.escape(f"missing=[{filler}]")):
        ps.read_image(path)
    found = ps.read_image(path, missing=[float(filler)]).at(CENTRES)
    np.testing.assert_array_equal(found, np.where(HEIGHTS == 5, np.nan, 2 * HEIGHTS).ravel())
    assert not np.isnan(ps.read_image(path, missing=[]).values).any()


def test_fillers_in_arrays_and_in_files_of_r(tmp_path):
    image = ps.Image(np.where(HEIGHTS == 5, -9999, HEIGHTS), (0, 4), (0, 3))
    expected = ps.Image(np.where(HEIGHTS == 5, np.nan, HEIGHTS), (0, 4), (0, 3))
    array = image.to_xarray()
    with pytest.warns(ps.PyspatWarning, match=re.escape("array.where(array != -9999)")):
        ps.Image.from_xarray(array)
    assert ps.Image.from_xarray(array.where(array != -9999)).equals(expected)
    ps.write_image(image, tmp_path / "a.rds")
    with pytest.warns(ps.PyspatWarning, match="missing="):
        ps.read_image(tmp_path / "a.rds")
    assert ps.read_image(tmp_path / "a.rds", missing=-9999).equals(expected)
    with pytest.raises(TypeError, match="must list numbers"):
        ps.read_image(tmp_path / "a.rds", missing="NA")


@pytest.mark.parametrize("values", [[0, 255], [0, 200, 255], [-999, -600, 300]])
def test_masks_and_saturated_pixels_are_no_fillers(tiff, values):
    assert ps.read_image(tiff(np.array([values], "int16"))).values.tolist() == [values]


USES = {
    "at": lambda image, X: image.at(X),
    "k_function": lambda image, X: ps.k_function(X, intensity=image),
    "poisson": lambda image, X: ps.simulate.poisson(image, X.window, rng=0),
    "ppm": lambda image, X: ps.r.ppm(X, ps.r.formula("~ z"), data={"z": image}),
}


@pytest.mark.parametrize("use", USES.values(), ids=USES)
def test_an_image_in_other_units_than_the_points_is_pointed_out(use):
    X = ps.simulate.uniform(50, ps.Window.rectangle((0, 100), (0, 100), units="um"), rng=0)

    def image_in(units):
        return ps.Image((1 + HEIGHTS) / 1e3, (0, 200), (0, 150), units=units)

    for units, cure in (("pixels", "pixel_size="), ("nm", "rescale")):
        with pytest.warns(ps.PyspatWarning, match=f"in {units}, and .* in um.*{cure}"):
            use(image_in(units), X)
    use(image_in("microns"), X)
    use(image_in(None), X)
    use(ps.r.rescale(image_in("nm"), 1, "um"), X)


def test_an_intensity_per_square_foot_is_not_taken_per_square_metre_in_silence():
    window = ps.Window.rectangle((1.16e6, 1.161e6), (1.9e6, 1.901e6), crs=3435)
    X = ps.simulate.uniform(50, window.erosion(50), rng=0).to_crs(32616)
    image = ps.Image.from_function(lambda x, y: np.full(len(x), 5e-5), window)
    with pytest.warns(ps.PyspatWarning, match="per square metre"):
        ps.k_function(X, intensity=image)


def test_a_band_is_chosen(tiff):
    path = tiff(HEIGHTS, -HEIGHTS, descriptions=["height", "depth"])
    with pytest.raises(ValueError, match=r"2 bands.*'depth'"):
        ps.read_image(path)
    assert ps.read_image(path, band="depth").equals(ps.read_image(path, band=2))
    assert ps.read_image(path, band=2).at(CENTRES)[-1] == -11


def test_codes_become_a_factor(tiff):
    path = tiff(np.where(HEIGHTS < 4, 41, 11).astype("uint8"))
    image = ps.read_image(path, categories={41: "forest", 90: "marsh", 11: "water"})
    assert image.categories == ("forest", "water")
    assert list(image.at(CENTRES[[0, -1]])) == ["forest", "water"]
    assert ps.read_image(path, categories=True).categories == ("11", "41")
    with pytest.raises(ValueError, match=r"codes \[41\] too"):
        ps.read_image(path, categories={11: "water"})
    with rasterio.open(path, "r+") as raster:
        raster.write_colormap(1, {11: (0, 0, 255), 41: (0, 255, 0)})
    with pytest.warns(UserWarning, match="may be codes"):
        ps.read_image(path)


def test_a_raster_in_degrees_is_put_in_the_windows_crs(tiff):
    lon, lat = np.meshgrid(
        -87.1 + (np.arange(200) + 0.5) / 1e3, 41.6 - (np.arange(200) + 0.5) / 1e3
    )
    path = tiff(lon + 2 * lat, transform=rasterio.Affine(1e-3, 0, -87.1, 0, -1e-3, 41.6), crs=4326)
    window = ps.Window.rectangle((WEST, WEST + 3000), (NORTH - 2000, NORTH), crs=32616)
    image = ps.read_image(path, window)
    xy = np.vstack(
        [ps.simulate.uniform(200, window, rng=0).xy, window.bounds[:2], window.bounds[2:]]
    )
    lon, lat = pyproj.Transformer.from_crs(32616, 4326, always_xy=True).transform(*xy.T)
    assert image.crs == window.crs
    np.testing.assert_allclose(image.at(xy), lon + 2 * lat, rtol=0, atol=3e-3)  # within a pixel
    with pytest.raises(ValueError, match="lies outside"):
        ps.read_image(path, ps.Window.rectangle((0, 100), (0, 100), crs=32616))


def test_a_model_recovers_the_effect_of_a_raster(tiff):
    slope = np.random.default_rng(0).normal(size=(20, 30))
    path = tiff(slope)
    counts = np.random.default_rng(1).poisson(np.exp(1 + 0.5 * slope))
    cells = np.repeat(np.argwhere(counts >= 0), counts.ravel(), axis=0)
    rows, columns = (cells + np.random.default_rng(2).uniform(size=cells.shape)).T
    X = ps.PointPattern(on_the_map(rows, columns), ps.read_image(path).window)
    fit = ps.r.ppm(X, ps.r.formula("~ z"), covariates={"z": ps.read_image(path, X.window)})
    effect = fit.to_frame().loc["z"]
    assert abs(effect["estimate"] - 0.5) < 3 * effect["std_error"] < 0.1


FRAME = {"xrange": (0.1, 0.7), "yrange": (1 / 3, 2)}
IMAGES = {
    "real": ps.Image([[np.pi, np.nan], [1e-300, -2]], **FRAME, crs=32616, name="höhe"),
    "integer": ps.Image([[255, -1], [3, 4]], **FRAME, units=("rod", "rods", 2)),
    "logical": ps.Image([[True, False], [False, False]], **FRAME),
    "factor": ps.Image([[0, 1], [np.nan, 1]], **FRAME, categories=["007", "a<b"]),
}


@pytest.mark.parametrize("kind", IMAGES)
@pytest.mark.parametrize("ending", ["tif", "rds"])
def test_an_image_comes_back_whole(tmp_path, kind, ending):
    ps.write_image(IMAGES[kind], tmp_path / f"a.{ending}")
    found = ps.read_image(tmp_path / f"a.{ending}")
    assert (found.equals(IMAGES[kind]), found.kind) == (True, kind)


def test_terra_reads_what_is_written(tiff, tmp_path):
    ps.write_image(ps.read_image(tiff(HEIGHTS, nodata=5)), tmp_path / "b.tif")
    found = in_r(
        "r <- terra::rast(path)\n"
        "list(terra::extract(r, xy)[, 1], terra::crs(r, describe = TRUE)$code)",
        path=str(tmp_path / "b.tif"),
        xy=CENTRES,
    )
    expected = np.where(HEIGHTS == 5, np.nan, HEIGHTS).ravel()
    np.testing.assert_array_equal(np.array(found[0], dtype=float), expected)
    assert found[1] == "32616"


def test_a_mask_goes_both_ways(tiff, tmp_path):
    window = ps.read_window(tiff(255 * (HEIGHTS < 5).astype("uint8")))
    np.testing.assert_array_equal(window.contains(CENTRES), HEIGHTS.ravel() < 5)
    ps.write_window(window, tmp_path / "b.tiff")
    assert (ps.read_window(tmp_path / "b.tiff"), window.crs.to_epsg()) == (window, 32616)
    with pytest.raises(ValueError, match="no mask"):
        ps.read_window(tiff(HEIGHTS))
    with pytest.raises(ValueError, match="to_mask"):
        ps.write_window(ps.Window.disc((0, 0), 1), tmp_path / "c.tif")


def test_a_microscopes_mask_lies_as_its_table_of_cells_does(tmp_path, file):
    Picture.fromarray((HEIGHTS < 4).astype("uint8")).save(tmp_path / "tissue.tif")
    X = ps.read_points(file("x,y\n3.5,0.5\n"), tmp_path / "tissue.tif", pixel_size="2 um")
    assert (X.xy.tolist(), X.window.area, str(X.units)) == ([[7, 1]], 16, "um")
    assert ps.read_image(tmp_path / "tissue.tif", X.window, pixel_size="2 um").at(X.xy) == [1]
    with pytest.raises(ValueError, match="pixel_size"):
        ps.read_image(tmp_path / "tissue.tif", X.window)


def test_faulty_rasters_are_refused(tiff, file):
    with pytest.raises(ValueError, match="rotated"):
        ps.read_image(tiff(HEIGHTS, transform=rasterio.Affine(30, 5, WEST, 5, -20, NORTH)))
    whole = tiff(np.ones((100, 100))).read_bytes()
    for size in (2, 100, len(whole) - 10):
        with pytest.raises(ValueError, match="cut short"):
            ps.read_image(file(whole[:size], "half.tif"))
    with pytest.raises(ValueError, match="not a TIFF"):
        ps.read_image(file("x,y\n1,2\n"))
    with pytest.raises(ValueError, match="read_image"):
        ps.read_points(tiff(HEIGHTS), "bounding_box")


@pytest.mark.parametrize("kind", ["real", "factor"])
def test_xarray_goes_both_ways(kind):
    assert ps.Image.from_xarray(IMAGES[kind].to_xarray()).equals(IMAGES[kind])


def test_an_array_in_any_order_of_its_axes():
    coordinates = {"lon": [10.0, 11, 12], "time": [0], "lat": [51.0, 50]}
    array = xarray.DataArray(np.arange(6).reshape(3, 1, 2), coordinates)
    with ignoring():
        image = ps.Image.from_xarray(array)
    assert (image.xrange, image.yrange, image.crs.to_epsg()) == ((9.5, 12.5), (49.5, 51.5), 4326)
    assert image.at([[12, 51]]) == [4]
    with pytest.raises(ValueError, match="not evenly spaced"):
        ps.Image.from_xarray(array.assign_coords(lon=[10, 11, 13]))
    with pytest.raises(ValueError, match=r"isel\(time=0\)"):
        ps.Image.from_xarray(xarray.concat([array, array], "time"))
