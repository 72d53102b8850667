"""Opening an export. CSV and Parquet come in batches, and other formats through `_tables`."""

import dataclasses
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet

from densecell._formats.code_pages import text_of
from densecell._formats.reading import unicode_encoding
from densecell._formats.unpacking import ZIP, format_of
from densecell._support.errors import DataWarning, InputError, warn
from densecell._tables import delimited, load
from densecell._tables.table import Table
from densecell.live._mapping import Source

MOST_ROWS = 100_000_000
MOST_BYTES = 20_000_000_000

_HEAD_BYTES = 1 << 17  # in which the header is looked for
_BATCH_BYTES = 1 << 25  # each batch lists its ids anew, so it must hold each many times
_BATCH_ROWS = 1 << 20


@dataclasses.dataclass
class Export:
    """What is known of a file from its beginning, and the way to the rest."""

    about: Table
    batches: Callable[[list[int]], Iterator[Sequence[Any]]]  # these columns, as Arrow arrays


def check_rows(count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(f"there are more than {MOST_ROWS:,} rows. Take fewer days or cells")


def _stream(path: Path) -> Any:
    with path.open("rb") as file:
        is_packed = file.read(2) == b"\x1f\x8b"
    return pa.input_stream(path, compression="gzip" if is_packed else None)


def _from_frame(frame: pd.DataFrame) -> Export:
    def array(column: "pd.Series[Any]") -> Any:
        return pa.array(column.astype("string") if column.dtype == object else column)

    def batches(places: list[int]) -> Iterator[Sequence[Any]]:
        for start in range(0, len(frame), _BATCH_ROWS):
            yield [array(frame.iloc[start : start + _BATCH_ROWS, at]) for at in places]

    check_rows(len(frame))
    frame = frame.reset_index([name for name in frame.index.names if name and name not in frame])
    return Export(Table("DataFrame", [str(name).strip() for name in frame.columns], []), batches)


def _from_parquet(file: Any) -> Export:
    def batches(places: list[int]) -> Iterator[Sequence[Any]]:
        names = [file.schema_arrow.names[at] for at in places]
        for batch in file.iter_batches(_BATCH_ROWS, columns=names):
            yield [batch[name] for name in names]

    check_rows(file.metadata.num_rows)
    return Export(Table("Parquet", [name.strip() for name in file.schema_arrow.names], []), batches)


def _from_text(path: Path, about: Table) -> Export:
    def skip_comments(row: Any) -> str:
        return "skip" if re.match(r"[\s\x1a,;]*$|# ", row.text) else "error"

    def batches(places: list[int]) -> Iterator[Sequence[Any]]:
        names, chosen = [str(at) for at in range(len(about.header))], list(map(str, places))
        reading = pa.csv.ReadOptions(
            use_threads=False,
            block_size=_BATCH_BYTES,
            skip_rows=min((row[0] for row in (*about.rows, *about.broken)), default=2) - 1,
            column_names=names,
            encoding=str(about.encoding).removesuffix("-sig"),
        )
        parsing = pa.csv.ParseOptions(
            delimiter=about.separator, newlines_in_values=True, invalid_row_handler=skip_comments
        )
        types = dict.fromkeys(chosen, pa.string())
        converting = pa.csv.ConvertOptions(column_types=types, include_columns=chosen)
        with _stream(path) as stream:
            for batch in pa.csv.open_csv(stream, reading, parsing, converting):
                yield batch.columns

    return Export(about, batches)


def _from_table(table: Table) -> Export:
    for line, why in table.broken[:1]:
        raise InputError(f"{table.line_word} {line} cannot be used: {why}")
    for note in filter(None, (*table.notes, table.hint)):
        warn(note, DataWarning)
    rows = [cells for _, cells in table.rows]
    return Export(
        table, lambda places: iter([[pa.array([r[at] for r in rows], "string") for at in places]])
    )


def open_export(file: Any, source: Source, wanted: Sequence[str]) -> Export:
    """The header is the row that has the `wanted` headings."""
    if isinstance(file, pd.DataFrame) and not hasattr(file, "active_geometry_name"):
        return _from_frame(file)
    if isinstance(file, Path) and file.is_file() and source.sheet is None:
        if file.stat().st_size > MOST_BYTES:
            raise InputError(f"the file is larger than the limit of {MOST_BYTES / 1e9:g} GB")
        with _stream(file) as stream:
            head = stream.read(_HEAD_BYTES)
        if head.startswith(b"PAR1") and source.encoding is None:
            parquet = pa.parquet.ParquetFile(file, page_checksum_verification=True)
            if b"geo" not in (parquet.metadata.metadata or {}):
                return _from_parquet(parquet)
        elif not head.startswith(ZIP) and format_of(head) is None:
            is_cut = len(head) == _HEAD_BYTES
            if is_cut and unicode_encoding(head) in (None, "utf-8-sig"):  # perhaps in a character
                head = head[: max(head.rfind(b"\n"), head.rfind(b"\r"))]
            text, encoding, guessed = text_of(head, source.encoding)
            if not re.match(r"\s*(<|\{|\[\s*[\[{])", text):
                about = delimited.read(text, wanted)
                about.encoding, about.encoding_guessed = encoding, guessed
                for note in about.notes:
                    raise InputError(f"a quote is not closed: {note}")
                return _from_text(file, about)
    return _from_table(load.table_of(file, wanted, source.sheet, source.encoding, None))
