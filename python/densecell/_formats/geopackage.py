"""A copy of a GeoPackage that GDAL may open: its committed data, and nothing that can run."""

import re
import sqlite3
from contextlib import closing
from pathlib import Path

from densecell._formats.paths import real_path
from densecell._formats.reading import read_bytes
from densecell._formats.unpacking import MOST_BYTES
from densecell._support.errors import InputError

_SETTINGS = ("layer_styles", "qgis_projects")  # tables in which QGIS keeps its own
_RESERVED = re.compile("sqlite_.*|rtree_.*_(node|parent|rowid)")  # SQLite's own, and its indices'


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _beside(path: Path, ending: str) -> bytes:
    file = Path(f"{real_path(path)}{ending}")
    return read_bytes(file, MOST_BYTES) if file.is_file() else b""


def _write_ahead_log(path: Path, data: bytes) -> bytes:
    """Changes that are committed, but reach the file itself only when its editor closes it."""
    log = _beside(path, "-wal")
    half_written = any(_beside(path, "-journal")[:8])
    if half_written or (log and read_bytes(path, MOST_BYTES) != data):
        raise InputError(
            "the GeoPackage is in the middle of a change. Close it in the program that edits it. "
            "If that program crashed, open and close it once in QGIS"
        )
    return log


def _copy_table(database: sqlite3.Connection, table: str) -> None:
    about = database.execute(f"PRAGMA given.table_xinfo({table})").fetchall()
    columns = [f"{_quoted(name)} {kind and _quoted(kind)}" for _, name, kind, *_ in about]
    if keys := [_quoted(name) for _, name, *_, is_key, _ in about if is_key]:
        columns.append(f"PRIMARY KEY ({', '.join(keys)})")
    database.execute(f"CREATE TABLE main.{table} ({', '.join(columns)})")
    database.execute(f"INSERT INTO main.{table} SELECT * FROM given.{table}")


def copy_tables(path: Path, data: bytes, copy: Path) -> tuple[list[str], str]:
    """Copy the plain tables. Returns the layers that are views, and the systems' definitions.

    Views, triggers and virtual tables are programs, and can name other files.
    """
    (given := copy.with_name("given.db")).write_bytes(data)
    copy.with_name("given.db-wal").write_bytes(_write_ahead_log(path, data))
    with closing(sqlite3.connect(copy, isolation_level=None)) as database:
        database.execute("PRAGMA synchronous = OFF")
        database.execute("ATTACH ? AS given", [str(given)])
        for mark in ("application_id", "user_version"):
            (value,) = database.execute(f"PRAGMA given.{mark}").fetchone()
            database.execute(f"PRAGMA main.{mark} = {value}")
        schema = database.execute("SELECT name, type, sql FROM given.sqlite_master").fetchall()
        tables = [name for name, _, sql in schema if str(sql).upper().startswith("CREATE TABLE ")]
        if "gpkg_contents" not in tables:
            raise InputError("the file is a database, but no GeoPackage. Save its table as CSV")
        for table in tables:
            if table not in _SETTINGS and not _RESERVED.fullmatch(table):
                _copy_table(database, _quoted(table))
        listed = {name for (name,) in database.execute("SELECT table_name FROM main.gpkg_contents")}
        systems = database.execute(
            "SELECT * FROM main.gpkg_spatial_ref_sys "
            "WHERE srs_id IN (SELECT srs_id FROM main.gpkg_contents)"
        )
        definitions = " ".join(str(cell) for row in systems for cell in row)
    views = sorted(name for name, kind, _ in schema if kind == "view" and name in listed)
    return views, definitions
