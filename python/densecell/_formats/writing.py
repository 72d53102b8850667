"""Writing a file whole or not at all, and checking beforehand that it can be written."""

import errno
import os
import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from densecell._formats.paths import as_path, real_path, refuse_url
from densecell._support.convert import refuse
from densecell._support.errors import InputError
from densecell._support.types import FilePath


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
    refuse_url(name, value)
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
    refuse_url(name, value)
    with _refusing_unwritable(name, path):
        if not _nearest_existing(path).is_dir():
            raise refuse(name, "a folder", str(path))
    return path
