"""Reading users' files within limits, and writing results without ever leaving half a file."""

import codecs
import errno
import math
import os
import re
import stat
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from densecell._convert import refuse
from densecell._errors import InputError, brief
from densecell._types import FilePath

MOST_TOML_BYTES = 1_000_000

# Path makes one slash of a URL's two. A single letter before the colon is a Windows drive.
_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.:-]+:[/\\]")

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def _refuse_url(name: str, value: object) -> None:
    if _URL.match(str(value)):
        raise InputError(
            f"{name} must be a local path, not a URL, got {brief(str(value))}. Copy the data to or "
            "from there yourself, or mount it"
        )


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or "\0" in str(value):
        raise refuse(name, "a path", value)
    if not os.path.lexists(value):
        _refuse_url(name, value)
    return Path(os.path.expanduser(value))  # noqa: PTH111 - Path's own raises for an unknown user


def real_path(path: FilePath) -> Path:
    """Absolute and with links followed. Unlike `Path.resolve`, it never raises for a loop."""
    return Path(os.path.realpath(path))


def files_among(*values: object) -> tuple[str, ...]:
    """Those of the values that name a file, spelt so that the working folder no longer matters."""
    paths = (as_path("path", value) for value in values if isinstance(value, str | os.PathLike))
    return tuple(str(real_path(path)) for path in paths if os.path.lexists(path))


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
        # Quoting the line shows what the eye misses, such as a no-break space.
        place = re.search(r"at line (\d+)", str(error)[-50:])
        quoted = f" in {brief(lines[int(place[1]) - 1])}" if place else ""
        raise InputError(
            f"not valid TOML: {str(error)[:200]}{quoted}. Lines read name = value, with a point in "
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


def _draft_of(target: Path) -> Path:
    """The name is cut, since the target's own may be as long as a name can be."""
    return target.with_name(f".{target.name[:50]}.{os.urandom(6).hex()}.draft")


def _replaceable(target: Path) -> os.stat_result | None:
    """The status of the file that is there, if any. Raises `OSError` if it has to stay."""
    try:
        status = target.stat()
    except OSError as error:
        if error.errno in (errno.ENOENT, errno.ESTALE):
            return None
        raise
    if not stat.S_ISREG(status.st_mode):
        raise OSError(errno.EINVAL, "it is not a regular file")
    # The mode is read too, since the superuser has access to everything.
    if not status.st_mode & 0o222 or (not os.access(target, os.W_OK) and target.exists()):
        raise OSError(errno.EACCES, "it is write-protected")
    return status


def _copy_permissions(status: os.stat_result, draft: Path) -> None:
    """As far as the user's rights and the file system allow."""
    if hasattr(os, "chown"):
        for owner, group in ((-1, status.st_gid), (status.st_uid, -1)):
            with suppress(OSError):
                os.chown(draft, owner, group)
    with suppress(OSError):
        draft.chmod(stat.S_IMODE(status.st_mode))


@contextmanager
def replacing(path: FilePath, *, unless_present: bool = False) -> Iterator[Path]:
    """A hidden file to write, which becomes `path` only once it is whole and on disk.

    A symbolic link is written through, and a file that is replaced passes on its permissions.
    """
    target = real_path(path)
    draft = _draft_of(target)
    try:
        previous = None if unless_present else _replaceable(target)
        if previous:
            draft.touch(mode=0o600)  # what was private is never open to others, even half written
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if previous:
            _copy_permissions(previous, draft)
        if unless_present:
            with suppress(OSError):  # some file systems have no links
                target.hardlink_to(draft)
        if not (unless_present and target.exists()):
            draft.replace(target)
    except OSError as error:
        raise OSError(error.errno, f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _refusing_unwritable(name: str, path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{name} cannot be written: {path}: {error.strerror}") from None


def _nearest_existing(path: Path) -> Path:
    return next(each for each in (path, *path.absolute().parents) if os.path.lexists(each))


def check_writable_folder(name: str, folder: Path) -> None:
    """Refuse a folder that takes no new file, or cannot be made. Only trying shows every cause."""
    nearest = _nearest_existing(folder)
    with _refusing_unwritable(name, nearest):
        trial = _draft_of(nearest / "trial")
        trial.touch()
        trial.unlink(missing_ok=True)


def output_path(name: str, value: object, *suffixes: str) -> Path:
    """A path that can be written, checked before the work that will fill it."""
    path = as_path(name, value)
    _refuse_url(name, value)
    if suffixes and path.suffix.lower() not in suffixes:
        raise refuse(name, f"a file ending in {' or '.join(suffixes)}", str(path))
    target = real_path(path)
    with _refusing_unwritable(name, path):
        if target.is_dir() or not target.parent.is_dir():
            raise refuse(name, "a file in a folder that exists", str(path))
        _replaceable(target)
    check_writable_folder(name, target.parent)
    return path


def output_folder(name: str, value: object) -> Path:
    """A folder that exists, or has no file in its way."""
    path = as_path(name, value)
    _refuse_url(name, value)
    with _refusing_unwritable(name, path):
        if not _nearest_existing(path).is_dir():
            raise refuse(name, "a folder", str(path))
    return path


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:  # one of them does not exist yet
        return real_path(one) == real_path(other)


def check_apart(outputs: Mapping[str, FilePath], inputs: Iterable[FilePath]) -> None:
    """Refuse an output that is an input or another output, however they are spelt or linked.

    The outputs come under the names by which the user gave them.
    """
    read = [as_path("path", given) for given in inputs]
    written: dict[str, Path] = {}
    for name, given in outputs.items():
        path = as_path(name, given)
        for source in read:
            if _same_file(path, source):
                raise InputError(
                    f"{name} must not be a file that is read: writing {path} would overwrite "
                    f"{source}. Give another name"
                )
        for earlier_name, earlier in written.items():
            if _same_file(path, earlier):
                raise InputError(
                    f"{earlier_name} and {name} must be different files, but {earlier} and {path} "
                    "are the same"
                )
        written[name] = path


def inert(text: str) -> str:
    """Text that a spreadsheet will show rather than run."""
    return (
        f"'{text}"
        if text.lstrip().startswith(("=", "+", "-", "@")) or text.startswith(("\t", "\r"))
        else text
    )


def write_csv(path: Path, tables: Iterable[Mapping[str, Iterable[object]]]) -> None:
    """Tables with the same columns, one after another."""
    with replacing(path) as draft:
        _write_rows(draft, tables)
        _mark_unless_ascii(draft)


def _mark_unless_ascii(path: Path) -> None:
    """Without a byte-order mark, Excel takes UTF-8 for the local code page."""
    with path.open("rb+") as file:
        if all(piece.isascii() for piece in iter(lambda: file.read(1 << 20), b"")):
            return
        file.seek(0)
        text = file.read()
        file.seek(0)
        file.writelines([codecs.BOM_UTF8, text])


def _write_rows(path: Path, tables: Iterable[Mapping[str, Iterable[object]]]) -> None:
    import csv

    with path.open("w", encoding="utf-8", errors="replace", newline="") as file:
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
