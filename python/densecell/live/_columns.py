"""An export's columns into a table's, a batch at a time and never value by value."""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from densecell._support.errors import DataWarning, InputError, brief, located, warn
from densecell._support.types import FloatArray
from densecell._tables import headings, load
from densecell.live._export import check_rows, open_export
from densecell.live._mapping import COLUMNS, RANGES, TEXTS, Column, Source

_NO_NUMBER = ("", "NIL", "/0", "-", "--", "NULL", "NONE", "NAN", "NA", "N/A", "#N/A", "#DIV/0!")
_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_WHOLE = ("antennas", "earfcn", "nrarfcn", "handovers")


@contextlib.contextmanager
def reading(file: object) -> Iterator[None]:
    """Turn what Arrow and the system raise into an error that names the file."""
    with located(load.source_of(file)[1]):
        try:
            yield
        except MemoryError:
            raise
        except (pa.ArrowException, OSError, UnicodeError) as error:
            advice = ". Give encoding" if re.search("UTF8|codec", str(error)) else ""
            raise InputError(f"cannot be read: {str(error)[:300]!r}{advice}") from None


def as_text(array: Any) -> Any:
    """Trimmed, and empty where there is nothing. The id 7.0 of a column of floats is "7"."""
    if pa.types.is_floating(array.type):
        with contextlib.suppress(pa.ArrowInvalid):
            array = array.cast(pa.int64())
    return pc.utf8_trim_whitespace(array.cast(pa.string())).fill_null("")


def as_numbers(array: Any, decimal: str | None) -> FloatArray:
    """NaN where there is none. Digits may be grouped only if the decimal mark is stated."""
    is_stored = pa.types.is_floating(array.type) or pa.types.is_integer(array.type)
    if is_stored or (decimal != "," and array.type == "string"):
        with contextlib.suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return np.asarray(array.cast(pa.float64()))
    # What needs more care is done once for each distinct text.
    codes, given = pd.factorize(pd.Series(pd.arrays.ArrowExtensionArray(as_text(array))))
    text = pc.utf8_rtrim(pc.replace_substring(pa.array(given), "−", "-"), "% \xa0")
    if decimal:
        group = "[,' \xa0\u202f]" if decimal == "." else "[.' \xa0\u202f]"
        grouped = pc.match_substring_regex(
            text, rf"^-?[1-9]\d?\d?({group}\d\d\d)+(\{decimal}\d*)?$"
        )
        text = pc.if_else(grouped, pc.replace_substring_regex(text, group, ""), text)
    if decimal == ",":
        text = pc.replace_substring(pc.replace_substring(text, ".", "?"), ",", ".")
    text = pc.if_else(pc.is_in(pc.ascii_upper(text), pa.array(_NO_NUMBER)), None, text)
    if (at := pc.index(pc.match_substring_regex(text, _NUMBER), False).as_py()) >= 0:
        raise InputError(
            f"{brief(given[at])} is not a number with the decimal mark {decimal or '.'!r}. In the "
            "network file, give decimal or translate it with values"
        )
    return np.asarray(text.cast(pa.float64()))[codes]


def _edited(text: Any, column: Column) -> Any:
    """After the column's pattern and translation."""
    if column.pattern is not None:
        pattern = f"(?s)^.*?(?:{column.pattern}).*$"
        fits = pc.or_(pc.match_substring_regex(text, pattern), pc.equal(text, ""))
        if (at := pc.index(fits, False).as_py()) >= 0:
            raise InputError(f"{brief(text[at].as_py())} does not match the pattern")
        if not re.search(r"(?<!\\)\((?!\?)", column.pattern):
            raise InputError("pattern needs a group in brackets, around the part to keep")
        text = pc.replace_substring_regex(text, pattern, r"\1")
    if column.values:
        places = pc.index_in(text, pa.array(list(column.values)))
        text = pc.coalesce(pa.array(list(column.values.values())).take(places), text)
    return text


def _made(name: str, column: Column, get: Callable[[str], Any], source: Source, rows: int) -> Any:
    parts = list(map(get, column.column)) or [pa.repeat(column.value, rows)]
    array = parts[0]
    if len(parts) > 1:
        joint = " " if name == "time" else "/"
        array = pc.binary_join_element_wise(*map(as_text, parts), joint)
        array = pc.if_else(pc.equal(array, joint * (len(parts) - 1)), "", array)
    if column.pattern is not None or column.values:
        array = _edited(as_text(array), column)
    if name in TEXTS:
        is_time = pa.types.is_timestamp(array.type)
        return array if is_time and name == "time" else as_text(array).dictionary_encode()
    numbers = as_numbers(array, source.decimal)
    if column.divide_by is not None:
        whole = as_numbers(get(column.divide_by), source.decimal)
        numbers = numbers / np.where(whole == 0, np.nan, whole)
    with np.errstate(over="ignore", invalid="ignore"):  # the check of ranges refuses infinity
        if (column.scale, column.offset) != (1, 0):
            numbers = np.round(numbers * column.scale + column.offset, 12)
        return numbers.astype(np.float32 if "time" in COLUMNS[source.table] else np.float64)


def _batches(file: Any, source: Source) -> Iterator[tuple[Any, str | None]]:
    """Each with the coordinate system that the file declares."""
    columns = source.columns or {}
    wanted = [heading for each in columns.values() for heading in each.column]
    export = open_export(file, source, wanted or COLUMNS[source.table][:1])
    about, crs = export.about, export.about.crs
    if about.encoding_guessed:
        warn(f"{file} was read as {about.encoding}. If that is wrong, give encoding", DataWarning)
    if not columns:
        present = {"_".join(headings.words(heading)): heading for heading in about.header}
        names = [name for name in COLUMNS[source.table] if name in present]
        columns = {n: Column((present.get(n, n),)) for n in names or COLUMNS[source.table][:1]}
    if about.has_geometry and source.table == "cells":
        columns = {"x": Column(("geometry x",)), "y": Column(("geometry y",))} | columns
        crs = crs or ("EPSG:4326" if about.degrees_by_default else None)
    used = [h for each in columns.values() for h in (*each.column, each.divide_by) if h is not None]
    place = {name: headings.column_named(about.header, name) for name in (*used, *source.keep)}
    places = sorted(set(place.values())) or [0]
    for arrays in export.batches(places):
        batch = pa.table(list(arrays), names=list(map(str, places)))
        for heading, values in source.keep.items():
            batch = batch.filter(pc.is_in(as_text(batch[str(place[heading])]), pa.array(values)))
        by_heading = {name: batch[str(at)].combine_chunks() for name, at in place.items()}
        made = {}
        for name, column in columns.items():
            with located(name):
                made[name] = _made(name, column, by_heading.__getitem__, source, len(batch))
        yield pa.table(made), crs


def read_rows(source: Source) -> pd.DataFrame:
    """The mapped columns of a table's files. Text is categorical, and empty rows are dropped."""
    tables: list[Any] = []
    count, crs = 0, None
    for file in source.files:
        with reading(file):
            for table, crs in _batches(file, source):  # noqa: B007 - the last system is kept
                check_rows(count := count + len(table))
                tables.append(table)
                if table.schema != tables[0].schema:
                    raise InputError("its columns differ from those of the first file")
    if not count:
        raise InputError("there are no rows" + " with the values in keep" * bool(source.keep))
    rows: pd.DataFrame = pa.concat_tables(tables).to_pandas(split_blocks=True)
    filled = np.any([rows[name].notna() & (rows[name] != "") for name in rows], axis=0)
    rows = rows if filled.all() else rows[filled]
    rows.attrs["crs"] = crs
    return rows


def row_name(rows: pd.DataFrame, at: int) -> str:
    """What a message calls a row."""
    keys = [name for name in ("cell", "meter", "neighbour", "time") if name in rows]
    return ", ".join(f"{name} {brief(str(rows[name].iloc[at]))}" for name in keys)


def require(rows: pd.DataFrame, *names: str) -> str:
    """The one of these columns that is there. A key must be in every row."""
    found = [name for name in names if name in rows]
    if len(found) != 1:
        raise InputError(
            f"one column {' or '.join(names)} is needed, but there are {len(found)}. A network "
            "file says which heading it is: see densecell live init"
        )
    if found[0] in TEXTS and (blank := rows[found[0]].isna() | (rows[found[0]] == "")).any():
        raise InputError(f"a row has no {found[0]}: {row_name(rows, int(blank.argmax()))}")
    return found[0]


def check_ranges(rows: pd.DataFrame) -> None:
    for name in (name for name in RANGES if name in rows):
        values, (least, most) = rows[name].to_numpy(), RANGES[name]
        wrong = (values < least) | (values > most)
        if name in _WHOLE:
            wrong |= values > np.floor(values)
        if wrong.any():
            at, kind = int(wrong.argmax()), "a whole number " * (name in _WHOLE)
            raise InputError(
                f"{name} must be {kind}from {least:g} to {most:g}, got {values[at]:g} for "
                f"{row_name(rows, at)}. If its unit is another, give its scale in the network file"
            )
