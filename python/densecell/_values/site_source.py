"""The account of what was read from a site list."""

from densecell._support.record import Record, record
from densecell._support.types import FloatArray
from densecell._values.masts import Bearings


@record
class SiteSource(Record):
    """What `read_sites` found in a file. `rows` = skipped + `outside` + `merged` + sites.

    Attributes
    ----------
    path, format
        The format is "delimited text", "xlsx", "GeoJSON", "GeoPackage" and so on.
    encoding
        None for a format that states its own.
    columns
        Those that held the coordinates.
    crs, unit
        The coordinates' system or, where they have none, their unit.
    rows, unmatched
        How many rows `where` kept, and how many it left out.
    skipped
        (line, reason) for each row without usable coordinates. GeoJSON counts features, from 1.
    outside
        Rows that `crop` or `region` dropped.
    merged
        Rows that repeat an earlier row's site.
    notes
        Whatever seemed doubtful.
    coordinates
        Shape (sites, 2): each site as the file has it, longitude or easting first.
    likely_azimuth_columns, likely_height_columns
        The columns that look like bearings, and like heights. Empty where one was given.
    """

    path: str
    format: str
    encoding: str | None
    columns: tuple[str, ...]
    crs: str | None
    unit: str | None
    rows: int
    unmatched: int
    skipped: tuple[tuple[int, str], ...]
    outside: int
    merged: int
    notes: tuple[str, ...]
    coordinates: FloatArray
    likely_azimuth_columns: tuple[str, ...] = ()
    likely_height_columns: tuple[str, ...] = ()
    _axes: tuple[str, str]
    _true_azimuths_deg: Bearings | None = None
    _middle: tuple[float, float] | None = None  # of the plane, as longitude and latitude
    _row_names: tuple[tuple[str, int], ...] = ()  # each row's name, and the index of its site
