"""Well-known formats that pyspat does not read: what each is, and how to get at its data."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import NoReturn

SAMPLE_BYTES = 2**16


@dataclass(frozen=True)
class Format:
    name: str
    # {file} stands for the file's path; {csv}, {gpkg} and {geojson} for files yet to be written.
    cure: str


class Foreign(ValueError):
    found: Format


def _converted(name: str, code: str, needs: str = "") -> Format:
    note = f" (this needs {needs})" if needs else ""
    return Format(name, f"Convert it{note}, and read the result: {code}")


def _gis(name: str, options: str = "") -> Format:
    code = f"import geopandas; geopandas.read_file({{file}}{options}).to_file({{gpkg}})"
    return _converted(name, code)


def _layered(name: str) -> Format:
    """Left to itself, geopandas takes only the first layer, such as one of a GML file."""
    code = (
        "import geopandas; [geopandas.read_file({file}, layer=name).to_file({gpkg}, layer=name) "
        "for name in geopandas.list_layers({file})['name']]"
    )
    return _converted(name, code)


def _table(name: str, reader: str, needs: str = "") -> Format:
    return _converted(name, f"import pandas; pandas.{reader}({{file}}).to_csv({{csv}})", needs)


def _arrays(name: str, code: str, needs: str = "") -> Format:
    note = f" (this needs {needs})" if needs else ""
    return Format(
        name,
        "pyspat takes the arrays in it as they are, as in ps.PointPattern(xy, window). Open "
        f"it{note}: {code}",
    )


def _image(name: str) -> Format:
    return Format(
        f"a {name} image",
        "It holds pixels, not coordinates. Export the objects' coordinates or outlines as CSV or "
        "GeoJSON from the program that finds them. ps.read_image takes a TIFF file's values, and "
        "ps.read_window a mask in one; for other masks see ps.Window.from_mask.",
    )


def _export(name: str) -> Format:
    return Format(name, "Export the data as CSV from the program that they came from.")


def _archive(name: str) -> Format:
    return Format(name, "Unpack it, and read the file in it.")


GEOJSON_LINES, TOPOJSON = _gis("GeoJSON with a feature on each line"), _layered("TopoJSON")
ESRI_JSON = _gis("Esri's JSON")
JSON_RECORDS = _converted(
    "a JSON list of records",
    "import json, pandas, pathlib; "
    "pandas.json_normalize(json.loads(pathlib.Path({file}).read_bytes())).to_csv({csv})",
)
JSON_LINES = _converted(
    "JSON with a record on each line",
    "import json, pandas, pathlib; pandas.json_normalize([json.loads(line) for line in "
    "pathlib.Path({file}).read_bytes().splitlines() if line.strip()]).to_csv({csv})",
)
FEATURE_LIST = _converted(
    "a bare JSON list of features",
    "import json, pathlib; pathlib.Path({geojson}).write_text(json.dumps(dict("
    "type='FeatureCollection', features=json.loads(pathlib.Path({file}).read_bytes()))))",
)
DBASE = _converted(
    "a dBASE table without a .shp file beside it",
    "import geopandas; geopandas.read_file({file}).to_csv({csv})",
)
_GEOARROW = _converted(
    "a Feather file of shapes",
    "import geopandas; geopandas.read_feather({file}).to_file({gpkg})",
    "pyarrow",
)
_FEATHER = _table("a Feather (Arrow) file", "read_feather", "pyarrow")
_H5PY = "import h5py; data = h5py.File({file})"
HDF5 = _arrays("an HDF5 file", _H5PY, "h5py")
_NWB = _arrays("an NWB (HDF5) file", _H5PY, "h5py")
_NUMPY = "import numpy; data = numpy.load({file})"
_XML = rb"(?:\xef\xbb\xbf)?\s*(?:<[?!][^>]*>\s*)*<(?:\w+:)?"
# No table of text starts with any of these, whatever its first column is called.
_SIGNATURES = {
    rb"ARROW1\0|FEA1\0": _FEATHER,
    rb"MATLAB 7\.3 MAT-file": _arrays("a MATLAB 7.3 (HDF5) file", _H5PY, "h5py"),
    rb"MATLAB 5\.0 MAT-file": _arrays(
        "a MATLAB file", "import scipy.io; data = scipy.io.loadmat({file})"
    ),
    rb"\x89HDF\r\n": HDF5,
    rb"CDF[\x01\x02]": _arrays(
        "a NetCDF file", "import xarray; data = xarray.load_dataset({file})"
    ),
    rb"\x93NUMPY": _arrays("a NumPy (.npy) file", _NUMPY),
    rb"II[*+]\0|MM\0[*+]": _image("TIFF"),
    rb"\x89PNG\r\n": _image("PNG"),
    rb"\xff\xd8\xff": _image("JPEG"),
    rb"GIF8[79]a.{0,8}\0": _image("GIF"),
    rb"BM.{4}\0{4}": _image("BMP"),
    rb"RIFF.{4}WEBP": _image("WebP"),
    rb"%PDF-\d": _export("a PDF document"),
    rb"\x80[\x02\x03][^\0]|\x80[\x04\x05]\x95": _export("a Python pickle, which can run code"),
    rb"LASF.{0,20}\0": _export("a LAS point cloud"),
    rb"Iout\0": _export("an ImageJ region (.roi)"),
    rb"\$FL[23]@": _export("an SPSS file"),
    rb"\0{12}\xc2\xea\x81\x60": _table("a SAS file", "read_sas"),
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0": _table("a Stata file", "read_stata"),
    rb"\0\x01\0\0Standard (?:Jet|ACE) DB": _export("an Access database"),
    rb"fgb\x03fgb": _gis("a FlatGeobuf file"),
    _XML + rb"FeatureCollection[\s>]": _layered("a GML file"),
    rb"7z\xbc\xaf": _archive("a 7z archive"),
    rb"Rar!\x1a\x07": _archive("a RAR archive"),
    rb"\x28\xb5\x2f\xfd": _archive("compressed with Zstandard"),
    rb".{257}ustar(?:\0|  \0)": _archive("a tar archive"),
}
_ZIPPED = {
    ".npy": _arrays("a NumPy (.npz) file", _NUMPY),
    ".roi": _export("a set of ImageJ regions"),
}
_OFFICE = {"word/document.xml": "a Word document", "ppt/presentation.xml": "a PowerPoint file"}


def refuse(file: Path, found: Format, packed: bool = False) -> NoReturn:
    """``packed`` says that this is the format of what the file holds once it is unpacked."""
    if packed:
        error = Foreign(
            f"{file.name}, once unpacked, is {found.name}; pyspat does not read that format. "
            "Unpack it, and try the result to see how to go on."
        )
    else:
        names = {kind: repr(str(_unused(file, kind))) for kind in ("csv", "gpkg", "geojson")}
        cure = found.cure.format(file=repr(str(file)), **names)
        error = Foreign(f"{file.name} is {found.name}; pyspat does not read that format. {cure}")
    error.found = found
    raise error from None


def _unused(file: Path, ending: str) -> Path:
    """Following a cure must not replace a file."""
    stem = file.stem
    while (result := file.with_name(f"{stem}.{ending}")).exists():
        stem += "-converted"
    return result


def check(file: Path, start: bytes, packed: bool = False) -> None:
    """Refuse a file whose first `SAMPLE_BYTES` show one of these formats."""
    matches = (found for sign, found in _SIGNATURES.items() if re.match(sign, start, re.DOTALL))
    if (found := next(matches, None)) is None:
        return
    if found is HDF5 and file.suffix.lower() == ".nwb":
        found = _NWB
    elif found is _FEATHER and file.is_file():
        with open(file, "rb") as stream:
            stream.seek(max(0, file.stat().st_size - 2**20))  # the columns are described last
            if b'"primary_column"' in stream.read():
                found = _GEOARROW
    refuse(file, found, packed)


def check_office(file: Path, members: Sequence[str]) -> None:
    for member, name in _OFFICE.items():
        if member in members:
            refuse(file, Format(name, "Copy its table into a workbook, and read that."))


def refuse_archive(file: Path, members: Sequence[str]) -> NoReturn:
    """For a ZIP archive in which no file has the ending of a table or a GIS file."""
    names = [member for member in members if not member.endswith("/")]
    if not names:
        raise ValueError(f"{file.name} is an empty archive. Copy or export it again.")
    for name in names:
        if found := _ZIPPED.get(PurePosixPath(name).suffix.lower()):
            refuse(file, found)
    raise ValueError(
        f"{file.name} is a ZIP archive of {names[:5]}{' and more' if len(names) > 5 else ''}, in "
        "which no table or GIS file was found. Unpack it, and try the file that holds the data."
    )
