"""The results folder. docs/sweeps.md describes its format."""

import collections
import dataclasses
import errno
import hashlib
import json
import re
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from densecell import _core
from densecell._formats.reading import read_bytes
from densecell._formats.writing import replacing
from densecell._support.errors import DataWarning, InputError, Notice, PowerLimitWarning, located
from densecell._sweep import older, sameness
from densecell._sweep.partition import Partition
from densecell._sweep.table import Rows, Tally, to_arrow

FORMAT_VERSION = 3

_PIECE_VERSION = 3  # pieces of any other are computed again
_FORMAT = "densecell sweep"
_MOST_MANIFEST_BYTES = 200_000_000
_CATEGORIES = {category.__name__: category for category in (DataWarning, PowerLimitWarning)}


class DamagedError(Exception):
    """A stored file is not what was written."""


def _canonical(value: object) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def _identity(study: object, partition: object, format_version: int) -> str:
    covered = [study, partition] if format_version == 1 else [study, partition, format_version]
    return hashlib.sha256(_canonical(covered)).hexdigest()


def _checksum(table: pa.Table, owner: str, format_version: int) -> bytes:
    digest = hashlib.sha256(owner.encode())
    for name, column in zip(table.column_names, table.columns, strict=True):
        if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
            values, numbers = None, column.to_numpy().tobytes()
        elif format_version == 1:
            values, numbers = column.to_pylist(), b""
        else:
            coded = column.combine_chunks().dictionary_encode()
            values, numbers = coded.dictionary.to_pylist(), coded.indices.to_numpy().tobytes()
        digest.update(_canonical([name, values]))
        digest.update(numbers)
    return digest.hexdigest().encode()


@contextmanager
def _stale_as_missing() -> Iterator[None]:
    """NFS calls a file stale when another node has removed or replaced it."""
    try:
        yield
    except OSError as error:
        if error.errno != errno.ESTALE:
            raise
        raise FileNotFoundError(errno.ENOENT, error.strerror, error.filename) from None


def warnings_in(part: pa.Table) -> Tally:
    """No checksum covers them, since the rows hold the same messages."""
    tally: Tally = collections.Counter()
    with suppress(ValueError, TypeError):
        for kind, text, rows in json.loads((part.schema.metadata or {}).get(b"warnings", b"[]")):
            tally[Notice(_CATEGORIES.get(kind, UserWarning), str(text))] = int(rows)
    return tally


def _encoded(value: bytes | _core.Batch | _core.Distribution) -> Any:
    """For JSON. An object of the core becomes the arguments that build it again."""
    return value.hex() if isinstance(value, bytes) else value.__reduce__()[1]


def _decoded(content: str | list[Any]) -> Any:
    """A batch's totals, or its histograms."""
    if isinstance(content, str):
        return bytes.fromhex(content)
    return [_core.Distribution(*each) for each in content]


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with located(folder / "manifest.json"):
            data = read_bytes(folder / "manifest.json", _MOST_MANIFEST_BYTES)
            try:
                self._adopt(json.loads(data))
            except InputError:
                raise
            except (ValueError, TypeError, LookupError, RecursionError):
                raise InputError("the file is damaged, or is no sweep's manifest") from None

    def _adopt(self, manifest: Any) -> None:
        if manifest["format"] != _FORMAT:
            raise ValueError
        if manifest["format_version"] > FORMAT_VERSION:
            raise InputError(
                f"it has format version {manifest['format_version']}, and this densecell reads up "
                f"to {FORMAT_VERSION}. Upgrade densecell"
            )
        self.format_version = manifest["format_version"]
        self.id, self.study = manifest["id"], manifest["study"]
        if _identity(self.study, manifest["partition"], self.format_version) != self.id:
            raise ValueError
        self.package_version = manifest["package_version"]
        self.partition = Partition(**manifest["partition"])

    @classmethod
    def existing(cls, folder: Path) -> Self | None:
        """The folder's store, or None if there is room for one. Any other folder is refused."""
        names = [path.name for path in folder.iterdir()] if folder.is_dir() else []
        # Another shard may be starting too. Its manifest is the first thing to become visible.
        if not (folder / "manifest.json").exists():
            if any(not name.startswith(".") for name in names):
                raise InputError(
                    f"{folder} is not empty, and holds no sweep. Choose another folder"
                )
            return None
        return cls(folder)

    def check_holds(self, study: Mapping[str, Any]) -> None:
        if differences := sameness.differences(self.study, study):
            raise InputError(
                f"{self.folder} holds the results of a different study, which differs in "
                f"{' and '.join(differences)}. Choose another folder"
            )

    @classmethod
    def created(cls, folder: Path, study: Mapping[str, Any], partition: Partition) -> Self:
        layout = dataclasses.asdict(partition)
        manifest = {
            "format": _FORMAT,
            "format_version": FORMAT_VERSION,
            "package_version": _core.version(),
            "id": _identity(study, layout, FORMAT_VERSION),
            "study": study,
            "partition": layout,
        }
        folder.mkdir(parents=True, exist_ok=True)
        with replacing(folder / "manifest.json", unless_present=True) as draft:
            draft.write_text(json.dumps(manifest, indent=2) + "\n")
        store = cls(folder)
        store.check_holds(study)  # another shard may have been first
        return store

    def path(self, part: int) -> Path:
        return self.folder / "parts" / f"part-{part:08d}.parquet"

    def present(self) -> list[int]:
        try:
            with _stale_as_missing():
                paths = list((self.folder / "parts").iterdir())
        except FileNotFoundError:
            return []
        found = (re.fullmatch(r"part-(\d{8,18})\.parquet", path.name) for path in paths)
        parts = (int(match[1]) for match in found if match)
        return sorted(part for part in parts if part < self.partition.parts)

    def _checksum(self, path: Path, table: pa.Table) -> bytes:
        return _checksum(table, f"{self.id} {path.name}", self.format_version)

    def _write(self, path: Path, table: pa.Table, made_by: str) -> None:
        metadata = {b"densecell": self._checksum(path, table), b"package_version": made_by}
        metadata |= table.schema.metadata or {}
        with suppress(FileExistsError):  # exist_ok fails if another shard removes it just then
            path.parent.mkdir(parents=True)
        with replacing(path) as draft, draft.open("wb") as file:
            texts = [field.name for field in table.schema if pa.types.is_string(field.type)]
            pq.write_table(
                table.replace_schema_metadata(metadata),
                file,
                use_dictionary=texts,
                write_page_checksum=True,
            )

    def _read(self, path: Path) -> pa.Table:
        try:
            with _stale_as_missing():
                data = path.read_bytes()
        except FileNotFoundError:  # another node may just have replaced it
            with _stale_as_missing():
                data = path.read_bytes()
        try:
            file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
            table = file.read(use_threads=False)
            if table.schema.metadata[b"densecell"] == self._checksum(path, table):
                return table
        except MemoryError:
            raise
        except (pa.ArrowException, OSError, ValueError, TypeError, LookupError):
            pass
        raise DamagedError(path)

    def write_part(self, part: int, rows: Rows) -> None:
        warnings = sorted([kind.__name__, text, n] for (kind, text), n in rows.warnings.items())
        table = to_arrow(rows.columns).replace_schema_metadata({b"warnings": json.dumps(warnings)})
        self._write(self.path(part), table, _core.version())
        shutil.rmtree(self._piece_path(part, range(0)).parent, ignore_errors=True)

    def read_part(self, part: int, *, migrate: bool = False) -> pa.Table:
        """In today's form. With `migrate` it is stored so too, if it differs and may be written."""
        path = self.path(part)
        stored = self._read(path)
        if b"package_version" in stored.schema.metadata:
            return stored
        if older.blames_environment(stored):
            raise DamagedError(path)
        table = older.migrated(stored, self.study)
        if migrate and not table.equals(stored):
            try:
                self._write(path, table, self.package_version)
            except OSError as error:
                if error.errno not in (errno.EACCES, errno.EPERM, errno.EROFS):
                    raise
        return table

    # Pieces hold the core's own bytes, so they serve only the version that wrote them.

    def _piece_path(self, part: int, drops: range) -> Path:
        name = f"{_core.version()}-{_PIECE_VERSION}-{drops.start}-{drops.stop}"
        return self.folder / ".pieces" / str(part) / name

    def has_piece(self, part: int, drops: range) -> bool:
        with suppress(FileNotFoundError), _stale_as_missing():
            return self._piece_path(part, drops).exists()
        return False

    def write_piece(self, part: int, drops: range, batch: _core.Batch | None) -> None:
        contents = None if batch is None else _encoded(batch)[2:]  # its name has its drops
        state = json.dumps(contents, default=_encoded)
        table = pa.table({"state": pa.array([state], pa.large_string())})
        # Its folder may be removed at any moment, as it is by a shard that finishes the part.
        for attempts_left in (2, 1, 0):
            try:
                with _stale_as_missing():
                    self._write(self._piece_path(part, drops), table, _core.version())
                return
            except FileNotFoundError:
                if self.path(part).exists():
                    return
                if not attempts_left:
                    raise

    def read_piece(self, part: int, drops: range) -> _core.Batch | None:
        state = json.loads(self._read(self._piece_path(part, drops))["state"][0].as_py())
        if state is None:
            return None
        return _core.Batch(drops.start, len(drops), *map(_decoded, state))

    def tidy(self) -> None:
        """Remove what killed runs left behind. Only for a folder that is complete."""
        shutil.rmtree(self.folder / ".pieces", ignore_errors=True)
        with suppress(OSError):
            for draft in self.folder.glob("parts/.part-*.draft"):
                draft.unlink()
