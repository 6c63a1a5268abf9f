"""The one way into a file, under all the readers."""

from __future__ import annotations

import codecs
import io
import re
import tempfile
import zipfile
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from pyspat.core._messages import Option, OptionError
from pyspat.core._warnings import muted
from pyspat.core.files import _opening, _whole
from pyspat.core.files._opening import PathLike
from pyspat.io.formats import _deeplabcut, _foreign, _frames, _geojson, _gis, _gps
from pyspat.io.formats._rdata import read_r
from pyspat.io.tables import _excel
from pyspat.io.tables._decoding import to_utf8
from pyspat.io.tables._delimited import read_delimited
from pyspat.io.tables._options import OF_DEEPLABCUT, Options
from pyspat.io.tables._table import Table

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MARKS = {".shp": _whole.SHAPEFILE, ".gpkg": _whole.SQLITE, ".xls": _OLD_EXCEL, ".geojson": b"{"}
_MARKS |= dict.fromkeys((".zip", ".xlsx", ".xlsm", ".xlsb", ".ods"), _opening.ZIP)
_MARKS |= {".kmz": _opening.ZIP, ".parquet": _frames.PARQUET, ".h5ad": _frames.HDF5}
_EMPTY_ZIP = b"PK\x05\x06"
_R_FILE = re.compile(rb"(?:RD[XB][23]\n)?X\n\0\0\0[\x02\x03]\0")
_JSON = re.compile(rb'[\s\x1e]*(?:\{\s*["}]|\[\s*[\[{])')
_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_ZIPPED = (".shp", ".csv", ".tsv", ".txt", ".geojson", ".json", ".gpkg", ".xlsx")
_ZIPPED_ALONE = (".kml", ".gpx", ".parquet")  # read only from an archive with none of the above


def read_source(
    path: PathLike,
    options: Options,
    expected: frozenset[str],
    *,
    shape: str = "Point",
    r_classes: tuple[str, ...] = ("data.frame",),
) -> Any:
    """A Table or, from one of R's files, perhaps another object.

    ``expected`` are keys of column names, by which the header is known. ``shape`` ("Point",
    "Polygon" or "Track") and ``r_classes`` pick among layers and R's objects. The format is told
    from the contents.
    """
    file = _opening.existing(path)
    if options.centroids is True:
        shape = "Polygon"
    if file.suffix.lower() in _opening.R_SUFFIXES or file.name.lower() == ".rdata":
        source = read_r(file, r_classes, options)
    else:
        source = _read_table(file, options, expected, shape)
    if not (isinstance(source, Table) and source.untyped):
        for name in ("header", "names", "skip"):
            if getattr(options, name):
                raise OptionError(
                    f"{file.name} is not delimited text or a workbook, so ",
                    Option(name),
                    " does not apply to it. Leave that out.",
                )
    if not (isinstance(source, Table) and source.clock):
        for name in OF_DEEPLABCUT:
            if getattr(options, name) is not None:
                raise OptionError(
                    f"{file.name} does not have the header of DeepLabCut's CSV files, so ",
                    Option(name),
                    " does not apply to it. Leave that out.",
                )
    if isinstance(source, Table):
        source.kept_as_text  # noqa: B018  # a misspelt name is an error even if it is not needed
    return source


def _read_table(file: Path, options: Options, expected: frozenset[str], shape: str) -> Table:
    suffix, start = file.suffix.lower(), b""
    if suffix in _SHAPEFILE_PARTS:
        _gis.check_sidecars(file)
    if file.is_file():  # not a pipe, which can be read only once
        with open(file, "rb") as stream:
            start = stream.read(_foreign.SAMPLE_BYTES)
        if suffix in _MARKS:
            _whole.check_start(file.name, start, _MARKS[suffix])
        geometry = "Point" if shape == "Track" else shape
        if start.startswith(_whole.SQLITE):
            return _gis.read_layer(file, "GeoPackage", geometry, options)
        if start.startswith(_whole.SHAPEFILE):
            return _gis.read_layer(file, "shapefile", geometry, options)
        if start.startswith(_frames.HDF5) and suffix == ".h5ad":
            return _frames.read_anndata(file, options)
        _foreign.check(file, start)  # before an image of many gigabytes is read
    data = _opening.read_bytes(file)
    _foreign.check(file, data[: _foreign.SAMPLE_BYTES], packed=not data.startswith(start))
    if data.startswith((_whole.SQLITE, _whole.SHAPEFILE)):
        raise ValueError(
            f"{file.name} holds a GeoPackage or a shapefile, which is read only from a plain file "
            "or a ZIP archive. Unpack it, and read the result."
        )
    if _R_FILE.match(data):
        raise ValueError(
            f"{file.name} is not text but one of R's files, which are read only if named .rds or "
            ".RData, since R can run code as it reads them. If you trust it, rename it."
        )
    if data.startswith((_opening.ZIP, _EMPTY_ZIP)):
        return _read_zip(file, data, options, expected, shape)
    if data.startswith(_frames.PARQUET + b"\x15") or (suffix == ".parquet" and data):
        return _frames.read_parquet(file.name, data, options)
    if _gps.KML.match(data):
        return _gps.read_kml(file.name, data, shape, options)
    if _gps.GPX.match(data):
        return _gps.read_gpx(file.name, data, shape, options)
    if data.startswith(_OLD_EXCEL):
        return _excel.read_workbook(file.name, data, expected, options)
    named_json = suffix in (".geojson", ".json", ".geojsonl", ".geojsons", ".jsonl", ".ndjson")
    if _JSON.match(data.removeprefix(codecs.BOM_UTF8)) and data[-1] > 0x7F:
        # It ends within a character, which would be taken for a fault of its encoding.
        data = data.rstrip(bytes(range(0x80, 0x100)))
    data = to_utf8(file.name, data, options.encoding)
    if _JSON.match(data) or (named_json and data.strip()):
        return _geojson.read_geojson(file, data, shape, options)
    if re.match(rb"\s*<(\?xml|!doctype|html)", data, re.I):
        raise ValueError(
            f"{file.name} is a web page or other XML, not a table. Download it again, or export "
            "it as CSV or GeoJSON."
        )
    if _deeplabcut.is_deeplabcut(data, options):
        return _deeplabcut.read_deeplabcut(file.name, data, options)
    return read_delimited(file.name, data, expected, options)


def _read_zip(
    file: Path, data: bytes, options: Options, expected: frozenset[str], shape: str
) -> Table:
    name, unpacked = file.name, {}
    with tempfile.TemporaryDirectory() as folder:
        with _opening.refusing_damage(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.namelist()
            _opening.check_inflation(name, len(data), sum(i.file_size for i in archive.infolist()))
            if "pyspat.json" in members:
                raise ValueError(f"{name} was written by ps.save. Open it with ps.load.")
            _foreign.check_office(file, members)
            if "[Content_Types].xml" in members or "mimetype" in members:
                _excel.check_extent(name, archive)
                return _excel.read_workbook(name, data, expected, options)
            own = [member for member in members if "__MACOSX" not in member]
            tables = [member for member in own if member.lower().endswith(_ZIPPED)]
            if not tables or file.suffix.lower() == ".kmz":
                tables = [member for member in own if member.lower().endswith(_ZIPPED_ALONE)]
            if not tables:
                _foreign.refuse_archive(file, members)
            shapefiles = [member for member in tables if member.lower().endswith(".shp")]
            several = len(tables) > 1
            wanted = options.layer if several else None
            chosen = PurePosixPath(_opening.choose_layer(name, "file", wanted, tables, shapefiles))
            for member in members:
                part = PurePosixPath(member)
                if part.name and part.with_suffix("") == chosen.with_suffix(""):
                    with archive.open(member) as stream:
                        content = _opening.inflate(name, stream, len(data))
                    if content.startswith(_opening.ZIP) and b"[Content_Types].xml" not in content:
                        raise ValueError(f"{name} holds another archive. Unpack it first.")
                    unpacked[_safe(part.name)] = content
        for member, content in unpacked.items():  # outside, or a full disk would pass for damage
            Path(folder, member).write_bytes(content)
        inner = replace(options, layer=None) if several else options
        try:
            return _read_table(Path(folder, _safe(chosen.name)), inner, expected, shape)
        except _foreign.Foreign as error:  # its cure names a file that is about to be deleted
            _foreign.refuse(file, error.found, packed=True)
        except _opening.SeveralLayers:
            if not several:
                raise
            raise OptionError(
                f"{name} has several files, and {chosen.name} in it has several layers or sheets, "
                "but ",
                Option("layer"),
                " can choose only once. Unpack it, and read that file.",
            ) from None


def _safe(name: str) -> str:
    return re.sub(r"[^\w. -]", "_", name)


def read_labelled(
    path: PathLike, options: Options, expected: frozenset[str], table: Table, name: str
) -> pd.Index:
    """A column of labels. If they are decimals, their spelling counts: plot 1.10 is not 1.1."""
    labels = table.labels(name)
    if not table.untyped or labels.dtype.kind != "f":
        return labels
    with muted():
        written = read_source(path, replace(options, text=(name,)), expected).labels(name)
    if len(written) != len(labels):  # the table's rows are outlines, and the file's their vertices
        return labels
    return labels if written.nunique() == labels.nunique() else written


def require_table(source: Any, path: PathLike, wanted: str) -> Table:
    if not isinstance(source, Table):
        kind = "list" if isinstance(source, dict | list) else type(source).__name__
        kind = "vector, or a matrix without column names" if kind == "ndarray" else kind
        raise ValueError(f"{Path(path).name} holds a {kind}, not {wanted}. Save a data frame.")
    return source
