"""Keeping PROJ from the network, and from the files that a coordinate system names."""

import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from pyproj.network import is_network_enabled, set_network_enabled  # type: ignore[attr-defined]

from densecell._support.errors import InputError, brief

# In a PROJ string, its JSON form, and the versions of WKT.
_NAMES_FILE = re.compile(
    r'(?:grids|\bfile|\bmodel)(?:\s*=|"\s*:\s*")(?!@null(?:[\s"]|$))|PROJ4_GRIDS'
    r'|PARAMETERFILE(?!\["[^"]*","@null")|\binit(?:\s*=|"\s*:\s*")(?!epsg:|esri:|ignf:)',
    re.IGNORECASE,
)
_NETWORK_SWITCH = threading.RLock()


def check_names_no_file(definition: str) -> None:
    if found := _NAMES_FILE.search(definition):
        raise InputError(
            "its coordinate system names another file, which is not read: "
            f"{brief(definition[found.start() :][:60])}. Save it with an EPSG code"
        )


@contextmanager
def offline() -> Iterator[None]:
    """With PROJ_NETWORK=ON, PROJ would fetch grids. The caller's setting is put back after."""
    with _NETWORK_SWITCH:
        enabled = is_network_enabled()
        set_network_enabled(False)
        try:
            yield
        finally:
            set_network_enabled(enabled)
