"""The site lists and demand files that a study names, each read once."""

import hashlib
import itertools
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from densecell._formats.paths import as_path
from densecell._options import flat_names, groups
from densecell._support.errors import InputError, Notice, check_known, holding_warnings, warn
from densecell._sweep.study import DEMAND_FILE_NAMES, SITE_NAMES, Study, demand_key, site_key
from densecell._values.layouts import Sites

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


def _passed_on(held: list[Notice], given: str, path: Path) -> list[Notice]:
    """Rows name the file as the study does, so that they are the same wherever it lies."""
    notices = [Notice(category, message.replace(str(path), given)) for category, message in held]
    for notice in notices:
        warn(notice.message, notice.category)
    return notices


def read_site_lists(study: Study, folder: Path) -> None:
    from densecell._sitefile import read_sites  # only a study of site lists needs that extra

    for setting in _settings(study, SITE_NAMES, "site lists"):
        options = flat_names.among(setting, SITE_NAMES)
        if isinstance(own := options["sites"], Mapping):  # a file with options of its own
            check_known("key of sites:", own, ("path", *groups.READING))
            options |= {**own, "sites": own.get("path")}
        files = {"sites": options["sites"]}
        if isinstance(options.get("region"), str) and options["region"] not in ("hull", "box"):
            files["region"] = options["region"]
        paths = {name: folder / as_path(name, given) for name, given in files.items()}
        with holding_warnings() as held:
            reading = flat_names.among(options | paths, groups.READING)
            sites = read_sites(paths["sites"], **reading)
        study.site_warnings[site_key(setting)] = _passed_on(held, files["sites"], paths["sites"])
        study.site_lists[site_key(setting)] = sites
        for name, path in paths.items():
            _note_file(study, files[name], path)


def read_demand_files(study: Study, folder: Path) -> None:
    from densecell._demandfile import read_demand

    for setting in _settings(study, DEMAND_FILE_NAMES, "demand files"):
        given, reading = setting["demand"], flat_names.demand_reading(setting)
        if isinstance(given, Mapping):  # a file with options of its own
            own_names = (name.removeprefix("demand_") for name in groups.DEMAND_READING)
            check_known("key of demand:", given, ("path", *own_names))
            reading |= given
            given = reading.pop("path", None)
        path, sites = folder / as_path("demand", given), study.layout(setting)
        assert isinstance(sites, Sites)
        with holding_warnings() as held:
            demand = read_demand(path, sites, **reading)
        study.demand_files[demand_key(setting)] = demand, _passed_on(held, given, path)
        _note_file(study, given, path)
