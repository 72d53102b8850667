"""The results folder. docs/sweeps.md describes its format."""

import dataclasses
import hashlib
import json
import re
import shutil
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import pyarrow as pa
import pyarrow.parquet as pq

from densecell import _core, _files
from densecell._errors import InputError, located
from densecell._sweep.partition import Partition

FORMAT_VERSION = 1

_FORMAT = "densecell sweep"
_MOST_MANIFEST_BYTES = 200_000_000


class DamagedError(Exception):
    """A stored file is not what was written."""


def _canonical(value: object) -> bytes:
    return json.dumps(value, sort_keys=True, separators=(",", ":")).encode()


def _checksum(table: pa.Table, owner: bytes) -> bytes:
    digest = hashlib.sha256(owner)
    for name, column in zip(table.column_names, table.columns, strict=True):
        numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
        digest.update(_canonical([name, None if numeric else column.to_pylist()]))
        digest.update(column.to_numpy().tobytes() if numeric else b"")
    return digest.hexdigest().encode()


def _difference(stored: Mapping[str, Any], wanted: Mapping[str, Any]) -> str:
    words = {"sha256": "the contents of its files", "vary": "[vary]", "fixed": "[fixed]"}
    differing = (key for key in wanted if _canonical(stored.get(key)) != _canonical(wanted[key]))
    return " and ".join(words.get(key, key) for key in differing)


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        with located(folder / "manifest.json"):
            data = _files.read_bytes(folder / "manifest.json", _MOST_MANIFEST_BYTES)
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
        identity = _canonical([manifest["study"], manifest["partition"]])
        if hashlib.sha256(identity).hexdigest() != manifest["id"]:
            raise ValueError
        self.id, self.study = manifest["id"], manifest["study"]
        self.package_version = manifest["package_version"]
        self.partition = Partition(**manifest["partition"])

    @classmethod
    def existing(cls, folder: Path, study: Mapping[str, Any]) -> Self | None:
        """The study's store, or None if there is room for it. Any other folder is refused."""
        names = [path.name for path in folder.iterdir()] if folder.is_dir() else []
        # Another shard may be starting too. Its manifest is the first thing to become visible.
        if not (folder / "manifest.json").exists():
            if any(not name.startswith(".") for name in names):
                raise InputError(
                    f"{folder} is not empty, and holds no sweep. Choose another folder"
                )
            return None
        store = cls(folder)
        if difference := _difference(store.study, study):
            raise InputError(
                f"{folder} holds the results of a different study, which differs in {difference}. "
                "Choose another folder"
            )
        return store

    @classmethod
    def created(cls, folder: Path, study: Mapping[str, Any], partition: Partition) -> Self:
        layout = dataclasses.asdict(partition)
        manifest = {
            "format": _FORMAT,
            "format_version": FORMAT_VERSION,
            "package_version": _core.version(),
            "id": hashlib.sha256(_canonical([study, layout])).hexdigest(),
            "study": study,
            "partition": layout,
        }
        folder.mkdir(parents=True, exist_ok=True)
        with _files.replacing(folder / "manifest.json", unless_present=True) as draft:
            draft.write_text(json.dumps(manifest, indent=2) + "\n")
        store = cls.existing(folder, study)
        assert store is not None
        return store

    def path(self, part: int) -> Path:
        return self.folder / "parts" / f"part-{part:08d}.parquet"

    def present(self) -> list[int]:
        found = (
            re.fullmatch(r"part-(\d{8,18})\.parquet", path.name)
            for path in self.folder.glob("parts/*")
        )
        return sorted(
            part for match in found if match and (part := int(match[1])) < self.partition.parts
        )

    def _write(self, path: Path, table: pa.Table) -> None:
        checksum = _checksum(table, f"{self.id} {path.name}".encode())
        path.parent.mkdir(parents=True, exist_ok=True)
        with _files.replacing(path) as draft, draft.open("wb") as file:
            texts = [field.name for field in table.schema if pa.types.is_string(field.type)]
            pq.write_table(
                table.replace_schema_metadata({b"densecell": checksum}),
                file,
                use_dictionary=texts,
                write_page_checksum=True,
            )

    def _read(self, path: Path) -> pa.Table:
        data = path.read_bytes()
        try:
            file = pq.ParquetFile(pa.BufferReader(data), page_checksum_verification=True)
            table = file.read(use_threads=False)
            if table.schema.metadata[b"densecell"] == _checksum(
                table, f"{self.id} {path.name}".encode()
            ):
                return table.replace_schema_metadata()
        except (pa.ArrowException, OSError, ValueError, TypeError, LookupError):
            pass
        raise DamagedError(path)

    def write_part(self, part: int, columns: Mapping[str, Any]) -> None:
        self._write(self.path(part), pa.table(dict(columns)))
        shutil.rmtree(self._piece_path(part, range(0)).parent, ignore_errors=True)

    def read_part(self, part: int) -> pa.Table:
        return self._read(self.path(part))

    # Pieces hold the core's own bytes, so they serve only the version that wrote them.

    def _piece_path(self, part: int, drops: range) -> Path:
        return self.folder / ".pieces" / str(part) / f"{_core.version()}-{drops.start}-{drops.stop}"

    def has_piece(self, part: int, drops: range) -> bool:
        return self._piece_path(part, drops).exists()

    def write_piece(self, part: int, drops: range, batch: _core.Batch | None) -> None:
        state = "null"
        if batch is not None:
            _, (_, _, cohorts, designs, *histograms) = batch.__reduce__()
            states = [[each.__reduce__()[1] for each in kind] for kind in histograms]
            state = json.dumps([cohorts.hex(), designs.hex(), *states])
        self._write(
            self._piece_path(part, drops), pa.table({"state": pa.array([state], pa.large_string())})
        )

    def read_piece(self, part: int, drops: range) -> _core.Batch | None:
        state = json.loads(self._read(self._piece_path(part, drops))["state"][0].as_py())
        if state is None:
            return None
        power, sinr = ([_core.Distribution(*each) for each in kind] for kind in state[2:])
        return _core.Batch(
            drops.start, len(drops), bytes.fromhex(state[0]), bytes.fromhex(state[1]), power, sinr
        )

    def tidy(self) -> None:
        """Remove what killed runs left behind. Only for a folder that is complete."""
        shutil.rmtree(self.folder / ".pieces", ignore_errors=True)
        for draft in self.folder.glob("parts/.part-*.draft"):
            with suppress(OSError):
                draft.unlink()
