"""A layer of features, which is what GIS files, Parquet and data frames are all read into."""

import dataclasses
import json
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import shapely

from densecell._formats.unpacking import check_size, check_unpacked
from densecell._support.errors import InputError, extra, listing, unknown


@dataclasses.dataclass
class Layer:
    format: str
    columns: list[tuple[str, list[Any]]]
    shapes: Any = None  # an array with a Shapely geometry or None for each row, if any has one
    crs: str | None = None
    notes: list[str] = dataclasses.field(default_factory=list)


@contextmanager
def reading(format: str) -> Iterator[None]:
    """Libraries raise nearly anything for a damaged file, and warn of what does not matter here."""
    try:
        with extra("sites"), warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError, ImportError):
        raise
    except Exception as error:
        raise InputError(f"the {format} file is damaged or cut off: {str(error)[:200]!r}") from None


def chosen(kind: str, likely: Sequence[str], every: Sequence[str], name: str | None) -> str:
    """The layer or variable that was named, or else the only likely one."""
    if name is not None:
        found = [each for each in every if each == name]
        found += [each for each in every if each.casefold() == name.casefold()]
        if not found:
            raise unknown(kind, name, every)
        return found[0]
    if len(likely) > 1:
        raise InputError(f"the {kind}s {listing(likely)} may each hold sites. Give one as sheet")
    if not likely:
        raise InputError(f"no {kind} holds positions. The file has {listing(every) or 'none'}")
    return likely[0]


def from_frame(frame: Any) -> Layer:
    """From a DataFrame, a GeoDataFrame or a GeoSeries."""
    frame = frame if hasattr(frame, "columns") else frame.to_frame("geometry")
    check_size(len(frame), frame.size)
    layer = Layer(type(frame).__name__, [])
    if geometry := getattr(frame, "active_geometry_name", None):
        layer.shapes, layer.crs = frame.geometry.to_numpy(), frame.crs and frame.crs.to_string()
    if frame.index.name is not None and frame.index.name not in frame.columns:
        layer.columns.append((str(frame.index.name), frame.index.tolist()))
    for name, column in frame.items():
        if geometry is None or name != geometry:
            values = column.astype(object).where(column.notna(), None)
            layer.columns.append((str(name), values.tolist()))
    # These come last, so that columns keep their numbers. Unnamed integers only count the rows.
    for level in map(frame.index.get_level_values, range(frame.index.nlevels)):
        if level.name is not None or level.dtype.kind not in "iu":
            name = level.name or ("time" if hasattr(level, "hour") else "index")
            if str(name) not in dict(layer.columns):
                layer.columns.append((str(name), level.tolist()))
    return layer


def from_parquet(data: bytes) -> Layer:
    with reading("Parquet"):
        import pyarrow
        import pyarrow.parquet

        file = pyarrow.parquet.ParquetFile(
            pyarrow.BufferReader(data), page_checksum_verification=True
        )
        groups = [file.metadata.row_group(at) for at in range(file.num_row_groups)]
        check_size(file.metadata.num_rows, 0)
        check_unpacked(sum(group.total_byte_size for group in groups))
        file.scan_contents()  # raises for damage at which `group.column` would end the process
        chunks = [group.column(at) for group in groups for at in range(group.num_columns)]
        check_size(0, sum(chunk.num_values for chunk in chunks))
        columns: dict[str, list[Any]] = {name: [] for name in file.schema_arrow.names}
        size = 0
        for batch in file.iter_batches(64):  # few rows, since one long text can fill them all
            for name, column in zip(batch.schema.names, batch.columns, strict=True):
                is_coded = pyarrow.types.is_dictionary(column.type)
                plain = column.dictionary_decode() if is_coded else column
                check_unpacked(size := size + plain.nbytes)
                columns[name] += plain.to_pylist()

        geo = json.loads((file.metadata.metadata or {}).get(b"geo", "{}"))
        if "primary_column" not in geo:
            return Layer("Parquet", list(columns.items()))
        about, values = geo["columns"][geo["primary_column"]], columns.pop(geo["primary_column"])
        if about["encoding"] == "point":
            values = [each and shapely.Point(each["x"], each["y"]).wkb for each in values]
        elif about["encoding"] != "WKB":
            raise InputError("its shapes are in GeoArrow's encoding. Save them as WKB")
        crs = about.get("crs", "EPSG:4326")
        if isinstance(crs, dict):
            crs = "{authority}:{code}".format(**crs["id"]) if "id" in crs else json.dumps(crs)
        shapes = shapely.from_wkb(np.array(values, dtype=object))
        return Layer("GeoParquet", list(columns.items()), shapes, crs)
