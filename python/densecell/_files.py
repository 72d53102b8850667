"""Reading users' files within limits, and writing results without ever leaving half a file."""

import codecs
import math
import os
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from densecell._convert import refuse
from densecell._errors import InputError
from densecell._types import FilePath

MOST_TOML_BYTES = 1_000_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise refuse(name, "a path", value)
    return Path(os.path.expanduser(value))  # noqa: PTH111 - Path's own raises for an unknown user


def read_bytes(path: Path, most: int) -> bytes:
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            raise InputError(
                "it is a folder, not a file" if stat.S_ISDIR(mode) else "it is not a regular file"
            )
        if path.stat().st_size > most:
            raise InputError(f"the file is larger than the limit of {most / 1e6:g} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}") from None


def unicode_encoding(data: bytes) -> str | None:
    """The Unicode encoding that some text is in, or None if it is in a legacy code page."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero byte beside each ASCII character.
    head = data[:4000]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 8:
            return encoding
    with suppress(UnicodeDecodeError):
        data.decode()
        return "utf-8"
    return None


def decode(data: bytes, encoding: str) -> str:
    """Text with every line end as a newline, and without a byte-order or end-of-file mark."""
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        raise InputError(f"the file is not valid {encoding} text: {error}") from None
    return text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")


def read_toml(path: Path) -> dict[str, Any]:
    import tomllib

    data = read_bytes(path, MOST_TOML_BYTES)
    # In a legacy code page only comments and names can be affected, never a number or a key.
    text = decode(data, unicode_encoding(data) or "latin-1")
    if not text.strip():
        raise InputError("the file is empty")
    lines = text.split("\n")
    # The parser takes quadratic time over a long dotted key.
    if any(line.partition("=")[0].count(".") > 1000 for line in lines if "," not in line):
        raise InputError("the file is nested too deeply")
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("the file is nested too deeply") from None
    except ValueError as error:
        raise InputError(
            f"not valid TOML: {str(error)[:200]}. Lines read name = value, with a point in "
            "decimals and straight quotes around words"
        ) from None


def unquoted(value: Any) -> Any:
    """A TOML value with any number, true or false that was written in quotes taken out of them."""
    if isinstance(value, list):
        return [unquoted(item) for item in value]
    if isinstance(value, str):
        for kind in (int, float):
            with suppress(ValueError):
                return kind(value)
        return {"true": True, "false": False}.get(value.strip().lower(), value)
    return value


@contextmanager
def replacing(path: FilePath, *, unless_present: bool = False) -> Iterator[Path]:
    """A hidden file to write, which becomes `path` only once it is whole and on disk."""
    target = Path(path)
    draft = target.with_name(f".{target.name}.{os.urandom(6).hex()}.draft")
    try:
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if unless_present:
            with suppress(OSError):  # some file systems have no links
                target.hardlink_to(draft)
        if not (unless_present and target.exists()):
            draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {target}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def output_path(name: str, value: object, *suffixes: str) -> Path:
    """A path that can be written, checked before the work that will fill it."""
    path = as_path(name, value)
    if suffixes and path.suffix.lower() not in suffixes:
        raise refuse(name, f"a file ending in {' or '.join(suffixes)}", str(path))
    if path.is_dir() or not path.parent.is_dir():
        raise refuse(name, "a file in a folder that exists", str(path))
    return path


def output_folder(name: str, value: object) -> Path:
    """A folder that exists or can be made."""
    path = as_path(name, value)
    if not next(each for each in (path, *path.absolute().parents) if each.exists()).is_dir():
        raise refuse(name, "a folder", str(path))
    return path


def inert(text: str) -> str:
    """Text that a spreadsheet will show rather than run."""
    return (
        f"'{text}"
        if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
        else text
    )


def write_csv(path: Path, tables: Iterable[Mapping[str, Iterable[object]]]) -> None:
    """Tables with the same columns, one after another."""
    import csv

    with (
        replacing(path) as draft,
        draft.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        writer = csv.writer(file)
        for number, columns in enumerate(tables):
            if number == 0:
                writer.writerow(map(inert, columns))
            for row in zip(*columns.values(), strict=True):
                writer.writerow(inert(cell) if isinstance(cell, str) else cell for cell in row)


def strict_json(value: Any) -> Any:
    """A value with infinity as "inf" and NaN as None, since JSON has neither."""
    if isinstance(value, Mapping):
        return {key: strict_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict_json(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
