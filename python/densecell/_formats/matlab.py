"""MATLAB's files, through SciPy."""

import io
import pickle
import subprocess
import sys
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from densecell._formats import layers, unpacking
from densecell._support.errors import extra

_COMPRESSED = 15
# SciPy's reader can crash on a damaged file, so it gets a process of its own. It cannot read
# objects such as strings and tables, which have no shape. Their contents have no name.
_LOAD = """
import io, math, pickle, sys, scipy.io
loaded, size = {}, 0
for name, file in scipy.io.matlab.varmats_from_mat(io.BytesIO(sys.stdin.buffer.read())):
    if not name:
        continue
    try:
        [(_, shape, _)] = scipy.io.whosmat(file)
    except TypeError:
        continue
    size += math.prod(shape)
    if size > int(sys.argv[1]):
        sys.exit("its arrays are too large")
    loaded |= scipy.io.loadmat(file, simplify_cells=True)
pickle.dump(loaded, sys.stdout.buffer)
"""


def _check_unpacked(data: bytes) -> None:
    """After the header, each variable has a type and a length, and is compressed by itself."""
    at, size = 128, 0
    while at < len(data):
        kind, length = np.frombuffer(
            data, "<u4" if data[126:128] == b"IM" else ">u4", 2, at
        ).tolist()
        if kind == _COMPRESSED:
            packed = data[at + 8 : at + 8 + length]
            size += len(zlib.decompressobj().decompress(packed, unpacking.MOST_BYTES + 1))
            unpacking.check_unpacked(size)
        at += 8 + length
    if at > len(data):
        raise ValueError("its last variable is not whole")


def variables(data: bytes) -> dict[str, Any]:
    """By name, without axes of length 1. A struct's fields are called as in MATLAB: `sites.x`."""
    with layers.reading("MATLAB"):
        import scipy  # noqa: F401 - if it is missing, say so

        _check_unpacked(data)
        command = [sys.executable, "-P", "-c", _LOAD, str(unpacking.MOST_CELLS)]
        done = subprocess.run(command, input=data, capture_output=True, check=False)
        if done.returncode:
            raise ValueError(done.stderr.decode(errors="replace").strip().rpartition("\n")[2])
        loaded = pickle.loads(done.stdout)
    found: dict[str, Any] = {}
    for name, value in loaded.items():
        if isinstance(value, list) and value and all(isinstance(each, dict) for each in value):
            value = {key: [each.get(key) for each in value] for key in value[0]}  # a struct array
        if isinstance(value, dict):
            found |= {f"{name}.{key}": field for key, field in value.items()}
        elif not name.startswith("__"):
            found[name] = value
    return found


def file_of(arrays: Mapping[str, Any]) -> bytes:
    """Vectors become columns, and arrays of objects cell arrays."""
    with extra("sites"):
        import scipy.io

    scipy.io.savemat(file := io.BytesIO(), arrays, oned_as="column")
    return file.getvalue()
