"""The paths that users give: local ones only, and no output that is also an input."""

import os
import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from densecell._support.convert import refuse
from densecell._support.errors import InputError, brief
from densecell._support.types import FilePath

# Path makes one slash of a URL's two. A single letter before the colon is a Windows drive.
_URL = re.compile(r"[A-Za-z][A-Za-z0-9+.:-]+:[/\\]")
# A null, or a lone surrogate other than those that stand for bytes which could not be decoded.
_NO_NAME = re.compile(r"[\0\ud800-\udc7f\udd00-\udfff]")


def refuse_url(name: str, value: object) -> None:
    if _URL.match(str(value)):
        raise InputError(
            f"{name} must be a local path, not a URL, got {brief(str(value))}. Copy the data to or "
            "from there yourself, or mount it"
        )


def as_path(name: str, value: object) -> Path:
    if not isinstance(value, str | os.PathLike) or _NO_NAME.search(str(value)):
        raise refuse(name, "a path", value)
    if not os.path.lexists(value):
        refuse_url(name, value)
    return Path(os.path.expanduser(value))  # noqa: PTH111 - Path's own raises for an unknown user


def real_path(path: FilePath) -> Path:
    """Absolute and with links followed. Unlike `Path.resolve`, it never raises for a loop."""
    return Path(os.path.realpath(path))


def files_among(*values: object) -> tuple[str, ...]:
    """Those of the values that name a file, spelt so that the working folder no longer matters."""
    paths = (as_path("path", value) for value in values if isinstance(value, str | os.PathLike))
    return tuple(str(real_path(path)) for path in paths if os.path.lexists(path))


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
                    f"{source}. Give a name that the job does not read"
                )
        for earlier_name, earlier in written.items():
            if _same_file(path, earlier):
                raise InputError(
                    f"{earlier_name} and {name} must be different files, but {earlier} and {path} "
                    "are the same"
                )
        written[name] = path
