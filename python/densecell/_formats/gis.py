"""GeoPackage, Shapefile, KML and OpenStreetMap, through GDAL.

GDAL picks its reader by a file's first bytes, and some readers follow links to other files and to
the network. So it never sees the user's file, only a copy in a private folder, whose beginning is
known and from which whatever can hold a link was taken out.
"""

import io
import json
import re
import tempfile
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np
import shapely

from densecell._formats import geopackage, layers, markup, unpacking
from densecell._formats.code_pages import note_on_guess, text_of
from densecell._formats.layers import Layer
from densecell._formats.reading import read_bytes
from densecell._formats.systems import check_names_no_file
from densecell._support.errors import InputError, brief, extra, listing

FORMATS = ("GeoPackage", "Shapefile", "KML", "OpenStreetMap", "Parquet")

_SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_BYTES = "ISO-8859-1"  # a character for each byte
_NO_CODE_PAGE = (0, 87)  # in a .dbf file's header: none, and "that of this computer"


def _read(file: Path, format: str, name: str | None = None, **options: str | None) -> Layer:
    import pyogrio

    about = pyogrio.read_info(file, layer=name, force_feature_count=True, **options)
    unpacking.check_size(about["features"], about["features"] * len(about["fields"]))
    meta, _, shapes, fields = pyogrio.raw.read(
        file, layer=name, force_2d=True, datetime_as_string=True, **options
    )
    columns = []
    for key, kind, values in zip(meta["fields"], meta["dtypes"], fields, strict=True):
        cells = values.tolist()
        if kind.startswith("int"):  # they come as floats if any is missing
            cells = [int(cell) if cell == cell else None for cell in cells]
        columns.append((str(key), cells))
    crs = None if "undefined" in str(meta["crs"])[:40].lower() else meta["crs"]
    return Layer(format, columns, None if shapes is None else shapely.from_wkb(shapes), crs)


def _choice(kinds: dict[str, str | None], name: str | None, shape: str) -> str:
    """Among layers with these kinds of geometry. One with none counts only as a last resort."""
    likely = [key for key, kind in kinds.items() if shape in str(kind)]
    likely += [key for key, kind in kinds.items() if kind in ("Unknown", "GeometryCollection")]
    if shape == "Polygon" and len(likely) != 1:
        raise InputError(
            f"it must have one layer of polygons, but has {listing(likely) or 'none'}. Save the "
            "one that is meant by itself, or pass it as a GeoDataFrame"
        )
    plain = [key for key, kind in kinds.items() if kind is None] or list(kinds)
    return layers.chosen("layer", likely or plain, list(kinds), name)


def _geopackage(path: Path, data: bytes, folder: Path, name: str | None, shape: str) -> Layer:
    import pyogrio

    views, systems = geopackage.copy_tables(path, data, file := folder / "copy.gpkg")
    check_names_no_file(systems)
    kinds = dict(pyogrio.list_layers(file).tolist())
    layer = _read(file, "GeoPackage", _choice(kinds, name, shape))
    if views and name is None:
        layer.notes.append(f"views are not read: {listing(views)}. Save one as a layer")
    return layer


def _shapefile_parts(path: Path, data: bytes) -> dict[str, dict[str, bytes]]:
    """For each shapefile, its files by their suffix: those in an archive, or those beside it."""
    found: dict[str, dict[str, bytes]] = {}
    if data.startswith(unpacking.ZIP):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            for member in unpacking.members(archive):
                if (file := PurePosixPath(member)).suffix.lower() in _SHAPEFILE_PARTS:
                    parts = found.setdefault(str(file.with_suffix("")), {})
                    parts[file.suffix.lower()] = archive.read(member)
        return {stem: parts for stem, parts in found.items() if ".shp" in parts}
    parts = {".shp": data}
    for suffix in _SHAPEFILE_PARTS:
        for beside in (path.with_suffix(suffix), path.with_suffix(suffix.upper())):
            if beside.is_file():
                parts[suffix] = read_bytes(beside, unpacking.MOST_BYTES)
    unpacking.check_unpacked(sum(map(len, parts.values())))
    return {path.stem: parts}


def _unstated_encoding(dbf: bytes) -> tuple[str | None, list[str]]:
    """For a shapefile with no .cpg, with notes. None leaves it to the table's own header."""
    start = int.from_bytes(dbf[8:10], "little")
    headings = [dbf[at : at + 11].partition(b"\0")[0] for at in range(32, start - 32, 32)]
    cells = (*headings, *re.split(rb"[\0 ]{2,}", dbf[start:]))
    foreign = b"\n".join(cell.strip(b"\0 ") for cell in cells if not cell.isascii())
    text, encoding, guessed = text_of(foreign, None)
    if not guessed:
        return "utf-8", []
    if dbf[29] not in _NO_CODE_PAGE:
        return None, []
    return encoding, [note_on_guess(encoding, text.partition("\n")[0], "give encoding")]


def _recoded(cell: Any, encoding: str) -> Any:
    is_foreign = isinstance(cell, str) and not cell.isascii()
    return text_of(cell.encode(_BYTES), encoding)[0] if is_foreign else cell


def _shapefile(
    path: Path, data: bytes, folder: Path, name: str | None, shape: str, encoding: str | None
) -> Layer:
    import pyogrio

    files, kinds, found = {}, {}, _shapefile_parts(path, data)
    for number, (stem, parts) in enumerate(found.items()):
        check_names_no_file(parts.get(".prj", b"").decode("latin-1"))
        for suffix in (".shx", ".dbf"):
            if suffix not in parts:
                raise InputError(f"the shapefile lacks {brief(stem + suffix)}, which belongs to it")
        for part in (parts[".shp"], parts[".shx"]):  # GDAL would read what is left of them
            stated = 2 * int.from_bytes(part[24:28])
            if not part.startswith(unpacking.SHAPEFILE) or len(part) < max(stated, 100):
                raise ValueError(f"{stem} is not whole")
        if int.from_bytes(parts[".dbf"][4:8], "little") != (len(parts[".shx"]) - 100) // 8:
            raise ValueError(f"{stem}.dbf does not have a row for each shape")
        for suffix, content in parts.items():
            (folder / f"{number}{suffix}").write_bytes(content)
        files[stem] = folder / f"{number}.shp"
        kinds[stem] = pyogrio.list_layers(files[stem])[0][1]
    stem = _choice(kinds, name, shape)
    notes: list[str] = []
    if encoding is None and not found[stem].get(".cpg", b"").strip():
        encoding, notes = _unstated_encoding(found[stem][".dbf"])
    # GDAL lacks some code pages and cuts the last letter in others, so it only passes bytes on.
    layer = _read(files[stem], "Shapefile", encoding=encoding and _BYTES)
    if encoding:
        layer.columns = [
            (_recoded(key, encoding), [_recoded(cell, encoding) for cell in cells])
            for key, cells in layer.columns
        ]
    layer.notes += notes
    return layer


def _saved(root: Element, file: Path) -> Path:
    root.attrib, root.text = {"version": "0.6"} if root.tag == "osm" else {}, " " * 100_000
    file.write_bytes(tostring(root, encoding="utf-8"))
    return file


def _placemarks(parent: Element, folder: str = "") -> Iterator[Element]:
    """Those of every folder, with only their names, their data and their shapes."""
    for element in parent:
        if element.tag in ("Document", "Folder"):
            yield from _placemarks(element, element.findtext("name") or folder)
        elif element.tag == "Placemark":
            values = {key: element.findtext(key) for key in ("name", "description")}
            values |= {e.get("name", ""): e.findtext("value") for e in element.iter("Data")}
            values |= {e.get("name", ""): e.text for e in element.iter("SimpleData")}
            plain = Element("Placemark")
            SubElement(plain, "description").text = json.dumps({"folder": folder} | values)
            plain.extend(markup.kml_shape(element))
            yield plain


def _columns(records: list[dict[str, Any]]) -> list[tuple[str, list[Any]]]:
    keys = dict.fromkeys(key for record in records for key in record)
    unpacking.check_size(len(records), len(records) * len(keys))
    return [(key, [record.get(key) for record in records]) for key in keys]


def _kml(data: bytes, folder: Path) -> Layer:
    documents = [data]
    if data.startswith(unpacking.ZIP):
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in unpacking.members(archive) if name.lower().endswith(".kml")]
            documents = [archive.read(name) for name in names]
    parsed = list(map(markup.parsed, documents))
    roots, whole = [root for root, _ in parsed], Element("kml")
    placemarks = [each for root in roots for each in _placemarks(root)]
    links = [link.findtext(".//href", "") for root in roots for link in root.iter("NetworkLink")]
    links = [link for link in links if len(roots) == 1 or ":" in link]  # else within the KMZ
    notes = [f"its links are not followed: {listing(links, 3)}"] if links else []
    notes += [note for _, own in parsed for note in own]
    if not placemarks:
        raise InputError(", and ".join(["the KML holds no placemarks", *notes]))
    SubElement(whole, "Document").extend(placemarks)
    layer = _read(_saved(whole, folder / "copy.kml"), "KML")
    texts = next(cells for key, cells in layer.columns if key.lower() == "description")
    return Layer("KML", _columns(list(map(json.loads, texts))), layer.shapes, layer.crs, notes)


def _openstreetmap(data: bytes, folder: Path, shape: str) -> Layer:
    root, notes = markup.parsed(data)
    root.tag = "osm"
    # GDAL needs nodes before their ways, and Overpass writes them after.
    ordered = [each for kind in ("node", "way", "relation") for each in root.findall(kind)]
    deleted = root.findall("*[@action='delete']") + root.findall("*[@visible='false']")
    gone = {(each.tag, each.get("id")) for each in deleted}
    root[:] = [each for each in ordered if (each.tag, each.get("id")) not in gone]
    name = "points" if shape == "Point" else "multipolygons"
    layer = _read(
        _saved(root, folder / "copy.osm"), "OpenStreetMap", name, USE_CUSTOM_INDEXING="NO"
    )
    layer.notes += notes
    if shape == "Point":
        nodes = {node.get("id"): node for node in root.findall("node")}
        records = [
            {"id": id} | {tag.get("k", ""): tag.get("v") for tag in nodes[id].findall("tag")}
            for id in dict(layer.columns)["osm_id"]
        ]
        layer.columns = _columns(records)
        if ways := len(root.findall("way/tag[@k='man_made']")):
            layer.notes.append(f"only nodes are read, and not the {ways:,} ways with man_made")
    return layer


def geopackage_of(points: Any, columns: dict[str, list[Any]], crs: str | None) -> bytes:
    """With one layer, of points of shape (rows, 2)."""
    with extra("sites"):
        import pyogrio

    with warnings.catch_warnings(action="ignore"):  # if there is no system
        pyogrio.raw.write(
            file := io.BytesIO(),
            shapely.to_wkb(shapely.points(points)),
            [
                np.array(v, dtype=object if isinstance(v[0], str) else None)
                for v in columns.values()
            ],
            list(columns),
            layer="sites",
            driver="GPKG",
            geometry_type="Point",
            crs=crs,
            dataset_options={"VERSION": "1.2"},  # older programs warn of later ones
        )
    return file.getvalue()


def read(
    path: Path, data: bytes, format: str, name: str | None, shape: str, encoding: str | None = None
) -> Layer:
    """The layer with this name, or else the one with such a `shape`: "Point" or "Polygon"."""
    if name is not None and format not in ("GeoPackage", "Shapefile"):
        raise InputError(f"sheet must be left out for {format}, which is read whole")
    if format == "Parquet":
        return layers.from_parquet(data)
    with layers.reading(format), tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        if format == "GeoPackage":
            return _geopackage(path, data, folder, name, shape)
        if format == "Shapefile":
            return _shapefile(path, data, folder, name, shape, encoding)
        return _kml(data, folder) if format == "KML" else _openstreetmap(data, folder, shape)
