"""The site lists and demand files that a study names, each read once."""

import functools
import hashlib
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from densecell._formats.paths import as_path
from densecell._options import flat_names, groups
from densecell._support.errors import (
    InputError,
    Notice,
    check_known,
    holding_warnings,
    pass_on,
)
from densecell._sweep.study import DEMAND_FILE_NAMES, SITE_NAMES, Contents, Study, key_of
from densecell._values.regions import follows_sites

MOST_SITE_LISTS = 10_000


def _settings(study: Study, of: tuple[str, ...], what: str) -> Iterator[dict[str, Any]]:
    """Every combination of the values of some names."""
    varied = {name: axis for name, axis in study.axes.items() if name in of}
    if math.prod(map(len, varied.values())) > MOST_SITE_LISTS:
        raise InputError(f"a study can read at most {MOST_SITE_LISTS:,} {what}")
    for positions in itertools.product(*(range(len(axis)) for axis in varied.values())):
        yield study.fixed | {
            name: varied[name].value(at) for name, at in zip(varied, positions, strict=True)
        }


def _note_file(study: Study, given: str, path: Path) -> None:
    study.files.add(path.resolve())
    with path.open("rb") as file:
        study.hashes[given] = hashlib.file_digest(file, "sha256").hexdigest()


def _path_and_options(name: str, given: Any, known: Iterable[str]) -> tuple[Any, dict[str, Any]]:
    """A file is a path, or a table of its path and options of its own."""
    if not isinstance(given, Mapping):
        return given, {}
    check_known(f"key of {name}:", given, ("path", *known))
    return given.get("path"), {key: value for key, value in given.items() if key != "path"}


def _read(study: Study, given: str, path: Path, reader: Callable[[Path], object]) -> Contents:
    """Rows name the file as the study does, so that they are the same wherever it lies."""
    with holding_warnings() as held:
        value = reader(path)
    notices = [Notice(category, message.replace(str(path), given)) for category, message in held]
    pass_on(notices)
    _note_file(study, given, path)
    return Contents(value, notices)


def read_site_lists(study: Study, folder: Path) -> None:
    from densecell._sitefile import read_sites  # only a study of site lists needs that extra

    for setting in _settings(study, SITE_NAMES, "site lists"):
        given, own = _path_and_options("sites", setting["sites"], groups.READING)
        path = folder / as_path("sites", given)
        options = flat_names.among(setting | own, groups.READING)
        region = options.get("region")
        if is_file := isinstance(region, str) and not follows_sites(region):
            options["region"] = folder / as_path("region", region)
        reader = functools.partial(read_sites, **options)
        study.contents[key_of(setting, SITE_NAMES)] = _read(study, given, path, reader)
        if is_file:
            _note_file(study, str(region), options["region"])


def read_demand_files(study: Study, folder: Path) -> None:
    from densecell._demandfile import read_demand

    known = [name.removeprefix("demand_") for name in groups.DEMAND_READING]
    for setting in _settings(study, DEMAND_FILE_NAMES, "demand files"):
        given, own = _path_and_options("demand", setting["demand"], known)
        path, options = folder / as_path("demand", given), flat_names.demand_reading(setting) | own
        reader = functools.partial(read_demand, sites=study.layout(setting), **options)
        study.contents[key_of(setting, DEMAND_FILE_NAMES)] = _read(study, given, path, reader)
